//! A surface with its frame, fields, mask and report: fitting and asking in the user's terms.

mod description;
mod draft;
mod file;
mod fitting;
mod form;
mod gridding;
mod header;
mod holes;
mod layout;
mod mask_polygon;
mod nested;
mod probe;
pub(crate) mod query;
mod raster;
mod request;
mod sigma;
mod table;
#[cfg(test)]
mod tests;
mod tiles;
mod worst;

use std::sync::Arc;

use bytes::Bytes;
pub(crate) use description::{Description, Residual};
pub(crate) use file::import;
pub(crate) use fitting::{fit, update};
use form::Form;
use header::Header;
use holes::Holes;
pub(crate) use probe::Probe;
pub(crate) use request::FitRequest;
pub(crate) use tiles::TileCache;
use tiles::{Tiles, keys_of, kind};

use crate::error::{Error, Result};
use crate::formats::blob::damaged;
use crate::formats::dataset::RasterGrid;
use crate::formats::tile::{TileKey, TileSource};
use crate::geo::frame::{Kind, metres_a_degree};
use crate::geo::mask::Mask;
use crate::geo::mask::reach::Reach;
use crate::surface::nested::tile::{MAX_FINENESS, step};
use crate::surface::spread::NEAR_SITES;

/// A model ready to be stored.
pub(crate) struct Packed {
    pub header: Bytes,
    pub description: Description,
    pub tiles: Vec<(TileKey, Bytes)>,
    /// Tiles of the previous version that this one shares.
    pub kept: Vec<TileKey>,
}

/// One version of a model, ready to answer. It needs nothing from its dataset.
pub(crate) struct Model {
    header: Header,
    stored_header: Bytes,
    description: Description,
    forms: Vec<Form>,
    reach: Option<Reach>,
    holes: Option<Holes>,
    tiles: Tiles,
    weight: usize,
}

impl Model {
    /// Reads exact forms and the mask at once, and so may block. Other tiles load on demand.
    pub fn open(stored_header: &[u8], source: Arc<dyn TileSource>, cache: &TileCache) -> Result<Self> {
        let (header, tiles) = (Header::decode(stored_header)?, Tiles::new(source, cache));
        let forms = (0..header.fields.len())
            .map(|field| Form::open(&header, field, &tiles))
            .collect::<Result<Vec<_>>>()?;
        let masking = tiles.joined(&keys_of(&header.directory, 0, kind::REACH..=kind::REACH))?;
        let is_sound = |reach: &Reach| reach.is_sound(header.coords.len(), header.layout.data.geographic);
        let reach = postcard::from_bytes(&masking).ok().filter(is_sound);
        let mut sigmas = header.fields.iter().filter_map(|field| field.sigma.as_ref());
        if matches!(header.layout.mask, Mask::Distance(_)) != reach.is_some()
            || !sigmas.all(|sigma| sigma.is_sound(header.layout.frame.dimensions()))
        {
            return Err(damaged("does not fit the rest"));
        }
        let holes = Holes::open(&header, &tiles)?;
        Ok(Self {
            weight: forms.iter().map(Form::bytes).sum::<usize>()
                + masking.len()
                + holes.as_ref().map_or(0, Holes::bytes)
                + 10 * stored_header.len(),
            description: header.describe(stored_header.len()),
            stored_header: Bytes::copy_from_slice(stored_header),
            header,
            forms,
            reach,
            holes,
            tiles,
        })
    }

    /// Bytes of memory held outside the tile cache.
    pub fn weight(&self) -> usize {
        self.weight
    }

    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The index of the field of that name; the first if none is given.
    pub fn field(&self, name: Option<&str>) -> Result<usize> {
        let (Some(name), fields) = (name, &self.description.fields) else { return Ok(0) };
        let unknown = || {
            Error::invalid(format!(
                "the model has no field `{name}`: its fields are {}",
                request::quoted(fields)
            ))
        };
        fields.iter().position(|field| field == name).ok_or_else(unknown)
    }

    /// The least and greatest value of the data, within the bounds.
    pub fn range(&self, field: usize) -> [f64; 2] {
        self.header.fields[field].report.range
    }

    /// Differences of value below this are rounding noise.
    pub fn resolution(&self, field: usize) -> f64 {
        let [low, high] = self.range(field);
        let rounding = 1e-9 * (high - low) + 1e-13 * low.abs().max(high.abs());
        match &self.forms[field] {
            Form::Nested(nested) if nested.head.follows_roughness => {
                rounding + step(nested.head.tolerance, MAX_FINENESS)
            }
            _ => rounding,
        }
    }

    /// The raster that was fitted, if it was one.
    pub fn raster(&self) -> Option<&RasterGrid> {
        self.header.raster.as_ref()
    }

    /// The usual distance between the data's points along the first two axes, in their units.
    pub fn spacing(&self) -> [f64; 2] {
        let layout::Layout { frame, data, .. } = &self.header.layout;
        let axes = data.low.len();
        if let Kind::Grid { shear, .. } = frame.kind {
            return [0, 1].map(|axis| frame.scale[axis % axes].hypot(shear[1 - axis]).recip());
        }
        let metres = if data.geographic { metres_a_degree(data.middle(1)) } else { [1.0; 2] };
        let unit = |axis: usize| frame.scale[axis] * metres.get(axis).unwrap_or(&1.0);
        let widths: Vec<f64> =
            (0..axes).map(|axis| data.width(axis) * unit(axis)).filter(|&width| width > 0.0).collect();
        let each = widths.iter().product::<f64>() / self.header.fields[0].count as f64;
        [0, 1].map(|axis| each.powf(1.0 / widths.len().max(1) as f64) / unit(axis % axes))
    }

    /// About how many terms one value sums.
    pub fn cost(&self, field: usize) -> u64 {
        self.forms[field].cost()
    }

    pub fn sigma_cost(&self, field: usize) -> u64 {
        /// Finding and weighing a site takes as long as this many terms.
        const SITE: u64 = 50;
        self.cost(field) + SITE * NEAR_SITES as u64
    }

    /// Up to 1,000 left-out residuals, the worst first. May block.
    pub fn worst(&self, field: usize) -> Result<Vec<Residual>> {
        worst::read(&self.header, field, &self.tiles)
    }

    /// Cheap to make. Its calls may block while tiles load.
    pub fn probe(&self, field: usize) -> Probe<'_> {
        Probe::new(self, field, true)
    }

    /// A probe that never blocks: where a tile is not in the cache, it fails as `Busy`.
    pub fn cached_probe(&self, field: usize) -> Probe<'_> {
        Probe::new(self, field, false)
    }
}

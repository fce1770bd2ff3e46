//! An open model: a surface with its frame, fields, mask and report, ready to be evaluated.

mod detail;
mod evaluator;
mod file;

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
pub(crate) use detail::DetailMap;
pub(crate) use evaluator::Evaluator;
pub(crate) use file::{SIGNATURE, import};

use crate::dataset::RasterGrid;
use crate::error::{Error, Result, quoted};
use crate::geo::crs::ZUnit;
use crate::geo::frame::{Kind, metres_a_degree};
use crate::geo::mask::Mask;
use crate::geo::mask::distance::DistanceMask;
use crate::geo::scale::ProjectionScale;
use crate::storage::blob::damaged;
use crate::storage::description::{Description, Residual};
use crate::storage::form::StoredForm;
use crate::storage::header::Header;
use crate::storage::holes::Holes;
use crate::storage::layout::Layout;
use crate::storage::residuals;
use crate::storage::source::TileSource;
use crate::storage::tiles::{TileCache, Tiles, keys_of, kind};
use crate::surface::nested::Outline;
use crate::surface::nested::tile::{MAX_FINENESS, step};
use crate::uncertainty::variance::NEAR_CLUSTERS;

/// One version of a model, ready to answer. It needs nothing from its dataset.
pub(crate) struct Model {
    pub header: Header,
    stored_header: Bytes,
    description: Description,
    pub forms: Vec<StoredForm>,
    distance_mask: Option<DistanceMask>,
    holes: Option<Holes>,
    pub tiles: Tiles,
    weight: usize,
    projection_scale: Option<ProjectionScale>,
    /// These two are made for a field when a query first needs them.
    point_density: Vec<OnceLock<Outline>>,
    residuals_by_value: Vec<OnceLock<Vec<[f64; 2]>>>,
}

impl Model {
    /// Reads exact forms and the mask at once, and so may block. Other tiles load on demand.
    pub fn open(stored_header: &[u8], source: Arc<dyn TileSource>, cache: &TileCache) -> Result<Self> {
        let (header, tiles) = (Header::decode(stored_header)?, Tiles::new(source, cache));
        let forms = (0..header.fields.len())
            .map(|field| StoredForm::open(&header, field, &tiles))
            .collect::<Result<Vec<_>>>()?;
        let masking =
            tiles.joined(&keys_of(&header.directory, 0, kind::DISTANCE_MASK..=kind::DISTANCE_MASK))?;
        let is_valid = |distance_mask: &DistanceMask| {
            distance_mask.is_valid(header.coords.len(), header.layout.data.geographic)
        };
        let distance_mask = postcard::from_bytes(&masking).ok().filter(is_valid);
        let mut sigmas = header.fields.iter().filter_map(|field| field.sigma.as_ref());
        if matches!(header.layout.mask, Mask::Distance(_)) != distance_mask.is_some()
            || !sigmas.all(|sigma| sigma.is_valid(header.layout.frame.dimensions()))
        {
            return Err(damaged("does not fit the rest"));
        }
        let holes = Holes::open(&header, &tiles)?;
        Ok(Self {
            weight: forms.iter().map(StoredForm::bytes).sum::<usize>()
                + masking.len()
                + holes.as_ref().map_or(0, Holes::bytes)
                + 10 * stored_header.len(),
            projection_scale: ProjectionScale::of(header.crs.as_ref().filter(|_| header.coords.len() > 1))?,
            point_density: vec![OnceLock::new(); forms.len()],
            residuals_by_value: vec![OnceLock::new(); forms.len()],
            description: header.describe(stored_header.len()),
            stored_header: Bytes::copy_from_slice(stored_header),
            header,
            forms,
            distance_mask,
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
        let unknown =
            || Error::invalid(format!("the model has no field `{name}`: its fields are {}", quoted(fields)));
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
            StoredForm::Nested(nested) if nested.head.follows_roughness => {
                rounding + step(nested.head.tolerance, MAX_FINENESS)
            }
            _ => rounding,
        }
    }

    /// The unit that its data stated for a field. Beside a field named `z`, the others are taken for no heights.
    pub fn z_unit(&self, field: usize) -> Option<ZUnit> {
        let heights = self.description.fields.iter().position(|name| name == "z");
        self.header.vertical.unit.filter(|_| heights.is_none_or(|heights| heights == field))
    }

    /// The length of a unit of a field's values. If the data stated none, it is that of the CRS, or a metre on
    /// longitude and latitude.
    pub fn metres_a_value(&self, field: usize) -> Option<f64> {
        self.z_unit(field).map(ZUnit::metres).or(self.header.crs.as_ref().map(|crs| crs.metres_per_unit()))
    }

    /// `None` unless it has a projected CRS.
    pub fn projection_scale(&self) -> Option<&ProjectionScale> {
        self.projection_scale.as_ref()
    }

    /// Whether a field is stored as the cells of a raster.
    pub fn stores_cells(&self, field: usize) -> bool {
        matches!(self.forms[field], StoredForm::Raster(_))
    }

    /// The raster that was fitted, if it was one.
    pub fn raster(&self) -> Option<&RasterGrid> {
        self.header.raster.as_ref()
    }

    /// The usual distance between the data's points along the first two axes, in their units.
    pub fn spacing(&self) -> [f64; 2] {
        let Layout { frame, data, .. } = &self.header.layout;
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
        /// Finding and weighing a cluster takes as long as this many terms.
        const CLUSTER_COST: u64 = 50;
        self.cost(field) + CLUSTER_COST * NEAR_CLUSTERS as u64
    }

    /// Up to 1,000 leave-one-out residuals, the largest first. May block.
    pub fn largest_residuals(&self, field: usize) -> Result<Vec<Residual>> {
        residuals::read(&self.header, field, &self.tiles)
    }

    /// The observed value and the residual of each of the largest residuals, by rising value. May block.
    pub fn residuals_by_value(&self, field: usize) -> Result<&[[f64; 2]]> {
        if let Some(known) = self.residuals_by_value[field].get() {
            return Ok(known);
        }
        let mut pairs: Vec<_> =
            self.largest_residuals(field)?.iter().map(|item| [item.observed, item.residual]).collect();
        pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(self.residuals_by_value[field].get_or_init(|| pairs))
    }

    /// Cheap to make. Its calls may block while tiles load.
    pub fn evaluator(&self, field: usize) -> Evaluator<'_> {
        Evaluator::new(self, field, true)
    }

    /// An evaluator that never blocks: where a tile is not in the cache, it fails as `Busy`.
    pub fn cached_evaluator(&self, field: usize) -> Evaluator<'_> {
        Evaluator::new(self, field, false)
    }
}

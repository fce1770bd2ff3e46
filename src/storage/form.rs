//! The forms that a field is stored in, and reading each at a place.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::geo::frame::Frame;
use crate::storage::header::Header;
use crate::storage::mesh::{MeshHead, MeshReader, TiledMesh};
use crate::storage::nested::{Nested, NestedHead, NestedReader};
use crate::storage::raster::{RasterHead, RasterReader, TiledRaster};
use crate::storage::tiles::{Tiles, keys_of, kind};
use crate::surface::real::{Jet, Real};
use crate::surface::{MAX_DIMENSIONS, Surface};

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FormHead {
    /// The method's own coefficients.
    Exact,
    Nested(NestedHead),
    Raster(RasterHead),
    Mesh(MeshHead),
}

pub(crate) enum StoredForm {
    /// With the bytes that it was read from.
    Exact(Arc<dyn Surface>, usize),
    Nested(Nested),
    Raster(TiledRaster),
    Mesh(TiledMesh),
}

impl StoredForm {
    /// May block.
    pub fn open(header: &Header, field: usize, tiles: &Tiles) -> Result<Self> {
        let head = &header.fields[field];
        Ok(match &head.form {
            FormHead::Exact => {
                let bytes = tiles.joined(&keys_of(&header.directory, field, kind::EXACT..=kind::EXACT))?;
                Self::Exact(
                    head.report.method.read(&bytes, header.layout.frame.dimensions())?.into(),
                    bytes.len(),
                )
            }
            FormHead::Nested(nested) => Self::Nested(Nested::open(nested, header, field)?),
            FormHead::Raster(raster) => Self::Raster(TiledRaster::open(*raster, header, field)?),
            FormHead::Mesh(mesh) => Self::Mesh(TiledMesh::open(mesh, header, field)?),
        })
    }

    /// About how many terms one value sums.
    pub fn cost(&self) -> u64 {
        match self {
            Self::Exact(surface, _) => surface.cost(),
            Self::Nested(_) | Self::Raster(_) => 16,
            Self::Mesh(_) => 64,
        }
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Exact(_, stored) => stored + stored / 2,
            Self::Nested(nested) => 32 * nested.outline.tiles().len(),
            Self::Raster(_) => 0,
            Self::Mesh(mesh) => 80 * mesh.head.tiles.len(),
        }
    }

    pub fn reader<'a>(&'a self, frame: &'a Frame, tiles: &'a Tiles, may_block: bool) -> FormReader<'a> {
        match self {
            Self::Exact(surface, _) => FormReader::Exact(&**surface, frame),
            Self::Nested(nested) => FormReader::Nested(nested.reader(frame, tiles, may_block)),
            Self::Raster(raster) => FormReader::Raster(raster.reader(frame, tiles, may_block)),
            Self::Mesh(mesh) => FormReader::Mesh(Box::new(mesh.reader(tiles, may_block))),
        }
    }
}

/// Knows nothing of extents, masks or bounds.
pub(crate) enum FormReader<'a> {
    Exact(&'a dyn Surface, &'a Frame),
    Nested(NestedReader<'a>),
    Raster(RasterReader<'a>),
    Mesh(Box<MeshReader<'a>>),
}

/// A number that a [`Surface`] can be asked in.
pub(crate) trait Number: Real {
    fn ask(surface: &dyn Surface, place: &[Self]) -> Self;
}

impl Number for f64 {
    fn ask(surface: &dyn Surface, place: &[Self]) -> Self {
        surface.value(place)
    }
}

impl Number for Jet<2> {
    fn ask(surface: &dyn Surface, place: &[Self]) -> Self {
        surface.plane_jet(place)
    }
}

impl Number for Jet<MAX_DIMENSIONS> {
    fn ask(surface: &dyn Surface, place: &[Self]) -> Self {
        surface.full_jet(place)
    }
}

impl FormReader<'_> {
    /// At a place in the model's coordinates.
    #[inline]
    pub fn at<T: Number>(&mut self, at: &[T]) -> Result<T> {
        match self {
            Self::Exact(surface, frame) => Ok(T::ask(*surface, &frame.place(at)[..frame.dimensions()])),
            Self::Nested(reader) => reader.at(at[0], at[1]),
            Self::Raster(reader) => reader.at(at[0], at[1]),
            Self::Mesh(reader) => reader.at(at[0], at[1]),
        }
    }

    /// At a place in the frame.
    #[inline]
    pub fn in_frame(&mut self, place: &[f64]) -> Result<f64> {
        match self {
            Self::Exact(surface, _) => Ok(surface.value(place)),
            Self::Nested(reader) => reader.in_frame(place),
            Self::Raster(reader) => reader.in_frame(place),
            Self::Mesh(_) => {
                Err(Error::internal("a mesh lies in the model's coordinates, and not in its frame"))
            }
        }
    }

    /// Sets those of the values at (`xs[i]`, `ys[j]`, `fix`…) that are not NaN already.
    pub fn grid(&mut self, xs: &[f64], ys: &[f64], fix: &[f64], out: &mut [f64]) -> Result<()> {
        match self {
            Self::Nested(reader) => return reader.grid(xs, ys, out),
            Self::Raster(reader) => return reader.grid(xs, ys, out),
            Self::Mesh(reader) => return reader.grid(xs, ys, out),
            Self::Exact(..) => {}
        }
        let mut at = [&[0.0; 2], fix].concat();
        for (row, &y) in out.chunks_mut(xs.len()).zip(ys) {
            for (value, &x) in row.iter_mut().zip(xs).filter(|(value, _)| !value.is_nan()) {
                at[..2].copy_from_slice(&[x, y]);
                *value = self.at(&at)?;
            }
        }
        Ok(())
    }
}

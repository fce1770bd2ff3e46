//! A field stored as the tiles of a raster: written, loaded and read.

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::geo::frame::{Frame, Kind};
use crate::geo::mask::Mask;
use crate::limits::Limits;
use crate::storage::blob::damaged;
use crate::storage::codec::raster::decode;
use crate::storage::header::Header;
use crate::storage::source::TileKey;
use crate::storage::tiles::{Tiles, key, keys_of, kind};
use crate::surface::raster::{self, Raster, RasterSampler, RasterTile};
use crate::surface::real::Real;
use crate::surface::stencil::Axis;

/// A cell of an overview is the mean of this many cells each way. At 4, overviews add a sixteenth
/// to the cells, and a map tile needs about 5 × 5 tiles at most.
pub(crate) const SHRINK: usize = 4;
/// A level with more cells than this, which take a tenth of a second to decode, gets an overview.
const MOST_CELLS_UNSHRUNK: usize = 4 << 20;
const MOST_OVERVIEWS: u8 = kind::EXACT - kind::RASTER - 1;
/// A whole turn may miss a whole number of columns by this, since cell sizes are printed short.
const OFF_TURN: f64 = 0.01;
/// A place this many cells past the outer edge is on it, but for rounding.
const ON_EDGE: f64 = 1e-6;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct RasterHead {
    /// Its cells are the nodes of the frame's chart.
    #[serde(flatten)]
    pub raster: Raster,
    pub overviews: u8,
}

impl RasterHead {
    pub fn new([width, height]: [usize; 2], continuity: u8, frame: &Frame) -> Self {
        let turn = 360.0 * frame.scale[0].abs();
        let is_round = matches!(frame.kind, Kind::Grid { shear: [0.0, 0.0], middle: Some(_), .. })
            && (turn - turn.round()).abs() < OFF_TURN
            && (1.0..=width as f64).contains(&turn.round());
        let columns = Axis { count: width, period: is_round.then_some(turn.round() as usize) };
        let mut head = Self { raster: Raster { columns, rows: height, continuity }, overviews: 0 };
        while head.level(head.overviews).cells() > MOST_CELLS_UNSHRUNK {
            head.overviews += 1;
        }
        head
    }

    /// Level 0 is the raster itself, and the others are its overviews.
    pub fn level(&self, level: u8) -> Raster {
        let (Raster { columns, rows, continuity }, shrink) = (self.raster, SHRINK.pow(level.into()));
        let columns = if level == 0 { columns } else { Axis::open(columns.count.div_ceil(shrink)) };
        Raster { columns, rows: rows.div_ceil(shrink), continuity }
    }

    /// The level, and the column and row, of every tile, in the order of their keys.
    fn tiles(self) -> impl Iterator<Item = (u8, [usize; 2])> {
        (0..=self.overviews).flat_map(move |level| {
            let [across, down] = self.level(level).tiles();
            (0..down).flat_map(move |row| (0..across).map(move |column| (level, [column, row])))
        })
    }
}

fn is_upright(frame: &Frame) -> bool {
    matches!(frame.kind, Kind::Grid { shear: [0.0, 0.0], .. })
}

pub(crate) fn tile_key(field: usize, level: u8, [column, row]: [usize; 2]) -> TileKey {
    key(field, kind::RASTER + level, column as u64, row as u64)
}

pub(crate) struct TiledRaster {
    head: RasterHead,
    field: usize,
    /// Whether the mask is the data's box, which a raster that is not upright does not fill.
    is_clipped: bool,
}

impl TiledRaster {
    pub fn open(head: RasterHead, header: &Header, field: usize) -> Result<Self> {
        let keys = keys_of(&header.directory, field, kind::RASTER..=kind::RASTER + MOST_OVERVIEWS);
        let is_whole = head.raster.is_valid()
            && head.overviews <= MOST_OVERVIEWS
            && header.coords.len() == 2
            && matches!(header.layout.frame.kind, Kind::Grid { .. })
            && head.tiles().map(|(level, at)| tile_key(field, level, at)).eq(keys);
        let is_clipped = matches!(header.layout.mask, Mask::Box) && !is_upright(&header.layout.frame);
        if is_whole { Ok(Self { head, field, is_clipped }) } else { Err(damaged("is missing")) }
    }

    /// Decodes every tile, and keeps none.
    pub fn verify(&self, tiles: &Tiles, limits: &Limits) -> Result<()> {
        let cells = self.head.raster.cells() as u64;
        if cells > limits.max_unpacked_bytes {
            let cause = format!("the model file unpacks to {cells} cells");
            return Err(Error::too_large("max-unpacked-bytes", limits.max_unpacked_bytes, cause));
        }
        let all: Vec<_> = self.head.tiles().collect();
        all.into_par_iter().try_for_each(|(level, at)| self.cells(level, at, tiles).map(drop))
    }

    fn cells(&self, level: u8, at: [usize; 2], tiles: &Tiles) -> Result<RasterTile> {
        let [width, height] = self.head.level(level).tile_size(at);
        let values = tiles.read(tile_key(self.field, level, at), |bytes| Ok(decode(bytes, width, height)))?;
        Ok(RasterTile::new(values.ok_or_else(|| damaged("cannot be decoded"))?, width))
    }

    pub fn reader<'a>(&'a self, frame: &'a Frame, tiles: &'a Tiles, may_block: bool) -> RasterReader<'a> {
        let source = LevelTiles { raster: self, level: 0, tiles, may_block };
        RasterReader { source, frame, reader: RasterSampler::new(self.head.raster, source) }
    }
}

/// One level's tiles, through the cache.
#[derive(Clone, Copy)]
struct LevelTiles<'a> {
    raster: &'a TiledRaster,
    level: u8,
    tiles: &'a Tiles,
    may_block: bool,
}

impl raster::RasterTiles for LevelTiles<'_> {
    fn tile(&self, at: [usize; 2]) -> Result<Arc<RasterTile>> {
        self.tiles.decoded(tile_key(self.raster.field, self.level, at), self.may_block, || {
            let cells = self.raster.cells(self.level, at, self.tiles)?;
            let bytes = cells.bytes();
            Ok((cells, bytes))
        })
    }
}

pub(crate) struct RasterReader<'a> {
    source: LevelTiles<'a>,
    frame: &'a Frame,
    reader: RasterSampler<LevelTiles<'a>>,
}

impl RasterReader<'_> {
    /// Takes the coarsest level whose cells are no wider than `cell`, along the first axis.
    pub fn coarsen(&mut self, cell: f64) {
        let head = self.source.raster.head;
        let Kind::Grid { shear, .. } = self.frame.kind else { return };
        let cells = cell * self.frame.scale[0].hypot(shear[1]);
        self.source.level = (cells.log(SHRINK as f64) as u8).min(head.overviews);
        self.reader = RasterSampler::new(head.level(self.source.level), self.source);
    }

    /// From a column or row of the raster to that of the level being read.
    #[inline(always)]
    fn on_level<T: Real>(&self, index: T) -> T {
        match self.source.level {
            0 => index,
            level => (index + 0.5) / SHRINK.pow(level.into()) as f64 - 0.5,
        }
    }

    #[inline(always)]
    fn chart<T: Real>(&self, x: T, y: T) -> [T; 2] {
        self.frame.chart(self.frame.column(x), self.frame.row(y))
    }

    #[inline]
    pub fn at<T: Real>(&mut self, x: T, y: T) -> Result<T> {
        let (TiledRaster { head, is_clipped, .. }, [column, row]) = (self.source.raster, self.chart(x, y));
        let is_past = |index: T, count: usize| {
            (index.value() + 0.5 - count as f64 / 2.0).abs() > count as f64 / 2.0 + ON_EDGE
        };
        if *is_clipped && (is_past(column, head.raster.columns.count) || is_past(row, head.raster.rows)) {
            return Ok(T::constant(f64::NAN));
        }
        self.reader.at([self.on_level(column), self.on_level(row)])
    }

    /// The least of the four cells around a place, if that is above `value` and part of a flat.
    pub fn flat_above(&mut self, x: f64, y: f64, value: f64) -> Result<Option<f64>> {
        /// A flat has at least so many equal cells among the 4 × 4 that make a value.
        const FLAT_CELLS: usize = 4;
        let raster = self.source.raster.head.level(self.source.level);
        // Adding one first makes the conversion round down, just outside the first cell's centre too.
        let [left, top] = self.chart(x, y).map(|index| (self.on_level(index) + 1.0) as i64 - 1);
        let mut cell = |right: i64, down: i64| {
            let node = raster.columns.node(left + right).zip(Axis::open(raster.rows).node(top + down));
            node.map_or(Ok(f64::NAN), |(column, row)| self.reader.cell(column, row))
        };
        let mut least = f64::INFINITY;
        for (right, down) in [(0, 0), (1, 1), (1, 0), (0, 1)] {
            least = least.min(cell(right, down)?);
            if least <= value {
                return Ok(None);
            }
        }
        let mut equal = 0;
        for node in 0..16 {
            equal += usize::from(cell(node % 4 - 1, node / 4 - 1)? == least);
        }
        Ok((equal >= FLAT_CELLS).then_some(least))
    }

    pub fn in_frame(&mut self, place: &[f64]) -> Result<f64> {
        self.reader.at(self.frame.chart_of_place(place).map(|index| self.on_level(index)))
    }

    /// Sets those of the values that are not NaN already.
    pub fn grid(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        let wanted = out.iter().filter(|value| !value.is_nan()).count();
        // Under a mask that leaves little, most tiles are better not loaded at all.
        if !is_upright(self.frame) || wanted < out.len() / 8 {
            for (row, &y) in out.chunks_mut(xs.len()).zip(ys) {
                for (value, &x) in row.iter_mut().zip(xs).filter(|(value, _)| !value.is_nan()) {
                    *value = self.at(x, y)?;
                }
            }
            return Ok(());
        }
        let columns: Vec<f64> =
            xs.iter().map(|&x| self.on_level(self.chart(x, self.frame.centre[1])[0])).collect();
        let rows: Vec<f64> =
            ys.iter().map(|&y| self.on_level(self.chart(self.frame.centre[0], y)[1])).collect();
        self.reader.grid(&columns, &rows, out)
    }
}

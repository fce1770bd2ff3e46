//! A field stored as a nested lattice: its tiles written, loaded and read.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::fit::compile::Blocks;
use crate::fit::compile::quantise::Quantiser;
use crate::geo::frame::Frame;
use crate::storage::blob::damaged;
use crate::storage::codec::nested as nested_codec;
use crate::storage::draft::Draft;
use crate::storage::header::Header;
use crate::storage::source::TileKey;
use crate::storage::tiles::{Tiles, key, keys_of, parts_of};
use crate::surface::blend;
use crate::surface::cells::Root;
use crate::surface::nested::reader::Reader;
use crate::surface::nested::tile::{Details, Tile};
use crate::surface::nested::{DEEPEST_LEVEL, Outline, QuadKey, TILE, TOP_LEVEL};
use crate::surface::real::Real;

/// A lattice round the globe runs this many degrees past each end, and the ends are blended there.
pub(crate) const SEAM: f64 = 1.0;
/// A lattice with no more tiles than this is read in full at any zoom.
const FEW_TILES: usize = 256;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct NestedHead {
    /// On the frame's chart.
    pub root: Root,
    /// The prediction of the top level.
    pub base: f64,
    pub tolerance: f64,
    /// Whether blocks on smooth ground have a finer tolerance.
    pub follows_roughness: bool,
    /// Whether it was sampled from patches in this root, and so can be updated in place.
    pub is_local: bool,
}

pub(crate) struct Nested {
    pub head: NestedHead,
    field: usize,
    pub outline: Outline,
}

impl Nested {
    pub fn empty(head: NestedHead, field: usize) -> Self {
        Self { head, field, outline: Outline::default() }
    }

    pub fn open(head: &NestedHead, header: &Header, field: usize) -> Result<Self> {
        let mut nested = Self::empty(head.clone(), field);
        let keys = keys_of(&header.directory, field, 0..=DEEPEST_LEVEL);
        let places = keys.iter().map(|&key| parts_of(key));
        let places = places.filter(|&(level, column, row)| {
            level >= TOP_LEVEL && column.max(row) * (TILE as u64) < 1 << level
        });
        places.for_each(|(level, column, row)| {
            nested.outline.insert(QuadKey { level, column: column as i64, row: row as i64 })
        });
        let is_whole = !keys.is_empty()
            && nested.outline.tiles().len() == keys.len()
            && nested.outline.tiles().all(|quad| header.directory.contains_key(&nested.key(quad)));
        if is_whole && header.coords.len() == 2 && head.root.is_valid(2) {
            Ok(nested)
        } else {
            Err(damaged("is missing"))
        }
    }

    fn key(&self, quad: QuadKey) -> TileKey {
        key(self.field, quad.level, quad.column as u64, quad.row as u64)
    }

    /// This lattice with `blocks` in place of its own. Tiles that stay as they are, are not written.
    /// Also gives the number of nodes that became active.
    pub fn with(
        &self,
        blocks: &Blocks,
        tiles: &Tiles,
        draft: &Draft,
        progress: &crate::progress::Progress,
    ) -> Result<(Self, u64)> {
        use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
        let (tolerance, follows_roughness) = (self.head.tolerance, self.head.follows_roughness);
        let (before, after, done) = (AtomicU64::new(0), AtomicU64::new(0), AtomicU64::new(0));
        let touched = Quantiser::outline(blocks);
        let earlier = |quad: QuadKey| {
            let stored = self
                .outline
                .children(quad)
                .map(|_| tiles.read(self.key(quad), |bytes| Ok(nested_codec::decode(bytes))));
            let details = stored.transpose()?;
            before.fetch_add(details.as_ref().map_or(0, Details::active_nodes), Relaxed);
            Ok(details)
        };
        let store = |quad: QuadKey, details: &mut Details, tile: &Arc<Tile>, is_changed: bool| {
            after.fetch_add(details.active_nodes(), Relaxed);
            if is_changed {
                draft.put(self.key(quad), &nested_codec::encode(details));
            }
            draft.tiles.remember(self.key(quad), tile.clone(), tile.bytes());
            progress.report("compiling", done.fetch_add(1, Relaxed) as f64 / touched.tiles().len() as f64)
        };
        Quantiser { blocks, tolerance, follows_roughness, earlier: &earlier, store: &store }
            .run(&touched, self.head.base)?;
        let mut outline = self.outline.clone();
        touched.tiles().for_each(|quad| outline.insert(quad));
        Ok((
            Self { head: self.head.clone(), field: self.field, outline },
            after.into_inner() - before.into_inner(),
        ))
    }

    fn tile(&self, quad: QuadKey, tiles: &Tiles, may_block: bool) -> Result<Arc<Tile>> {
        tiles.decoded(self.key(quad), may_block, || {
            let details = tiles.read(self.key(quad), |bytes| Ok(nested_codec::decode(bytes)))?;
            let mut tile = match quad.level {
                TOP_LEVEL => Tile::constant(self.head.base),
                _ => self.tile(quad.parent(), tiles, may_block)?.subdivided(quad.quadrant()),
            };
            tile.add(&details, self.head.tolerance);
            let bytes = tile.bytes();
            Ok((tile, bytes))
        })
    }

    pub fn reader<'a>(&'a self, frame: &'a Frame, tiles: &'a Tiles, may_block: bool) -> NestedReader<'a> {
        NestedReader {
            nested: self,
            reader: Reader::new(&self.head.root, &self.outline),
            frame,
            tiles,
            may_block,
        }
    }
}

pub(crate) struct NestedReader<'a> {
    nested: &'a Nested,
    reader: Reader<'a>,
    frame: &'a Frame,
    tiles: &'a Tiles,
    may_block: bool,
}

impl NestedReader<'_> {
    /// For a map whose pixels are `cell` wide along the first axis at the place `middle`.
    pub fn coarsen(&mut self, cell: f64, middle: [f64; 2]) {
        if self.nested.outline.tiles().len() > FEW_TILES {
            let [a, b] = [0.0, 1e-3 * cell]
                .map(|step| self.frame.chart(self.frame.column(middle[0] + step), self.frame.row(middle[1])));
            self.reader.coarsen(1e3 * (a[0] - b[0]).hypot(a[1] - b[1]));
        }
    }

    #[inline]
    pub fn at<T: Real>(&mut self, x: T, y: T) -> Result<T> {
        self.on_chart(self.frame.chart(self.frame.column(x), self.frame.row(y)))
    }

    #[inline]
    pub fn in_frame(&mut self, place: &[f64]) -> Result<f64> {
        self.on_chart(self.frame.chart_of_place(place))
    }

    pub fn grid(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        let columns: Vec<_> = xs.iter().map(|&x| self.frame.column(x)).collect();
        for (values, &y) in out.chunks_mut(xs.len()).zip(ys) {
            let row = self.frame.row(y);
            for (value, &column) in values.iter_mut().zip(&columns).filter(|(value, _)| !value.is_nan()) {
                *value = self.on_chart(self.frame.chart(column, row))?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn on_chart<T: Real>(&mut self, place: [T; 2]) -> Result<T> {
        if self.frame.is_sphere() && place[0].value().abs() > 180.0 - SEAM {
            return self.across_seam(place);
        }
        self.plainly(place)
    }

    #[inline(always)]
    fn plainly<T: Real>(&mut self, place: [T; 2]) -> Result<T> {
        let Self { nested, tiles, may_block, .. } = *self;
        self.reader.at(place, &mut |quad| nested.tile(quad, tiles, may_block))
    }

    #[cold]
    fn across_seam<T: Real>(&mut self, [x, y]: [T; 2]) -> Result<T> {
        let east = if x.value() > 0.0 { x } else { x + 360.0 };
        let mut ends = [east, east - 360.0];
        for end in &mut ends {
            *end = self.plainly([*end, y])?;
        }
        Ok(ends[0] + (ends[1] - ends[0]) * blend::weight(2, (east - (180.0 - SEAM)) / (2.0 * SEAM)))
    }
}

//! Boxes, whole grids and millions of places, from one reference system to another.

use std::ops::Range;
use std::sync::OnceLock;

use super::crs::{Crs, Transform, wrap_longitude};
use super::rect::Rect;
use crate::error::Result;

/// A box is converted by this many steps along each axis.
const BOX_STEPS: usize = 32;

/// Interpolated places are within this share of a cell of the exact ones, or as near as digits allow.
const CELL_SHARE: f64 = 1e-7;
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Interpolating a block costs 21 exact places, so a smaller one than this is converted exactly.
const LEAST_BLOCK: usize = 64;

/// A [`Warp`] has blocks of about this many cells a side, and at most this many of them a side.
const WARP_CELLS: usize = 64;
const WARP_BLOCKS: usize = 32;

/// Where a block is sampled and where it is checked, as shares of its sides.
const NODES: [f64; 4] = [0.0, 0.25, 0.75, 1.0];
const CHECKS: [[f64; 2]; 5] = [[0.5, 0.5], [0.1, 0.1], [0.9, 0.1], [0.1, 0.9], [0.9, 0.9]];

/// The box around a box's image, or `None` if it has none. An image in degrees has its west in
/// −180..180, and its east beyond that.
pub(crate) fn convert_box(from: &Crs, to: &Crs, bbox: Rect) -> Result<Option<Rect>> {
    if from == to {
        return Ok(Some(bbox));
    }
    let mut image = sampled_box(&Transform::new(from, to)?, bbox, to.is_geographic());
    if let Some(image) = image.as_mut().filter(|_| to.is_geographic() && !from.is_geographic()) {
        let back = Transform::new(to, from)?;
        for pole in [-90.0, 90.0] {
            if back.apply([0.0, pole]).is_some_and(|place| bbox.contains(place)) {
                *image = Rect::new(-180.0, image.south.min(pole), 180.0, image.north.max(pole));
            }
        }
    }
    Ok(image)
}

fn sampled_box(transform: &Transform, bbox: Rect, to_degrees: bool) -> Option<Rect> {
    let along =
        |axis: usize, step: usize| bbox.low()[axis] + bbox.sides()[axis] * step as f64 / BOX_STEPS as f64;
    // The edge holds the extremes, unless part of it has no image, so a few inner places are taken too.
    let is_taken = |step: usize| step.is_multiple_of(BOX_STEPS / 4);
    let steps = (0..=BOX_STEPS).flat_map(|j| (0..=BOX_STEPS).map(move |i| (i, j)));
    let steps =
        steps.filter(|&(i, j)| i % BOX_STEPS == 0 || j % BOX_STEPS == 0 || is_taken(i) && is_taken(j));
    let places: Vec<_> = steps.filter_map(|(i, j)| transform.apply([along(0, i), along(1, j)])).collect();
    let sorted = |axis: usize| {
        let mut coordinates: Vec<f64> = places.iter().map(|place| place[axis]).collect();
        coordinates.sort_by(f64::total_cmp);
        coordinates
    };
    let (xs, ys) = (sorted(0), sorted(1));
    let [west, south, east, north] = [*xs.first()?, *ys.first()?, *xs.last()?, *ys.last()?];
    if !to_degrees {
        return Some(Rect { west, south, east, north });
    }
    // The box is all but the widest gap between longitudes.
    let gaps = xs.windows(2).map(|pair| (pair[1] - pair[0], [wrap_longitude(pair[1]), pair[0] + 360.0]));
    let (gap, [west, east]) =
        gaps.fold((west + 360.0 - east, [west, east]), |a, b| if b.0 > a.0 { b } else { a });
    Some(if gap > 2.0 * 360.0 / BOX_STEPS as f64 {
        Rect { west, south, east, north }
    } else {
        Rect::new(-180.0, south, 180.0, north)
    })
}

/// The images of a grid's columns and rows, if each axis maps to its own alone.
pub(crate) fn convert_axes(transform: &Transform, xs: &[f64], ys: &[f64]) -> Option<[Vec<f64>; 2]> {
    let ([x0, x1], [y0, y1]) = (ends(xs), ends(ys));
    let (first, last) = (transform.apply([x0, y0])?, transform.apply([x1, y1])?);
    let is_near = |a: f64, b: f64| (a - b).abs() <= ROUNDING * a.abs();
    let line = |x: f64, y: f64, axis: usize, other: f64| {
        transform.apply([x, y]).filter(|image| is_near(image[1 - axis], other)).map(|image| image[axis])
    };
    (is_near(line(x1, y0, 0, first[1])?, last[0]) && is_near(line(x0, y1, 1, first[0])?, last[1]))
        .then_some(())?;
    let columns = xs.iter().map(|&x| line(x, y0, 0, first[1])).collect::<Option<_>>()?;
    Some([columns, ys.iter().map(|&y| line(x0, y, 1, first[0])).collect::<Option<_>>()?])
}

/// The image of every place of a grid, row by row; NaN where there is none.
///
/// A conversion costs more than a value does, and is very smooth. So it is interpolated by bicubic
/// polynomials, over blocks that are halved until that is as good.
pub(crate) fn convert_grid(transform: &Transform, xs: &[f64], ys: &[f64]) -> Vec<[f64; 2]> {
    let mut places = vec![[f64::NAN; 2]; xs.len() * ys.len()];
    let mut blocks: Vec<[Range<usize>; 2]> = vec![[0..xs.len(), 0..ys.len()]];
    while let Some([columns, rows]) = blocks.pop() {
        let (block_xs, block_ys) = (&xs[columns.clone()], &ys[rows.clone()]);
        let lines = places.chunks_mut(xs.len()).skip(rows.start).map(|row| &mut row[columns.clone()]);
        if columns.len() * rows.len() < LEAST_BLOCK {
            for (line, &y) in lines.zip(block_ys) {
                for (place, &x) in line.iter_mut().zip(block_xs) {
                    *place = transform.apply([x, y]).unwrap_or([f64::NAN; 2]);
                }
            }
        } else if let Some(patch) =
            Bicubic::fit(transform, [ends(block_xs), ends(block_ys)], columns.len().max(rows.len()))
        {
            let across: Vec<_> = block_xs.iter().map(|&x| weights(share(x, ends(block_xs)))).collect();
            for (line, &y) in lines.zip(block_ys) {
                let row = patch.row(share(y, ends(block_ys)));
                line.iter_mut().zip(&across).for_each(|(place, weights)| *place = mix(&row, weights));
            }
        } else if columns.len() > rows.len() {
            let middle = columns.start.midpoint(columns.end);
            blocks.extend([[columns.start..middle, rows.clone()], [middle..columns.end, rows]]);
        } else {
            let middle = rows.start.midpoint(rows.end);
            blocks.extend([[columns.clone(), rows.start..middle], [columns, middle..rows.end]]);
        }
    }
    places
}

/// Converts scattered places in a box as [`convert_grid`] does a grid's, by blocks fitted on first use.
pub(crate) struct Warp {
    transform: Transform,
    corner: [f64; 2],
    blocks_a_unit: [f64; 2],
    /// Blocks along each side, and cells along a block.
    side: usize,
    cells: usize,
    patches: Vec<OnceLock<Option<Bicubic>>>,
}

impl Warp {
    /// `cells` lie along the box's longer side.
    pub fn new(transform: Transform, bbox: Rect, cells: usize) -> Self {
        let side = cells.div_ceil(WARP_CELLS).clamp(1, WARP_BLOCKS);
        Self {
            transform,
            corner: bbox.low(),
            blocks_a_unit: bbox.sides().map(|length| side as f64 / length),
            side,
            cells: cells.div_ceil(side),
            patches: vec![OnceLock::new(); side * side],
        }
    }

    /// Keeps to the accuracy that so many cells along the box's longer side need. Call it before [`Self::apply`].
    pub fn refine(&mut self, cells: usize) {
        self.cells = self.cells.max(cells.div_ceil(self.side));
    }

    #[inline]
    pub fn apply(&self, at: [f64; 2]) -> Option<[f64; 2]> {
        let along = [0, 1].map(|axis| (at[axis] - self.corner[axis]) * self.blocks_a_unit[axis]);
        let block = along.map(|along| (along as usize).min(self.side - 1));
        let patch = self.patches[block[1] * self.side + block[0]].get_or_init(|| {
            let edge = |axis: usize, far: usize| {
                self.corner[axis] + (block[axis] + far) as f64 / self.blocks_a_unit[axis]
            };
            Bicubic::fit(&self.transform, [0, 1].map(|axis| [edge(axis, 0), edge(axis, 1)]), self.cells)
        });
        match patch {
            Some(patch) => {
                Some(mix(&patch.row(along[1] - block[1] as f64), &weights(along[0] - block[0] as f64)))
            }
            None => self.transform.apply(at),
        }
    }
}

/// The images of 4 × 4 nodes, by column and then by row.
#[derive(Clone)]
struct Bicubic([[[f64; 2]; 4]; 4]);

impl Bicubic {
    /// Fits a block whose longer side has so many cells, if the result is as good as exact conversion.
    fn fit(transform: &Transform, [[x0, x1], [y0, y1]]: [[f64; 2]; 2], cells: usize) -> Option<Self> {
        let exact = |s: f64, t: f64| transform.apply([x0 + s * (x1 - x0), y0 + t * (y1 - y0)]);
        let mut patch = Self([[[0.0; 2]; 4]; 4]);
        for (column, s) in patch.0.iter_mut().zip(NODES) {
            for (node, t) in column.iter_mut().zip(NODES) {
                *node = exact(s, t)?;
            }
        }
        let apart = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).abs().max((a[1] - b[1]).abs());
        let (first, last) = (patch.0[0][0], patch.0[3][3]);
        let cell = apart(first, last) / cells as f64;
        let tolerance = (CELL_SHARE * cell).max(ROUNDING * apart(first, [0.0; 2]));
        let is_met = |&[s, t]: &[f64; 2]| {
            exact(s, t).is_some_and(|place| apart(place, mix(&patch.row(t), &weights(s))) <= tolerance)
        };
        CHECKS.iter().all(is_met).then_some(patch)
    }

    fn row(&self, t: f64) -> [[f64; 2]; 4] {
        let weights = weights(t);
        self.0.map(|column| mix(&column, &weights))
    }
}

fn ends(coordinates: &[f64]) -> [f64; 2] {
    [coordinates[0], coordinates[coordinates.len() - 1]]
}

fn share(coordinate: f64, [first, last]: [f64; 2]) -> f64 {
    if first == last { 0.0 } else { (coordinate - first) / (last - first) }
}

/// Lagrange's weights for the [`NODES`].
fn weights(t: f64) -> [f64; 4] {
    let [a, b, c, d] = NODES.map(|node| t - node);
    [b * c * d * (-16.0 / 3.0), a * c * d * (32.0 / 3.0), a * b * d * (-32.0 / 3.0), a * b * c * (16.0 / 3.0)]
}

fn mix(nodes: &[[f64; 2]; 4], weights: &[f64; 4]) -> [f64; 2] {
    [0, 1].map(|axis| nodes.iter().zip(weights).map(|(node, weight)| node[axis] * weight).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn transform(from: u32, to: u32) -> Transform {
        Transform::new(&Crs::from_epsg(from).unwrap(), &Crs::from_epsg(to).unwrap()).unwrap()
    }

    fn steps(first: f64, step: f64, count: u32) -> Vec<f64> {
        (0..count).map(|k| first + step * f64::from(k)).collect()
    }

    #[test]
    fn an_interpolated_grid_is_the_exact_one_even_across_180_degrees() {
        for (transform, xs, ys, cell) in [
            (transform(4326, 27700), steps(-2.0, 3e-4, 90), steps(53.0, -2e-4, 70), 20.0),
            (transform(4326, 32632), steps(3.0, 0.1, 90), steps(60.0, -0.1, 1), 5000.0),
            (transform(32660, 4326), steps(700e3, 3000.0, 90), steps(1e6, 3000.0, 70), 0.03),
        ] {
            let exact = ys.iter().flat_map(|&y| xs.iter().map(move |&x| [x, y]));
            for (found, place) in convert_grid(&transform, &xs, &ys).into_iter().zip(exact) {
                let exact = transform.apply(place).unwrap();
                assert!(
                    (found[0] - exact[0]).hypot(found[1] - exact[1]) < 1e-6 * cell,
                    "{found:?} {exact:?}"
                );
            }
        }
    }

    #[test]
    fn scattered_places_are_converted_as_exactly() {
        let (mut random, exact) = (fastrand::Rng::with_seed(1), transform(32632, 4326));
        for side in [1e4, 2e6] {
            let warp = Warp::new(transform(32632, 4326), Rect::new(4e5, 5e6, 4e5 + side, 5e6 + side), 500);
            for [s, t] in (0..500).map(|_| [random.f64(), random.f64()]).chain([[0.0; 2], [1.0; 2]]) {
                let at = [4e5 + s * side, 5e6 + t * side];
                let ([x, y], image) = (warp.apply(at).unwrap(), exact.apply(at).unwrap());
                assert!(111e3 * (x - image[0]).hypot(y - image[1]) < 1e-6 * side / 500.0, "{at:?}");
            }
            assert!(side > 1e4 || warp.patches.iter().filter_map(OnceLock::get).all(Option::is_some));
        }
    }

    #[test]
    fn only_cylindrical_maps_keep_their_axes() {
        let (xs, ys) = (steps(8.0, 0.5, 5), steps(50.0, -0.5, 4));
        let [columns, rows] = convert_axes(&transform(4326, 3857), &xs, &ys).unwrap();
        assert_eq!(Some([columns[3], rows[2]]), transform(4326, 3857).apply([xs[3], ys[2]]));
        assert!(convert_axes(&transform(4326, 32632), &xs, &ys).is_none());
        assert!(convert_axes(&transform(4326, 32632), &xs, &ys[..1]).is_none());
    }

    #[test]
    fn a_box_may_come_to_cross_180_degrees_or_to_hold_a_pole() {
        let in_degrees = |code, bbox: [f64; 4]| {
            convert_box(&Crs::from_epsg(code).unwrap(), &Crs::wgs84(), bbox.into())
                .unwrap()
                .unwrap()
                .to_array()
        };
        let [west, _, east, _] = in_degrees(32660, [700e3, 0.0, 950e3, 1e5]);
        assert!((178.0..179.0).contains(&west) && (181.0..182.0).contains(&east), "{west} {east}");
        let [west, south, east, _] = in_degrees(3031, [-1e3, -1e6, 1e6, 1e6]);
        assert_eq!([west, south, east], [-180.0, -90.0, 180.0]);
    }
}

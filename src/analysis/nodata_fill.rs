//! Values for the pixels that have none, for terrain tiles: their clients know no transparency.
//!
//! A void node takes the value of a lattice twice as coarse, itself filled in the same way, plus the
//! mean by which its neighbours with values differ from that. So the ground runs on from the edge
//! without a cliff. Every lattice is anchored at the world's origin, and so neighbouring tiles agree.

use crate::error::Result;

/// PixelBlock of one level's lattice. Node `i` of level `k` stands where node `i · 2ᵏ` of level 0 does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PixelBlock {
    pub level: u32,
    /// The first column and row.
    pub first: [i64; 2],
    pub count: [usize; 2],
}

impl PixelBlock {
    /// Along an axis, in nodes of level 0.
    pub fn positions(&self, axis: usize) -> impl Iterator<Item = f64> + use<> {
        let (first, level) = (self.first[axis], self.level);
        (0..self.count[axis] as i64).map(move |node| ((first + node) << level) as f64)
    }

    pub fn with_halo(&self) -> Self {
        Self { first: self.first.map(|first| first - 1), count: self.count.map(|count| count + 2), ..*self }
    }

    /// Their own values, out of those with a halo.
    pub fn without_halo(&self, with_halo: &[f64]) -> Vec<f64> {
        let [columns, rows] = self.count;
        let inner = with_halo.chunks(columns + 2).skip(1).take(rows).map(|row| &row[1..=columns]);
        inner.collect::<Vec<_>>().concat()
    }

    fn coarser(&self) -> Self {
        let first = self.first.map(|first| first >> 1);
        let count = [0, 1]
            .map(|axis| (((self.first[axis] + self.count[axis] as i64) >> 1) - first[axis]) as usize + 1);
        Self { level: self.level + 1, first, count }
    }
}

/// The values of `nodes`, row by row, with none missing. Above the level `top`, which should be
/// too coarse to see the surface at all, the ground is at `far`.
pub(crate) fn filled(
    nodes: PixelBlock,
    top: u32,
    far: f64,
    sample: &mut dyn FnMut(PixelBlock) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let [columns, rows] = nodes.count;
    if nodes.level > top {
        return Ok(vec![far; columns * rows]);
    }
    let (with_halo, width) = (nodes.with_halo(), columns + 2);
    let values = sample(with_halo)?;
    let mut out = nodes.without_halo(&values);
    if !out.iter().fold(false, |any, value| any | value.is_nan()) {
        return Ok(out);
    }

    let base = subdivide(&filled(with_halo.coarser(), top, far, sample)?, with_halo);
    let offsets = values
        .iter()
        .zip(&base)
        .map(|(value, base)| if value.is_nan() { [0.0; 2] } else { [value - base, 1.0] });
    let offsets: Vec<[f64; 2]> = offsets.collect();
    let sum = |[a, b, c]: [[f64; 2]; 3]| [a[0] + b[0] + c[0], a[1] + b[1] + c[1]];
    for (j, row) in out.chunks_mut(columns).enumerate() {
        for (i, value) in row.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
            let node = (j + 1) * width + i + 1;
            let line = |middle: usize| sum([offsets[middle - 1], offsets[middle], offsets[middle + 1]]);
            let [offset, count] = sum([line(node - width), line(node), line(node + width)]);
            *value = base[node] + offset / count.max(1.0);
        }
    }
    Ok(out)
}

/// Bilinear values at `nodes`, from those of the next coarser level.
fn subdivide(coarse: &[f64], nodes: PixelBlock) -> Vec<f64> {
    let above = nodes.coarser();
    let parents = |axis: usize, index: usize| {
        let node = nodes.first[axis] + index as i64;
        [node >> 1, (node + 1) >> 1].map(|parent| (parent - above.first[axis]) as usize)
    };
    let columns: Vec<_> = (0..nodes.count[0]).map(|i| parents(0, i)).collect();
    let mut values = Vec::with_capacity(nodes.count[0] * nodes.count[1]);
    for j in 0..nodes.count[1] {
        let [a, b] = parents(1, j).map(|row| &coarse[row * above.count[0]..]);
        values
            .extend(columns.iter().map(|&[left, right]| 0.25 * (a[left] + a[right] + (b[left] + b[right]))));
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A tilted disc with a hole, far above the ground around it.
    fn island(x: f64, y: f64) -> f64 {
        let radius = (x - 70.0).hypot(y + 20.0);
        if (9.0..45.0).contains(&radius) { 1000.0 + 0.5 * x + (0.2 * y).sin() } else { f64::NAN }
    }

    fn fill(first: [i64; 2], side: usize) -> Vec<f64> {
        let mut sample = |nodes: PixelBlock| {
            Ok(nodes.positions(1).flat_map(|y| nodes.positions(0).map(move |x| island(x, y))).collect())
        };
        filled(PixelBlock { level: 0, first, count: [side; 2] }, 8, 1030.0, &mut sample).unwrap()
    }

    #[test]
    fn values_are_kept_and_run_on_without_a_cliff() {
        let whole = fill([0, -128], 256);
        assert_eq!(whole[108 * 256 + 100], island(100.0, -20.0));
        for stride in [1, 256] {
            let steps = (0..whole.len() - stride).filter(|node| stride > 1 || node % 256 < 255);
            assert!(steps.into_iter().all(|node| (whole[node + stride] - whole[node]).abs() < 3.0));
        }
    }

    #[test]
    fn a_part_is_filled_as_the_whole_is() {
        let (whole, part) = (fill([0, -128], 256), fill([96, -32], 32));
        assert!((0..32).all(|j| part[j * 32..][..32] == whole[(96 + j) * 256 + 96..][..32]));
    }
}

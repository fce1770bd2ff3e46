//! Which nodes of an evenly spaced axis make the value at a place, and with what weights.
//!
//! Past an end with nodes a, b, c, the k-th node out is taken as a + k (a − b) + q (a − 2b + c), with
//! q = 1 for the first and 3 for the others. So the first two lie on the parabola through a, b and c,
//! which keeps quadratics exact to the outer edge, and farther out the curve runs straight.

use serde::{Deserialize, Serialize};

use super::real::Real;
use super::taps::taps;

/// A place this near to a node, in spacings, is the node: a cell's centre must give the cell's own
/// value, although its coordinates were rounded on their way here.
const SNAP: f64 = 1.0 / (1 << 22) as f64;
/// Places are taken to be no farther out than this, so that their nodes can be counted in `i64`.
const FARTHEST: f64 = (1u64 << 52) as f64;

/// Nodes at 0, 1, … `count − 1`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub count: usize,
    /// If it goes round the globe, the number of nodes after which they repeat: at most `count`.
    pub period: Option<usize>,
}

/// The value is that of `nearest`, plus the others' differences from it by their weights. Summed so,
/// a node and a flat keep their bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stencil<T> {
    pub nearest: usize,
    pub nodes: [usize; 4],
    pub weights: [T; 4],
}

impl Axis {
    pub fn open(count: usize) -> Self {
        Self { count, period: None }
    }

    #[inline(always)]
    pub fn stencil<T: Real>(self, continuity: u8, place: T) -> Stencil<T> {
        let at = place.value().clamp(-FARTHEST, FARTHEST) + SNAP;
        let left = at as i64 - i64::from(at < (at as i64) as f64);
        let mut t = place - left as f64;
        if !(SNAP..1.0).contains(&t.value()) {
            t = t - t.value();
        }
        let (weights, nearest) = (taps(continuity, t), left + i64::from(t.value() >= 0.5));
        if left >= 1 && left + 2 < self.period.unwrap_or(self.count) as i64 {
            let left = left as usize;
            return Stencil {
                nearest: nearest as usize,
                nodes: [left - 1, left, left + 1, left + 2],
                weights,
            };
        }
        self.near_an_end(left - 1, nearest, weights)
    }

    /// The node that `index` stands for, if there is one.
    pub fn node(self, index: i64) -> Option<usize> {
        match self.period {
            _ if (0..self.count as i64).contains(&index) => Some(index as usize),
            period => period.map(|period| index.rem_euclid(period as i64) as usize),
        }
    }

    #[inline(never)]
    fn near_an_end<T: Real>(self, first: i64, nearest: i64, taps: [T; 4]) -> Stencil<T> {
        let last = self.count as i64 - 1;
        if self.period.is_some() {
            let node = |index| self.node(index).unwrap_or(0);
            return Stencil {
                nearest: node(nearest),
                nodes: [0, 1, 2, 3].map(|tap| node(first + tap)),
                weights: taps,
            };
        }
        let start = first.min(last - 3).max(0);
        let mut weights = [T::constant(0.0); 4];
        for (index, tap) in (first..).zip(taps) {
            let end = index.clamp(0, last);
            let (inward, out) = ((end - index).signum(), (end - index).abs());
            let slope = if last >= 1 { out as f64 } else { 0.0 };
            let bow = if last >= 2 { [0.0, 1.0, 3.0][out.min(2) as usize] } else { 0.0 };
            for (step, share) in (0..).zip([1.0 + slope + bow, -slope - 2.0 * bow, bow]) {
                if share != 0.0 {
                    let weight = &mut weights[(end + step * inward - start) as usize];
                    *weight = *weight + tap * share;
                }
            }
        }
        let nodes = [0, 1, 2, 3].map(|tap| (start + tap).min(last) as usize);
        Stencil { nearest: nearest.clamp(0, last) as usize, nodes, weights }
    }
}

impl Stencil<f64> {
    /// The same, but on a node it reads no other: fewer tiles are needed, and no hole gets in the way.
    #[inline(always)]
    pub fn narrowed(self) -> Self {
        let is_on_node = (0..4).all(|tap| self.weights[tap] == 0.0 || self.nodes[tap] == self.nearest);
        if is_on_node { Self { nodes: [self.nearest; 4], ..self } } else { self }
    }
}

impl<T: Real> Stencil<T> {
    /// The value from those at `nearest` and at `nodes`.
    #[inline(always)]
    pub fn blend(&self, nearest: T, [a, b, c, d]: [T; 4]) -> T {
        let w = self.weights;
        nearest
            + ((w[0] * (a - nearest) + w[1] * (b - nearest)) + (w[2] * (c - nearest) + w[3] * (d - nearest)))
    }

    /// The value from those that `node` gives.
    #[inline(always)]
    pub fn apply(&self, mut node: impl FnMut(usize) -> T) -> T {
        let [a, b, c, d] = self.nodes;
        self.blend(node(self.nearest), [node(a), node(b), node(c), node(d)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(axis: Axis, place: f64, node: impl Fn(f64) -> f64) -> f64 {
        axis.stencil(1, place).apply(|index| node(index as f64))
    }

    #[test]
    fn lines_are_exact_everywhere_and_parabolas_to_the_outer_edge() {
        let (line, parabola) = (|x| 3.0 * x - 2.0, |x| 2.0 * x * x - 7.0 * x + 1.0);
        for count in 2..8 {
            for place in (-100..150).map(|tenths| f64::from(tenths) / 10.0) {
                assert!((curve(Axis::open(count), place, line) - line(place)).abs() < 1e-12);
                if count > 2 && (-0.5..=count as f64 - 0.5).contains(&place) {
                    assert!((curve(Axis::open(count), place, parabola) - parabola(place)).abs() < 1e-12);
                }
            }
        }
        assert_eq!(curve(Axis::open(1), -3.7, line), -2.0);
    }

    #[test]
    fn a_place_rounded_off_a_node_gives_its_bits() {
        for index in 0..6 {
            for off in [-1e-8, 0.0, 1e-8] {
                let place = f64::from(index);
                assert_eq!(curve(Axis::open(6), place + off, f64::exp), place.exp());
            }
        }
    }

    #[test]
    fn a_round_axis_has_no_ends() {
        let wave = |x: f64| (x * std::f64::consts::TAU / 12.0).sin();
        for count in [12, 13] {
            for place in [-0.4, 0.3, 10.6, 11.5, 12.2] {
                let endless = curve(Axis::open(100), place + 24.0, wave);
                assert!((curve(Axis { count, period: Some(12) }, place, wave) - endless).abs() < 1e-12);
            }
        }
    }
}

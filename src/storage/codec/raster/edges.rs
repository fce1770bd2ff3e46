//! Predictions for nodes that lack some neighbours, beside a hole or the tile's edge.
//!
//! The missing ones are put on the plane, or on curved ground the quadric, that best fits the
//! others, weighted by distance⁻⁴. That is linear in the others, so it only changes their weights.

use std::array::from_fn;

use super::level::{CodingLevel, Pass, TAPS};

/// The same few patterns recur all along an edge. A prime, since they are found by their remainder.
const PATTERNS_KEPT: usize = 59;
const MAX_DOUBT: f64 = 4.0;
/// The stiffness of the terms 1, x, y, x², xy and y², which holds each at 0 where the neighbours
/// tell nothing of it.
const PLANE: [f64; 3] = [0.0, 1e-4, 1e-4];
const QUADRIC: [f64; 6] = [0.0, 1e-6, 1e-6, 1e-4, 1e-4, 1e-4];

#[derive(Clone, Copy)]
struct Pattern {
    /// A bit for each neighbour.
    present: u32,
    weights: [f64; TAPS],
    /// The factor on the expected residual.
    doubt: f32,
}

pub(super) struct Edges<'a> {
    pass: &'a Pass,
    weights: &'a [f64; TAPS],
    is_curved: bool,
    patterns: [Option<Pattern>; PATTERNS_KEPT],
}

impl<'a> Edges<'a> {
    pub fn new(pass: &'a Pass, weights: &'a [f64; TAPS], is_curved: bool) -> Self {
        Self { pass, weights, is_curved, patterns: [None; PATTERNS_KEPT] }
    }

    /// The prediction and the factor on its expected residual, unless the node has no neighbour at all.
    #[cold]
    #[inline(never)]
    pub fn predict(&mut self, level: &CodingLevel, index: usize) -> Option<(f64, f32)> {
        let (mut codes, mut present) = ([0.0; TAPS], 0);
        for (tap, kept) in codes.iter_mut().enumerate() {
            let code = level.codes[self.pass.neighbor(index, tap)];
            present |= u32::from(!code.is_nan()) << tap;
            *kept = if code.is_nan() { 0.0 } else { code };
        }
        if present == 0 {
            return None;
        }
        let slot = &mut self.patterns[present as usize % PATTERNS_KEPT];
        slot.take_if(|pattern| pattern.present != present);
        let pattern = slot.get_or_insert_with(|| match self.is_curved {
            true => Pattern::new(present, self.pass, self.weights, QUADRIC),
            false => Pattern::new(present, self.pass, self.weights, PLANE),
        });
        let mut sums = [0.0; 2];
        for (codes, weights) in codes.as_chunks::<2>().0.iter().zip(pattern.weights.as_chunks::<2>().0) {
            sums = [sums[0] + codes[0] * weights[0], sums[1] + codes[1] * weights[1]];
        }
        Some((sums[0] + sums[1], pattern.doubt))
    }
}

impl Pattern {
    /// With terms p, nearness n and weights w: solves (Σ n p pᵀ + stiffness · Σ n) c = Σ w p, the
    /// left summed over the neighbours present and the right over those missing. Each that is
    /// present then gains the weight n · cᵀp.
    fn new<const N: usize>(present: u32, pass: &Pass, weights: &[f64; TAPS], stiffness: [f64; N]) -> Self {
        let is_present = |tap: usize| present >> tap & 1 == 1;
        let places = pass.neighbors.map(|(right, down)| (right as f64, down as f64));
        let nearness = places.map(|(x, y)| 1.0 / ((x * x + y * y) * (x * x + y * y)));
        let terms = places.map(|(x, y)| [1.0, x, y, x * x, x * y, y * y]);
        let (mut matrix, mut lost) = ([[0.0; N]; N], [0.0; N]);
        for (tap, terms) in terms.iter().enumerate() {
            let (near, weight) = if is_present(tap) { (nearness[tap], 0.0) } else { (0.0, weights[tap]) };
            for i in 0..N {
                matrix[i] = from_fn(|j| matrix[i][j] + near * terms[i] * terms[j]);
                lost[i] += weight * terms[i];
            }
        }
        let near = matrix[0][0];
        (0..N).for_each(|i| matrix[i][i] += stiffness[i] * near);
        // Gauss and Jordan's elimination. The matrix is positive definite, so it needs no pivoting.
        for pivot in 0..N {
            let scale = 1.0 / matrix[pivot][pivot];
            (matrix[pivot], lost[pivot]) = (matrix[pivot].map(|entry| entry * scale), lost[pivot] * scale);
            for i in (0..N).filter(|&i| i != pivot) {
                let factor = matrix[i][pivot];
                matrix[i] = from_fn(|j| matrix[i][j] - factor * matrix[pivot][j]);
                lost[i] -= factor * lost[pivot];
            }
        }
        let gain = |tap: usize| nearness[tap] * (0..N).fold(0.0, |sum, i| sum + lost[i] * terms[tap][i]);
        Self {
            present,
            weights: from_fn(|tap| if is_present(tap) { weights[tap] + gain(tap) } else { 0.0 }),
            doubt: (2.0 * nearness.iter().sum::<f64>() / near - 1.0).min(MAX_DOUBT) as f32,
        }
    }
}

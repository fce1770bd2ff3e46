//! Values at the nodes of a full grid in any dimension, joined by the four-tap filter along each axis.

use serde::{Deserialize, Serialize};

use super::blend::MAX_CONTINUITY;
use super::real::Real;
use super::stencil::{Axis, Stencil};
use super::{Formula, MAX_DIMENSIONS};

/// Node (i, j, …) stands at (i · spacing₀, j · spacing₁, …).
#[derive(Serialize, Deserialize)]
pub(crate) struct NodeLattice {
    pub continuity: u8,
    pub shape: Vec<usize>,
    pub spacing: Vec<f64>,
    /// The first axis runs fastest.
    pub values: Vec<f64>,
}

/// Filters `values` along the last axis, after all the others.
fn filter<T: Real>(values: &[f64], shape: &[usize], stencils: &[Stencil<T>]) -> T {
    let Some((count, inner)) = shape.split_last() else { return T::constant(values[0]) };
    let (stencil, size) = (&stencils[inner.len()], values.len() / count);
    let slices = stencil.nodes.map(|node| filter(&values[node * size..][..size], inner, stencils));
    let nearest = stencil.nodes.iter().position(|&node| node == stencil.nearest).unwrap_or(0);
    stencil.blend(slices[nearest], slices)
}

impl Formula for NodeLattice {
    fn at<T: Real>(&self, place: &[T]) -> T {
        let mut stencils =
            [Stencil { nearest: 0, nodes: [0; 4], weights: [T::constant(0.0); 4] }; MAX_DIMENSIONS];
        for (axis, (&count, &spacing)) in self.shape.iter().zip(&self.spacing).enumerate() {
            stencils[axis] = Axis::open(count).stencil(self.continuity, place[axis] / spacing);
        }
        filter(&self.values, &self.shape, &stencils)
    }

    fn terms(&self) -> u64 {
        1 << (2 * self.shape.len())
    }

    fn coefficients(&self) -> u64 {
        self.values.len() as u64
    }

    fn is_valid(&self, dimensions: usize) -> bool {
        let nodes = self.shape.iter().try_fold(1usize, |nodes, &count| nodes.checked_mul(count));
        self.continuity <= MAX_CONTINUITY
            && [self.shape.len(), self.spacing.len()] == [dimensions; 2]
            && !self.values.is_empty()
            && nodes == Some(self.values.len())
            && self.spacing.iter().all(|spacing| spacing.is_normal())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::real::Jet;

    fn sampled(continuity: u8, shape: &[usize], mut f: impl FnMut(&[f64]) -> f64) -> NodeLattice {
        let spacing: Vec<f64> = (1..=shape.len()).map(|axis| axis as f64 / 2.0).collect();
        let value = |mut node: usize| {
            let mut place = spacing.clone();
            for (x, count) in place.iter_mut().zip(shape) {
                *x *= (node % count) as f64;
                node /= count;
            }
            f(&place)
        };
        let values = (0..shape.iter().product()).map(value).collect();
        NodeLattice { continuity, shape: shape.to_vec(), spacing, values }
    }

    #[test]
    fn quadratics_are_exact_in_every_dimension() {
        let mut random = fastrand::Rng::with_seed(1);
        let f = |p: &[f64]| p.iter().zip(1..).map(|(x, k)| f64::from(k) * x * (p[0] - x + 1.0)).sum::<f64>();
        for dimensions in 1..=MAX_DIMENSIONS {
            let lattice = sampled(random.u8(..=MAX_CONTINUITY), &[6, 3, 4, 5, 3, 3][..dimensions], f);
            assert!(lattice.is_valid(dimensions));
            for _ in 0..20 {
                let sides = lattice.shape.iter().zip(&lattice.spacing);
                let place: Vec<f64> =
                    sides.map(|(&count, h)| random.f64() * h * (count - 1) as f64).collect();
                assert!((lattice.at(&place) - f(&place)).abs() < 1e-10);
            }
        }
    }

    #[test]
    fn curvature_is_continuous_across_nodes_from_a_continuity_of_one() {
        for continuity in 0..=MAX_CONTINUITY {
            let mut random = fastrand::Rng::with_seed(2);
            let lattice = sampled(continuity, &[7], |_| random.f64());
            let jumps = (0..7).map(|node| {
                let [left, right] = [-1e-6, 1e-6]
                    .map(|off| lattice.at(&[Jet::<1>::variable(f64::from(node) / 2.0 + off, 0)]));
                assert!((left.gradient[0] - right.gradient[0]).abs() < 1e-3);
                (left.hessian[0][0] - right.hessian[0][0]).abs()
            });
            assert_eq!(jumps.fold(0.0, f64::max) < 1e-2, continuity > 0);
        }
    }
}

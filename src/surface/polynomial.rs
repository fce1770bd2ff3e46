//! A polynomial at every node of a lattice, blended by the weights of [`super::blend`]
//! (Jancaitis and Junkins, 1973).

use serde::{Deserialize, Serialize};

use super::axis::Axis;
use super::blend::MAX_CONTINUITY;
use super::real::Real;
use super::{Formula, MAX_DIMENSIONS};

pub(crate) const MAX_DEGREE: u8 = 5;

/// The number of monomials of total degree up to `degree`.
pub(crate) fn term_count(dimensions: usize, degree: u8) -> usize {
    (1..=usize::from(degree)).fold(1, |count, k| count * (dimensions + k) / k)
}

/// The powers of each monomial, in the order in which Horner's rule takes them: the last axis's
/// highest power first, and within each power the same for the axes before it.
pub(crate) fn stored_powers(dimensions: usize, degree: u8) -> Vec<[u8; MAX_DIMENSIONS]> {
    let Some(axis) = dimensions.checked_sub(1) else { return vec![[0; MAX_DIMENSIONS]] };
    let with = |power: u8| {
        stored_powers(axis, degree - power).into_iter().map(move |mut powers| {
            powers[axis] = power;
            powers
        })
    };
    (0..=degree).rev().flat_map(with).collect()
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Quilt {
    pub axes: Vec<Axis>,
    pub degree: u8,
    pub continuity: u8,
    /// Node after node, the first axis running fastest; within a node, as in [`stored_powers`].
    /// The variables are the offsets from the node, in the units of [`Axis::node`].
    pub coefficients: Vec<f64>,
}

impl Quilt {
    /// Blends along the axes below `axes`; `node` and `offsets` are settled for the others.
    fn blend<T: Real>(&self, place: &[T], axes: usize, node: usize, offsets: &mut [T], terms: usize) -> T {
        let Some(axis) = axes.checked_sub(1) else {
            return horner(offsets, self.degree, &mut self.coefficients[node * terms..][..terms].iter());
        };
        let along = &self.axes[axis];
        along.blend(self.continuity, place[axis]).fold(T::constant(0.0), |sum, (index, weight)| {
            let (position, unit) = along.node(index);
            offsets[axis] = (place[axis] - position) / unit;
            sum + weight * self.blend(place, axis, node * along.count() + index, offsets, terms)
        })
    }
}

fn horner<T: Real>(offsets: &[T], degree: u8, coefficients: &mut std::slice::Iter<f64>) -> T {
    let zero = T::constant(0.0);
    match *offsets {
        [] => zero,
        [x] => coefficients.take(usize::from(degree) + 1).fold(zero, |sum, &c| sum * x + c),
        [.., last] => {
            let rest = &offsets[..offsets.len() - 1];
            (0..=degree).fold(zero, |sum, left| sum * last + horner(rest, left, coefficients))
        }
    }
}

impl Formula for Quilt {
    fn at<T: Real>(&self, place: &[T]) -> T {
        let mut offsets = [T::constant(0.0); MAX_DIMENSIONS];
        self.blend(place, place.len(), 0, &mut offsets[..place.len()], term_count(place.len(), self.degree))
    }

    fn terms(&self) -> u64 {
        (term_count(self.axes.len(), self.degree) as u64)
            << self.axes.iter().filter(|axis| axis.count() > 1).count()
    }

    fn coefficients(&self) -> u64 {
        self.coefficients.len() as u64
    }

    fn is_valid(&self, dimensions: usize) -> bool {
        let expected = || {
            self.axes
                .iter()
                .try_fold(term_count(dimensions, self.degree), |total, axis| total.checked_mul(axis.count()))
        };
        self.axes.len() == dimensions
            && self.axes.iter().all(Axis::is_valid)
            && self.degree <= MAX_DEGREE
            && self.continuity <= MAX_CONTINUITY
            && expected() == Some(self.coefficients.len())
    }
}

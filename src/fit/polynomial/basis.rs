//! Monomials, and least squares in them by the normal equations.

use crate::fit::input::Samples;
use crate::surface::MAX_DIMENSIONS;
use crate::surface::polynomial::stored_powers;

/// A term is determined if this part of its squared size is not explained by the terms before it.
/// Below it, normal equations keep fewer than six digits.
const LEAST_PIVOT: f64 = 1e-10;

/// An axis this much narrower than the widest is rounding, and no term may depend on it.
const LEAST_WIDTH: f64 = 1e-9;

type Powers = [u8; MAX_DIMENSIONS];

/// Monomials from low degree to high. With any one, it holds all that divide it, so the polynomials
/// that it spans are the same about every node.
pub(super) struct Basis {
    /// Each monomial after the constant is an earlier one times one variable.
    products: Vec<(usize, usize)>,
    /// The index of each term in a stored node.
    pub slots: Vec<usize>,
    /// The highest degree of which it has every monomial.
    pub full_degree: u8,
}

impl Basis {
    /// The monomials up to `degree` that the points, taken all together, determine.
    pub fn determined(samples: &Samples, degree: u8) -> Self {
        let bounds = samples.bounds();
        let (low, high) = bounds.split_at(samples.dimensions);
        let widest = low.iter().zip(high).fold(0.0, |most, (low, high)| f64::max(most, high - low));
        let has_width = |axis: usize| high[axis] - low[axis] > LEAST_WIDTH * widest;
        let wide = Self::of(samples.dimensions, degree, |powers| {
            (0..low.len()).all(|a| powers[a] == 0 || has_width(a))
        });

        let (mut normal, mut terms) = (Normal::new(wide.len()), vec![0.0; wide.len()]);
        for point in 0..samples.len() {
            wide.fill(&mut terms, |axis| {
                (samples.point(point)[axis] - low[axis].midpoint(high[axis])) / widest
            });
            normal.add(&terms, 1.0);
        }
        let factor = normal.factor();
        let stored = stored_powers(samples.dimensions, degree);
        let kept: Vec<Powers> =
            (0..wide.len()).filter(|&t| factor.determines(t)).map(|t| stored[wide.slots[t]]).collect();
        Self::of(samples.dimensions, degree, |powers| kept.contains(powers))
    }

    fn of(dimensions: usize, degree: u8, allowed: impl Fn(&Powers) -> bool) -> Self {
        let mut graded: Vec<(usize, Powers)> =
            stored_powers(dimensions, degree).into_iter().enumerate().collect();
        graded.sort_by_key(|(_, powers)| (powers.iter().sum::<u8>(), std::cmp::Reverse(*powers)));
        let mut basis = Self { products: Vec::new(), slots: vec![graded[0].0], full_degree: degree };
        let mut held = vec![graded[0].1];
        for &(slot, powers) in &graded[1..] {
            let divisor = |axis: usize| {
                let mut lower = powers;
                lower[axis] -= 1;
                held.iter().position(|other| *other == lower).map(|term| (term, axis))
            };
            let divisors: Option<Vec<_>> =
                (0..dimensions).filter(|&axis| powers[axis] > 0).map(divisor).collect();
            match divisors.filter(|_| allowed(&powers)) {
                Some(divisors) => {
                    basis.products.push(divisors[0]);
                    basis.slots.push(slot);
                    held.push(powers);
                }
                None => basis.full_degree = basis.full_degree.min(powers.iter().sum::<u8>() - 1),
            }
        }
        basis
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// The value of each monomial, given that of each variable.
    #[inline(always)]
    pub fn fill(&self, terms: &mut [f64], variable: impl Fn(usize) -> f64) {
        terms[0] = 1.0;
        for (index, &(earlier, axis)) in self.products.iter().enumerate() {
            terms[index + 1] = terms[earlier] * variable(axis);
        }
    }
}

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Σ w φ φᵀ, as the rows of its lower triangle.
#[derive(Clone)]
pub(super) struct Normal {
    size: usize,
    lower: Vec<f64>,
}

#[inline(always)]
fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Normal {
    pub fn new(size: usize) -> Self {
        Self { size, lower: vec![0.0; row_start(size)] }
    }

    #[inline(always)]
    pub fn add(&mut self, terms: &[f64], weight: f64) {
        for (row, term) in terms.iter().enumerate() {
            let scale = weight * term;
            self.lower[row_start(row)..][..=row]
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, other)| *sum += scale * other);
        }
    }

    pub fn add_to_diagonal(&mut self, amount: f64) {
        (0..self.size).for_each(|row| self.lower[row_start(row) + row] += amount);
    }

    /// Cholesky's factor, passing over the terms that are not determined.
    pub fn factor(self) -> CholeskyRows {
        let Self { size, mut lower } = self;
        for row in 0..size {
            let (above, entries) = lower.split_at_mut(row_start(row));
            for column in 0..row {
                let other = &above[row_start(column)..][..=column];
                entries[column] = (entries[column] - dot(&entries[..column], other)) * other[column];
            }
            let pivot = entries[row] - dot(&entries[..row], &entries[..row]);
            entries[row] = if pivot > LEAST_PIVOT * entries[row] { 1.0 / pivot.sqrt() } else { 0.0 };
        }
        CholeskyRows(lower)
    }
}

/// The rows of L, with reciprocals on the diagonal: 0 for a term that is not determined.
pub(super) struct CholeskyRows(Vec<f64>);

impl CholeskyRows {
    pub fn determines(&self, term: usize) -> bool {
        self.0[row_start(term) + term] > 0.0
    }

    /// Replaces b by L⁻¹ b, whose squared length is bᵀ M⁻¹ b.
    pub fn forward(&self, right: &mut [f64]) {
        for row in 0..right.len() {
            let entries = &self.0[row_start(row)..][..=row];
            right[row] = (right[row] - dot(&right[..row], entries)) * entries[row];
        }
    }

    /// Replaces b by M⁻¹ b. Terms that are not determined come out as 0.
    pub fn solve(&self, right: &mut [f64]) {
        self.forward(right);
        for row in (0..right.len()).rev() {
            let entries = &self.0[row_start(row)..][..=row];
            right[row] *= entries[row];
            let found = right[row];
            right[..row].iter_mut().zip(entries).for_each(|(slot, entry)| *slot -= entry * found);
        }
    }
}

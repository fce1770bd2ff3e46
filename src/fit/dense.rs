//! Large dense solves. They are faer's, and run on the current rayon pool.

use faer::linalg::solvers::{Llt, Solve};
use faer::{Mat, Side};
use rayon::prelude::*;

/// Fills a square matrix, a column to a thread.
pub(crate) fn matrix(size: usize, entry: impl Fn(usize, usize) -> f64 + Sync) -> Mat<f64> {
    let mut matrix = Mat::zeros(size, size);
    matrix.par_col_iter_mut().enumerate().for_each(|(column, entries)| {
        entries.iter_mut().enumerate().for_each(|(row, slot)| *slot = entry(row, column));
    });
    matrix
}

/// The factors of a symmetric positive definite matrix.
pub(crate) struct Cholesky(Llt<f64>);

impl Cholesky {
    /// Reads the lower triangle. `None` if the matrix is not positive definite to rounding.
    pub fn new(matrix: &Mat<f64>) -> Option<Self> {
        matrix.llt(Side::Lower).ok().map(Self)
    }

    pub fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut column = Mat::from_fn(right.len(), 1, |row, _| right[row]);
        self.0.solve_in_place(column.as_mut());
        column.col_as_slice(0).to_vec()
    }

    /// L⁻¹, so that the matrix's inverse is L⁻ᵀ L⁻¹.
    pub fn inverse_factor(&self) -> Mat<f64> {
        let size = self.0.L().nrows();
        let mut inverse = Mat::zeros(size, size);
        faer::linalg::triangular_inverse::invert_lower_triangular(
            inverse.as_mut(),
            self.0.L(),
            faer::get_global_parallelism(),
        );
        inverse
    }
}

//! Arthur's own kernel, by minimum-norm least squares.
//!
//! With f(x) = (1, x, |x|²), the kernel is φ(x, y) = f(x)ᵀ M f(y) for a small matrix M, so K = F M Fᵀ
//! has rank N + 2 at most. Write the weighted F as U S Vᵀ: then K = U B Uᵀ with B = S Vᵀ M V S, and
//! the pseudo-inverse needs only matrices of that small size, however many points there are.

use nalgebra::{DMatrix, DVector};

use super::{Radial, diameter, middle};
use crate::error::Warning;
use crate::fit::input::Samples;
use crate::fit::method::Method;
use crate::fit::{Fitted, LeftOut};
use crate::surface::radial::RadialSum;

/// Eigenvalues below this part of the largest are rounding, and count as 0.
const NEGLIGIBLE: f64 = 1e-12;

/// A point with more leverage than this is fitted exactly, and the short cut to its residual is 0/0.
const MAX_LEVERAGE: f64 = 1.0 - 1e-6;

pub(super) fn fit(method: &Radial, samples: &Samples) -> Vec<Fitted> {
    let (centre, unit, size) = (middle(samples), diameter(samples), samples.dimensions + 2);
    let range = method.range.unwrap_or(2.0 * unit);
    let terms = |point: usize| {
        let offsets = samples.point(point).iter().zip(&centre).map(|(x, c)| (x - c) / unit);
        let square = offsets.clone().map(|u| u * u).sum();
        DVector::from_iterator(size, [1.0].into_iter().chain(offsets).chain([square]))
    };
    let mut gram = DMatrix::zeros(size, size);
    for point in 0..samples.len() {
        let terms = terms(point);
        gram.ger(1.0 / samples.variance(point), &terms, &terms, 1.0);
    }
    let (solver, rank) = solver(gram, (unit / range).powi(2), method.smoothing);

    let fit_field = |values: &Vec<f64>| {
        let moment = |point: usize| terms(point) * (values[point] / samples.variance(point));
        let found = &solver * (0..samples.len()).fold(DVector::zeros(size), |sum, point| sum + moment(point));
        let residual = |point: usize| {
            let terms = terms(point);
            let leverage = terms.dot(&(&solver * &terms)) / samples.variance(point);
            if leverage < MAX_LEVERAGE {
                (values[point] - terms.dot(&found)) / (1.0 - leverage)
            } else {
                f64::NAN
            }
        };
        let message = format!(
            "paraboloids add up to one paraboloid, which cannot pass through more than {rank} of these points: this is \
             the one that fits them best. The kernel `cone` passes through them all"
        );
        Fitted {
            method: Method::Radial(Radial { range: Some(range), ..*method }),
            surface: Box::new(RadialSum::Gathered {
                centre: centre.clone(),
                constant: found[0],
                slope: (1..size - 1).map(|axis| found[axis] / unit).collect(),
                curvature: found[size - 1] / (unit * unit),
            }),
            left_out: LeftOut::Residuals((0..samples.len()).map(residual).collect()),
            warnings: Vec::from_iter(
                (samples.len() > rank).then(|| Warning::new("not-interpolating", message)),
            ),
        }
    };
    samples.fields.iter().map(fit_field).collect()
}

/// The matrix that takes Fᵀ W z to the coefficients of f, and the rank of K.
fn solver(gram: DMatrix<f64>, inverse_square_range: f64, smoothing: f64) -> (DMatrix<f64>, usize) {
    let size = gram.nrows();
    let gram = gram.symmetric_eigen();
    let kept: Vec<usize> =
        (0..size).filter(|&i| gram.eigenvalues[i] > NEGLIGIBLE * gram.eigenvalues.max()).collect();
    let scaled = |power: f64| {
        DMatrix::from_fn(size, kept.len(), |row, k| {
            gram.eigenvectors[(row, kept[k])] * gram.eigenvalues[kept[k]].powf(power)
        })
    };
    let (root, inverse_root) = (scaled(0.5), scaled(-0.5));
    if kept.len() == size && smoothing == 0.0 {
        // Plain least squares, whatever the range; a long one would only lose digits below.
        return (&inverse_root * inverse_root.transpose(), size);
    }

    // 1 − |x − y|²/a² = 1 + (2 x·y − |x|² − |y|²)/a²
    let mut form = DMatrix::from_diagonal_element(size, size, 2.0 * inverse_square_range);
    (form[(0, 0)], form[(size - 1, size - 1)]) = (1.0, 0.0);
    (form[(0, size - 1)], form[(size - 1, 0)]) = (-inverse_square_range, -inverse_square_range);
    let mut core = (root.transpose() * &form * &root).symmetric_eigen();
    let floor = NEGLIGIBLE * core.eigenvalues.amax();
    let rank = core.eigenvalues.iter().filter(|value| value.abs() > floor).count();
    // B is indefinite, so smoothing moves each eigenvalue away from 0.
    core.eigenvalues.apply(|value| {
        *value = if value.abs() > floor { 1.0 / (*value + smoothing.copysign(*value)) } else { 0.0 }
    });
    (form * root * core.recompose() * inverse_root.transpose(), rank)
}

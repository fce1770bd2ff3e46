use nalgebra::{DMatrix, DVector};
use serde_json::json;

use super::*;
use crate::error::ErrorKind;
use crate::fit::testing::*;

type PlainKernel = fn(f64) -> f64;

const KERNELS: [(&str, PlainKernel); 4] = [
    ("cone", |q| (1.0 - q).max(0.0).powi(2)),
    ("wendland", |q| (1.0 - q).max(0.0).powi(4) * (1.0 + 4.0 * q)),
    ("gaussian", |q| (-q * q).exp()),
    ("multiquadric", |q| (1.0 + q * q).sqrt()),
];

/// Σ k φ, with k from the pseudo-inverse of the whole matrix.
fn oracle(spots: &[Vec<f64>], kernel: impl Fn(f64) -> f64, ridge: f64) -> impl Fn(&[f64]) -> f64 {
    let between = move |a: &[f64], b: &[f64]| kernel(squared_distance(a, b).sqrt());
    let size = spots.len();
    let matrix =
        DMatrix::from_fn(size, size, |i, j| between(&spots[i], &spots[j]) + ridge * f64::from(i == j));
    let mut eigen = matrix.symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = if value.abs() > 1e-11 { 1.0 / *value } else { 0.0 });
    let weights = eigen.recompose() * DVector::from_iterator(size, spots.iter().map(|spot| wave(spot)));
    move |place| spots.iter().zip(&weights).map(|(spot, weight)| weight * between(spot, place)).sum()
}

#[test]
fn every_kernel_matches_a_plain_solve() {
    let spots = places(1, 2, 30);
    let input = Input::Points(sampled(&spots, wave));
    for (kernel, plain) in KERNELS {
        for smoothing in [0.0, 0.05] {
            let fitted = fit(
                json!({"type": "radial", "kernel": kernel, "range": 0.3, "smoothing": smoothing}),
                &input,
            );
            let expected = oracle(
                &spots,
                |r| plain(r / 0.3),
                if kernel == "multiquadric" { -smoothing } else { smoothing },
            );
            places(2, 2, 20)
                .iter()
                .for_each(|place| assert_near(fitted.surface.value(place), expected(place), 1e-7));
        }
    }
}

#[test]
fn default_ranges_pass_through_the_points_in_every_dimension() {
    for dimensions in 1..=6 {
        let (spots, asked) = (places(1, dimensions, 20 * dimensions), places(2, dimensions, 3));
        for (kernel, _) in KERNELS {
            let fitted =
                fit(json!({"type": "radial", "kernel": kernel}), &Input::Points(sampled(&spots, wave)));
            assert_eq!(fitted.warnings, [], "{kernel} in {dimensions}");
            spots.iter().for_each(|spot| assert_near(fitted.surface.value(spot), wave(spot), 1e-6));
            assert_derivatives(&*fitted.surface, if kernel == "cone" { &asked } else { &spots[..1] });
            assert_stored(&fitted, &asked);
        }
    }
}

#[test]
fn the_default_is_a_cone_of_twice_the_diameter() {
    let spots = places(1, 3, 50);
    let longest =
        spots.iter().flat_map(|a| spots.iter().map(|b| squared_distance(a, b).sqrt())).fold(0.0, f64::max);
    let fitted = fit(json!({"type": "radial"}), &Input::Points(sampled(&spots, wave)));
    assert_eq!(
        fitted.method,
        Method::Radial(Radial { kernel: RadialKernel::Cone, range: Some(2.0 * longest), smoothing: 0.0 })
    );
}

#[test]
fn fields_fitted_together_are_those_fitted_alone() {
    let spots = places(1, 2, 30);
    let (mut both, second) = (sampled(&spots, wave), sampled(&spots, |place| place[0].exp()));
    both.fields.push(second.fields[0].clone());
    for kernel in ["paraboloid", "gaussian"] {
        let method = json!({"type": "radial", "kernel": kernel});
        let together = try_fit(method.clone(), &Input::Points(both.clone())).unwrap();
        let alone = fit(method, &Input::Points(second.clone()));
        assert_eq!(together[1].surface.value(&[0.3, 0.6]), alone.surface.value(&[0.3, 0.6]));
    }
}

#[test]
fn paraboloids_are_the_minimum_norm_fit_and_pass_through_at_most_n_plus_two_points() {
    for (dimensions, count) in [(2, 1), (2, 2), (2, 3), (2, 4), (2, 5), (2, 30), (1, 9), (6, 5), (6, 20)] {
        let (spots, asked) = (places(1, dimensions, count), places(2, dimensions, 5));
        let fitted = fit(
            json!({"type": "radial", "kernel": "paraboloid", "range": 3}),
            &Input::Points(sampled(&spots, wave)),
        );
        let expected = oracle(&spots, |r| 1.0 - r * r / 9.0, 0.0);
        asked.iter().for_each(|place| assert_near(fitted.surface.value(place), expected(place), 1e-7));
        let passes = spots.iter().all(|spot| (fitted.surface.value(spot) - wave(spot)).abs() < 1e-8);
        assert_eq!(
            (passes, warns(&fitted, "not-interpolating")),
            (count <= dimensions + 2, count > dimensions + 2)
        );
        assert_derivatives(&*fitted.surface, &asked);
        assert_stored(&fitted, &asked);
    }
}

#[test]
fn a_paraboloid_is_reproduced_at_any_range() {
    let bowl = |p: &[f64]| 3.0 + 2.0 * p[0] - p[1] + 0.5 * (p[0] * p[0] + p[1] * p[1]);
    for range in [0.01, 1e6] {
        let method = json!({"type": "radial", "kernel": "paraboloid", "range": range});
        let fitted = fit(method, &Input::Points(sampled(&places(1, 2, 30), bowl)));
        assert_near(fitted.surface.value(&[2.0, -1.0]), bowl(&[2.0, -1.0]), 1e-10);
    }
}

#[test]
fn left_out_residuals_are_those_of_refitting() {
    for (kernel, smoothing) in
        [("cone", 0.0), ("wendland", 0.01), ("multiquadric", 0.01), ("paraboloid", 0.0)]
    {
        let method = json!({"type": "radial", "kernel": kernel, "smoothing": smoothing});
        // A paraboloid is a trend that no repeat can flatter, and so leaves out single points.
        let points: Vec<u32> = (0..if kernel == "paraboloid" { 24 } else { 27 }).collect();
        assert_left_out(method.clone(), &repeated_survey().select(&points));
        assert_repeatable(method, &Input::Points(repeated_survey()), &places(2, 2, 5));
    }
}

#[test]
fn repeated_collinear_and_lone_points_are_fitted() {
    let line: Vec<[f64; 3]> = (0..10).map(|i| [1.0, 2.0, 0.5].map(|v| v * f64::from(i))).collect();
    for kernel in ["paraboloid", "cone", "wendland", "gaussian", "multiquadric"] {
        let value = |input: &Input, place: [f64; 2]| {
            fit(json!({"type": "radial", "kernel": kernel}), input).surface.value(&place)
        };
        assert_near(value(&square_with_repeated_centre(0.0), [0.5, 0.5]), 10.0, 1e-7);
        assert_near(value(&square_with_repeated_centre(1e-9), [0.5, 0.5]), 10.0, 1e-7);
        assert_near(value(&table(&line), [4.0, 8.0]), 2.0, 1e-7);
        assert_near(value(&table(&line[3..4]), [3.0, 6.0]), 1.5, 1e-12);
        assert_near(value(&table(&line[3..5]), [3.0, 6.0]), 1.5, 1e-9);
    }
}

#[test]
fn a_kernel_too_flat_or_too_narrow_is_warned_of_or_refused() {
    let mut random = fastrand::Rng::with_seed(1);
    let input = Input::Points(sampled(&places(1, 2, 60), |_| random.f64()));
    let gaussian = |range: f64, smoothing: f64| {
        try_fit(
            json!({"type": "radial", "kernel": "gaussian", "range": range, "smoothing": smoothing}),
            &input,
        )
    };
    assert!(warns(&gaussian(0.001, 0.0).unwrap()[0], "range-too-short"));
    assert!(warns(&gaussian(0.45, 0.0).unwrap()[0], "ill-conditioned"));
    assert_refused(gaussian(100.0, 0.0), ErrorKind::Unusable, "`spline`");
    assert_eq!(gaussian(100.0, 0.1).unwrap()[0].warnings, []);
    let heavy = json!({"type": "radial", "kernel": "multiquadric", "smoothing": 1e6});
    assert_refused(try_fit(heavy, &input), ErrorKind::Unusable, "`smoothing` from 0 to");
}

#[test]
fn parameters_out_of_range_and_too_many_points_are_refused_before_any_work() {
    let check = |method: Radial, count: u64| {
        method.check(&Shape { dimensions: 2, count, is_raster: false }, &Limits::default())
    };
    assert_refused(
        check(Radial { range: Some(0.0), ..Radial::default() }, 9),
        ErrorKind::Invalid,
        "greater than 0",
    );
    assert_refused(
        check(Radial { smoothing: -1.0, ..Radial::default() }, 9),
        ErrorKind::Invalid,
        "0 or more",
    );
    assert_refused(
        check(Radial::default(), 200_000),
        ErrorKind::TooLarge,
        "use `spline` or `auto` (the limit --max-solve-points",
    );
}

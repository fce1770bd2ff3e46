use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use serde_json::{Value, json};

use super::*;
use crate::error::ErrorKind;
use crate::fit::input::{Grid, Samples};
use crate::fit::testing::*;
use crate::surface::grid_spline::kernel;
use crate::surface::{Formula, squared_distance};

fn plate() -> Value {
    json!({"type": "grid-spline"})
}

fn noisy(shape: &[usize], spacing: &[f64], noise: f64) -> Grid {
    let mut random = fastrand::Rng::with_seed(1);
    gridded(shape, spacing, |place| wave(place) + noise * 12_f64.sqrt() * (random.f64() - 0.5))
}

fn residuals(fitted: &Fitted, grid: &Grid) -> Vec<f64> {
    let samples = grid.samples();
    (0..samples.len()).map(|i| fitted.surface.value(samples.point(i)) - samples.fields[0][i]).collect()
}

/// The thin plate by one dense solve, in the data's own lengths.
fn oracle(samples: &Samples, smoothing: f64) -> impl Fn(&[f64]) -> f64 {
    let (count, size) = (samples.len(), samples.len() + samples.dimensions + 1);
    let row = move |place: &[f64]| {
        let kernels = (0..count).map(|i| kernel(place.len(), squared_distance(place, samples.point(i)))[0]);
        DVector::from_iterator(size, kernels.chain([1.0]).chain(place.iter().copied()))
    };
    let mut matrix = DMatrix::zeros(size, size);
    for i in 0..count {
        matrix.set_column(i, &row(samples.point(i)));
        matrix.set_row(i, &row(samples.point(i)).transpose());
    }
    (0..count).for_each(|i| matrix[(i, i)] += smoothing * samples.variance(i));
    let right = DVector::from_fn(size, |i, _| samples.fields[0].get(i).copied().unwrap_or(0.0));
    let weights = matrix.lu().solve(&right).unwrap();
    move |place| weights.dot(&row(place))
}

fn energy_matrix(energy: &Energy) -> DMatrix<f64> {
    let size = energy.shape.iter().product();
    let column =
        |node: usize| energy.apply(&(0..size).map(|other| f64::from(other == node)).collect::<Vec<_>>());
    DMatrix::from_iterator(size, size, (0..size).flat_map(column))
}

#[test]
fn the_energy_has_the_biharmonic_stencil_and_vanishes_on_planes_alone() {
    let energy = Energy::new(&gridded(&[5, 5], &[3.0, 3.0], wave));
    let matrix = energy_matrix(&energy);
    let row = |node: usize| matrix.row(node).iter().map(|entry| entry.round() as i32).collect::<Vec<_>>();
    assert_eq!(
        row(12),
        [[0, 0, 1, 0, 0], [0, 2, -8, 2, 0], [1, -8, 20, -8, 1], [0, 2, -8, 2, 0], [0, 0, 1, 0, 0]].concat()
    );
    assert_eq!(row(0), [[4, -4, 1, 0, 0], [-4, 2, 0, 0, 0], [1, 0, 0, 0, 0], [0; 5], [0; 5]].concat());
    for node in 0..25 {
        let mut entries = DVector::zeros(25);
        energy.row(node).into_iter().for_each(|(column, entry)| entries[column] += entry);
        assert!((entries - matrix.column(node)).amax() < 1e-12);
    }
    assert!(
        largest(&energy.apply(&gridded(&[5, 5], &[1.0, 1.0], |p| 3.0 + p[0] - 2.0 * p[1]).fields[0])) < 1e-12
    );
    let eigenvalues = matrix.symmetric_eigenvalues();
    assert!(
        eigenvalues.min() > -1e-12 && eigenvalues.iter().filter(|&&value| value > 1e-9).count() == 25 - 3
    );
}

#[test]
fn the_eigenvalues_of_energy_times_kernel_lie_between_four_and_the_stated_top() {
    for (shape, spacing) in [
        (&[5, 5][..], &[1.0, 1.0][..]),
        (&[12, 12], &[1.0, 1.0]),
        (&[14, 7], &[1.0, 9.0]),
        (&[5; 3], &[1.0; 3]),
    ] {
        let energy = Energy::new(&gridded(shape, spacing, wave));
        let nodes = gridded(shape, &energy.spacing, wave).samples();
        let between =
            |i: usize, j: usize| kernel(shape.len(), squared_distance(nodes.point(i), nodes.point(j)))[0];
        let mut root = energy_matrix(&energy).symmetric_eigen();
        root.eigenvalues.apply(|value| *value = if *value > 1e-9 { value.sqrt() } else { 0.0 });
        let root = root.recompose();
        let eigenvalues =
            (&root * DMatrix::from_fn(nodes.len(), nodes.len(), between) * &root).symmetric_eigenvalues();
        assert!(eigenvalues.max() <= energy.top_eigenvalue(), "{shape:?}");
        if spacing == [1.0, 1.0] {
            assert_eq!(energy.top_eigenvalue(), 8.0 * PI);
            assert_eq!(eigenvalues.iter().filter(|&&value| value >= 3.95).count(), nodes.len() - 3);
        }
    }
}

#[test]
fn it_is_the_thin_plate_of_a_dense_solve_with_smoothing_errors_and_holes() {
    let mut holed = noisy(&[12, 10], &[0.1, 0.12], 0.1);
    [0, 1, 12, 40, 41, 52, 53, 54, 66, 95, 119].into_iter().for_each(|node| holed.fields[0][node] = f64::NAN);
    let mut weighed = noisy(&[9, 8], &[0.1, 0.3], 0.1);
    weighed.variances = Some((0..72).map(|node| 0.2 + f64::from(node % 5)).collect());
    let mut gapped = noisy(&[12], &[0.1], 0.1);
    gapped.fields[0][4..7].fill(f64::NAN);
    let others = [
        noisy(&[2, 2], &[1.0, 1.0], 0.1),
        noisy(&[30], &[0.03], 0.1),
        noisy(&[5, 4, 6], &[0.2, 0.3, 0.2], 0.1),
    ];
    for grid in [holed, gapped, weighed].into_iter().chain(others) {
        let (samples, asked) = (grid.samples(), places(2, grid.shape.len(), 10));
        for smoothing in [0.0, 1e-3, 2.0] {
            let fitted =
                fit(json!({"type": "grid-spline", "smoothing": smoothing}), &Input::Grid(grid.clone()));
            let expected = oracle(&samples, smoothing);
            asked.iter().for_each(|place| assert_near(fitted.surface.value(place), expected(place), 1e-7));
            assert_derivatives(&*fitted.surface, &asked);
            assert_stored(&fitted, &asked);
            assert_eq!(fitted.warnings, []);
        }
    }
}

#[test]
fn the_table_of_a_large_grid_stands_in_for_the_whole_sum() {
    for (shape, spacing) in [(&[80, 55][..], &[0.0125, 0.02][..]), (&[17, 16, 15], &[0.07; 3])] {
        let grid = noisy(shape, spacing, 0.1);
        let fitted = fit(plate(), &Input::Grid(grid.clone()));
        let form: &GridPlate = (&*fitted.surface as &dyn std::any::Any).downcast_ref().unwrap();
        assert!(form.far.is_some() && (shape.len() == 3 || form.terms() < 500));
        let whole = GridPlate { far: None, ..form.clone() };
        for place in places(2, shape.len(), 100) {
            let place: Vec<f64> = place.iter().map(|x| 1.6 * x - 0.3).collect();
            assert_near(form.at(&place), whole.at(&place), 5e-5);
        }
        assert!(largest(&residuals(&fitted, &grid)) < 1e-8);
        assert_derivatives(form, &places(3, shape.len(), 3));
        assert_stored(&fitted, &places(3, shape.len(), 3));
    }
}

#[test]
fn each_iterate_is_orthogonal_to_planes_and_the_residual_falls_at_the_known_rate() {
    let grid = gridded(&[33, 33], &[1.0 / 32.0; 2], wave);
    for (iterations, residual) in [(20, 1e-4), (50, 4e-9)] {
        let fitted = fit(
            json!({"type": "grid-spline", "iterations": iterations, "relaxation": 0.069}),
            &Input::Grid(grid.clone()),
        );
        let found = rms(residuals(&fitted, &grid).into_iter());
        assert!(found < residual, "{found}");
    }
    let first = fit(json!({"type": "grid-spline", "iterations": 1}), &Input::Grid(grid.clone()));
    let form: &GridPlate = (&*first.surface as &dyn std::any::Any).downcast_ref().unwrap();
    let (energy, mut weights) = (Energy::new(&grid), form.weights.clone());
    weights
        .iter()
        .zip(energy.apply(&grid.fields[0]))
        .for_each(|(&found, bent)| assert_near(found, bent / (8.0 * PI), 1e-14));
    assert!(largest(&energy.remove_plane(&mut weights)) < 1e-15);
}

#[test]
fn stopping_early_is_a_weak_smoother_and_auto_smoothing_a_strong_one() {
    let (grid, truth) =
        (noisy(&[33, 33], &[1.0 / 32.0; 2], 0.1), gridded(&[33, 33], &[1.0 / 32.0; 2], wave).samples());
    let error = |method: Value| {
        let fitted = fit(method, &Input::Grid(grid.clone()));
        rms((0..truth.len()).map(|node| fitted.surface.value(truth.point(node)) - truth.fields[0][node]))
    };
    for iterations in [1, 2, 5, 20] {
        assert!(error(json!({"type": "grid-spline", "iterations": iterations})) > 0.07);
    }
    let auto = json!({"type": "grid-spline", "smoothing": "auto"});
    assert!(error(auto.clone()) < 0.025, "{}", error(auto.clone()));
    assert_repeatable(auto.clone(), &Input::Grid(grid), &places(2, 2, 5));

    let clean = gridded(&[33, 33], &[1.0 / 32.0; 2], wave);
    assert!(largest(&residuals(&fit(auto, &Input::Grid(clean.clone())), &clean)) < 1e-4);
}

#[test]
fn planes_and_constants_are_reproduced() {
    for rise in [0.0, 0.3] {
        let plane = |p: &[f64]| 1e6 + rise * (p[0] - 2.0 * p[1]);
        for method in [
            plate(),
            json!({"type": "grid-spline", "smoothing": "auto"}),
            json!({"type": "grid-spline", "iterations": 3}),
        ] {
            let fitted = fit(method, &Input::Grid(gridded(&[40, 35], &[30.0, 20.0], plane)));
            assert_near(fitted.surface.value(&[-50.0, 333.0]), plane(&[-50.0, 333.0]), 1e-7);
            assert_eq!(fitted.warnings, []);
        }
    }
}

#[test]
fn what_it_cannot_serve_is_refused_with_the_range_or_a_method_that_can() {
    let on = |shape: &[usize], spacing: &[f64]| Input::Grid(noisy(shape, spacing, 0.1));
    let with = |name: &str, value: Value| json!({"type": "grid-spline", name: value});
    let square = on(&[5, 5], &[1.0; 2]);
    assert_refused(try_fit(with("iterations", json!(0)), &square), ErrorKind::Invalid, "from 1 to 10000");
    assert_refused(
        try_fit(with("relaxation", json!(0.08)), &square),
        ErrorKind::Invalid,
        "less than 0.07958",
    );
    assert_refused(
        try_fit(with("relaxation", json!(0.069)), &on(&[5, 5], &[1.0, 20.0])),
        ErrorKind::Invalid,
        "diverges",
    );
    assert_refused(try_fit(with("smoothing", json!(-1)), &square), ErrorKind::Invalid, "0 or more");
    assert_refused(try_fit(plate(), &on(&[2; 4], &[1.0; 4])), ErrorKind::Unusable, "`lattice`");
    assert_refused(try_fit(plate(), &on(&[5, 1], &[1.0; 2])), ErrorKind::Unusable, "`spline`");
    assert_refused(try_fit(plate(), &on(&[50_000], &[1.0])), ErrorKind::Unusable, "`spline`");

    let holed = |hole: fn(&[f64]) -> bool| {
        Input::Grid(gridded(&[9, 9], &[1.0; 2], |p| if hole(p) { f64::NAN } else { 1.0 }))
    };
    assert_refused(try_fit(plate(), &holed(|p| p[0] != p[1])), ErrorKind::Unusable, "one line");
    let under = |input: &Input, limits: Limits| try_fit_under(plate(), input, &limits, &Progress::default());
    let few = Limits { max_solve_points: 10, ..Limits::default() };
    assert_refused(under(&holed(|p| p[0] < 2.0), few), ErrorKind::TooLarge, "`lattice`");
    assert_refused(
        under(&square, Limits { max_coefficients: 50, ..Limits::default() }),
        ErrorKind::TooLarge,
        "`lattice`",
    );
}

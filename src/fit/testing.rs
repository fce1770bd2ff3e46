//! Seeded data, and the properties that every method's tests ask of its surfaces.

use serde_json::Value;

use super::input::{Grid, Input, Samples, Shape};
use super::method::Method;
use super::{Context, Fitted, LeftOut};
use crate::error::{ErrorKind, Result};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::real::{Jet, Real};
use crate::surface::{MAX_DIMENSIONS, Surface};

/// Places in the unit cube.
pub(crate) fn places(seed: u64, dimensions: usize, count: usize) -> Vec<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| (0..dimensions).map(|_| random.f64()).collect()).collect()
}

/// A smooth function of any number of variables that no method reproduces.
pub(crate) fn wave(place: &[f64]) -> f64 {
    let phase: f64 = place.iter().enumerate().map(|(axis, x)| x * (3.0 - 0.9 * axis as f64)).sum();
    phase.sin() + place[0] * place[place.len() - 1] + 2.0
}

pub(crate) fn sampled(places: &[Vec<f64>], mut function: impl FnMut(&[f64]) -> f64) -> Samples {
    let values = places.iter().map(|place| function(place)).collect();
    Samples { dimensions: places[0].len(), coords: places.concat(), fields: vec![values], variances: None }
}

/// Rows of coordinates, each followed by its value.
pub(crate) fn table<const N: usize>(rows: &[[f64; N]]) -> Input {
    let coords = rows.iter().flat_map(|row| &row[..N - 1]).copied().collect();
    let values = rows.iter().map(|row| row[N - 1]).collect();
    Input::Points(Samples { dimensions: N - 1, coords, fields: vec![values], variances: None })
}

/// A unit square's corners at 10, and its centre twice, `apart` from each other, at 9 and 11.
pub(crate) fn square_with_repeated_centre(apart: f64) -> Input {
    table(&[
        [0., 0., 10.],
        [1., 0., 10.],
        [0., 1., 10.],
        [1., 1., 10.],
        [0.5, 0.5, 9.],
        [0.5 + apart, 0.5, 11.],
    ])
}

pub(crate) fn gridded(shape: &[usize], spacing: &[f64], function: impl FnMut(&[f64]) -> f64) -> Grid {
    let fields = vec![vec![0.0; shape.iter().product()]];
    let mut grid = Grid { shape: shape.to_vec(), spacing: spacing.to_vec(), fields, variances: None };
    grid.fields[0] = grid.samples().coords.chunks(shape.len()).map(function).collect();
    grid
}

/// Checks and fits as a job does, over the data's box and a tenth more on each side.
pub(crate) fn try_fit_under(
    method: Value,
    input: &Input,
    limits: &Limits,
    progress: &Progress,
) -> Result<Vec<Fitted>> {
    let method: Method = serde_json::from_value(method).unwrap();
    let samples = input.samples();
    let (dimensions, bounds) = (samples.dimensions, samples.bounds());
    let is_raster = matches!(input, Input::Grid(_));
    method.check(&Shape { dimensions, count: samples.len() as u64, is_raster }, limits)?;
    let widened =
        |end: usize| bounds[end] + (bounds[end] - bounds[(end + dimensions) % (2 * dimensions)]) / 10.0;
    let domain: Vec<f64> = (0..2 * dimensions).map(widened).collect();
    method.fit(
        input,
        &Context {
            domain: &domain,
            places: &samples.coords,
            is_shown: &|_| true,
            origin: 0.0,
            scale: 1.0,
            limits,
            progress,
        },
    )
}

pub(crate) fn try_fit(method: Value, input: &Input) -> Result<Vec<Fitted>> {
    try_fit_under(method, input, &Limits::default(), &Progress::default())
}

/// The first field.
#[track_caller]
pub(crate) fn fit(method: Value, input: &Input) -> Fitted {
    try_fit(method, input).unwrap().remove(0)
}

pub(crate) fn warns(fitted: &Fitted, code: &str) -> bool {
    fitted.warnings.iter().any(|warning| warning.code == code)
}

pub(crate) fn left_out(fitted: &Fitted) -> &[f64] {
    let LeftOut::Residuals(residuals) = &fitted.left_out else { panic!("the method gave no residuals") };
    residuals
}

pub(crate) fn rms(errors: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = errors.fold((0.0, 0.0), |(sum, count), error| (sum + error * error, count + 1.0));
    (sum / count).sqrt()
}

pub(crate) fn jet(surface: &dyn Surface, place: &[f64]) -> Jet<MAX_DIMENSIONS> {
    let variables: Vec<_> = place.iter().enumerate().map(|(axis, &x)| Jet::variable(x, axis)).collect();
    surface.full_jet(&variables)
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "found {found}, expected {expected} within {within}");
}

#[track_caller]
pub(crate) fn assert_refused<T>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.err().expect("it was not refused");
    assert!(error.kind() == kind && error.detail().contains(words), "{error:?} should say {words:?}");
}

/// The gradient is the central difference of the values, and the Hessian that of the gradients.
#[track_caller]
pub(crate) fn assert_derivatives(surface: &dyn Surface, places: &[Vec<f64>]) {
    const STEP: f64 = 1e-6;
    let agree = |found: f64, ends: [f64; 2]| {
        assert_near(found, (ends[1] - ends[0]) / (2.0 * STEP), 1e-4 * (1.0 + found.abs()))
    };
    for place in places {
        let here = jet(surface, place);
        assert_near(here.value(), surface.value(place), 1e-9 * (1.0 + here.value().abs()));
        for axis in 0..place.len() {
            let ends = [-STEP, STEP].map(|step| {
                let mut moved = place.clone();
                moved[axis] += step;
                jet(surface, &moved)
            });
            agree(here.gradient[axis], ends.map(|end| end.value));
            (0..place.len())
                .for_each(|other| agree(here.hessian[axis][other], ends.map(|end| end.gradient[other])));
        }
    }
}

/// The largest jumps in value, gradient and Hessian across a place, along the first axis.
pub(crate) fn jumps(surface: &dyn Surface, place: &[f64]) -> [f64; 3] {
    let [before, after] =
        [-1e-11, 1e-11].map(|step| jet(surface, &[&[place[0] + step], &place[1..]].concat()));
    let jump = after - before;
    let largest = |values: &[f64]| values.iter().fold(0.0, |most, value| f64::max(most, value.abs()));
    [jump.value.abs(), largest(&jump.gradient), largest(jump.hessian.as_flattened())]
}

/// Read back, the form gives the same bits. Damaged, it is refused or still answers.
#[track_caller]
pub(crate) fn assert_stored(fitted: &Fitted, places: &[Vec<f64>]) {
    let (bytes, dimensions) = (fitted.surface.to_bytes().unwrap(), places[0].len());
    let read = fitted.method.read(&bytes, dimensions).unwrap();
    for place in places {
        assert_eq!(read.value(place).to_bits(), fitted.surface.value(place).to_bits());
    }
    assert_refused(fitted.method.read(&bytes, dimensions + 1), ErrorKind::Damaged, "do not fit together");
    assert_refused(
        fitted.method.read(&bytes[..bytes.len() - 1], dimensions),
        ErrorKind::Damaged,
        "do not fit",
    );
    let mut random = fastrand::Rng::with_seed(3);
    for at in (0..bytes.len().min(64)).chain(bytes.len().saturating_sub(32)..bytes.len()) {
        for byte in [0, 1, 0xff, random.u8(..)] {
            let mut damaged = bytes.clone();
            damaged[at] = byte;
            if let Ok(read) = fitted.method.read(&damaged, dimensions) {
                std::hint::black_box((read.value(&places[0]), read.cost()));
            }
        }
    }
}

/// The resolved method, sent back on another number of threads, gives the same surface; and a fit
/// that is cancelled stops.
#[track_caller]
pub(crate) fn assert_repeatable(method: Value, input: &Input, places: &[Vec<f64>]) {
    let on_threads = |threads: usize, method: Value| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| try_fit(method, input).unwrap())
    };
    let first = on_threads(1, method.clone()).remove(0);
    let again = on_threads(3, serde_json::to_value(&first.method).unwrap()).remove(0);
    assert_eq!(again.method, first.method);
    places
        .iter()
        .for_each(|place| assert_near(again.surface.value(place), first.surface.value(place), 1e-10));

    let progress = Progress::default();
    progress.cancel();
    assert_refused(
        try_fit_under(method, input, &Limits::default(), &progress),
        ErrorKind::Cancelled,
        "cancelled",
    );
}

/// Each left-out residual is what a fit without that position gives.
#[track_caller]
pub(crate) fn assert_left_out(method: Value, samples: &Samples) {
    let fitted = fit(method, &Input::Points(samples.clone()));
    for (point, &residual) in left_out(&fitted).iter().enumerate() {
        let others: Vec<u32> = (0..samples.len() as u32)
            .filter(|&other| samples.point(other as usize) != samples.point(point))
            .collect();
        let without =
            fit(serde_json::to_value(&fitted.method).unwrap(), &Input::Points(samples.select(&others)));
        assert_near(residual, samples.fields[0][point] - without.surface.value(samples.point(point)), 1e-6);
    }
}

/// Noisy points in the plane with uneven errors, some of them measured more than once.
pub(crate) fn repeated_survey() -> Samples {
    let (mut spots, mut random) = (places(4, 2, 24), fastrand::Rng::with_seed(5));
    spots.extend([3, 3, 7].map(|spot| spots[spot].clone()));
    let mut samples = sampled(&spots, |place| wave(place) + 0.1 * random.f64());
    samples.variances = Some(spots.iter().map(|_| 0.5 + random.f64()).collect());
    samples
}

use nalgebra::{DMatrix, DVector};
use serde_json::json;

use super::*;
use crate::error::ErrorKind;
use crate::fit::input::Samples;
use crate::fit::testing::*;
use crate::surface::Formula;

fn random_polynomial(dimensions: usize, degree: u8) -> impl Fn(&[f64]) -> f64 {
    let mut random = fastrand::Rng::with_seed(degree.into());
    let terms: Vec<_> = crate::surface::polynomial::stored_powers(dimensions, degree)
        .into_iter()
        .map(|p| (p, random.f64() - 0.5))
        .collect();
    move |place| {
        let monomial =
            |powers: &[u8]| place.iter().zip(powers).map(|(x, &p)| x.powi(p.into())).product::<f64>();
        terms.iter().map(|(powers, coefficient)| coefficient * monomial(powers)).sum()
    }
}

fn misfit(fitted: &Fitted, samples: &Samples) -> f64 {
    rms((0..samples.len()).map(|point| fitted.surface.value(samples.point(point)) - samples.fields[0][point]))
}

fn quilt(fitted: &Fitted) -> &Quilt {
    (&*fitted.surface as &dyn std::any::Any).downcast_ref().unwrap()
}

#[test]
fn polynomials_of_the_degree_are_reproduced_in_every_dimension_and_past_the_data() {
    for (dimensions, top) in [(1, 5), (2, 5), (3, 4), (4, 3), (5, 2), (6, 2)] {
        for degree in 0..=top {
            let truth = random_polynomial(dimensions, degree);
            let input = Input::Points(sampled(&places(1, dimensions, 300), &truth));
            let spacing = if dimensions < 3 { 0.15 } else { 1.0 / (3 - dimensions / 3) as f64 };
            let (continuity, refine) = ((usize::from(degree) + 2 * dimensions) % 9, degree % 2 == 0);
            let method = json!({"type": "polynomial", "degree": degree, "continuity": continuity, "spacing": spacing, "refine": refine});
            let fitted = fit(method, &input);
            assert!(!warns(&fitted, "degree-lowered"));
            for place in places(2, dimensions, 20) {
                let place: Vec<f64> = place.iter().map(|x| 1.2 * x - 0.1).collect();
                assert_near(fitted.surface.value(&place), truth(&place), 1e-7);
            }
        }
    }
}

#[test]
fn derivatives_match_differences_and_the_stored_form_answers_alike() {
    for dimensions in 1..=6 {
        let (input, asked) =
            (Input::Points(sampled(&places(1, dimensions, 400), wave)), places(2, dimensions, 4));
        let method = json!({"type": "polynomial", "degree": 1 + 2 / dimensions, "continuity": dimensions, "coefficients": 200});
        let fitted = fit(method, &input);
        assert!((130..=200).contains(&fitted.surface.size()), "{} in {dimensions}", fitted.surface.size());
        assert_derivatives(&*fitted.surface, &asked);
        assert_stored(&fitted, &asked);
    }
}

#[test]
fn the_stated_continuity_holds_across_cell_edges_and_no_more() {
    let input = Input::Grid(gridded(&[21, 21], &[0.05, 0.05], wave));
    for continuity in 0..=3 {
        let fitted = fit(
            json!({"type": "polynomial", "degree": 1, "continuity": continuity, "spacing": 0.25}),
            &input,
        );
        for x in [0.0, 0.25, 0.5, 1.0] {
            for (order, jump) in jumps(&*fitted.surface, &[x, 0.4]).into_iter().enumerate() {
                assert!(
                    if order <= continuity { jump < 1e-7 } else { x != 0.25 || jump > 1e-4 },
                    "{continuity} {order} {x}"
                );
            }
        }
    }
}

#[test]
fn at_a_node_the_surface_is_that_nodes_function_up_to_the_continuity() {
    for continuity in 0..=MAX_CONTINUITY {
        // The middle node's function is 0, so what is left beside it is its neighbour's weight.
        let axes = vec![Axis::Knots(vec![-2.0, 0.0, 1.0])];
        let quilt = Quilt { axes, degree: 0, continuity, coefficients: vec![1.0, 0.0, 1.0] };
        let order = (quilt.at(&[2e-5]) / quilt.at(&[1e-5])).log2();
        assert_near(order, f64::from(continuity + 1), 1e-3);
        assert_eq!(quilt.at(&[0.0]), 0.0);
    }
}

#[test]
fn refining_reaches_the_least_squares_fit_over_all_coefficients() {
    let mut random = fastrand::Rng::with_seed(1);
    let samples = sampled(&places(1, 2, 1500), |p| wave(&[4.0 * p[0], 4.0 * p[1]]) + 0.1 * random.f64());
    for degree in 0..=2 {
        let method =
            |refine: bool| json!({"type": "polynomial", "degree": degree, "spacing": 0.34, "refine": refine});
        let [local, refined] =
            [false, true].map(|refine| fit(method(refine), &Input::Points(samples.clone())));
        let mut unit = quilt(&local).clone();
        let mut design = DMatrix::zeros(samples.len(), unit.coefficients.len());
        for (column, mut entries) in design.column_iter_mut().enumerate() {
            unit.coefficients.iter_mut().enumerate().for_each(|(at, slot)| *slot = f64::from(at == column));
            entries.iter_mut().enumerate().for_each(|(point, slot)| *slot = unit.at(samples.point(point)));
        }
        let mut eigen = design.tr_mul(&design).symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = if *value > 1e-9 { 1.0 / *value } else { 0.0 });
        let values = DVector::from_vec(samples.fields[0].clone());
        let least = rms((&design * (eigen.recompose() * design.tr_mul(&values)) - values).iter().copied());
        let found = misfit(&refined, &samples);
        assert!(
            found < 1.1 * least && found < 0.9 * misfit(&local, &samples),
            "{degree}: {found} against {least}"
        );
    }
}

#[test]
fn uneven_knots_follow_a_feature_that_even_ones_miss() {
    let step = |p: &[f64]| ((p[0] - 0.3) * 60.0).tanh();
    let samples = sampled(&places(1, 1, 500), step);
    let with = |method| misfit(&fit(method, &Input::Points(samples.clone())), &samples);
    let uneven = with(json!({"type": "polynomial", "knots": [0, 0.22, 0.27, 0.3, 0.33, 0.38, 1]}));
    assert!(uneven < 0.1 * with(json!({"type": "polynomial", "coefficients": 21})));

    let truth = random_polynomial(1, 3);
    let method = json!({"type": "polynomial", "degree": 3, "knots": [-5, 0.2, 0.2001, 0.7]});
    let fitted = fit(method, &Input::Points(sampled(&places(1, 1, 30), &truth)));
    places(2, 1, 20).iter().for_each(|place| assert_near(fitted.surface.value(place), truth(place), 1e-8));
    assert_stored(&fitted, &places(2, 1, 3));
}

#[test]
fn standard_errors_weigh_the_points() {
    let Input::Points(mut samples) = table(&[[0., 0.], [1., 10.]]) else { unreachable!() };
    samples.variances = Some(vec![1.0, 4.0]);
    assert_near(
        fit(json!({"type": "polynomial", "degree": 0}), &Input::Points(samples)).surface.value(&[0.5]),
        2.0,
        1e-12,
    );
}

#[test]
fn between_tracks_the_error_is_of_the_order_of_the_noise() {
    let mut random = fastrand::Rng::with_seed(1);
    let tracks: Vec<Vec<f64>> =
        (0..1500).map(|i| vec![f64::from(i / 3) * 4.0, f64::from(i % 3) * 1000.0 + random.f64()]).collect();
    let plane = |p: &[f64]| 0.01 * p[0] - 0.02 * p[1];
    let input = Input::Points(sampled(&tracks, |p| plane(p) + 0.35 * (random.f64() - 0.5)));
    let fitted = fit(json!({"type": "polynomial"}), &input);
    for place in places(2, 2, 200) {
        let place = [2000.0 * place[0], 2000.0 * place[1]];
        assert_near(fitted.surface.value(&place), plane(&place), 0.3);
    }
}

#[test]
fn a_tight_cluster_spoils_neither_itself_nor_the_rest() {
    let mut spots = places(1, 2, 20_000);
    spots[200..].iter_mut().flatten().for_each(|x| *x = 0.4 + *x * 1e-5);
    let fitted = fit(json!({"type": "polynomial"}), &Input::Points(sampled(&spots, wave)));
    assert!(rms(places(2, 2, 200).iter().map(|place| fitted.surface.value(place) - wave(place))) < 0.02);
    assert_near(fitted.surface.value(&spots[999]), wave(&spots[999]), 1e-5);
}

#[test]
fn a_rasters_holes_are_left_out_of_the_fit() {
    let truth = random_polynomial(2, 2);
    let grid = gridded(&[30, 20], &[0.1, 0.2], |p| {
        if (p[0] - 1.5).hypot(p[1] - 2.0) < 0.9 { f64::NAN } else { truth(p) }
    });
    assert_near(
        fit(json!({"type": "polynomial"}), &Input::Grid(grid)).surface.value(&[1.5, 1.05]),
        truth(&[1.5, 1.05]),
        1e-9,
    );
}

#[test]
fn points_that_do_not_determine_the_degree_lower_it_with_a_warning() {
    let line: Vec<[f64; 3]> = (0..10).map(|i| [1.0, 2.0, 0.5].map(|v| v * f64::from(i))).collect();
    let level: Vec<[f64; 3]> = line.iter().map(|&[x, _, z]| [x, 7.0, z]).collect();
    for (input, place, expected) in [
        (square_with_repeated_centre(0.0), [0.5, 0.5], 10.0),
        (square_with_repeated_centre(1e-9), [0.5, 0.5], 10.0),
        (table(&line), [4.5, 9.0], 2.25),
        (table(&level), [4.5, 8.0], 2.25),
        (table(&line[3..4]), [0.0, 0.0], 1.5),
        (table(&line[3..5]), [3.5, 7.0], 1.75),
    ] {
        for method in
            [json!({"type": "polynomial"}), json!({"type": "polynomial", "degree": 5, "spacing": 0.4})]
        {
            let fitted = fit(method, &input);
            assert!(warns(&fitted, "degree-lowered"));
            assert_near(fitted.surface.value(&place), expected, 1e-6);
        }
    }
}

#[test]
fn the_resolved_method_gives_the_same_surface_on_any_number_of_threads() {
    assert_repeatable(
        json!({"type": "polynomial"}),
        &Input::Points(sampled(&places(1, 2, 5000), wave)),
        &places(2, 2, 9),
    );
}

#[test]
fn parameters_out_of_range_are_refused_with_the_range() {
    let (plane, line) = (table(&[[0., 0., 0.], [1., 1., 1.]]), table(&[[0., 0.]]));
    for (mut method, input, words) in [
        (json!({"degree": 6}), &plane, "`degree` must be from 0 to 5"),
        (json!({"continuity": -1}), &plane, "`continuity` must be from 0 to 8"),
        (json!({"spacing": 0}), &plane, "`spacing` must be greater than 0"),
        (json!({"spacing": [1, 1, 1]}), &plane, "a list of 2"),
        (json!({"coefficients": 5}), &plane, "at least 6"),
        (json!({"spacing": 1, "coefficients": 60}), &plane, "only one of"),
        (json!({"knots": [0, 1]}), &plane, "one dimension"),
        (json!({"knots": [0, 1, 1]}), &line, "each greater than"),
    ] {
        method["type"] = json!("polynomial");
        assert_refused(try_fit(method, input), ErrorKind::Invalid, words);
    }
    for method in [
        json!({"type": "polynomial", "spacing": 1e-300}),
        json!({"type": "polynomial", "coefficients": i64::MAX}),
    ] {
        assert_refused(try_fit(method, &plane), ErrorKind::TooLarge, "max-coefficients");
    }
    let huge = Shape { dimensions: 2, count: 30_000_000, is_raster: true };
    assert_refused(Polynomial::default().check(&huge, &Limits::default()), ErrorKind::TooLarge, "`auto`");
}

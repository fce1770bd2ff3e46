use nalgebra::{DMatrix, DVector};
use serde_json::json;

use super::*;
use crate::error::ErrorKind;
use crate::fit::LeftOut;
use crate::fit::testing::{
    assert_derivatives, assert_near, assert_refused, assert_repeatable, assert_stored, fit, jumps, places,
    rms, sampled, square_with_repeated_centre, table, try_fit, warns, wave,
};
use crate::surface::spline::kernel::Kernel;
use crate::surface::spline::{Parts, monomials};
use crate::surface::squared_distance;

/// The bordered system as the textbooks write it, solved by elimination.
fn oracle(samples: &Samples, settings: &Settings) -> impl Fn(&[f64]) -> f64 + use<> {
    let (samples, kernel, degree) = (samples.clone(), Kernel::new(settings.power), settings.degree);
    let (count, values) = (samples.len(), samples.fields[0].clone());
    let noise: Vec<f64> = (0..count).map(|i| settings.smoothing * samples.variance(i)).collect();
    let points: Vec<_> = (0..count).map(|i| samples.point(i).to_vec()).collect();
    let row = move |place: &[f64]| {
        let radial = (0..count).map(|i| kernel.at(squared_distance(place, samples.point(i))));
        radial.chain(monomials(place, degree)).collect::<Vec<f64>>()
    };
    let rows: Vec<_> = points.iter().map(|point| row(point)).collect();
    let matrix = DMatrix::from_fn(rows[0].len(), rows[0].len(), |i, j| match (i < count, j < count) {
        (true, _) => rows[i][j] + if i == j { noise[i] } else { 0.0 },
        (false, true) => rows[j][i],
        (false, false) => 0.0,
    });
    let right = DVector::from_fn(rows[0].len(), |i, _| values.get(i).copied().unwrap_or(0.0));
    let solution = matrix.full_piv_lu().solve(&right).unwrap();
    move |place| row(place).iter().zip(&solution).map(|(term, weight)| term * weight).sum()
}

fn settings(method: serde_json::Value, dimensions: usize) -> Settings {
    serde_json::from_value::<Spline>(method).unwrap().settings(dimensions)
}

fn spline(mut method: serde_json::Value) -> serde_json::Value {
    method["type"] = json!("spline");
    method
}

fn residuals(fitted: &Fitted) -> &[f64] {
    let LeftOut::Buffered(residuals, _) = &fitted.left_out else {
        panic!("a spline is validated with buffers")
    };
    residuals
}

fn without(samples: &Samples, point: usize) -> Samples {
    samples.select(&(0..samples.len() as u32).filter(|&other| other as usize != point).collect::<Vec<_>>())
}

#[test]
fn one_spline_is_the_textbook_s_at_every_order_and_power() {
    let methods = [
        (1, json!({"order": 1})),
        (1, json!({"smoothing": 1e-3})),
        (2, json!({})),
        (2, json!({"order": 3, "smoothing": 1e-4})),
        (2, json!({"order": 4})),
        (2, json!({"power": 0.3, "smoothing": 0.2})),
        (2, json!({"power": 4.5})),
        (3, json!({})),
        (4, json!({})),
        (6, json!({"power": 1.5, "smoothing": 0.1})),
    ];
    for (dimensions, method) in methods {
        let mut samples = sampled(&places(1, dimensions, 40), wave);
        samples.variances = Some((0..40).map(|i| 0.5 + f64::from(i % 3)).collect());
        let (settings, fitted) =
            (settings(method.clone(), dimensions), fit(spline(method), &Input::Points(samples.clone())));
        let known = oracle(&samples, &settings);
        places(2, dimensions, 20)
            .iter()
            .for_each(|place| assert_near(fitted.surface.value(place), known(place), 1e-6));
        let left_out = samples.fields[0][7] - oracle(&without(&samples, 7), &settings)(samples.point(7));
        assert_near(residuals(&fitted)[7], left_out, 1e-6);
    }
}

#[test]
fn both_solvers_of_patches_agree_with_the_textbook_in_every_lane() {
    for (dimensions, power) in
        (1..=3).flat_map(|d| [0.05, 0.5, 1.0, 1.5, 1.9, 2.0, 2.1, 2.5, 3.0, 3.6, 5.0].map(|p| (d, p)))
    {
        let settings = settings(json!({"power": power, "smoothing": 1e-4}), dimensions);
        let samples = sampled(&places(3, dimensions, 45), wave);
        let data = Measured { samples: &samples, values: &samples.fields[0], radii: &[] };
        let hood = |lane: u32| Neighbourhood {
            centre: [0.4; 6],
            members: (lane * 3..45).collect(),
            owned: lane as usize,
        };
        let hoods: Vec<_> = (1..10).map(hood).collect();
        let mut ways =
            vec![hoods.iter().map(|hood| whole::solve_patch(data, &settings, hood).unwrap()).collect()];
        if batch::can_solve(&settings) {
            ways.extend([
                batch::solve(data, &settings, &hoods),
                batch::solve_without_vectors(data, &settings, &hoods),
            ]);
        }
        for (index, hood) in hoods.iter().enumerate() {
            let (part, place) = (samples.select(&hood.members), &[0.6, 0.3, 0.5][..dimensions]);
            let (known, last) = (oracle(&part, &settings)(place), part.len() - 1);
            let left_out = part.fields[0][last] - oracle(&without(&part, last), &settings)(part.point(last));
            for solved in ways.iter().map(|way: &Vec<Solved>| &way[index]) {
                let parts = Parts::Whole(hood.centre[..dimensions].to_vec(), solved.piece.clone());
                let form = spline::Spline {
                    dimensions,
                    degree: settings.degree,
                    coords: part.coords.clone(),
                    parts,
                };
                assert_near(crate::surface::Surface::value(&form, place), known, 1e-6);
                assert_near(solved.left_out[hood.owned - 1], left_out, 1e-6);
            }
        }
    }
}

/// Half of them in a small cluster, so that patches of several levels meet.
fn uneven(dimensions: usize, count: usize) -> Vec<Vec<f64>> {
    let cluster = places(5, dimensions, count / 2)
        .into_iter()
        .map(|place| place.iter().map(|x| 0.3 + x / 8.0).collect());
    places(4, dimensions, count / 2).into_iter().chain(cluster).collect()
}

#[test]
fn patches_pass_through_their_points_and_join_smoothly() {
    for (dimensions, method) in
        [(1, json!({"power": 1.5})), (2, json!({"power": 3, "anisotropy": 0.6})), (3, json!({"power": 3}))]
    {
        let points = uneven(dimensions, MOST_WHOLE + 200);
        let input = Input::Points(sampled(&points, wave));
        let (fitted, asked) = (fit(spline(method.clone()), &input), uneven(dimensions, 4500).split_off(4400));
        points
            .iter()
            .step_by(7)
            .for_each(|point| assert_near(fitted.surface.value(point), wave(point), 1e-6));
        assert!(rms(asked.iter().map(|place| fitted.surface.value(place) - wave(place))) < 1e-4);
        assert!(residuals(&fitted).iter().all(|residual| residual.abs() < 0.1));
        if dimensions == 2 {
            assert_derivatives(&*fitted.surface, &asked[..20]);
            assert_stored(&fitted, &asked);
            assert_repeatable(spline(method), &input, &asked);
            let form: &dyn std::any::Any = &*fitted.surface;
            let Parts::PatchesAndGaps(patches, _) = &form.downcast_ref::<spline::Spline>().unwrap().parts
            else {
                panic!()
            };
            // Weights begin and end at the quarters of cells.
            let edges =
                (0..1024).map(|quarter| patches.root.origin[0] + f64::from(quarter) * patches.root.side(10));
            for x in edges.filter(|x| (0.0..1.0).contains(x)) {
                assert!(jumps(&*fitted.surface, &[x, 0.41]).iter().all(|&jump| jump < 1e-4));
            }
        }
    }
}

#[test]
fn patches_reproduce_the_polynomials_of_their_order() {
    let quadratic = |place: &[f64]| 3.0 + place[0] - 2.0 * place[0] * place[1] + place[1] * place[1];
    let plane = |place: &[f64]| 3.0 + place[0] - 2.0 * place[1];
    for (order, known) in [(2, &plane as &dyn Fn(&[f64]) -> f64), (3, &quadratic)] {
        let input = Input::Points(sampled(&places(6, 2, MOST_WHOLE + 1), known));
        let fitted = fit(spline(json!({"order": order, "smoothing": 1e-6})), &input);
        places(7, 2, 50)
            .iter()
            .for_each(|place| assert_near(fitted.surface.value(place), known(place), 1e-7));
    }
}

#[test]
fn singular_points_give_a_mean_or_a_lower_degree() {
    for method in [json!({"type": "auto"}), json!({"type": "spline"})] {
        for apart in [0.0, 1e-9] {
            let fitted = fit(method.clone(), &square_with_repeated_centre(apart));
            assert_near(fitted.surface.value(&[0.5, 0.5]), 10.0, 1e-9);
            assert!(warns(&fitted, "repeated-positions"));
        }
        for count in [1, 2, 10, MOST_WHOLE + 1] {
            let rows: Vec<_> = (0..count).map(|i| [i as f64, 2.0 * i as f64, 5.0 + i as f64]).collect();
            let fitted = fit(method.clone(), &table(&rows));
            // Across the line there is no slope.
            assert_near(fitted.surface.value(&[0.2, -0.1]), 5.0, 1e-4);
            assert!(warns(&fitted, "lower-degree"));
        }
        let flat = fit(method, &Input::Points(sampled(&places(8, 2, 50), |_| 0.1)));
        assert_eq!(flat.surface.value(&[0.3, 0.3]), 0.1);
    }
}

#[test]
fn validation_smooths_noise_and_follows_ridges() {
    let (mut random, points, asked) = (fastrand::Rng::with_seed(9), places(9, 2, 600), places(10, 2, 300));
    let error = |method, input: &Input, truth: fn(&[f64]) -> f64| {
        let fitted = fit(method, input);
        rms(asked.iter().map(|place| fitted.surface.value(place) - truth(place)))
    };
    let noisy = Input::Points(sampled(&points, |place| wave(place) + 0.3 * (random.f64() - 0.5)));
    for method in [json!({"type": "auto"}), spline(json!({"smoothing": "auto"}))] {
        assert!(error(method, &noisy, wave) < 0.45 * error(spline(json!({})), &noisy, wave));
    }
    let ridges = |place: &[f64]| (40.0 * (place[0] + 0.5 * place[1])).sin();
    let ridged = Input::Points(sampled(&points, ridges));
    assert!(
        error(json!({"type": "auto"}), &ridged, ridges)
            < 0.7 * error(spline(json!({"power": 3})), &ridged, ridges)
    );
    assert_repeatable(json!({"type": "auto"}), &ridged, &asked);
}

#[test]
fn parameters_out_of_range_are_refused_with_the_range() {
    let input = Input::Points(sampled(&places(11, 4, 20), wave));
    for (method, words) in [
        (json!({"order": 2}), "from 3 to 4"),
        (json!({"order": 5}), "from 3 to 4"),
        (json!({"power": 6}), "below 6"),
        (json!({"order": 3, "power": 1}), "not both"),
        (json!({"smoothing": -1}), "0 or more"),
        (json!({"continuity": 9}), "0 to 8"),
        (json!({"anisotropy": 0.5}), "two dimensions"),
        (json!({"gaps": {}}), "two dimensions"),
        (json!({"gaps": {"ratio": 0.5}}), "`gaps.ratio` must be from 1.0 to 32.0"),
        (json!({"gaps": {"spacing": 0}}), "`gaps.spacing`"),
    ] {
        assert_refused(try_fit(spline(method), &input), ErrorKind::Invalid, words);
    }
    let many = Shape { dimensions: 4, count: 200_000, is_raster: false };
    assert_refused(Spline::default().check(&many, &Limits::default()), ErrorKind::TooLarge, "`polynomial`");
}

#[test]
fn the_gap_surface_keeps_polynomials_and_has_analytic_derivatives() {
    let mut points = places(12, 2, 900);
    points.retain(|place| (place[0] - 0.5).hypot(place[1] - 0.5) > 0.3);
    let asked = places(13, 2, 60);
    let quadratic = |place: &[f64]| 3.0 + place[0] - 2.0 * place[0] * place[1] + place[1] * place[1];
    let plane = |place: &[f64]| 3.0 + place[0] - 2.0 * place[1];
    let gaps = json!({"ratio": 2.5, "bearing": 30, "far_power": 1.2});
    for (order, known) in [(2, &plane as &dyn Fn(&[f64]) -> f64), (3, &quadratic)] {
        let fitted =
            fit(spline(json!({"order": order, "gaps": gaps})), &Input::Points(sampled(&points, known)));
        asked.iter().for_each(|place| assert_near(fitted.surface.value(place), known(place), 1e-7));
    }
    let (method, input) = (spline(json!({"power": 3, "gaps": gaps})), Input::Points(sampled(&points, wave)));
    let fitted = fit(method.clone(), &input);
    assert_derivatives(&*fitted.surface, &asked);
    assert_stored(&fitted, &asked);
    assert_repeatable(method, &input, &asked);
}

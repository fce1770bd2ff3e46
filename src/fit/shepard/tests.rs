use serde_json::{Value, json};

use super::*;
use crate::error::ErrorKind;
use crate::fit::testing::*;

type PlainWeight = fn(f64) -> f64;

/// Each weight as a request spells it and as the paper writes it.
fn weights() -> Vec<(Value, PlainWeight)> {
    vec![
        (json!({"type": "inverse-power"}), |d| d.powi(-2)),
        (json!({"type": "inverse-power", "alpha": 3.5, "length": 7}), |d| d.powf(-3.5)),
        (json!({"type": "rational", "alpha": 3, "length": 0.5}), |d| 1.0 / (1.0 + (2.0 * d).powi(3))),
        (json!({"type": "exponential", "lambda": 3, "beta": 2}), |d| (-3.0 * d * d).exp()),
        (json!({"type": "exponential-power", "alpha": 1, "lambda": 2, "beta": 0.5}), |d| {
            (-2.0 * d.sqrt()).exp() / d
        }),
        (json!({"type": "inverse-log"}), |d| 1.0 / (1.0 + d).ln()),
        (json!({"type": "log", "length": 1.5}), |d| (-(d / 1.5).ln()).max(0.0)),
        (json!({"type": "arccot", "length": 0.1}), |d| (0.1 / d).atan()),
        (
            json!({"type": "product", "length": 2, "factors": [{"type": "rational", "length": 0.25}, {"type": "arccot"}]}),
            |d| (2.0 / d).atan() / (1.0 + 4.0 * d * d),
        ),
    ]
}

fn with(weight: &Value) -> Value {
    json!({"type": "shepard", "weight": weight})
}

fn power(alpha: f64) -> Value {
    with(&json!({"type": "inverse-power", "alpha": alpha}))
}

#[test]
fn every_weight_and_metric_gives_the_plain_weighted_mean_and_its_derivatives() {
    for (case, (weight, plain)) in weights().into_iter().enumerate() {
        for (p, metric) in
            [(1.0, json!(1)), (2.0, json!(2)), (3.5, json!(3.5)), (f64::INFINITY, json!("inf"))]
        {
            let dimensions = 1 + case % 6;
            let (spots, asked) = (places(1, dimensions, 30), places(2, dimensions, 4));
            let method = json!({"type": "shepard", "weight": weight, "metric": metric});
            let fitted = fit(method, &Input::Points(sampled(&spots, wave)));
            for place in asked.iter() {
                let distance = |spot: &Vec<f64>| {
                    let sizes = spot.iter().zip(place).map(|(a, b)| (a - b).abs());
                    if p.is_finite() {
                        sizes.map(|s| s.powf(p)).sum::<f64>().powf(1.0 / p)
                    } else {
                        sizes.fold(0.0, f64::max)
                    }
                };
                let total: f64 = spots.iter().map(|spot| plain(distance(spot))).sum();
                let moment: f64 = spots.iter().map(|spot| plain(distance(spot)) * wave(spot)).sum();
                assert_near(fitted.surface.value(place), moment / total, 1e-12);
            }
            assert_derivatives(&*fitted.surface, &asked);
            assert_stored(&fitted, &asked);
        }
    }
}

#[test]
fn the_mean_stays_in_the_data_range_and_commutes_with_a_change_of_units() {
    let mut samples = sampled(&places(1, 2, 40), |place| f64::from(place[0] > 0.7));
    samples.fields.push(samples.fields[0].iter().map(|z| 40.0 - 3.0 * z).collect());
    for (weight, _) in weights() {
        let fields = try_fit(with(&weight), &Input::Points(samples.clone())).unwrap();
        for place in places(2, 2, 100) {
            let value = fields[0].surface.value(&place);
            assert!((-1e-15..=1.0 + 1e-15).contains(&value));
            assert_near(fields[1].surface.value(&place), 40.0 - 3.0 * value, 1e-12);
        }
    }
}

#[test]
fn it_passes_through_the_data_exactly_when_the_weight_is_infinite_at_zero() {
    let spots = places(1, 2, 20);
    let input = Input::Points(sampled(&spots, wave));
    for (weight, plain) in weights() {
        let fitted = fit(with(&weight), &input);
        let passes = spots.iter().all(|spot| fitted.surface.value(spot) == wave(spot));
        assert_eq!(passes, plain(0.0).is_infinite(), "{weight}");
    }
}

#[test]
fn a_power_above_one_is_level_at_the_data() {
    let spots = places(1, 2, 20);
    for alpha in [1.5, 2.0, 3.0] {
        let fitted = fit(power(alpha), &Input::Points(sampled(&spots, wave)));
        for offset in [0.0, 1e-14] {
            let gradient = jet(&*fitted.surface, &[spots[0][0] + offset, spots[0][1]]).gradient;
            assert!(gradient.iter().all(|slope| slope.abs() < 1e-4), "{gradient:?}");
        }
    }
}

#[test]
fn smooth_weights_have_their_curvature_at_the_data_too() {
    let spots = places(1, 2, 20);
    let gaussian = with(&json!({"type": "exponential", "beta": 2, "length": 0.2}));
    for method in
        [power(2.0), gaussian, json!({"type": "shepard", "weight": {"type": "rational"}, "radius": 0.6})]
    {
        assert_derivatives(&*fit(method, &Input::Points(sampled(&spots, wave))).surface, &spots[..5]);
    }
}

#[test]
fn repeated_measurements_each_keep_their_weight() {
    let input = table(&[[0., 1.], [0., 2.], [0., 6.], [1., 7.]]);
    assert_eq!(fit(power(2.0), &input).surface.value(&[0.0]), 3.0);
    assert_near(fit(power(2.0), &input).surface.value(&[0.5]), 4.0, 1e-14);
    assert_eq!(fit(json!({"type": "shepard", "neighbors": 1}), &input).surface.value(&[0.1]), 3.0);
    for apart in [0.0, 1e-9] {
        assert_eq!(fit(power(2.0), &square_with_repeated_centre(apart)).surface.value(&[0.5, 0.5]), 10.0);
    }
}

#[test]
fn between_two_points_it_is_monotone_and_for_one_over_d_straight() {
    let input = table(&[[0., 0.], [1., 1.]]);
    let along = |method: Value| {
        let fitted = fit(method, &input);
        (0..=100).map(|step| fitted.surface.value(&[f64::from(step) / 100.0])).collect::<Vec<_>>()
    };
    weights().iter().for_each(|(weight, _)| assert!(along(with(weight)).is_sorted(), "{weight}"));
    along(power(1.0))
        .iter()
        .enumerate()
        .for_each(|(step, &value)| assert_near(value, step as f64 / 100.0, 1e-14));
}

#[test]
fn far_away_it_tends_to_the_mean_or_to_the_nearest_point() {
    let input = table(&[[0., 1.], [1., 2.], [2., 9.]]);
    let far = |method: Value| fit(method, &input).surface.value(&[1e10]);
    assert_near(far(power(2.0)), 4.0, 1e-4);
    assert_near(far(with(&json!({"type": "exponential", "beta": 0.5}))), 4.0, 1e-4);
    assert_eq!(far(with(&json!({"type": "exponential", "beta": 1.5}))), 9.0);
}

#[test]
fn far_points_raise_bumps_of_the_known_heights_and_earn_a_warning() {
    for (alpha, last, height) in
        [(1.0, 10, 1.936), (1.0, 1000, 92.394), (2.0, 10, 0.757), (2.0, 1000, 1.269), (3.0, 1000, 0.557)]
    {
        let rows: Vec<[f64; 2]> = (0..=last).map(|i| [f64::from(i); 2]).collect();
        let fitted = fit(power(alpha), &table(&rows));
        assert_near(fitted.surface.value(&[0.5]), height, 5e-4);
        assert_eq!(warns(&fitted, "far-points-dominate"), alpha <= 1.0);
    }
    let plane = Input::Points(sampled(&places(1, 2, 20), wave));
    assert!(warns(&fit(power(2.0), &plane), "far-points-dominate"));
    assert!(fit(json!({"type": "shepard", "neighbors": 5}), &plane).warnings.is_empty());
}

#[test]
fn neighbors_keeps_the_nearest_and_radius_tapers_to_no_value() {
    let input = table(&[[0., 0.], [1., 10.], [3., 1000.]]);
    assert_near(fit(json!({"type": "shepard", "neighbors": 2}), &input).surface.value(&[0.25]), 1.0, 1e-14);

    let tapered = fit(json!({"type": "shepard", "radius": 2.5}), &input);
    let [step, kink, _] = jumps(&*tapered.surface, &[0.5]);
    assert!(step < 1e-8 && kink < 1e-6, "the third point comes in smoothly");
    assert!(tapered.surface.value(&[0.5]) == 5.0 && tapered.surface.value(&[5.4]) == 1000.0);
    assert!(tapered.surface.value(&[5.5]).is_nan());
    assert!(warns(&fit(json!({"type": "shepard", "radius": 0.1}), &input), "reach-too-short"));
    assert!(fit(with(&json!({"type": "log"})), &input).surface.value(&[2.0]).is_nan());
}

#[test]
fn left_out_residuals_are_those_of_refitting() {
    let rational = json!({"type": "shepard", "weight": {"type": "rational", "length": 0.1}, "radius": 0.7});
    for method in [power(2.0), json!({"type": "shepard", "neighbors": 4, "metric": 1}), rational] {
        assert_left_out(method.clone(), &repeated_survey());
        assert_repeatable(method, &Input::Points(repeated_survey()), &places(2, 2, 5));
    }
}

#[test]
fn one_point_and_constant_data_give_that_value() {
    assert_eq!(fit(power(2.0), &table(&[[1., 2., 7.]])).surface.value(&[0.0, 0.0]), 7.0);
    assert_eq!(
        fit(power(3.0), &Input::Points(sampled(&places(1, 3, 9), |_| 0.1))).surface.value(&[0.3; 3]),
        0.1
    );
}

#[test]
fn parameters_out_of_range_are_refused_with_the_range() {
    for (method, words) in [
        (power(0.0), "`alpha` must be greater than 0 and at most 100"),
        (with(&json!({"type": "exponential", "lambda": -1})), "`lambda` must be greater than 0"),
        (with(&json!({"type": "exponential", "beta": 17})), "at most 16"),
        (with(&json!({"type": "log", "length": 0})), "`length` must be greater than 0"),
        (with(&json!({"type": "product", "factors": []})), "from 1 to 16"),
        (json!({"type": "shepard", "metric": 0.5}), "from 1 up"),
        (json!({"type": "shepard", "neighbors": -3}), "`neighbors` must be from 1"),
        (json!({"type": "shepard", "radius": 0}), "`radius` must be greater than 0"),
    ] {
        assert_refused(try_fit(method, &table(&[[0., 0.]])), ErrorKind::Invalid, words);
    }
    assert!(serde_json::from_value::<Method>(with(&json!({"type": "log", "alpha": 2}))).is_err());
}

#[test]
fn summing_very_many_points_everywhere_is_refused() {
    let (shape, limits) = (Shape { dimensions: 2, count: 200_000, is_raster: false }, Limits::default());
    assert_refused(Shepard::default().check(&shape, &limits), ErrorKind::TooLarge, "`neighbors`");
    assert!(Shepard { neighbors: Some(12), ..Shepard::default() }.check(&shape, &limits).is_ok());

    let (input, limits) =
        (Input::Points(sampled(&places(1, 2, 100), wave)), Limits { max_query_work: 10_000, ..limits });
    let within = |radius: f64| {
        try_fit_under(json!({"type": "shepard", "radius": radius}), &input, &limits, &Progress::default())
    };
    assert!(within(0.1).is_ok());
    assert_refused(within(2.0), ErrorKind::TooLarge, "max-query-work");
}

use serde_json::json;

use super::*;
use crate::error::ErrorKind;
use crate::fit::testing::*;

const CURVED: [&str; 3] = ["algebraic", "exponential", "shifted-exponential"];

fn grid(shape: &[usize], values: &[f64]) -> Input {
    let mut values = values.iter();
    Input::Grid(gridded(shape, &vec![1.0; shape.len()], |_| *values.next().unwrap()))
}

fn by(rule: &str, input: &Input) -> Fitted {
    fit(json!({"type": "corners", "rule": rule}), input)
}

/// Uniform noise on cells of 1/8 by 1/4, so that the grid covers the unit square.
fn rough() -> Grid {
    let mut random = fastrand::Rng::with_seed(1);
    gridded(&[9, 5], &[0.125, 0.25], |_| random.f64())
}

#[test]
fn one_cell_gives_the_published_values() {
    for (corners, place, expected) in [
        ([1., 9., 49., 81.], [0.5, 0.5], [25.0, 23.685439, 24.191836]),
        ([1., 9., 49., 81.], [0.25, 0.75], [36.0, 34.460997, 35.082707]),
        ([11., 19., 59., 91.], [0.5, 0.5], [35.0, 34.073450, 34.191836]),
        ([2., 6., 9., 10.], [0.5, 0.5], [7.745455, 7.717748, 7.805665]),
        ([2., 8., 128., 512.], [0.25, 0.75], [89.692308, 64.0, 64.0]),
    ] {
        for (rule, expected) in CURVED.into_iter().zip(expected) {
            let fitted = by(rule, &grid(&[2, 2], &corners));
            assert_near(fitted.surface.value(&place), expected, 5e-7);
            assert_eq!(fitted.warnings, []);
        }
    }
    assert_eq!(by("bilinear", &grid(&[2, 2], &[1., 9., 49., 81.])).surface.value(&[0.25, 0.75]), 43.5);
}

#[test]
fn each_rule_is_exact_on_its_own_family() {
    type Profile1d = fn(f64) -> f64;
    let families: [(&str, Profile1d); 7] = [
        ("algebraic", |u| (u + 1.0) * (u + 1.0)),
        ("algebraic", |u| u),
        ("exponential", |u| 3.0 * u.exp() + 0.5 * (-u).exp()),
        ("exponential", |u| 2.0 * (u - 0.9).sin()),
        ("exponential", |u| u + 1.0),
        ("shifted-exponential", |u| 5.0 - 2.0 * u.exp()),
        ("bilinear", |u| u),
    ];
    for (rule, family) in families {
        let truth = |p: &[f64]| family(1.1 * p[0] + 0.6 * p[1]);
        let fitted = by(rule, &Input::Grid(gridded(&[6, 5], &[0.2, 0.25], truth)));
        assert_eq!(fitted.warnings, [], "{rule}");
        for place in places(1, 2, 50).iter().chain(&[vec![1.3, -0.2]]) {
            assert_near(fitted.surface.value(place), truth(place), 1e-9);
        }
    }
}

#[test]
fn negative_ratios_take_the_real_part_of_their_powers() {
    for [a, c, g, i] in
        [[0., 2., 3., 1.], [0., 1., 2., 0.5], [0., 2., 1., 0.5], [0., 1., 3., 2.], [0., 3., 1., 2.]]
    {
        let (u, v, x, y): (f64, f64, f64, f64) = ((c - i) / (a - g), (g - i) / (a - c), 0.3, 0.45);
        let turn = (std::f64::consts::PI * (f64::from(u < 0.0) * x + f64::from(v < 0.0) * y)).cos();
        let expected =
            (u.abs().powf(x) * v.abs().powf(y) * turn * (a - g) * (a - c) + a * i - c * g) / (a - c - g + i);
        let patch =
            crate::surface::corners::patch::CornerPatch::curved(Rule::ShiftedExponential, [a, c, g, i])
                .unwrap();
        assert_near(patch.at(x, y), expected, 1e-12);
    }
}

#[test]
fn the_centre_of_a_steep_function_has_the_known_values_and_converges_with_order_two() {
    let centre = |rule: &str, half: f64| {
        let steep = |p: &[f64]| 0.25 + 0.75 * (p[0] - half + 1.0).powi(5) * (p[1] - half + 1.0).powi(6);
        by(rule, &Input::Grid(gridded(&[2, 2], &[2.0 * half; 2], steep))).surface.value(&[half; 2])
    };
    assert_near(centre("bilinear", 1.0 / 16.0), 1.0752, 5e-5);
    assert_near(centre("exponential", 1.0 / 16.0), 0.98407, 5e-6);
    assert_near(centre("algebraic", 1.0 / 16.0), 0.98419, 5e-6);
    for rule in CURVED.into_iter().chain(["bilinear"]) {
        assert_near(
            ((centre(rule, 1.0 / 128.0) - 1.0) / (centre(rule, 1.0 / 256.0) - 1.0)).log2(),
            2.0,
            0.01,
        );
    }
}

#[test]
fn the_blend_passes_through_the_data_and_is_each_cells_formula_at_its_centre() {
    let smooth = gridded(&[9, 5], &[0.125, 0.25], |p| (1.0 + p[0] + 2.0 * p[1]).powi(3));
    for rule in CURVED {
        for data in [rough(), smooth.clone()] {
            let (samples, fitted) = (data.samples(), by(rule, &Input::Grid(data)));
            (0..samples.len()).for_each(|i| {
                assert_near(fitted.surface.value(samples.point(i)), samples.fields[0][i], 1e-10)
            });
        }
        let cell = [12, 13, 21, 22].map(|node| smooth.fields[0][node]);
        let alone = by(rule, &grid(&[2, 2], &cell)).surface.value(&[0.5, 0.5]);
        assert_near(
            by(rule, &Input::Grid(smooth.clone())).surface.value(&[3.5 / 8.0, 1.5 / 4.0]),
            alone,
            1e-12,
        );
    }
}

#[test]
fn the_stated_continuity_holds_and_derivatives_match_differences() {
    for rule in CURVED.into_iter().chain(["bilinear"]) {
        for continuity in 0..=2 {
            let method = json!({"type": "corners", "rule": rule, "continuity": continuity});
            let fitted = fit(method.clone(), &Input::Grid(rough()));
            for half_steps in 1..16 {
                let found = jumps(&*fitted.surface, &[f64::from(half_steps) / 16.0, 0.3]);
                assert!(
                    found[..=continuity].iter().all(|&jump| jump < 1e-5),
                    "{rule} {continuity} {found:?}"
                );
            }
            assert_derivatives(&*fitted.surface, &places(2, 2, 20));
            assert_stored(&fitted, &places(2, 2, 5));
            assert_repeatable(method, &Input::Grid(rough()), &places(2, 2, 5));
        }
    }
}

#[test]
fn cells_that_are_undefined_or_would_spike_are_bilinear_and_counted() {
    let undefined = CURVED.into_iter().flat_map(|rule| [(rule, [5., 5., 5., 5.]), (rule, [0., 1., 0., 1.])]);
    let nearly = [[0., 1., 2., -1. + 1e-7], [1., 6., 2., 3. - 1e-7], [1., 2., 1. + 1e-7, 3.]];
    for (rule, corners) in undefined.chain(CURVED.into_iter().zip(nearly)) {
        let (input, place) = (grid(&[2, 2], &corners), [0.3, 0.6]);
        let fitted = by(rule, &input);
        assert_eq!(
            fitted.surface.value(&place),
            by("bilinear", &input).surface.value(&place),
            "{rule} {corners:?}"
        );
        assert!(fitted.warnings[0].message.starts_with("1 of 1 cells"));
    }
}

#[test]
fn noise_raises_no_spike_up_to_a_rasters_outer_edge() {
    let mut random = fastrand::Rng::with_seed(2);
    let input = Input::Grid(gridded(&[24, 24], &[1.0, 1.0], |_| {
        f64::from(random.u8(0..5)) / 4.0 + 0.01 * random.f64()
    }));
    for rule in CURVED {
        let (curved, flat) = (by(rule, &input), by("bilinear", &input));
        for step in 0..97 * 97 {
            let place = [step % 97, step / 97].map(|quarter| f64::from(quarter) / 4.0 - 0.5);
            assert_near(curved.surface.value(&place), flat.surface.value(&place), 1.0);
        }
    }
}

#[test]
fn a_hole_has_no_value_and_the_surface_runs_up_to_its_edge() {
    let plane = |p: &[f64]| 100.0 + p[0] - 2.0 * p[1];
    let in_hole = |p: &[f64]| (1.5..4.5).contains(&p[0]) && (1.5..4.5).contains(&p[1]);
    let input = Input::Grid(gridded(&[7, 7], &[1.0, 1.0], |p| if in_hole(p) { f64::NAN } else { plane(p) }));
    let fitted = by("algebraic", &input);
    assert_eq!(fitted.warnings, []);
    for step in 0..29 * 29 {
        let place = [step % 29, step / 29].map(|quarter| f64::from(quarter) / 4.0 - 0.5);
        let value = fitted.surface.value(&place);
        assert!(
            if in_hole(&place) { value.is_nan() } else { (value - plane(&place)).abs() < 1e-10 },
            "{value} at {place:?}"
        );
    }
    let gapped =
        by("algebraic", &grid(&[9], &[0., 1., f64::NAN, f64::NAN, f64::NAN, f64::NAN, f64::NAN, 7., 8.]));
    assert_near(gapped.surface.value(&[1.4]), 1.4, 1e-12);
    assert!(gapped.surface.value(&[1.6]).is_nan());
    let lone = grid(&[2, 2], &[7.0, f64::NAN, f64::NAN, f64::NAN]);
    assert_eq!(by("exponential", &lone).surface.value(&[0.4, -0.3]), 7.0);
}

#[test]
fn three_points_in_a_row_give_the_published_curve_and_go_on_along_it() {
    let fitted = by("algebraic", &grid(&[3], &[9., 16., 25.]));
    assert_near(fitted.surface.value(&[0.5]), 12.28039, 5e-6);
    assert_near(fitted.surface.value(&[1.5]), 20.21764, 5e-6);
    assert_near(fitted.surface.value(&[3.0]), 25.0 + 81.0 / 7.0, 1e-12);

    let truth = |p: &[f64]| 4.0 - 3.0 * (-2.0 * p[0]).exp();
    let fitted = by("exponential", &Input::Grid(gridded(&[6], &[0.2], truth)));
    places(1, 1, 20).iter().for_each(|place| assert_near(fitted.surface.value(place), truth(place), 1e-12));
    assert_derivatives(&*fitted.surface, &places(1, 1, 5));
    assert_stored(&fitted, &places(1, 1, 5));
}

#[test]
fn in_a_row_a_peak_is_a_cosine_and_a_flat_is_straight() {
    // q = −1 and Q = −½.
    let peak = by("algebraic", &grid(&[3], &[0., 1., 0.]));
    assert_near(peak.surface.value(&[1.25]), 0.5 + 0.5 * (std::f64::consts::PI / 4.0).cos(), 1e-12);
    for values in [[1., 1., 5.], [1., 1. + 1e-6, 5.]] {
        let fitted = by("algebraic", &grid(&[3], &values));
        assert_near(fitted.surface.value(&[1.5]), 3.0, 1e-6);
        assert!(warns(&fitted, "bilinear-cells"));
    }
    assert_eq!(by("bilinear", &grid(&[4], &[9., 16., 25., 0.])).surface.value(&[1.25]), 18.25);
    assert_eq!(by("algebraic", &grid(&[2], &[1., 3.])).surface.value(&[0.25]), 1.5);
}

#[test]
fn what_it_cannot_serve_is_refused_with_a_method_that_can() {
    let corners = json!({"type": "corners"});
    assert_refused(try_fit(corners.clone(), &grid(&[2, 2, 2], &[0.0; 8])), ErrorKind::Unusable, "`lattice`");
    assert_refused(try_fit(corners, &grid(&[3, 1], &[0.0; 3])), ErrorKind::Unusable, "`spline`");
    assert_refused(
        try_fit(json!({"type": "corners", "continuity": 9}), &Input::Grid(rough())),
        ErrorKind::Invalid,
        "0 to 8",
    );
}

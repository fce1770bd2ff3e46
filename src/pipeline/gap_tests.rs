//! Surveys with gaps: tracks, lines, cross-sections and holes, against their true surfaces.

use std::f64::consts::PI;

use serde_json::{Value, json};

use super::tests::{Row, dataset, fitted, open, packed, updated, value};
use crate::dataset::Dataset;
use crate::fit::testing::{assert_near, places, rms};
use crate::fit::validation::Validation;
use crate::io::read::{ReadOptions, read};
use crate::limits::Limits;
use crate::model::Model;

/// Gives normal errors with a standard deviation of 1.
fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut random = fastrand::Rng::with_seed(seed);
    move || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (2.0 * PI * random.f64()).cos()
}

fn square(seed: u64, count: usize, side: f64) -> Vec<[f64; 2]> {
    places(seed, 2, count).iter().map(|at| [side * at[0], side * at[1]]).collect()
}

fn error(model: &Model, asked: &[[f64; 2]], truth: impl Fn(f64, f64) -> f64) -> f64 {
    rms(asked.iter().map(|at| value(model, at) - truth(at[0], at[1])))
}

fn sigma(model: &Model, at: &[f64]) -> f64 {
    model.evaluator(0).sigma(at).unwrap()
}

fn validation(model: &Model) -> Validation {
    model.description().report.validation.clone().unwrap()
}

fn method(model: &Model) -> Value {
    json!(model.description().report.method)
}

/// The RMS size of the Hessian.
fn bending(model: &Model, asked: &[[f64; 2]]) -> f64 {
    let mut evaluator = model.evaluator(0);
    rms(asked.iter().flat_map(|at| {
        let hessian = evaluator.derivatives(at).unwrap().unwrap().hessian;
        [hessian[0][0], hessian[0][1], hessian[1][0], hessian[1][1]]
    }))
}

fn swell(x: f64, y: f64) -> f64 {
    10.0 + 3.0 * (x / 80.0).sin() * (y / 110.0).cos()
}

/// Rough ground in a square of 400, less a disc of radius 90 in its middle.
fn round_a_lake(count: usize) -> Vec<Row> {
    let dry = square(1, count, 400.0).into_iter().filter(|[x, y]| (x - 200.0).hypot(y - 200.0) > 90.0);
    dry.map(|[x, y]| [x, y, swell(x, y) + 0.3 * (x / 9.0).sin() * (y / 7.0).sin()]).collect()
}

fn in_the_lake() -> Vec<[f64; 2]> {
    square(2, 300, 90.0).into_iter().map(|at| at.map(|x| x + 155.0)).collect()
}

#[test]
fn a_bay_with_one_track_round_it_bends_less_than_the_thin_plate() {
    let mut noise = noise(1);
    let sounding = |t: f64| {
        let (x, y) =
            (300.0 - 300.0 * t.cos() + 12.0 * (40.0 * t).sin(), 200.0 * t.sin() + 12.0 * (31.0 * t).cos());
        [x, y, 6.0 + 2.0 * (x / 45.0).sin() + 1.5 * (y / 30.0).cos() + 0.05 * noise()]
    };
    let rows: Vec<Row> = (0..800).map(|step| f64::from(step) * PI / 799.0).map(sounding).collect();
    let bay: Vec<_> =
        square(2, 300, 1.0).iter().map(|[x, y]| [170.0 + 260.0 * x, 20.0 + 100.0 * y]).collect();
    let plate = fitted(&rows, json!({"method": {"type": "spline"}}));
    let ratio = bending(&fitted(&rows, json!({})), &bay) / bending(&plate, &bay);
    assert!(ratio < 1.2, "{ratio}");
}

#[test]
fn across_a_hole_a_named_spline_s_patches_follow_the_one_spline() {
    let (rows, lake) = (round_a_lake(1800), in_the_lake());
    let whole = fitted(&rows, json!({"method": {"type": "spline", "power": 1.5}}));
    let patches = fitted(&rows, json!({"method": {"type": "spline", "power": 1.5, "gaps": {}}}));
    assert!(method(&whole).get("gaps").is_none() && method(&patches)["gaps"]["power"] == 1.5);
    let (apart, ratio) = (
        error(&patches, &lake, |x, y| value(&whole, &[x, y])),
        bending(&patches, &lake) / bending(&whole, &lake),
    );
    assert!(apart < 0.15 && ratio < 2.0, "{apart} apart, with {ratio} times the bending");
    rows.iter().for_each(|row| assert_near(value(&patches, row), row[2], 1e-6));
}

#[test]
fn lines_that_were_run_twice_with_opposite_errors_are_averaged() {
    let (mut noise, mut rows) = (noise(3), Vec::new());
    for (line, run, step) in
        (0..11).flat_map(|line| (0..2).flat_map(move |run| (0..126).map(move |step| (line, run, step))))
    {
        let (x, y) = (2.0 * f64::from(step), f64::from(25 * line + run));
        rows.push([x, y, swell(x, y) + 0.15 - 0.3 * f64::from(run) + 0.03 * noise()]);
    }
    let (model, asked) = (fitted(&rows, json!({})), square(4, 400, 250.0));
    let (error, report) = (error(&model, &asked, swell), validation(&model));
    assert!(error < 0.04 && (0.12..0.25).contains(&report.rmse), "{error} and {report:?}");
    assert!(report.scheme.unwrap().starts_with("whole passes"));
    // A new measurement is as far off as the old ones are.
    assert!(asked.iter().all(|at| 1.96 * sigma(&model, at) > 0.15));
}

#[test]
fn sigma_and_validation_include_the_error_that_a_line_shares() {
    let (mut noise, mut rows) = (noise(5), Vec::new());
    for y in (0..21).map(|line| 25.0 * f64::from(line)) {
        let offset = 0.15 * noise();
        rows.extend(
            (0..251).map(|step| 2.0 * f64::from(step)).map(|x| [x, y, swell(x, y) + offset + 0.03 * noise()]),
        );
    }
    let (model, asked) = (fitted(&rows, json!({})), square(6, 500, 500.0));
    let covered = asked
        .iter()
        .filter(|at| (value(&model, *at) - swell(at[0], at[1])).abs() < 1.96 * sigma(&model, *at));
    let (covered, ratio) = (covered.count(), validation(&model).rmse / error(&model, &asked, swell));
    assert!(covered > 440 && (0.7..1.6).contains(&ratio), "{covered} of 500, and {ratio}");
}

#[test]
fn beside_one_track_the_value_is_the_track_s_and_sigma_is_wide() {
    let rows: Vec<Row> =
        (0..500).map(f64::from).map(|x| [x, 0.3 * (x / 40.0).sin(), 10.0 + (x / 50.0).sin()]).collect();
    let model = fitted(&rows, json!({"mask": "none", "extent": [0, -50, 500, 50]}));
    for at in [[186.0, 25.0], [186.0, -25.0], [320.0, 25.0]] {
        assert_near(value(&model, &at), 10.0 + (at[0] / 50.0).sin(), 0.2);
        assert!(sigma(&model, &at) > 0.15, "{}", sigma(&model, &at));
    }
}

#[test]
fn rough_points_do_not_crowd_out_precise_ones() {
    let (truth, mut noise) = (|x: f64, y: f64| 5.0 * (x / 100.0).sin() * (y / 130.0).cos(), noise(7));
    let (mut all, mut precise) = (String::from("x,y,z,error\n"), Vec::new());
    for (index, [x, y]) in square(8, 6000, 1000.0).into_iter().enumerate() {
        let deviation = if index % 10 == 0 { 0.02 } else { 2.0 };
        let z = truth(x, y) + deviation * noise();
        all += &format!("{x},{y},{z},{deviation}\n");
        precise.extend((index % 10 == 0).then_some([x, y, z]));
    }
    let mut chunks = Vec::new();
    let info = read(all.as_bytes(), &ReadOptions::default(), &Limits::default(), &mut |chunk| {
        chunks.push(chunk);
        Ok(())
    });
    let all = Dataset::new(info.unwrap(), Box::new(chunks));
    let mixed = open(&packed(&all, json!({"values": ["z"], "sigma": ["error"]})));
    let asked: Vec<_> = square(9, 500, 900.0).into_iter().map(|at| at.map(|x| x + 50.0)).collect();
    let (mixed, alone) = (error(&mixed, &asked, truth), error(&fitted(&precise, json!({})), &asked, truth));
    assert!(mixed < 1.15 * alone && alone < 0.03, "{mixed} against {alone}");
}

#[test]
fn a_channel_keeps_its_depth_between_cross_sections_at_any_bearing() {
    for bearing in [90.0f64, 63.0, 155.0] {
        let (east, north) = bearing.to_radians().sin_cos();
        let place = |along: f64, across: f64| [along * east + across * north, along * north - across * east];
        let shot = |(section, step): (i32, i32)| {
            let (across, [x, y]) =
                (f64::from(2 * step), place(f64::from(100 * section), f64::from(2 * step)));
            [x, y, -4.0 * (-(across / 14.0).powi(2)).exp()]
        };
        let rows: Vec<Row> =
            (0..9).flat_map(|section| (-30..=30).map(move |step| (section, step))).map(shot).collect();
        let model = fitted(&rows, json!({}));
        (1..100).for_each(|step| assert_near(value(&model, &place(f64::from(8 * step), 0.0)), -4.0, 0.15));
        assert_near(method(&model)["gaps"]["bearing"].as_f64().unwrap(), bearing, 3.0);
    }
}

#[test]
fn a_curved_road_has_no_pits_and_is_validated_where_its_mask_keeps() {
    let mut noise = noise(10);
    let shot = |[along, across]: [f64; 2]| {
        let (angle, radius) = (0.8 * along, 3970.0 + 60.0 * across);
        [radius * angle.cos(), radius * angle.sin(), 101.0 + 11.0 * (9.0 * angle).sin() + 0.01 * noise()]
    };
    let rows: Vec<Row> = square(11, 5000, 1.0).into_iter().map(shot).collect();
    let model = fitted(&rows, json!({}));
    let inside = square(12, 20_000, 4000.0).into_iter().map(|at| value(&model, &at)).filter(|z| !z.is_nan());
    assert!(inside.map(|z| assert!((87.0..115.0).contains(&z), "{z}")).count() > 300);
    let masked = validation(&fitted(&rows, json!({"mask": {"distance": 10}})));
    assert!(masked.rmse < 0.04 && validation(&model).rmse > 0.3, "{masked:?} and {:?}", validation(&model));
}

#[test]
fn a_stray_fix_is_named_and_changes_nothing_in_the_bay() {
    let (bed, mut noise) = (|x: f64, y: f64| swell(x, y) + (x / 11.0).sin() * (y / 13.0).sin(), noise(13));
    let mut rows: Vec<Row> =
        square(14, 4000, 600.0).iter().map(|&[x, y]| [x, y, bed(x, y) + 0.1 * noise()]).collect();
    let clean = fitted(&rows, json!({}));
    rows.push([4000.0, 2500.0, 10.0]);
    let (strayed, asked) = (fitted(&rows, json!({})), square(15, 500, 550.0));
    let asked: Vec<_> = asked.into_iter().map(|at| at.map(|x| x + 25.0)).collect();
    let ratio = error(&strayed, &asked, bed) / error(&clean, &asked, bed);
    assert!(ratio < 1.1 && validation(&strayed).rmse < 1.05 * validation(&clean).rmse, "{ratio}");
    let warnings = &strayed.description().warnings;
    assert!(
        warnings
            .iter()
            .any(|warning| warning.code == "stray-positions" && warning.message.contains("4000, 2500"))
    );
    assert!(clean.description().warnings.is_empty());
}

#[test]
fn a_wider_extent_changes_no_choice_and_sigma_levels_off_in_it() {
    let rows = round_a_lake(3000);
    let usual = fitted(&rows, json!({"mask": "none"}));
    let wide = fitted(&rows, json!({"mask": "none", "extent": [-3e4, -500, 900, 2e4]}));
    assert_eq!(method(&wide), method(&usual));
    assert_eq!(validation(&wide).rmse, validation(&usual).rmse);
    assert!(error(&wide, &square(16, 500, 400.0), |x, y| value(&usual, &[x, y])) < 0.01);
    let deviation = rms(rows.iter().map(|row| row[2] - 10.0));
    let [near, far, furthest] = [-20.0, -1e4, -3e4].map(|x| sigma(&wide, &[x, 200.0]));
    assert!(
        near < 0.5 * far && furthest < 1.1 * far && furthest < 3.0 * deviation,
        "{near}, {far}, {furthest}"
    );
}

#[test]
fn a_survey_of_a_gap_is_taken_in_locally() {
    let mound =
        |x: f64, y: f64| swell(x, y) + 2.0 * (-((x - 200.0).powi(2) + (y - 200.0).powi(2)) / 900.0).exp();
    let wider = square(17, 9000, 1200.0).into_iter().filter(|at| at[0].max(at[1]) > 400.0);
    let old: Vec<Row> =
        round_a_lake(1000).into_iter().chain(wider.map(|[x, y]| [x, y, swell(x, y)])).collect();
    let new: Vec<Row> = in_the_lake().into_iter().map(|[x, y]| [x, y, mound(x, y)]).collect();
    let first = packed(&dataset("x,y,z", &[&old]), json!({}));
    let (before, (after, next)) = (open(&first), updated(&first, &dataset("x,y,z", &[&old, &new])));
    assert!(next.description.warnings.is_empty() && method(&after) == method(&before));
    assert!(new.iter().all(|row| (value(&after, row) - row[2]).abs() < 0.1));
    // Between the new points and the old shore, the surface follows both.
    let ring: Vec<_> = (0..60)
        .map(|step| f64::from(step).sin_cos())
        .map(|(s, c)| [200.0 + 72.0 * c, 200.0 + 72.0 * s])
        .collect();
    assert!(error(&after, &ring, mound) < 0.3, "{}", error(&after, &ring, mound));
    for at in square(18, 1000, 1200.0).iter().filter(|at| at[0].max(at[1]) > 800.0) {
        assert_eq!(value(&after, at).to_bits(), value(&before, at).to_bits());
    }
}

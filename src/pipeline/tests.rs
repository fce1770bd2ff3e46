//! Whole models, from a file's text to their answers.

use std::fmt::Write;

use serde_json::{Value, json};

use super::*;
use crate::dataset::Dataset;
use crate::error::ErrorKind;
use crate::fit::testing::{assert_near, assert_refused, places, rms};
use crate::io::read::{ReadOptions, append, read};
use crate::limits::Limits;
use crate::model::{Model, import};
use crate::progress::Progress;
use crate::storage::form::FormHead;
use crate::storage::tiles::TileCache;

pub(super) type Row = [f64; 3];

fn text(header: &str, rows: &[Row]) -> String {
    rows.iter().fold(format!("{header}\n"), |mut text, [x, y, z]| {
        writeln!(text, "{x},{y},{z}").unwrap();
        text
    })
}

/// The first rows are uploaded, and each further run is appended.
pub(super) fn dataset(header: &str, runs: &[&[Row]]) -> Dataset {
    let (mut chunks, options, limits) = (Vec::new(), ReadOptions::default(), Limits::default());
    let mut sink = |chunk| {
        chunks.push(chunk);
        Ok(())
    };
    let mut info = read(text(header, runs[0]).as_bytes(), &options, &limits, &mut sink).unwrap();
    for run in &runs[1..] {
        info = append(&info, text(header, run).as_bytes(), &options, &limits, &mut sink).unwrap();
    }
    Dataset::new(info, Box::new(chunks))
}

pub(super) fn packed(dataset: &Dataset, mut request: Value) -> Packed {
    request["dataset"] = json!("d");
    fit(&serde_json::from_value(request).unwrap(), dataset, &Limits::default(), &Progress::default()).unwrap()
}

pub(super) fn open(packed: &Packed) -> Model {
    Model::in_memory(packed, &TileCache::new(64 << 20)).unwrap()
}

pub(super) fn fitted(rows: &[Row], request: Value) -> Model {
    open(&packed(&dataset("x,y,z", &[rows]), request))
}

pub(super) fn value(model: &Model, at: &[f64]) -> f64 {
    model.evaluator(0).value(&at[..2]).unwrap()
}

fn hills(x: f64, y: f64) -> f64 {
    100.0 + 50.0 * (7.0 * x).sin() * (5.0 * y).cos() + 3.0 * (60.0 * x + 40.0 * y).sin()
}

/// In the unit square, with even noise of this width.
fn survey(seed: u64, count: usize, noise: f64) -> Vec<Row> {
    let mut random = fastrand::Rng::with_seed(seed + 1000);
    let row = |at: Vec<f64>| [at[0], at[1], hills(at[0], at[1]) + noise * (random.f64() - 0.5)];
    places(seed, 2, count).into_iter().map(row).collect()
}

/// With a dense cluster, so that a lattice has several levels.
fn clustered(count: usize) -> Vec<Row> {
    let cluster = places(2, 2, count).into_iter().map(|at| [0.4 + at[0] / 20.0, 0.5 + at[1] / 20.0]);
    survey(1, count, 0.0).into_iter().chain(cluster.map(|[x, y]| [x, y, hills(x, y)])).collect()
}

#[test]
fn a_streamed_lattice_follows_its_exact_patches_and_has_no_seams() {
    let rows = clustered(3000);
    let model = fitted(&rows, json!({}));
    let report = &model.description().report;
    let exact = fitted(&rows, json!({"method": report.method}));
    assert!(report.tolerance > 0.0 && exact.description().report.tolerance == 0.0);
    let line = (0..4000).map(|step| [0.1 + f64::from(step) / 5000.0, 0.3 + f64::from(step) / 7000.0]);
    let apart = rms(line.clone().map(|at| value(&model, &at) - value(&exact, &at)));
    assert!(apart < 2.0 * report.tolerance, "{apart} against {report:?}");
    // A step in the value or the slope, at the edge of a cell, a level or a tile, would break this.
    let mut evaluator = model.evaluator(0);
    for at in line {
        let [a, b] = [0.0, 1e-7].map(|step| evaluator.derivatives(&[at[0] + step, at[1]]).unwrap().unwrap());
        assert_near(b.value - a.value, 1e-7 * a.gradient[0], 1e-8);
        assert_near(b.gradient[0] - a.gradient[0], 1e-7 * a.hessian[0][0], 1e-3);
    }
    let FormHead::Nested(head) = &model.header.fields[0].form else { panic!("it is no lattice") };
    for x in (0..4096)
        .map(|node| head.root.origin[0] + f64::from(node) * head.root.side(12))
        .filter(|x| (0.1..0.9).contains(x))
    {
        let [a, b] = [-1e-12, 1e-12].map(|step| evaluator.derivatives(&[x + step, 0.52]).unwrap().unwrap());
        assert_near(a.value, b.value, 1e-8);
        assert_near(a.gradient[0], b.gradient[0], 1e-5);
    }
}

#[test]
fn a_tolerance_holds_between_the_nodes_too() {
    let rows = survey(3, 300, 0.0);
    for method in [json!({"type": "spline"}), json!({"type": "shepard", "radius": 0.04})] {
        let exact = fitted(&rows, json!({"method": method, "mask": "none"}));
        let compiled = fitted(&rows, json!({"method": method, "mask": "none", "tolerance": 0.5}));
        assert_eq!(compiled.description().report.tolerance, 0.5);
        let pairs: Vec<_> =
            places(4, 2, 2000).iter().map(|at| [value(&exact, at), value(&compiled, at)]).collect();
        let astray = pairs.iter().filter(|[a, b]| (a - b).abs() > 1.0 || a.is_nan() != b.is_nan()).count();
        assert!(astray <= if method["type"] == "spline" { 0 } else { 80 }, "{astray} for {method}");
    }
}

#[test]
fn row_order_threads_and_offsets_change_nothing() {
    for count in [10, 1500] {
        let mut rows = clustered(count);
        rows.extend([rows[0], rows[0]].map(|[x, y, z]| [x, y, z + 1.0]));
        let model = fitted(&rows, json!({}));
        fastrand::Rng::with_seed(5).shuffle(&mut rows);
        let (shuffled, pool) =
            (dataset("x,y,z", &[&rows]), rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap());
        let shuffled = open(&pool.install(|| packed(&shuffled, json!({}))));
        let moved =
            fitted(&rows.iter().map(|&[x, y, z]| [x + 5e5, y + 5.7e6, z]).collect::<Vec<_>>(), json!({}));
        for at in places(6, 2, 200).iter().filter(|at| !value(&model, at).is_nan()) {
            assert_eq!(value(&shuffled, at), value(&model, at));
            let within = 1e-4 + 2.0 * model.description().report.tolerance;
            assert_near(value(&moved, &[at[0] + 5e5, at[1] + 5.7e6]), value(&model, at), within);
        }
    }
}

#[test]
fn a_tiny_cluster_costs_no_more_than_even_points() {
    let cluster = survey(7, 9900, 1.0).into_iter().map(|[x, y, z]| [0.5 + x * 1e-5, 0.5 + y * 1e-5, z]);
    let (uneven, even) = (
        fitted(&cluster.chain(survey(8, 100, 1.0)).collect::<Vec<_>>(), json!({})),
        fitted(&survey(7, 10_000, 1.0), json!({})),
    );
    let [uneven_report, even_report] = [&uneven, &even].map(|model| &model.description().report);
    assert!(uneven_report.storage.coefficients < 4 * even_report.storage.coefficients);
    assert!(value(&uneven, &[0.5 + 3e-6, 0.5 + 4e-6]).is_finite());
}

#[test]
fn between_noisy_tracks_the_error_is_of_the_order_of_the_noise() {
    let (mut random, plane) = (fastrand::Rng::with_seed(9), |x: f64, y: f64| 0.01 * x - 0.02 * y);
    let track = |step: u32| (f64::from(step % 2000), 1000.0 * f64::from(step / 2000));
    let rows: Vec<Row> =
        (0..6000).map(track).map(|(x, y)| [x, y, plane(x, y) + 0.35 * (random.f64() - 0.5)]).collect();
    let model = fitted(&rows, json!({}));
    let near = places(10, 2, 300).into_iter().map(|at| vec![at[0], 0.45 + 0.1 * at[1]]);
    for at in places(11, 2, 300).into_iter().chain(near).map(|at| [1999.0 * at[0], 2000.0 * at[1]]) {
        assert_near(value(&model, &at), plane(at[0], at[1]), 0.4);
    }
}

#[test]
fn sigma_covers_the_errors_and_grows_with_roughness_and_distance() {
    let mut random = fastrand::Rng::with_seed(0x5eed_1234_5678);
    let mut measure = |at: Vec<f64>| {
        [
            at[0],
            at[1],
            9.0 * at[0] + (random.f64() + random.f64() - 1.0) * if at[0] < 0.5 { 0.2 } else { 2.0 },
        ]
    };
    for count in [600, 10_000] {
        let model = fitted(
            &places(13, 2, count).into_iter().map(&mut measure).collect::<Vec<_>>(),
            json!({"mask": "none"}),
        );
        let (mut evaluator, tests) = (model.evaluator(0), places(14, 2, 2000).into_iter().map(&mut measure));
        let covered = tests.filter(|row| {
            (evaluator.value(&row[..2]).unwrap() - row[2]).abs() <= 1.96 * evaluator.sigma(&row[..2]).unwrap()
        });
        let covered = covered.count();
        assert!((1800..=1960).contains(&covered), "{covered} of 2000 for {:?}", model.description().report);
        assert!(evaluator.sigma(&[0.8, 0.5]).unwrap() > 3.0 * evaluator.sigma(&[0.2, 0.5]).unwrap());
    }
    let mut rows = survey(15, 4000, 0.0);
    rows.retain(|row| (row[0] - 0.5).hypot(row[1] - 0.5) > 0.2);
    let model = fitted(&rows, json!({}));
    let sigmas = [0.25, 0.38, 0.5].map(|x| model.evaluator(0).sigma(&[x, 0.5]).unwrap());
    assert!(2.0 * sigmas[0] < sigmas[1] && sigmas[1] < sigmas[2], "{sigmas:?}");
}

#[test]
fn a_blunder_heads_the_residuals_although_it_spoils_its_neighbours_more() {
    let mut rows = survey(16, 30_000, 0.0);
    let [x, y, _] = rows[0];
    rows.extend([[x + 1e-4, y], [x + 4e-4, y]].map(|[x, y]| [x, y, hills(x, y)]));
    rows[0][2] += 40.0;
    let worst = fitted(&rows, json!({})).largest_residuals(0).unwrap();
    assert_eq!((&worst[0].at[..], worst[0].observed, worst.len()), (&rows[0][..2], rows[0][2], 1000));
    assert_near(worst[0].residual, 40.0, 1.0);
    assert!(worst.is_sorted_by(|a, b| a.residual.abs() >= b.residual.abs()));
}

pub(super) fn updated(first: &Packed, dataset: &Dataset) -> (Model, Packed) {
    let next = update(&open(first), dataset, &Limits::default(), &Progress::default()).unwrap();
    let tiles =
        first.tiles.iter().filter(|tile| next.kept.contains(&tile.0)).chain(&next.tiles).cloned().collect();
    (
        open(&Packed {
            header: next.header.clone(),
            description: next.description.clone(),
            tiles,
            kept: Vec::new(),
        }),
        next,
    )
}

#[test]
fn an_update_rewrites_only_what_is_near_and_is_as_good_as_a_refit() {
    let bump = |x: f64, y: f64| hills(x, y) + 5.0 * (-((x - 0.2).powi(2) + (y - 0.8).powi(2)) / 2e-5).exp();
    let around = |seed, count| {
        places(seed, 2, count).into_iter().map(|at| [0.185 + 0.03 * at[0], 0.785 + 0.03 * at[1]])
    };
    let (mut old, new) =
        (survey(17, 30_000, 0.2), around(18, 500).map(|[x, y]| [x, y, bump(x, y)]).collect::<Vec<_>>());
    old.retain(|row| (row[0] - 0.2).hypot(row[1] - 0.8) > 0.012);
    let (first, grown) = (packed(&dataset("x,y,z", &[&old]), json!({})), dataset("x,y,z", &[&old, &new]));
    let (before, (after, next)) = (open(&first), updated(&first, &grown));
    assert!(next.description.warnings.is_empty() && next.kept.len() > next.tiles.len());
    for at in places(19, 2, 3000).iter().filter(|at| (at[0] - 0.2).hypot(at[1] - 0.8) > 0.15) {
        assert_eq!(value(&after, at).to_bits(), value(&before, at).to_bits());
    }
    let refit = open(&packed(&grown, json!({"method": next.description.report.method})));
    let wider = places(20, 2, 1000).into_iter().map(|at| [0.12 + 0.16 * at[0], 0.72 + 0.16 * at[1]]);
    for asked in [around(21, 500).collect::<Vec<_>>(), wider.collect()] {
        let [local, full] =
            [&after, &refit].map(|model| rms(asked.iter().map(|at| value(model, at) - bump(at[0], at[1]))));
        assert!(local < 1.15 * full, "{local} against {full}");
    }
    assert_eq!(after.header.fields[0].count, (old.len() + 500) as u64);
    let sigmas = |at: [f64; 2]| [&before, &after].map(|model| model.evaluator(0).sigma(&at).unwrap());
    let (near, far) = (sigmas([0.208, 0.8]), sigmas([0.7, 0.3]));
    assert!(near[0] != near[1] && far[0] == far[1], "{near:?} and {far:?}");
}

#[test]
fn an_update_that_cannot_be_local_refits_and_says_why() {
    let (small, large) = (survey(22, 50, 0.0), survey(23, 2500, 0.0));
    for (old, runs, words) in [
        (&small, vec![&small[..], &[[0.5, 0.5, 7.0]]], "only a large spline"),
        (&large, vec![&large[..], &[[3.0, 0.5, 7.0]]], "outside"),
        (&large, vec![&large[1..], &[[0.5, 0.5, 7.0]]], "replaced"),
    ] {
        let (model, next) = updated(&packed(&dataset("x,y,z", &[old]), json!({})), &dataset("x,y,z", &runs));
        assert!(
            next.description
                .warnings
                .iter()
                .any(|warning| warning.code == "full-refit" && warning.message.contains(words))
        );
        assert!(next.kept.is_empty() && model.range(0)[0] == 7.0);
    }
}

#[test]
fn points_all_over_the_globe_or_round_a_pole_have_no_seam() {
    let truth = |lon: f64, lat: f64| {
        10.0 * lat.to_radians().cos() * (lon + 30.0).to_radians().sin() + lat.to_radians().sin()
    };
    for (count, south) in [(300, -1.0), (2200, -1.0), (300, 0.8)] {
        let place =
            |at: Vec<f64>| [360.0 * at[0] - 180.0, (south + (1.0 - south) * at[1]).asin().to_degrees()];
        let rows: Vec<Row> =
            places(24, 2, count).into_iter().map(place).map(|[x, y]| [x, y, truth(x, y)]).collect();
        let model = open(&packed(&dataset("lon,lat,z", &[&rows]), json!({})));
        for at in [[180.0, 70.0], [-179.5, 65.0], [0.0, 90.0], [77.0, 89.9], [400.0, 60.0]] {
            assert_near(value(&model, &at), truth(at[0], at[1]), 0.05);
        }
        assert_near(value(&model, &[180.0 - 1e-9, 70.0]), value(&model, &[-180.0 + 1e-9, 70.0]), 1e-8);
        assert_eq!(value(&model, &[10.0, -85.0]).is_nan(), south > 0.0);
    }
}

#[test]
fn a_model_file_comes_back_whole_and_any_damage_is_refused() {
    let (rows, mut random) = (survey(25, 60, 1.0), fastrand::Rng::with_seed(26));
    for request in [json!({"mask": {"distance": 0.2}}), json!({"tolerance": 2})] {
        let (model, mut file) = (fitted(&rows, request), Vec::new());
        model.export(&mut file).unwrap();
        let imported = open(&import(&file[..], &Limits::default()).unwrap());
        assert_eq!(value(&imported, &[0.5, 0.5]), value(&model, &[0.5, 0.5]));
        assert_eq!(imported.description().report.storage.bytes + 12, file.len() as u64);
        for _ in 0..300 {
            let (at, mut damaged) = (random.usize(8..file.len()), file.clone());
            damaged[at] ^= random.u8(1..);
            assert_refused(import(&damaged[..], &Limits::default()), ErrorKind::Unusable, "model file");
            assert_refused(import(&file[..at], &Limits::default()), ErrorKind::Unusable, "cut short");
        }
    }
}

/// Checksums find accidents. This is damage that was sealed again.
#[test]
fn a_header_with_any_member_changed_is_refused_or_answers() {
    fn leaves(value: &Value, path: String, found: &mut Vec<String>) {
        match value {
            Value::Object(members) => {
                members.iter().for_each(|(name, member)| leaves(member, format!("{path}/{name}"), found))
            }
            Value::Array(items) => {
                items.iter().take(2).zip(0..).for_each(|(item, i)| leaves(item, format!("{path}/{i}"), found))
            }
            _ => {}
        }
        found.push(path);
    }
    let whole = packed(&dataset("lon,lat,z", &[&survey(27, 30, 1.0)]), json!({"tolerance": 5}));
    let header = Header::decode(&whole.header).unwrap();
    let (json, mut paths) = (json!(header), Vec::new());
    leaves(&json, String::new(), &mut paths);
    for (path, odd) in paths
        .iter()
        .flat_map(|path| [json!(0), json!(200), json!(-1e308), json!([]), json!(null)].map(|odd| (path, odd)))
    {
        let mut changed = json.clone();
        *changed.pointer_mut(path).unwrap() = odd;
        let Ok(changed) = serde_json::from_value::<Header>(changed) else { continue };
        let bytes = Header { directory: header.directory.clone(), ..changed }.encode().unwrap();
        let length = (bytes.len() as u32).to_le_bytes();
        let file =
            [b"ISOQUILT", &length[..], &bytes].into_iter().chain(whole.tiles.iter().map(|tile| &tile.1[..]));
        if let Ok(packed) = import(&file.collect::<Vec<_>>().concat()[..], &Limits::default()) {
            let model = open(&packed);
            assert!(
                !model.evaluator(0).sigma(&[0.5, 0.5]).unwrap().is_infinite()
                    && !value(&model, &[0.5, 0.5]).is_infinite(),
                "{path}"
            );
        }
    }
}

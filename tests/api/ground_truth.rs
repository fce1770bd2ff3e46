//! Volumes and contours that must not depend on the box, the bearing or the projection of a survey.
//!
//! These ask the library, which runs the routes' queries, so that many seeded surveys are quick to try.

use std::f64::consts::{PI, TAU};

use isoquilt::{
    ContourOptions, Dataset, Extra, FitOptions, Model, PointOptions, Progress, Volume, VolumeOptions,
};

use crate::asking::raster;

pub fn fit(points: impl Iterator<Item = [f64; 3]>, crs: Option<&str>) -> Model {
    let points: Vec<_> = points.collect();
    let [xs, ys, zs] = [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).collect::<Vec<_>>());
    let dataset = Dataset::from_arrays(&[("x", &xs), ("y", &ys)], &[("z", &zs)], crs).unwrap();
    Model::fit_with(&dataset, &FitOptions::default(), &Progress::default()).unwrap()
}

fn fit_file(text: &str) -> Model {
    Model::fit(&Dataset::read(text.as_bytes()).unwrap(), "{}").unwrap()
}

fn volume(model: &Model, base: f64, ground: bool) -> Volume {
    let mut options = VolumeOptions::default();
    (options.base, options.ground) = (Some(base), Some(ground));
    model.query().volume(None, &options).unwrap()
}

fn at_level(level: f64) -> ContourOptions {
    let mut options = ContourOptions::default();
    options.levels = Some(vec![level]);
    options
}

fn lines(model: &Model, options: &ContourOptions) -> Vec<Vec<[f64; 2]>> {
    model.query().contours(options).unwrap().lines.into_iter().map(|line| line.points).collect()
}

fn turned([x, y]: [f64; 2], angle: f64) -> [f64; 2] {
    [x * angle.cos() - y * angle.sin(), x * angle.sin() + y * angle.cos()]
}

#[track_caller]
fn assert_within(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not {expected}");
}

#[test]
fn a_long_ditch_has_its_volume_and_two_lines_at_any_bearing() {
    const LENGTH: f64 = 3000.0;
    let mut random = fastrand::Rng::with_seed(14);
    for angle in [0.0, PI / 4.0, TAU * random.f64(), TAU * random.f64()] {
        let shift = [1e6 * random.f64(), 1e6 * random.f64()];
        let section = |along: u32| {
            (-10..=10).map(move |across| [LENGTH * f64::from(along) / 1000.0, f64::from(across)])
        };
        let point = |at: [f64; 2]| {
            let [x, y] = turned(at, angle);
            [shift[0] + x, shift[1] + y, 100.0 - 2.0 * (-(at[1] / 3.0).powi(2)).exp()]
        };
        let model = fit((0..=1000).flat_map(section).map(point), None);
        let found = volume(&model, 100.0, false);
        assert_within(found.below, 6.0 * PI.sqrt() * LENGTH, 2e-3);
        assert_within(found.area, 20.0 * LENGTH, 1e-4);
        assert_eq!(lines(&model, &at_level(100.0)).len(), 0);
        assert!(found.error < 2e-3 * found.below && found.warnings.is_empty(), "{found:?}");
        assert_eq!(lines(&model, &at_level(99.0)).len(), 2);
    }
}

#[test]
fn turning_shifting_or_reprojecting_changes_no_volume_and_no_count_of_lines() {
    /// Metres in a degree of longitude and of latitude at 60° N.
    const DEGREE: [f64; 2] = [55_800.0, 111_412.3];
    type Projection<'a> = &'a dyn Fn([f64; 2]) -> [f64; 2];
    let mut random = fastrand::Rng::with_seed(41);
    for _ in 0..3 {
        // Three hills that stand apart, on a plane that is nowhere on a level.
        let hills =
            [-300.0, 0.0, 300.0].map(|x| [x, 200.0 * random.f64() - 100.0, 35.0 + 15.0 * random.f64()]);
        let height = |x: f64, y: f64| {
            hills
                .iter()
                .map(|[a, b, wide]| 10.0 * (-((x - a).hypot(y - b) / wide).powi(2)).exp())
                .sum::<f64>()
        };
        let places =
            (0..81 * 41).map(|k| [12.5 * f64::from(k % 81) - 500.0, 12.5 * f64::from(k / 81) - 250.0]);
        let truth = 1000.0 * 500.0 + hills.iter().map(|hill| 10.0 * PI * hill[2] * hill[2]).sum::<f64>();
        let in_degrees = |[x, y]: [f64; 2]| [179.998 + x / DEGREE[0], 60.0 + y / DEGREE[1]];
        let systems: [(Option<&str>, Projection); 4] = [
            (None, &|[x, y]| [x - 7e5, y + 3e6]),
            (Some("EPSG:4326"), &in_degrees),
            (Some("EPSG:32632"), &|[x, y]| [5e5 + 0.9996 * x, 6e6 + 0.9996 * y]),
            (Some("EPSG:3857"), &|[x, y]| {
                [(10.0 + x / DEGREE[0]).to_radians(), (60.0 + y / DEGREE[1]).to_radians().tan().asinh()]
                    .map(|v| v * 6_378_137.0)
            }),
        ];
        for (crs, convert) in systems {
            let angle = TAU * random.f64();
            let point = |at: [f64; 2]| {
                let [x, y] = convert(turned(at, angle));
                [x, y, 1.0 + height(at[0], at[1])]
            };
            let model = fit(places.clone().map(point), crs);
            assert_within(volume(&model, 0.0, crs.is_some()).above, truth, 5e-4);
            // In degrees, a ring that crosses 180° is cut there.
            let mut options = at_level(6.0);
            options.crs = (crs == Some("EPSG:4326")).then(|| "EPSG:32660".into());
            assert_eq!(lines(&model, &options).len(), 3, "{crs:?}");
        }
    }
}

#[test]
fn a_small_site_against_a_regional_raster_has_the_same_volume_either_way_round() {
    let cone = |x: f64, y: f64| 50.0 + (6.0 - 0.6 * (x - 5015.0).hypot(y - 5015.0)).max(0.0);
    let site = fit_file(&raster([120, 120], [5000.0; 2], 0.25, cone));
    for cell in [100.0, 1000.0] {
        let region = fit_file(&raster([100, 100], [0.0; 2], cell, |_, _| 50.0));
        let [up, down] = [(&site, &region), (&region, &site)]
            .map(|(a, b)| a.query().volume(Some(b), &Default::default()).unwrap());
        assert_within(up.net, 200.0 * PI, 2e-3);
        assert!((up.net - 200.0 * PI).abs() <= up.error, "{up:?}");
        assert_eq!((up.above, up.below, up.area), (down.below, down.above, down.area));
        assert_eq!(region.query().minus(&site, None).contours(&at_level(-3.0)).unwrap().lines.len(), 1);
    }
}

#[test]
fn a_dense_site_within_a_sparse_survey_keeps_its_detail() {
    let mut random = fastrand::Rng::with_seed(2);
    let mound = |x: f64, y: f64| 6.0 * (-((x - 3015.0).hypot(y - 4015.0) / 4.0).powi(2)).exp();
    // The first is stored exactly, and the second as a lattice.
    for side in [24, 70] {
        let site = (0..side * side)
            .map(|k| [k % side, k / side].map(|index| 30.0 * f64::from(index) / f64::from(side - 1)));
        let far: Vec<_> = (0..200).map(|_| [1e4 * random.f64(), 1e4 * random.f64()]).collect();
        let model = fit(
            site.map(|[x, y]| [3000.0 + x, 4000.0 + y]).chain(far).map(|[x, y]| [x, y, mound(x, y)]),
            None,
        );
        let found = lines(&model, &at_level(3.0));
        let radius = 4.0 * 2f64.ln().sqrt();
        assert!(found.len() == 1 && found[0].len() > 12, "{found:?}");
        assert!(found[0].iter().all(|[x, y]| ((x - 3015.0).hypot(y - 4015.0) - radius).abs() < 0.05));
        assert_within(volume(&model, 3.0, false).above, 16.0 * PI * (3.0 - 3.0 * 2f64.ln()), 2e-3);
    }
}

#[test]
fn the_ground_round_a_pole_is_whole_and_has_one_slope_there() {
    const METRES_A_DEGREE: f64 = 111_694.0;
    let lattice = (0..21 * 21).map(|k| [k % 21, k / 21].map(|index| 2e4 * f64::from(index) - 2.1e5));
    let point = |[x, y]: [f64; 2]| {
        [
            y.atan2(x).to_degrees(),
            90.0 - x.hypot(y) / METRES_A_DEGREE,
            3000.0 - (x * x + y * y) / 1e7 + x / 1e3,
        ]
    };
    let model = fit(lattice.map(point), Some("EPSG:4326"));
    // The level 2002.5 is a circle of radius 100 km, under a paraboloid 1000 m high.
    assert_within(volume(&model, 2002.5, false).above, 500.0 * PI * 1e10, 2e-3);
    let ring = lines(&model, &at_level(2002.5));
    assert_eq!((ring.len(), ring[0][0][0].abs(), ring[0][ring[0].len() - 1][0].abs()), (1, 180.0, 180.0));

    let mut options = PointOptions::default();
    options.with = Some(vec![Extra::Slope, Extra::Gradient]);
    let places = [0.0, 37.0, 90.0, -160.0].map(|longitude| [[longitude, 90.0], [longitude, 89.9999]]);
    for [at, beside] in model.query().points(places.as_flattened(), &options).unwrap().as_chunks().0 {
        assert_within(at.slope.unwrap(), 1e-3f64.atan().to_degrees(), 0.02);
        let [at, beside] = [at, beside].map(|point| point.gradient.clone().unwrap());
        assert!((at[0] - beside[0]).hypot(at[1] - beside[1]) < 2e-5, "{at:?} {beside:?}");
    }
}

#[test]
fn stations_over_the_globe_cover_all_of_it() {
    let mut random = fastrand::Rng::with_seed(3);
    let station = |_| {
        let (longitude, sine) = (356.0 * random.f64() - 178.0, 2.0 * random.f64() - 1.0);
        [longitude, sine.asin().to_degrees(), sine]
    };
    let model = fit((0..200).map(station), Some("EPSG:4326"));
    assert_within(volume(&model, 0.0, false).area, 5.100_656e14, 1e-4);
    assert_eq!(model.query().grid(&Default::default()).unwrap().bbox, [-180.0, -90.0, 180.0, 90.0]);
}

#[test]
fn a_raster_s_flat_on_a_level_makes_no_specks_at_any_cell() {
    let island = |x: f64, y: f64| (0.15 * (1800.0 - x.hypot(y))).max(0.0).round();
    for (sign, shores) in [(1.0, 0), (-1.0, 1)] {
        let model = fit_file(&raster([100, 100], [-2500.0; 2], 50.0, |x, y| sign * island(x, y) + 0.0));
        for cell in [None, Some(50.0), Some(31.0), Some(12.5), Some(80.0)] {
            let mut options = at_level(0.0);
            options.cell = cell.map(|cell| vec![cell]);
            assert_eq!(lines(&model, &options).len(), shores, "{cell:?}");
        }
    }
}

#[test]
fn a_row_of_observations_on_a_level_is_no_flat() {
    // On a strip this narrow, an even grid of samples would have a whole row on any level that it met.
    let section = |along: u32| {
        (0..=16).map(move |across| [200.0 * f64::from(along), f64::from(across), f64::from(across)])
    };
    let model = fit((0..=40).flat_map(section), None);
    let mut options = ContourOptions::default();
    options.interval = Some(1.0);
    assert_eq!(model.query().contours(&options).unwrap().warnings, []);
}

#[test]
fn a_flat_among_points_makes_no_specks_at_any_cell() {
    let basin = |r: f64| (0.15 * (r - 1800.0)).max(0.0);
    let terrace = |r: f64| basin(r) - (0.15 * (700.0 - r)).max(0.0);
    let shapes: [(&dyn Fn(f64) -> f64, usize); 3] = [(&basin, 0), (&|r| -basin(r), 1), (&terrace, 1)];
    for (shape, shores) in shapes {
        let mut random = fastrand::Rng::with_seed(6);
        let places = std::iter::repeat_with(|| [(); 2].map(|()| 5000.0 * random.f64() - 2500.0));
        let model = fit(places.take(6000).map(|[x, y]| [x, y, 100.0 + shape(x.hypot(y))]), None);
        for cell in [None, Some(9.0), Some(40.0)] {
            let mut options = at_level(100.0);
            options.cell = cell.map(|cell| vec![cell]);
            let found = model.query().contours(&options).unwrap();
            assert_eq!((found.lines.len(), found.warnings[0].code.as_str()), (shores, "flat-on-level"));
        }
    }
}

use super::noding::{Network, Role};
use super::triangles::{delaunay, predict_left_out};
use super::*;
use crate::fit::method::Smoothing;
use crate::surface::mesh::tile::MeshTile;
use crate::surface::mesh::{length, lerp, nearest_on, xy};

const SQUARE: [Xy; 4] = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [0.0, 100.0]];

fn scattered(count: usize, random: &mut fastrand::Rng) -> Vec<Xy> {
    SQUARE.into_iter().chain((4..count).map(|_| [100.0 * random.f64(), 100.0 * random.f64()])).collect()
}

fn line(role: Role, vertices: &[Xy], height: impl Fn(Xy) -> f64) -> Constraint {
    Constraint {
        role,
        is_boundary: false,
        vertices: vertices.iter().map(|&[x, y]| [x, y, height([x, y])]).collect(),
    }
}

fn fitted(method: &Method, points: &[Xy], height: impl Fn(Xy) -> f64, lines: &[Constraint]) -> MeshFit {
    let values: Vec<f64> = points.iter().copied().map(height).collect();
    let input = MeshInput {
        points,
        values: &values,
        weights: None,
        lines,
        hull: &SQUARE,
        outline: &SQUARE,
        is_inside: None,
        spacing: 100.0 / (points.len() as f64).sqrt(),
        describe_place: &|at| format!("{at:?}"),
        describe_line: &|line| format!("line {line}"),
    };
    fit(method, &input, &Progress::default()).unwrap()
}

fn both_methods() -> [Method; 2] {
    let spline = MeshSpline { smoothing: Smoothing::Given(0.0), tension: Some(0.0), fold_contours: None };
    [Method::Triangles(Triangles::default()), Method::MeshSpline(spline)]
}

/// Lines on a coarse lattice, so that they overlap and share vertices, with repeats, near misses and ends
/// outside the square.
fn dirty_lines(random: &mut fastrand::Rng) -> Vec<Vec<Xy>> {
    let mut lines: Vec<Vec<Xy>> = Vec::new();
    for _ in 0..random.usize(2..9) {
        let mut vertices: Vec<Xy> = Vec::new();
        for _ in 0..random.usize(2..6) {
            let other =
                random.choice(&lines).map_or([50.0; 2], |other| lerp(other[0], other[1], random.f64()));
            let at = match random.u8(..5) {
                0 => vertices.last().copied().unwrap_or(other),
                1 => other,
                _ => [0; 2].map(|_| 20.0 * f64::from(random.i32(-1..7))),
            };
            let miss = random.choice([0.0, 0.0, 0.0, 1e-13, 1e-9, 1e-6, 1e-4, 1e-2]).unwrap();
            vertices.push(at.map(|x| x + miss * (random.f64() - 0.5)));
        }
        lines.extend(random.bool().then(|| vertices.iter().rev().copied().collect()));
        lines.push(vertices);
    }
    lines
}

#[test]
fn noded_segments_meet_only_at_their_ends_and_keep_to_their_lines() {
    const TOLERANCE: f64 = 1e-4;
    for seed in 0..300 {
        let lines: Vec<_> = dirty_lines(&mut fastrand::Rng::with_seed(seed))
            .iter()
            .map(|it| line(Role::Fault, it, |_| f64::NAN))
            .collect();
        let window = Aabb::of(SQUARE).grown(50.0);
        let network = Network::new(&[], &lines, window, TOLERANCE, 1 << 20, &Progress::default()).unwrap();
        let segments: Vec<[Xy; 2]> = network.segments.iter().map(|segment| network.ends(segment)).collect();
        let parts =
            |[a, b]: [Xy; 2], [c, d]: [Xy; 2]| double_area([a, b, c]) * double_area([a, b, d]) < -1e-20;
        for (index, &first) in segments.iter().enumerate() {
            let crosses = |&second: &[Xy; 2]| {
                !first.iter().any(|end| second.contains(end)) && parts(first, second) && parts(second, first)
            };
            assert!(!segments[..index].iter().any(crosses), "seed {seed}");
        }
        for &[a, b] in lines
            .iter()
            .flat_map(|line| line.vertices.array_windows())
            .filter(|[a, b]| length(xy(*a), xy(*b)) > 1.0)
        {
            let at = lerp(xy(a), xy(b), 0.37);
            assert!(
                segments.iter().any(|&segment| nearest_on(segment, at).1 < 10.0 * TOLERANCE),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_plane_comes_back_whatever_dirty_breaklines_lie_on_it() {
    let plane = |[x, y]: Xy| 20.0 + 0.3 * x - 0.1 * y;
    for seed in 0..80 {
        let mut random = fastrand::Rng::with_seed(seed);
        let vertices = dirty_lines(&mut random);
        let mut points = scattered(60, &mut random);
        points.extend(
            Some(lerp(vertices[0][0], vertices[0][1], 0.3))
                .filter(|&at| Aabb::of(SQUARE).contains(at) && !points.contains(&at)),
        );
        let lines: Vec<_> = vertices.iter().map(|it| line(Role::Breakline, it, plane)).collect();
        for method in &both_methods()[..if seed % 10 == 0 { 2 } else { 1 }] {
            let MeshFit { tin, warnings, .. } = fitted(method, &points, plane, &lines);
            assert_eq!(warnings, [], "seed {seed}");
            let area: f64 = (0..tin.faces.len()).map(|face| double_area(tin.outline(face)) / 2.0).sum();
            assert!((area - 1e4).abs() < 0.1, "seed {seed}: {area}");
            let tile = MeshTile::sorted(&tin);
            for at in scattered(300, &mut random) {
                let error = tile.value(at, 1e-3) - plane(at);
                assert!(error.abs() < 2e-3, "seed {seed}, {}: {error} at {at:?}", method.name());
            }
        }
    }
}

#[test]
fn dirty_faults_leave_each_compartment_its_level_or_a_warning() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let lines: Vec<_> =
            dirty_lines(&mut random).iter().map(|it| line(Role::Fault, it, |_| f64::NAN)).collect();
        let points = scattered(80, &mut random);
        for method in &both_methods()[..if seed % 15 == 0 { 2 } else { 1 }] {
            let MeshFit { tin, warnings, .. } = fitted(method, &points, |_| 7.0, &lines);
            assert!(tin.vertices.iter().all(|vertex| vertex[2] == 7.0), "seed {seed}");
            let area: f64 = (0..tin.faces.len()).map(|face| double_area(tin.outline(face)) / 2.0).sum();
            assert!(
                (area - 1e4).abs() < 0.1 || warnings.iter().any(|it| it.code == "empty-compartment"),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn planes_fold_at_a_breakline_and_jump_at_a_fault_that_have_no_heights() {
    let points = scattered(150, &mut fastrand::Rng::with_seed(4));
    let across = |[x, y]: Xy| x - 40.0 - 0.2 * y;
    for (role, jump) in [(Role::Breakline, 0.0), (Role::Fault, 10.0)] {
        let height =
            |at: Xy| 0.1 * at[1] + if across(at) > 0.0 { jump + 0.4 * across(at) } else { -0.2 * across(at) };
        for method in both_methods() {
            let lines = [line(role, &[[38.0, -10.0], [62.0, 110.0]], |_| f64::NAN)];
            let tile = MeshTile::sorted(&fitted(&method, &points, height, &lines).tin);
            for at in [[49.99, 50.0], [50.01, 50.0], [41.5, 5.0], [57.0, 90.0], [80.0, 30.0]] {
                let error = tile.value(at, 0.0) - height(at);
                assert!(error.abs() < 0.01, "{role:?}, {}: {error} at {at:?}", method.name());
            }
        }
    }
}

#[test]
fn breaklines_that_cross_at_different_heights_get_the_mean_and_a_warning() {
    let lines = [
        line(Role::Breakline, &[[10.0, 50.0], [90.0, 50.0]], |_| 4.0),
        line(Role::Breakline, &[[30.0, 10.0], [30.0, 90.0]], |_| 6.0),
    ];
    let MeshFit { tin, warnings, .. } = fitted(&both_methods()[0], &SQUARE, |_| 0.0, &lines);
    assert_eq!(MeshTile::sorted(&tin).value([30.0, 50.0], 1e-9), 5.0);
    assert!(
        warnings[0].code == "crossing-lines" && warnings[0].message.contains("line 1 has 6.0"),
        "{warnings:?}"
    );
}

#[test]
fn a_left_out_vertex_is_predicted_as_by_triangulating_without_it() {
    let points = scattered(60, &mut fastrand::Rng::with_seed(2));
    let tin_of = |points: &[Xy]| {
        Tin::plane_faced(
            points.iter().map(|&[x, y]| [x, y, (x / 9.0).sin() * y]).collect(),
            delaunay(points).unwrap(),
        )
    };
    let predicted = predict_left_out(&tin_of(&points), |_| true);
    assert!(predicted[..4].iter().all(|value| value.is_nan()));
    for point in 4..points.len() {
        let others = [&points[..point], &points[point + 1..]].concat();
        assert!(
            (predicted[point] - MeshTile::sorted(&tin_of(&others)).value(points[point], 0.0)).abs() < 1e-9
        );
    }
}

#[test]
fn a_spline_s_leave_one_out_residual_is_that_of_a_fit_without_the_point() {
    let (points, height) = (scattered(50, &mut fastrand::Rng::with_seed(8)), |[x, y]: Xy| {
        10.0 * (x / 20.0).sin() * (y / 30.0).cos()
    });
    let method = &both_methods()[1];
    let left_out = fitted(method, &points, height, &[]).left_out;
    for point in [7, 23] {
        let others = [&points[..point], &points[point + 1..]].concat();
        let refitted = height(points[point])
            - MeshTile::sorted(&fitted(method, &others, height, &[]).tin).value(points[point], 0.0);
        // The two meshes differ, and so does their error.
        assert!(
            (left_out[point] - refitted).abs() < 0.01 + 0.03 * refitted.abs(),
            "{} and {refitted}",
            left_out[point]
        );
    }
}

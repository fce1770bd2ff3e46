use std::collections::HashSet;

use geo::{Area, Coord, Intersects, LineString, MultiPolygon, Validation};

use super::*;
use crate::analysis::bands::{BandEdges, signed_area};
use crate::analysis::refinement::two_sizes;
use crate::analysis::sampler::formula;
use crate::analysis::window::Window;
use crate::geo::rect::Rect;

const NONE: f64 = f64::NAN;

fn plan(levels: &[f64]) -> TracePlan {
    TracePlan::new(Levels::listed(levels.to_vec()), 1.0, 1.0, 1e-9, &Limits::default())
}

fn unit_cells(width: usize, height: usize) -> Window {
    Window { bbox: Rect::new(0.0, 0.0, width as f64, height as f64), width, height }
}

/// A raster of unit cells, north row first: bilinear between centres, with square holes.
fn raster(rows: &[Vec<f64>]) -> (Box<Samplers<'_>>, Window) {
    let (width, height) = (rows[0].len(), rows.len());
    let cell =
        move |i: f64, j: f64| rows[height - 1 - (j as usize).min(height - 1)][(i as usize).min(width - 1)];
    let value = move |x: f64, y: f64| {
        let (i, j) = ((x - 0.5).floor(), (y - 0.5).floor());
        let (s, t) = (x - 0.5 - i, y - 0.5 - j);
        let corners = [
            (0.0, 0.0, (1.0 - s) * (1.0 - t)),
            (1.0, 0.0, s * (1.0 - t)),
            (0.0, 1.0, (1.0 - s) * t),
            (1.0, 1.0, s * t),
        ];
        let known = corners
            .map(|(di, dj, weight)| (cell(i + di, j + dj), weight))
            .into_iter()
            .filter(|(v, _)| !v.is_nan());
        let (sum, weight) =
            known.fold((0.0, 0.0), |(sum, total), (v, weight)| (sum + v * weight, total + weight));
        if cell(x, y).is_nan() { NONE } else { sum / weight }
    };
    (formula(value), unit_cells(width, height))
}

fn lines(samplers: &Samplers, window: &Window, plan: &TracePlan) -> Vec<Isoline> {
    lines_on(samplers, &NodeGrid::new(window), plan)
}

fn lines_on(samplers: &Samplers, grid: &NodeGrid, plan: &TracePlan) -> Vec<Isoline> {
    let mut lines = Vec::new();
    let mut keep = |strips: Vec<Traced>| {
        lines.extend(strips.into_iter().flat_map(|strip| strip.lines));
        Ok(())
    };
    trace(samplers, grid, plan, false, &Progress::default(), &mut keep).unwrap();
    lines.retain_mut(|line| line.trim(&mut *samplers()).unwrap());
    lines
}

fn bands(samplers: &Samplers, window: &Window, plan: &TracePlan) -> Vec<MultiPolygon> {
    bands_on(samplers, &NodeGrid::new(window), plan)
}

fn bands_on(samplers: &Samplers, grid: &NodeGrid, plan: &TracePlan) -> Vec<MultiPolygon> {
    let bands = BandEdges::trace(samplers, grid, plan, &Progress::default()).unwrap();
    let polygon = |rings: Vec<Vec<Point>>| {
        assert!(signed_area(&rings[0]) > 0.0 && rings[1..].iter().all(|hole| signed_area(hole) < 0.0));
        let mut rings = rings.into_iter().map(LineString::from);
        geo::Polygon::new(rings.next().unwrap(), rings.collect())
    };
    (0..plan.levels.values().len() - 1)
        .map(|lower| bands.polygons(lower).into_iter().map(polygon).collect())
        .collect()
}

/// No vertex is repeated, nothing crosses or touches, and vertices are on their levels.
#[track_caller]
fn assert_valid_contours(samplers: &Samplers, plan: &TracePlan, lines: &[Isoline]) {
    let (mut seen, mut segments, mut astray) = (HashSet::new(), Vec::new(), 0);
    for line in lines {
        assert!(line.points.len() >= if line.is_closed() { 4 } else { 2 });
        for &at in &line.points[usize::from(line.is_closed())..] {
            assert!(seen.insert(at.map(f64::to_bits)), "{at:?} is repeated");
            let residual = samplers().value(at).unwrap() - plan.levels.values()[line.level];
            astray +=
                usize::from(residual.is_nan() || residual.abs() > 0.01 * plan.levels.least_step().min(1.0));
        }
        segments.extend(
            line.points.windows(2).map(|pair| geo::Line::new(Coord::from(pair[0]), Coord::from(pair[1]))),
        );
    }
    assert!(astray <= seen.len() / 1000, "{astray} of {} vertices are off their levels", seen.len());
    segments.sort_by(|a, b| a.start.x.min(a.end.x).total_cmp(&b.start.x.min(b.end.x)));
    for (i, a) in segments.iter().enumerate() {
        for b in segments[i + 1..].iter().take_while(|b| b.start.x.min(b.end.x) <= a.start.x.max(a.end.x)) {
            assert!(a.end == b.start || a.start == b.end || !a.intersects(b), "{a:?} meets {b:?}");
        }
    }
}

/// Each band is valid, together they have the area given, and no place is in two of them.
#[track_caller]
fn assert_valid_bands(bands: &[MultiPolygon], window: &Window, area: f64, tolerance: f64) {
    bands.iter().for_each(|band| band.check_validation().unwrap());
    let total: f64 = bands.iter().map(Area::unsigned_area).sum();
    assert!((total - area).abs() <= tolerance, "the bands cover {total}, not {area}");
    for (x, y) in window.xs().into_iter().zip(window.ys()) {
        let at = Coord { x: x + 0.123 * window.cell()[0], y: y + 0.217 * window.cell()[1] };
        assert!(bands.iter().filter(|band| band.intersects(&at)).count() <= 1);
    }
}

#[test]
fn a_line_reaches_the_edge_with_higher_ground_on_its_left() {
    let found = lines(&formula(|x, _| -x), &unit_cells(2, 2), &plan(&[-0.75]));
    assert_eq!(
        found,
        [Isoline { level: 0, points: vec![[0.75, 0.0], [0.75, 0.5], [0.75, 1.5], [0.75, 2.0]] }]
    );
}

#[test]
fn a_peak_is_circled_anticlockwise() {
    let rows = [vec![0.0, 0.0, 0.0], vec![0.0, 4.0, 0.0], vec![0.0, 0.0, 0.0]];
    let (samplers, window) = raster(&rows);
    let found = lines(&samplers, &window, &plan(&[2.0]));
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].points, [[1.5, 1.0], [2.0, 1.5], [1.5, 2.0], [1.0, 1.5], [1.5, 1.0]]);
}

#[test]
fn the_middle_of_a_saddle_decides_which_side_is_joined() {
    let rows = [vec![1.0, 0.0], vec![0.0, 1.0]];
    let (samplers, window) = raster(&rows);
    for (level, parts_below, parts_above) in [(0.4, 2, 1), (0.5, 2, 1), (0.6, 1, 2)] {
        let found = bands(&samplers, &window, &plan(&[-1.0, level, 2.0]));
        assert_eq!([found[0].0.len(), found[1].0.len()], [parts_below, parts_above]);
        assert_valid_bands(&found, &window, 4.0, 1e-12);
    }
}

#[test]
fn a_crater_has_each_hole_in_its_own_shell() {
    let crater = formula(|x, y| (-((x - 10.0).hypot(y - 10.0) - 5.0).powi(2) / 4.0).exp());
    let found = bands(&crater, &unit_cells(20, 20), &plan(&[0.2, 0.6, 2.0]));
    let holes =
        |band: &MultiPolygon| band.iter().map(|polygon| polygon.interiors().len()).collect::<Vec<_>>();
    assert_eq!([holes(&found[0]), holes(&found[1])], [vec![1, 1], vec![1]]);
    found.iter().for_each(|band| band.check_validation().unwrap());
}

#[test]
fn a_hole_gets_no_ring_and_is_cut_square_from_its_band() {
    let rows = [vec![100.0; 3], vec![100.0, NONE, 100.0], vec![100.0; 3]];
    let (samplers, window) = raster(&rows);
    let plan = plan(&[50.0, 100.0, 150.0]);
    assert_eq!(lines(&samplers, &window, &plan), []);
    let found = bands(&samplers, &window, &plan);
    assert!(found[0].0.is_empty());
    assert_valid_bands(&found, &window, 8.0, 1e-4);
}

#[test]
fn rounding_noise_on_a_flat_and_lone_nodes_on_the_level_make_no_specks() {
    let lake = formula(|x, y| 100.0 + 1e-12 * (37.0 * x * y).sin());
    assert_eq!(lines(&lake, &unit_cells(9, 9), &plan(&[100.0])), []);
    let rows = [vec![0.0, 0.0, 0.0], vec![0.0, 1.0, 0.0], vec![0.0, 0.0, 0.0]];
    let (samplers, window) = raster(&rows);
    assert_eq!(lines(&samplers, &window, &plan(&[1.0])), []);
}

#[test]
fn the_edge_of_a_clipped_top_is_a_circle_and_no_staircase() {
    let found =
        lines(&formula(|x, y| (-(x - 8.0).hypot(y - 8.0)).min(-5.0)), &unit_cells(16, 16), &plan(&[-5.0]));
    assert_eq!(found.len(), 1);
    assert!(found[0].points.iter().all(|at| ((at[0] - 8.0).hypot(at[1] - 8.0) - 5.0).abs() < 0.01));
}

#[test]
fn a_mask_whose_edge_runs_through_nodes_cuts_cleanly() {
    let triangle = formula(|x, y| if x + y <= 8.0 { (0.4 * x).sin() + 0.3 * y } else { NONE });
    let (window, plan) = (unit_cells(8, 8), plan(&[-9.0, 0.5, 1.0, 1.5, 2.0, 9.0]));
    let found = lines(&triangle, &window, &plan);
    assert_valid_contours(&triangle, &plan, &found);
    let on_edge = |[x, y]: Point| x == 0.0 || y == 0.0 || (x + y - 8.0).abs() < 1e-3;
    assert!(found.iter().all(|line| on_edge(line.points[0]) && on_edge(line.points[line.points.len() - 1])));
    assert_valid_bands(&bands(&triangle, &window, &plan), &window, 32.0, 1e-3);
}

#[test]
fn random_rasters_of_whole_numbers_and_holes_keep_every_rule() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..120 {
        let (width, height) = (random.usize(1..7), random.usize(1..20));
        let (whole, holes) = (round % 2 == 0, [0.0, 0.1, 0.4][round % 3]);
        let mut cell = || match (random.f64() < holes, 4.0 * random.f64()) {
            (true, _) => NONE,
            (false, value) => {
                if whole {
                    value.floor()
                } else {
                    value
                }
            }
        };
        let rows: Vec<Vec<f64>> = (0..height).map(|_| (0..width).map(|_| cell()).collect()).collect();
        let (samplers, window) = raster(&rows);
        // So dense that strips are as low as they can be, and lines cross their seams.
        let plan = TracePlan { density: 1e9, ..plan(&[0.0, 1.0, 2.0, 3.0, 4.0]) };
        assert_valid_contours(&samplers, &plan, &lines(&samplers, &window, &plan));
        let area = rows.iter().flatten().filter(|value| !value.is_nan()).count() as f64;
        assert_valid_bands(&bands(&samplers, &window, &plan), &window, area, 1e-4 * window.cells());
    }
}

#[test]
fn steep_waves_in_a_ring_far_from_the_origin_keep_every_rule() {
    let waves = formula(|x, y| {
        let (x, y) = (x - 500_000.5, y - 5_700_000.5);
        if (0.2..0.45).contains(&x.hypot(y)) {
            9.0 * (11.0 * x).sin() * (7.0 * y).cos() + 9.0 * (90.0 * x).tanh()
        } else {
            NONE
        }
    });
    let window =
        Window { bbox: Rect::new(500_000.0, 5_700_000.0, 500_001.0, 5_700_001.0), width: 40, height: 30 };
    let plan = plan(&(-20..=20).map(f64::from).collect::<Vec<_>>());
    assert_valid_contours(&waves, &plan, &lines(&waves, &window, &plan));
    let ring = std::f64::consts::PI * (0.45 * 0.45 - 0.2 * 0.2);
    assert_valid_bands(&bands(&waves, &window, &plan), &window, ring, 1e-3);
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let hills = formula(|x, y| (0.3 * x).sin() * (0.2 * y).cos());
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| lines(&hills, &unit_cells(30, 900), &plan(&[-0.5, 0.1, 0.5])))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn lines_and_bands_keep_their_guarantees_where_cells_change_size() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..12 {
        let [a, b, c, d] = [(); 4].map(|()| random.f64());
        let (window, radius) = (unit_cells(100, 100), if round % 3 == 0 { 200.0 } else { 25.0 + 20.0 * a });
        let outside = move |x: f64, y: f64| (x - 50.0).hypot(y - 50.0) - radius;
        let samplers = formula(move |x, y| {
            if outside(x, y) > 0.0 { NONE } else { (x / 9.0 + 6.0 * b).sin() * (y / 7.0 + 6.0 * c).cos() }
        });
        let fine = Rect::new(60.0 * c, 60.0 * d, 60.0 * c + 9.0, 60.0 * d + 9.0);
        let cells = two_sizes(window.bbox, [0.9 + 0.2 * a, 0.25 / f64::from(1 + round % 4)], |block| {
            let is_near =
                outside(50f64.clamp(block.west, block.east), 50f64.clamp(block.south, block.north)) <= 0.0;
            is_near.then(|| block.meets(fine))
        });
        let (grid, plan) = (NodeGrid::following(&cells, 0.0), plan(&[-2.0, -0.6, -0.2, 0.3, 0.7, 2.0]));
        let found = lines_on(&samplers, &grid, &plan);
        assert_valid_contours(&samplers, &plan, &found);
        // No line ends at a seam.
        let is_on_edge =
            |&[x, y]: &Point| outside(x, y) > -0.1 || [x, y].iter().any(|end| [0.0, 100.0].contains(end));
        let open = found.iter().filter(|line| !line.is_closed());
        assert!(open.flat_map(|line| [&line.points[0], &line.points[line.points.len() - 1]]).all(is_on_edge));
        let area = (std::f64::consts::PI * radius * radius).min(1e4);
        assert_valid_bands(&bands_on(&samplers, &grid, &plan), &window, area, 2e-4 * area);
    }
}

use std::f64::consts::PI;

use super::*;
use crate::analysis::refinement::two_sizes;
use crate::analysis::sampler::formula;
use crate::geo::rect::Rect;

const BOX: Rect = Rect::new(-2.0, -2.0, 2.0, 2.0);

fn square(low: f64, high: f64) -> Vec<Point> {
    Rect::new(low, low, high, high).corners().into()
}

fn with_error(
    f: impl Fn(f64, f64) -> f64 + Copy + Sync,
    region: &[Polygon],
    cells: &Refinement,
) -> (CutAndFill, f64) {
    let integral =
        Integral { samplers: &formula(f), cells, region, scale: AreaScale::ByRow(&|_| 1.0), resolution: 0.0 };
    integral.evaluate(0.0, &Progress::default()).unwrap()
}

fn measure(f: fn(f64, f64) -> f64, region: &[Polygon]) -> CutAndFill {
    with_error(f, region, &two_sizes(BOX, [4.0 / 301.0; 2], |_| Some(false))).0
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() < share, "{found} is not {expected}");
}

#[test]
fn the_true_error_of_a_cone_is_under_the_reported_one_wherever_the_cells_change() {
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..40 {
        let (centre, radius) = ([random.f64() - 0.5, random.f64() - 0.5], 0.3 + random.f64());
        let fine = Rect::new(-random.f64(), -random.f64(), random.f64(), random.f64());
        let cells = two_sizes(BOX, [0.03, 0.004], |block| Some(block.meets(fine)));
        let cone = move |x: f64, y: f64| (1.0 - (x - centre[0]).hypot(y - centre[1]) / radius).max(0.0);
        let (found, error) = with_error(cone, &[vec![square(-2.0, 2.0)]], &cells);
        let truth = PI * radius * radius / 3.0;
        assert!(
            (found.above - truth).abs() <= error && error < 0.02 * truth,
            "{found:?} ± {error} for {truth}"
        );
    }
}

#[test]
fn a_dome_has_the_volume_of_its_formula() {
    let dome = measure(|x, y| 1.0 - x * x - y * y, &[vec![square(-2.0, 2.0)]]);
    assert_near(dome.above, PI / 2.0, 2e-4);
    assert_near(dome.above - dome.below, 16.0 - 128.0 / 3.0, 2e-4);
    assert_near(dome.area, 16.0, 1e-12);
}

#[test]
fn the_ground_ends_where_values_do() {
    let all = [vec![square(-2.0, 2.0)]];
    assert_near(measure(|x, y| if x.hypot(y) < 1.0 { 1.0 } else { f64::NAN }, &all).above, PI, 2e-4);
    assert_near(
        measure(|x, y| if x.abs().max(y.abs()) < 1.0 { -1.0 } else { f64::NAN }, &all).below,
        4.0,
        2e-4,
    );
}

#[test]
fn holes_are_left_out_and_overlaps_count_once() {
    let region = [vec![square(-1.0, 1.0), square(-0.5, 0.0)], vec![square(0.5, 1.5)]];
    assert_near(measure(|_, _| 2.0, &region).above, 2.0 * (4.0 - 0.25 + 0.75), 1e-12);
}

#[test]
fn a_corridor_narrower_than_a_cell_keeps_its_area() {
    let corridor = vec![[-1.0, -1.0], [-0.999, -1.0], [1.001, 1.0], [1.0, 1.0]];
    assert_near(measure(|_, _| 1.0, &[vec![corridor]]).area, 0.002, 1e-9);
}

use geo::{Area, LineString, MultiPolygon, Validation};

use super::contours::TinContours;
use super::volume::volume;
use super::{clip, cut};
use crate::analysis::bands::Polygon;
use crate::analysis::contour::{Isoline, TracePlan};
use crate::analysis::levels::Levels;
use crate::fit::mesh::triangles::delaunay;
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{Tin, Welder, Xy, centroid, xy};

/// Triangulates the whole places from 0 to 8. `height` is given a corner and the middle of its face.
fn lattice(height: impl Fn(Xy, Xy) -> f64) -> Tin {
    let places: Vec<Xy> = (0..81).map(|node| [f64::from(node % 9), f64::from(node / 9)]).collect();
    let (mut welder, faces) = (Welder::default(), delaunay(&places).unwrap());
    let outlines = faces.iter().map(|face| face.map(|vertex| places[vertex as usize]));
    let faces = outlines
        .map(|outline| outline.map(|[x, y]| welder.number([x, y, height([x, y], centroid(outline))])))
        .collect();
    Tin::plane_faced(welder.vertices, faces)
}

fn traced(tin: &Tin, levels: &[f64]) -> (Vec<Isoline>, Vec<(usize, Vec<Polygon>)>) {
    let (plan, progress) = (
        TracePlan::new(Levels::listed(levels.to_vec()), 0.0, 1.0, 0.0, &Limits::default()),
        Progress::default(),
    );
    let parts = [TinContours::trace(tin.clone(), &plan, [None; 2], 0.0, &progress).unwrap()];
    let (mut lines, mut bands) = (Vec::new(), Vec::new());
    let keep_lines = |batch| {
        lines.extend(batch);
        Ok(())
    };
    parts[0].send_lines(|batch| batch, keep_lines, &progress).unwrap();
    let keep_band = |band| {
        bands.push(band);
        Ok(())
    };
    TinContours::send_bands(&parts, |lower, polygons| (lower, polygons), keep_band, &progress).unwrap();
    (lines, bands)
}

fn measured(tin: &Tin, level: f64, base: Option<&Tin>) -> [f64; 3] {
    let found = volume(tin, level, base, &|_| 1.0, &Progress::default()).unwrap();
    [found.above, found.below, found.area]
}

#[track_caller]
fn assert_near(found: [f64; 3], expected: [f64; 3]) {
    assert!((0..3).all(|k| (found[k] - expected[k]).abs() < 1e-9), "{found:?} is not {expected:?}");
}

#[test]
fn a_contour_has_higher_ground_on_its_left_and_ends_at_a_fault() {
    let (lines, bands) =
        traced(&lattice(|[_, y], middle| y + if middle[0] > 4.0 { 2.0 } else { 0.0 }), &[-1.0, 3.5, 20.0]);
    let mut ends: Vec<[Xy; 2]> =
        lines.iter().map(|line| [line.points[0], line.points[line.points.len() - 1]]).collect();
    ends.sort_by(|a, b| a[0][0].total_cmp(&b[0][0]));
    assert_eq!(ends, [[[0.0, 3.5], [4.0, 3.5]], [[4.0, 1.5], [8.0, 1.5]]]);
    assert!(bands.iter().all(|(_, polygons)| polygons.len() == 1 && polygons[0].len() == 1));
}

#[test]
fn bands_are_valid_and_cover_the_ground_when_many_vertices_are_on_levels() {
    for seed in 0..200 {
        let random = |[x, y]: Xy, side: u64| {
            fastrand::Rng::with_seed(1000 * seed + 100 * side + (9.0 * y + x) as u64).u8(..5)
        };
        let mut tin =
            lattice(|at, middle| f64::from(random(at, u64::from(seed % 2 == 0 && middle[0] > 4.0))));
        if seed % 3 == 0 {
            let ring = vec![[0.5, 1.0], [7.3, 0.2], [4.0, 4.0], [6.0, 7.5]];
            let inside = crate::geo::mask::polygon::Polygons::new(vec![vec![ring.clone()]], 0.0);
            clip::to_polygons(&mut tin, &[ring], |at| inside.contains(at), &Progress::default()).unwrap();
        }
        let levels = [0.0, 1.0, 2.0, 2.5, 4.0, 5.0];
        let (lines, bands) = traced(&tin, &levels);
        let mut area = 0.0;
        for (_, polygons) in bands {
            let polygon = |rings: &Polygon| {
                geo::Polygon::new(
                    rings[0].clone().into(),
                    rings[1..].iter().cloned().map(LineString::from).collect(),
                )
            };
            let band = MultiPolygon(polygons.iter().map(polygon).collect());
            assert!(band.is_valid(), "seed {seed}: {:?}", band.validation_errors());
            area += band.signed_area();
        }
        assert!((area - measured(&tin, 0.0, None)[2]).abs() < 1e-9, "seed {seed}");
        assert!(lines.iter().all(|line| line.points.array_windows().all(|[a, b]| a != b)));
    }
}

#[test]
fn volumes_are_exact_in_a_box_a_polygon_and_between_bounds() {
    let slope = lattice(|[x, _], _| x);
    assert_near(measured(&slope, 2.5, None), [4.0 * 5.5 * 5.5, 4.0 * 2.5 * 2.5, 64.0]);
    let mut boxed = slope.clone();
    cut::to_box(&mut boxed, &Aabb { low: [0.5, 0.25], high: [1.5, 20.0] }).unwrap();
    assert_near(measured(&boxed, 0.0, None), [7.75, 0.0, 7.75]);
    let (mut clipped, ring) = (slope.clone(), vec![[0.3, 0.1], [6.3, 0.1], [0.3, 3.1]]);
    let is_inside = |[x, y]: Xy| x > 0.3 && y > 0.1 && (x - 0.3) / 6.0 + (y - 0.1) / 3.0 < 1.0;
    clip::to_polygons(&mut clipped, &[ring], is_inside, &Progress::default()).unwrap();
    assert_near(measured(&clipped, 0.0, None), [9.0 * 2.3, 0.0, 9.0]);
    let mut bounded = slope;
    cut::clamp(&mut bounded, [None, Some(1.5)]).unwrap();
    assert_near(measured(&bounded, 0.0, None), [8.0 * (1.5 * 0.75 + 6.5 * 1.5), 0.0, 64.0]);
}

#[test]
fn a_volume_between_meshes_is_exact_where_they_overlap() {
    let (ridge, mut level) = (lattice(|[x, _], _| 4.0 - (x - 4.0).abs()), lattice(|_, _| 1.0));
    level.convert(|at| Some([at[0] + 0.5, at[1] + 0.25]));
    assert_eq!(xy(level.vertices[0]).map(f64::fract), [0.5, 0.25]);
    assert_near(measured(&ridge, 0.0, Some(&level)), [7.75 * 9.0, 7.75 * 0.625, 7.75 * 7.5]);
    assert_near(measured(&level, 0.0, Some(&ridge)), [7.75 * 0.625, 7.75 * 9.0, 7.75 * 7.5]);
}

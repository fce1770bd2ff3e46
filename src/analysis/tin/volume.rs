//! Cut and fill on plane faces: against a level, or against other plane faces where the two overlap.

use rayon::prelude::*;

use crate::analysis::volume::CutAndFill;
use crate::error::Result;
use crate::progress::Progress;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::patch::{FacePatch, barycentric};
use crate::surface::mesh::tile::MeshTile;
use crate::surface::mesh::{Tin, Xy, centroid, double_area, lerp, xy};

/// Faces are summed in runs of this many, so the order of the sum does not depend on the threads.
const RUN_FACES: usize = 4096;

/// Integrates the mesh's height above `level`, or above the `base` where that has faces. `unit_area` is the
/// true area of a unit square of coordinates at a place.
pub(crate) fn volume(
    tin: &Tin,
    level: f64,
    base: Option<&Tin>,
    unit_area: &(dyn Fn(Xy) -> f64 + Sync),
    progress: &Progress,
) -> Result<CutAndFill> {
    let base = base.map(MeshTile::sorted);
    let run = |first: usize| {
        progress.check()?;
        let (mut sum, mut polygon, mut spare) = (CutAndFill::default(), Vec::new(), Vec::new());
        for face in first..tin.faces.len().min(first + RUN_FACES) {
            let (outline, corners) = (tin.outline(face), tin.corners(face));
            let weight = unit_area(centroid(outline));
            // From the face's own corner, so that large coordinates do not cancel.
            let local = |[x, y]: Xy| [x - outline[0][0], y - outline[0][1]];
            let own = corners.map(|[x, y, z]| [x - outline[0][0], y - outline[0][1], z - level]);
            let Some(base) = &base else {
                add_prism(&mut sum, own, weight);
                continue;
            };
            base.faces_near(&Aabb::of(outline), |other| {
                let under = base.tin.outline(other).map(local);
                polygon.clear();
                polygon.extend(own);
                for k in 0..3 {
                    keep_left(&polygon, [under[k], under[(k + 1) % 3]], &mut spare);
                    std::mem::swap(&mut polygon, &mut spare);
                }
                if polygon.len() > 2 && double_area(under) > 0.0 {
                    let patch = FacePatch::new(&base.tin, other);
                    polygon.iter_mut().for_each(|at| {
                        at[2] -= patch.at(barycentric(under, xy(*at)).map(|it| it.clamp(0.0, 1.0)))
                    });
                    (2..polygon.len())
                        .for_each(|k| add_prism(&mut sum, [polygon[0], polygon[k - 1], polygon[k]], weight));
                }
            });
        }
        Ok(sum)
    };
    let sums: Vec<CutAndFill> =
        (0..tin.faces.len()).into_par_iter().step_by(RUN_FACES).map(run).collect::<Result<_>>()?;
    let mut total = CutAndFill::default();
    for sum in sums {
        (total.above, total.below, total.area) =
            (total.above + sum.above, total.below + sum.below, total.area + sum.area);
    }
    Ok(total)
}

/// Clips a convex polygon to the left of a line (Sutherland and Hodgman).
fn keep_left(polygon: &[[f64; 3]], [from, to]: [Xy; 2], kept: &mut Vec<[f64; 3]>) {
    kept.clear();
    for (&a, &b) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let [here, there] = [a, b].map(|at| double_area([from, to, xy(at)]));
        kept.extend((here >= 0.0).then_some(a));
        kept.extend((here * there < 0.0).then(|| lerp(a, b, here / (here - there))));
    }
}

fn add_prism(sum: &mut CutAndFill, corners: [[f64; 3]; 3], weight: f64) {
    let (area, mut heights) = (weight * double_area(corners.map(xy)) / 2.0, corners.map(|corner| corner[2]));
    heights.sort_by(f64::total_cmp);
    let [low, middle, high] = heights;
    let mean = (low + middle + high) / 3.0;
    // The part of one sign that has a single corner is a tetrahedron.
    let tip = |own: f64, a: f64, b: f64| own * (own / (own - a)) * (own / (own - b)) / 3.0;
    let (above, below) = match heights {
        _ if low >= 0.0 => (mean, 0.0),
        _ if high <= 0.0 => (0.0, -mean),
        _ if middle <= 0.0 => (tip(high, low, middle), tip(high, low, middle) - mean),
        _ => (mean - tip(low, middle, high), -tip(low, middle, high)),
    };
    (sum.above, sum.below, sum.area) = (sum.above + area * above, sum.below + area * below, sum.area + area);
}

//! Finds the ground that a map will show, over which its fit is validated.

use rayon::prelude::*;

use super::table::Table;
use crate::error::Warning;
use crate::fit::input::bounds;
use crate::fit::order::quantile;
use crate::geo::frame::metres_a_degree;
use crate::geo::mask::Mask;
use crate::geo::mask::distance::DistanceMask;
use crate::geo::mask::hull::Hull;
use crate::geo::region::Region;
use crate::storage::layout::Layout;

const PLACES: usize = 1000;
/// Places are drawn from a box until there are enough, or this many have been tried.
const ATTEMPTS: usize = 100 * PLACES;
/// A mask that is hit less often than this is too thin to draw places from.
const LEAST_PLACES: usize = 30;
/// The main body of the points is their box less this share of them at each side.
const TRIMMED: f64 = 0.005;
/// A point is a stray if it lies this many times the body's width outside it.
const STRAY_WIDTHS: f64 = 2.0;
/// Fewer points than this have no main body.
const LEAST_FOR_STRAYS: usize = 20;
/// The points from which the body is found.
const SAMPLED: usize = 20_000;

#[derive(Default)]
pub(super) struct Ground {
    /// Places in the frame, spread evenly over the ground that the mask keeps, one after another.
    pub places: Vec<f64>,
    /// A hull in the frame, outside which the mask keeps nothing.
    outline: Option<Hull>,
}

impl Ground {
    /// With no mask, the ground is the points' hull. Stray points add nothing to it. The `layout`
    /// should have its default extent, so that the user's changes nothing.
    pub fn new(layout: &Layout, table: &Table, warnings: &mut Vec<Warning>) -> Self {
        let body = without_strays(layout, table, warnings);
        let coords = body.as_deref().unwrap_or(&table.coords);
        let data = match &body {
            Some(body) => Region::new(&bounds(2, body), layout.data.geographic),
            None => layout.data.clone(),
        };
        let places = in_mask(layout, table).unwrap_or_else(|| {
            let hull = match &layout.mask {
                _ if table.dimensions != 2 || layout.frame.is_sphere() => None,
                Mask::Hull(hull) if body.is_none() => Some(hull.clone()),
                _ => Some(layout.hull(coords, false, None)),
            };
            in_hull(layout, &data, hull.as_ref())
        });
        Self { places, ..Self::outlined(layout) }
    }

    /// Returns ground with no places, for work that validates nothing.
    pub fn outlined(layout: &Layout) -> Self {
        /// A straight edge may be curved in the frame, so it is followed in this many steps.
        const STEPS: usize = 64;
        let outline = match &layout.mask {
            Mask::PolarHull(hull) => Some(hull.clone()),
            Mask::Hull(hull) => {
                let rows = (0..=STEPS).map(|step| layout.data.at(|_| step as f64 / STEPS as f64)[1]);
                let ends = rows.filter_map(|y| Some(hull.across(y)?.map(|x| [x, y]))).flatten();
                let corners: Vec<[f64; 2]> = hull.corners().chain(ends).collect();
                Some(Hull::of(
                    corners.iter().map(|at| layout.frame.place(at)).map(|place| [place[0], place[1]]),
                ))
            }
            _ => None,
        };
        Self { places: Vec::new(), outline }
    }

    /// Whether the mask may keep a place in the frame.
    pub fn shows(&self, place: [f64; 2]) -> bool {
        self.outline.as_ref().is_none_or(|outline| outline.contains(place))
    }
}

/// Returns the other points if a few lie very far from them, and warns of those.
fn without_strays(layout: &Layout, table: &Table, warnings: &mut Vec<Warning>) -> Option<Vec<f64>> {
    let points = table.coords.as_chunks::<2>().0;
    if table.dimensions != 2 || points.len() < LEAST_FOR_STRAYS {
        return None;
    }
    let near = |&[x, y]: &[f64; 2]| [layout.data.near(x), y];
    let trimmed = TRIMMED.max(1.0 / points.len() as f64);
    let [low, high] = [trimmed, 1.0 - trimmed].map(|share| {
        let some = || points.iter().step_by(points.len().div_ceil(SAMPLED)).map(near);
        [0, 1].map(|axis| quantile(some().map(|at| at[axis]), share))
    });
    let margin = STRAY_WIDTHS * (high[0] - low[0]).max(high[1] - low[1]);
    let is_stray = |at: &[f64; 2]| {
        (0..2).any(|axis| (low[axis] - near(at)[axis]).max(near(at)[axis] - high[axis]) > margin)
    };
    let count = if margin > 0.0 { points.par_iter().filter(|at| is_stray(at)).count() } else { 0 };
    let [x, y] = points
        .iter()
        .take(if count > 0 { points.len() } else { 0 })
        .filter(|at| is_stray(at))
        .min_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])))?;
    let which = if count == 1 {
        format!("the point at {x}, {y} lies")
    } else {
        format!("{count} points, such as {x}, {y}, lie")
    };
    let message = format!(
        "{which} very far from the rest, and may be a bad fix: the surface is stretched out to every point, so remove \
         any that is wrong, or give a `mask`"
    );
    warnings.push(Warning::new("stray-positions", message));
    Some(points.iter().filter(|at| !is_stray(at)).flat_map(near).collect())
}

/// Whether a place is kept by a draw that thins places where meridians are close.
fn is_drawn(region: &Region, at: &[f64], chance: f64) -> bool {
    !region.geographic
        || chance * metres_a_degree(0f64.clamp(region.low[1], region.high[1]))[0] <= metres_a_degree(at[1])[0]
}

/// Returns places that a polygon or a distance keeps, if the mask is one and is not too thin.
fn in_mask(layout: &Layout, table: &Table) -> Option<Vec<f64>> {
    let near = match layout.mask {
        Mask::Distance(distance) => {
            Some(DistanceMask::new(table.dimensions, &table.coords, layout.data.geographic, distance))
        }
        Mask::Polygons(_) => None,
        _ => return None,
    };
    let (axes, mut random) = (layout.frame.dimensions(), fastrand::Rng::with_seed(0));
    let drawn = (0..ATTEMPTS).map(|_| (layout.extent.at(|_| random.f64()), random.f64()));
    let kept = drawn
        .filter(|(at, chance)| is_drawn(&layout.extent, at, *chance) && layout.admits(at, near.as_ref()));
    let places: Vec<f64> =
        kept.take(PLACES).flat_map(|(at, _)| layout.frame.place(&at).into_iter().take(axes)).collect();
    match near {
        _ if places.len() >= LEAST_PLACES * axes => Some(places),
        // So narrow a distance keeps little but the points themselves.
        Some(_) => {
            let points = table.coords.chunks(table.dimensions);
            let mut places: Vec<Vec<f64>> =
                points.map(|at| layout.frame.place(at)[..axes].to_vec()).collect();
            places.par_sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            Some((0..PLACES).flat_map(|_| places[random.usize(..places.len())].clone()).collect())
        }
        None => None,
    }
}

fn in_hull(layout: &Layout, data: &Region, hull: Option<&Hull>) -> Vec<f64> {
    let (axes, mut random, mut places) = (layout.frame.dimensions(), fastrand::Rng::with_seed(0), Vec::new());
    for attempt in 0..ATTEMPTS {
        let mut at = data.at(|_| random.f64());
        let ends = hull.and_then(|hull| hull.across(at[1]));
        let inside = ends.map_or(at[0], |[left, right]| layout.extent_turn(at[0]).max(left).min(right));
        let is_in = ends.is_none() || inside == layout.extent_turn(at[0]);
        at[0] = inside;
        // A sliver of a hull is seldom hit, so a place is then put on its nearest edge.
        if attempt > ATTEMPTS / 2 || is_in && is_drawn(data, &at, random.f64()) {
            places.extend(&layout.frame.place(&at)[..axes]);
        }
        if places.len() == PLACES * axes {
            break;
        }
    }
    places
}

//! The methods that work on a mesh, and so can follow lines: `triangles` and `mesh-spline`.
//!
//! Lines are noded ([`noding`]), triangulated ([`domain`]) and given their data ([`terrain`]). Places here are
//! in a plane whose two axes have the same unit.

pub(crate) mod domain;
mod frontal;
pub(crate) mod given;
mod line_folds;
pub(crate) mod noding;
mod plate;
pub(crate) mod spline;
mod summits;
mod terrain;
#[cfg(test)]
mod tests;
pub(crate) mod triangles;

use line_folds::LineFolds;
use noding::Constraint;
use spline::MeshSpline;
use triangles::Triangles;

use super::input::Shape;
use super::method::Method;
use crate::error::{Error, Result, Warning};
use crate::progress::Progress;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{Tin, Xy, double_area};

/// Errors below this part of the data's range are no errors, when methods are compared.
const NEGLIGIBLE_SHARE: f64 = 1e-6;
/// One field's data.
#[derive(Clone, Copy)]
pub(crate) struct MeshInput<'a> {
    /// The points' distinct positions.
    pub points: &'a [Xy],
    pub values: &'a [f64],
    /// The inverse of each point's variance, as a part of the median's. `None` is 1 throughout.
    pub weights: Option<&'a [f64]>,
    pub lines: &'a [Constraint],
    /// The convex hull of the points and of the lines that have heights, anticlockwise.
    pub hull: &'a [Xy],
    /// The convex ground that a smooth surface is to cover, anticlockwise.
    pub outline: &'a [Xy],
    /// Whether a place is within the boundaries among `lines`, if there are any.
    pub is_inside: Option<&'a (dyn Fn(Xy) -> bool + Sync)>,
    /// The usual distance between data.
    pub spacing: f64,
    /// Names a place and a line for a warning.
    pub describe_place: &'a (dyn Fn(Xy) -> String + Sync),
    pub describe_line: &'a (dyn Fn(usize) -> String + Sync),
}

pub(crate) struct MeshFit {
    /// The method with every choice made.
    pub method: Method,
    pub tin: Tin,
    /// Each point's value less the surface's, or NaN if the point was not used.
    pub misfits: Vec<f64>,
    /// Each point's value less its prediction without it, or NaN.
    pub left_out: Vec<f64>,
    /// Whether whole lines were left out, and not single points.
    pub left_lines_out: bool,
    pub warnings: Vec<Warning>,
}

impl MeshInput<'_> {
    fn weight(&self, point: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[point])
    }

    /// Counts the points and the lines' vertices.
    fn size(&self) -> usize {
        self.points.len() + self.lines.iter().map(|line| line.vertices.len()).sum::<usize>()
    }

    /// Returns the range of the values, and of the lines' heights.
    fn relief(&self) -> f64 {
        let heights = self.lines.iter().flat_map(|line| &line.vertices).map(|vertex| vertex[2]);
        let all = Aabb::of(self.values.iter().copied().chain(heights).map(|z| [z; 2]));
        (all.high[0] - all.low[0]).max(all.rounding())
    }

    fn negligible(&self) -> f64 {
        NEGLIGIBLE_SHARE * self.relief()
    }
}

/// Fits by `triangles`, by `mesh-spline`, or for `auto` by the one that validates better.
pub(crate) fn fit(method: &Method, input: &MeshInput, progress: &Progress) -> Result<MeshFit> {
    let candidates = match method {
        Method::Triangles(_) | Method::MeshSpline(_) => vec![method.clone()],
        // `triangles` has no values outside the hull.
        _ if input.is_inside.is_none() && input.outline != input.hull => {
            vec![Method::MeshSpline(MeshSpline::default())]
        }
        _ => vec![Method::Triangles(Triangles::default()), Method::MeshSpline(MeshSpline::default())],
    };
    if let Some(folds) = LineFolds::new(input) {
        return folds.fit(&candidates, input, progress);
    }
    let fit_one = |method: &Method| match method {
        Method::Triangles(_) if candidates.len() > 1 => fit_as(method, input, true, &progress.part(0.0, 0.1)),
        _ => fit_as(method, input, true, &progress.part(0.1, 1.0)),
    };
    let mut fits = candidates.iter().map(fit_one).collect::<Result<Vec<_>>>()?;
    let best = best(input, &fits.iter().map(|fit| &fit.left_out[..]).collect::<Vec<_>>());
    Ok(fits.swap_remove(best))
}

fn fit_as(method: &Method, input: &MeshInput, validated: bool, progress: &Progress) -> Result<MeshFit> {
    match method {
        Method::Triangles(triangles) => triangles.fit(input, progress),
        Method::MeshSpline(spline) => spline.fit(input, validated, progress),
        _ => Err(Error::internal(format!("`{}` is no method for a mesh", method.name()))),
    }
}

/// Returns the index of the least errors, over the points that all predict. The first wins a tie.
fn best(input: &MeshInput, errors: &[&[f64]]) -> usize {
    let shared =
        || (0..input.points.len()).filter(|&point| errors.iter().all(|errors| !errors[point].is_nan()));
    let score =
        |errors: &&[f64]| mean_square(shared().map(|point| (input.weight(point), errors[point]))).sqrt();
    let scores: Vec<f64> = errors.iter().map(score).collect();
    let least = scores.iter().copied().fold(f64::INFINITY, f64::min);
    scores.iter().position(|&score| score <= least + input.negligible()).unwrap_or(0)
}

/// Returns the weighted mean square of the errors that are known, or NaN.
fn mean_square(weighted: impl Iterator<Item = (f64, f64)>) -> f64 {
    let known = weighted.filter(|(_, error)| !error.is_nan());
    let (squares, weights) = known.fold((0.0, 0.0), |(squares, weights), (weight, error)| {
        (squares + weight * error * error, weights + weight)
    });
    squares / weights
}

fn check_plane(name: &str, shape: &Shape) -> Result<()> {
    match shape.dimensions {
        2 => Ok(()),
        other => Err(Error::unusable(format!(
            "`{name}` needs two dimensions, and this data has {other}: use `spline`"
        ))),
    }
}

fn convex_contains(ring: &[Xy], at: Xy) -> bool {
    (0..ring.len()).all(|k| double_area([ring[k], ring[(k + 1) % ring.len()], at]) >= 0.0)
}

//! Cross-validation for data that is all lines, such as contours. A vertex is always predicted by its own
//! line, so whole lines are left out.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::noding::{Constraint, Role};
use super::spline::MeshSpline;
use super::{MeshFit, MeshInput, best, fit_as};
use crate::error::Result;
use crate::fit::method::{Method, Smoothing};
use crate::progress::Progress;
use crate::surface::mesh::tile::MeshTile;
use crate::surface::mesh::{hash_key, xy};

/// Whole lines are left out if more than this part of the points are their vertices.
const MOSTLY_ON_LINES: f64 = 0.9;
/// One line in this many is left out at a time. With few lines, each gets its turn.
const LINE_FOLDS: usize = 4;
const FEW_LINES: usize = 24;

pub(super) struct LineFolds {
    /// The fold of each line and of each point. Those that are never left out have none.
    of_line: Vec<Option<usize>>,
    of_point: Vec<Option<usize>>,
    predicted: usize,
}

impl LineFolds {
    pub fn new(input: &MeshInput) -> Option<Self> {
        let (mut of_vertex, mut count) = (FxHashMap::default(), 0);
        let mut fold_of = |line: &Constraint| {
            let has_heights =
                matches!(line.role, Role::Contour | Role::Breakline) && !line.vertices[0][2].is_nan();
            has_heights.then(|| {
                // The first line is often the outermost, which only extrapolation could predict.
                let fold = (count + LINE_FOLDS - 1) % LINE_FOLDS;
                of_vertex.extend(line.vertices.iter().map(|&vertex| (xy(vertex).map(hash_key), fold)));
                count += 1;
                fold
            })
        };
        let of_line = input.lines.iter().map(&mut fold_of).collect();
        if count < 3 {
            return None;
        }
        let of_point: Vec<_> =
            input.points.iter().map(|at| of_vertex.get(&at.map(hash_key)).copied()).collect();
        let predicted = if count <= FEW_LINES { LINE_FOLDS.min(count) } else { 1 };
        (of_point.iter().flatten().count() as f64 > MOSTLY_ON_LINES * input.points.len() as f64)
            .then_some(Self { of_line, of_point, predicted })
    }

    /// Fits by the variant of these methods that predicts left-out lines best.
    pub fn fit(&self, methods: &[Method], input: &MeshInput, progress: &Progress) -> Result<MeshFit> {
        let has_contours = input.lines.iter().any(|line| line.role == Role::Contour);
        let variants = |method: &Method| match method {
            Method::MeshSpline(asked) => {
                let smoothing = if let Smoothing::Given(_) = asked.smoothing {
                    asked.smoothing
                } else {
                    Smoothing::Given(0.0)
                };
                let variant = |(fold, tension): (bool, f64)| MeshSpline {
                    smoothing,
                    tension: asked.tension.or(Some(tension)),
                    fold_contours: asked.fold_contours.or(Some(fold && has_contours)),
                };
                let mut variants =
                    [(false, 1.0), (false, 0.0), (true, 0.0)].map(variant).map(Method::MeshSpline).to_vec();
                variants.dedup();
                variants
            }
            other => vec![other.clone()],
        };
        let methods: Vec<Method> = methods.iter().flat_map(variants).collect();
        let mut errors = Vec::new();
        for (index, method) in methods.iter().enumerate() {
            progress.report("choosing", 0.6 * index as f64 / methods.len() as f64)?;
            errors.push(self.errors(method, input, &progress.part(0.0, 0.0))?);
        }
        let best = best(input, &errors.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let fit = fit_as(&methods[best], input, true, &progress.part(0.6, 1.0))?;
        Ok(MeshFit { left_out: errors.swap_remove(best), left_lines_out: true, ..fit })
    }

    fn errors(&self, method: &Method, input: &MeshInput, progress: &Progress) -> Result<Vec<f64>> {
        fn others<T: Clone>(items: &[T], folds: &[Option<usize>], fold: usize) -> Vec<T> {
            items
                .iter()
                .zip(folds)
                .filter(|(_, own)| **own != Some(fold))
                .map(|(item, _)| item.clone())
                .collect()
        }
        let mut errors = vec![f64::NAN; input.points.len()];
        for fold in 0..self.predicted {
            let (points, values) =
                (others(input.points, &self.of_point, fold), others(input.values, &self.of_point, fold));
            let (weights, lines) = (
                input.weights.map(|it| others(it, &self.of_point, fold)),
                others(input.lines, &self.of_line, fold),
            );
            let rest = MeshInput {
                points: &points,
                values: &values,
                weights: weights.as_deref(),
                lines: &lines,
                ..*input
            };
            let fit = fit_as(method, &rest, false, progress);
            progress.check()?;
            // The other lines may be too few for a surface.
            let Ok(MeshFit { tin, .. }) = fit else { continue };
            let (reach, tile) = (tin.bounds().rounding(), MeshTile::sorted(&tin));
            errors
                .par_iter_mut()
                .enumerate()
                .filter(|(point, _)| self.of_point[*point] == Some(fold))
                .for_each(|(point, error)| {
                    *error = input.values[point] - tile.value(input.points[point], reach);
                });
        }
        Ok(errors)
    }
}

//! `corners`: curved interpolation in each cell of a grid from its corners alone (Silver). The
//! formulas are in [`crate::surface::corners`]; fitting is deciding where they can be trusted.

mod guard;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::input::{Grid, Input, Shape};
use super::method::Method;
use super::{Context, Fitted, Fitter, LeftOut, Needs, parameter};
use crate::error::{Error, Result, Warning};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::blend::MAX_CONTINUITY;
use crate::surface::corners::patch::Rule;
use crate::surface::corners::{CornerGrid, Verdict};

/// A curved formula through the corners of each cell, for a raster or a full grid of one or two dimensions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Corners {
    /// In one dimension, the three curved rules are one formula through three points.
    pub rule: Rule,
    /// How many derivatives are continuous.
    #[schema(minimum = 0, maximum = 8)]
    pub continuity: i64,
}

impl Default for Corners {
    fn default() -> Self {
        Self { rule: Rule::default(), continuity: 1 }
    }
}

impl Fitter for Corners {
    type Form = CornerGrid;

    const NEEDS: Needs = Needs::Grid;

    fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        parameter::whole("continuity", self.continuity, 0..=MAX_CONTINUITY.into())?;
        if shape.dimensions > 2 {
            return Err(Error::unusable(format!(
                "`corners` has formulas for 1 and 2 dimensions, and this data has {}: use `lattice` or `spline`",
                shape.dimensions
            )));
        }
        check_size(shape.count, limits)
    }

    fn fit(&self, input: &Input, context: &Context) -> Result<Vec<Fitted>> {
        let Input::Grid(grid) = input else { return Err(Error::internal("`corners` was given no grid")) };
        if grid.shape.iter().any(|&count| count < 2) {
            return Err(Error::unusable("`corners` needs at least 2 nodes along each axis: use `spline`"));
        }
        check_size(grid.fields[0].len() as u64, context.limits)?;
        let count = grid.fields.len() as f64;
        let progress = |field: usize| context.progress.part(field as f64 / count, (field + 1) as f64 / count);
        grid.fields
            .iter()
            .enumerate()
            .map(|(field, values)| self.fit_field(grid, values, &progress(field)))
            .collect()
    }
}

impl Corners {
    fn fit_field(&self, grid: &Grid, values: &[f64], progress: &Progress) -> Result<Fitted> {
        progress.report("guarding", 0.0)?;
        let has_holes = values.iter().any(|value| value.is_nan());
        let mut form = CornerGrid {
            shape: grid.shape.iter().map(|&count| count as u32).collect(),
            spacing: grid.spacing.clone(),
            rule: self.rule,
            continuity: self.continuity as u8,
            values: match grid.shape[..] {
                [length] if has_holes => with_halo(&with_halo(values, length), length),
                [width, _] if has_holes => with_halo(values, width),
                _ => values.to_vec(),
            },
            holes: if has_holes { values.iter().map(|value| value.is_nan()).collect() } else { Vec::new() },
            verdicts: Vec::new(),
        };
        let (width, is_line) = (form.patches_along(0), grid.shape.len() == 1);
        let patches = width * if is_line { 1 } else { form.patches_along(1) };
        // A cell with a corner in a hole is straight, and is not the rule's failure.
        let is_whole = |patch: usize| {
            is_line
                || form.corner_nodes(patch % width, patch / width).iter().all(|&node| !values[node].is_nan())
        };
        let verdict_of = |patch: usize| {
            progress.check()?;
            Ok(match (self.rule == Rule::Bilinear || !is_whole(patch), is_line) {
                (true, _) => Verdict::Straight,
                (false, true) => guard::on_line(&form, patch),
                (false, false) => guard::on_plane(&form, patch % width, patch / width),
            })
        };
        let verdicts: Vec<Verdict> = (0..patches).into_par_iter().map(verdict_of).collect::<Result<_>>()?;

        let whole = || (0..patches).filter(|&patch| is_whole(patch));
        let straight = whole().filter(|&patch| verdicts[patch] == Verdict::Straight).count();
        let mut warnings = Vec::new();
        if straight > 0 && self.rule != Rule::Bilinear {
            let (places, fallback) =
                if is_line { ("inner points", "straight lines") } else { ("cells", "bilinear") };
            let message = format!(
                "{straight} of {} {places} fell back to {fallback}: there the formula is undefined, or would spike",
                whole().count()
            );
            warnings.push(Warning::new("bilinear-cells", message));
        }
        form.verdicts = verdicts;
        let method = Method::Corners(self.clone());
        Ok(Fitted { method, surface: Box::new(form), left_out: LeftOut::Meaningless, warnings })
    }
}

fn check_size(nodes: u64, limits: &Limits) -> Result<()> {
    if nodes > limits.max_coefficients {
        let cause = format!("`corners` would keep all {nodes} nodes as they are: use `lattice`");
        return Err(Error::too_large("max-coefficients", limits.max_coefficients, cause));
    }
    Ok(())
}

/// Gives each hole beside a value an estimate, so that the surface runs up to the hole's edge: the
/// mean of the straight lines that lead into it, or failing those the mean of its neighbours.
fn with_halo(values: &[f64], width: usize) -> Vec<f64> {
    let estimate = |node: usize| {
        let towards = |(right, up): (isize, isize), steps: isize| {
            let column = (node % width).checked_add_signed(right * steps).filter(|&column| column < width)?;
            let row = (node / width).checked_add_signed(up * steps)?;
            values.get(row * width + column).copied().filter(|value| !value.is_nan())
        };
        let mean = |guess: &dyn Fn((isize, isize)) -> Option<f64>| {
            let around = [(-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1)];
            let (sum, count) =
                around.into_iter().filter_map(guess).fold((0.0, 0.0), |(s, n), v| (s + v, n + 1.0));
            (count > 0.0).then_some(sum / count)
        };
        mean(&|way| Some(2.0 * towards(way, 1)? - towards(way, 2)?)).or_else(|| mean(&|way| towards(way, 1)))
    };
    let filled =
        |(node, &value): (usize, &f64)| if value.is_nan() { estimate(node).unwrap_or(value) } else { value };
    values.par_iter().enumerate().map(filled).collect()
}

//! Storing one field's surface, exactly or as a lattice, and measuring what was stored.

use std::sync::Arc;

use rayon::prelude::*;

use super::plan::FieldPlan;
use crate::error::{Result, Warning};
use crate::fit::Solution;
use crate::fit::compile::Blocks;
use crate::fit::compile::adaptive::AdaptiveCompiler;
use crate::fit::input::{Samples, bounds};
use crate::fit::method::Method;
use crate::fit::order::root_around;
use crate::geo::frame::{Frame, Kind};
use crate::progress::Progress;
use crate::storage::description::{Misfit, Report, Storage};
use crate::storage::draft::Draft;
use crate::storage::form::{FormHead, StoredForm};
use crate::storage::header::{FieldHead, bounded};
use crate::storage::layout::Layout;
use crate::storage::nested::{Nested, NestedHead, SEAM};
use crate::storage::tiles::{Tiles, kind};
use crate::surface::Surface;
use crate::surface::cells::Root;

/// A surface of two dimensions that sums more terms than this is compiled, to this part of its range.
const MOST_EXACT_TERMS: u64 = 4000;
const COMPILED_SHARE: f64 = 1e-4;
/// The least tolerance, as a part of the largest value: steps below it would be lost in rounding.
const FINEST: f64 = 1e-12;
/// Residuals are measured at every point, or at as many as sum this many terms.
const MOST_TERMS: u64 = 4_000_000_000;

pub(super) struct Encoder<'a> {
    pub field: usize,
    pub plan: &'a FieldPlan,
    pub samples: &'a Samples,
    /// The field's index in `samples`.
    pub column: usize,
    pub layout: &'a Layout,
    pub draft: &'a Draft,
    pub progress: &'a Progress,
}

pub(super) struct Encoded {
    pub form: StoredForm,
    pub coefficients: u64,
}

/// The least tolerance of a lattice of these values.
pub(super) fn finest_tolerance(values: &[f64]) -> f64 {
    let largest = values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    if largest == 0.0 { FINEST } else { (FINEST * largest).max(1e-290) }
}

impl Encoder<'_> {
    pub fn range(&self) -> [f64; 2] {
        let range = bounds(1, &self.samples.fields[self.column]);
        [range[0], range[1]]
    }

    fn finest_tolerance(&self) -> f64 {
        finest_tolerance(&self.samples.fields[self.column])
    }

    /// Stores what a method has made of scattered points.
    pub fn solution(&self, solution: Solution, warnings: &mut Vec<Warning>) -> Result<Encoded> {
        match solution {
            Solution::Exact { surface, tolerance } => self.surface(surface, tolerance, warnings),
            Solution::Lattice { blocks, root, tolerance } => {
                let follows_roughness = self.plan.tolerance.is_none();
                self.blocks(
                    &blocks,
                    NestedHead { root, base: 0.0, tolerance, follows_roughness, is_local: true },
                )
            }
        }
    }

    /// With no `tolerance`, the surface is stored in its exact form unless that is too slow to ask.
    pub fn surface(
        &self,
        surface: Box<dyn Surface>,
        tolerance: Option<f64>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Encoded> {
        let [low, high] = self.range();
        let tolerance = match tolerance {
            None if self.layout.data.low.len() == 2 && surface.cost() > MOST_EXACT_TERMS => {
                let (name, terms, tolerance) = (
                    &self.plan.name,
                    surface.cost(),
                    (COMPILED_SHARE * (high - low)).max(self.finest_tolerance()),
                );
                let message = format!(
                    "each value of `{name}` would sum {terms} terms, so it was compiled to a lattice within {tolerance:.3e}: \
                     give `tolerance` 0 for the exact form"
                );
                warnings.push(Warning::new("compiled", message));
                tolerance
            }
            Some(tolerance) if tolerance > 0.0 && self.layout.data.low.len() != 2 => {
                let message =
                    "`tolerance` compiles models of two dimensions only: this one is stored exactly";
                warnings.push(Warning::new("stored-exactly", message));
                0.0
            }
            tolerance => tolerance.unwrap_or(0.0),
        };
        if tolerance < self.finest_tolerance() {
            self.progress.report("storing", 0.0)?;
            self.draft.put_long(self.field, kind::EXACT, 0, &surface.to_bytes()?)?;
            return Ok(Encoded {
                coefficients: surface.size(),
                form: StoredForm::Exact(Arc::from(surface), 0),
            });
        }
        let (frame, (root, domain)) = (&self.layout.frame, self.chart());
        let points = self.samples.coords.par_chunks_exact(self.samples.dimensions);
        let mut keys: Vec<u64> = points.map(|place| root.key(&frame.chart_of_place(place))).collect();
        keys.par_sort_unstable();
        keys.dedup();
        let at = |place| surface.value(&frame.place_of_chart(place)[..frame.dimensions()]);
        let compiler = AdaptiveCompiler {
            root: &root,
            domain: &domain,
            keys: &keys,
            tolerance,
            surface: &at,
            cost: surface.cost(),
        };
        let blocks = compiler.blocks(&self.progress.part(0.0, 0.9))?;
        self.blocks(
            &blocks,
            NestedHead { root, base: 0.0, tolerance, follows_roughness: false, is_local: false },
        )
    }

    /// A root on the frame's chart, and the box in it that is asked.
    fn chart(&self) -> (Root, Vec<f64>) {
        let Layout { frame, extent, .. } = self.layout;
        let domain = self.layout.domain();
        let domain = match frame.kind {
            Kind::Sphere => {
                let reach = 180.0 + SEAM;
                vec![-reach, extent.low[1] - frame.centre[1], reach, extent.high[1] - frame.centre[1]]
            }
            _ => [frame.chart_of_place(&domain[..2]), frame.chart_of_place(&domain[2..])].concat(),
        };
        let mut root = root_around(&domain, 1.0);
        if let Kind::Grid { .. } = frame.kind {
            // So that the grid's own nodes are nodes of the lattice.
            root = Root {
                size: (root.size + 2.0).log2().ceil().exp2(),
                origin: root.origin.iter().map(|x| x.floor()).collect(),
            };
        }
        (root, domain)
    }

    /// Stores a lattice, whose head's `base` is set here.
    fn blocks(&self, blocks: &Blocks, head: NestedHead) -> Result<Encoded> {
        let [low, high] = self.range();
        let empty = Nested::empty(NestedHead { base: (low + high) / 2.0, ..head }, self.field);
        let (nested, coefficients) =
            empty.with(blocks, &self.draft.tiles, self.draft, &self.progress.part(0.9, 1.0))?;
        Ok(Encoded { form: StoredForm::Nested(nested), coefficients })
    }

    /// Returns the field's head, as yet with no validation and no standard errors.
    pub fn head(&self, encoded: Encoded, method: Method) -> Result<FieldHead> {
        let count = self.samples.len();
        let stride = (count as u64).saturating_mul(encoded.form.cost()).div_ceil(MOST_TERMS).max(1) as usize;
        let points = Points {
            samples: self.samples,
            column: self.column,
            bounds: self.plan.bounds,
            frame: &self.layout.frame,
        };
        let sums =
            points.misfit(&encoded.form, &self.draft.tiles, |point| point % stride == 0, self.progress)?;
        let (form, tolerance) = match encoded.form {
            StoredForm::Exact(..) => (FormHead::Exact, 0.0),
            StoredForm::Nested(Nested { head, .. }) => (FormHead::Nested(head.clone()), head.tolerance),
            StoredForm::Raster(_) | StoredForm::Mesh(_) => {
                return Err(crate::Error::internal("the tiles of a raster or a mesh were kept as a surface"));
            }
        };
        let report = Report {
            range: self.range().map(|value| bounded(self.plan.bounds, value)),
            method,
            tolerance,
            storage: Storage { coefficients: encoded.coefficients, ..Storage::default() },
            residuals: Misfit { rms: (sums.squares / sums.count.max(1) as f64).sqrt(), max: sums.most },
            validation: None,
        };
        Ok(FieldHead {
            name: self.plan.name.clone(),
            count: count as u64,
            bounds: self.plan.bounds,
            report,
            form,
            sigma: None,
        })
    }
}

/// One field's data, to measure a stored form against.
pub(super) struct Points<'a> {
    pub samples: &'a Samples,
    pub column: usize,
    pub bounds: [Option<f64>; 2],
    pub frame: &'a Frame,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub count: u64,
    pub squares: f64,
    pub most: f64,
}

impl Points<'_> {
    /// Measures the form at the points that `is_taken` picks and where the form has a value.
    pub fn misfit(
        &self,
        form: &StoredForm,
        tiles: &Tiles,
        is_taken: impl Fn(usize) -> bool + Sync,
        progress: &Progress,
    ) -> Result<Sums> {
        const RUN: usize = 1 << 10;
        let runs = self.samples.fields[self.column].par_chunks(RUN).enumerate().map(|(run, values)| {
            progress.check()?;
            let (mut reader, mut sums) = (form.reader(self.frame, tiles, true), Sums::default());
            for (point, value) in (run * RUN..).zip(values).filter(|&(point, _)| is_taken(point)) {
                let error = (value - bounded(self.bounds, reader.in_frame(self.samples.point(point))?)).abs();
                if !error.is_nan() {
                    sums = Sums {
                        count: sums.count + 1,
                        squares: sums.squares + error * error,
                        most: sums.most.max(error),
                    };
                }
            }
            Ok(sums)
        });
        let add = |a: Sums, b: Sums| Sums {
            count: a.count + b.count,
            squares: a.squares + b.squares,
            most: a.most.max(b.most),
        };
        Ok(runs.collect::<Result<Vec<_>>>()?.into_iter().fold(Sums::default(), add))
    }
}

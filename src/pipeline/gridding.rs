//! Data as a full regular grid: a raster's cells, or points that turn out to form one.

use super::plan::FieldPlan;
use super::table::{Group, Table};
use crate::dataset::Fingerprint;
use crate::dataset::{Chunk, Dataset, RasterGrid};
use crate::error::{Error, Result};
use crate::fit::input::Grid;
use crate::geo::frame::{Frame, Kind};
use crate::geo::region::Region;
use crate::progress::Progress;
use crate::storage::grid_frame::units;

/// A point may be this part of a step from its node, as coordinates printed to few digits are.
const OFF_NODE: f64 = 0.01;

fn spacing(frame: &Frame) -> Vec<f64> {
    if let Kind::Grid { spacing, .. } = &frame.kind { spacing.clone() } else { Vec::new() }
}

pub(crate) fn raster_grid(
    dataset: &Dataset,
    raster: &RasterGrid,
    frame: &Frame,
    progress: &Progress,
) -> Result<(Grid, Fingerprint)> {
    let (mut values, mut fingerprint) =
        (Vec::with_capacity(raster.width * raster.height), Fingerprint::default());
    for index in 0..dataset.chunks.count() {
        progress.report("reading", index as f64 / dataset.chunks.count() as f64)?;
        let bytes = dataset.chunks.load(index)?;
        fingerprint.add(&bytes);
        values.extend(Chunk::decode(&bytes)?.columns.iter().flatten());
    }
    if values.len() != raster.width * raster.height {
        return Err(Error::damaged("the stored raster lacks cells: upload it again"));
    }
    let shape = vec![raster.width, raster.height];
    Ok((Grid { shape, spacing: spacing(frame), fields: vec![values], variances: None }, fingerprint))
}

/// The grid that a table's points stand on.
pub(crate) struct Nodes {
    pub frame: Frame,
    shape: Vec<usize>,
    /// The row at each node, the first axis running fastest.
    rows: Vec<u32>,
}

impl Nodes {
    /// `method` is the one that needs them, for the message.
    pub fn find(table: &Table, data: &Region, scale: &[f64], method: &str) -> Result<Self> {
        let refuse = |why: String| {
            let hint = "use `auto`, `spline` or `polynomial` for scattered points";
            Error::unusable(format!(
                "`{method}` needs a raster or points on a full regular grid, but {why}: {hint}"
            ))
        };
        let (mut shape, mut first, mut steps) = (Vec::new(), Vec::new(), Vec::new());
        let (mut nodes, mut stride) = (vec![0usize; table.len()], 1usize);
        for axis in 0..table.dimensions {
            let along =
                |row: usize| if axis == 0 { data.near(table.point(row)[0]) } else { table.point(row)[axis] };
            let mut sorted: Vec<f64> = (0..table.len()).map(along).collect();
            sorted.sort_unstable_by(f64::total_cmp);
            let gaps = || sorted.windows(2).map(|pair| pair[1] - pair[0]);
            let widest = gaps().fold(0.0, f64::max);
            let count = 1 + gaps().filter(|&gap| gap > widest / 2.0).count();
            let step =
                if count > 1 { (sorted[sorted.len() - 1] - sorted[0]) / (count - 1) as f64 } else { 1.0 };
            for (row, node) in nodes.iter_mut().enumerate() {
                let index = (along(row) - sorted[0]) / step;
                if (index - index.round()).abs() > OFF_NODE {
                    return Err(refuse(format!("the points are not evenly spaced along axis {}", axis + 1)));
                }
                *node = node.saturating_add(stride.saturating_mul(index.round() as usize));
            }
            stride = stride.saturating_mul(count);
            shape.push(count);
            first.push(sorted[0]);
            steps.push(step);
        }
        if stride != table.len() {
            return Err(refuse(format!("there are {} points for its {stride} nodes", table.len())));
        }
        let mut rows = vec![u32::MAX; stride];
        for (row, node) in nodes.into_iter().enumerate() {
            if std::mem::replace(&mut rows[node], row as u32) != u32::MAX {
                return Err(refuse(format!("the point {:?} is repeated", table.point(row))));
            }
        }
        let spacing = steps.iter().zip(units(data, scale)).map(|(step, unit)| step * unit).collect();
        let kind = Kind::Grid { shear: [0.0; 2], spacing, middle: data.geographic.then(|| data.middle(0)) };
        Ok(Self {
            frame: Frame { kind, centre: first, scale: steps.iter().map(|step| step.recip()).collect() },
            shape,
            rows,
        })
    }

    /// A row that the group leaves out is a hole.
    pub fn grid(&self, table: &Table, group: &Group, plans: &[FieldPlan]) -> Grid {
        let is_held = |row: &u32| group.rows.as_ref().is_none_or(|rows| rows.binary_search(row).is_ok());
        let column = |column: usize, hole: f64| {
            self.rows
                .iter()
                .map(move |row| if is_held(row) { table.columns[&column][*row as usize] } else { hole })
        };
        Grid {
            shape: self.shape.clone(),
            spacing: spacing(&self.frame),
            fields: group
                .fields
                .iter()
                .map(|&field| column(plans[field].column, f64::NAN).collect())
                .collect(),
            variances: plans[group.fields[0]]
                .sigma
                .map(|sigma| column(sigma, 1.0).map(|sigma| sigma * sigma).collect()),
        }
    }
}

//! Carrying values across a raster's holes with the least bending energy.
//!
//! With E that extension, Eᵀ Λ E is to the nodes with values what Λ is to a full grid: it vanishes
//! on planes alone and gives holes no weight. So the same iterations serve.

use faer::Mat;
use nalgebra::DVector;
use rustc_hash::FxHashMap;

use super::energy::Energy;
use crate::error::{Error, Result};
use crate::fit::dense::Cholesky;
use crate::limits::Limits;

/// Holes that are near enough to share a term of the energy.
struct HoleGroup {
    nodes: Vec<usize>,
    /// The Cholesky factor of Λ among these holes.
    factor: Cholesky,
    /// The entries of Λ between them and the nodes with values: index in `nodes`, node, value.
    halo: Vec<(usize, usize, f64)>,
}

pub(super) struct HoleGroups(Vec<HoleGroup>);

impl HoleGroups {
    pub fn new(values: &[f64], energy: &Energy, limits: &Limits) -> Result<Self> {
        let too_few = || {
            Error::unusable(
                "the values lie on one line or flat of the grid, which holds up no plate: use `spline`",
            )
        };
        if values.iter().any(|value| value.is_nan()) && !spans_a_plane(values, energy) {
            return Err(too_few());
        }
        let mut groups = Vec::new();
        let mut rank_of = FxHashMap::default();
        // All groups together may take the memory of one solve at the limit.
        let mut room = limits.max_solve_points.saturating_pow(2);
        for seed in (0..values.len()).filter(|&node| values[node].is_nan()) {
            if rank_of.contains_key(&seed) {
                continue;
            }
            rank_of.insert(seed, 0);
            let (mut nodes, mut within, mut halo) = (vec![seed], Vec::new(), Vec::new());
            let mut rank = 0;
            while let Some(&node) = nodes.get(rank) {
                for (other, entry) in energy.row(node) {
                    if values[other].is_nan() {
                        let other_rank = *rank_of.entry(other).or_insert_with(|| {
                            nodes.push(other);
                            nodes.len() - 1
                        });
                        within.push((rank, other_rank, entry));
                    } else {
                        halo.push((rank, other, entry));
                    }
                }
                if (nodes.len() as u64).pow(2) > room {
                    let cause = "`grid-spline` solves for all the cells of a hole at once, and this grid's holes \
                                 are too large for that: use `lattice` or `polynomial`";
                    return Err(Error::too_large("max-solve-points", limits.max_solve_points, cause));
                }
                rank += 1;
            }
            room -= (nodes.len() as u64).pow(2);
            let mut matrix = Mat::zeros(nodes.len(), nodes.len());
            within.into_iter().for_each(|(row, column, entry)| matrix[(row, column)] += entry);
            groups.push(HoleGroup { nodes, factor: Cholesky::new(&matrix).ok_or_else(too_few)?, halo });
        }
        Ok(Self(groups))
    }

    /// Applies E: overwrites whatever stands in the holes.
    pub fn fill(&self, values: &mut [f64]) {
        for group in &self.0 {
            let mut pulls = vec![0.0; group.nodes.len()];
            group.halo.iter().for_each(|&(hole, node, entry)| pulls[hole] -= entry * values[node]);
            group
                .nodes
                .iter()
                .zip(group.factor.solve(&pulls))
                .for_each(|(&node, value)| values[node] = value);
        }
    }

    /// Applies Eᵀ: moves the weights in the holes to their halos, keeping their sum and moments.
    pub fn clear(&self, weights: &mut [f64]) {
        for group in &self.0 {
            let held: Vec<f64> = group.nodes.iter().map(|&node| std::mem::take(&mut weights[node])).collect();
            let moved = group.factor.solve(&held);
            group.halo.iter().for_each(|&(hole, node, entry)| weights[node] -= entry * moved[hole]);
        }
    }
}

/// Whether the nodes with values determine a plane, by Gram and Schmidt on their offsets from the first.
fn spans_a_plane(values: &[f64], energy: &Energy) -> bool {
    /// The distance, in grid steps, within which a node lies in a flat. Other whole offsets are much farther.
    const IN_FLAT: f64 = 1e-7;
    let mut held = (0..values.len()).filter(|&node| !values[node].is_nan());
    let (Some(first), dimensions) = (held.next(), energy.shape.len()) else { return false };
    let mut directions: Vec<DVector<f64>> = Vec::new();
    held.any(|node| {
        let offset = DVector::from_fn(dimensions, |axis, _| {
            energy.index(node, axis) as f64 - energy.index(first, axis) as f64
        });
        let rest = directions.iter().fold(offset, |rest, along| &rest - along * along.dot(&rest));
        directions.extend(rest.try_normalize(IN_FLAT));
        directions.len() == dimensions
    })
}

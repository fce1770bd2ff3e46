//! A model's standard error: the local size of left-out errors, grown with the distance from data.
//!
//! σ = factor · usual · (local / usual)^locality · √(nugget + (1 − nugget) · t^growth), where
//! `local` is the mean left-out error near the place, and t is its distance from the data over the
//! data's own spacing there. Far from any data, the local term rises to 1 if it is less. σ stops
//! growing at a sill. Where a survey has gaps, t stops at `NEAR_SPACINGS`, and [`GapVariance`] is added.

use serde::{Deserialize, Serialize};

use crate::surface::cells::Root;
use crate::surface::neighbors::KdTree;

/// The clusters that a local error is averaged over.
pub(crate) const NEAR_CLUSTERS: usize = 16;
/// This many spacings from smooth ground, its smoothness counts for half.
const FORGETTING: f64 = 100.0;
/// Past this many spacings from the data, σ² grows by no more than this power of the distance.
const FAR_SPACINGS: f64 = 4.0;
const FAR_GROWTH: f64 = 2.0;
/// Where there is a [`GapVariance`], it alone makes σ grow past this many spacings.
pub(super) const NEAR_SPACINGS: f64 = 1.5;
/// The power by which a cluster's weight falls towards the furthest.
const TAPER: f64 = 1.5;
/// No ground is taken to be surer than this part of the usual.
const LEAST_LOCAL: f64 = 1e-3;

/// A few neighbouring points, summed up. Lengths and errors are coded by [`code`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cluster {
    /// The cell that holds their mean position.
    pub level: u8,
    pub key: u64,
    pub count: u8,
    /// Their mean absolute left-out error.
    pub error: i16,
    /// Their mean distance to their nearest neighbours.
    pub spacing: i16,
    /// How far they lie from their mean position.
    pub radius: i16,
}

/// A size as its logarithm, to within a tenth.
pub(crate) fn code(size: f64) -> i16 {
    (4.0 * size.log2()).round().clamp(-1600.0, 1600.0) as i16
}

pub(crate) fn size(code: i16) -> f64 {
    (f64::from(code) / 4.0).exp2()
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct VarianceModel {
    pub factor: f64,
    pub usual: f64,
    pub locality: f64,
    pub nugget: f64,
    pub growth: f64,
    /// Distance raises σ no further than this. Models of release 0.1.0 have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sill: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gaps: Option<GapVariance>,
}

/// What a gap adds to σ²: shared² + sill² · q, where q = 1 / (1 + (range / d)^growth) rises from 0
/// to 1 with the distance d from the data. Both terms follow the local error until q nears 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct GapVariance {
    /// The error that all points of a pass share.
    pub shared: f64,
    pub sill: f64,
    pub range: f64,
    pub growth: f64,
    pub locality: f64,
}

impl GapVariance {
    /// `usual` is the mean local error.
    pub fn variance(&self, around: Surroundings, usual: f64) -> f64 {
        let beyond = (around.distance * around.distance - around.spacing * around.spacing).max(0.0).sqrt();
        let reached = (1.0 + (self.range / beyond).powf(self.growth)).recip();
        let local = (around.error / usual).max(LEAST_LOCAL).powf(2.0 * self.locality * (1.0 - reached));
        local * (self.shared * self.shared + self.sill * self.sill * reached)
    }
}

/// What the clusters say of a place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Surroundings {
    pub error: f64,
    pub spacing: f64,
    pub distance: f64,
}

impl VarianceModel {
    pub fn local(&self, around: Surroundings) -> f64 {
        let local = (around.error / self.usual).max(LEAST_LOCAL).powf(self.locality);
        local + (1.0 - local).max(0.0) * around.distance / (around.distance + FORGETTING * around.spacing)
    }

    pub fn remoteness(&self, around: Surroundings) -> f64 {
        let t = around.distance / around.spacing;
        t.min(FAR_SPACINGS).powf(self.growth) * (t / FAR_SPACINGS).max(1.0).powf(self.growth.min(FAR_GROWTH))
    }

    /// σ, given the two terms above.
    #[inline]
    pub fn join(&self, local: f64, remoteness: f64) -> f64 {
        self.factor * self.usual * local * (self.nugget + (1.0 - self.nugget) * remoteness).sqrt()
    }

    /// σ as if the place were no further from the data than `NEAR_SPACINGS`.
    pub fn near_sigma(&self, around: Surroundings) -> f64 {
        let around = Surroundings { distance: around.distance.min(NEAR_SPACINGS * around.spacing), ..around };
        self.join(self.local(around), self.remoteness(around))
    }

    pub fn sigma(&self, around: Surroundings) -> f64 {
        if let Some(gaps) = self.gaps {
            return (self.near_sigma(around).powi(2) + gaps.variance(around, self.usual)).sqrt();
        }
        let sigma = self.join(self.local(around), self.remoteness(around));
        self.sill.map_or(sigma, |sill| sigma.min(sill.max(self.near_sigma(around))))
    }
}

pub(crate) struct ClusterIndex {
    tree: KdTree,
    /// In the tree's order: each cluster's count, error, spacing and radius, and its index as given.
    clusters: Vec<([f64; 4], u32)>,
}

/// A point to be treated as unknown, with all those nearer than `distance`.
pub(crate) struct Omission {
    pub distance: f64,
    pub cluster: usize,
    pub error: f64,
}

impl ClusterIndex {
    pub fn new(root: &Root, clusters: &[Cluster]) -> Self {
        let axes = root.dimensions();
        let centre =
            |cluster: &Cluster, axis: usize| root.centre(cluster.level, root.index(cluster.key, axis), axis);
        let coords: Vec<f64> =
            clusters.iter().flat_map(|cluster| (0..axes).map(move |axis| centre(cluster, axis))).collect();
        let (tree, order) = KdTree::new(axes, &coords);
        let sizes = |cluster: Cluster| {
            [f64::from(cluster.count), size(cluster.error), size(cluster.spacing), size(cluster.radius)]
        };
        Self {
            tree,
            clusters: order.into_iter().map(|index| (sizes(clusters[index as usize]), index)).collect(),
        }
    }

    /// For clusters in a plane: the place of each, and the usual gap between the points of its nearest `neighbours`.
    pub fn gaps(&self, neighbours: usize) -> impl Iterator<Item = (&[f64], f64)> {
        (0..self.clusters.len()).map(move |index| {
            let near = self.tree.nearest(self.tree.point(index), neighbours, f64::INFINITY);
            let points: f64 = near.iter().map(|&(_, index)| self.clusters[index].0[0]).sum();
            let radius =
                near.last().map(|&(apart, _)| apart).filter(|&apart| apart > 0.0).unwrap_or(f64::INFINITY);
            (self.tree.point(index), radius * (std::f64::consts::PI / points).sqrt())
        })
    }

    pub fn bytes(&self) -> usize {
        self.clusters.len() * (size_of::<([f64; 4], u32)>() + 4 * size_of::<f64>())
    }

    pub fn surroundings(&self, place: &[f64], omission: Option<&Omission>) -> Option<Surroundings> {
        let hole = omission.map_or(0.0, |omission| omission.distance);
        let mut wanted = NEAR_CLUSTERS + 1 + usize::from(omission.is_some());
        let near = loop {
            let mut near = self.tree.nearest(place, wanted, f64::INFINITY);
            near.retain(|&(apart, index)| apart + self.clusters[index].0[3] >= 0.8 * hole);
            if near.len() > NEAR_CLUSTERS || wanted >= self.clusters.len() {
                break near;
            }
            wanted *= 4;
        };
        // Weights fall to 0 at the first cluster not taken, so σ has no steps.
        let edge = near.get(NEAR_CLUSTERS).map_or(2.0 * near.last()?.0, |next| next.0).max(f64::MIN_POSITIVE);
        let (mut weights, mut errors, mut spacings, mut distance) = (0.0, 0.0, 0.0, f64::INFINITY);
        for &(apart, index) in near.iter().take(NEAR_CLUSTERS) {
            let ([mut count, error, spacing, radius], given) = self.clusters[index];
            let (weight, mut sum) = ((1.0 + 1e-9 - apart / edge).powf(TAPER), count * error);
            // Among a cluster's own points, the nearest is about their spacing away.
            let within = if count > 1.0 { spacing * spacing } else { 0.0 };
            distance = distance.min(((apart * apart - radius * radius).max(0.0) + within).sqrt());
            if let Some(omission) = omission.filter(|omission| omission.cluster == given as usize) {
                (count, sum) = (count - 1.0, (sum - omission.error).max(0.0));
            }
            (weights, errors, spacings) =
                (weights + weight * count, errors + weight * sum, spacings + weight * count * spacing);
        }
        (weights > 0.0).then(|| Surroundings {
            error: errors / weights,
            spacing: spacings / weights,
            distance,
        })
    }
}

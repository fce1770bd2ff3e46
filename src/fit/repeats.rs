//! Measurements repeated at one position, as their weighted mean with their summed weight.
//!
//! Validation leaves out a whole position at a time: predicting a point from its own repeats would
//! say nothing of the surface between positions.

use super::input::Samples;
use crate::surface::neighbors::KdTree;
use crate::surface::squared_distance;

/// Points nearer than this part of the data's diagonal are one position: a surface forced through
/// both would lose half its digits.
const SAME_POSITION: f64 = 1e-8;

pub(crate) struct Positions {
    /// A point a position, always with variances.
    pub merged: Samples,
    /// The position of each of the original points.
    pub of_point: Vec<u32>,
}

impl Positions {
    pub fn new(samples: &Samples) -> Self {
        let bounds = samples.bounds();
        let (low, high) = bounds.split_at(samples.dimensions);
        let within = (SAME_POSITION * squared_distance(low, high).sqrt()).max(f64::MIN_POSITIVE);
        let (tree, order) = KdTree::new(samples.dimensions, &samples.coords);
        let mut of_point = vec![u32::MAX; samples.len()];
        let mut firsts = Vec::new();
        for point in 0..samples.len() {
            if of_point[point] == u32::MAX {
                for (_, near) in tree.nearest(samples.point(point), usize::MAX, within) {
                    let position = &mut of_point[order[near] as usize];
                    *position = (*position).min(firsts.len() as u32);
                }
                firsts.push(point as u32);
            }
        }

        // A running mean leaves a lone value as it came, to the last bit.
        let mut merged = samples.select(&firsts);
        let mut weights = vec![0.0; firsts.len()];
        for (point, position) in of_point.iter().map(|&position| position as usize).enumerate() {
            let weight = 1.0 / samples.variance(point);
            weights[position] += weight;
            for (means, values) in merged.fields.iter_mut().zip(&samples.fields) {
                means[position] += (values[point] - means[position]) * weight / weights[position];
            }
        }
        merged.variances = Some(weights.iter().map(|weight| 1.0 / weight).collect());
        Self { merged, of_point }
    }
}

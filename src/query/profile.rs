//! The samples of a line.

use serde::Deserialize;
use utoipa::IntoParams;

use super::Coordinates;
use crate::error::{Error, Result};
use crate::geo::path::Path;
use crate::limits::Limits;

const USUAL_SAMPLES: u64 = 256;

/// A length this near to a whole number of steps has that many.
const STEP_SLACK: f64 = 1e-9;

#[derive(Clone, Copy, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Sampling {
    /// How many samples, evenly spaced from one end to the other.
    #[param(minimum = 2, default = 256)]
    pub samples: Option<u64>,
    /// In place of `samples`: the most that they may be apart, in the model's lengths.
    #[param(exclusive_minimum = 0)]
    pub step: Option<f64>,
}

impl Sampling {
    pub fn count(self, length: f64, limits: &Limits) -> Result<usize> {
        let count = match (self.samples, self.step) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `samples` or `step`, but not both")),
            (Some(0 | 1), _) => return Err(Error::invalid("`samples` must be 2 or more, for the two ends")),
            (_, Some(..=0.0)) => return Err(Error::invalid("`step` must be above 0")),
            (_, Some(step)) => (length / step - STEP_SLACK).ceil().max(1.0) + 1.0,
            (samples, _) => samples.unwrap_or(USUAL_SAMPLES.min(limits.max_batch_points).max(2)) as f64,
        };
        if count > limits.max_batch_points as f64 {
            let cause = format!(
                "the line is {length:.6} long and would have too many samples: ask for fewer `samples` or a longer `step`"
            );
            return Err(Error::too_large("max-batch-points", limits.max_batch_points, cause));
        }
        Ok(count as usize)
    }
}

pub(crate) struct Profile {
    /// From the start, for each sample.
    pub distances: Vec<f64>,
    /// In the model's coordinates, one after another.
    pub places: Vec<f64>,
    /// The first and the last place, as they were given.
    ends: [Vec<f64>; 2],
}

impl Profile {
    /// The path is laid in the model's coordinates, so that its lengths are the model's.
    pub fn new(
        given: &Coordinates,
        mut vertices: Vec<f64>,
        sampling: Sampling,
        limits: &Limits,
    ) -> Result<Self> {
        let dimensions = given.dimensions();
        if vertices.len() < 2 * dimensions {
            return Err(Error::invalid("a path needs two places or more"));
        }
        if (vertices.len() / dimensions) as u64 > limits.max_batch_points {
            let cause = "the path has too many vertices: send it in parts";
            return Err(Error::too_large("max-batch-points", limits.max_batch_points, cause));
        }
        given.check_degrees(&vertices, dimensions)?;
        let ends = [0, vertices.len() - dimensions].map(|start| vertices[start..][..dimensions].to_vec());
        vertices.chunks_mut(dimensions).for_each(|vertex| given.to_model(vertex));
        let path = Path::new(&vertices, dimensions, Coordinates::own(given.model).is_geographic());
        if !(path.length() * limits.max_batch_points as f64).is_finite() {
            return Err(Error::invalid(
                "the path leaves the domain of the model's CRS: check its places and `crs`",
            ));
        }
        let distances = path.distances(sampling.count(path.length(), limits)?);
        Ok(Self { places: path.places(&distances), distances, ends })
    }

    /// The samples in the coordinates of an answer. `as_given` says that the path came in the same.
    pub fn places_in(&self, coordinates: &Coordinates, as_given: bool) -> Vec<f64> {
        let (mut places, dimensions) = (self.places.clone(), coordinates.dimensions());
        places.chunks_mut(dimensions).for_each(|place| coordinates.to_user(place));
        // There and back again would change the last digits of the ends.
        for (start, end) in [0, places.len() - dimensions].into_iter().zip(&self.ends).filter(|_| as_given) {
            places[start..][..dimensions].copy_from_slice(end);
            coordinates.wrap(&mut places[start..]);
        }
        places
    }
}

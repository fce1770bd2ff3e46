//! The samples of a line.

use super::options::{LineOptions, PointOptions};
use super::{Coordinates, Places, PointReader, QueryContext, Readings};
use crate::error::{Error, Result};
use crate::geo::crs::Crs;
use crate::geo::path::Path;
use crate::geo::rect::Rect;
use crate::io::geometry::GeoJson;
use crate::limits::Limits;

const USUAL_SAMPLES: u64 = 256;

/// A length this near to a whole number of steps has that many.
const STEP_ROUNDING: f64 = 1e-9;

/// A path is measured on the ground in about so many pieces, each at the scale of its middle.
const GROUND_PIECES: usize = 4096;

/// The `samples` and `step` of a query.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sampling {
    pub samples: Option<u64>,
    pub step: Option<f64>,
}

impl Sampling {
    pub fn count(self, length: f64, limits: &Limits) -> Result<usize> {
        let count = match (self.samples, self.step) {
            (Some(_), Some(_)) => return Err(Error::invalid("give `samples` or `step`, but not both")),
            (Some(0 | 1), _) => return Err(Error::invalid("`samples` must be 2 or more, for the two ends")),
            (_, Some(..=0.0)) => return Err(Error::invalid("`step` must be above 0")),
            (_, Some(step)) => (length / step - STEP_ROUNDING).ceil().max(1.0) + 1.0,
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

/// The vertices of a line, as a query gives them.
pub(crate) enum PathInput {
    /// A list of vertices in the coordinates of `crs`.
    Places(Places),
    /// The coordinates in `crs` of one vertex after another, whose number has been checked.
    Vertices(Vec<f64>),
    /// One line, in the coordinates of `geojson_crs`.
    GeoJson(GeoJson),
}

/// A model's values along a path.
pub(crate) struct Profile<'m> {
    /// Each sample's distance from the start.
    pub distances: Vec<f64>,
    pub readings: Readings<'m>,
    /// The coordinates of `crs`, and those of `geojson_crs`.
    pub plain: Coordinates<'m>,
    pub geojson: Coordinates<'m>,
    /// The samples in the model's coordinates, one after another.
    places: Vec<f64>,
    /// The first and the last vertex as they were given, and the CRS that they were given in.
    ends: [Vec<f64>; 2],
    given_in: Option<Crs>,
}

impl<'m> QueryContext<'m> {
    /// The path is laid in the model's coordinates, so that its lengths are the model's.
    pub fn line(self, path: PathInput, options: &LineOptions) -> Result<Profile<'m>> {
        let (limits, plain) = (self.limits, self.coordinates(options.crs.as_deref())?);
        let geojson = Coordinates::of_geojson(self.model, options.geojson_crs.as_deref())?;
        let (mut reader, stated) = (
            PointReader::new(self, &options.at_each_sample())?,
            match &path {
                PathInput::GeoJson(line) => Some(self.coordinates_of(line, options.geojson_crs.as_deref())?),
                _ => None,
            },
        );
        let (given, mut vertices) = match path {
            PathInput::Places(places) => (&plain, places.checked(&plain, "path")?),
            PathInput::Vertices(vertices) => (&plain, vertices),
            PathInput::GeoJson(line) => (stated.as_ref().unwrap_or(&geojson), line.line(plain.dimensions())?),
        };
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
        let (scale, legs) = (self.ground_scale(options.ground)?, vertices.len() / dimensions - 1);
        if dimensions > 1 {
            let corners: Vec<_> = vertices.chunks(dimensions).map(|at| [at[0], at[1]]).collect();
            reader.warnings.extend(self.distortion(options.ground, Rect::around(&corners)));
        }
        let pieces = if scale.is_some() { GROUND_PIECES.div_ceil(legs) } else { 1 };
        let vertices = subdivided(vertices, dimensions, pieces);
        let path = match scale {
            Some(scale) => Path::measured(&vertices, dimensions, |from, to| {
                scale
                    .at([0, 1].map(|axis| from[axis].midpoint(to[axis])))
                    .length([to[0] - from[0], to[1] - from[1]])
            }),
            None => Path::new(&vertices, dimensions, Coordinates::own(given.model).is_geographic()),
        };
        if !(path.length() * limits.max_batch_points as f64).is_finite() {
            return Err(Error::invalid(
                "the path leaves the domain of the model's CRS: check its places and `crs`",
            ));
        }
        let sampling = Sampling { samples: options.samples, step: options.step };
        let mut distances = path.distances(sampling.count(path.length(), limits)?);
        if options.vertices == Some(true) {
            distances.extend(path.vertex_distances().skip(pieces - 1).step_by(pieces));
            distances.sort_by(f64::total_cmp);
            distances.dedup();
        }
        let (places, given_in) = (path.places(&distances), given.crs().cloned());
        let readings = reader.read(&Coordinates::own(self.model), &places, limits, self.progress)?;
        Ok(Profile { distances, readings, plain, geojson, places, ends, given_in })
    }
}

/// The vertices of a path with each leg cut into equal pieces.
fn subdivided(vertices: Vec<f64>, dimensions: usize, pieces: usize) -> Vec<f64> {
    if pieces == 1 {
        return vertices;
    }
    let mut cut = Vec::with_capacity(vertices.len() * pieces);
    for (from, to) in vertices.chunks(dimensions).zip(vertices.chunks(dimensions).skip(1)) {
        for share in (0..pieces).map(|piece| piece as f64 / pieces as f64) {
            cut.extend(from.iter().zip(to).map(|(a, b)| a + share * (b - a)));
        }
    }
    cut.extend(&vertices[vertices.len() - dimensions..]);
    cut
}

impl LineOptions {
    fn at_each_sample(&self) -> PointOptions {
        PointOptions {
            field: self.field.clone(),
            crs: None,
            with: self.with.clone(),
            z_factor: self.z_factor,
        }
    }
}

impl Profile<'_> {
    pub fn length(&self) -> f64 {
        self.distances.last().copied().unwrap_or(0.0)
    }

    /// The samples in the coordinates of an answer, one after another.
    pub fn places_in(&self, coordinates: &Coordinates) -> Vec<f64> {
        let (mut places, dimensions) = (self.places.clone(), coordinates.dimensions());
        places.chunks_mut(dimensions).for_each(|place| coordinates.to_user(place));
        if coordinates.crs() == self.given_in.as_ref() {
            // Converting there and back again would change the last digits of the ends.
            for (start, end) in [0, places.len() - dimensions].into_iter().zip(&self.ends) {
                places[start..][..dimensions].copy_from_slice(end);
                coordinates.wrap(&mut places[start..]);
            }
        }
        places
    }
}

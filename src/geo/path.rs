//! Evenly spaced places along a path: by straight legs, or by geodesics of the WGS 84 ellipsoid.

use std::sync::LazyLock;

use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};

static WGS84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);

struct Leg {
    /// The distance along the path at which it ends.
    end: f64,
    /// For a geodesic: its first azimuth, and its length over the ground.
    course: Option<(f64, f64)>,
}

pub(crate) struct Path<'a> {
    vertices: &'a [f64],
    dimensions: usize,
    legs: Vec<Leg>,
}

impl<'a> Path<'a> {
    /// `vertices` holds two or more places. If `geographic`, each begins with a longitude and a
    /// latitude, and any further axes count as metres.
    pub fn new(vertices: &'a [f64], dimensions: usize, geographic: bool) -> Self {
        let places = vertices.chunks_exact(dimensions);
        let mut end = 0.0;
        let leg = |(from, to): (&[f64], &[f64])| {
            let course = geographic.then(|| {
                let (ground, azimuth, _, _) = WGS84.inverse(from[1], from[0], to[1], to[0]);
                (azimuth, ground)
            });
            let straight = from.iter().zip(to).skip(if geographic { 2 } else { 0 });
            end += straight.fold(course.map_or(0.0, |(_, ground)| ground), |sum, (a, b)| sum.hypot(b - a));
            Leg { end, course }
        };
        Self { vertices, dimensions, legs: places.clone().zip(places.skip(1)).map(leg).collect() }
    }

    /// A path of straight legs whose lengths over the first two axes are given by `ground`.
    pub fn measured(vertices: &'a [f64], dimensions: usize, ground: impl Fn(&[f64], &[f64]) -> f64) -> Self {
        let (places, mut end) = (vertices.chunks_exact(dimensions), 0.0);
        let leg = |(from, to): (&[f64], &[f64])| {
            end += from.iter().zip(to).skip(2).fold(ground(from, to), |sum, (a, b)| sum.hypot(b - a));
            Leg { end, course: None }
        };
        Self { vertices, dimensions, legs: places.clone().zip(places.skip(1)).map(leg).collect() }
    }

    /// The distance along the path of each vertex after the first.
    pub fn vertex_distances(&self) -> impl Iterator<Item = f64> {
        self.legs.iter().map(|leg| leg.end)
    }

    pub fn length(&self) -> f64 {
        self.legs.last().map_or(0.0, |leg| leg.end)
    }

    /// The distances of `count` samples, two or more, from one end to the other.
    pub fn distances(&self, count: usize) -> Vec<f64> {
        let length = self.length();
        let inner = (0..count - 1).map(|sample| length * sample as f64 / (count - 1) as f64);
        inner.chain([length]).collect()
    }

    /// The places at these distances, one after another. A vertex keeps its bits.
    pub fn places(&self, distances: &[f64]) -> Vec<f64> {
        let vertex = |index: usize| &self.vertices[index * self.dimensions..][..self.dimensions];
        let mut places = Vec::with_capacity(distances.len() * self.dimensions);
        for &distance in distances {
            let index = self.legs.partition_point(|leg| leg.end < distance).min(self.legs.len() - 1);
            let (leg, from, to) = (&self.legs[index], vertex(index), vertex(index + 1));
            let start = index.checked_sub(1).map_or(0.0, |before| self.legs[before].end);
            if distance <= start || distance >= leg.end {
                places.extend(if distance <= start { from } else { to });
                continue;
            }
            let (t, first) = ((distance - start) / (leg.end - start), places.len());
            places.extend(from.iter().zip(to).map(|(a, b)| a + t * (b - a)));
            if let Some((azimuth, ground)) = leg.course.filter(|&(_, ground)| ground > 0.0) {
                (places[first + 1], places[first]) = WGS84.direct(from[1], from[0], azimuth, t * ground);
            }
        }
        places
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_even_along_the_whole_path() {
        let path = Path::new(&[0.0, 0.0, 3.0, 0.0, 3.0, 0.0, 3.0, 5.0], 2, false);
        assert_eq!(path.distances(5), [0.0, 2.0, 4.0, 6.0, 8.0]);
        assert_eq!(path.places(&path.distances(5)), [0.0, 0.0, 2.0, 0.0, 3.0, 1.0, 3.0, 3.0, 3.0, 5.0]);
    }

    #[test]
    fn a_geodesic_takes_the_short_way_and_bends_towards_the_pole() {
        assert!((Path::new(&[179.0, 0.0, -179.0, 0.0], 2, true).length() - 222_638.98).abs() < 0.01);
        let path = Path::new(&[-60.0, 60.0, 60.0, 60.0], 2, true);
        let middle = path.places(&[path.length() / 2.0]);
        // On a sphere, tan φ = tan 60° / cos 60°.
        assert!(middle[0].abs() < 1e-9 && (middle[1] - 73.9).abs() < 0.05, "{middle:?}");
    }
}

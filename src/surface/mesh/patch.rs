//! The surface on one face: a plane, or the reduced Clough–Tocher element.
//!
//! That element splits the face at its centroid into three cubic Bézier triangles, which join smoothly. An
//! edge is the Hermite cubic of its ends' values and gradients, and the slope across it varies linearly. So
//! faces that share their corners' gradients join smoothly too. A straight edge keeps only its ends' values.

use super::{Tin, Xy, centroid, cross, dot, double_area, minus};
use crate::surface::real::Real;

/// Returns the barycentric coordinates of a place. All are 0 or more inside the triangle.
#[inline(always)]
pub(crate) fn barycentric(outline: [Xy; 3], at: Xy) -> [f64; 3] {
    let [a, b, c] = outline.map(|corner| minus(corner, at));
    let areas = [cross(b, c), cross(c, a), cross(a, b)];
    let whole = areas[0] + areas[1] + areas[2];
    areas.map(|area| area / whole)
}

pub(crate) struct FacePatch {
    outline: [Xy; 3],
    heights: [f64; 3],
    /// The Bézier ordinates of the cubic part, which is added to the plane through the corners.
    net: Option<ControlNet>,
}

struct ControlNet {
    /// On each edge, at a third and at two thirds of its length.
    edges: [[f64; 2]; 3],
    /// On the line from each corner to the centroid, at a third and at two thirds of its length.
    spokes: [[f64; 2]; 3],
    /// In the middle of the part beside each edge.
    middles: [f64; 3],
    centre: f64,
}

impl FacePatch {
    #[inline(always)]
    pub fn new(tin: &Tin, face: usize) -> Self {
        let (outline, heights) = (tin.outline(face), tin.corners(face).map(|corner| corner[2]));
        let net = tin.is_curved().then(|| {
            let gradients = tin.faces[face].map(|vertex| tin.gradients[vertex as usize].map(f64::from));
            ControlNet::new(outline, heights, gradients, tin.straight[face])
        });
        Self { outline, heights, net }
    }

    /// Returns about the most by which the patch leaves the plane through its corners.
    pub fn bulge(&self) -> f64 {
        let edges = self.net.iter().flat_map(|net| net.edges.as_flattened());
        0.75 * edges.fold(0.0, |most, ordinate| ordinate.abs().max(most))
    }

    /// Evaluates the patch at barycentric coordinates.
    #[inline(always)]
    pub fn at<T: Real>(&self, weights: [T; 3]) -> T {
        let [a, b, c] = self.heights;
        let plane = weights[1] * (b - a) + weights[2] * (c - a) + a;
        self.net.as_ref().map_or(plane, |net| plane + net.at(weights))
    }

    /// Gives barycentric coordinates the derivatives that `x` and `y` carry.
    #[inline(always)]
    pub fn with_derivatives<T: Real>(&self, weights: [f64; 3], x: T, y: T) -> [T; 3] {
        let (dx, dy, area) = (x - x.value(), y - y.value(), double_area(self.outline));
        [0, 1, 2].map(|k| {
            let opposite = minus(self.outline[(k + 2) % 3], self.outline[(k + 1) % 3]);
            (dy * opposite[0] - dx * opposite[1]) / area + weights[k]
        })
    }
}

impl ControlNet {
    fn new(outline: [Xy; 3], heights: [f64; 3], gradients: [Xy; 3], straight: u8) -> Self {
        let edges = [0, 1, 2].map(|k| {
            let to = (k + 1) % 3;
            let (along, rise) = (minus(outline[to], outline[k]), heights[to] - heights[k]);
            let hermite = [dot(gradients[k], along) - rise, rise - dot(gradients[to], along)];
            if straight >> k & 1 == 1 { [0.0; 2] } else { hermite.map(|excess| excess / 3.0) }
        });
        let outer = [0, 1, 2].map(|k| (edges[k][0] + edges[(k + 2) % 3][1]) / 3.0);
        let middle = centroid(outline);
        let middles = [0, 1, 2].map(|k| {
            let (to, [first, second]) = ((k + 1) % 3, edges[k]);
            let along = minus(outline[to], outline[k]);
            // The foot of the perpendicular from the centroid, as a share of the edge. Beyond the edge's ends
            // the face is a sliver, and a true perpendicular would magnify the ordinates.
            let foot = (dot(minus(middle, outline[k]), along) / dot(along, along)).clamp(-1.0, 2.0);
            let across = [outer[k] - foot * first, outer[to] - (1.0 - foot) * second];
            (across[0] + across[1]) / 2.0 + (1.0 - foot) * first + foot * second
        });
        let inner = [0, 1, 2].map(|k| (outer[k] + middles[k] + middles[(k + 2) % 3]) / 3.0);
        let centre = (inner[0] + inner[1] + inner[2]) / 3.0;
        Self { edges, spokes: [0, 1, 2].map(|k| [outer[k], inner[k]]), middles, centre }
    }

    #[inline(always)]
    fn at<T: Real>(&self, weights: [T; 3]) -> T {
        let [a, b, c] = weights.map(|weight| weight.value());
        let far = if a <= b && a <= c { 0 } else { 1 + usize::from(c < b) };
        let (from, to) = ((far + 1) % 3, (far + 2) % 3);
        let (u, v, w) = (weights[from] - weights[far], weights[to] - weights[far], weights[far] * 3.0);
        let (edge, left, right) = (self.edges[from], self.spokes[from], self.spokes[to]);
        let on_edge = u * v * (u * edge[0] + v * edge[1]);
        let first_row = u * u * left[0] + u * v * (2.0 * self.middles[from]) + v * v * right[0];
        (on_edge + w * (first_row + w * (u * left[1] + v * right[1]))) * 3.0 + w * w * w * self.centre
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::real::Jet;

    const OUTLINES: [Xy; 4] = [[0.0, 0.0], [4.0, 1.0], [1.0, 3.0], [3.0, -2.0]];

    fn two_faces(at: impl Fn(Xy) -> [f64; 3]) -> Tin {
        Tin {
            vertices: OUTLINES.map(|[x, y]| [x, y, at([x, y])[0]]).to_vec(),
            faces: vec![[0, 1, 2], [1, 0, 3]],
            gradients: OUTLINES.map(|place| [at(place)[1] as f32, at(place)[2] as f32]).to_vec(),
            straight: vec![0; 2],
        }
    }

    fn jet(tin: &Tin, face: usize, at: Xy) -> [f64; 3] {
        let patch = FacePatch::new(tin, face);
        let (x, y) = (Jet::<2>::variable(at[0], 0), Jet::variable(at[1], 1));
        let jet = patch.at(patch.with_derivatives(barycentric(tin.outline(face), at), x, y));
        [jet.value, jet.gradient[0], jet.gradient[1]]
    }

    #[track_caller]
    fn assert_same(a: [f64; 3], b: [f64; 3]) {
        assert!((0..3).all(|k| (a[k] - b[k]).abs() < 1e-12), "{a:?} is not {b:?}");
    }

    #[test]
    fn a_quadratic_is_reproduced_with_its_gradient() {
        let bowl = |[x, y]: Xy| [2.0 * x * x - x * y + 3.0 * y * y + x, 4.0 * x - y + 1.0, 6.0 * y - x];
        for at in [[1.0, 0.5], [2.5, 1.7], [0.7, 1.8], [1.6, 1.3]] {
            assert_same(jet(&two_faces(bowl), 0, at), bowl(at));
        }
    }

    #[test]
    fn faces_meet_with_one_slope() {
        let tin = two_faces(|[x, y]| [(x * y).sin(), 3.0 - y, x * x]);
        for at in [[1.0, 0.25], [3.0, 0.75]] {
            assert_same(jet(&tin, 0, at), jet(&tin, 1, at));
        }
    }
}

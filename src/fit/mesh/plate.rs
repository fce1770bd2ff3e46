//! A thin plate on a mesh, by Morley's element (1968).
//!
//! It minimises Σ w (z − u)² + λ ∫ (u_xx² + 2 u_xy² + u_yy² + τ |∇u|²). On each face u is a quadratic, set by
//! the values at the corners and the normal slopes at the edges' middles. A fold has a slope for each side,
//! and a fault also has a value for each side. The term with τ takes the plane through the corners, which
//! keeps the element convergent as τ grows (Wang, Xu and Hu, 2006).

use rayon::prelude::*;

use super::domain::Domain;
use super::frontal::{ELEMENT, ElementSystem, Front};
use super::noding::Role;
use super::terrain::MeshNodes;
use crate::error::Result;
use crate::progress::Progress;
use crate::surface::mesh::{NONE, Xy, dot, double_area, minus};

/// A datum pulls at most this many times as hard as its node's own stiffness. It is then met to rounding,
/// and yet its leverage can be told from 1.
const DATUM_PENALTY: f64 = 1e5;
/// A height on a line pulls this many times as hard.
const LINE_PENALTY: f64 = 1e10;
/// A face is at most this many times as stiff as a well-shaped one of its length, or its rounding errors
/// would bend its neighbours. Only slivers more than a hundred times as long as wide are softened.
const MOST_STIFFNESS: f64 = 1e6;
/// With a leverage nearer to 1 than this, a leave-one-out residual is rounding noise.
const LEAST_FREEDOM: f64 = 1e-13;

/// The weights of the energy, in the mesh's own lengths.
#[derive(Clone, Copy)]
pub(super) struct Energy {
    /// λ, where 0 passes through the data.
    pub smoothing: f64,
    /// τ, which must be above 0.
    pub tension: f64,
}

/// The unknowns on some of a mesh's faces.
pub(super) struct Plate<'a> {
    domain: &'a Domain,
    nodes: &'a MeshNodes,
    faces: Vec<u32>,
    /// For each of those faces, the unknowns of its corners and then of its edges.
    elements: Vec<[u32; ELEMENT]>,
    /// The unknown of each node, or [`NONE`].
    of_node: Vec<u32>,
    unknowns: usize,
    front: Front,
}

pub(super) struct Deflection {
    /// The height of each node, or NaN off the plate.
    pub heights: Vec<f64>,
    /// For each node with a datum, the height that the rest predict. It is empty unless it was asked for.
    pub left_out: Vec<f64>,
    unknowns: Vec<f64>,
}

impl<'a> Plate<'a> {
    /// The plate may fold at lines whose role is `folds_from` or later.
    pub fn new(domain: &'a Domain, nodes: &'a MeshNodes, faces: Vec<u32>, folds_from: Role) -> Self {
        let (mut of_node, mut of_edge, mut unknowns) =
            (vec![NONE; nodes.corners.count], vec![NONE; domain.twins.len()], 0);
        let mut number = |slot: &mut u32| {
            if *slot == NONE {
                (*slot, unknowns) = (unknowns, unknowns + 1);
            }
            *slot
        };
        let mut element = |face: usize| {
            let [a, b, c] = nodes.of_face(face).map(|node| number(&mut of_node[node as usize]));
            let [ab, bc, ca] = [0, 1, 2].map(|k| {
                let (own, twin) = (3 * face + k, domain.twins[3 * face + k] as usize);
                number(&mut of_edge[if domain.role(own) >= folds_from { own } else { own.min(twin) }])
            });
            [a, b, c, ab, bc, ca]
        };
        let elements: Vec<_> = faces.iter().map(|&face| element(face as usize)).collect();
        let outlines = faces.iter().map(|&face| domain.outline(face as usize));
        let front = Front::dissect(&elements, outlines, unknowns as usize);
        Self { domain, nodes, faces, elements, of_node, unknowns: unknowns as usize, front }
    }

    fn geometry(&self, element: usize) -> MorleyElement {
        let face = self.faces[element] as usize;
        let is_first = [0, 1, 2].map(|k| ((3 * face + k) as u32) < self.domain.twins[3 * face + k]);
        MorleyElement::new(self.domain.outline(face), is_first)
    }

    pub fn solve(&self, energy: Energy, with_left_out: bool, progress: &Progress) -> Result<Deflection> {
        let element = |index: usize| self.geometry(index).stiffness(energy.tension);
        let diagonals = (0..self.elements.len()).into_par_iter().with_min_len(1 << 10).map(|index| {
            let matrix = element(index);
            std::array::from_fn::<_, ELEMENT, _>(|k| matrix[k][k])
        });
        let mut stiffness = vec![0.0; self.unknowns];
        for (unknowns, diagonal) in self.elements.iter().zip(diagonals.collect::<Vec<_>>()) {
            (0..ELEMENT).for_each(|k| stiffness[unknowns[k] as usize] += diagonal[k]);
        }
        let used = || {
            self.of_node
                .iter()
                .enumerate()
                .filter(|it| *it.1 != NONE)
                .map(|(node, &unknown)| (node, unknown as usize))
        };
        let known = || used().filter(|&(node, _)| !self.nodes.known(node).is_nan());
        // Heights are taken from one of their own, so that a level surface is solved exactly.
        let base = known().next().map_or(0.0, |(node, _)| self.nodes.known(node));
        let (mut pulls, mut right) = (vec![0.0; self.unknowns], vec![0.0; self.unknowns]);
        for (node, unknown) in known() {
            pulls[unknown] = match self.nodes.data[node].weight {
                0.0 => LINE_PENALTY * stiffness[unknown],
                weight => (weight / energy.smoothing).min(DATUM_PENALTY * stiffness[unknown]),
            };
            right[unknown] = pulls[unknown] * (self.nodes.known(node) - base);
        }
        let scales: Vec<f64> =
            stiffness.iter().zip(&pulls).map(|(own, pull)| (own + pull).sqrt().recip()).collect();
        let system = ElementSystem { element: &element, diagonal: &pulls, right: &right, scales: &scales };
        let solution = self.front.solve(&system, with_left_out, progress)?;

        let mut heights = vec![f64::NAN; self.of_node.len()];
        let mut left_out = if with_left_out { heights.clone() } else { Vec::new() };
        for (node, unknown) in used() {
            let (found, known, is_measured) =
                (solution.unknowns[unknown], self.nodes.known(node), self.nodes.data[node].weight > 0.0);
            let is_met = !known.is_nan() && (!is_measured || energy.smoothing == 0.0);
            heights[node] = if is_met { known } else { base + found };
            if with_left_out && is_measured {
                let freedom = 1.0 - pulls[unknown] * solution.inverse_diagonal[unknown];
                if freedom > LEAST_FREEDOM {
                    left_out[node] = known - (known - base - found) / freedom;
                }
            }
        }
        Ok(Deflection { heights, left_out, unknowns: solution.unknowns })
    }

    /// Returns the gradient at each corner of each face, with a weight that is small for a sliver.
    pub fn corner_gradients(&self, deflection: &Deflection) -> impl Iterator<Item = (usize, Xy, f64)> {
        self.elements.iter().enumerate().flat_map(move |(index, unknowns)| {
            let (geometry, face) = (self.geometry(index), self.faces[index] as usize);
            let middles =
                geometry.middle_gradients(unknowns.map(|unknown| deflection.unknowns[unknown as usize]));
            [0, 1, 2].map(|k| {
                let (before, opposite) = ((k + 2) % 3, (k + 1) % 3);
                let gradient =
                    [0, 1].map(|axis| middles[k][axis] + middles[before][axis] - middles[opposite][axis]);
                (
                    3 * face + k,
                    gradient,
                    geometry.area / (geometry.lengths[k].powi(2) + geometry.lengths[before].powi(2)),
                )
            })
        })
    }
}

struct MorleyElement {
    area: f64,
    lengths: [f64; 3],
    tangents: [Xy; 3],
    /// 1 where an edge's unknown is the slope outwards, and −1 where it is the neighbour's.
    signs: [f64; 3],
}

impl MorleyElement {
    fn new(outline: [Xy; 3], is_first: [bool; 3]) -> Self {
        let edges = [0, 1, 2].map(|k| minus(outline[(k + 1) % 3], outline[k]));
        let lengths = edges.map(|edge| dot(edge, edge).sqrt());
        let longest = lengths[0].max(lengths[1]).max(lengths[2]);
        Self {
            area: (double_area(outline) / 2.0).max(f64::EPSILON * longest * longest),
            lengths,
            tangents: [0, 1, 2].map(|k| edges[k].map(|step| step / lengths[k])),
            signs: is_first.map(|is_first| if is_first { 1.0 } else { -1.0 }),
        }
    }

    /// Returns the gradient at the middle of each edge. Along the edge it is the chord's slope.
    fn middle_gradients(&self, unknowns: [f64; ELEMENT]) -> [Xy; 3] {
        [0, 1, 2].map(|k| {
            let (along, across) =
                ((unknowns[(k + 1) % 3] - unknowns[k]) / self.lengths[k], self.signs[k] * unknowns[3 + k]);
            let [x, y] = self.tangents[k];
            [along * x + across * y, along * y - across * x]
        })
    }

    /// By the divergence theorem, the area times the Hessian is the sum over the edges of the length times
    /// the middle's gradient times the outward normal.
    fn stiffness(&self, tension: f64) -> [[f64; ELEMENT]; ELEMENT] {
        // For each unknown: the area times u_xx, √2 u_xy and u_yy, and the area times the plane's gradient.
        let (mut bending, mut slopes) = ([[0.0; 3]; ELEMENT], [[0.0; 2]; ELEMENT]);
        let root = std::f64::consts::SQRT_2;
        for k in 0..3 {
            let ([x, y], to, span) = (self.tangents[k], (k + 1) % 3, self.lengths[k]);
            bending[3 + k] = [y * y, -root * x * y, x * x].map(|term| term * span * self.signs[k]);
            for (term, twist) in [x * y, (y * y - x * x) / root, -x * y].into_iter().enumerate() {
                bending[to][term] += twist;
                bending[k][term] -= twist;
            }
            slopes[(k + 2) % 3] = [-y * span / 2.0, x * span / 2.0];
        }
        let longest = self.lengths[0].max(self.lengths[1]).max(self.lengths[2]);
        let product = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
        let stiffest = bending[..3].iter().map(|&row| product(row, row)).fold(1.0, f64::max);
        let per_area = self.area.recip().min(MOST_STIFFNESS / (stiffest * longest * longest));
        std::array::from_fn(|a| {
            std::array::from_fn(|b| {
                per_area * (product(bending[a], bending[b]) + tension * dot(slopes[a], slopes[b]))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_element_has_the_energy_of_any_quadratic() {
        let outline = [[0.5, 0.0], [4.0, 1.0], [1.0, 3.0]];
        let value = |[x, y]: Xy| 2.0 * x * x - 3.0 * x * y + 0.5 * y * y + 7.0 * x;
        let gradient = |[x, y]: Xy| [4.0 * x - 3.0 * y + 7.0, y - 3.0 * x];
        let element = MorleyElement::new(outline, [true, false, true]);
        let unknowns: [f64; ELEMENT] = std::array::from_fn(|k| {
            let (middle, [x, y]) = (
                crate::surface::mesh::lerp(outline[k % 3], outline[(k + 1) % 3], 0.5),
                element.tangents[k % 3],
            );
            if k < 3 { value(outline[k]) } else { element.signs[k - 3] * dot(gradient(middle), [y, -x]) }
        });
        let matrix = element.stiffness(0.0);
        let energy: f64 = (0..36).map(|k| unknowns[k / 6] * matrix[k / 6][k % 6] * unknowns[k % 6]).sum();
        assert!((energy / element.area - (16.0 + 2.0 * 9.0 + 1.0)).abs() < 1e-10, "{energy}");
    }
}

//! Triangulated surfaces: plane faces, or a cubic patch on each face.
//!
//! Unlike the other forms, a mesh lies in the model's own coordinates and not in its frame.

pub(crate) mod box_tree;
pub(crate) mod patch;
pub(crate) mod tile;

use box_tree::Aabb;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// A position in the plane: x, then y.
pub(crate) type Xy = [f64; 2];

/// Stands for no vertex, face or half-edge.
pub(crate) const NONE: u32 = u32::MAX;

/// A triangulated irregular network. Where the surface jumps, a position has one vertex for each side.
///
/// Half-edge 3f + k runs from corner k of face f to its next corner, and has the face on its left.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tin {
    /// The x, y and z of each vertex.
    pub vertices: Vec<[f64; 3]>,
    /// The corners of each face, anticlockwise.
    pub faces: Vec<[u32; 3]>,
    /// The gradient at each vertex, or nothing if the faces are plane. A fold has a vertex for each side.
    pub gradients: Vec<[f32; 2]>,
    /// For each curved face, bit k is set if its edge k is straight.
    pub straight: Vec<u8>,
}

impl Tin {
    pub fn plane_faced(vertices: Vec<[f64; 3]>, faces: Vec<[u32; 3]>) -> Self {
        Self { vertices, faces, ..Self::default() }
    }

    pub fn is_curved(&self) -> bool {
        !self.gradients.is_empty()
    }

    #[inline(always)]
    pub fn corners(&self, face: usize) -> [[f64; 3]; 3] {
        self.faces[face].map(|vertex| self.vertices[vertex as usize])
    }

    #[inline(always)]
    pub fn outline(&self, face: usize) -> [Xy; 3] {
        self.corners(face).map(xy)
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::of(self.vertices.iter().copied().map(xy))
    }

    /// Lists the faces so that near ones follow each other.
    pub fn spatial_order(&self) -> Vec<u32> {
        box_tree::spatial_order((0..self.faces.len()).map(|face| centroid(self.outline(face))))
    }

    /// Copies these faces and their vertices, which are numbered in the order of their first use.
    pub fn part(&self, faces: impl Iterator<Item = usize>) -> Self {
        let (mut part, mut numbers) = (Self::default(), FxHashMap::default());
        numbers.reserve(faces.size_hint().0);
        for face in faces {
            let corners = self.faces[face].map(|vertex| {
                *numbers.entry(vertex).or_insert_with(|| {
                    part.vertices.push(self.vertices[vertex as usize]);
                    part.gradients.extend(self.gradients.get(vertex as usize));
                    part.vertices.len() as u32 - 1
                })
            });
            part.faces.push(corners);
            part.straight.extend(self.straight.get(face));
        }
        part
    }

    /// Moves every vertex of a plane-faced mesh. Faces with a corner that has no image are dropped, and
    /// the others are kept anticlockwise.
    pub fn convert(&mut self, image: impl Fn(Xy) -> Option<Xy> + Sync) {
        self.vertices.par_iter_mut().with_min_len(1 << 10).for_each(|vertex| {
            [vertex[0], vertex[1]] = image(xy(*vertex)).unwrap_or([f64::NAN; 2]);
        });
        let area = |face: &[u32; 3]| double_area(face.map(|vertex| xy(self.vertices[vertex as usize])));
        self.faces.retain(|face| !area(face).is_nan());
        if self.faces.iter().map(area).sum::<f64>() < 0.0 {
            self.faces.iter_mut().for_each(|face| face.swap(1, 2));
        }
    }
}

/// Numbers vertices so that equal ones share a number.
#[derive(Default)]
pub(crate) struct Welder {
    pub vertices: Vec<[f64; 3]>,
    numbers: FxHashMap<[u64; 3], u32>,
}

impl Welder {
    pub fn number(&mut self, vertex: [f64; 3]) -> u32 {
        *self.numbers.entry(vertex.map(hash_key)).or_insert_with(|| {
            self.vertices.push(vertex);
            self.vertices.len() as u32 - 1
        })
    }
}

/// Returns bits that are equal where the numbers are, so the same for 0 and −0.
#[inline(always)]
pub(crate) fn hash_key(number: f64) -> u64 {
    (number + 0.0).to_bits()
}

#[inline(always)]
pub(crate) fn xy([x, y, _]: [f64; 3]) -> Xy {
    [x, y]
}

#[inline(always)]
pub(crate) fn minus(a: Xy, b: Xy) -> Xy {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline(always)]
pub(crate) fn dot(a: Xy, b: Xy) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
pub(crate) fn cross(a: Xy, b: Xy) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[inline(always)]
pub(crate) fn length(a: Xy, b: Xy) -> f64 {
    dot(minus(a, b), minus(a, b)).sqrt()
}

/// Returns twice the area of a triangle, which is positive if its corners run anticlockwise.
#[inline(always)]
pub(crate) fn double_area([a, b, c]: [Xy; 3]) -> f64 {
    cross(minus(b, a), minus(c, a))
}

#[inline(always)]
pub(crate) fn centroid([a, b, c]: [Xy; 3]) -> Xy {
    [0, 1].map(|axis| a[axis] + ((b[axis] - a[axis]) + (c[axis] - a[axis])) / 3.0)
}

/// Interpolates from `a` to `b`. A coordinate that both share keeps its bits.
#[inline(always)]
pub(crate) fn lerp<const N: usize>(a: [f64; N], b: [f64; N], share: f64) -> [f64; N] {
    if share == 1.0 { b } else { std::array::from_fn(|axis| a[axis] + share * (b[axis] - a[axis])) }
}

/// Finds the point of a segment that is nearest to `at`: its share of the way, and its distance.
#[inline(always)]
pub(crate) fn nearest_on([a, b]: [Xy; 2], at: Xy) -> (f64, f64) {
    let (along, offset) = (minus(b, a), minus(at, a));
    let share = (dot(offset, along) / dot(along, along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (share, length(offset, along.map(|step| share * step)))
}

/// Returns the half-edge that follows this one round its face.
#[inline(always)]
pub(crate) fn next(half_edge: usize) -> usize {
    if half_edge % 3 == 2 { half_edge - 2 } else { half_edge + 1 }
}

/// The half-edges that leave each vertex.
pub(crate) struct Stars {
    starts: Vec<u32>,
    half_edges: Vec<u32>,
}

impl Stars {
    pub fn new(faces: &[[u32; 3]], vertices: usize) -> Self {
        let corners = faces.as_flattened();
        let mut starts = vec![0u32; vertices + 2];
        corners.iter().for_each(|&vertex| starts[vertex as usize + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut half_edges = vec![0; corners.len()];
        for (half_edge, &vertex) in (0..).zip(corners) {
            let slot = &mut starts[vertex as usize + 1];
            half_edges[*slot as usize] = half_edge;
            *slot += 1;
        }
        Self { starts, half_edges }
    }

    pub fn of(&self, vertex: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        let range = self.starts[vertex] as usize..self.starts[vertex + 1] as usize;
        self.half_edges[range].iter().map(|&half_edge| half_edge as usize)
    }
}

/// Finds for each half-edge the one that runs the other way, or [`NONE`] on the mesh's boundary.
pub(crate) fn twins(faces: &[[u32; 3]], vertices: usize) -> Vec<u32> {
    let (stars, corners) = (Stars::new(faces, vertices), faces.as_flattened());
    let twin = |half_edge: usize| {
        let mut back = stars.of(corners[next(half_edge)] as usize);
        back.find(|&other| corners[next(other)] == corners[half_edge]).map_or(NONE, |other| other as u32)
    };
    (0..corners.len()).into_par_iter().with_min_len(1 << 12).map(twin).collect()
}

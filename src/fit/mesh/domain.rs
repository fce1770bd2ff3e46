//! The constrained Delaunay triangulation of a network (by spade), and its regions and sides.

use std::panic::{AssertUnwindSafe, catch_unwind};

use spade::handles::FixedVertexHandle;
use spade::{AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation};

use super::noding::{Mark, Network, Role};
use crate::error::{Error, Result};
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{NONE, Xy, centroid, double_area, length, lerp, next, twins};

type Cdt = ConstrainedDelaunayTriangulation<Point2<f64>>;

/// How far Ruppert's algorithm is to improve the faces' shapes.
#[derive(Clone, Copy)]
pub(crate) struct Refinement {
    pub least_angle: f64,
    pub least_area: f64,
    pub most_vertices: usize,
}

/// A plane mesh whose edges know the lines that they lie on. Its first vertices are the network's.
#[derive(Clone)]
pub(crate) struct Domain {
    pub positions: Vec<Xy>,
    pub faces: Vec<[u32; 3]>,
    pub twins: Vec<u32>,
    /// For each half-edge, its index in `marks` or [`NONE`].
    marked: Vec<u32>,
    marks: Vec<Mark>,
}

pub(super) fn spade_point([x, y]: Xy) -> Point2<f64> {
    spade::mitigate_underflow(Point2::new(x, y))
}

pub(super) fn out_of_range(cause: spade::InsertionError) -> Error {
    Error::unusable(format!("the coordinates are too large to triangulate ({cause}): rescale them"))
}

impl Domain {
    /// The mesh covers a box that is well beyond the network. Also returns the places of any segments that
    /// it could not hold.
    pub fn new(network: &Network, refinement: Option<Refinement>) -> Result<(Self, Vec<Xy>)> {
        // Without this frame, a straight run of vertices on the hull would leave slivers that cannot be refined.
        let bounds = Aabb::of(network.positions.iter().copied());
        let frame = bounds.grown(bounds.diagonal().max(bounds.rounding())).corners();
        let points: Vec<_> = network.positions.iter().chain(&frame).copied().map(spade_point).collect();
        let given = points.len();
        let edges = network.segments.iter().map(|segment| segment.ends.map(|end| end as usize)).collect();
        let mut cdt = Cdt::try_bulk_load_cdt(points, edges, |_| {}).map_err(out_of_range)?;
        if cdt.num_vertices() != given {
            return Err(Error::internal("vertices of a mesh coincide after noding"));
        }
        if let Some(Refinement { least_angle, least_area, most_vertices }) = refinement {
            let parameters = RefinementParameters::new()
                .with_angle_limit(AngleLimit::from_deg(least_angle))
                .with_min_required_area(least_area)
                .with_max_additional_vertices(most_vertices);
            // spade panics where rounding defeats it. The mesh then serves as it was.
            let mut refined = cdt.clone();
            if catch_unwind(AssertUnwindSafe(|| refined.refine(parameters))).is_ok() {
                cdt = refined;
            }
        }

        let positions: Vec<Xy> = cdt.vertices().map(|vertex| vertex.position().into()).collect();
        let faces: Vec<_> =
            cdt.inner_faces().map(|face| face.vertices().map(|it| it.fix().index() as u32)).collect();
        let (twins, marked) = (twins(&faces, positions.len()), vec![NONE; 3 * faces.len()]);
        let (mut domain, mut dropped) =
            (Self { positions, faces, twins, marked, marks: Vec::new() }, Vec::new());
        for segment in &network.segments {
            let [start, end] = network.ends(segment);
            let Some(chain) = chain(&cdt, segment.ends.map(|end| end as usize), given) else {
                dropped.push(start);
                continue;
            };
            let share = |vertex: usize| length(start, domain.positions[vertex]) / length(start, end);
            let pieces: Vec<_> = chain.array_windows().map(|&[a, b]| (a, b, share(a), share(b))).collect();
            for (a, b, from, to) in pieces {
                let edge = cdt.get_edge_from_neighbors(
                    FixedVertexHandle::from_index(a),
                    FixedVertexHandle::from_index(b),
                );
                // spade's outer face has the index 0.
                let Some(face) = edge.and_then(|edge| edge.face().fix().index().checked_sub(1)) else {
                    continue;
                };
                let corner = domain.faces[face].iter().position(|&vertex| vertex as usize == a).unwrap_or(0);
                domain.put_mark(3 * face + corner, segment.mark.piece(from, to));
                domain.put_mark(domain.twins[3 * face + corner] as usize, segment.mark.piece(to, from));
            }
        }
        Ok((domain, dropped))
    }

    fn put_mark(&mut self, half_edge: usize, mark: Mark) {
        if let Some(slot) = self.marked.get_mut(half_edge) {
            *slot = self.marks.len() as u32;
            self.marks.push(mark);
        }
    }

    /// Returns what a half-edge means to the surface. A shore with the mesh on both sides means nothing.
    pub fn mark(&self, half_edge: usize) -> Option<&Mark> {
        let mark = self.marks.get(self.marked[half_edge] as usize)?;
        (mark.role > Role::Shore || mark.role == Role::Shore && self.twins[half_edge] == NONE).then_some(mark)
    }

    pub fn role(&self, half_edge: usize) -> Role {
        self.mark(half_edge).map_or(Role::Edge, |mark| mark.role)
    }

    pub fn outline(&self, face: usize) -> [Xy; 3] {
        self.faces[face].map(|vertex| self.positions[vertex as usize])
    }

    /// Keeps the regions between boundaries that `is_inside` accepts. It is asked once for each region, in
    /// the middle of its largest face, so rounding at the boundaries has no say.
    pub fn keep_inside(&mut self, is_inside: impl Fn(Xy) -> bool) {
        let is_boundary = |half_edge: usize| {
            self.marks.get(self.marked[half_edge] as usize).is_some_and(|mark| mark.is_boundary)
        };
        let regions = self.regions(is_boundary);
        let is_kept: Vec<bool> = self.middles(&regions).into_iter().map(is_inside).collect();
        self.retain(|face| is_kept[regions.of[face] as usize]);
    }

    /// Groups the faces that are joined by edges other than barriers.
    pub fn regions(&self, is_barrier: impl Fn(usize) -> bool) -> Partition {
        Partition::new(self.faces.len(), self.open_edges(is_barrier).map(|[a, b]| [a / 3, b / 3]))
    }

    /// Returns the middle of each region's largest face.
    pub fn middles(&self, regions: &Partition) -> Vec<Xy> {
        let mut largest = vec![(f64::MIN, [0.0; 2]); regions.count];
        for (face, &region) in regions.of.iter().enumerate() {
            let outline = self.outline(face);
            if double_area(outline) > largest[region as usize].0 {
                largest[region as usize] = (double_area(outline), centroid(outline));
            }
        }
        largest.into_iter().map(|(_, middle)| middle).collect()
    }

    /// Groups the corners round each vertex that no barrier parts. A corner has the index of the half-edge
    /// that leaves it.
    pub fn fans(&self, is_barrier: impl Fn(usize) -> bool) -> Partition {
        Partition::new(self.twins.len(), self.open_edges(is_barrier).map(|[a, b]| [a, next(b)]))
    }

    fn open_edges(&self, is_barrier: impl Fn(usize) -> bool) -> impl Iterator<Item = [usize; 2]> {
        let pairs = self.twins.iter().enumerate().filter(|&(_, &twin)| twin != NONE);
        pairs.map(|(half_edge, &twin)| [half_edge, twin as usize]).filter(move |pair| !is_barrier(pair[0]))
    }

    pub fn retain(&mut self, is_kept: impl Fn(usize) -> bool) {
        let kept: Vec<usize> = (0..self.faces.len()).filter(|&face| is_kept(face)).collect();
        let mut numbers = vec![NONE; self.faces.len()];
        (0..).zip(&kept).for_each(|(number, &face)| numbers[face] = number);
        let half_edges = || kept.iter().flat_map(|&face| 3 * face..3 * face + 3);
        let renumbered = |twin: u32| {
            numbers
                .get(twin as usize / 3)
                .filter(|&&face| face != NONE)
                .map_or(NONE, |face| 3 * face + twin % 3)
        };
        self.twins = half_edges().map(|half_edge| renumbered(self.twins[half_edge])).collect();
        self.marked = half_edges().map(|half_edge| self.marked[half_edge]).collect();
        self.faces = kept.iter().map(|&face| self.faces[face]).collect();
    }

    /// Splits every face in four at the middles of its edges.
    pub fn subdivide(&mut self) {
        let (corners, mut middles) = (self.faces.as_flattened(), vec![NONE; self.twins.len()]);
        for (half_edge, &twin) in self.twins.iter().enumerate() {
            middles[half_edge] = if (twin as usize) < half_edge {
                middles[twin as usize]
            } else {
                let [a, b] =
                    [half_edge, next(half_edge)].map(|corner| self.positions[corners[corner] as usize]);
                self.positions.push(lerp(a, b, 0.5));
                self.positions.len() as u32 - 1
            };
        }
        let quarters = |(&[a, b, c], &[ab, bc, ca]): (&[u32; 3], &[u32; 3])| {
            [[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]
        };
        self.faces = self.faces.iter().zip(middles.as_chunks().0).flat_map(quarters).collect();
        self.twins = twins(&self.faces, self.positions.len());
        let marked = std::mem::replace(&mut self.marked, vec![NONE; self.twins.len()]);
        let marks = std::mem::take(&mut self.marks);
        for (half_edge, &index) in marked.iter().enumerate() {
            if let Some(mark) = marks.get(index as usize) {
                let quarter = |corner: usize| 4 * (corner / 3) + corner % 3;
                self.put_mark(3 * quarter(half_edge), mark.piece(0.0, 0.5));
                self.put_mark(3 * quarter(next(half_edge)) + 2, mark.piece(0.5, 1.0));
            }
        }
    }
}

/// Follows a constraint through the vertices that refinement put on it, whose indices are `given` or more.
fn chain(cdt: &Cdt, [start, end]: [usize; 2], given: usize) -> Option<Vec<usize>> {
    let onwards = |vertex: usize| {
        let edges = cdt.vertex(FixedVertexHandle::from_index(vertex)).out_edges();
        edges.filter(|edge| edge.is_constraint_edge()).map(|edge| edge.to().fix().index())
    };
    onwards(start).find_map(|second| {
        let mut chain = vec![start, second];
        while let [.., before, last] = chain[..]
            && last >= given
        {
            chain.push(onwards(last).find(|&other| other != before)?);
        }
        (chain.last() == Some(&end)).then_some(chain)
    })
}

/// Items in numbered groups.
pub(crate) struct Partition {
    pub of: Vec<u32>,
    pub count: usize,
}

impl Partition {
    /// Finds the connected components, by union-find.
    fn new(items: usize, links: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut of: Vec<u32> = (0..items as u32).collect();
        for link in links {
            let [a, b] = link.map(|mut item| {
                while of[item] as usize != item {
                    of[item] = of[of[item] as usize];
                    item = of[item] as usize;
                }
                item
            });
            of[a.max(b)] = a.min(b) as u32;
        }
        // Each item points to an earlier one, which has its group's number by now.
        let mut count = 0;
        for item in 0..items {
            let is_root = of[item] as usize == item;
            of[item] = if is_root { count } else { of[of[item] as usize] };
            count += u32::from(is_root);
        }
        Self { of, count: count as usize }
    }
}

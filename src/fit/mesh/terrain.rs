//! Lays points and lines on a mesh, and finds what each node of the mesh is told.

use super::domain::{Domain, Partition, Refinement};
use super::noding::{Conflict, Constraint, Mark, Network, Role, close_near_misses};
use super::{MeshInput, convex_contains};
use crate::error::{Error, Result, Warning};
use crate::progress::Progress;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{NONE, Xy, next};

/// Places closer than this part of the points' spacing are one place.
const SNAP_SHARE: f64 = 1e-5;
/// A fault that ends within this part of the spacing from a barrier is taken to reach it.
const NEAR_MISS_SHARE: f64 = 0.01;
/// Lines that meet with heights further apart than this part of the data's range earn a warning.
const NOTABLE_SHARE: f64 = 1e-4;
/// Lines may cross this often, and once more for each of their vertices and each point.
const FREE_CROSSINGS: usize = 200_000;
/// Lines without heights are cut into pieces as long as the spacing, but into no more than this many and one
/// for each point.
const FREE_PIECES: f64 = 50_000.0;

/// The mean of the measurements at one vertex, and the sum of their weights.
#[derive(Clone, Copy, Default)]
pub(super) struct Datum {
    pub value: f64,
    pub weight: f64,
}

/// A mesh with its data.
#[derive(Clone)]
pub(super) struct Terrain {
    pub domain: Domain,
    /// The measurements at each of the first vertices. Their weights are 1 at the median variance.
    pub data: Vec<Datum>,
    pub vertex_of_point: Vec<u32>,
    pub warnings: Vec<Warning>,
}

/// The values of a mesh: one for each vertex, and on a fault one for each side.
pub(super) struct MeshNodes {
    /// The node of each corner.
    pub corners: Partition,
    pub vertices: Vec<u32>,
    /// The height that lines give each node, or NaN.
    pub fixed: Vec<f64>,
    /// The measurements at each node. A point on a line with heights, or on a fault, has no weight.
    pub data: Vec<Datum>,
    /// The node of each vertex, or [`NONE`] if it has none or is parted by a fault.
    pub of_vertex: Vec<u32>,
}

impl Terrain {
    /// The mesh covers the convex `outline`, as far as the input's own boundaries allow.
    pub fn new(
        input: &MeshInput,
        outline: &[Xy],
        refinement: Option<Refinement>,
        progress: &Progress,
    ) -> Result<Self> {
        let bounds = Aabb::of(outline.iter().copied());
        let mut lines = [input.lines, &[Constraint::boundary(outline)]].concat();
        lines.extend(close_near_misses(&lines, NEAR_MISS_SHARE * input.spacing));
        let tolerance = (SNAP_SHARE * input.spacing).max(bounds.rounding());
        let most_crossings = FREE_CROSSINGS + input.size();
        let window = bounds.grown(input.spacing);
        let mut network = Network::new(input.points, &lines, window, tolerance, most_crossings, progress)?;
        let mut warnings = Vec::from_iter(conflict_warning(&mut network, input));

        let is_free = |mark: &Mark| mark.role > Role::Edge && !mark.has_heights();
        let free = network.segments.iter().filter(|segment| is_free(&segment.mark));
        let total: f64 = free.map(|segment| Aabb::of(network.ends(segment)).diagonal()).sum();
        let step = input.spacing.max(total / (FREE_PIECES + input.points.len() as f64));
        // A fault needs a vertex between its tips, or its two sides would share all their nodes.
        network.subdivide(|mark, length| match is_free(mark) {
            true => ((length / step).ceil() as usize)
                .max(1 + usize::from(mark.role == Role::Fault && length > step / 4.0)),
            false => 1,
        });
        progress.check()?;
        let (mut domain, dropped) = Domain::new(&network, refinement)?;
        if let Some(&first) = dropped.first() {
            let message = format!(
                "{} tiny pieces of lines lie in a tangle and were left out (the first: at {})",
                dropped.len(),
                (input.describe_place)(first)
            );
            warnings.push(Warning::new("tangled-lines", message));
        }
        domain.keep_inside(|at| {
            convex_contains(outline, at) && input.is_inside.is_none_or(|is_inside| is_inside(at))
        });

        let mut data = vec![Datum::default(); network.positions.len()];
        for (point, &vertex) in network.of_point.iter().enumerate() {
            let (datum, weight) = (&mut data[vertex as usize], input.weight(point));
            datum.weight += weight;
            datum.value += (input.values[point] - datum.value) * (weight / datum.weight);
        }
        let mut terrain = Self { domain, data, vertex_of_point: network.of_point, warnings };
        terrain.drop_empty_compartments(input)?;
        Ok(terrain)
    }

    pub fn nodes(&self) -> MeshNodes {
        let domain = &self.domain;
        let corners = domain.fans(|half_edge| domain.role(half_edge) == Role::Fault);
        let (mut vertices, mut sums) = (vec![NONE; corners.count], vec![Datum::default(); corners.count]);
        let mut is_on_fault = vec![false; domain.positions.len()];
        for (corner, &vertex) in domain.faces.as_flattened().iter().enumerate() {
            vertices[corners.of[corner] as usize] = vertex;
            let Some(mark) = domain.mark(corner) else { continue };
            is_on_fault[vertex as usize] |= mark.role == Role::Fault && domain.twins[corner] != NONE;
            for (end, height) in
                [corner, next(corner)].into_iter().zip(mark.heights).filter(|_| mark.has_heights())
            {
                let sum = &mut sums[corners.of[end] as usize];
                sum.weight += 1.0;
                sum.value += (height - sum.value) / sum.weight;
            }
        }
        let (mut of_vertex, mut is_parted) =
            (vec![NONE; domain.positions.len()], vec![false; domain.positions.len()]);
        for (node, &vertex) in (0..).zip(&vertices) {
            let vertex = vertex as usize;
            is_parted[vertex] |= is_on_fault[vertex] && of_vertex[vertex] != NONE;
            of_vertex[vertex] = if is_parted[vertex] { NONE } else { node };
        }
        let fixed: Vec<f64> =
            sums.iter().map(|sum| if sum.weight > 0.0 { sum.value } else { f64::NAN }).collect();
        let datum = |(&vertex, fixed): (&u32, &f64)| {
            let datum =
                self.data.get(vertex as usize).filter(|_| fixed.is_nan() && !is_parted[vertex as usize]);
            datum.copied().unwrap_or_default()
        };
        let data = vertices.iter().zip(&fixed).map(datum).collect();
        MeshNodes { corners, vertices, fixed, data, of_vertex }
    }

    /// Drops the ground that no datum can reach, and warns of it and of the points that are of no use.
    fn drop_empty_compartments(&mut self, input: &MeshInput) -> Result<()> {
        let (nodes, domain) = (self.nodes(), &self.domain);
        let regions = domain.regions(|half_edge| domain.role(half_edge) == Role::Fault);
        let mut has_data = vec![false; regions.count];
        for (corner, &node) in nodes.corners.of.iter().enumerate() {
            has_data[regions.of[corner / 3] as usize] |= !nodes.known(node as usize).is_nan();
        }
        if !has_data.contains(&true) {
            return Err(Error::unusable(
                "no point lies on the ground inside the shoreline or off the faults: check that the lines are in the data's CRS",
            ));
        }
        let empty: Vec<Xy> =
            domain.middles(&regions).into_iter().zip(&has_data).filter(|it| !it.1).map(|it| it.0).collect();
        if let Some(&first) = empty.first() {
            let message = format!(
                "faults or shores seal off {} part(s) of the ground with no data, where the model has no value (the first: around {})",
                empty.len(),
                (input.describe_place)(first)
            );
            self.warnings.push(Warning::new("empty-compartment", message));
        }
        let mut unused = (0..input.points.len())
            .filter(|&point| nodes.of_vertex[self.vertex_of_point[point] as usize] == NONE);
        if let Some(first) = unused.next() {
            let message = format!(
                "{} point(s) lie outside the boundary or exactly on a fault, and were left out (the first: at {})",
                1 + unused.count(),
                (input.describe_place)(input.points[first])
            );
            self.warnings.push(Warning::new("unused-points", message));
        }
        self.domain.retain(|face| has_data[regions.of[face] as usize]);
        Ok(())
    }

    /// Returns each point's value less that of its node in `heights`, or NaN if it has no node.
    pub fn differences(&self, input: &MeshInput, nodes: &MeshNodes, heights: &[f64]) -> Vec<f64> {
        let height =
            |vertex: u32| heights.get(nodes.of_vertex[vertex as usize] as usize).copied().unwrap_or(f64::NAN);
        input
            .values
            .iter()
            .zip(&self.vertex_of_point)
            .map(|(value, &vertex)| value - height(vertex))
            .collect()
    }
}

impl MeshNodes {
    /// Returns the height that lines or measurements give a node, or NaN.
    pub fn known(&self, node: usize) -> f64 {
        if self.data[node].weight > 0.0 { self.data[node].value } else { self.fixed[node] }
    }

    pub fn of_face(&self, face: usize) -> [u32; 3] {
        self.corners.of.as_chunks().0[face]
    }
}

fn conflict_warning(network: &mut Network, input: &MeshInput) -> Option<Warning> {
    let conflicts = network.reconcile_heights(NOTABLE_SHARE * input.relief());
    let gap = |conflict: &&Conflict| conflict.heights[1] - conflict.heights[0];
    let largest = conflicts.iter().max_by(|a, b| gap(a).total_cmp(&gap(b)))?;
    let [first, second] = largest.lines.map(|line| (input.describe_line)(line as usize));
    let message = format!(
        "lines meet at different heights in {} place(s), where the mean was taken (the largest: at {}, {first} has {:.6} and {second} has {:.6})",
        conflicts.len(),
        (input.describe_place)(largest.at),
        largest.heights[0],
        largest.heights[1]
    );
    Some(Warning::new("crossing-lines", message))
}

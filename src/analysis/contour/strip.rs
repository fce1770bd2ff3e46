//! Marching squares over some rows of the grid, for all levels at once.

use std::ops::RangeInclusive;

use super::crossing::EdgeCubic;
use super::cut::Side;
use super::graph::{Corner, Edge, Graph, GridEdge};
use super::nodes::NodeGrid;
use super::{TracePlan, Traced};
use crate::analysis::sampler::Sampler;
use crate::error::Result;
use crate::progress::Progress;

/// The band of a node that has no value.
const VOID: u32 = u32::MAX;

/// Column and row, within the strip.
type NodeIndex = [usize; 2];

struct Strip<'a> {
    graph: Graph<'a>,
    xs: &'a [f64],
    ys: &'a [f64],
    values: Vec<f64>,
    bands: Vec<u32>,
    /// Edges with a value at one end only. Their [`Edge`] in a row is an index into this.
    partial: Vec<Side>,
    /// Room for the work on one row.
    columns: Vec<usize>,
    crossed_edges: Vec<GridEdge>,
}

/// The lines between the first and the last of `rows`, in pieces that end on those two rows.
pub(super) fn trace(
    sampler: &mut dyn Sampler,
    grid: &NodeGrid,
    plan: &TracePlan,
    rows: RangeInclusive<usize>,
    outlined: bool,
    progress: &Progress,
) -> Result<Traced> {
    let (xs, ys) = (&grid.x.sampled, &grid.y.sampled[rows.clone()]);
    let (width, top) = (xs.len(), ys.len() - 1);
    let mut values = vec![0.0; width * ys.len()];
    // A row that two strips share is asked for alone, so that both get the very same bits.
    for part in [0..1, 1..top, top..top + 1].into_iter().filter(|part| !part.is_empty()) {
        sampler.block(xs, &ys[part.clone()], &mut values[part.start * width..part.end * width])?;
    }
    let bands = classify(&values, plan)?;
    let graph = Graph::new(sampler, plan, grid.quantum, outlined);
    let (xs, ys) = (&grid.x.drawn, &grid.y.drawn[rows.clone()]);
    let mut strip = Strip {
        graph,
        xs,
        ys,
        values,
        bands,
        partial: Vec::new(),
        columns: vec![0; width],
        crossed_edges: Vec::new(),
    };

    let [mut south, mut north, mut upright] = [(); 3].map(|()| vec![Edge::default(); width]);
    strip.edges::<0>(0, &mut south)?;
    if *rows.start() == 0 {
        (0..width - 1).for_each(|i| strip.box_edge([i, 0], [i + 1, 0], south[i]));
    }
    for j in 0..top {
        progress.check()?;
        strip.edges::<1>(j, &mut upright)?;
        strip.edges::<0>(j + 1, &mut north)?;
        strip.cells(j, &south, &upright, &north)?;
        strip.box_edge([0, j + 1], [0, j], upright[0]);
        strip.box_edge([width - 1, j], [width - 1, j + 1], upright[width - 1]);
        std::mem::swap(&mut south, &mut north);
    }
    if rows.end() + 1 == grid.y.drawn.len() {
        (0..width - 1).for_each(|i| strip.box_edge([i + 1, top], [i, top], south[i]));
    }
    Ok(Traced { lines: strip.graph.lines(), outline: strip.graph.outline.unwrap_or_default() })
}

/// The band of each value, found by walking from the band of the one before.
fn classify(values: &[f64], plan: &TracePlan) -> Result<Vec<u32>> {
    let levels = plan.levels.values();
    let mut band = levels.len() / 2;
    let (mut lowest, mut highest) = (band, band);
    let band_of = |&value: &f64| {
        if value.is_nan() {
            return VOID;
        }
        let value = value + plan.accuracy.resolution;
        while levels.get(band).is_some_and(|&level| level <= value) {
            band += 1;
        }
        while band > 0 && levels[band - 1] > value {
            band -= 1;
        }
        (lowest, highest) = (lowest.min(band), highest.max(band));
        band as u32
    };
    let bands = values.iter().map(band_of).collect();
    plan.check_bands(lowest, highest)?;
    Ok(bands)
}

/// Lists the indices at which `wanted` is true, and counts them. On rough ground a branch would be a toss-up.
fn gather(indices: &mut [usize], wanted: impl Iterator<Item = bool>) -> usize {
    wanted.enumerate().fold(0, |count, (index, is_wanted)| {
        indices[count] = index;
        count + usize::from(is_wanted)
    })
}

impl Strip<'_> {
    fn corner(&self, [i, j]: NodeIndex) -> Corner {
        let node = j * self.xs.len() + i;
        Corner { at: [self.xs[i], self.ys[j]], value: self.values[node], band: self.bands[node] }
    }

    /// The edges that leave the nodes of row `j` along an axis.
    fn edges<const AXIS: usize>(&mut self, j: usize, edges: &mut [Edge]) -> Result<()> {
        let width = self.xs.len();
        let (stride, count) = if AXIS == 0 { (1, width - 1) } else { (width, width) };
        let (near, far) = (&self.bands[j * width..][..count], &self.bands[j * width + stride..][..count]);
        let crossed = gather(&mut self.columns, near.iter().zip(far).map(|(a, b)| a != b));
        self.crossed_edges.clear();
        for index in 0..crossed {
            let (i, node) = (self.columns[index], j * width + self.columns[index]);
            let ends = [self.corner([i, j]), self.corner([i + 1 - AXIS, j + AXIS])];
            if ends[0].band.max(ends[1].band) == VOID {
                edges[i] = self.partial_edge(ends[0], ends[1])?;
                continue;
            }
            let (along, nodes) = if AXIS == 0 { (i, width) } else { (j, self.ys.len()) };
            let before = if along > 0 { self.values[node - stride] } else { f64::NAN };
            let beyond = [before, if along + 2 < nodes { self.values[node + 2 * stride] } else { f64::NAN }];
            let lower = usize::from(ends[0].band > ends[1].band);
            let (low, high) = (ends[lower], ends[1 - lower]);
            let cubic = EdgeCubic::new([beyond[lower], low.value, high.value, beyond[1 - lower]]);
            self.crossed_edges.push(GridEdge { column: i, low, high, cubic });
        }
        self.graph.grid_edges::<AXIS>(&self.crossed_edges, edges)
    }

    #[cold]
    fn partial_edge(&mut self, a: Corner, b: Corner) -> Result<Edge> {
        let (inside, outside) = if a.band == VOID { (b, a) } else { (a, b) };
        let end = self.graph.end_of_values(inside, outside.at)?;
        self.partial.push(self.graph.cut_side(inside, end)?);
        Ok(Edge(self.partial.len() as u32 - 1))
    }

    /// The part of an edge that has values.
    fn side(&self, from: NodeIndex, to: NodeIndex, edge: Edge) -> Option<Side> {
        let (from, to) = (self.corner(from), self.corner(to));
        match (from.band == VOID, to.band == VOID) {
            (false, false) => Some(Side { from, to, edge }),
            (false, true) => Some(self.partial[edge.0 as usize]),
            (true, false) => Some(self.partial[edge.0 as usize].reversed()),
            (true, true) => None,
        }
    }

    fn box_edge(&mut self, from: NodeIndex, to: NodeIndex, edge: Edge) {
        if let Some(side) = self.side(from, to, edge) {
            self.graph.border(side.from, side.to, side.edge);
        }
    }

    fn cells(&mut self, j: usize, south: &[Edge], upright: &[Edge], north: &[Edge]) -> Result<()> {
        let width = self.xs.len();
        let (lower, upper) = (&self.bands[j * width..][..width], &self.bands[(j + 1) * width..][..width]);
        let corners = lower.array_windows().zip(upper.array_windows());
        let crossed =
            gather(&mut self.columns, corners.map(|([a, b], [d, c])| (a ^ b) | (a ^ c) | (a ^ d) != 0));
        for index in 0..crossed {
            let (i, node) = (self.columns[index], j * width + self.columns[index]);
            let bands @ [a, b, c, d] =
                [node, node + 1, node + width + 1, node + width].map(|n| self.bands[n]);
            let edges = [south[i], upright[i + 1], north[i], upright[i]];
            let nodes = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
            if a.max(b).max(c).max(d) == VOID {
                let sides = [0, 1, 2, 3].map(|k| self.side(nodes[k], nodes[(k + 1) % 4], edges[k]));
                let places = nodes.map(|node| self.corner(node).at);
                self.graph.cut_cell(places, bands.map(|band| band != VOID), sides)?;
            } else if !self.graph.plain_cell(bands, edges) {
                self.graph.face(&nodes.map(|node| self.corner(node)), &edges)?;
            }
        }
        Ok(())
    }
}

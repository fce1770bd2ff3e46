//! Marching squares over some rows of the grid, for all levels at once.

use std::ops::RangeInclusive;

use super::crossing::EdgeCubic;
use super::cut::Side;
use super::graph::{Corner, Edge, Graph, GridEdge, VOID};
use super::nodes::{NodeBlock, NodeGrid};
use super::seam::NodeRow;
use super::{TracePlan, Traced};
use crate::analysis::sampler::Sampler;
use crate::error::Result;
use crate::progress::Progress;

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

/// Some rows of one block of a grid.
pub(super) struct StripRows {
    pub block: usize,
    pub rows: RangeInclusive<usize>,
}

impl StripRows {
    /// The block that begins just above the strip.
    fn next_block<'g>(&self, grid: &'g NodeGrid) -> Option<&'g NodeBlock> {
        grid.blocks
            .get(self.block + 1)
            .filter(|_| self.rows.end() + 1 == grid.blocks[self.block].y.drawn.len())
    }

    /// The y of the row that it shares with the next strip, if there is one.
    pub fn seam(&self, grid: &NodeGrid) -> Option<f64> {
        let ys = &grid.blocks[self.block].y.drawn;
        self.next_block(grid)
            .map(|next| next.y.drawn[0])
            .or((self.rows.end() + 1 < ys.len()).then(|| ys[*self.rows.end()]))
    }
}

/// The lines from the strip's first row to its [seam](StripRows::seam), in pieces that end on those two rows.
pub(super) fn trace(
    sampler: &mut dyn Sampler,
    grid: &NodeGrid,
    plan: &TracePlan,
    part: &StripRows,
    outlined: bool,
    progress: &Progress,
) -> Result<Traced> {
    let graph = Graph::new(sampler, plan, grid.quantum, outlined);
    let mut strip = Strip::new(graph, &grid.blocks[part.block], part.rows.clone())?;
    let (width, top) = (strip.xs.len(), strip.ys.len() - 1);
    let [mut south, mut north, mut upright] = [(); 3].map(|()| vec![Edge::default(); width]);
    strip.edges::<0>(0, &mut south)?;
    if part.block == 0 && *part.rows.start() == 0 {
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
    if let Some(next) = part.next_block(grid) {
        let below = strip.row(top, &south);
        strip = Strip::new(strip.graph, next, 0..=0)?;
        let mut edges = vec![Edge::default(); strip.xs.len()];
        strip.edges::<0>(0, &mut edges)?;
        let above = strip.row(0, &edges);
        strip.graph.zip(&below, &above)?;
    } else if part.seam(grid).is_none() {
        (0..width - 1).for_each(|i| strip.box_edge([i + 1, top], [i, top], south[i]));
    }
    Ok(Traced { lines: strip.graph.lines(), outline: strip.graph.outline.unwrap_or_default() })
}

/// The band of each value, found by walking from the band of the one before.
fn classify(values: &[f64], plan: &TracePlan) -> Result<Vec<u32>> {
    let levels = plan.levels.thresholds();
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

impl<'a> Strip<'a> {
    /// Reads the values of some rows of a block.
    fn new(graph: Graph<'a>, block: &'a NodeBlock, rows: RangeInclusive<usize>) -> Result<Self> {
        let (xs, ys) = (&block.x.sampled, &block.y.sampled[rows.clone()]);
        let (width, top) = (xs.len(), ys.len() - 1);
        let mut values = vec![0.0; width * ys.len()];
        // A row that two strips share is asked for alone, so that both get the very same bits.
        for part in [0..1, 1..top, top.max(1)..top + 1].into_iter().filter(|part| !part.is_empty()) {
            graph.sampler.block(xs, &ys[part.clone()], &mut values[part.start * width..part.end * width])?;
        }
        let (bands, xs, ys) = (classify(&values, graph.plan)?, &block.x.drawn, &block.y.drawn[rows]);
        Ok(Self {
            graph,
            xs,
            ys,
            values,
            bands,
            partial: Vec::new(),
            columns: vec![0; width],
            crossed_edges: Vec::new(),
        })
    }

    /// Row `j`, given its edges.
    fn row(&self, j: usize, edges: &[Edge]) -> NodeRow {
        let corners = (0..self.xs.len()).map(|i| self.corner([i, j])).collect();
        NodeRow {
            corners,
            sides: (0..self.xs.len() - 1).map(|i| self.side([i, j], [i + 1, j], edges[i])).collect(),
        }
    }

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
        self.partial.push(self.graph.partial_side(inside, outside.at)?);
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
                self.graph.cut_cell(&nodes.map(|node| self.corner(node)), &sides)?;
            } else if !self.graph.plain_cell(bands, edges) {
                self.graph.face(&nodes.map(|node| self.corner(node)), &edges)?;
            }
        }
        Ok(())
    }
}

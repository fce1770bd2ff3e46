//! Cells that the edge of a mask or a hole runs through.
//!
//! The ground with values is taken to end where bisection finds it on the cell's sides, and to run
//! from side to side by way of one apex. That is exact for straight edges and for a raster's holes.

use super::graph::{Corner, Edge, Graph, VOID};
use crate::analysis::sampler::{Point, between, distance, last_value};
use crate::error::Result;

/// A bulge of less than this share of the way across the cell is left out.
const LEAST_BULGE: f64 = 1.0 / 64.0;

/// Where no line is near, the end of values is found only to this share of an edge.
const ROUGH_PRECISION: f64 = 1.0 / 8.0;

/// Within this many quanta, a chord follows the edge of the mask.
const STRAIGHT_QUANTA: f64 = 8.0;

/// The part of a cell's side that has values, from corner to corner anticlockwise.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub from: Corner,
    pub to: Corner,
    pub edge: Edge,
}

impl Side {
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, edge: self.edge }
    }
}

impl Graph<'_> {
    /// Where values end between a node that has one and a node that has none. It is apart from
    /// both, so that the ground never narrows to a point.
    fn end_of_values(&mut self, inside: Corner, outside: Point) -> Result<Corner> {
        let least = 2.0 * self.quantum.size / distance(inside.at, outside);
        let (t, value) =
            last_value(self.sampler, inside.at, outside, 2.0 * least)?.unwrap_or((least, inside.value));
        Ok(self.corner(between(inside.at, outside, t), value))
    }

    /// The part that has values of an edge from a node that has one to a node that has none.
    pub fn partial_side(&mut self, inside: Corner, outside: Point) -> Result<Side> {
        let end = match self.rough_end(inside, outside)? {
            Some(end) => end,
            None => self.end_of_values(inside, outside)?,
        };
        self.cut_side(inside, end)
    }

    /// A place near the end of values, if that is enough to tell that no line crosses the edge. Most of a narrow
    /// survey's time would else go into its outline, which lines alone do not need.
    fn rough_end(&mut self, inside: Corner, outside: Point) -> Result<Option<Corner>> {
        if self.outline.is_some() {
            return Ok(None);
        }
        let Some((t, value)) = last_value(self.sampler, inside.at, outside, ROUGH_PRECISION)? else {
            return Ok(None);
        };
        let (end, doubt) =
            (self.corner(between(inside.at, outside, t), value), (value - inside.value).abs() / t);
        let is_clear =
            [-doubt, doubt].iter().all(|change| self.corner(end.at, value + change).band == inside.band);
        Ok(is_clear.then_some(end))
    }

    /// The sides of a cell that a line enters, with each rough end moved onto the true end of values.
    fn exact_sides(&mut self, corners: &[Corner], sides: &[Option<Side>]) -> Result<Vec<Option<Side>>> {
        let mut sides = sides.to_vec();
        for (index, side) in sides.iter_mut().enumerate() {
            let Some(side) = side.as_mut().filter(|side| side.from.band == side.to.band) else { continue };
            let (inside, end, outside) = match [corners[index], corners[(index + 1) % corners.len()]] {
                [inside, outside] if outside.band == VOID => (inside, &mut side.to, outside),
                [outside, inside] if outside.band == VOID => (inside, &mut side.from, outside),
                _ => continue,
            };
            *end = Some(self.end_of_values(inside, outside.at)?)
                .filter(|exact| exact.band == end.band)
                .unwrap_or(*end);
        }
        Ok(sides)
    }

    /// Makes the faces of a triangle or a quadrilateral, given anticlockwise, some of whose corners have no value.
    pub fn cut_cell(&mut self, corners: &[Corner], sides: &[Option<Side>]) -> Result<()> {
        let exact;
        let sides = if self.outline.is_some() {
            sides
        } else if sides.iter().flatten().all(|side| side.from.band == side.to.band) {
            return Ok(());
        } else {
            exact = self.exact_sides(corners, sides)?;
            &exact
        };
        let n = corners.len();
        let (place, is_known) =
            (|corner: usize| corners[corner % n].at, |corner: usize| corners[corner % n].band != VOID);
        let halfway = |a: usize, b: usize| between(place(a), place(b), 0.5);
        for first in (0..n).filter(|&corner| is_known(corner) && !is_known(corner + n - 1)) {
            let count = (first..first + n).take_while(|&corner| is_known(corner)).count();
            let run: Vec<Side> =
                (first + n - 1..first + n + count).filter_map(|side| sides[side % n]).collect();
            let (inner, outer) = match (n, count) {
                (3, 1) => (place(first), halfway(first + 1, first + 2)),
                (3, _) => (halfway(first, first + 1), place(first + 2)),
                // The ground at the opposite corner has the other part of the cell.
                (_, 1) if is_known(first + 2) => (place(first), halfway(first + 1, first + 3)),
                (_, 1) => (place(first), place(first + 2)),
                (_, 2) => (halfway(first, first + 1), halfway(first + 2, first + 3)),
                _ => (place(first + 1), place(first + 3)),
            };
            self.close(&run, inner, outer)?;
        }
        Ok(())
    }

    /// Closes a run of sides. The apex is sought from the chord towards `inner` or `outer`.
    fn close(&mut self, run: &[Side], inner: Point, outer: Point) -> Result<()> {
        let (start, end) = (run[0].from, run[run.len() - 1].to);
        let middle = between(start.at, end.at, 0.5);
        let straight = STRAIGHT_QUANTA * self.quantum.size;
        let roomy =
            distance(start.at, end.at).min(distance(inner, middle)) > LEAST_BULGE * distance(inner, outer);
        let bulges = !self.sampler.value(middle)?.is_nan();
        let (from, to) = if bulges { (middle, outer) } else { (inner, middle) };
        let length = distance(from, to);
        let mut apex = None;
        if roomy && length > straight {
            let found = last_value(self.sampler, from, to, 2.0 * self.quantum.size / length)?;
            let least = if bulges { LEAST_BULGE * distance(inner, outer) } else { straight };
            let found = found.filter(|&(t, _)| length * if bulges { t } else { 1.0 - t } > least);
            apex = found.map(|(t, value)| self.corner(between(from, to, t), value));
        }

        if let Some(apex) = apex.filter(|_| !bulges) {
            // A notch: a fan of triangles about it keeps every face convex.
            let mut spoke = self.cut_side(apex, start)?;
            self.border(apex, start, spoke.edge);
            for &side in run {
                let back = self.cut_side(side.to, apex)?;
                self.polygon(&[spoke, side, back])?;
                spoke = back.reversed();
            }
            self.border(end, apex, spoke.edge);
            return Ok(());
        }
        let chord = self.cut_side(end, start)?;
        self.polygon(&[run, &[chord]].concat())?;
        let Some(apex) = apex else {
            self.border(end, start, chord.edge);
            return Ok(());
        };
        let (out, back) = (self.cut_side(end, apex)?, self.cut_side(apex, start)?);
        self.border(end, apex, out.edge);
        self.border(apex, start, back.edge);
        self.polygon(&[chord.reversed(), out, back])
    }

    pub fn cut_side(&mut self, from: Corner, to: Corner) -> Result<Side> {
        Ok(Side { from, to, edge: self.cut_edge(from, to)? })
    }

    fn polygon(&mut self, sides: &[Side]) -> Result<()> {
        let (corners, edges): (Vec<_>, Vec<_>) = sides.iter().map(|side| (side.from, side.edge)).unzip();
        self.face(&corners, &edges)
    }
}

//! Cells that the edge of a mask or a hole runs through.
//!
//! The ground with values is taken to end where bisection finds it on the cell's sides, and to run
//! from side to side by way of one apex. That is exact for straight edges and for a raster's holes.

use super::graph::{Corner, Edge, Graph};
use crate::analysis::sampler::{Point, between, distance, last_value};
use crate::error::Result;

/// A bulge of less than this share of the way across the cell is left out.
const LEAST_BULGE: f64 = 1.0 / 64.0;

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
    pub fn end_of_values(&mut self, inside: Corner, outside: Point) -> Result<Corner> {
        let least = 2.0 * self.quantum.size / distance(inside.at, outside);
        let (t, value) =
            last_value(self.sampler, inside.at, outside, 2.0 * least)?.unwrap_or((least, inside.value));
        Ok(self.corner(between(inside.at, outside, t), value))
    }

    /// Makes the faces of a cell, given anticlockwise, some of whose corners have no value.
    pub fn cut_cell(&mut self, places: [Point; 4], known: [bool; 4], sides: [Option<Side>; 4]) -> Result<()> {
        let place = |corner: usize| places[corner % 4];
        let halfway = |a: usize, b: usize| between(place(a), place(b), 0.5);
        for first in (0..4).filter(|&corner| known[corner] && !known[(corner + 3) % 4]) {
            let count = (first..first + 3).take_while(|corner| known[corner % 4]).count();
            let run: Vec<Side> = (first + 3..first + 4 + count).filter_map(|side| sides[side % 4]).collect();
            let (inner, outer) = match count {
                // The ground at the opposite corner has the other half of the cell.
                1 if known[(first + 2) % 4] => (place(first), halfway(first, first + 2)),
                1 => (place(first), place(first + 2)),
                2 => (halfway(first, first + 1), halfway(first + 2, first + 3)),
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

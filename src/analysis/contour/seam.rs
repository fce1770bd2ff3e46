//! The faces between two rows of nodes whose columns differ, where one swath meets the next.
//!
//! The rows are zipped together from west to east, by a quadrilateral where both have the same next column and
//! else by a triangle. Every face is convex and shares whole edges with its neighbours, so lines keep
//! their guarantees across a change of cell size.

use super::cut::Side;
use super::graph::{Corner, Graph, VOID};
use crate::error::Result;

/// A row of nodes from one side of the box to the other.
pub(super) struct NodeRow {
    pub corners: Vec<Corner>,
    /// From each node to the next: the part of the edge that has values.
    pub sides: Vec<Option<Side>>,
}

impl Graph<'_> {
    pub fn zip(&mut self, south: &NodeRow, north: &NodeRow) -> Result<()> {
        let (mut i, mut j) = (0, 0);
        // The edge on the west of the next face, from the north row down to the south row.
        let mut west = self.rung(north.corners[0], south.corners[0])?;
        west.inspect(|side| self.border(side.from, side.to, side.edge));
        let (mut corners, mut sides) = (Vec::new(), Vec::new());
        while i < south.sides.len() || j < north.sides.len() {
            let next = |row: &NodeRow, k: usize| row.corners.get(k + 1).map(|corner| corner.at[0]);
            let (steps_south, steps_north) = match (next(south, i), next(north, j)) {
                (Some(below), Some(above)) if below == above => (true, true),
                // The shorter of the two diagonals makes the less slender triangle.
                (Some(below), Some(above)) => {
                    let is_south = below - north.corners[j].at[0] < above - south.corners[i].at[0];
                    (is_south, !is_south)
                }
                (below, above) => (below.is_some(), above.is_some()),
            };
            let (next_i, next_j) = (i + usize::from(steps_south), j + usize::from(steps_north));
            let east = self.rung(south.corners[next_i], north.corners[next_j])?;
            corners.clear();
            sides.clear();
            let mut add = |corner, side| {
                corners.push(corner);
                sides.push(side);
            };
            add(north.corners[j], west);
            if steps_south {
                add(south.corners[i], south.sides[i]);
            }
            add(south.corners[next_i], east);
            if steps_north {
                add(north.corners[next_j], north.sides[j].map(Side::reversed));
            }
            self.any_face(&corners, &sides)?;
            (i, j, west) = (next_i, next_j, east.map(Side::reversed));
        }
        west.inspect(|side| self.border(side.to, side.from, side.edge));
        Ok(())
    }

    /// The part that has values of an edge between the two rows.
    fn rung(&mut self, from: Corner, to: Corner) -> Result<Option<Side>> {
        Ok(match (from.band == VOID, to.band == VOID) {
            (false, false) => Some(self.cut_side(from, to)?),
            (false, true) => Some(self.partial_side(from, to.at)?),
            (true, false) => Some(self.partial_side(to, from.at)?.reversed()),
            (true, true) => None,
        })
    }

    fn any_face(&mut self, corners: &[Corner], sides: &[Option<Side>]) -> Result<()> {
        if corners.iter().all(|corner| corner.band == corners[0].band) {
            return Ok(());
        }
        if corners.iter().any(|corner| corner.band == VOID) {
            return self.cut_cell(corners, sides);
        }
        self.face(corners, &sides.iter().flatten().map(|side| side.edge).collect::<Vec<_>>())
    }
}

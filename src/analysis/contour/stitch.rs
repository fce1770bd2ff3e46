//! Joins pieces of line end to start. No two lines share a vertex, so a place says which meet.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Isoline;
use crate::analysis::sampler::Point;

type Key = [u64; 2];

fn key(point: Point) -> Key {
    // Round coordinates differ only in their high bits, which the hash mixes poorly.
    point.map(|coordinate| (coordinate + 0.0).to_bits().swap_bytes())
}

/// Pieces that are joined, but not yet copied into one.
struct Chain {
    level: usize,
    start: Point,
    end: Point,
    pieces: VecDeque<Vec<Point>>,
}

impl Chain {
    fn followed_by(mut self, mut other: Self) -> Self {
        // Moving the shorter keeps the work of a long line near to linear.
        if self.pieces.len() >= other.pieces.len() {
            self.pieces.append(&mut other.pieces);
            Self { end: other.end, ..self }
        } else {
            self.pieces.into_iter().rev().for_each(|piece| other.pieces.push_front(piece));
            Self { start: self.start, ..other }
        }
    }

    fn into_line(self) -> Isoline {
        let mut points = Vec::with_capacity(self.pieces.iter().map(Vec::len).sum());
        points.push(self.start);
        self.pieces.iter().for_each(|piece| points.extend_from_slice(&piece[1..]));
        Isoline { level: self.level, points }
    }
}

#[derive(Default)]
pub(crate) struct Stitcher {
    by_start: FxHashMap<Key, Chain>,
    start_by_end: FxHashMap<Key, Key>,
}

impl Stitcher {
    /// Gives back a ring as soon as it is closed.
    pub fn add(&mut self, piece: Isoline) -> Option<Isoline> {
        if piece.is_closed() {
            return Some(piece);
        }
        let (start, end) = (*piece.points.first()?, *piece.points.last()?);
        let mut chain = Chain { level: piece.level, start, end, pieces: VecDeque::from([piece.points]) };
        if let Some(before) = self.start_by_end.remove(&key(start)).and_then(|at| self.by_start.remove(&at)) {
            chain = before.followed_by(chain);
        }
        if chain.start == chain.end {
            return Some(chain.into_line());
        }
        if let Some(after) = self.by_start.remove(&key(end)) {
            chain = chain.followed_by(after);
        }
        self.start_by_end.insert(key(chain.end), key(chain.start));
        self.by_start.insert(key(chain.start), chain);
        None
    }

    /// Takes the open lines that can grow no more, since neither end has the y of `seam`.
    pub fn take_ended(&mut self, seam: Option<f64>) -> Vec<Isoline> {
        let ended = self
            .by_start
            .extract_if(|_, chain| ![chain.start, chain.end].iter().any(|at| Some(at[1]) == seam));
        let mut ended: Vec<_> = ended.collect();
        ended.sort_by_key(|(start, _)| *start);
        for (_, chain) in &ended {
            self.start_by_end.remove(&key(chain.end));
        }
        ended.into_iter().map(|(_, chain)| chain.into_line()).collect()
    }

    /// Vertices in the lines that are still open.
    pub fn held(&self) -> usize {
        self.by_start.values().flat_map(|chain| &chain.pieces).map(Vec::len).sum()
    }
}

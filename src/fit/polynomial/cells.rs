//! The points, sorted into the cells of the lattice or into blocks of those cells.

use std::ops::Range;

use crate::surface::MAX_DIMENSIONS;

pub(super) type Index = [usize; MAX_DIMENSIONS];

/// The index along each axis of an entry of an array whose first axis runs fastest.
#[inline(always)]
pub(super) fn unflatten(shape: &[usize], mut entry: usize) -> Index {
    let mut index = [0; MAX_DIMENSIONS];
    for (slot, &count) in index.iter_mut().zip(shape) {
        (*slot, entry) = (entry % count, entry / count);
    }
    index
}

/// Calls `visit` with every entry whose index along each axis is in `range(axis)`, in order.
#[inline(always)]
pub(super) fn for_each_in(
    shape: &[usize],
    range: impl Fn(usize) -> Range<usize>,
    mut visit: impl FnMut(usize, &Index),
) {
    let (mut first, mut sizes) = ([0; MAX_DIMENSIONS], [1; MAX_DIMENSIONS]);
    for (axis, &count) in shape.iter().enumerate() {
        let range = range(axis);
        (first[axis], sizes[axis]) = (range.start, range.end.min(count).saturating_sub(range.start));
    }
    for step in 0..sizes.iter().product() {
        let mut index = unflatten(&sizes[..shape.len()], step);
        index.iter_mut().zip(first).for_each(|(index, first)| *index += first);
        visit(shape.iter().zip(index).rev().fold(0, |entry, (count, index)| entry * count + index), &index);
    }
}

pub(super) struct BinnedPoints {
    /// Along each axis.
    pub shape: Vec<usize>,
    /// Each is this many of the lattice's cells wide.
    pub width: usize,
    starts: Vec<u32>,
    pub members: Vec<u32>,
}

impl BinnedPoints {
    /// The lattice's own cells, given the one that each point is in.
    pub fn new(shape: Vec<usize>, of_point: &[u32]) -> Self {
        let mut starts = vec![0_u32; shape.iter().product::<usize>() + 1];
        of_point.iter().for_each(|&cell| starts[cell as usize + 1] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let (mut next, mut members) = (starts.clone(), vec![0; of_point.len()]);
        for (point, &cell) in of_point.iter().enumerate() {
            members[next[cell as usize] as usize] = point as u32;
            next[cell as usize] += 1;
        }
        Self { shape, width: 1, starts, members }
    }

    /// Where a cell's points stand in `members`.
    #[inline(always)]
    pub fn span(&self, cell: usize) -> Range<usize> {
        self.starts[cell] as usize..self.starts[cell + 1] as usize
    }

    /// Blocks of `factor` cells a side that keep at most `most` points each. Sparse cells keep all
    /// theirs, so a cluster neither costs more nor counts for more than the ground that it covers.
    pub fn thinned(&self, factor: usize, most: usize) -> Self {
        let shape: Vec<usize> = self.shape.iter().map(|count| count.div_ceil(factor)).collect();
        let (mut starts, mut members, mut parts) = (vec![0], Vec::new(), Vec::new());
        for block in 0..shape.iter().product() {
            let index = unflatten(&shape, block);
            parts.clear();
            let inside = |axis: usize| index[axis] * factor..(index[axis] + 1) * factor;
            for_each_in(&self.shape, inside, |cell, _| parts.push(&self.members[self.span(cell)]));
            parts.sort_by_key(|part| part.len());
            let mut room = most;
            for (rank, part) in parts.iter().enumerate() {
                let taken = part.len().min(room.div_ceil(parts.len() - rank));
                members.extend((0..taken).map(|k| part[(2 * k + 1) * part.len() / (2 * taken)]));
                room -= taken;
            }
            starts.push(members.len() as u32);
        }
        Self { shape, width: self.width * factor, starts, members }
    }
}

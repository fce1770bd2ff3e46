//! A packed tree of bounding boxes, which finds the faces or segments near a place.

use super::Xy;

/// Each box of the tree holds this many of the level below.
const FAN: usize = 4;

/// Shorter lists are sorted by one thread.
const PARALLEL_ITEMS: usize = 1 << 13;

/// An axis-aligned bounding box.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Aabb {
    pub low: Xy,
    pub high: Xy,
}

impl Aabb {
    pub const EMPTY: Self = Self { low: [f64::MAX; 2], high: [f64::MIN; 2] };

    #[inline(always)]
    pub fn of(places: impl IntoIterator<Item = Xy>) -> Self {
        places.into_iter().fold(Self::EMPTY, |all, at| all.with(Self { low: at, high: at }))
    }

    /// Returns the box that holds both.
    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        // Unlike `f64::min`, a comparison is one instruction.
        Self {
            low: [0, 1].map(|k| if other.low[k] < self.low[k] { other.low[k] } else { self.low[k] }),
            high: [0, 1].map(|k| if other.high[k] > self.high[k] { other.high[k] } else { self.high[k] }),
        }
    }

    #[inline(always)]
    pub fn grown(self, margin: f64) -> Self {
        Self { low: self.low.map(|x| x - margin), high: self.high.map(|x| x + margin) }
    }

    #[inline(always)]
    pub fn meets(&self, other: &Self) -> bool {
        (self.low[0] <= other.high[0])
            & (other.low[0] <= self.high[0])
            & (self.low[1] <= other.high[1])
            & (other.low[1] <= self.high[1])
    }

    pub fn contains(&self, at: Xy) -> bool {
        self.meets(&Self { low: at, high: at })
    }

    pub fn diagonal(&self) -> f64 {
        super::length(self.low, self.high)
    }

    /// Returns the corners, anticlockwise.
    pub fn corners(&self) -> [Xy; 4] {
        [self.low, [self.high[0], self.low[1]], self.high, [self.low[0], self.high[1]]]
    }

    /// Returns a distance that is safely above the rounding error of coordinates in the box.
    pub fn rounding(&self) -> f64 {
        64.0 * f64::EPSILON
            * self.low.iter().chain(&self.high).fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most))
    }

    /// Returns the shares of the way at which a segment enters and leaves the box.
    pub fn clip(&self, [a, b]: [Xy; 2]) -> Option<[f64; 2]> {
        let (mut enters, mut leaves) = (0f64, 1f64);
        for axis in 0..2 {
            let [low, high] = [self.low, self.high].map(|side| (side[axis] - a[axis]) / (b[axis] - a[axis]));
            if a[axis] != b[axis] {
                (enters, leaves) = (enters.max(low.min(high)), leaves.min(low.max(high)));
            } else if a[axis] < self.low[axis] || a[axis] > self.high[axis] {
                return None;
            }
        }
        (enters <= leaves).then_some([enters, leaves])
    }
}

/// Returns the indices of the places in the order of a k-d tree. Every aligned run whose length is a power
/// of two is one cell of that tree.
pub(crate) fn spatial_order(places: impl Iterator<Item = Xy>) -> Vec<u32> {
    fn sort(items: &mut [([f32; 2], u32)], cell: Aabb) {
        if items.len() <= FAN {
            return;
        }
        let axis = usize::from(cell.high[1] - cell.low[1] > cell.high[0] - cell.low[0]);
        let (half, is_long) = (items.len().next_power_of_two() / 2, items.len() > PARALLEL_ITEMS);
        let middle = items.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis])).1.0[axis];
        let (mut lower, mut upper) = (cell, cell);
        (lower.high[axis], upper.low[axis]) = (middle.into(), middle.into());
        let (first, second) = items.split_at_mut(half);
        if is_long {
            rayon::join(|| sort(first, bounds(first)), || sort(second, bounds(second)));
        } else {
            sort(first, lower);
            sort(second, upper);
        }
    }
    fn bounds(items: &[([f32; 2], u32)]) -> Aabb {
        Aabb::of(items.iter().map(|item| item.0.map(f64::from)))
    }
    let mut origin = None;
    let offsets = places.map(|at| super::minus(at, *origin.get_or_insert(at)).map(|x| x as f32));
    let mut items: Vec<_> = offsets.zip(0..).collect();
    let cell = bounds(&items);
    sort(&mut items, cell);
    items.into_iter().map(|item| item.1).collect()
}

pub(crate) struct BoxTree {
    /// The first level has a box for each [`FAN`] items, and the last has at most [`FAN`] boxes.
    levels: Vec<Vec<Aabb>>,
    count: usize,
    /// The items in the order of the tree, or nothing if that is their own order.
    order: Vec<u32>,
}

impl BoxTree {
    pub fn new(count: usize, bounds: impl Fn(usize) -> Aabb) -> Self {
        let order = spatial_order((0..count).map(&bounds).map(|item| super::lerp(item.low, item.high, 0.5)));
        let tree = Self::of_ordered(count, |index| bounds(order[index] as usize));
        Self { order, ..tree }
    }

    /// Builds the tree of items that are in [`spatial_order`] already.
    pub fn of_ordered(count: usize, bounds: impl Fn(usize) -> Aabb) -> Self {
        let leaf = |first: usize| (first..count.min(first + FAN)).map(&bounds).fold(Aabb::EMPTY, Aabb::with);
        let mut levels: Vec<Vec<Aabb>> = vec![(0..count).step_by(FAN).map(leaf).collect()];
        while let Some(below) = levels.last().filter(|below| below.len() > FAN) {
            levels.push(
                below.chunks(FAN).map(|run| run.iter().copied().fold(Aabb::EMPTY, Aabb::with)).collect(),
            );
        }
        Self { levels, count, order: Vec::new() }
    }

    /// Visits every item whose box `is_wanted`, and a few of their neighbours.
    pub fn search(&self, is_wanted: impl Fn(&Aabb) -> bool, mut visit: impl FnMut(usize)) {
        self.descend(self.levels.len() - 1, 0, &is_wanted, &mut visit);
    }

    fn descend(
        &self,
        level: usize,
        first: usize,
        is_wanted: &impl Fn(&Aabb) -> bool,
        visit: &mut impl FnMut(usize),
    ) {
        let boxes = &self.levels[level];
        for index in (first..boxes.len().min(first + FAN)).filter(|&index| is_wanted(&boxes[index])) {
            if level > 0 {
                self.descend(level - 1, FAN * index, is_wanted, visit);
            } else {
                for item in FAN * index..self.count.min(FAN * (index + 1)) {
                    visit(self.order.get(item).map_or(item, |&item| item as usize));
                }
            }
        }
    }
}

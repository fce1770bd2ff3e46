//! Where a box falls after a smooth change of coordinates.

use super::rect::{Point, Rect};

/// The images of 3 × 3 places that span a box, in rows from its south. A place with no image is NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Footprint([[Point; 3]; 3]);

impl Footprint {
    pub fn of(Rect { west, south, east, north }: Rect) -> Self {
        let row = |y: f64| [[west, y], [west.midpoint(east), y], [east, y]];
        Self([row(south), row(south.midpoint(north)), row(north)])
    }

    #[inline]
    pub fn map(mut self, mut convert: impl FnMut(Point) -> Point) -> Self {
        self.0.as_flattened_mut().iter_mut().for_each(|at| *at = convert(*at));
        self
    }

    pub fn places(&self) -> &[Point] {
        self.0.as_flattened()
    }

    /// One of its three lines along an axis of the original box.
    #[inline]
    fn line(&self, axis: usize, k: usize) -> [Point; 3] {
        if axis == 0 { self.0[k] } else { [self.0[0][k], self.0[1][k], self.0[2][k]] }
    }

    /// A box that holds the whole image, or `None` if part of it has none. The margin for the places in between
    /// is the most that a row bends, which is large where the image jumps at 180°.
    pub fn bounds(self) -> Option<Rect> {
        let mut margin = [0.0f64; 2];
        for line in 0..6 {
            let [a, b, c] = self.line(line / 3, line % 3);
            let (x, y) = ((0.5 * (a[0] + c[0]) - b[0]).abs(), (0.5 * (a[1] + c[1]) - b[1]).abs());
            // A wide arc bulges along both axes. A jump, whose halves are unlike, stays on its own.
            let (first, second) = (squared_distance(a, b), squared_distance(b, c));
            let (x, y) =
                if first < 4.0 * second && second < 4.0 * first { (x.max(y), x.max(y)) } else { (x, y) };
            margin = [margin[0].max(x), margin[1].max(y)];
        }
        self.places()
            .as_flattened()
            .iter()
            .all(|x| x.is_finite())
            .then(|| Rect::around(self.places()).grown(margin))
    }

    /// About the greatest length of the image of the box's width, and of its height.
    pub fn lengths(self) -> [f64; 2] {
        let longest = |axis: usize| {
            // The shorter half is free of any jump.
            let halves = (0..3)
                .map(|k| self.line(axis, k))
                .map(|[a, b, c]| squared_distance(a, b).min(squared_distance(b, c)));
            2.0 * halves.fold(0.0, f64::max).sqrt()
        };
        [longest(0), longest(1)]
    }
}

#[inline]
fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounds_of_a_sector_hold_all_of_it() {
        let polar =
            |[angle, radius]: Point| [radius * angle.to_radians().cos(), radius * angle.to_radians().sin()];
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let (west, width) = (360.0 * random.f64(), 360.0 * random.f64());
            let bounds = Footprint::of(Rect::new(west, 1.0, west + width, 2.0)).map(polar).bounds().unwrap();
            assert!(
                (0..=20).all(|k| bounds
                    .grown([1e-9; 2])
                    .contains(polar([west + width * f64::from(k) / 20.0, 2.0])))
            );
        }
    }
}

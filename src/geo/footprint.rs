//! Where a box falls after a smooth change of coordinates.

use super::rect::{Point, Rect};

/// The images of 3 × 3 places that span a box, in rows from its south. A place with no image is NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Footprint([[Point; 3]; 3]);

impl Footprint {
    pub fn of(rect: Rect) -> Self {
        let [x, y] = rect.centre();
        Self([rect.south, y, rect.north].map(|y| [rect.west, x, rect.east].map(|x| [x, y])))
    }

    pub fn map(self, mut convert: impl FnMut(Point) -> Point) -> Self {
        Self(self.0.map(|row| row.map(&mut convert)))
    }

    pub fn places(&self) -> &[Point] {
        self.0.as_flattened()
    }

    /// Its three rows along an axis of the original box.
    fn lines(self, axis: usize) -> [[Point; 3]; 3] {
        if axis == 0 { self.0 } else { [0, 1, 2].map(|column| self.0.map(|row| row[column])) }
    }

    /// A box that holds the whole image, or `None` if part of it has none. The margin for the places in between
    /// is the most that a row bends, which is large where the image jumps at 180°.
    pub fn bounds(self) -> Option<Rect> {
        let bend = |[a, b, c]: [Point; 3]| {
            let [x, y] = [0, 1].map(|axis| (a[axis].midpoint(c[axis]) - b[axis]).abs());
            // A wide arc bulges along both axes. A jump, whose halves are unlike, stays on its own.
            let is_arc = apart(a, b) < 2.0 * apart(b, c) && apart(b, c) < 2.0 * apart(a, b);
            if is_arc { [x.max(y); 2] } else { [x, y] }
        };
        let bends = self.lines(0).into_iter().chain(self.lines(1)).map(bend);
        let margin = bends.fold([0.0f64; 2], |most, [x, y]| [most[0].max(x), most[1].max(y)]);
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
            let lengths = self.lines(axis).map(|[a, b, c]| 2.0 * apart(a, b).min(apart(b, c)));
            lengths.into_iter().fold(0.0, f64::max)
        };
        [0, 1].map(longest)
    }
}

/// Not `hypot`, which would be most of the time of planning cells.
fn apart(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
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

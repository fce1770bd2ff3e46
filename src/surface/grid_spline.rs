//! The thin plate through the nodes of a regular grid: S(x) = Σ αᵢ φ(|x − xᵢ|) + a plane.
//!
//! Summing every node for every value would be too slow, so the kernel is split. Its smooth part is
//! φ beyond a few cells, and a polynomial cap within them. The sum of the smooth parts varies slowly
//! and is kept as a quintic B-spline; what is left of φ vanishes past the cap, and is summed exactly.

use serde::{Deserialize, Serialize};

use super::Formula;
use super::real::Real;

/// Past three dimensions the bending energy no longer gives a continuous surface.
pub(crate) const MAX_PLATE_DIMENSIONS: usize = 3;

/// Nodes along an axis on which a value of a quintic B-spline depends.
pub(crate) const TAPS: usize = 6;

/// φ, and its first two derivatives, as a function of r²: r³ on a line, r² log r in the plane, −r in space.
#[inline(always)]
pub(crate) fn kernel(dimensions: usize, square: f64) -> [f64; 3] {
    let root = square.sqrt();
    match dimensions {
        _ if square == 0.0 => [0.0; 3],
        1 => [square * root, 1.5 * root, 0.75 / root],
        2 => [0.5 * square * square.ln(), 0.5 * (square.ln() + 1.0), 0.5 / square],
        _ => [-root, -0.5 / root, 0.25 / (square * root)],
    }
}

/// Taylor's polynomial of φ in r², about r = `radius`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cap {
    pub radius: f64,
    /// The coefficients of the powers of r²/radius² − 1, highest first.
    pub coefficients: [f64; 7],
}

impl Cap {
    pub fn new(dimensions: usize, radius: f64) -> Self {
        let square = radius * radius;
        let [value, slope, curvature] = kernel(dimensions, square);
        let mut coefficients = [value, slope * square, curvature * square * square / 2.0, 0.0, 0.0, 0.0, 0.0];
        // From the second on, each derivative is a power of r², one lower than the last.
        let exponent = 2.0 - dimensions as f64 / 2.0;
        for order in 3..coefficients.len() {
            coefficients[order] = coefficients[order - 1] * (exponent + 1.0 - order as f64) / order as f64;
        }
        coefficients.reverse();
        Self { radius, coefficients }
    }

    #[inline(always)]
    pub fn at(&self, square: f64) -> [f64; 3] {
        let scale = 1.0 / (self.radius * self.radius);
        let t = square * scale - 1.0;
        let step = |[v, slope, bend]: [f64; 3], c: &f64| [v * t + c, slope * t + v, bend * t + 2.0 * slope];
        let [value, slope, bend] = self.coefficients.iter().fold([0.0; 3], step);
        [value, slope * scale, bend * scale * scale]
    }
}

/// The sum of the kernel's smooth parts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FarField {
    pub cap: Cap,
    /// How many nodes the table has before the grid's first and after its last, along each axis.
    pub margins: Vec<u32>,
    /// B-spline coefficients, the first axis running fastest.
    pub table: Vec<f64>,
    /// Whether the table covers all the ground where the surface is asked. Past it, every node is summed.
    pub is_complete: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GridPlate {
    pub shape: Vec<u32>,
    /// The kernel measures distance in this length, which makes a cell's volume 1.
    pub unit: f64,
    /// The grid's step along each axis, in that unit. The first node stands at 0.
    pub spacing: Vec<f64>,
    /// α of each node, the first axis running fastest.
    pub weights: Vec<f64>,
    /// The value at the first node, and then the rise in one step along each axis.
    pub plane: Vec<f64>,
    pub far: Option<FarField>,
}

impl GridPlate {
    /// Σ α ψ(r²) over the nodes within `radius`, along the axes below `axes`. `square` is the squared
    /// distance along the others, and `node` their index.
    fn sum<T: Real>(
        &self,
        steps: &[T],
        (axes, node, square): (usize, usize, T),
        radius: f64,
        function: &impl Fn(f64) -> [f64; 3],
    ) -> T {
        let axis = axes - 1;
        let (count, spacing) = (self.shape[axis] as usize, self.spacing[axis]);
        let half = (radius * radius - square.value()).max(0.0).sqrt() / spacing;
        let (from, to) =
            ((steps[axis].value() - half).ceil() as usize, (steps[axis].value() + half + 1.0) as usize);
        (from..to.min(count)).fold(T::constant(0.0), |sum, index| {
            let offset = (steps[axis] - index as f64) * spacing;
            let (node, square) = (node * count + index, square + offset * offset);
            sum + match axis {
                0 => square.chain(function) * self.weights[node],
                _ => self.sum(steps, (axis, node, square), radius, function),
            }
        })
    }

    /// `None` outside the table.
    fn far_value<T: Real>(&self, far: &FarField, steps: &[T]) -> Option<T> {
        let mut axes = [(0, 0, [T::constant(0.0); TAPS]); MAX_PLATE_DIMENSIONS];
        for (axis, slot) in axes.iter_mut().enumerate().take(steps.len()) {
            let count = self.shape[axis] as usize + 2 * far.margins[axis] as usize;
            let along = steps[axis] + f64::from(far.margins[axis]);
            let cell = along.value().floor();
            let first = (cell as usize)
                .checked_sub(TAPS / 2 - 1)
                .filter(|first| first.saturating_add(TAPS) <= count)?;
            *slot = (count, first, quintic(along - cell));
        }
        Some(filter(&axes[..steps.len()], &far.table, 0))
    }
}

/// The weights of the six nodes around a place t of the way through the middle cell.
fn quintic<T: Real>(t: T) -> [T; TAPS] {
    let fifth = |v: T| v * v * v * v * v / 120.0;
    let side = |t: T| {
        let [a, b, c] = [fifth(t), fifth(t + 1.0), fifth(t + 2.0)];
        [a, b - a * 6.0, c - b * 6.0 + a * 15.0]
    };
    let (before, after) = (side(-t + 1.0), side(t));
    [before[0], before[1], before[2], after[2], after[1], after[0]]
}

fn filter<T: Real>(axes: &[(usize, usize, [T; TAPS])], table: &[f64], node: usize) -> T {
    let Some(((count, first, taps), rest)) = axes.split_last() else { return T::constant(table[node]) };
    let term = |(tap, &weight): (usize, &T)| weight * filter(rest, table, node * count + first + tap);
    taps.iter().enumerate().map(term).fold(T::constant(0.0), |sum, term| sum + term)
}

impl Formula for GridPlate {
    fn at<T: Real>(&self, place: &[T]) -> T {
        let (dimensions, zero) = (place.len(), T::constant(0.0));
        let mut steps = [zero; MAX_PLATE_DIMENSIONS];
        (0..dimensions).for_each(|axis| steps[axis] = place[axis] / (self.unit * self.spacing[axis]));
        let steps = &steps[..dimensions];
        let plane = steps
            .iter()
            .zip(&self.plane[1..])
            .fold(zero + self.plane[0], |sum, (&step, &rise)| sum + step * rise);
        let whole = (dimensions, 0, zero);
        match self.far.as_ref().and_then(|far| Some((&far.cap, self.far_value(far, steps)?))) {
            Some((cap, smooth)) => {
                let rest = |square: f64| {
                    let (exact, capped) = (kernel(dimensions, square), cap.at(square));
                    [exact[0] - capped[0], exact[1] - capped[1], exact[2] - capped[2]]
                };
                plane + smooth + self.sum(steps, whole, cap.radius, &rest)
            }
            None => plane + self.sum(steps, whole, f64::INFINITY, &|square| kernel(dimensions, square)),
        }
    }

    fn terms(&self) -> u64 {
        let Some(far) = self.far.as_ref().filter(|far| far.is_complete) else {
            return self.weights.len() as u64;
        };
        let along =
            |(spacing, &count): (&f64, &u32)| (2.0 * far.cap.radius / spacing).clamp(1.0, count.into());
        self.spacing.iter().zip(&self.shape).map(along).product::<f64>() as u64
    }

    fn coefficients(&self) -> u64 {
        (self.weights.len() + self.plane.len() + self.far.as_ref().map_or(0, |far| far.table.len())) as u64
    }

    fn is_valid(&self, dimensions: usize) -> bool {
        let nodes = |margins: &[u32]| {
            let along = |(&count, &margin): (&u32, &u32)| count as usize + 2 * margin as usize;
            self.shape.iter().zip(margins).map(along).try_fold(1, usize::checked_mul)
        };
        (1..=MAX_PLATE_DIMENSIONS).contains(&dimensions)
            && (self.shape.len(), self.spacing.len(), self.plane.len())
                == (dimensions, dimensions, dimensions + 1)
            && self.shape.iter().all(|&count| count >= 2)
            && self.spacing.iter().chain([&self.unit]).all(|&length| length > 0.0)
            && nodes(&[0; MAX_PLATE_DIMENSIONS]) == Some(self.weights.len())
            && self.far.as_ref().is_none_or(|far| {
                far.cap.radius > 0.0
                    && far.margins.len() == dimensions
                    && nodes(&far.margins) == Some(far.table.len())
            })
    }
}

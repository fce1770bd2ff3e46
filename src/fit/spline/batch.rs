//! The fast solver of small splines with a plane for their trend: one spline in each lane.
//!
//! Adding c·PPᵀ to K changes no solution that has Pᵀα = 0, and for a large enough c makes the
//! matrix positive definite. So M = K + c·PPᵀ + λ·diag(σ²) = LLᵀ, the plane is the least-squares
//! fit of L⁻¹P to L⁻¹z, and α = L⁻ᵀ of what remains. A lane's bits do not depend on its company.

use pulp::{Arch, Simd, WithSimd};

use super::anisotropy::{self, GRADIENT_POINTS};
use super::factor::{STRIDE, dot, factorise, subtract};
use super::gather::Neighbourhood;
use super::{Measured, Settings, Solved};
use crate::surface::MAX_DIMENSIONS;
use crate::surface::lanes::{Lanes, WIDEST, vectors};
use crate::surface::spline::kernel::Kernel;
use crate::surface::spline::{Piece, Stretch};

/// Added to the diagonal, as a part of c, to outweigh the rounding in M.
const JITTER: f64 = 4e-15;
/// Damps the slopes, as a part of 1/c, so that across a line of points there is none.
const RIDGE: f64 = 1e-11;
/// The nearest points, whose errors given the further ones measure the local roughness.
const ROUGHNESS_POINTS: usize = 16;
/// A point that alone fixes a slope leaves less than this of its variance, and cannot be left out.
const ESSENTIAL: f64 = 1e-9;

/// Whether c can be kept small: it grows without bound towards the powers 2 and 4.
pub(super) fn can_solve(settings: &Settings) -> bool {
    settings.degree == 1
        && settings.power <= 3.6
        && (settings.power == 2.0 || (settings.power - 2.0).abs() >= 0.1)
}

/// Large enough for points within a distance of 1 of the origin.
fn trend_variance(power: f64) -> f64 {
    if power == 2.0 { 16.0 } else { 8.0 * (1.0 / (power - 2.0).abs() + 1.0 / (4.0 - power)) }
}

pub(super) fn solve(data: Measured, settings: &Settings, hoods: &[Neighbourhood]) -> Vec<Solved> {
    thread_local!(static SPACE: std::cell::RefCell<Vec<f64>> = const { std::cell::RefCell::new(Vec::new()) });
    SPACE.with_borrow_mut(|space| Arch::new().dispatch(Solve { data, settings, hoods, space }))
}

#[cfg(test)]
pub(super) fn solve_without_vectors(
    data: Measured,
    settings: &Settings,
    hoods: &[Neighbourhood],
) -> Vec<Solved> {
    Arch::Scalar.dispatch(Solve { data, settings, hoods, space: &mut Vec::new() })
}

struct Solve<'a> {
    data: Measured<'a>,
    settings: &'a Settings,
    hoods: &'a [Neighbourhood],
    space: &'a mut Vec<f64>,
}

impl WithSimd for Solve<'_> {
    type Output = Vec<Solved>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Solved> {
        let Self { data, settings, hoods, space } = self;
        let mut order: Vec<usize> = (0..hoods.len()).collect();
        order.sort_by_key(|&index| hoods[index].members.len());
        let mut solved = vec![Solved::default(); hoods.len()];
        for group in order.chunks(S::F64_LANES) {
            let group_hoods: Vec<_> = group.iter().map(|&index| &hoods[index]).collect();
            let mut batch = Batch::new(simd, data, settings, &group_hoods, space);
            for pass in 0..=usize::from(settings.anisotropy > 0.0) {
                if pass > 0 {
                    batch.follow_anisotropy();
                }
                batch.load();
                batch.fill();
                batch.solve();
            }
            for (&index, result) in group.iter().zip(batch.results()) {
                solved[index] = result;
            }
        }
        solved
    }
}

/// Each lane's members end at the last of `size` rows; the rows before them are left out.
struct Batch<'a, S: Simd> {
    simd: S,
    data: Measured<'a>,
    settings: &'a Settings,
    hoods: &'a [&'a Neighbourhood],
    kernel: Kernel,
    axes: usize,
    size: usize,
    /// M, and below it the rows of Pᵀ and z.
    matrix: &'a mut [S::f64s],
    /// From the nearest member, a row for each axis.
    coords: &'a mut [S::f64s],
    inverses: &'a mut [S::f64s],
    /// At first the diagonal's λσ², and at last α.
    weights: &'a mut [S::f64s],
    /// The squared radius of each member that is a cell's mean.
    radii: &'a mut [S::f64s],
    spare: &'a mut [S::f64s],
    plane: [Lanes<S>; MAX_DIMENSIONS + 1],
    /// Each lane's radius, its stretch, and the length that the stretch takes to 1.
    frames: [(f64, Stretch, f64); WIDEST],
}

#[inline(always)]
fn lane<S: Simd>(vector: &S::f64s, lane: usize) -> f64 {
    bytemuck::cast_slice(std::slice::from_ref(vector))[lane]
}

fn anchor(hood: &Neighbourhood) -> usize {
    hood.members.last().map_or(0, |&member| member as usize)
}

impl<'a, S: Simd> Batch<'a, S> {
    #[inline(always)]
    fn new(
        simd: S,
        data: Measured<'a>,
        settings: &'a Settings,
        hoods: &'a [&'a Neighbourhood],
        space: &'a mut Vec<f64>,
    ) -> Self {
        let (axes, samples) = (data.samples.dimensions, data.samples);
        let size = hoods.iter().map(|hood| hood.members.len()).fold(1, usize::max).next_multiple_of(STRIDE);
        let rows = size + (axes + 2).next_multiple_of(STRIDE);
        let (matrix, rest) = vectors::<S>(space, (rows + axes + 4) * size).split_at_mut(rows * size);
        let (coords, rest) = rest.split_at_mut(axes * size);
        let (inverses, rest) = rest.split_at_mut(size);
        let (weights, rest) = rest.split_at_mut(size);
        let (radii, spare) = rest.split_at_mut(size);
        let mut frames = [(1.0, Stretch::default(), 1.0); WIDEST];
        for (frame, hood) in frames.iter_mut().zip(hoods) {
            let (origin, mut most) = (samples.point(anchor(hood)), 0.0);
            for &member in &hood.members {
                most = crate::surface::squared_distance(origin, samples.point(member as usize)).max(most);
            }
            let radius = if most > 0.0 { most.sqrt() } else { 1.0 };
            *frame = (radius, Stretch { factor: radius.recip(), shear: [0.0; 2] }, radius);
        }
        let (kernel, plane) = (Kernel::new(settings.power), [Lanes::splat(simd, 0.0); MAX_DIMENSIONS + 1]);
        Self {
            simd,
            data,
            settings,
            hoods,
            kernel,
            axes,
            size,
            matrix,
            coords,
            inverses,
            weights,
            radii,
            spare,
            plane,
            frames,
        }
    }

    /// Sets the coordinates, the right-hand rows, the noise and the least pivots.
    #[inline(always)]
    fn load(&mut self) {
        let (size, axes, lanes, samples) = (self.size, self.axes, S::F64_LANES, self.data.samples);
        let jitter = JITTER * trend_variance(self.settings.power);
        let zero = self.simd.splat_f64s(0.0);
        self.matrix[size * size..].fill(zero);
        self.coords.fill(zero);
        self.radii.fill(zero);
        self.weights.fill(zero);
        self.inverses.fill(self.simd.splat_f64s(f64::INFINITY));
        let right: &mut [f64] = bytemuck::cast_slice_mut(&mut self.matrix[size * size..]);
        let coords: &mut [f64] = bytemuck::cast_slice_mut(self.coords);
        let radii: &mut [f64] = bytemuck::cast_slice_mut(self.radii);
        let noise: &mut [f64] = bytemuck::cast_slice_mut(self.weights);
        let pivots: &mut [f64] = bytemuck::cast_slice_mut(self.inverses);
        for (lane, (hood, &(_, stretch, unit))) in self.hoods.iter().zip(&self.frames).enumerate() {
            let (origin, base) = (samples.point(anchor(hood)), self.data.values[anchor(hood)]);
            let smoothing = self.settings.smoothing_within(unit);
            for (row, &member) in (size - hood.members.len()..).zip(&hood.members) {
                let (point, slot) = (samples.point(member as usize), row * lanes + lane);
                if axes == 2 {
                    let [x, y] = stretch.in_plane(point[0] - origin[0], point[1] - origin[1]);
                    (coords[slot], coords[size * lanes + slot]) = (x, y);
                } else {
                    for axis in 0..axes {
                        coords[axis * size * lanes + slot] = (point[axis] - origin[axis]) * stretch.factor;
                    }
                }
                if let Some(radius) = self.data.radii.get(member as usize) {
                    radii[slot] = radius * stretch.factor * stretch.factor;
                }
                right[slot] = 1.0;
                right[(axes + 1) * size * lanes + slot] = self.data.values[member as usize] - base;
                noise[slot] = smoothing * samples.variance(member as usize) + jitter;
                pivots[slot] = jitter / 2.0;
            }
        }
        self.matrix[(size + 1) * size..][..axes * size].copy_from_slice(self.coords);
    }

    #[inline(always)]
    fn fill(&mut self) {
        let (simd, size, c) = (self.simd, self.size, trend_variance(self.settings.power));
        let constant = Lanes::splat(simd, c);
        for i in 0..size {
            let row = &mut self.matrix[i * size..][..(i + 1).next_multiple_of(STRIDE)];
            if self.axes == 2 {
                let (xs, ys) = self.coords.split_at(size);
                let (x, y) = (Lanes(simd, xs[i]), Lanes(simd, ys[i]));
                let (cx, cy, own) = (x * c, y * c, Lanes(simd, self.radii[i]));
                for (((entry, &u), &v), &radius) in row.iter_mut().zip(xs).zip(ys).zip(&*self.radii) {
                    let (u, v) = (Lanes(simd, u), Lanes(simd, v));
                    let radial = self
                        .kernel
                        .across((x - u).mul_add(x - u, (y - v).mul_add(y - v, own + Lanes(simd, radius))));
                    *entry = (radial + cx.mul_add(u, cy.mul_add(v, constant))).1;
                }
            } else {
                for (j, entry) in row.iter_mut().enumerate() {
                    let (mut squared, mut product) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
                    for axis in self.coords.chunks_exact(size) {
                        let (x, u) = (Lanes(simd, axis[i]), Lanes(simd, axis[j]));
                        (squared, product) = ((x - u).mul_add(x - u, squared), x.mul_add(u, product));
                    }
                    *entry = product.mul_add(constant, self.kernel.across(squared)).1;
                }
            }
            row[i] = simd.add_f64s(row[i], self.weights[i]);
        }
    }

    /// Leaves the rows of L⁻¹P orthonormal, and in the row of L⁻¹z what they do not explain.
    #[inline(always)]
    fn solve(&mut self) {
        let (simd, size, terms) = (self.simd, self.size, self.axes + 1);
        factorise(simd, self.matrix, size, self.inverses);
        let (factor, right) = self.matrix.split_at_mut(size * size);
        let zero = Lanes::splat(simd, 0.0);
        // The ridge is a further entry of each row for each term.
        let mut tails = [[zero.1; MAX_DIMENSIONS + 1]; MAX_DIMENSIONS + 2];
        for (term, tail) in tails.iter_mut().enumerate().take(terms).skip(1) {
            tail[term] = simd.splat_f64s((RIDGE / trend_variance(self.settings.power)).sqrt());
        }
        // Gram–Schmidt: `upper` is R, with its diagonal inverted and the coefficients of z last.
        let mut upper = [[zero; MAX_DIMENSIONS + 2]; MAX_DIMENSIONS + 1];
        for (term, upper) in upper.iter_mut().enumerate().take(terms) {
            let (row, later) = right[term * size..(terms + 1) * size].split_at_mut(size);
            let (tail, later_tails) = tails[term..].split_at_mut(1);
            let tail = &mut tail[0][..terms];
            let length = (dot(simd, row, row) + dot(simd, tail, tail)).at_least(f64::MIN_POSITIVE).sqrt();
            upper[term] = Lanes::splat(simd, 1.0) / length;
            for entry in row.iter_mut().chain(tail.iter_mut()) {
                *entry = (Lanes(simd, *entry) * upper[term]).1;
            }
            for ((other, later), later_tail) in
                (term + 1..).zip(later.chunks_exact_mut(size)).zip(later_tails)
            {
                upper[other] = dot(simd, row, later) + dot(simd, tail, later_tail);
                subtract(later, upper[other], row);
                subtract(later_tail, upper[other], tail);
            }
        }
        for (term, upper) in upper.iter().enumerate().take(terms).rev() {
            let mut rest = upper[terms];
            for (&entry, &known) in upper.iter().zip(&self.plane).take(terms).skip(term + 1) {
                rest = rest.less(entry, known);
            }
            self.plane[term] = rest * upper[term];
        }
        self.weights.copy_from_slice(&right[terms * size..][..size]);
        for i in (0..size).rev() {
            let weight = Lanes(simd, self.weights[i]) * Lanes(simd, self.inverses[i]);
            self.weights[i] = weight.1;
            subtract(&mut self.weights[..i], weight, &factor[i * size..][..i]);
        }
    }

    /// Stretches each lane's plane by the gradients that its spline has at its nearest members.
    #[inline(always)]
    fn follow_anisotropy(&mut self) {
        let (simd, size) = (self.simd, self.size);
        let (xs, ys) = self.coords.split_at(size);
        let mut gradients = [[[0.0; 2]; GRADIENT_POINTS]; WIDEST];
        for (rank, i) in (0..size).rev().take(GRADIENT_POINTS).enumerate() {
            // The plane's own slope is the same at each, and says nothing of their spread.
            let (mut east, mut north) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
            for (((&u, &v), &weight), &radius) in xs.iter().zip(ys).zip(&*self.weights).zip(&*self.radii) {
                let (dx, dy) = (Lanes(simd, xs[i]) - Lanes(simd, u), Lanes(simd, ys[i]) - Lanes(simd, v));
                let squared =
                    dx.mul_add(dx, dy.mul_add(dy, Lanes(simd, self.radii[i]) + Lanes(simd, radius)));
                let pull = self.kernel.steepness(squared, self.kernel.across(squared)) * Lanes(simd, weight);
                (east, north) = (pull.mul_add(dx, east), pull.mul_add(dy, north));
            }
            for (index, gradients) in gradients.iter_mut().enumerate().take(S::F64_LANES) {
                gradients[rank] = [lane::<S>(&east.1, index), lane::<S>(&north.1, index)];
            }
        }
        for ((frame, hood), gradients) in self.frames.iter_mut().zip(self.hoods).zip(&gradients) {
            (frame.1, frame.2) =
                anisotropy::stretch(self.data.samples, hood, gradients, self.settings.anisotropy, frame.0);
        }
    }

    /// A member's left-out residual is αᵢ / Cᵢᵢ, where α = Cz (Dubrule, 1983). For the last rows
    /// that needs only the last corner of L.
    #[inline(always)]
    fn left_out(&mut self, i: usize) -> Lanes<S> {
        let (simd, size) = (self.simd, self.size);
        let column = &mut self.spare[i..];
        column[0] = self.inverses[i];
        for row in i + 1..size {
            let sum = dot(simd, &self.matrix[row * size + i..][..row - i], column);
            column[row - i] = (sum * Lanes(simd, self.inverses[row]) * -1.0).1;
        }
        let whole = dot(simd, column, column);
        let mut rest = whole;
        for term in 0..=self.axes {
            let part = dot(simd, &self.matrix[(size + term) * size + i..][..size - i], column);
            rest = rest.less(part, part);
        }
        rest.if_above(whole * ESSENTIAL, Lanes(simd, self.weights[i]) / rest, Lanes::splat(simd, f64::NAN))
    }

    #[inline(always)]
    fn results(&mut self) -> Vec<Solved> {
        let (size, axes) = (self.size, self.axes);
        let mut results: Vec<Solved> = Vec::with_capacity(self.hoods.len());
        for (index, (hood, &(_, stretch, _))) in self.hoods.iter().zip(&self.frames).enumerate() {
            let first = size - hood.members.len();
            let weights = self.weights[first..].iter().map(|weight| lane::<S>(weight, index)).collect();
            let mut polynomial: Vec<f64> =
                self.plane[..=axes].iter().map(|term| lane::<S>(&term.1, index)).collect();
            let from_anchor = stretch.offset(&hood.centre[..axes], self.data.samples.point(anchor(hood)));
            let rise: f64 =
                polynomial[1..].iter().zip(from_anchor).map(|(slope, offset)| slope * offset).sum();
            polynomial[0] += rise + self.data.values[anchor(hood)];
            let errors = (first.max(size.saturating_sub(ROUGHNESS_POINTS))..size).map(|i| {
                let error = lane::<S>(&self.matrix[(size + axes + 1) * size + i], index);
                (error * lane::<S>(&self.matrix[i * size + i], index)).abs()
            });
            let roughness = errors.sum::<f64>() / ROUGHNESS_POINTS.min(hood.members.len().max(1)) as f64;
            let piece = Piece { power: self.settings.power, stretch, weights, polynomial };
            results.push(Solved { piece, left_out: Vec::with_capacity(hood.owned), roughness });
        }
        for i in size - self.hoods.iter().map(|hood| hood.owned).fold(0, usize::max)..size {
            let residuals = self.left_out(i);
            for (index, (result, hood)) in results.iter_mut().zip(self.hoods).enumerate() {
                if i + hood.owned >= size {
                    result.left_out.push(lane::<S>(&residuals.1, index));
                }
            }
        }
        results
    }
}

//! A patch's values at the lattice's nodes within its reach.
//!
//! Single precision has twice the lanes and quicker roots, and is taken where its rounding is known
//! not to matter.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use pulp::{Arch, Simd, WithSimd};

use super::gather::Neighbourhood;
use crate::surface::lanes::Lanes;
use crate::surface::nested::BLOCK;
use crate::surface::spline::Piece;
use crate::surface::spline::kernel::Kernel;

/// Nodes along a patch's side at which it has weight: its block's, one before and two after.
pub(super) const SIDE: usize = BLOCK + 3;
/// Those of a patch, and enough more to fill the last vector.
pub(super) const NODES: usize = (SIDE * SIDE).next_multiple_of(16);
/// About the error of a sum in single precision, as a part of Σ|α|.
const SINGLE_ROUNDING: f64 = 1e-7;

/// Row by row, for nodes `spacing` apart about the patch's centre, to within about `rounding`.
pub(super) fn at_nodes(
    coords: &[f64],
    hood: &Neighbourhood,
    piece: &Piece,
    spacing: f64,
    rounding: f64,
) -> [f64; NODES] {
    let (mut xs, mut ys) = ([0.0; NODES], [0.0; NODES]);
    let offset = |index: usize| (index as f64 - (SIDE / 2) as f64) * spacing;
    for (node, (x, y)) in xs.iter_mut().zip(&mut ys).enumerate() {
        [*x, *y] = piece.stretch.in_plane(offset(node % SIDE), offset(node / SIDE));
    }
    let term = |(&member, &weight): (&u32, &f64)| {
        let [x, y] = coords.as_chunks().0[member as usize];
        (piece.stretch.in_plane(x - hood.centre[0], y - hood.centre[1]), weight)
    };
    let terms: Vec<_> = hood.members.iter().zip(&piece.weights).map(term).collect();
    let (sums, size) = (
        Sums { power: piece.power, xs: &xs, ys: &ys, terms: &terms },
        piece.weights.iter().map(|w| w.abs()).sum::<f64>(),
    );
    let is_single =
        [0.5, 1.0, 1.5, 2.0, 2.5, 3.0].contains(&piece.power) && SINGLE_ROUNDING * size < rounding;
    let radial =
        if is_single { Arch::new().dispatch(Single(sums, size)) } else { Arch::new().dispatch(sums) };
    let plane = &piece.polynomial[..3];
    std::array::from_fn(|node| radial[node] + (plane[0] + plane[1] * xs[node] + plane[2] * ys[node]))
}

/// Σ αᵢ φ at each node.
#[derive(Clone, Copy)]
struct Sums<'a> {
    power: f64,
    xs: &'a [f64; NODES],
    ys: &'a [f64; NODES],
    terms: &'a [([f64; 2], f64)],
}

impl WithSimd for Sums<'_> {
    type Output = [f64; NODES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; NODES] {
        let (kernel, mut sums) = (Kernel::new(self.power), [0.0; NODES]);
        let (xs, ys) = (S::as_simd_f64s(self.xs).0, S::as_simd_f64s(self.ys).0);
        for &([u, v], weight) in self.terms {
            for ((sum, &x), &y) in S::as_mut_simd_f64s(&mut sums).0.iter_mut().zip(xs).zip(ys) {
                let (dx, dy) = (Lanes(simd, x) - u, Lanes(simd, y) - v);
                let value = kernel.across(dx.mul_add(dx, dy * dy));
                *sum = value.mul_add(Lanes::splat(simd, weight), Lanes(simd, *sum)).1;
            }
        }
        sums
    }
}

/// With Σ|α|, by which the weights are divided to keep them in range.
struct Single<'a>(Sums<'a>, f64);

impl WithSimd for Single<'_> {
    type Output = [f64; NODES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; NODES] {
        let Self(Sums { power, xs, ys, terms }, size) = self;
        let (xs, ys, mut sums) = (xs.map(|x| x as f32), ys.map(|y| y as f32), [0f32; NODES]);
        let (xs, ys, halves) = (S::as_simd_f32s(&xs).0, S::as_simd_f32s(&ys).0, (2.0 * power) as u8);
        let size = size.max(f64::MIN_POSITIVE);
        for &([u, v], weight) in terms {
            let (u, v, weight) = (
                simd.splat_f32s(u as f32),
                simd.splat_f32s(v as f32),
                simd.splat_f32s((weight / size) as f32),
            );
            for ((sum, &x), &y) in S::as_mut_simd_f32s(&mut sums).0.iter_mut().zip(xs).zip(ys) {
                let (dx, dy) = (simd.sub_f32s(x, u), simd.sub_f32s(y, v));
                let s = simd.mul_add_e_f32s(dx, dx, simd.mul_f32s(dy, dy));
                let unsigned = match halves {
                    1 => simd.sqrt_f32s(simd.sqrt_f32s(s)),
                    2 => simd.sqrt_f32s(s),
                    3 => {
                        let r = simd.sqrt_f32s(s);
                        simd.mul_f32s(r, simd.sqrt_f32s(r))
                    }
                    4 => simd.mul_f32s(s, half_ln(simd, s)),
                    5 => simd.mul_f32s(s, simd.sqrt_f32s(simd.sqrt_f32s(s))),
                    _ => simd.mul_f32s(s, simd.sqrt_f32s(s)),
                };
                *sum = simd.mul_add_e_f32s(unsigned, weight, *sum);
            }
        }
        let factor = if power < 2.0 { -size } else { size };
        sums.map(|sum| f64::from(sum) * factor)
    }
}

/// ln(s) / 2, by the series of [`Lanes::ln`]. It is finite at 0.
#[inline(always)]
fn half_ln<S: Simd>(simd: S, s: S::f32s) -> S::f32s {
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    /// The float whose last bit counts one.
    const WHOLE: f32 = (1 << MANTISSA_BITS) as f32;
    // Shifted so that the mantissa runs from √½ to √2.
    let least = simd.splat_u32s(FRAC_1_SQRT_2.to_bits());
    let bits =
        simd.add_u32s(simd.transmute_u32s_f32s(s), simd.splat_u32s(1f32.to_bits() - FRAC_1_SQRT_2.to_bits()));
    let exponent = simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(MANTISSA_BITS));
    let exponent = simd.transmute_f32s_u32s(simd.or_u32s(exponent, simd.splat_u32s(WHOLE.to_bits())));
    let exponent = simd.sub_f32s(exponent, simd.splat_f32s(WHOLE + 127.0));
    let mantissa = simd.and_u32s(bits, simd.splat_u32s((1 << MANTISSA_BITS) - 1));
    let (mantissa, one) = (simd.transmute_f32s_u32s(simd.add_u32s(mantissa, least)), simd.splat_f32s(1.0));
    let t = simd.div_f32s(simd.sub_f32s(mantissa, one), simd.add_f32s(mantissa, one));
    let square = simd.mul_f32s(t, t);
    let series = simd.mul_add_e_f32s(square, simd.splat_f32s(1.0 / 7.0), simd.splat_f32s(1.0 / 5.0));
    let series =
        simd.mul_add_e_f32s(square, simd.mul_add_e_f32s(square, series, simd.splat_f32s(1.0 / 3.0)), one);
    simd.mul_add_e_f32s(t, series, simd.mul_f32s(exponent, simd.splat_f32s(LN_2 / 2.0)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::spline::Stretch;

    #[test]
    fn both_precisions_agree_with_a_plain_sum() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut coords: Vec<f64> = (0..120).map(|_| random.f64() - 0.5).collect();
        coords[..2].fill(0.0);
        let hood = Neighbourhood { members: (0..60).collect(), ..Neighbourhood::default() };
        for power in [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.3] {
            let weights = (0..60).map(|_| random.f64() - 0.5).collect();
            let stretch = Stretch { factor: 0.9, shear: [0.2, -0.1] };
            let piece = Piece { power, stretch, weights, polynomial: vec![7.0, 0.0, 0.0] };
            for rounding in [1e-12, 3e-6] {
                let values = at_nodes(&coords, &hood, &piece, 0.0625, rounding);
                for (node, value) in values.iter().enumerate().take(SIDE * SIDE) {
                    let place = [node % SIDE, node / SIDE].map(|index| (index as f64 - 5.0) * 0.0625);
                    assert!((value - 7.0 - piece.radial(&coords, &place, |i| i)).abs() < rounding);
                }
            }
        }
    }
}

//! Local anisotropy: following the direction of ridges and valleys.
//!
//! Across a ridge the gradient changes much, and along it little. So the covariance of a first fit's
//! gradients has its axes along and across the ridge, and a second fit counts distances along it as shorter.

use super::gather::Neighbourhood;
use crate::fit::input::Samples;
use crate::surface::spline::Stretch;
use crate::surface::squared_distance;

/// The nearest members, at which gradients are taken.
pub(super) const GRADIENT_POINTS: usize = 28;
/// Fewer gradients than this show no anisotropy.
const LEAST_POINTS: usize = 10;
/// A gradient has a quarter of the weight at this many times the mean squared distance.
const FADING: f64 = 3.0;
/// The most by which lengths across a ridge count more than those along it.
const MOST_RATIO: f64 = 4.0;

/// The stretch that takes the members, which lie within `radius` of one of them, to within 1 of it;
/// and the length that it takes to 1 on average. `gradients` begin at the nearest member.
pub(super) fn stretch(
    samples: &Samples,
    hood: &Neighbourhood,
    gradients: &[[f64; 2]; GRADIENT_POINTS],
    strength: f64,
    radius: f64,
) -> (Stretch, f64) {
    let count = hood.members.len().min(GRADIENT_POINTS);
    let mut apart = [0.0; GRADIENT_POINTS];
    for (apart, &member) in apart.iter_mut().zip(hood.members.iter().rev()) {
        *apart = squared_distance(&hood.centre[..2], samples.point(member as usize));
    }
    let usual = apart.iter().sum::<f64>() / count as f64;
    let mut moments = [0.0; 6];
    for (apart, &[x, y]) in apart.iter().zip(gradients).take(count) {
        let weight = (1.0 + apart / (usual * FADING)).powi(-2);
        moments
            .iter_mut()
            .zip([1.0, x, y, x * x, x * y, y * y])
            .for_each(|(sum, term)| *sum += weight * term);
    }
    let [_, x, y, xx, xy, yy] = moments.map(|sum| sum / moments[0]);
    let (xx, xy, yy) = (xx - x * x, xy - x * y, yy - y * y);
    // The eigenvalues are mean ± excess, and the greater's axis is at half the angle of (cos, sin).
    let (mean, cos, sin) = ((xx + yy) / 2.0, (xx - yy) / 2.0, xy);
    let excess = (cos * cos + sin * sin).sqrt();
    if count < LEAST_POINTS || !excess.is_normal() || !mean.is_normal() {
        return (Stretch { factor: radius.recip(), shear: [0.0; 2] }, radius);
    }
    let ratio = ((mean + excess) / (mean - excess).max(0.0)).powf(strength / 2.0).clamp(1.0, MOST_RATIO);
    let shear = (ratio - 1.0) / (ratio + 1.0);
    let stretch =
        Stretch { factor: (radius * (1.0 + shear)).recip(), shear: [cos, sin].map(|c| shear * c / excess) };
    (stretch, radius * ratio.sqrt())
}

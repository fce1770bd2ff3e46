//! How a patch hands over to the gap surface, away from its points.
//!
//! A patch that borders a gap gives G + w·(P − G), where P is its own spline and G is one smooth
//! surface that all patches share. The share w is 1 near the patch's points and falls to 0 with the
//! distance from them, so neighbouring patches cannot disagree in a gap.

use serde::{Deserialize, Serialize};

use super::Piece;
use super::pyramid::Pyramid;
use crate::surface::blend;
use crate::surface::real::Real;

/// A patch has its full share up to this many spacings from its points. A spacing is the distance
/// from a point to its eighth nearest.
pub(crate) const FULL_SHARE: f64 = 0.25;
/// A patch has no share from this many spacings on.
pub(crate) const NO_SHARE: f64 = 1.1;

#[derive(Serialize, Deserialize)]
pub(crate) struct GapSurface {
    pub pyramid: Pyramid,
    /// For a spline whose trend is more than a plane: a polynomial about a centre, which is added.
    pub trend: Option<(Vec<f64>, Piece)>,
    /// The spacing of each patch's points, level by level. It is 0 for a patch that borders no gap.
    pub spacings: Vec<Vec<f64>>,
}

/// A patch's share at a place that is this many spacings from its points.
#[inline(always)]
pub(crate) fn share<T: Real>(spacings: T) -> T {
    blend::weight(2, (-spacings + NO_SHARE) / (NO_SHARE - FULL_SHARE))
}

/// A point's part in [`share_by_nearness`], given its squared distance in spacings.
#[inline(always)]
pub(crate) fn nearness<T: Real>(squared: T) -> T {
    // Any value that leaves the full share would serve this near, and this one is finite.
    let least = FULL_SHARE * FULL_SHARE / 2.0;
    let inverse = T::constant(1.0) / if squared.value() < least { T::constant(least) } else { squared };
    (inverse * inverse) * (inverse * inverse)
}

/// A patch's share, given the sum of its points' [`nearness`]. That sum to the power −1/8 is a
/// little less than the distance to the nearest point, and has no crease between two points.
#[inline(always)]
pub(crate) fn share_by_nearness<T: Real>(sum: T) -> T {
    if sum.value() <= NO_SHARE.powi(-8) {
        return T::constant(0.0);
    }
    share(T::constant(1.0) / sum.sqrt().sqrt().sqrt())
}

//! What a gradient means on a map. Gradients are rise over run, to the east and to the north.

use std::f64::consts::FRAC_1_SQRT_2;

/// Towards the customary sun, in the north-west and 45° high: east, north, up.
const SUN: [f64; 3] = [-0.5, 0.5, FRAC_1_SQRT_2];

/// Degrees from the horizontal.
pub(crate) fn slope([east, north]: [f64; 2]) -> f64 {
    east.hypot(north).atan().to_degrees()
}

/// The downhill direction, in degrees clockwise from north. Level ground has none.
pub(crate) fn aspect([east, north]: [f64; 2]) -> f64 {
    if east == 0.0 && north == 0.0 {
        return f64::NAN;
    }
    ((-east).atan2(-north).to_degrees() + 360.0) % 360.0
}

/// Lambert's brightness, from 0 to 255.
pub(crate) fn hillshade([east, north]: [f64; 2]) -> f64 {
    let lit = (SUN[2] - east * SUN[0] - north * SUN[1]) / (1.0 + east * east + north * north).sqrt();
    255.0 * lit.clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aspect_is_the_downhill_bearing() {
        let rising = [[0.0, -1.0], [-1.0, 0.0], [0.0, 1.0], [1.0, 0.0]];
        assert_eq!(rising.map(aspect), [0.0, 90.0, 180.0, 270.0]);
        assert!(aspect([0.0, 0.0]).is_nan());
    }

    #[test]
    fn a_slope_that_faces_the_sun_is_brightest() {
        let facing = [FRAC_1_SQRT_2, -FRAC_1_SQRT_2];
        assert!((slope(facing) - 45.0).abs() < 1e-12);
        assert!((hillshade(facing) - 255.0).abs() < 1e-9);
        assert_eq!(hillshade([-2.0, 2.0]), 0.0);
        assert!(hillshade([f64::NAN, 0.0]).is_nan());
    }
}

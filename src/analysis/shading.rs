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

/// The hillshade of a picture's pixels, from their values and a halo of one more on every side.
/// `pixel` gives the width and height of a row's pixels, in the units of the values.
///
/// Differences cost far less than derivatives, and do not sparkle where a pixel spans many nodes.
pub(crate) fn shade_picture(with_halo: &[f64], width: usize, pixel: impl Fn(usize) -> [f64; 2]) -> Vec<f64> {
    let rise = |before: f64, here: f64, after: f64| match (before.is_nan(), after.is_nan()) {
        (false, false) => 0.5 * (after - before),
        (false, true) => here - before,
        (true, false) => after - here,
        (true, true) => 0.0,
    };
    let rows: Vec<&[f64]> = with_halo.chunks(width + 2).collect();
    let mut shades = Vec::with_capacity(width * rows.len());
    for (index, [north, row, south]) in rows.array_windows().enumerate() {
        let per_length = pixel(index).map(f64::recip);
        shades.extend(row.array_windows().zip(south[1..].iter().zip(&north[1..])).map(
            |(&[west, here, east], (&south, &north))| {
                let gradient =
                    [rise(west, here, east) * per_length[0], rise(south, here, north) * per_length[1]];
                if here.is_nan() { here } else { hillshade(gradient) }
            },
        ));
    }
    shades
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

    #[test]
    fn a_picture_of_a_plane_has_its_shade_right_up_to_a_hole() {
        let mut plane: Vec<f64> =
            (0..12).map(|node| f64::from(node % 4) - 3.0 * f64::from(node / 4)).collect();
        plane[6] = f64::NAN;
        let shades = shade_picture(&plane, 2, |_| [2.0, 4.0]);
        assert!(shades[0] == hillshade([0.5, 0.75]) && shades[1].is_nan());
    }
}

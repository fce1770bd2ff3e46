//! Predicts places in gaps from the cell means that they see, by kriging with a power variogram.
//!
//! Between two cells the variogram is taken as (r² + a² + b²)^(β/2), where a and b are the cells'
//! RMS radii. That is close to its mean over their points, and is a valid kernel.

use super::GapSettings;
use super::means::Sight;
use crate::fit::input::Samples;
use crate::fit::spline::gather::Neighbourhood;
use crate::fit::spline::{Measured, Settings, batch};
use crate::fit::validation::passes::PrincipalAxes;
use crate::surface::spline::Stretch;
use crate::surface::spline::kernel::Kernel;

/// The part of a cell's squared radius that enters the kernel. With all of it, rough ground is
/// predicted worse, since a cell's points are seldom spread evenly.
const RADIUS_SHARE: f64 = 0.5;
/// A cell's mean has this part of the variogram at its own radius as its nugget.
const CELL_NUGGET: f64 = 0.05;
/// Cells give no slope across their line if their spread across it is less than these parts of their
/// spread along it and of the place's distance from it.
const OF_LENGTH: f64 = 0.03;
const OF_DISTANCE: f64 = 0.1;

pub(super) struct Kriging {
    pub settings: GapSettings,
    /// The usual σ² of a point.
    pub usual_variance: f64,
    /// Applied to the sights, on top of the stretch of their tree.
    pub stretch: [Stretch; 2],
}

impl Kriging {
    /// Returns the surface that each sight gives at the `offsets` from its place. The sights should
    /// be about `distance` from the data.
    pub fn predict<const N: usize>(
        &self,
        sights: &[Sight],
        distance: f64,
        offsets: [[f64; 2]; N],
    ) -> Vec<[f64; N]> {
        let power = self.settings.power_at(distance);
        let noise = self.settings.noise_length.powf(power) * self.usual_variance.recip();
        let stretched = |[x, y]: [f64; 2]| {
            let [x, y] = self.stretch[0].in_plane(x, y);
            self.stretch[1].in_plane(x, y)
        };
        let (mut coords, mut values, mut variances, mut radii) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut hoods = Vec::with_capacity(sights.len());
        for Sight { place, means, .. } in sights {
            let first = values.len();
            for mean in means.iter().rev() {
                coords.extend(stretched([mean.at[0] - place[0], mean.at[1] - place[1]]));
                values.push(mean.value);
                let own = if mean.spread > 0.0 { CELL_NUGGET * mean.spread.powf(power / 2.0) } else { 0.0 };
                variances.push(noise / mean.weight + own);
                radii.push(RADIUS_SHARE * mean.spread);
            }
            flatten_a_line(coords[2 * first..].as_chunks_mut().0);
            let members = (first as u32..values.len() as u32).collect();
            hoods.push(Neighbourhood { members, ..Neighbourhood::default() });
        }
        let samples = Samples { dimensions: 2, coords, fields: Vec::new(), variances: Some(variances) };
        let anisotropy = self.settings.anisotropy_at(distance);
        let settings = Settings { power, degree: 1, smoothing: 1.0, anisotropy, continuity: 0, gaps: None };
        let solved =
            batch::solve(Measured { samples: &samples, values: &values, radii: &radii }, &settings, &hoods);
        let (kernel, places) = (Kernel::new(power), samples.coords.as_chunks::<2>().0);
        let predict = |(solved, hood): (crate::fit::spline::Solved, &Neighbourhood)| {
            let (piece, first) = (solved.piece, hood.members.first().map_or(0, |&first| first as usize));
            offsets.map(stretched).map(|[x, y]| {
                let radial = kernel.sum(&piece.weights, |i| {
                    let [u, v] = piece.stretch.in_plane(places[first + i][0] - x, places[first + i][1] - y);
                    u * u + v * v + radii[first + i] * piece.stretch.factor * piece.stretch.factor
                });
                let [u, v] = piece.stretch.in_plane(x, y);
                radial + piece.polynomial[0] + piece.polynomial[1] * u + piece.polynomial[2] * v
            })
        };
        solved.into_iter().zip(&hoods).map(predict).collect()
    }
}

/// Puts places that lie nearly on one line, far from the origin, exactly on it. A track's wobble
/// would otherwise fix a slope that is then carried far beside the track.
fn flatten_a_line(places: &mut [[f64; 2]]) {
    let PrincipalAxes { mean, direction: [cos, sin], along, across } =
        PrincipalAxes::of(places.iter().copied());
    if across < OF_LENGTH * along && across < OF_DISTANCE * (mean[1] * cos - mean[0] * sin).abs() {
        for place in places {
            let run = (place[0] - mean[0]) * cos + (place[1] - mean[1]) * sin;
            *place = [mean[0] + run * cos, mean[1] + run * sin];
        }
    }
}

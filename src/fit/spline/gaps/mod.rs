//! The surface in the gaps of a survey in the plane.
//!
//! Far from their points, patches extrapolate each by its own few, and disagree. A power that suits
//! short distances also overshoots across long ones. So there they hand over to one smooth surface,
//! which is kriged with settings of its own from the data on all sides.

pub(super) mod choice;
pub(super) mod handover;
mod kriging;
pub(super) mod levels;
pub(super) mod means;

use kriging::Kriging;
use levels::RimPoint;
use means::MeanTree;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Settings, solvable_power};
use crate::error::{Error, Result};
use crate::fit::repeats::MergedPoints;
use crate::progress::Progress;
use crate::surface::spline::Stretch;
use crate::surface::spline::pyramid::Pyramid;

const LEAST_POWER: f64 = 0.1;
const MOST_POWER: f64 = 3.5;
const MOST_RATIO: f64 = 32.0;
/// The most of [`GapSettings::patch_reach`].
pub(super) const MOST_REACH: f64 = 1.7;
/// The local anisotropy of a patch can follow about this ratio.
const PATCH_RATIO: f64 = 3.0;
/// `far_power` holds from this many doublings of the spacing on.
const FAR_DOUBLINGS: f64 = 4.0;
/// Lengths within this range can be cubed with no overflow.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-90..=1e90;

/// The surface in gaps, which patches hand over to away from their points. For two dimensions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Gaps {
    /// The kernel's power one `spacing` from the data, from 0.1 to 3.5. The default is the spline's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power: Option<f64>,
    /// The power from 16 spacings on. The default is `power`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub far_power: Option<f64>,
    /// The distance over which the surface varies as much as a usual point's error. The default
    /// follows from `smoothing`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub noise_length: Option<f64>,
    /// The strength of the local anisotropy, from 0 to 1. The default is the spline's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anisotropy: Option<f64>,
    /// One anisotropy for the whole survey: how many times further features run along `bearing`
    /// than across it, from 1 (the default) to 32.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ratio: Option<f64>,
    /// In degrees clockwise from north, or from the second axis.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bearing: Option<f64>,
    /// The usual distance from a point to its eighth nearest. It is measured unless it is given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spacing: Option<f64>,
}

/// The members of [`Gaps`], all known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GapSettings {
    power: f64,
    far_power: f64,
    pub(super) noise_length: f64,
    anisotropy: f64,
    pub(super) ratio: f64,
    bearing: f64,
    pub(super) spacing: f64,
}

impl Gaps {
    pub(super) fn check(&self) -> Result<()> {
        let members = [
            ("power", self.power, LEAST_POWER..=MOST_POWER),
            ("far_power", self.far_power, LEAST_POWER..=MOST_POWER),
            ("noise_length", self.noise_length, 0.0..=*LENGTHS.end()),
            ("anisotropy", self.anisotropy, 0.0..=1.0),
            ("ratio", self.ratio, 1.0..=MOST_RATIO),
            ("bearing", self.bearing, -360.0..=360.0),
            ("spacing", self.spacing, LENGTHS),
        ];
        for (name, value, range) in members {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                let (least, most) = range.into_inner();
                return Err(Error::invalid(format!(
                    "`gaps.{name}` must be from {least:?} to {most:?}, not {value:?}"
                )));
            }
        }
        Ok(())
    }

    /// Fills in what is not given from the spline `near` the data. Returns `None` if the spacing is
    /// neither given nor `measured`.
    pub(super) fn settings(&self, near: &Settings, measured: Option<Usual>) -> Option<GapSettings> {
        let power = self.power.unwrap_or(near.power.clamp(LEAST_POWER, MOST_POWER));
        let noise = near.smoothing * measured.map_or(1.0, |usual| usual.variance);
        Some(GapSettings {
            power,
            far_power: self.far_power.unwrap_or(power),
            noise_length: self
                .noise_length
                .unwrap_or(rounded(noise.powf(near.power.recip()).min(*LENGTHS.end()))),
            anisotropy: self.anisotropy.unwrap_or(near.anisotropy),
            ratio: self.ratio.unwrap_or(1.0),
            bearing: self.bearing.unwrap_or(0.0),
            spacing: self
                .spacing
                .or(measured.map(|usual| usual.spacing))
                .filter(|spacing| LENGTHS.contains(spacing))?,
        })
    }

    /// What `auto` takes where a survey has too few gaps to validate in: powers that do not overshoot.
    pub(super) fn cautious(near: &Settings) -> Self {
        Self { power: Some(near.power.min(1.5)), far_power: Some(near.power.min(1.0)), ..Self::default() }
    }
}

impl From<GapSettings> for Gaps {
    fn from(settings: GapSettings) -> Self {
        let is_stretched = settings.ratio > 1.0;
        Self {
            power: Some(settings.power),
            far_power: Some(settings.far_power),
            noise_length: Some(settings.noise_length),
            anisotropy: Some(settings.anisotropy),
            ratio: is_stretched.then_some(settings.ratio),
            bearing: is_stretched.then_some(settings.bearing),
            spacing: Some(settings.spacing),
        }
    }
}

/// What is usual among a survey's points.
#[derive(Clone, Copy)]
pub(super) struct Usual {
    /// The median distance from a point to its eighth nearest.
    pub spacing: f64,
    /// The harmonic mean of σ², which the precise points decide.
    pub variance: f64,
}

/// Rounds to four digits, which are short to read, and the same when coordinates differ by rounding.
pub(super) fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

impl GapSettings {
    fn power_at(&self, distance: f64) -> f64 {
        let far = ((distance / self.spacing).log2() / FAR_DOUBLINGS).clamp(0.0, 1.0);
        solvable_power(self.power + far * (self.far_power - self.power)).max(LEAST_POWER)
    }

    /// How many times further than on rough ground the patches serve. On smooth ground they are as
    /// safe beside their points as the gap surface, and sharper. They give way sooner where the
    /// survey is more anisotropic than they can be.
    pub(super) fn patch_reach(&self) -> f64 {
        let smoothness = (self.power - 1.5).clamp(0.0, 1.0);
        (1.0 + (MOST_REACH - 1.0) * smoothness) * (PATCH_RATIO / self.ratio).min(1.0).sqrt()
    }

    /// The patches' share at a place that is this many spacings from the data.
    pub(super) fn share(&self, spacings: f64) -> f64 {
        crate::surface::spline::gaps::share(spacings / self.patch_reach())
    }

    /// The ridges at the rim of a gap say nothing of its middle, so their anisotropy fades out.
    fn anisotropy_at(&self, distance: f64) -> f64 {
        self.anisotropy * (2.0 - 2.0 * (distance / self.spacing).log2() / FAR_DOUBLINGS).clamp(0.0, 1.0)
    }

    /// The stretch, of equal area, under which the ground is the same in all directions.
    fn stretch(&self) -> Stretch {
        let (shear, (sin, cos)) =
            ((self.ratio - 1.0) / (self.ratio + 1.0), (2.0 * self.bearing).to_radians().sin_cos());
        Stretch { factor: (1.0 - shear * shear).sqrt().recip(), shear: [shear * cos, -shear * sin] }
    }

    /// Fits the gap surface to `values` in the box `domain`, in detail near the `rim` of the gaps.
    pub(super) fn fit(
        &self,
        points: &MergedPoints,
        values: &[f64],
        usual_variance: f64,
        rim: &[RimPoint],
        domain: &[f64],
        progress: &Progress,
    ) -> Result<Pyramid> {
        let tree = MeanTree::new(&points.samples, &points.keys, values, &[], self.stretch());
        let kriging = Kriging { settings: *self, usual_variance, stretch: [Stretch::NONE; 2] };
        levels::build(&tree, &kriging, rim, domain, progress)
    }
}

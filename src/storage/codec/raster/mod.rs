//! A tile of a raster as bytes: exact, or within a tolerance at every cell.
//!
//! Values become whole numbers ([`units`]). Each is predicted from neighbours that are already
//! coded ([`level`], [`predict`]), by weights fitted to the tile ([`train`], [`tuning`]). The prediction residual is rounded to a
//! step that keeps the tolerance, and coded by how large it was expected to be ([`residuals`], [`ans`]).
//! `docs/raster-tiles.md` specifies the bytes.

mod ans;
mod edges;
mod holes;
mod level;
mod palette;
mod predict;
mod residuals;
#[cfg(test)]
mod tests;
mod train;
mod tuning;
mod units;

use ans::{AnsDecoder, AnsEncoder, fold};
use level::{CodingLevel, Pass};
use palette::ValueList;
use residuals::ResidualCoder;
use tuning::{Quantiser, Tuning};
use units::{CODE_BITS, Units};

use crate::surface::raster::TILE;

const DEPTH_BITS: u32 = 3;

pub(crate) struct Encoded {
    pub bytes: Vec<u8>,
    /// The cells that [`decode`] returns for these bytes.
    pub cells: Vec<f64>,
}

/// Codes rows of `width` cells, at most [`TILE`] each way. What is not finite is a hole.
pub(crate) fn encode(cells: &[f64], width: usize, tolerance: f64) -> Encoded {
    let (units, error_bound) = Units::choose(cells, tolerance);
    let plain = encode_in(&units, error_bound, cells, width);
    let palette = matches!(units, Units::Binary { .. }).then(|| ValueList::of(cells)).flatten();
    let listed = palette.map(|palette| encode_in(&Units::Listed(palette), 0, cells, width));
    listed.filter(|listed| listed.bytes.len() < plain.bytes.len()).unwrap_or(plain)
}

fn encode_in(units: &Units, error_bound: u64, cells: &[f64], width: usize) -> Encoded {
    let mut codes = units.codes(cells);
    let (low, high) = span(&codes).unwrap_or((0.0, 0.0));
    let top = high - low;
    codes.iter_mut().for_each(|code| *code -= low);

    let mut writer = AnsEncoder::default();
    holes::write(&mut writer, cells, width);
    units.write(&mut writer);
    writer.signed(low as i64);
    writer.number(top as u64);
    if top > 0.0 {
        let quantisers = train::quantisers(&codes, width, error_bound);
        writer.bits(quantisers.len() as u64 - 1, DEPTH_BITS);
        quantisers.iter().for_each(|quantiser| quantiser.write(&mut writer));
        let (mut coder, mut tunings) = (ResidualCoder::new(), Tuning::first());
        each_pass(&mut codes, width, &quantisers, |level, pass, quantiser| {
            write_pass(&mut writer, &mut coder, &mut tunings[pass.kind], (quantiser, top), level, pass);
        });
    }
    codes.iter_mut().for_each(|code| *code += low);
    units.restore(&mut codes);
    units.write_tails(&mut writer, cells, &mut codes);
    Encoded { bytes: writer.finish(), cells: codes }
}

fn write_pass(
    writer: &mut AnsEncoder,
    coder: &mut ResidualCoder,
    tuning: &mut Tuning,
    (quantiser, top): (Quantiser, f64),
    level: &mut CodingLevel,
    pass: &Pass,
) {
    tuning.write_weights(writer, train::weights(level, pass, tuning, quantiser.step()));
    // The context weights can be fitted only once the residuals are known, and the residuals written only
    // once the context weights are: hence two walks.
    let mut residuals = Vec::with_capacity(pass.width * pass.height);
    let mut samples = Vec::new();
    let stride = train::context_weight_stride(pass);
    let (mut due, per_step) = (0, 1.0 / quantiser.step());
    tuning.predictor(quantiser, top).walk(
        level,
        pass,
        #[inline(always)]
        |forecast, code| {
            let residual = fold(nearest((code - forecast.code) * per_step.copysign(forecast.step)) as i64);
            if residuals.len() == due {
                samples.push((forecast.contexts(), residual as f32));
                due += stride;
            }
            residuals.push(residual);
            residual
        },
    );
    tuning.write_context_weights(writer, train::context_weights(&samples, stride, tuning));
    let mut residuals = residuals.into_iter();
    tuning.predictor(quantiser, top).walk(
        level,
        pass,
        #[inline(always)]
        |forecast, _| {
            let residual = residuals.next().unwrap_or(0);
            coder.write(writer, forecast.expected, residual);
            residual
        },
    );
}

/// The cells of a tile, row by row, with NaN for holes; `None` if the bytes are not such a tile.
pub(crate) fn decode(bytes: &[u8], width: usize, height: usize) -> Option<Vec<f64>> {
    if !(1..=TILE).contains(&width) || !(1..=TILE).contains(&height) {
        return None;
    }
    let mut reader = AnsDecoder::new(bytes)?;
    let mut codes = holes::read(&mut reader, width, height);
    let units = Units::read(&mut reader)?;
    let (low, top) = (reader.signed(), reader.number());
    if low.unsigned_abs().max(top / 2) > 1 << CODE_BITS {
        return None;
    }
    if top > 0 {
        let quantisers: Vec<_> =
            (0..=reader.bits(DEPTH_BITS)).map(|_| Quantiser::read(&mut reader)).collect();
        let (mut coder, mut tunings) = (ResidualCoder::new(), Tuning::first());
        each_pass(&mut codes, width, &quantisers, |level, pass, quantiser| {
            tunings[pass.kind].read(&mut reader);
            let predictor = tunings[pass.kind].predictor(quantiser, top as f64);
            predictor.walk(
                level,
                pass,
                #[inline(always)]
                |forecast, _| coder.read(&mut reader, forecast.expected),
            );
        });
    }
    codes.iter_mut().for_each(|code| *code += low as f64);
    units.restore(&mut codes);
    units.read_tails(&mut reader, &mut codes);
    (reader.is_finished() && !codes.iter().any(|cell| cell.is_infinite())).then_some(codes)
}

/// Has `code` do every pass, each with the quantiser of its level, and keeps what it makes of the codes.
#[inline(always)]
fn each_pass(
    codes: &mut [f64],
    width: usize,
    quantisers: &[Quantiser],
    mut code: impl FnMut(&mut CodingLevel, &Pass, Quantiser),
) {
    let (specks, mut coarser) = (holes::mark_specks(codes, width), None);
    for (depth, &quantiser) in quantisers.iter().enumerate().rev() {
        let mut level = CodingLevel::new(codes, width, depth as u32, coarser.as_ref());
        for pass in level.passes() {
            code(&mut level, &pass, quantiser);
        }
        coarser = Some(level);
    }
    if let Some(finest) = coarser {
        finest.copy_codes(codes);
    }
    specks.into_iter().for_each(|index| codes[index] = f64::NAN);
}

/// The least and the greatest of the cells that are not NaN.
pub(crate) fn span(cells: &[f64]) -> Option<(f64, f64)> {
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for &cell in cells {
        low = if cell < low { cell } else { low };
        high = if cell > high { cell } else { high };
    }
    (low <= high).then_some((low, high))
}

/// Compiles `work` for the widest vectors that the CPU has. Its results keep their bits, since Rust
/// neither reorders nor fuses arithmetic.
#[inline(always)]
fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Rounds to a whole number, ties to even, below 2⁵¹. `f64::round` is a call on plain x86-64.
#[inline(always)]
fn nearest(value: f64) -> f64 {
    const NO_FRACTION: f64 = (3u64 << 51) as f64;
    value + NO_FRACTION - NO_FRACTION
}

/// Returns 2 to an exponent from −1022 to 1023.
#[inline(always)]
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

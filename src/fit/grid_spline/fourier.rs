//! Filters on a grid that are even along every axis, by FFT.
//!
//! Such a filter has a real response, the same for the cosine and the sine of a frequency. So each
//! axis needs only a real transform, and cosine and sine parts go on as separate real lines.

use std::sync::Arc;

use rayon::prelude::*;
use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// Lines that one thread transforms, or transposes, at a time.
const BATCH: usize = 16;

/// What a line holds past the data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Beyond {
    Zeros,
    /// The data backwards, which makes the transform a cosine transform.
    Mirror,
}

struct FftPlan {
    nodes: usize,
    period: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl FftPlan {
    fn frequencies(&self) -> usize {
        self.period / 2 + 1
    }
}

pub(super) struct Fourier {
    plans: Vec<FftPlan>,
    beyond: Beyond,
}

/// The least even length from `least` up that has no prime factor above 5.
pub(super) fn quick_length(least: usize) -> usize {
    let strip = |length: usize, prime: usize| {
        std::iter::successors(Some(length), |rest| (rest % prime == 0).then(|| rest / prime))
            .last()
            .unwrap_or(length)
    };
    (least.max(2)..)
        .find(|&length| length % 2 == 0 && [2, 3, 5].into_iter().fold(length, strip) == 1)
        .unwrap_or(least)
}

impl Fourier {
    /// Periods are even, and twice the shape under [`Beyond::Mirror`].
    pub fn new(shape: &[usize], periods: &[usize], beyond: Beyond) -> Self {
        let mut planner = RealFftPlanner::new();
        let plan = |(&nodes, &period): (&usize, &usize)| FftPlan {
            nodes,
            period,
            forward: planner.plan_fft_forward(period),
            inverse: planner.plan_fft_inverse(period),
        };
        Self { plans: shape.iter().zip(periods).map(plan).collect(), beyond }
    }

    /// Tabulates a function of the whole numbers from 0 to half the period along each axis: an
    /// offset in nodes, or a frequency in cycles a period. A response is such a table.
    pub fn tabulate(&self, function: impl Fn(&[f64]) -> f64 + Sync) -> Vec<f64> {
        let entry = |mut entry: usize| {
            let mut index = [0.0; crate::surface::grid_spline::MAX_PLATE_DIMENSIONS];
            for (slot, plan) in index.iter_mut().zip(&self.plans) {
                (*slot, entry) = ((entry % plan.frequencies()) as f64, entry / plan.frequencies());
            }
            function(&index[..self.plans.len()])
        };
        (0..self.plans.iter().map(FftPlan::frequencies).product()).into_par_iter().map(entry).collect()
    }

    /// The response of the convolution with a tabulated kernel.
    pub fn response(&self, kernel: Vec<f64>) -> Vec<f64> {
        self.plans.iter().fold(kernel, |table, plan| {
            each_line(&table, plan, (plan.frequencies(), plan.frequencies()), |line, work, out| {
                let length = plan.period;
                work.real.iter_mut().enumerate().for_each(|(at, slot)| *slot = line[at.min(length - at)]);
                work.forward(plan);
                out.iter_mut().zip(&work.complex).for_each(|(slot, wave)| *slot = wave.re);
            })
        })
    }

    pub fn filter(&self, values: &[f64], response: &[f64]) -> Vec<f64> {
        let mut waves = self.waves(values);
        let (width, scale) =
            (self.plans[0].frequencies(), self.plans.iter().map(|plan| plan.period as f64).product::<f64>());
        waves.par_chunks_mut(2 * width).enumerate().for_each(|(line, waves)| {
            let gains = &response[self.frequency_of(line) * width..][..width];
            waves.iter_mut().enumerate().for_each(|(at, wave)| *wave *= gains[at / 2] / scale);
        });
        self.plans.iter().fold(waves, |waves, plan| {
            each_line(&waves, plan, (2 * plan.frequencies(), plan.nodes), |line, work, out| {
                work.complex
                    .iter_mut()
                    .zip(line.as_chunks().0)
                    .for_each(|(slot, &[re, im])| *slot = Complex::new(re, im));
                // It objects only to wrong lengths, and to sines at the two frequencies that have none.
                let _ =
                    plan.inverse.process_with_scratch(&mut work.complex, &mut work.real, &mut work.scratch);
                out.copy_from_slice(&work.real[..plan.nodes]);
            })
        })
    }

    /// The squared size of the values at each frequency, as a table.
    pub fn power(&self, values: &[f64]) -> Vec<f64> {
        let (width, mut power) = (self.plans[0].frequencies(), self.tabulate(|_| 0.0));
        for (line, waves) in self.waves(values).chunks(2 * width).enumerate() {
            let sums = &mut power[self.frequency_of(line) * width..][..width];
            waves.iter().enumerate().for_each(|(at, wave)| sums[at / 2] += wave * wave);
        }
        power
    }

    fn waves(&self, values: &[f64]) -> Vec<f64> {
        let transform = |values: &[f64], plan: &FftPlan| {
            each_line(values, plan, (plan.nodes, 2 * plan.frequencies()), |line, work, out| {
                let (data, rest) = work.real.split_at_mut(plan.nodes);
                data.copy_from_slice(line);
                match self.beyond {
                    Beyond::Zeros => rest.fill(0.0),
                    Beyond::Mirror => {
                        rest.iter_mut().zip(line.iter().rev()).for_each(|(slot, value)| *slot = *value)
                    }
                }
                work.forward(plan);
                out.as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(&work.complex)
                    .for_each(|(slot, wave)| *slot = [wave.re, wave.im]);
            })
        };
        self.plans[1..].iter().fold(transform(values, &self.plans[0]), |waves, plan| transform(&waves, plan))
    }

    /// The line of a table that a line of waves belongs to.
    fn frequency_of(&self, mut line: usize) -> usize {
        let (mut found, mut stride) = (0, 1);
        for count in self.plans[1..].iter().map(FftPlan::frequencies) {
            found += line % (2 * count) / 2 * stride;
            (line, stride) = (line / (2 * count), stride * count);
        }
        found
    }
}

struct FftBuffers {
    real: Vec<f64>,
    complex: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl FftBuffers {
    fn forward(&mut self, plan: &FftPlan) {
        // It objects only to wrong lengths, and the plan made these buffers.
        let _ = plan.forward.process_with_scratch(&mut self.real, &mut self.complex, &mut self.scratch);
    }
}

/// Maps every line along the first axis, and moves that axis to the end. After one call an axis,
/// the axes are in their order again.
fn each_line(
    values: &[f64],
    plan: &FftPlan,
    (from, to): (usize, usize),
    map: impl Fn(&[f64], &mut FftBuffers, &mut [f64]) + Sync,
) -> Vec<f64> {
    let lines = values.len() / from;
    let mut mapped = vec![0.0; lines * to];
    let work = || FftBuffers {
        real: plan.forward.make_input_vec(),
        complex: plan.forward.make_output_vec(),
        scratch: vec![Complex::default(); plan.forward.get_scratch_len().max(plan.inverse.get_scratch_len())],
    };
    let pairs = values.par_chunks(from).zip(mapped.par_chunks_mut(to)).with_min_len(BATCH);
    pairs.for_each_init(work, |work, (line, out)| map(line, work, out));

    let mut turned = vec![0.0; mapped.len()];
    turned.par_chunks_mut(BATCH * lines).enumerate().for_each(|(batch, rows)| {
        let count = rows.len() / lines;
        for (line, values) in mapped.chunks_exact(to).enumerate() {
            values[batch * BATCH..][..count]
                .iter()
                .enumerate()
                .for_each(|(row, value)| rows[row * lines + line] = *value);
        }
    });
    turned
}

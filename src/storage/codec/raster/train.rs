//! The encoder's choices: the order of coding, weights and context weights. Nothing here is part of the format.

use std::array::from_fn;
use std::f64::consts::LOG2_E;

use super::level::{CodingLevel, Pass, TAPS};
use super::predict::CONTEXTS;
use super::tuning::{CONTEXT_WEIGHT_BITS, FINENESS_BITS, Quantiser, Tuning, WeightChange, context_weight};
use super::vectorized;

/// The weights that are free to choose, since all sum to one.
const FREE: usize = TAPS - 1;
const PADDED: usize = TAPS.next_multiple_of(8);
/// Nodes sampled for the weights of a scan, for those of another pass, and for context weights. Twice as many
/// would save under 0.2 % of the bytes.
const SCAN_SAMPLES: usize = 8000;
const PASS_SAMPLES: usize = 4000;
const CONTEXT_WEIGHT_SAMPLES: usize = 2048;
const CONTEXT_WEIGHT_ROUNDS: usize = 16;
/// Fewer nodes cannot pay for weights or context weights of their own.
const MIN_NODES: usize = 100;

/// The levels of a tile, finest first. One alone, a plain scan, is best where residuals span several
/// steps. Where they do not, it would predict from little but rounding errors.
pub(super) fn quantisers(codes: &[f64], width: usize, error_bound: u64) -> Vec<Quantiser> {
    const MAX_LEVELS: u32 = 6;
    /// Ground rougher than this is scanned: at the finest level, and at any other.
    const SCANNED: [f64; 2] = [0.5, 0.3];
    /// On ground smoother than this, nearly all residuals come from the rounding of the level above,
    /// so it pays to make that level's step finer.
    const SMOOTH_GROUND: f64 = 0.05;
    /// The step shrinks by this factor for each such level.
    const STEP_RATIO: f64 = 1.15;
    /// The step shrinks by no more than this factor in all.
    const MAX_STEP_RATIO: f64 = 3.0;
    let widest = 2.0 * error_bound as f64 + 1.0;
    let (mut quantisers, mut step) = (Vec::new(), widest);
    for depth in 0..MAX_LEVELS {
        let ground = Ground::survey(codes, width, 1 << depth, widest);
        quantisers.push(Quantiser {
            error_bound: (step / 2.0) as u64,
            is_curved: ground.linear > 2.0 * ground.cubic + step / 8.0,
        });
        if ground.rough > SCANNED[usize::from(depth > 0)] {
            break;
        }
        if ground.rough < SMOOTH_GROUND {
            step = (step / STEP_RATIO).max(widest / MAX_STEP_RATIO);
        }
    }
    quantisers
}

/// How well nodes are predicted from two or four neighbours along a row or a column, flats left out.
struct Ground {
    /// The mean residuals of the straight line and of the cubic.
    linear: f64,
    cubic: f64,
    /// The share of the cubic's residuals that pass a quarter of the step; 1 if there is too little ground to tell.
    rough: f64,
}

impl Ground {
    fn survey(codes: &[f64], width: usize, spacing: usize, step: f64) -> Self {
        const STRIDE: usize = 5;
        let [mut linear, mut cubic, mut rough, mut count] = [0.0, 0.0, 1.0, 1.0];
        let inner = |side: usize| (3 * spacing..side.saturating_sub(3 * spacing)).step_by(STRIDE);
        for (y, x) in inner(codes.len() / width).flat_map(|y| inner(width).map(move |x| (y, x))) {
            let (index, apart) = (y * width + x, if x % 2 == 0 { spacing } else { spacing * width });
            let around = [index - 3 * apart, index - apart, index + apart, index + 3 * apart];
            let [a, b, c, d] = around.map(|neighbor| codes[neighbor] - codes[index]);
            if a.abs() + b.abs() + c.abs() + d.abs() > 0.0 {
                let residual = (9.0 * (b + c) - (a + d)).abs() / 16.0;
                (linear, cubic) = (linear + (b + c).abs() / 2.0, cubic + residual);
                (rough, count) = (rough + f64::from(residual > step / 4.0), count + 1.0);
            }
        }
        Self { linear: linear / count, cubic: cubic / count, rough: rough / count }
    }
}

/// Weighted sums of products of the neighbours and, last, of the node; each less the first neighbour.
struct Moments {
    products: [[f64; TAPS]; TAPS],
    weight: f64,
    count: usize,
}

impl Moments {
    /// Sums the products at every `stride`-th node of a pass. The nodes still hold their true codes.
    #[inline(always)]
    fn sample(level: &CodingLevel, pass: &Pass, stride: usize, weights: &[f64; TAPS], step: f64) -> Self {
        let (mut samples, mut weight) =
            (Vec::with_capacity(pass.width * pass.height / stride + pass.height), 0.0);
        for y in 0..pass.height {
            for index in pass.row(y).skip(y * 5 % stride).step_by(stride) {
                let first = level.codes[pass.neighbor(index, 0)];
                let (mut terms, mut residual) = ([0.0; PADDED], level.codes[index] - first);
                terms[FREE] = residual;
                for tap in 1..TAPS {
                    terms[tap - 1] = level.codes[pass.neighbor(index, tap)] - first;
                    residual -= weights[tap] * terms[tap - 1];
                }
                let spread: f64 = terms[..12].iter().map(|term| term.abs()).sum();
                // Holes and specks tell nothing, and on a flat any weights are right.
                if (spread + residual.abs()).is_normal() {
                    // A residual costs its logarithm, so rough ground must not drown the smooth.
                    let scale = 1.0 / (step + 0.03 * spread + 0.07 * residual.abs());
                    terms.iter_mut().for_each(|term| *term *= scale);
                    samples.push(terms);
                    weight += scale * scale;
                }
            }
        }
        // Rows padded to whole vectors, and summed in registers.
        let mut products = [[0.0; TAPS]; TAPS];
        for block in samples.chunks(128) {
            for i in (0..TAPS).step_by(2) {
                let mut sums = [[0.0; PADDED]; 2];
                for terms in block {
                    for j in 0..PADDED {
                        sums[0][j] += terms[i] * terms[j];
                        sums[1][j] += terms[i + 1] * terms[j];
                    }
                }
                for (row, sums) in products[i..].iter_mut().zip(sums) {
                    row.iter_mut().zip(sums).for_each(|(product, sum)| *product += sum);
                }
            }
        }
        Self { products, weight, count: samples.len() }
    }

    /// L such that L·Lᵀ is the products, with the `noise` that coding will add to the pass's own
    /// nodes. The squared residuals of weights w are then |Lᵀ (−w, 1)|².
    fn factor(&self, pass: &Pass, noise: f64) -> [[f64; TAPS]; TAPS] {
        /// This part of the diagonal keeps the solve stable where neighbours depend on each other, as on a plane.
        const RELATIVE_RIDGE: f64 = 1e-13;
        /// This much for each sample keeps a pivot above 0 on level ground.
        const ABSOLUTE_RIDGE: f64 = 1e-6;
        let mut factor = self.products;
        let blur = |tap: usize| if tap < TAPS && pass.is_peer(tap) { noise * self.weight } else { 0.0 };
        for i in 0..TAPS {
            factor[i][i] += blur(i + 1) + RELATIVE_RIDGE * factor[i][i];
            for j in 0..=i {
                let rest = factor[i][j] + blur(0) - (0..j).map(|k| factor[i][k] * factor[j][k]).sum::<f64>();
                factor[i][j] = if i == j {
                    (rest.max(0.0) + ABSOLUTE_RIDGE * self.weight).sqrt()
                } else {
                    rest / factor[j][j]
                };
            }
        }
        factor
    }
}

/// The change of weights that saves most bits, its own counted, if any does.
pub(super) fn weights(level: &CodingLevel, pass: &Pass, tuning: &Tuning, step: f64) -> Option<WeightChange> {
    let stride =
        (pass.width * pass.height).div_ceil(if pass.kind == 0 { SCAN_SAMPLES } else { PASS_SAMPLES }).max(1);
    let moments = vectorized(
        #[inline(always)]
        || Moments::sample(level, pass, stride, &tuning.weights, step),
    );
    if moments.count < MIN_NODES {
        return None;
    }
    let factor = moments.factor(pass, (step * step - 1.0) / 12.0);
    // A residual well within the step is free already, however much smaller it is made.
    let floor = factor[FREE][FREE].powi(2) + step * step / 12.0 * moments.weight;
    // Rounds from the last weight to the first, each making up for the rounding of those after it.
    let round = |part: f64| {
        let (mut weights, mut parts, mut squares) = (tuning.weights, [0; FREE], floor);
        for i in (0..FREE).rev() {
            let residual = factor[FREE][i] - (i..FREE).map(|k| factor[k][i] * weights[k + 1]).sum::<f64>();
            if part > 0.0 {
                parts[i] = ((residual / factor[i][i]).clamp(-64.0, 64.0) / part).round() as i64;
            }
            weights[i + 1] += parts[i] as f64 * part;
            squares += (residual - factor[i][i] * parts[i] as f64 * part).powi(2);
        }
        (parts, 0.5 * (moments.count * stride) as f64 * squares.log2())
    };
    // What fitting the sample's accidents seems to save on the nodes outside it.
    let flattery = ((stride - 1) * FREE) as f64 * LOG2_E;
    let mut best = (None, round(0.0).1 - flattery);
    for fineness in 0..1 << FINENESS_BITS {
        let (parts, bits) = round(WeightChange::part(fineness));
        let change = WeightChange { fineness, parts };
        if bits + f64::from(change.bits()) < best.1 {
            best = (Some(change), bits + f64::from(change.bits()));
        }
    }
    best.0
}

/// The spacing of the nodes to which context weights are fitted. Odd, so that no column is favoured.
pub(super) fn context_weight_stride(pass: &Pass) -> usize {
    (pass.width * pass.height / CONTEXT_WEIGHT_SAMPLES) | 1
}

/// Context weights under which the sampled residuals are likeliest, if they save more bits than they take.
pub(super) fn context_weights(
    samples: &[([f32; CONTEXTS], f32)],
    stride: usize,
    tuning: &Tuning,
) -> Option<[u8; CONTEXTS]> {
    if samples.len() < MIN_NODES {
        return None;
    }
    let contexts: [Vec<f32>; CONTEXTS] =
        from_fn(|context| samples.iter().map(|sample| sample.0[context]).collect());
    let residuals: Vec<f32> = samples.iter().map(|sample| sample.1).collect();
    // A context weight of 0 could never grow.
    let mut context_weights = tuning.context_weights.map(|code| context_weight(code.max(9)));
    for _ in 0..CONTEXT_WEIGHT_ROUNDS {
        vectorized(
            #[inline(always)]
            || improve(&mut context_weights, &contexts, &residuals),
        );
    }
    let nearest = |wanted: f32| {
        let off = |code: &u8| (context_weight(*code) - wanted).abs();
        (0..1 << CONTEXT_WEIGHT_BITS).min_by(|a, b| off(a).total_cmp(&off(b))).unwrap_or(0)
    };
    let codes = context_weights.map(nearest);
    let [old, new] =
        [tuning.context_weights, codes].map(|codes| means(&codes.map(context_weight), &contexts));
    let saved = old.iter().zip(new).zip(residuals).map(|((old, new), residual)| {
        let fall = ((1.0 + old) / (1.0 + new)).ln();
        if residual > 0.0 { fall + residual * (fall + (new / old).ln()) } else { fall }
    });
    (f64::from(saved.sum::<f32>()) * stride as f64 * LOG2_E
        > f64::from(CONTEXTS as u32 * CONTEXT_WEIGHT_BITS))
    .then_some(codes)
}

#[inline(always)]
fn means(context_weights: &[f32; CONTEXTS], contexts: &[Vec<f32>; CONTEXTS]) -> Vec<f32> {
    /// The least expected residual that the coder tells apart.
    const LEAST: f32 = 1.0 / 256.0;
    let mut means = vec![LEAST; contexts[0].len()];
    for (context_weight, contexts) in context_weights.iter().zip(contexts) {
        for (mean, context) in means.iter_mut().zip(contexts) {
            *mean += context_weight * context;
        }
    }
    means
}

/// A geometric distribution of mean m gives a residual k the likelihood mᵏ / (1 + m)ᵏ⁺¹. This scales
/// each context weight by the ratio of the rising and the falling part of that likelihood's slope.
#[inline(always)]
fn improve(context_weights: &mut [f32; CONTEXTS], contexts: &[Vec<f32>; CONTEXTS], residuals: &[f32]) {
    let (mut rises, mut falls) = (residuals.to_vec(), means(context_weights, contexts));
    for (rise, fall) in rises.iter_mut().zip(&mut falls) {
        let (residual, mean) = (*rise, *fall);
        *fall = 1.0 / (1.0 + mean);
        // One wild residual must not inflate what is expected of all.
        *rise = *fall * residual.min(16.0 * mean + 1.0) / mean;
    }
    for (context_weight, contexts) in context_weights.iter_mut().zip(contexts) {
        let ratio = dot(&rises, contexts) / dot(&falls, contexts);
        // Going half as far again saves rounds. `max` also drops the NaN of a context that is always 0.
        *context_weight = (*context_weight * ratio * ratio.sqrt()).max(1e-6);
    }
}

/// Leaves out the few terms that do not fill a vector.
#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; 16];
    for (a, b) in a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum()
}

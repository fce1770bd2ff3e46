//! The encoder's choices: the order of coding, weights and trusts. Nothing here is part of the format.

use std::array::from_fn;
use std::f64::consts::LOG2_E;

use super::level::{Level, Pass, TAPS};
use super::predict::HINTS;
use super::tuning::{Change, FINENESS_BITS, Grain, TRUST_BITS, Tuning, trust};
use super::vectorized;

/// The weights that are free to choose, since all sum to one.
const FREE: usize = TAPS - 1;
const PADDED: usize = TAPS.next_multiple_of(8);
/// Nodes sampled for the weights of a scan, for those of another pass, and for trusts. Twice as many
/// would save under 0.2 % of the bytes.
const SCAN_SAMPLES: usize = 8000;
const PASS_SAMPLES: usize = 4000;
const TRUST_SAMPLES: usize = 2048;
const TRUST_ROUNDS: usize = 16;
/// Fewer nodes cannot pay for weights or trusts of their own.
const MIN_NODES: usize = 100;

/// The levels of a tile, finest first. One alone, a plain scan, is best where misses span several
/// steps. Where they do not, it would predict from little but rounding errors.
pub(super) fn grains(codes: &[f64], width: usize, slack: u64) -> Vec<Grain> {
    const MAX_LEVELS: u32 = 6;
    /// Ground rougher than this is scanned: at the finest level, and at any other.
    const SCANNED: [f64; 2] = [0.5, 0.3];
    /// On ground smoother than this, nearly all misses come from the rounding of the level above,
    /// so it pays to make its step finer: by this factor, and by the last in all.
    const REFINED: (f64, f64, f64) = (0.05, 1.15, 3.0);
    let widest = 2.0 * slack as f64 + 1.0;
    let (mut grains, mut step) = (Vec::new(), widest);
    for depth in 0..MAX_LEVELS {
        let ground = Ground::survey(codes, width, 1 << depth, widest);
        grains.push(Grain {
            slack: (step / 2.0) as u64,
            is_curved: ground.linear > 2.0 * ground.cubic + step / 8.0,
        });
        if ground.rough > SCANNED[usize::from(depth > 0)] {
            break;
        }
        if ground.rough < REFINED.0 {
            step = (step / REFINED.1).max(widest / REFINED.2);
        }
    }
    grains
}

/// How well nodes are predicted from two or four neighbours along a row or a column, flats left out.
struct Ground {
    /// The mean misses of the straight line and of the cubic.
    linear: f64,
    cubic: f64,
    /// The share of the cubic's misses that pass a quarter of the step; 1 if there is too little ground to tell.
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
                let miss = (9.0 * (b + c) - (a + d)).abs() / 16.0;
                (linear, cubic) = (linear + (b + c).abs() / 2.0, cubic + miss);
                (rough, count) = (rough + f64::from(miss > step / 4.0), count + 1.0);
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
    /// Of every `stride`-th node of a pass, which still hold their true codes.
    #[inline(always)]
    fn sample(level: &Level, pass: &Pass, stride: usize, weights: &[f64; TAPS], step: f64) -> Self {
        let (mut samples, mut weight) =
            (Vec::with_capacity(pass.width * pass.height / stride + pass.height), 0.0);
        for y in 0..pass.height {
            for index in pass.row(y).skip(y * 5 % stride).step_by(stride) {
                let first = level.codes[pass.neighbor(index, 0)];
                let (mut terms, mut miss) = ([0.0; PADDED], level.codes[index] - first);
                terms[FREE] = miss;
                for tap in 1..TAPS {
                    terms[tap - 1] = level.codes[pass.neighbor(index, tap)] - first;
                    miss -= weights[tap] * terms[tap - 1];
                }
                let spread: f64 = terms[..12].iter().map(|term| term.abs()).sum();
                // Holes and specks tell nothing, and on a flat any weights are right.
                if (spread + miss.abs()).is_normal() {
                    // A miss costs its logarithm, so rough ground must not drown the smooth.
                    let scale = 1.0 / (step + 0.03 * spread + 0.07 * miss.abs());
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
    /// nodes. The squared misses of weights w are then |Lᵀ (−w, 1)|².
    fn factor(&self, pass: &Pass, noise: f64) -> [[f64; TAPS]; TAPS] {
        /// Keeps the solve sound where neighbours depend on each other, as on a plane.
        const RIDGE: (f64, f64) = (1e-13, 1e-6);
        let mut factor = self.products;
        let blur = |tap: usize| if tap < TAPS && pass.is_peer(tap) { noise * self.weight } else { 0.0 };
        for i in 0..TAPS {
            factor[i][i] += blur(i + 1) + RIDGE.0 * factor[i][i];
            for j in 0..=i {
                let rest = factor[i][j] + blur(0) - (0..j).map(|k| factor[i][k] * factor[j][k]).sum::<f64>();
                factor[i][j] =
                    if i == j { (rest.max(0.0) + RIDGE.1 * self.weight).sqrt() } else { rest / factor[j][j] };
            }
        }
        factor
    }
}

/// The change of weights that saves most bits, its own counted, if any does.
pub(super) fn weights(level: &Level, pass: &Pass, tuning: &Tuning, step: f64) -> Option<Change> {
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
    // A miss well within the step is free already, however much smaller it is made.
    let floor = factor[FREE][FREE].powi(2) + step * step / 12.0 * moments.weight;
    // Rounds from the last weight to the first, each making up for the rounding of those after it.
    let round = |part: f64| {
        let (mut weights, mut parts, mut squares) = (tuning.weights, [0; FREE], floor);
        for i in (0..FREE).rev() {
            let miss = factor[FREE][i] - (i..FREE).map(|k| factor[k][i] * weights[k + 1]).sum::<f64>();
            if part > 0.0 {
                parts[i] = ((miss / factor[i][i]).clamp(-64.0, 64.0) / part).round() as i64;
            }
            weights[i + 1] += parts[i] as f64 * part;
            squares += (miss - factor[i][i] * parts[i] as f64 * part).powi(2);
        }
        (parts, 0.5 * (moments.count * stride) as f64 * squares.log2())
    };
    // What fitting the sample's accidents seems to save on the nodes outside it.
    let flattery = ((stride - 1) * FREE) as f64 * LOG2_E;
    let mut best = (None, round(0.0).1 - flattery);
    for fineness in 0..1 << FINENESS_BITS {
        let (parts, bits) = round(Change::part(fineness));
        let change = Change { fineness, parts };
        if bits + f64::from(change.bits()) < best.1 {
            best = (Some(change), bits + f64::from(change.bits()));
        }
    }
    best.0
}

/// The spacing of the nodes to which trusts are fitted. Odd, so that no column is favoured.
pub(super) fn trust_stride(pass: &Pass) -> usize {
    (pass.width * pass.height / TRUST_SAMPLES) | 1
}

/// Trusts under which the sampled misses are likeliest, if they save more bits than they take.
pub(super) fn trusts(samples: &[([f32; HINTS], f32)], stride: usize, tuning: &Tuning) -> Option<[u8; HINTS]> {
    if samples.len() < MIN_NODES {
        return None;
    }
    let hints: [Vec<f32>; HINTS] = from_fn(|hint| samples.iter().map(|sample| sample.0[hint]).collect());
    let misses: Vec<f32> = samples.iter().map(|sample| sample.1).collect();
    // A trust of 0 could never grow.
    let mut trusts = tuning.trusts.map(|code| trust(code.max(9)));
    for _ in 0..TRUST_ROUNDS {
        vectorized(
            #[inline(always)]
            || improve(&mut trusts, &hints, &misses),
        );
    }
    let nearest = |wanted: f32| {
        let off = |code: &u8| (trust(*code) - wanted).abs();
        (0..1 << TRUST_BITS).min_by(|a, b| off(a).total_cmp(&off(b))).unwrap_or(0)
    };
    let codes = trusts.map(nearest);
    let [old, new] = [tuning.trusts, codes].map(|codes| means(&codes.map(trust), &hints));
    let saved = old.iter().zip(new).zip(misses).map(|((old, new), miss)| {
        let fall = ((1.0 + old) / (1.0 + new)).ln();
        if miss > 0.0 { fall + miss * (fall + (new / old).ln()) } else { fall }
    });
    (f64::from(saved.sum::<f32>()) * stride as f64 * LOG2_E > f64::from(HINTS as u32 * TRUST_BITS))
        .then_some(codes)
}

#[inline(always)]
fn means(trusts: &[f32; HINTS], hints: &[Vec<f32>; HINTS]) -> Vec<f32> {
    /// The least expected miss that the coder tells apart.
    const LEAST: f32 = 1.0 / 256.0;
    let mut means = vec![LEAST; hints[0].len()];
    for (trust, hints) in trusts.iter().zip(hints) {
        for (mean, hint) in means.iter_mut().zip(hints) {
            *mean += trust * hint;
        }
    }
    means
}

/// A geometric distribution of mean m gives a miss k the likelihood mᵏ / (1 + m)ᵏ⁺¹. This scales
/// each trust by the ratio of the rising and the falling part of that likelihood's slope.
#[inline(always)]
fn improve(trusts: &mut [f32; HINTS], hints: &[Vec<f32>; HINTS], misses: &[f32]) {
    let (mut rises, mut falls) = (misses.to_vec(), means(trusts, hints));
    for (rise, fall) in rises.iter_mut().zip(&mut falls) {
        let (miss, mean) = (*rise, *fall);
        *fall = 1.0 / (1.0 + mean);
        // One wild miss must not inflate what is expected of all.
        *rise = *fall * miss.min(16.0 * mean + 1.0) / mean;
    }
    for (trust, hints) in trusts.iter_mut().zip(hints) {
        let ratio = dot(&rises, hints) / dot(&falls, hints);
        // Going half as far again saves rounds. `max` also drops the NaN of a hint that is always 0.
        *trust = (*trust * ratio * ratio.sqrt()).max(1e-6);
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

//! Cholesky's factorisation of several small matrices at once, one in each lane of a vector.

use pulp::Simd;

use crate::surface::lanes::Lanes;

/// Rows and columns are taken this many at a time, and so come in multiples of it.
pub(super) const STRIDE: usize = 4;

/// Replaces the lower triangle of the first `size` rows by L, where the matrix is L·Lᵀ, and each
/// further row r by L⁻¹r. Rows are `size` long. `inverses` holds at first the least pivot that each
/// row must have, and then 1/Lᵢᵢ: or 0 for a row that fell short, which is thereby left out.
#[inline(always)]
pub(super) fn factorise<S: Simd>(simd: S, matrix: &mut [S::f64s], size: usize, inverses: &mut [S::f64s]) {
    let zero = Lanes::splat(simd, 0.0);
    for top in (0..matrix.len() / size).step_by(STRIDE) {
        for left in (0..size.min(top + STRIDE)).step_by(STRIDE) {
            let mut block = products(simd, starts(matrix, size, top, left), starts(matrix, size, left, left));
            for (i, row) in block.iter_mut().enumerate() {
                for (entry, &given) in row.iter_mut().zip(&matrix[(top + i) * size + left..][..STRIDE]) {
                    *entry = Lanes(simd, given) - *entry;
                }
            }
            for j in 0..STRIDE {
                let mut above = [zero; STRIDE];
                for (k, entry) in above.iter_mut().enumerate().take(j) {
                    *entry = if top == left {
                        block[j][k]
                    } else {
                        Lanes(simd, matrix[(left + j) * size + left + k])
                    };
                }
                for row in &mut block {
                    for k in 0..j {
                        row[j] = row[j].less(row[k], above[k]);
                    }
                }
                if top == left {
                    let inverse = Lanes::splat(simd, 1.0) / block[j][j].at_least(f64::MIN_POSITIVE).sqrt();
                    inverses[left + j] =
                        block[j][j].if_above(Lanes(simd, inverses[left + j]), inverse, zero).1;
                }
                for (i, row) in block.iter_mut().enumerate() {
                    row[j] = if top + i < left + j { zero } else { row[j] * Lanes(simd, inverses[left + j]) };
                    matrix[(top + i) * size + left + j] = row[j].1;
                }
            }
        }
    }
}

/// The first `length` entries of the rows from `first`.
#[inline(always)]
fn starts<T>(matrix: &[T], size: usize, first: usize, length: usize) -> [&[T]; STRIDE] {
    let rows = &matrix[first * size..];
    [&rows[..length], &rows[size..][..length], &rows[2 * size..][..length], &rows[3 * size..][..length]]
}

/// Each row's dot product with each column. This is most of the work, and is spelt out so that the
/// sums stay in registers.
#[inline(always)]
fn products<S: Simd>(
    simd: S,
    rows: [&[S::f64s]; STRIDE],
    columns: [&[S::f64s]; STRIDE],
) -> [[Lanes<S>; STRIDE]; STRIDE] {
    #[inline(always)]
    fn add<S: Simd>(
        [a, b, c, d]: [Lanes<S>; STRIDE],
        x: Lanes<S>,
        [p, q, r, s]: [Lanes<S>; STRIDE],
    ) -> [Lanes<S>; STRIDE] {
        [x.mul_add(p, a), x.mul_add(q, b), x.mul_add(r, c), x.mul_add(s, d)]
    }
    #[inline(always)]
    fn entries<S: Simd>(simd: S, [a, b, c, d]: [&[S::f64s]; STRIDE], k: usize) -> [Lanes<S>; STRIDE] {
        [Lanes(simd, a[k]), Lanes(simd, b[k]), Lanes(simd, c[k]), Lanes(simd, d[k])]
    }
    let [mut a, mut b, mut c, mut d] = [[Lanes::splat(simd, 0.0); STRIDE]; STRIDE];
    for k in 0..rows[0].len() {
        let ([p, q, r, s], across) = (entries(simd, rows, k), entries(simd, columns, k));
        (a, b, c, d) = (add(a, p, across), add(b, q, across), add(c, r, across), add(d, s, across));
    }
    [a, b, c, d]
}

#[inline(always)]
pub(super) fn dot<S: Simd>(simd: S, a: &[S::f64s], b: &[S::f64s]) -> Lanes<S> {
    let mut sum = Lanes::splat(simd, 0.0);
    for (&a, &b) in a.iter().zip(b) {
        sum = Lanes(simd, a).mul_add(Lanes(simd, b), sum);
    }
    sum
}

/// `row` −= `factor` · `other`.
#[inline(always)]
pub(super) fn subtract<S: Simd>(row: &mut [S::f64s], factor: Lanes<S>, other: &[S::f64s]) {
    for (entry, &other) in row.iter_mut().zip(other) {
        *entry = Lanes(factor.0, *entry).less(factor, Lanes(factor.0, other)).1;
    }
}

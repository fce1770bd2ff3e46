//! Sparse Cholesky for finite elements: nested dissection, with a dense front at each cut.
//!
//! The elements are halved again and again by their positions. An unknown is eliminated in the least part
//! that holds all its elements (George, 1973; Duff and Reid, 1983). The way back down can also find the
//! diagonal of the inverse, by Takahashi's equations. That gives leave-one-out residuals, and is why a
//! general sparse solver does not serve. The dense kernels are faer's.

use std::sync::atomic::{AtomicU64, Ordering};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::surface::mesh::{Xy, dot};

/// The unknowns of one element.
pub(super) const ELEMENT: usize = 6;

/// A part with no more elements than this is one front.
const LEAF_ELEMENTS: usize = 16;
/// The halves of a part with more elements than this are worked on side by side.
const PARALLEL_ELEMENTS: usize = 512;
/// A front with more unknowns than this is worked on by all threads.
const PARALLEL_FRONT: usize = 512;
/// With more elements than this, small parts are factorised again on the way down and not kept. That more
/// than halves the memory.
const LARGE_SYSTEM: usize = 150_000;
const UNKEPT_ELEMENTS: usize = 2048;
/// The matrix is scaled to a unit diagonal, so a pivot below this is rounding, and is raised to it.
const LEAST_PIVOT: f64 = 1e-14;

/// A symmetric positive definite system: a sum of element matrices and a diagonal.
pub(super) struct ElementSystem<'a> {
    pub element: &'a (dyn Fn(usize) -> [[f64; ELEMENT]; ELEMENT] + Sync),
    pub diagonal: &'a [f64],
    pub right: &'a [f64],
    /// For each unknown, one over the root of the whole matrix's diagonal.
    pub scales: &'a [f64],
}

pub(super) struct Solution {
    pub unknowns: Vec<f64>,
    /// The diagonal of the matrix's inverse, if it was asked for.
    pub inverse_diagonal: Vec<f64>,
}

/// One part of the dissection. It depends on the mesh alone, and serves any number of systems.
pub(super) struct Front {
    /// Those that are eliminated here come first, and then those that other parts share.
    unknowns: Vec<u32>,
    pivots: usize,
    /// The number of elements in the part.
    size: usize,
    /// A leaf's elements, each with the places of its unknowns in this front.
    elements: Vec<(u32, [u8; ELEMENT])>,
    /// The two halves, each with the places of its shared unknowns in this front.
    halves: Vec<(Front, Vec<u32>)>,
}

/// A front's columns of the factor, above one row that holds the right side after forward substitution.
struct FrontFactor {
    columns: Vec<f64>,
    halves: Vec<Option<FrontFactor>>,
}

struct Sweep<'a> {
    system: &'a ElementSystem<'a>,
    /// The bits of each unknown and of its entry in the inverse. Only one front writes each.
    found: Vec<[AtomicU64; 2]>,
    progress: &'a Progress,
}

impl Front {
    pub fn dissect(
        elements: &[[u32; ELEMENT]],
        outlines: impl Iterator<Item = [Xy; 3]>,
        unknowns: usize,
    ) -> Self {
        let mut uses = vec![0; unknowns];
        elements.as_flattened().iter().for_each(|&unknown| uses[unknown as usize] += 1);
        Self::of_part(&mut outlines.zip(0..).collect::<Vec<_>>(), elements, &uses).0
    }

    /// Also returns the shared unknowns in rising order, each with the number of its elements in the part.
    fn of_part(
        part: &mut [([Xy; 3], u32)],
        elements: &[[u32; ELEMENT]],
        uses: &[u32],
    ) -> (Self, Vec<(u32, u32)>) {
        let (size, mut halves, mut counts) = (part.len(), Vec::new(), Vec::new());
        let is_leaf = size <= LEAF_ELEMENTS;
        if is_leaf {
            counts.extend(part.iter().flat_map(|item| elements[item.1 as usize].map(|unknown| (unknown, 1))));
        } else {
            halve(part);
            let (first, second) = part.split_at_mut(size / 2);
            let both =
                join(size, || Self::of_part(first, elements, uses), || Self::of_part(second, elements, uses));
            for (half, shared) in both {
                halves.push(half);
                counts.extend(shared);
            }
        }
        counts.sort();
        let sums = counts.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|it| it.1).sum()));
        let (own, shared): (Vec<(u32, u32)>, Vec<_>) =
            sums.partition(|&(unknown, count)| count == uses[unknown as usize]);
        let (pivots, unknowns) = (own.len(), own.iter().chain(&shared).map(|it| it.0).collect::<Vec<_>>());
        let place = |unknown: &u32| {
            let among_shared = |_| pivots + unknowns[pivots..].partition_point(|other| other < unknown);
            unknowns[..pivots].binary_search(unknown).unwrap_or_else(among_shared)
        };
        let placed =
            |&(_, element): &([Xy; 3], u32)| (element, elements[element as usize].map(|it| place(&it) as u8));
        let elements = if is_leaf { part.iter().map(placed).collect() } else { Vec::new() };
        let with_places = |half: Self| {
            let places = half.unknowns[half.pivots..].iter().map(|it| place(it) as u32).collect();
            (half, places)
        };
        let halves = halves.into_iter().map(with_places).collect();
        (Self { unknowns, pivots, size, elements, halves }, shared)
    }

    pub fn solve(&self, system: &ElementSystem, with_inverse: bool, progress: &Progress) -> Result<Solution> {
        let sweep =
            Sweep { system, found: system.right.iter().map(|_| Default::default()).collect(), progress };
        let (factor, _) =
            self.eliminate(&sweep, if self.size > LARGE_SYSTEM { UNKEPT_ELEMENTS } else { 0 })?;
        self.substitute(factor, &[], with_inverse.then(Vec::new), &sweep)?;
        let scaled = |k: usize| {
            let bits = sweep.found.iter().map(|found| f64::from_bits(found[k].load(Ordering::Relaxed)));
            bits.zip(system.scales).map(|(found, scale)| found * scale.powi(1 + k as i32)).collect()
        };
        Ok(Solution {
            unknowns: scaled(0),
            inverse_diagonal: if with_inverse { scaled(1) } else { Vec::new() },
        })
    }

    fn threads(&self) -> Par {
        if self.unknowns.len() > PARALLEL_FRONT { faer::get_global_parallelism() } else { Par::Seq }
    }

    /// Returns the part's factors, unless it has at most `unkept` elements. Also returns the lower triangle
    /// of its Schur complement, with the right side as one more row.
    fn eliminate(&self, sweep: &Sweep, unkept: usize) -> Result<(Option<FrontFactor>, Vec<f64>)> {
        sweep.progress.check()?;
        let (count, pivots, system) = (self.unknowns.len(), self.pivots, sweep.system);
        let mut factors = Vec::new();
        let done = match &self.halves[..] {
            [a, b] => {
                join(self.size, || a.0.eliminate(sweep, unkept), || b.0.eliminate(sweep, unkept)).into()
            }
            _ => Vec::new(),
        };
        let rows = count + 1;
        let mut front = vec![0.0; rows * rows];
        for (half, (_, places)) in done.into_iter().zip(&self.halves) {
            let (factor, update) = half?;
            factors.push(factor);
            for (column, &j) in places.iter().enumerate() {
                let (entries, j) = (&update[column * (places.len() + 1)..], j as usize);
                for (&i, entry) in places[column..].iter().zip(&entries[column..]) {
                    front[(i as usize).min(j) * rows + (i as usize).max(j)] += entry;
                }
                front[j * rows + count] += entries[places.len()];
            }
        }
        for &(element, places) in &self.elements {
            let (matrix, places) = ((system.element)(element as usize), places.map(usize::from));
            let scales = places.map(|place| system.scales[self.unknowns[place] as usize]);
            for a in 0..ELEMENT {
                for b in (0..ELEMENT).filter(|&b| places[b] >= places[a]) {
                    front[places[a] * rows + places[b]] += matrix[a][b] * scales[a] * scales[b];
                }
            }
        }
        for (place, &unknown) in self.unknowns[..pivots].iter().enumerate() {
            let scale = system.scales[unknown as usize];
            front[place * rows + place] += system.diagonal[unknown as usize] * scale * scale;
            front[place * rows + count] += system.right[unknown as usize] * scale;
        }

        let (mut own, _, mut coupling, mut rest) =
            MatMut::from_column_major_slice_mut(&mut front, rows, rows).split_at_mut(pivots, pivots);
        let threads = self.threads();
        let floor = LltRegularization {
            dynamic_regularization_delta: LEAST_PIVOT,
            dynamic_regularization_epsilon: LEAST_PIVOT,
        };
        let mut scratch =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(pivots, threads, Default::default()));
        cholesky_in_place(own.rb_mut(), floor, threads, MemStack::new(&mut scratch), Default::default())
            .map_err(|_| Error::unusable("the mesh's equations are singular: use `triangles`"))?;
        solve_lower_triangular_in_place(own.rb(), coupling.rb_mut().transpose_mut(), threads);
        let (whole, lower) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
        let coupling = coupling.rb();
        triangular::matmul(
            rest.rb_mut(),
            lower,
            Accum::Add,
            coupling,
            whole,
            coupling.transpose(),
            whole,
            -1.0,
            threads,
        );
        let mut update = Vec::with_capacity((rows - pivots).pow(2));
        front.chunks(rows).skip(pivots).for_each(|column| update.extend_from_slice(&column[pivots..]));
        let factor = (self.size > unkept)
            .then(|| FrontFactor { columns: front[..pivots * rows].to_vec(), halves: factors });
        Ok((factor, update))
    }

    /// Finds the part's own unknowns from the `shared` ones, and the same for their block of the inverse.
    fn substitute(
        &self,
        factor: Option<FrontFactor>,
        shared: &[f64],
        inverse: Option<Vec<f64>>,
        sweep: &Sweep,
    ) -> Result<()> {
        sweep.progress.check()?;
        let factor = if factor.is_some() { factor } else { self.eliminate(sweep, 0)?.0 };
        let Some(FrontFactor { columns, mut halves }) = factor else { return Ok(()) };
        let (count, pivots) = (self.unknowns.len(), self.pivots);
        let mut unknowns = [&vec![0.0; pivots], shared].concat();
        for (pivot, column) in columns.chunks(count + 1).enumerate().rev() {
            let known: f64 = column[pivot + 1..].iter().zip(&unknowns[pivot + 1..]).map(|(l, x)| l * x).sum();
            unknowns[pivot] = (column[count] - known) / column[pivot];
        }
        let inverse = inverse
            .map(|shared| self.invert(MatRef::from_column_major_slice(&columns, count + 1, pivots), shared));
        drop(columns);
        for (place, &unknown) in self.unknowns[..pivots].iter().enumerate() {
            let found =
                [unknowns[place], inverse.as_ref().map_or(0.0, |inverse| inverse[place * count + place])];
            (0..2)
                .for_each(|k| sweep.found[unknown as usize][k].store(found[k].to_bits(), Ordering::Relaxed));
        }
        let [first, second] = &self.halves[..] else { return Ok(()) };
        let [a, b] = [first, second].map(|(_, places)| {
            let block = inverse.as_ref().map(|inverse| {
                let mut block = Vec::with_capacity(places.len().pow(2));
                for column in places.iter().map(|&column| &inverse[column as usize * count..]) {
                    block.extend(places.iter().map(|&row| column[row as usize]));
                }
                block
            });
            (places.iter().map(|&place| unknowns[place as usize]).collect::<Vec<_>>(), block)
        });
        drop(inverse);
        let (later, earlier) = (halves.pop().flatten(), halves.pop().flatten());
        let done = join(
            self.size,
            || first.0.substitute(earlier, &a.0, a.1, sweep),
            || second.0.substitute(later, &b.0, b.1, sweep),
        );
        done.into_iter().collect()
    }

    /// Extends the inverse Σ from the shared unknowns s to the pivots p: with W = L_sp L_pp⁻¹,
    /// Σ_sp = −Σ_ss W and Σ_pp = L_pp⁻ᵀ L_pp⁻¹ − Wᵀ Σ_sp.
    fn invert(&self, columns: MatRef<f64>, shared: Vec<f64>) -> Vec<f64> {
        let (count, pivots, threads) = (self.unknowns.len(), self.pivots, self.threads());
        let own = columns.subrows(0, pivots);
        // One solve gives L_pp⁻ᵀ and Wᵀ side by side.
        let (mut solved, mut inverse) = (vec![0.0; pivots * count], vec![0.0; count * count]);
        (0..pivots).for_each(|k| solved[k * pivots + k] = 1.0);
        let (mut solved, others) =
            (MatMut::from_column_major_slice_mut(&mut solved, pivots, count), count - pivots);
        solved.rb_mut().subcols_mut(pivots, others).copy_from(columns.subrows(pivots, others).transpose());
        solve_upper_triangular_in_place(own.transpose(), solved.rb_mut(), threads);
        let (root, weights) = solved.rb().split_at_col(pivots);
        for (column, known) in inverse.chunks_mut(count.max(1)).skip(pivots).zip(shared.chunks(others.max(1)))
        {
            column[pivots..].copy_from_slice(known);
        }
        let (mut pp, mut ps, mut sp, ss) =
            MatMut::from_column_major_slice_mut(&mut inverse, count, count).split_at_mut(pivots, pivots);
        matmul(sp.rb_mut(), Accum::Replace, ss.rb(), weights.transpose(), -1.0, threads);
        matmul(pp.rb_mut(), Accum::Replace, root, root.transpose(), 1.0, threads);
        matmul(pp.rb_mut(), Accum::Add, weights, sp.rb(), -1.0, threads);
        ps.copy_from(sp.rb().transpose());
        inverse
    }
}

/// Sorts the elements into two halves, by the straight cut that crosses the fewest. A cut along a line on which
/// the mesh is fine would make a front of thousands.
fn halve(part: &mut [([Xy; 3], u32)]) {
    const DIRECTIONS: [Xy; 4] = [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0]];
    /// The median is estimated from this many elements.
    const SAMPLE: usize = 255;
    let middle =
        |outline: &[Xy; 3], way: Xy| dot(outline[0], way) + dot(outline[1], way) + dot(outline[2], way);
    let crossed = |way: &&Xy| {
        let mut sample: Vec<f64> =
            part.iter().step_by(part.len().div_ceil(SAMPLE)).map(|item| middle(&item.0, **way)).collect();
        let rank = sample.len() / 2;
        let cut = *sample.select_nth_unstable_by(rank, f64::total_cmp).1 / 3.0;
        part.iter()
            .filter(|item| item.0.iter().filter(|&&corner| dot(corner, **way) < cut).count() % 3 != 0)
            .count()
    };
    let way = *DIRECTIONS.iter().min_by_key(crossed).unwrap_or(&DIRECTIONS[0]);
    part.select_nth_unstable_by(part.len() / 2, |a, b| middle(&a.0, way).total_cmp(&middle(&b.0, way)));
}

fn join<T: Send>(elements: usize, a: impl FnOnce() -> T + Send, b: impl FnOnce() -> T + Send) -> [T; 2] {
    if elements > PARALLEL_ELEMENTS { rayon::join(a, b).into() } else { [a(), b()] }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn the_solution_and_the_inverse_agree_with_a_dense_solve() {
        let (mut random, count) = (fastrand::Rng::with_seed(3), 150);
        let elements: Vec<[u32; ELEMENT]> =
            (0..count as u32 - 12).map(|k| [0, 3, 1, 7, 12, 9].map(|step| k + step)).collect();
        let vectors: Vec<[f64; ELEMENT]> =
            elements.iter().map(|_| [0; ELEMENT].map(|_| random.f64() - 0.5)).collect();
        let element = |index: usize| vectors[index].map(|a| vectors[index].map(|b| a * b));
        let [diagonal, right] = [0; 2].map(|_| (0..count).map(|_| 0.01 + random.f64()).collect::<Vec<_>>());
        let mut dense = DMatrix::from_diagonal(&DVector::from_vec(diagonal.clone()));
        for (index, unknowns) in elements.iter().enumerate() {
            for (a, b) in (0..ELEMENT * ELEMENT).map(|k| (k / ELEMENT, k % ELEMENT)) {
                dense[(unknowns[a] as usize, unknowns[b] as usize)] += element(index)[a][b];
            }
        }
        let scales: Vec<f64> = (0..count).map(|k| dense[(k, k)].sqrt().recip()).collect();
        let front = Front::dissect(
            &elements,
            (0..elements.len()).map(|k| [0.0, 7.0, 12.0].map(|step| [k as f64 + step, 40.0 * random.f64()])),
            count,
        );
        let system = ElementSystem { element: &element, diagonal: &diagonal, right: &right, scales: &scales };
        let found = front.solve(&system, true, &Progress::default()).unwrap();
        let inverse = dense.try_inverse().unwrap();
        let expected = &inverse * DVector::from_vec(right.clone());
        for k in 0..count {
            assert!((found.unknowns[k] - expected[k]).abs() < 1e-10);
            assert!((found.inverse_diagonal[k] - inverse[(k, k)]).abs() < 1e-10);
        }
    }
}

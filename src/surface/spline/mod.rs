//! Surface splines in their exact form: S(x) = Σ αᵢ φ(|x − xᵢ|) + p(x), as one or as blended patches.

pub(crate) mod gaps;
pub(crate) mod kernel;
pub(crate) mod patches;
pub(crate) mod pyramid;

use gaps::GapSurface;
use kernel::Kernel;
use patches::{Patch, Patches};
use serde::{Deserialize, Serialize};

use super::real::Real;
use super::{Formula, MAX_DIMENSIONS, squared_distance};

/// Order 4 has cubics, and in one dimension the power 7.
pub(crate) const MAX_DEGREE: u8 = 3;
const MAX_POWER: f64 = 7.0;

#[derive(Serialize, Deserialize)]
pub(crate) struct Spline {
    pub dimensions: usize,
    pub degree: u8,
    /// One point after another.
    pub coords: Vec<f64>,
    pub parts: Parts,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Parts {
    /// One spline about a centre, on all the points.
    Whole(Vec<f64>, Piece),
    Patches(Patches),
    /// In two dimensions.
    PatchesAndGaps(Patches, GapSurface),
}

/// A spline in coordinates of its own, in which its points lie within a distance of 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Piece {
    pub power: f64,
    pub stretch: Stretch,
    pub weights: Vec<f64>,
    /// Of the terms that [`monomials`] lists.
    pub polynomial: Vec<f64>,
}

/// From an offset to a piece's own coordinates: a factor on every axis, and in the plane a
/// symmetric shear [[1 + a, b], [b, 1 − a]] as well.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Stretch {
    pub factor: f64,
    pub shear: [f64; 2],
}

impl Stretch {
    pub const NONE: Self = Self { factor: 1.0, shear: [0.0; 2] };

    /// Returns the inverse of a stretch that keeps areas.
    pub fn undone(self) -> Self {
        Self { shear: self.shear.map(|part| -part), ..self }
    }

    #[inline(always)]
    pub fn in_plane<T: Real>(self, x: T, y: T) -> [T; 2] {
        let [a, b] = self.shear;
        [(x * (1.0 + a) + y * b) * self.factor, (x * b + y * (1.0 - a)) * self.factor]
    }

    /// A place in the coordinates of a piece about `centre`.
    #[inline(always)]
    pub fn offset<T: Real>(self, place: &[T], centre: &[f64]) -> [T; MAX_DIMENSIONS] {
        let mut own = [T::constant(0.0); MAX_DIMENSIONS];
        if let [x, y] = *place {
            own[..2].copy_from_slice(&self.in_plane(x - centre[0], y - centre[1]));
        } else {
            (0..place.len()).for_each(|axis| own[axis] = (place[axis] - centre[axis]) * self.factor);
        }
        own
    }

    /// The squared distance from a place to a point, in the piece's coordinates.
    #[inline(always)]
    fn squared<T: Real>(self, place: &[T], point: &[f64]) -> T {
        if let (&[x, y], &[px, py]) = (place, point) {
            let [u, v] = self.in_plane(x - px, y - py);
            return u * u + v * v;
        }
        squared_distance(place, point) * (self.factor * self.factor)
    }
}

/// The monomials of a total degree up to `degree`: 1, then each axis, then each product of two, …
pub(crate) fn monomials<T: Real>(place: &[T], degree: u8) -> Vec<T> {
    // A term is multiplied only by its last axis and those after it, so that none comes twice.
    let (mut terms, mut from) = (vec![(T::constant(1.0), 0)], 0);
    for _ in 0..degree {
        let to = terms.len();
        for index in from..to {
            let (term, first) = terms[index];
            terms.extend((first..place.len()).map(|axis| (term * place[axis], axis)));
        }
        from = to;
    }
    terms.into_iter().map(|(term, _)| term).collect()
}

impl Piece {
    fn coefficients(&self) -> u64 {
        (self.weights.len() + self.polynomial.len()) as u64
    }

    /// The polynomial at a place, for a piece about `centre`.
    pub fn trend<T: Real>(&self, degree: u8, centre: &[f64], place: &[T]) -> T {
        let own = self.stretch.offset(place, centre);
        let weigh = |terms: &[T]| {
            let rest = terms.iter().zip(&self.polynomial[1..]);
            rest.fold(T::constant(self.polynomial[0]), |sum, (&term, &factor)| sum + term * factor)
        };
        if degree <= 1 { weigh(&own) } else { weigh(&monomials(&own[..place.len()], degree)[1..]) }
    }

    /// Σ αᵢ φ at a place. `point` gives the index in `coords` of the piece's i-th point.
    #[inline(always)]
    pub fn radial(&self, coords: &[f64], place: &[f64], point: impl Fn(usize) -> usize) -> f64 {
        let (kernel, stretch, axes) = (Kernel::new(self.power), self.stretch, place.len());
        if let [x, y] = *place {
            let points = coords.as_chunks::<2>().0;
            return kernel.sum(&self.weights, |i| stretch.squared(&[x, y], &points[point(i)]));
        }
        kernel.sum(&self.weights, |i| stretch.squared(place, &coords[point(i) * axes..][..axes]))
    }
}

impl Spline {
    #[inline(always)]
    fn point(&self, index: usize) -> &[f64] {
        &self.coords[index * self.dimensions..][..self.dimensions]
    }

    /// `point` gives the index of the piece's i-th point.
    fn piece_at<T: Real>(
        &self,
        piece: &Piece,
        centre: &[f64],
        place: &[T],
        point: impl Fn(usize) -> usize,
    ) -> T {
        let kernel = Kernel::new(piece.power);
        let term = |i: usize| kernel.at(piece.stretch.squared(place, self.point(point(i))));
        let radial =
            piece.weights.iter().enumerate().fold(T::constant(0.0), |sum, (i, &w)| sum + term(i) * w);
        radial + piece.trend(self.degree, centre, place)
    }

    #[inline(always)]
    fn piece_value(
        &self,
        piece: &Piece,
        centre: &[f64],
        place: &[f64],
        point: impl Fn(usize) -> usize,
    ) -> f64 {
        let radial = piece.radial(&self.coords, place, point);
        radial + piece.trend(self.degree, centre, place)
    }

    /// Blends the patches, each of which `own` evaluates about its centre, and the gap surface.
    fn blend<T: Real>(
        &self,
        patches: &Patches,
        gaps: Option<&GapSurface>,
        place: &[T],
        own: impl Fn(&Patch, &[f64]) -> T,
    ) -> T {
        let in_gap = std::cell::OnceCell::new();
        patches.blend(place, |level, index, centre| {
            let patch = &patches.levels[level][index];
            let Some(gaps) = gaps.filter(|gaps| gaps.spacings[level][index] > 0.0) else {
                return own(patch, centre);
            };
            let unit = gaps.spacings[level][index].powi(-2);
            let nearness =
                |&point: &u32| gaps::nearness(squared_distance(place, self.point(point as usize)) * unit);
            let share = gaps::share_by_nearness(
                patch.points.iter().map(nearness).fold(T::constant(0.0), |a, b| a + b),
            );
            let far = || {
                let trend = gaps.trend.iter().map(|(centre, piece)| piece.trend(self.degree, centre, place));
                trend.fold(gaps.pyramid.at(place[0], place[1]), |sum, trend| sum + trend)
            };
            match share.value() {
                1.0.. => own(patch, centre),
                0.0 => *in_gap.get_or_init(far),
                _ => {
                    let far = *in_gap.get_or_init(far);
                    far + (own(patch, centre) - far) * share
                }
            }
        })
    }
}

impl Formula for Spline {
    fn at<T: Real>(&self, place: &[T]) -> T {
        let own = |patch: &Patch, centre: &[f64]| {
            self.piece_at(&patch.piece, centre, place, |i| patch.points[i] as usize)
        };
        match &self.parts {
            Parts::Whole(centre, piece) => self.piece_at(piece, centre, place, |i| i),
            Parts::Patches(patches) => self.blend(patches, None, place, own),
            Parts::PatchesAndGaps(patches, gaps) => self.blend(patches, Some(gaps), place, own),
        }
    }

    fn value_at(&self, place: &[f64]) -> f64 {
        let own = |patch: &Patch, centre: &[f64]| {
            self.piece_value(&patch.piece, centre, place, |i| patch.points[i] as usize)
        };
        match &self.parts {
            Parts::Whole(centre, piece) => self.piece_value(piece, centre, place, |i| i),
            Parts::Patches(patches) => self.blend(patches, None, place, own),
            Parts::PatchesAndGaps(patches, gaps) => self.blend(patches, Some(gaps), place, own),
        }
    }

    fn terms(&self) -> u64 {
        match &self.parts {
            Parts::Whole(_, piece) => piece.coefficients(),
            Parts::Patches(patches) | Parts::PatchesAndGaps(patches, _) => {
                (patches.coefficients() / patches.all().count().max(1) as u64) << self.dimensions
            }
        }
    }

    fn coefficients(&self) -> u64 {
        match &self.parts {
            Parts::Whole(_, piece) => piece.coefficients(),
            Parts::Patches(patches) => patches.coefficients(),
            Parts::PatchesAndGaps(patches, gaps) => patches.coefficients() + gaps.pyramid.coefficients(),
        }
    }

    fn is_valid(&self, dimensions: usize) -> bool {
        let count = self.coords.len() / dimensions;
        let fits = |piece: &Piece, points: usize| {
            piece.weights.len() == points
                && !piece.polynomial.is_empty()
                && (0.0..=MAX_POWER).contains(&piece.power)
        };
        let are_valid = |patches: &Patches| {
            let held = |points: &[u32]| points.iter().all(|&point| (point as usize) < count);
            patches.is_valid(dimensions)
                && patches.all().all(|patch| fits(&patch.piece, patch.points.len()) && held(&patch.points))
        };
        self.dimensions == dimensions
            && self.degree <= MAX_DEGREE
            && match &self.parts {
                Parts::Whole(centre, piece) => centre.len() == dimensions && fits(piece, count),
                Parts::Patches(patches) => are_valid(patches),
                Parts::PatchesAndGaps(patches, gaps) => {
                    dimensions == 2
                        && are_valid(patches)
                        && gaps.pyramid.is_valid()
                        && gaps.trend.iter().all(|(centre, piece)| centre.len() == 2 && fits(piece, 0))
                        && gaps.spacings.iter().map(Vec::len).eq(patches.levels.iter().map(Vec::len))
                }
            }
    }
}

//! The data that a method is given, in the model's frame.

use crate::surface::MAX_DIMENSIONS;

/// What is known of the data before it is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub dimensions: usize,
    pub count: u64,
    pub is_raster: bool,
}

pub(crate) enum Input {
    Points(Samples),
    Grid(Grid),
}

impl Input {
    /// The data as points; a grid's nodes that hold a value.
    pub fn samples(&self) -> std::borrow::Cow<'_, Samples> {
        match self {
            Self::Points(samples) => std::borrow::Cow::Borrowed(samples),
            Self::Grid(grid) => std::borrow::Cow::Owned(grid.samples()),
        }
    }
}

/// At least one point, all finite, in an order that does not depend on the file's. A position may
/// be repeated.
#[derive(Clone, Debug, Default)]
pub(crate) struct Samples {
    pub dimensions: usize,
    /// One point after another.
    pub coords: Vec<f64>,
    /// A value a point, for each field.
    pub fields: Vec<Vec<f64>>,
    /// σ² of each point, for all these fields; `None` is 1 throughout.
    pub variances: Option<Vec<f64>>,
}

impl Samples {
    pub fn len(&self) -> usize {
        self.coords.len() / self.dimensions
    }

    #[inline(always)]
    pub fn point(&self, index: usize) -> &[f64] {
        &self.coords[index * self.dimensions..][..self.dimensions]
    }

    #[inline(always)]
    pub fn variance(&self, index: usize) -> f64 {
        self.variances.as_ref().map_or(1.0, |variances| variances[index])
    }

    /// All minima, then all maxima.
    pub fn bounds(&self) -> Vec<f64> {
        bounds(self.dimensions, &self.coords)
    }

    /// The points at `indices`, in that order.
    pub fn select(&self, indices: &[u32]) -> Self {
        let pick = |column: &Vec<f64>| indices.iter().map(|&i| column[i as usize]).collect();
        let coords = || {
            let mut coords = Vec::with_capacity(indices.len() * self.dimensions);
            match self.dimensions {
                2 => coords.extend(indices.iter().flat_map(|&i| self.coords.as_chunks::<2>().0[i as usize])),
                _ => indices.iter().for_each(|&i| coords.extend_from_slice(self.point(i as usize))),
            }
            coords
        };
        let (coords, fields) = rayon::join(coords, || self.fields.iter().map(pick).collect());
        Self { dimensions: self.dimensions, coords, fields, variances: self.variances.as_ref().map(pick) }
    }
}

/// All minima and then all maxima of points that stand one after another.
pub(crate) fn bounds(dimensions: usize, coords: &[f64]) -> Vec<f64> {
    let (mut low, mut high) = ([f64::INFINITY; MAX_DIMENSIONS], [f64::NEG_INFINITY; MAX_DIMENSIONS]);
    for point in coords.chunks_exact(dimensions) {
        for ((low, high), &x) in low.iter_mut().zip(&mut high).zip(point) {
            if x < *low {
                *low = x;
            }
            if x > *high {
                *high = x;
            }
        }
    }
    [&low[..dimensions], &high[..dimensions]].concat()
}

/// Values on a regular grid. Node (i, j, …) stands at (i · spacing₀, j · spacing₁, …).
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub shape: Vec<usize>,
    pub spacing: Vec<f64>,
    /// For each field a value a node, the first axis running fastest. NaN is a raster's hole; a
    /// field has at least one value, and all fields have the same holes.
    pub fields: Vec<Vec<f64>>,
    /// σ² of each node; `None` is 1 throughout.
    pub variances: Option<Vec<f64>>,
}

impl Grid {
    pub fn samples(&self) -> Samples {
        let held = || (0..self.fields[0].len()).filter(|&node| !self.fields[0][node].is_nan());
        let mut coords = Vec::new();
        for mut node in held() {
            for (&count, &spacing) in self.shape.iter().zip(&self.spacing) {
                coords.push((node % count) as f64 * spacing);
                node /= count;
            }
        }
        let pick = |column: &Vec<f64>| held().map(|node| column[node]).collect();
        Samples {
            dimensions: self.shape.len(),
            coords,
            fields: self.fields.iter().map(pick).collect(),
            variances: self.variances.as_ref().map(pick),
        }
    }
}

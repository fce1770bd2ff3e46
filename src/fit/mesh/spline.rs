//! `mesh-spline`: the surface of least bending on a mesh that follows the lines.
//!
//! The points are vertices of the mesh, which is refined until its faces are well shaped and then halved as
//! often as is cheap. [`super::plate`] solves on it. The stored surface is a cubic patch on each face, from
//! the plate's values and its mean gradients at the vertices.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::domain::Refinement;
use super::noding::Role;
use super::plate::{Deflection, Energy, Plate};
use super::terrain::{MeshNodes, Terrain};
use super::{MeshFit, MeshInput, summits};
use crate::error::{Error, Result};
use crate::fit::input::Shape;
use crate::fit::method::{AutoWord, Method, Smoothing};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::surface::mesh::box_tree::{Aabb, spatial_order};
use crate::surface::mesh::{Tin, centroid};

/// The least angle of a face, in degrees. A large mesh gets the second, which adds far fewer vertices.
const LEAST_ANGLE: f64 = 25.0;
const LARGE_LEAST_ANGLE: f64 = 15.0;
const LARGE_INPUT: usize = 30_000;
/// Faces below this part of the squared spacing are not refined.
const LEAST_AREA_SHARE: f64 = 1e-6;
/// Refinement adds at most this many vertices, and three for each that is given.
const FREE_VERTICES: usize = 30_000;
/// Faces are split in four while that makes no more than this many: to choose parameters, and to fit.
const TRIAL_FACES: usize = 16_384;
const FITTED_FACES: usize = 65_536;
/// Parameters for a mesh with more than twice [`TRIAL_FACES`] are chosen on this many windows of it.
const WINDOWS: usize = 12;
const WINDOW_FACES: usize = 2048;
/// The tension is at least this over the ground's squared width. Ground that the data leaves free to tilt,
/// as behind a breakline without heights, then lies level.
const LEAST_TENSION: f64 = 1e-4;
/// The smoothings and tensions that are tried, in this order and while each is better than the last.
const SMOOTHINGS: [f64; 8] = [1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3, 1e4, 1e5];
const TENSIONS: [f64; 3] = [0.3, 3.0, 30.0];
/// A less simple choice must lower the mean squared error by this factor.
const WORTHWHILE: f64 = 0.99;

/// A smooth surface that folds at breaklines, jumps at faults and ends at shores.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MeshSpline {
    /// The weight of bending against misfit, with lengths in units of the points' spacing. At 0 the surface
    /// passes through the points. The default is `"auto"`. Heights on lines are always met.
    pub smoothing: Smoothing,
    /// The weight of slope against bending, in the same units. At 0 the surface is a thin plate. By default
    /// it is chosen by validation.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0)]
    pub tension: Option<f64>,
    /// Whether the surface may fold at the dataset's own level lines. By default it is chosen by validation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fold_contours: Option<bool>,
}

impl Default for MeshSpline {
    fn default() -> Self {
        Self { smoothing: Smoothing::Chosen(AutoWord::Auto), tension: None, fold_contours: None }
    }
}

/// The parameters with every choice made.
#[derive(Clone, Copy)]
struct PlateSettings {
    smoothing: f64,
    tension: f64,
    fold_contours: bool,
}

impl PlateSettings {
    fn folds_from(self) -> Role {
        if self.fold_contours { Role::Contour } else { Role::Breakline }
    }

    fn energy(self, input: &MeshInput) -> Energy {
        let (area, width) = (input.spacing.powi(2), Aabb::of(input.outline.iter().copied()).diagonal());
        Energy {
            smoothing: self.smoothing * area,
            tension: self.tension / area + LEAST_TENSION / width.powi(2),
        }
    }
}

impl MeshSpline {
    pub(crate) fn check(&self, shape: &Shape, limits: &Limits) -> Result<()> {
        self.smoothing.check()?;
        if let Some(tension) = self.tension.filter(|tension| !(0.0..=1e6).contains(tension)) {
            return Err(Error::invalid(format!("`tension` must be from 0 to 1000000, not {tension}")));
        }
        super::check_plane("mesh-spline", shape)?;
        if shape.count > limits.max_mesh_spline_points {
            let cause = format!(
                "`mesh-spline` solves for all {} points and vertices at once: use `triangles`",
                shape.count
            );
            return Err(Error::too_large("max-mesh-spline-points", limits.max_mesh_spline_points, cause));
        }
        Ok(())
    }

    /// The fit has leave-one-out residuals only if it is `validated`.
    pub(super) fn fit(&self, input: &MeshInput, validated: bool, progress: &Progress) -> Result<MeshFit> {
        progress.report("meshing", 0.0)?;
        let refinement = Refinement {
            least_angle: if input.size() > LARGE_INPUT { LARGE_LEAST_ANGLE } else { LEAST_ANGLE },
            least_area: LEAST_AREA_SHARE * input.spacing.powi(2),
            most_vertices: FREE_VERTICES + 3 * input.size(),
        };
        let mut terrain = Terrain::new(input, input.outline, Some(refinement), progress)?;
        let halve_up_to = |terrain: &mut Terrain, faces: usize| {
            while 4 * terrain.domain.faces.len() <= faces {
                terrain.domain.subdivide();
            }
        };
        halve_up_to(&mut terrain, TRIAL_FACES);
        progress.report("choosing", 0.15)?;
        let settings = self.choose(input, &terrain, progress)?;
        if validated {
            halve_up_to(&mut terrain, FITTED_FACES);
        }

        progress.report("solving", 0.4)?;
        let (nodes, faces) = (terrain.nodes(), (0..terrain.domain.faces.len() as u32).collect());
        let plate = Plate::new(&terrain.domain, &nodes, faces, settings.folds_from());
        let deflection = plate.solve(settings.energy(input), validated, progress)?;
        let mut tin = patches(&terrain, &nodes, &plate, &deflection, settings.folds_from());
        summits::limit(&mut tin, input, &terrain.domain, &nodes);
        let has_contours = input.lines.iter().any(|line| line.role == Role::Contour);
        Ok(MeshFit {
            method: Method::MeshSpline(Self {
                smoothing: Smoothing::Given(settings.smoothing),
                tension: Some(settings.tension),
                fold_contours: has_contours.then_some(settings.fold_contours),
            }),
            tin,
            misfits: terrain.differences(input, &nodes, &deflection.heights),
            left_out: terrain.differences(input, &nodes, &deflection.left_out),
            left_lines_out: false,
            warnings: terrain.warnings.clone(),
        })
    }

    /// Chooses what is not given, by the mean squared leave-one-out residual.
    fn choose(&self, input: &MeshInput, terrain: &Terrain, progress: &Progress) -> Result<PlateSettings> {
        let smoothing = if let Smoothing::Given(given) = self.smoothing { Some(given) } else { None };
        let mut best = PlateSettings {
            smoothing: smoothing.unwrap_or(0.0),
            tension: self.tension.unwrap_or(0.0),
            fold_contours: self.fold_contours.unwrap_or(false),
        };
        let may_fold =
            self.fold_contours.is_none() && input.lines.iter().any(|line| line.role == Role::Contour);
        if smoothing.is_some() && self.tension.is_some() && !may_fold {
            return Ok(best);
        }
        let (nodes, faces) = (terrain.nodes(), trial_faces(terrain));
        let plate = |folds_from| Plate::new(&terrain.domain, &nodes, faces.clone(), folds_from);
        let (smooth, folding) = (plate(best.folds_from()), may_fold.then(|| plate(Role::Contour)));
        let score = |settings: PlateSettings| {
            let plate = folding.as_ref().filter(|_| settings.fold_contours).unwrap_or(&smooth);
            let left_out = plate.solve(settings.energy(input), true, progress)?.left_out;
            let errors = nodes
                .data
                .iter()
                .zip(left_out)
                .map(|(datum, predicted)| (datum.weight, datum.value - predicted));
            Ok(super::mean_square(errors) + input.negligible().powi(2))
        };
        let mut least: f64 = score(best)?;
        // Takes a candidate if it is better by the factor, and returns its score over the best one before it.
        let mut consider = |best: &mut PlateSettings, candidate: PlateSettings, factor: f64| -> Result<f64> {
            let ratio = score(candidate)? / least;
            if ratio < factor {
                (*best, least) = (candidate, least * ratio);
            }
            Ok(if ratio.is_nan() { f64::INFINITY } else { ratio })
        };
        if may_fold {
            let candidate = PlateSettings { fold_contours: true, ..best };
            consider(&mut best, candidate, WORTHWHILE)?;
        }
        for smoothing in SMOOTHINGS.into_iter().filter(|_| smoothing.is_none()) {
            let candidate = PlateSettings { smoothing, ..best };
            if consider(&mut best, candidate, WORTHWHILE)? >= 1.0 {
                break;
            }
        }
        for tension in TENSIONS.into_iter().filter(|_| self.tension.is_none()) {
            let candidate = PlateSettings { tension, ..best };
            if consider(&mut best, candidate, WORTHWHILE)? >= WORTHWHILE {
                break;
            }
        }
        for factor in [3.0, 0.3].into_iter().filter(|_| smoothing.is_none()) {
            let candidate = PlateSettings { smoothing: factor * best.smoothing, ..best };
            if best.smoothing == 0.0 || consider(&mut best, candidate, 1.0)? < 1.0 {
                break;
            }
        }
        Ok(best)
    }
}

/// Returns all the faces of a small mesh, and a few compact windows of a large one.
fn trial_faces(terrain: &Terrain) -> Vec<u32> {
    let count = terrain.domain.faces.len();
    if count <= 2 * TRIAL_FACES {
        return (0..count as u32).collect();
    }
    let order = spatial_order((0..count).map(|face| centroid(terrain.domain.outline(face))));
    let windows: Vec<&[u32]> = order.chunks_exact(WINDOW_FACES).collect();
    (0..WINDOWS).flat_map(|k| windows[(2 * k + 1) * windows.len() / (2 * WINDOWS)]).copied().collect()
}

/// Gives each vertex a gradient for each side of its folds. Edges on lines are straight.
fn patches(
    terrain: &Terrain,
    nodes: &MeshNodes,
    plate: &Plate,
    deflection: &Deflection,
    folds_from: Role,
) -> Tin {
    let domain = &terrain.domain;
    let sectors = domain.fans(|half_edge| domain.role(half_edge) >= folds_from);
    let (mut vertices, mut sums) = (vec![[0.0; 3]; sectors.count], vec![[0.0; 3]; sectors.count]);
    for (corner, gradient, weight) in plate.corner_gradients(deflection) {
        let (sector, node) = (sectors.of[corner] as usize, nodes.corners.of[corner] as usize);
        let [x, y] = domain.positions[nodes.vertices[node] as usize];
        vertices[sector] = [x, y, deflection.heights[node]];
        sums[sector]
            .iter_mut()
            .zip([gradient[0], gradient[1], 1.0])
            .for_each(|(sum, term)| *sum += weight * term);
    }
    let is_straight = |half_edge: usize| {
        domain.mark(half_edge).is_some_and(|mark| mark.role > Role::Shore || mark.has_heights())
    };
    Tin {
        vertices,
        faces: sectors.of.as_chunks().0.to_vec(),
        gradients: sums
            .into_iter()
            .map(|[x, y, weight]| [(x / weight) as f32, (y / weight) as f32])
            .collect(),
        straight: (0..domain.faces.len())
            .map(|face| (0..3).map(|k| u8::from(is_straight(3 * face + k)) << k).sum())
            .collect(),
    }
}

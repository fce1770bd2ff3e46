//! A model as a triangulated surface, and the lines that its fit followed.

use serde_json::json;

use super::faces::FaceDetail;
use super::options::{BreaklineOptions, MeshOptions};
use super::view::{Channel, View};
use super::{Coordinates, GridSpec, QueryContext, check_work};
use crate::analysis::tin::approximate::approximate;
use crate::analysis::tin::cut;
use crate::error::{Error, ErrorKind, Result};
use crate::geo::crs::{Crs, ZUnit};
use crate::io::write::{self, Features, MeshFormat, Out, collection};
use crate::query::options::Quantity;
use crate::storage::lines;
use crate::surface::mesh::{Tin, lerp};

/// The default tolerance, as a share of the data's range.
const USUAL_TOLERANCE: f64 = 1e-3;
/// A grid with no more cells than this is sampled twice as finely, at its cells' corners and sides too.
const FINE_CELLS: f64 = 1024.0 * 1024.0;

/// Plane faces that follow a model.
#[derive(Clone, Debug)]
pub struct Mesh {
    tin: Tin,
    tolerance: f64,
    name: String,
    crs: Option<Crs>,
    z_unit: Option<ZUnit>,
}

impl Mesh {
    /// The x, y and z of each vertex. Where the surface jumps, a position has a vertex for each side.
    pub fn vertices(&self) -> &[[f64; 3]] {
        &self.tin.vertices
    }

    /// The indices of each face's corners, anticlockwise.
    pub fn faces(&self) -> &[[u32; 3]] {
        &self.tin.faces
    }

    /// About the most by which the faces differ from the model. It is 0 for a `triangles` model's own faces.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Writes it as a file.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write(&self, format: MeshFormat, mut file: impl std::io::Write) -> Result<(), Error> {
        let failed = |cause| {
            Error::new(ErrorKind::Unavailable, format!("the mesh cannot be written: {cause}"))
                .caused_by(cause)
        };
        self.send(format, &mut |piece| file.write_all(&piece).map_err(failed))?;
        file.flush().map_err(failed)
    }

    pub(crate) fn send(&self, format: MeshFormat, out: Out) -> Result<()> {
        let remark = match self.tolerance {
            0.0 => "The faces of the model".into(),
            tolerance => format!("Faces within about {tolerance:.3e} of the model"),
        };
        write::mesh(format, &self.tin, &self.name, &remark, self.crs.as_ref(), self.z_unit, out)
    }
}

impl QueryContext<'_> {
    pub fn mesh(self, options: &MeshOptions) -> Result<Mesh> {
        let view = self.view(options.crs.as_deref(), options.field.as_deref(), options.fix.as_deref())?;
        if options.tolerance.is_some_and(|tolerance| tolerance <= 0.0 || tolerance.is_nan()) {
            return Err(Error::invalid("`tolerance` must be above 0"));
        }
        let [low, high] = view.value_range()?;
        let least = self.model.resolution(view.field).max(f64::MIN_POSITIVE);
        let tolerance = options.tolerance.unwrap_or(USUAL_TOLERANCE * (high - low)).max(least);
        let grid_spec = GridSpec { bbox: options.bbox, ..GridSpec::default() };
        let (tin, tolerance) = match view.mesh() {
            Some(mesh) => {
                let detail = FaceDetail::everywhere(tolerance, false);
                let (mut tin, tolerance) = view.faces(mesh, grid_spec.bbox(&view)?, detail, self.progress)?;
                cut::clamp(&mut tin, self.model.header.fields[view.field].bounds)?;
                (tin.part(0..tin.faces.len()), tolerance)
            }
            None => (self.approximate(&view, &grid_spec, tolerance)?, tolerance),
        };
        if tin.faces.is_empty() {
            return Err(Error::unusable(
                "the model has no values in this box, and so no faces: change `bbox`",
            ));
        }
        Ok(Mesh {
            tin,
            tolerance,
            name: view.name(Quantity::Value).into(),
            crs: view.coordinates.crs().cloned(),
            z_unit: self.model.z_unit(view.field),
        })
    }

    fn approximate(self, view: &View, grid_spec: &GridSpec, tolerance: f64) -> Result<Tin> {
        let (window, _) = grid_spec.working_window(view, self.limits)?;
        let (low, high) = (window.bbox.low(), window.bbox.high());
        // In half cells. The cells' centres are always among the nodes, since a raster's values stand there.
        let axes = [(0, window.width), (1, window.height)].map(|(axis, cells)| {
            let is_node =
                |half: &usize| window.cells() <= FINE_CELLS || half % 2 == 1 || [0, 2 * cells].contains(half);
            (0..=2 * cells)
                .filter(is_node)
                .map(|half| lerp(low, high, half as f64 / (2 * cells) as f64)[axis])
                .collect::<Vec<_>>()
        });
        check_work(
            (axes[0].len() * axes[1].len()) as f64,
            view.cost(Quantity::Value),
            self.limits,
            "ask for a smaller `bbox`",
        )?;
        approximate(
            &view.samplers(Channel::VALUE),
            [&axes[0], &axes[1]],
            tolerance,
            self.limits,
            self.progress,
        )
    }

    /// Writes the lines that the fit followed as GeoJSON, each with its `kind`.
    pub fn write_breaklines(self, options: &BreaklineOptions, out: Out) -> Result<()> {
        let drawn = Coordinates::of_geojson(self.model, options.geojson_crs.as_deref())?;
        let lines = lines::read(&self.model.header, &self.model.tiles)?;
        collection(&json!({}), out, |send| {
            lines.into_iter().try_for_each(|mut line| {
                line.vertices.iter_mut().for_each(|at| drawn.to_user(at));
                line.vertices.retain(|at| !at[0].is_nan());
                let mut features = Features::default();
                if line.vertices.len() > 1 {
                    features.line(&json!({ "kind": line.kind }), &line.vertices);
                }
                send(features)
            })
        })
    }
}

//! A model that is stored as a mesh, as plane faces in the coordinates of a query.
//!
//! Contours, bands and volumes of such a model are found on these faces and not on a grid. They are then exact
//! for `triangles`, and they keep the folds and jumps of `mesh-spline`.

use super::Coordinates;
use super::grid_spec::data_box;
use super::view::View;
use crate::analysis::bands::Polygon;
use crate::analysis::contour::TracePlan;
use crate::analysis::tin::contours::TinContours;
use crate::analysis::tin::flatten::{Flattening, flatten};
use crate::analysis::tin::volume::volume;
use crate::analysis::tin::{clip, cut};
use crate::analysis::volume::CutAndFill;
use crate::error::Result;
use crate::geo::frame::metres_a_degree;
use crate::geo::mask::Mask;
use crate::geo::mask::polygon::Polygons;
use crate::geo::rect::Rect;
use crate::geo::region::turned;
use crate::geo::warp::convert_box;
use crate::progress::Progress;
use crate::storage::form::StoredForm;
use crate::storage::layout::Layout;
use crate::storage::mesh::TiledMesh;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{Tin, Xy, lerp};

/// A straight edge is curved in another CRS, so it is first cut to at most this share of the mesh's size.
const CONVERTED_EDGE_SHARE: f64 = 1.0 / 64.0;
/// A box that was converted by sampling is grown by this share of its size.
const BOX_MARGIN: f64 = 0.01;
/// Curved faces are followed to this share of the data's range, for a volume.
const VOLUME_SHARE: f64 = 5e-5;
/// Faces in another CRS, or on a scale that varies, are taken to be good to this share of the range.
const CONVERTED_SHARE: f64 = 1e-6;
/// Flattening adds about this many faces at most.
const MOST_FACES: f64 = 4e6;
/// The cubic patches are solved to about this share of the data's range.
const SOLVED_SHARE: f64 = 1e-7;

/// How closely plane faces must follow a mesh.
#[derive(Clone, Copy)]
pub(super) struct FaceDetail<'a> {
    pub tolerance: f64,
    /// Whether the heights between two values are of interest.
    pub matters: &'a (dyn Fn(f64, f64) -> bool + Sync),
    /// Whether long edges are cut, so that they keep their course in another CRS.
    pub is_converted: bool,
}

impl FaceDetail<'_> {
    pub fn everywhere(tolerance: f64, is_converted: bool) -> Self {
        Self { tolerance, matters: &|_, _| true, is_converted }
    }
}

impl From<Rect> for Aabb {
    fn from(rect: Rect) -> Self {
        Self { low: rect.low(), high: rect.high() }
    }
}

impl<'m> View<'m> {
    /// Returns the field's mesh, if it is stored as one and no other model is taken away.
    pub(super) fn mesh(&self) -> Option<&'m TiledMesh> {
        if let StoredForm::Mesh(mesh) = &self.model().forms[self.field] {
            self.minus.is_none().then_some(mesh)
        } else {
            None
        }
    }

    /// Returns a box of the model's own coordinates that holds `bbox`.
    pub(super) fn own_box(&self, bbox: Rect) -> Result<Aabb> {
        let (own, data) = (Coordinates::own(self.model()), &self.model().header.layout.data);
        let found = match own.crs().zip(self.coordinates.crs()).filter(|(own, asked)| own != asked) {
            Some((own, asked)) => {
                convert_box(asked, own, bbox)?.map(|it| it.grown(it.sides().map(|side| BOX_MARGIN * side)))
            }
            None => Some(bbox),
        };
        let near = |rect: Rect| rect.shifted(data.near(rect.centre()[0]) - rect.centre()[0]).into();
        let everything = Aabb { low: [f64::MIN; 2], high: [f64::MAX; 2] };
        Ok(found.filter(|rect| !data.geographic || rect.width() < 180.0).map_or(everything, near))
    }

    /// Returns the faces that the mask keeps within `bbox`, and the most by which they stray from the surface.
    /// The bounds on values are not applied. Longitudes run on across 180°.
    pub(super) fn faces(
        &self,
        mesh: &TiledMesh,
        bbox: Rect,
        detail: FaceDetail,
        progress: &Progress,
    ) -> Result<(Tin, f64)> {
        let (model, Layout { extent, data, mask, .. }) = (self.model(), &self.model().header.layout);
        let stored = mesh.faces_in(&self.own_box(bbox)?, &model.tiles, progress)?;
        // The edge of a mask that has no polygon is found along the faces' edges, which must then be short.
        let mask_step = match (mask, model.raster()) {
            (Mask::Distance(distance), _) => {
                Some(distance / 4.0 / if data.geographic { metres_a_degree(0.0)[0] } else { 1.0 })
            }
            (_, Some(_)) => Some(model.spacing()[0].min(model.spacing()[1]) / 2.0),
            _ => None,
        };
        let converted =
            detail.is_converted.then(|| CONVERTED_EDGE_SHARE * data.width(0).hypot(data.width(1)));
        let longest = mask_step.into_iter().chain(converted).fold(f64::INFINITY, f64::min);
        let flattening = Flattening {
            tolerance: detail.tolerance,
            longest,
            matters: detail.matters,
            most_faces: MOST_FACES,
        };
        let (mut tin, error) = flatten(&stored, &flattening, progress)?;
        drop(stored);

        let turn = data.near(extent.middle(0)) - extent.middle(0);
        if !extent.is_round() {
            let window = Aabb {
                low: [extent.low[0] + turn, extent.low[1]],
                high: [extent.high[0] + turn, extent.high[1]],
            };
            cut::to_box(&mut tin, &window)?;
        }
        if let Mask::Polygons(polygons) = mask {
            clip::to_polygons(&mut tin, polygons.rings(), |at| polygons.contains(at), progress)?;
        }
        if mask_step.is_some() {
            let mut evaluator = model.evaluator(self.field);
            cut::to_mask(&mut tin, |at| Ok(!evaluator.value(&at)?.is_nan()))?;
        }
        convert(&mut tin, &Coordinates::own(model), &self.coordinates, bbox.centre()[0]);
        // A box all the way round the globe must not cut the mesh at its seam.
        let is_round = self.coordinates.is_geographic() && bbox.width() >= 360.0;
        let bbox = if is_round { Rect { west: f64::MIN, east: f64::MAX, ..bbox } } else { bbox };
        cut::to_box(
            &mut tin,
            &Aabb::from(bbox).grown(if self.covers_data(bbox) { f64::INFINITY } else { 0.0 }),
        )?;
        Ok((tin, error))
    }

    /// Whether a box is the data's own and the mesh is within that, so that only rounding could cut a face.
    fn covers_data(&self, bbox: Rect) -> bool {
        let model = self.model();
        matches!(model.header.layout.mask, Mask::Box) && data_box(self).is_ok_and(|own| own == bbox)
    }

    /// Traces the contours of the faces in `bbox`, after `place` has moved them to where they are drawn.
    /// `place` may hand over the mesh in several parts.
    pub(super) fn trace_faces(
        &self,
        mesh: &TiledMesh,
        bbox: Rect,
        plan: &TracePlan,
        is_converted: bool,
        progress: &Progress,
        place: impl FnOnce(Tin) -> Result<Vec<Tin>>,
    ) -> Result<Vec<TinContours>> {
        let (model, matters) = (self.model(), |low, high| plan.levels.band(low) != plan.levels.band(high));
        let (tin, _) = self.faces(
            mesh,
            bbox,
            FaceDetail { tolerance: plan.tolerance(), matters: &matters, is_converted },
            progress,
        )?;
        let [low, high] = model.range(self.field);
        let noise = model.resolution(self.field)
            + if mesh.head.is_curved { SOLVED_SHARE * (high - low) } else { 0.0 };
        place(tin)?
            .into_iter()
            .map(|part| {
                TinContours::trace(part, plan, model.header.fields[self.field].bounds, noise, progress)
            })
            .collect()
    }

    /// Measures cut and fill within `region`, whose box is `bbox`. Also returns a bound on the volumes' error.
    /// `unit_area` is the true area of a unit square at a place, if that is not 1. Returns `None` unless this is
    /// a mesh, and so is any model that is taken away.
    pub(super) fn volume_of_faces(
        &self,
        level: f64,
        region: &[Polygon],
        bbox: Rect,
        unit_area: Option<&(dyn Fn(Xy) -> f64 + Sync)>,
        progress: &Progress,
    ) -> Result<Option<(CutAndFill, f64)>> {
        let operands = self.operands()?;
        let Some(meshes) = operands.iter().map(View::mesh).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let (mut tins, mut error) = (Vec::new(), 0.0);
        let factors = [1.0, self.minus.as_ref().map_or(1.0, |minus| minus.factor)];
        for ((view, mesh), factor) in operands.iter().zip(meshes).zip(factors) {
            let [low, high] = view.model().range(view.field);
            let is_converted = view.coordinates.towards_model().is_some() || unit_area.is_some();
            let tolerance = VOLUME_SHARE * (high - low) + view.resolution();
            let (mut tin, stray) =
                view.faces(mesh, bbox, FaceDetail::everywhere(tolerance, is_converted), progress)?;
            cut::clamp(&mut tin, view.model().header.fields[view.field].bounds)?;
            tin.vertices.iter_mut().for_each(|vertex| vertex[2] *= factor);
            tins.push(tin);
            error += factor
                * (stray
                    + view.resolution()
                    + if is_converted { CONVERTED_SHARE * (high - low) } else { 0.0 });
        }
        if !matches!(region, [polygon] if polygon[..] == [bbox.corners()]) {
            let (rings, inside): (Vec<Vec<Xy>>, _) = (region.concat(), Polygons::new(region.to_vec(), 0.0));
            clip::to_polygons(&mut tins[0], &rings, |at| inside.contains(at), progress)?;
        }
        let found = volume(&tins[0], level, tins.get(1), unit_area.unwrap_or(&|_| 1.0), progress)?;
        Ok(Some((found, found.area * error)))
    }
}

/// Converts faces between two coordinates of one model. In degrees, the mesh stays in one piece, and lies as near
/// as it can to the longitude `middle`.
pub(super) fn convert(tin: &mut Tin, from: &Coordinates, to: &Coordinates, middle: f64) {
    let image = |mut at: Xy| {
        if from.crs() != to.crs() {
            from.to_model(&mut at);
            to.to_user(&mut at);
        }
        at
    };
    if from.crs() != to.crs() || to.is_geographic() {
        let bounds = tin.bounds();
        let centre = turned(image(lerp(bounds.low, bounds.high, 0.5))[0], middle);
        tin.convert(|at| {
            Some(image(at)).map(|[x, y]| [if to.is_geographic() { turned(x, centre) } else { x }, y])
        });
    }
}

/// Cuts faces in degrees at ±180°, and brings each part between those.
pub(super) fn split_at_antimeridian(tin: Tin) -> Result<Vec<Tin>> {
    let bounds = tin.bounds();
    if bounds.low[0] >= -180.0 && bounds.high[0] <= 180.0 {
        return Ok(vec![tin]);
    }
    let part = |turn: f64| {
        let mut part = tin.clone();
        cut::to_box(&mut part, &Rect::GLOBE.shifted(turn).into())?;
        part.convert(|[x, y]| Some([x - turn, y]));
        Ok(part)
    };
    [-360.0, 0.0, 360.0].into_iter().map(part).collect()
}

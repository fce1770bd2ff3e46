//! Finds the lines of a fit, in named datasets or in GeoJSON, and brings them into the model's coordinates.

use serde_json::Value;

use super::layout::data_region;
use super::plan::{FieldPlan, height_column};
use super::table::Table;
use crate::dataset::linework::{Polyline, PolylineKind};
use crate::dataset::{Dataset, DatasetInfo};
use crate::error::{Error, Result};
use crate::fit::method::Method;
use crate::fit::options::{FitRequest, MaskRequest};
use crate::geo::crs::Transform;
use crate::geo::mask::polygon::Polygons;
use crate::geo::region::{Region, turned};
use crate::io::read::{ReadOptions, read};
use crate::limits::Limits;
use crate::surface::mesh::box_tree::Aabb;
use crate::surface::mesh::{Xy, length, lerp};

/// A straight line in one CRS is curved in another, so a converted segment is cut into pieces of at most
/// this part of its line's size.
const PIECE_SHARE: f64 = 1.0 / 16.0;
/// A method without a mesh takes as many points along the lines as the dataset has, and at least this many.
const LEAST_POINTS_ALONG: usize = 1200;

/// The lines of one member of a request, in the model's coordinates.
#[derive(Default)]
pub(super) struct LineSet {
    /// Names them in a message, such as "`faults`".
    pub source: String,
    pub lines: Vec<Polyline>,
    /// The names of the columns of the lines' values.
    columns: Vec<String>,
}

impl FitRequest {
    /// Returns each member that holds lines for a mesh, with its name.
    pub(super) fn line_members(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        let shoreline = self.shoreline.as_ref().map(|shoreline| &shoreline.polygon);
        let members = [
            ("breaklines", self.breaklines.as_ref()),
            ("faults", self.faults.as_ref()),
            ("shoreline", shoreline),
        ];
        members.into_iter().filter_map(|(member, lines)| Some((member, lines?)))
    }

    /// Returns the names of the datasets that hold the fit's lines and polygons, each with its member.
    pub(crate) fn named_datasets(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let mask =
            if let Some(MaskRequest::Polygon(polygon)) = &self.mask { Some(("mask", polygon)) } else { None };
        self.line_members().chain(mask).filter_map(|(member, lines)| Some((member, lines.as_str()?)))
    }

    /// Refuses lines that the method cannot honour, and GeoJSON that holds none.
    pub(super) fn check_lines(&self, method: &Method, info: &DatasetInfo, limits: &Limits) -> Result<()> {
        for (member, lines) in self.line_members() {
            if !method.is_mesh() && !matches!(method, Method::Auto(_)) {
                let name = method.name();
                return Err(Error::unusable(format!(
                    "`{name}` cannot honour `{member}`: use `mesh-spline` or `triangles`"
                )));
            } else if info.coords.len() != 2 {
                let count = info.coords.len();
                return Err(Error::unusable(format!(
                    "`{member}` needs data of two dimensions, and this has {count}"
                )));
            } else if !lines.is_string() {
                let set = LineSet::new(member, &from_geojson(member, lines, info, limits)?, info)?;
                (member == "shoreline").then(|| set.polygons(&data_region(info))).transpose()?;
            }
        }
        Ok(())
    }
}

/// Refuses a dataset that is named for its lines and has none.
pub(crate) fn check_named(member: &str, name: &str, info: &DatasetInfo) -> Result<()> {
    if info.linework.lines == 0 {
        return Err(Error::unusable(format!(
            "`{member}` names `{name}`, which holds no lines: upload them as GeoJSON, a shapefile, DXF, LandXML or BLN"
        )));
    }
    Ok(())
}

fn from_geojson(member: &str, json: &Value, info: &DatasetInfo, limits: &Limits) -> Result<Dataset> {
    if !json.is_object() {
        return Err(Error::invalid(format!("`{member}` must be the name of a dataset, or a GeoJSON object")));
    }
    // A model without a CRS takes the coordinates as they are.
    let options = ReadOptions { crs: info.crs.is_none().then_some(None), ..ReadOptions::default() };
    let mut chunks = Vec::new();
    let info = read(json.to_string().as_bytes(), &options, limits, &mut |chunk| {
        chunks.push(chunk);
        Ok(())
    });
    let hint =
        "it must hold lines or polygons, in WGS 84 if the dataset has a CRS and it has no `crs` member";
    match info {
        Ok(info) if info.linework.lines > 0 => Ok(Dataset::new(info, Box::new(chunks))),
        Ok(_) => Err(Error::invalid(format!("the GeoJSON of `{member}` has no LineString and no Polygon"))),
        Err(cause) => Err(Error::invalid(format!(
            "the GeoJSON of `{member}` is of no use: {hint} ({})",
            cause.detail()
        ))),
    }
}

impl LineSet {
    /// Finds the lines of a member of the request, for a fit of `dataset`.
    pub fn of_member(member: &str, lines: &Value, dataset: &Dataset, limits: &Limits) -> Result<Self> {
        let Some(name) = lines.as_str() else {
            return Self::new(member, &from_geojson(member, lines, &dataset.info, limits)?, &dataset.info);
        };
        let absent = || Error::unusable(format!("`{member}` names `{name}`, and there is no such dataset"));
        let named = dataset.named.get(name).ok_or_else(absent)?;
        check_named(member, name, &named.info)?;
        Self::new(member, named, &dataset.info)
    }

    /// Takes the fitted dataset's own lines.
    pub fn own(lines: Vec<Polyline>, info: &DatasetInfo) -> Self {
        let mut set = Self { source: "the dataset".into(), lines, columns: info.columns.clone() };
        set.unwrap_longitudes(&data_region(info));
        set
    }

    fn new(member: &str, from: &Dataset, to: &DatasetInfo) -> Result<Self> {
        let mut set = Self {
            source: format!("`{member}`"),
            lines: from.linework()?.lines,
            columns: from.info.columns.clone(),
        };
        let transform = from
            .info
            .crs
            .as_ref()
            .zip(to.crs.as_ref())
            .map(|(from, to)| Transform::new(from, to))
            .transpose()?;
        if let Some(transform) = transform.filter(|transform| !transform.is_identity()) {
            set.unwrap_longitudes(&data_region(&from.info));
            for line in &mut set.lines {
                *line = with_pieces(line, PIECE_SHARE * Aabb::of(line.vertices.iter().copied()).diagonal());
                for at in &mut line.vertices {
                    *at = transform.apply(*at).ok_or_else(|| {
                        Error::unusable(format!(
                            "feature {} of `{member}` has {at:?}, which is outside the data's CRS",
                            line.feature
                        ))
                    })?;
                }
            }
        }
        set.unwrap_longitudes(&data_region(to));
        Ok(set)
    }

    /// Takes each segment the short way round the globe, and each line into the turn that `data` is in.
    pub fn unwrap_longitudes(&mut self, data: &Region) {
        for line in self.lines.iter_mut().filter(|_| data.geographic) {
            let mut last = data.middle(0);
            for at in &mut line.vertices {
                at[0] = turned(at[0], last);
                last = at[0];
            }
        }
    }

    /// Returns the column that gives the lines' heights in a field: the one of its name, or for the first field
    /// one that is named like a height.
    pub fn column_for(&self, field: usize, plan: &FieldPlan) -> Option<usize> {
        let same = self.columns.iter().position(|column| column.eq_ignore_ascii_case(&plan.name));
        same.or_else(|| height_column(&self.columns).filter(|_| field == 0))
    }

    pub fn vertices(&self) -> usize {
        self.lines.iter().map(|line| line.vertices.len()).sum()
    }

    /// Returns the ground inside the rings. A closed line is a hole if an odd number of others surround it.
    pub fn polygons(&self, data: &Region) -> Result<Polygons> {
        if let Some(open) = self.lines.iter().find(|line| !line.is_closed()) {
            let (source, feature) = (&self.source, open.feature);
            return Err(Error::unusable(format!(
                "feature {feature} of {source} is not a closed ring, as a polygon's must be"
            )));
        }
        let loops = self.lines.iter().filter(|line| line.kind == PolylineKind::Line);
        let area = |line: &'_ Polyline| {
            (Aabb::of(line.vertices.iter().copied()), Polygons::new(vec![vec![line.vertices.clone()]], 0.0))
        };
        let loops: Vec<_> = loops.map(area).collect();
        let is_hole = |line: &&Polyline| match line.kind {
            PolylineKind::Line => {
                let own = Aabb::of(line.vertices.iter().copied());
                let surrounds = |(bounds, inside): &&(Aabb, Polygons)| {
                    *bounds != own
                        && bounds.with(own) == *bounds
                        && inside.contains(lerp(line.vertices[0], line.vertices[1], 0.5))
                };
                loops.iter().filter(surrounds).count() % 2 == 1
            }
            kind => matches!(kind, PolylineKind::Hole | PolylineKind::Void),
        };
        let (holes, shells): (Vec<_>, Vec<_>) = self.lines.iter().partition(is_hole);
        let mut polygons: Vec<Vec<Vec<Xy>>> =
            shells.iter().map(|shell| vec![shell.vertices.clone()]).collect();
        if polygons.is_empty() {
            let all = Aabb::of([[data.low[0], data.low[1]], [data.high[0], data.high[1]]]);
            polygons.push(vec![all.grown(all.diagonal()).corners().to_vec()]);
        }
        // The ground is where the rings wind round a place, so it does not matter whose hole a ring is.
        polygons[0].extend(holes.iter().map(|hole| hole.vertices.clone()));
        Ok(Polygons::new(polygons, data.slack(0).max(data.slack(1))))
    }

    /// Adds points along the lines to a table, for a method that has no mesh. It gains at most `room`.
    pub fn add_points_along(&self, table: &mut Table, plans: &[FieldPlan], room: usize) {
        let lines = || self.lines.iter().filter(|line| plans.iter().any(|plan| line.has_values(plan.column)));
        let total: f64 =
            lines().flat_map(|line| line.vertices.array_windows()).map(|&[a, b]| length(a, b)).sum();
        let step = total / table.len().max(LEAST_POINTS_ALONG).min(room) as f64;
        for line in lines() {
            for (start, &[a, b]) in line.vertices.array_windows().enumerate() {
                let pieces = (length(a, b) / step) as usize;
                for share in (1..pieces).map(|piece| piece as f64 / pieces as f64) {
                    table.coords.extend(lerp(a, b, share));
                    for (&column, values) in &mut table.columns {
                        values.extend(lerp(
                            [line.value(column, start)],
                            [line.value(column, start + 1)],
                            share,
                        ));
                    }
                }
            }
        }
    }
}

/// Returns the line with vertices added, so that no segment is longer than `longest`.
fn with_pieces(line: &Polyline, longest: f64) -> Polyline {
    let mut places = vec![(0, 0.0)];
    for (start, &[a, b]) in line.vertices.array_windows().enumerate() {
        let pieces = (length(a, b) / longest).ceil().max(1.0) as usize;
        places.extend((1..=pieces).map(|piece| (start, piece as f64 / pieces as f64)));
    }
    let vertices =
        places.iter().map(|&(start, share)| lerp(line.vertices[start], line.vertices[start + 1], share));
    let values = line.values.iter().map(|values| match values.len() {
        0 | 1 => values.clone(),
        _ => places
            .iter()
            .map(|&(start, share)| lerp([values[start]], [values[start + 1]], share)[0])
            .collect(),
    });
    Polyline { vertices: vertices.collect(), values: values.collect(), ..*line }
}

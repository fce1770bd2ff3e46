//! All the lines and faces of one fit, and what they mean to each field.

use super::layout::data_region;
use super::lines::LineSet;
use super::plan::FieldPlan;
use crate::dataset::Dataset;
use crate::dataset::linework::{FaceSet, Polyline, PolylineKind};
use crate::error::{Result, Warning};
use crate::fit::mesh::noding::{Constraint, Role};
use crate::fit::options::FitRequest;
use crate::geo::mask::polygon::Polygons;
use crate::geo::region::Region;
use crate::limits::Limits;
use crate::storage::lines::{LineKind, StoredLine};
use crate::surface::mesh::Xy;
use crate::surface::mesh::box_tree::Aabb;

#[derive(Default)]
pub(super) struct FitLinework {
    /// The dataset's own lines, and apart from them the edges of its surface.
    pub own: LineSet,
    boundaries: LineSet,
    pub faces: Vec<FaceSet>,
    breaklines: LineSet,
    faults: LineSet,
    shoreline: LineSet,
    shore_value: Option<f64>,
}

/// A line as one field sees it.
pub(super) struct FieldLine<'a> {
    pub source: &'a str,
    pub line: &'a Polyline,
    pub role: Role,
    is_boundary: bool,
    /// The column of its heights, or else its one height, which may be NaN.
    column: Option<usize>,
    level: f64,
}

impl FieldLine<'_> {
    pub fn has_heights(&self) -> bool {
        self.column.is_some() || !self.level.is_nan()
    }

    /// Whether the line is data, so that the surface must reach it.
    pub fn is_ground(&self) -> bool {
        self.has_heights() || self.is_boundary
    }

    pub fn constraint(&self, place: impl Fn(Xy) -> Xy) -> Constraint {
        let vertex = |(index, &at): (usize, &Xy)| {
            let [x, y] = place(at);
            [x, y, self.column.map_or(self.level, |column| self.line.value(column, index))]
        };
        Constraint {
            role: self.role,
            is_boundary: self.is_boundary,
            vertices: self.line.vertices.iter().enumerate().map(vertex).collect(),
        }
    }

    pub fn stored(&self) -> StoredLine {
        let kind = match self.role {
            Role::Edge | Role::Shore => LineKind::Shoreline,
            Role::Contour => LineKind::Contour,
            Role::Breakline => LineKind::Breakline,
            Role::Fault => LineKind::Fault,
        };
        StoredLine { kind, vertices: self.line.vertices.clone() }
    }
}

impl FitLinework {
    pub fn new(
        request: &FitRequest,
        dataset: &Dataset,
        limits: &Limits,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (own, info) = (dataset.linework()?, &dataset.info);
        let is_boundary = |line: &Polyline| {
            matches!(line.kind, PolylineKind::Boundary | PolylineKind::Void) && line.is_closed()
        };
        let (boundaries, lines) = own.lines.into_iter().partition(is_boundary);
        let mut all = Self {
            own: LineSet::own(lines, info),
            boundaries: LineSet::own(boundaries, info),
            faces: own.faces,
            shore_value: request.shoreline.as_ref().and_then(|shoreline| shoreline.value),
            ..Self::default()
        };
        for (member, lines) in request.line_members() {
            let (set, data) =
                (LineSet::of_member(member, lines, dataset, limits)?, corners(&data_region(info)));
            if !set.lines.iter().any(|line| Aabb::of(line.vertices.iter().copied()).meets(&data)) {
                let message =
                    format!("no line of `{member}` comes within the data's box: check that its CRS is right");
                warnings.push(Warning::new("distant-lines", message));
            }
            match member {
                "breaklines" => all.breaklines = set,
                "faults" => all.faults = set,
                _ => all.shoreline = set,
            }
        }
        Ok(all)
    }

    /// Counts the vertices of the lines that the request adds to the dataset's.
    pub fn added_vertices(&self) -> usize {
        self.breaklines.vertices() + self.faults.vertices() + self.shoreline.vertices()
    }

    pub fn unwrap_longitudes(&mut self, data: &Region) {
        let sets = [
            &mut self.own,
            &mut self.boundaries,
            &mut self.breaklines,
            &mut self.faults,
            &mut self.shoreline,
        ];
        sets.into_iter().for_each(|set| set.unwrap_longitudes(data));
    }

    /// Whether the ground ends at an outer ring, and not at the hull of the points.
    pub fn is_enclosed(&self) -> bool {
        !self.shoreline.lines.is_empty()
            || self.boundaries.lines.iter().any(|line| line.kind == PolylineKind::Boundary)
    }

    /// Returns the polygons that the ground must be inside.
    pub fn enclosures(&self, data: &Region) -> Result<Vec<Polygons>> {
        [&self.shoreline, &self.boundaries]
            .into_iter()
            .filter(|set| !set.lines.is_empty())
            .map(|set| set.polygons(data))
            .collect()
    }

    /// Returns the lines that a field follows. The dataset's own count only where they have its values.
    pub fn of_field(&self, field: usize, plan: &FieldPlan) -> Vec<FieldLine<'_>> {
        let mut all = Vec::new();
        let sets = [
            (&self.own, Role::Contour, Some(plan.column), None),
            (&self.boundaries, Role::Shore, Some(plan.column), None),
            (&self.breaklines, Role::Breakline, self.breaklines.column_for(field, plan), None),
            (&self.faults, Role::Fault, None, None),
            (&self.shoreline, Role::Shore, None, self.shore_value),
        ];
        for (set, role, column, level) in sets {
            for line in &set.lines {
                let column = column.filter(|&column| line.has_values(column));
                let role = match column {
                    None if role == Role::Contour => continue,
                    Some(column) if role == Role::Contour && line.values[column].len() > 1 => Role::Breakline,
                    _ => role,
                };
                let (is_boundary, level) = (role == Role::Shore, level.unwrap_or(f64::NAN));
                all.push(FieldLine { source: &set.source, line, role, is_boundary, column, level });
            }
        }
        all
    }
}

/// Returns the box of a region's first two axes.
pub(super) fn corners(region: &Region) -> Aabb {
    Aabb { low: [region.low[0], region.low[1]], high: [region.high[0], region.high[1]] }
}

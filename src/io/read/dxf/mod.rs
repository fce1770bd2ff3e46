//! DXF as text: the points, lines, polylines, arcs and faces in a drawing's model space.
//!
//! The drawing is read as a stream of entities, so only its faces are held in memory.

mod entity;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader, Read};

use entity::{Entity, Vertex, without_zero_heights};

use super::columns::short_name;
use super::fault::{check_vertices, counted, cut_short, damaged, excerpt, list, unreadable};
use super::records::Records;
use super::text::check_line;
use super::upload::Upload;
use crate::dataset::DatasetInfo;
use crate::dataset::linework::PolylineKind;
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::surface::mesh::Welder;

/// The most names of layers, and of kinds of entity, that are remembered for messages.
const MOST_NAMES: usize = 1000;

/// The flags of a POLYLINE.
const CLOSED: u32 = 1;
const SPATIAL: u32 = 8;
const GRID_MESH: u32 = 16;
const POLYFACE: u32 = 64;
/// The flags of a VERTEX: a control point of a spline, a corner of a mesh, and any part of a polyface.
const CONTROL_POINT: u32 = 16;
const MESH_CORNER: u32 = 64;
const POLYFACE_PART: u32 = 128;

pub(super) fn is_dxf(start: &[u8]) -> bool {
    let lines: Vec<&[u8]> = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).take(200).collect();
    lines
        .as_chunks()
        .0
        .iter()
        .find(|[code, _]| *code != b"999")
        .is_some_and(|[code, value]| *code == b"0" && *value == b"SECTION")
}

/// Reads pairs of lines: a group code and its value.
struct GroupCodes<'a, R> {
    input: BufReader<R>,
    text: Vec<u8>,
    line: u64,
    limits: &'a Limits,
}

impl<R: Read> GroupCodes<'_, R> {
    fn next_line(&mut self) -> Result<&[u8]> {
        self.text.clear();
        self.line += 1;
        let mut bounded = self.input.by_ref().take(self.limits.max_line_bytes.saturating_add(2));
        if bounded.read_until(b'\n', &mut self.text).map_err(unreadable)? == 0 {
            return Err(cut_short());
        }
        check_line(self.text.len() - 1, self.line, self.limits)?;
        Ok(self.text.trim_ascii())
    }

    /// Returns the next code, and leaves its value in `text`.
    fn next(&mut self) -> Result<u16> {
        let code = str::from_utf8(self.next_line()?).ok().and_then(|code| code.parse::<i16>().ok());
        let code = code.ok_or_else(|| self.fault("group code"))?;
        self.next_line()?;
        Ok(code as u16)
    }

    fn name(&self) -> String {
        short_name(&String::from_utf8_lossy(&self.text))
    }

    fn fault(&self, expected: &str) -> Error {
        damaged(
            "DXF",
            format!("line {} has `{}` for a {expected}", self.line, excerpt(self.text.trim_ascii())),
        )
    }
}

struct Drawing<'a> {
    records: Records<'a>,
    wanted: &'a [String],
    layers: BTreeSet<String>,
    /// A POLYLINE whose vertices are being read.
    polyline: Option<(Entity, Vec<Entity>)>,
    corners: Welder,
    faces: Vec<[u32; 3]>,
    skipped: BTreeMap<String, u64>,
    /// The number of entities that have been read, and of those that are lines without heights.
    count: u64,
    flat: u64,
}

pub(super) fn read(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let mut codes =
        GroupCodes { input: BufReader::new(input), text: Vec::new(), line: 0, limits: upload.limits };
    let (records, wanted) = (Records::new("entity", upload.limits), upload.layers());
    let (layers, polyline, corners, faces, skipped) = Default::default();
    let mut drawing =
        Drawing { records, wanted, layers, polyline, corners, faces, skipped, count: 0, flat: 0 };
    let (mut entity, mut is_in_entities) = (Entity::default(), false);
    loop {
        match codes.next()? {
            0 => {
                let done = std::mem::replace(
                    &mut entity,
                    Entity { kind: codes.name(), line: codes.line, ..Entity::default() },
                );
                if is_in_entities && done.kind != "SECTION" {
                    drawing.add(done)?;
                }
                if entity.kind == "EOF" || is_in_entities && entity.kind == "ENDSEC" {
                    break;
                }
            }
            2 if entity.kind == "SECTION" => is_in_entities = codes.name() == "ENTITIES",
            8 => entity.layer = codes.name(),
            code @ (10..=51 | 67 | 70..=74 | 210..=230) if is_in_entities => {
                let number = fast_float2::parse::<f64, _>(codes.text.trim_ascii())
                    .ok()
                    .filter(|number| number.is_finite());
                entity.numbers.push((code, number.ok_or_else(|| codes.fault("number"))?));
            }
            _ => {}
        }
        let open = drawing.polyline.as_ref().map_or(0, |(_, vertices)| 8 * vertices.len());
        check_vertices(
            drawing.corners.vertices.len().max(drawing.faces.len() / 2) + entity.numbers.len() + open,
            upload.limits,
        )?;
    }
    drawing.finish(upload)
}

impl Drawing<'_> {
    fn add(&mut self, entity: Entity) -> Result<()> {
        if entity.kind == "VERTEX" {
            if let Some((_, vertices)) = &mut self.polyline {
                vertices.push(entity);
            }
            return Ok(());
        }
        if let Some((head, vertices)) = self.polyline.take() {
            self.add_polyline(&head, &vertices)?;
        }
        let (layer, is_on_paper) =
            (if entity.layer.is_empty() { "0" } else { &entity.layer }, entity.number(67) == 1.0);
        if is_on_paper || matches!(&*entity.kind, "SEQEND" | "ATTRIB") {
            return Ok(());
        }
        let is_named = self.wanted.iter().any(|wanted| wanted.eq_ignore_ascii_case(layer));
        if is_named || self.layers.len() < MOST_NAMES {
            self.layers.insert(layer.to_owned());
        }
        if !is_named && !self.wanted.is_empty() {
            return Ok(());
        }
        self.count += 1;
        match &*entity.kind {
            "POINT" => self.records.push_vertex(entity.point(0), self.count),
            "LINE" => self.add_line(without_zero_heights(vec![entity.point(0), entity.point(1)])),
            "LWPOLYLINE" => self.add_line(entity.planar(
                entity.light_vertices(),
                entity.number(38),
                entity.has_flag(CLOSED),
            )),
            "ARC" | "CIRCLE" => self.add_line(entity.planar(entity.arc_vertices(), entity.number(30), false)),
            "3DFACE" => {
                let corners = if entity.numbers.iter().any(|pair| pair.0 == 13) { 4 } else { 3 };
                self.add_face(&(0..corners).map(|index| entity.point(index)).collect::<Vec<_>>())
            }
            "POLYLINE" => {
                self.polyline = Some((entity, Vec::new()));
                Ok(())
            }
            _ => {
                if self.skipped.len() < MOST_NAMES {
                    *self.skipped.entry(entity.kind).or_default() += 1;
                }
                Ok(())
            }
        }
    }

    fn add_line(&mut self, vertices: Vec<Vertex>) -> Result<()> {
        self.flat += u64::from(vertices.iter().all(|vertex| vertex[2].is_nan()));
        self.records.expect_line(0, vertices.len(), PolylineKind::Line, true);
        vertices.into_iter().try_for_each(|vertex| self.records.push_vertex(vertex, self.count))
    }

    /// Each corner is a point of the dataset once, however many faces share it.
    fn add_face(&mut self, corners: &[Vertex]) -> Result<()> {
        let known = self.corners.vertices.len();
        let mut numbers: Vec<u32> = corners.iter().map(|&corner| self.corners.number(corner)).collect();
        numbers.dedup();
        numbers.pop_if({
            let first = numbers.first().copied();
            move |last| Some(*last) == first
        });
        self.faces.extend((2..numbers.len()).map(|k| [numbers[0], numbers[k - 1], numbers[k]]));
        self.corners.vertices[known..]
            .iter()
            .try_for_each(|&corner| self.records.push_vertex(corner, self.count))
    }

    fn add_polyline(&mut self, head: &Entity, vertices: &[Entity]) -> Result<()> {
        let drawn = || vertices.iter().filter(|vertex| !vertex.has_flag(CONTROL_POINT));
        let corners: Vec<Vertex> =
            drawn().filter(|vertex| vertex.has_flag(MESH_CORNER)).map(|vertex| vertex.point(0)).collect();
        if head.has_flag(POLYFACE) {
            for face in vertices
                .iter()
                .filter(|vertex| vertex.has_flag(POLYFACE_PART) && !vertex.has_flag(MESH_CORNER))
            {
                // A negative index hides the edge, and 0 ends the list.
                let indices =
                    (71..=74).map(|code| face.number(code).abs() as usize).take_while(|&index| index > 0);
                let found: Option<Vec<Vertex>> =
                    indices.map(|index| corners.get(index - 1).copied()).collect();
                self.add_face(&found.ok_or_else(|| {
                    damaged("DXF", format!("the face at line {} names no vertex", face.line))
                })?)?;
            }
            Ok(())
        } else if head.has_flag(GRID_MESH) {
            let rows: Vec<&[Vertex]> = corners.chunks_exact((head.number(72) as usize).max(1)).collect();
            let mut cells = rows
                .array_windows()
                .flat_map(|[a, b]| (1..a.len()).map(|k| [a[k - 1], a[k], b[k], b[k - 1]]));
            cells.try_for_each(|cell| self.add_face(&cell))
        } else if head.has_flag(SPATIAL) {
            let closing = drawn().next().filter(|_| head.has_flag(CLOSED));
            self.add_line(drawn().chain(closing).map(|vertex| vertex.point(0)).collect())
        } else {
            let flat =
                drawn().map(|vertex| ([vertex.number(10), vertex.number(20)], vertex.number(42))).collect();
            // Some programs put the elevation on the vertices alone.
            let elevation = [Some(head), vertices.first()]
                .into_iter()
                .flatten()
                .map(|it| it.number(30))
                .find(|&z| z != 0.0);
            self.add_line(head.planar(flat, elevation.unwrap_or(0.0), head.has_flag(CLOSED)))
        }
    }

    fn finish(mut self, upload: &mut Upload) -> Result<DatasetInfo> {
        self.add(Entity { kind: "SEQEND".into(), ..Entity::default() })?;
        let layers = Vec::from_iter(self.layers);
        if let Some(absent) =
            self.wanted.iter().find(|wanted| !layers.iter().any(|layer| layer.eq_ignore_ascii_case(wanted)))
        {
            let (absent, layers) = (excerpt(absent.as_bytes()), list(&layers));
            return Err(Error::unusable(format!(
                "the drawing has nothing on a layer `{absent}`: its layers are {layers}"
            )));
        }
        let (skipped, kinds) =
            (self.skipped.values().sum(), list(&Vec::from_iter(self.skipped.keys().cloned())));
        if self.count == skipped {
            let others = if skipped > 0 { format!(", but only {kinds}") } else { String::new() };
            return Err(Error::unusable(format!(
                "the drawing has no points, lines or faces{others}: explode its blocks and surfaces, and save it again"
            )));
        }
        if skipped > 0 {
            upload.warn(
                "skipped-entities",
                format!("{} left out, of the kinds {kinds}", counted(skipped, "object")),
            );
        }
        if self.flat > 0 && self.records.has_heights() {
            let message = format!(
                "{} at the height 0 taken as drawn in plan, with no heights",
                counted(self.flat, "line")
            );
            upload.warn("flat-geometry", message);
        }
        if self.wanted.is_empty() && layers.len() > 1 {
            upload.warn(
                "all-layers",
                format!("the layers {} were all read; layer= chooses among them", list(&layers)),
            );
        }
        (self.records.faces.vertices, self.records.faces.faces) = (self.corners.vertices, self.faces);
        self.records.finish(Ok(None), upload)
    }
}

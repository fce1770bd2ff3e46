//! LandXML 1.0 to 2.0: one surface with its points, breaklines, contours, boundaries and faces, or else the
//! file's survey points. Northings come before eastings.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashMap;

use super::fault::{check_vertices, counted, damaged, excerpt, list};
use super::records::Records;
use super::upload::Upload;
use super::xml::Xml;
use crate::dataset::DatasetInfo;
use crate::dataset::linework::PolylineKind;
use crate::error::{Error, Result};
use crate::geo::crs::{Crs, ZUnit};
use crate::limits::Limits;
use crate::surface::mesh::Tin;

/// All of a surface's source points are often one text, which may be this many times the limit on a line.
const LIST_LINE_LIMITS: u64 = 64;

/// Metres in each unit that the schema names.
const UNITS: [(&str, f64); 10] = [
    ("millimeter", 0.001),
    ("centimeter", 0.01),
    ("meter", 1.0),
    ("kilometer", 1000.0),
    ("inch", 0.0254),
    ("foot", 0.3048),
    ("feet", 0.3048),
    ("USSurveyFoot", 1200.0 / 3937.0),
    ("mile", 1609.344),
    ("miles", 1609.344),
];

/// Units that differ by less than this part are one unit: programs write either foot for the other.
const SAME_UNIT: f64 = 1e-5;

pub(super) fn is_landxml(start: &[u8]) -> bool {
    let mut names =
        start.split(|&byte| byte == b'<').filter(|tag| tag.first().is_some_and(u8::is_ascii_alphabetic));
    let root = names.next().and_then(|tag| tag.split(|byte| b" \t\n>".contains(byte)).next());
    start.starts_with(b"<") && root.is_some_and(|name| name.ends_with(b"LandXML"))
}

#[derive(Default)]
struct LandXml {
    /// The names of all the file's surfaces, and whether the one in hand is read.
    surfaces: Vec<String>,
    is_wanted: bool,
    survey_points: Vec<[f64; 3]>,
    source_points: Vec<[f64; 3]>,
    lines: Vec<(PolylineKind, Vec<[f64; 3]>)>,
    tin: Tin,
    /// The vertex that has each id, in the surface in hand.
    ids: FxHashMap<String, u32>,
    held: usize,
    /// The kind and the height of the line in hand, if its list of points is to be read as one.
    line: Option<(PolylineKind, f64)>,
    crs: Option<String>,
    /// The units of positions and of heights.
    units: [Option<String>; 2],
}

pub(super) fn read(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let limits = Limits {
        max_line_bytes: upload.limits.max_line_bytes.saturating_mul(LIST_LINE_LIMITS),
        ..upload.limits.clone()
    };
    // Names in another encoding may begin past the part from which the encoding was judged.
    let mut xml =
        Xml::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding_rs::UTF_8)).build(input), &limits);
    let (mut file, layers) = (LandXml::default(), upload.layers());
    // The text of the element in hand, and its id or whether it is hidden.
    let (mut text, mut label, mut is_in_source) = (String::new(), None, false);
    while let Some(event) = xml.next()? {
        match event {
            Event::Start(tag) => {
                text.clear();
                is_in_source |= tag.local_name().as_ref() == "SourceData";
                label = file.open(&tag, layers)?;
            }
            Event::Text(more) if text.len() as u64 <= limits.max_line_bytes => text.push_str(&more),
            Event::End(tag) => {
                is_in_source &= tag.local_name().as_ref() != "SourceData";
                file.close(tag.local_name().as_ref(), &text, label.take(), is_in_source)?;
                check_vertices(file.held, &limits)?;
                text.clear();
            }
            _ => {}
        }
    }
    if let Some(absent) =
        layers.iter().find(|layer| !file.surfaces.iter().any(|name| name.eq_ignore_ascii_case(layer)))
    {
        let (absent, names) = (excerpt(absent.as_bytes()), list(&file.surfaces));
        return Err(Error::unusable(format!("the file has no surface `{absent}`: its surfaces are {names}")));
    }
    if layers.is_empty() && file.surfaces.len() > 1 {
        let (first, others) = (list(&file.surfaces[..1]), list(&file.surfaces[1..]));
        upload.warn(
            "chosen-layer",
            format!("the surface {first} was read, and not {others}; layer= names another"),
        );
    }
    file.finish(upload)
}

fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>> {
    let found = tag.try_get_attribute(name).map_err(|cause| damaged("LandXML", cause))?;
    let plain = |value: &str| quick_xml::escape::unescape(value).map_or(value.to_owned(), String::from);
    Ok(found.map(|attribute| plain(attribute.value.trim())).filter(|value| !value.is_empty()))
}

impl LandXml {
    /// Takes note of an element's attributes. Returns the one that its text will need.
    fn open(&mut self, tag: &BytesStart, layers: &[String]) -> Result<Option<String>> {
        match tag.local_name().as_ref() {
            "Metric" | "Imperial" => {
                self.units = [attribute(tag, "linearUnit")?, attribute(tag, "elevationUnit")?]
            }
            "CoordinateSystem" => {
                let code = attribute(tag, "epsgCode")?
                    .map(|code| format!("EPSG:{}", code.trim_start_matches("EPSG:")));
                self.crs = code.or(attribute(tag, "ogcWktCode")?);
            }
            "Surface" => {
                let name = attribute(tag, "name")?.unwrap_or_default();
                self.is_wanted = layers.iter().any(|layer| layer.eq_ignore_ascii_case(&name))
                    || layers.is_empty() && self.surfaces.is_empty();
                self.surfaces.push(super::columns::short_name(&name));
                self.ids.clear();
            }
            "Breakline" => self.line = Some((PolylineKind::Line, f64::NAN)),
            "Contour" => {
                self.line = Some((
                    PolylineKind::Line,
                    attribute(tag, "elev")?.and_then(|z| z.parse().ok()).unwrap_or(f64::NAN),
                ))
            }
            "Boundary" => {
                let is_void = attribute(tag, "bndType")?.is_some_and(|kind| kind == "void");
                self.line =
                    Some((if is_void { PolylineKind::Void } else { PolylineKind::Boundary }, f64::NAN));
            }
            "P" => return attribute(tag, "id"),
            "F" => return attribute(tag, "i"),
            "CgPoint" => return attribute(tag, "name"),
            _ => {}
        }
        Ok(None)
    }

    fn close(&mut self, name: &str, text: &str, label: Option<String>, is_in_source: bool) -> Result<()> {
        let named =
            |noun: &str| format!("{noun} `{}`", excerpt(label.as_deref().unwrap_or_default().as_bytes()));
        match name {
            "CgPoint" if !text.trim().is_empty() => {
                self.survey_points.push(point(text, || named("the point"))?);
                self.held += 1;
            }
            "Surface" => self.is_wanted = false,
            "Breakline" | "Contour" | "Boundary" => self.line = None,
            "PntList3D" | "PntList2D" if self.is_wanted && is_in_source => {
                let place = || {
                    self.line.map_or("the source points".into(), |_| format!("line {}", self.lines.len() + 1))
                };
                let (numbers, axes) = (numbers(text, place)?, if name == "PntList3D" { 3 } else { 2 });
                if numbers.len() % axes != 0 {
                    return Err(damaged(
                        "LandXML",
                        format!("{} has {} numbers in a {name}", place(), numbers.len()),
                    ));
                }
                let level = self.line.map_or(f64::NAN, |(_, level)| level);
                let vertices =
                    numbers.chunks(axes).map(|at| [at[1], at[0], at.get(2).copied().unwrap_or(level)]);
                self.held += vertices.len();
                match self.line {
                    Some((kind, _)) => self.lines.push((kind, vertices.collect())),
                    None => self.source_points.extend(vertices),
                }
            }
            "P" if self.is_wanted => {
                self.tin.vertices.push(point(text, || named("the point"))?);
                self.ids.insert(label.unwrap_or_default(), self.tin.vertices.len() as u32 - 1);
                self.held += 1;
            }
            "F" if self.is_wanted && !matches!(label.as_deref(), Some("1" | "true")) => {
                let face = self.tin.faces.len() + 1;
                let corner = |id: &str| {
                    let vertex = self
                        .ids
                        .get(id)
                        .copied()
                        .filter(|&vertex| !self.tin.vertices[vertex as usize][2].is_nan());
                    let id = excerpt(id.as_bytes());
                    vertex.ok_or_else(|| {
                        damaged(
                            "LandXML",
                            format!("face {face} names `{id}`, which is no point with a height"),
                        )
                    })
                };
                match text.split_ascii_whitespace().take(5).map(corner).collect::<Result<Vec<_>>>()?[..] {
                    [a, b, c] => self.tin.faces.push([a, b, c]),
                    [a, b, c, d] => self.tin.faces.extend([[a, b, c], [a, c, d]]),
                    _ => {
                        return Err(damaged(
                            "LandXML",
                            format!("face {face} has neither three corners nor four"),
                        ));
                    }
                }
                self.held = self.held.max(self.tin.faces.len() / 2);
            }
            _ => {}
        }
        Ok(())
    }

    /// Returns the factors that bring positions into the unit of the CRS, and heights too unless they are in
    /// metres or feet. Notes the unit of the heights.
    fn factors(&self, stated: &Result<Option<Crs>>, upload: &mut Upload) -> Result<[f64; 2]> {
        let metres = |unit: &String| {
            let known =
                UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)).map(|(_, metres)| *metres);
            known.ok_or_else(|| {
                Error::unusable(format!(
                    "the file's unit `{}` is not one of LandXML's",
                    excerpt(unit.as_bytes())
                ))
            })
        };
        let Some(linear) = &self.units[0] else { return Ok([1.0; 2]) };
        let own = [metres(linear)?, metres(self.units[1].as_ref().unwrap_or(linear))?];
        let target = match upload.options.crs.clone().unwrap_or_else(|| stated.clone().ok().flatten()) {
            Some(crs) if crs.is_geographic() => return Ok([1.0; 2]),
            crs => crs.map_or(own[0], |crs| crs.metres_per_unit()),
        };
        let unit_of = |metres: f64| {
            [ZUnit::Metre, ZUnit::Foot, ZUnit::UsSurveyFoot].into_iter().find(|unit| unit.metres() == metres)
        };
        upload.vertical.unit = unit_of(own[1]).or(unit_of(target));
        let mut factors =
            own.map(|own| if (own / target - 1.0).abs() < SAME_UNIT { 1.0 } else { own / target });
        if unit_of(own[1]).is_some() {
            factors[1] = 1.0;
        }
        if factors != [1.0; 2] {
            let message = format!(
                "positions were multiplied by {} and heights by {}, to suit a unit of {target} m",
                factors[0], factors[1]
            );
            upload.warn("converted-units", message);
        }
        Ok(factors)
    }

    fn finish(mut self, upload: &mut Upload) -> Result<DatasetInfo> {
        let stated = self.crs.as_deref().map(Crs::parse).transpose();
        let [across, up] = self.factors(&stated, upload)?;
        let scaled = |[x, y, z]: [f64; 3]| [x * across, y * across, z * up];
        // A definition holds the source data's points and vertices already.
        let is_defined = !self.tin.vertices.is_empty();
        let points = match (is_defined, self.source_points.is_empty() && self.lines.is_empty()) {
            (true, _) => &self.tin.vertices,
            (false, false) => &self.source_points,
            (false, true) => &self.survey_points,
        };
        if !self.survey_points.is_empty() && !std::ptr::eq(points, &self.survey_points) {
            let count = counted(self.survey_points.len() as u64, "survey point");
            upload.warn("skipped-entities", format!("the surface was read, and not the {count} beside it"));
        }
        let mut records = Records::new("feature", upload.limits);
        (1..).zip(points).try_for_each(|(number, &point)| records.push_vertex(scaled(point), number))?;
        for (number, (kind, vertices)) in (1..).zip(&self.lines) {
            records.expect_line(0, vertices.len(), *kind, !is_defined);
            vertices.iter().try_for_each(|&vertex| records.push_vertex(scaled(vertex), number))?;
        }
        self.tin.vertices.iter_mut().for_each(|vertex| *vertex = scaled(*vertex));
        records.faces = self.tin;
        records.finish(stated, upload)
    }
}

fn numbers(text: &str, place: impl Fn() -> String) -> Result<Vec<f64>> {
    let number = |word: &str| {
        let parsed = fast_float2::parse::<f64, _>(word).ok().filter(|number| number.is_finite());
        parsed.ok_or_else(|| {
            damaged("LandXML", format!("{} has `{}` for a number", place(), excerpt(word.as_bytes())))
        })
    };
    text.split(|letter: char| letter.is_ascii_whitespace() || letter == ',')
        .filter(|word| !word.is_empty())
        .map(number)
        .collect()
}

fn point(text: &str, place: impl Fn() -> String) -> Result<[f64; 3]> {
    match numbers(text, &place)?[..] {
        [north, east, height] => Ok([east, north, height]),
        [north, east] => Ok([east, north, f64::NAN]),
        _ => Err(damaged("LandXML", format!("{} has neither two numbers nor three", place()))),
    }
}

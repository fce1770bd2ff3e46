//! A mesh of plane faces as LandXML 1.2 or as Wavefront OBJ. Every number keeps all its digits.

use std::ops::Range;

use quick_xml::escape::escape;
use rayon::prelude::*;
use serde::Deserialize;
use utoipa::ToSchema;

use super::Out;
use crate::error::Result;
use crate::geo::crs::{Crs, ZUnit};
use crate::surface::mesh::Tin;

/// The lines of text in one piece of the file.
const PIECE_LINES: usize = 8192;

/// How a triangulated surface is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MeshFormat {
    /// LandXML 1.2, which CAD programs and machine control read as a surface.
    #[default]
    Landxml,
    /// Wavefront OBJ, with z up.
    Obj,
}

impl MeshFormat {
    pub(crate) fn content_type(self) -> &'static str {
        match self {
            Self::Landxml => "application/xml",
            Self::Obj => "model/obj",
        }
    }
}

/// `remark` goes into the file as its description.
pub(crate) fn mesh(
    format: MeshFormat,
    tin: &Tin,
    name: &str,
    remark: &str,
    crs: Option<&Crs>,
    z_unit: Option<ZUnit>,
    out: Out,
) -> Result<()> {
    let name: String = name.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    let corners = |face: usize| tin.faces[face].map(|vertex| vertex + 1);
    if format == MeshFormat::Obj {
        let crs = crs.and_then(Crs::epsg).map_or(String::new(), |code| format!("# EPSG:{code}\n"));
        out(format!("# {remark}\n{crs}o {}\n", name.replace([' ', '\\'], "_")).into())?;
        lines(tin.vertices.len(), out, |text, vertex| row(text, "v ", tin.vertices[vertex], "\n"))?;
        return lines(tin.faces.len(), out, |text, face| indices(text, "f ", corners(face), "\n"));
    }
    let system = crs.map_or(String::new(), |crs| match crs.epsg() {
        Some(code) => format!("<CoordinateSystem epsgCode=\"{code}\"/>\n"),
        None => format!("<CoordinateSystem ogcWktCode=\"{}\"/>\n", escape(crs.wkt())),
    });
    // The schema demands a date and a time. Fixed ones keep the file the same from one request to the next.
    let head = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <LandXML xmlns=\"http://www.landxml.org/schema/LandXML-1.2\" version=\"1.2\" date=\"1970-01-01\" time=\"00:00:00\">\n\
         <Units>{}</Units>\n{system}<Application name=\"isoquilt\"/>\n\
         <Surfaces>\n<Surface name=\"{}\" desc=\"{}\">\n<Definition surfType=\"TIN\">\n<Pnts>\n",
        units(crs, z_unit),
        escape(&name),
        escape(remark)
    );
    out(head.into())?;
    lines(tin.vertices.len(), out, |text, vertex| {
        let [x, y, z] = tin.vertices[vertex];
        indices(text, "<P id=\"", [vertex as u32 + 1], "\">");
        row(text, "", [y, x, z], "</P>\n");
    })?;
    out("</Pnts>\n<Faces>\n".into())?;
    lines(tin.faces.len(), out, |text, face| indices(text, "<F>", corners(face), "</F>\n"))?;
    out("</Faces>\n</Definition>\n</Surface>\n</Surfaces>\n</LandXML>\n".into())
}

/// The schema demands units, so without a CRS or heights in feet the file says metres.
fn units(crs: Option<&Crs>, z_unit: Option<ZUnit>) -> String {
    let heights = z_unit.map_or("", |unit| {
        if unit.metres() == 1.0 { " elevationUnit=\"meter\"" } else { " elevationUnit=\"feet\"" }
    });
    let metres = crs
        .filter(|crs| !crs.is_geographic())
        .map_or(z_unit.map_or(1.0, ZUnit::metres), Crs::metres_per_unit);
    match [("foot", 0.3048), ("USSurveyFoot", 1200.0 / 3937.0)]
        .into_iter()
        .find(|(_, foot)| (metres / foot - 1.0).abs() < 1e-7)
    {
        Some((foot, _)) => format!(
            "<Imperial areaUnit=\"squareFoot\" linearUnit=\"{foot}\" volumeUnit=\"cubicYard\" temperatureUnit=\"fahrenheit\" pressureUnit=\"inchHG\"{heights}/>"
        ),
        None => format!(
            "<Metric areaUnit=\"squareMeter\" linearUnit=\"meter\" volumeUnit=\"cubicMeter\" temperatureUnit=\"celsius\" pressureUnit=\"milliBars\"{heights}/>"
        ),
    }
}

fn lines(count: usize, out: Out, line: impl Fn(&mut String, usize) + Sync) -> Result<()> {
    let pieces: Vec<Range<usize>> =
        (0..count).step_by(PIECE_LINES).map(|first| first..count.min(first + PIECE_LINES)).collect();
    let write = |piece: &Range<usize>| {
        let mut text = String::new();
        piece.clone().for_each(|index| line(&mut text, index));
        text
    };
    pieces.chunks(4 * rayon::current_num_threads()).try_for_each(|batch| {
        batch.par_iter().map(write).collect::<Vec<_>>().into_iter().try_for_each(|text| out(text.into()))
    })
}

fn row(text: &mut String, before: &str, numbers: [f64; 3], after: &str) {
    for (gap, number) in [before, " ", " "].into_iter().zip(numbers) {
        text.extend([gap, zmij::Buffer::new().format(number)]);
    }
    text.push_str(after);
}

fn indices<const N: usize>(text: &mut String, before: &str, numbers: [u32; N], after: &str) {
    for (gap, number) in [before, " ", " "].into_iter().zip(numbers) {
        text.extend([gap, itoa::Buffer::new().format(number)]);
    }
    text.push_str(after);
}

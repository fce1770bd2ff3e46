//! Systems in well-known text: version 1 as GDAL and as ESRI write it, and version 2.

use std::fmt::Write;

use super::definition::{Definition, Shift};
use super::projection::{METHODS, Measure, PARAMETERS, ProjectionMethod, to_proj};
use super::tree::{WktNode, folded};
use super::{Crs, EXCERPT_CHARS, registry};
use crate::error::{Error, Result};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];
const DATUM: &[&str] = &["DATUM", "ENSEMBLE", "GEODETICDATUM", "TRF"];

/// Units are written with as few as nine digits, so a degree comes out as a degree only to this share.
const UNIT_ROUNDING: f64 = 1e-7;

pub(super) fn read(text: &str) -> Result<Crs> {
    let root = parse(text)?;
    let system = horizontal(&root)?;
    if let Some(crs) = system.epsg().and_then(|code| Crs::from_epsg(code).ok()) {
        return crs.in_unit(unit(system));
    }
    let (datum, definition) = define(system, bound_shift(&root))?;
    registry::identify(system.name(), datum, definition)
}

/// The definition that the text gives, whatever code it claims. `shift` serves if the datum has none.
pub(super) fn definition(text: &str, shift: Option<String>) -> Result<Definition> {
    let root = parse(text)?;
    Ok(define(horizontal(&root)?, bound_shift(&root).or(shift))?.1)
}

fn parse(text: &str) -> Result<WktNode<'_>> {
    WktNode::parse(text).ok_or_else(|| Error::invalid("the CRS is not well-formed WKT"))
}

pub(super) fn not_degrees() -> Error {
    Error::invalid("its angles are not in degrees")
}

/// The code of the datum, if the text gives one.
pub(super) fn datum_code(text: &str) -> Option<u32> {
    WktNode::parse(text)?.find(DATUM)?.epsg()
}

fn horizontal<'a>(root: &'a WktNode) -> Result<&'a WktNode<'a>> {
    let is_cartesian =
        |node: &&WktNode| node.child(&["CS"]).is_some_and(|cs| folded(cs.name()) == "cartesian");
    let found = root.find(PROJECTED).or(root.find(GEOGRAPHIC).filter(|node| !is_cartesian(node)));
    found.ok_or_else(|| Error::invalid("the CRS is neither geographic nor projected"))
}

/// Metres or radians in a unit of a system or a parameter.
pub(super) fn unit(node: &WktNode) -> Option<f64> {
    node.child(UNIT).or_else(|| node.child(&["AXIS"])?.child(UNIT))?.number(1)
}

fn degrees_in(radians: Option<f64>) -> f64 {
    radians.map(f64::to_degrees).filter(|degrees| (degrees - 1.0).abs() > UNIT_ROUNDING).unwrap_or(1.0)
}

/// The datum's code if it is known, and the whole definition.
fn define(system: &WktNode, shift: Option<String>) -> Result<(Option<u32>, Definition)> {
    let (code, datum) = datum(system, shift).ok_or_else(|| Error::invalid("the CRS has no ellipsoid"))?;
    let extension = system.child(&["EXTENSION"]).filter(|extension| extension.name() == "PROJ4");
    let text = match extension.and_then(|extension| extension.values.get(1)) {
        Some(text) => (*text).to_owned(),
        None if system.is(PROJECTED) => format!("{} {datum}", projection(system)?),
        None if degrees_in(unit(system)) != 1.0 => return Err(not_degrees()),
        None => format!("+proj=longlat {datum}"),
    };
    Ok((code, Definition::parse(&text)?))
}

fn datum(system: &WktNode, shift: Option<String>) -> Option<(Option<u32>, String)> {
    let datum = system.find(DATUM)?;
    let ellipsoid = datum.child(&["SPHEROID", "ELLIPSOID"])?;
    let (a, rf) = (ellipsoid.number(1)? * unit(ellipsoid).unwrap_or(1.0), ellipsoid.number(2)?);
    let meridian = system.find(&["PRIMEM", "PRIMEMERIDIAN"]);
    let meridian = meridian.and_then(|node| Some(node.number(1)? * degrees_in(unit(node)))).unwrap_or(0.0);
    let shift = datum.child(&["TOWGS84"]).map(|shift| shift.values.join(",")).or(shift);
    // ESRI names a geographic system after its datum, and that name is garbled less often than the datum's own.
    let by_system = || system.find(GEOGRAPHIC)?.name().strip_prefix("GCS_").map(|name| format!("D_{name}"));
    let named = |name: &str| registry::datum_named(name, [a, rf]);
    let code = datum.epsg().or_else(|| named(datum.name())).or_else(|| named(&by_system()?));
    Some((code, registry::datum(code, Some([a, rf]), meridian, shift)?))
}

/// The Helmert parameters of a version 2 `BOUNDCRS`, as `TOWGS84` would list them.
fn bound_shift(root: &WktNode) -> Option<String> {
    let operation = root.child(&["ABRIDGEDTRANSFORMATION"])?;
    let parameters = operation.children.iter().filter(|child| child.is(&["PARAMETER"]));
    let mut numbers: Vec<f64> = parameters.map(|parameter| parameter.number(1)).collect::<Option<_>>()?;
    if let [_, _, _, turns @ .., scale] = &mut numbers[..] {
        *scale = (*scale - 1.0) * 1e6;
        if folded(operation.child(&["METHOD"])?.name()).starts_with("coordinateframe") {
            turns.iter_mut().for_each(|turn| *turn = -*turn);
        }
    }
    matches!(numbers.len(), 3 | 7).then(|| numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
}

fn projection(system: &WktNode) -> Result<String> {
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let name = conversion.child(&["PROJECTION", "METHOD"]).map_or("", WktNode::name);
    let stated = |names: &[&str]| {
        let is_named = |node: &WktNode| names.iter().any(|name| folded(name) == folded(node.name()));
        conversion.children.iter().find(|node| node.is(&["PARAMETER"]) && is_named(node))
    };
    // Krovak's grid runs south and west, unless it is said to be turned round.
    let runs_south = name == "Krovak"
        && (stated(&["X_Scale"]).and_then(|scale| scale.number(1)) == Some(1.0)
            || system
                .child(&["AXIS"])
                .is_some_and(|axis| axis.values.get(1).is_some_and(|way| folded(way) == "south")));
    let method = ProjectionMethod::named(name).filter(|_| !runs_south).ok_or_else(|| {
        let name: String = name.chars().take(EXCERPT_CHARS).collect();
        Error::invalid(format!("the projection `{name}` is not supported"))
    })?;
    let metres = unit(system).unwrap_or(1.0);
    let radians = system.child(GEOGRAPHIC).and_then(unit);
    let values = PARAMETERS.each_ref().map(|parameter| {
        let node = stated(parameter.names)?;
        let factor = match parameter.measure {
            Measure::Angle => degrees_in(unit(node).or(radians)),
            Measure::Length => unit(node).unwrap_or(metres),
            Measure::Ratio => 1.0,
        };
        Some(node.number(1)? * factor)
    });
    Ok(to_proj(method, values, metres))
}

/// Version 1, for a system that has no code. The PROJ string goes with it, for GDAL to take as it stands.
pub(super) fn write(crs: &Crs) -> String {
    let (definition, proj) = (&crs.0.definition, &crs.0.bare);
    let (a, b) = proj.ellipse_parameters();
    let rf = if a > b { a / (a - b) } else { 0.0 };
    let shift = match (&crs.0.shift, definition.get("towgs84")) {
        (Shift::Helmert(_), Some(list)) => format!(",TOWGS84[{list}]"),
        _ => String::new(),
    };
    let meridian = proj.from_greenwich().to_degrees();
    let datum = if definition.get("datum") == Some("WGS84") { "WGS_1984" } else { "unknown" };
    let base = format!(
        r#"GEOGCS["unknown",DATUM["{datum}",SPHEROID["unknown",{a},{rf}]{shift}],PRIMEM["{}",{meridian}],UNIT["degree",0.0174532925199433]]"#,
        if meridian == 0.0 { "Greenwich" } else { "unknown" }
    );
    if crs.is_geographic() {
        return base;
    }
    let method = METHODS.iter().find(|method| Some(method.proj) == definition.get("proj"));
    let mut text = format!(
        r#"PROJCS["unknown",{base},PROJECTION["{}"]"#,
        method.map_or("custom_proj4", |it| it.names[0])
    );
    let metres = crs.metres_per_unit();
    for parameter in PARAMETERS.iter().filter(|_| method.is_some()) {
        let twin = match parameter.proj {
            "lat_1" => "lat_ts",
            "lon_0" => "lonc",
            "k" => "k_0",
            same => same,
        };
        if let Some(value) = definition.number(parameter.proj).or(definition.number(twin)) {
            let value = if parameter.measure == Measure::Length { value / metres } else { value };
            _ = write!(text, r#",PARAMETER["{}",{value}]"#, parameter.names[0]);
        }
    }
    let unit = if metres == 1.0 { "metre" } else { "unknown" };
    format!(r#"{text},UNIT["{unit}",{metres}],EXTENSION["PROJ4","{definition}"]]"#)
}

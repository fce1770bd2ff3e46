//! Coordinate reference systems, and conversion between them. Axis order is always x, then y.
//!
//! However a system is described (a code, WKT, GeoTIFF keys), it becomes a PROJ [`Definition`], and takes the
//! EPSG code of the registry's entry that does the same, if there is one.

mod definition;
mod geokeys;
mod projection;
mod registry;
#[cfg(test)]
mod tests;
mod transform;
mod tree;
mod vertical;
mod wkt;

use std::fmt;
use std::sync::{Arc, LazyLock};

use definition::{Definition, Shift};
pub(crate) use geokeys::GeoKeys;
use proj4rs::Proj;
use serde::{Deserialize, Serialize};
pub(crate) use transform::Transform;
pub(crate) use vertical::Vertical;
pub use vertical::ZUnit;

use crate::error::{Error, Result};

/// Characters of a faulty description that a message repeats.
const EXCERPT_CHARS: usize = 60;

/// A reference system that is known to be usable. It is stored and shown as its name, and is cheap to clone.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Crs(Arc<CrsParts>);

struct CrsParts {
    /// `EPSG:n`, or a PROJ string for a system that has no code.
    name: String,
    definition: Definition,
    shift: Shift,
    /// The projection with the datum's shift, and without it.
    shifted: Proj,
    bare: Proj,
}

impl Crs {
    fn new(code: Option<u32>, definition: Definition) -> Result<Self> {
        let name = code.map_or_else(|| definition.to_string(), |code| format!("EPSG:{code}"));
        let unusable = |cause| Error::invalid(format!("the CRS `{name}` is not supported: {cause}"));
        let (shifted, bare) = definition.open().map_err(unusable)?;
        if bare.is_geocent() {
            return Err(unusable("it is geocentric, and a map needs a geographic or a projected one".into()));
        }
        Ok(Self(Arc::new(CrsParts { name, shift: definition.shift(), definition, shifted, bare })))
    }

    pub fn wgs84() -> Self {
        static WGS84: LazyLock<Crs> =
            LazyLock::new(|| Crs::from_epsg(4326).expect("WGS 84 is in the registry"));
        WGS84.clone()
    }

    pub fn from_epsg(code: u32) -> Result<Self> {
        Self::new(Some(code), registry::definition(code)?)
    }

    /// Reads `EPSG:n` in any case, its OGC URN or URL, `CRS84`, a PROJ string, or WKT of any flavour.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.ends_with([']', ')']) {
            return wkt::read(text);
        }
        if text.contains("proj=") {
            return Self::new(None, Definition::parse(text)?);
        }
        let lower = text.to_ascii_lowercase();
        if lower.ends_with("crs84") || lower == "crs:84" {
            return Ok(Self::wgs84());
        }
        // Of a horizontal and a vertical code, as in EPSG:25832+7837, the first places the points.
        let horizontal =
            lower.split_once("epsg").map(|(_, rest)| rest.split(['+', ',']).next().unwrap_or(rest));
        let code = horizontal
            .and_then(|rest| rest.rsplit_once([':', '/'])?.1.split_whitespace().next()?.parse().ok());
        code.map(Self::from_epsg).unwrap_or_else(|| {
            let start: String = text.chars().take(EXCERPT_CHARS).collect();
            Err(Error::invalid(format!("`{start}` is not a CRS: write it as EPSG:n")))
        })
    }

    /// This system, or its twin if a file gives its coordinates in another unit, such as feet.
    fn in_unit(self, metres: Option<f64>) -> Result<Self> {
        // The international and the US survey foot differ by 2 parts in a million, and files mix them up.
        const SAME_UNIT: f64 = 1e-5;
        let is_other = |metres: &f64| (metres / self.metres_per_unit() - 1.0).abs() > SAME_UNIT;
        let Some(metres) = metres.filter(is_other).filter(|_| !self.is_geographic()) else { return Ok(self) };
        let datum = self.epsg().and_then(registry::datum_code_of);
        registry::identify("", datum, self.0.definition.in_unit(metres))
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn epsg(&self) -> Option<u32> {
        self.name().strip_prefix("EPSG:")?.parse().ok()
    }

    /// The CRS as the text of a `.prj` file.
    pub fn wkt(&self) -> String {
        self.epsg().and_then(registry::wkt).unwrap_or_else(|| wkt::write(self))
    }

    /// Whether coordinates are degrees of longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        self.0.bare.is_latlong()
    }

    /// Whether it is known how the datum stands to WGS 84. If not, the two are taken as one.
    pub fn is_tied(&self) -> bool {
        self.0.shift != Shift::Unknown
    }

    /// The length of one unit of a projected system; 1 for a geographic one.
    pub fn metres_per_unit(&self) -> f64 {
        if self.is_geographic() { 1.0 } else { self.0.bare.to_meter() }
    }
}

impl PartialEq for Crs {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Crs {}

impl fmt::Debug for Crs {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl TryFrom<String> for Crs {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        Self::parse(&name)
    }
}

impl From<Crs> for String {
    fn from(crs: Crs) -> Self {
        crs.name().to_owned()
    }
}

/// The same meridian, in −180..=180.
#[inline]
pub(crate) fn wrap_longitude(longitude: f64) -> f64 {
    if longitude.abs() <= 180.0 {
        return longitude;
    }
    // Taking whole turns away is exact, as going by way of 0..360 is not.
    longitude - 360.0 * ((longitude + 180.0) / 360.0).floor()
}

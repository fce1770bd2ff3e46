//! The keys in which GeoTIFF and LAS files state their system (OGC 19-008).

use super::definition::Definition;
use super::projection::{METHODS, Measure, PARAMETERS, to_proj};
use super::{Crs, Vertical, ZUnit, registry};
use crate::error::{Error, Result};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEODETIC_CRS: u16 = 2048;
const GEODETIC_CITATION: u16 = 2049;
const DATUM: u16 = 2050;
const ANGULAR_UNITS: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN_LONGITUDE: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED_CRS: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNITS: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNITS: u16 = 4099;

/// The tags that hold keys' doubles and texts.
const DOUBLES: u16 = 34736;
const TEXTS: u16 = 34737;

const USER_DEFINED: u16 = 32767;

/// How GDAL and ArcGIS put WKT in a citation, for a system that keys cannot describe.
const WKT_MARK: &str = "ESRI PE String = ";

/// The three tags, as they stand in a file.
#[derive(Clone, Debug, Default)]
pub(crate) struct GeoKeys {
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

impl GeoKeys {
    /// The keys that state a CRS, for a raster whose cells are areas.
    pub fn of(crs: &Crs) -> Self {
        let code = crs.epsg().and_then(|code| u16::try_from(code).ok());
        // A compound system's code may stand in neither key, so that of its horizontal part does.
        let code = code.and_then(|_| u16::try_from(super::tree::WktNode::parse(&crs.wkt())?.epsg()?).ok());
        let text = if code.is_some() { String::new() } else { format!("{WKT_MARK}{}|", crs.wkt()) };
        let (model, key) = match code {
            Some(code) if crs.is_geographic() => (2, [GEODETIC_CRS, 0, 1, code]),
            Some(code) => (1, [PROJECTED_CRS, 0, 1, code]),
            None => (USER_DEFINED, [PROJECTED_CITATION, TEXTS, text.len() as u16, 0]),
        };
        let directory = [[1, 1, 0, 3], [MODEL_TYPE, 0, 1, model], [RASTER_TYPE, 0, 1, 1], key].concat();
        Self { directory, doubles: Vec::new(), text }
    }

    /// Where the key's values are, how many, and their offset or the value itself.
    fn entry(&self, key: u16) -> Option<(u16, usize, usize)> {
        let entries = self.directory.as_chunks().0.iter().skip(1);
        entries
            .take(usize::from(*self.directory.get(3)?))
            .find_map(|&[id, place, count, value]| (id == key).then_some((place, count.into(), value.into())))
    }

    /// `None` also for "undefined" and "user-defined".
    fn code(&self, key: u16) -> Option<u32> {
        let (_, _, code) = self.entry(key).filter(|&(place, ..)| place == 0)?;
        (1..usize::from(USER_DEFINED)).contains(&code).then_some(code as u32)
    }

    fn numbers(&self, key: u16) -> Option<&[f64]> {
        let (_, count, offset) = self.entry(key).filter(|&(place, ..)| place == DOUBLES)?;
        self.doubles.get(offset..offset + count)
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.numbers(key)?.first().copied()
    }

    fn citation(&self, key: u16) -> Option<&str> {
        let (_, count, offset) = self.entry(key).filter(|&(place, ..)| place == TEXTS)?;
        Some(self.text.get(offset..self.text.len().min(offset + count))?.trim_end_matches(['|', '\0']))
    }

    /// Whether a raster's tie point is at the centre of a cell rather than at its corner.
    pub fn pixel_is_point(&self) -> bool {
        self.code(RASTER_TYPE) == Some(2)
    }

    /// The unit's own key prevails, since files in feet often give the code of the same heights in metres.
    pub fn vertical(&self) -> Vertical {
        // GeoTIFF 1.0 numbered NGVD29 and NAVD88 by their datums, and had its own codes for ellipsoids.
        let coded = match self.code(VERTICAL_CRS) {
            Some(5102) => Vertical { unit: None, ..Vertical::of_code(7968) },
            Some(5103) => Vertical { unit: None, ..Vertical::of_code(5703) },
            None | Some(5000..=5199) => Vertical::default(),
            Some(code) => Vertical::of_code(code),
        };
        Vertical { unit: self.code(VERTICAL_UNITS).and_then(ZUnit::of_code), datum: None }.or(coded)
    }

    /// `None` where the keys state no system.
    pub fn crs(&self) -> Result<Option<Crs>> {
        let citations = || {
            [PROJECTED_CITATION, CITATION, GEODETIC_CITATION].into_iter().filter_map(|key| self.citation(key))
        };
        let model = self.code(MODEL_TYPE);
        if let Some(code) = self.code(PROJECTED_CRS).filter(|_| model != Some(2)) {
            return Crs::from_epsg(code)?.in_unit(self.metres_per_unit()).map(Some);
        }
        let cited =
            citations().find_map(|text| Some(Crs::parse(text.split_once(WKT_MARK)?.1.split('|').next()?)));
        if let Some(Ok(crs)) = cited {
            return Ok(Some(crs));
        }
        let has_projection = self.code(METHOD).or(self.code(PROJECTION)).is_some();
        let is_projected = model == Some(1) || (model != Some(2) && has_projection);
        if model == Some(3) {
            return Err(Error::invalid("it is geocentric"));
        } else if is_projected && !has_projection {
            return cited.transpose();
        } else if let Some(code) = self.code(GEODETIC_CRS).filter(|_| !is_projected) {
            return Crs::from_epsg(code).map(Some);
        }
        let code = self.code(DATUM).or_else(|| registry::datum_code_of(self.code(GEODETIC_CRS)?));
        let code = code.or_else(|| {
            let name = self.citation(GEODETIC_CITATION)?.split_once("Datum = ")?.1.split('|').next()?;
            registry::datum_named(name, self.ellipsoid()?)
        });
        let meridian = self.number(PRIME_MERIDIAN_LONGITUDE).unwrap_or(0.0) * self.degrees_per_unit();
        let shift =
            self.numbers(TO_WGS84).map(|list| list.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
        let Some(datum) = registry::datum(code, self.ellipsoid(), meridian, shift) else {
            return if is_projected { Err(Error::invalid("it names no datum")) } else { cited.transpose() };
        };
        let projection = if is_projected { self.projection()? } else { "+proj=longlat".into() };
        let definition = Definition::parse(&format!("{projection} {datum}"))?;
        registry::identify(citations().next().unwrap_or_default(), code, definition).map(Some)
    }

    /// The semi-major axis and the inverse flattening.
    fn ellipsoid(&self) -> Option<[f64; 2]> {
        let Some(a) = self.number(SEMI_MAJOR_AXIS) else {
            return registry::ellipsoid(self.code(ELLIPSOID)?);
        };
        let from_minor = || self.number(SEMI_MINOR_AXIS).map(|b| if b < a { a / (a - b) } else { 0.0 });
        Some([a, self.number(INVERSE_FLATTENING).or_else(from_minor)?])
    }

    fn metres_per_unit(&self) -> Option<f64> {
        match self.code(LINEAR_UNITS) {
            Some(9001) => Some(1.0),
            Some(9002) => Some(0.3048),
            Some(9003) => Some(1200.0 / 3937.0),
            Some(9036) => Some(1000.0),
            _ => self.number(LINEAR_UNIT_SIZE),
        }
    }

    fn degrees_per_unit(&self) -> f64 {
        match self.code(ANGULAR_UNITS) {
            Some(9101) => 1f64.to_degrees(),
            Some(9105) => 0.9,
            _ => 1.0,
        }
    }

    fn projection(&self) -> Result<String> {
        let metres = self.metres_per_unit().unwrap_or(1.0);
        let unit = if metres == 1.0 { "+units=m".into() } else { format!("+to_meter={metres}") };
        let code = match (self.code(METHOD), self.code(PROJECTION).unwrap_or_default()) {
            (Some(code), _) => code,
            (None, north @ 16001..=16060) => return Ok(format!("+proj=utm +zone={} {unit}", north - 16000)),
            (None, south @ 16101..=16160) => {
                return Ok(format!("+proj=utm +zone={} +south {unit}", south - 16100));
            }
            (None, other) => {
                return Err(Error::invalid(format!("its projection, number {other}, is not supported")));
            }
        };
        let method = METHODS.iter().find(|method| method.codes.iter().any(|&known| u32::from(known) == code));
        let method = method.ok_or_else(|| {
            Error::invalid(format!("its projection method, number {code}, is not supported"))
        })?;
        let values = PARAMETERS.each_ref().map(|parameter| {
            let value = parameter.keys.iter().find_map(|&key| self.number(key))?;
            // Angles are in degrees whatever the angular unit, as GDAL writes and reads them.
            Some(if parameter.measure == Measure::Length { value * metres } else { value })
        });
        Ok(to_proj(method, values, metres))
    }
}

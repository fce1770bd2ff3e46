//! The unit and the datum of heights. Heights are converted between units, and never between datums.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::tree::{WktNode, folded};

/// The international and the US survey foot differ by 2 parts in a million, so this still tells them apart.
const SAME_UNIT: f64 = 5e-7;

/// The unit of heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub enum ZUnit {
    /// The metre.
    #[serde(rename = "m")]
    Metre,
    /// The international foot, 0.3048 m.
    #[serde(rename = "ft")]
    Foot,
    /// The US survey foot, 1200/3937 m.
    #[serde(rename = "us-ft")]
    UsSurveyFoot,
}

impl ZUnit {
    /// Its length in metres.
    pub fn metres(self) -> f64 {
        match self {
            Self::Metre => 1.0,
            Self::Foot => 0.3048,
            Self::UsSurveyFoot => 1200.0 / 3937.0,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Metre => "m",
            Self::Foot => "ft",
            Self::UsSurveyFoot => "us-ft",
        }
    }

    pub(crate) fn of_metres(metres: f64) -> Option<Self> {
        [Self::Metre, Self::Foot, Self::UsSurveyFoot]
            .into_iter()
            .find(|unit| (metres / unit.metres() - 1.0).abs() < SAME_UNIT)
    }

    /// The unit with this EPSG code.
    pub(super) fn of_code(code: u32) -> Option<Self> {
        [Self::Metre, Self::Foot, Self::UsSurveyFoot].get(code.checked_sub(9001)? as usize).copied()
    }
}

/// What a file says of its heights. Stored as JSON.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Vertical {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<ZUnit>,
    /// The EPSG code of the vertical CRS in metres, or else the datum's name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub datum: Option<String>,
}

/// Vertical CRSs that are not heights in metres: the code, the unit, and the code of heights in metres above
/// the same datum.
const VARIANTS: [(u32, ZUnit, u32); 11] = [
    (6360, ZUnit::UsSurveyFoot, 5703),
    (8228, ZUnit::Foot, 5703),
    (6357, ZUnit::Metre, 5703),
    (6358, ZUnit::UsSurveyFoot, 5703),
    (5702, ZUnit::UsSurveyFoot, 7968),
    (6359, ZUnit::UsSurveyFoot, 7968),
    (5715, ZUnit::Metre, 5714),
    (8050, ZUnit::Foot, 5714),
    (8051, ZUnit::Foot, 5714),
    (8053, ZUnit::UsSurveyFoot, 5714),
    (8052, ZUnit::UsSurveyFoot, 5714),
];

/// The other vertical CRSs in feet. Every other one in EPSG's registry is in metres.
const IN_FEET: [(u32, ZUnit); 5] =
    [(5614, ZUnit::Foot), (5754, ZUnit::Foot), (6130, ZUnit::Foot), (6131, ZUnit::Foot), (6132, ZUnit::Foot)];

/// Datums that files often name with no code: the start of the folded name, and the code.
const DATUM_NAMES: [(&str, u32); 4] = [
    ("northamericanverticaldatum1988", 5703),
    ("navd88", 5703),
    ("nationalgeodeticverticaldatum1929", 7968),
    ("ngvd29", 7968),
];

impl Vertical {
    pub fn is_unknown(&self) -> bool {
        *self == Self::default()
    }

    /// Takes whatever it lacks from another.
    pub fn or(self, other: Self) -> Self {
        Self { unit: self.unit.or(other.unit), datum: self.datum.or(other.datum) }
    }

    /// The vertical CRS with this EPSG code.
    pub(super) fn of_code(code: u32) -> Self {
        let variant = VARIANTS.iter().find(|known| known.0 == code).map(|&(_, unit, datum)| (unit, datum));
        let in_feet = IN_FEET.iter().find(|known| known.0 == code).map(|&(_, unit)| (unit, code));
        let (unit, datum) = variant.or(in_feet).unwrap_or((ZUnit::Metre, code));
        Self { unit: Some(unit), datum: Some(format!("EPSG:{datum}")) }
    }

    /// The vertical part of any text that [`Crs::parse`](super::Crs::parse) reads.
    pub fn of_crs_text(text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.ends_with([']', ')']) {
            return Self::of_wkt(text).unwrap_or_default();
        }
        if text.contains("proj=") {
            let unit = text.split_whitespace().find_map(|part| part.strip_prefix("+vunits="));
            return Self {
                unit: unit.and_then(|unit| serde_json::from_value(unit.into()).ok()),
                datum: None,
            };
        }
        // A `+` that was not escaped in a URL arrives as a space.
        let code = |part: &str| part.rsplit([':', '/']).next()?.trim().parse::<u32>().ok();
        let codes: Vec<u32> = text.split(['+', ',', ' ']).filter_map(code).collect();
        match codes[..] {
            [_, vertical] => Self::of_code(vertical),
            [compound] => super::registry::compound_wkt(compound).and_then(Self::of_wkt).unwrap_or_default(),
            _ => Self::default(),
        }
    }

    fn of_wkt(text: &str) -> Option<Self> {
        // ESRI writes the vertical system after the horizontal one, and not inside a compound one.
        let root = WktNode::parse(&text[text.find("VERTCS[").unwrap_or(0)..])?;
        let system = root.find(&["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"])?;
        let name = system.find(&["VERT_DATUM", "VDATUM", "VERTICALDATUM", "VRF"]).map(|datum| datum.name());
        let name = name.filter(|name| !folded(name).starts_with("unknown") && !name.is_empty());
        let known = |name: &str| DATUM_NAMES.iter().find(|(start, _)| folded(name).starts_with(start));
        let datum = name.map(|name| known(name).map_or(name.to_owned(), |(_, code)| format!("EPSG:{code}")));
        let coded = system.epsg().map(Self::of_code).unwrap_or_default();
        Some(Self {
            unit: super::wkt::unit(system).map_or(coded.unit, ZUnit::of_metres),
            datum: coded.datum.or(datum),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_of_the_unit_prevails_over_that_of_the_code() {
        let keys = |directory: &[u16]| {
            crate::geo::crs::GeoKeys { directory: directory.to_vec(), ..Default::default() }.vertical()
        };
        let navd88 = |unit| Vertical { unit, datum: Some("EPSG:5703".into()) };
        assert_eq!(
            keys(&[1, 1, 0, 2, 4096, 0, 1, 5703, 4099, 0, 1, 9003]),
            navd88(Some(ZUnit::UsSurveyFoot))
        );
        assert_eq!(keys(&[1, 1, 0, 1, 4096, 0, 1, 5103]), navd88(None));
        assert!(keys(&[1, 1, 0, 0]).is_unknown());
    }

    #[test]
    fn every_spelling_of_a_vertical_crs_gives_its_unit_and_datum() {
        let esri = r#"GEOGCS["a"],VERTCS["NAVD_1988",VDATUM["North_American_Vertical_Datum_1988"],UNIT["Foot",0.3048]]"#;
        let wkt = r#"COMPD_CS["a",GEOGCS["b"],VERT_CS["c",VERT_DATUM["Local",2005],UNIT["ftUS",0.304800609601219]]]"#;
        for (text, unit, datum) in [
            ("EPSG:2263+6360", Some(ZUnit::UsSurveyFoot), Some("EPSG:5703")),
            ("EPSG:25832 7837", Some(ZUnit::Metre), Some("EPSG:7837")),
            ("EPSG:7415", Some(ZUnit::Metre), Some("EPSG:5709")),
            ("+proj=utm +zone=10 +vunits=ft", Some(ZUnit::Foot), None),
            (esri, Some(ZUnit::Foot), Some("EPSG:5703")),
            (wkt, Some(ZUnit::UsSurveyFoot), Some("Local")),
            ("EPSG:2263", None, None),
        ] {
            assert_eq!(
                Vertical::of_crs_text(text),
                Vertical { unit, datum: datum.map(String::from) },
                "{text}"
            );
        }
    }
}

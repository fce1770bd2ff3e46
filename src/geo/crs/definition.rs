//! A system as PROJ parameters, kept to those that are safe to hand on: no parameter can name a file.

use std::fmt;

use proj4rs::Proj;

use crate::error::{Error, Result};

/// The parameters that say what the Earth is taken to be.
const DATUM_KEYS: [&str; 9] = ["datum", "ellps", "a", "b", "rf", "R", "towgs84", "nadgrids", "pm"];

const NUMBER_KEYS: [&str; 19] = [
    "a", "b", "rf", "R", "towgs84", "lat_0", "lat_1", "lat_2", "lat_ts", "lon_0", "lonc", "alpha", "gamma",
    "k", "k_0", "x_0", "y_0", "zone", "to_meter",
];
const WORD_KEYS: [&str; 9] = ["proj", "datum", "ellps", "pm", "units", "axis", "south", "no_uoff", "guam"];

/// These say nothing of horizontal position.
const IDLE_KEYS: [&str; 6] = ["no_defs", "wktext", "type", "vunits", "vto_meter", "geoidgrids"];

/// More than any system has.
const MAX_PARAMETERS: usize = 32;

/// Datums that the registry ties to WGS 84 by a grid file, with the mean shift that EPSG publishes instead:
/// operation 1173 for the United States (good to 10 m) and 1564 for New Zealand (4 m).
const GRIDDED: [(&str, &str); 2] = [
    ("datum=NAD27", "ellps=clrk66 towgs84=-8,160,176"),
    ("nadgrids=nzgd2kgrid0005.gsb", "towgs84=59.47,-5.04,187.44,0.47,-0.1,1.024,-4.5993"),
];

/// How a datum stands to WGS 84.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shift {
    /// Its longitudes and latitudes are then taken as those of whichever datum it meets.
    Unknown,
    None,
    /// The parameter that gives it.
    Helmert(String),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Definition(Vec<(String, String)>);

impl Definition {
    /// The plus signs are optional, since a URL turns them into spaces. The first of a repeated key holds.
    pub fn parse(text: &str) -> Result<Self> {
        let words =
            text.split_whitespace().map(|word| word.trim_start_matches('+')).filter(|word| !word.is_empty());
        let mean_shift = |word: &str| GRIDDED.iter().find(|(grid, _)| *grid == word).map(|(_, mean)| *mean);
        let mut definition = Self::default();
        for word in words.flat_map(|word| mean_shift(word).unwrap_or(word).split(' ')).take(MAX_PARAMETERS) {
            let (key, value) = word.split_once('=').unwrap_or((word, ""));
            let is_number = |text: &str| text.len() < 40 && text.parse().is_ok_and(f64::is_finite);
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
            let is_known = (NUMBER_KEYS.contains(&key)
                && value.split(',').count() <= 7
                && value.split(',').all(is_number))
                || (WORD_KEYS.contains(&key) && value.len() < 40 && value.chars().all(is_plain))
                || word == "nadgrids=@null";
            if is_known && definition.get(key).is_none() {
                definition.0.push((key.to_owned(), value.to_owned()));
            } else if !is_known && !IDLE_KEYS.contains(&key) {
                let word: String = word.chars().take(super::EXCERPT_CHARS).collect();
                return Err(Error::invalid(format!("the CRS parameter `{word}` is not supported")));
            }
        }
        Ok(definition)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key)?.parse().ok()
    }

    fn keeping(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self(self.0.iter().filter(|(key, _)| keep(key)).cloned().collect())
    }

    /// The ellipsoid, the shift and the prime meridian.
    pub fn datum(&self) -> Self {
        self.keeping(|key| DATUM_KEYS.contains(&key))
    }

    pub fn in_unit(&self, metres: f64) -> Self {
        let mut other = self.keeping(|key| key != "units" && key != "to_meter");
        other.0.push(("to_meter".into(), metres.to_string()));
        other
    }

    pub fn shift(&self) -> Shift {
        let is_zero = |list: &str| list.split(',').all(|number| number.parse() == Ok(0.0));
        let is_like_wgs84 =
            matches!(self.get("ellps").or(self.get("datum")), Some("WGS84" | "GRS80" | "NAD83"));
        match (self.get("towgs84"), self.get("datum")) {
            _ if self.get("nadgrids").is_some() => Shift::None,
            (Some(list), _) if is_zero(list) && is_like_wgs84 => Shift::None,
            (Some(shift), _) => Shift::Helmert(shift.to_owned()),
            // Every datum on these ellipsoids that has no stated shift is within a metre or two of WGS 84.
            _ if is_like_wgs84 => Shift::None,
            (None, Some(name)) => Shift::Helmert(name.to_owned()),
            (None, None) => Shift::Unknown,
        }
    }

    /// The system with its shift, and the same without.
    pub fn open(&self) -> Result<(Proj, Proj), String> {
        let open = |text: String| Proj::from_proj_string(&text).map_err(|cause| cause.to_string());
        let is_tied = self.shift() == Shift::None && self.get("nadgrids").is_none();
        let shifted = open(if is_tied { format!("+towgs84=0,0,0 {self}") } else { self.to_string() })?;
        let (a, b) = shifted.ellipse_parameters();
        let unit = shifted.to_meter();
        if !(unit.is_normal() && unit > 0.0 && b.is_normal() && b > a / 2.0 && shifted.has_inverse()) {
            return Err("its unit or its ellipsoid is impossible".into());
        }
        let plain = self.keeping(|key| key == "pm" || !DATUM_KEYS.contains(&key));
        Ok((shifted, open(format!("{plain} +a={a} +b={b}"))?))
    }
}

impl fmt::Display for Definition {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (index, (key, value)) in self.0.iter().enumerate() {
            let (space, equals) = (if index > 0 { " " } else { "" }, if value.is_empty() { "" } else { "=" });
            write!(out, "{space}+{key}{equals}{value}")?;
        }
        Ok(())
    }
}

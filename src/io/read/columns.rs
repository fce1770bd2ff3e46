//! Decides which columns of a table are coordinates, and which are values.

use super::cell::TableCell;
use super::fault::{excerpt, list};
use super::upload::Upload;
use crate::error::{Error, Result};
use crate::geo::crs::Crs;

/// Names of the first and second axis, the likeliest kind first. Only the first kind is in degrees.
const AXES: [[&[&str]; 2]; 4] = [
    [
        &["longitude", "lon", "long", "lng", "longitud", "longitudine", "länge", "längengrad"],
        &["latitude", "lat", "latitud", "latitudine", "breite", "breitengrad"],
    ],
    [&["x", "xcoord", "xcoordinate", "xutm", "utmx"], &["y", "ycoord", "ycoordinate", "yutm", "utmy"]],
    [
        &["easting", "eastings", "east", "rechtswert", "rechts", "ostwert", "ost", "este", "est", "utme"],
        &["northing", "northings", "north", "hochwert", "hoch", "nordwert", "nord", "norte", "utmn"],
    ],
    [&["e"], &["n"]],
];

/// Words that may stand beside an axis's name without changing what it means.
const QUALIFIERS: &[&str] = &[
    "coord",
    "coords",
    "coordinate",
    "point",
    "pos",
    "position",
    "gps",
    "utm",
    "wgs",
    "wgs84",
    "84",
    "decimal",
    "dec",
    "dd",
    "deg",
    "degree",
    "degrees",
    "m",
    "km",
    "ft",
    "feet",
    "metres",
    "meters",
];

/// Words that mean an axis whatever stands beside them, as in `site_latitude`.
const TELLING: &[&str] = &["longitude", "latitude", "lon", "lng", "lat", "easting", "northing"];

/// Characters of a name that are kept. It is repeated in every description, and in every feature written.
const NAME_CHARS: usize = 200;

/// A column, and what its cells have been so far.
#[derive(Clone, Debug, Default)]
pub(super) struct SourceColumn {
    /// Empty if it has none.
    pub name: String,
    pub numbers: u64,
    pub texts: u64,
}

impl SourceColumn {
    pub fn count(&mut self, cell: TableCell) {
        self.numbers += u64::from(cell.is_numeric());
        self.texts += u64::from(cell == TableCell::Text);
    }

    pub fn is_numeric(&self) -> bool {
        self.numbers > 0 && self.numbers >= self.texts
    }
}

/// The columns that are kept: coordinates first.
#[derive(Clone, Debug)]
pub(super) struct KeptColumns {
    /// The index of each kept column in the file, if that is a table.
    pub indices: Vec<usize>,
    pub names: Vec<String>,
    pub dimensions: usize,
    /// Whether the first two are named as longitude and latitude.
    pub in_degrees: bool,
}

impl KeptColumns {
    /// Names the columns of a file that has an x, a y and a z and nothing else, in the CRS that it has `stated`.
    pub fn of_geometry(stated: &Result<Option<Crs>>, upload: &Upload) -> Result<Self> {
        let names = match upload.existing {
            Some(old) if (old.coords.len(), old.columns.len()) != (2, 1) => {
                let old = list(&[&old.coords[..], &old.columns].concat());
                return Err(Error::unusable(format!(
                    "the file has x, y and z, and the dataset has {old}: send the same columns"
                )));
            }
            _ => [&axis_names(upload.is_geographic(stated))[..], &["z".into()]].concat(),
        };
        Ok(Self { indices: Vec::new(), names, dimensions: 2, in_degrees: false })
    }

    /// Whether a row is of no use without this kept column, so that text in it is a fault and not a gap.
    pub fn is_essential(&self, kept: usize) -> bool {
        kept < self.dimensions || self.names.len() == self.dimensions + 1
    }
}

/// What a geometry's or a raster's axes are called.
pub(super) fn axis_names(is_geographic: bool) -> [String; 2] {
    (if is_geographic { ["longitude", "latitude"] } else { ["x", "y"] }).map(String::from)
}

/// Where a table's coordinates are, unless the user says otherwise.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axes {
    ByName,
    /// There is no header: the first numeric columns are x, y and z.
    ByPosition,
    /// The first two columns are a geometry's.
    First,
}

/// Chooses the columns to keep. Where `has_more` rows follow, one that is empty so far may yet have numbers.
pub(super) fn select(
    mut columns: Vec<SourceColumn>,
    axes: Axes,
    has_more: bool,
    upload: &mut Upload,
) -> Result<KeptColumns> {
    let is_open = |column: &SourceColumn| has_more && column.texts == 0 && !column.name.is_empty();
    // Row labels, as pandas and R write them, are a first column with no name.
    let is_label = |index: usize| index == 0 && axes == Axes::ByName && columns[0].name.is_empty();
    let kept: Vec<_> = (0..columns.len())
        .filter(|&i| !is_label(i) && (columns[i].is_numeric() || is_open(&columns[i])))
        .collect();
    if axes == Axes::ByPosition {
        let plain = if kept.len() == 2 { &["x", "z"][..] } else { &["x", "y", "z"] };
        let names: Vec<&str> = match upload.existing {
            Some(old) => old.coords.iter().chain(&old.columns).map(String::as_str).collect(),
            None => plain.to_vec(),
        };
        kept.iter().zip(names).for_each(|(&index, name)| columns[index].name = name.to_owned());
    }
    let names = distinct_names(&columns);
    let mut indices = match (upload.existing, &upload.options.coords) {
        (Some(old), None) if axes != Axes::First || old.coords.len() != 2 => find_all(&names, &old.coords)
            .or_else(|fault| {
                axis_pair(&names, kind_of(&old.coords)).filter(|_| old.coords.len() == 2).ok_or(fault)
            })?,
        (_, Some(wanted)) => find_all(&names, wanted)?,
        _ if axes == Axes::First => vec![0, 1],
        _ => guess_coordinates(&names, &kept, axes, upload)?,
    };
    let dimensions = indices.len();
    let mut values: Vec<_> = kept.into_iter().filter(|index| !indices.contains(index)).collect();
    if let Some(old) = upload.existing {
        let same = find_all(&names, &old.columns).ok().filter(|same| {
            dimensions == old.coords.len()
                && values.iter().all(|i| same.contains(i) || !columns[*i].is_numeric())
        });
        values = same.ok_or_else(|| {
            let (old, new) = (list(&[&old.coords[..], &old.columns].concat()), list(&names));
            Error::unusable(format!(
                "the file has the columns {new}, and the dataset has {old}: send the same ones"
            ))
        })?;
    }
    if values.is_empty() {
        // The one column that could have been meant is kept, so that its fault is told with its line.
        let others: Vec<_> = (0..names.len())
            .filter(|i| !indices.contains(i) && columns[*i].texts + columns[*i].numbers > 0)
            .collect();
        values = others
            .into_iter()
            .filter(|&i| is_value_name(&names[i]) || columns[i].numbers > 0)
            .take(1)
            .collect();
    }
    if values.is_empty() {
        let names = list(&names);
        return Err(Error::unusable(format!(
            "the file has coordinates but no values to fit: none of its other columns holds numbers (it has {names})"
        )));
    }
    indices.extend(values);
    for (index, column) in columns.iter().enumerate().filter(|(index, _)| !indices.contains(index)) {
        if column.numbers > 0 && 10 * column.numbers >= column.texts && column.texts > 0 {
            upload.warn(
                "text-column",
                format!("column `{}` was left out, as most of it is text", names[index]),
            );
        }
    }
    let names: Vec<_> = indices.iter().map(|&index| names[index].clone()).collect();
    let in_degrees = dimensions >= 2 && kind_of(&names) == 0;
    if dimensions >= 2 && axis_of(&names[0], 0) == Some(1) && axis_of(&names[1], 0) == Some(0) {
        let [latitude, longitude] = [&names[0], &names[1]];
        return Err(Error::invalid(format!(
            "longitude comes first: swap them, as coords={longitude},{latitude}"
        )));
    }
    Ok(KeptColumns { indices, names, dimensions, in_degrees })
}

fn guess_coordinates(
    names: &[String],
    numeric: &[usize],
    axes: Axes,
    upload: &mut Upload,
) -> Result<Vec<usize>> {
    let mut pairs: Vec<_> =
        (0..AXES.len()).filter_map(|kind| Some((kind, axis_pair(names, kind)?))).collect();
    if matches!(&upload.options.crs, Some(crs) if !crs.as_ref().is_some_and(|crs| crs.is_geographic())) {
        pairs.sort_by_key(|(kind, _)| *kind == 0);
    }
    // Two columns x and y are a curve; two of longitude and latitude are places that lack their values.
    let is_curve =
        |(kind, pair): &(usize, Vec<usize>)| *kind == 1 && names.len() == 2 && pair.len() == numeric.len();
    let (chosen, is_guess) = match (pairs.first(), numeric) {
        (Some(first), _) if is_curve(first) => (vec![first.1[0]], false),
        (Some((_, pair)), _) => {
            (pair.clone(), pairs.len() > 1 || (axes == Axes::ByPosition && numeric.len() > 3))
        }
        (None, &[a, b]) => {
            let is_reversed = axis_of(&names[b], 1) == Some(0)
                || (is_value_name(&names[a]) && axis_of(&names[a], 1).is_some());
            (vec![if is_reversed { b } else { a }], false)
        }
        (None, &[a, b, c])
            if [(a, 0), (b, 1), (c, 2)].iter().all(|&(i, place)| may_stand(&names[i], place)) =>
        {
            (vec![a, b], true)
        }
        _ => {
            return Err(Error::unusable(format!(
                "no coordinates were found among the columns {}: name them with coords=, as coords=x,y",
                list(names)
            )));
        }
    };
    if is_guess {
        let taken = list(&chosen.iter().map(|&index| names[index].clone()).collect::<Vec<_>>());
        upload.warn(
            "guessed-coordinates",
            format!("{taken} were taken as the coordinates; coords= names others"),
        );
    }
    Ok(chosen)
}

/// Whether nothing in a name speaks against its being x, y or z: place 0, 1 or 2.
fn may_stand(name: &str, place: usize) -> bool {
    let is_other_axis = (0..AXES.len()).any(|kind| axis_of(name, kind).is_some_and(|axis| axis != place));
    !is_other_axis && (place == 2 || !(is_value_name(name) || words(name).iter().any(|word| word == "id")))
}

fn is_value_name(name: &str) -> bool {
    words(name)
        .iter()
        .any(|word| ["z", "elevation", "elev", "height", "depth", "value"].contains(&word.as_str()))
}

/// Whether a line that has these cells is a header.
pub(super) fn names_coordinates(names: &[String], wanted: &[String]) -> bool {
    let has =
        |wanted: &String| names.iter().any(|name| same_name(name, wanted) && name.parse::<f64>().is_err());
    (!wanted.is_empty() && wanted.iter().all(has)) || any_axis_pair(names).is_some()
}

pub(super) fn any_axis_pair(names: &[String]) -> Option<Vec<usize>> {
    (0..AXES.len()).find_map(|kind| axis_pair(names, kind))
}

/// The kind of axes that the first two names are; that of x and y if they are of none.
fn kind_of(names: &[String]) -> usize {
    let is_kind =
        |&kind: &usize| names.len() >= 2 && (0..2).all(|axis| axis_of(&names[axis], kind) == Some(axis));
    (0..AXES.len()).find(is_kind).unwrap_or(1)
}

/// Of several names for one axis, the barest is taken: `lat` before `lat_error`.
fn axis_pair(names: &[String], kind: usize) -> Option<Vec<usize>> {
    let find = |axis| {
        let matches = (0..names.len()).filter(|&index| axis_of(&names[index], kind) == Some(axis));
        matches.min_by_key(|&index| words(&names[index]).len())
    };
    Some(vec![find(0)?, find(1)?])
}

fn axis_of(name: &str, kind: usize) -> Option<usize> {
    let words = words(name);
    let means = |word: &String, axis: usize| {
        AXES[kind][axis].contains(&word.as_str()) && (words.len() == 1 || TELLING.contains(&word.as_str()))
    };
    (0..2).find(|&axis| words.iter().any(|word| means(word, axis)))
}

/// The words of a name in lower case, without a unit in brackets and without qualifiers.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_lower = false;
    for letter in name.chars().take_while(|letter| !"([{".contains(*letter)) {
        if letter.is_uppercase() && after_lower {
            spaced.push(' ');
        }
        after_lower = letter.is_lowercase();
        spaced.extend(letter.to_lowercase());
    }
    let words = spaced.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty() && !QUALIFIERS.contains(word)).map(str::to_owned).collect()
}

fn same_name(a: &str, b: &str) -> bool {
    let letters = |name: &str| name.trim().to_lowercase().replace(['_', '-'], " ");
    letters(a) == letters(b)
}

/// Finds a column by its name, by that name in another case or without its unit, or by number from 1.
pub(super) fn find(names: &[String], wanted: &str) -> Option<usize> {
    let is_bare = |name: &String| name.split(['(', '[']).next().is_some_and(|bare| same_name(bare, wanted));
    (names.iter().position(|name| name == wanted))
        .or_else(|| names.iter().position(|name| same_name(name, wanted)))
        .or_else(|| names.iter().position(is_bare))
        .or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len()))
}

pub(super) fn find_all(names: &[String], wanted: &[String]) -> Result<Vec<usize>> {
    let mut found = Vec::new();
    for wanted in wanted {
        let index = find(names, wanted);
        let wanted = excerpt(wanted.as_bytes());
        let index = index.ok_or_else(|| {
            Error::unusable(format!("the file has no column `{wanted}`: its columns are {}", list(names)))
        })?;
        if found.contains(&index) {
            return Err(Error::invalid(format!("the column `{wanted}` is named twice: name each once")));
        }
        found.push(index);
    }
    Ok(found)
}

pub(super) fn short_name(name: &str) -> String {
    name.trim().chars().take(NAME_CHARS).collect()
}

/// A name for each column, on one line and unlike every other.
fn distinct_names(columns: &[SourceColumn]) -> Vec<String> {
    let mut taken = std::collections::HashSet::new();
    let name = |(index, column): (usize, &SourceColumn)| {
        let words: Vec<_> = column.name.split(char::is_control).filter(|part| !part.is_empty()).collect();
        let plain = if words.is_empty() { format!("column{}", index + 1) } else { words.join(" ") };
        // Our own CSV puts an apostrophe before what a spreadsheet would take for a formula.
        let plain =
            plain.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(&plain);
        let mut spellings = std::iter::once(plain.to_owned()).chain((2..).map(|n| format!("{plain}_{n}")));
        spellings.find(|name| taken.insert(name.clone())).unwrap_or_default()
    };
    columns.iter().enumerate().map(name).collect()
}

//! Values at a list of places, as CSV and as GeoJSON points.

use crate::error::{Error, Result};
use crate::geo::crs::Crs;
use crate::io::write::{Features, Out, collection, crs_member, csv_cell, csv_number};
use crate::query::{ReadingColumn, Readings};

/// Rows in one piece of the answer.
const PIECE_ROWS: usize = 1024;

pub(super) struct SampleTable<'a> {
    /// The names of the axes.
    pub axes: Vec<&'a str>,
    /// For the samples of a line: the distance of each from its start.
    pub distances: Option<&'a [f64]>,
    /// The coordinates of the places, one after another.
    pub places: &'a [f64],
    pub readings: &'a Readings<'a>,
}

impl SampleTable<'_> {
    fn place(&self, row: usize) -> &[f64] {
        &self.places[row * self.axes.len()..][..self.axes.len()]
    }

    fn pieces(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let rows = self.places.len() / self.axes.len();
        (0..rows).step_by(PIECE_ROWS).map(move |first| first..rows.min(first + PIECE_ROWS))
    }

    /// The columns are any distance, the axes, the fields, and a column for each number of an extra.
    pub fn csv(&self, out: Out) -> Result<()> {
        let columns: Vec<(&str, ReadingColumn)> =
            self.readings.fields().chain(self.readings.extras()).collect();
        let distance = self.distances.map(|_| &"distance");
        let mut names: Vec<String> =
            distance.into_iter().chain(&self.axes).map(|&name| name.into()).collect();
        for &(name, column) in &columns {
            let by_axis = |names: Vec<String>, _| {
                names
                    .iter()
                    .flat_map(|name| self.axes.iter().map(move |axis| format!("{name}_{axis}")))
                    .collect()
            };
            names.extend((0..column.rank()).fold(vec![name.to_owned()], by_axis));
        }
        let mut text = Vec::new();
        write_row(&mut text, names, |text, name| csv_cell(text, &name));
        for rows in self.pieces() {
            for row in rows {
                let read = columns.iter().flat_map(|(_, column)| column.entry(row).numbers);
                let numbers =
                    self.distances.map(|all| &all[row]).into_iter().chain(self.place(row)).chain(read);
                write_row(&mut text, numbers, |text, &number| csv_number(text, number));
            }
            out(std::mem::take(&mut text).into())?;
        }
        out(text.into())
    }

    /// A third coordinate would mean a height above the ellipsoid, so all else goes in properties.
    pub fn geojson(&self, mut members: serde_json::Value, crs: Option<&Crs>, out: Out) -> Result<()> {
        if self.axes.len() == 1 {
            return Err(Error::invalid(
                "GeoJSON needs two dimensions, and the model has one: use `format=csv`",
            ));
        }
        let fields = Some(self.readings.fields()).filter(|fields| fields.len() > 1).into_iter().flatten();
        let mut columns = vec![("value", self.readings.values())];
        for (name, column) in self.readings.extras().chain(fields) {
            if name != "distance" && columns.iter().all(|&(taken, _)| taken != name) {
                columns.push((name, column));
            }
        }
        if let Some(crs) = crs_member(crs) {
            members["crs"] = crs;
        }
        if !self.readings.warnings().is_empty() {
            members["warnings"] = serde_json::json!(self.readings.warnings());
        }
        collection(&members, out, |send| {
            for rows in self.pieces() {
                let mut features = Features::default();
                for row in rows {
                    let (place, mut properties) = (self.place(row), Vec::new());
                    self.distances.inspect(|all| member(&mut properties, "distance", &all[row]));
                    self.axes
                        .iter()
                        .zip(place)
                        .skip(2)
                        .for_each(|(axis, at)| member(&mut properties, axis, at));
                    columns
                        .iter()
                        .for_each(|(name, column)| member(&mut properties, name, &column.entry(row)));
                    features.point([place[0], place[1]], &properties[1..]);
                }
                send(features)?;
            }
            Ok(())
        })
    }
}

pub(super) fn write_row<T>(
    text: &mut Vec<u8>,
    cells: impl IntoIterator<Item = T>,
    write: impl Fn(&mut Vec<u8>, T),
) {
    for cell in cells {
        write(text, cell);
        text.push(b',');
    }
    text.pop();
    text.push(b'\n');
}

/// Names and numbers cannot fail to be written to memory.
fn member(text: &mut Vec<u8>, name: &str, value: &impl serde::Serialize) {
    text.push(b',');
    serde_json::to_writer(&mut *text, name).ok();
    text.push(b':');
    serde_json::to_writer(text, value).ok();
}

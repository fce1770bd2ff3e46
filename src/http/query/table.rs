//! The samples of a line, as CSV and as GeoJSON points.

use crate::error::Result;
use crate::io::write::{Features, Out, collection, csv_cell, csv_number};
use crate::query::{Column, Readings};

/// Rows in one piece of the answer.
const PIECE_ROWS: usize = 1024;

pub(super) struct Table<'a> {
    /// The names of the axes.
    pub axes: Vec<&'a str>,
    pub distances: &'a [f64],
    /// One after another.
    pub places: &'a [f64],
    pub readings: &'a Readings<'a>,
}

impl Table<'_> {
    fn place(&self, row: usize) -> &[f64] {
        &self.places[row * self.axes.len()..][..self.axes.len()]
    }

    fn pieces(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let rows = self.distances.len();
        (0..rows).step_by(PIECE_ROWS).map(move |first| first..rows.min(first + PIECE_ROWS))
    }

    /// The columns are the distance, the axes, the fields, and a column for each number of an extra.
    pub fn csv(&self, out: Out) -> Result<()> {
        let columns: Vec<(&str, Column)> = self.readings.fields().chain(self.readings.extras()).collect();
        let mut names: Vec<String> = ["distance"].iter().chain(&self.axes).map(|&name| name.into()).collect();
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
                let numbers = [&self.distances[row]].into_iter().chain(self.place(row)).chain(read);
                write_row(&mut text, numbers, |text, &number| csv_number(text, number));
            }
            out(std::mem::take(&mut text).into())?;
        }
        Ok(())
    }

    /// A third coordinate would mean a height above the ellipsoid, so all else goes in properties.
    pub fn geojson(&self, length: f64, out: Out) -> Result<()> {
        let fields = Some(self.readings.fields()).filter(|fields| fields.len() > 1).into_iter().flatten();
        let mut columns = vec![("value", self.readings.values())];
        for (name, column) in self.readings.extras().chain(fields) {
            if name != "distance" && columns.iter().all(|&(taken, _)| taken != name) {
                columns.push((name, column));
            }
        }
        collection(&serde_json::json!({ "length": length }), out, |send| {
            for rows in self.pieces() {
                let mut features = Features::default();
                for row in rows {
                    let (place, mut properties) = (self.place(row), Vec::new());
                    member(&mut properties, "distance", &self.distances[row]);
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

fn write_row<T>(text: &mut Vec<u8>, cells: impl IntoIterator<Item = T>, write: impl Fn(&mut Vec<u8>, T)) {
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

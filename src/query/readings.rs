//! What was read at a list of places, as the columns that answers are made of.

use serde::{Serialize, Serializer};

use super::options::Extra;
use super::points::PointReader;
use crate::error::Warning;

pub(crate) struct Readings<'m> {
    pub(super) reader: PointReader<'m>,
    pub(super) rows: Vec<f64>,
}

impl Readings<'_> {
    fn column(&self, start: usize, rank: u32) -> ReadingColumn<'_> {
        ReadingColumn {
            numbers: &self.rows,
            stride: self.reader.width,
            start,
            rank,
            side: self.reader.dimensions,
        }
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.reader.warnings
    }

    /// The values of the field that was picked.
    pub fn values(&self) -> ReadingColumn<'_> {
        self.column(self.reader.field - self.reader.fields.start, 0)
    }

    pub fn extra(&self, wanted: Extra) -> Option<ReadingColumn<'_>> {
        let &(_, _, start) = self.reader.extras.iter().find(|(extra, ..)| *extra == wanted)?;
        Some(self.column(start, wanted.rank()))
    }

    /// The values of every field that was read, by name.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, ReadingColumn<'_>)> {
        let names = &self.reader.model.description().fields[self.reader.fields.clone()];
        names.iter().enumerate().map(|(start, name)| (name.as_str(), self.column(start, 0)))
    }

    pub fn extras(&self) -> impl Iterator<Item = (&str, ReadingColumn<'_>)> {
        self.reader.extras.iter().map(|&(extra, name, start)| (name, self.column(start, extra.rank())))
    }
}

/// A number, a vector or a square matrix for each place. In JSON it is a list of them.
#[derive(Clone, Copy)]
pub(crate) struct ReadingColumn<'a> {
    numbers: &'a [f64],
    stride: usize,
    start: usize,
    rank: u32,
    side: usize,
}

impl<'a> ReadingColumn<'a> {
    /// A column of places whose coordinates follow one another.
    pub fn of_places(numbers: &'a [f64], dimensions: usize) -> Self {
        Self { numbers, stride: dimensions, start: 0, rank: 1, side: dimensions }
    }

    pub fn rank(&self) -> u32 {
        self.rank
    }

    pub fn entry(&self, place: usize) -> ReadingEntry<'a> {
        let numbers = &self.numbers[place * self.stride + self.start..][..self.side.pow(self.rank)];
        ReadingEntry { numbers, rank: self.rank, side: self.side }
    }

    pub fn entries(self) -> impl Iterator<Item = ReadingEntry<'a>> {
        (0..self.numbers.len() / self.stride).map(move |place| self.entry(place))
    }
}

impl Serialize for ReadingColumn<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.entries())
    }
}

/// What a column holds for one place. In JSON it is null as a whole where there is no value.
pub(crate) struct ReadingEntry<'a> {
    pub numbers: &'a [f64],
    rank: u32,
    side: usize,
}

impl Serialize for ReadingEntry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.rank {
            _ if self.numbers.iter().all(|number| !number.is_finite()) => serializer.serialize_none(),
            0 => serializer.serialize_f64(self.numbers[0]),
            1 => serializer.collect_seq(self.numbers),
            _ => serializer.collect_seq(self.numbers.chunks(self.side)),
        }
    }
}

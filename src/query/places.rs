//! Lists of places, as a query string or a JSON body gives them.

use std::fmt;

use serde::de::{Deserialize, DeserializeSeed, Deserializer, SeqAccess, Visitor};

use super::Coordinates;
use crate::error::{Error, Result};

/// The coordinates of all places are read into one list, since a batch has up to a million.
#[derive(Default)]
pub(crate) struct Places {
    numbers: Vec<f64>,
    count: usize,
    /// The number of coordinates of the first place.
    length: usize,
    /// The index and the length of the first place that differs from it.
    odd: Option<(usize, usize)>,
}

impl Places {
    /// Reads `x,y|x,y…`.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        let mut places = Self::default();
        for place in text.split('|') {
            for text in place.split(',').map(str::trim) {
                // A `+` that was not escaped, as in 1e+6, arrives as a space.
                let number = text.replace(' ', "+").parse().ok().filter(|number: &f64| number.is_finite());
                places.numbers.push(number.ok_or_else(|| {
                    let text: String = text.chars().take(40).collect();
                    Error::invalid(format!("`{text}` in `{name}` is not a finite number: write x,y|x,y"))
                })?);
            }
            places.end_place();
        }
        Ok(places)
    }

    fn end_place(&mut self) {
        if self.count == 0 {
            self.length = self.numbers.len();
        } else if self.odd.is_none() && self.numbers.len() != (self.count + 1) * self.length {
            self.odd = Some((self.count, self.numbers.len() - self.count * self.length));
        }
        self.count += 1;
    }

    /// Their coordinates, one after another. `name` is that of the list.
    pub fn checked(self, coordinates: &Coordinates, name: &str) -> Result<Vec<f64>> {
        for (index, length) in (self.count > 0).then_some((0, self.length)).into_iter().chain(self.odd) {
            coordinates.check_length(length, format_args!("`{name}[{index}]`"))?;
        }
        Ok(self.numbers)
    }
}

impl<'de> Deserialize<'de> for Places {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de> Visitor<'de> for Places {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a list of places, such as [[x, y], [x, y]]")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut places: A) -> Result<Self, A::Error> {
        while places.next_element_seed(PlaceSeed(&mut self.numbers))?.is_some() {
            self.end_place();
        }
        Ok(self)
    }
}

/// Appends the coordinates of one place.
struct PlaceSeed<'a>(&'a mut Vec<f64>);

impl<'de> DeserializeSeed<'de> for PlaceSeed<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for PlaceSeed<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a place, as a list of its coordinates")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut coordinates: A) -> Result<(), A::Error> {
        while let Some(coordinate) = coordinates.next_element()? {
            self.0.push(coordinate);
        }
        Ok(())
    }
}

//! Strict reading of a query string into a struct, for the routes and the command line. Every refusal
//! names the parameter.
//!
//! Numbers must be finite, and lists are separated by commas. `key` is allowed anywhere. Routes that
//! share parameters read a tuple of structs, in which one with a required member goes last.

use std::borrow::Cow;
use std::fmt;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use crate::error::{Error, Result};

/// How much of a wrong name or value a message repeats.
const SHOWN_CHARACTERS: usize = 60;

pub(crate) fn parse<T: DeserializeOwned>(query: &str) -> Result<T> {
    T::deserialize(&mut Pairs { query, known: Vec::new(), left: 1 })
        .map_err(|Refusal(detail)| Error::invalid(detail))
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Refusal(String);

impl de::Error for Refusal {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self(message.to_string())
    }

    fn missing_field(name: &'static str) -> Self {
        Self(format!("the parameter `{name}` is missing"))
    }

    fn duplicate_field(name: &'static str) -> Self {
        Self(format!("the parameter `{name}` is given more than once"))
    }

    fn unknown_variant(text: &str, choices: &'static [&'static str]) -> Self {
        Self(format!("`{}` is not one of {}", shown(text), choices.join(", ")))
    }
}

fn shown(text: &str) -> String {
    text.chars().take(SHOWN_CHARACTERS).collect()
}

struct Pairs<'a> {
    query: &'a str,
    /// The parameters of the structs that have been read.
    known: Vec<&'static [&'static str]>,
    /// Structs that are still to be read.
    left: usize,
}

impl Pairs<'_> {
    fn check_names(&self) -> Result<(), Refusal> {
        let known = || self.known.iter().flat_map(|names| names.iter().copied());
        let mut names = form_urlencoded::parse(self.query.as_bytes()).map(|(name, _)| name);
        let Some(name) = names.find(|name| name != "key" && known().all(|known| known != name)) else {
            return Ok(());
        };
        let known = known().collect::<Vec<_>>().join(", ");
        let known = if known.is_empty() { "none" } else { &known };
        Err(Refusal(format!("`{}` is not a parameter of this route, which takes {known}", shown(&name))))
    }
}

impl<'de> de::SeqAccess<'de> for Pairs<'_> {
    type Error = Refusal;

    fn next_element_seed<T: de::DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Refusal> {
        seed.deserialize(self).map(Some)
    }
}

impl<'de> Deserializer<'de> for &mut Pairs<'_> {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Refusal> {
        Err(Refusal("parameters must be read into a plain struct, or a tuple of them".into()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Refusal> {
        self.left = length;
        visitor.visit_seq(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        self.known.push(known);
        self.left -= 1;
        // A misspelt name comes first: it is the cause of the one that seems to be missing.
        if self.left == 0 {
            self.check_names()?;
        }
        let pairs = form_urlencoded::parse(self.query.as_bytes()).filter_map(|(name, text)| {
            known
                .iter()
                .find(|known| **known == name)
                .map(|&name| (name, ParameterText { name: Some(name), text }))
        });
        visitor.visit_map(MapDeserializer::new(pairs))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple_struct map enum identifier ignored_any
    }
}

struct ParameterText<'a> {
    /// `None` for an item of a list, whose errors the list labels.
    name: Option<&'static str>,
    text: Cow<'a, str>,
}

impl ParameterText<'_> {
    fn labelled<T>(&self, result: Result<T, Refusal>) -> Result<T, Refusal> {
        match (result, self.name) {
            (Err(Refusal(cause)), Some(name)) => {
                Err(Refusal(format!("the parameter `{name}` is wrong: {cause}")))
            }
            (result, _) => result,
        }
    }

    fn is_not(&self, wanted: impl fmt::Display) -> Refusal {
        Refusal(format!("`{}` is not {wanted}", shown(&self.text)))
    }
}

impl<'de> IntoDeserializer<'de, Refusal> for ParameterText<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! whole_numbers {
    ($($method:ident $visit:ident $number:ty, $wanted:literal;)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
            let number = self.text.trim().parse::<$number>().map_err(|_| self.is_not($wanted));
            self.labelled(number.and_then(|number| visitor.$visit(number)))
        }
    )*};
}

impl<'de> Deserializer<'de> for ParameterText<'_> {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        self.labelled(visitor.visit_str(&self.text))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_some(self)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        // A `+` that was not escaped, as in 1e+6, arrives as a space.
        let text = self.text.trim();
        let number = text.parse::<f64>().or_else(|_| text.replace(' ', "+").parse()).ok();
        let number = number.filter(|number| number.is_finite()).ok_or_else(|| self.is_not("a finite number"));
        self.labelled(number.and_then(|number| visitor.visit_f64(number)))
    }

    whole_numbers! {
        deserialize_bool visit_bool bool, "true or false";
        deserialize_u8 visit_u8 u8, "a whole number from 0 to 255";
        deserialize_u16 visit_u16 u16, "a whole number from 0 to 65535";
        deserialize_u32 visit_u32 u32, "a whole number from 0 to 4294967295";
        deserialize_u64 visit_u64 u64, "a whole number, 0 or more and below 2^64";
        deserialize_i64 visit_i64 i64, "a whole number";
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        let items = self.text.split(',').map(|text| ParameterText { name: None, text: text.into() });
        self.labelled(visitor.visit_seq(SeqDeserializer::new(items)))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Refusal> {
        if self.text.split(',').count() != length {
            return self.labelled(Err(self.is_not(format_args!("{length} values with commas between"))));
        }
        self.deserialize_seq(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        self.labelled(visitor.visit_enum(self.text.as_ref().into_deserializer()))
    }

    forward_to_deserialize_any! {
        i8 i16 i32 f32 char str string bytes byte_buf unit unit_struct newtype_struct tuple_struct map struct
        identifier ignored_any
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(rename_all = "lowercase")]
    enum Choice {
        Slope,
        Aspect,
    }

    #[derive(Debug, Deserialize, PartialEq)]
    struct Example {
        at: Vec<f64>,
        size: Option<[usize; 2]>,
        with: Option<Vec<Choice>>,
        field: Option<String>,
    }

    #[test]
    fn lists_numbers_and_choices_are_read() {
        let with = Some(vec![Choice::Aspect, Choice::Slope]);
        assert_eq!(
            parse("at=-1.5%2C1e+6&size=3,4&with=aspect,slope&field=a+b,c&key=k"),
            Ok(Example { at: vec![-1.5, 1e6], size: Some([3, 4]), with, field: Some("a b,c".into()) })
        );
    }

    #[test]
    fn the_structs_of_a_tuple_share_one_query() {
        #[derive(Debug, Deserialize, PartialEq)]
        struct Paging {
            limit: Option<u64>,
        }
        let (page, example) = parse::<(Paging, Example)>("at=1&limit=2").unwrap();
        assert_eq!((page.limit, example.at), (Some(2), vec![1.0]));
        assert!(
            parse::<(Paging, Example)>("a=1").unwrap_err().detail().ends_with("limit, at, size, with, field")
        );
    }

    #[test]
    fn each_refusal_names_the_parameter_and_the_cause() {
        for (query, expected) in [
            ("", "the parameter `at` is missing"),
            ("att=1", "`att` is not a parameter of this route, which takes at, size, with, field"),
            ("at=1&at=2", "the parameter `at` is given more than once"),
            ("at=1,NaN", "the parameter `at` is wrong: `NaN` is not a finite number"),
            ("at=1e999", "the parameter `at` is wrong: `1e999` is not a finite number"),
            ("at=1+2", "the parameter `at` is wrong: `1 2` is not a finite number"),
            ("at=1&size=1,2,3", "the parameter `size` is wrong: `1,2,3` is not 2 values with commas between"),
            ("at=1&with=tilt", "the parameter `with` is wrong: `tilt` is not one of slope, aspect"),
        ] {
            assert_eq!(parse::<Example>(query), Err(Error::invalid(expected)));
        }
    }
}

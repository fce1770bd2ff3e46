//! Reading a JSON body, once a quick scan has shown that it is safe to.

use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::limits::Limits;

/// Lists and objects that a body may hold beside its points: rings, features, a mask's vertices.
const SPARE_LISTS: u64 = 200_000;
/// The most coordinates that one point has.
const MOST_COORDINATES: u64 = 6;

/// Errors name the member at fault, with its line and column.
pub(super) fn json<T: DeserializeOwned>(text: &[u8], limits: &Limits) -> Result<T> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    if text.trim_ascii().is_empty() {
        return Err(Error::invalid("the body is empty: this route needs JSON"));
    }
    JsonSize::of(text).check(limits)?;
    // Tracking the path slows the reading, so it is done only to explain a failure.
    serde_json::from_slice(text).map_err(|cause| {
        let again = serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(text));
        let path = again.err().filter(|failure| failure.path().iter().next().is_some());
        Error::invalid(match path {
            _ if !cause.is_data() => format!("the body is not JSON: {cause}"),
            Some(failure) => format!("the body's `{}` is wrong: {cause}", failure.path()),
            None => format!("the body is wrong: {cause}"),
        })
    })
}

/// What stands outside the strings. Parsed, a short number takes many times the room of its text, so
/// the length of a body alone does not bound its memory.
#[derive(Debug, Default, PartialEq)]
struct JsonSize {
    depth: u64,
    lists: u64,
    commas: u64,
}

impl JsonSize {
    fn of(text: &[u8]) -> Self {
        let (mut outline, mut open, mut quoted) = (Self::default(), 0u64, false);
        let mut bytes = text.iter();
        while let Some(byte) = bytes.next() {
            match (byte, quoted) {
                (b'"', _) => quoted = !quoted,
                (b'\\', true) => drop(bytes.next()),
                (b',', false) => outline.commas += 1,
                (b'[' | b'{', false) => {
                    open += 1;
                    outline.lists += 1;
                    outline.depth = outline.depth.max(open);
                }
                (b']' | b'}', false) => open = open.saturating_sub(1),
                _ => {}
            }
        }
        outline
    }

    fn check(&self, limits: &Limits) -> Result<()> {
        if self.depth > limits.max_json_depth {
            return Err(Error::too_large(
                "max-json-depth",
                limits.max_json_depth,
                "the JSON is nested too deeply",
            ));
        }
        let points = self.lists.max(self.commas / MOST_COORDINATES).saturating_sub(SPARE_LISTS);
        if points > limits.max_batch_points {
            let cause = "the body has too many points: send it in parts";
            return Err(Error::too_large("max-batch-points", limits.max_batch_points, cause));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_stands_in_strings_does_not_count() {
        let text = br#"{"a": [[1], [2]], "b\"[[[[": "\\", "c": "{{,{{"}"#;
        assert_eq!(JsonSize::of(text), JsonSize { depth: 3, lists: 4, commas: 3 });
    }
}

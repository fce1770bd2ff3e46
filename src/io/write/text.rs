//! Numbers and users' text, as they are written in JSON, CSV and headers.

/// Characters of a file name before its extension; file systems allow 255 bytes in all.
const FILE_NAME_CHARS: usize = 120;

/// The shortest JSON number that reads back as `value`, such as `100.0`; `null` if there is none.
#[inline]
pub(crate) fn number(out: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        out.extend_from_slice(zmij::Buffer::new().format_finite(value).as_bytes());
    } else {
        out.extend_from_slice(b"null");
    }
}

/// Writes a number as [`number`] does, but `100` for a whole number and an empty cell for no value.
#[inline]
pub(crate) fn csv_number(out: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format_finite(value).as_bytes();
        out.extend_from_slice(text.strip_suffix(b".0").unwrap_or(text));
    }
}

/// One cell of text. What a spreadsheet would run as a formula gets an apostrophe in front, and anything that
/// some locale takes for a separator is quoted.
pub(crate) fn csv_cell(out: &mut Vec<u8>, text: &str) {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        || text.starts_with(['\t', '\r', '\n']);
    let needs_quotes = is_formula || text.contains([',', ';', '"', '\t', '\r', '\n']) || text != text.trim();
    let quote = if needs_quotes { "\"" } else { "" };
    let guard = if is_formula { "'" } else { "" };
    out.extend([quote, guard, &text.replace('"', "\"\""), quote].concat().bytes());
}

/// A line of names.
pub(super) fn csv_header<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<u8> {
    let mut out = Vec::new();
    for name in names {
        csv_cell(&mut out, name);
        out.push(b',');
    }
    out.pop();
    out.push(b'\n');
    out
}

/// The parts joined by hyphens, in characters that need no escape in a header, a path or a shell.
pub(crate) fn file_name(parts: &[&str], extension: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let words: Vec<_> =
        parts.iter().flat_map(|part| part.split(|c| !is_plain(c))).filter(|word| !word.is_empty()).collect();
    let mut stem = if words.is_empty() { "data".to_owned() } else { words.join("-") };
    stem.truncate(FILE_NAME_CHARS);
    format!("{stem}.{extension}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
        let mut out = Vec::new();
        write(&mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn no_value_is_never_written_as_a_number() {
        for value in [f64::NAN, f64::INFINITY] {
            assert_eq!(written(|out| number(out, value)), "null");
            assert_eq!(written(|out| csv_number(out, value)), "");
        }
        assert_eq!(written(|out| number(out, 100.0)), "100.0");
        assert_eq!(written(|out| csv_number(out, 100.0)), "100");
    }

    #[test]
    fn text_stays_text() {
        let names = ["depth", "=1+1", " @x", "a;=b", "say \"hi\""];
        assert_eq!(csv_header(names), b"depth,\"'=1+1\",\"' @x\",\"a;=b\",\"say \"\"hi\"\"\"\n");
        assert_eq!(file_name(&["../a.b", "H\u{f6}he\"\r\nX: 1"], "csv"), "a-b-H-he-X-1.csv");
        assert_eq!(file_name(&["高さ"], "tif"), "data.tif");
    }
}

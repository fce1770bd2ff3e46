//! Numbers and users' text, as they are written in JSON, CSV and headers.

/// Characters of a file name before its extension; file systems allow 255 bytes in all.
const FILE_NAME_CHARS: usize = 120;

/// 2⁵³: up to here every whole number is a double.
const EXACT_WHOLE: f64 = (1u64 << 53) as f64;

/// The shortest JSON number that reads back as `value`, such as `100.0`; `null` if there is none.
#[inline]
pub(crate) fn number(out: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        out.extend_from_slice(zmij::Buffer::new().format_finite(value).as_bytes());
    } else {
        out.extend_from_slice(b"null");
    }
}

/// As [`number`], but `100` for a whole number and an empty cell for no value.
#[inline]
pub(crate) fn csv_number(out: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format_finite(value).as_bytes();
        out.extend_from_slice(text.strip_suffix(b".0").unwrap_or(text));
    }
}

/// `value` rounded to `decimals` places, with no trailing zeros; `null` if it is not finite.
#[inline]
pub(crate) fn fixed(out: &mut Vec<u8>, value: f64, decimals: u32) {
    let scaled = 10u64.checked_pow(decimals).map(|scale| value.abs() * scale as f64);
    // More places than a double has call for no rounding.
    let Some(scaled) = scaled.filter(|&scaled| scaled < EXACT_WHOLE / 2.0) else { return number(out, value) };
    let units = (scaled + 0.5) as u64;
    if units == 0 {
        return out.push(b'0');
    }
    if value < 0.0 {
        out.push(b'-');
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(units).as_bytes();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals as usize));
    out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    if let Some(last) = fraction.iter().rposition(|&digit| digit != b'0') {
        out.push(b'.');
        out.resize(out.len() + decimals as usize - fraction.len(), b'0');
        out.extend_from_slice(&fraction[..=last]);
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
            assert_eq!(written(|out| fixed(out, value, 3)), "null");
            assert_eq!(written(|out| csv_number(out, value)), "");
        }
        assert_eq!(written(|out| number(out, 100.0)), "100.0");
        assert_eq!(written(|out| csv_number(out, 100.0)), "100");
    }

    #[test]
    fn rounding_agrees_with_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let (value, decimals) = ((random.f64() - 0.5) * 10f64.powi(random.i32(-8..5)), random.u32(1..7));
            let slow = format!("{value:.0$}", decimals as usize);
            let slow = slow.trim_end_matches('0').trim_end_matches('.');
            assert_eq!(written(|out| fixed(out, value, decimals)), if slow == "-0" { "0" } else { slow });
        }
        assert_eq!(written(|out| fixed(out, -1200.4, 0)), "-1200");
        assert_eq!(written(|out| fixed(out, 1e300, 2)).parse(), Ok(1e300));
        assert_eq!(written(|out| fixed(out, 1e-30, 40)), "1e-30");
    }

    #[test]
    fn text_stays_text() {
        let names = ["depth", "=1+1", " @x", "a;=b", "say \"hi\""];
        assert_eq!(csv_header(names), b"depth,\"'=1+1\",\"' @x\",\"a;=b\",\"say \"\"hi\"\"\"\n");
        assert_eq!(file_name(&["../a.b", "H\u{f6}he\"\r\nX: 1"], "csv"), "a-b-H-he-X-1.csv");
        assert_eq!(file_name(&["高さ"], "tif"), "data.tif");
    }
}

//! The header of a GeoTIFF whose cells follow it uncompressed, row after row, so that it can be sent first.

use super::grid::{Dtype, GridHead};
use crate::error::{Error, Result};
use crate::geo::crs::{GeoKeys, ZUnit};

/// Bytes in a strip, unless one row has more: a reader fetches a whole strip for one cell.
const STRIP_BYTES: usize = 64 << 10;

/// Classic TIFF has 32-bit offsets. Past this many bytes of cells, which leaves room for the header, BigTIFF is written.
const CLASSIC_BYTES: usize = 4_000_000_000;

/// A TIFF field: its tag, its type, its count and its bytes.
struct TiffField(u16, u16, usize, Vec<u8>);

impl TiffField {
    fn shorts(tag: u16, values: &[u16]) -> Self {
        Self(tag, 3, values.len(), values.iter().flat_map(|v| v.to_le_bytes()).collect())
    }

    /// LONG if `word` is 4, LONG8 if it is 8.
    fn longs(tag: u16, word: usize, values: impl IntoIterator<Item = usize>) -> Self {
        let bytes: Vec<_> = values.into_iter().flat_map(|value| little(value, word)).collect();
        Self(tag, if word == 4 { 4 } else { 16 }, bytes.len() / word, bytes)
    }

    fn doubles(tag: u16, values: &[f64]) -> Self {
        Self(tag, 12, values.len(), values.iter().flat_map(|v| v.to_le_bytes()).collect())
    }

    fn text(tag: u16, text: &str) -> Self {
        Self(tag, 2, text.len() + 1, [text.as_bytes(), b"\0"].concat())
    }
}

fn little(value: usize, bytes: usize) -> impl Iterator<Item = u8> {
    (value as u64).to_le_bytes().into_iter().take(bytes)
}

pub(super) fn header(head: &GridHead, dtype: Dtype) -> Result<Vec<u8>> {
    let window = &head.window;
    if u32::try_from(window.width.max(window.height)).is_err() {
        return Err(Error::invalid("a TIFF cannot be so large: ask for a smaller size"));
    }
    let word = if window.width * window.height * dtype.bytes() > CLASSIC_BYTES { 8 } else { 4 };
    // The header's length does not depend on the offsets in it.
    let length = layout(&fields(head, dtype, word, 0), word).len();
    Ok(layout(&fields(head, dtype, word, length), word))
}

/// The fields of the directory in the order of their tags, for cells that begin at byte `start`.
fn fields(head: &GridHead, dtype: Dtype, word: usize, start: usize) -> Vec<TiffField> {
    let window = &head.window;
    let row_bytes = window.width * dtype.bytes();
    let strip_rows = (STRIP_BYTES / row_bytes).clamp(1, window.height);
    let strips = || (0..window.height).step_by(strip_rows);
    let [dx, dy] = window.cell();
    let mut fields = vec![
        TiffField::longs(256, 4, [window.width]),
        TiffField::longs(257, 4, [window.height]),
        TiffField::shorts(258, &[8 * dtype.bytes() as u16]),
        TiffField::shorts(259, &[1]), // Compression: none
        TiffField::shorts(262, &[1]), // PhotometricInterpretation: black is zero
        TiffField::longs(273, word, strips().map(|row| start + row * row_bytes)),
        TiffField::shorts(277, &[1]), // SamplesPerPixel
        TiffField::longs(278, 4, [strip_rows]),
        TiffField::longs(279, word, strips().map(|row| strip_rows.min(window.height - row) * row_bytes)),
        TiffField::shorts(284, &[1]), // PlanarConfiguration: interleaved
        TiffField::shorts(339, &[3]), // SampleFormat: floating point
        TiffField::doubles(33550, &[dx, dy, 0.0]),
        TiffField::doubles(33922, &[0.0, 0.0, 0.0, window.bbox.west, window.bbox.north, 0.0]),
    ];
    if let Some(keys) = head.crs.map(GeoKeys::of) {
        fields.push(TiffField::shorts(34735, &keys.directory));
        fields.extend((!keys.text.is_empty()).then(|| TiffField::text(34737, &keys.text)));
    }
    // GDAL escapes the text of an item twice, and reads it so.
    let name = head.field.replace(char::is_control, " ");
    let name = quick_xml::escape::escape(quick_xml::escape::escape(name));
    let item = format!(r#"<Item name="DESCRIPTION" sample="0" role="description">{name}</Item>"#);
    let unit =
        head.z_unit.map(|unit| if unit == ZUnit::UsSurveyFoot { "US survey foot" } else { unit.name() });
    let unit = unit.map_or(String::new(), |unit| {
        format!(r#"<Item name="UNITTYPE" sample="0" role="unittype">{unit}</Item>"#)
    });
    fields.push(TiffField::text(42112, &format!("<GDALMetadata>{item}{unit}</GDALMetadata>")));
    fields.push(TiffField::text(42113, "nan"));
    fields
}

/// The file's signature, its one directory, and the values too long to stand in that.
fn layout(fields: &[TiffField], word: usize) -> Vec<u8> {
    let mut file = if word == 4 { b"II*\0".to_vec() } else { b"II+\0\x08\0\0\0".to_vec() };
    file.extend(little(2 * word, word));
    file.extend(little(fields.len(), if word == 4 { 2 } else { 8 }));
    let directory_end = file.len() + fields.len() * (4 + 2 * word) + word;
    let mut values = Vec::new();
    for TiffField(tag, kind, count, bytes) in fields {
        file.extend([tag.to_le_bytes(), kind.to_le_bytes()].concat());
        file.extend(little(*count, word));
        if bytes.len() <= word {
            file.extend(bytes.iter().copied().chain(std::iter::repeat(0)).take(word));
        } else {
            file.extend(little(directory_end + values.len(), word));
            values.extend(bytes);
            values.resize(values.len().next_multiple_of(2), 0);
        }
    }
    file.extend(little(0, word));
    file.extend(values);
    file.resize(file.len().next_multiple_of(8), 0);
    file
}

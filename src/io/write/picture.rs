//! PNG, compressed for speed: a map asks for hundreds of tiles a second.

use std::io::{self, Write};

use png::{ColorType, Compression, Encoder, EncodingError, Filter, Writer};

use super::grid::{GridHead, RowBands};
use super::out::{Out, OutWriter};
use crate::error::{Error, Result};

/// Compressed bytes in one chunk of a streamed picture.
const CHUNK_BYTES: usize = 256 << 10;

/// The 8-bit samples of a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pixels {
    GreyAlpha,
    Rgb,
    Rgba,
}

/// `samples` are by row from the top.
pub(crate) fn png(width: usize, height: usize, pixels: Pixels, samples: &[u8]) -> Result<Vec<u8>> {
    let mut file = Vec::with_capacity(samples.len() / 2);
    let mut writer = begin(&mut file, width, height, pixels)?;
    writer.write_image_data(samples).and_then(|()| writer.finish()).map_err(failure)?;
    Ok(file)
}

pub(super) fn write(head: &GridHead, bands: RowBands, out: Out) -> Result<()> {
    let mut writer = begin(OutWriter(out), head.window.width, head.window.height, Pixels::Rgba)?;
    let mut stream = writer.stream_writer_with_size(CHUNK_BYTES).map_err(failure)?;
    for band in bands {
        let (first, values) = band?;
        let colors = (head.paint)(first..first + values.len() / head.window.width, &values)?;
        stream.write_all(colors.as_flattened()).map_err(|cause| failure(cause.into()))?;
    }
    stream.finish().map_err(failure)?;
    writer.finish().map_err(failure)
}

fn begin<W: Write>(file: W, width: usize, height: usize, pixels: Pixels) -> Result<Writer<W>> {
    let side = |length| i32::try_from(length).map(i32::unsigned_abs);
    let (Ok(width), Ok(height)) = (side(width), side(height)) else {
        return Err(Error::invalid("a PNG cannot be so large: ask for a smaller size"));
    };
    let mut encoder = Encoder::new(file, width, height);
    encoder.set_color(match pixels {
        Pixels::GreyAlpha => ColorType::GrayscaleAlpha,
        Pixels::Rgb => ColorType::Rgb,
        Pixels::Rgba => ColorType::Rgba,
    });
    encoder.set_compression(Compression::Fast);
    // Paeth suits smooth pictures, and saves trying the other four filters on each row.
    encoder.set_filter(Filter::Paeth);
    encoder.write_header().map_err(failure)
}

fn failure(cause: EncodingError) -> Error {
    let cause = match cause {
        EncodingError::IoError(cause) => cause,
        cause => io::Error::other(cause),
    };
    cause.downcast().unwrap_or_else(|cause| Error::internal(format!("a PNG cannot be encoded: {cause}")))
}

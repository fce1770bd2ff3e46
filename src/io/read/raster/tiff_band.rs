//! One band of a TIFF image, row by row. The crate unpacks a row of blocks at a time, on all cores.

use std::io::Read;

use tiff_reader::filters::fix_endianness_and_predict;
use tiff_reader::{Ifd, RasterLayout, TiffError, TiffFile};

use super::tiff_strip;
use crate::error::{Error, Result};
use crate::io::read::binary::take;
use crate::io::read::fault::{check_unpacked, cut_short, damaged};
use crate::io::read::spool::Spool;
use crate::limits::Limits;

/// Bytes of a row of tiles, which is held whole: 512 rows of 130,000 floats.
pub(super) const MAX_WINDOW_BYTES: usize = 256 << 20;

/// Small strips are unpacked together, up to this many bytes. A larger one is streamed where that can be done.
const WINDOW_BYTES: usize = 8 << 20;

pub(super) fn failure(cause: TiffError) -> Error {
    let hint = "write it again, as `gdal_translate -co TILED=YES -co COMPRESS=DEFLATE` does";
    match cause {
        TiffError::Truncated { .. } | TiffError::OffsetOutOfBounds { .. } => cut_short(),
        TiffError::DecodeOutputTooLarge { .. } => {
            Error::unusable(format!("the TIFF's blocks are too large to hold: {hint}"))
        }
        TiffError::UnsupportedCompression(_) | TiffError::UnsupportedPredictor(_) => {
            Error::unusable(format!("the TIFF has {cause}: {hint}"))
        }
        TiffError::UnsupportedSampleFormat(_) | TiffError::UnsupportedBitsPerSample(_) => not_real(),
        cause => damaged("TIFF", cause),
    }
}

fn not_real() -> Error {
    Error::unusable(
        "the TIFF's cells are complex or of an unusual size: convert them, as `gdal_translate -ot Float32` does",
    )
}

pub(super) struct Band<'a> {
    tiff: &'a TiffFile,
    file: &'a Spool,
    image: &'a Ifd,
    layout: RasterLayout,
    band: usize,
    /// The width and the height of a strip or a tile.
    block: [usize; 2],
    /// The offset and the length of each block of this band, by row.
    blocks: Vec<(u64, u64)>,
    /// The value of a block that is left out.
    fill: f64,
    row: usize,
    /// The strip in hand, if strips are streamed.
    stream: Option<Box<dyn Read>>,
    /// The samples in hand, in the machine's byte order, and how many bytes of them are used up.
    window: (Vec<u8>, usize),
}

impl<'a> Band<'a> {
    pub fn new(
        tiff: &'a TiffFile,
        file: &'a Spool,
        image: &'a Ifd,
        band: usize,
        fill: f64,
        limits: &Limits,
    ) -> Result<Self> {
        let layout = image.raster_layout().map_err(failure)?;
        let RasterLayout { width, height, .. } = layout;
        let (block, offsets, lengths) = match image.tile_width().zip(image.tile_height()) {
            Some((width, height)) => {
                ([width as usize, height as usize], image.tile_offsets(), image.tile_byte_counts())
            }
            None => (
                [width, height.min(image.rows_per_strip() as usize)],
                image.strip_offsets(),
                image.strip_byte_counts(),
            ),
        };
        let planes = if layout.planar_configuration == 2 { layout.samples_per_pixel } else { 1 };
        let (offsets, lengths) = (offsets.unwrap_or_default(), lengths.unwrap_or_default());
        let count = offsets.len() / planes.max(1);
        if block.contains(&0)
            || count != width.div_ceil(block[0]) * height.div_ceil(block[1])
            || lengths.len() != offsets.len()
        {
            return Err(damaged("TIFF", "its strips or tiles do not cover it"));
        }
        let first = if planes > 1 { band * count } else { 0 };
        let blocks: Vec<_> = offsets.into_iter().zip(lengths).skip(first).take(count).collect();
        blocks.iter().try_for_each(|&(offset, length)| file.part(offset, length).map(drop))?;
        let band = Self {
            tiff,
            file,
            image,
            layout,
            band,
            block,
            blocks,
            fill,
            row: 0,
            stream: None,
            window: (Vec::new(), 0),
        };
        // Tiles are unpacked whole, however little of them lies in the image.
        let block_bytes = block[0].saturating_mul(block[1]).saturating_mul(band.pixel_bytes());
        check_unpacked((block_bytes as u64).saturating_mul(count as u64), limits)?;
        let held = if band.is_streamed() { width * band.pixel_bytes() } else { block_bytes };
        if held > MAX_WINDOW_BYTES / 2 {
            return Err(failure(TiffError::DecodeOutputTooLarge {
                requested: held,
                limit: MAX_WINDOW_BYTES / 2,
            }));
        }
        Ok(band)
    }

    /// Whether every block is left out.
    pub fn is_void(&self) -> bool {
        self.blocks.iter().all(is_left_out)
    }

    /// Samples of a pixel that are stored side by side.
    fn interleaved(&self) -> usize {
        if self.layout.planar_configuration == 2 { 1 } else { self.layout.samples_per_pixel }
    }

    fn pixel_bytes(&self) -> usize {
        self.interleaved() * self.layout.bytes_per_sample
    }

    fn is_streamed(&self) -> bool {
        let is_large = (self.block[0] * self.pixel_bytes()).saturating_mul(self.block[1]) > WINDOW_BYTES;
        let has_whole_bytes = usize::from(self.layout.bits_per_sample) == 8 * self.layout.bytes_per_sample;
        is_large
            && has_whole_bytes
            && !self.image.is_tiled()
            && tiff_strip::can_stream(self.image.compression())
    }

    pub fn next_row(&mut self) -> Result<Vec<f64>> {
        let row_bytes = self.layout.width * self.layout.bytes_per_sample;
        if self.window.1 == self.window.0.len() {
            self.window = (Vec::new(), 0);
            self.window.0 =
                if self.is_streamed() { self.streamed_row()? } else { self.next_window(row_bytes)? };
        }
        let (window, used) = &mut self.window;
        let samples = window.get(*used..*used + row_bytes).ok_or_else(not_real)?;
        *used += row_bytes;
        let mut row = numbers(samples, &self.layout).ok_or_else(not_real)?;
        let across = self.layout.width.div_ceil(self.block[0]);
        let blocks = &self.blocks[self.row / self.block[1] * across..];
        row.chunks_mut(self.block[0])
            .zip(blocks)
            .filter(|(_, block)| is_left_out(block))
            .for_each(|(cells, _)| cells.fill(self.fill));
        self.row += 1;
        Ok(row)
    }

    fn next_window(&self, row_bytes: usize) -> Result<Vec<u8>> {
        let rows = (WINDOW_BYTES / row_bytes / self.block[1]).max(1) * self.block[1];
        let rows = rows.min(self.layout.height - self.row);
        self.tiff
            .read_band_window_bytes_from_ifd(self.image, self.band, self.row, 0, rows, self.layout.width)
            .map_err(failure)
    }

    fn streamed_row(&mut self) -> Result<Vec<u8>> {
        let (layout, interleaved) = (&self.layout, self.interleaved());
        let block = self.blocks[self.row / self.block[1]];
        if is_left_out(&block) {
            return Ok(vec![0; layout.width * layout.bytes_per_sample]);
        }
        let stream = match self.stream.take().filter(|_| !self.row.is_multiple_of(self.block[1])) {
            Some(stream) => stream,
            None => tiff_strip::open(self.image.compression(), self.file.part(block.0, block.1)?)?,
        };
        let mut row = Vec::new();
        take(
            self.stream.insert(stream),
            (layout.width * interleaved * layout.bytes_per_sample) as u64,
            &mut row,
        )?;
        // Only the codecs have a predictor: libtiff ignores the tag on plain cells.
        let predictor = if self.image.compression() == 1 { 1 } else { layout.predictor };
        fix_endianness_and_predict(
            &mut row,
            layout.bits_per_sample,
            interleaved as u16,
            self.tiff.byte_order(),
            predictor,
        )
        .map_err(failure)?;
        if interleaved > 1 {
            row = row
                .chunks(layout.bytes_per_sample)
                .skip(self.band)
                .step_by(interleaved)
                .flatten()
                .copied()
                .collect();
        }
        Ok(row)
    }
}

fn is_left_out(&(offset, length): &(u64, u64)) -> bool {
    offset == 0 || length == 0
}

fn numbers(samples: &[u8], layout: &RasterLayout) -> Option<Vec<f64>> {
    fn each<const N: usize>(samples: &[u8], decode: impl Fn([u8; N]) -> f64) -> Vec<f64> {
        samples.as_chunks().0.iter().map(|&sample| decode(sample)).collect()
    }
    // The formats are unsigned, signed, floating point, and undefined, which is read as unsigned.
    Some(match (layout.sample_format, layout.bytes_per_sample) {
        (1 | 4, 1) => each(samples, |bytes| u8::from_ne_bytes(bytes).into()),
        (1 | 4, 2) => each(samples, |bytes| u16::from_ne_bytes(bytes).into()),
        (1 | 4, 4) => each(samples, |bytes| u32::from_ne_bytes(bytes).into()),
        (1 | 4, 8) => each(samples, |bytes| u64::from_ne_bytes(bytes) as f64),
        (2, 1) => each(samples, |bytes| i8::from_ne_bytes(bytes).into()),
        (2, 2) => each(samples, |bytes| i16::from_ne_bytes(bytes).into()),
        (2, 4) => each(samples, |bytes| i32::from_ne_bytes(bytes).into()),
        (2, 8) => each(samples, |bytes| i64::from_ne_bytes(bytes) as f64),

        (3, 4) if layout.bits_per_sample == 32 => each(samples, |bytes| f32::from_ne_bytes(bytes).into()),
        (3, 8) => each(samples, f64::from_ne_bytes),
        _ => return None,
    })
}

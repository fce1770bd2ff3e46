//! GeoTIFF: which image and band to read, where its cells lie, and what its numbers mean.

use std::io::Read;
use std::sync::Arc;

use quick_xml::events::Event;
use tiff_reader::source::TiffSource;
use tiff_reader::{Ifd, OpenOptions, ParseBudgets, TiffError, TiffFile};

use super::text_cells::number;
use super::tiff_band::{Band, MAX_WINDOW_BYTES, failure};
use super::{RasterSink, no_values};
use crate::dataset::{DatasetInfo, RasterGrid};
use crate::error::{Error, Result};
use crate::geo::crs::{GeoKeys, Vertical, ZUnit};
use crate::io::read::binary::Scaling;
use crate::io::read::fault::damaged;
use crate::io::read::sentinel::NoData;
use crate::io::read::spool::Spool;
use crate::io::read::upload::Upload;
use crate::io::read::xml::Xml;

const SUBFILE_TYPE: u16 = 254;
const EXTRA_SAMPLES: u16 = 338;
const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const KEY_DIRECTORY: u16 = 34735;
const KEY_DOUBLES: u16 = 34736;
const KEY_TEXTS: u16 = 34737;
const GDAL_METADATA: u16 = 42112;
const GDAL_NODATA: u16 = 42113;

/// Subfile types: an overview, and the mask of the full image.
const REDUCED: u64 = 1;
const MASK: u64 = 4;

/// The crate gives such bands as they are stored, where GDAL gives red, green and blue.
const YCBCR: u16 = 6;

/// Bytes of tags. The largest are the offsets of the blocks, and this allows some millions of those.
const MAX_TAG_BYTES: usize = 64 << 20;

impl TiffSource for Spool {
    fn len(&self) -> u64 {
        self.length()
    }

    fn read_exact_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, TiffError> {
        let short = |_| TiffError::Truncated { offset, needed: length as u64, available: self.length() };
        self.bytes(offset, length as u64).map_err(short)
    }
}

pub(in crate::io::read) fn read(input: impl Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let file = Spool::new(input)?;
    let parse_budgets = ParseBudgets {
        max_ifd_entries: 256,
        max_tag_value_bytes: MAX_TAG_BYTES,
        max_metadata_value_bytes: MAX_TAG_BYTES,
        ..ParseBudgets::default()
    };
    // Each block is read once, so a cache would only hold memory.
    let options = OpenOptions {
        block_cache_bytes: 0,
        block_cache_slots: 0,
        parse_budgets,
        decode_output_bytes: MAX_WINDOW_BYTES,
    };
    let tiff = TiffFile::from_source_with_options(Arc::new(file.clone()), options).map_err(failure)?;
    let kind = |image: &Ifd| {
        image.tag(SUBFILE_TYPE).and_then(|tag| tag.value.as_u64()).unwrap_or(0) & (REDUCED | MASK)
    };
    let mut images = tiff.ifds().iter().filter(|image| kind(image) == 0);
    let image = images.next().or(tiff.ifds().first()).ok_or_else(|| damaged("TIFF", "it has no image"))?;
    if images.next().is_some() {
        upload.warn("chosen-image", "the TIFF has several images, and the first was read");
    }
    let (band, alpha) = choose_band(image, upload)?;
    let is_mask =
        |mask: &&Ifd| kind(mask) == MASK && (mask.width(), mask.height()) == (image.width(), image.height());
    let mask = tiff.ifds().iter().find(is_mask).map(|mask| (mask, 0)).or(alpha.map(|alpha| (image, alpha)));

    let keys = GeoKeys {
        directory: image
            .tag(KEY_DIRECTORY)
            .and_then(|tag| tag.value.as_u16_slice())
            .unwrap_or_default()
            .to_vec(),
        doubles: doubles(image, KEY_DOUBLES),
        text: text(image, KEY_TEXTS).to_owned(),
    };
    let transform = transform(image, keys.pixel_is_point(), upload)?;
    let grid = RasterGrid { width: image.width() as usize, height: image.height() as usize, transform };
    let nodata = Some(text(image, GDAL_NODATA).trim())
        .filter(|text| !text.is_empty())
        .and_then(|text| number(text.as_bytes()));
    upload.vertical =
        Vertical { unit: unit_type(text(image, GDAL_METADATA), band), datum: None }.or(keys.vertical());
    let mut cells = RasterSink::new(grid, keys.crs(), nodata.map(NoData::new), upload)?;
    cells.scaling = scaling(text(image, GDAL_METADATA), band, upload);

    // GDAL leaves out a block that is all nodata or, if there is no such mark, all zero.
    let mut values =
        Band::new(&tiff, &file, image, band, if nodata.is_some() { f64::NAN } else { 0.0 }, upload.limits)?;
    let mut mask =
        mask.map(|(image, band)| Band::new(&tiff, &file, image, band, 0.0, upload.limits)).transpose()?;
    if nodata.is_some() && values.is_void() {
        return Err(no_values());
    }
    while cells.left() > 0 {
        let mut row = values.next_row()?;
        if let Some(mask) = &mut mask {
            row.iter_mut()
                .zip(mask.next_row()?)
                .filter(|(_, shown)| *shown == 0.0)
                .for_each(|(cell, _)| *cell = f64::NAN);
        }
        cells.push(&row, upload)?;
    }
    cells.finish(upload)
}

fn doubles(image: &Ifd, tag: u16) -> Vec<f64> {
    image.tag(tag).and_then(|tag| tag.value.as_f64_vec()).unwrap_or_default()
}

fn text(image: &Ifd, tag: u16) -> &str {
    image.tag(tag).and_then(|tag| tag.value.as_str()).unwrap_or_default()
}

/// The band to read and the one that says which cells are clear, from 0.
fn choose_band(image: &Ifd, upload: &mut Upload) -> Result<(usize, Option<usize>)> {
    if image.photometric_interpretation() == Some(YCBCR) {
        return Err(Error::unusable("the TIFF is a colour photograph: send the grid of values instead"));
    }
    let bands = usize::from(image.samples_per_pixel());
    let last_extra = image.tag(EXTRA_SAMPLES).and_then(|tag| tag.value.as_u16_slice()?.last());
    let alpha = (bands > 1 && matches!(last_extra, Some(1 | 2))).then(|| bands - 1);
    let band = match upload.band() {
        Some(band) if (1..=bands).contains(&band) => band - 1,
        Some(band) => {
            return Err(Error::unusable(format!("the raster has no band {band}: band= takes 1 to {bands}")));
        }
        None => {
            if alpha.unwrap_or(bands) > 1 {
                upload.warn(
                    "chosen-band",
                    format!("the raster has {bands} bands, and the first was read; band= names another"),
                );
            }
            0
        }
    };
    Ok((band, alpha.filter(|&alpha| alpha != band)))
}

fn transform(image: &Ifd, pixel_is_point: bool, upload: &mut Upload) -> Result<[f64; 6]> {
    let (scale, ties, matrix) =
        (doubles(image, PIXEL_SCALE), doubles(image, TIE_POINTS), doubles(image, TRANSFORMATION));
    let world = upload.sidecars.world_file.iter().flat_map(|text| text.split_whitespace());
    let world: Vec<_> = world.map_while(|word| number(word.as_bytes())).collect();
    let (t, is_centred) = match (&scale[..], &ties[..], &matrix[..], &world[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, ..], ..) if dx != 0.0 && dy != 0.0 => {
            if dy < 0.0 {
                upload.warn(
                    "doubtful-orientation",
                    "the pixel scale in y is negative, and was read as north up, as GDAL does",
                );
            }
            ([x - column * dx, dx, 0.0, y + row * dy.abs(), 0.0, -dy.abs()], pixel_is_point)
        }
        (_, _, &[a, b, _, x, d, e, _, y, ..], _) => ([x, a, b, y, d, e], pixel_is_point),
        (.., &[a, d, b, e, x, y]) => ([x, a, b, y, d, e], true),
        _ if ties.len() > 6 => {
            return Err(Error::unusable(
                "the raster is placed by control points only: put it on a grid, as `gdalwarp` does",
            ));
        }
        _ => {
            let message = "the TIFF says nothing of where it lies, so x is its column and y its row; zip it with its .tfw file if it has one";
            upload.warn("no-position", message);
            ([0.0, 1.0, 0.0, 0.0, 0.0, 1.0], false)
        }
    };
    let shift = if is_centred { 0.5 } else { 0.0 };
    Ok([t[0] - shift * (t[1] + t[2]), t[1], t[2], t[3] - shift * (t[4] + t[5]), t[4], t[5]])
}

/// Reads a band's scale and offset from items such as `<Item name="SCALE" sample="0" role="scale">0.1</Item>`.
fn scaling(metadata: &str, band: usize, upload: &Upload) -> Option<Scaling> {
    let mut xml = Xml::new(metadata.as_bytes(), upload.limits);
    let (mut terms, mut term) = ([1.0, 0.0], None);
    while let Ok(Some(event)) = xml.next() {
        match (event, term.take()) {
            (Event::Start(item), _) => {
                let has = |name, value: &str| {
                    item.try_get_attribute(name).ok().flatten().is_some_and(|it| it.value == value)
                };
                term = ["scale", "offset"]
                    .iter()
                    .position(|role| has("role", role) && has("sample", &band.to_string()));
            }
            (Event::Text(text), Some(term)) => terms[term] = number(text.trim().as_bytes())?,
            _ => {}
        }
    }
    (terms != [1.0, 0.0] && terms[0].is_normal()).then(|| Scaling::new(terms[0], terms[1]))
}

/// The unit that GDAL's metadata gives a band's values, if it is one of height.
fn unit_type(metadata: &str, band: usize) -> Option<ZUnit> {
    let item = metadata
        .split("<Item ")
        .find(|item| item.contains(r#"role="unittype""#) && item.contains(&format!(r#"sample="{band}""#)))?;
    match item.split_once('>')?.1.split('<').next()?.trim().to_lowercase().as_str() {
        "m" | "metre" | "meter" | "metres" | "meters" => Some(ZUnit::Metre),
        "ft" | "foot" | "feet" => Some(ZUnit::Foot),
        "us survey foot" | "ftus" | "us-ft" | "foot_us" => Some(ZUnit::UsSurveyFoot),
        _ => None,
    }
}

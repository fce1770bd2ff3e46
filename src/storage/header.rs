//! What a model knows without reading a tile, and its bytes. `docs/model-file.md` specifies them.

use std::collections::BTreeMap;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::dataset::Fingerprint;
use crate::dataset::RasterGrid;
use crate::error::{Error, Result, Warning};
use crate::fit::options::FitRequest;
use crate::geo::crs::{Crs, Vertical};
use crate::storage::blob::{compress, damaged, expand, seal, unseal};
use crate::storage::description::{Description, Report};
use crate::storage::form::FormHead;
use crate::storage::layout::Layout;
use crate::storage::sigma::SigmaHead;
use crate::storage::source::TileKey;
use crate::storage::tiles::field_of;
use crate::surface::MAX_DIMENSIONS;

/// Stands for the header in its checksum. No tile has a negative key.
const KEY: TileKey = TileKey(-1);
/// Room for a mask of a million vertices, which the request holds too.
const MOST_JSON_BYTES: u64 = 1 << 27;

/// Stored as JSON, so a new member needs a default.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Header {
    /// For an update that must fit in full.
    pub request: FitRequest,
    pub fitted: Fingerprint,
    pub coords: Vec<String>,
    pub crs: Option<Crs>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub raster: Option<RasterGrid>,
    #[serde(default, skip_serializing_if = "Vertical::is_unknown")]
    pub vertical: Vertical,
    pub layout: Layout,
    pub fields: Vec<FieldHead>,
    pub warnings: Vec<Warning>,
    /// The length of every tile.
    #[serde(skip)]
    pub directory: BTreeMap<TileKey, u32>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FieldHead {
    pub name: String,
    /// How many values were fitted.
    pub count: u64,
    pub bounds: [Option<f64>; 2],
    /// Its tiles and bytes are counted from the directory.
    pub report: Report,
    pub form: FormHead,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sigma: Option<SigmaHead>,
}

impl FieldHead {
    /// NaN stays NaN.
    #[inline(always)]
    pub fn bounded(&self, value: f64) -> f64 {
        bounded(self.bounds, value)
    }
}

#[inline(always)]
pub(crate) fn bounded(bounds: [Option<f64>; 2], value: f64) -> f64 {
    match bounds {
        [Some(low), _] if value < low => low,
        [_, Some(high)] if value > high => high,
        _ if value.is_infinite() => f64::NAN,
        _ => value,
    }
}

impl Header {
    pub fn encode(&self) -> Result<Bytes> {
        let unwritable =
            |cause: &dyn std::fmt::Display| Error::internal(format!("a model cannot be written: {cause}"));
        let json = compress(&serde_json::to_vec(self).map_err(|cause| unwritable(&cause))?)?;
        let previous = [0].into_iter().chain(self.directory.keys().map(|key| key.0));
        let steps: Vec<_> = self
            .directory
            .iter()
            .zip(previous)
            .map(|((key, &length), last)| (key.0 - last, length))
            .collect();
        Ok(seal(KEY, &postcard::to_stdvec(&(json, steps)).map_err(|cause| unwritable(&cause))?))
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let invalid = || damaged("is a header that does not fit together");
        let (packed, steps): (&[u8], Vec<(i64, u32)>) =
            postcard::from_bytes(unseal(KEY, bytes)?).map_err(|_| invalid())?;
        let mut json = Vec::new();
        expand(packed, MOST_JSON_BYTES, &mut json)?;
        let mut header: Self = serde_json::from_slice(&json)
            .map_err(|cause| damaged(&format!("is a header that cannot be read ({cause})")))?;
        let mut key = 0i64;
        for (step, length) in steps {
            key = key.checked_add(step).filter(|_| step >= 0).ok_or_else(invalid)?;
            header.directory.insert(TileKey(key), length);
        }
        let dimensions = header.coords.len();
        let is_valid = (1..=MAX_DIMENSIONS).contains(&dimensions)
            && header.layout.is_valid(dimensions)
            && header.layout.data.geographic
                == (dimensions > 1 && header.crs.as_ref().is_some_and(Crs::is_geographic))
            && !header.fields.is_empty()
            && header.directory.keys().all(|&key| field_of(key) < header.fields.len());
        if is_valid { Ok(header) } else { Err(invalid()) }
    }

    /// `length` is that of the header's own bytes.
    pub fn describe(&self, length: usize) -> Description {
        let mut reports: Vec<Report> = self.fields.iter().map(|field| field.report.clone()).collect();
        let mut report = reports[0].clone();
        report.storage.coefficients =
            reports.iter().fold(0, |sum, report| report.storage.coefficients.saturating_add(sum));
        (report.storage.tiles, report.storage.bytes) = (0, length as u64);
        reports.iter_mut().for_each(|report| (report.storage.tiles, report.storage.bytes) = (0, 0));
        for (&key, &length) in &self.directory {
            for storage in [&mut report.storage, &mut reports[field_of(key)].storage] {
                (storage.tiles, storage.bytes) = (storage.tiles + 1, storage.bytes + u64::from(length));
            }
        }
        let fields: Vec<String> = self.fields.iter().map(|field| field.name.clone()).collect();
        Description {
            dataset: self.request.dataset.clone(),
            dimensions: self.coords.len(),
            coords: self.coords.clone(),
            crs: self.crs.clone(),
            z_unit: self.vertical.unit,
            vertical_datum: self.vertical.datum.clone(),
            extent: self.layout.extent.extent(),
            data_extent: self.layout.data.extent(),
            report,
            field_reports: fields.iter().cloned().zip(reports).filter(|_| fields.len() > 1).collect(),
            fields,
            warnings: self.warnings.clone(),
        }
    }
}

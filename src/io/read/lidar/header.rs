//! The header of a LAS file, its variable-length records, and the fields of a point.

use laz::LazVlr;

use crate::error::{Error, Result};
use crate::geo::crs::{Crs, GeoKeys, Vertical};
use crate::io::read::binary::{Fields, Scaling, until_nul};
use crate::io::read::fault::{check_unpacked, damaged};
use crate::io::read::spool::Spool;
use crate::limits::Limits;

/// The header's length in version 1.0, and in 1.4.
const SHORT_HEADER: u64 = 227;
const LONG_HEADER: u64 = 375;

/// The least length of a point in each of the formats 0 to 10.
const RECORD_BYTES: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];

/// Records that are looked through for a CRS; files have a handful.
const MAX_RECORDS: u32 = 1000;

/// The longest of the records that are read: all that an ordinary one can hold.
const MAX_RECORD_BYTES: u64 = u16::MAX as u64;

/// The bit of the global encoding that says the CRS is in WKT.
const WKT_BIT: u16 = 1 << 4;

pub(super) struct LasHeader {
    pub count: u64,
    pub record_bytes: usize,
    /// Where the points begin.
    pub offset: u64,
    /// The number of LASzip's compressor, and its settings.
    pub compression: Option<(u16, LazVlr)>,
    pub crs: Result<Option<Crs>>,
    pub vertical: Vertical,
    format: usize,
    /// In version 1.0 the class is a whole byte, with no flags in it.
    has_flags: bool,
    scalings: [Scaling; 3],
}

#[derive(Default)]
struct VariableRecords {
    keys: GeoKeys,
    wkt: String,
    laszip: Vec<u8>,
}

impl VariableRecords {
    /// Reads `count` records from `offset`. An extended one has a length of 8 bytes where the others have 2.
    fn read(&mut self, file: &Spool, mut offset: u64, count: u32, is_extended: bool) -> Result<()> {
        let head_bytes = if is_extended { 60 } else { 54 };
        for _ in 0..count.min(MAX_RECORDS) {
            let head = file.bytes(offset, head_bytes)?;
            let length = if is_extended { head.u64_at(20) } else { head.u16_at(20).into() };
            let body = || file.bytes(offset + head_bytes, length.min(MAX_RECORD_BYTES));
            let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
            match (until_nul(&head[2..18]), head.u16_at(18)) {
                (b"LASF_Projection", 34735) => {
                    self.keys.directory =
                        body()?.as_chunks().0.iter().map(|&b| u16::from_le_bytes(b)).collect()
                }
                (b"LASF_Projection", 34736) => {
                    self.keys.doubles = body()?.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect()
                }
                (b"LASF_Projection", 34737) => self.keys.text = text(body()?),
                (b"LASF_Projection", 2112) => self.wkt = text(until_nul(&body()?).to_vec()),
                (b"laszip encoded", 22204) => self.laszip = body()?,
                _ => {}
            }
            offset = length.saturating_add(offset + head_bytes);
        }
        Ok(())
    }

    /// The kind of description that the header points to, or else the other.
    fn crs(&self, prefers_wkt: bool) -> Result<Option<Crs>> {
        let from_wkt = self.wkt.contains('[').then(|| Crs::parse(&self.wkt));
        let mut found = [self.keys.crs().transpose(), from_wkt];
        found.rotate_left(prefers_wkt.into());
        found.into_iter().flatten().reduce(|first, second| first.or(second)).transpose()
    }
}

impl LasHeader {
    pub fn read(file: &Spool, limits: &Limits) -> Result<Self> {
        let head = file.bytes(0, file.length().clamp(SHORT_HEADER, LONG_HEADER))?;
        let (minor, header_bytes) = (head[25], u64::from(head.u16_at(94)));
        // LASzip sets the two high bits of the format.
        let (format, is_packed) = (usize::from(head[104] & 0x3f), head[104] >= 0x40);
        let record_bytes = usize::from(head.u16_at(105));
        if head[24] != 1 || RECORD_BYTES.get(format).is_none_or(|&least| record_bytes < least) {
            return Err(damaged(
                "LAS file",
                format!(
                    "no version {}.{minor} has points of format {format} in {record_bytes} bytes",
                    head[24]
                ),
            ));
        }
        let is_long = minor >= 4 && header_bytes >= LONG_HEADER;
        let count =
            Some(head.u64_at(247)).filter(|&count| is_long && count > 0).unwrap_or(head.u32_at(107).into());
        if count == 0 {
            return Err(Error::unusable("the file holds no points: export it again with its data"));
        }
        let (scales, offsets) =
            ([131, 139, 147].map(|at| head.f64_at(at)), [155, 163, 171].map(|at| head.f64_at(at)));
        let reach = |axis: usize| scales[axis].abs() * f64::from(u32::MAX) + offsets[axis].abs();
        if (0..3).any(|axis| !scales[axis].is_normal() || !reach(axis).is_finite()) {
            return Err(damaged("LAS file", "a scale or an offset is impossible"));
        }
        let offset = head.u32_at(96).into();
        let mut records = VariableRecords::default();
        records.read(file, header_bytes, head.u32_at(100), false)?;
        if is_long {
            records.read(file, head.u64_at(235), head.u32_at(243), true)?;
        }
        let compression = if is_packed {
            check_unpacked(count.saturating_mul(3 * size_of::<f64>() as u64), limits)?;
            let settings =
                LazVlr::from_buffer(&records.laszip).map_err(|cause| damaged("LAZ file", cause))?;
            Some((records.laszip.u16_at(0), settings))
        } else {
            file.part(offset, count.saturating_mul(record_bytes as u64))?;
            None
        };
        Ok(Self {
            count,
            record_bytes,
            offset,
            compression,
            vertical: Vertical::of_crs_text(&records.wkt).or(records.keys.vertical()),
            crs: records.crs(head.u16_at(6) & WKT_BIT != 0),
            format,
            has_flags: minor > 0,
            scalings: std::array::from_fn(|axis| Scaling::new(scales[axis], offsets[axis])),
        })
    }

    #[inline]
    pub fn position(&self, record: &[u8]) -> [f64; 3] {
        std::array::from_fn(|axis| self.scalings[axis].apply(record.i32_at(4 * axis).into()))
    }

    /// `None` for a return that is withheld, which means deleted.
    #[inline]
    pub fn class(&self, record: &[u8]) -> Option<u8> {
        match self.format {
            6.. => (record[15] & 0x04 == 0).then_some(record[16]),
            _ if self.has_flags => (record[15] & 0x80 == 0).then_some(record[15] & 0x1f),
            _ => Some(record[15]),
        }
    }
}

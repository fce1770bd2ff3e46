//! Tells the type of a file from its first bytes, and calls its reader.

use std::io::Read;

use super::fault::unknown;
use super::raster::{asc, geotiff, hgt, surfer};
use super::text::{Head, Text};
use super::upload::Upload;
use super::{archive, bln, delimited, dxf, gpx, json, landxml, lidar, shapes, xml};
use crate::dataset::DatasetInfo;
use crate::error::{Error, ErrorKind, Result};

/// Files that people do send but that are not read: where their signature is, what it is, and the way round.
const UNREAD: &[(usize, &[u8], &str)] = &[
    (0, b"ISOQUILT", "an exported model: send it to /v1/models/NAME/import"),
    (0, b"CDF\x01", NETCDF),
    (0, b"CDF\x02", NETCDF),
    (0, b"\x89HDF", NETCDF),
    (
        0,
        b"SQLite format 3",
        "a GeoPackage or an SQLite database: export its layer as GeoJSON, CSV or GeoTIFF",
    ),
    (0, b"AutoCAD Binary DXF", "a binary DXF drawing: save it as ASCII DXF"),
    (0, b"PAR1", "a Parquet table: export it as CSV"),
    (0, b"\x93NUMPY", "a NumPy array, which has no coordinates: save it as GeoTIFF, or as x, y, z text"),
    (
        0,
        b"\xd0\xcf\x11\xe0",
        "an old or password-protected Office file: save it as XLSX or CSV, with no password",
    ),
    (0, b"%PDF", "a PDF document: send the table or the grid that it was made from"),
    (0, b"\x89PNG", PICTURE),
    (0, b"\xff\xd8\xff", PICTURE),
    (0, b"\0\0\0\x0cjP  ", "a JPEG 2000 image: convert it to GeoTIFF"),
    (0, b"EHFA_HEADER_TAG", "an ERDAS Imagine raster: convert it to GeoTIFF"),
    (0, b"7z\xbc\xaf", ARCHIVE),
    (0, b"Rar!\x1a", ARCHIVE),
    (0, b"\xfd7zXZ", ARCHIVE),
    (4, b"1AY&SY", ARCHIVE),
    (257, b"ustar", ARCHIVE),
];
const NETCDF: &str = "netCDF or HDF: convert it to GeoTIFF, as `gdal_translate in.nc out.tif` does";
const PICTURE: &str =
    "a picture, which holds colours and no coordinates: send the grid that it was made from";
const ARCHIVE: &str = "an archive of a kind that is not read: unpack it, or pack it with zip or gzip";

pub(super) fn read(input: &mut dyn Read, upload: &mut Upload) -> Result<DatasetInfo> {
    let mut head = Head::new(input)?;
    let start = head.seen();
    if head.is_whole() && start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii().is_empty() {
        return Err(Error::unusable(
            "the file is empty: send its content as the body, as `curl -T FILE` does",
        ));
    }
    match start {
        [0x1f, 0x8b, 8, ..] => return archive::gzip(head, upload, read),
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => return archive::zip(head, upload, read),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => return geotiff::read(head, upload),
        [b'L', b'A', b'S', b'F', ..] => return lidar::read(head, upload),
        [b'D', b'S', b'B', b'B', ..] => return surfer::read_version_6(head, upload),
        [b'D', b'S', b'R', b'B', ..] => return surfer::read_version_7(head, upload),
        _ if shapes::is_shapefile(start) => return shapes::read(head, None, upload),
        _ => {}
    }
    let is_signed = |(offset, signature, _): &&(usize, &[u8], &str)| {
        start.get(*offset..).is_some_and(|rest| rest.starts_with(signature))
    };
    if let Some((.., what)) = UNREAD.iter().find(is_signed) {
        return Err(Error::new(ErrorKind::UnknownFormat, format!("the file is {what}")));
    }
    if is_form(start) {
        let cause = "the body is a form with a file in it: send the file itself, as `curl -T FILE` does";
        return Err(Error::new(ErrorKind::UnknownFormat, cause));
    }
    if let Some(size) = hgt::size(&mut head, upload)? {
        return hgt::read(head, size, upload);
    }
    let Some(text) = Text::new(head, &mut upload.warnings) else {
        return Err(unknown("the file is of no known type"));
    };
    let text = Head::new(text)?;
    match text.seen().trim_ascii_start() {
        start if start.starts_with(b"DSAA") => surfer::read_text(text, upload),
        start if asc::is_asc(start) => asc::read(text, upload),
        start if landxml::is_landxml(start) => landxml::read(text, upload),
        start if dxf::is_dxf(start) => dxf::read(text, upload),
        start if xml::is_xml(start) => gpx::read(text, upload),
        start if json::is_json(start) => json::read(text, upload),
        _ if bln::is_bln(&text, upload) => bln::read(text, upload),
        _ => delimited::read(text, upload),
    }
}

/// Whether the body is a multipart form, as `curl -F` sends it.
fn is_form(start: &[u8]) -> bool {
    let second = start.split(|&byte| byte == b'\n').nth(1).unwrap_or_default();
    start.starts_with(b"--") && second.to_ascii_lowercase().starts_with(b"content-disposition: form-data")
}

use serde_json::{Value, json};

use super::*;
use crate::analysis::window::Window;
use crate::dataset::Dataset;
use crate::error::Result;
use crate::error::{Error, ErrorKind};
use crate::geo::crs::Crs;
use crate::io::read::{ReadOptions, read};
use crate::limits::Limits;

fn gathered(write: impl FnOnce(Out) -> Result<()>) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    write(&mut |piece| {
        file.extend(piece);
        Ok(())
    })?;
    Ok(file)
}

fn head(bbox: [f64; 4], width: usize, height: usize, crs: Option<&Crs>) -> GridHead<'_> {
    let window = Window { bbox: bbox.into(), width, height };
    let paint: grid::Paint = &|_, values| Ok(Ramp::spread(Palette::Grey, [0.0, 255.0]).colors(values));
    GridHead {
        warnings: &[],
        z_unit: None,
        window,
        crs,
        coords: ["x", "y"],
        field: "=z",
        range: [0.0, 255.0],
        paint,
        dtype: None,
    }
}

/// Each cell holds its own index, but the second, which has no value.
fn numbered(format: GridFormat, head: &GridHead) -> Vec<u8> {
    let width = head.window.width;
    let cell = |index| if index == 1 { f64::NAN } else { index as f64 };
    let mut rows =
        |rows: std::ops::Range<usize>| Ok((rows.start * width..rows.end * width).map(cell).collect());
    gathered(|out| grid(format, head, &mut rows, out)).unwrap()
}

#[test]
fn a_small_grid_in_each_text_format() {
    let wgs84 = Crs::wgs84();
    let text =
        |format| String::from_utf8(numbered(format, &head([179.0, 0.0, 181.0, 2.0], 2, 2, Some(&wgs84))));
    assert_eq!(
        text(GridFormat::Json).unwrap(),
        r#"{"bbox":[179.0,0.0,-179.0,2.0],"crs":"EPSG:4326","width":2,"height":2,"values":[[0.0,null],[2.0,3.0]]}"#
    );
    assert_eq!(
        text(GridFormat::Csv).unwrap(),
        "x,y,\"'=z\"\n179.5,1.5,0\n-179.5,1.5,\n179.5,0.5,2\n-179.5,0.5,3\n"
    );
    assert_eq!(
        text(GridFormat::Asc).unwrap(),
        "ncols 2\nnrows 2\nxllcorner 179\nyllcorner 0\ncellsize 1\nNODATA_value -9999.0\n0.0 -9999.0\n2.0 3.0\n"
    );
}

#[test]
fn rows_keep_their_order_across_bands_and_pieces() {
    let head = head([0.0, 0.0, 1.0, 1.0], 71, 3000, None);
    let grid: Value = serde_json::from_slice(&numbered(GridFormat::Json, &head)).unwrap();
    let rows: Vec<Vec<Option<f64>>> = serde_json::from_value(grid["values"].clone()).unwrap();
    assert!(rows.len() == 3000 && rows.iter().all(|row| row.len() == 71));
    assert!(rows.concat().iter().enumerate().skip(2).all(|(index, &value)| value == Some(index as f64)));

    let npy = numbered(GridFormat::Npy, &head);
    assert!(npy[10..].starts_with(b"{'descr': '<f8', 'fortran_order': False, 'shape': (3000, 71), }"));
    assert_eq!((npy[8], npy[127], npy.len()), (118, b'\n', 128 + 8 * 213_000));
    assert_eq!(npy.last_chunk().map(|&last| f64::from_le_bytes(last)), Some(212_999.0));
}

#[test]
fn pictures_decode_to_their_pixels() {
    let decode = |file: Vec<u8>| {
        let mut reader = ::png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
        let mut samples = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut samples).unwrap();
        samples
    };
    let samples = decode(numbered(GridFormat::Png, &head([0.0, 0.0, 1.0, 1.0], 2, 3000, None)));
    assert_eq!((&samples[..12], samples.len()), (&[0, 0, 0, 255, 0, 0, 0, 0, 2, 2, 2, 255][..], 24_000));
    let samples: Vec<u8> = (0..18).collect();
    assert_eq!(decode(png(3, 2, Pixels::Rgb, &samples).unwrap()), samples);
}

#[test]
fn a_failure_comes_before_the_first_piece_or_stops_the_writer() {
    use GridFormat::*;
    let (head, fault) = (head([0.0, 0.0, 1.0, 1.0], 2, 2, None), Error::new(ErrorKind::Cancelled, "gone"));
    for format in [Json, Csv, Geotiff, Asc, Npy, Png] {
        let outcome = grid(format, &head, &mut |_| Err(fault.clone()), &mut |_| panic!("a piece was sent"));
        assert_eq!(outcome, Err(fault.clone()));
        assert_eq!(
            grid(format, &head, &mut |_| Ok(vec![0.0; 4]), &mut |_| Err(fault.clone())),
            Err(fault.clone())
        );
    }
}

fn dataset(file: &str) -> Dataset {
    let mut chunks = Vec::new();
    let mut sink = |chunk| {
        chunks.push(chunk);
        Ok(())
    };
    let info = read(file.as_bytes(), &ReadOptions::default(), &Limits::default(), &mut sink).unwrap();
    Dataset::new(info, Box::new(chunks))
}

#[test]
fn observations_come_back_as_they_came() {
    let rows = "245.25,27.123456789012,-636,\n".repeat(70_000);
    let file = format!("lon,lat,\"'=depth\",\"a,b\"\n1,2,0.1,1e-7\n{rows}");
    let table = dataset(&file);
    assert_eq!(table.info.columns, ["=depth", "a,b"]);
    assert!(
        gathered(|out| observations(&table, TableFormat::Csv, None, None, out)).unwrap() == file.as_bytes()
    );

    let geojson = gathered(|out| observations(&table, TableFormat::Geojson, None, None, out)).unwrap();
    let geojson: Value = serde_json::from_slice(&geojson).unwrap();
    let geometry = json!({"type": "Point", "coordinates": [-114.75, 27.123456789012]});
    let properties = json!({"=depth": -636.0, "a,b": null});
    assert_eq!(
        geojson["features"][70_000],
        json!({"type": "Feature", "geometry": geometry, "properties": properties})
    );
}

#[test]
fn observations_are_converted_on_request() {
    let mercator = Crs::from_epsg(3857).unwrap();
    let convert =
        |file| gathered(|out| observations(&dataset(file), TableFormat::Csv, Some(&mercator), None, out));
    let table = String::from_utf8(convert("lon,lat,z\n180,0,1\n0,90,2\n").unwrap()).unwrap();
    assert!(table.starts_with("x,y,z\n20037508.3427") && table.ends_with("\n,,2\n"), "{table}");
    assert!(convert("x,y,z\n1,2,3\n").unwrap_err().detail().contains("no CRS"));
}

use super::ErrorKind::*;
use super::*;
use crate::analysis::window::Window;
use crate::geo::rect::Rect;
use crate::io::write::{GridFormat, GridHead, grid};

pub(super) fn plane([x, y]: [f64; 2]) -> f64 {
    x + 10.0 * y
}

/// Every cell but the holes holds the plane at its centre.
#[track_caller]
pub(super) fn assert_plane(loaded: &Loaded, count: u64) {
    let grid = loaded.info.raster.unwrap();
    assert_eq!((loaded.info.count, loaded.columns[0].len()), (count, grid.width * grid.height));
    for (index, &z) in loaded.columns[0].iter().enumerate().filter(|(_, z)| !z.is_nan()) {
        let centre = grid.place((index % grid.width) as f64 + 0.5, (index / grid.width) as f64 + 0.5);
        assert_eq!(z, plane(centre), "cell {index} of {grid:?}");
    }
}

/// The plane on a window, as we write it, with no value in its second cell.
pub(super) fn written(format: GridFormat, window: Window, crs: Option<&Crs>) -> Vec<u8> {
    let (coords, paint) = (["x", "y"], &|_, values: &[f64]| Ok(vec![[0; 4]; values.len()]));
    let head = GridHead {
        warnings: &[],
        z_unit: None,
        window,
        crs,
        coords,
        field: "a<b",
        range: [0.0, 40.0],
        paint,
        dtype: None,
    };
    let cell = |index: usize| match index {
        1 => f64::NAN,
        _ => plane([window.x(index % window.width), window.y(index / window.width)]),
    };
    let mut rows = |rows: std::ops::Range<usize>| {
        Ok((rows.start * window.width..rows.end * window.width).map(cell).collect())
    };
    let mut file = Vec::new();
    let mut out = |piece| {
        file.extend(piece);
        Ok(())
    };
    grid(format, &head, &mut rows, &mut out).unwrap();
    file
}

pub(super) const SMALL: Window = Window { bbox: Rect::new(0.0, 0.0, 4.0, 3.0), width: 4, height: 3 };

/// The plane at the nodes 0.5 to 3.5 by 0.5 to 2.5 from the south, with the last blank: text, version 6 and 7.
pub(super) fn surfer_files() -> [Vec<u8>; 3] {
    let mut nodes: Vec<_> =
        (0..12).map(|index| plane([f64::from(index % 4) + 0.5, f64::from(index / 4) + 0.5])).collect();
    nodes[11] = 1.70141e38;
    let doubles =
        |numbers: &[f64]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>();
    let singles: Vec<_> = nodes.iter().flat_map(|&node| (node as f32).to_le_bytes()).collect();
    let words: String = nodes.iter().map(|node| format!("{node:e} ")).collect();
    let grid = doubles(&[0.5, 0.5, 1.0, 1.0, 0.0, 0.0, 0.0, 1.70141e38]);
    [
        format!("DSAA\r\n4 3\r\n0.5 3.5\r\n0.5 2.5\r\n0 40\r\n{words}").into_bytes(),
        [&b"DSBB\x04\0\x03\0"[..], &doubles(&[0.5, 3.5, 0.5, 2.5, 0.0, 0.0]), &singles].concat(),
        [
            &b"DSRB\x04\0\0\0\x01\0\0\0GRID\x48\0\0\0\x03\0\0\0\x04\0\0\0"[..],
            &grid,
            b"DATA\x60\0\0\0",
            &doubles(&nodes),
        ]
        .concat(),
    ]
}

#[test]
fn a_grid_that_we_write_is_read_back_unchanged() {
    let oblong = Window { bbox: Rect::new(-300.0, 5.0, 300.0, 355.0), width: 600, height: 700 };
    for (window, format) in
        [SMALL, oblong].into_iter().flat_map(|it| [(it, GridFormat::Asc), (it, GridFormat::Geotiff)])
    {
        let loaded = load(written(format, window, None));
        assert_plane(&loaded, window.cells() as u64 - 1);
        assert_eq!(
            (&loaded.info.extent[..], loaded.names().as_str()),
            (&window.bbox.to_array()[..], "x y / z")
        );
        assert_eq!(loaded.info.warnings, []);
    }
    for name in ["EPSG:4326", "EPSG:3857", "+proj=laea +lat_0=52 +lon_0=10 +ellps=GRS80 +units=m"] {
        assert_eq!(
            load(written(GridFormat::Geotiff, SMALL, Some(&Crs::parse(name).unwrap()))).crs(),
            Some(name)
        );
    }
}

#[test]
fn nodes_are_the_centres_of_cells() {
    for file in surfer_files() {
        assert_plane(&load(file), 11);
    }
    let centred =
        "NCOLS 2\r\nNROWS 2\r\nXLLCENTER 0,5\r\nYLLCENTER 1\r\nCELLSIZE 2\r\n30,5\r\n32,5 1.05D1 12,5\x1a";
    assert_plane(&load(centred), 4);
}

#[test]
fn a_mark_for_no_value_never_becomes_a_value() {
    let file = |declared: &str, held: &str| {
        let hundreds = "100 ".repeat(12);
        format!("ncols 5 nrows 5 xllcorner 0 yllcorner 0 cellsize 1 {declared}\n{hundreds}{held} {hundreds}")
    };
    for (declared, held) in [
        ("nan", "NaN"),
        ("-9999", "-9999.0"),
        ("-32768", "-32768"),
        ("-9999.9", "-9999.900390625"),
        ("3.4e38", "3.4028235e38"),
        ("-3.40282e+38", "-3.4028234663852886e+38"),
    ] {
        let loaded = load(file(&format!("NODATA_value {declared}"), held));
        assert!(loaded.info.count == 24 && loaded.columns[0][12].is_nan(), "{declared}");
        assert_eq!(loaded.info.warnings, []);
    }
    assert!(load(file("", "-9999")).warning("undeclared-nodata").contains("nodata=-9999"));
    assert!(load(file("", "inf")).warning("infinite-cells").starts_with("1 cell"));
    assert_eq!(
        load_with(file("", "-9999"), ReadOptions { nodata: Some(-9999.0), ..Default::default() }).info.count,
        24
    );
    assert_refused(file("nodata_value 100", "100"), Unusable, "no cell of the raster holds a value");
}

#[test]
fn a_faulty_grid_is_refused_with_its_cause() {
    let head = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n";
    assert_refused(format!("{head}1 2\n3"), Unusable, "only 3 numbers");
    assert_refused(format!("{head}1 2\n3 4 5"), Unusable, "has more");
    assert_refused(format!("{head}1 2\n3 4x"), Unusable, "line 7: `4x` is not a number");
    assert_refused(head.replace("cellsize 1", "1 2 3 4"), Unusable, "no usable cellsize");
    assert_refused(head.replace('2', "2000000"), TooLarge, "--max-unpacked-bytes");
    let metres = head.replace(" 0", " 500000") + "1 2 3 4";
    assert_fault(
        try_load(metres.as_bytes(), &with_crs(Some(4326)), &Limits::default()),
        Unusable,
        "crs=none",
    );
    let unused = ReadOptions { sheet: Some("a".into()), ..with_coords("x,y") };
    assert_eq!(load_with(metres, unused).info.warnings.len(), 2);
}

#[test]
fn a_box_in_degrees_wraps_or_goes_round() {
    let extent = |bbox| {
        load(written(
            GridFormat::Geotiff,
            Window { bbox: Rect::from(bbox), width: 40, height: 181 },
            Some(&Crs::wgs84()),
        ))
        .info
        .extent
    };
    assert_eq!(extent([170.0, 0.0, 190.0, 1.0]), [170.0, 0.0, -170.0, 1.0]);
    assert_eq!(extent([180.0, 0.0, 190.0, 1.0]), [-180.0, 0.0, -170.0, 1.0]);
    assert_eq!(extent([0.0, -90.5, 360.0, 90.5]), [-180.0, -90.0, 180.0, 90.0]);
}

/// Low ground, whose bytes could also be digits in UTF-16, with a void at its second node.
pub(super) fn height_tile() -> Vec<u8> {
    (0..1201 * 1201)
        .flat_map(|index| if index == 1 { i16::MIN } else { 48 + (index % 10) as i16 }.to_be_bytes())
        .collect()
}

#[test]
fn a_height_tile_is_placed_by_its_name() {
    let (tile, limits) = (height_tile(), Limits::default());
    let loaded = load_with(&tile, ReadOptions { name: "s34w071".into(), ..Default::default() });
    let grid = loaded.info.raster.unwrap();
    let [x, y] = grid.place(1200.5, 1200.5);
    assert!((x + 70.0).abs() < 1e-12 && (y + 34.0).abs() < 1e-12);
    assert_eq!(
        (loaded.info.count, loaded.columns[0][2], loaded.crs()),
        (1201 * 1201 - 1, 50.0, Some("EPSG:4326"))
    );
    assert_refused(&tile, Unusable, "filename=");
    let named = ReadOptions { filename: Some("N00E010.hgt".into()), ..Default::default() };
    assert_fault(try_load(&tile[2..], &named, &limits), Unusable, "cut short");
}

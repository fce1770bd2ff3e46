use std::io::Cursor;

use las::point::{Classification, Format};
use las::{Builder, Point, Vlr, Writer};

use super::ErrorKind::*;
use super::*;

/// Points whose classes go round `classes`. The second is withheld.
pub(super) fn cloud(format: u8, is_compressed: bool, count: u32, classes: &[u8]) -> Vec<u8> {
    let mut builder = Builder::from((1, if format < 6 { 2 } else { 4 }));
    builder.point_format = Format { is_compressed, ..Format::new(format).unwrap() };
    builder.transforms.x = las::Transform { scale: 0.01, offset: 500_000.0 };
    let record = |record_id, data| Vlr {
        user_id: "LASF_Projection".into(),
        record_id,
        description: String::new(),
        data,
    };
    if format < 6 {
        builder.vlrs.push(record(34735, [1u16, 1, 0, 1, 3072, 0, 1, 32632].map(u16::to_le_bytes).concat()));
    } else {
        builder.evlrs.push(record(2112, Crs::from_epsg(32632).unwrap().wkt().into_bytes()));
    }
    let format = builder.point_format;
    let mut writer = Writer::new(Cursor::new(Vec::new()), builder.into_header().unwrap()).unwrap();
    for (index, &class) in (0..count).zip(classes.iter().cycle()) {
        let [x, y, z] = position(index);
        let point = Point {
            x,
            y,
            z,
            classification: Classification::new(class).unwrap(),
            is_withheld: index == 1,
            gps_time: format.has_gps_time.then_some(1.0),
            color: format.has_color.then(Default::default),
            nir: format.has_nir.then_some(0),
            ..Point::default()
        };
        writer.write_point(point).unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

fn position(index: u32) -> [f64; 3] {
    [f64::from(50_000_000 + index) / 100.0, f64::from(1000 + index % 7), f64::from(index % 1000) / 1000.0]
}

#[test]
fn ground_returns_are_read_in_order_from_every_kind_of_file() {
    for (format, is_compressed, count) in
        [(0, false, 10), (3, true, 110_000), (6, false, 10), (8, true, 110_000)]
    {
        let loaded = load(cloud(format, is_compressed, count, &[2, 2, 5]));
        assert_eq!((loaded.names().as_str(), loaded.crs()), ("x y / z", Some("EPSG:32632")));
        let ground = || (0..count).filter(|index| index % 3 < 2 && *index != 1).map(position);
        assert!(
            (0..3).all(|axis| loaded.columns[axis].iter().copied().eq(ground().map(|at| at[axis]))),
            "format {format}"
        );
        assert!(loaded.warning("chosen-classes").contains("5 (vegetation)"));
    }
}

#[test]
fn classes_are_chosen_or_fall_back_to_all_but_noise() {
    let file = cloud(1, false, 9, &[1, 6, 7]);
    let count = |class: &str| {
        let options = ReadOptions { class: Some(class.into()), ..Default::default() };
        try_load(&file, &options, &Limits::default()).map(|loaded| loaded.info.count)
    };
    assert_eq!(load(&file).info.count, 5);
    load(&file).warning("no-ground");
    assert_eq!([count("all"), count("Building, 7")], [Ok(8), Ok(5)]);
    assert_fault(count("2"), Unusable, "the file has 1 (unclassified), 6 (building), 7 (noise)");
    assert_fault(count("trees"), Invalid, "not `trees`");
}

#[test]
fn a_count_is_not_believed() {
    for (is_compressed, kind, words) in
        [(false, Unusable, "cut short"), (true, TooLarge, "--max-unpacked-bytes")]
    {
        let mut file = cloud(0, is_compressed, 10, &[2]);
        file[107..111].fill(0xff);
        assert_refused(file, kind, words);
    }
}

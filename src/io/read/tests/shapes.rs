use std::io::Cursor;

use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};
use shapefile::record::EsriShape;
use shapefile::{NO_DATA, Point, PointZ, Polyline, PolylineZ, ShapeWriter, Writer};

use super::ErrorKind::*;
use super::archives::zipped;
use super::*;

/// The `.shp` and the `.dbf`, in which the shapes' levels are 100, 200 and so on.
fn layer(shapes: &[impl EsriShape]) -> [Vec<u8>; 2] {
    let [mut shp, mut dbf] = [(); 2].map(|()| Cursor::new(Vec::new()));
    let table = TableWriterBuilder::new().add_character_field("kind".try_into().unwrap(), 8);
    let table = table.add_numeric_field("level".try_into().unwrap(), 10, 2).build_with_dest(&mut dbf);
    let mut writer = Writer::new(ShapeWriter::new(&mut shp), table);
    for (count, shape) in (1..).zip(shapes) {
        let mut record = Record::default();
        record.insert("kind".into(), FieldValue::Character(Some("index".into())));
        record.insert("level".into(), FieldValue::Numeric(Some(100.0 * f64::from(count))));
        writer.write_shape_and_record(shape, &record).unwrap();
    }
    drop(writer);
    [shp, dbf].map(Cursor::into_inner)
}

pub(super) fn contours() -> [Vec<u8>; 2] {
    layer(&[1000.0, 2000.0].map(|y| Polyline::new(vec![Point::new(1.0, y), Point::new(2.0, y)])))
}

#[test]
fn each_vertex_takes_the_attributes_of_its_shape() {
    let [shp, mut dbf] = contours();
    let prj = Crs::from_epsg(32632).unwrap().wkt();
    let file = |dbf: &[u8]| {
        zipped(&[
            ("a/c.DBF", dbf),
            ("a/c.shp", &shp),
            ("a/c.prj", prj.as_bytes()),
            ("__MACOSX/a/._c.shp", b"x"),
        ])
    };
    let loaded = load(file(&dbf));
    assert_eq!((loaded.names().as_str(), loaded.crs()), ("x y / level", Some("EPSG:32632")));
    loaded.assert_holds(&[
        &[1.0, 2.0, 1.0, 2.0],
        &[1000.0, 1000.0, 2000.0, 2000.0],
        &[100.0, 100.0, 200.0, 200.0],
    ]);
    dbf[97] = b'*';
    assert_eq!(load(file(&dbf)).columns[2], [200.0, 200.0]);
    assert!(load(&shp).warning("no-attributes").contains("zip it together with its .dbf"));
}

#[test]
fn heights_and_measures_are_columns() {
    let [shp, _] = layer(&[PointZ::new(1.0, 2.0, 3.0, NO_DATA)]);
    load(shp).assert_holds(&[&[1.0], &[2.0], &[3.0]]);
    let [shp, dbf] =
        layer(&[PolylineZ::new(vec![PointZ::new(1.0, 2.0, 3.0, 4.0), PointZ::new(5.0, 6.0, 7.0, NO_DATA)])]);
    let loaded = load(zipped(&[("l.shp", &shp), ("l.dbf", &dbf)]));
    assert_eq!(loaded.names(), "x y / z level m");
    loaded.assert_holds(&[&[1.0, 5.0], &[2.0, 6.0], &[3.0, 7.0], &[100.0, 100.0], &[4.0, f64::NAN]]);
}

#[test]
fn a_prj_that_claims_degrees_for_metres_is_refused_and_can_be_dropped() {
    let [shp, dbf] = contours();
    let file = zipped(&[("c.shp", &shp), ("c.dbf", &dbf), ("c.prj", Crs::wgs84().wkt().as_bytes())]);
    assert_refused(&file, Unusable, "EPSG:4326 is in degrees: pass the true CRS as crs=EPSG:n, or crs=none");
    let loaded = load_with(&file, with_crs(None));
    assert_eq!((loaded.names().as_str(), loaded.crs()), ("x y / level", None));
    load(zipped(&[("c.shp", &shp), ("c.dbf", &dbf), ("c.prj", b"LOCAL_CS[\"site\"]")]))
        .warning("unknown-crs");
}

pub(super) const TRACK: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<gpx xmlns:g="urn:g"><metadata><time>2024</time></metadata><wpt lat="1" lon="2"><name>001</name></wpt>
<trk><number>1</number><trkseg><trkpt lon="4" lat="3"><ele> 5.5 </ele><name>A &amp; B</name></trkpt><trkpt lat="0" lon="0"/>
<trkpt lat="6" lon="7"><ele>8</ele><extensions><g:Depth>9</g:Depth></extensions></trkpt></trkseg></trk></gpx>"#;

#[test]
fn a_track_has_elevations_and_whatever_else_was_measured() {
    let loaded = load(TRACK);
    assert_eq!((loaded.names().as_str(), loaded.crs()), ("longitude latitude / z Depth", Some("EPSG:4326")));
    loaded.assert_holds(&[&[4.0, 7.0], &[3.0, 6.0], &[5.5, 8.0], &[f64::NAN, 9.0]]);
    assert!(loaded.warning("skipped-rows").starts_with("2 rows"));
    let latin = encoding_rs::WINDOWS_1252.encode(&TRACK.replace("Depth", "Höhe")).0.into_owned();
    assert_eq!(load(latin).names(), "longitude latitude / z Höhe");
    assert_refused(r#"<gpx><wpt lat="1" lon="2"/></gpx>"#, Unusable, "no elevations");
    assert_refused(&TRACK[..TRACK.len() - 6], Unusable, "cut short");
    assert_refused("<?xml version=\"1.0\"?><kml></kml>", UnknownFormat, "`kml`, and neither GPX");
    assert_refused(format!("<gpx>{}", "a".repeat(2 << 20)), TooLarge, "--max-line-bytes");
}

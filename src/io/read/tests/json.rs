use super::ErrorKind::*;
use super::*;

#[test]
fn rows_may_be_objects_or_arrays() {
    for file in [
        r#"[{"x": 1, "y": 2, "z": 3.5}, {"z": "6", "note": "a\"b", "tags": [1], "y": 5, "x": 4}]"#,
        "[[1, 2, 3.5], [4, 5, 6]]",
        r#"{"columns": ["y", "x", "z"], "index": [0, 1], "data": [[2, 1, 3.5], [5, 4, 6]]}"#,
        r#"[["a", 1, 2, 3.5], ["b", 4, 5, 6]]"#,
        r#"[["z", "y", "x"], [3.5, 2, 1], [6, 5, 4]]"#,
        "{\"x\": 1, \"y\": 2, \"z\": 3.5}\n{\"x\": 4, \"y\": 5, \"z\": 6}\n",
        "\u{feff}// survey\r\n[[1, 2, 3.5], [0, 0, NaN], [0, null, 1], [4, 5, 6],]",
        r#"{"count": 2, "points": [[1, 2, 3.5], [4, 5, 6]], "page": 1}"#,
    ] {
        let loaded = load(file);
        assert_eq!(loaded.names(), "x y / z", "{file}");
        loaded.assert_holds(&[&[1.0, 4.0], &[2.0, 5.0], &[3.5, 6.0]]);
    }
}

#[test]
fn a_column_may_first_appear_in_the_last_row() {
    let loaded = load(format!(r#"[{} {{"x":1,"y":2,"w":4}}]"#, r#"{"x":1,"y":2,"z":3},"#.repeat(5000)));
    assert_eq!(loaded.names(), "x y / z w");
    assert!(loaded.columns[3][4999].is_nan() && loaded.columns[3][5000] == 4.0);
}

#[test]
fn faulty_json_is_refused_with_its_place() {
    assert_refused("[[1,2,3],\n [4,5 6]]", Unusable, "line 2, column 7");
    assert_refused("[[1,2,3],[4,5", Unusable, "cut short");
    assert_refused("[[1,2,3],[4,5,1e999]]", Unusable, "item 2, column `z`: `1e999` is not a finite");
    assert_refused("[]", Unusable, "no points");
    assert_refused(r#"{"x": [1], "y": [2]}"#, Unusable, "array of rows");
    assert_refused(format!("[{{\"a\":{}", "[".repeat(100_000)), TooLarge, "--max-json-depth");
    assert_refused("[".repeat(100_000), TooLarge, "--max-json-depth");
    assert_refused(format!("[[{}1]]", "1,".repeat(2000)), TooLarge, "--max-columns");
    assert_refused(format!("[[\"{}", "a".repeat(2 << 20)), TooLarge, "--max-line-bytes");
}

pub(super) const CONTOURS: &str = r#"{"type": "FeatureCollection", "name": "hill", "features": [
    {"id": 7, "geometry": {"coordinates": [[1, 2], [3, 4]], "type": "LineString"}, "properties": {"level": 100}},
    {"properties": {"level": 0}, "geometry": null},
    {"properties": {"level": 200, "kind": "index"}, "geometry": {"type": "GeometryCollection", "geometries": [
        {"type": "Point", "coordinates": [5, 6]}]}}]}"#;

#[test]
fn each_vertex_takes_the_properties_of_its_feature() {
    let loaded = load(CONTOURS);
    assert_eq!((loaded.names().as_str(), loaded.crs()), ("longitude latitude / level", Some("EPSG:4326")));
    loaded.assert_holds(&[&[1.0, 3.0, 5.0], &[2.0, 4.0, 6.0], &[100.0, 100.0, 200.0]]);
    assert!(loaded.warning("skipped-rows").contains("item 2"));
}

#[test]
fn a_geometry_may_be_large_and_name_its_crs_last() {
    let vertices: Vec<_> = (0..70_000).map(|index| format!("[{},400000,{index}]", 150_000 + index)).collect();
    let geometry = format!(r#"{{"type": "MultiPoint", "coordinates": [{}]"#, vertices.join(","));
    let loaded = load(format!(r#"{geometry}, "crs": {{"properties": {{"name": "EPSG:28992"}}}}}}"#));
    assert_eq!((loaded.names().as_str(), loaded.crs()), ("x y / z", Some("EPSG:28992")));
    assert!(loaded.columns[2].iter().copied().eq((0..70_000).map(f64::from)));
    assert_refused(geometry + "}", Unusable, "crs=");
}

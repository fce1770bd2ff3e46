//! Files as people have them, from upload to answers and back.

use std::io::{Cursor, Write};

use serde_json::{Value, json};

use crate::server::Server;
use crate::terrain::{hills, survey};

fn cells(grid: &Value) -> Vec<Option<f64>> {
    serde_json::from_value::<Vec<Vec<_>>>(grid["values"].clone()).unwrap().concat()
}

fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_hole_in_a_raster_never_leaks_into_its_neighbours() {
    let server = Server::start();
    let file = |declared: &str, held: &str| {
        let hundreds = "100 ".repeat(12);
        format!(
            "ncols 5\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 1\n{declared}\n{hundreds}{held} {hundreds}"
        )
    };
    for (declared, held) in
        [("nan", "NaN"), ("-9999", "-9999"), ("-32768", "-32768"), ("3.40282e38", "3.4028235e38")]
    {
        server.surface("holed", file(&format!("NODATA_value {declared}"), held));
        let values = cells(&server.get("/v1/models/holed/grid?size=50,50").json());
        assert!(values.iter().flatten().all(|value| (value - 100.0).abs() < 1e-9), "{declared}");
        assert!(values[25 * 50 + 25].is_none() && values.iter().flatten().count() > 2000);
        assert_eq!(
            server.get("/v1/models/holed/contours?levels=-5000,0,50,99,101").json()["features"],
            json!([])
        );
    }
    assert_eq!(server.upload("holed", file("", "-9999"))["warnings"][0]["code"], "undeclared-nodata");
    assert_eq!(server.upload("holed?nodata=-9999", file("", "-9999"))["count"], 24);
}

#[test]
fn a_grid_that_is_uploaded_again_has_not_moved() {
    let server = Server::start();
    server.upload("plane?crs=EPSG:32632", survey(30, |x, y| x + 10.0 * y));
    server.fit("plane", json!({"dataset": "plane"}));
    let centres = [250.0, 150.0, 50.0].map(|y| [50.0, 150.0, 250.0, 350.0].map(|x| x + 10.0 * y)).concat();
    let download =
        |format| server.get(&format!("/v1/models/plane/grid?bbox=0,0,400,300&size=4,3&format={format}"));
    let ascii = zipped(&[("a.asc", &download("asc").text()), ("a.prj", &download("prj").text())]);
    // Surfer's first row is the south, and its numbers stand at nodes.
    let surfer = "DSAA 4 3 50 350 50 250 0 0\n550 650 750 850 1550 1650 1750 1850 2550 2650 2750 2850";
    for (file, crs) in [
        (download("geotiff").body, json!("EPSG:32632")),
        (ascii, json!("EPSG:32632")),
        (surfer.into(), Value::Null),
    ] {
        assert_eq!(server.surface("again", file)["crs"], crs);
        let grid = server.get("/v1/models/again/grid").json();
        assert_eq!(grid["bbox"], json!([0.0, 0.0, 400.0, 300.0]));
        let values = cells(&grid);
        assert!(
            values.len() == 12 && values.iter().zip(&centres).all(|(a, b)| (a.unwrap() - b).abs() < 1e-6),
            "{grid}"
        );
    }
}

#[test]
fn latitude_may_come_first_but_not_pass_for_longitude() {
    let server = Server::start();
    let model =
        server.surface("bay", "Latitude,Longitude,depth\n24,-113,1\n24,-112,2\n25,-113,3\n25,-112,4\n");
    assert_eq!(model["crs"], "EPSG:4326");
    let value = server.get("/v1/models/bay/point?at=-112,24").json()["value"].as_f64().unwrap();
    assert!((value - 2.0).abs() < 0.01, "{value}");
    assert!(server.get("/v1/models/bay/point?at=24,-112").problem(400).contains("swap"));
    assert!(server.put("/v1/datasets/bay", "lon,lat,z\n24,-112,1\n").problem(422).contains("swap"));
}

#[test]
fn a_table_gives_the_same_observations_however_it_was_saved() {
    let server = Server::start();
    let clean = survey(40, hills).replace('z', "Höhe");
    let german =
        format!("Vermessung 12\r\r{};;\r", clean.replace(',', ";").replace('.', ",").replace('\n', "\r"));
    let unicode =
        format!("\u{feff}# survey\r\n{}5\tNA\t7\r\n", clean.replace(',', "\t").replace('\n', "\r\n"));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(clean.replace(',', "   ").as_bytes()).unwrap();
    for (file, warnings) in [
        (german.chars().map(|letter| letter as u8).collect(), vec!["guessed-encoding", "skipped-lines"]),
        (unicode.encode_utf16().flat_map(u16::to_le_bytes).collect(), vec!["skipped-rows"]),
        (gzip.finish().unwrap(), vec![]),
    ] {
        let dataset = server.upload("saved", file);
        let codes: Vec<_> =
            dataset["warnings"].as_array().unwrap().iter().map(|warning| &warning["code"]).collect();
        assert_eq!(codes, warnings);
        assert_eq!(server.get("/v1/datasets/saved/points").text(), clean);
    }
    let detail = server.put("/v1/datasets/saved", "x\ty\tz\n1\t2\t1,234\n").problem(422);
    assert!(detail.starts_with("line 2, column `z`: `1,234` is ambiguous"), "{detail}");
}

#[test]
fn a_crs_that_cannot_be_true_is_refused_until_it_is_dropped() {
    let server = Server::start();
    let degrees = r#"GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]"#;
    let file = zipped(&[("site.csv", &survey(10, hills)), ("site.prj", degrees)]);
    let detail = server.put("/v1/datasets/site", file.clone()).problem(422);
    assert!(detail.contains("EPSG:4326 is in degrees") && detail.contains("crs=none"), "{detail}");
    assert_eq!(server.upload("site?crs=none", file)["crs"], Value::Null);
}

#[test]
fn an_archive_unpacks_only_as_far_as_the_flag_allows() {
    let server = Server::start_with(&["--max-unpacked-bytes", "10000"]);
    assert_eq!(server.upload("few", zipped(&[("a.csv", &survey(100, hills))]))["count"], 100);
    let detail = server.put("/v1/datasets/many", zipped(&[("a.csv", &survey(1000, hills))])).problem(413);
    assert!(detail.contains("--max-unpacked-bytes is 10000"), "{detail}");
    server.get("/v1/datasets/many").problem(404);
}

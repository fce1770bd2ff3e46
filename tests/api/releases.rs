//! What a release stored opens in every later one, and gives the same answers.
//!
//! Each folder of `tests/fixtures` was written once, by the release that it is named after, and is
//! never changed. A release with a new stored form adds its own:
//! `cargo test --test api write_fixtures -- --ignored`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use crate::database::Database;
use crate::server::Server;
use crate::terrain::{hills, survey};

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// Numbers agree to nine digits of the largest among them. Later releases may add members.
fn assert_same(found: &Value, stored: &Value, size: f64, path: &str) {
    match stored {
        Value::Object(members) => members
            .iter()
            .for_each(|(name, member)| assert_same(&found[name], member, 0.0, &format!("{path}.{name}"))),
        Value::Array(items) => {
            assert_eq!(found.as_array().map(Vec::len), Some(items.len()), "{path}");
            let size = items.iter().filter_map(Value::as_f64).fold(size, |most, item| most.max(item.abs()));
            items.iter().enumerate().for_each(|(index, item)| assert_same(&found[index], item, size, path));
        }
        Value::Number(number) => {
            let (found, stored) = (found.as_f64().unwrap_or(f64::NAN), number.as_f64().unwrap());
            assert!((found - stored).abs() <= 1e-9 * size.max(stored.abs()), "{path}: {found} was {stored}");
        }
        _ => assert_eq!(found, stored, "{path}"),
    }
}

/// What a model says, at places in and around its data.
fn answers(server: &Server, name: &str) -> Value {
    let mut model = server.get(&format!("/v1/models/{name}")).json();
    model
        .as_object_mut()
        .unwrap()
        .retain(|member, _| !["id", "version", "dataset_revision"].contains(&member.as_str()));
    let extent: Vec<f64> = serde_json::from_value(model["data_extent"].clone()).unwrap();
    let (low, high) = extent.split_at(extent.len() / 2);
    let share =
        |step: usize, axis: usize| (step as f64 * [0.618, 0.414, 0.732][axis] + 0.3).fract() * 1.04 - 0.02;
    let place = |step| {
        (0..low.len())
            .map(|axis| low[axis] + share(step, axis) * (high[axis] - low[axis]))
            .collect::<Vec<_>>()
    };
    let points = json!({"points": (0..16).map(place).collect::<Vec<_>>()}).to_string();
    json!({
        "model": model,
        "points": server.post(&format!("/v1/models/{name}/points?with=gradient,sigma"), points).json(),
        "residuals": server.get(&format!("/v1/models/{name}/residuals?limit=2")).json()["items"],
    })
}

#[test]
fn every_release_s_files_answer_as_they_did() {
    let releases: Vec<_> = fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let stored: Value = serde_json::from_slice(&fs::read(release.join("answers.json")).unwrap()).unwrap();
        let server = Server::start();
        for (name, known) in stored["models"].as_object().unwrap() {
            server
                .put(
                    &format!("/v1/models/{name}/import"),
                    fs::read(release.join(format!("{name}.isoquilt"))).unwrap(),
                )
                .json();
            assert_same(&answers(&server, name), known, 0.0, name);
        }

        let database = Database::new();
        let copy = database.folder().join("released.db");
        fs::copy(release.join("database.sqlite"), &copy).unwrap();
        let server =
            Server::start_on(Arc::new(database), &["--database", &format!("sqlite://{}", copy.display())]);
        for (name, known) in stored["database"].as_object().unwrap() {
            assert_same(&answers(&server, name), &stored["models"][name], 0.0, name);
            let dataset = stored["models"][name]["model"]["dataset"].as_str().unwrap();
            let rows = server.get(&format!("/v1/datasets/{dataset}/points?format=csv")).text().to_owned();
            assert_eq!(rows.len(), *known);
            let (_, file) = datasets().into_iter().find(|(name, _)| *name == dataset).unwrap();
            assert_eq!(rows_of(&rows), rows_of(&file), "the stored dataset `{dataset}`");
        }
        server.post("/v1/datasets/many/points", "x,y,z\n500.5,500.5,90\n").json();
        assert_eq!(server.post("/v1/models/nested/update?wait=170", "").json()["warnings"], json!([]));
    }
}

/// The x, y and z of each row of a table, or of each cell of a [`raster`] that has a value.
fn rows_of(file: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split([',', ' ']).map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
    if !file.starts_with("ncols") {
        return file.lines().skip(1).map(numbers).collect();
    }
    let rows: Vec<_> = file.lines().skip(6).map(numbers).collect();
    let mut cells = Vec::new();
    for (row, values) in rows.iter().enumerate() {
        let y = 10.0 * (rows.len() - row) as f64 - 5.0;
        cells.extend((0..).zip(values).map(|(column, &z)| vec![10.0 * f64::from(column) + 5.0, y, z]));
    }
    cells.retain(|cell| cell[2] != -9999.0);
    cells
}

fn table(header: &str, count: u32, row: impl Fn([f64; 3]) -> Vec<f64>) -> String {
    let place = |step: u32| {
        [0.7549, 0.5698, 0.3319].map(|turn| (1e4 * (f64::from(step) * turn).fract()).round() / 1e4)
    };
    let line = |step| row(place(step)).iter().map(|cell| format!("{cell:.4}")).collect::<Vec<_>>().join(",");
    [header.to_owned()].into_iter().chain((0..count).map(line)).collect::<Vec<_>>().join("\n")
}

/// ESRI ASCII, with a hole.
fn raster(width: u32, height: u32, cell: impl Fn(f64) -> String) -> String {
    let value = |x: u32, y: u32| {
        if (3..6).contains(&x) && y == 4 {
            "-9999".into()
        } else {
            cell(hills(f64::from(x) * 9.0, f64::from(y) * 40.0))
        }
    };
    let rows = (0..height).map(|y| (0..width).map(|x| value(x, y)).collect::<Vec<_>>().join(" ") + "\n");
    format!(
        "ncols {width}\nnrows {height}\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n{}",
        rows.collect::<String>()
    )
}

/// The files from which the fixtures were made, each with the name and the query of its upload.
fn datasets() -> Vec<(&'static str, String)> {
    let wave = |x: f64, y: f64| hills(1000.0 * x, 1000.0 * y);
    let nodes = (0..64).map(|node| (f64::from(node % 8), f64::from(node / 8)));
    vec![
        ("few", survey(60, hills)),
        ("many", table("x,y,z", 2100, |[x, y, _]| vec![1000.0 * x * x, 1000.0 * y, wave(x * x, y).round()])),
        ("line", table("x,z", 30, |[x, ..]| vec![x, wave(x, 0.0)])),
        (
            "solid?coords=a,b,c",
            table("a,b,c,u,v,s", 60, |[a, b, c]| vec![a, b, c, wave(a, b) + c, a * c, 0.5 + b]),
        ),
        ("degrees", table("lon,lat,z", 60, |[x, y, _]| vec![10.0 + x, 50.0 + y, wave(x, y)])),
        ("pole", table("lon,lat,z", 60, |[x, y, _]| vec![360.0 * x, 70.0 + 15.0 * y, wave(0.0, y)])),
        ("globe", table("lon,lat,z", 60, |[x, y, _]| vec![350.0 * x - 175.0, 160.0 * y - 80.0, wave(x, y)])),
        (
            "nodes",
            nodes.fold("x,y,z\n".to_owned(), |text, (x, y)| {
                text + &format!("{x},{y},{:.2}\n", wave(x / 9.0, y / 9.0))
            }),
        ),
        ("whole", raster(260, 8, |value| format!("{value:.0}"))),
        ("decimal", raster(20, 12, |value| format!("{value:.2}"))),
        ("single", raster(20, 12, |value| f64::from(value as f32).to_string())),
        ("double", raster(20, 12, |value| value.to_string())),
    ]
}

#[test]
#[ignore = "writes the fixtures of a new release"]
fn write_fixtures() {
    let (folder, server) = (fixtures().join(env!("CARGO_PKG_VERSION")), Server::start());
    fs::create_dir_all(fixtures()).unwrap();
    fs::create_dir(&folder).expect("a release's fixtures are written once");
    let polygon = json!({"type": "Polygon", "coordinates": [[[0, 0], [900, 100], [500, 950], [0, 0]]]});
    for (name, file) in datasets() {
        server.upload(name, file);
    }
    let requests = json!({
        "spline": {"dataset": "few", "method": {"type": "spline"}},
        "patches": {"dataset": "few", "method": {"type": "spline", "anisotropy": 0.5}, "mask": {"polygon": polygon}},
        "nested": {"dataset": "many"},
        "voids": {"dataset": "few", "method": {"type": "shepard", "radius": 90}, "tolerance": 8},
        "polynomial": {"dataset": "few", "method": {"type": "polynomial", "spacing": 500}, "bounds": [70, 130]},
        "knots": {"dataset": "line", "method": {"type": "polynomial", "knots": [0, 0.3, 1]}},
        "shepard": {"dataset": "degrees", "method": {"type": "shepard", "neighbors": 8}, "mask": {"distance": 6000}},
        "radial": {"dataset": "solid", "method": {"type": "radial"}, "values": ["u", "v"], "sigma": ["s", "s"], "scale": [1, 1, 2]},
        "polar": {"dataset": "pole", "method": {"type": "spline", "order": 3}},
        "sphere": {"dataset": "globe", "method": {"type": "spline", "power": 3}, "tolerance": 2},
        "grid-spline": {"dataset": "nodes", "method": {"type": "grid-spline"}},
        "corners": {"dataset": "nodes", "method": {"type": "corners"}},
        "lattice": {"dataset": "nodes", "method": {"type": "lattice"}},
        "raster-whole": {"dataset": "whole"},
        "raster-decimal": {"dataset": "decimal"},
        "raster-single": {"dataset": "single"},
        "raster-double": {"dataset": "double"},
        "raster-within": {"dataset": "double", "tolerance": 0.1},
        "raster-holes": {"dataset": "decimal", "method": {"type": "polynomial", "spacing": 60}},
    });
    let mut stored = json!({"models": {}, "database": {}});
    for (name, request) in requests.as_object().unwrap() {
        server.fit(name, request.clone());
        stored["models"][name] = answers(&server, name);
        fs::write(
            folder.join(format!("{name}.isoquilt")),
            server.get(&format!("/v1/models/{name}/export")).body,
        )
        .unwrap();
    }
    for (name, dataset) in [("spline", "few"), ("nested", "many"), ("raster-whole", "whole")] {
        stored["database"][name] =
            json!(server.get(&format!("/v1/datasets/{dataset}/points?format=csv")).text().len());
    }
    server.database.run(&format!("VACUUM INTO '{}'", folder.join("database.sqlite").display()));
    fs::write(folder.join("answers.json"), stored.to_string() + "\n").unwrap();
}

//! Rasters and full grids, from an upload to the answers of their `lattice` models.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::server::Server;
use crate::terrain::hills;

/// An ESRI ASCII grid from the lower left `corner`. `height` is given each cell's centre, and NaN is a hole.
fn asc([width, rows]: [usize; 2], corner: [f64; 2], cell: f64, height: impl Fn(f64, f64) -> f64) -> String {
    let [west, south] = corner;
    let mut text =
        format!("ncols {width}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {cell}\n");
    text += "NODATA_value -9999\n";
    for row in (0..rows).rev() {
        for column in 0..width {
            let value = height(west + cell * (column as f64 + 0.5), south + cell * (row as f64 + 0.5));
            write!(text, "{} ", if value.is_nan() { -9999.0 } else { value }).unwrap();
        }
        text.push('\n');
    }
    text
}

/// The cells of such a text, with `None` for holes.
fn cells(asc: &str) -> Vec<Option<f64>> {
    let numbers = asc.lines().skip(6).flat_map(str::split_whitespace);
    numbers.map(|number| Some(number.parse().unwrap()).filter(|&cell| cell != -9999.0)).collect()
}

fn numbers(list: &Value) -> Vec<Option<f64>> {
    list.as_array().unwrap().iter().map(Value::as_f64).collect()
}

fn grid(server: &Server, path: &str) -> Vec<Option<f64>> {
    server.get(path).json()["values"].as_array().unwrap().iter().flat_map(numbers).collect()
}

fn values(server: &Server, model: &str, points: &[[f64; 2]]) -> Vec<Option<f64>> {
    let answer = server.post(&format!("/v1/models/{model}/points"), json!({ "points": points }).to_string());
    numbers(&answer.json()["values"])
}

/// Centimetres on four tiles, far from the origin, with a lake left out.
fn surveyed() -> String {
    asc([300, 270], [500_000.0, 5_700_000.0], 0.3, |x, y| {
        let (x, y) = (10.0 * (x - 500_000.0), 10.0 * (y - 5_700_000.0));
        let rough = hills(x, y) + 0.2 * (x * y).sin();
        if (x - 760.0).hypot(y - 60.0) < 40.0 { f64::NAN } else { (100.0 * rough).round() / 100.0 }
    })
}

#[test]
fn a_raster_is_kept_exactly_by_default() {
    let (server, file) = (Server::start(), surveyed());
    let model = server.surface("dem", file.clone());
    assert_eq!(model["method"], json!({ "type": "lattice", "continuity": 1 }));
    assert_eq!(model["tolerance"], 0.0);
    assert_eq!(model["residuals"], json!({ "rms": 0.0, "max": 0.0 }));
    assert_eq!(model["validation"], Value::Null);
    let held: Vec<f64> = cells(&file).into_iter().flatten().collect();
    assert_eq!(model["range"], json!([f64::min, f64::max].map(|pick| held.iter().copied().reduce(pick))));
    assert_eq!(model["storage"]["coefficients"], held.len());
    assert!(model["storage"]["bytes"].as_u64().unwrap() < held.len() as u64);

    server.put("/v1/models/copy/import", server.get("/v1/models/dem/export").body).json();
    server.delete("/v1/datasets/dem");
    let server = server.restart(&[]);
    assert!(grid(&server, "/v1/models/dem/grid") == cells(&file));
    assert!(grid(&server, "/v1/models/copy/grid") == cells(&file));
}

#[test]
fn a_tolerance_holds_at_every_cell_and_saves_bytes() {
    let (server, file) = (Server::start(), surveyed());
    let mut bytes = server.surface("dem", file.clone())["storage"]["bytes"].as_u64().unwrap();
    for tolerance in [0.01, 0.05, 2.0] {
        let model = server.fit("dem", json!({ "dataset": "dem", "tolerance": tolerance }));
        let mut errors = Vec::new();
        for (stored, cell) in grid(&server, "/v1/models/dem/grid").into_iter().zip(cells(&file)) {
            assert_eq!(stored.is_some(), cell.is_some());
            errors.extend(stored.zip(cell).map(|(stored, cell)| (stored - cell).abs()));
        }
        let worst = errors.iter().copied().fold(0.0, f64::max);
        let rms = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
        assert!(worst <= tolerance);
        assert_eq!((&model["tolerance"], &model["residuals"]["max"]), (&json!(tolerance), &json!(worst)));
        assert!((model["residuals"]["rms"].as_f64().unwrap() - rms).abs() < 1e-9);
        let fewer = model["storage"]["bytes"].as_u64().unwrap();
        assert!(fewer < std::mem::replace(&mut bytes, fewer));
    }
}

#[test]
fn a_hole_is_null_in_its_own_cell_and_leaks_nothing() {
    let server = Server::start();
    server.surface(
        "flat",
        asc([5, 5], [0.0; 2], 1.0, |x, y| if [x, y] == [2.5; 2] { f64::NAN } else { 100.0 }),
    );
    for (index, value) in grid(&server, "/v1/models/flat/grid?size=50,50").into_iter().enumerate() {
        assert_eq!(value, ([index % 50 / 10, index / 500] != [2, 2]).then_some(100.0));
    }
    assert_eq!(values(&server, "flat", &[[2.5, 2.5], [2.01, 2.99], [1.99, 2.5]]), [None, None, Some(100.0)]);
    assert_eq!(
        server.get("/v1/models/flat/contours?levels=0,50,99.9,100,100.1").json()["features"],
        json!([])
    );
}

#[test]
fn a_plane_is_exact_to_the_outer_edge_and_in_a_wider_extent() {
    let (server, plane) = (Server::start(), |x: f64, y: f64| x + 10.0 * y);
    server.surface("plane", asc([4, 3], [100.0, 200.0], 2.0, plane));
    let inside = [[100.0, 200.0], [108.0, 206.0], [101.0, 205.0], [103.3, 200.2], [108.0, 201.7]];
    let outside = [[99.9, 203.0], [104.0, 206.1], [70.0, 260.0]];
    assert_eq!(values(&server, "plane", &outside), [None; 3]);
    server.fit("wide", json!({ "dataset": "plane", "mask": "none", "extent": [50, 150, 150, 300] }));
    for (model, points) in [("plane", &inside[..]), ("wide", &outside)] {
        for (value, &[x, y]) in values(&server, model, points).into_iter().zip(points) {
            assert!((value.unwrap() - plane(x, y)).abs() < 1e-9, "{value:?} at {x}, {y}");
        }
    }
    let gradient = numbers(&server.get("/v1/models/plane/point?at=101,205&with=gradient").json()["gradient"]);
    assert!((gradient[0].unwrap() - 1.0).hypot(gradient[1].unwrap() - 10.0) < 1e-9);
}

#[test]
fn a_hill_over_the_corner_of_four_tiles_has_no_seam() {
    let server = Server::start();
    let hill = |x: f64, y: f64| 100.0 * (-((x - 256.0).powi(2) + (y - 44.0).powi(2)) / 800.0).exp();
    server.surface("hill", asc([300, 300], [0.0; 2], 1.0, hill));
    let places: Vec<_> =
        (0..1600).map(|i| [251.125 + f64::from(i % 40) / 4.0, 48.875 - f64::from(i / 40) / 4.0]).collect();
    let on_grid = grid(&server, "/v1/models/hill/grid?bbox=251,39,261,49&size=40,40");
    for ((value, on_grid), &[x, y]) in values(&server, "hill", &places).into_iter().zip(on_grid).zip(&places)
    {
        assert!(
            (value.unwrap() - on_grid.unwrap()).abs() < 1e-12 && (value.unwrap() - hill(x, y)).abs() < 1e-3
        );
    }
    let contours = server.get("/v1/models/hill/contours?levels=50").json();
    let [ring] = &contours["features"].as_array().unwrap()[..] else { panic!("{contours}") };
    let vertices = ring["geometry"]["coordinates"].as_array().unwrap();
    assert_eq!(vertices.first(), vertices.last());
}

#[test]
fn a_global_raster_wraps_with_or_without_a_repeated_column() {
    let server = Server::start();
    let wave = |lon: f64, lat: f64| 1000.0 * (3.0 * lon + 40.0).to_radians().sin() + lat;
    for (width, west) in [(72, -180.0), (73, -182.5), (72, 0.0), (73, -2.5)] {
        server.upload("globe?crs=EPSG:4326", asc([width, 36], [west, -90.0], 5.0, wave));
        server.fit("globe", json!({ "dataset": "globe" }));
        let mut places = Vec::new();
        for seam in [-180.0, 0.0, 180.0] {
            places.extend([-3.0, -1e-7, 0.0, 1e-7, 1.0].map(|off| [f64::max(seam + off, -180.0), 11.0]));
        }
        for (value, &[lon, lat]) in values(&server, "globe", &places).into_iter().zip(&places) {
            // Extrapolating at the seam, in place of wrapping, would be off by ten times this.
            assert!((value.unwrap() - wave(lon, lat)).abs() < 0.4, "{value:?} at {lon} from {west}");
        }
    }
}

#[test]
fn points_on_a_full_grid_take_the_lattice_too() {
    let server = Server::start();
    let mut file = String::from("x,y,z\n");
    let nodes: Vec<_> =
        (0..4800).map(|index| [f64::from(index / 60) * 10.0, f64::from(index % 60) * 15.0]).collect();
    nodes.iter().for_each(|&[x, y]| writeln!(file, "{x},{y},{}", hills(x, y)).unwrap());
    server.upload("nodes", file.clone());
    let mut bytes = Vec::new();
    for tolerance in [0.0, 0.01] {
        let method = json!({ "type": "lattice", "continuity": 2 });
        let model =
            server.fit("nodes", json!({ "dataset": "nodes", "method": method, "tolerance": tolerance }));
        assert_eq!(model["method"], method);
        for (value, &[x, y]) in values(&server, "nodes", &nodes).into_iter().zip(&nodes) {
            assert!((value.unwrap() - hills(x, y)).abs() <= tolerance);
        }
        assert!((values(&server, "nodes", &[[333.0, 444.0]])[0].unwrap() - hills(333.0, 444.0)).abs() < 0.02);
        bytes.push(model["storage"]["bytes"].as_u64().unwrap());
    }
    assert!(bytes[1] < bytes[0] / 4, "{bytes:?}");

    server.upload("gappy", file + "333,444,100\n");
    let request = json!({ "dataset": "gappy", "method": { "type": "lattice" } });
    assert!(server.put("/v1/models/gappy?wait=60", request.to_string()).problem(422).contains("grid"));
    let request = json!({ "dataset": "nodes", "method": { "type": "lattice", "continuity": 9 } });
    assert!(server.put("/v1/models/nodes", request.to_string()).problem(400).contains("from 0 to 8"));
}

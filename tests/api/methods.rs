//! Every method as its user meets it: fitted as a job, stored, and asked on every route.

use std::fmt::Write;

use nalgebra::{DMatrix, DVector};
use serde_json::{Value, json};

use crate::server::Server;
use crate::terrain::survey;

/// Each with the error allowed against `swell` on the grid of `on_grid`.
fn methods() -> Vec<(Value, f64)> {
    vec![
        (json!({"type": "auto"}), 0.5),
        (json!({"type": "spline", "order": 3}), 0.5),
        (json!({"type": "polynomial", "degree": 3, "continuity": 2, "spacing": 250}), 0.5),
        (json!({"type": "lattice", "continuity": 2}), 0.5),
        (json!({"type": "grid-spline"}), 0.5),
        (json!({"type": "shepard", "weight": {"type": "exponential", "beta": 2, "length": 50}}), 3.0),
        (json!({"type": "radial", "kernel": "wendland"}), 0.5),
        (json!({"type": "corners", "rule": "exponential", "continuity": 2}), 3.0),
    ]
}

/// From 50 to 150, with one top and one hollow in the square from 0 to 1000.
fn swell(x: f64, y: f64) -> f64 {
    100.0 + 50.0 * (x / 170.0).sin() * (y / 330.0).sin()
}

/// Points on a full grid over that square.
fn on_grid() -> String {
    let places = (0..21 * 21).map(|node| vec![f64::from(node % 21) * 50.0, f64::from(node / 21) * 50.0]);
    table("x,y,z", places.map(|p| [p[0], p[1], swell(p[0], p[1])]))
}

fn table(header: &str, rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> String {
    rows.into_iter().fold(format!("{header}\n"), |mut text, row| {
        writeln!(text, "{}", listed(row.as_ref())).unwrap();
        text
    })
}

fn listed(numbers: &[f64]) -> String {
    numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
}

/// Uploads `height` at these places, with axes named a, b, c and so on.
fn upload(server: &Server, name: &str, places: &[Vec<f64>], height: impl Fn(&[f64]) -> f64) {
    let axes = ["a", "b", "c", "d", "e", "f"][..places[0].len()].join(",");
    let rows = places.iter().map(|place| [&place[..], &[height(place)]].concat());
    server.upload(&format!("{name}?coords={axes}"), table(&format!("{axes},value"), rows));
}

/// A full grid over the unit cube.
fn cube(dimensions: u32, side: usize) -> Vec<Vec<f64>> {
    let place = |node: usize| {
        (0..dimensions).map(|axis| (node / side.pow(axis) % side) as f64 / (side - 1) as f64).collect()
    };
    (0..side.pow(dimensions)).map(place).collect()
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[track_caller]
fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

#[track_caller]
fn value(server: &Server, model: &str, at: &[f64]) -> f64 {
    number(&server.get(&format!("/v1/models/{model}/point?at={}", listed(at))).json()["value"])
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64, what: impl std::fmt::Display) {
    assert!((found - expected).abs() <= within, "{what}: found {found}, expected {expected} within {within}");
}

/// The gradient against differences of values, and the Hessian against differences of gradients.
#[track_caller]
fn assert_derivatives(server: &Server, model: &str, at: &[f64], step: f64) {
    let ask = |at: &[f64]| {
        server.get(&format!("/v1/models/{model}/point?at={}&with=gradient,hessian", listed(at))).json()
    };
    let here = ask(at);
    for axis in 0..at.len() {
        let [before, after] = [-step, step].map(|step| {
            let mut moved = at.to_vec();
            moved[axis] += step;
            ask(&moved)
        });
        let agree = |found: &Value, before: &Value, after: &Value| {
            let expected = (number(after) - number(before)) / (2.0 * step);
            assert_near(number(found), expected, 1e-4 * expected.abs() + 1e-9 / step, model);
        };
        agree(&here["gradient"][axis], &before["value"], &after["value"]);
        (0..at.len())
            .for_each(|k| agree(&here["hessian"][axis][k], &before["gradient"][k], &after["gradient"][k]));
    }
}

/// Every vertex of the contours that a query gives, with its level.
fn vertices(server: &Server, path: &str) -> Vec<(Vec<f64>, f64)> {
    let lines = server.get(path).json();
    let of_line = |line: &Value| {
        let level = number(&line["properties"]["level"]);
        line["geometry"]["coordinates"]
            .as_array()
            .unwrap()
            .iter()
            .map(|at| (numbers(at), level))
            .collect::<Vec<_>>()
    };
    let all: Vec<_> = lines["features"].as_array().unwrap().iter().flat_map(of_line).collect();
    assert!(!all.is_empty(), "{path} has no contours");
    all
}

#[test]
fn every_method_answers_every_route_with_one_surface() {
    // The limit keeps the grid that a volume is summed on small.
    let server = Server::start_with(&["--max-query-work", "40000000"]);
    server.upload("swell", on_grid());
    for (method, error) in methods() {
        let name = method["type"].as_str().unwrap();
        server.fit(name, json!({"dataset": "swell", "method": method}));
        let get = |query: &str| server.get(&format!("/v1/models/{name}/{query}")).json();

        let point = get("point?at=437.5,562.5&with=gradient,slope,aspect");
        let (height, gradient) = (number(&point["value"]), numbers(&point["gradient"]));
        assert_near(height, swell(437.5, 562.5), error, name);
        assert_near(number(&point["slope"]), gradient[0].hypot(gradient[1]).atan().to_degrees(), 1e-9, name);
        let downhill = (-gradient[0]).atan2(-gradient[1]).to_degrees().rem_euclid(360.0);
        assert_near(number(&point["aspect"]), downhill, 1e-9, name);
        assert_derivatives(&server, name, &[437.5, 562.5], 0.01);

        let batch = server
            .post(&format!("/v1/models/{name}/points"), r#"{"points": [[437.5, 562.5], [-500, 0]]}"#)
            .json();
        assert_eq!(batch["values"][1], Value::Null);
        assert_near(number(&batch["values"][0]), height, 1e-9, name);
        assert_near(number(&get("line?path=0,1000|875,125&samples=3")["values"][1]), height, 1e-9, name);
        assert_near(number(&get("grid?size=8,8")["values"][3][3]), height, 1e-9, name);
        for of in ["slope", "aspect"] {
            assert_near(
                number(&get(&format!("grid?size=8,8&of={of}"))["values"][3][3]),
                number(&point[of]),
                1e-6,
                name,
            );
        }
        for (at, level) in vertices(&server, &format!("/v1/models/{name}/contours?levels=80,120&size=30,30"))
            .iter()
            .step_by(20)
        {
            assert_near(value(&server, name, at), *level, 0.01, name);
        }
        assert_eq!(get("bands?levels=0,90,200&size=30,30")["features"].as_array().unwrap().len(), 2);
        let mean = 100.0
            + 50.0 * 0.17 * (1.0 - (1000.0_f64 / 170.0).cos()) * 0.33 * (1.0 - (1000.0_f64 / 330.0).cos());
        assert_near(number(&get("volume?base=0")["net"]) / 1e6, mean, error / 5.0, name);
        assert!(get("residuals")["items"].is_array());
    }
}

#[test]
fn a_model_answers_alike_when_imported_restarted_or_fitted_from_its_own_description() {
    let server = Server::start();
    server.upload("swell", on_grid());
    let grid = |server: &Server, name: &str| {
        server.get(&format!("/v1/models/{name}/grid?size=7,7")).json()["values"].clone()
    };
    let mut expected = Vec::new();
    for (method, _) in methods() {
        let name = method["type"].as_str().unwrap().to_owned();
        let model = server.fit(&name, json!({"dataset": "swell", "method": method}));
        let values = grid(&server, &name);

        let again = server.fit("again", json!({"dataset": "swell", "method": model["method"]}));
        assert_eq!(again["method"], model["method"]);
        let flat = |rows: &Value| rows.as_array().unwrap().iter().flat_map(numbers).collect::<Vec<_>>();
        flat(&grid(&server, "again"))
            .iter()
            .zip(flat(&values))
            .for_each(|(&a, b)| assert_near(a, b, 1e-6, &name));

        let file = server.get(&format!("/v1/models/{name}/export")).body;
        assert_eq!(server.put("/v1/models/copy/import", file).json()["method"], model["method"]);
        assert_eq!(grid(&server, "copy"), values, "{name}");
        expected.push((name, values));
    }
    server.delete("/v1/datasets/swell");
    let server = server.restart(&[]);
    expected.iter().for_each(|(name, values)| assert_eq!(&grid(&server, name), values, "{name}"));
}

#[test]
fn tolerance_compiles_any_method_to_a_lattice_that_stays_near_it() {
    let server = Server::start();
    server.upload("swell", on_grid());
    for (method, _) in methods() {
        let exact = server.fit("exact", json!({"dataset": "swell", "method": method, "tolerance": 0}));
        let compiled =
            server.fit("compiled", json!({"dataset": "swell", "method": method, "tolerance": 0.25}));
        assert_eq!((number(&exact["tolerance"]), number(&compiled["tolerance"])), (0.0, 0.25), "{method}");
        let [exact, compiled] = ["exact", "compiled"].map(|name| {
            let grid = server.get(&format!("/v1/models/{name}/grid?size=37,41")).json();
            grid["values"].as_array().unwrap().iter().flat_map(numbers).collect::<Vec<_>>()
        });
        // The tolerance holds at the lattice's nodes. Between them it holds on average, and nearly everywhere.
        let most = 0.35;
        let misses: Vec<f64> = exact.iter().zip(&compiled).map(|(a, b)| (a - b).abs()).collect();
        misses.iter().for_each(|&miss| assert_near(miss, 0.0, most, &method));
        assert_near(misses.iter().sum::<f64>() / misses.len() as f64, 0.0, 0.2, &method);
        assert_ne!(exact, compiled);
    }
}

/// Interpolates `height` by a plain dense solve, with the range that a `radial` model reports.
fn sum_of_cones(places: &[Vec<f64>], height: impl Fn(&[f64]) -> f64, method: &Value, at: &[f64]) -> f64 {
    assert_eq!(method["kernel"], "cone");
    let range = number(&method["range"]);
    let kernel = |a: &[f64], b: &[f64]| {
        (1.0 - a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt() / range).powi(2)
    };
    let matrix = DMatrix::from_fn(places.len(), places.len(), |i, j| kernel(&places[i], &places[j]));
    let weights = matrix.lu().solve(&DVector::from_fn(places.len(), |i, _| height(&places[i]))).unwrap();
    places.iter().zip(&weights).map(|(place, weight)| weight * kernel(place, at)).sum()
}

#[test]
fn methods_serve_one_to_six_dimensions_and_fix_slices_them() {
    let server = Server::start();
    let plane = |p: &[f64]| p.iter().zip(1..).map(|(x, axis)| x * f64::from(axis)).sum::<f64>();
    for (dimensions, side) in [(1, 9), (3, 5), (4, 3), (5, 3), (6, 2)] {
        upload(&server, "cube", &cube(dimensions, side), plane);
        let at = &[0.43, 0.57, 0.41, 0.6, 0.45, 0.52][..dimensions as usize];
        for (name, most, error) in [
            ("auto", 6, 1e-6),
            ("spline", 6, 1e-6),
            ("polynomial", 6, 1e-6),
            ("lattice", 6, 1e-6),
            ("grid-spline", 3, 1e-6),
            ("shepard", 6, 0.5),
            ("radial", 6, 1e-6),
            ("corners", 2, 1e-6),
        ] {
            let request = json!({"dataset": "cube", "method": {"type": name}});
            if dimensions > most {
                assert!(server.put("/v1/models/no", request.to_string()).problem(422).contains("`spline`"));
                continue;
            }
            let model = server.fit(name, request);
            assert_eq!(model["dimensions"], dimensions);
            // Radial basis functions have no polynomial part, and so do not reproduce a plane.
            let expected = match name {
                "radial" => sum_of_cones(&cube(dimensions, side), plane, &model["method"], at),
                _ => plane(at),
            };
            assert_near(value(&server, name, at), expected, error, format!("{name} in {dimensions}"));
            assert_derivatives(&server, name, at, 1e-5);
            let (ones, zeros) = (listed(&vec![1.0; at.len()]), listed(&vec![0.0; at.len()]));
            let line = server.get(&format!("/v1/models/{name}/line?path={zeros}|{ones}&samples=3")).json();
            assert_near(number(&line["values"][2]), plane(&vec![1.0; at.len()]), 1e-6, name);
            assert_near(number(&line["values"][1]), value(&server, name, &vec![0.5; at.len()]), 1e-9, name);
            if dimensions > 2 {
                let slice = format!("fix={}&size=5,5", listed(&at[2..]));
                let middle = value(&server, name, &[&[0.5, 0.5], &at[2..]].concat());
                let grid = server.get(&format!("/v1/models/{name}/grid?{slice}")).json();
                assert_near(number(&grid["values"][2][2]), middle, 1e-9, name);
                let (on_line, level) =
                    vertices(&server, &format!("/v1/models/{name}/contours?{slice}&levels={middle}"))
                        .remove(1);
                assert_near(value(&server, name, &[&on_line[..2], &at[2..]].concat()), level, 1e-3, name);
            }
        }
    }
}

#[test]
fn scale_is_the_same_as_stretching_the_data() {
    let server = Server::start();
    let height = |p: &[f64]| swell(1000.0 * p[0], 1000.0 * p[1]);
    upload(&server, "square", &cube(2, 9), height);
    let stretched: Vec<Vec<f64>> = cube(2, 9).iter().map(|p| vec![p[0], 4.0 * p[1]]).collect();
    upload(&server, "stretched", &stretched, |p| height(&[p[0], p[1] / 4.0]));
    for name in ["spline", "polynomial", "grid-spline", "shepard", "radial", "corners", "lattice"] {
        server.fit("scaled", json!({"dataset": "square", "method": {"type": name}, "scale": [1, 4]}));
        server.fit("stretched", json!({"dataset": "stretched", "method": {"type": name}}));
        assert_near(
            value(&server, "scaled", &[0.3, 0.45]),
            value(&server, "stretched", &[0.3, 1.8]),
            1e-6,
            name,
        );
        assert_derivatives(&server, "scaled", &[0.3, 0.45], 1e-5);
    }
}

#[test]
fn knots_stand_in_the_users_coordinates() {
    let server = Server::start();
    // A broken line is the blend of constants at continuity 0, if a knot stands on its corner.
    let places: Vec<Vec<f64>> = (0..=400).map(|step| vec![1990.0 + f64::from(step) / 10.0]).collect();
    upload(&server, "series", &places, |p| (p[0] - 1997.0).abs());
    let method = json!({"type": "polynomial", "degree": 0, "continuity": 0, "knots": [1990, 1997, 2030]});
    let model = server.fit("series", json!({"dataset": "series", "method": method, "scale": [3]}));
    assert_eq!(numbers(&model["method"]["knots"]), [1990.0, 1997.0, 2030.0]);
    assert!(number(&model["residuals"]["max"]) < 1e-3, "{model}");
}

#[test]
fn each_field_has_its_own_errors_and_its_own_report() {
    let server = Server::start();
    // Each field has one wild value, which its own errors own up to.
    let row = |(node, p): (usize, &Vec<f64>)| {
        let [first, second] = [24, 10].map(|wild| 1000.0 * f64::from(node == wild));
        [p[0], p[1], p[0] + first / 20.0, 5.0 - p[1] + second / 20.0, 0.1 + first, 0.1 + second]
    };
    server.upload("two", table("x,y,u,v,su,sv", cube(2, 7).iter().enumerate().map(row)));
    for method in [
        json!({"type": "spline", "smoothing": 0.1}),
        json!({"type": "polynomial"}),
        json!({"type": "grid-spline", "smoothing": 0.1}),
        json!({"type": "shepard"}),
        json!({"type": "radial", "smoothing": 0.1}),
    ] {
        let model = server.fit(
            "two",
            json!({"dataset": "two", "method": method, "values": ["u", "v"], "sigma": ["su", "sv"]}),
        );
        assert_eq!(model["fields"], json!(["u", "v"]));
        assert_eq!(model["field_reports"]["u"]["residuals"], model["residuals"]);
        assert_ne!(model["field_reports"]["v"]["range"], model["range"]);
        for (at, field, expected) in [("0.51,0.5", "u", 0.51), ("0.5,0.16", "v", 4.84)] {
            let point = server.get(&format!("/v1/models/two/point?at={at}&field={field}")).json();
            assert_near(number(&point["value"]), expected, 0.15, &method);
            assert_eq!(point["fields"][field], point["value"]);
        }
    }
}

#[test]
fn distances_on_longitude_and_latitude_are_metres() {
    let server = Server::start();
    // One kilometre along the meridian and along the parallel, at 60° N on WGS 84.
    let (north, east) = (1000.0 / 111_412.3, 1000.0 / 55_800.0);
    let rows = [
        [10.0, 60.0 + north, 0.0],
        [10.0, 60.0 - north, 0.0],
        [10.0 + east, 60.0, 10.0],
        [10.0 - east, 60.0, 10.0],
    ];
    server.upload("cross", table("lon,lat,z", rows));
    for method in
        [json!({"type": "shepard"}), json!({"type": "shepard", "radius": 1500}), json!({"type": "spline"})]
    {
        server.fit("cross", json!({"dataset": "cross", "method": method}));
        assert_near(value(&server, "cross", &[10.0, 60.0]), 5.0, 0.001, method);
    }
}

#[test]
fn scattered_methods_fit_points_all_over_the_globe() {
    let server = Server::start();
    let height =
        |lon: f64, lat: f64| lat.to_radians().cos() * lon.to_radians().cos() + lat.to_radians().sin().powi(2);
    let spiral = (0..600).map(|i| {
        ((f64::from(i) * 137.508) % 360.0 - 180.0, ((f64::from(i) + 0.5) / 300.0 - 1.0).asin().to_degrees())
    });
    server.upload("globe", table("lon,lat,z", spiral.map(|(lon, lat)| [lon, lat, height(lon, lat)])));
    for method in
        [json!({"type": "polynomial"}), json!({"type": "shepard", "neighbors": 6}), json!({"type": "radial"})]
    {
        server.fit("globe", json!({"dataset": "globe", "method": method}));
        for [lon, lat] in [[179.9, 10.0], [-179.9, -40.0], [20.0, 89.0]] {
            assert_near(value(&server, "globe", &[lon, lat]), height(lon, lat), 0.06, &method);
        }
    }
}

#[test]
fn a_rasters_hole_does_not_leak_into_its_surface() {
    let server = Server::start();
    let rows = "100 100 100 100 100\n".repeat(2);
    let header = "ncols 5\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999";
    server.upload("holed", format!("{header}\n{rows}100 100 -9999 100 100\n{rows}"));
    for name in ["polynomial", "grid-spline", "corners", "shepard", "spline"] {
        for tolerance in [0.0, 0.01] {
            server.fit(name, json!({"dataset": "holed", "method": {"type": name}, "tolerance": tolerance}));
            let grid = server.get(&format!("/v1/models/{name}/grid?size=20,20")).json();
            for (row, column) in (0..400).map(|cell| (cell / 20, cell % 20)) {
                let found = &grid["values"][row][column];
                match (8..12).contains(&row) && (8..12).contains(&column) {
                    true => assert!(found.is_null(), "{name} has {found} in the hole"),
                    false => {
                        assert_near(found.as_f64().unwrap_or(f64::NAN), 100.0, tolerance * 2.0 + 1e-9, name)
                    }
                }
            }
        }
    }
}

#[test]
fn a_method_that_cannot_serve_the_data_names_one_that_can() {
    let server = Server::start_with(&["--max-solve-points", "100"]);
    server.upload("scattered", survey(200, swell));
    let fit = |method: Value| {
        server.put("/v1/models/no?wait=170", json!({"dataset": "scattered", "method": method}).to_string())
    };
    for name in ["lattice", "grid-spline", "corners"] {
        let detail = fit(json!({"type": name})).problem(422);
        assert!(detail.contains("grid") && detail.contains("`spline`"), "{detail}");
    }
    let detail = fit(json!({"type": "radial"})).problem(413);
    assert!(detail.contains("--max-solve-points") && detail.contains("`spline`"), "{detail}");
    assert!(fit(json!({"type": "polynomial", "spacing": 1e-6})).text().contains("--max-coefficients"));
}

#[test]
fn a_parameter_out_of_range_is_refused_before_a_job_is_queued() {
    let server = Server::start();
    server.upload("swell", on_grid());
    for (method, words) in [
        (json!({"type": "spline", "power": 6}), "6"),
        (json!({"type": "spline", "order": 5}), "4"),
        (json!({"type": "polynomial", "degree": -1}), "from 0 to 5"),
        (json!({"type": "polynomial", "degre": 1}), "`degree`"),
        (json!({"type": "lattice", "continuity": 9}), "from 0 to 8"),
        (json!({"type": "grid-spline", "relaxation": 1}), "less than 0.07958"),
        (json!({"type": "shepard", "metric": "max"}), "from 1 up"),
        (json!({"type": "shepard", "weight": {"type": "gaussian"}}), "`exponential`"),
        (json!({"type": "radial", "range": -1}), "greater than 0"),
        (json!({"type": "corners", "rule": "cubic"}), "`algebraic`"),
        (json!({"type": "kriging"}), "`spline`"),
    ] {
        let detail = server
            .put("/v1/models/no", json!({"dataset": "swell", "method": method}).to_string())
            .problem(400);
        assert!(detail.contains(words), "{detail}");
    }
    assert_eq!(server.get("/v1/jobs").json()["items"], json!([]));
}

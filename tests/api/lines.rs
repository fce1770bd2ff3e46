//! Breaklines, faults, shorelines and triangulated surfaces, as their users meet them.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::command_line::Folder;
use crate::server::Server;
use crate::terrain::{hills, survey};

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

fn value(server: &Server, model: &str, [x, y]: [f64; 2]) -> Option<f64> {
    server.get(&format!("/v1/models/{model}/point?at={x},{y}")).json()["value"].as_f64()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "found {found}, expected {expected} within {within}");
}

fn codes(described: &Value) -> Vec<&str> {
    described["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

fn features(server: &Server, path: &str) -> Vec<Value> {
    server.get(path).json()["features"].as_array().unwrap().clone()
}

fn vertices(line: &Value) -> Vec<[f64; 2]> {
    serde_json::from_value(line["geometry"]["coordinates"].clone()).unwrap()
}

fn ring(count: u32, [x, y]: [f64; 2], radius: f64, height: f64) -> Vec<[f64; 3]> {
    let angle = |step: u32| TAU * f64::from(step % count) / f64::from(count);
    (0..=count).map(|step| [x + radius * angle(step).cos(), y + radius * angle(step).sin(), height]).collect()
}

fn table(points: &[[f64; 3]]) -> String {
    points.iter().fold("x,y,z\n".to_owned(), |text, [x, y, z]| text + &format!("{x},{y},{z}\n"))
}

#[test]
fn a_pond_drawn_as_rectangles_has_its_lines_and_its_volume() {
    let server = Server::start();
    let rectangle = |k: f64| {
        [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [1.0, 1.0]]
            .map(|[x, y]| [x * (85.0 + 3.0 * k), y * (25.0 + 3.0 * k), 100.0 + k])
    };
    let lines =
        json!({"type": "MultiLineString", "coordinates": ([0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(rectangle))});
    assert_eq!(server.put("/v1/datasets/pond?crs=none", lines.to_string()).json()["lines"], 6);
    for (method, on_lines) in [("spline", 0.02), ("auto", 1e-9), ("triangles", 1e-9)] {
        server.fit("pond", json!({"dataset": "pond", "method": {"type": method}}));
        for k in [0.0, 2.0, 5.0] {
            assert_near(value(&server, "pond", [17.3, 25.0 + 3.0 * k]).unwrap(), 100.0 + k, on_lines);
        }
        assert!(method == "spline" || (99.0..=100.0).contains(&value(&server, "pond", [0.0, 0.0]).unwrap()));
    }
    assert_near(number(&server.get("/v1/models/pond/volume?base=105").json()["below"]), 60_500.0, 1e-6);
    let found = features(&server, "/v1/models/pond/contours?interval=1");
    assert_eq!(
        found.iter().map(|line| number(&line["properties"]["level"])).collect::<Vec<_>>(),
        [101.0, 102.0, 103.0, 104.0, 105.0]
    );
    assert!(vertices(&found[0]).iter().all(|[x, y]| x.abs() == 88.0 || y.abs() == 28.0));
}

#[test]
fn a_stockpile_with_its_toe_and_crest_has_no_moat() {
    let (server, toe, crest) = (Server::start(), ring(30, [0.0; 2], 18.0, 0.0), ring(16, [0.0; 2], 8.0, 5.0));
    server.upload(
        "yard",
        table(
            &[&toe[1..], &crest[1..], &ring(8, [0.0; 2], 40.0, 0.0)[1..], &ring(4, [0.0; 2], 27.0, 0.0)[1..]]
                .concat(),
        ),
    );
    server.upload(
        "edges?crs=none",
        json!({"type": "MultiLineString", "coordinates": [toe, crest]}).to_string(),
    );
    // The frustum of a cone, less what the polygons cut from its circles.
    let expected = 5.0 * TAU / 6.0 * (18.0 * 18.0 + 18.0 * 8.0 + 8.0 * 8.0) * 0.99;
    for method in ["auto", "triangles", "mesh-spline"] {
        server.fit("pile", json!({"dataset": "yard", "breaklines": "edges", "method": {"type": method}}));
        let volume = server.get("/v1/models/pile/volume?base=0").json();
        assert_near(number(&volume["net"]), expected, 0.02 * expected);
        assert_near(number(&volume["below"]), 0.0, 1e-3);
    }
    assert_eq!(features(&server, "/v1/models/pile/breaklines")[1]["properties"]["kind"], "breakline");
}

#[test]
fn a_step_between_two_close_lines_is_exact() {
    let server = Server::start();
    server.upload("ground", survey(60, |x, _| if x < 500.0 { 0.0 } else { 10.0 }));
    let wall = json!({"type": "MultiLineString", "coordinates": [[[499.95, 0, 0], [499.95, 1000, 0]], [[500.05, 0, 10], [500.05, 1000, 10]]]});
    for method in ["triangles", "mesh-spline"] {
        server.fit("step", json!({"dataset": "ground", "breaklines": wall, "method": {"type": method}}));
        for (x, height) in [(200.0, 0.0), (499.9, 0.0), (500.0, 5.0), (500.05, 10.0), (520.0, 10.0)] {
            assert_near(value(&server, "step", [x, 437.0]).unwrap(), height, 1e-5);
        }
    }
}

#[test]
fn a_lake_meets_its_shore_and_has_no_value_on_land() {
    let (server, shore, island) =
        (Server::start(), ring(48, [500.0; 2], 450.0, 0.0), ring(20, [500.0; 2], 100.0, 0.0));
    let depth = |x: f64, y: f64| {
        ((x - 500.0).hypot(y - 500.0) - 100.0) * (450.0 - (x - 500.0).hypot(y - 500.0)) / -3000.0
    };
    server.upload("soundings", survey(400, depth));
    let bln = |ring: &[[f64; 3]]| {
        ring.iter().fold(format!("{},1\n", ring.len()), |text, [x, y, _]| text + &format!("{x},{y}\n"))
    };
    server.upload("shore", bln(&shore) + &bln(&island));
    let model =
        server.fit("lake", json!({"dataset": "soundings", "shoreline": {"polygon": "shore", "value": 0}}));
    assert_eq!((&model["method"]["type"], codes(&model)), (&json!("mesh-spline"), vec!["unused-points"]));
    assert_eq!(
        [[500.0, 520.0], [60.0, 60.0], [950.0, 500.0]].map(|at| value(&server, "lake", at)),
        [None, None, Some(0.0)]
    );
    assert_near(value(&server, "lake", [775.0, 500.0]).unwrap(), depth(775.0, 500.0), 0.1);
    let band = &features(&server, "/v1/models/lake/bands?levels=-1,0")[0]["geometry"]["coordinates"];
    assert_eq!(
        band.as_array().unwrap().iter().map(|rings| rings.as_array().unwrap().len()).collect::<Vec<_>>(),
        [2, 2]
    );

    server.fit("masked", json!({"dataset": "soundings", "mask": {"polygon": "shore"}}));
    assert_eq!(
        [[500.0, 520.0], [775.0, 500.0]].map(|at| value(&server, "masked", at).is_some()),
        [false, true]
    );
}

#[test]
fn a_fault_in_another_crs_ends_contours_and_closes_at_its_tips() {
    let server = Server::start();
    let throw =
        |x: f64, y: f64| 10.0 * (y - 500.0).signum() * (1.0 - ((x - 500.0) / 300.0).powi(2)).max(0.0).powi(2);
    let height = |x: f64, y: f64| 0.03 * x + throw(x, y) * (-((y - 500.0) / 300.0).powi(2)).exp();
    server.upload("wells?crs=EPSG:3857", survey(400, height));
    let degrees = |metres: f64| (metres / 6_378_137.0).to_degrees();
    let fault = json!({"type": "LineString", "coordinates": [[degrees(200.0), degrees(500.0)], [degrees(800.0), degrees(500.0)]]});
    let model = server.fit("top", json!({"dataset": "wells", "faults": fault}));
    assert!(number(&model["validation"]["rmse"]) < 0.1, "{model}");
    let jump =
        |x: f64| value(&server, "top", [x, 500.01]).unwrap() - value(&server, "top", [x, 499.99]).unwrap();
    [(500.0, 20.0, 0.3), (150.0, 0.0, 0.01), (850.0, 0.0, 0.01)]
        .into_iter()
        .for_each(|(x, step, within)| assert_near(jump(x), step, within));

    for line in features(&server, "/v1/models/top/contours?interval=2&geojson_crs=native") {
        let is_on_fault = |&[x, y]: &[f64; 2]| (y - 500.0).abs() < 1e-3 && (210.0..790.0).contains(&x);
        let (points, level) = (vertices(&line), number(&line["properties"]["level"]));
        assert!(!points[1..points.len() - 1].iter().any(is_on_fault));
        assert!(
            points.len() < 3
                || (value(&server, "top", points[points.len() / 2]).unwrap() - level).abs() < 0.02
        );
    }
    assert!(number(&server.get("/v1/models/top/point?at=300,300&with=sigma").json()["sigma"]) > 0.0);
    assert_eq!(server.get("/v1/models/top/residuals?limit=3").json()["items"].as_array().unwrap().len(), 3);
    assert!(server.get("/v1/models/top/tiles/contours/15/16384/16383").body.len() > 500);

    let grid = |name: &str| server.get(&format!("/v1/models/{name}/grid?size=9,8")).json()["values"].clone();
    server.put("/v1/models/copy/import", server.get("/v1/models/top/export").body).json();
    assert_eq!(grid("copy"), grid("top"));
}

#[test]
fn any_model_is_written_as_a_mesh_that_can_be_uploaded_again() {
    let server = Server::start();
    server.upload("hills", survey(300, hills));
    let triangle =
        json!({"type": "Polygon", "coordinates": [[[100, 100], [900, 150], [500, 900], [100, 100]]]});
    for (method, within) in [("triangles", 1e-9), ("mesh-spline", 0.2), ("spline", 0.2)] {
        server.fit(
            "first",
            json!({"dataset": "hills", "method": {"type": method}, "mask": {"polygon": triangle}}),
        );
        let uploaded =
            server.put("/v1/datasets/faces", server.get("/v1/models/first/mesh?tolerance=0.2").body).json();
        let model = server.fit("second", json!({"dataset": "faces"}));
        assert_eq!((&model["method"]["type"], codes(&model)), (&json!("triangles"), vec![]));
        for at in (0..40).map(|step| [300.0 + 9.7 * f64::from(step), 200.0 + 6.1 * f64::from(step)]) {
            assert_near(value(&server, "second", at).unwrap(), value(&server, "first", at).unwrap(), within);
        }
        assert_eq!(value(&server, "second", [150.0, 800.0]), None);
        assert_near(number(&server.get("/v1/models/second/volume?base=0").json()["area"]), 310_000.0, 100.0);
        let between = server.get("/v1/models/second/volume?base_model=first").json();
        assert_near(number(&between["above"]) + number(&between["below"]), 0.0, 310_000.0 * within / 2.0);
        let obj = server.get("/v1/models/first/mesh?format=obj&tolerance=0.2");
        assert_eq!(uploaded["faces"], obj.text().lines().filter(|line| line.starts_with("f ")).count());
    }
}

#[test]
fn lines_that_cannot_serve_are_refused_by_name() {
    let server = Server::start_with(&["--max-mesh-spline-points", "50"]);
    server.upload("hills", survey(100, hills));
    let open = json!({"type": "LineString", "coordinates": [[100, 100], [900, 150]]});
    let refusal =
        |request: Value, status| server.put("/v1/models/no?wait=60", request.to_string()).problem(status);
    assert!(
        refusal(json!({"dataset": "hills", "faults": open, "method": {"type": "spline"}}), 422)
            .contains("`mesh-spline`")
    );
    assert!(refusal(json!({"dataset": "hills", "faults": "hills"}), 422).contains("`faults` names `hills`"));
    assert!(refusal(json!({"dataset": "hills", "breaklines": "absent"}), 404).contains("`breaklines`"));
    assert!(
        refusal(json!({"dataset": "hills", "shoreline": {"polygon": open}}), 422)
            .contains("feature 1 of `shoreline`")
    );
    assert!(
        refusal(json!({"dataset": "hills", "method": {"type": "mesh-spline"}}), 413)
            .contains("max-mesh-spline-points")
    );
    assert_eq!(
        server.fit("large", json!({"dataset": "hills", "faults": open}))["method"]["type"],
        "triangles"
    );

    let sealed = json!({"type": "Polygon", "coordinates": [ring(4, [500.0; 2], 1.0, 0.0)]});
    assert_eq!(
        codes(&server.fit("sealed", json!({"dataset": "hills", "faults": sealed}))),
        ["empty-compartment"]
    );
    assert_eq!(value(&server, "sealed", [500.0; 2]), None);

    let straight = json!({"type": "LineString", "coordinates": [[0, 0, 1], [10, 10, 2], [20, 20, 5]]});
    server.upload("straight?crs=none", straight.to_string());
    assert_eq!(server.fit("straight", json!({"dataset": "straight"}))["method"]["type"], "spline");
}

#[test]
fn the_command_line_takes_lines_from_files() {
    let pairs = "0 SECTION 2 ENTITIES 0 LINE 8 ridge 10 0 20 500 30 9 11 1000 21 500 31 9 \
                 0 LINE 8 pipe 10 500 20 0 30 -5 11 500 21 1000 31 -5 0 ENDSEC 0 EOF";
    let (drawing, square) = (pairs.replace(' ', "\n"), "5\n0 0\n600 0\n600 600\n0 600\n0 0\n");
    let folder =
        Folder::with(&[("site.csv", &survey(4, |_, _| 1.0)), ("site.dxf", &drawing), ("lake.bln", square)]);
    folder.text("mesh site.csv --breaklines site.dxf#ridge --method triangles -o roof.xml");
    assert_near(number(&folder.json("volume roof.xml --base 1 --json")["net"]), 4e6, 1e-6);
    assert_near(
        number(&folder.json("volume roof.xml --mask lake.bln --base 0 --json")["area"]),
        360_000.0,
        1e-6,
    );
    assert_near(
        number(&folder.json("volume site.csv --shoreline lake.bln,2 --base 0 --json")["net"]),
        720_000.0,
        1e-3,
    );
    assert!(folder.messages("info site.csv --faults site.csv", 1).contains("holds no lines"));
}

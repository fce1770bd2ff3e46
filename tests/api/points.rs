//! `/point`, `/points`, `/line` and `/residuals`.

use std::fmt::Write;

use serde_json::json;

use crate::asking::{Model, assert_near, features, number, numbers, scatter, thin_plate};
use crate::server::Server;
use crate::terrain::{hills, survey};

const NONE: f64 = f64::NAN;

fn plane(server: &Server) -> Model<'_> {
    Model::fit(server, "plane", survey(30, |x, y| 3.0 * x + 4.0 * y), "", thin_plate())
}

#[test]
fn a_point_has_its_value_and_its_derivatives() {
    let server = Server::start();
    let plane = plane(&server);
    let point = plane.get("point?at=100,200&with=gradient,hessian,slope,aspect&z_factor=0.2").json();
    assert_eq!(point["at"], json!([100.0, 200.0]));
    let members =
        json!([point["value"], point["gradient"], point["hessian"], point["slope"], point["aspect"]]);
    assert_near(&numbers(&members), &[1100.0, 3.0, 4.0, 0.0, 0.0, 0.0, 0.0, 45.0, 216.869_897_6], 1e-6);
    assert_eq!(
        plane.get("point?at=-50,200&with=gradient,sigma").json(),
        json!({ "at": [-50.0, 200.0], "value": null, "gradient": null, "sigma": null })
    );
}

#[test]
fn a_batch_is_answered_in_its_order_from_json_or_csv() {
    let server = Server::start();
    let plane = plane(&server);
    let mut random = fastrand::Rng::with_seed(1);
    let places: Vec<_> = (0..20_000).map(|_| [1100.0 * random.f64(), 1000.0 * random.f64()]).collect();
    let expected: Vec<_> =
        places.iter().map(|&[x, y]| if x > 1000.0 { NONE } else { 3.0 * x + 4.0 * y }).collect();
    assert_near(&plane.values(&places, ""), &expected, 1e-6);
    for text in ["y,x\n2,1\n-5,1\n", "1,2\n1,-5\n", "[[1, 2], [1, -5]]"] {
        let answer = plane.post("points?with=gradient", text).json();
        assert_near(
            &numbers(&json!([answer["values"], answer["gradient"]])),
            &[11.0, NONE, 3.0, 4.0, NONE],
            1e-6,
        );
    }
    assert_eq!(plane.post("points", json!({ "points": [] })).json(), json!({ "values": [] }));
}

#[test]
fn the_edge_of_the_hull_is_inside() {
    let server = Server::start();
    let triangle = Model::of(&server, "triangle", "x,y,z\n0,0,0\n10,0,10\n3,7,17\n".into());
    let inside = [[0.0, 0.0], [10.0, 0.0], [3.0, 7.0], [5.0, 0.0], [6.5, 3.5], [0.3, 0.7]];
    assert_near(&triangle.values(&inside, ""), &inside.map(|[x, y]| x + 2.0 * y), 1e-6);
    assert_near(&triangle.values(&[[5.0, -1e-3], [6.501, 3.501], [-1e-3, 0.0]], ""), &[NONE; 3], 0.0);
    let edge = triangle.get("line?path=10,0|3,7|0,0").json();
    assert!(numbers(&edge["values"]).iter().all(|value| value.is_finite()));
}

#[test]
fn a_line_is_evenly_sampled_in_every_form() {
    let server = Server::start();
    let plane = plane(&server);
    let line = plane.get("line?path=0,0|300,0|300,500&step=200").json();
    assert_eq!(
        (&line["length"], &line["distance"]),
        (&json!(800.0), &json!([0.0, 200.0, 400.0, 600.0, 800.0]))
    );
    assert_near(
        &numbers(&line["points"]),
        &[0.0, 0.0, 200.0, 0.0, 300.0, 100.0, 300.0, 300.0, 300.0, 500.0],
        1e-9,
    );
    assert_near(&numbers(&line["values"]), &[0.0, 600.0, 1300.0, 2100.0, 2900.0], 1e-6);
    let path = json!([[0, 0], [300, 0], [300, 500]]);
    assert_eq!(plane.post("line?samples=5", json!({ "path": path })).json(), line);
    assert_eq!(
        plane.post("line?samples=5", json!({ "type": "LineString", "coordinates": path })).json(),
        line
    );
    assert_eq!(numbers(&plane.get("line?path=0,0|9,9").json()["values"]).len(), 256);

    let csv = plane.get("line?path=-10,0|10,0&samples=2&format=csv&with=gradient").text();
    assert!(csv.starts_with("distance,x,y,z,gradient_x,gradient_y\n0,-10,0,,,\n20,10,0,"), "{csv}");
    let samples = features(&plane.get("line?path=-10,0|10,0&samples=2&format=geojson"), "Point");
    assert_eq!(samples[0]["properties"], json!({ "distance": 0.0, "value": null }));
    assert_eq!(samples[1]["geometry"]["coordinates"], json!([10.0, 0.0]));
}

#[test]
fn the_180th_meridian_is_no_edge() {
    let server = Server::start();
    let across = |wrap: f64| {
        let mut text = String::from("latitude,longitude,z\n");
        for (x, y) in [179.0, 179.5, 180.5, 181.0].into_iter().flat_map(|x| [(x, -1.0), (x, 0.2), (x, 1.0)]) {
            writeln!(text, "{y},{},{}", if x > 180.0 { x - wrap } else { x }, x - 180.0).unwrap();
        }
        text
    };
    let [signed, turned] =
        [("signed", 360.0), ("turned", 0.0)].map(|(name, wrap)| Model::of(&server, name, across(wrap)));
    let places = [[179.75, 0.0], [-179.75, 0.0], [180.25, 0.0], [0.0, 0.0]];
    assert_near(&signed.values(&places, ""), &[-0.25, 0.25, 0.25, NONE], 0.01);
    assert_near(&signed.values(&places, ""), &turned.values(&places, ""), 1e-9);
    assert_eq!(turned.get("point?at=180.25,0").json()["at"], json!([-179.75, 0.0]));

    let line = signed.get("line?path=179,0|-179,0&samples=4").json();
    assert_near(&[number(&line["length"])], &[222_639.0], 1.0);
    assert_near(
        &numbers(&line["points"]),
        &[179.0, 0.0, 179.666_67, 0.0, -179.666_67, 0.0, -179.0, 0.0],
        1e-4,
    );
    let grid = signed.get("grid?bbox=179.5,-0.5,-179.5,0.5&size=2,1").json();
    assert_eq!(grid["bbox"], json!([179.5, -0.5, -179.5, 0.5]));
    assert_near(&numbers(&grid["values"]), &[-0.25, 0.25], 0.01);
}

#[test]
fn places_may_be_in_any_crs_and_lengths_stay_the_models() {
    let server = Server::start();
    let file =
        scatter("latitude,longitude,z", [49.9, 8.9, 50.1, 9.1], 6, |latitude, _| 1000.0 * (latitude - 50.0));
    let model = Model::fit(&server, "degrees", file, "", thin_plate());
    // In UTM zone 32, 9° E 50° N is 500,000 E 5,538,630.703 N, where a grid metre is 1/0.9996 true ones.
    let point = model.get("point?at=500000,5538630.703&crs=EPSG:32632&with=gradient").json();
    assert_near(&[number(&point["value"])], &[0.0], 1e-3);
    assert_near(&numbers(&point["gradient"]), &[0.0, 1000.0 / 111_229.06], 1e-6);
    let line = model.get("line?path=500000,5538000|500000,5539000&crs=EPSG:32632&samples=3").json();
    assert_near(&[number(&line["length"])], &[1000.0 / 0.9996], 1e-3);
    assert_near(&numbers(&line["points"])[2..4], &[500_000.0, 5_538_500.0], 1e-3);

    assert!(model.get("point?at=24,-112").problem(400).contains("swap 24.0,-112.0 to -112.0,24.0"));
    assert!(model.post("points", "[[9, 50], [24, -112]]").problem(400).contains("swap"));
    assert!(model.get("grid?bbox=20,-115,30,-105").problem(400).contains("swap"));
    assert!(model.get("point?at=500000,5538630").problem(400).contains("crs="));
}

#[test]
fn several_fields_answer_together() {
    let server = Server::start();
    let rows = survey(20, |x, _| x).lines().skip(1).fold(String::new(), |rows, row| rows + row + ",7\n");
    let wind = Model::fit(&server, "wind", format!("x,y,u,v\n{rows}"), "", json!({ "values": ["u", "v"] }));
    let point = wind.get("point?at=40,50&field=v").json();
    assert_near(
        &numbers(&json!([point["value"], point["fields"]["u"], point["fields"]["v"]])),
        &[7.0, 40.0, 7.0],
        1e-6,
    );
    let line = wind.get("line?path=0,0|10,0&samples=2").json();
    assert_near(&numbers(&json!([line["values"], line["fields"]["v"]])), &[0.0, 10.0, 7.0, 7.0], 1e-6);
    assert_near(&numbers(&wind.get("grid?size=1,1&field=v").json()["values"]), &[7.0], 1e-6);
    assert!(wind.get("point?at=1,1&field=w").problem(400).contains('u'));
}

#[test]
fn models_of_one_and_of_four_dimensions_answer() {
    let server = Server::start();
    let curve = Model::of(&server, "curve", "t,z\n0,1\n1,3\n2.5,6\n4,9\n".into());
    assert_near(&numbers(&curve.get("line?path=0|4&samples=3").json()["values"]), &[1.0, 5.0, 9.0], 1e-6);
    assert_near(&numbers(&curve.get("point?at=2&with=gradient").json()["gradient"]), &[2.0], 1e-6);
    assert!(curve.get("contours").problem(400).contains("/line"));

    let (mut random, mut text) = (fastrand::Rng::with_seed(1), String::from("a,b,c,d,z\n"));
    for _ in 0..60 {
        let [a, b, c, d] = [(); 4].map(|()| random.f64());
        writeln!(text, "{a},{b},{c},{d},{}", a + 2.0 * b + 3.0 * c + 4.0 * d).unwrap();
    }
    let space = Model::fit(&server, "space", text, "coords=a,b,c,d", thin_plate());
    let point = space.get("point?at=0.5,0.5,0.5,0.5&with=gradient,hessian").json();
    assert_near(&numbers(&point["gradient"]), &[1.0, 2.0, 3.0, 4.0], 1e-6);
    assert_eq!(point["hessian"][3].as_array().unwrap().len(), 4);
    let grid = space.get("grid?bbox=0.4,0.4,0.6,0.6&size=1,1&fix=0.2,0.3").json();
    assert_near(&numbers(&grid["values"]), &[3.3], 1e-6);
    let lines = space.contours("levels=3.3&fix=0.2,0.3&size=9,9");
    assert!(lines.len() == 1 && lines[0].points.iter().all(|[a, b]| (a + 2.0 * b - 1.5).abs() < 1e-4));
    assert!(space.get("grid?fix=1").problem(400).contains("c, d"));
}

#[test]
fn a_blunder_heads_the_residuals() {
    let server = Server::start();
    let model = Model::of(&server, "hills", survey(300, hills) + "512,488,900\n");
    let page = model.get("residuals?limit=2").json();
    assert_eq!(
        (&page["items"][0]["at"], &page["items"][0]["observed"]),
        (&json!([512.0, 488.0]), &json!(900.0))
    );
    let next = server.get(page["next"].as_str().unwrap().strip_prefix(&server.url).unwrap()).json();
    assert_eq!(next["items"][1], model.get("residuals").json()["items"][3]);
}

#[test]
fn a_faulty_query_is_told_its_cause() {
    let server = Server::start_with(&["--max-batch-points", "3"]);
    let plane = plane(&server);
    for (route, status, cause) in [
        ("point?at=1", 400, "needs 2: x, y"),
        ("point?at=1,nan", 400, "finite"),
        ("point?at=1,2&wiht=slope", 400, "`wiht`"),
        ("point?at=1,2&crs=EPSG:4326", 400, "no CRS"),
        ("line?path=1,2", 400, "two places"),
        ("line?path=1,2|3", 400, "`path[1]` has 1"),
        ("line?path=1,2|3,4&samples=1", 400, "2 or more"),
        ("line?path=1,2|3,4&samples=2&step=1", 400, "not both"),
        ("line?path=1,2|3,4&step=1e-300", 413, "--max-batch-points"),
        ("line?path=-1e308,2|1e308,4", 400, "path"),
    ] {
        let detail = plane.get(route).problem(status);
        assert!(detail.contains(cause), "{route}: {detail}");
    }
    for (body, status, cause) in [
        ("", 400, "empty"),
        (r#"{"points": [[1, 2], [3]]}"#, 400, "`points[1]` has 1"),
        (r#"{"points": [[1, null]]}"#, 400, "points[0][1]"),
        ("[[1,1],[1,1],[1,1],[1,1]]", 413, "--max-batch-points"),
    ] {
        let detail = plane.post("points", body).problem(status);
        assert!(detail.contains(cause), "{body}: {detail}");
    }
    server.get("/v1/models/nothing/point?at=1,2").problem(404);
}

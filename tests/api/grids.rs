//! `/grid`, and the limits that every gridded query shares.

use std::io::Write;
use std::net::TcpStream;

use serde_json::json;

use crate::asking::{Model, assert_near, number, numbers, raster, scatter, thin_plate};
use crate::maps::pixels;
use crate::server::{Server, eventually};
use crate::terrain::{hills, survey};

#[test]
fn values_stand_at_cell_centres_and_a_cell_keeps_its_size() {
    let server = Server::start();
    let plane = Model::fit(&server, "plane", survey(30, |x, y| x + 10.0 * y), "", thin_plate());
    let grid = plane.get("grid?bbox=0,0,3,2&size=3,2").json();
    assert_near(&numbers(&grid["values"]), &[15.5, 16.5, 17.5, 5.5, 6.5, 7.5], 1e-6);
    let grown = plane.get("grid?bbox=0,10,25,30&cell=10").json();
    assert_eq!(
        json!([grown["bbox"], grown["width"], grown["height"]]),
        json!([[0.0, 10.0, 30.0, 30.0], 3, 2])
    );
    assert_eq!(plane.get("grid?bbox=0,0,0.9,0.3&cell=0.1").json()["width"], 9);
    assert_eq!(plane.get("grid").json()["bbox"], json!([0.0, 0.0, 1000.0, 1000.0]));
    assert!(plane.get("grid?bbox=-2,0,0,2&size=1,1&format=csv").text().ends_with("x,y,z\n-1,1,\n"));
    assert!(plane.get("grid?format=asc&bbox=0,0,700,300").text().contains("cellsize"));
}

#[test]
fn a_raster_comes_back_as_it_went_in() {
    let server = Server::start();
    let z = |x: f64, y: f64| if (x, y) == (105.0, 25.0) { f64::NAN } else { (x * y) % 17.0 };
    let model = Model::of(&server, "dem", raster([7, 3], [70.0, 10.0], 10.0, z));
    let grid = model.get("grid").json();
    assert_eq!(
        json!([grid["bbox"], grid["width"], grid["height"]]),
        json!([[70.0, 10.0, 140.0, 40.0], 7, 3])
    );
    let cells =
        [35.0, 25.0, 15.0].into_iter().flat_map(|y| (0..7).map(move |i| z(75.0 + 10.0 * f64::from(i), y)));
    assert_near(&numbers(&grid["values"]), &cells.collect::<Vec<_>>(), 1e-9);
}

#[test]
fn every_quantity_in_every_crs_is_that_of_its_point() {
    let server = Server::start();
    let file = scatter("x,y,z", [500e3, 5700e3, 501e3, 5701e3], 12, |x, y| hills(x - 500e3, y - 5700e3));
    let model = Model::fit(&server, "utm", file, "crs=EPSG:32632", json!({}));
    for crs in ["crs=EPSG:32632", "crs=EPSG:4326", "crs=EPSG:3035"] {
        for of in ["value", "slope", "aspect", "sigma"] {
            let grid = model.get(&format!("grid?size=20,10&of={of}&z_factor=2&{crs}")).json();
            let [west, south, east, north] = numbers(&grid["bbox"])[..] else { panic!() };
            let centre = |cell: u32| {
                let [s, t] = [f64::from(cell % 20) + 0.5, f64::from(cell / 20) + 0.5];
                [west + (east - west) * s / 20.0, north - (north - south) * t / 10.0]
            };
            let batch = json!({ "points": (0..200).map(centre).collect::<Vec<_>>() });
            let points =
                model.post(&format!("points?with=slope,aspect,sigma&z_factor=2&{crs}"), batch).json();
            let expected = numbers(&points[if of == "value" { "values" } else { of }]);
            assert!(expected.iter().filter(|value| value.is_finite()).count() > 150);
            assert_near(&numbers(&grid["values"]), &expected, 1e-4);
        }
    }
}

#[test]
fn a_picture_has_the_colours_asked_for_and_is_lit_from_the_north_west() {
    let server = Server::start();
    let ridge = Model::of(&server, "ridge", raster([9, 3], [0.0, 0.0], 1.0, |x, _| 4.0 - (x - 4.5).abs()));
    let picture =
        |query: &str| pixels(&ridge.get(&format!("grid?format=png&bbox=-1,1,9,2&size=10,1&{query}")));
    let plain = picture("stops=0:000000,4:c80000");
    assert_eq!([&plain[0][..], &plain[3], &plain[5]], [[0, 0, 0, 0], [100, 0, 0, 255], [200, 0, 0, 255]]);
    let shaded = picture("stops=0:808080&shade=1");
    assert!(shaded[3][0] > 128 && shaded[5][0] == 128 && shaded[7][0] < 128, "{shaded:?}");
    let shade = ridge.get("grid?of=hillshade&bbox=2,1,3,2&size=1,1").json();
    assert_near(&[number(&shade["values"][0][0])], &[255.0 * (0.5 + 0.125f64.sqrt())], 1e-6);
}

#[test]
fn what_would_blow_up_is_refused_with_its_limit() {
    let server = Server::start_with(&["--max-query-work", "10000000"]);
    let model = Model::fit(&server, "hills", survey(100, hills), "", thin_plate());
    let levels: Vec<_> = (0..1001).map(|level| level.to_string()).collect();
    for (route, status, cause) in [
        ("grid?size=100000,100000", 413, "--max-grid-cells"),
        ("grid?size=18446744073709551615,2", 413, "--max-grid-cells"),
        ("contours?cell=1e-300", 413, "--max-grid-cells"),
        ("grid?size=1000,1000", 413, "--max-query-work"),
        ("line?path=0,0|9,9&samples=1000000", 413, "--max-query-work"),
        ("contours?interval=1e-9", 413, "--max-contour-levels"),
        ("bands?count=1001", 413, "--max-contour-levels"),
        (&format!("contours?levels={}", levels.join(",")), 413, "--max-contour-levels"),
        ("contours?interval=0", 400, "above 0"),
        ("contours?interval=1e308", 400, "interval"),
        ("contours?interval=5&count=3", 400, "only one"),
        ("bands?levels=100", 400, "two"),
        ("grid?bbox=5,0,1,1", 400, "west,south,east,north"),
        ("grid?bbox=1,1,1.0000000000001,2&size=9,9", 400, "told apart"),
        ("grid?size=0,3", 400, "size"),
        ("grid?size=3,3&cell=1", 400, "not both"),
        ("grid?cell=-1", 400, "cell"),
        ("grid?fix=1", 400, "fix"),
        ("grid?shade=1", 400, "png"),
    ] {
        let detail = model.get(route).problem(status);
        assert!(detail.contains(cause), "{route}: {detail}");
    }
    assert!(!model.contours("").is_empty(), "the default grid keeps within the limit on work");
}

#[test]
fn a_raster_past_the_limit_is_contoured_on_larger_cells() {
    let server = Server::start_with(&["--max-grid-cells", "300"]);
    let model = Model::of(&server, "dem", raster([30, 20], [0.0, 0.0], 10.0, hills));
    assert!(model.get("grid").problem(413).contains("30 × 20"));
    let collection = model.get("contours").json();
    assert_eq!(
        (&collection["cell"], &collection["warnings"][0]["code"]),
        (&json!(20.0), &json!("coarser-grid"))
    );
}

#[test]
fn a_query_stops_when_its_client_leaves() {
    let server = Server::start_with(&[
        "--max-heavy-queries",
        "1",
        "--max-waiting",
        "0",
        "--max-query-work",
        "999999999999999",
    ]);
    let exact = json!({ "method": { "type": "spline" }, "tolerance": 0 });
    let model = Model::fit(&server, "slow", survey(500, hills), "", exact);
    // An hour's work, which sends nothing until it is done.
    let mut client = TcpStream::connect(server.url.strip_prefix("http://").unwrap()).unwrap();
    let request = "GET /v1/models/slow/bands?size=8000,8000&interval=0.2 HTTP/1.1\r\nHost: localhost\r\n\r\n";
    client.write_all(request.as_bytes()).unwrap();
    let is_working = || server.get("/metrics").text().contains("heavy_queries 1").then_some(());
    eventually("the query is at work", is_working);
    model.get("grid?size=1,1").problem(429);
    assert_eq!(model.get("point?at=5,5").status, 200, "a point needs no thread");
    drop(client);
    eventually("the query has stopped", || (model.get("grid?size=1,1").status == 200).then_some(()));
}

//! `/ogc` and `/opentopodata`, as their clients use them.

use serde_json::{Value, json};

use crate::asking::{Model, assert_near, features, number, numbers, raster};
use crate::server::Server;
use crate::terrain::{hills, survey};

fn link<'a>(server: &Server, document: &'a Value, relation: &str) -> Option<&'a str> {
    let link = document["links"].as_array().unwrap().iter().find(|link| link["rel"] == relation)?;
    Some(link["href"].as_str().unwrap().strip_prefix(&server.url).expect("links are absolute"))
}

#[test]
fn links_lead_from_the_landing_page_to_every_contour() {
    let server = Server::start();
    let file = raster([40, 40], [500e3, 5700e3], 25.0, hills);
    let model = Model::fit(&server, "hills", file, "crs=EPSG:32632", json!({}));
    Model::of(&server, "nowhere", survey(9, hills));
    let follow = |document: &Value, relation| server.get(link(&server, document, relation).unwrap()).json();

    let landing = server.get("/ogc?f=json&key=k").json();
    assert!(follow(&landing, "service-desc")["openapi"].as_str().unwrap().starts_with("3.0."));
    assert_eq!(follow(&landing, "conformance")["conformsTo"].as_array().unwrap().len(), 3);
    let collections = follow(&landing, "data")["collections"].clone();
    assert_eq!((collections.as_array().unwrap().len(), &collections[0]["id"]), (1, &json!("hills")));
    assert_eq!(follow(&collections[0], "self"), collections[0]);
    assert_near(&numbers(&collections[0]["extent"]["spatial"]["bbox"]), &[9.0, 51.451, 9.014, 51.460], 1e-3);
    assert!(server.get("/ogc/collections/nowhere/items").problem(404).contains("CRS"));

    let expected = features(&model.get("contours"), "LineString");
    let (mut found, mut next) =
        (Vec::new(), Some(format!("{}&limit=7", link(&server, &collections[0], "items").unwrap())));
    while let Some(path) = next {
        assert!(path.contains("key=k") && path.contains("limit=7"), "{path}");
        let page = server.get(&path);
        assert_eq!(page.json()["numberMatched"], expected.len());
        found.extend(features(&page, "LineString"));
        next = link(&server, &page.json(), "next").map(String::from);
    }
    assert!(found.len() > 7 && found.len() == expected.len());
    for (index, (found, expected)) in found.iter().zip(&expected).enumerate() {
        assert!(
            found["id"] == index + 1
                && found["geometry"] == expected["geometry"]
                && found["properties"]["level"].is_f64()
        );
    }
    assert_eq!(server.get("/ogc/collections/hills/items/3").json()["geometry"], found[2]["geometry"]);
    server.get("/ogc/collections/hills/items/0").problem(404);
    server.get("/ogc/collections/hills/items?colour=red").problem(400);
    assert_eq!(
        server.get("/ogc/collections/hills/items?limit=99999999").json()["numberReturned"],
        found.len()
    );
}

#[test]
fn a_box_selects_the_lines_that_meet_it() {
    let server = Server::start();
    Model::fit(&server, "cone", raster([40, 40], [-2.0, -2.0], 0.1, f64::hypot), "crs=EPSG:4326", json!({}));
    let levels = |bbox: &str| -> Vec<f64> {
        let page = features(&server.get(&format!("/ogc/collections/cone/items?bbox={bbox}")), "LineString");
        page.iter().map(|feature| number(&feature["properties"]["level"])).collect()
    };
    // The boxes of all larger rings hold this one too.
    assert_eq!(levels("0.95,-0.01,1.05,0.01"), [1.0]);
    assert_eq!(levels("0.95,-0.01,-9,1.05,0.01,9"), [1.0]);
    assert_eq!(levels("170,-9,-170,9"), [0.0; 0]);
    server.get("/ogc/collections/cone/items?bbox=1,2,3").problem(400);
}

#[test]
fn elevation_clients_only_change_their_base_url() {
    let server = Server::start();
    let holed = |x: f64, y: f64| if (x, y) == (-119.5, 39.5) { f64::NAN } else { y };
    Model::fit(&server, "land", raster([5, 5], [-122.0, 37.0], 1.0, holed), "crs=EPSG:4326", json!({}));
    Model::fit(&server, "sea", raster([3, 3], [-130.0, 30.0], 5.0, |_, _| -7.0), "crs=EPSG:4326", json!({}));
    let ask = |query: &str| server.get(&format!("/opentopodata/v1/{query}")).json();
    let elevations = |answer: Value| -> Vec<f64> {
        assert_eq!(answer["status"], "OK");
        answer["results"].as_array().unwrap().iter().map(|result| number(&result["elevation"])).collect()
    };
    assert_eq!(
        ask("land?locations=38.5,-120.5&interpolation=cubic")["results"],
        json!([{ "dataset": "land", "elevation": 38.5, "location": { "lat": 38.5, "lng": -120.5 } }])
    );
    let three = "locations=38.5,-120.5|39.5,-119.5|31,-129";
    assert_near(&elevations(ask(&format!("land?{three}&nodata_value=-1"))), &[38.5, -1.0, f64::NAN], 1e-9);
    let both = ask(&format!("land,sea?{three}&nodata_value=-1"));
    assert_eq!(both["results"][1]["dataset"], "sea");
    assert_near(&elevations(both), &[38.5, -7.0, -7.0], 1e-9);
    assert_near(&elevations(ask("land?locations=enc:_p~iF~ps|U_ulLnnqC")), &[38.5, 40.7], 0.05);
    for body in
        [r#"{"locations": "38,-121.5|40,-121.5", "samples": 3}"#, "locations=38,-121.5%7C40,-121.5&samples=3"]
    {
        assert_near(
            &elevations(server.post("/opentopodata/v1/land", body).json()),
            &[38.0, 39.0, 40.0],
            1e-3,
        );
    }
    for query in [
        "nothing?locations=1,2",
        "land",
        "land?locations=-120,38",
        "land?locations=1,x",
        "land?locations=1,2&samples=3",
    ] {
        let answer = server.get(&format!("/opentopodata/v1/{query}"));
        let body: Value = serde_json::from_slice(&answer.body).unwrap();
        assert!(
            answer.status == 400 && body["status"] == "INVALID_REQUEST" && body["error"].is_string(),
            "{query}"
        );
    }
}

//! One model less another, units of height, and lengths on the ground.

use serde_json::{Value, json};

use crate::asking::{Model, area, assert_near, number, numbers, raster, scatter, thin_plate};
use crate::command_line::Folder;
use crate::maps::heights;
use crate::server::Server;
use crate::terrain::{hills, survey};

const UTM: [f64; 4] = [500e3, 5700e3, 501e3, 5701e3];

fn codes(answer: &Value) -> Vec<&str> {
    answer["warnings"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|warning| warning["code"].as_str().unwrap())
        .collect()
}

#[test]
fn every_route_takes_one_model_from_another_in_any_crs() {
    let server = Server::start();
    let ground = scatter("x,y,z", UTM, 14, |x, y| hills(x - 500e3, y - 5700e3));
    let after = Model::fit(&server, "after", ground, "crs=EPSG:32632", thin_plate());
    let tilted = scatter("lon,lat,z", [8.99, 51.44, 9.01, 51.47], 6, |x, y| {
        90.0 + 900.0 * (x - 9.0) + 700.0 * (y - 51.45)
    });
    let before = Model::fit(&server, "before", tilted, "", thin_plate());
    let difference = |places: &[[f64; 2]]| -> Vec<f64> {
        let below = before.values(places, "crs=EPSG:32632");
        after.values(places, "").into_iter().zip(below).map(|(above, below)| above - below).collect()
    };
    let places = [
        [500_125.0, 5_700_500.0],
        [500_375.0, 5_700_500.0],
        [500_625.0, 5_700_500.0],
        [500_875.0, 5_700_500.0],
    ];
    let expected = difference(&places);
    assert!(expected[0].is_finite() && expected[3].is_nan());
    assert_near(&after.values(&places, "minus=before"), &expected, 1e-9);
    let line = after.get("line?minus=before&samples=4&path=500125,5700500|500875,5700500").json();
    assert_near(&numbers(&line["values"]), &expected, 1e-9);
    let grid = after.get("grid?minus=before&size=4,1&bbox=500000,5700000,501000,5701000").json();
    assert_near(&numbers(&grid["values"]), &expected, 1e-6);

    let ([x, y], point) = (places[1], after.get("point?minus=before&at=500375,5700500&with=gradient").json());
    let around = difference(&[[x - 0.5, y], [x + 0.5, y], [x, y - 0.5], [x, y + 0.5]]);
    assert_near(&numbers(&point["gradient"]), &[around[1] - around[0], around[3] - around[2]], 1e-5);

    let lines = after.contours("minus=before&interval=10&geojson_crs=native");
    assert!(lines.len() > 8);
    after.assert_valid_contours(&lines, 10.0, "minus=before");
    let common = number(&after.get("volume?base_model=before").json()["area"]);
    assert_near(&[area(&after.bands("minus=before&interval=10&geojson_crs=native")) / common], &[1.0], 1e-4);

    let legend = after.get("tiles/color.json?minus=before").json();
    assert!(legend["stops"].as_str().unwrap().contains(":f7f5f0") && number(&legend["range"][0]) < -30.0);
    let height = |query: &str| terrain(&after, query);
    assert_near(&[height("") - height("minus=before")], &[96.2], 0.02);
}

/// The height in a terrain tile at 9.003° E, 51.455° N.
fn terrain(model: &Model, query: &str) -> f64 {
    let north = 51.455f64.to_radians().tan().asinh() / std::f64::consts::TAU;
    let [x, y] = [189.003 / 360.0, 0.5 - north].map(|share: f64| (share * f64::from(256 << 17)) as usize);
    heights(&model.get(&format!("tiles/terrain/17/{}/{}?{query}", x / 256, y / 256)))[y % 256 * 256 + x % 256]
}

#[test]
fn the_tag_of_a_difference_changes_with_either_model() {
    let server = Server::start();
    let after = Model::fit(&server, "after", survey(20, hills), "", thin_plate());
    let tag = |level: f64| {
        Model::fit(&server, "before", survey(9, move |_, _| level), "", thin_plate());
        after.get("grid?minus=before&size=2,2").header("etag").to_owned()
    };
    assert_ne!(tag(1.0), tag(2.0));
    after.get("grid?minus=nothing").problem(404);
    assert!(after.get("grid?minus_field=z").problem(400).contains("`minus`"));

    let folder = Folder::with(&[("a.csv", &survey(9, |x, _| x)), ("b.csv", &survey(9, |_, y| y))]);
    let values = folder.json("points a.csv --minus b.csv --at 700,200 --format json");
    assert_near(&numbers(&values["values"]), &[500.0], 1e-6);
}

#[test]
fn heights_in_feet_give_true_slopes_differences_and_terrain() {
    let server = Server::start();
    let plane = |unit: f64| scatter("x,y,z", UTM, 5, move |x, _| (x - 500e3) / 0.9996 / unit);
    let metres = Model::fit(&server, "metres", plane(1.0), "crs=EPSG:32632%2B5703", thin_plate());
    let feet = Model::fit(&server, "feet", plane(0.3048), "crs=EPSG:32632&z_unit=ft", thin_plate());
    let described = ["datasets/feet", "models/feet", "models/metres"]
        .map(|path| server.get(&format!("/v1/{path}")).json()["z_unit"].clone());
    assert_eq!(described, ["ft", "ft", "m"]);
    assert_eq!(server.upload("again", feet.get("grid?format=geotiff&size=3,3").body)["z_unit"], "ft");
    let slope = |query: &str| {
        number(&feet.get(&format!("point?at=500500,5700500&with=slope{query}")).json()["slope"])
    };
    assert_near(&[slope(""), slope("&z_factor=0.3048")], &[45.0; 2], 1e-4);
    let [high, also] = [&metres, &feet].map(|model| terrain(model, ""));
    assert!(high > 200.0 && (high - also).abs() < 0.01);
    for volume in [feet.get("volume?base_model=metres").json(), metres.get("volume?base_model=feet").json()] {
        assert!(
            number(&volume["above"]) + number(&volume["below"]) < 1.0 && codes(&volume).is_empty(),
            "{volume}"
        );
    }

    Model::fit(&server, "older", plane(1.0), "crs=EPSG:32632%2B7968", thin_plate());
    Model::fit(&server, "unstated", plane(1.0), "crs=EPSG:32632", thin_plate());
    assert_eq!(codes(&metres.get("contours?minus=older").json()), ["vertical-datums"]);
    assert_eq!(codes(&feet.get("point?at=500500,5700500&minus=unstated").json()), ["assumed-z-unit"]);
    let appended = server.post("/v1/datasets/feet/points?z_unit=m", plane(1.0));
    assert!(appended.problem(422).contains("z_unit=ft"));
}

#[test]
fn slopes_lengths_and_areas_are_true_in_web_mercator() {
    /// At 60° N: a length on the map over that on the ground, to the east and to the north.
    const SCALE: [f64; 2] = [1.994_973, 1.998_334];
    let (server, north) = (Server::start(), 8_399_737.89);
    let file =
        scatter("x,y,z", [0.0, north - 500.0, 1000.0, north + 500.0], 5, |x, _| x / SCALE[0] / 3f64.sqrt());
    let model = Model::fit(&server, "web", file, "crs=EPSG:3857", thin_plate());
    assert_eq!(codes(&server.get("/v1/models/web").json()), ["distorted-crs"]);
    assert_near(
        &[number(&model.get(&format!("point?at=500,{north}&with=slope")).json()["slope"])],
        &[30.0],
        1e-3,
    );
    assert_near(&numbers(&model.get("grid?of=slope&size=2,2").json()["values"]), &[30.0; 4], 5e-3);

    let line = |query: &str| model.get(&format!("line?path=0,{north}|1000,{north}{query}")).json();
    assert_near(
        &[number(&line("")["length"]), number(&line("&ground=true")["length"])],
        &[1000.0, 1000.0 / SCALE[0]],
        2e-3,
    );
    let [map, ground] = ["", "&ground=true"].map(|query| model.get(&format!("volume?base=0{query}")).json());
    assert_near(&[number(&map["area"]), number(&ground["area"])], &[1e6, 1e6 / SCALE[0] / SCALE[1]], 2.0);
    assert_eq!((codes(&map), codes(&ground)), (vec!["distorted-crs"], vec![]));
}

#[test]
fn geojson_states_its_crs_and_is_taken_at_its_word() {
    let server = Server::start();
    let model = Model::fit(
        &server,
        "utm",
        scatter("x,y,z", UTM, 5, |x, _| x - 500e3),
        "crs=EPSG:32632",
        thin_plate(),
    );
    let stated = model.get("contours?levels=500&geojson_crs=native").json();
    assert_eq!(stated["crs"]["properties"]["name"], "urn:ogc:def:crs:EPSG::32632");
    assert!(model.get("contours?levels=500").json().get("crs").is_none());
    assert_near(&[number(&model.post("line", &stated).json()["length"])], &[1000.0], 0.01);
    let ring = [[500_100, 5_700_100], [500_300, 5_700_100], [500_100, 5_700_200], [500_100, 5_700_100]];
    let polygon = json!({ "type": "Polygon", "crs": stated["crs"], "coordinates": [ring] });
    assert_near(&[number(&model.post("volume?base=0", &polygon).json()["area"])], &[1e4], 1e-6);
}

#[test]
fn a_profile_can_take_in_its_vertices_and_short_rings_can_be_left_out() {
    let server = Server::start();
    let peak = |x: f64, y: f64, at: f64, slope: f64| 1000.0 - slope * (x - at).hypot(y - 50.5);
    let model = Model::of(
        &server,
        "peaks",
        raster([200, 101], [0.0; 2], 1.0, |x, y| peak(x, y, 50.5, 10.0).max(peak(x, y, 150.5, 50.0))),
    );
    let top = |query: &str| {
        let line = model.get(&format!("line?path=0,0|50.5,50.5|90,0&samples=4{query}")).json();
        (line["distance"].as_array().unwrap().len(), numbers(&line["values"]).into_iter().fold(0.0, f64::max))
    };
    assert!(top("").1 < 900.0);
    assert_eq!(top("&vertices=true"), (5, 1000.0));
    // The rings at 800 are 126 and 25 long.
    assert_eq!(
        [0, 26, 127].map(|least| model.contours(&format!("levels=800&min_length={least}")).len()),
        [2, 1, 0]
    );
    assert!(model.get("bands?min_length=5").problem(400).contains("`min_length` is for contours"));
}

#[test]
fn automatic_shading_is_the_same_in_any_units() {
    let server = Server::start();
    let shades = [("tall", 1e5), ("low", 1e-4)].map(|(name, unit)| {
        let model = Model::fit(&server, name, survey(60, move |x, y| unit * hills(x, y)), "", thin_plate());
        assert!(model.get("grid?of=slope&z_factor=auto").problem(400).contains("is for shading"));
        numbers(&model.get("grid?of=hillshade&z_factor=auto&size=20,20").json()["values"])
    });
    assert_near(&shades[0], &shades[1], 1e-3);
    let (least, most) =
        shades[0].iter().fold((255f64, 0f64), |(least, most), &shade| (least.min(shade), most.max(shade)));
    assert!((40.0..130.0).contains(&least) && most > 220.0, "{least} to {most}");
}

#[test]
fn an_answer_says_when_a_limit_cost_it_detail() {
    let server = Server::start_with(&["--max-grid-cells", "3000"]);
    let model = Model::of(&server, "dem", raster([100, 100], [0.0; 2], 10.0, hills));
    assert!(codes(&model.get("contours").json()).contains(&"coarse"));
    assert_eq!(codes(&model.get("volume?base=100").json()), ["coarse"]);
    assert!(codes(&model.get("volume?base=100&bbox=0,0,300,300").json()).is_empty());
}

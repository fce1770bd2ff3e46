//! `/contours`, `/bands` and `/volume`.

use std::f64::consts::PI;

use geo::{Area, BoundingRect, Intersects};
use serde_json::{Value, json};

use crate::asking::{Model, area, assert_near, number, numbers, raster, scatter, thin_plate};
use crate::server::Server;
use crate::terrain::{hills, survey};

fn volume(answer: &Value) -> [f64; 4] {
    ["above", "below", "net", "area"].map(|name| number(&answer[name]))
}

#[test]
fn contours_lie_on_their_levels_with_higher_ground_on_the_left() {
    let server = Server::start();
    let model = Model::fit(&server, "hills", survey(150, hills), "", thin_plate());
    // Chords of so coarse a grid would be far off.
    let lines = model.contours("interval=10&offset=2&size=14,14");
    model.assert_valid_contours(&lines, 10.0, "");
    assert!(lines.iter().all(|line| line.level % 10.0 == 2.0 && line.major == (line.level % 50.0 == 2.0)));

    let lines = model.contours("");
    model.assert_valid_contours(&lines, 5.0, "");
    assert!(lines.iter().all(|line| line.level % 5.0 == 0.0) && lines.iter().any(|line| line.level == 55.0));
    let long: Vec<_> = lines.iter().filter(|line| line.points.len() > 30).collect();
    let to_the_left = |[a, b]: [[f64; 2]; 2]| [a[0] - 0.1 * (b[1] - a[1]), a[1] + 0.1 * (b[0] - a[0])];
    let left: Vec<_> = long.iter().map(|line| to_the_left([line.points[14], line.points[16]])).collect();
    assert!(model.values(&left, "").iter().zip(long).all(|(value, line)| *value > line.level));

    let cell = |query: &str| number(&model.get(&format!("contours?{query}")).json()["cell"]);
    assert_eq!(cell("cell=30"), 30.0);
    assert_eq!(cell(""), 1000.0 / number(&model.get("grid").json()["width"]));
    assert!(cell("bbox=0,0,500,500") < cell(""));
    assert!(model.contours("levels=1000").is_empty() && model.contours("bbox=5000,0,6000,9").is_empty());
}

#[test]
fn geojson_is_in_wgs_84_unless_told_otherwise() {
    let server = Server::start();
    let file = raster([40, 30], [500e3, 5700e3], 25.0, |x, y| hills(x - 500e3, y - 5700e3));
    let model = Model::fit(&server, "utm", file, "crs=EPSG:32632", json!({}));
    for (query, crs) in [
        ("", "crs=EPSG:4326"),
        ("geojson_crs=native", ""),
        ("crs=EPSG:4326&geojson_crs=EPSG:3857", "crs=EPSG:3857"),
    ] {
        let lines = model.contours(&format!("interval=5&{query}"));
        assert!(lines.len() > 20);
        model.assert_valid_contours(&lines, 5.0, crs);
        assert_eq!(model.bands(&format!("levels=0,75,100,125,200&{query}")).len(), 4);
    }
    assert_near(&[area(&model.bands("geojson_crs=native"))], &[750e3], 0.01);
}

#[test]
fn geometry_is_cut_at_180_degrees() {
    let server = Server::start();
    let z = |x: f64, y: f64| 10.0 * (x - 180.0).hypot(y);
    let degrees =
        Model::fit(&server, "degrees", raster([20, 20], [179.0, -1.0], 0.1, z), "crs=EPSG:4326", json!({}));
    // In UTM zone 60 the meridian is 833,979 m east.
    let file = raster([20, 20], [734e3, -100e3], 10e3, |x, y| (x - 834e3).hypot(y) / 11_132.0);
    let metres = Model::fit(&server, "metres", file, "crs=EPSG:32660", json!({}));
    for model in [degrees, metres] {
        let lines = model.contours("levels=5");
        model.assert_valid_contours(&lines, 1.0, "crs=EPSG:4326");
        let mut ends: Vec<_> =
            lines.iter().map(|line| [line.points[0][0], line.points[line.points.len() - 1][0]]).collect();
        ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
        assert_eq!(ends, [[-180.0; 2], [180.0; 2]]);
        let bands = model.bands("levels=-1,5");
        assert!(bands[0].ground.iter().all(|half| half.bounding_rect().unwrap().width() < 0.51));
        assert_near(&[area(&bands)], &[PI / 4.0], 0.02);
    }
}

#[test]
fn a_global_raster_is_cut_only_at_180_degrees() {
    let server = Server::start();
    let file = raster([36, 18], [0.0, -90.0], 10.0, |x, y| y + 10.0 * x.to_radians().sin());
    let globe = Model::fit(&server, "globe", file, "crs=EPSG:4326", json!({}));
    for query in ["", "bbox=0,-90,360,90", "bbox=-180,-90,180,90&cell=7"] {
        let lines = globe.contours(&format!("levels=0&{query}"));
        assert_eq!(lines.len(), 1, "{query}");
        assert_eq!([lines[0].points[0][0], lines[0].points.last().unwrap()[0]], [-180.0, 180.0]);
        assert_near(&[area(&globe.bands(&format!("interval=50&{query}")))], &[360.0 * 180.0], 1e-3);
    }
    let file = raster([37, 19], [-185.0, -95.0], 10.0, |_, y| y);
    let nodes = Model::fit(&server, "nodes", file, "crs=EPSG:4326", json!({}));
    assert_eq!(nodes.get("grid").json()["bbox"], json!([-185.0, -95.0, 185.0, 95.0]));
    assert_near(&[area(&nodes.bands("interval=50"))], &[360.0 * 180.0], 1e-3);
    assert_near(&[volume(&globe.get("volume?base=0").json())[3] / 510_065_622e6], &[1.0], 1e-5);
}

#[test]
fn bands_keep_their_topology_at_craters_and_saddles() {
    let server = Server::start();
    let rim = |x: f64, y: f64| (-(x.hypot(y) - 5.0).powi(2) / 4.0).exp();
    let crater = Model::of(&server, "crater", raster([20, 20], [-10.0, -10.0], 1.0, rim));
    let bands = crater.bands("levels=0.2,0.6,2,3");
    assert_eq!(bands.iter().map(|band| band.levels).collect::<Vec<_>>(), [[0.2, 0.6], [0.6, 2.0]]);
    let holes =
        |band: usize| bands[band].ground.iter().map(|polygon| polygon.interiors().len()).collect::<Vec<_>>();
    assert_eq!([holes(0), holes(1)], [vec![1, 1], vec![1]]);
    assert!(crater.bands("levels=5,6").is_empty());

    let saddle = Model::of(&server, "saddle", raster([2, 2], [0.0, 0.0], 1.0, |x, y| f64::from(x != y)));
    for (level, parts) in [(0.4, [2, 1]), (0.5, [2, 1]), (0.6, [1, 2])] {
        let bands = saddle.bands(&format!("levels=-9,{level},9"));
        assert_eq!([bands[0].ground.0.len(), bands[1].ground.0.len()], parts, "at {level}");
        assert_near(&[area(&bands)], &[4.0], 1e-9);
    }
}

#[test]
fn bands_of_random_rasters_cover_each_place_once() {
    let (server, mut random) = (Server::start(), fastrand::Rng::with_seed(2));
    for round in 0..8 {
        let (size, mut known) = ([random.usize(2..12), random.usize(2..12)], 0.0);
        let cell = |_, _| {
            let is_hole = round > 3 && random.f64() < 0.15;
            known += f64::from(!is_hole);
            let value = if round % 2 == 0 { f64::from(random.u8(..4)) } else { 3.0 * random.f64() };
            if is_hole { f64::NAN } else { value }
        };
        let model = Model::of(&server, "random", raster(size, [0.0, 0.0], 1.0, cell));
        model.assert_valid_contours(&model.contours("interval=1"), 1.0, "");
        let bands = model.bands("interval=1");
        assert_near(&[area(&bands)], &[known], 0.01);
        for _ in 0..100 {
            let at = geo::Point::new(size[0] as f64 * random.f64(), size[1] as f64 * random.f64());
            assert!(bands.iter().filter(|band| band.ground.intersects(&at)).count() <= 1);
        }
    }
}

#[test]
fn values_on_a_level_make_no_specks() {
    let server = Server::start();
    let constant = Model::of(&server, "constant", survey(40, |_, _| 100.0));
    assert!(constant.contours("levels=100").is_empty() && constant.contours("").is_empty());
    let bands = constant.bands("interval=10");
    assert_eq!((bands.len(), bands[0].levels, bands[0].ground.0.len()), (1, [100.0, 110.0], 1));

    let lake = Model::of(
        &server,
        "lake",
        raster([30, 30], [-15.0, -15.0], 1.0, |x, y| (108.0 - x.hypot(y)).min(100.0)),
    );
    let shore = lake.contours("levels=100");
    assert_eq!(shore.len(), 1);
    lake.assert_valid_contours(&shore, 1.0, "");
    let board = Model::of(&server, "board", raster([8, 8], [0.0, 0.0], 1.0, |x, y| (x + y) % 2.0));
    board.assert_valid_contours(&board.contours("levels=1"), 1.0, "");
    assert_near(&[area(&board.bands("levels=-9,1,9"))], &[64.0], 1e-6);
}

#[test]
fn a_dome_has_the_volume_of_its_formula() {
    let server = Server::start();
    let dome = |x: f64, y: f64| 50.0 * (1.0 - (x * x + y * y) / 1e4);
    let model = Model::of(&server, "dome", scatter("x,y,z", [-120.0, -120.0, 120.0, 120.0], 18, dome));
    let [above, below, net, ground] = volume(&model.get("volume?base=0").json());
    assert_near(&[above / (PI * 25e4), ground / 57_600.0, net / (above - below)], &[1.0; 3], 1e-3);
    assert_near(&[volume(&model.get("volume?base=0&bbox=0,0,500,500").json())[0] / above], &[0.25], 1e-3);
    let half =
        json!({ "type": "Polygon", "coordinates": [[[-120, -120], [120, 120], [-120, 120], [-120, -120]]] });
    assert_near(&[volume(&model.post("volume?base=0", half).json())[0] / above], &[0.5], 1e-3);
    assert_eq!(volume(&model.get("volume?base=0&bbox=900,0,999,9").json()), [0.0; 4]);

    Model::of(&server, "floor", raster([2, 4], [0.0, -200.0], 100.0, |_, _| 25.0));
    let [cap, .., shared] = volume(&model.get("volume?base_model=floor").json());
    assert_near(&[cap / (PI * 25e4 / 8.0), shared / 28_800.0], &[1.0; 2], 1e-3);
    assert!(model.get("volume").problem(400).contains("`base`"));
    model.get("volume?base_model=nothing").problem(404);
    assert!(model.post("volume?base=0", json!({ "type": "Point" })).problem(400).contains("Polygon"));
}

#[test]
fn volumes_in_degrees_are_in_metres_on_both_sides_of_180() {
    let server = Server::start();
    let file = raster([4, 4], [179.0, -1.0], 0.5, |_, _| 2.0);
    let model = Model::fit(&server, "slab", file, "crs=EPSG:4326", json!({}));
    let ring = json!([[179.5, -0.5], [-179.5, -0.5], [-179.5, 0.5], [179.5, 0.5], [179.5, -0.5]]);
    let polygon = json!({ "type": "Feature", "geometry": { "type": "Polygon", "coordinates": [ring] } });
    for answer in
        [model.get("volume?base=0&bbox=179.5,-0.5,-179.5,0.5"), model.post("volume?base=0", polygon)]
    {
        assert_near(&[volume(&answer.json())[0] / (2.0 * 111_319.49 * 110_574.28)], &[1.0], 1e-4);
    }
}

#[test]
fn masks_cut_contours_bands_and_volumes() {
    let server = Server::start();
    let rings = json!([
        [[100, 100], [900, 100], [500, 900], [100, 100]],
        [[450, 300], [550, 300], [550, 400], [450, 400], [450, 300]]
    ]);
    let polygon = json!({ "polygon": { "type": "Polygon", "coordinates": rings } });
    let corners = "x,y,z\n0,0,0\n1000,0,50\n0,1000,90\n1000,1000,140\n500,500,100\n".to_owned();
    for (file, mask, ground) in
        [(survey(80, hills), polygon, 310e3), (corners, json!({ "distance": 200 }), 2.0 * PI * 4e4)]
    {
        let model =
            Model::fit(&server, "masked", file, "", json!({ "mask": mask, "method": { "type": "spline" } }));
        let lines = model.contours("interval=10");
        assert!(lines.iter().any(|line| line.points.first() != line.points.last()));
        model.assert_valid_contours(&lines, 10.0, "");
        let bands: f64 = model.bands("interval=25").iter().map(|band| band.ground.unsigned_area()).sum();
        assert_near(
            &[bands / ground, volume(&model.get("volume?base=0").json())[3] / ground],
            &[1.0; 2],
            2e-3,
        );
    }
}

#[test]
fn bounds_hold_on_every_route() {
    let server = Server::start();
    let spike = scatter("lon,lat,z", [0.0, 0.0, 0.04, 0.04], 5, |x, y| {
        if (x - 0.02).hypot(y - 0.02) < 0.005 { 100.0 } else { 0.0 }
    });
    let free = Model::fit(&server, "free", spike.clone(), "", thin_plate());
    let bounded = Model::fit(
        &server,
        "bounded",
        spike,
        "",
        json!({ "bounds": [0, null], "method": { "type": "spline" } }),
    );
    let dips = |model: &Model| {
        let lowest = |values: Vec<f64>| values.into_iter().fold(0.0, f64::min) < 0.0;
        let across: Vec<_> = (0..40).map(|step| [0.001 * f64::from(step), 0.02]).collect();
        [
            lowest(model.values(&across, "")),
            lowest(numbers(&model.get("line?path=0.001,0.02|0.039,0.02").json()["values"])),
            lowest(numbers(&model.get("grid?size=40,40").json()["values"])),
            !model.contours("levels=-0.5&size=40,40").is_empty(),
            !model.bands("levels=-99,0&size=40,40").is_empty(),
            volume(&model.get("volume?base=0").json())[1] > 0.0,
            lowest(crate::maps::heights(&model.get("tiles/terrain/13/4096/4095"))),
        ]
    };
    assert_eq!([dips(&free), dips(&bounded)], [[true; 7], [false; 7]]);
}

//! Map tiles and TileJSON.

use std::f64::consts::PI;

use serde_json::json;

use crate::asking::{Model, Point, assert_near, number, numbers, raster, scatter, thin_plate};
use crate::server::{Answer, Server};
use crate::terrain::{hills, survey};

/// The samples of each pixel of a PNG.
#[track_caller]
pub fn pixels(answer: &Answer) -> Vec<Vec<u8>> {
    assert_eq!(answer.header("content-type"), "image/png", "{}", answer.text());
    let mut reader = png::Decoder::new(std::io::Cursor::new(&answer.body)).read_info().unwrap();
    let mut samples = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut samples).unwrap();
    samples.chunks(frame.color_type.samples()).map(<[u8]>::to_vec).collect()
}

#[track_caller]
pub fn heights(answer: &Answer) -> Vec<f64> {
    let height =
        |pixel: Vec<u8>| 256.0 * f64::from(pixel[0]) + f64::from(pixel[1]) + f64::from(pixel[2]) / 256.0;
    pixels(answer).into_iter().map(|pixel| height(pixel) - 32768.0).collect()
}

/// The longitude and latitude of a place that is given in tiles.
fn degrees(zoom: u32, [x, y]: Point) -> Point {
    let tiles = f64::from(1 << zoom);
    [360.0 * x / tiles - 180.0, (PI - 2.0 * PI * y / tiles).sinh().atan().to_degrees()]
}

fn varint(bytes: &mut &[u8]) -> usize {
    let length = bytes.iter().position(|byte| byte & 0x80 == 0).unwrap() + 1;
    bytes.split_off(..length).unwrap().iter().rev().fold(0, |sum, byte| sum << 7 | usize::from(byte & 0x7f))
}

/// The bytes of each field of a protocol buffer that has this number.
fn fields(mut message: &[u8], number: usize) -> Vec<&[u8]> {
    let mut found = Vec::new();
    while !message.is_empty() {
        let key = varint(&mut message);
        let length = match key & 7 {
            0 => message.iter().position(|byte| byte & 0x80 == 0).unwrap() + 1,
            1 => 8,
            _ => varint(&mut message),
        };
        found.extend(message.split_off(..length).filter(|_| key >> 3 == number));
    }
    found
}

/// The level of each line of a vector tile, and its vertices in 4096ths of the tile.
fn vector_lines(answer: &Answer) -> Vec<(f64, Vec<[i64; 2]>)> {
    assert_eq!(answer.header("content-type"), "application/vnd.mapbox-vector-tile", "{}", answer.text());
    let layer = fields(&answer.body, 3)[0];
    assert_eq!((fields(layer, 1)[0], fields(layer, 3)[0]), (&b"contours"[..], &b"level"[..]));
    let line = |feature| {
        let (mut tags, mut steps) = (fields(feature, 2)[0], fields(feature, 4)[0]);
        let [_, value] = [(); 2].map(|()| varint(&mut tags));
        let level = f64::from_le_bytes(fields(fields(layer, 4)[value], 3)[0].try_into().unwrap());
        let (mut at, mut points) = ([0, 0], Vec::new());
        while !steps.is_empty() {
            for _ in 0..varint(&mut steps) >> 3 {
                at = at
                    .map(|last| (last, varint(&mut steps) as i64))
                    .map(|(last, step)| last + (step >> 1 ^ -(step & 1)));
                points.push(at);
            }
        }
        (level, points)
    };
    fields(layer, 2).into_iter().map(line).collect()
}

/// Hills round the corner of four tiles at zoom 14, which is near 9° E, 50° N.
const CORNER: [u32; 2] = [8602, 5557];

fn hills_on_a_corner(server: &Server) -> [Model<'_>; 2] {
    let [x, y] = degrees(14, CORNER.map(f64::from));
    let file =
        scatter("lon,lat,z", [x - 0.01, y - 0.01, x + 0.01, y + 0.01], 10, |x, y| hills(2e4 * x, 3e4 * y));
    let utm = raster([90, 90], [499e3, 5537e3], 40.0, |x, y| hills(x / 2.0, y / 2.0));
    [
        Model::fit(server, "degrees", file, "", thin_plate()),
        Model::fit(server, "utm", utm, "crs=EPSG:32632", json!({})),
    ]
}

#[test]
fn terrain_is_the_model_where_it_has_values_and_has_no_cliff_elsewhere() {
    let server = Server::start();
    for model in hills_on_a_corner(&server) {
        let [x, y] = CORNER;
        let [west, east] = [x - 1, x].map(|x| heights(&model.get(&format!("tiles/terrain/14/{x}/{y}"))));
        let centre =
            |pixel: u32| [f64::from(pixel % 256), f64::from(pixel / 256)].map(|index| (index + 0.5) / 256.0);
        let places = (0..1 << 16)
            .step_by(7)
            .map(centre)
            .map(|[s, t]| degrees(14, [f64::from(x - 1) + s, f64::from(y) + t]));
        let asked = model.values(&places.collect::<Vec<_>>(), "crs=EPSG:4326");
        let (found, expected): (Vec<f64>, Vec<f64>) =
            west.iter().step_by(7).zip(&asked).filter(|(_, z)| !z.is_nan()).unzip();
        assert!(expected.len() > 1000 && expected.len() < asked.len());
        assert_near(&found, &expected, 0.51 / 256.0);
        let rows: Vec<Vec<f64>> =
            west.chunks(256).zip(east.chunks(256)).map(|(west, east)| [west, east].concat()).collect();
        assert!(rows.iter().all(|row| row.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 4.0)));
        rows.windows(2).for_each(|pair| assert_near(&pair[0], &pair[1], 4.0));

        let clear = |layer: &str| -> Vec<bool> {
            let tile = pixels(&model.get(&format!("tiles/{layer}/14/{}/{y}.png", x - 1)));
            tile.iter().step_by(7).map(|pixel| pixel.last() == Some(&0)).collect()
        };
        let void: Vec<_> = asked.iter().map(|value| value.is_nan()).collect();
        assert!(clear("color") == void && clear("hillshade") == void);
        assert_eq!(heights(&model.get("tiles/terrain/0/0/0")).len(), 1 << 16);
    }
}

#[test]
fn lines_meet_across_tiles_and_lie_on_their_levels() {
    let server = Server::start();
    for model in hills_on_a_corner(&server) {
        let [x, y] = CORNER;
        let tile = |x: u32, y: u32| vector_lines(&model.get(&format!("tiles/contours/14/{x}/{y}?count=100")));
        let on_edge = |lines: &[(f64, Vec<[i64; 2]>)], axis: usize, edge: i64| {
            let crossings = lines.iter().flat_map(|(level, points)| {
                let crossing =
                    points.iter().filter(move |at| at[axis] == edge && (0..=4096).contains(&at[1 - axis]));
                crossing.map(move |at| (at[1 - axis], level.to_bits()))
            });
            crossings.collect::<std::collections::BTreeSet<_>>()
        };
        let (own, west, north) = (tile(x, y), tile(x - 1, y), tile(x, y - 1));
        assert!(on_edge(&own, 0, 0).len() > 3 && on_edge(&own, 1, 0).len() > 3);
        assert_eq!(on_edge(&own, 0, 0), on_edge(&west, 0, 4096));
        assert_eq!(on_edge(&own, 1, 0), on_edge(&north, 1, 4096));

        let place = |at: &[i64; 2]| {
            degrees(14, [f64::from(x) + at[0] as f64 / 4096.0, f64::from(y) + at[1] as f64 / 4096.0])
        };
        let inner = own.iter().flat_map(|(level, points)| {
            points.iter().skip(3).rev().skip(3).map(move |at| (place(at), *level))
        });
        let (places, levels): (Vec<_>, Vec<_>) = inner.unzip();
        assert_near(&model.values(&places, "crs=EPSG:4326"), &levels, 0.1);
        let given = vector_lines(&model.get(&format!("tiles/contours/14/{x}/{y}?interval=7")));
        assert!(given.iter().all(|(level, _)| level % 7.0 == 0.0));
    }
}

#[test]
fn tilejson_leads_a_client_to_the_tiles() {
    let server = Server::start_with(&["--public-url", "https://example.org/maps"]);
    let [model, _] = hills_on_a_corner(&server);
    let terrain = model.get("tiles/terrain.json?z_factor=2&key=k").json();
    assert_eq!(
        terrain["tiles"],
        json!(["https://example.org/maps/v1/models/degrees/tiles/terrain/{z}/{x}/{y}?z_factor=2&key=k"])
    );
    assert_eq!((&terrain["tilejson"], &terrain["encoding"]), (&json!("3.0.0"), &json!("terrarium")));
    assert_eq!(terrain["bounds"], server.get("/v1/models/degrees").json()["extent"]);
    assert_near(&numbers(&terrain["center"])[..2], &degrees(14, CORNER.map(f64::from)), 1e-6);
    assert!(number(&terrain["maxzoom"]) > 14.0);
    assert_eq!(model.get("tiles/contours.json").json()["vector_layers"][0]["id"], "contours");

    assert_eq!(model.get("tiles/contours/14/0/0").status, 204);
    assert!(model.get("tiles/terrain/14/0/0").problem(404).contains("bounds"));
    assert!(model.get("tiles/relief.json").problem(404).contains("hillshade"));
    assert!(model.get("tiles/color/1/2/0").problem(400).contains("0 to 1"));
    assert!(model.get("tiles/terrain/0/0/0?interval=5").problem(400).contains("interval"));
    assert!(
        Model::of(&server, "plain", survey(9, hills)).get("tiles/color.json").problem(400).contains("no CRS")
    );

    let file = raster([4, 4], [179.0, -1.0], 0.5, |_, _| 2.0);
    let across = Model::fit(&server, "across", file, "crs=EPSG:4326", json!({}));
    let bounds = numbers(&across.get("tiles/color.json").json()["bounds"]);
    assert_eq!([bounds[0], bounds[2]], [-180.0, 180.0]);
    let [east, west] = [0, 511].map(|x| pixels(&across.get(&format!("tiles/color/9/{x}/255"))));
    assert!(east.iter().chain(&west).all(|pixel| pixel[3] == 255));
}

//! Asking models, and the rules that every answer with geometry must keep.

use std::collections::HashSet;
use std::fmt::Write;

use geo::{Area, Coord, Intersects, LineString, MultiPolygon, Polygon, Validation, Winding};
use serde_json::{Value, json};

use crate::server::{Answer, Server};

pub type Point = [f64; 2];

/// A fitted model on a server.
pub struct Model<'a> {
    server: &'a Server,
    name: &'a str,
}

pub struct Contour {
    pub level: f64,
    pub major: bool,
    pub points: Vec<Point>,
}

pub struct Band {
    pub levels: [f64; 2],
    pub ground: MultiPolygon,
}

impl<'a> Model<'a> {
    /// `upload` is the upload's query string, and `request` holds members of the fit.
    #[track_caller]
    pub fn fit(server: &'a Server, name: &'a str, file: String, upload: &str, mut request: Value) -> Self {
        server.upload(&format!("{name}?{upload}"), file);
        request["dataset"] = name.into();
        server.fit(name, request);
        Self { server, name }
    }

    #[track_caller]
    pub fn of(server: &'a Server, name: &'a str, file: String) -> Self {
        Self::fit(server, name, file, "", json!({}))
    }

    pub fn get(&self, route: &str) -> Answer {
        self.server.get(&format!("/v1/models/{}/{route}", self.name))
    }

    pub fn post(&self, route: &str, body: impl ToString) -> Answer {
        self.server.post(&format!("/v1/models/{}/{route}", self.name), body.to_string())
    }

    /// NaN for no value.
    #[track_caller]
    pub fn values(&self, places: &[Point], query: &str) -> Vec<f64> {
        numbers(&self.post(&format!("points?{query}"), json!({ "points": places })).json()["values"])
    }

    #[track_caller]
    pub fn contours(&self, query: &str) -> Vec<Contour> {
        let contour = |feature: &Value| Contour {
            level: number(&feature["properties"]["level"]),
            major: feature["properties"]["major"].as_bool().unwrap(),
            points: serde_json::from_value(feature["geometry"]["coordinates"].clone()).unwrap(),
        };
        features(&self.get(&format!("contours?{query}")), "LineString").iter().map(contour).collect()
    }

    /// Each is checked to be valid, and to be wound as RFC 7946 says.
    #[track_caller]
    pub fn bands(&self, query: &str) -> Vec<Band> {
        let polygon = |rings: Vec<Vec<Point>>| {
            assert!(rings.iter().all(|ring| ring.first() == ring.last()));
            let mut rings = rings.into_iter().map(LineString::from);
            let polygon = Polygon::new(rings.next().unwrap(), rings.collect());
            assert!(polygon.exterior().is_ccw() && polygon.interiors().iter().all(Winding::is_cw));
            polygon
        };
        let band = |feature: &Value| {
            let polygons: Vec<_> =
                serde_json::from_value(feature["geometry"]["coordinates"].clone()).unwrap();
            let ground: MultiPolygon = polygons.into_iter().map(polygon).collect();
            ground.check_validation().unwrap();
            Band { levels: ["lower", "upper"].map(|name| number(&feature["properties"][name])), ground }
        };
        features(&self.get(&format!("bands?{query}")), "MultiPolygon").iter().map(band).collect()
    }

    /// Nothing is repeated, crosses or touches, and vertices are on their levels when asked again in `crs`.
    #[track_caller]
    pub fn assert_valid_contours(&self, lines: &[Contour], interval: f64, crs: &str) {
        let (mut seen, mut segments) = (HashSet::new(), Vec::new());
        for Contour { points, .. } in lines {
            let is_closed = points.first() == points.last();
            assert!(points.len() >= if is_closed { 4 } else { 2 });
            for at in &points[usize::from(is_closed)..] {
                assert!(seen.insert(at.map(f64::to_bits)), "{at:?} is repeated");
            }
            segments.extend(
                points.windows(2).map(|ends| geo::Line::new(Coord::from(ends[0]), Coord::from(ends[1]))),
            );
        }
        segments.sort_by(|a, b| a.start.x.min(a.end.x).total_cmp(&b.start.x.min(b.end.x)));
        for (index, a) in segments.iter().enumerate() {
            let east = a.start.x.max(a.end.x);
            for b in segments[index + 1..].iter().take_while(|b| b.start.x.min(b.end.x) <= east) {
                assert!(a.end == b.start || a.start == b.end || !a.intersects(b), "{a:?} meets {b:?}");
            }
        }
        let (places, levels): (Vec<Point>, Vec<f64>) =
            lines.iter().flat_map(|line| line.points.iter().map(|&at| (at, line.level))).unzip();
        let misses =
            self.values(&places, crs).into_iter().zip(levels).map(|(value, level)| (value - level).abs());
        let astray = misses.filter(|miss| miss.is_nan() || *miss > 0.01 * interval).count();
        assert!(astray <= places.len() / 1000, "{astray} of {} vertices are off their levels", places.len());
    }
}

#[track_caller]
pub fn features(answer: &Answer, geometry: &str) -> Vec<Value> {
    let collection = answer.json();
    assert_eq!(answer.header("content-type"), "application/geo+json");
    assert_eq!(collection["type"], "FeatureCollection");
    assert!(collection.get("properties").is_none());
    let features = collection["features"].as_array().unwrap();
    assert!(
        features
            .iter()
            .all(|feature| feature["type"] == "Feature" && feature["geometry"]["type"] == geometry)
    );
    features.clone()
}

pub fn area(bands: &[Band]) -> f64 {
    bands.iter().map(|band| band.ground.unsigned_area()).sum()
}

/// NaN for null.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    if value.is_null() { f64::NAN } else { value.as_f64().unwrap() }
}

/// Of a list, or of lists within lists.
#[track_caller]
pub fn numbers(list: &Value) -> Vec<f64> {
    let items = list.as_array().unwrap().iter();
    items.flat_map(|item| if item.is_array() { numbers(item) } else { vec![number(item)] }).collect()
}

/// No value is near only to no value.
#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], slack: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= slack || a.is_nan() && b.is_nan(), "number {index} is {a}, and not {b}");
    }
}

/// CSV of `side` × `side` places that fill a box: its edges exactly, and its inside unevenly.
pub fn scatter(
    header: &str,
    [west, south, east, north]: [f64; 4],
    side: usize,
    z: impl Fn(f64, f64) -> f64,
) -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(7), format!("{header}\n"));
    for node in 0..side * side {
        let [s, t] = [node % side, node / side].map(|index| {
            let jitter = if index % (side - 1) == 0 { 0.0 } else { 0.6 * (random.f64() - 0.5) };
            (index as f64 + jitter) / (side - 1) as f64
        });
        let (x, y) = (west + s * (east - west), south + t * (north - south));
        writeln!(text, "{x},{y},{}", z(x, y)).unwrap();
    }
    text
}

/// An ESRI ASCII grid of square cells, from its south-west corner. NaN is a hole.
pub fn raster(
    [width, height]: [usize; 2],
    [west, south]: Point,
    cell: f64,
    mut z: impl FnMut(f64, f64) -> f64,
) -> String {
    let mut text = format!("ncols {width}\nnrows {height}\nxllcorner {west}\nyllcorner {south}\n");
    writeln!(text, "cellsize {cell}\nNODATA_value -9999").unwrap();
    for row in (0..height).rev() {
        for column in 0..width {
            let value = z(west + (column as f64 + 0.5) * cell, south + (row as f64 + 0.5) * cell);
            write!(text, "{} ", if value.is_nan() { -9999.0 } else { value }).unwrap();
        }
        text.push('\n');
    }
    text
}

/// The thin plate through every point, which needs no search for its parameters.
pub fn thin_plate() -> Value {
    json!({ "method": { "type": "spline" } })
}

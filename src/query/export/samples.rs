//! Values at a point, at a list of points and along a line, as JSON, CSV or GeoJSON.

use serde::{Serialize, Serializer};
use serde_json::json;
use utoipa::ToSchema;

use super::table::SampleTable;
use crate::error::{Error, Result, Warning};
use crate::io::write::{self, GEOJSON, JSON, Out, TableFormat};
use crate::query::line::Profile;
use crate::query::{Coordinates, Extra, ReadingColumn, ReadingEntry, Readings, SampleFormat};

/// Room for the JSON of a place and its value.
const POINT_BYTES: usize = 128;

impl SampleFormat {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Json => JSON,
            Self::Csv => TableFormat::Csv.content_type(),
            Self::Geojson => GEOJSON,
        }
    }
}

impl Readings<'_> {
    /// The JSON of the one place that was read.
    pub fn point_json(&self, at: &[f64]) -> Result<Vec<u8>> {
        let [gradient, hessian, slope, aspect, sigma] = extras(self).map(|extra| Some(extra?.entry(0)));
        let (value, fields) = (self.values().entry(0), OrderedMap::fields(self, |column| column.entry(0)));
        let mut text = Vec::with_capacity(POINT_BYTES);
        serde_json::to_writer(
            &mut text,
            &PointJson {
                at,
                value,
                gradient,
                hessian,
                slope,
                aspect,
                sigma,
                fields,
                warnings: self.warnings(),
            },
        )
        .map_err(|cause| Error::internal(format!("cannot write JSON: {cause}")))?;
        Ok(text)
    }

    /// `places` are those that were read, in the coordinates `given`. GeoJSON has them in WGS 84.
    pub fn write(
        &self,
        given: &Coordinates,
        mut places: Vec<f64>,
        format: SampleFormat,
        out: Out,
    ) -> Result<()> {
        match format {
            SampleFormat::Json => write::json(out, &PointsJson::of(self)),
            SampleFormat::Csv => {
                SampleTable { axes: given.names(), distances: None, places: &places, readings: self }.csv(out)
            }
            SampleFormat::Geojson => {
                let drawn = Coordinates::of_geojson(given.model, None)?;
                for place in places.chunks_mut(given.dimensions()) {
                    given.to_model(place);
                    drawn.to_user(place);
                }
                let table =
                    SampleTable { axes: drawn.names(), distances: None, places: &places, readings: self };
                table.geojson(json!({}), drawn.crs(), out)
            }
        }
    }
}

impl Profile<'_> {
    pub fn write(&self, format: SampleFormat, out: Out) -> Result<()> {
        let to = if format == SampleFormat::Geojson { &self.geojson } else { &self.plain };
        let (places, distance, length) = (&self.places_in(to), &self.distances, self.length());
        let table =
            SampleTable { axes: to.names(), distances: Some(distance), places, readings: &self.readings };
        match format {
            SampleFormat::Csv => table.csv(out),
            SampleFormat::Geojson => table.geojson(json!({ "length": length }), to.crs(), out),
            SampleFormat::Json => {
                let points = ReadingColumn::of_places(places, to.dimensions());
                write::json(
                    out,
                    &ProfileJson { length, distance, points, readings: PointsJson::of(&self.readings) },
                )
            }
        }
    }
}

/// Samples that are evenly spaced along a path, and include both its ends.
#[derive(Serialize, ToSchema)]
#[schema(as = Line)]
pub(crate) struct ProfileJson<'a> {
    /// In metres for a model in longitude and latitude, else in the units of its coordinates.
    length: f64,
    #[schema(value_type = Vec<f64>)]
    distance: &'a [f64],
    #[schema(value_type = Vec<Option<Vec<f64>>>)]
    points: ReadingColumn<'a>,
    #[serde(flatten)]
    readings: PointsJson<'a>,
}

/// What the model says of one place. Each member is null where it has no value.
#[derive(Serialize, ToSchema)]
#[schema(as = Point)]
pub(crate) struct PointJson<'a> {
    #[schema(value_type = Vec<f64>)]
    at: &'a [f64],
    #[schema(value_type = Option<f64>, required)]
    value: ReadingEntry<'a>,
    /// By axis; per metre east and north for longitude and latitude.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<f64>>)]
    gradient: Option<ReadingEntry<'a>>,
    /// A list of rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Vec<f64>>>)]
    hessian: Option<ReadingEntry<'a>>,
    /// Degrees from the horizontal.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    slope: Option<ReadingEntry<'a>>,
    /// The downhill direction, in degrees clockwise from north; null on level ground.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    aspect: Option<ReadingEntry<'a>>,
    /// The standard error of a new measurement there.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    sigma: Option<ReadingEntry<'a>>,
    /// The value of each field, where the model has several.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<std::collections::BTreeMap<String, Option<f64>>>, nullable = false)]
    fields: Option<OrderedMap<'a, ReadingEntry<'a>>>,
    /// Only if there are any.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(value_type = Option<Vec<Warning>>, nullable = false, required = false)]
    warnings: &'a [Warning],
}

/// The members of a point, each as a list in the order of the places.
#[derive(Serialize, ToSchema)]
#[schema(as = Points)]
pub(crate) struct PointsJson<'a> {
    #[schema(value_type = Vec<Option<f64>>)]
    values: ReadingColumn<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<Vec<f64>>>>, nullable = false)]
    gradient: Option<ReadingColumn<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<Vec<Vec<f64>>>>>, nullable = false)]
    hessian: Option<ReadingColumn<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, nullable = false)]
    slope: Option<ReadingColumn<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, nullable = false)]
    aspect: Option<ReadingColumn<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, nullable = false)]
    sigma: Option<ReadingColumn<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<std::collections::BTreeMap<String, Vec<Option<f64>>>>, nullable = false)]
    fields: Option<OrderedMap<'a, ReadingColumn<'a>>>,
    /// Only if there are any.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    #[schema(value_type = Option<Vec<Warning>>, nullable = false, required = false)]
    warnings: &'a [Warning],
}

impl<'a> PointsJson<'a> {
    fn of(readings: &'a Readings) -> Self {
        let [gradient, hessian, slope, aspect, sigma] = extras(readings);
        let fields = OrderedMap::fields(readings, |column| column);
        Self {
            values: readings.values(),
            gradient,
            hessian,
            slope,
            aspect,
            sigma,
            fields,
            warnings: readings.warnings(),
        }
    }
}

fn extras<'a>(readings: &'a Readings) -> [Option<ReadingColumn<'a>>; 5] {
    [Extra::Gradient, Extra::Hessian, Extra::Slope, Extra::Aspect, Extra::Sigma]
        .map(|extra| readings.extra(extra))
}

/// A JSON object whose members keep their order.
struct OrderedMap<'a, T>(Vec<(&'a str, T)>);

impl<'a, T> OrderedMap<'a, T> {
    fn fields(readings: &'a Readings, pick: fn(ReadingColumn<'a>) -> T) -> Option<Self> {
        let fields = readings.fields();
        (fields.len() > 1).then(|| Self(fields.map(|(name, column)| (name, pick(column))).collect()))
    }
}

impl<T: Serialize> Serialize for OrderedMap<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, member)| (name, member)))
    }
}

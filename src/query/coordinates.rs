//! The CRS of a query's coordinates, and the conversion between it and the model's own.

use crate::error::{Error, Result};
use crate::geo::crs::{Crs, Transform, wrap_longitude};
use crate::geo::rect::Rect;
use crate::geo::warp::convert_box;
use crate::model::Model;

pub(crate) struct Coordinates<'m> {
    pub model: &'m Model,
    /// `None` if the query uses the model's own CRS. Most do, so the conversion is boxed.
    foreign: Option<Box<Foreign>>,
}

struct Foreign {
    crs: Crs,
    to_model: Transform,
    from_model: Transform,
}

impl<'m> Coordinates<'m> {
    pub fn own(model: &'m Model) -> Self {
        Self { model, foreign: None }
    }

    pub fn new(model: &'m Model, crs: Option<&Crs>) -> Result<Self> {
        let foreign = match (crs, Self::own(model).crs_of_model()) {
            (Some(crs), Some(own)) if crs != own => Some(Box::new(Foreign {
                crs: crs.clone(),
                to_model: Transform::new(crs, own)?,
                from_model: Transform::new(own, crs)?,
            })),
            (Some(crs), None) => {
                return Err(Error::invalid(format!(
                    "the model has no CRS, so it cannot be converted to {}: read its data with `crs=` and fit it again",
                    crs.name()
                )));
            }
            _ => None,
        };
        Ok(Self { model, foreign })
    }

    /// The coordinates that `crs=` names.
    pub fn named(model: &'m Model, crs: Option<&str>) -> Result<Self> {
        Self::new(model, crs.map(Crs::parse).transpose()?.as_ref())
    }

    /// The coordinates that `geojson_crs=` names.
    pub fn of_geojson(model: &'m Model, crs: Option<&str>) -> Result<Self> {
        match crs {
            Some(name) if name.eq_ignore_ascii_case("native") => Ok(Self::own(model)),
            None if Self::own(model).crs().is_some() => Self::new(model, Some(&Crs::wgs84())),
            _ => Self::named(model, crs),
        }
    }

    pub fn dimensions(&self) -> usize {
        self.model.description().dimensions
    }

    fn crs_of_model(&self) -> Option<&'m Crs> {
        self.model.description().crs.as_ref().filter(|_| self.dimensions() > 1)
    }

    pub fn crs(&self) -> Option<&Crs> {
        self.foreign.as_ref().map(|foreign| &foreign.crs).or(self.crs_of_model())
    }

    pub fn is_geographic(&self) -> bool {
        self.crs().is_some_and(Crs::is_geographic)
    }

    /// The conversion to the model's CRS, or `None` if there is nothing to convert.
    pub fn towards_model(&self) -> Option<&Transform> {
        self.foreign.as_ref().map(|foreign| &foreign.to_model)
    }

    pub fn names(&self) -> Vec<&'m str> {
        let mut names: Vec<_> = self.model.description().coords.iter().map(String::as_str).collect();
        if self.foreign.is_some() {
            names[..2].copy_from_slice(&if self.is_geographic() {
                ["longitude", "latitude"]
            } else {
                ["x", "y"]
            });
        }
        names
    }

    /// Refuses a place that has the wrong number of coordinates.
    pub fn check_length(&self, length: usize, what: impl std::fmt::Display) -> Result<()> {
        if length == self.dimensions() {
            return Ok(());
        }
        let (dimensions, names) = (self.dimensions(), self.names().join(", "));
        Err(Error::invalid(format!(
            "{what} has {length} coordinates, and the model needs {dimensions}: {names}"
        )))
    }

    /// Refuses a longitude or latitude that is out of range. Each place takes `stride` numbers.
    pub fn check_degrees(&self, places: &[f64], stride: usize) -> Result<()> {
        if !self.is_geographic() {
            return Ok(());
        }
        let mut places = places.chunks_exact(stride).map(|place| (place[0], place[1]));
        let Some((x, y)) = places.find(|(x, y)| x.abs() > 360.0 || y.abs() > 90.0) else { return Ok(()) };
        Err(Error::invalid(if x.abs() <= 90.0 && y.abs() <= 360.0 {
            format!(
                "the latitude {y:?} is past 90: longitude comes first, so swap {x:?},{y:?} to {y:?},{x:?}"
            )
        } else {
            format!(
                "{x:?},{y:?} is not a longitude and a latitude: name the system that it is in with `crs=`, \
                 or for GeoJSON with `geojson_crs=`"
            )
        }))
    }

    /// Converts a place to the model's CRS. One outside the domain of that CRS becomes NaN.
    pub fn to_model(&self, place: &mut [f64]) {
        if let Some(foreign) = &self.foreign {
            convert(&foreign.to_model, place);
        }
    }

    /// Converts a place from the model's CRS, and wraps its longitude to ±180°.
    pub fn to_user(&self, place: &mut [f64]) {
        if let Some(foreign) = &self.foreign {
            convert(&foreign.from_model, place);
        }
        self.wrap(place);
    }

    pub fn wrap(&self, place: &mut [f64]) {
        if self.is_geographic() {
            place[0] = wrap_longitude(place[0]);
        }
    }

    /// Whether the model is a raster, and the place is within its frame.
    pub fn is_on_raster(&self, mut place: [f64; 2]) -> bool {
        self.to_model(&mut place);
        let is_geographic = self.crs_of_model().is_some_and(Crs::is_geographic);
        let frame = horizontal_box(&self.model.description().data_extent, self.crs_of_model());
        let mut turns = [0.0, 360.0].into_iter().take(if is_geographic { 2 } else { 1 });
        self.model.raster().is_some() && turns.any(|turn| frame.contains([place[0] + turn, place[1]]))
    }

    /// The [`horizontal_box`] of one of the model's extents, in these coordinates.
    pub fn box_of(&self, extent: &[f64]) -> Result<Rect> {
        let bbox = horizontal_box(extent, self.crs_of_model());
        let (Some(own), Some(crs)) = (self.crs_of_model(), self.crs()) else { return Ok(bbox) };
        let outside = || Error::invalid(format!("the model lies outside the domain of {}", crs.name()));
        convert_box(own, crs, bbox)?.ok_or_else(outside)
    }

    /// Reads `bbox=`. In degrees, the result's west is in −180..180 and its east is beyond that.
    pub fn read_box(&self, bbox: [f64; 4]) -> Result<Rect> {
        self.check_degrees(&bbox, 2)?;
        let [mut west, south, mut east, north] = bbox;
        if self.is_geographic() && west != east {
            let turned = if wrap_longitude(west) == 180.0 { -180.0 } else { wrap_longitude(west) };
            east += turned - west + if east < west { 360.0 } else { 0.0 };
            (west, east) = (turned, east.min(turned + 360.0));
        }
        if !(west < east && south < north && (east - west).is_finite() && (north - south).is_finite()) {
            return Err(Error::invalid(
                "`bbox` must be west,south,east,north, with some width and some height",
            ));
        }
        Ok(Rect { west, south, east, north })
    }
}

/// The first two axes of a box that lists all minima and then all maxima. Across 180°, its east passes 180.
pub(crate) fn horizontal_box(extent: &[f64], crs: Option<&Crs>) -> Rect {
    let (minima, maxima) = extent.split_at(extent.len() / 2);
    let wraps = crs.is_some_and(Crs::is_geographic) && maxima[0] < minima[0];
    Rect::new(minima[0], minima[1], maxima[0] + if wraps { 360.0 } else { 0.0 }, maxima[1])
}

fn convert(transform: &Transform, place: &mut [f64]) {
    let image = transform.apply([place[0], place[1]]).unwrap_or([f64::NAN; 2]);
    place[..2].copy_from_slice(&image);
}

//! The questions that the library puts to a model.

use std::io::Write;

use super::answers::{Band, Bands, Contour, Contours, Grid, LineSample, PointValue};
use super::{Model, check_finite};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::progress::Progress;
use crate::query::{
    ContourOptions, GridOptions, GridOutput, LineOptions, Mesh, MeshOptions, PathInput, PointOptions,
    QueryContext, RegionInput, ResidualOptions, Volume, VolumeOptions,
};
use crate::storage::description::Residual;

/// The model of the examples: z = x / 10 over a square of 100.
macro_rules! ramp {
    () => {
        r#"```
# let survey = "x,y,z\n0,0,0\n100,0,10\n0,100,0\n100,100,10\n50,50,5\n20,70,2\n";
# let model = isoquilt::Model::fit(&isoquilt::Dataset::read(survey.as_bytes())?, "{}")?;"#
    };
}

/// A question to a model, begun by [`Model::query`]. It runs on all cores.
///
/// In the examples, `model` is the plane z = x / 10 over a square from 0 to 100. Every method fails if an
/// option is out of range, if the work is past one of the [`Limits`], or if it is cancelled.
#[derive(Clone, Debug)]
pub struct Query<'a> {
    model: &'a Model,
    minus: Option<(&'a Model, Option<&'a str>)>,
    limits: Limits,
    progress: Progress,
}

impl<'a> Query<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        Self { model, minus: None, limits: Limits::default(), progress: Progress::default() }
    }

    /// Makes the answer that of this model less another, which may be in any CRS and any unit of height.
    /// The other's `field` is by default the one of the same name, or else its first.
    ///
    #[doc = ramp!()]
    /// # use isoquilt::{Dataset, Model};
    /// let floor = Model::fit(&Dataset::read("x,y,z\n0,0,1\n50,0,1\n0,50,1\n".as_bytes())?, "{}")?;
    /// let found = model.query().minus(&floor, None).points(&[[30.0, 5.0], [90.0, 90.0]], &Default::default())?;
    /// assert!((found[0].value.unwrap() - 2.0).abs() < 1e-9 && found[1].value.is_none());
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    #[must_use]
    pub fn minus(self, other: &'a Model, field: Option<&'a str>) -> Self {
        Self { minus: Some((other, field)), ..self }
    }

    /// Lets another thread follow the work, or cancel it.
    #[must_use]
    pub fn progress(self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self }
    }

    /// Replaces the default limits, which are those of the service.
    #[must_use]
    pub fn limits(self, limits: &Limits) -> Self {
        Self { limits: limits.clone(), ..self }
    }

    /// The values at some places, with any derivatives and standard errors.
    ///
    #[doc = ramp!()]
    /// use isoquilt::{Extra, PointOptions};
    ///
    /// let mut options = PointOptions::default();
    /// options.with = Some(vec![Extra::Gradient, Extra::Sigma]);
    /// let found = model.query().points(&[[30.0, 40.0], [500.0, 40.0]], &options)?;
    /// assert!((found[0].gradient.as_ref().unwrap()[0] - 0.1).abs() < 1e-9);
    /// assert_eq!(found[1].value, None);
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn points(
        &self,
        places: &[impl AsRef<[f64]>],
        options: &PointOptions,
    ) -> Result<Vec<PointValue>, Error> {
        Ok(PointValue::all_of(&self.context(options)?.points(&self.joined(places)?, options)?))
    }

    /// A profile along a path of two or more vertices.
    ///
    #[doc = ramp!()]
    /// let mut options = isoquilt::LineOptions::default();
    /// options.step = Some(10.0);
    /// let samples = model.query().line(&[[0.0, 50.0], [100.0, 50.0]], &options)?;
    /// assert_eq!((samples.len(), samples[3].distance), (11, 30.0));
    /// assert!((samples[3].point.value.unwrap() - 3.0).abs() < 1e-9);
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn line(&self, path: &[impl AsRef<[f64]>], options: &LineOptions) -> Result<Vec<LineSample>, Error> {
        let profile = self.context(options)?.line(PathInput::Vertices(self.joined(path)?), options)?;
        let places = profile.places_in(&profile.plain);
        let samples = profile.distances.iter().zip(places.chunks(profile.plain.dimensions()));
        let samples = samples.zip(PointValue::all_of(&profile.readings));
        Ok(samples.map(|((&distance, at), point)| LineSample { distance, at: at.to_vec(), point }).collect())
    }

    /// A grid of values, or of another [`Quantity`](crate::Quantity).
    ///
    #[doc = ramp!()]
    /// let mut options = isoquilt::GridOptions::default();
    /// options.cell = Some(vec![20.0]);
    /// let grid = model.query().grid(&options)?;
    /// assert_eq!((grid.width, grid.height), (5, 5));
    /// assert!((grid.values[1] - 3.0).abs() < 1e-9);
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn grid(&self, options: &GridOptions) -> Result<Grid, Error> {
        /// Rows between two reports of progress.
        const ROWS: usize = 256;
        let grid = self.context(options)?.grid(options)?;
        let (width, height) = (grid.window.width, grid.window.height);
        let mut values = Vec::with_capacity(width * height);
        for first in (0..height).step_by(ROWS) {
            values.extend(grid.rows(first..height.min(first + ROWS))?);
        }
        Ok(Grid {
            bbox: grid.window.bbox.to_array(),
            width,
            height,
            values,
            warnings: grid.view.warnings().to_vec(),
        })
    }

    /// Writes a grid as a file, without holding all of it.
    ///
    #[doc = ramp!()]
    /// use isoquilt::{GridFormat, GridOptions, GridOutput};
    ///
    /// let (mut output, mut file) = (GridOutput::default(), Vec::new());
    /// output.format = Some(GridFormat::Geotiff);
    /// model.query().write_grid(&GridOptions::default(), &output, &mut file)?;
    /// assert!(file.starts_with(b"II"));
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn write_grid(
        &self,
        options: &GridOptions,
        output: &GridOutput,
        mut file: impl Write,
    ) -> Result<(), Error> {
        let failed = |cause| {
            Error::new(ErrorKind::Unavailable, format!("the grid cannot be written: {cause}"))
                .caused_by(cause)
        };
        let grid = self.context(&(options, output))?.grid(options)?;
        grid.write(output, &mut |piece| file.write_all(&piece).map_err(failed))?;
        file.flush().map_err(failed)
    }

    /// Contour lines. They are in the coordinates of `crs` unless `geojson_crs` names others.
    ///
    #[doc = ramp!()]
    /// let mut options = isoquilt::ContourOptions::default();
    /// options.levels = Some(vec![2.5]);
    /// let contours = model.query().contours(&options)?;
    /// assert_eq!(contours.lines.len(), 1);
    /// assert!(contours.lines[0].points.iter().all(|[x, _]| (x - 25.0).abs() < 1e-3));
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn contours(&self, options: &ContourOptions) -> Result<Contours, Error> {
        let isolines = self.context(options)?.isolines(&in_own_coordinates(options))?;
        let (levels, mut lines) = (isolines.levels(), Vec::new());
        isolines.lines(std::convert::identity, |batch| {
            lines.extend(batch.into_iter().map(|line| Contour {
                level: levels.values()[line.level],
                major: levels.is_major(line.level),
                points: line.points,
            }));
            Ok(())
        })?;
        Ok(Contours { lines, interval: levels.interval(), warnings: isolines.warnings })
    }

    /// The ground between levels, as polygons in the same coordinates as [`Self::contours`].
    ///
    #[doc = ramp!()]
    /// let mut options = isoquilt::ContourOptions::default();
    /// options.levels = Some(vec![2.0, 4.0, 8.0]);
    /// let found = model.query().bands(&options)?.bands;
    /// assert_eq!((found.len(), found[1].lower, found[1].polygons.len()), (2, 4.0, 1));
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn bands(&self, options: &ContourOptions) -> Result<Bands, Error> {
        let isolines = self.context(options)?.isolines(&in_own_coordinates(options))?;
        let (levels, mut bands) = (isolines.levels().values(), Vec::new());
        let band = |lower: usize, polygons| Band { lower: levels[lower], upper: levels[lower + 1], polygons };
        isolines.bands(band, |band| {
            bands.push(band);
            Ok(())
        })?;
        Ok(Bands { bands, warnings: isolines.warnings })
    }

    /// Cut and fill from the level `base`, or from `base_model`.
    ///
    #[doc = ramp!()]
    /// let mut options = isoquilt::VolumeOptions::default();
    /// options.base = Some(0.0);
    /// let volume = model.query().volume(None, &options)?;
    /// assert!((volume.above - 50_000.0).abs() < 0.1);
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn volume(&self, base_model: Option<&Model>, options: &VolumeOptions) -> Result<Volume, Error> {
        self.context(options)?.volume(base_model.map(|base| &base.0), None, options)
    }

    /// Cut and fill within polygons, each of which is its shell and then its holes. They are in the
    /// coordinates of `crs` unless `geojson_crs` names others.
    ///
    #[doc = ramp!()]
    /// let mut options = isoquilt::VolumeOptions::default();
    /// options.base = Some(0.0);
    /// let triangle = vec![vec![[0.0, 0.0], [30.0, 0.0], [0.0, 30.0]]];
    /// let volume = model.query().volume_within(&[triangle], None, &options)?;
    /// assert!((volume.net - 450.0).abs() < 0.01);
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn volume_within(
        &self,
        polygons: &[Vec<Vec<[f64; 2]>>],
        base_model: Option<&Model>,
        options: &VolumeOptions,
    ) -> Result<Volume, Error> {
        let is_valid =
            |ring: &Vec<[f64; 2]>| ring.len() > 2 && ring.as_flattened().iter().all(|x| x.is_finite());
        if !polygons.iter().flatten().all(is_valid) {
            return Err(Error::invalid("a ring of a polygon needs three or more vertices, all finite"));
        }
        let options =
            VolumeOptions { geojson_crs: drawn_in(&options.geojson_crs, &options.crs), ..options.clone() };
        self.context(&options)?.volume(
            base_model.map(|base| &base.0),
            Some(RegionInput::Polygons(polygons.to_vec())),
            &options,
        )
    }

    /// Plane faces that follow the model, or the own faces of a `triangles` model.
    ///
    #[doc = ramp!()]
    /// let mesh = model.query().mesh(&Default::default())?;
    /// assert_eq!((mesh.vertices().len(), mesh.faces().len()), (4, 2));
    /// let mut file = Vec::new();
    /// mesh.write(isoquilt::MeshFormat::Landxml, &mut file)?;
    /// assert_eq!(isoquilt::Dataset::read(&file[..])?.faces(), 2);
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn mesh(&self, options: &MeshOptions) -> Result<Mesh, Error> {
        self.context(options)?.mesh(options)
    }

    /// The largest leave-one-out residuals, in falling order. A blunder comes first.
    ///
    /// ```
    /// let mut survey = String::from("x,y,z\n");
    /// for (x, y) in (0..100).map(|k| (k % 10, k / 10)) {
    ///     survey += &format!("{x},{y},{}\n", if (x, y) == (4, 6) { 99 } else { x });
    /// }
    /// let model = isoquilt::Model::fit(&isoquilt::Dataset::read(survey.as_bytes())?, "{}")?;
    /// let largest = &model.query().residuals(&Default::default())?[0];
    /// assert_eq!((&largest.at[..], largest.observed), (&[4.0, 6.0][..], 99.0));
    /// # Ok::<(), isoquilt::Error>(())
    /// ```
    pub fn residuals(&self, options: &ResidualOptions) -> Result<Vec<Residual>, Error> {
        self.context(options)?.residuals(options)
    }

    fn context(&self, options: &impl std::fmt::Debug) -> Result<QueryContext<'_>> {
        check_finite(options)?;
        let (other, field) = self.minus.map_or((None, None), |(other, field)| (Some(&other.0), field));
        Ok(QueryContext::new(&self.model.0, &self.limits, &self.progress).minus(other, field))
    }

    fn joined(&self, places: &[impl AsRef<[f64]>]) -> Result<Vec<f64>> {
        places.iter().try_for_each(|place| self.model.check_place(place.as_ref()))?;
        Ok(places.iter().flat_map(AsRef::as_ref).copied().collect())
    }
}

/// The library's lines are not GeoJSON, and so need not be in WGS 84.
fn drawn_in(geojson_crs: &Option<String>, crs: &Option<String>) -> Option<String> {
    geojson_crs.clone().or_else(|| crs.clone()).or_else(|| Some("native".into()))
}

fn in_own_coordinates(options: &ContourOptions) -> ContourOptions {
    ContourOptions { geojson_crs: drawn_in(&options.geojson_crs, &options.crs), ..options.clone() }
}

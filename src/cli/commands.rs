//! The commands that work on files. Each reads its options, opens its model, and makes the call that its
//! route makes.

use clap::{Arg, ArgAction, ValueHint};

use super::input::{parse_json, read_bytes, read_json};
use super::invocation::Invocation;
use super::options::{OptionFlag, parameters_of};
use super::summary;
use crate::error::{Error, Result};
use crate::io::read::read_places;
use crate::io::write::{GridFormat, OutWriter};
use crate::limits::Limits;
use crate::query::export::{ResidualFormat, write_residuals};
use crate::query::*;

pub(super) struct FileCommand {
    pub name: &'static str,
    pub about: &'static str,
    pub examples: &'static str,
    /// The parameters of its route.
    pub options: fn() -> Vec<OptionFlag>,
    /// The flags for what its route takes as a body, or does not need.
    pub own_flags: fn() -> Vec<Arg>,
    pub run: fn(&Invocation) -> Result<()>,
}

pub(super) const COMMANDS: &[FileCommand] = &[
    FileCommand {
        name: "fit",
        about: "Fit a model to data, and save it",
        examples: "  isoquilt fit survey.csv -o survey.isoquilt
  isoquilt fit north.laz south.laz --mask site.geojson -o site.isoquilt
  isoquilt fit wells.csv --values lead --method '{\"type\": \"spline\", \"smoothing\": \"auto\"}' -o lead.isoquilt",
        options: Vec::new,
        own_flags: Vec::new,
        run: fit,
    },
    FileCommand {
        name: "info",
        about: "Describe a model: its extent, its method and its errors",
        examples: "  isoquilt info survey.isoquilt\n  isoquilt info survey.csv --json",
        options: Vec::new,
        own_flags: || vec![json_flag()],
        run: info,
    },
    FileCommand {
        name: "grid",
        about: "Write a grid of values, slopes or shading",
        examples: "  isoquilt grid survey.csv --cell 0.5 -o survey.tif
  isoquilt grid survey.isoquilt --shade 0.6 --z-factor auto -o survey.png
  isoquilt grid after.csv --minus before.csv -o change.tif
  isoquilt grid soundings.csv --query-crs EPSG:32612 --cell 500 --of slope -o slope.asc",
        options: || [parameters_of::<GridOptions>(), parameters_of::<MinusModel>(), parameters_of::<GridOutput>()].concat(),
        own_flags: Vec::new,
        run: grid,
    },
    FileCommand {
        name: "contours",
        about: "Write contour lines",
        examples: "  isoquilt contours survey.isoquilt --interval 1 -o contours.geojson
  isoquilt contours dem.tif --levels 0,100,500 --geojson-crs native -o contours.geojson",
        options: || [parameters_of::<ContourOptions>(), parameters_of::<MinusModel>()].concat(),
        own_flags: Vec::new,
        run: |run| isolines(run, |isolines, out| isolines.write_lines(out)),
    },
    FileCommand {
        name: "bands",
        about: "Write the ground between levels as polygons",
        examples: "  isoquilt bands lake.csv --levels -20,-10,-5,0 -o depths.geojson",
        options: || [parameters_of::<ContourOptions>(), parameters_of::<MinusModel>()].concat(),
        own_flags: Vec::new,
        run: |run| isolines(run, |isolines, out| isolines.write_bands(out)),
    },
    FileCommand {
        name: "points",
        about: "Write the values at some places",
        examples: "  isoquilt points survey.isoquilt --at wells.csv -o heights.csv
  isoquilt points survey.isoquilt --at 512.5,80 --with slope,sigma",
        options: || [parameters_of::<PointOptions>(), parameters_of::<MinusModel>(), parameters_of::<SampleOutput>()].concat(),
        own_flags: || vec![places_flag("at", "A CSV file of places, or the places themselves: x,y|x,y…")],
        run: points,
    },
    FileCommand {
        name: "line",
        about: "Write a profile along a path",
        examples: "  isoquilt line survey.isoquilt --path '0,0|120,80' --step 1 -o profile.csv
  isoquilt line dem.tif --path route.geojson --samples 500 -o profile.geojson",
        options: || [parameters_of::<LineOptions>(), parameters_of::<MinusModel>(), parameters_of::<SampleOutput>()].concat(),
        own_flags: || vec![places_flag("path", "A GeoJSON or CSV file of the path, or its vertices: x,y|x,y…")],
        run: line,
    },
    FileCommand {
        name: "volume",
        about: "Measure cut and fill",
        examples: "  isoquilt volume survey.isoquilt --base 100 --json
  isoquilt volume after.csv --base-model before.csv --region pit.geojson",
        options: || [parameters_of::<VolumeOptions>(), parameters_of::<BaseModel>()].concat(),
        own_flags: || {
            let region = Arg::new("region").long("region").value_name("FILE").value_hint(ValueHint::FilePath);
            vec![region.help("GeoJSON polygons to measure within"), json_flag()]
        },
        run: volume,
    },
    FileCommand {
        name: "mesh",
        about: "Write a triangulated surface as LandXML or OBJ",
        examples: "  isoquilt mesh survey.csv --breaklines 'site.dxf#toe,crest' --method triangles -o ground.xml
  isoquilt mesh lake.csv --shoreline lake.geojson,0 --query-tolerance 0.05 -o bed.obj",
        options: || [parameters_of::<MeshOptions>(), parameters_of::<MeshOutput>()].concat(),
        own_flags: Vec::new,
        run: mesh,
    },
    FileCommand {
        name: "residuals",
        about: "List the observations that the others predict worst",
        examples: "  isoquilt residuals survey.csv --limit 20\n  isoquilt residuals survey.isoquilt -o suspects.csv",
        options: parameters_of::<ResidualOptions>,
        own_flags: || vec![json_flag()],
        run: residuals,
    },
];

fn json_flag() -> Arg {
    Arg::new("json").long("json").action(ArgAction::SetTrue).help("Write JSON, as the service does")
}

fn places_flag(name: &'static str, help: &'static str) -> Arg {
    let flag = Arg::new(name).long(name).value_name("FILE|PLACES").value_hint(ValueHint::FilePath);
    flag.required(true).allow_hyphen_values(true).help(help)
}

/// Whether JSON is asked for, by `--json` or by the extension. `other` is the command's other format.
fn wants_json(run: &Invocation, other: &str) -> Result<bool> {
    Ok(run.matches.get_flag("json") || run.output.format(&[other.into(), "json".into()])? == Some("json"))
}

fn fit(run: &Invocation) -> Result<()> {
    run.refuse_terminal()?;
    let model = run.model()?;
    run.output.write(|out| model.export(OutWriter(out)))
}

fn info(run: &Invocation) -> Result<()> {
    let (is_json, model) = (wants_json(run, "txt")?, run.model()?);
    let description = model.description();
    run.output.write_text(if is_json { summary::json(description) } else { summary::model(description) })
}

fn grid(run: &Invocation) -> Result<()> {
    let (options, output, minus): (GridOptions, GridOutput, _) = run.options()?;
    let format = output.checked_format()?;
    if !format.content_type().starts_with("text/") && format != GridFormat::Json {
        run.refuse_terminal()?;
    }
    run.ask_difference(&minus, |context| {
        let grid = context.grid(&options)?;
        run.warn(grid.view.warnings());
        let crs = grid.view.coordinates.crs().cloned().filter(|_| format == GridFormat::Asc);
        run.output.write(|out| grid.write(&output, out))?;
        // An ASCII grid has no place for its CRS.
        crs.zip(run.output.beside("prj")).map_or(Ok(()), |(crs, prj)| prj.write_text(crs.wkt()))
    })
}

fn isolines(run: &Invocation, write: fn(&Isolines, crate::io::write::Out) -> Result<()>) -> Result<()> {
    let (options, minus): (ContourOptions, _) = run.options()?;
    run.output.format(&["geojson".into()])?;
    let warnings = run.ask_difference(&minus, |context| {
        let isolines = context.isolines(&options)?;
        run.output.write(|out| write(&isolines, out))?;
        Ok(isolines.warnings)
    })?;
    run.warn(&warnings);
    Ok(())
}

/// The value of `--at` or `--path`.
enum GivenPlaces {
    Listed(Places),
    /// A file's name and its content.
    File(String, Vec<u8>),
}

impl GivenPlaces {
    fn of(run: &Invocation, flag: &str) -> Result<Self> {
        let text = run.text(flag).unwrap_or_default();
        let starts_with_number =
            text.split([',', '|']).next().is_some_and(|first| first.trim().parse::<f64>().is_ok());
        if starts_with_number && !std::path::Path::new(text).exists() {
            return Places::parse(text, &format!("--{flag}")).map(Self::Listed);
        }
        Ok(Self::File(text.to_owned(), read_bytes(text)?))
    }

    fn places(self, coordinates: &Coordinates, flag: &str, limits: &Limits) -> Result<Vec<f64>> {
        match self {
            Self::Listed(places) => places.checked(coordinates, flag),
            Self::File(path, text) => {
                let names: Vec<_> = coordinates.names().into_iter().map(String::from).collect();
                let faulty = |error: Error| {
                    Error::unusable(error.detail().replace("the body is neither JSON nor", "it is not"))
                };
                read_places(&text, &names, limits).map_err(|error| faulty(error).within(&path))
            }
        }
    }
}

fn points(run: &Invocation) -> Result<()> {
    let (options, output, minus): (PointOptions, SampleOutput, _) = run.options()?;
    let (at, format) = (GivenPlaces::of(run, "at")?, output.format.unwrap_or(SampleFormat::Csv));
    run.ask_difference(&minus, |context| {
        let coordinates = context.coordinates(options.crs.as_deref())?;
        let places = at.places(&coordinates, "--at", context.limits)?;
        let readings = context.points(&places, &options)?;
        run.warn(readings.warnings());
        run.output.write(|out| readings.write(&coordinates, places, format, out))
    })
}

fn line(run: &Invocation) -> Result<()> {
    let (options, output, minus): (LineOptions, SampleOutput, _) = run.options()?;
    let (path, format) = (GivenPlaces::of(run, "path")?, output.format.unwrap_or(SampleFormat::Csv));
    run.ask_difference(&minus, |context| {
        let path = match path {
            GivenPlaces::File(name, text) if text.trim_ascii_start().starts_with(b"{") => {
                PathInput::GeoJson(parse_json(&name, &text)?)
            }
            path => PathInput::Vertices(path.places(
                &context.coordinates(options.crs.as_deref())?,
                "--path",
                context.limits,
            )?),
        };
        let profile = context.line(path, &options)?;
        run.warn(profile.readings.warnings());
        run.output.write(|out| profile.write(format, out))
    })
}

fn volume(run: &Invocation) -> Result<()> {
    let ((options, base), is_json): ((VolumeOptions, BaseModel), _) =
        (run.options()?, wants_json(run, "txt")?);
    options.check_base(base.base_model.is_some())?;
    let polygons = run.text("region").map(|path| read_json(path).map(RegionInput::GeoJson)).transpose()?;
    let (model, base) = run.models(base.base_model.as_deref())?;
    let volume = run.ask(&model, |context| context.volume(base.as_ref(), polygons, &options))?;
    run.warn(&volume.warnings);
    run.output.write_text(if is_json { summary::json(&volume) } else { summary::volume(&volume) })
}

fn mesh(run: &Invocation) -> Result<()> {
    let (options, output): (MeshOptions, MeshOutput) = run.options()?;
    let mesh = run.ask(&run.model()?, |context| context.mesh(&options))?;
    run.output.write(|out| mesh.send(output.format.unwrap_or_default(), out))
}

fn residuals(run: &Invocation) -> Result<()> {
    let options: ResidualOptions = run.options()?;
    let format = if wants_json(run, "csv")? { ResidualFormat::Json } else { ResidualFormat::Csv };
    run.ask(&run.model()?, |context| {
        let (residuals, axes) =
            (context.residuals(&options)?, context.coordinates(options.crs.as_deref())?.names());
        run.output.write(|out| write_residuals(&residuals, &axes, format, out))
    })
}

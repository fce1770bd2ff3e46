//! Checks a fit's options against a dataset's description, and finds the columns that they name.

use crate::dataset::DatasetInfo;
use crate::error::{Error, Result, quoted};
use crate::fit::auto::Auto;
use crate::fit::input::Shape;
use crate::fit::method::Method;
use crate::fit::options::{Bounds, FitRequest, Tolerance};
use crate::limits::Limits;

/// A tile's key has eight bits for its field.
const MAX_FIELDS: usize = 256;
/// Squares and cubes of lengths scaled within this stay far from overflow.
const SCALE_RANGE: std::ops::RangeInclusive<f64> = 1e-15..=1e15;
/// A column is taken for the value if its name starts with one of these words, the earlier first.
const VALUE_WORDS: [&str; 11] = [
    "z",
    "elevation",
    "elev",
    "ele",
    "height",
    "depth",
    "value",
    "altitude",
    "alt",
    "bathymetry",
    "topography",
];

/// One field of a request, with its columns found.
#[derive(Clone, Debug)]
pub(crate) struct FieldPlan {
    pub name: String,
    /// Among the dataset's other columns, as is `sigma`.
    pub column: usize,
    pub sigma: Option<usize>,
    pub tolerance: Option<f64>,
    pub bounds: [Option<f64>; 2],
}

impl FitRequest {
    /// Refuses what can be refused without reading the data.
    pub(crate) fn check(&self, info: &DatasetInfo, limits: &Limits) -> Result<()> {
        let dimensions = info.coords.len();
        self.fields(info)?;
        if let Some(scale) = &self.scale
            && (scale.len() != dimensions || !scale.iter().all(|factor| SCALE_RANGE.contains(factor)))
        {
            let (least, most) = SCALE_RANGE.into_inner();
            return Err(Error::invalid(format!(
                "`scale` must be {dimensions} factors from {least:e} to {most:e}"
            )));
        }
        super::layout::check(self, info)?;
        let method = self.method(info, limits);
        self.check_lines(&method, info, limits)?;
        method.check(&shape(info), limits)
    }

    /// With `auto` replaced, where the data's shape decides.
    pub(crate) fn method(&self, info: &DatasetInfo, limits: &Limits) -> Method {
        match &self.method {
            None | Some(Method::Auto(_)) if self.line_members().next().is_some() => Method::Auto(Auto {}),
            None | Some(Method::Auto(_)) => {
                Auto::stand_in(&shape(info), limits).unwrap_or(Method::Auto(Auto {}))
            }
            Some(method) => method.clone(),
        }
    }

    pub(crate) fn fields(&self, info: &DatasetInfo) -> Result<Vec<FieldPlan>> {
        let names = self.values.clone().map_or_else(|| default_value(info).map(|name| vec![name]), Ok)?;
        if names.is_empty() || names.len() > MAX_FIELDS {
            return Err(Error::invalid(format!("`values` must name from 1 to {MAX_FIELDS} columns")));
        }
        if self.sigma.as_ref().is_some_and(|sigma| sigma.len() != names.len()) {
            let count = names.len();
            return Err(Error::invalid(format!(
                "`sigma` must name one column for each of the {count} in `values`"
            )));
        }
        let mut fields: Vec<FieldPlan> = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let column = find_column(info, "values", name)?;
            if fields.iter().any(|field| field.column == column) {
                return Err(Error::invalid(format!("`values` names `{name}` twice")));
            }
            let sigma =
                self.sigma.as_ref().map(|sigma| find_column(info, "sigma", &sigma[index])).transpose()?;
            let name = info.columns[column].clone();
            fields.push(FieldPlan { name, column, sigma, tolerance: None, bounds: [None; 2] });
        }
        match &self.tolerance {
            Some(Tolerance::All(all)) => fields.iter_mut().for_each(|field| field.tolerance = Some(*all)),
            Some(Tolerance::ByField(each)) => {
                for (name, &tolerance) in each {
                    named(&mut fields, "tolerance", name)?.tolerance = Some(tolerance);
                }
            }
            None => {}
        }
        match &self.bounds {
            Some(Bounds::All(all)) => fields.iter_mut().for_each(|field| field.bounds = *all),
            Some(Bounds::ByField(each)) => {
                for (name, &bounds) in each {
                    named(&mut fields, "bounds", name)?.bounds = bounds;
                }
            }
            None => {}
        }
        fields.iter().try_for_each(FieldPlan::check)?;
        Ok(fields)
    }
}

impl FieldPlan {
    fn check(&self) -> Result<()> {
        if let Some(tolerance) = self.tolerance.filter(|&tolerance| tolerance < 0.0) {
            return Err(Error::invalid(format!("`tolerance` must be 0 or more, not {tolerance}")));
        }
        match self.bounds {
            [Some(low), Some(high)] if low > high => {
                Err(Error::invalid(format!("`bounds` must be [low, high], but {low} is above {high}")))
            }
            _ => Ok(()),
        }
    }
}

fn shape(info: &DatasetInfo) -> Shape {
    Shape { dimensions: info.coords.len(), count: info.count, is_raster: info.raster.is_some() }
}

fn named<'a>(fields: &'a mut [FieldPlan], member: &str, name: &str) -> Result<&'a mut FieldPlan> {
    let choices = quoted(fields.iter().map(|field| &field.name));
    let field = fields.iter_mut().find(|field| field.name == name);
    field.ok_or_else(|| Error::invalid(format!("`{member}` names `{name}`, but the fields are {choices}")))
}

fn find_column(info: &DatasetInfo, member: &str, name: &str) -> Result<usize> {
    let exact = info.columns.iter().position(|column| column == name);
    exact.or_else(|| info.columns.iter().position(|column| column.eq_ignore_ascii_case(name))).ok_or_else(
        || {
            let choices = quoted(&info.columns);
            Error::unusable(format!("`{member}` names `{name}`, but the dataset's columns are {choices}"))
        },
    )
}

/// Returns the column that is named like a height, if one clearly is.
pub(super) fn height_column(columns: &[String]) -> Option<usize> {
    let first_word =
        |name: &str| name.split(|c: char| !c.is_alphanumeric()).next().unwrap_or("").to_lowercase();
    let whole = |name: &String| VALUE_WORDS.iter().position(|word| name.eq_ignore_ascii_case(word));
    let exact =
        (0..columns.len()).filter_map(|index| Some((whole(&columns[index])?, &columns[index], index))).min();
    let alike: Vec<_> =
        (0..columns.len()).filter(|&index| VALUE_WORDS.contains(&&*first_word(&columns[index]))).collect();
    exact.map(|(.., index)| index).or(alike.first().copied().filter(|_| alike.len() == 1))
}

fn default_value(info: &DatasetInfo) -> Result<String> {
    match (&info.columns[..], height_column(&info.columns)) {
        ([], _) if info.linework.lines > 0 => Err(Error::unusable(
            "the dataset's lines have no heights to fit: name it as the `breaklines`, `faults` or `shoreline` of another",
        )),
        ([], _) => Err(Error::unusable("the dataset has no numeric column beside its coordinates")),
        ([name], _) => Ok(name.clone()),
        (columns, Some(index)) => Ok(columns[index].clone()),
        (columns, None) => {
            Err(Error::unusable(format!("say which column to fit in `values`: {}", quoted(columns))))
        }
    }
}

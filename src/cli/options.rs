//! Flags made from the API's own description of the option types, and the way back to those types.
//!
//! No option is listed here. One that is added to an upload, a fit or a query becomes a flag by itself.

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgMatches};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use utoipa::{IntoParams, PartialSchema};

use crate::error::{Error, Result};
use crate::fit::options::FitRequest;
use crate::parameters;

/// One upload parameter, fit member or query parameter.
#[derive(Clone)]
pub(super) struct OptionFlag {
    /// Its name in the API.
    pub name: String,
    help: String,
    /// Its JSON schema.
    schema: Value,
}

/// Clap takes names that live for ever, and the command line is built only once.
pub(super) fn for_clap(text: impl Into<String>) -> &'static str {
    text.into().leak()
}

pub(super) fn flag_name(option: &str) -> String {
    option.replace('_', "-")
}

impl OptionFlag {
    fn new(name: &str, help: &Value, schema: &Value) -> Self {
        let help = help.as_str().unwrap_or_default().replace('\n', " ");
        Self { name: name.to_owned(), help, schema: schema.clone() }
    }

    /// The words that it may be, if it is one of a few.
    pub fn choices(&self) -> Vec<String> {
        words_of(&self.schema)
    }

    /// `in_flags` rewrites the help's names of options as flags.
    pub fn arg(&self, heading: &'static str, in_flags: impl Fn(&str) -> String) -> Arg {
        let mut help = in_flags(&self.help);
        if self.name == "format" {
            help += " The extension of --output sets it too.";
        }
        if let Some(default) = self.schema.get("default") {
            help += &format!(" [default: {default}]");
        }
        let items = words_of(&self.schema["items"]);
        if !items.is_empty() {
            help += &format!(" [any of: {}]", items.join(", "));
        }
        match &*self.name {
            "breaklines" | "faults" => {
                help = help.replace("the name of a dataset", "FILE or FILE#LAYER,LAYER")
            }
            "shoreline" => help += " Write it as FILE or FILE,VALUE.",
            _ => {}
        }
        let arg = Arg::new(for_clap(&self.name))
            .long(for_clap(flag_name(&self.name)))
            .help(help)
            .help_heading(heading);
        if self.schema["type"].to_string().contains("boolean") {
            return arg.num_args(0..=1).require_equals(true).default_missing_value("true").value_name("BOOL");
        }
        // A negative coordinate must not be taken for a flag.
        let (arg, choices) =
            (arg.value_name(for_clap(self.name.to_uppercase())).allow_hyphen_values(true), self.choices());
        if choices.is_empty() {
            arg
        } else {
            arg.value_parser(PossibleValuesParser::new(choices.into_iter().map(for_clap)))
        }
    }
}

/// The `enum` of a schema, which may stand beside null in a union.
fn words_of(schema: &Value) -> Vec<String> {
    let unions = schema["oneOf"].as_array().into_iter().flatten();
    if unions.clone().any(|one| one["type"] != "null" && one["enum"].is_null()) {
        return Vec::new();
    }
    let words = unions.chain([schema]).filter_map(|schema| schema["enum"].as_array()).flatten();
    words.filter_map(|word| word.as_str().map(str::to_owned)).collect()
}

/// The parameters that a route reads into `T`.
pub(super) fn parameters_of<T: IntoParams>() -> Vec<OptionFlag> {
    let flag = |parameter: Value| {
        let name = parameter["name"].as_str().unwrap_or_default();
        OptionFlag::new(name, &parameter["description"], &parameter["schema"])
    };
    T::into_params(|| None).iter().map(|parameter| flag(json!(parameter))).collect()
}

/// The members of a fit's body, but for the dataset's name.
pub(super) fn fit_members() -> Vec<OptionFlag> {
    /// The comment of a member whose type has a schema of its own stands on the reference to that.
    fn description(schema: &Value) -> Option<&Value> {
        let inner = || schema["oneOf"].as_array()?.iter().find_map(description);
        schema.get("description").or_else(inner)
    }
    let schema = json!(FitRequest::schema());
    let members =
        schema["properties"].as_object().into_iter().flatten().filter(|(name, _)| *name != "dataset");
    members
        .map(|(name, schema)| OptionFlag::new(name, description(schema).unwrap_or(&Value::Null), schema))
        .collect()
}

/// The flags that were given, by their names in the API.
pub(super) fn given<'a>(flags: &'a [OptionFlag], matches: &'a ArgMatches) -> Vec<(&'a str, &'a str)> {
    flags.iter().filter_map(|flag| Some((&*flag.name, &**matches.get_one::<String>(&flag.name)?))).collect()
}

/// Reads flags exactly as a route reads its query string.
pub(super) fn parse<T: DeserializeOwned>(pairs: &[(&str, &str)]) -> Result<T> {
    parameters::parse(&form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish())
}

/// Reads each flag as the first of its [`spellings`] that the member accepts.
pub(super) fn fit_options(pairs: &[(&str, &str)]) -> Result<FitRequest> {
    let read = |members: &Map<String, Value>| serde_json::from_value::<FitRequest>(members.clone().into());
    let mut members = Map::from_iter([("dataset".to_owned(), json!(""))]);
    for &(name, text) in pairs {
        let mut first_fault = None;
        let is_accepted = spellings(name, text)?.into_iter().any(|value| {
            members.insert(name.to_owned(), value);
            read(&members).map_err(|fault| first_fault.get_or_insert(fault)).is_ok()
        });
        if let Some(fault) = first_fault.filter(|_| !is_accepted) {
            return Err(Error::invalid(format!("the parameter `{name}` is wrong: {fault}")));
        }
    }
    read(&members).map_err(|fault| Error::invalid(fault.to_string()))
}

/// The JSON that a flag's text may stand for, the likeliest first.
fn spellings(name: &str, text: &str) -> Result<Vec<Value>> {
    if text.trim_start().starts_with(['{', '[']) {
        let json = serde_json::from_str(text);
        let faulty = |cause| Error::invalid(format!("the parameter `{name}` is not JSON: {cause}"));
        return Ok(vec![json.map_err(faulty)?]);
    }
    let scalar = |text: &str| match text.trim() {
        "" => Value::Null,
        text => serde_json::from_str(text)
            .or_else(|_| text.parse::<f64>().map(Value::from))
            .unwrap_or(json!(text)),
    };
    let items = || text.split(',').map(str::trim);
    Ok(match name {
        "method" => vec![json!({ "type": text })],
        "mask" if scalar(text).is_number() => vec![json!({ "distance": scalar(text) })],
        "mask" if !matches!(text, "hull" | "none") => vec![json!({ "polygon": text })],
        "breaklines" | "faults" => vec![json!(text)],
        "shoreline" => vec![match text.rsplit_once(',').filter(|(_, value)| scalar(value).is_number()) {
            Some((file, value)) => json!({ "polygon": file, "value": scalar(value) }),
            None => json!({ "polygon": text }),
        }],
        _ if text.contains(',') => vec![items().map(scalar).collect(), items().collect(), json!(text)],
        _ => vec![scalar(text), json!([scalar(text)]), json!([text]), json!(text)],
    })
}

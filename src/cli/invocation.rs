//! One run of a command on files: its flags, its inputs, and where its answer and its warnings go.

use std::cell::{Cell, RefCell};

use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches, ValueHint};
use serde::de::DeserializeOwned;

use super::commands::FileCommand;
use super::input::{InputFile, read_lines};
use super::options::{self, OptionFlag, fit_members, flag_name, for_clap, parameters_of};
use super::output::Output;
use super::wording::in_flags;
use super::{limits, progress_bar};
use crate::dataset::{Dataset, DatasetInfo};
use crate::error::{Error, ErrorKind, Result, Warning};
use crate::fit::options::FitRequest;
use crate::io::read::{UploadOptions, append, read};
use crate::limits::Limits;
use crate::model::Model;
use crate::pipeline;
use crate::query::{MinusModel, QueryContext};

/// The options of each stage of a command.
pub(super) struct StageFlags {
    upload: Vec<OptionFlag>,
    fit: Vec<OptionFlag>,
    query: Vec<OptionFlag>,
}

impl StageFlags {
    pub fn of(command: &FileCommand) -> Self {
        Self { upload: parameters_of::<UploadOptions>(), fit: fit_members(), query: (command.options)() }
    }

    /// Whether an option of the query shares its name, and so its flag, with one of reading or fitting.
    fn is_shared(&self, name: &str) -> bool {
        let has = |flags: &[OptionFlag]| flags.iter().any(|flag| flag.name == name);
        has(&self.query) && (has(&self.upload) || has(&self.fit))
    }

    /// Rewrites the options in a message as flags.
    pub fn in_flags(&self, message: &str) -> String {
        let all = self.upload.iter().chain(&self.fit).chain(&self.query);
        in_flags(message, &all.map(|flag| flag.name.clone()).collect::<Vec<_>>())
    }

    pub fn command(&self, about: &FileCommand) -> Command {
        let input = Arg::new("input")
            .value_name("INPUT")
            .num_args(1..)
            .required(true)
            .value_hint(ValueHint::FilePath);
        let output =
            Arg::new("output").short('o').long("output").value_name("FILE").value_hint(ValueHint::FilePath);
        let quiet = Arg::new("quiet").short('q').long("quiet").action(ArgAction::SetTrue);
        let mut command = Command::new(about.name)
            .about(about.about)
            .after_help(format!("Examples:\n{}", about.examples))
            .arg(input.help("A model file, or data files, which are fitted first; - is standard input"))
            .arg(output.help("The file to write, in the format of its extension [default: standard output]"))
            .arg(quiet.help("Show no progress and no warnings"))
            .args((about.own_flags)());
        let in_flags = |help: &str| self.in_flags(help);
        for flag in &self.query {
            let (arg, name) = (flag.arg("The query", in_flags), flag_name(&flag.name));
            command = command.arg(if self.is_shared(&flag.name) {
                let help = format!("{} --{name} sets this too.", arg.get_help().cloned().unwrap_or_default());
                arg.id(for_clap(query_id(&flag.name))).long(for_clap(format!("query-{name}"))).help(help)
            } else {
                arg
            });
        }
        command
            .args(self.upload.iter().map(|flag| flag.arg("Reading data", in_flags)))
            .args(self.fit.iter().map(|flag| flag.arg("Fitting data", in_flags)))
            .args(limits::flags().map(|flag| flag.hide_short_help(true)))
    }
}

fn query_id(name: &str) -> String {
    format!("query_{name}")
}

pub(super) struct Invocation<'a> {
    pub matches: &'a ArgMatches,
    pub limits: Limits,
    pub output: Output,
    flags: &'a StageFlags,
    upload: UploadOptions,
    fit: FitRequest,
    has_fitted: Cell<bool>,
    warned: RefCell<Vec<Warning>>,
}

impl<'a> Invocation<'a> {
    pub fn new(flags: &'a StageFlags, matches: &'a ArgMatches) -> Result<Self> {
        let output = matches.get_one::<String>("output").map(String::as_str);
        // Any other flag that names an existing file names one that is read.
        let others = matches.ids().filter(|id| *id != "output").filter_map(|id| matches.get_raw(id.as_str()));
        let named: Vec<&str> = others.flatten().filter_map(|text| text.to_str()).collect();
        Ok(Self {
            limits: Limits::from_arg_matches(matches).map_err(|cause| Error::invalid(cause.to_string()))?,
            upload: options::parse(&options::given(&flags.upload, matches))?,
            fit: options::fit_options(&options::given(&flags.fit, matches))?,
            output: Output::new(output, &named)?,
            has_fitted: Cell::new(false),
            warned: RefCell::default(),
            matches,
            flags,
        })
    }

    pub fn text(&self, flag: &str) -> Option<&'a str> {
        self.matches.get_one::<String>(flag).map(String::as_str)
    }

    /// The options of the query. With no `--format`, the output's extension gives the format.
    pub fn options<T: DeserializeOwned>(&self) -> Result<T> {
        let mut pairs = Vec::new();
        let formats = self.flags.query.iter().find(|flag| flag.name == "format").map(OptionFlag::choices);
        for OptionFlag { name, .. } in &self.flags.query {
            let text = match (self.text(name), &formats) {
                // `--crs none` drops the data's CRS, and leaves the query none to name.
                (text, _) if self.flags.is_shared(name) => {
                    self.text(&query_id(name)).or(text.filter(|text| !text.eq_ignore_ascii_case("none")))
                }
                (None, Some(formats)) if name == "format" => self.output.format(formats)?,
                (text, _) => text,
            };
            pairs.extend(text.map(|text| (name.as_str(), text)));
        }
        options::parse(&pairs)
    }

    /// The model that INPUT is, or that its data is fitted to.
    pub fn model(&self) -> Result<Model> {
        Ok(self.models(None)?.0)
    }

    /// That model, and the one in a further file. Data there is read and fitted with the same flags.
    pub fn models(&self, other: Option<&str>) -> Result<(Model, Option<Model>)> {
        let inputs = self.matches.get_many::<String>("input").into_iter().flatten();
        let other = other.map(InputFile::open).transpose()?;
        let model = self.open(&inputs.map(String::as_str).collect::<Vec<_>>())?;
        let other = other.map(|file| self.open_files(file, &[])).transpose()?;
        let given =
            [&self.flags.upload, &self.flags.fit].map(|flags| options::given(flags, self.matches)).concat();
        match given.iter().find(|(name, _)| !self.flags.is_shared(name)) {
            Some((name, _)) if !self.has_fitted.get() => Err(Error::invalid(format!(
                "`{name}` applies to data, and the input is a model that is fitted already"
            ))),
            _ => Ok((model, other)),
        }
    }

    fn open(&self, paths: &[&str]) -> Result<Model> {
        let (first, more) = paths.split_first().ok_or_else(|| Error::invalid("give an input"))?;
        self.open_files(InputFile::open(first)?, more)
    }

    fn open_files(&self, first: InputFile, more: &[&str]) -> Result<Model> {
        if first.is_model && more.is_empty() {
            let packed = crate::model::import(first.content, &self.limits);
            return Model::standalone(&packed.map_err(|error| error.within(&first.path))?);
        }
        let (mut chunks, name) = (Vec::new(), first.stem());
        let mut info = self.read(first, None, &mut chunks)?;
        for path in more {
            info = self.read(InputFile::open(path)?, Some(&info), &mut chunks)?;
        }
        self.warn(&info.warnings);
        self.has_fitted.set(true);
        let (options, mut dataset) =
            (FitRequest { dataset: name, ..self.fit.clone() }, Dataset::new(info, Box::new(chunks)));
        for (_, path) in options.named_datasets() {
            let lines = read_lines(path, dataset.info.crs.is_some(), &self.limits)?;
            self.warn(&lines.info.warnings);
            dataset.named.insert(path.to_owned(), lines);
        }
        let packed = progress_bar::showing(self.is_quiet(), |progress| {
            pipeline::fit(&options, &dataset, &self.limits, progress)
        })?;
        self.warn(&packed.description.warnings);
        Model::standalone(&packed)
    }

    fn read(
        &self,
        file: InputFile,
        before: Option<&DatasetInfo>,
        chunks: &mut Vec<bytes::Bytes>,
    ) -> Result<DatasetInfo> {
        if file.is_model {
            return Err(Error::invalid(format!(
                "{} is a model, which cannot be joined with other inputs",
                file.path
            )));
        }
        let mut upload = self.upload.clone();
        upload.crs = upload.crs.or_else(|| file.projection());
        upload.filename = upload.filename.or_else(|| file.telling_name());
        let options = upload.resolve(&file.stem())?;
        let content =
            progress_bar::bar(file.length, self.is_quiet()).with_message("reading").wrap_read(file.content);
        let sink = &mut |chunk| {
            chunks.push(chunk);
            Ok(())
        };
        match before {
            Some(before) => append(before, content, &options, &self.limits, sink),
            None => read(content, &options, &self.limits, sink),
        }
        .map_err(|error| error.within(&file.path))
    }

    /// Puts a question to a model, and shows its progress.
    pub fn ask<T>(&self, model: &Model, question: impl FnOnce(QueryContext) -> Result<T>) -> Result<T> {
        let is_quiet = self.is_quiet() || self.output.is_terminal();
        progress_bar::showing(is_quiet, |progress| question(QueryContext::new(model, &self.limits, progress)))
    }

    /// Opens the input and any model that `--minus` names, and puts a question to their difference.
    pub fn ask_difference<T>(
        &self,
        minus: &MinusModel,
        question: impl FnOnce(QueryContext) -> Result<T>,
    ) -> Result<T> {
        let (model, other) = self.models(minus.name()?)?;
        self.ask(&model, |context| question(context.minus(other.as_ref(), minus.minus_field.as_deref())))
    }

    /// Prints each warning that has not been printed yet.
    pub fn warn(&self, warnings: &[Warning]) {
        let mut warned = self.warned.borrow_mut();
        for warning in warnings.iter().filter(|_| !self.is_quiet()) {
            if !warned.contains(warning) {
                eprintln!("isoquilt: warning ({}): {}", warning.code, self.flags.in_flags(&warning.message));
                warned.push(warning.clone());
            }
        }
    }

    /// Refuses to pour a binary file onto a terminal.
    pub fn refuse_terminal(&self) -> Result<()> {
        if self.output.is_terminal() {
            return Err(Error::new(
                ErrorKind::Invalid,
                "this output is not text: name a file for it with --output",
            ));
        }
        Ok(())
    }

    fn is_quiet(&self) -> bool {
        self.matches.get_flag("quiet")
    }
}

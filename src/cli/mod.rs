//! The command line.

mod flags;
mod process;
mod serve;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::Error;

#[derive(Parser)]
#[command(version, about)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the service
    Serve(Box<flags::Flags>),
    /// Print the API's OpenAPI document
    Openapi,
}

/// The binary's whole work. Not part of the library's interface.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    let result = match CommandLine::parse().command {
        Command::Serve(flags) => serve::serve(*flags),
        Command::Openapi => crate::http::openapi_yaml().and_then(|yaml| {
            std::io::stdout().write_all(yaml.as_bytes()).map_err(|cause| Error::internal(cause.to_string()))
        }),
    };
    if let Err(error) = result {
        eprintln!("isoquilt: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

//! The command line: `serve`, and the commands that work on files with no server.

mod commands;
mod flags;
mod input;
mod invocation;
mod limits;
mod options;
mod output;
mod process;
mod progress_bar;
mod serve;
mod summary;
mod wording;

use std::process::ExitCode;

use clap::{ArgMatches, Command, FromArgMatches, Subcommand};
use commands::{COMMANDS, FileCommand};
use invocation::{Invocation, StageFlags};
use output::Output;

use crate::error::{ErrorKind, Result};

/// The exit status of a wrong call, as clap gives it too.
const WRONG_CALL: u8 = 2;

#[derive(Subcommand)]
enum ProgramCommand {
    /// Run the service
    Serve(Box<flags::Flags>),
    /// Print the API's OpenAPI document
    Openapi,
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = "Examples:\n  source <(isoquilt completions bash)")]
    Completions { shell: clap_complete::Shell },
}

fn command_line() -> Command {
    let program = Command::new("isoquilt")
        .subcommands(COMMANDS.iter().map(|about| StageFlags::of(about).command(about)));
    ProgramCommand::augment_subcommands(program)
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help("Examples:\n  isoquilt grid survey.csv --cell 0.5 -o survey.tif\n  isoquilt serve --demo")
        .subcommand_required(true)
        .arg_required_else_help(true)
}

/// The binary's whole work. Not part of the library's interface.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    let matches = command_line().get_matches();
    if let Some((name, matches)) = matches.subcommand()
        && let Some(command) = COMMANDS.iter().find(|command| command.name == name)
    {
        return run_on_files(command, matches);
    }
    if let Err(error) = run(ProgramCommand::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())) {
        eprintln!("isoquilt: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(command: ProgramCommand) -> Result<()> {
    let text = match command {
        ProgramCommand::Serve(flags) => return serve::serve(*flags),
        ProgramCommand::Openapi => crate::http::openapi_yaml()?.into_bytes(),
        ProgramCommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command_line(), "isoquilt", &mut script);
            script
        }
    };
    Output::new(None, &[])?.write(|out| out(text.into()))
}

fn run_on_files(command: &FileCommand, matches: &ArgMatches) -> ExitCode {
    let flags = StageFlags::of(command);
    let Err(error) = Invocation::new(&flags, matches).and_then(|invocation| (command.run)(&invocation))
    else {
        return ExitCode::SUCCESS;
    };
    // Whoever closes the pipe, as `head` does, needs no message.
    if error.kind() != ErrorKind::Cancelled {
        eprintln!("isoquilt: {}", flags.in_flags(error.detail()));
    }
    if error.kind() == ErrorKind::Invalid { ExitCode::from(WRONG_CALL) } else { ExitCode::FAILURE }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_flags_of_a_command_clash() {
        super::command_line().debug_assert();
    }
}

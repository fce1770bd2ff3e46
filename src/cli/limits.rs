//! A flag and an `ISOQUILT_*` variable for each limit.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, value_parser};

use super::options::{flag_name, for_clap};
use crate::limits::Limits;

pub(super) fn flags() -> impl Iterator<Item = Arg> {
    Limits::ALL.iter().map(|limit| {
        Arg::new(limit.name)
            .long(for_clap(flag_name(limit.name)))
            .env(for_clap(format!("ISOQUILT_{}", limit.name.to_uppercase())))
            .value_name("N")
            .value_parser(value_parser!(u64))
            .default_value(for_clap((limit.member)(&mut Limits::default()).to_string()))
            .help(limit.help.trim().trim_end_matches('.'))
            .help_heading("Limits")
    })
}

impl Args for Limits {
    fn augment_args(command: Command) -> Command {
        command.args(flags())
    }

    fn augment_args_for_update(command: Command) -> Command {
        command.args(flags())
    }
}

impl FromArgMatches for Limits {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut limits = Self::default();
        limits.update_from_arg_matches(matches).map(|()| limits)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for limit in Self::ALL {
            if let Some(&value) = matches.get_one(limit.name) {
                *(limit.member)(self) = value;
            }
        }
        Ok(())
    }
}

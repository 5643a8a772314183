//! The command line of `cogen`.

mod commands;
mod grammar;
mod predictions;

use std::env;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anstream::{AutoStream, ColorChoice};
use clap::Parser;
use cogen_runtime::staging::driver::{self, Failure, Status};

use self::grammar::{Cli, Command};
use crate::diagnostic::{self, Diagnostic};
use crate::pipeline::Rejected;
use crate::source::Sources;

pub fn main() -> ExitCode {
    run(env::args_os(), Path::new(""))
}

/// Carries out a command line, whose first word is the program's name. A compiler without a name goes to `folder`.
pub fn run(words: impl IntoIterator<Item = OsString>, folder: &Path) -> ExitCode {
    let command = Cli::parse_from(grammar::shield_data(words)).command;
    driver::conduct(|| match &command {
        Command::Build(options) => commands::build(options, folder),
        Command::Spec(options) => commands::spec(options),
        Command::Run(options) => commands::run(options),
        Command::Check(options) => commands::check(options),
        Command::Terminates(source) => commands::terminates(source),
        Command::Grammar(options) => predictions::grammar(options),
        Command::Speedup(options) => predictions::speedup(options),
        Command::Deforest(options) => commands::deforest(options),
        Command::Cost(options) => commands::cost(options),
        Command::Completions { shell } => commands::completions(*shell),
    })
}

/// Prints text with colour in it, which is taken out for a pipe and under `NO_COLOR`.
fn print_styled(text: &str) -> Result<(), Failure> {
    if AutoStream::choice(&io::stdout()) == ColorChoice::Never {
        return driver::print(&anstream::adapter::strip_str(text).to_string());
    }
    driver::print(text)
}

fn show(diagnostics: &[Diagnostic], sources: &Sources) {
    let colour = AutoStream::choice(&io::stderr()) != ColorChoice::Never;
    let _ = io::stderr().write_all(diagnostic::render_all(diagnostics, sources, colour).as_bytes());
}

fn reject(Rejected { sources, errors }: Rejected) -> Failure {
    show(&errors, &sources);
    Failure::silent(if diagnostic::exit_status(&errors) == Status::Limit as u8 {
        Status::Limit
    } else {
        Status::Unusable
    })
}

//! `cargo xtask bench`: measurements, printed as the Markdown tables of the manual.

mod deforestation;
mod examples;
mod sources;
mod timing;
mod tools;

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub fn run(words: &[String]) -> ExitCode {
    let outcome = match words {
        [] => tools::measure_times()
            .and_then(|()| tools::measure_scaling())
            .and_then(|()| deforestation::measure())
            .and_then(|()| examples::measure(&[])),
        [part, names @ ..] if part == "examples" => examples::measure(names),
        [part] if part == "deforestation" => deforestation::measure(),
        [part] if part == "tools" => tools::measure_times(),
        [part] if part == "scaling" => tools::measure_scaling(),
        [part, program, arguments @ ..] if part == "peak" => timing::report_peak(program, arguments),
        _ => Err(format!("there is no benchmark `{}`; see `cargo xtask help`", words.join(" ")).into()),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

/// The executable that `COGEN` names, or else the checkout's optimized one, which Cargo puts beside this executable.
fn release_cogen() -> Result<PathBuf> {
    if let Some(path) = env::var_os("COGEN") {
        return Ok(std::path::absolute(path)?);
    }
    let mut cargo = Command::new(env!("CARGO"));
    timing::time(cargo.current_dir(crate::checkout()).args(["build", "--quiet", "--release", "--package", "cogen"]))?;
    Ok(env::current_exe()?.with_file_name("cogen"))
}

/// A command that runs in the folder of the examples.
fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(crate::checkout().join("examples"));
    command
}

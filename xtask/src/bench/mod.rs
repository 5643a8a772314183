//! `cargo xtask bench`: measurements, printed as the Markdown tables of the manual.

mod examples;
mod timing;

use std::env;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub fn run(words: &[String]) -> ExitCode {
    let outcome = match words.split_first() {
        None => examples::measure(&[]),
        Some((part, names)) if part == "examples" => examples::measure(names),
        Some((part, _)) => Err(format!("there is no benchmark `{part}`; see `cargo xtask help`").into()),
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

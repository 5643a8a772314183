//! Tasks for working in the checkout: `cargo xtask TASK`.

mod bench;

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

const USAGE: &str = "\
Usage: cargo xtask TASK

Tasks:
  cogen FILE [OPTIONS]   the same as `cogen build`, but the compiler goes under target/ unless -o names it
  bench [tools | scaling | deforestation | examples [NAME...]]
                         the measurements in the manual: all, or one table
  fuzz [OPTIONS]         differential testing on random programs; see `cargo xtask fuzz --help`
  ci                     everything that CI checks";

fn main() -> ExitCode {
    let mut words = env::args_os().skip(1);
    match words.next().as_ref().and_then(|task| task.to_str()) {
        Some("cogen") => cogen::cli::run(["cogen", "build"].map(OsString::from).into_iter().chain(words), &target()),
        Some("bench") => bench::run(&words.map(|word| word.to_string_lossy().into_owned()).collect::<Vec<_>>()),
        Some("fuzz") => {
            let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
            finish(cargo.args(["run", "--quiet", "--release", "--package=cogen-fuzz", "--"]).args(words))
        }
        Some("ci") => finish(&mut Command::new(checkout().join(".ci/run"))),
        Some("help" | "--help" | "-h") => {
            println!("{USAGE}");
            ExitCode::SUCCESS
        }
        _ => {
            eprintln!("{USAGE}");
            ExitCode::from(2)
        }
    }
}

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the checkout")
}

/// The checkout's `target` folder, as briefly as it can be named from here.
fn target() -> PathBuf {
    let target = checkout().join("target");
    // Cargo may have been told to build elsewhere. If the folder cannot be made, writing to it will say so.
    let _ = std::fs::create_dir_all(&target);
    let here = env::current_dir().unwrap_or_default();
    target.strip_prefix(here).map_or_else(|_| target.clone(), Path::to_owned)
}

fn finish(command: &mut Command) -> ExitCode {
    match command.status() {
        Ok(status) if status.success() => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: cannot run {}: {error}", command.get_program().display());
            ExitCode::from(2)
        }
    }
}

//! The speedup of each example over interpretation: the table of `examples/README.md`, which describes the method.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use tempfile::TempDir;

use super::timing::{Timed, time};
use super::{Result, release_cogen};

const RUNS: usize = 7;
/// A contender that has used this many seconds is not run again.
const ENOUGH: f64 = 3.0;

#[derive(Deserialize)]
struct Workloads {
    workload: Vec<Workload>,
}

/// An entry of `examples.toml`, which describes the keys.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Workload {
    name: String,
    program: String,
    #[serde(rename = "static")]
    statics: Vec<String>,
    #[serde(default)]
    dynamic: Vec<String>,
    #[serde(default)]
    stdin: Vec<(String, usize)>,
    #[serde(default)]
    rust: Vec<String>,
}

/// Measures the workloads with these names, or all if none is given.
pub fn measure(names: &[String]) -> Result<()> {
    let Workloads { workload: all } = toml::from_str(include_str!("examples.toml"))?;
    if let Some(name) = names.iter().find(|&name| all.iter().all(|workload| workload.name != *name)) {
        let known: Vec<&str> = all.iter().map(|workload| workload.name.as_str()).collect();
        return Err(format!("there is no workload `{name}`, only {}", known.join(", ")).into());
    }
    let bench = Bench { cogen: release_cogen()?, scratch: TempDir::new()? };
    println!("| workload | specialized | unspecialized | `cogen run` | Rust |\n|---|--:|--:|--:|---|");
    for workload in all.iter().filter(|workload| names.is_empty() || names.contains(&workload.name)) {
        println!("{}", bench.row(workload)?);
    }
    Ok(())
}

struct Bench {
    cogen: PathBuf,
    scratch: TempDir,
}

impl Bench {
    fn row(&self, workload: &Workload) -> Result<String> {
        let Workload { name, program, statics, dynamic, stdin, rust } = workload;
        fs::write(self.input(), stdin.iter().map(|(text, count)| text.repeat(*count)).collect::<String>())?;
        let executable = self.scratch.path().join("contender");

        time(command(&self.cogen).args(["spec", program]).args(statics).arg("-o").arg(&executable))?;
        let specialized = self.fastest(command(&executable).args(dynamic))?;
        let ratio = |contender: &mut Command| -> Result<String> {
            let timed = self.fastest(contender)?;
            if timed.stdout != specialized.stdout {
                return Err(format!("{name}: {contender:?} and the specialized program print different text").into());
            }
            let ratio = timed.seconds / specialized.seconds;
            Ok(format!("{ratio:.*}×", usize::from(ratio < 9.95)))
        };

        time(command(&self.cogen).args(["spec", program, "--static", "", "-o"]).arg(&executable))?;
        let unspecialized = ratio(command(&executable).args(statics).args(dynamic))?;
        let evaluated = ratio(command(&self.cogen).args(["run", program]).args(statics).args(dynamic))?;
        let in_rust = match rust.split_first() {
            Some((source, arguments)) => {
                time(command(Path::new("rustc")).args(["-O", "--edition=2024", source, "-o"]).arg(&executable))?;
                format!("{} ([`{source}`]({source})) ", ratio(command(&executable).args(arguments))?)
            }
            None => String::new(),
        };
        Ok(format!("| {name} | {:.0} ms | {unspecialized} | {evaluated} | {in_rust}|", specialized.seconds * 1e3))
    }

    fn input(&self) -> PathBuf {
        self.scratch.path().join("input")
    }

    fn fastest(&self, contender: &mut Command) -> Result<Timed> {
        let mut runs: Vec<Timed> = Vec::new();
        while runs.len() < RUNS && runs.iter().map(|run| run.seconds).sum::<f64>() < ENOUGH {
            runs.push(time(contender.stdin(File::open(self.input())?))?);
        }
        Ok(runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).expect("there is at least one run"))
    }
}

fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(crate::checkout().join("examples"));
    command
}

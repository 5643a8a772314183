//! The speedup of each example over interpretation: the table of `examples/README.md`, which describes the method.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use tempfile::TempDir;

use super::timing::{Timed, time};
use super::{Result, command, release_cogen};

const RUNS: usize = 7;
/// A contender that has used this many seconds is not run again.
const ENOUGH: f64 = 2.0;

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
    large: Input,
    small: Input,
    #[serde(default)]
    rust: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Input {
    args: Vec<String>,
    stdin: Vec<(String, usize)>,
}

/// Measures the workloads with these names, or all if none is given.
pub fn measure(names: &[String]) -> Result<()> {
    let Workloads { workload: all } = toml::from_str(include_str!("examples.toml"))?;
    if let Some(name) = names.iter().find(|&name| all.iter().all(|workload| workload.name != *name)) {
        let known: Vec<&str> = all.iter().map(|workload| workload.name.as_str()).collect();
        return Err(format!("there is no workload `{name}`, only {}", known.join(", ")).into());
    }
    let bench = Bench { cogen: release_cogen()?, scratch: TempDir::new()? };
    println!("| workload | specialized | speedup | Rust ÷ specialized | `cogen run` ÷ unspecialized |");
    println!("|---|--:|--:|---|--:|");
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
        let Workload { name, program, statics, large, small, rust } = workload;
        let cogen = |action| {
            let mut cogen = command(&self.cogen);
            cogen.args([action, program.as_str()]);
            cogen
        };
        let specialized = self.compile("specialized", cogen("spec").args(statics))?;
        let general = self.compile("unspecialized", cogen("spec").args(["--static", ""]))?;
        let unspecialized = |input: &Input| self.fastest(command(&general).args(statics).args(&input.args), input);

        let base = self.fastest(command(&specialized).args(&large.args), large)?;
        let speedup = ratio(name, &unspecialized(large)?, &base)?;
        let in_rust = match rust.split_first() {
            Some((source, args)) => {
                let by_hand =
                    self.compile("rust", command(Path::new("rustc")).args(["-O", "--edition=2024", source]))?;
                let timed = self.fastest(command(&by_hand).args(args), large)?;
                format!("{} for [`{source}`]({source}) ", ratio(name, &timed, &base)?)
            }
            None => String::new(),
        };
        let evaluated = self.fastest(cogen("run").args(statics).args(&small.args), small)?;
        let evaluated = ratio(name, &evaluated, &unspecialized(small)?)?;
        Ok(format!("| {name} | {:.0} ms | {speedup} | {in_rust}| {evaluated} |", base.seconds * 1e3))
    }

    fn compile(&self, name: &str, compiler: &mut Command) -> Result<PathBuf> {
        let executable = self.scratch.path().join(name);
        time(compiler.arg("-o").arg(&executable))?;
        Ok(executable)
    }

    fn fastest(&self, contender: &mut Command, input: &Input) -> Result<Timed> {
        let stdin = self.scratch.path().join("stdin");
        fs::write(&stdin, input.stdin.iter().map(|(text, count)| text.repeat(*count)).collect::<String>())?;
        let mut runs: Vec<Timed> = Vec::new();
        while runs.len() < RUNS && runs.iter().map(|run| run.seconds).sum::<f64>() < ENOUGH {
            runs.push(time(contender.stdin(File::open(&stdin)?))?);
        }
        Ok(runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).expect("there is at least one run"))
    }
}

/// How many times as long one contender takes as another, provided that they agree on the answer.
fn ratio(workload: &str, timed: &Timed, base: &Timed) -> Result<String> {
    if timed.stdout != base.stdout {
        return Err(format!("{workload}: two contenders print different text").into());
    }
    let ratio = timed.seconds / base.seconds;
    Ok(format!("{ratio:.*}", usize::from(ratio < 9.95)))
}

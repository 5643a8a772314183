//! The mix equation for every example: the original on all its inputs does what the residual program does on the
//! dynamic ones, whether `cogen spec` or the generated compiler made it, and whether it is evaluated or compiled.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::Trial;
use serde::Deserialize;
use tempfile::TempDir;

use crate::residual_shape::Shape;
use crate::support::{self, Run as _};

/// An `example.toml`. `tests/README.md` describes the keys.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Example {
    #[serde(skip)]
    pub folder: PathBuf,
    pub program: String,
    #[serde(default)]
    residual: Shape,
    pub target: Vec<Target>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Target {
    pub name: String,
    #[serde(rename = "static")]
    pub statics: Vec<String>,
    #[serde(default)]
    residual: Shape,
    pub runs: Vec<Run>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Run {
    #[serde(default)]
    pub dynamic: Vec<String>,
    #[serde(default)]
    pub stdin: String,
    #[serde(default)]
    pub prints: String,
    #[serde(default)]
    pub fails: bool,
}

/// Each with the name that its trials start with.
pub fn manifests() -> Vec<(String, PathBuf)> {
    let manifests = support::files("examples", "toml").into_iter().filter(|path| !path.ends_with("Cargo.toml"));
    let named = manifests.map(|manifest| {
        let name = manifest.strip_prefix(support::checkout()).unwrap().with_extension("");
        (name.to_string_lossy().trim_end_matches("/example").replace('/', "::"), manifest)
    });
    named.collect()
}

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for (name, manifest) in manifests() {
        for (stage, check) in [("spec", Example::check_spec as fn(&Example)), ("native", Example::check_native)] {
            let manifest = manifest.clone();
            trials.push(support::trial(format!("{name}::{stage}"), move || check(&Example::load(&manifest))));
        }
    }
    trials
}

impl Example {
    pub fn load(manifest: &Path) -> Example {
        let example: Example = toml::from_str(&fs::read_to_string(manifest).unwrap()).unwrap();
        assert!(!example.target.is_empty() && example.target.iter().all(|target| !target.runs.is_empty()));
        Example { folder: manifest.parent().unwrap().to_owned(), ..example }
    }

    fn check_spec(&self) {
        let scratch = TempDir::new().unwrap();
        let residual = scratch.path().join("residual.fo");
        for target in &self.target {
            target.check_runs("the original", || self.cogen("run", &self.program, &target.statics));
            let text = self.spec(target, "fo");
            fs::write(&residual, &text).unwrap();
            target.check_runs("the residual program", || self.cogen("run", &residual, &[]));
            for shape in [&self.residual, &target.residual] {
                let faults = shape.faults(&text);
                assert!(faults.is_empty(), "{}: the residual program {}\n{text}", target.name, faults.join(", and "));
            }
        }
    }

    fn check_native(&self) {
        let scratch = TempDir::new().unwrap();
        let (compiler, executable) = (scratch.path().join("compiler"), scratch.path().join("target"));
        self.cogen("build", &self.program, &[]).arg("-o").arg(&compiler).succeed();
        let run = |program: &Path| support::command(program, &self.folder);
        for target in &self.target {
            for kind in ["fo", "rust"] {
                let compiled = run(&compiler).args(&target.statics).args(["--emit", kind]).succeed();
                let same = compiled == self.spec(target, kind);
                assert!(same, "{}: the compiler and `cogen spec` differ on `--emit {kind}`", target.name);
            }
            run(&compiler).args(&target.statics).arg("-o").arg(&executable).succeed();
            target.check_runs("the executable", || run(&executable));
        }
    }

    fn spec(&self, target: &Target, kind: &str) -> String {
        self.cogen("spec", &self.program, &target.statics).args(["--emit", kind]).succeed()
    }

    fn cogen(&self, action: &str, program: impl AsRef<Path>, arguments: &[String]) -> Command {
        let mut command = support::cogen(&self.folder);
        command.arg(action).arg(program.as_ref()).args(arguments);
        command
    }
}

impl Target {
    fn check_runs(&self, who: &str, command: impl Fn() -> Command) {
        for run in &self.runs {
            let outcome = command().args(&run.dynamic).outcome_with_input(&run.stdin);
            let printed = outcome.stdout.strip_suffix('\n').unwrap_or(&outcome.stdout);
            let expected = (Some(i32::from(run.fails)), run.prints.as_str());
            assert_eq!(
                (outcome.status, printed),
                expected,
                "{}: {who} on {:?}\n{}",
                self.name,
                run.dynamic,
                outcome.stderr
            );
        }
    }
}

//! What the tests share: the checkout's folders, and running commands with a deadline.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use cogen::pipeline::{self, Analyzed, Loaded};
use cogen_runtime::staging::residual::Residual;
use cogen_runtime::staging::specializer::DEFAULT_BUDGET;
use cogen_runtime::values::{Value, argument_file, read_argument, with_big_stack};
use libtest_mimic::Trial;

pub const COGEN: &str = env!("CARGO_BIN_EXE_cogen-under-test");

/// Only turns a hang into a failure, so it is far above what any command needs.
const DEADLINE: Duration = Duration::from_secs(900);

pub fn trial(name: impl Into<String>, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, || {
        // The stages of the library recurse as deeply as a program nests.
        with_big_stack(test).map_err(Into::into)
    })
}

pub fn analyzed(program: &Path) -> Analyzed {
    pipeline::load(program, &Default::default()).and_then(Loaded::analyze).unwrap()
}

/// Reads arguments as a command in `folder` would.
pub fn arguments(folder: &Path, words: &[String]) -> Vec<Value> {
    let located = words.iter().map(|word| match argument_file(word) {
        Some((_, file)) => format!("{}{}", word.strip_suffix(file).unwrap(), folder.join(file).display()),
        None => word.clone(),
    });
    located.map(|word| read_argument(&word).unwrap()).collect()
}

/// The residual program, before the passes.
pub fn specialized(analyzed: &Analyzed, folder: &Path, statics: &[String]) -> Residual {
    analyzed.specialize(arguments(folder, statics), DEFAULT_BUDGET).unwrap()
}

pub fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A place under `target` for what is worth keeping between runs.
pub fn kept(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// The files with this extension in a folder of the checkout and below it, in order.
pub fn files(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(checkout().join(folder)).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(files(&path, extension));
        } else if path.extension().is_some_and(|own| own == extension) {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// A command to run in `folder`, with the tests' own runtime cache and no colour.
pub fn command(program: impl AsRef<OsStr>, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder).env_remove("CLICOLOR_FORCE");
    if std::env::var_os("COGEN_CACHE").is_none() {
        command.env("COGEN_CACHE", kept("cache"));
    }
    command
}

pub fn cogen(folder: &Path) -> Command {
    command(COGEN, folder)
}

#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    /// `None` if a signal ended the command.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub trait Run {
    fn outcome_with_input(&mut self, input: &str) -> Outcome;

    fn outcome(&mut self) -> Outcome {
        self.outcome_with_input("")
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    fn succeed(&mut self) -> String {
        let outcome = self.outcome();
        assert_eq!(outcome.status, Some(0), "{}{}", outcome.stdout, outcome.stderr);
        outcome.stdout
    }
}

impl Run for Command {
    fn outcome_with_input(&mut self, input: &str) -> Outcome {
        let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
        stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind()).unwrap();
        self.stdin(stdin).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        let mut child = self.spawn().unwrap_or_else(|error| panic!("cannot start {self:?}: {error}"));
        let start = Instant::now();
        loop {
            if let Some(status) = child.try_wait().unwrap() {
                return Outcome { status: status.code(), stdout: contents(stdout), stderr: contents(stderr) };
            }
            if start.elapsed() > DEADLINE {
                child.kill().and_then(|()| child.wait()).unwrap();
                panic!("{self:?} does not end");
            }
            thread::sleep((start.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(50)));
        }
    }
}

fn contents(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

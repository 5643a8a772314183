//! The generating extensions and the residual programs as executables.
//!
//! rustc takes longer to start and link than to compile a small program. So a batch becomes one executable, with a
//! module for each program and an environment variable that chooses among them.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use cogen::toolchain::compile_generating_extension;
use cogen_runtime::staging::driver::{Failure, Phases, rustc};

use crate::behaviour::{Behaviour, End};
use crate::campaign::DEADLINE;
use crate::case::{Case, INPUT};
use crate::compare::{Evidence, Mismatch, Rust};

const MAX_OUTPUT: u64 = 64 << 20;

/// One of the two kinds of Rust that cogen writes.
struct Product {
    name: &'static str,
    /// The text of a module that has a function `main`.
    source: fn(&Rust) -> String,
    /// What the batch holds besides its modules.
    header: &'static str,
    compile: fn(&str, &Path) -> Result<(), Failure>,
    /// How the executable differs from what the evidence says, given a way to run it on arguments.
    difference: fn(&Evidence, &Rust, Runner) -> Option<String>,
}

type Runner<'a> = &'a dyn Fn(&[String]) -> Behaviour;

const COMPILER: Product = Product {
    name: "the generating extension in Rust",
    source: |rust| rust.generating_extension.replace("#[global_allocator]", ""),
    header: "",
    compile: |source, executable| compile_generating_extension(source, executable, &mut Phases::default()),
    difference: |evidence, rust, run| {
        let actual = run(&[&evidence.statics[..], &["--emit".into(), "rust".into()]].concat());
        let line = actual.output.lines().zip(rust.whole.lines()).find(|(actual, expected)| actual != expected);
        (actual.output != rust.whole).then(|| format!("{:?}, and the first lines that differ are {line:?}", actual.end))
    },
};

const PROGRAM: Product = Product {
    name: "the residual program in Rust",
    source: |rust| format!("use crate::values;\n{}", rust.without_values.replace("#[global_allocator]", "")),
    header: "#[global_allocator] static ALLOCATOR: values::ExitWhenExhausted = values::ExitWhenExhausted;\n",
    compile: rustc::compile_program,
    difference: |evidence, _, run| {
        evidence.runs.iter().find_map(|expectation| {
            let (expected, actual) = (&expectation.expected, run(&expectation.dynamic));
            let describe = || format!("on {:?}: expected {expected:?}, got {actual:?}", expectation.arguments);
            (!actual.has_ended() || !expected.agrees_with(&actual)).then(describe)
        })
    },
};

/// The mismatches, each with the position of its case.
pub fn compare_compilers(cases: &[(&Case, &Evidence)]) -> Vec<(usize, Mismatch)> {
    COMPILER.compare(cases, 0)
}

pub fn compare_programs(cases: &[(&Case, &Evidence)]) -> Vec<(usize, Mismatch)> {
    PROGRAM.compare(cases, 0)
}

impl Product {
    /// Positions count from `first`.
    fn compare(&self, cases: &[(&Case, &Evidence)], first: usize) -> Vec<(usize, Mismatch)> {
        let batch = || {
            (first..).zip(cases).filter_map(|(index, &(_, evidence))| Some((index, evidence, evidence.rust.as_ref()?)))
        };
        let (mut source, mut arms) = (self.header.to_string(), String::new());
        for (index, _, rust) in batch() {
            let start = "pub fn start() -> std::process::ExitCode { std::process::Termination::report(main()) }";
            source += &format!("mod case{index} {{\n{}\n{start}\n}}\n", (self.source)(rust));
            arms += &format!("\"{index}\" => case{index}::start(),\n");
        }
        let choice = "std::env::var(\"CASE\").unwrap().as_str()";
        source += &format!("fn main() -> std::process::ExitCode {{ match {choice} {{ {arms} _ => unreachable!() }} }}");

        let folder = tempfile::tempdir().expect("a temporary folder");
        let executable = folder.path().join("batch");
        let mismatch = |how: &str, evidence: &Evidence, detail: String| Mismatch {
            kind: format!("{} {how}", self.name),
            detail: format!("{detail}\n{}", evidence.residual),
        };
        match ((self.compile)(&source, &executable), cases) {
            (Err(failure), [(_, evidence)]) => {
                vec![(first, mismatch("does not compile", evidence, failure.message.unwrap_or_default()))]
            }
            (Err(_), _) => {
                let (left, right) = cases.split_at(cases.len() / 2);
                let mut mismatches = self.compare(left, first);
                // One culprit is enough for now, and each costs several runs of rustc to find.
                if mismatches.is_empty() {
                    mismatches = self.compare(right, first + left.len());
                }
                mismatches
            }
            (Ok(()), _) => batch()
                .filter_map(|(index, evidence, rust)| {
                    let detail = (self.difference)(evidence, rust, &|arguments| run(&executable, index, arguments))?;
                    Some((index, mismatch("behaves differently", evidence, detail)))
                })
                .collect(),
        }
    }
}

fn run(executable: &Path, index: usize, arguments: &[String]) -> Behaviour {
    let mut command = Command::new(executable);
    command.env("CASE", index.to_string()).args(arguments);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().expect("it starts");
    // A program that reads nothing may be gone already.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(INPUT.as_bytes()));
    let (stdout, stderr) = (drain(child.stdout.take()), drain(child.stderr.take()));
    let start = Instant::now();
    let status = loop {
        match child.try_wait().expect("it can be waited for") {
            Some(status) => break status,
            None if start.elapsed() > DEADLINE => drop(child.kill()),
            None => thread::sleep((start.elapsed() / 8).max(Duration::from_millis(1))),
        }
    };
    let [output, complaint] = [stdout, stderr].map(|reader| reader.join().expect("reading does not panic"));
    let end = match status.code() {
        Some(0) => End::Returned,
        Some(1) => End::Raised(complaint.trim_start_matches("error: ").trim_end_matches('\n').into()),
        _ => End::Crashed(format!("{status}: {complaint}")),
    };
    Behaviour { output, end }
}

fn drain(pipe: Option<impl Read + Send + 'static>) -> thread::JoinHandle<String> {
    thread::spawn(|| {
        let mut bytes = Vec::new();
        pipe.expect("it is piped").take(MAX_OUTPUT).read_to_end(&mut bytes).expect("a pipe can be read");
        String::from_utf8_lossy(&bytes).into()
    })
}

//! Many cases through every comparison, and the shrinking of those that fail.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use crate::behaviour::End;
use crate::case::Case;
use crate::compare::{self, Evidence, Mismatch, Settings, Verdict};
use crate::generate::generate;
use crate::{guile, mutate, native, shrink};

/// Only turns a hang into a failure, so it is far above what any case needs.
pub const DEADLINE: Duration = Duration::from_secs(120);

static EXAMPLES: LazyLock<Vec<Case>> =
    LazyLock::new(|| mutate::examples(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples")));

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Well-typed, and the same to Guile.
    Portable,
    /// Over the whole language.
    Whole,
    Damaged,
    Example,
}

impl Family {
    pub fn of(seed: u64) -> Family {
        match seed % 32 {
            31 => Family::Example,
            rest if rest % 4 == 3 => Family::Damaged,
            rest if rest % 4 == 0 => Family::Portable,
            _ => Family::Whole,
        }
    }
}

pub fn case(seed: u64) -> Case {
    let mut rng = Rng::with_seed(seed);
    match Family::of(seed) {
        Family::Portable => generate(rng, true),
        Family::Whole => generate(rng, false),
        Family::Damaged => mutate::damage(generate(rng.fork(), false), &mut rng),
        Family::Example => mutate::recombine(rng.choice(&*EXAMPLES).expect("there are examples").clone(), &mut rng),
    }
}

/// Which comparisons to make.
#[derive(Clone, Copy, Default)]
pub struct Campaign {
    pub settings: Settings,
    pub guile: bool,
    /// Whether the generating extensions are compiled, when the residual programs are.
    pub compilers: bool,
}

/// How often each thing happened.
pub type Tally = BTreeMap<&'static str, usize>;

pub struct Finding {
    /// Its position among the cases that were given.
    pub index: usize,
    pub mismatch: Mismatch,
}

impl Campaign {
    /// Compares a batch, for which Guile starts once and rustc twice. Each case comes with whether it is portable.
    pub fn run(self, cases: &[(Case, bool)], tally: &mut Tally) -> Vec<Finding> {
        let mut count = |what, times| *tally.entry(what).or_default() += times;
        let mut findings = Vec::new();
        let mut agreed: Vec<(usize, Evidence)> = Vec::new();
        for (index, (case, _)) in cases.iter().enumerate() {
            match self.verdict(case) {
                Verdict::Agreed(evidence) => agreed.push((index, *evidence)),
                Verdict::Refused => count("texts refused", 1),
                Verdict::OverBudget(_) => count("programs over budget", 1),
                Verdict::Failed(mismatch) => findings.push(Finding { index, mismatch }),
            }
        }
        count("programs compared", agreed.len() + findings.len());
        for run in agreed.iter().flat_map(|(_, evidence)| &evidence.runs) {
            count(if matches!(run.expected.end, End::Returned) { "runs that returned" } else { "runs that raised" }, 1);
        }
        type Comparison = fn(&[(&Case, &Evidence)]) -> Vec<(usize, Mismatch)>;
        let mut outside = |what, comparison: Comparison, suits: &dyn Fn(usize, &Evidence) -> bool| {
            let chosen: Vec<_> = agreed.iter().filter(|(index, evidence)| suits(*index, evidence)).collect();
            let batch: Vec<_> = chosen.iter().map(|(index, evidence)| (&cases[*index].0, evidence)).collect();
            if !batch.is_empty() {
                count(what, batch.len());
                findings.extend(
                    comparison(&batch).into_iter().map(|(at, mismatch)| Finding { index: chosen[at].0, mismatch }),
                );
            }
        };
        if self.guile {
            outside("programs through Guile", guile::compare, &|index, _| cases[index].1);
        }
        let has_rust = |_, evidence: &Evidence| evidence.rust.is_some();
        outside("executables", native::compare_programs, &has_rust);
        if self.compilers {
            outside("generated compilers", native::compare_compilers, &has_rust);
        }
        findings
    }

    /// The comparison within this process. One that hangs is left running.
    pub fn verdict(self, case: &Case) -> Verdict {
        let (sender, receiver) = mpsc::channel();
        let case = case.clone();
        thread::spawn(move || drop(sender.send(compare::compare(&case, self.settings))));
        receiver.recv_timeout(DEADLINE).unwrap_or_else(|error| {
            let kind = if error == RecvTimeoutError::Timeout { HANG } else { "the harness panics" };
            Verdict::Failed(Mismatch { kind: kind.into(), detail: String::new() })
        })
    }

    /// A small case with the same kind of mismatch.
    pub fn shrink(mut self, case: Case, mut mismatch: Mismatch) -> (Case, Mismatch) {
        self.guile = mismatch.kind.contains("Guile");
        self.settings.rust = mismatch.kind.contains("Rust");
        self.compilers = mismatch.kind.contains("generating extension");
        let attempts = match () {
            () if mismatch.kind == HANG => 0,
            () if self.settings.rust => 400,
            () => 20_000,
        };
        let case = shrink::shrink(case, attempts, |candidate| {
            let found = self.run(&[(candidate.clone(), true)], &mut Tally::new()).pop();
            found.filter(|found| found.mismatch.kind == mismatch.kind).map(|found| mismatch = found.mismatch).is_some()
        });
        (case, mismatch)
    }
}

const HANG: &str = "cogen does not end";

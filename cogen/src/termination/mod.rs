//! Makes specialization end, by size-change analysis in the manner of Glenstrup and Jones.
//!
//! Two things are proved of the two-level program: every static parameter takes finitely many values, and no chain of
//! unfolded calls is endless. Where a proof fails a decision is added (a value test, a parameter made dynamic, or a
//! specialization point), and the program is annotated again, since any of them may take another loop's anchor away.
//! Decisions only accumulate and there are finitely many, so this ends, in a round in which both proofs succeed.

mod explain;
mod findings;
mod guard;
mod ledger;
mod loops;
mod sizes;
mod survey;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub(crate) use explain::title;
pub use findings::*;
use ledger::{Ledger, late_params};
use loops::counters::Counters;
use loops::measures::{Measured, measure};
use loops::network::Network;
use loops::unfolding::{Cut, cuts};
use loops::value_tests::{MOST_COUNTERS, Trial};
use sizes::Sizes;
#[cfg(feature = "cli")]
pub(crate) use sizes::linear::Linear;
use sizes::scope::{Scope, Subject};
use survey::Survey;

use crate::bta::annotate;
use crate::core::Program;
use crate::diagnostic::Diagnostic;
use crate::two_level::Decisions;

pub fn analyze(program: &Program) -> Analysis {
    let mut ledger = Ledger::default();
    let mut two_level = annotate(program, &ledger.decisions);
    let dependent = late_params(&two_level.variants);
    loop {
        let survey = Survey::of(program, &two_level, &ledger);
        if let Some(survey) = ledger.adopt(program, survey) {
            return ledger.into_analysis(program, two_level, survey, &dependent);
        }
        two_level = annotate(program, &ledger.decisions);
    }
}

/// Proves that the program itself ends on every input, or tells which loops stand in the way.
pub fn terminates(program: &Program) -> Result<(), Vec<Diagnostic>> {
    let program = &Program { static_params: vec![true; program.static_params.len()], ..program.clone() };
    let two_level = annotate(program, &Decisions::default());
    let sizes = Sizes::new(Scope::new(program, &two_level, Subject::Run));
    let network = Network::new(&sizes);
    let bad_loops = |measured: &Measured| -> Vec<Cut> {
        cuts(measured, &|edge| measured.edges[edge].is_call(), &|_| false, &|_| false)
    };
    let mut errors = BTreeMap::new();
    loops::for_each_loop(&network, |component, entries, known| {
        let measured = measure(&network, &component.inner, known.clone(), None);
        let bad = bad_loops(&measured);
        if bad.is_empty() {
            return;
        }
        let trial = Trial { measured: &measured, component, entries, unrolling: None };
        let tests = match Counters::of(&sizes, component).widest {
            0..=MOST_COUNTERS => trial.propose((0, true), &|measured| (0, !bad_loops(measured).is_empty())),
            _ => BTreeMap::new(),
        };
        // One condition answers for all the loops, so one of them is enough to show.
        let shown = if tests.is_empty() { bad.len() } else { 1 };
        for cut in bad.into_iter().take(shown) {
            let error = tests.iter().fold(explain::unproved(&measured, &cut.broken), |error, (&id, test)| {
                let names = explain::names(&measured, id);
                error.note(format!(
                    "it ends if, at every call of `{}`, {}",
                    title(names.function),
                    names.conditions(&test.conditions)
                ))
            });
            errors.entry(measured.edges[cut.edge].site.last_step().span).or_insert(error);
        }
    });
    if errors.is_empty() { Ok(()) } else { Err(errors.into_values().collect()) }
}

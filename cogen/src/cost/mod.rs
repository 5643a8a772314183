//! Cost recurrences over the sizes of arguments (Grobauer), and bounds that solve them.
//!
//! | stage | module | gives |
//! |---|---|---|
//! | survey | `survey` | which parameters are numbers, and which calls are followed into |
//! | execute | `paths`, `arithmetic`, `state` | for each path through a function: its cost, its calls, and how all sizes on it relate |
//! | summarize | `summaries`, `declared` | bounds on the sizes of results, which the paper takes from dependent types |
//! | solve | `solve` | a bound for each function, where its recurrence has a known form |
//!
//! A bound holds for every run that returns, if the numbers among the entry's arguments are exact integers.

mod arithmetic;
mod bound;
mod declared;
mod facts;
mod measure;
mod paths;
mod report;
mod scene;
mod solve;
mod state;
mod summaries;
mod survey;

use std::cell::Cell;
use std::rc::Rc;

use cogen_runtime::values::{Prim, Value};

use self::bound::Bound;
pub use self::report::{Case, Recurrence, json, text};
use self::summaries::Summaries;
use self::survey::Survey;
use crate::core::Program;
use crate::diagnostic::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counted {
    /// Of functions, the entry and those of the prelude included.
    Calls,
    Prim(Prim),
}

#[derive(Debug)]
pub struct Costs {
    pub counted: Counted,
    /// The entry, then the functions that it reaches, but for those that are counted within their callers.
    pub recurrences: Vec<Recurrence>,
    /// The declarations that were taken on trust.
    pub assumed: Vec<String>,
    entry: Option<Bound>,
    opaque: measure::Opaque,
}

/// In steps, each of which looks at one inequality.
pub const DEFAULT_BUDGET: u64 = 50_000_000;

pub fn analyze(program: &Program, counted: Counted, budget: u64) -> Result<Costs, Diagnostic> {
    let mut survey = Survey::new(program, Rc::new(Cell::new(budget)))?;
    let declared = declared::claims(program)?;
    let paths = paths::of_program(&mut survey, counted, |id| declared.contains_key(&id))?;
    let attempt = |naturals: &[usize]| {
        let summaries = Summaries::new(&survey, &paths, &declared, naturals);
        (solve::bounds(&summaries), summaries)
    };
    // A countdown that tests for zero has a bound only if it does not start below zero.
    let mut found = attempt(&[]);
    let params = 0..program.function(program.entry).param_count;
    let numbers: Vec<usize> = params.filter(|&param| survey.numeric[program.entry.0][param]).collect();
    if found.0[&program.entry].is_err() && !numbers.is_empty() {
        let with_all = attempt(&numbers);
        if let Ok(bound) = with_all.0[&program.entry].clone() {
            let mut needed = numbers.clone();
            needed.retain(|&param| bound.quantities().iter().any(|quantity| quantity.mentions(param)));
            let with_fewer = (needed != numbers).then(|| attempt(&needed));
            found = with_fewer.filter(|(bounds, _)| bounds[&program.entry].as_ref() == Ok(&bound)).unwrap_or(with_all);
        }
    }
    let (bounds, summaries) = found;
    let recurrences = report::recurrences(&summaries, &bounds);
    if survey.budget.get() == 0 {
        let error = Diagnostic::limit(format!("finding the costs takes more than {budget} steps"));
        return Err(error.help("choose a smaller part of the program with `--entry`, or raise `--budget`"));
    }
    Ok(Costs {
        counted,
        recurrences,
        assumed: program.size_declarations.iter().map(|(clause, _)| clause.to_string()).collect(),
        entry: bounds[&program.entry].clone().ok(),
        opaque: survey.opaque.clone(),
    })
}

impl Costs {
    /// The value of the entry's bound for these arguments, if it has one.
    pub fn at(&self, arguments: &[Value]) -> Option<i128> {
        Some(self.entry.as_ref()?.evaluate(&|param, measure| measure.of(&arguments[param], &self.opaque)))
    }
}

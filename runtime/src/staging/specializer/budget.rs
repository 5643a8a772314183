//! The limits of specialization. Finite is not small, and an author may vouch wrongly, so they are always on.

use std::fmt;

use super::plan::{Plan, RoutineKind};
use super::staged::Node;
use super::{Halt, Specializer, Step};
use crate::values::{Value, heap_bytes, stack_exhausted};

/// A step is a call, or a word that a primitive makes.
pub const DEFAULT_BUDGET: u64 = 50_000_000;
/// The memory for static values, shapes and the memo table.
pub const MEMORY_BYTES: usize = 512 << 20;
/// The statements that are written, rewritten ones included, and the functions.
pub const STATEMENTS: usize = 3_000_000;
pub const FUNCTIONS: usize = 300_000;

/// Memory is looked at once in so many steps.
const CHECK_INTERVAL: u64 = 1024;
/// After its first calls, a routine's arguments are looked at once in so many. A prime, so as not to be in step with a loop.
const SAMPLE_INTERVAL: u64 = 251;
/// Fewer changes or functions than this are no sign of growth.
const MANY: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Steps(u64),
    /// One operation would make so many words, which is more than all the steps allowed.
    Operation(u64),
    Memory,
    Depth,
    ResidualSize,
    /// A term that was annotated as static turned out not to be.
    IllAnnotated,
}

/// Why specialization was given up.
#[derive(Clone, Debug)]
pub struct Stop {
    limit: Limit,
    culprit: Option<Culprit>,
}

#[derive(Clone, Debug)]
struct Culprit {
    function: String,
    param: String,
    vouched: bool,
}

pub struct Budget {
    steps: u64,
    limit: u64,
    /// The step at which a trial evaluation gives up.
    trial_end: u64,
    /// The step at which any of the limits has to be looked at.
    next_check: u64,
    statements: usize,
    functions: usize,
    /// The memory that values took before specialization began.
    heap_before: usize,
    pub table_bytes: usize,
    activity: Vec<Activity>,
    reached: Option<Limit>,
}

/// What is remembered of a routine's calls, to say afterwards which argument kept changing.
#[derive(Clone, Default)]
struct Activity {
    calls: u64,
    functions: usize,
    /// The last two samples. An argument that only alternates is not growing.
    statics: [Vec<Value>; 2],
    changes: Vec<u64>,
}

impl Budget {
    pub fn new(limit: u64, plan: &Plan) -> Self {
        let activity = vec![Activity::default(); plan.routines.len()];
        let (statements, functions, table_bytes) = (0, 0, 0);
        let heap_before = heap_bytes();
        Self {
            steps: 0,
            limit,
            trial_end: u64::MAX,
            next_check: 0,
            statements,
            functions,
            heap_before,
            table_bytes,
            activity,
            reached: None,
        }
    }

    pub fn stop(&mut self, limit: Limit) -> Halt {
        self.reached = Some(limit);
        Halt::Stopped
    }

    pub fn ran_out_of_stack(&self) -> bool {
        self.reached == Some(Limit::Depth)
    }

    #[inline]
    pub fn charge(&mut self, steps: u64) -> Step<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > self.next_check { self.check(steps) } else { Ok(()) }
    }

    /// The last `steps` are paid for but not yet taken, and each may take a word of memory.
    #[cold]
    fn check(&mut self, steps: u64) -> Step<()> {
        if self.steps > self.trial_end {
            self.steps -= steps;
            return Err(Halt::Unknown);
        }
        if steps > self.limit.max(CHECK_INTERVAL) {
            return Err(self.stop(Limit::Operation(steps)));
        }
        if self.steps > self.limit {
            return Err(self.stop(Limit::Steps(self.limit)));
        }
        let used = heap_bytes().saturating_sub(self.heap_before) + Node::live_bytes() + self.table_bytes;
        if steps.saturating_mul(8).saturating_add(used as u64) > MEMORY_BYTES as u64 {
            return Err(self.stop(Limit::Memory));
        }
        self.next_check = (self.steps + CHECK_INTERVAL).min(self.limit).min(self.trial_end);
        Ok(())
    }

    pub fn set_trial(&mut self, steps: Option<u64>) {
        self.trial_end = steps.map_or(u64::MAX, |steps| self.steps + steps);
        self.next_check = self.next_check.min(self.trial_end);
    }

    /// Counts a statement with this many results.
    pub fn emit(&mut self, results: usize) -> Step<()> {
        self.statements += 1 + results / 8;
        if self.statements > STATEMENTS { Err(self.stop(Limit::ResidualSize)) } else { Ok(()) }
    }

    pub fn add_function(&mut self, routine: usize) -> Step<()> {
        self.functions += 1;
        self.activity[routine].functions += 1;
        if self.functions > FUNCTIONS { Err(self.stop(Limit::ResidualSize)) } else { Ok(()) }
    }

    /// Suspects first what was vouched for, then what has many residual functions, then what changed most.
    pub fn explain(&self, plan: &Plan) -> Stop {
        let routines = || plan.routines.iter().zip(&self.activity);
        let suspects = routines().filter_map(|(routine, activity)| {
            // Of arguments that change equally often the last is named: accumulators tend to come last.
            let (position, &changes) = activity.changes.iter().enumerate().max_by_key(|(_, changes)| **changes)?;
            let param = routine.params.iter().filter(|param| param.is_static).nth(position)?;
            let vouched = routine.kind == RoutineKind::Vouched;
            let own = routines().filter(|(other, _)| other.name == routine.name);
            let functions: usize = own.map(|(_, activity)| activity.functions).sum();
            let rank = (vouched && changes >= MANY, functions.saturating_sub(MANY as usize), changes);
            (changes > 0)
                .then(|| (rank, Culprit { function: routine.name.clone(), param: param.name.clone(), vouched }))
        });
        let culprit = suspects.max_by_key(|(rank, _)| *rank).map(|(_, culprit)| culprit);
        Stop { limit: self.reached.unwrap_or(Limit::IllAnnotated), culprit }
    }
}

impl Specializer<'_> {
    /// Counts a call of a routine. `statics` gives its static arguments, and is seldom asked.
    #[inline]
    pub fn enter(&mut self, routine: usize, statics: impl FnOnce() -> Vec<Value>) -> Step<()> {
        let activity = &mut self.budget.activity[routine];
        activity.calls += 1;
        if activity.calls <= 32 || activity.calls.is_multiple_of(SAMPLE_INTERVAL) {
            activity.sample(statics());
        }
        if stack_exhausted() {
            return Err(self.budget.stop(Limit::Depth));
        }
        self.budget.charge(1)
    }
}

impl Activity {
    fn sample(&mut self, statics: Vec<Value>) {
        self.changes.resize(statics.len(), 0);
        let [older, newer] = &self.statics;
        for (position, (old, new)) in newer.iter().zip(&statics).enumerate() {
            let is_new = [Some(old), older.get(position)].into_iter().flatten().all(|seen| seen.bits() != new.bits());
            self.changes[position] += u64::from(is_new);
        }
        if newer.iter().map(Value::bits).ne(statics.iter().map(Value::bits)) {
            self.statics.swap(0, 1);
            self.statics[1] = statics;
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.limit {
            Limit::Steps(steps) => write!(f, "specialization used up its budget of {steps} steps")?,
            Limit::Operation(words) => {
                write!(f, "specialization used up its budget on one static operation that makes {words} words")?;
                return write!(f, "\nhelp: to leave it to run time, pass its size as `(generalize ...)`");
            }
            Limit::Memory => write!(f, "specialization used up its budget of {} MiB of memory", MEMORY_BYTES >> 20)?,
            Limit::Depth => write!(f, "specialization used up its budget of stack: static calls nest too deep")?,
            Limit::ResidualSize => {
                write!(
                    f,
                    "the residual program outgrew its budget of {STATEMENTS} statements or {FUNCTIONS} functions"
                )?;
            }
            Limit::IllAnnotated => {
                return write!(f, "a value annotated as static was not known; this is a bug in cogen");
            }
        }
        if let Some(Culprit { function, param, vouched }) = &self.culprit {
            write!(f, "\nnote: the static argument `{param}` of `{function}` kept changing")?;
            if *vouched {
                write!(
                    f,
                    "\nnote: `{function}` was vouched for, by `terminates`, `unfold` or `--trust`, and that may be wrong"
                )?;
            }
            write!(f, "\nhelp: to leave `{param}` to run time, pass it as `(generalize ...)`")?;
        }
        if let Limit::Steps(_) = self.limit {
            write!(f, "\nhelp: if the computation is long but finite, raise `--budget`")?;
        }
        Ok(())
    }
}

impl std::error::Error for Stop {}

#[cfg(test)]
mod tests {
    use super::super::plan::Routine;
    use super::*;

    #[test]
    fn a_residual_program_grows_up_to_its_limits() {
        let routines = vec![Routine { name: "main".into(), kind: RoutineKind::Function, params: Vec::new() }];
        let (lambdas, globals, inputs, keywords, constants) = Default::default();
        let plan = Plan { routines, lambdas, globals, entry: 0, inputs, keywords, constants };
        let granted = |ask: fn(&mut Budget) -> Step<()>| {
            let mut budget = Budget::new(DEFAULT_BUDGET, &plan);
            let count = (0..).take_while(|_| ask(&mut budget).is_ok()).count();
            (count, budget.explain(&plan).limit)
        };
        assert_eq!(granted(|budget| budget.emit(1)), (3_000_000, Limit::ResidualSize));
        assert_eq!(granted(|budget| budget.add_function(0)), (300_000, Limit::ResidualSize));
    }
}

//! The specializer: what a generating extension calls for everything that is not plain static computation.
//!
//! The annotated program drives it, as compiled code or through the interpreter behind `cogen spec`. Both make the same
//! calls in the same order, which is why they give the same residual program.

mod budget;
mod builder;
mod calls;
mod choice;
mod definitions;
pub mod generated;
mod growth;
mod interner;
mod link;
mod materialize;
mod meeting;
mod memo;
mod naming;
mod operations;
mod plan;
mod roles;
mod search;
mod shape;
mod staged;
mod worklist;

pub use budget::{DEFAULT_BUDGET, FUNCTIONS, MEMORY_BYTES, STATEMENTS, Stop};
pub use operations::Role;
pub use plan::{Code, Global, Lambda, Mode, Param, Plan, Routine, RoutineKind, Target};
pub use staged::Staged;

use super::hash::{FastMap, FastSet};
use super::residual::{self, Action, FunctionId, GlobalId, Residual, Var};
use crate::values::{Op, Prim, Value};

/// Why a path gives no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The residual code just written never completes.
    Diverged,
    /// A speculation met something that only residual code can do.
    Unknown,
    /// Specialization as a whole is over, for the reason that the budget holds.
    Stopped,
}

pub type Step<T> = Result<T, Halt>;

/// Extra memo entries allowed in all: some to start with, and more for each object of the static input.
const ALLOWANCE: (usize, usize) = (256, 16);

/// How many entries may be in progress, one within another. A callee beyond that waits, and its callers are done again.
/// The second figure is for another try, if the stack did not hold the first.
const NESTINGS: [usize; 2] = [8192, 256];

pub struct Specializer<'a> {
    plan: &'a Plan,
    code: Code<'a>,
    budget: budget::Budget,
    interner: interner::Interner,
    memo: memo::Memo,
    definitions: definitions::Definitions,
    /// Stale entries. Those for closures wait longest, since nothing depends on their results.
    pending: Vec<usize>,
    procedures: Vec<usize>,
    nesting: usize,
    deepest_nesting: usize,
    max_nesting: usize,
    frame: builder::Frame,
    scopes: usize,
    searches: search::Searches,
    /// The computed jumps that have a table, by entry and number.
    tables: FastSet<(Option<usize>, usize)>,
    case_ids: meeting::CaseIds,
    /// No place in the static input has a greater number.
    last_label: i64,
    speculating: bool,
    /// Set while a shared conditional is entered as the body of its own residual function.
    entering_conditional: bool,
    unfoldings: calls::Unfoldings,
    trial_depth: usize,
    failed_trials: Vec<u32>,
    known_globals: Vec<Option<Staged>>,
    /// The program's globals, where they are residual, and after them the hoisted constants.
    globals: Vec<Option<residual::Global>>,
    hoisted: FastMap<interner::ValueId, GlobalId>,
}

/// Specializes the program to the arguments for its static inputs. The result is raw: no pass has run on it.
pub fn specialize(plan: &Plan, code: Code<'_>, statics: Vec<Value>, budget: u64) -> Result<Residual, Stop> {
    let mut specializer = Specializer::new(plan, code, budget, &statics, NESTINGS[0]);
    let mut outcome = specializer.run(&statics);
    if outcome.is_err() && specializer.budget.ran_out_of_stack() && specializer.deepest_nesting > NESTINGS[1] {
        drop(specializer);
        specializer = Specializer::new(plan, code, budget, &statics, NESTINGS[1]);
        outcome = specializer.run(&statics);
    }
    match outcome {
        Ok(()) => Ok(link::link(specializer.memo.functions, specializer.globals, plan.globals.len())),
        Err(_) => Err(specializer.budget.explain(plan)),
    }
}

impl<'a> Specializer<'a> {
    fn new(plan: &'a Plan, code: Code<'a>, budget: u64, statics: &[Value], max_nesting: usize) -> Self {
        let extent: usize = statics.iter().map(memo::extent).sum();
        let mut memo = memo::Memo::default();
        memo.allowance = ALLOWANCE.0 + ALLOWANCE.1 * extent;
        Self {
            plan,
            code,
            budget: budget::Budget::new(budget, plan),
            interner: Default::default(),
            last_label: if extent < memo::MAX_EXTENT { ALLOWANCE.0 + extent } else { memo.allowance } as i64,
            memo,
            definitions: definitions::Definitions::of(statics, &plan.keywords),
            pending: Vec::new(),
            procedures: Vec::new(),
            nesting: 0,
            deepest_nesting: 0,
            max_nesting,
            frame: Default::default(),
            scopes: 0,
            searches: Default::default(),
            tables: Default::default(),
            case_ids: Default::default(),
            speculating: false,
            entering_conditional: false,
            unfoldings: Default::default(),
            trial_depth: 0,
            failed_trials: vec![0; plan.routines.len()],
            known_globals: vec![None; plan.globals.len()],
            globals: vec![None; plan.globals.len()],
            hoisted: Default::default(),
        }
    }

    fn run(&mut self, statics: &[Value]) -> Step<()> {
        let mut statics = statics.iter().cloned();
        let mut holes = 0;
        let inputs = self.plan.inputs.iter().map(|input| match input.is_static.then(|| statics.next()).flatten() {
            Some(value) => Staged::Known(value),
            None => {
                holes += 1;
                Staged::Var(Var(holes - 1))
            }
        });
        let inputs = inputs.collect();
        let entry = self.memo.add_root(self.plan.entry, inputs, holes);
        self.initialize_globals()?;
        self.pending.push(entry);
        while let Some(id) = self.pending.pop().or_else(|| self.procedures.pop()) {
            self.settle(id)?;
        }
        Ok(())
    }

    fn initialize_globals(&mut self) -> Step<()> {
        let plan = self.plan;
        for (index, global) in plan.globals.iter().enumerate() {
            let code = self.code;
            let known =
                if global.assigned { None } else { self.speculate(|this| code(this, global.initializer, &[]))? };
            if known.is_none() {
                let initializer = self.memo.add_root(global.initializer, Vec::new(), 0);
                self.globals[index] =
                    Some(residual::Global { name: global.name.clone(), initializer: FunctionId(initializer) });
                self.pending.push(initializer);
            }
            self.known_globals[index] = known;
        }
        Ok(())
    }

    pub fn global(&mut self, global: usize) -> Step<Staged> {
        match self.known_globals[global].clone() {
            Some(value) => Ok(value),
            None => self.emit(&[], |_| Action::GetGlobal(GlobalId(global))),
        }
    }

    /// A static global has no value only if its initializer fails, and then nothing that reads it ever runs.
    pub fn static_global(&mut self, global: usize) -> Step<Value> {
        match &self.known_globals[global] {
            Some(Staged::Known(value)) => Ok(value.clone()),
            _ => self.fail(Op::Prim(Prim::Error), &[Value::string("a definition has failed")]),
        }
    }

    pub fn set_global(&mut self, global: usize, value: &Staged) -> Step<Staged> {
        let atom = self.atom(value)?;
        self.bind(Action::SetGlobal(GlobalId(global), atom))?;
        Ok(Value::unspecified().into())
    }

    pub fn generalize(&mut self, value: &Staged) -> Step<Staged> {
        let atom = self.atom(value)?;
        self.bind(Action::Copy(atom)).map(Staged::Var)
    }

    /// Notes that this value, if it is a known integer, may be a place in the source program.
    pub fn label(&self, value: Staged) -> Staged {
        match value {
            Staged::Known(place) if place.as_int().is_some_and(|place| (0..=self.last_label).contains(&place)) => {
                Staged::Label(place)
            }
            other => other,
        }
    }

    /// The value of a term that the analysis found to be static.
    pub fn known(&mut self, value: &Staged) -> Step<Value> {
        value.as_known().cloned().ok_or_else(|| self.budget.stop(budget::Limit::IllAnnotated))
    }
}

//! Specializes memo entries until every function agrees with the signatures of those it calls.
//!
//! A result's shape starts as "never returns" and only widens. When it does, or when a parameter's shape does, the code
//! that relied on the old signature is stale and is written again.

use std::slice::from_ref;

use super::builder::returned;
use super::meeting::unpack;
use super::memo::{Purpose, WIDEN_AFTER};
use super::plan::RoutineKind;
use super::shape::{Join, fit, substitute};
use super::{Halt, Specializer, Staged, Step, materialize};
use crate::staging::residual::{Action, Atom, Block, Function, FunctionId, Statement, Var};
use crate::values::{Op, Prim, Value};

impl Specializer<'_> {
    /// Emits a call of the residual function for these arguments.
    pub(super) fn residual_call(&mut self, routine: usize, purpose: Purpose, args: &[Staged]) -> Step<Staged> {
        self.may_emit()?;
        let (id, mut parts, atoms) = self.link(routine, purpose, args)?;
        let entry = &self.memo.entries[id];
        let (shape, cases) = (entry.result.clone(), entry.cases.clone());
        let results: Vec<Var> = (0..entry.results).map(|_| self.frame.fresh()).collect();
        parts.extend(results.iter().copied().map(Staged::Var));
        self.push(results, Action::Call(FunctionId(id), atoms))?;
        let value = substitute(&shape.ok_or(Halt::Diverged)?, 0, &|var| parts[var].clone());
        self.trace_names(&value);
        Ok(unpack(value, &cases))
    }

    /// Emits code that makes a closure.
    pub(super) fn procedure(&mut self, lambda: usize, captured: &[Staged]) -> Step<Var> {
        let lambda = &self.plan.lambdas[lambda];
        let (required, rest) = (lambda.required, lambda.rest);
        let Some(routine) = lambda.escape else {
            let id = self.memo.add_finished(never_called(required, rest));
            return self.bind(Action::Closure(id, Vec::new()));
        };
        let (id, _, atoms) = self.link(routine, Purpose::Procedure { required, rest }, captured)?;
        self.bind(Action::Closure(FunctionId(id), atoms))
    }

    /// Finds the entry, brings it up to date if its result matters, and builds its arguments.
    fn link(&mut self, routine: usize, purpose: Purpose, args: &[Staged]) -> Step<(usize, Vec<Staged>, Vec<Atom>)> {
        loop {
            let (id, parts) = self.entry_for(routine, purpose, args)?;
            let generalizations = self.memo.entries[id].generalizations;
            if !matches!(purpose, Purpose::Procedure { .. }) && self.nesting < self.max_nesting {
                self.settle(id)?;
            }
            if self.memo.entries[id].generalizations != generalizations {
                continue;
            }
            // From here on a change of the signature makes this caller stale.
            if let Some(caller) = self.frame.entry {
                let user = (caller, self.memo.entries[caller].runs);
                self.memo.entries[id].users.push(user);
            }
            let atoms = self.atoms(&parts)?;
            return Ok((id, parts, atoms));
        }
    }

    pub(super) fn make_stale(&mut self, id: usize) {
        self.memo.entries[id].stale = true;
        match self.memo.entries[id].purpose {
            Purpose::Procedure { .. } => self.procedures.push(id),
            _ => self.pending.push(id),
        }
    }

    pub(super) fn invalidate_users(&mut self, id: usize) {
        for (user, run) in std::mem::take(&mut self.memo.entries[id].users) {
            if self.memo.entries[user].runs == run {
                self.make_stale(user);
            }
        }
    }

    /// Brings an entry up to date, with all that becomes stale on the way, unless it is already in progress.
    pub(super) fn settle(&mut self, id: usize) -> Step<()> {
        let mark = self.pending.len();
        let mut next = Some(id);
        while let Some(id) = next {
            while self.memo.entries[id].stale && !self.memo.entries[id].active {
                self.specialize_entry(id)?;
            }
            next = if self.pending.len() > mark { self.pending.pop() } else { None };
        }
        Ok(())
    }

    fn specialize_entry(&mut self, id: usize) -> Step<()> {
        let entry = &mut self.memo.entries[id];
        (entry.stale, entry.active) = (false, true);
        entry.runs += 1;
        let (routine, purpose, holes) = (entry.routine, entry.purpose, entry.holes);
        let (required, rest) =
            if let Purpose::Procedure { required, rest } = purpose { (required, rest) } else { (0, false) };
        let params: Vec<Var> = (0..holes + required + usize::from(rest)).map(Var).collect();
        let args: Vec<Staged> =
            entry.shape.iter().cloned().chain(params[holes..].iter().copied().map(Staged::Var)).collect();
        self.nesting += 1;
        self.deepest_nesting = self.deepest_nesting.max(self.nesting);
        let (exit, frame) = self.in_function(Some(id), |this| {
            params.iter().for_each(|_| _ = this.frame.fresh());
            this.name_params(routine, &args);
            this.write_body(id, &args)
        });
        self.nesting -= 1;
        self.memo.entries[id].active = false;
        let function = Function {
            name: self.function_name(id),
            params,
            captured: if let Purpose::Procedure { .. } = purpose { holes } else { 0 },
            rest,
            results: if let Purpose::Call | Purpose::KeptCall = purpose { self.memo.entries[id].results } else { 1 },
            names: frame.names,
            keep: purpose == Purpose::KeptCall,
            body: frame.block.close(exit?),
        };
        self.memo.functions[id] = Some(function);
        Ok(())
    }

    fn write_body(&mut self, id: usize, args: &[Staged]) -> Step<Option<Vec<Atom>>> {
        let entry = &self.memo.entries[id];
        let (routine, generalizations) = (entry.routine, entry.generalizations);
        self.entering_conditional = self.plan.routines[routine].kind == RoutineKind::Conditional;
        let Some(value) = returned((self.code)(self, routine, args))? else { return Ok(None) };
        let value = self.departing(value)?;
        let entry = &self.memo.entries[id];
        let parts = match entry.purpose {
            // The value is in terms of parameters that are no more, and the entry is stale anyway.
            _ if entry.generalizations != generalizations => return Ok(None),
            Purpose::Call | Purpose::KeptCall => self.join_result(id, value),
            Purpose::Procedure { .. } | Purpose::Root => vec![value],
        };
        self.atoms(&parts).map(Some)
    }

    /// Widens the shape of an entry's result to cover this value, and gives what the value has in its holes.
    fn join_result(&mut self, id: usize, value: Staged) -> Vec<Staged> {
        let entry = &self.memo.entries[id];
        if let (Some(old), [], None) = (&entry.result, &entry.cases[..], value.as_choice())
            && let Some(parts) = fit(&mut self.interner, from_ref(old), entry.holes, from_ref(&value))
        {
            return parts;
        }
        let old = entry.result.clone().map_or_else(|| value.clone(), |old| unpack(old, &entry.cases));
        let meeting = self.meet([old, value], entry.holes);
        let entry = &mut self.memo.entries[id];
        let same_layout = entry.cases == meeting.cases && (!meeting.opaque || entry.has_opaque_result());
        if let Some(old) = entry.result.as_ref().filter(|_| same_layout)
            && let Some(parts) = fit(&mut self.interner, from_ref(old), entry.holes, &meeting.sides[1..])
        {
            return parts;
        }
        let mut join =
            Join::results(&mut self.interner, &self.plan.lambdas, entry.holes, entry.result_changes >= WIDEN_AFTER);
        entry.result = Some(meeting.shape(&mut join));
        entry.cases = meeting.cases;
        entry.results = join.holes.len();
        entry.result_changes += 1;
        let parts = join.holes.into_iter().map(|[_, part]| part).collect();
        self.invalidate_users(id);
        parts
    }
}

/// Stands for a procedure that residual code only prints, tests, or applies to the wrong number of arguments.
fn never_called(required: usize, rest: bool) -> Function {
    let count = required + usize::from(rest);
    let message = Atom::Const(Value::string("this procedure is never called"));
    let raise = Statement { results: vec![Var(count)], action: Action::Op(Op::Prim(Prim::Error), vec![message]) };
    let plain = materialize::plain_function("procedure", Block { statements: vec![raise], exit: None });
    Function { params: (0..count).map(Var).collect(), rest, names: vec![None; count + 1], ..plain }
}

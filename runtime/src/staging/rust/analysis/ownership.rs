//! Decides which variables own their value and which borrow it, so that most reference counts are never touched.
//!
//! A part of a pair or closure borrows from the variable that owns the whole, its lender. What comes from a borrowed
//! parameter or a constant needs no lender, since it outlives the call. Everything starts as borrowed, and becomes
//! owned if it is new, if it would keep its lender alive while any amount of memory may be taken, or if it is a
//! parameter that is stored or handed to an owner.

use super::super::cfg::{BlockId, Exit, MAIN, Operator, ProcedureId, Program, variable};
use super::calls::Calls;
use super::flow::Flow;
use super::types::Types;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::kinds::Kinds;
use crate::staging::residual::{Atom, Var};
use crate::values::{Op, Prim, View};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// Unboxed, and copied freely.
    Plain,
    Owned,
    Borrowed(Option<Var>),
}

pub struct Ownership {
    modes: Vec<Mode>,
    changed: bool,
}

/// Of one procedure.
struct Facts {
    defined: FastMap<Var, usize>,
    live: Vec<Vec<Var>>,
    /// The blocks that follow a call, and the headers of loops that call or allocate.
    may_allocate: Vec<bool>,
}

impl Facts {
    fn new(program: &Program, flow: &Flow) -> Facts {
        let mut may_allocate = vec![false; flow.blocks.len()];
        for place in flow.places() {
            let block = &program[flow.blocks[place]];
            let calls = block.exit.callee().is_some();
            if calls || block.instructions.iter().any(|instruction| allocates(instruction.operator)) {
                let next = flow.successors[place].iter().copied().filter(|_| calls);
                flow.loops_from(flow.loop_of[place]).chain(next).for_each(|place| may_allocate[place] = true);
            }
        }
        Facts { defined: flow.definitions(program), live: flow.live_in(program, |_| None), may_allocate }
    }
}

impl Ownership {
    /// `flows` goes with the procedures of `calls`.
    pub fn new(program: &Program, types: &Types, calls: &Calls, flows: &[Flow]) -> Ownership {
        let mode = |var| if types.of(Var(var)).is_counted() { Mode::Borrowed(None) } else { Mode::Plain };
        let mut ownership = Ownership { modes: (0..program.names.len()).map(mode).collect(), changed: true };
        program.params(MAIN).iter().for_each(|&input| ownership.own(input));
        for block in flows.iter().flat_map(|flow| &flow.blocks).map(|&block| &program[block]) {
            for instruction in &block.instructions {
                let is_fixed =
                    matches!(instruction.operator, Operator::GetGlobal(global) if !program.globals[global.0].assigned);
                if !is_fixed && !is_projection(instruction.operator) {
                    ownership.own(instruction.result);
                }
            }
            if let Exit::Call { next: Some(next), .. } = block.exit {
                program[next].params.iter().for_each(|&result| ownership.own(result));
            }
        }
        let facts: Vec<Facts> = flows.iter().map(|flow| Facts::new(program, flow)).collect();
        let mut order: Vec<_> = calls.procedures.iter().zip(flows).zip(&facts).collect();
        while std::mem::take(&mut ownership.changed) {
            // Ownership spreads to callers, but through a trampoline to callees, so the direction alternates.
            order.reverse();
            for &(((procedure, _), flow), facts) in &order {
                let params = program.params(*procedure).iter().copied().collect();
                ownership.find_lenders(program, flow, facts);
                for &block in &flow.blocks {
                    ownership.settle_params(program, calls, *procedure, &params, block);
                }
            }
        }
        ownership
    }

    pub fn mode(&self, var: Var) -> Mode {
        self.modes[var.0]
    }

    pub fn lender(&self, var: Var) -> Option<Var> {
        if let Mode::Borrowed(lender) = self.mode(var) { lender } else { None }
    }

    fn own(&mut self, var: Var) {
        self.change(var, Mode::Owned);
    }

    /// Only the mode of a borrower ever changes.
    fn change(&mut self, var: Var, mode: Mode) {
        if matches!(self.mode(var), Mode::Borrowed(_)) && self.mode(var) != mode {
            (self.modes[var.0], self.changed) = (mode, true);
        }
    }

    /// The mode of a variable that would borrow from `atom`. It is `Owned` if there is no boxed value to refer to.
    fn borrowing(&self, atom: &Atom) -> Mode {
        match atom {
            Atom::Const(value) if matches!(value.view(), View::Int(_) | View::Float(_)) => Mode::Owned,
            Atom::Const(_) => Mode::Borrowed(None),
            Atom::Var(var) => match self.mode(*var) {
                Mode::Plain => Mode::Owned,
                Mode::Owned => Mode::Borrowed(Some(*var)),
                borrowed => borrowed,
            },
        }
    }

    fn find_lenders(&mut self, program: &Program, flow: &Flow, facts: &Facts) {
        for place in flow.places() {
            let block = &program[flow.blocks[place]];
            let edges = || flow.predecessors[place].iter().map(|&from| &program[flow.blocks[from]].exit);
            for (index, &param) in block.params.iter().enumerate() {
                let jumps = edges().filter(|exit| matches!(exit, Exit::Jump(..)));
                let mode = jumps.map(|jump| self.borrowing(&jump.operands()[index])).reduce(|a, b| match (a, b) {
                    (Mode::Borrowed(None), other) | (other, Mode::Borrowed(None)) => other,
                    _ if a == b => a,
                    _ => Mode::Owned,
                });
                self.change(param, mode.unwrap_or(Mode::Borrowed(None)));
            }
            for &param in &block.params {
                let is_before =
                    |lender| facts.defined[&lender] != place && flow.dominates(facts.defined[&lender], place);
                if !self.lender(param).is_none_or(is_before) {
                    self.own(param);
                }
            }
            if facts.may_allocate[place] {
                let live = &facts.live[place];
                for &var in live.iter().chain(&block.params) {
                    if self.lender(var).is_some_and(|lender| live.binary_search(&lender).is_err()) {
                        self.own(var);
                    }
                }
            }
            for instruction in block.instructions.iter().filter(|instruction| is_projection(instruction.operator)) {
                self.change(instruction.result, self.borrowing(&instruction.operands[0]));
            }
            // To move one value out of an owned closure, all must be taken.
            let held = || block.closure_loads().iter().map(|load| load.result);
            let is_owned = |atom| variable(atom).is_some_and(|var| self.mode(var) == Mode::Owned);
            if block.closure_loads().first().is_some_and(|load| is_owned(&load.operands[0]))
                && held().any(|var| self.mode(var) == Mode::Owned)
            {
                held().for_each(|var| self.own(var));
            }
        }
    }

    fn settle_params(
        &mut self,
        program: &Program,
        calls: &Calls,
        procedure: ProcedureId,
        params: &FastSet<Var>,
        block: BlockId,
    ) {
        let block = &program[block];
        let mut handed = Vec::new();
        for instruction in &block.instructions {
            let stored =
                instruction.operands.iter().enumerate().filter(|(index, _)| instruction.operator.stores(*index));
            handed.extend(stored.filter_map(|(_, operand)| variable(operand)));
        }
        let receivers = match (&block.exit, block.exit.callee()) {
            (Exit::Jump(target, _), _) => &program[*target].params[..],
            (_, Some(callee)) => program.params(callee),
            _ => &[],
        };
        for (argument, &receiver) in block.exit.operands().iter().zip(receivers) {
            // The caller's frame is gone by the time that a trampoline makes the call.
            if calls.bounces(procedure, &block.exit) && self.borrowing(argument) != Mode::Borrowed(None) {
                self.own(receiver);
            }
            handed.extend(variable(argument).filter(|_| self.mode(receiver) == Mode::Owned));
        }
        handed.into_iter().filter(|var| params.contains(var)).for_each(|param| self.own(param));
    }
}

fn is_projection(operator: Operator) -> bool {
    matches!(operator, Operator::Captured(..)) || matches!(operator.prim(), Some(Prim::Car | Prim::Cdr))
}

fn allocates(operator: Operator) -> bool {
    match operator.prim() {
        Some(Prim::Car | Prim::Cdr | Prim::VectorRef) => false,
        Some(prim) => !Kinds::of_type(prim.result_type()).is_within(Kinds::WORD | Kinds::NUMBER),
        None => !matches!(
            operator,
            Operator::Captured(..) | Operator::GetGlobal(_) | Operator::Op(Op::IsRecord(_) | Op::RecordRef(..))
        ),
    }
}

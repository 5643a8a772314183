//! Decides which variables own their value and which borrow it, so that most reference counts are never touched.
//!
//! A part of a pair or closure borrows from the variable that owns the whole, its lender. What comes from a borrowed
//! parameter or a constant needs no lender, since it outlives the call. Everything starts as borrowed, and becomes
//! owned if it is new, if it would keep its lender alive across a call, loop or join, or if it is a parameter that is
//! stored or handed to an owner.

use super::super::cfg::{BlockId, Exit, MAIN, Operator, ProcedureId, Program, variable};
use super::calls::Calls;
use super::flow::Flow;
use super::types::Types;
use crate::staging::residual::{Atom, Var};
use crate::values::{Prim, View};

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
        let live: Vec<_> = flows.iter().map(|flow| flow.live_in(program, |_| None)).collect();
        while std::mem::take(&mut ownership.changed) {
            for (((procedure, _), flow), live) in calls.procedures.iter().zip(flows).zip(&live).rev() {
                ownership.find_lenders(program, flow, live);
                flow.blocks.iter().for_each(|&block| ownership.settle_params(program, calls, *procedure, block));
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

    fn find_lenders(&mut self, program: &Program, flow: &Flow, live: &[Vec<Var>]) {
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
            if edges().any(|exit| matches!(exit, Exit::Jump(..) | Exit::Call { .. })) {
                for &var in live[place].iter().chain(&block.params) {
                    if self.lender(var).is_some_and(|lender| live[place].binary_search(&lender).is_err()) {
                        self.own(var);
                    }
                }
            }
            for instruction in block.instructions.iter().filter(|instruction| is_projection(instruction.operator)) {
                self.change(instruction.result, self.borrowing(&instruction.operands[0]));
            }
        }
    }

    fn settle_params(&mut self, program: &Program, calls: &Calls, procedure: ProcedureId, block: BlockId) {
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
        handed.into_iter().filter(|var| program.params(procedure).contains(var)).for_each(|param| self.own(param));
    }
}

fn is_projection(operator: Operator) -> bool {
    matches!(operator, Operator::Captured(..)) || matches!(operator.prim(), Some(Prim::Car | Prim::Cdr))
}

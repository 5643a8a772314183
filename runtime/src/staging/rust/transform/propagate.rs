//! Finds the variables of a procedure that always equal a constant or an earlier variable, and the tests that this
//! decides: sparse conditional constant propagation.
//!
//! It is optimistic. A parameter keeps the first value that reaches it until another does, so a stack pointer that
//! has one value at each label is constant even in a loop.

use super::super::analysis::flow::Flow;
use super::super::cfg::{Exit, Instruction, Operator, Program, variable};
use super::tidy::is_same;
use crate::staging::hash::FastMap;
use crate::staging::residual::{Atom, Var};
use crate::values::{Effect, Op, Value};
use std::collections::BTreeSet;

/// Leaves copies and unused parameters for [`super::tidy`].
pub fn propagate(program: &mut Program, flow: &Flow) {
    let mut solver = Solver {
        values: FastMap::default(),
        readers: FastMap::default(),
        reached: vec![false; flow.blocks.len()],
        waiting: BTreeSet::new(),
    };
    solver.reach(0);
    while let Some(place) = solver.waiting.pop_first() {
        solver.evaluate(program, flow, place);
    }
    for place in flow.places().filter(|&place| solver.reached[place]) {
        let block = &mut program[flow.blocks[place]];
        block.operands_mut().for_each(|atom| *atom = solver.value(atom));
        for instruction in &mut block.instructions {
            if let constant @ Atom::Const(_) = solver.value(&Atom::Var(instruction.result)) {
                (instruction.operator, instruction.operands) = (Operator::Copy, vec![constant]);
            }
        }
        if let Exit::Branch(Atom::Const(test), arms) = &block.exit {
            block.exit = Exit::Jump(arms[usize::from(!test.is_true())], Vec::new());
        }
    }
}

struct Solver {
    /// A variable that has had two values has itself, for good.
    values: FastMap<Var, Atom>,
    /// The places that have relied on the value of each variable that may still lose it.
    readers: FastMap<Var, Vec<usize>>,
    reached: Vec<bool>,
    waiting: BTreeSet<usize>,
}

impl Solver {
    fn value(&self, atom: &Atom) -> Atom {
        variable(atom).and_then(|var| self.values.get(&var)).unwrap_or(atom).clone()
    }

    fn read(&mut self, place: usize, atom: &Atom) -> Atom {
        let value = self.value(atom);
        if let Some(var) = variable(atom).filter(|_| !is_same(atom, &value)) {
            let readers = self.readers.entry(var).or_default();
            readers.extend((readers.last() != Some(&place)).then_some(place));
        }
        value
    }

    fn give(&mut self, var: Var, value: Atom) {
        let old = self.values.entry(var).or_insert_with(|| value.clone());
        if !is_same(old, &value) {
            *old = Atom::Var(var);
            self.waiting.extend(self.readers.remove(&var).unwrap_or_default());
        }
    }

    fn reach(&mut self, place: usize) {
        if !std::mem::replace(&mut self.reached[place], true) {
            self.waiting.insert(place);
        }
    }

    fn evaluate(&mut self, program: &Program, flow: &Flow, place: usize) {
        let (block, successors) = (&program[flow.blocks[place]], &flow.successors[place]);
        for instruction in &block.instructions {
            let value = self.result(place, instruction);
            self.give(instruction.result, value.unwrap_or(Atom::Var(instruction.result)));
        }
        match &block.exit {
            Exit::Jump(target, arguments) => {
                for (&param, argument) in program[*target].params.iter().zip(arguments) {
                    let value = self.read(place, argument);
                    self.give(param, value);
                }
            }
            Exit::Branch(test, _) => {
                if let Atom::Const(test) = self.read(place, test) {
                    return self.reach(successors[usize::from(!test.is_true())]);
                }
            }
            _ => {}
        }
        successors.iter().for_each(|&next| self.reach(next));
    }

    /// Only operations from words to a word are done, and only those that succeed.
    fn result(&mut self, place: usize, instruction: &Instruction) -> Option<Atom> {
        match instruction.operator {
            Operator::Copy => Some(self.read(place, &instruction.operands[0])),
            Operator::Op(op @ Op::Prim(_)) if op.effect() == Effect::Pure => {
                let word = |operand| match self.read(place, operand) {
                    Atom::Const(value) if value.is_immediate() => Some(value),
                    _ => None,
                };
                let words: Vec<Value> = instruction.operands.iter().map(word).collect::<Option<_>>()?;
                op.compute(&words).ok().filter(Value::is_immediate).map(Atom::Const)
            }
            _ => None,
        }
    }
}

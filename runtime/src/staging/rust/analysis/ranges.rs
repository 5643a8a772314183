//! Finds the sums, differences and products of integers that cannot overflow.
//!
//! The domain is a bound on an integer's magnitude. It comes from constants, from operations with small results, and
//! from use as an index: code that such a use dominates knows that it succeeded. Every bound is true at every stage, so
//! a second pass can use what the first found for the values that go round a loop.

use super::super::cfg::{Exit, Instruction, Program, variable};
use super::flow::Flow;
use super::types::{RustType, Types};
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Atom, Var};
use crate::values::Prim;

const UNBOUNDED: u64 = 1 << 63;
const MAX_LENGTH: u64 = u32::MAX as u64;
const PASSES: usize = 2;

struct Bounds<'a> {
    flow: &'a Flow,
    types: &'a Types,
    /// Wherever the variable is in scope.
    always: FastMap<Var, u64>,
    /// The last place that used the variable as an index, and was not dominated by another that did.
    indexed: FastMap<Var, usize>,
}

/// The results of the operations that need no check.
pub fn safe_arithmetic(program: &Program, types: &Types, flow: &Flow) -> FastSet<Var> {
    let mut bounds = Bounds { flow, types, always: FastMap::default(), indexed: FastMap::default() };
    // The bounds of the arguments of each block's jump.
    let mut passed = vec![Vec::new(); flow.blocks.len()];
    let mut safe = FastSet::default();
    for _ in 0..PASSES {
        bounds.indexed.clear();
        for place in flow.places() {
            let block = &program[flow.blocks[place]];
            for (index, &param) in block.params.iter().enumerate() {
                let given = flow.predecessors[place].iter().map(|&from| *passed[from].get(index).unwrap_or(&UNBOUNDED));
                bounds.always.insert(param, given.max().unwrap_or(UNBOUNDED));
            }
            for instruction in &block.instructions {
                let bound = bounds.after(place, instruction);
                bounds.always.insert(instruction.result, bound.min(UNBOUNDED));
                safe.extend((bound < UNBOUNDED).then_some(instruction.result));
            }
            if let Exit::Jump(_, arguments) = &block.exit {
                passed[place] = arguments.iter().map(|argument| bounds.of(place, argument)).collect();
            }
        }
    }
    safe
}

impl Bounds<'_> {
    fn is_index(&self, place: usize, var: Var) -> bool {
        self.indexed.get(&var).is_some_and(|&user| self.flow.dominates(user, place))
    }

    fn of(&self, place: usize, atom: &Atom) -> u64 {
        match atom {
            Atom::Const(value) => value.as_int().map_or(UNBOUNDED, i64::unsigned_abs),
            Atom::Var(var) if self.types.of(*var) != RustType::Int => UNBOUNDED,
            Atom::Var(var) => self.always[var].min(if self.is_index(place, *var) { MAX_LENGTH } else { UNBOUNDED }),
        }
    }

    /// Notes what the instruction tells of its operands, and gives the bound of its result.
    fn after(&mut self, place: usize, instruction: &Instruction) -> u64 {
        use Prim::*;
        let Some(prim) = instruction.operator.prim() else { return UNBOUNDED };
        if matches!(prim, VectorRef | VectorSet | StringRef | BytevectorRef | BytevectorSet)
            && let Some(index) = instruction.operands.get(1).and_then(variable)
            && !self.is_index(place, index)
        {
            self.indexed.insert(index, place);
        }
        let is_natural = |atom: &Atom| matches!(atom, Atom::Const(value) if value.as_int().is_some_and(|n| n >= 0));
        let bound = |atom| self.of(place, atom);
        match (prim, instruction.operands.as_slice()) {
            (Add | Sub, [a, b]) => bound(a).saturating_add(bound(b)),
            (Mul, [a, b]) => bound(a).saturating_mul(bound(b)),
            (Remainder | Modulo, [_, divisor]) => bound(divisor),
            (Quotient, [dividend, _]) => bound(dividend),
            (BitwiseAnd, masks) => masks.iter().filter(|mask| is_natural(mask)).map(bound).min().unwrap_or(UNBOUNDED),
            (VectorLength | StringLength | BytevectorLength | BytevectorRef | CharToInteger, _) => MAX_LENGTH,
            _ => UNBOUNDED,
        }
    }
}

//! Removes what type inference has shown never runs, and the tests that it has decided.

use super::super::analysis::infer::Inference;
use super::super::cfg::{Exit, Operator, Program};
use crate::staging::kinds::Kinds;
use crate::staging::residual::Atom;
use crate::values::Value;

pub fn prune(program: &mut Program, inference: &Inference) {
    for (block, &can_run) in program.blocks.iter_mut().zip(&inference.can_run) {
        let failing = block.instructions.iter().position(|instruction| inference.var(instruction.result).is_empty());
        if let Some(kept) = if can_run { failing.map(|index| index + 1) } else { Some(0) } {
            block.instructions.truncate(kept);
            block.exit = Exit::Unreachable;
        }
        for instruction in &mut block.instructions {
            let result = inference.var(instruction.result) & Kinds::ALL;
            if matches!(instruction.operator, Operator::Op(op) if !op.can_fail())
                && matches!(result, Kinds::TRUE | Kinds::FALSE)
            {
                instruction.operator = Operator::Copy;
                instruction.operands = vec![Atom::Const(Value::boolean(result == Kinds::TRUE))];
            }
        }
        if let Exit::Branch(_, [yes, no]) = block.exit
            && inference.can_run[yes.0] != inference.can_run[no.0]
        {
            block.exit = Exit::Jump(if inference.can_run[yes.0] { yes } else { no }, Vec::new());
        }
    }
}

//! Turns the globals that only the main procedure uses into its own variables. After contification that procedure
//! holds all the code that is not shared or recursive, and it runs only once.

use super::super::cfg::{Instruction, MAIN, Operator, Program};
use crate::staging::residual::Atom;
use crate::values::{Prim, Value};

/// They become parameters of every part that the procedure is split into.
const MAX_LOCALIZED: usize = 48;

/// Each becomes a vector of one element, which is then replaced like any other.
pub fn localize_globals(program: &mut Program) {
    let mut is_shared = vec![false; program.globals.len()];
    for (_, blocks) in program.reachable().into_iter().filter(|(procedure, _)| *procedure != MAIN) {
        for instruction in blocks.into_iter().flat_map(|block| &program[block].instructions) {
            if let Operator::GetGlobal(global) | Operator::SetGlobal(global) = instruction.operator {
                is_shared[global.0] = true;
            }
        }
    }
    let mut cells = vec![None; is_shared.len()];
    let mut creations = Vec::new();
    for global in (0..cells.len()).filter(|&global| !is_shared[global]).take(MAX_LOCALIZED) {
        let result = program.add_var(Some(program.globals[global].name.clone()));
        cells[global] = Some(Atom::Var(result));
        let operands = vec![Atom::Const(Value::unspecified())];
        creations.push(Instruction { result, operator: Operator::of(Prim::Vector), operands });
    }
    for block in program.blocks_of(MAIN) {
        for instruction in &mut program[block].instructions {
            let (global, prim) = match instruction.operator {
                Operator::GetGlobal(global) => (global, Prim::VectorRef),
                Operator::SetGlobal(global) => (global, Prim::VectorSet),
                _ => continue,
            };
            if let Some(cell) = &cells[global.0] {
                instruction.operator = Operator::of(prim);
                instruction.operands.splice(..0, [cell.clone(), Atom::Const(Value::int(0))]);
            }
        }
    }
    let entry = program[MAIN].entry;
    program[entry].instructions.splice(..0, creations);
}

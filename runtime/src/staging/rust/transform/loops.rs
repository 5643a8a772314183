//! Turns recursion into loops: a procedure's tail calls of itself, and its calls of itself whose result only becomes
//! the tail of a list (tail recursion modulo `cons`).

use super::super::analysis::calls::Calls;
use super::super::analysis::flow::Flow;
use super::super::cfg::{BlockId, Exit, Operator, ProcedureId, Program, variable};
use crate::staging::hash::FastMap;
use crate::staging::residual::{Atom, Var};
use crate::values::Prim;

const MAX_COPIED: usize = 3;

pub fn loop_tail_calls(program: &mut Program) {
    for (procedure, mut blocks) in program.reachable() {
        blocks.retain(|&block| program[block].exit.tail_callee() == Some(procedure));
        jump_to_start(program, procedure, &blocks);
    }
}

pub fn loop_list_building(program: &mut Program) {
    let calls = Calls::new(program);
    // A trampoline would lose the list that is being built.
    for (procedure, blocks) in calls.procedures.iter().filter(|(procedure, _)| calls.cycle_of[procedure.0].is_none()) {
        if blocks.iter().any(|&block| program[block].exit.callee() == Some(*procedure)) {
            copy_endings(program, *procedure);
        }
        let mut callers = Vec::new();
        for &block in blocks {
            for element in prepended_elements(program, *procedure, block).into_iter().flatten() {
                program.push(block, Operator::Append, vec![element]);
                callers.push(block);
            }
        }
        callers.dedup();
        program[*procedure].builds_list = !callers.is_empty();
        jump_to_start(program, *procedure, &callers);
    }
}

/// Replaces each jump to a block that only makes a few pairs and returns by a copy of that block.
fn copy_endings(program: &mut Program, procedure: ProcedureId) {
    for block in Flow::new(program, procedure).blocks.into_iter().rev() {
        let Exit::Jump(target, arguments) = &program[block].exit else { continue };
        let ending = &program[*target];
        let only_conses = ending.instructions.iter().all(|instruction| instruction.operator.prim() == Some(Prim::Cons));
        if !matches!(ending.exit, Exit::Return(_)) || !only_conses || ending.instructions.len() > MAX_COPIED {
            continue;
        }
        let mut renaming: FastMap<Var, Atom> = ending.params.iter().copied().zip(arguments.clone()).collect();
        let mut copy = ending.clone();
        for instruction in &mut copy.instructions {
            let result = program.copy_vars(&[instruction.result])[0];
            renaming.insert(std::mem::replace(&mut instruction.result, result), Atom::Var(result));
        }
        for atom in copy.operands_mut() {
            *atom = variable(atom).and_then(|var| renaming.get(&var)).unwrap_or(atom).clone();
        }
        program[block].instructions.extend(copy.instructions);
        program[block].exit = copy.exit;
    }
}

/// If the block calls the procedure itself, and the result is returned with elements in front, those elements.
fn prepended_elements(program: &Program, procedure: ProcedureId, block: BlockId) -> Option<Vec<Atom>> {
    let exit = &program[block].exit;
    let next = &program[*exit.successors().first().filter(|_| exit.callee() == Some(procedure))?];
    let (&[mut list], Exit::Return(returned)) = (next.params.as_slice(), &next.exit) else { return None };
    let mut elements = Vec::new();
    for instruction in &next.instructions {
        let (Some(Prim::Cons), [element, tail]) = (instruction.operator.prim(), instruction.operands.as_slice()) else {
            return None;
        };
        if variable(tail) != Some(list) || next.definitions().any(|var| variable(element) == Some(var)) {
            return None;
        }
        elements.insert(0, element.clone());
        list = instruction.result;
    }
    (variable(&returned[0]) == Some(list)).then_some(elements)
}

fn jump_to_start(program: &mut Program, procedure: ProcedureId, callers: &[BlockId]) {
    if !callers.is_empty() {
        let start = program.open_entry(procedure);
        for &block in callers {
            program[block].exit = Exit::Jump(start, program[block].exit.operands().to_vec());
        }
    }
}

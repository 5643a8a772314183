//! Lets a procedure or loop make its own frame, where each way into it brings a new one and keeps no hold of it.
//!
//! The elements are passed in the object's place. The object then stays in one procedure on either side of the call, and
//! [`super::scalars`] makes variables of both.

use super::super::analysis::flow::Flow;
use super::super::cfg::{Block, BlockId, Exit, Instruction, Operator, Program, atoms, variable};
use super::objects::{Layout, Object};
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Atom, Var};
use crate::values::{Op, Prim, Value};

/// How many parameters a block may get. Each takes stack in a recursion, which must reach a million calls.
const MAX_PARAMS: usize = 32;
/// Each round takes an object one call further.
const MAX_ROUNDS: usize = 4;

pub fn pass_elements(program: &mut Program) {
    for _ in 0..MAX_ROUNDS {
        let frames = frames(program);
        if frames.is_empty() {
            return;
        }
        let blocks: Vec<BlockId> = program.reachable().into_iter().flat_map(|(_, blocks)| blocks).collect();
        blocks.iter().for_each(|&block| send(program, block, &frames));
        blocks.iter().for_each(|&block| receive(program, block, &frames));
    }
}

/// The parameters that the operands of an exit go to, if it is a jump or a call.
fn receivers<'a>(program: &'a Program, exit: &Exit) -> &'a [Var] {
    match (exit, exit.callee()) {
        (Exit::Jump(target, _), _) => &program[*target].params,
        (_, Some(callee)) => program.params(callee),
        _ => &[],
    }
}

/// The parameters that are only ever given away objects of one layout, and that gain by it.
fn frames(program: &Program) -> FastMap<Var, Layout> {
    let procedures = program.reachable();
    let mut given: FastMap<Var, Option<Layout>> = FastMap::default();
    for (procedure, blocks) in &procedures {
        let mut objects = private_objects(program, blocks);
        let mut passed = blocks.iter().flat_map(|&block| program[block].exit.operands()).filter_map(variable);
        if passed.any(|var| objects.contains_key(&var)) {
            keep_given_away(program, &Flow::new(program, *procedure), &mut objects);
        }
        for exit in blocks.iter().map(|&block| &program[block].exit) {
            for (&param, argument) in receivers(program, exit).iter().zip(exit.operands()) {
                let layout = variable(argument).and_then(|var| objects.get(&var)).copied();
                let agreed = given.entry(param).or_insert(layout);
                *agreed = agreed.filter(|_| *agreed == layout);
            }
        }
    }
    let mut objects = given.into_iter().filter_map(|(param, layout)| Some((param, layout?))).collect();
    procedures.iter().for_each(|(_, blocks)| keep_private(program, blocks, &mut objects));
    let mut frames = FastMap::default();
    for params in procedures.iter().flat_map(|(_, blocks)| blocks).map(|&block| &program[block].params) {
        let mut count = params.len();
        for param in params {
            if let Some(&layout) = objects.get(param).filter(|it| count - 1 + it.len <= MAX_PARAMS) {
                count = count - 1 + layout.len;
                frames.insert(*param, layout);
            }
        }
    }
    frames
}

/// The small objects that these blocks make, and only use at constant places or pass on.
fn private_objects(program: &Program, blocks: &[BlockId]) -> FastMap<Var, Layout> {
    let instructions = blocks.iter().flat_map(|&block| &program[block].instructions);
    let made = instructions.filter_map(|it| Some((it.result, Object::made_by(it)?.layout)));
    let mut objects = made.filter(|(_, layout)| layout.len <= MAX_PARAMS).collect();
    keep_private(program, blocks, &mut objects);
    objects
}

fn keep_private(program: &Program, blocks: &[BlockId], objects: &mut FastMap<Var, Layout>) {
    for block in blocks.iter().map(|&block| &program[block]) {
        for instruction in &block.instructions {
            for (position, operand) in instruction.operands.iter().enumerate() {
                if let Atom::Var(var) = operand
                    && objects.get(var).is_some_and(|layout| position > 0 || layout.access(instruction).is_none())
                {
                    objects.remove(var);
                }
            }
        }
        if receivers(program, &block.exit).is_empty() {
            block.exit.operands().iter().filter_map(variable).for_each(|var| _ = objects.remove(&var));
        }
    }
}

/// Keeps the objects that are not used again once they have been passed. Nothing else can refer to one when it is.
fn keep_given_away(program: &Program, flow: &Flow, objects: &mut FastMap<Var, Layout>) {
    let live = flow.live_in(program, |_| None);
    for place in flow.places() {
        let mut passed = FastSet::default();
        for var in program[flow.blocks[place]].exit.operands().iter().filter_map(variable) {
            let is_needed = flow.successors[place].iter().any(|&next| live[next].binary_search(&var).is_ok());
            if is_needed || !passed.insert(var) {
                objects.remove(&var);
            }
        }
    }
}

fn send(program: &mut Program, block: BlockId, frames: &FastMap<Var, Layout>) {
    let exit = &program[block].exit;
    let layouts: Vec<Option<&Layout>> = receivers(program, exit).iter().map(|param| frames.get(param)).collect();
    if layouts.iter().all(Option::is_none) {
        return;
    }
    let mut passed = Vec::new();
    for (argument, layout) in exit.operands().to_vec().into_iter().zip(layouts) {
        let Some(&Layout { record, len }) = layout else {
            passed.push(argument);
            continue;
        };
        passed.extend((0..len).map(|index| match record {
            Some(record) => program.push(block, Operator::Op(Op::RecordRef(record, index)), vec![argument.clone()]),
            None => {
                let operands = vec![argument.clone(), Atom::Const(Value::int(index as i64))];
                program.push(block, Operator::of(Prim::VectorRef), operands)
            }
        }));
    }
    if let Exit::Jump(_, arguments) | Exit::Call { arguments, .. } = &mut program[block].exit {
        *arguments = passed;
    }
}

fn receive(program: &mut Program, block: BlockId, frames: &FastMap<Var, Layout>) {
    let (mut params, mut creations) = (Vec::new(), Vec::new());
    for param in std::mem::take(&mut program[block].params) {
        let Some(&Layout { record, len }) = frames.get(&param) else {
            params.push(param);
            continue;
        };
        let elements = program.copy_vars(&vec![param; len]);
        let operator = Operator::Op(record.map_or(Op::Prim(Prim::Vector), Op::MakeRecord));
        creations.push(Instruction { result: param, operator, operands: atoms(&elements) });
        params.extend(elements);
    }
    let Block { params: own_params, instructions, .. } = &mut program[block];
    *own_params = params;
    instructions.splice(..0, creations);
}

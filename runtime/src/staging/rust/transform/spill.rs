//! Keeps values in a vector when a procedure has too many alive at once, as when it makes a long list from its end.
//!
//! Every part of a split procedure takes all live variables, so without this the text could grow as a square.

use super::super::analysis::flow::Flow;
use super::super::cfg::{BlockId, Instruction, Operator, Program};
use super::split::MAX_SIZE;
use crate::staging::hash::FastMap;
use crate::staging::residual::{Atom, Var};
use crate::values::{Prim, Value};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How many variables that outlive a part may overlap.
const MAX_LONG_LIVED: usize = 512;

pub fn spill(program: &mut Program) {
    for (procedure, blocks) in program.reachable() {
        if blocks.iter().map(|&block| program[block].size()).sum::<usize>() <= MAX_SIZE {
            continue;
        }
        let blocks = Flow::new(program, procedure).blocks;
        let slots = assign_slots(program, &blocks);
        if slots.is_empty() {
            continue;
        }
        let vector = program.add_var(Some("spilled".into()));
        blocks.iter().for_each(|&block| use_slots(program, block, vector, &slots));
        let operands = vec![int(slots.len()), int(0)];
        let creation = Instruction { result: vector, operator: Operator::of(Prim::MakeVector), operands };
        program[blocks[0]].instructions.insert(0, creation);
    }
}

fn int(number: usize) -> Atom {
    Atom::Const(Value::int(number as i64))
}

/// A linear scan, in which a variable lives from its block to the last block that uses it. The earliest are kept.
fn assign_slots(program: &Program, blocks: &[BlockId]) -> FastMap<Var, usize> {
    let starts = blocks.iter().scan(0, |next, &block| Some(std::mem::replace(next, *next + program[block].size())));
    let placed: Vec<_> = blocks.iter().map(|&block| &program[block]).zip(starts).collect();
    let mut ends: FastMap<Var, usize> =
        placed.iter().flat_map(|&(block, start)| block.uses().map(move |var| (var, start))).collect();
    let (mut slots, mut kept) = (FastMap::default(), BinaryHeap::new());
    for (block, start) in placed {
        // A closure's code must stay an unboxed integer.
        block
            .instructions
            .iter()
            .filter(|it| matches!(it.operator, Operator::Code))
            .for_each(|it| _ = ends.remove(&it.result));
        while kept.peek().is_some_and(|&Reverse(end)| end < start) {
            kept.pop();
        }
        for var in block.definitions() {
            match ends.get(&var).filter(|&&end| end > start + MAX_SIZE) {
                Some(&end) if kept.len() < MAX_LONG_LIVED => kept.push(Reverse(end)),
                Some(_) => _ = slots.insert(var, slots.len()),
                None => {}
            }
        }
    }
    slots
}

/// The block starts by loading what it needs from other blocks, and ends by storing what it has defined.
fn use_slots(program: &mut Program, id: BlockId, vector: Var, slots: &FastMap<Var, usize>) {
    let mut block = std::mem::take(&mut program[id]);
    let defined: Vec<Var> = block.definitions().filter(|var| slots.contains_key(var)).collect();
    let mut at_hand: FastMap<Var, Atom> = defined.iter().map(|&var| (var, Atom::Var(var))).collect();
    for atom in block.operands_mut() {
        if let Atom::Var(var) = *atom
            && let Some(&slot) = slots.get(&var)
        {
            let load = || program.push(id, Operator::of(Prim::VectorRef), vec![Atom::Var(vector), int(slot)]);
            *atom = at_hand.entry(var).or_insert_with(load).clone();
        }
    }
    program[id].instructions.append(&mut block.instructions);
    for var in defined {
        program.push(id, Operator::of(Prim::VectorSet), vec![Atom::Var(vector), int(slots[&var]), Atom::Var(var)]);
    }
    block.instructions = std::mem::take(&mut program[id].instructions);
    program[id] = block;
}

//! Cleans up after other transformations: removes copies, block parameters that always get the same value or are
//! never needed, and jumps to blocks with one predecessor.

use super::super::cfg::{BlockId, Exit, Operator, Program, variable};
use super::lower::MAX_INSTRUCTIONS;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Atom, Var};

pub fn tidy(program: &mut Program) {
    for (_, blocks) in program.reachable() {
        tidy_procedure(program, &blocks);
    }
}

pub fn tidy_procedure(program: &mut Program, blocks: &[BlockId]) {
    forward_values(program, blocks);
    remove_unneeded_params(program, blocks);
    merge_blocks(program, blocks);
}

/// What each parameter of a jump's target is given.
fn incoming(program: &Program, blocks: &[BlockId]) -> FastMap<Var, Vec<Atom>> {
    let mut incoming: FastMap<Var, Vec<Atom>> = FastMap::default();
    for &block in blocks {
        if let Exit::Jump(target, arguments) = &program[block].exit {
            for (&param, argument) in program[*target].params.iter().zip(arguments) {
                incoming.entry(param).or_default().push(argument.clone());
            }
        }
    }
    incoming
}

#[derive(Default)]
struct Substitution(FastMap<Var, Atom>);

impl Substitution {
    fn resolve(&mut self, atom: &Atom) -> Atom {
        let mut path = Vec::new();
        let mut end = atom;
        while let Some((var, next)) = variable(end).and_then(|var| self.0.get_key_value(&var)) {
            path.push(*var);
            end = next;
        }
        let end = end.clone();
        self.0.extend(path.into_iter().map(|var| (var, end.clone())));
        end
    }
}

pub fn is_same(a: &Atom, b: &Atom) -> bool {
    match (a, b) {
        (Atom::Var(a), Atom::Var(b)) => a == b,
        (Atom::Const(a), Atom::Const(b)) => a.bits() == b.bits(),
        _ => false,
    }
}

/// Replaces each copy, and each parameter that is given only itself and one other value, by that value.
fn forward_values(program: &mut Program, blocks: &[BlockId]) {
    let mut incoming = incoming(program, blocks);
    let mut waiting = Vec::new();
    for &block in blocks {
        let copies = program[block].instructions.extract_if(.., |copy| matches!(copy.operator, Operator::Copy));
        let copies: Vec<Var> =
            copies.map(|copy| *incoming.entry(copy.result).insert_entry(copy.operands).key()).collect();
        waiting
            .extend(program[block].params.iter().copied().filter(|param| incoming.contains_key(param)).chain(copies));
    }
    let mut users: FastMap<Var, Vec<Var>> = FastMap::default();
    for &var in &waiting {
        incoming[&var].iter().filter_map(variable).for_each(|source| users.entry(source).or_default().push(var));
    }
    waiting.reverse();
    let mut substitution = Substitution::default();
    while let Some(var) = waiting.pop() {
        let Some(sources) = incoming.get(&var) else { continue };
        let mut others =
            sources.iter().map(|atom| substitution.resolve(atom)).filter(|atom| variable(atom) != Some(var));
        let Some(value) = others.next().filter(|first| others.all(|other| is_same(first, &other))) else { continue };
        incoming.remove(&var);
        let mut affected = users.remove(&var).unwrap_or_default();
        affected.retain(|user| incoming.contains_key(user));
        waiting.extend(&affected);
        if let Atom::Var(source) = value {
            users.entry(source).or_default().extend(affected);
            if program.names[source.0].is_none() {
                program.names[source.0] = program.names[var.0].clone();
            }
        }
        substitution.0.insert(var, value);
    }
    for &block in blocks {
        program[block].operands_mut().for_each(|atom| *atom = substitution.resolve(atom));
    }
    remove_params(program, blocks, |param| substitution.0.contains_key(&param));
}

fn remove_unneeded_params(program: &mut Program, blocks: &[BlockId]) {
    let mut unneeded = incoming(program, blocks);
    let mut needed = Vec::new();
    for block in blocks.iter().map(|&block| &program[block]) {
        let passed_on = if matches!(block.exit, Exit::Jump(..)) { &[] } else { block.exit.operands() };
        let operands = block.instructions.iter().flat_map(|instruction| &instruction.operands);
        needed.extend(operands.chain(passed_on).filter_map(variable));
    }
    while let Some(var) = needed.pop() {
        needed.extend(unneeded.remove(&var).iter().flatten().filter_map(variable));
    }
    remove_params(program, blocks, |param| unneeded.contains_key(&param));
}

fn remove_params(program: &mut Program, blocks: &[BlockId], is_removed: impl Fn(Var) -> bool) {
    for &block in blocks {
        let Exit::Jump(target, arguments) = &program[block].exit else { continue };
        let kept = arguments.iter().zip(&program[*target].params).filter(|(_, param)| !is_removed(**param));
        program[block].exit = Exit::Jump(*target, kept.map(|(argument, _)| argument.clone()).collect());
    }
    for &block in blocks {
        program[block].params.retain(|&param| !is_removed(param));
    }
}

fn merge_blocks(program: &mut Program, blocks: &[BlockId]) {
    let mut seen = FastSet::default();
    let targets = blocks.iter().flat_map(|&block| program[block].exit.successors());
    let joins: FastSet<BlockId> = targets.copied().filter(|&target| !seen.insert(target)).collect();
    for &block in blocks {
        while let Exit::Jump(next, _) = program[block].exit
            && !joins.contains(&next)
            && program[block].instructions.len() + program[next].instructions.len() <= MAX_INSTRUCTIONS
        {
            let next = std::mem::take(&mut program[next]);
            let block = &mut program[block];
            block.instructions.extend(next.instructions);
            block.exit = next.exit;
            block.name = block.name.take().or(next.name);
        }
    }
}

//! Joins two conditionals in a row that have the same test.
//!
//! Rewriting turns a test on the outcome of a conditional into that conditional's own test, so this completes the
//! folding of `(if (if a 'yes #f) b c)`: each continuation moves into the arm that leads to it, and none is copied.

use super::walk;
use crate::staging::hash::FastMap;
use crate::staging::residual::{Action, Atom, Block, Residual, Statement, Var};

/// Returns whether anything changed.
pub fn run(program: &mut Residual) -> bool {
    let mut changed = false;
    for function in &mut program.functions {
        changed |= fuse_block(&mut function.body);
    }
    changed
}

fn fuse_block(block: &mut Block) -> bool {
    let mut changed = false;
    let ends_block = walk::passes_on(block);
    let mut pending = std::mem::take(&mut block.statements).into_iter();
    // A conditional takes in one other at most in a round, so that no long list of results is renamed again and again.
    let mut open = false;
    while let Some(mut statement) = pending.next() {
        if let Action::If(_, arms) = &mut statement.action {
            changed |= fuse_block(&mut arms[0]) | fuse_block(&mut arms[1]);
        }
        match block.statements.last_mut() {
            Some(previous) if open && shares_test(previous, &statement) => {
                append(previous, statement, ends_block && pending.len() == 0);
                (changed, open) = (true, false);
            }
            _ => {
                block.statements.push(statement);
                open = true;
            }
        }
    }
    changed
}

fn shares_test(first: &Statement, second: &Statement) -> bool {
    match (&first.action, &second.action) {
        (Action::If(Atom::Var(test), arms), Action::If(Atom::Var(again), _)) => {
            test == again && arms.iter().all(|arm| arm.exit.is_some())
        }
        _ => false,
    }
}

/// With `ends_block` nothing reads the results of `first` afterwards, and leaving them out keeps tail calls in place.
fn append(first: &mut Statement, second: Statement, ends_block: bool) {
    let (Action::If(_, arms), Action::If(_, sequels)) = (&mut first.action, second.action) else { return };
    for (arm, mut sequel) in arms.iter_mut().zip(*sequels) {
        let values = arm.exit.take().unwrap_or_default();
        substitute(&mut sequel, &first.results.iter().copied().zip(&values).collect());
        arm.statements.append(&mut sequel.statements);
        arm.exit = sequel.exit.map(|exit| if ends_block { exit } else { [values, exit].concat() });
    }
    if ends_block {
        first.results.clear();
    }
    first.results.extend(second.results);
}

fn substitute(block: &mut Block, values: &FastMap<Var, &Atom>) {
    let replace = |atom: &mut Atom| {
        if let Some(&value) = walk::variable(atom).and_then(|var| values.get(&var)) {
            *atom = value.clone();
        }
    };
    for statement in &mut block.statements {
        match &mut statement.action {
            Action::Copy(atom) | Action::SetGlobal(_, atom) => replace(atom),
            Action::Op(_, operands)
            | Action::Call(_, operands)
            | Action::Closure(_, operands)
            | Action::Apply { operands, .. } => operands.iter_mut().for_each(replace),
            Action::GetGlobal(_) => {}
            Action::If(test, arms) => {
                replace(test);
                arms.iter_mut().for_each(|arm| substitute(arm, values));
            }
        }
    }
    block.exit.iter_mut().flatten().for_each(replace);
}

//! Small views of the residual program that the passes and the `.fo` printer share.

use std::slice;

use crate::staging::residual::{Action, Atom, Block, Function, Residual, Statement, Var};

/// The atoms that an action reads itself, without those in the arms of a conditional.
pub fn operands(action: &Action) -> &[Atom] {
    match action {
        Action::Copy(atom) | Action::SetGlobal(_, atom) | Action::If(atom, _) => slice::from_ref(atom),
        Action::Op(_, operands)
        | Action::Call(_, operands)
        | Action::Closure(_, operands)
        | Action::Apply { operands, .. } => operands,
        Action::GetGlobal(_) => &[],
    }
}

pub fn variable(atom: &Atom) -> Option<Var> {
    match atom {
        Atom::Var(var) => Some(*var),
        Atom::Const(_) => None,
    }
}

/// Visits a block and every block within it, parents first.
pub fn blocks<'a>(block: &'a Block, visit: &mut impl FnMut(&'a Block)) {
    visit(block);
    for statement in &block.statements {
        if let Action::If(_, arms) = &statement.action {
            arms.iter().for_each(|arm| blocks(arm, visit));
        }
    }
}

pub fn statements<'a>(block: &'a Block, visit: &mut impl FnMut(&'a Statement)) {
    blocks(block, &mut |inner| inner.statements.iter().for_each(&mut *visit));
}

/// Visits every use of an atom, as an operand or as the value of a block.
pub fn atoms<'a>(block: &'a Block, visit: &mut impl FnMut(&'a Atom)) {
    blocks(block, &mut |inner| {
        let read = inner.statements.iter().flat_map(|statement| operands(&statement.action));
        read.chain(inner.exit.iter().flatten()).for_each(&mut *visit);
    });
}

/// How often each variable of a function is used.
pub fn uses(function: &Function) -> Vec<usize> {
    let mut uses = vec![0; function.names.len()];
    atoms(&function.body, &mut |atom| variable(atom).into_iter().for_each(|var| uses[var.0] += 1));
    uses
}

pub fn all_statements<'a>(program: &'a Residual, visit: &mut impl FnMut(&'a Statement)) {
    program.functions.iter().for_each(|function| statements(&function.body, visit));
}

/// Whether the values of a block are those of its last statement, which is then in tail position if the block is.
pub fn passes_on(block: &Block) -> bool {
    let Some(last) = block.statements.last() else { return false };
    block.exit.as_ref().is_none_or(|exit| exit.iter().map(variable).eq(last.results.iter().copied().map(Some)))
}

/// Whether every path through a block ends in an operation that fails, as opposed to a value or a loop.
pub fn fails(block: &Block) -> bool {
    block.exit.is_none()
        && block.statements.last().is_some_and(|last| match &last.action {
            Action::If(_, arms) => arms.iter().all(fails),
            action => matches!(action, Action::Op(..)),
        })
}

pub fn fresh(function: &mut Function, name: Option<std::rc::Rc<str>>) -> Var {
    function.names.push(name);
    Var(function.names.len() - 1)
}

/// Counts that every simplification changes: equal ones before and after a pass show that it found nothing.
pub fn measure(program: &Residual) -> [usize; 7] {
    let [mut bindings, mut actions, mut applications, mut variables, mut constants] = [0; 5];
    for function in &program.functions {
        bindings += function.params.len();
        statements(&function.body, &mut |statement| {
            bindings += statement.results.len();
            actions += 1;
            applications += usize::from(matches!(statement.action, Action::Apply { .. }));
        });
        atoms(&function.body, &mut |atom| match atom {
            Atom::Var(_) => variables += 1,
            Atom::Const(_) => constants += 1,
        });
    }
    [program.functions.len(), program.globals.len(), bindings, actions, applications, variables, constants]
}

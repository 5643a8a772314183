//! Gathers the residual program: the functions that the entry and the initializers reach, numbered in that order.

use crate::staging::residual::{Action, Function, FunctionId, Global, GlobalId, Residual};

/// The first function is the entry. The globals from `declared` on are constants, which the others may use.
pub fn link(mut functions: Vec<Option<Function>>, mut globals: Vec<Option<Global>>, declared: usize) -> Residual {
    let mut new_global = vec![GlobalId(0); globals.len()];
    let order: Vec<usize> =
        (declared..globals.len()).chain(0..declared).filter(|&old| globals[old].is_some()).collect();
    order.iter().enumerate().for_each(|(new, &old)| new_global[old] = GlobalId(new));
    let mut numbering = Numbering { new: vec![None; functions.len()], old: Vec::new() };
    numbering.of(FunctionId(0));
    let globals = order.iter().filter_map(|&old| globals[old].take());
    let globals = globals.map(|global| Global { initializer: numbering.of(global.initializer), ..global }).collect();
    let mut linked = Vec::new();
    while let Some(&old) = numbering.old.get(linked.len()) {
        let mut function =
            functions[old].take().expect("an entry that code refers to is specialized before the worklist empties");
        let mut blocks = vec![&mut function.body];
        while let Some(block) = blocks.pop() {
            for statement in &mut block.statements {
                match &mut statement.action {
                    Action::Call(callee, _) | Action::Closure(callee, _) => *callee = numbering.of(*callee),
                    Action::GetGlobal(global) | Action::SetGlobal(global, _) => *global = new_global[global.0],
                    Action::If(_, arms) => blocks.extend(arms.iter_mut().rev()),
                    Action::Copy(_) | Action::Op(..) | Action::Apply { .. } => {}
                }
            }
        }
        linked.push(function);
    }
    Residual { functions: linked, globals }
}

struct Numbering {
    new: Vec<Option<FunctionId>>,
    old: Vec<usize>,
}

impl Numbering {
    fn of(&mut self, old: FunctionId) -> FunctionId {
        *self.new[old.0].get_or_insert_with(|| {
            self.old.push(old.0);
            FunctionId(self.old.len() - 1)
        })
    }
}

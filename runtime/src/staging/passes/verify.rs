//! Checks the invariants of a residual program.

use super::{calls, walk};
use crate::staging::residual::{Action, Atom, Block, Function, FunctionId, Residual, Statement, Var};

/// Describes the first broken invariant, if there is one.
pub fn verify(program: &Residual) -> Result<(), String> {
    for root in calls::roots(program) {
        let function = function(program, root)?;
        require(function.results == 1, || format!("`{}` runs by itself, so it needs one result", function.name))?;
    }
    for global in &program.globals {
        let takes_nothing = program.functions[global.initializer.0].params.is_empty();
        require(takes_nothing, || format!("the initializer of `{}` has parameters", global.name))?;
    }
    for (index, function) in program.functions.iter().enumerate() {
        let mut checker = Checker { program, states: vec![State::Unbound; function.names.len()] };
        checker.function(function).map_err(|fault| format!("in function {index}, `{}`: {fault}", function.name))?;
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unbound,
    InScope,
    OutOfScope,
}

struct Checker<'a> {
    program: &'a Residual,
    states: Vec<State>,
}

impl Checker<'_> {
    fn function(&mut self, function: &Function) -> Result<(), String> {
        require(function.captured + usize::from(function.rest) <= function.params.len(), || {
            "it has fewer parameters than it captures and gathers".into()
        })?;
        self.bind(&function.params)?;
        self.block(&function.body, function.results)
    }

    fn block(&mut self, block: &Block, results: usize) -> Result<(), String> {
        for statement in &block.statements {
            self.read(walk::operands(&statement.action))?;
            self.statement(statement)?;
            self.bind(&statement.results)?;
        }
        match &block.exit {
            Some(exit) => {
                count("values at the end of a block", exit.len(), results)?;
                self.read(exit)?;
            }
            None => require(!block.statements.is_empty(), || "a block has neither statements nor values".into())?,
        }
        let bound = block.statements.iter().flat_map(|statement| &statement.results);
        bound.for_each(|var| self.states[var.0] = State::OutOfScope);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), String> {
        let bound = statement.results.len();
        match &statement.action {
            Action::Call(callee, operands) => {
                let callee = function(self.program, *callee)?;
                count("arguments in a call", operands.len(), callee.params.len())?;
                return count("results of a call", bound, callee.results);
            }
            Action::If(_, arms) => return arms.iter().try_for_each(|arm| self.block(arm, bound)),
            Action::Closure(code, operands) => {
                let code = function(self.program, *code)?;
                count("values in a closure", operands.len(), code.captured)?;
                count("results of a closure's function", code.results, 1)?;
            }
            Action::Apply { operands, spread } => {
                require(operands.len() > usize::from(*spread), || "an application lacks an operand".into())?;
            }
            Action::GetGlobal(global) | Action::SetGlobal(global, _) => {
                require(global.0 < self.program.globals.len(), || format!("there is no global {}", global.0))?;
            }
            Action::Copy(_) | Action::Op(..) => {}
        }
        count("results of an operation", bound, 1)
    }

    fn bind(&mut self, vars: &[Var]) -> Result<(), String> {
        for &Var(index) in vars {
            let state = self.states.get_mut(index).ok_or_else(|| format!("variable {index} has no name entry"))?;
            require(*state == State::Unbound, || format!("variable {index} is bound twice"))?;
            *state = State::InScope;
        }
        Ok(())
    }

    fn read(&self, atoms: &[Atom]) -> Result<(), String> {
        atoms.iter().filter_map(walk::variable).try_for_each(|Var(index)| {
            require(self.states.get(index) == Some(&State::InScope), || format!("variable {index} is not in scope"))
        })
    }
}

fn function(program: &Residual, id: FunctionId) -> Result<&Function, String> {
    program.functions.get(id.0).ok_or_else(|| format!("there is no function {}", id.0))
}

fn count(what: &str, found: usize, wanted: usize) -> Result<(), String> {
    require(found == wanted, || format!("{found} {what}, where {wanted} belong"))
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

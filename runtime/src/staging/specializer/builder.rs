//! Writes the body of one residual function, in A-normal form and in the order in which things happen.

use std::rc::Rc;

use super::choice::CaseId;
use super::{Halt, Specializer, Staged, Step};
use crate::staging::residual::{Action, Atom, Block, Statement, Var};

/// One block of residual code. Later blocks have greater numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope(usize);

/// The residual function being written.
#[derive(Default)]
pub struct Frame {
    pub names: Vec<Option<Rc<str>>>,
    /// Which variables are named after something in the static input, which says more than a name in the interpreter.
    pub traced: Vec<bool>,
    /// The block being written.
    pub block: Open,
    /// The scopes of the blocks around it.
    outer: Vec<Scope>,
    /// The cases of choices that tests on this path have left, by tag. Later entries override earlier ones.
    pub possible: Vec<(Var, Vec<CaseId>)>,
    /// How many computed jumps it has so far.
    pub tables: usize,
    /// The memo entry that it belongs to.
    pub entry: Option<usize>,
}

/// A block without its end.
#[derive(Default)]
pub struct Open {
    statements: Vec<Statement>,
    /// Its own scope, and those of the blocks that were spliced into it.
    scopes: Vec<Scope>,
}

impl Open {
    pub fn close(self, exit: Option<Vec<Atom>>) -> Block {
        Block { statements: self.statements, exit }
    }
}

impl Frame {
    pub fn fresh(&mut self) -> Var {
        self.names.push(None);
        self.traced.push(false);
        Var(self.names.len() - 1)
    }

    pub fn scope(&self) -> Scope {
        self.block.scopes[0]
    }

    /// Whether variables bound in that scope can be used here.
    pub fn sees(&self, scope: Scope) -> bool {
        self.block.scopes.binary_search(&scope).is_ok() || self.outer.binary_search(&scope).is_ok()
    }
}

impl Specializer<'_> {
    pub(super) fn open_block(&mut self) -> Open {
        self.scopes += 1;
        Open { statements: Vec::new(), scopes: vec![Scope(self.scopes)] }
    }

    /// Runs `write` with a new function as the one being written.
    pub(super) fn in_function<T>(&mut self, entry: Option<usize>, write: impl FnOnce(&mut Self) -> T) -> (T, Frame) {
        let frame = Frame { block: self.open_block(), entry, ..Frame::default() };
        let outer = std::mem::replace(&mut self.frame, frame);
        let unfoldings = std::mem::take(&mut self.unfoldings);
        let result = write(self);
        self.unfoldings = unfoldings;
        (result, std::mem::replace(&mut self.frame, outer))
    }

    /// Runs `write` with `block`, which lies within the current one, as the block being written.
    fn in_block<T>(&mut self, block: &mut Open, write: impl FnOnce(&mut Self) -> T) -> T {
        let (depth, tests) = (self.frame.outer.len(), self.frame.possible.len());
        self.frame.outer.extend(&self.frame.block.scopes);
        std::mem::swap(&mut self.frame.block, block);
        let result = write(self);
        std::mem::swap(&mut self.frame.block, block);
        self.frame.outer.truncate(depth);
        self.frame.possible.truncate(tests);
        result
    }

    /// Whatever is about to write code asks here first, since a speculation must leave no trace.
    pub(super) fn may_emit(&self) -> Step<()> {
        if self.speculating { Err(Halt::Unknown) } else { Ok(()) }
    }

    pub(super) fn push(&mut self, results: Vec<Var>, action: Action) -> Step<()> {
        self.budget.emit(results.len())?;
        self.frame.block.statements.push(Statement { results, action });
        Ok(())
    }

    pub(super) fn bind(&mut self, action: Action) -> Step<Var> {
        let var = self.frame.fresh();
        self.push(vec![var], action)?;
        Ok(var)
    }

    /// Emits an action on these operands, and gives its result.
    pub(super) fn emit(&mut self, operands: &[Staged], action: impl FnOnce(Vec<Atom>) -> Action) -> Step<Staged> {
        let atoms = self.atoms(operands)?;
        self.bind(action(atoms)).map(Staged::Var)
    }

    /// A conditional: `arm` is run for the outcome of the test if that is known, and otherwise for both.
    ///
    /// What generated code calls is not generic, or a chain of conditionals would pass rustc's limit on instantiation.
    pub fn branch(&mut self, test: &Staged, arm: &mut dyn FnMut(&mut Self, bool) -> Step<Staged>) -> Step<Staged> {
        match test.truth() {
            Some(outcome) => arm(self, outcome),
            None if test.as_choice().is_some() => self.branch_on_choice(test, arm),
            None => self.residual_branch(test, arm),
        }
    }

    pub(super) fn residual_branch(
        &mut self,
        test: &Staged,
        arm: &mut dyn FnMut(&mut Self, bool) -> Step<Staged>,
    ) -> Step<Staged> {
        let test = self.atom(test)?;
        let mut blocks = [self.open_block(), self.open_block()];
        let (mut values, outer_vars) = ([None, None], self.frame.names.len());
        for (side, outcome) in [true, false].into_iter().enumerate() {
            let write = |this: &mut Self| arm(this, outcome).and_then(|value| this.departing(value));
            values[side] = returned(self.in_block(&mut blocks[side], write))?;
        }
        let mut exits = [None, None];
        let mut results = Vec::new();
        let value = match values {
            [None, None] => None,
            [Some(first), Some(second)] => {
                let (shape, holes) = self.join_arms([first, second], outer_vars);
                results = holes.iter().map(|_| self.frame.fresh()).collect();
                for side in 0..2 {
                    let parts: Vec<Staged> = holes.iter().map(|hole| hole[side].clone()).collect();
                    exits[side] = Some(self.in_block(&mut blocks[side], |this| this.atoms(&parts))?);
                }
                self.inherit_names(&results, &holes);
                Some(shape)
            }
            [first, second] => {
                let side = usize::from(first.is_none());
                exits[side] = Some(Vec::new());
                match first.or(second) {
                    Some(Staged::Var(var)) => {
                        exits[side] = Some(vec![Atom::Var(var)]);
                        results.push(self.frame.fresh());
                        Some(Staged::Var(results[0]))
                    }
                    // The shape may mention any variable of the arm, so the arm's code moves behind the conditional.
                    Some(shape @ (Staged::Node(_) | Staged::Choice(_))) => {
                        let survivor = std::mem::take(&mut blocks[side]);
                        self.push(results, conditional(test, blocks, exits))?;
                        self.frame.block.statements.extend(survivor.statements);
                        self.frame.block.scopes.extend(survivor.scopes);
                        return Ok(shape);
                    }
                    known => known,
                }
            }
        };
        self.push(results, conditional(test, blocks, exits))?;
        value.ok_or(Halt::Diverged)
    }
}

fn conditional(test: Atom, [consequent, alternative]: [Open; 2], [first, second]: [Option<Vec<Atom>>; 2]) -> Action {
    Action::If(test, Box::new([consequent.close(first), alternative.close(second)]))
}

/// The value of a path, or `None` if it never returns.
pub fn returned<T>(step: Step<T>) -> Step<Option<T>> {
    match step {
        Ok(value) => Ok(Some(value)),
        Err(Halt::Diverged) => Ok(None),
        Err(halt) => Err(halt),
    }
}

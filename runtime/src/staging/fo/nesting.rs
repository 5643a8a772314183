//! Chooses the variables whose expression is written in the place of their only use.
//!
//! Read from left to right, the nested text does everything in the order of the statements. Schemes differ in the order
//! in which they evaluate operands, so an operand with an effect has no sibling that could notice.

use super::Uses;
use crate::staging::passes::walk;
use crate::staging::residual::{Action, Atom, Block, Function, Statement, Var};
use crate::values::Effect;

/// An expression that is deeper than this is bound to a name, for the sake of readers, human or not.
const MAX_DEPTH: usize = 12;

pub struct Nesting {
    pub uses: Vec<usize>,
    pub nested: Vec<bool>,
}

/// How much it matters when an expression is evaluated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timing {
    Free,
    /// It may fail, loop or read a store.
    Ordered,
    Effectful,
}

#[derive(Clone, Copy)]
struct Expression {
    timing: Timing,
    depth: usize,
}

impl Nesting {
    pub fn new(function: &Function, program: &Uses) -> Self {
        let mut uses = walk::uses(function);
        walk::statements(&function.body, &mut |statement| {
            if let Some(test) = disjunction(statement) {
                uses[test.0] -= 1;
            }
        });
        let mut planner = Planner {
            nesting: Nesting { nested: vec![false; uses.len()], uses },
            program,
            candidates: vec![None; function.names.len()],
        };
        planner.block(&function.body, 0);
        planner.nesting
    }
}

/// The test of a conditional that gives the test's own value if that is true, as `or` does.
pub fn disjunction(statement: &Statement) -> Option<Var> {
    let Action::If(Atom::Var(test), arms) = &statement.action else { return None };
    let repeats = matches!(arms[0].exit.as_deref(), Some([Atom::Var(value)]) if value == test);
    (repeats && arms[0].statements.is_empty()).then_some(*test)
}

struct Planner<'a> {
    nesting: Nesting,
    program: &'a Uses,
    /// For each variable that is used once: its expression, and the level of its block.
    candidates: Vec<Option<(Expression, usize)>>,
}

impl Planner<'_> {
    fn block(&mut self, block: &Block, level: usize) -> Expression {
        let mut whole = Expression { timing: Timing::Free, depth: 0 };
        // The statements so far that are not free and not nested, each as its first result.
        let mut ordered = Vec::new();
        for statement in &block.statements {
            let own = self.action(&statement.action, level);
            let expression = match statement.action {
                // The operands of a closure are printed within its `lambda`, which runs later.
                Action::Closure(..) => own,
                _ => self.nest(walk::operands(&statement.action), own, level, &mut ordered),
            };
            if let [result] = statement.results[..]
                && self.nesting.uses[result.0] == 1
                && expression.depth < MAX_DEPTH
            {
                self.candidates[result.0] = Some((expression, level));
            }
            if expression.timing != Timing::Free {
                ordered.push(statement.results.first().copied());
            }
            whole =
                Expression { timing: whole.timing.max(expression.timing), depth: whole.depth.max(expression.depth) };
        }
        match &block.exit {
            Some(exit) if !walk::passes_on(block) => self.nest(exit, whole, level, &mut ordered),
            _ => whole,
        }
    }

    fn action(&mut self, action: &Action, level: usize) -> Expression {
        let timing = match action {
            Action::If(_, arms) => {
                let [yes, no] = [0, 1].map(|side| self.block(&arms[side], level + 1));
                // A chain of alternatives prints as one `cond`, but is counted in full.
                return Expression { timing: yes.timing.max(no.timing), depth: 1 + yes.depth.max(no.depth) };
            }
            Action::Copy(_) | Action::Closure(..) => Timing::Free,
            Action::GetGlobal(global) if !self.program.assigned[global.0] => Timing::Free,
            Action::Op(op, _) if matches!(op.effect(), Effect::Writes | Effect::Io) => Timing::Effectful,
            Action::Op(op, operands) if !op.can_fail() && op.arity().accepts(operands.len()) => {
                let reads = op.effect() == Effect::Reads && self.program.effects;
                if reads { Timing::Ordered } else { Timing::Free }
            }
            Action::SetGlobal(..) => Timing::Effectful,
            Action::Call(..) | Action::Apply { .. } if self.program.effects => Timing::Effectful,
            Action::Op(..) | Action::GetGlobal(_) | Action::Call(..) | Action::Apply { .. } => Timing::Ordered,
        };
        Expression { timing, depth: 1 }
    }

    /// Nests what it can of the operands, last first, and returns the expression with them in it.
    fn nest(&mut self, operands: &[Atom], own: Expression, level: usize, ordered: &mut Vec<Option<Var>>) -> Expression {
        let (mut siblings, mut depth) = (Timing::Free, own.depth);
        for var in operands.iter().rev().filter_map(walk::variable) {
            let Some((operand, _)) = self.candidates[var.0].filter(|&(_, home)| home == level) else { continue };
            if operand.timing != Timing::Free {
                let clashes = siblings != Timing::Free && siblings.max(operand.timing) == Timing::Effectful;
                if clashes || ordered.pop_if(|latest| *latest == Some(var)).is_none() {
                    continue;
                }
            }
            self.nesting.nested[var.0] = true;
            (siblings, depth) = (siblings.max(operand.timing), depth.max(1 + operand.depth));
        }
        Expression { timing: own.timing.max(siblings), depth }
    }
}

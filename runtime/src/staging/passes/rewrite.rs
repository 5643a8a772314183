//! Copies the program forwards from its entry: inlines, propagates constants and copies, and takes the arm of each
//! conditional whose test is already decided. What cannot be reached is left behind.
//!
//! A conditional with one arm that fails becomes a guard, and its other arm joins the enclosing block. So code after a
//! check knows that it passed, and a run of checks does not nest.

use super::calls::{self, CallGraph};
use super::facts::{Definition, Facts};
use super::flow::{self, Nodes};
use super::fold::{self, Arm, Test};
use super::forms::{Constructor, Form, Forms};
use super::rephrase::written_out;
use super::{twins, walk};
use crate::staging::residual::{Action, Atom, Block, Function, FunctionId, Global, Residual, Statement, Var};
use crate::values::{Op, Prim, Value};

/// Inlining stops where conditionals would nest deeper than this, which bounds the stack of all later stages.
const MAX_NESTING: usize = 100;

/// Also tells, for each variable of each new function, whether it is bound to an operation that cannot fail.
pub fn run(program: &Residual, size_bound: usize) -> (Residual, Vec<Vec<bool>>) {
    let (calls, nodes) = (CallGraph::new(program), Nodes::new(program));
    let forms = Forms::new(program, &calls, &nodes, &flow::edges(program, &nodes));
    let nestings = program.functions.iter().map(|function| calls::nesting(&function.body)).collect();
    let old = Old {
        program,
        inline: calls.inlinable(program, size_bound),
        twins: twins::find(program, &calls),
        nestings,
        nodes,
        forms,
    };
    let mut wanted = Wanted { new_ids: vec![None; program.functions.len()], old_ids: Vec::new() };
    wanted.id(FunctionId(0));
    let globals = (program.globals.iter())
        .map(|global| Global { name: global.name.clone(), initializer: wanted.id(global.initializer) })
        .collect();
    let (mut functions, mut harmless) = (Vec::new(), Vec::new());
    while let Some(&id) = wanted.old_ids.get(functions.len()) {
        let rewriter = Rewriter { old: &old, wanted: &mut wanted, facts: Facts::new(&old.forms), values: Vec::new() };
        let (function, cannot_fail) = rewriter.function(id);
        functions.push(function);
        harmless.push(cannot_fail);
    }
    (Residual { functions, globals }, harmless)
}

/// The program being copied, and what is known of it.
struct Old<'a> {
    program: &'a Residual,
    inline: Vec<bool>,
    twins: Vec<Option<Vec<usize>>>,
    nestings: Vec<usize>,
    nodes: Nodes,
    forms: Forms,
}

/// The functions that the new program refers to, numbered in order of first mention.
struct Wanted {
    new_ids: Vec<Option<FunctionId>>,
    old_ids: Vec<FunctionId>,
}

impl Wanted {
    fn id(&mut self, old: FunctionId) -> FunctionId {
        *self.new_ids[old.0].get_or_insert_with(|| {
            self.old_ids.push(old);
            FunctionId(self.old_ids.len() - 1)
        })
    }
}

/// One copy of an old function's body, whose variables have their values from `Rewriter::values[base]` on.
#[derive(Clone, Copy)]
struct Scope {
    function: FunctionId,
    base: usize,
}

/// An old block on its way into the new one, as an inlined body or a chosen arm.
struct Frame<'a> {
    block: &'a Block,
    scope: Scope,
    next: usize,
}

/// What became of a statement.
enum Step<'a> {
    Values(Vec<Atom>),
    /// It has the values of this block.
    Enter(&'a Block, Scope),
    NeverCompletes,
}

struct Rewriter<'a> {
    old: &'a Old<'a>,
    wanted: &'a mut Wanted,
    facts: Facts<'a>,
    values: Vec<Option<Atom>>,
}

impl<'a> Rewriter<'a> {
    fn function(mut self, id: FunctionId) -> (Function, Vec<bool>) {
        let old = &self.old.program.functions[id.0];
        let params: Vec<Var> = old.params.iter().map(|_| self.facts.fresh()).collect();
        params.iter().zip(&old.params).for_each(|(&new, param)| self.facts.suggest_name(new, &old.names[param.0]));
        let firsts: Vec<Var> = self.old.twins[id.0].iter().flatten().map(|&first| params[first]).collect();
        let scope = self.enter(id, atoms(&firsts));
        let body = self.block(&old.body, scope, 0);
        let (names, harmless) = self.facts.finish();
        (Function { name: old.name.clone(), params, names, body, ..*old }, harmless)
    }

    fn enter(&mut self, function: FunctionId, arguments: Vec<Atom>) -> Scope {
        let old = &self.old.program.functions[function.0];
        let scope = Scope { function, base: self.values.len() };
        self.values.resize(scope.base + old.names.len(), None);
        self.bind(scope, &old.params, arguments, true);
        scope
    }

    /// With `trust_forms`, a variable that only ever holds one constant is replaced by it.
    fn bind(&mut self, scope: Scope, vars: &[Var], values: Vec<Atom>, trust_forms: bool) {
        for (&var, mut value) in vars.iter().zip(values) {
            if let Atom::Var(new) = value {
                self.facts.suggest_name(new, &self.old.program.functions[scope.function.0].names[var.0]);
                match self.old.forms.of[self.old.nodes.var(scope.function, var)] {
                    Form::Const(ref constant) if trust_forms => value = Atom::Const(constant.clone()),
                    Form::Built(Constructor::Closure(code)) if self.old.program.functions[code.0].captured == 0 => {
                        self.facts.define_closure(new, code, Vec::new());
                    }
                    _ => {}
                }
            }
            self.values[scope.base + var.0] = Some(value);
        }
    }

    fn atoms(&self, scope: Scope, old: &[Atom]) -> Vec<Atom> {
        let value = |atom: &Atom| match atom {
            Atom::Var(var) => self.values[scope.base + var.0].clone().expect("a variable is bound before its use"),
            constant => constant.clone(),
        };
        old.iter().map(value).collect()
    }

    fn block(&mut self, block: &'a Block, scope: Scope, depth: usize) -> Block {
        let mut out = Vec::new();
        let mut frame = Frame { block, scope, next: 0 };
        let mut suspended = Vec::new();
        loop {
            let step = match (frame.block.statements.get(frame.next), &frame.block.exit) {
                (Some(statement), _) => self.statement(statement, frame.scope, depth, &mut out),
                (None, None) => Step::NeverCompletes,
                (None, Some(exit)) => {
                    let values = self.atoms(frame.scope, exit);
                    let Some(outer) = suspended.pop() else { return Block { statements: out, exit: Some(values) } };
                    frame = outer;
                    Step::Values(values)
                }
            };
            match step {
                Step::Values(values) => {
                    let results = &frame.block.statements[frame.next].results;
                    frame.next += 1;
                    // To put a constant for the result of a tail call would take the call out of tail position.
                    let maybe_tail = frame.next == frame.block.statements.len() && walk::passes_on(frame.block);
                    self.bind(frame.scope, results, values, !maybe_tail);
                }
                Step::Enter(block, scope) => {
                    suspended.push(std::mem::replace(&mut frame, Frame { block, scope, next: 0 }));
                }
                Step::NeverCompletes => {
                    let mut block = Block { statements: out, exit: None };
                    self.seal(&mut block);
                    return block;
                }
            }
        }
    }

    /// Takes the values away from a block that never completes.
    fn seal(&mut self, block: &mut Block) {
        block.exit = None;
        match block.statements.last_mut() {
            Some(Statement { results, action: Action::If(_, arms) }) => {
                results.clear();
                arms.iter_mut().filter(|arm| arm.exit.is_some()).for_each(|arm| self.seal(arm));
            }
            Some(_) => {}
            None => {
                let action = Action::Op(Op::Prim(Prim::Error), vec![Atom::Const(Value::string("unreachable"))]);
                self.facts.emit(action, 1, &mut block.statements);
            }
        }
    }

    fn statement(
        &mut self,
        statement: &'a Statement,
        scope: Scope,
        depth: usize,
        out: &mut Vec<Statement>,
    ) -> Step<'a> {
        let mut operands = self.atoms(scope, walk::operands(&statement.action));
        let action = match statement.action {
            Action::Copy(_) => return Step::Values(operands),
            Action::Op(op, _) => {
                let value = fold::op(&mut self.facts, op, operands, out);
                return value.map_or(Step::NeverCompletes, |atom| Step::Values(vec![atom]));
            }
            Action::Call(callee, _) => {
                if self.old.inline[callee.0] && (depth == 0 || depth + self.old.nestings[callee.0] <= MAX_NESTING) {
                    return Step::Enter(&self.old.program.functions[callee.0].body, self.enter(callee, operands));
                }
                Action::Call(self.wanted.id(callee), operands)
            }
            Action::Closure(code, _) => {
                let made = self.facts.emit(Action::Closure(self.wanted.id(code), operands.clone()), 1, out);
                self.facts.define_closure(made[0], code, operands);
                return Step::Values(atoms(&made));
            }
            Action::Apply { spread: true, .. } => match written_out(&self.facts, &operands) {
                Some(operands) => self.application(operands, out),
                None => Action::Apply { operands, spread: true },
            },
            Action::Apply { .. } => self.application(operands, out),
            Action::GetGlobal(global) => Action::GetGlobal(global),
            Action::SetGlobal(global, _) => Action::SetGlobal(global, operands.remove(0)),
            Action::If(_, ref arms) => return self.conditional(&operands[0], arms, scope, depth, out),
        };
        Step::Values(atoms(&self.facts.emit(action, statement.results.len(), out)))
    }

    /// A direct call if the procedure is known and takes these arguments. The next round may inline it.
    fn application(&mut self, mut operands: Vec<Atom>, out: &mut Vec<Statement>) -> Action {
        if let Definition::Closure(code, mut arguments) = self.facts.definition(&operands[0]).clone() {
            let callee = &self.old.program.functions[code.0];
            let required = callee.params.len() - callee.captured - usize::from(callee.rest);
            if operands.len() - 1 == required || (callee.rest && operands.len() - 1 > required) {
                let surplus = operands.split_off(1 + required);
                arguments.extend(operands.drain(1..));
                if callee.rest {
                    let cons = |rest, item| fold::op(&mut self.facts, Op::Prim(Prim::Cons), vec![item, rest], out);
                    arguments.extend(surplus.into_iter().rev().try_fold(Atom::Const(Value::nil()), cons));
                }
                return Action::Call(self.wanted.id(code), arguments);
            }
        }
        Action::Apply { operands, spread: false }
    }

    fn conditional(
        &mut self,
        test: &Atom,
        arms: &'a [Block; 2],
        scope: Scope,
        depth: usize,
        out: &mut Vec<Statement>,
    ) -> Step<'a> {
        let (test, arms) = match fold::test(&self.facts, test) {
            Test::Decided(truth) => return Step::Enter(&arms[usize::from(!truth)], scope),
            Test::Open { var, negated: false } => (var, [&arms[0], &arms[1]]),
            Test::Open { var, negated: true } => (var, [&arms[1], &arms[0]]),
        };
        let failing = arms.map(walk::fails);
        let surviving = (failing[0] != failing[1]).then_some(usize::from(failing[0]));
        let new_arms = [0, 1].map(|side| {
            if surviving == Some(side) {
                return Arm { block: Block { statements: Vec::new(), exit: Some(Vec::new()) }, kinds: Vec::new() };
            }
            let mark = self.facts.mark();
            self.facts.assume(test, side == 0);
            let block = self.block(arms[side], scope, depth + 1);
            let kinds = block.exit.iter().flatten().map(|atom| self.facts.kinds(atom)).collect();
            self.facts.undo(mark);
            Arm { block, kinds }
        });
        let values = fold::conditional(&mut self.facts, test, new_arms, out);
        match surviving {
            Some(side) => {
                self.facts.assume(test, side == 0);
                Step::Enter(arms[side], scope)
            }
            None => values.map_or(Step::NeverCompletes, Step::Values),
        }
    }
}

fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().copied().map(Atom::Var).collect()
}

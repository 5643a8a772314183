//! Puts an expression into the form of a rule, and finds on the way which of its variables are shared.

use std::collections::{HashMap, HashSet};

use cogen_runtime::values::{Effect, Op, Prim, Value};

use super::rules::{
    Block, BlockId, End, Operand, Role, Rule, Rules, Step, Var, Variable, inspects, is_constructor, may_unfold,
};
use crate::core::{Expr, ExprKind, FunctionId, LocalId};

/// What follows a conditional is copied into its arms at most this often in one rule.
const MAX_COPIES: usize = 24;

pub fn rule<'a>(rules: &mut Rules<'a>, function: FunctionId, params: &[LocalId], body: &'a Expr) -> Rule {
    let first = rules.variables.len();
    let mut normalizer = Normalizer { rules, function, copies: 0 };
    let mut path = normalizer.open(&Path::default());
    let rule = Rule { function, params: (first..first + params.len()).map(Var).collect(), body: BlockId(path.block) };
    for &param in params {
        let var = normalizer.variable(Role::Param);
        normalizer.bind(&mut path, param, Operand::Var(var));
    }
    normalizer.close(body, path);
    // A call whose value is never used is there for the errors that it may raise.
    for variable in &mut rules.variables[first..] {
        variable.shared |= !variable.used && matches!(variable.role, Role::Delayed(..));
    }
    rule
}

/// One way through a rule so far.
#[derive(Clone, Default)]
struct Path {
    /// The index of the block that is being written.
    block: usize,
    locals: HashMap<LocalId, Operand>,
    parts: HashMap<(Var, Op), Var>,
    /// The variables that were used as a whole, and those that were used in any way.
    consumed: HashSet<Var>,
    touched: HashSet<Var>,
}

struct Normalizer<'r, 'a> {
    rules: &'r mut Rules<'a>,
    function: FunctionId,
    copies: usize,
}

impl<'a> Normalizer<'_, 'a> {
    fn open(&mut self, from: &Path) -> Path {
        self.rules.blocks.push(Block { steps: Vec::new(), end: End::Return(Operand::Const(Value::unspecified())) });
        Path { block: self.rules.blocks.len() - 1, ..from.clone() }
    }

    /// Ends every path through `expr` by returning its value.
    fn close(&mut self, expr: &'a Expr, path: Path) {
        for (mut path, value) in self.expr(expr, path, true) {
            self.consume(&mut path, &value);
            self.rules.blocks[path.block].end = End::Return(value);
        }
    }

    fn variable(&mut self, role: Role<'a>) -> Var {
        let function = self.function;
        self.rules.variables.push(Variable { name: String::new(), function, role, shared: false, used: false });
        Var(self.rules.variables.len() - 1)
    }

    fn bind(&mut self, path: &mut Path, local: LocalId, value: Operand) {
        if let Operand::Var(var) = value
            && let variable = &mut self.rules.variables[var.0]
            && variable.name.is_empty()
        {
            variable.name.clone_from(&self.rules.program.function(self.function).locals[local.0].name);
        }
        path.locals.insert(local, value);
    }

    fn step(&mut self, path: &Path, role: Role<'a>, step: Step<'a>) -> Var {
        let var = self.variable(role);
        self.rules.blocks[path.block].steps.push((var, step));
        var
    }

    /// A part and its whole hold the same term, so using both would evaluate it twice.
    fn touch(&mut self, path: &mut Path, var: Var) {
        let variable = &mut self.rules.variables[var.0];
        let whole_is_gone = matches!(variable.role, Role::Part(whole, _) if path.consumed.contains(&whole));
        variable.shared |= whole_is_gone || path.consumed.contains(&var);
        variable.used = true;
        path.touched.insert(var);
    }

    fn consume(&mut self, path: &mut Path, operand: &Operand) {
        let Operand::Var(var) = *operand else { return };
        self.touch(path, var);
        path.consumed.insert(var);
        for (_, part) in path.parts.iter().filter(|((whole, _), part)| *whole == var && path.touched.contains(part)) {
            self.rules.variables[part.0].shared = true;
        }
    }

    fn expr(&mut self, expr: &'a Expr, path: Path, tail: bool) -> Vec<(Path, Operand)> {
        match &expr.kind {
            ExprKind::Const(value) => vec![(path, Operand::Const(value.clone()))],
            ExprKind::Local(local) => {
                let value = path.locals[local].clone();
                vec![(path, value)]
            }
            ExprKind::Let(steps, body) => {
                let mut paths = vec![path];
                for (local, step) in steps {
                    let ends: Vec<_> = paths.into_iter().flat_map(|path| self.expr(step, path, false)).collect();
                    let bound = ends.into_iter().map(|(mut path, value)| {
                        local.iter().for_each(|&local| self.bind(&mut path, local, value.clone()));
                        path
                    });
                    paths = bound.collect();
                }
                paths.into_iter().flat_map(|path| self.expr(body, path, tail)).collect()
            }
            ExprKind::If(_) if !tail && !self.is_worth_copying(expr) => vec![self.join(expr, path)],
            ExprKind::If(parts) => {
                let tests = self.expr(&parts[0], path, false);
                tests.into_iter().flat_map(|(path, test)| self.branch(test, &parts[1..], path, tail)).collect()
            }
            _ => {
                let mut paths = vec![(path, Vec::new())];
                for child in expr.children() {
                    let extend = |(path, so_far): (Path, Vec<Operand>)| {
                        let ends = self.expr(child, path, false).into_iter();
                        ends.map(|(path, value)| (path, [&so_far[..], &[value]].concat())).collect::<Vec<_>>()
                    };
                    paths = paths.into_iter().flat_map(extend).collect();
                }
                paths.into_iter().filter_map(|(path, operands)| self.operation(expr, operands, path, tail)).collect()
            }
        }
    }

    fn is_worth_copying(&mut self, conditional: &Expr) -> bool {
        let mut handles_data = false;
        conditional.walk(&mut |expr| {
            handles_data |= match &expr.kind {
                ExprKind::Op(op, _) => is_constructor(*op) || (inspects(*op) && *op != Op::Prim(Prim::Not)),
                kind => matches!(kind, ExprKind::Call(callee, _) if self.rules.producers.contains(callee)),
            }
        });
        self.copies += usize::from(handles_data);
        handles_data && self.copies <= MAX_COPIES
    }

    fn branch(&mut self, test: Operand, arms: &'a [Expr], mut path: Path, tail: bool) -> Vec<(Path, Operand)> {
        if let Operand::Const(value) = &test {
            return self.expr(&arms[usize::from(!value.is_true())], path, tail);
        }
        self.consume(&mut path, &test);
        let paths = [self.open(&path), self.open(&path)];
        self.rules.blocks[path.block].end = End::If(test, paths.each_ref().map(|path| BlockId(path.block)));
        paths.into_iter().zip(arms).flat_map(|(path, arm)| self.expr(arm, path, tail)).collect()
    }

    /// What is evaluated within a join stays there, so a variable that it touches counts as consumed.
    fn join(&mut self, conditional: &'a Expr, mut path: Path) -> (Path, Operand) {
        let inner = self.open(&path);
        let (body, first) = (BlockId(inner.block), Var(self.rules.variables.len()));
        self.close(conditional, inner);
        for var in self.rules.read_from(body, 0).into_iter().filter(|&var| var < first) {
            self.consume(&mut path, &Operand::Var(var));
        }
        let result = self.step(&path, Role::Computed, Step::Join(body));
        (path, Operand::Var(result))
    }

    /// `None` if the path ends here, in an error.
    fn operation(
        &mut self,
        expr: &'a Expr,
        operands: Vec<Operand>,
        mut path: Path,
        tail: bool,
    ) -> Option<(Path, Operand)> {
        if let (ExprKind::Op(op, _), [Operand::Var(subject)]) = (&expr.kind, &operands[..])
            && inspects(*op)
        {
            let result = self.inspect(*op, *subject, &mut path);
            return Some((path, Operand::Var(result)));
        }
        operands.iter().for_each(|operand| self.consume(&mut path, operand));
        let result = match expr.kind {
            ExprKind::Op(op, _) if is_constructor(op) => self.step(&path, Role::Delayed(expr, operands), Step::Delay),
            ExprKind::Call(callee, _) if may_unfold(self.rules.program.function(callee)) => {
                let result = self.step(&path, Role::Delayed(expr, operands), Step::Delay);
                self.rules.variables[result.0].shared = !tail && !self.rules.producers.contains(&callee);
                result
            }
            _ => self.step(&path, Role::Computed, Step::Strict(expr, operands)),
        };
        if matches!(expr.kind, ExprKind::Op(op, _) if op.effect() == Effect::Raises) {
            self.rules.blocks[path.block].end = End::Return(Operand::Var(result));
            return None;
        }
        Some((path, Operand::Var(result)))
    }

    fn inspect(&mut self, op: Op, subject: Var, path: &mut Path) -> Var {
        if let Some(&part) = path.parts.get(&(subject, op)) {
            return part;
        }
        self.touch(path, subject);
        if op.selects().is_none() {
            return self.step(path, Role::Computed, Step::Inspect(op, subject));
        }
        let part = self.step(path, Role::Part(subject, op), Step::Inspect(op, subject));
        path.parts.insert((subject, op), part);
        part
    }
}

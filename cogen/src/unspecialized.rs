//! A core program as a residual program in which nothing is static, so that the passes and the printer apply to it.

use std::rc::Rc;

use cogen_runtime::staging::residual::{self, Action, Atom, Block, Residual, Statement, Var};

use crate::core::{Expr, ExprKind, Function, FunctionId, Program};

pub fn residual(program: &Program) -> Residual {
    let functions = (0..program.functions.len()).map(|index| {
        let source = program.function(FunctionId(position(program, index)));
        let params = (0..source.param_count).map(Var).collect();
        let names = source.locals.iter().map(|local| Some(local.name.as_str().into())).collect();
        let mut flattener = Flattener { program, names };
        let body = flattener.block(&source.body);
        let Function { captured, rest, declared, .. } = *source;
        let (name, keep) = (source.name.clone(), declared.residualize);
        residual::Function { name, params, captured, rest, results: 1, names: flattener.names, keep, body }
    });
    let globals = program.globals.iter().map(|global| residual::Global {
        name: global.name.clone(),
        initializer: residual::FunctionId(position(program, global.initializer.0)),
    });
    Residual { functions: functions.collect(), globals: globals.collect() }
}

/// The entry changes places with the first function.
fn position(program: &Program, index: usize) -> usize {
    match index {
        0 => program.entry.0,
        _ if index == program.entry.0 => 0,
        _ => index,
    }
}

struct Flattener<'a> {
    program: &'a Program,
    /// The locals keep their numbers, and intermediate results follow.
    names: Vec<Option<Rc<str>>>,
}

impl Flattener<'_> {
    fn block(&mut self, expr: &Expr) -> Block {
        let mut statements = Vec::new();
        let value = self.atom(expr, &mut statements);
        Block { statements, exit: Some(vec![value]) }
    }

    fn atom(&mut self, expr: &Expr, out: &mut Vec<Statement>) -> Atom {
        let program = self.program;
        let function = |id: &FunctionId| residual::FunctionId(position(program, id.0));
        let action = match &expr.kind {
            ExprKind::Const(value) => return Atom::Const(value.clone()),
            ExprKind::Local(local) => return Atom::Var(Var(local.0)),
            ExprKind::Generalize(inner) | ExprKind::AssertStatic(inner) => return self.atom(inner, out),
            ExprKind::Let(steps, body) => {
                for (local, step) in steps {
                    let action = Action::Copy(self.atom(step, out));
                    out.extend(local.map(|local| Statement { results: vec![Var(local.0)], action }));
                }
                return self.atom(body, out);
            }
            ExprKind::Global(global) => Action::GetGlobal(residual::GlobalId(global.0)),
            ExprKind::SetGlobal(global, value) => {
                Action::SetGlobal(residual::GlobalId(global.0), self.atom(value, out))
            }
            ExprKind::If(parts) => {
                Action::If(self.atom(&parts[0], out), Box::new([self.block(&parts[1]), self.block(&parts[2])]))
            }
            ExprKind::Op(op, operands) => Action::Op(*op, self.atoms(operands, out)),
            ExprKind::Call(callee, operands) => Action::Call(function(callee), self.atoms(operands, out)),
            ExprKind::Closure(code, operands) => Action::Closure(function(code), self.atoms(operands, out)),
            ExprKind::Apply { operands, spread } => {
                Action::Apply { operands: self.atoms(operands, out), spread: *spread }
            }
        };
        let result = Var(self.names.len());
        self.names.push(None);
        out.push(Statement { results: vec![result], action });
        Atom::Var(result)
    }

    fn atoms(&mut self, exprs: &[Expr], out: &mut Vec<Statement>) -> Vec<Atom> {
        exprs.iter().map(|expr| self.atom(expr, out)).collect()
    }
}

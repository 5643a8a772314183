//! Counts the steps of a real run, and those of the residual program before any pass, in the reference evaluator.

use std::collections::HashSet;

use cogen_runtime::staging::residual::{self, Action, Atom, Block, Residual, Var};
use cogen_runtime::values::{Error, Io, Op, Prim, Value};

use crate::core::{Expr, ExprId, ExprKind, Function, FunctionId, Global, GlobalId, Local, LocalId, Origin, Program};
use crate::eval::{self, Observer};
use crate::source::Span;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Measurement {
    pub original: u64,
    pub residual: u64,
}

impl Measurement {
    /// Infinite if nothing is left.
    pub fn speedup(self) -> f64 {
        self.original as f64 / self.residual as f64
    }
}

/// Runs `program` on all the arguments and `residual` on the dynamic ones, each with this input. Output is dropped.
pub fn measure(program: &Program, residual: &Residual, arguments: &[Value], input: &str) -> Result<Measurement, Error> {
    let count = |program: &Program, arguments: Vec<Value>, free| {
        let mut counter = Counter { steps: 1, free };
        eval::run_observed(program, arguments, &mut Io::captured(input), &mut counter).map(|_| counter.steps)
    };
    let dynamics = arguments.iter().zip(&program.static_params).filter(|(_, is_static)| !**is_static);
    let mut translator = Translator { span: program.function(program.entry).span, count: 0, free: HashSet::new() };
    let translated = translator.program(residual, program);
    Ok(Measurement {
        original: count(program, arguments.to_vec(), HashSet::new())?,
        residual: count(&translated, dynamics.map(|(argument, _)| argument.clone()).collect(), translator.free)?,
    })
}

pub fn reads_input(program: &Program) -> bool {
    let mut reads = false;
    for function in &program.functions {
        function.body.walk(&mut |expr| {
            reads |= matches!(expr.kind, ExprKind::Op(Op::Prim(Prim::ReadChar | Prim::PeekChar | Prim::ReadLine), _));
        });
    }
    reads
}

struct Counter {
    steps: u64,
    /// The operations that only pack and unpack several results.
    free: HashSet<ExprId>,
}

impl Observer for Counter {
    fn step(&mut self, expr: &Expr) -> Result<(), Error> {
        self.steps += u64::from(match expr.kind {
            ExprKind::Op(..) => !self.free.contains(&expr.id),
            ExprKind::If(_) | ExprKind::SetGlobal(..) | ExprKind::Closure(..) => true,
            ExprKind::Call(..) | ExprKind::Apply { .. } => true,
            _ => false,
        });
        Ok(())
    }
}

/// Turns a residual program into core, step for step. Several results travel in a vector, held in an extra local.
struct Translator {
    span: Span,
    count: usize,
    free: HashSet<ExprId>,
}

impl Translator {
    fn program(&mut self, residual: &Residual, original: &Program) -> Program {
        let functions = residual.functions.iter().map(|function| self.function(function)).collect();
        let globals = residual.globals.iter().map(|global| Global {
            name: global.name.clone(),
            span: self.span,
            initializer: FunctionId(global.initializer.0),
            assigned: true,
        });
        Program {
            functions,
            globals: globals.collect(),
            entry: FunctionId(0),
            static_params: vec![false; residual.functions[0].params.len()],
            observed: Default::default(),
            expr_count: self.count,
            ..original.clone()
        }
    }

    /// The specializer numbers a function's parameters first, as core does.
    fn function(&mut self, function: &residual::Function) -> Function {
        Function {
            name: function.name.clone(),
            span: self.span,
            origin: Origin::TopLevel,
            locals: vec![Local { name: String::new(), span: self.span }; function.names.len() + 1],
            param_count: function.params.len(),
            captured: function.captured,
            rest: function.rest,
            body: self.block(&function.body, LocalId(function.names.len())),
            declared: Default::default(),
        }
    }

    fn expr(&mut self, kind: ExprKind) -> Expr {
        self.count += 1;
        Expr { id: ExprId(self.count - 1), span: self.span, kind }
    }

    fn uncounted(&mut self, prim: Prim, operands: Vec<Expr>) -> Expr {
        self.free.insert(ExprId(self.count));
        self.expr(ExprKind::Op(prim.into(), operands))
    }

    fn atom(&mut self, atom: &Atom) -> Expr {
        self.expr(match atom {
            Atom::Var(var) => ExprKind::Local(LocalId(var.0)),
            Atom::Const(value) => ExprKind::Const(value.clone()),
        })
    }

    fn atoms(&mut self, atoms: &[Atom]) -> Vec<Expr> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    fn block(&mut self, block: &Block, tuple: LocalId) -> Expr {
        let exit = block.exit.as_deref();
        let is_exit = |results: &[Var]| {
            let is_same = |(atom, var): (&Atom, &Var)| matches!(atom, Atom::Var(own) if own == var);
            exit.is_none_or(|exit| exit.len() == results.len() && exit.iter().zip(results).all(is_same))
        };
        let tail = block.statements.last().filter(|last| is_exit(&last.results));
        let mut steps = Vec::new();
        for statement in &block.statements[..block.statements.len() - usize::from(tail.is_some())] {
            let value = self.action(&statement.action, tuple);
            if let [result] = statement.results[..] {
                steps.push((Some(LocalId(result.0)), value));
                continue;
            }
            steps.push((Some(tuple), value));
            for (index, result) in (0..).zip(&statement.results) {
                let operands = [ExprKind::Local(tuple), ExprKind::Const(Value::int(index))].map(|kind| self.expr(kind));
                steps.push((Some(LocalId(result.0)), self.uncounted(Prim::VectorRef, operands.into())));
            }
        }
        let last = match (tail, exit.unwrap_or_default()) {
            (Some(tail), _) => self.action(&tail.action, tuple),
            (None, [result]) => self.atom(result),
            (None, results) => {
                let results = self.atoms(results);
                self.uncounted(Prim::Vector, results)
            }
        };
        self.expr(ExprKind::Let(steps, Box::new(last)))
    }

    fn action(&mut self, action: &Action, tuple: LocalId) -> Expr {
        let kind = match action {
            Action::Copy(atom) => return self.atom(atom),
            Action::Op(op, operands) => ExprKind::Op(*op, self.atoms(operands)),
            Action::Call(function, args) => ExprKind::Call(FunctionId(function.0), self.atoms(args)),
            Action::Closure(function, captured) => ExprKind::Closure(FunctionId(function.0), self.atoms(captured)),
            Action::Apply { operands, spread } => ExprKind::Apply { operands: self.atoms(operands), spread: *spread },
            Action::GetGlobal(global) => ExprKind::Global(GlobalId(global.0)),
            Action::SetGlobal(global, value) => ExprKind::SetGlobal(GlobalId(global.0), Box::new(self.atom(value))),
            Action::If(test, arms) => {
                ExprKind::If(Box::new([self.atom(test), self.block(&arms[0], tuple), self.block(&arms[1], tuple)]))
            }
        };
        self.expr(kind)
    }
}

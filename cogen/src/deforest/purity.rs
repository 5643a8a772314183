//! Which expressions have no effect: no input, output or store. Failing and looping do not count.
//!
//! A function such as `map` is pure only if the procedure that it is given is. So the verdict on a function is either
//! "impure", or the set of parameters that must be pure procedures. It starts as the empty set and grows.

use std::collections::{BTreeSet, HashSet};

use cogen_runtime::values::Effect;

use crate::core::{Expr, ExprKind, Function, FunctionId, Program};
use crate::graph;

type Verdict = Option<BTreeSet<usize>>;

pub struct Purity<'a> {
    program: &'a Program,
    /// The indices of the functions that the entry and the initializers reach.
    pub can_run: HashSet<usize>,
    verdicts: Vec<Verdict>,
    /// Whether every procedure that the program makes is pure, so that it does not matter which one is applied.
    all_procedures_pure: bool,
}

impl<'a> Purity<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (mut edges, mut closed) = (Vec::new(), Vec::new());
        for (index, function) in program.functions.iter().enumerate() {
            function.body.walk(&mut |expr| match expr.kind {
                ExprKind::Call(callee, _) => edges.push((index, callee.0)),
                ExprKind::Closure(code, _) => {
                    edges.push((index, code.0));
                    closed.push(code);
                }
                _ => {}
            });
        }
        let roots = program.globals.iter().map(|global| global.initializer.0).chain([program.entry.0]);
        let can_run = graph::reachable(roots.collect(), edges.iter().copied());
        let components = graph::components(program.functions.len(), edges);
        let mut callees_first: Vec<usize> = (0..program.functions.len()).collect();
        callees_first.sort_by_key(|&index| components[index]);
        let verdicts = vec![Some(BTreeSet::new()); program.functions.len()];
        let mut purity = Purity { program, can_run, verdicts, all_procedures_pure: true };
        purity.settle(&callees_first);
        if closed.iter().any(|code| purity.verdicts[code.0].is_none()) {
            purity.all_procedures_pure = false;
            purity.settle(&callees_first);
        }
        purity
    }

    fn settle(&mut self, order: &[usize]) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &index in order {
                let function = &self.program.functions[index];
                let verdict = self.verdict(&function.body, function);
                changed |= std::mem::replace(&mut self.verdicts[index], verdict) != self.verdicts[index];
            }
        }
    }

    /// Those that hold a call, in the order of the text.
    pub fn largest_pure_parts(&self, function: &'a Function) -> Vec<&'a Expr> {
        let (mut parts, mut pending) = (Vec::new(), vec![&function.body]);
        while let Some(expr) = pending.pop() {
            if self.verdict(expr, function).is_some_and(|needs| needs.is_empty()) {
                let mut calls = false;
                expr.walk(&mut |inner| calls |= matches!(inner.kind, ExprKind::Call(..)));
                parts.extend(calls.then_some(expr));
            } else {
                pending.extend(expr.children().into_iter().rev());
            }
        }
        parts
    }

    fn verdict(&self, expr: &Expr, within: &Function) -> Verdict {
        let (mut needs, mut pending) = (BTreeSet::new(), vec![expr]);
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                ExprKind::SetGlobal(..) => return None,
                ExprKind::Op(op, _) if matches!(op.effect(), Effect::Writes | Effect::Io) => return None,
                ExprKind::Call(callee, operands) => needs.extend(self.of_call(*callee, operands, within)?),
                ExprKind::Apply { operands, .. } => needs.extend(self.of_procedure(&operands[0], within)?),
                _ => {}
            }
            pending.extend(expr.children());
        }
        Some(needs)
    }

    /// `operands` may be only the first few, as for a closure.
    fn of_call(&self, callee: FunctionId, operands: &[Expr], within: &Function) -> Verdict {
        let mut needs = BTreeSet::new();
        for &param in self.verdicts[callee.0].as_ref()? {
            needs.extend(self.of_procedure(operands.get(param)?, within)?);
        }
        Some(needs)
    }

    /// The verdict on applying the value of `expr`.
    fn of_procedure(&self, expr: &Expr, within: &Function) -> Verdict {
        match &expr.kind {
            _ if self.all_procedures_pure => Some(BTreeSet::new()),
            ExprKind::Local(local) if local.0 < within.param_count => Some([local.0].into()),
            ExprKind::Closure(code, captured) => self.of_call(*code, captured, within),
            ExprKind::Global(global) if !self.program.globals[global.0].assigned => {
                match &self.program.function(self.program.globals[global.0].initializer).body.kind {
                    ExprKind::Closure(code, captured) if captured.is_empty() => self.of_call(*code, &[], within),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

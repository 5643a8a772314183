//! Annotates one variant's body, given what is known so far of all the others.

use cogen_runtime::staging::specializer::Role;
use cogen_runtime::values::{Effect, Op};

use super::Solver;
use super::domain::Abstract;
use crate::core::{Expr, ExprId, ExprKind, GlobalId, LocalId};
use crate::source::Span;
use crate::two_level::{CallMode, Term, TermKind, Time, ValueTest, VariantId};

#[derive(Clone)]
pub struct Annotated {
    pub term: Term,
    pub value: Abstract,
    pub emits: bool,
}

/// The expression that a term stands for.
#[derive(Clone, Copy)]
pub struct Site {
    pub id: ExprId,
    pub span: Span,
}

impl Site {
    pub fn annotated(self, kind: TermKind, value: Abstract, emits: bool) -> Annotated {
        Annotated { term: Term { time: value.time(), id: self.id, span: self.span, kind }, value, emits }
    }
}

/// The terms, their values, and whether any of them emits.
pub fn unzip(parts: Vec<Annotated>) -> (Vec<Term>, Vec<Abstract>, bool) {
    let emits = parts.iter().any(|part| part.emits);
    let (terms, values) = parts.into_iter().map(|part| (part.term, part.value)).unzip();
    (terms, values, emits)
}

pub fn annotate_body(solver: &mut Solver<'_>, variant: VariantId) -> Annotated {
    let division = &solver.variants[variant.0].division;
    let body = &solver.program.function(division.function).body;
    let test = solver.decisions.tested.get(division);
    let mut annotator = Annotator { solver, variant };
    match test {
        Some(test) => annotator.tested(body, test),
        None => annotator.expr(body),
    }
}

pub struct Annotator<'s, 'a> {
    pub solver: &'s mut Solver<'a>,
    pub variant: VariantId,
}

impl Annotator<'_, '_> {
    pub fn expr(&mut self, expr: &Expr) -> Annotated {
        let site = Site { id: expr.id, span: expr.span };
        match &expr.kind {
            ExprKind::Const(value) => site.annotated(TermKind::Const(value.clone()), Abstract::default(), false),
            ExprKind::Local(local) => self.local(site, *local),
            ExprKind::Global(global) => self.global(site, *global),
            ExprKind::SetGlobal(global, value) => {
                let value = self.escaping(value);
                site.annotated(TermKind::SetGlobal(*global, Box::new(value.term)), Abstract::input(), true)
            }
            ExprKind::If(parts) => {
                let [test, consequent, alternative] = parts.each_ref().map(|part| self.expr(part));
                self.conditional(site, test, [consequent, alternative])
            }
            ExprKind::Let(steps, body) => self.sequence(site, steps, body),
            ExprKind::Op(op, operands) => {
                let operands = self.exprs(operands);
                self.operation(site, *op, operands)
            }
            ExprKind::Call(function, args) => {
                let args = self.exprs(args);
                self.split_call(Some(*function), args, &|this, args| this.call(site, *function, args))
            }
            ExprKind::Closure(function, captured) => {
                let captured = self.exprs(captured);
                self.closure(site, *function, captured)
            }
            ExprKind::Apply { operands, spread } => {
                let operands = self.exprs(operands);
                self.split_call(None, operands, &|this, operands| this.application(site, operands, *spread))
            }
            ExprKind::Generalize(inner) => {
                let inner = self.escaping(inner);
                let value = Abstract { late: true, structured: false, ..inner.value };
                site.annotated(TermKind::Generalize(Box::new(inner.term)), value, true)
            }
            ExprKind::AssertStatic(inner) => {
                let inner = self.expr(inner);
                site.annotated(TermKind::AssertStatic(Box::new(inner.term)), inner.value, inner.emits)
            }
        }
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Vec<Annotated> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn escaping(&mut self, expr: &Expr) -> Annotated {
        let annotated = self.expr(expr);
        self.solver.escape(&annotated.value);
        annotated
    }

    fn locals(&mut self) -> &mut [Abstract] {
        &mut self.solver.variants[self.variant.0].locals
    }

    fn local(&mut self, site: Site, local: LocalId) -> Annotated {
        site.annotated(TermKind::Local(local), self.locals()[local.0].clone(), false)
    }

    fn global(&mut self, site: Site, global: GlobalId) -> Annotated {
        let initializer = self.solver.initializers[global.0];
        self.solver.variants[initializer.0].readers.insert(self.variant);
        if self.solver.global_time(global) == Time::Static {
            return site.annotated(TermKind::Global(global), self.solver.variants[initializer.0].result.clone(), false);
        }
        self.solver.escape_result(initializer);
        site.annotated(TermKind::Global(global), Abstract::unknown(), true)
    }

    pub fn conditional(&mut self, site: Site, test: Annotated, arms: [Annotated; 2]) -> Annotated {
        let late = test.value.late;
        let mut value = Abstract::join(arms.iter().map(|arm| &arm.value));
        let emits = late || test.emits || arms.iter().any(|arm| arm.emits);
        let [consequent, alternative] = arms;
        let kind = TermKind::If { parts: Box::new([test.term, consequent.term, alternative.term]), shared: false };
        value.late |= late;
        let conditional = site.annotated(kind, value, emits);
        if late {
            self.solver.escape(&conditional.value);
            self.escape_if_shareable(&conditional.term);
        }
        conditional
    }

    /// A conditional with calls in it may be memoized, and its variables then become parameters.
    fn escape_if_shareable(&mut self, conditional: &Term) {
        let locals = &self.solver.variants[self.variant.0].locals;
        let may_escape = |local: &Abstract| {
            local.late && local.closures.iter().any(|lambda| self.solver.lambdas[lambda.0].escape.is_none())
        };
        if !locals.iter().any(may_escape) {
            return;
        }
        let mut calls = false;
        for arm in &conditional.children()[1..] {
            arm.walk(&mut |term| calls |= matches!(term.kind, TermKind::Call { .. } | TermKind::Apply { .. }));
        }
        if calls {
            let free = conditional.free_locals();
            let held = Abstract::join(free.iter().map(|local| &locals[local.0]).filter(|local| local.late));
            self.solver.escape(&held);
        }
    }

    pub fn sequence(&mut self, site: Site, steps: &[(Option<LocalId>, Expr)], body: &Expr) -> Annotated {
        let mut done = Vec::new();
        let mut emits = false;
        let mut split = None;
        for (position, (local, expr)) in steps.iter().enumerate() {
            let step = self.expr(expr);
            let later = &steps[position + 1..];
            if let Some(local) = *local {
                if self.splits_let(local, &step, later, body) {
                    split = Some(self.split_let(site, local, step, later, body));
                    break;
                }
                self.bind(local, &step.value);
            }
            emits |= step.emits;
            done.push((*local, step.term));
        }
        let body = split.unwrap_or_else(|| self.expr(body));
        if done.is_empty() {
            return body;
        }
        site.annotated(TermKind::Let(done, Box::new(body.term)), body.value, emits || body.emits)
    }

    pub fn bind(&mut self, local: LocalId, value: &Abstract) {
        self.locals()[local.0].absorb(value);
    }

    fn operation(&mut self, site: Site, op: Op, operands: Vec<Annotated>) -> Annotated {
        let observed = self.solver.program.observed.contains(&site.id);
        let (operands, values, operands_emit) = unzip(operands);
        let all = Abstract::join(&values);
        let (value, emits) = match (op.effect(), Role::of(op)) {
            // It has no value, so it makes nothing else dynamic.
            (Effect::Raises, _) => (Abstract::default(), false),
            (Effect::Io, _) => (Abstract::input(), true),
            (Effect::Writes, _) => (self.leaving(&all, Abstract::input()), true),
            _ if observed => (self.leaving(&all, Abstract::unknown()), true),
            (_, Role::Construct) => (Abstract::holding(&values), false),
            (_, Role::Project) if values[1..].iter().all(|index| !index.late) => (all.clone(), all.late),
            (_, Role::Inspect) => {
                (Abstract { late: all.late, structured: all.structured, ..Abstract::default() }, all.late)
            }
            (_, Role::Scalar) => (Abstract { late: all.late, ..Abstract::default() }, all.late),
            _ if all.late => (self.leaving(&all, Abstract { structured: false, ..all.clone() }), true),
            _ => (all.clone(), false),
        };
        site.annotated(TermKind::Op { op, operands, observed }, value, emits || operands_emit)
    }

    /// The result of something that hands its operands over to the residual program.
    pub fn leaving(&mut self, operands: &Abstract, result: Abstract) -> Abstract {
        self.solver.escape(operands);
        result
    }

    fn tested(&mut self, body: &Expr, test: &ValueTest) -> Annotated {
        let site = Site { id: body.id, span: body.span };
        let division = self.solver.variants[self.variant.0].division.clone();
        let params = (0..division.statics.len()).map(|param| self.local(site, LocalId(param))).collect();
        let (args, mut values, _) = unzip(params);
        for &param in &test.otherwise_dynamic {
            values[param].late = true;
        }
        let context = self.solver.variants[self.variant.0].context;
        let (callee, value, emits) = self.enter(division.function, context, &values, CallMode::Unfold);
        let fallback = site.annotated(TermKind::Call { callee, args, mode: CallMode::Unfold }, value, emits);
        let [guard, body] = [&test.guard, body].map(|part| self.expr(part));
        let value = Abstract::join([&body.value, &fallback.value]);
        let parts = Box::new([guard.term, body.term, fallback.term]);
        site.annotated(TermKind::Tested(parts), value, body.emits || fallback.emits)
    }
}

impl Solver<'_> {
    pub fn global_time(&self, global: GlobalId) -> Time {
        let initializer = &self.variants[self.initializers[global.0].0];
        let late = self.program.globals[global.0].assigned || initializer.result.late || initializer.emits;
        if late { Time::Dynamic } else { Time::Static }
    }
}

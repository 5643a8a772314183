//! Checks that a two-level program is well annotated: that specialization never needs a value which it does not have.
//!
//! This is a type check in which the types are "static" and "not static", and a static value may stand for the other
//! kind. It shares no code with the analysis that infers the times, and debug builds run it on every result.

use cogen_runtime::values::Effect;

use crate::core::Program;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::two_level::{CallMode, Callee, LambdaId, Term, TermKind, Time, TwoLevel, Variant};

/// One error for each rule that is broken.
pub fn check(program: &Program, two_level: &TwoLevel) -> Vec<Diagnostic> {
    let mut checker = Checker { program, two_level, faults: Vec::new() };
    checker.edges();
    for variant in &two_level.variants {
        checker.variant(variant);
    }
    checker.faults
}

struct Checker<'a> {
    program: &'a Program,
    two_level: &'a TwoLevel,
    faults: Vec<Diagnostic>,
}

fn is_static(term: &Term) -> bool {
    term.time == Time::Static
}

/// Whether something of the time `from` may be used where the time `to` is promised.
fn fits(from: Time, to: Time) -> bool {
    from == Time::Static || to != Time::Static
}

impl Checker<'_> {
    fn require(&mut self, holds: bool, span: Span, rule: &str) {
        if !holds {
            self.faults.push(Diagnostic::error(format!("ill-annotated: {rule}")).at(span));
        }
    }

    /// The ways into the program other than a call: the entry, initializers, and procedures that exist at run time.
    fn edges(&mut self) {
        let (program, two_level) = (self.program, self.two_level);
        let inputs = program.static_params.iter().zip(two_level.variant(two_level.entry).params());
        let late_inputs_are_late = inputs.into_iter().all(|(&given, &time)| given || time != Time::Static);
        self.require(late_inputs_are_late, program.function(program.entry).span, "a dynamic input is not static");
        for (global, staged) in program.globals.iter().zip(&two_level.globals) {
            let initializer = two_level.variant(staged.initializer);
            let is_known = !global.assigned && !initializer.emits && initializer.result == Time::Static;
            self.require(is_known || staged.time != Time::Static, global.span, "a static global is a known constant");
        }
        for lambda in &two_level.lambdas {
            let Some(escape) = lambda.escape else { continue };
            let mut params = two_level.variant(escape).params().iter().enumerate();
            let holds = params.all(|(index, &time)| time != Time::Static || lambda.statics.get(index) == Some(&true));
            self.require(holds, program.function(lambda.function).span, "a residual procedure takes dynamic arguments");
        }
    }

    fn variant(&mut self, variant: &Variant) {
        let function = self.program.function(variant.division.function);
        let agrees =
            variant.params().iter().map(|&time| time == Time::Static).eq(variant.division.statics.iter().copied());
        self.require(agrees, function.span, "parameters have the times of their division");
        self.require(fits(variant.body.time, variant.result), function.span, "a static result has a static body");
        variant.body.walk(&mut |term| self.term(variant, term));
    }

    fn term(&mut self, variant: &Variant, term: &Term) {
        let made_of = |parts: &[Term]| parts.iter().all(|part| fits(part.time, term.time));
        let (holds, rule) = match &term.kind {
            TermKind::Const(_) => return,
            TermKind::Local(local) => (fits(variant.locals[local.0], term.time), "a variable has one time"),
            TermKind::Global(global) => {
                (fits(self.two_level.globals[global.0].time, term.time), "a global has one time")
            }
            TermKind::SetGlobal(global, _) => {
                (self.two_level.globals[global.0].time != Time::Static && !is_static(term), "assignment is dynamic")
            }
            TermKind::If { parts, .. } => (made_of(&**parts), "a static conditional has static parts"),
            TermKind::Tested(parts) => (is_static(&parts[0]) && made_of(&**parts), "a value test is static"),
            TermKind::Let(steps, body) => {
                let bound = |(local, step): &(Option<_>, Term)| {
                    local.is_none_or(|local: crate::core::LocalId| fits(step.time, variant.locals[local.0]))
                };
                (steps.iter().all(bound) && fits(body.time, term.time), "a static variable is bound to a static value")
            }
            TermKind::Op { op, operands, observed } => match op.effect() {
                Effect::Raises => return,
                Effect::Io | Effect::Writes => (!is_static(term), "an effect is dynamic"),
                _ if *observed => (!is_static(term), "an object with identity is dynamic"),
                _ => (made_of(operands), "a static operation has static operands"),
            },
            TermKind::Call { callee, args, mode } => {
                let params = self.two_level.variant(callee.variant).params();
                let passed =
                    args.len() == params.len() && args.iter().zip(params).all(|(arg, &param)| fits(arg.time, param));
                self.require(
                    self.result_fits(term, callee, *mode),
                    term.span,
                    "a static call unfolds to a static result",
                );
                (passed, "a static parameter gets a static argument")
            }
            TermKind::Closure { lambda, captured, observed } => {
                let statics = &self.two_level.lambdas[lambda.0].statics;
                let held = captured.iter().zip(statics).all(|(value, &promised)| is_static(value) || !promised);
                let is_known = !observed && statics.iter().all(|&promised| promised);
                (held && (is_known || !is_static(term)), "a static procedure holds static values")
            }
            TermKind::Apply { operands, spread, targets, mode } => {
                for (lambda, callee) in targets {
                    let holds = self.application_fits(*lambda, callee, &operands[1..], *spread);
                    self.require(holds, term.span, "a static parameter of a procedure gets a static argument");
                    self.require(
                        self.result_fits(term, callee, *mode),
                        term.span,
                        "a static application has static results",
                    );
                }
                (made_of(&operands[..1]), "a static application has a static operator")
            }
            TermKind::Generalize(_) => (!is_static(term), "`generalize` is dynamic"),
            TermKind::AssertStatic(inner) => (fits(inner.time, term.time), "`assert-static` changes no time"),
        };
        self.require(holds, term.span, rule);
        let is_effect =
            matches!(&term.kind, TermKind::Op { op, .. } if matches!(op.effect(), Effect::Io | Effect::Writes));
        self.require(!is_effect || variant.emits, term.span, "a function with an effect makes code");
    }

    fn result_fits(&self, call: &Term, callee: &Callee, mode: CallMode) -> bool {
        !is_static(call) || (mode == CallMode::Unfold && self.two_level.variant(callee.variant).result == Time::Static)
    }

    fn application_fits(&self, lambda: LambdaId, callee: &Callee, args: &[Term], spread: bool) -> bool {
        let lambda = &self.two_level.lambdas[lambda.0];
        let (held, params) = self.two_level.variant(callee.variant).params().split_at(lambda.statics.len());
        let has_rest = self.program.function(lambda.function).rest;
        // A rest parameter takes all surplus arguments, and a spread list may reach every later parameter.
        let sources = |index: usize| {
            let first = if spread { index.min(args.len() - 1) } else { index.min(args.len()) };
            let count = if has_rest && index + 1 == params.len() { args.len() } else { 1 };
            args[first..].iter().take(count)
        };
        held.iter().zip(&lambda.statics).all(|(&time, &promised)| promised || time != Time::Static)
            && params.iter().enumerate().all(|(index, &time)| sources(index).all(|arg| fits(arg.time, time)))
    }
}

#[cfg(test)]
mod tests;

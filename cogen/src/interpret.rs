//! Specializes by interpreting the two-level program: `cogen spec`, and the builder for `build.rs`.
//!
//! It makes the same calls to the specializer as the code from [`crate::generate`], in the same order.

use cogen_runtime::staging::residual::Residual;
use cogen_runtime::staging::specializer::{self, Specializer, Staged, Step, Stop};
use cogen_runtime::values::{Effect, ListBuilder, Value};

use crate::core::{LocalId, Program};
use crate::routines::{Conditional, Routines, mode_of, targets_of};
use crate::searches::Search;
use crate::two_level::{CallMode, Term, TermKind, Time, TwoLevel, VariantId};

/// The residual program for these static arguments, before any pass.
pub fn specialize(program: &Program, two_level: &TwoLevel, statics: Vec<Value>, budget: u64) -> Result<Residual, Stop> {
    let interpreter = Interpreter { program, two_level, routines: Routines::of(program, two_level) };
    specializer::specialize(
        &interpreter.routines.plan,
        &|s, routine, args| interpreter.routine(s, routine, args),
        statics,
        budget,
    )
}

struct Interpreter<'a> {
    program: &'a Program,
    two_level: &'a TwoLevel,
    routines: Routines<'a>,
}

struct Frame {
    variant: VariantId,
    locals: Vec<Staged>,
}

/// How far a term got without making its last call.
enum Outcome {
    Value(Staged),
    Unfold(VariantId, Vec<Staged>),
}

/// The static elements that go before the outcome's value, if there are any.
type Front = Option<ListBuilder>;

impl Interpreter<'_> {
    fn routine(&self, s: &mut Specializer<'_>, routine: usize, args: &[Staged]) -> Step<Staged> {
        let Some(shared) = routine.checked_sub(self.two_level.variants.len()) else {
            return self.finish(s, Outcome::Unfold(VariantId(routine), args.to_vec()), None);
        };
        let conditional = &self.routines.conditionals[shared];
        let mut frame = self.frame(conditional.variant, Vec::new());
        for (local, arg) in conditional.locals.iter().zip(args) {
            frame.locals[local.0] = arg.clone();
        }
        self.shared(s, &mut frame, conditional)
    }

    fn frame(&self, variant: VariantId, mut locals: Vec<Staged>) -> Frame {
        locals.resize(self.two_level.variant(variant).locals.len(), Value::unspecified().into());
        Frame { variant, locals }
    }

    fn finish(&self, s: &mut Specializer<'_>, mut outcome: Outcome, mut front: Front) -> Step<Staged> {
        loop {
            let (id, mut args) = match outcome {
                Outcome::Value(value) => {
                    return Ok(match front {
                        Some(front) => front.finish(s.known(&value)?).into(),
                        None => value,
                    });
                }
                Outcome::Unfold(id, args) => (id, args),
            };
            let variant = self.two_level.variant(id);
            let statics = args.iter().zip(&variant.division.statics).filter(|(_, is_static)| **is_static);
            s.enter(id.0, || statics.filter_map(|(arg, _)| arg.as_known().cloned()).collect())?;
            if let Some(Search { key, list, path }) = &self.routines.searches[id.0] {
                let (key, whole) = (s.known(&args[key.0])?, s.known(&args[list.0])?);
                args[list.0] = s.skip_to(id.0, &key, &whole, path)?.into();
            }
            outcome = self.tail(s, &mut self.frame(id, args), &variant.body, &mut front)?;
        }
    }

    fn eval(&self, s: &mut Specializer<'_>, frame: &mut Frame, term: &Term) -> Step<Staged> {
        let mut front = None;
        let outcome = self.tail(s, frame, term, &mut front)?;
        self.finish(s, outcome, front)
    }

    fn eval_all(&self, s: &mut Specializer<'_>, frame: &mut Frame, terms: &[Term]) -> Step<Vec<Staged>> {
        terms.iter().map(|term| self.eval(s, frame, term)).collect()
    }

    /// The value of a term that goes to a place of this time.
    fn eval_for(&self, s: &mut Specializer<'_>, frame: &mut Frame, term: &Term, place: Time) -> Step<Staged> {
        let value = self.eval(s, frame, term)?;
        Ok(if place != Time::Static && self.routines.is_label(term) { s.label(value) } else { value })
    }

    fn eval_args(
        &self,
        s: &mut Specializer<'_>,
        frame: &mut Frame,
        callee: VariantId,
        args: &[Term],
    ) -> Step<Vec<Staged>> {
        let params = self.two_level.variant(callee).params();
        args.iter().zip(params).map(|(arg, &time)| self.eval_for(s, frame, arg, time)).collect()
    }

    fn eval_static(&self, s: &mut Specializer<'_>, frame: &mut Frame, term: &Term) -> Step<Value> {
        let value = self.eval(s, frame, term)?;
        s.known(&value)
    }

    fn tail(&self, s: &mut Specializer<'_>, frame: &mut Frame, mut term: &Term, front: &mut Front) -> Step<Outcome> {
        loop {
            term = match &term.kind {
                TermKind::If { parts, .. } | TermKind::Tested(parts) if parts[0].time == Time::Static => {
                    &parts[if self.eval_static(s, frame, &parts[0])?.is_true() { 1 } else { 2 }]
                }
                TermKind::Let(steps, body) => {
                    for (local, step) in steps {
                        let time =
                            local.map_or(Time::Static, |local| self.two_level.variant(frame.variant).locals[local.0]);
                        let value = self.eval_for(s, frame, step, time)?;
                        if let Some(local) = local {
                            self.bind(s, frame, *local, value);
                        }
                    }
                    body
                }
                TermKind::AssertStatic(inner) => inner,
                TermKind::Call { callee, args, mode: CallMode::Unfold } => {
                    return Ok(Outcome::Unfold(callee.variant, self.eval_args(s, frame, callee.variant, args)?));
                }
                _ => {
                    let Some([first, rest]) = term.cons_onto_call_of(frame.variant) else {
                        return self.act(s, frame, term).map(Outcome::Value);
                    };
                    let element = self.eval_static(s, frame, first)?;
                    front.get_or_insert_with(ListBuilder::new).push(element);
                    rest
                }
            };
        }
    }

    fn bind(&self, s: &mut Specializer<'_>, frame: &mut Frame, local: LocalId, value: Staged) {
        let function = self.two_level.variant(frame.variant).division.function;
        s.name(&value, &self.program.function(function).locals[local.0].name);
        frame.locals[local.0] = value;
    }

    /// The terms that have no tail of their own to go on with.
    fn act(&self, s: &mut Specializer<'_>, frame: &mut Frame, term: &Term) -> Step<Staged> {
        let is_static = term.time == Time::Static;
        let known = |s: &mut Specializer<'_>, values: Vec<Staged>| {
            values.iter().map(|value| s.known(value)).collect::<Step<Vec<_>>>()
        };
        match &term.kind {
            TermKind::Const(value) => Ok(value.clone().into()),
            TermKind::Local(local) => Ok(frame.locals[local.0].clone()),
            TermKind::Global(global) if is_static => s.static_global(global.0).map(Staged::from),
            TermKind::Global(global) => s.global(global.0),
            TermKind::SetGlobal(global, value) => {
                let value = self.eval(s, frame, value)?;
                s.set_global(global.0, &value)
            }
            TermKind::If { shared: true, .. } => self.shared(s, frame, self.routines.conditional(term)),
            TermKind::If { parts, .. } | TermKind::Tested(parts) => {
                let test = self.eval(s, frame, &parts[0])?;
                self.branch(s, frame, &test, parts)
            }
            TermKind::Op { op, operands, observed } => {
                let values = operands.iter().map(|operand| self.eval_for(s, frame, operand, term.time));
                let values = values.collect::<Step<Vec<Staged>>>()?;
                if *observed {
                    s.residual_op(*op, &values)
                } else if is_static && op.effect() != Effect::Raises {
                    let values = known(s, values)?;
                    s.compute(*op, &values).map(Staged::from)
                } else {
                    s.op(*op, &values)
                }
            }
            TermKind::Call { callee, args, mode } => {
                let args = self.eval_args(s, frame, callee.variant, args)?;
                s.call(callee.variant.0, mode_of(*mode, callee), &args)
            }
            TermKind::Closure { lambda, captured, observed } => {
                let captured = self.eval_all(s, frame, captured)?;
                if is_static {
                    return Ok(Value::closure(lambda.0 as u32, known(s, captured)?).into());
                }
                s.closure(lambda.0, captured, *observed)
            }
            TermKind::Apply { operands, spread, targets, mode } => {
                let operands = self.eval_all(s, frame, operands)?;
                s.apply(&operands, *spread, &targets_of(*mode, targets))
            }
            TermKind::Generalize(inner) => {
                let value = self.eval(s, frame, inner)?;
                s.generalize(&value)
            }
            TermKind::Let(..) | TermKind::AssertStatic(_) => self.eval(s, frame, term),
        }
    }

    fn branch(&self, s: &mut Specializer<'_>, frame: &mut Frame, test: &Staged, parts: &[Term; 3]) -> Step<Staged> {
        s.branch(test, &mut |s, outcome| self.eval_for(s, frame, &parts[if outcome { 1 } else { 2 }], Time::Dynamic))
    }

    fn shared(&self, s: &mut Specializer<'_>, frame: &mut Frame, conditional: &Conditional<'_>) -> Step<Staged> {
        match s.shared_test(conditional.looping, &mut |s| self.eval(s, frame, &conditional.parts[0]))? {
            Some(test) => self.branch(s, frame, &test, conditional.parts),
            None => {
                let args: Vec<Staged> = conditional.locals.iter().map(|local| frame.locals[local.0].clone()).collect();
                s.share(conditional.routine, &args)
            }
        }
    }
}

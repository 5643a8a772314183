//! Symbolic execution of one variant's body: its calls and its exits, each with the facts that hold there.
//!
//! Facts come only from what the specializer really evaluates. It takes both arms of a dynamic conditional, so such a
//! test teaches nothing, whereas a static operation that fails ends its path, so `(car x)` teaches that `x` is a pair.
//!
//! Two kinds of call are followed into their callee. A small function outside every loop is *inlined*, for its value.
//! A call round a loop whose freshly built argument decides the callee's first test is *peeled*: the calls that the
//! callee would make next are recorded in its place. That is how an interpreter may rewrite one form into another.

use super::formula::{Field, Norm};
use super::operations;
use super::path::Path;
use super::prover::Knowledge;
use super::scope::Scope;
use super::symbolic::{Chooser, Constant, Fact, Growth, Id, Shape, Symbolic, Values};
use crate::core::{ExprId, LocalId};
use crate::source::Span;
use crate::two_level::{CallMode, LambdaId, Term, TermKind, Time, VariantId};

/// The terms that peeling may visit on behalf of one body.
const PEELING_ALLOWANCE: usize = 4000;
/// How often one chain of peeled calls may hand the same callee something newly built.
const REWRITES: usize = 3;
const PEELING_DEPTH: usize = 40;

#[derive(Default)]
pub struct Body {
    pub values: Values,
    pub params: Vec<Id>,
    pub sites: Vec<Site>,
    pub exits: Vec<(Vec<Fact>, Id)>,
}

/// A place where values are handed to another function.
pub struct Site {
    pub transfer: Transfer,
    /// For the callee's parameters, or for the captured ones alone if a closure is made.
    pub args: Vec<Id>,
    pub arg_spans: Vec<Span>,
    pub facts: Vec<Fact>,
    /// The peeled calls that lead here, and then the place itself.
    pub route: Vec<Step>,
    /// If the route comes back to where it was after so many steps, this site stands for that loop, as a call of the
    /// body itself that changes nothing.
    pub repeats_after: Option<usize>,
    pub under_dynamic_test: bool,
}

#[derive(Clone, Copy)]
pub enum Transfer {
    Call(VariantId),
    Apply { target: VariantId, lambda: LambdaId, operator: Id },
    Close(LambdaId),
}

#[derive(Clone, Copy)]
pub struct Step {
    pub caller: VariantId,
    pub call: ExprId,
    pub span: Span,
    pub unfolded: bool,
    /// Whether it is the call made when a value test fails, which cannot be memoized.
    pub falls_back: bool,
}

impl Site {
    /// The calls that are made each time this site is passed.
    pub fn steps(&self) -> &[Step] {
        &self.route[self.repeats_after.unwrap_or(0)..]
    }

    pub fn last_step(&self) -> &Step {
        &self.route[self.route.len() - 1]
    }
}

pub fn execute(scope: &Scope, variant: VariantId) -> Body {
    let mut body = Body::default();
    let count = scope.variant(variant).params().len();
    body.params = (0..count).map(|param| body.values.intern(Symbolic::Param(param))).collect();
    let mut frame = Frame::new(scope, variant, &body.params);
    let mut executor = Executor {
        scope,
        root: variant,
        body,
        path: Path::default(),
        peels: Vec::new(),
        recording: true,
        under_dynamic_test: false,
        allowance: PEELING_ALLOWANCE,
    };
    executor.tail(&mut frame, &scope.variant(variant).body);
    executor.body
}

struct Executor<'a> {
    scope: &'a Scope<'a>,
    root: VariantId,
    body: Body,
    path: Path,
    peels: Vec<Peel>,
    /// False inside an inlined function, whose calls are found when it is executed in its own right.
    recording: bool,
    under_dynamic_test: bool,
    allowance: usize,
}

/// A call that is being peeled.
struct Peel {
    step: Step,
    callee: VariantId,
    args: Vec<Id>,
    /// Whether an argument is newly built, and not a part of what an earlier peeled call was given.
    rewrites: bool,
    first_new: Id,
}

struct Frame {
    variant: VariantId,
    locals: Vec<Option<Id>>,
}

impl Frame {
    fn new(scope: &Scope, variant: VariantId, args: &[Id]) -> Self {
        let mut locals: Vec<_> = args.iter().copied().map(Some).collect();
        locals.resize(scope.variant(variant).locals.len(), None);
        Self { variant, locals }
    }
}

impl Executor<'_> {
    /// Executes a term whose value is the body's, keeping its paths apart.
    fn tail(&mut self, frame: &mut Frame, term: &Term) -> Option<Id> {
        match &term.kind {
            TermKind::If { parts, .. } | TermKind::Tested(parts) => self.conditional(frame, parts, Self::tail),
            TermKind::Let(steps, body) => self.steps(frame, steps).and_then(|()| self.tail(frame, body)),
            _ => {
                let value = self.term(frame, term)?;
                self.body.exits.push((self.path.recent().to_vec(), value));
                None
            }
        }
    }

    /// The term's value, or `None` if it never returns.
    fn term(&mut self, frame: &mut Frame, term: &Term) -> Option<Id> {
        if !self.peels.is_empty() {
            self.allowance = self.allowance.saturating_sub(1);
        }
        let value = match &term.kind {
            TermKind::Const(value) => self.body.values.literal(term.id, value),
            TermKind::Local(local) => frame.locals[local.0].expect("a local is bound before it is used"),
            TermKind::Global(global) if term.time == Time::Static => self.body.values.intern(Symbolic::Global(*global)),
            TermKind::Global(_) => self.body.values.unknown(),
            TermKind::SetGlobal(_, inner) => self.term(frame, inner).map(|_| self.body.values.unknown())?,
            TermKind::Generalize(inner) | TermKind::AssertStatic(inner) => self.term(frame, inner)?,
            TermKind::If { parts, .. } | TermKind::Tested(parts) => self.conditional(frame, parts, Self::term)?,
            TermKind::Let(steps, body) => self.steps(frame, steps).and_then(|()| self.term(frame, body))?,
            TermKind::Op { op, operands, .. } => {
                let operands = self.terms(frame, operands)?;
                operations::apply(*op, self.scope.evaluates(term), &operands, &self.body.values, &mut self.path)?
            }
            TermKind::Call { callee, args, mode } => self.call(frame, term, callee.variant, args, *mode)?,
            TermKind::Closure { lambda, captured, observed } => {
                let values = self.terms(frame, captured)?;
                let step = step(self.scope, frame, term, CallMode::Memoize);
                self.record(Transfer::Close(*lambda), values.clone(), spans(captured), step);
                let closure = if *observed { None } else { Some(Symbolic::Built(Shape::Closure(*lambda), values)) };
                closure.map_or_else(|| self.body.values.unknown(), |closure| self.body.values.intern(closure))
            }
            TermKind::Apply { .. } => self.application(frame, term)?,
        };
        Some(if self.body.values.is_too_deep(value) { self.flattened(value, term) } else { value })
    }

    fn flattened(&self, value: Id, term: &Term) -> Id {
        let values = &self.body.values;
        let params = self.scope.known_params(self.root).map(|param| self.body.params[param]);
        let sources = params.filter(|&param| values.support(param) & values.support(value) != 0).collect();
        if self.scope.knows(term.time) { values.other(sources, Growth::Computed) } else { values.unknown() }
    }

    fn terms(&mut self, frame: &mut Frame, terms: &[Term]) -> Option<Vec<Id>> {
        terms.iter().map(|term| self.term(frame, term)).collect()
    }

    fn steps(&mut self, frame: &mut Frame, steps: &[(Option<LocalId>, Term)]) -> Option<()> {
        for (local, step) in steps {
            let value = self.term(frame, step)?;
            if let Some(local) = local {
                frame.locals[local.0] = Some(value);
            }
        }
        Some(())
    }

    fn conditional(
        &mut self,
        frame: &mut Frame,
        [test, arms @ ..]: &[Term; 3],
        execute: fn(&mut Self, &mut Frame, &Term) -> Option<Id>,
    ) -> Option<Id> {
        let condition = self.term(frame, test)?;
        let known = self.scope.knows(test.time);
        let decided = if known { self.path.truth(&self.body.values, condition) } else { None };
        let outer = self.under_dynamic_test;
        let mut options = Vec::new();
        for (arm, truth) in arms.iter().zip([true, false]).filter(|&(_, truth)| decided != Some(!truth)) {
            let mark = self.path.mark();
            self.under_dynamic_test = outer || !known;
            if known {
                self.path.assume(&self.body.values, condition, truth);
            }
            let value = execute(self, frame, arm);
            let mut facts = self.path.rewind(mark);
            facts.extend((truth && value == Some(condition)).then_some(Fact::True(condition)));
            options.extend(value.map(|value| (facts, value)));
        }
        // What follows a dynamic test that may end the program is as much under its control as an arm is.
        self.under_dynamic_test = outer || (!known && options.len() == 1);
        if !known {
            return (!options.is_empty()).then(|| self.body.values.unknown());
        }
        let shared =
            options.first()?.0.iter().filter(|fact| options[1..].iter().all(|(facts, _)| facts.contains(fact)));
        shared.for_each(|fact| self.path.learn(*fact));
        self.body.values.choice(Chooser::Test(condition), options)
    }

    fn call(&mut self, frame: &mut Frame, term: &Term, callee: VariantId, args: &[Term], mode: CallMode) -> Option<Id> {
        let mut values = self.terms(frame, args)?;
        // Of a dynamic argument only a closure's contents are followed, and forgetting the rest lets loops be recognized.
        for (value, time) in values.iter_mut().zip(self.scope.variant(callee).params()) {
            if *time == Time::Dynamic && !self.scope.knows(*time) {
                *value = self.body.values.unknown();
            }
        }
        let step = step(self.scope, frame, term, mode);
        self.enter(callee, &values, spans(args), step);
        if step.unfolded && self.scope.is_inlined(callee) {
            let recording = std::mem::replace(&mut self.recording, false);
            let value = self.term(&mut Frame::new(self.scope, callee, &values), &self.scope.variant(callee).body);
            self.recording = recording;
            return value;
        }
        let result = self.result(term, callee, values);
        if self.scope.knows(term.time) {
            self.path.learn(Fact::Returned(result));
        }
        Some(result)
    }

    fn result(&self, term: &Term, callee: VariantId, mut args: Vec<Id>) -> Id {
        if !self.scope.knows(term.time) {
            return self.body.values.unknown();
        }
        // Where effects may decide the result, equal arguments need not give equal results.
        args.extend((term.time != Time::Static).then(|| self.body.values.unknown()));
        self.body.values.intern(Symbolic::Result(callee, args))
    }

    /// Records a call, or what the callee goes on to do.
    fn enter(&mut self, callee: VariantId, args: &[Id], spans: Vec<Span>, step: Step) {
        let values = &self.body.values;
        let is_built = |arg: &Id| matches!(*values.get(*arg), Symbolic::Built(..) | Symbolic::Constant(Constant::Nil));
        let known: Vec<Id> = self.scope.known_params(callee).map(|param| args[param]).collect();
        let is_plain = |arg: &Id| !matches!(*values.get(*arg), Symbolic::Built(Shape::Closure(_), _));
        if !self.recording
            || !self.scope.share_a_loop(self.root, callee)
            || !known.iter().any(|arg| is_built(arg) && is_plain(arg))
        {
            return self.record(Transfer::Call(callee), args.to_vec(), spans, step);
        }
        let is_same = |earlier: &Peel| {
            let times = self.scope.variant(callee).params();
            let is_opaque = |arg: &Id| matches!(*values.get(*arg), Symbolic::Unknown(_));
            earlier.callee == callee
                && earlier
                    .args
                    .iter()
                    .zip(args)
                    .zip(times)
                    .all(|((old, new), time)| old == new || (!self.scope.knows(*time) && is_opaque(old)))
        };
        if let Some(first) = self.peels.iter().position(is_same) {
            // The calls from here on have been recorded. What is left is a loop that changes nothing.
            let (params, spans) = (self.body.params.clone(), vec![step.span; self.body.params.len()]);
            self.record(Transfer::Call(self.root), params, spans, step);
            return self.body.sites.last_mut().into_iter().for_each(|site| site.repeats_after = Some(first + 1));
        }
        let rewrites =
            self.peels.last().is_none_or(|outer| known.iter().any(|arg| *arg >= outer.first_new && is_built(arg)));
        let earlier = self.peels.iter().filter(|peel| peel.rewrites && peel.callee == callee).count();
        let allowed = self.allowance > 0 && self.peels.len() < PEELING_DEPTH && earlier < REWRITES;
        let first_new = values.next_id();
        let is_smaller = |param: usize| {
            let knowledge = Knowledge::new(values, &[]);
            let [old, new] = [self.body.params[param], args[param]].map(|value| knowledge.sum(value, Norm::Size));
            !is_built(&args[param]) || knowledge.proves(&(old - new).plus(-1))
        };
        let descends = callee == self.root && self.scope.known_params(callee).all(is_smaller);
        if descends || !(allowed && self.first_test_is_decided(callee, args)) {
            return self.record(Transfer::Call(callee), args.to_vec(), spans, step);
        }
        self.peels.push(Peel { step, callee, args: args.to_vec(), rewrites, first_new });
        let mark = self.path.mark();
        self.term(&mut Frame::new(self.scope, callee, args), &self.scope.variant(callee).body);
        self.path.rewind(mark);
        self.peels.pop();
    }

    fn first_test_is_decided(&mut self, callee: VariantId, args: &[Id]) -> bool {
        let (mut frame, mut term) = (Frame::new(self.scope, callee, args), &self.scope.variant(callee).body);
        let mark = self.path.mark();
        self.recording = false;
        let decided = loop {
            match &term.kind {
                TermKind::Let(steps, body) if self.steps(&mut frame, steps).is_some() => term = body,
                TermKind::If { parts, .. } if self.scope.knows(parts[0].time) => {
                    let test = self.term(&mut frame, &parts[0]);
                    break test.and_then(|test| self.path.truth(&self.body.values, test)).is_some();
                }
                _ => break false,
            }
        };
        self.recording = true;
        self.path.rewind(mark);
        decided
    }

    fn application(&mut self, frame: &mut Frame, term: &Term) -> Option<Id> {
        let TermKind::Apply { operands, spread, mode, .. } = &term.kind else {
            unreachable!("called for applications")
        };
        let values = self.terms(frame, operands)?;
        let (operator, step) = (values[0], step(self.scope, frame, term, *mode));
        let outer = self.under_dynamic_test;
        self.under_dynamic_test |= operands[0].time == Time::Dynamic;
        let mut results = Vec::new();
        for (lambda, target) in self.scope.targets(term) {
            let function = self.scope.function(target);
            let table = &self.body.values;
            let captured =
                (0..function.captured).map(|position| table.part(Field::Captured(lambda, position), operator));
            let Some(mut args) = captured.collect::<Option<Vec<_>>>() else { continue };
            let required = function.param_count - function.captured - usize::from(function.rest);
            let Some(given) = distribute(table, &values[1..], required, function.rest, *spread) else { continue };
            args.extend(given);
            let written = operands[1..].iter().map(|operand| operand.span).chain(std::iter::repeat(term.span));
            let spans =
                std::iter::repeat_n(operands[0].span, function.captured).chain(written).take(args.len()).collect();
            self.record(Transfer::Apply { target, lambda, operator }, args.clone(), spans, step);
            results.push((Vec::new(), self.result(term, target, args)));
        }
        self.under_dynamic_test = outer;
        if self.scope.knows(term.time) {
            self.body.values.choice(Chooser::Operator(operator), results)
        } else {
            Some(self.body.values.unknown())
        }
    }

    fn record(&mut self, transfer: Transfer, args: Vec<Id>, arg_spans: Vec<Span>, step: Step) {
        if self.recording {
            let route = self.peels.iter().map(|peel| peel.step).chain([step]).collect();
            let (facts, under_dynamic_test) = (self.path.recent().to_vec(), self.under_dynamic_test);
            self.body.sites.push(Site {
                transfer,
                args,
                arg_spans,
                facts,
                route,
                repeats_after: None,
                under_dynamic_test,
            });
        }
    }
}

fn step(scope: &Scope, frame: &Frame, term: &Term, mode: CallMode) -> Step {
    let falls_back =
        matches!(&scope.variant(frame.variant).body.kind, TermKind::Tested(parts) if std::ptr::eq(&parts[2], term));
    Step { caller: frame.variant, call: term.id, span: term.span, unfolded: mode == CallMode::Unfold, falls_back }
}

fn spans(terms: &[Term]) -> Vec<Span> {
    terms.iter().map(|term| term.span).collect()
}

/// The values of a procedure's own parameters, or `None` if the number of arguments is wrong.
fn distribute(values: &Values, args: &[Id], required: usize, rest: bool, spread: bool) -> Option<Vec<Id>> {
    let (written, mut list) = match args.split_last() {
        Some((list, written)) if spread => (written, *list),
        _ => (args, values.intern(Symbolic::Constant(Constant::Nil))),
    };
    let (leading, surplus) = written.split_at(required.min(written.len()));
    let mut params = leading.to_vec();
    while params.len() < required {
        params.push(values.part(Field::Car, list)?);
        list = values.part(Field::Cdr, list)?;
    }
    if rest {
        params.push(
            surplus.iter().rfold(list, |list, &arg| values.intern(Symbolic::Built(Shape::Pair, vec![arg, list]))),
        );
    }
    (rest || surplus.is_empty()).then_some(params)
}

//! The transformation: runs the rules on terms, lazily, and writes code for whatever depends on run-time values.
//!
//! A *state* is a term and the inspections that wait for it. Each state becomes a function of the run-time values in
//! it, and a state that is met again becomes a call of that function.

use std::collections::{BTreeMap, HashMap, VecDeque};

use cogen_runtime::values::{Op, Value};

use super::grammar::{Annotations, Grammar, Instance, Name, Version};
use super::rules::{BlockId, End, Operand, Rule, Rules, Step, Var};
use super::{Additions, Outcome, forwarders};
use crate::core::{Declared, Expr, ExprKind, Function, FunctionId, Local, LocalId, Origin};
use crate::source::Span;

/// A site is left alone if its states hold more terms than this. They are finitely many, but may be exponentially so.
const MAX_TERMS: usize = 50_000;

/// Adds the functions for a site and returns the first, or adds nothing and tells why.
pub fn transform(
    rules: &Rules,
    grammar: &Grammar,
    root: &Rule,
    span: Span,
    additions: &mut Additions,
) -> Result<FunctionId, Outcome> {
    let first = FunctionId(rules.program.functions.len() + additions.functions.len());
    let mut driver = Driver {
        rules,
        annotations: &grammar.annotations,
        additions,
        span,
        first,
        known: HashMap::new(),
        pending: VecDeque::new(),
        locals: Vec::new(),
        terms: 0,
        fused: false,
    };
    let env = root.params.iter().map(|&param| (param, Term::Local(driver.local(&rules.variables[param.0].name))));
    let place = Place { block: root.body, step: 0, copy: None, env: env.collect() };
    let body = driver.run(place, &[]);
    let mut functions = vec![driver.function(root.function, root.function, root.params.len(), body)];
    while let Some((state, params)) = driver.pending.pop_front() {
        if driver.terms > MAX_TERMS {
            return Err(Outcome::TooLarge);
        }
        let (namesake, param_count) = (driver.namesake(&state), params.len());
        driver.locals = params;
        let body = driver.advance(state);
        functions.push(driver.function(root.function, namesake, param_count, body));
    }
    if !driver.fused {
        return Err(Outcome::NothingFused);
    }
    forwarders::bypass(&mut functions, first, additions);
    additions.functions.extend(functions);
    Ok(first)
}

#[derive(Clone)]
enum Term {
    Local(LocalId),
    Const(Value),
    /// A call or a constructor, with its operands.
    Delayed(Name, Vec<Term>),
}

/// A point in a rule, with the terms of its variables.
#[derive(Clone)]
struct Place {
    block: BlockId,
    step: usize,
    copy: Version,
    env: BTreeMap<Var, Term>,
}

struct State {
    focus: Term,
    /// Each is at an inspection, whose subject is left out. The last waits for `focus`, and the others for the next.
    waiting: Vec<Place>,
}

/// A state is known by its tokens, which say nothing of run-time values.
#[derive(PartialEq, Eq, Hash)]
enum Token {
    Value,
    /// The end of a list is what an inspection is most often waiting for, so it is not made a parameter.
    Nil,
    Call(Instance),
    Build(Op, bool),
    Waiting(BlockId, usize, Version),
}

/// A state on its way to being a function.
#[derive(Default)]
struct Header {
    tokens: Vec<Token>,
    params: Vec<Local>,
    arguments: Vec<Term>,
}

type Steps = Vec<(Option<LocalId>, Expr)>;

struct Driver<'a> {
    rules: &'a Rules<'a>,
    annotations: &'a Annotations,
    additions: &'a mut Additions,
    span: Span,
    first: FunctionId,
    known: HashMap<Vec<Token>, FunctionId>,
    pending: VecDeque<(State, Vec<Local>)>,
    /// Of the function being written.
    locals: Vec<Local>,
    terms: usize,
    /// Whether an inspection has met a constructor.
    fused: bool,
}

impl Driver<'_> {
    fn function(&mut self, parent: FunctionId, namesake: FunctionId, param_count: usize, body: Expr) -> Function {
        Function {
            name: self.rules.program.function(namesake).name.clone(),
            span: self.span,
            origin: Origin::Local { parent },
            locals: std::mem::take(&mut self.locals),
            param_count,
            captured: 0,
            rest: false,
            body,
            declared: Declared::default(),
        }
    }

    /// The function that a state is named after: its last consumer.
    fn namesake(&self, state: &State) -> FunctionId {
        match (state.waiting.first(), &state.focus) {
            (Some(place), _) => self.rules.variables[self.subject(place).0].function,
            (None, focus) => self.callee(focus).expect("a state with nothing waiting is a call").0,
        }
    }

    fn subject(&self, place: &Place) -> Var {
        let Step::Inspect(_, subject) = self.rules.blocks[place.block.0].steps[place.step].1 else {
            unreachable!("only an inspection waits")
        };
        subject
    }

    fn callee(&self, term: &Term) -> Option<Instance> {
        let Term::Delayed(name, _) = term else { return None };
        name.callee(self.rules)
    }

    /// Unfolds the call in focus, or hands the value in focus to the inspection that waits for it.
    fn advance(&mut self, State { focus, mut waiting }: State) -> Expr {
        let place = match (self.callee(&focus), focus) {
            (Some(Instance(function, copy)), Term::Delayed(_, arguments)) => {
                let rule = &self.rules.of[&function];
                Place { block: rule.body, step: 0, copy, env: rule.params.iter().copied().zip(arguments).collect() }
            }
            (_, value) => {
                let mut place = waiting.pop().expect("a value is a state only while something waits for it");
                place.env.insert(self.subject(&place), value);
                place
            }
        };
        self.run(place, &waiting)
    }

    fn run(&mut self, mut place: Place, waiting: &[Place]) -> Expr {
        let (rules, mut steps) = (self.rules, Vec::new());
        let body = loop {
            let block = &rules.blocks[place.block.0];
            let Some((result, step)) = block.steps.get(place.step) else {
                match &block.end {
                    End::Return(value) => break self.give(place.term(value), waiting.to_vec(), &mut steps),
                    End::If(test, arms) => match place.term(test) {
                        Term::Const(value) => (place.block, place.step) = (arms[usize::from(!value.is_true())], 0),
                        test => {
                            let test = self.evaluate(test);
                            let [yes, no] = arms.map(|arm| self.run(place.at(arm), waiting));
                            break self.expr(ExprKind::If(Box::new([test, yes, no])));
                        }
                    },
                }
                continue;
            };
            let term = match step {
                Step::Delay => {
                    let operands = rules.term(*result).1.iter().map(|operand| place.term(operand));
                    Term::Delayed(Name(*result, place.copy), operands.collect())
                }
                Step::Inspect(_, subject) if self.callee(&place.env[subject]).is_some() => {
                    let (call, needed) = (place.env[subject].clone(), rules.read_from(place.block, place.step));
                    place.env.retain(|var, _| var != subject && needed.contains(var));
                    break self.give(call, [waiting, &[place]].concat(), &mut steps);
                }
                Step::Inspect(op, subject) => self.inspect(*op, *subject, *result, &mut place, &mut steps),
                Step::Strict(original, operands) => {
                    let operands = operands.iter().map(|operand| self.evaluate(place.term(operand))).collect();
                    let value = self.copy(original, operands);
                    self.name(*result, value, &mut steps)
                }
                Step::Join(body) => {
                    let value = self.run(place.at(*body), &[]);
                    self.name(*result, value, &mut steps)
                }
            };
            place.env.insert(*result, self.settle(Name(*result, place.copy), term, &mut steps));
            place.step += 1;
        };
        self.after(steps, body)
    }

    fn inspect(&mut self, op: Op, subject: Var, result: Var, place: &mut Place, steps: &mut Steps) -> Term {
        let known = match place.env.get_mut(&subject) {
            Some(Term::Const(value)) => op.compute(std::slice::from_ref(value)).ok().map(Term::Const),
            Some(Term::Delayed(name, fields)) => {
                let ExprKind::Op(constructor, _) = self.rules.term(name.0).0.kind else { unreachable!("calls wait") };
                self.fused = true;
                match op.selects() {
                    Some((wanted, field)) if wanted == constructor => {
                        // The whole must see the part that was evaluated, and not evaluate it again.
                        fields[field] = self.settle(Name(result, place.copy), fields[field].clone(), steps);
                        Some(fields[field].clone())
                    }
                    Some(_) => None,
                    None => {
                        let sample = constructor.compute(&vec![Value::nil(); fields.len()]);
                        sample.and_then(|sample| op.compute(&[sample])).ok().map(Term::Const)
                    }
                }
            }
            _ => None,
        };
        known.unwrap_or_else(|| {
            let operand = self.evaluate(place.env[&subject].clone());
            let value = self.expr(ExprKind::Op(op, vec![operand]));
            self.name(result, value, steps)
        })
    }

    /// Evaluates a term here and now, if the variable that it is for is extracted.
    fn settle(&mut self, name: Name, term: Term, steps: &mut Steps) -> Term {
        if !term.is_delayed() || !self.annotations.extracts(self.rules, name) {
            return term;
        }
        let value = self.evaluate(term);
        self.name(name.0, value, steps)
    }

    fn name(&mut self, var: Var, value: Expr, steps: &mut Steps) -> Term {
        let local = self.local(&self.rules.variables[var.0].name);
        steps.push((Some(local), value));
        Term::Local(local)
    }

    fn local(&mut self, name: &str) -> LocalId {
        self.locals.push(self.named(name));
        LocalId(self.locals.len() - 1)
    }

    fn named(&self, name: &str) -> Local {
        Local { name: if name.is_empty() { "t".into() } else { name.into() }, span: self.span }
    }

    /// Code that gives the value of a term to those that wait for it.
    fn give(&mut self, mut focus: Term, waiting: Vec<Place>, steps: &mut Steps) -> Expr {
        let Some(next) = waiting.last() else { return self.evaluate(focus) };
        if self.callee(&focus).is_some_and(|callee| !self.annotations.unfolds(self.rules, callee)) {
            let value = self.evaluate(focus);
            focus = self.name(self.subject(next), value, steps);
        }
        self.extract_arguments(&mut focus, steps);
        self.call(State { focus, waiting })
    }

    fn evaluate(&mut self, mut term: Term) -> Expr {
        let mut steps = Vec::new();
        self.extract_arguments(&mut term, &mut steps);
        let value = match term {
            Term::Local(local) => self.expr(ExprKind::Local(local)),
            Term::Const(value) => self.expr(ExprKind::Const(value)),
            Term::Delayed(_, ref operands) if self.callee(&term).is_some() && operands.iter().any(Term::is_delayed) => {
                self.call(State { focus: term, waiting: Vec::new() })
            }
            Term::Delayed(name, operands) => {
                let operands = operands.into_iter().map(|operand| self.evaluate(operand)).collect();
                self.copy(self.rules.term(name.0).0, operands)
            }
        };
        self.after(steps, value)
    }

    fn extract_arguments(&mut self, call: &mut Term, steps: &mut Steps) {
        let (Some(Instance(function, copy)), Term::Delayed(_, arguments)) = (self.callee(call), call) else { return };
        for (index, argument) in arguments.iter_mut().enumerate().filter(|(_, argument)| argument.is_delayed()) {
            let param = self.rules.of[&function].params[index];
            *argument = self.settle(Name(param, copy), argument.clone(), steps);
        }
    }

    fn after(&mut self, steps: Steps, body: Expr) -> Expr {
        if steps.is_empty() { body } else { self.expr(ExprKind::Let(steps, Box::new(body))) }
    }

    fn call(&mut self, mut state: State) -> Expr {
        let mut header = Header::default();
        match &state.focus {
            Term::Const(value) if value.is_nil() => header.tokens.push(Token::Nil),
            _ => self.abstract_term(&mut state.focus, "", &mut header),
        }
        for place in &mut state.waiting {
            header.tokens.push(Token::Waiting(place.block, place.step, place.copy));
            for (var, term) in &mut place.env {
                self.abstract_term(term, &self.rules.variables[var.0].name, &mut header);
            }
        }
        let fresh = FunctionId(self.first.0 + 1 + self.known.len());
        self.terms += header.tokens.len();
        let function = *self.known.entry(header.tokens).or_insert(fresh);
        if function == fresh {
            self.pending.push_back((state, header.params));
        }
        let arguments = header.arguments.into_iter().map(|argument| self.evaluate(argument)).collect();
        self.expr(ExprKind::Call(function, arguments))
    }

    /// Replaces each run-time value in a term with a parameter.
    fn abstract_term(&self, term: &mut Term, hint: &str, header: &mut Header) {
        let Term::Delayed(name, operands) = term else {
            header.tokens.push(Token::Value);
            header.arguments.push(std::mem::replace(term, Term::Local(LocalId(header.params.len()))));
            return header.params.push(self.named(hint));
        };
        let (program, expr) = (self.rules.program, self.rules.term(name.0).0);
        let callee = name.callee(self.rules);
        header.tokens.extend(match expr.kind {
            ExprKind::Op(op, _) => Some(Token::Build(op, program.observed.contains(&expr.id))),
            _ => callee.map(Token::Call),
        });
        for (index, operand) in operands.iter_mut().enumerate() {
            let hint = callee.map_or("", |callee| &program.function(callee.0).locals[index].name);
            self.abstract_term(operand, hint, header);
        }
    }

    fn expr(&mut self, kind: ExprKind) -> Expr {
        self.additions.expr(self.span, kind)
    }

    /// An expression like `original`, with other operands.
    fn copy(&mut self, original: &Expr, mut operands: Vec<Expr>) -> Expr {
        let kind = match original.kind {
            ExprKind::Global(global) => ExprKind::Global(global),
            ExprKind::Op(op, _) => ExprKind::Op(op, operands),
            ExprKind::Call(callee, _) => ExprKind::Call(callee, operands),
            ExprKind::Closure(code, _) => ExprKind::Closure(code, operands),
            ExprKind::Apply { spread, .. } => ExprKind::Apply { operands, spread },
            ExprKind::Generalize(_) => ExprKind::Generalize(Box::new(operands.remove(0))),
            ExprKind::AssertStatic(_) => ExprKind::AssertStatic(Box::new(operands.remove(0))),
            ExprKind::Const(_) | ExprKind::Local(_) | ExprKind::SetGlobal(..) | ExprKind::If(_) | ExprKind::Let(..) => {
                unreachable!("these are no steps of a rule")
            }
        };
        let copy = self.additions.expr(original.span, kind);
        if self.rules.program.observed.contains(&original.id) {
            self.additions.observed.insert(copy.id);
        }
        copy
    }
}

impl Term {
    fn is_delayed(&self) -> bool {
        matches!(self, Term::Delayed(..))
    }
}

impl Place {
    fn term(&self, operand: &Operand) -> Term {
        match operand {
            Operand::Var(var) => self.env[var].clone(),
            Operand::Const(value) => Term::Const(value.clone()),
        }
    }

    fn at(&self, block: BlockId) -> Place {
        Place { block, step: 0, ..self.clone() }
    }
}

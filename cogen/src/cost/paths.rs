//! Follows every path through a function. A predicate forks the path at once, so each side knows its outcome.
//!
//! A path that ends in an error is dropped, since bounds are for runs that return.

use std::collections::BTreeMap;

use cogen_runtime::values::{Effect, Op, Prim, Size, Type, Value};

use super::Counted;
use super::arithmetic::{divide, piecewise};
use super::facts::{Facts, Sum};
use super::measure::Measure;
use super::state::{CONS, Call, Id, Shape, State, predicate};
use super::survey::{Survey, gives_exact};
use crate::core::{Expr, ExprKind, FunctionId};
use crate::diagnostic::Diagnostic;

/// The most paths through one function, and the most values on one of them.
const MAX_PATHS: usize = 500;
const MAX_VALUES: usize = 2_000;
/// A function that is not recursive is followed into if it has at most so many paths, each with so many values.
const SMALL: (usize, usize) = (4, 60);

/// A path, and its value.
pub type Path = (State, Id);

pub type Paths = BTreeMap<FunctionId, Vec<Path>>;

/// The paths of the entry and of the functions that they call. Decides [`Survey::inlined`] on the way.
pub fn of_program(
    survey: &mut Survey,
    counted: Counted,
    is_declared: impl Fn(FunctionId) -> bool,
) -> Result<Paths, Diagnostic> {
    let mut all = Paths::new();
    for group in survey.groups.clone() {
        if let Some(head) = survey.head(&group) {
            survey.inlined.extend(group.iter().filter(|&&id| id != head && !is_declared(id)));
        }
        for &id in &group {
            let paths = of_function(survey, counted, id)?;
            let is_small = paths.len() <= SMALL.0 && paths.iter().all(|(state, _)| state.values.len() <= SMALL.1);
            if is_small && !survey.is_recursive(&group) && !is_declared(id) {
                survey.inlined.insert(id);
            }
            all.insert(id, paths);
        }
    }
    let (mut called, mut pending) = (Paths::new(), vec![survey.program.entry]);
    while let Some(id) = pending.pop() {
        if let Some(paths) = all.remove(&id) {
            pending.extend(paths.iter().flat_map(|(state, _)| &state.calls).map(|call| call.callee));
            called.insert(id, paths);
        }
    }
    Ok(called)
}

fn of_function(survey: &Survey, counted: Counted, id: FunctionId) -> Result<Vec<Path>, Diagnostic> {
    let function = survey.program.function(id);
    let mut state = State::new(Facts::new(survey.budget.clone()));
    let params = function.params().iter().zip(&survey.exact[id.0]);
    let params: Vec<Id> = params.map(|(param, &exact)| state.unknown(&param.name, exact)).collect();
    let mut walker = Walker { survey, counted, splits_arithmetic: true, overflowed: false };
    let mut paths = walker.enter(id, params.clone(), state.clone());
    if walker.overflowed {
        walker = Walker { splits_arithmetic: false, overflowed: false, ..walker };
        paths = walker.enter(id, params, state);
    }
    if walker.overflowed {
        let message =
            format!("`{}` has more than {MAX_PATHS} paths, or one of more than {MAX_VALUES} steps", function.name);
        return Err(Diagnostic::limit(message).at(function.span).help("split it into smaller functions"));
    }
    Ok(paths)
}

struct Walker<'a> {
    survey: &'a Survey<'a>,
    counted: Counted,
    /// Whether `abs`, `max` and their kin fork the path, which tells more of their results.
    splits_arithmetic: bool,
    overflowed: bool,
}

impl Walker<'_> {
    fn enter(&mut self, id: FunctionId, mut locals: Vec<Id>, mut state: State) -> Vec<Path> {
        let function = self.survey.program.function(id);
        state.cost += i128::from(self.counted == Counted::Calls);
        locals.resize(function.locals.len(), 0);
        self.expr(&function.body, &locals, state)
    }

    /// Continues each of several paths.
    fn each<T, U>(&mut self, paths: Vec<T>, mut next: impl FnMut(&mut Self, T) -> Vec<U>) -> Vec<U> {
        let mut continued = Vec::new();
        for path in paths {
            continued.extend(next(self, path));
            self.overflowed |= continued.len() > MAX_PATHS;
            if self.overflowed {
                return Vec::new();
            }
        }
        continued
    }

    fn expr(&mut self, expr: &Expr, locals: &[Id], mut state: State) -> Vec<Path> {
        self.overflowed |= state.values.len() > MAX_VALUES;
        match &expr.kind {
            ExprKind::Const(value) => constant(state, value),
            ExprKind::Local(local) => vec![(state, locals[local.0])],
            ExprKind::Global(global) => match self.survey.constant(*global) {
                Some(value) => constant(state, value),
                None => {
                    let value = state.unknown(&self.survey.program.globals[global.0].name, false);
                    vec![(state, value)]
                }
            },
            ExprKind::Generalize(inner) | ExprKind::AssertStatic(inner) => self.expr(inner, locals, state),
            ExprKind::If(parts) => {
                let tests = self.expr(&parts[0], locals, state);
                let sides = self.each(tests, |_, (state, test)| truths(state, test));
                self.each(sides, |walker, (state, truth)| walker.expr(&parts[2 - usize::from(truth)], locals, state))
            }
            ExprKind::Let(steps, body) => {
                let mut paths = vec![(state, locals.to_vec())];
                for (local, step) in steps {
                    paths = self.each(paths, |walker, (state, locals)| {
                        let bind = |(state, value)| {
                            let mut locals = locals.clone();
                            local.iter().for_each(|local| locals[local.0] = value);
                            (state, locals)
                        };
                        walker.expr(step, &locals, state).into_iter().map(bind).collect()
                    });
                }
                self.each(paths, |walker, (state, locals)| walker.expr(body, &locals, state))
            }
            _ => {
                let mut paths = vec![(state, Vec::new())];
                for child in expr.children() {
                    paths = self.each(paths, |walker, (state, so_far)| {
                        let ends = walker.expr(child, locals, state).into_iter();
                        ends.map(|(state, value)| (state, [&so_far[..], &[value]].concat())).collect()
                    });
                }
                self.each(paths, |walker, (state, operands)| walker.finish(expr, operands, state))
            }
        }
    }

    fn finish(&mut self, expr: &Expr, operands: Vec<Id>, mut state: State) -> Vec<Path> {
        let value = match expr.kind {
            ExprKind::Op(op, _) => return self.op(op, &operands, state),
            ExprKind::Call(callee, _) if self.survey.inlined.contains(&callee) => {
                return self.enter(callee, operands, state);
            }
            ExprKind::Call(callee, _) => {
                let name = applied(&state, &self.survey.program.function(callee).name, &operands);
                let result = state.unknown(&name, self.survey.exact_result[callee.0]);
                state.calls.push(Call { callee, arguments: operands, result });
                result
            }
            _ => state.leaf("...", None, None),
        };
        vec![(state, value)]
    }

    fn op(&self, op: Op, operands: &[Id], mut state: State) -> Vec<Path> {
        let opaque = &self.survey.opaque;
        state.cost +=
            i128::from(matches!(op, Op::Prim(prim) | Op::Spread(prim) if self.counted == Counted::Prim(prim)));
        let name = applied(&state, &op.to_string(), operands);
        let is_nil = |id: Id| matches!(&state.values[id].shape, Shape::Atom(value) if value.is_nil());
        let value = match (op, operands) {
            _ if op.effect() == Effect::Raises || !op.arity().accepts(operands.len()) => None,
            (CONS | Op::MakeRecord(_), _) => Some(state.build(&name, op, operands.to_vec(), opaque)),
            (_, &[whole]) if op.selects().is_some() => state.select(whole, op, opaque),
            (Op::Prim(Prim::Not), &[test]) => {
                return booleans(truths(state, test).into_iter().map(|(it, truth)| (it, !truth)));
            }
            (Op::Prim(Prim::IsNull), &[subject]) => return is_null(state, subject),
            (Op::Prim(Prim::IsEq | Prim::IsEqv | Prim::IsEqual), &[one, other]) if is_nil(one) || is_nil(other) => {
                let subject = if is_nil(one) { other } else { one };
                return is_null(state, subject);
            }
            (Op::Prim(Prim::IsPair), &[subject]) => return is_built(state, subject, CONS, opaque),
            (Op::IsRecord(record), &[subject]) => return is_built(state, subject, Op::MakeRecord(record), opaque),
            (Op::Prim(prim), _) => return primitive(state, prim, operands, &name, self.splits_arithmetic),
            _ => Some(state.unknown(&name, false)),
        };
        value.map(|value| (state, value)).into_iter().collect()
    }
}

fn applied(state: &State, function: &str, operands: &[Id]) -> String {
    let names: Vec<&str> = operands.iter().map(|&id| &*state.values[id].name).collect();
    match function {
        "+" | "-" | "*" | "/" if names.len() > 1 => format!("({})", names.join(&format!(" {function} "))),
        _ => {
            // Arithmetic needs no brackets between commas. A constant list keeps its own.
            let is_number = |id: Id| state.measure(id, Measure::Size) == &Sum::constant(0);
            let bare = operands.iter().zip(names).map(|(&id, name)| {
                let inner = name.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
                inner.filter(|inner| !inner.is_empty() && is_number(id)).unwrap_or(name)
            });
            format!("{function}({})", bare.collect::<Vec<_>>().join(", "))
        }
    }
}

fn constant(mut state: State, value: &Value) -> Vec<Path> {
    let id = state.constant(value);
    vec![(state, id)]
}

fn booleans(sides: impl IntoIterator<Item = (State, bool)>) -> Vec<Path> {
    sides.into_iter().flat_map(|(state, truth)| constant(state, &Value::boolean(truth))).collect()
}

fn truths(state: State, test: Id) -> Vec<(State, bool)> {
    match &state.values[test].shape {
        Shape::Unknown => vec![(state.clone(), true), (state, false)],
        Shape::Atom(value) if !value.is_true() => vec![(state, false)],
        _ => vec![(state, true)],
    }
}

fn is_null(state: State, subject: Id) -> Vec<Path> {
    let predicate = Op::Prim(Prim::IsNull);
    let (mut empty, mut other) = match &state.values[subject].shape {
        Shape::Unknown if !state.values[subject].is_not.contains(&predicate) => (state.clone(), state),
        Shape::Atom(value) if value.is_nil() => return booleans([(state, true)]),
        _ => return booleans([(state, false)]),
    };
    for measure in Measure::ALL {
        empty.facts.equal(&other.measure(subject, measure).clone(), &Sum::constant(0));
    }
    empty.values[subject].shape = Shape::Atom(Value::nil());
    other.facts.at_most(&Sum::constant(1), empty.measure(subject, Measure::Length));
    other.values[subject].is_not.push(predicate);
    booleans([(empty, true), (other, false)])
}

fn is_built(mut state: State, subject: Id, constructor: Op, opaque: &[Op]) -> Vec<Path> {
    let mut built = state.clone();
    let built = built.open(subject, constructor, opaque).map(|_| (built, true));
    if built.is_some() && matches!(state.values[subject].shape, Shape::Built(..)) {
        return booleans(built);
    }
    if constructor == CONS {
        state.facts.at_most(&state.measure(subject, Measure::Length).clone(), &Sum::constant(1));
    }
    state.values[subject].is_not.push(predicate(constructor));
    booleans(built.into_iter().chain([(state, false)]))
}

fn primitive(mut state: State, prim: Prim, operands: &[Id], name: &str, splits: bool) -> Vec<Path> {
    let of = |index: usize, measure| state.measure(operands[index], measure).clone();
    let exact = operands.iter().all(|&id| state.values[id].exact);
    let integers: Vec<Sum> = (0..operands.len()).map(|index| of(index, Measure::Integer)).collect();
    let number = |sum: &Sum| Some(sum.constant).filter(|number| sum.terms.is_empty() && number.abs() < 1 << 20);
    let (integer, elements) = match (prim, if exact { &integers[..] } else { &[] }) {
        (Prim::NumEq | Prim::Lt | Prim::Gt | Prim::Le | Prim::Ge, [left, right]) => {
            return compare(&state, prim, left.clone() - right.clone());
        }
        (Prim::IsZero | Prim::IsPositive | Prim::IsNegative, [number]) => return compare(&state, prim, number.clone()),
        (Prim::Quotient, [dividend, divisor]) if let Some(divisor @ 1..) = number(divisor) => {
            return divide(state, dividend, divisor, name);
        }
        (_, exact) if splits && let Some(paths) = piecewise(&state, prim, exact, name) => return paths,
        (Prim::Add, [_, ..]) => (integers.into_iter().reduce(|sum, next| sum + next), None),
        (Prim::Sub, [only]) => (Some(only.times(-1)), None),
        (Prim::Sub, [_, ..]) => (integers.into_iter().reduce(|sum, next| sum - next), None),
        (Prim::Mul, [one, other]) if let Some(factor) = number(one) => (Some(other.times(factor)), None),
        (Prim::Mul, [one, other]) if let Some(factor) = number(other) => (Some(one.times(factor)), None),
        _ if prim.size() == Size::Measures => (Some(of(0, Measure::Elements)), None),
        (Prim::MakeVector | Prim::MakeBytevector, _) if state.values[operands[0]].exact => {
            (None, Some(of(0, Measure::Integer)))
        }
        (Prim::Vector | Prim::String, _) => (None, Some(Sum::constant(operands.len() as i128))),
        (Prim::ListToVector | Prim::ListToString, _) => (None, Some(of(0, Measure::Length))),
        _ if matches!(prim.result_type(), Type::Any | Type::List) => {
            let source = matches!(prim, Prim::StringToList | Prim::VectorToList).then(|| of(0, Measure::Elements));
            let value = state.unknown(name, false);
            let length = state.measure(value, Measure::Length).clone();
            source.iter().for_each(|elements| state.facts.at_most(&length, elements));
            return vec![(state, value)];
        }
        _ => (gives_exact(prim.into(), exact).then(|| state.facts.fresh()), None),
    };
    let value = state.leaf(name, integer, elements);
    vec![(state, value)]
}

/// `difference` is the left operand less the right one.
fn compare(state: &State, prim: Prim, difference: Sum) -> Vec<Path> {
    let (above, below) = (difference.clone(), difference.times(-1));
    let sides = match prim {
        Prim::NumEq | Prim::IsZero => {
            vec![
                (vec![above.clone(), below.clone()], true),
                (vec![above.plus(-1)], false),
                (vec![below.plus(-1)], false),
            ]
        }
        Prim::Lt | Prim::IsNegative => vec![(vec![below.plus(-1)], true), (vec![above], false)],
        Prim::Gt | Prim::IsPositive => vec![(vec![above.plus(-1)], true), (vec![below], false)],
        Prim::Le => vec![(vec![below], true), (vec![above.plus(-1)], false)],
        _ => vec![(vec![above], true), (vec![below.plus(-1)], false)],
    };
    booleans(sides.into_iter().filter_map(|(guards, truth)| {
        let mut state = state.clone();
        guards.iter().for_each(|guard| state.facts.not_negative(guard));
        state.guards.extend(guards);
        state.facts.is_possible().then_some((state, truth))
    }))
}

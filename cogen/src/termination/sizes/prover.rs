//! Proves linear inequalities between the norms of symbolic values.
//!
//! A goal `L >= 0` is reduced, deepest variable first, by subtracting a positive multiple of a known inequality that
//! cancels the variable, until every remaining term is evidently not negative. The search has a fixed allowance of
//! steps and answers "not proved" when that is spent, which is always safe.
//!
//! Integers are reasoned about only where they are known to be exact: `1e20 - 1` is `1e20`, and NaN fails every test.

use std::cell::Cell;
use std::collections::BTreeSet;

use super::arithmetic::arithmetic_bounds;
use super::formula::{Condition, Field, Formula, Norm, Place, Root};
use super::linear::Linear;
use super::summary::{Claim, Summary};
use super::symbolic::{Arithmetic, Constant, Fact, Id, Kind, Shape, Symbolic, Values};
use crate::two_level::VariantId;

pub type Variable = (Id, Norm);
pub type Sum = Linear<Variable>;

const STEPS_PER_PROOF: usize = 600;

/// Once the proofs about one point have taken so many steps, only short ones are looked for.
const STEPS_PER_POINT: usize = 20_000;
const STEPS_PER_SHORT_PROOF: usize = 40;

/// What holds at one point of a body.
#[derive(Clone)]
pub struct Knowledge<'a> {
    pub values: &'a Values,
    summaries: &'a [Summary],
    kinds: Vec<(Kind, Id, bool)>,
    /// None of these is negative.
    inequalities: Vec<Sum>,
    /// How many of `inequalities` were assumed of the parameters, rather than learnt on the path.
    assumed: usize,
    /// None of these is zero, and their signs are not known.
    pub nonzero: Vec<Sum>,
    /// Whether the point cannot be reached.
    absurd: bool,
    /// The choices that a proof by cases has settled, each with the number of its option.
    cases: Vec<(Id, usize)>,
    effort: Cell<usize>,
}

/// The steps that one question may still take.
struct Fuel(Cell<usize>);

impl Fuel {
    fn new() -> Self {
        Self(Cell::new(STEPS_PER_PROOF))
    }

    fn burn(&self) -> bool {
        self.0.replace(self.0.get().saturating_sub(1)) > 0
    }
}

impl<'a> Knowledge<'a> {
    pub fn new(values: &'a Values, summaries: &'a [Summary]) -> Self {
        Self {
            values,
            summaries,
            kinds: Vec::new(),
            inequalities: Vec::new(),
            assumed: 0,
            nonzero: Vec::new(),
            absurd: false,
            cases: Vec::new(),
            effort: Cell::new(0),
        }
    }

    /// Adds conditions on the activation that has these arguments.
    pub fn assuming<'c>(mut self, conditions: impl IntoIterator<Item = &'c Condition>, args: &[Id]) -> Self {
        for condition in conditions {
            match condition {
                Condition::Exact(place) => {
                    self.kinds.extend(self.values.at(place, args, None).map(|value| (Kind::Exact, value, true)));
                }
                Condition::NonNegative(formula) => self.inequalities.extend(self.instance(formula, args, None)),
            }
        }
        self.assumed = self.inequalities.len();
        self
    }

    /// The sums that the path has shown not to be negative, latest first.
    pub fn learnt(&self) -> impl Iterator<Item = &Sum> {
        self.inequalities[self.assumed..].iter().rev()
    }

    pub fn learning(self, facts: &[Fact]) -> Self {
        self.learning_within(facts, &Fuel(Cell::new(STEPS_PER_PROOF * 8)))
    }

    /// Kinds go first, since a comparison means something only once its operands are known to be exact.
    fn learning_within(mut self, facts: &[Fact], fuel: &Fuel) -> Self {
        for fact in facts {
            if let Fact::Is(kind, value, holds) = *fact {
                self.absurd |= self.is(kind, value) == Some(!holds);
                self.kinds.push((kind, value, holds));
            }
        }
        for fact in facts {
            let difference = |left, right| {
                let exact = self.exact_within(left, fuel) && self.exact_within(right, fuel);
                exact.then(|| self.sum_within(right, Norm::Integer, fuel) - self.sum_within(left, Norm::Integer, fuel))
            };
            match *fact {
                Fact::Is(..) | Fact::True(_) => {}
                Fact::Less(left, right) => self.inequalities.extend(difference(left, right).map(|gap| gap.plus(-1))),
                Fact::AtMost(left, right) => self.inequalities.extend(difference(left, right)),
                Fact::Equal(left, right) => {
                    self.inequalities.extend(difference(left, right).into_iter().flat_map(|gap| [gap.times(-1), gap]));
                }
                Fact::Unequal(left, right) => self.nonzero.extend(difference(left, right)),
                Fact::Returned(result) => {
                    let bounds = self.claimed(result, fuel, |formula| {
                        formula.variables().all(|(place, _)| place.root != Root::Result)
                    });
                    self.inequalities.extend(bounds);
                }
            }
        }
        for gap in std::mem::take(&mut self.nonzero) {
            match [gap.clone(), gap.times(-1)].into_iter().find(|signed| self.search(signed, &mut Vec::new(), fuel)) {
                Some(signed) => self.inequalities.push(signed.plus(-1)),
                None => self.nonzero.push(gap),
            }
        }
        self
    }

    fn is(&self, kind: Kind, value: Id) -> Option<bool> {
        super::path::kind_of(self.values, kind, value, self.kinds.iter().copied())
    }

    /// The values whose length some inequality mentions.
    pub fn measured_sequences(&self) -> BTreeSet<Id> {
        let variables = self.inequalities.iter().flat_map(Linear::variables);
        variables.filter(|(_, norm)| *norm == Norm::Length).map(|(sequence, _)| *sequence).collect()
    }

    /// The same sum in terms of the parameters and globals, if it has no other variables.
    pub fn formula(&self, sum: &Sum) -> Option<Formula> {
        sum.substitute(|&(value, norm)| Some(self.values.place(value)?.norm(norm)))
    }

    pub fn exact(&self, value: Id) -> bool {
        self.exact_within(value, &Fuel::new())
    }

    fn exact_within(&self, value: Id, fuel: &Fuel) -> bool {
        if self.absurd || self.kinds.contains(&(Kind::Exact, value, true)) {
            return true;
        }
        fuel.burn()
            && match &*self.values.get(value) {
                Symbolic::Constant(Constant::Integer(_)) | Symbolic::LengthOf(_) => true,
                Symbolic::Arithmetic(Arithmetic::Shift | Arithmetic::And, ..) => true,
                Symbolic::Arithmetic(_, left, right) => {
                    self.exact_within(*left, fuel) && self.exact_within(*right, fuel)
                }
                Symbolic::Choice(options, _) => options.iter().all(|(_, option)| self.exact_within(*option, fuel)),
                Symbolic::Result(..) | Symbolic::Part(..) => {
                    let (origin, path) = self.values.origin(value);
                    let Symbolic::Result(callee, args) = &*self.values.get(origin) else { return false };
                    let exact = Condition::Exact(Place { root: Root::Result, path });
                    let mut claims = self.claims(*callee);
                    claims.any(|claim| claim.condition == exact && self.applies(claim, callee.0, args, fuel))
                }
                _ => false,
            }
    }

    /// There are none while bodies are still being executed.
    fn claims(&self, callee: VariantId) -> impl Iterator<Item = &Claim> {
        self.summaries.get(callee.0).into_iter().flat_map(|summary| &summary.claims)
    }

    fn applies(&self, claim: &Claim, callee: usize, args: &[Id], fuel: &Fuel) -> bool {
        let numeric = || self.summaries[callee].numeric.iter().all(|&param| self.exact_within(args[param], fuel));
        claim.given.is_none_or(|(kind, param, holds)| self.is(kind, args[param]) == Some(holds))
            && (!claim.is_numeric() || numeric())
    }

    /// The wanted ones among the inequalities that the callee's summary promises of this result.
    fn claimed(&self, result: Id, fuel: &Fuel, wanted: impl Fn(&Formula) -> bool) -> Vec<Sum> {
        let Symbolic::Result(callee, args) = &*self.values.get(result) else { return Vec::new() };
        let bound = |claim: &Claim| match &claim.condition {
            Condition::NonNegative(formula) if wanted(formula) && self.applies(claim, callee.0, args, fuel) => {
                self.instance_within(formula, args, Some(result), fuel)
            }
            _ => None,
        };
        self.claims(*callee).filter_map(bound).collect()
    }

    /// The formula in an activation with these arguments and this result. `None` if it needs a part that is missing.
    pub fn instance(&self, formula: &Formula, args: &[Id], result: Option<Id>) -> Option<Sum> {
        self.instance_within(formula, args, result, &Fuel::new())
    }

    fn instance_within(&self, formula: &Formula, args: &[Id], result: Option<Id>, fuel: &Fuel) -> Option<Sum> {
        formula.substitute(|(place, norm)| {
            // Only of a result may the options that lack the part be ignored.
            if let (Root::Param(param), [_, ..]) = (place.root, &place.path[..])
                && self.values.is_chosen_within(args[param], &place.path)
            {
                return None;
            }
            Some(self.sum_within(self.values.at(place, args, result)?, *norm, fuel))
        })
    }

    pub fn sum(&self, value: Id, norm: Norm) -> Sum {
        self.sum_within(value, norm, &Fuel::new())
    }

    /// The norm of a value, spelt out as far as it is an exact linear form.
    fn sum_within(&self, value: Id, norm: Norm, fuel: &Fuel) -> Sum {
        let spelt = if fuel.burn() { self.spell(value, norm, fuel).filter(Linear::is_modest) } else { None };
        spelt.unwrap_or_else(|| Linear::variable((value, norm)))
    }

    fn spell(&self, value: Id, norm: Norm, fuel: &Fuel) -> Option<Sum> {
        let total = |parts: &[Id], start| {
            parts.iter().fold(Linear::constant(start), |sum, part| sum + self.sum_within(*part, norm, fuel))
        };
        let integer = |value| self.sum_within(value, Norm::Integer, fuel);
        Some(match (&*self.values.get(value), norm) {
            (Symbolic::Constant(Constant::Integer(integer)), Norm::Integer) => Linear::constant((*integer).into()),
            (Symbolic::LengthOf(sequence), Norm::Integer) => self.sum_within(*sequence, Norm::Length, fuel),
            (&Symbolic::Arithmetic(operation, left, right), Norm::Integer) if self.exact_within(value, fuel) => {
                let factor =
                    |operand| self.values.as_integer(operand).map(i128::from).filter(|factor| factor.abs() < 1 << 20);
                match (operation, factor(left), factor(right)) {
                    (Arithmetic::Add, ..) => integer(left) + integer(right),
                    (Arithmetic::Subtract | Arithmetic::Negate, ..) => integer(left) - integer(right),
                    (Arithmetic::Multiply, Some(factor), _) => integer(right).times(factor),
                    (Arithmetic::Multiply, _, Some(factor)) => integer(left).times(factor),
                    _ => return None,
                }
            }
            (_, Norm::Integer) => return None,
            (Symbolic::Constant(Constant::Other { size, .. }), Norm::Size) => Linear::constant(*size),
            (Symbolic::Constant(Constant::Other { length, .. }), Norm::Length) => Linear::constant(*length),
            (Symbolic::Built(_, parts), Norm::Size) => total(parts, 1),
            (Symbolic::Built(Shape::Pair, parts), Norm::Length) => total(&parts[1..], 1),
            (Symbolic::Sequence { operands, .. }, Norm::Length) => total(operands, 0),
            (Symbolic::Slice([_, start, end]), Norm::Length) => integer(*end) - integer(*start),
            (
                Symbolic::Constant(_)
                | Symbolic::Built(..)
                | Symbolic::Arithmetic(..)
                | Symbolic::LengthOf(_)
                | Symbolic::Slice(_)
                | Symbolic::Test(..)
                | Symbolic::Not(_),
                _,
            ) => Linear::constant(0),
            _ => return None,
        })
    }

    pub fn holds(&self, condition: &Condition, args: &[Id], result: Option<Id>) -> bool {
        self.absurd
            || match condition {
                Condition::Exact(place) => self.values.at(place, args, result).is_some_and(|value| self.exact(value)),
                Condition::NonNegative(formula) => {
                    self.instance(formula, args, result).is_some_and(|goal| self.proves(&goal))
                }
            }
    }

    /// Whether `goal` is not negative.
    pub fn proves(&self, goal: &Sum) -> bool {
        let steps = if self.effort() < STEPS_PER_POINT { STEPS_PER_PROOF } else { STEPS_PER_SHORT_PROOF };
        let fuel = Fuel(Cell::new(steps));
        let proved = self.search(goal, &mut Vec::new(), &fuel);
        self.effort.set(self.effort() + steps - fuel.0.get());
        proved
    }

    /// The steps that proofs have taken so far.
    pub fn effort(&self) -> usize {
        self.effort.get()
    }

    /// `used` lists the inequalities that this line of reasoning has spent.
    fn search(&self, goal: &Sum, used: &mut Vec<usize>, fuel: &Fuel) -> bool {
        if self.absurd {
            return true;
        }
        if !goal.is_modest() || !fuel.burn() {
            return false;
        }
        let doubtful = goal.terms.iter().filter(|((_, norm), coefficient)| *coefficient < 0 || *norm == Norm::Integer);
        match doubtful.max_by_key(|((value, _), _)| self.values.depth(*value)) {
            Some(&(variable, _)) => self.eliminate(variable, goal, used, fuel),
            None => {
                goal.constant >= 0 || goal.variables().rev().any(|&variable| self.eliminate(variable, goal, used, fuel))
            }
        }
    }

    fn eliminate(&self, variable: Variable, goal: &Sum, used: &mut Vec<usize>, fuel: &Fuel) -> bool {
        let coefficient = goal.coefficient(&variable);
        let reduced = |known: &Sum| {
            let own = known.coefficient(&variable);
            let cancels = own.signum() == coefficient.signum() && known.is_modest();
            cancels.then(|| goal.times(own.abs()).add_multiple(-coefficient.abs(), known))
        };
        for (index, known) in self.inequalities.iter().enumerate().rev() {
            if let Some(rest) = if used.contains(&index) { None } else { reduced(known) } {
                used.push(index);
                let proved = self.search(&rest, used, fuel);
                used.pop();
                if proved || fuel.0.get() == 0 {
                    return proved;
                }
            }
        }
        self.bounds(variable, goal, fuel).iter().filter_map(reduced).any(|rest| self.search(&rest, used, fuel))
            || self.by_cases(variable.0, goal, used, fuel)
    }

    fn by_cases(&self, choice: Id, goal: &Sum, used: &mut Vec<usize>, fuel: &Fuel) -> bool {
        let Symbolic::Choice(options, _) = &*self.values.get(choice) else { return false };
        let settled = self.cases.iter().find(|(earlier, _)| *earlier == choice).map(|(_, number)| *number);
        let mut open =
            options.iter().enumerate().filter(|(number, _)| settled.is_none_or(|settled| settled == *number));
        open.all(|(number, (facts, option))| {
            let learnt = settled.is_none().then(|| {
                let cases = [&self.cases[..], &[(choice, number)]].concat();
                Self { cases, ..self.clone() }.learning_within(facts, fuel)
            });
            let case = learnt.as_ref().unwrap_or(self);
            let replace = |&(value, norm): &Variable| {
                Some(if value == choice {
                    case.sum_within(*option, norm, fuel)
                } else {
                    Linear::variable((value, norm))
                })
            };
            goal.substitute(replace).is_some_and(|goal| case.search(&goal, used, fuel))
        })
    }

    /// Upper bounds of `variable` in terms of earlier values.
    pub fn upper_bounds(&self, variable: Variable) -> Vec<Sum> {
        let mut bounds = self.bounds(variable, &Linear::variable(variable).times(-1), &Fuel::new());
        bounds.retain(|bound| bound.coefficient(&variable) == -1);
        bounds
    }

    /// The inequalities that follow from what the variable's value is.
    fn bounds(&self, variable: Variable, goal: &Sum, fuel: &Fuel) -> Vec<Sum> {
        let (value, norm) = variable;
        let own = Linear::variable(variable);
        let sum = |value| self.sum_within(value, norm, fuel);
        let mut bounds = Vec::new();
        match (&*self.values.get(value), norm) {
            (&Symbolic::Part(field, whole), Norm::Size) => {
                // Siblings fit into the whole together, so those in the goal are all replaced at once. One that is
                // known to be a pair takes up room too.
                let in_goal = goal.terms.iter().filter(|((_, of), coefficient)| *of == norm && *coefficient < 0);
                let pairs = self.kinds.iter().filter(|(kind, _, holds)| *kind == Kind::Pair && *holds);
                let is_sibling = |other: &Id| matches!(*self.values.get(*other), Symbolic::Part(own, parent) if parent == whole && own != field && coexist(own, field));
                let others = in_goal.map(|((other, _), _)| *other).chain(pairs.map(|(_, other, _)| *other));
                let siblings: BTreeSet<Id> = others.filter(is_sibling).collect();
                let room = sum(whole).plus(-1) - own.clone();
                bounds.push(siblings.into_iter().fold(room, |rest, other| rest - Linear::variable((other, norm))));
            }
            (&Symbolic::Element(vector, _), Norm::Size) => bounds.push(sum(vector).plus(-1) - own.clone()),
            (&Symbolic::Part(Field::Cdr, pair), Norm::Length) => {
                let gap = sum(pair).plus(-1) - own.clone();
                bounds.extend([gap.times(-1), gap]);
            }
            (&Symbolic::Arithmetic(operation, left, right), Norm::Integer) if self.exact_within(value, fuel) => {
                let proves = |goal: &Sum| self.search(goal, &mut Vec::new(), fuel);
                bounds.extend(arithmetic_bounds(operation, &own, sum(left), sum(right), proves));
            }
            _ => {}
        }
        let (origin, path) = self.values.origin(value);
        bounds.extend(self.claimed(origin, fuel, |formula| {
            formula.variables().any(|(place, of)| place.root == Root::Result && place.path == path && *of == norm)
        }));
        if norm != Norm::Integer && self.kinds.contains(&(Kind::Pair, value, true)) {
            bounds.push(own.plus(-1));
        } else if norm != Norm::Integer && self.kinds.contains(&(Kind::Null, value, true)) {
            bounds.push(own.times(-1));
        }
        bounds
    }
}

/// Whether a value that has the field `known` either has `other` too or lacks it with the norm zero.
fn coexist(other: Field, known: Field) -> bool {
    matches!((other, known), (Field::Car | Field::Cdr, Field::Car | Field::Cdr) | (Field::Record(_), Field::Record(_)))
}

//! The must-decrease size analysis of results: linear bounds that hold whenever a function returns.
//!
//! Candidate bounds are assumed for all functions of a recursive group at once, and those that some exit does not
//! re-establish are dropped until the rest confirm each other. That is an induction on the depth of a finished call.

use std::collections::BTreeSet;

use super::execute::{Body, Transfer};
use super::formula::{Condition, Field, Formula, Norm, Place, Root};
use super::prover::Knowledge;
use super::scope::Scope;
use super::symbolic::{Fact, Id, Kind, Symbolic};
use crate::two_level::VariantId;

/// Sums of two parameters are tried only in functions that have at most so many.
pub const SUMMED_PARAMS: usize = 5;
const RESULT_PARTS: usize = 8;
const RESULT_DEPTH: usize = 3;

#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// The known parameters that take part in arithmetic.
    pub numeric: BTreeSet<usize>,
    /// Those of them that are compared for equality with a literal, each with the literal.
    pub goals: BTreeSet<(usize, i64)>,
    pub claims: Vec<Claim>,
}

/// Holds of every call that returns, provided that the part of the result which it mentions exists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    pub condition: Condition,
    /// It is made only for calls whose argument is, or is not, of this kind.
    pub given: Option<(Kind, usize, bool)>,
}

impl Claim {
    /// Such a claim is made only for calls whose numeric arguments are all exact.
    pub fn is_numeric(&self) -> bool {
        match &self.condition {
            Condition::Exact(_) => true,
            Condition::NonNegative(formula) => formula.has(Norm::Integer),
        }
    }
}

pub fn summarize(scope: &Scope, bodies: &[Body]) -> Vec<Summary> {
    let mut summaries = vec![Summary::default(); bodies.len()];
    let wanted = wanted_parts(scope, bodies);
    for group in &scope.groups {
        until_stable(group, |id| {
            let numeric = numeric_params(scope, id, &bodies[id.0], &summaries);
            std::mem::replace(&mut summaries[id.0].numeric, numeric) != summaries[id.0].numeric
        });
        for &id in group {
            summaries[id.0].goals = goals(&bodies[id.0], &summaries[id.0].numeric);
            summaries[id.0].claims = candidates(scope, id, &summaries[id.0].numeric, &wanted[id.0]);
        }
        // The exits that make no call refute most candidates cheaply, which keeps the later searches narrow.
        for with_calls in [false, true] {
            until_stable(group, |id| refute(id, &bodies[id.0], &mut summaries, with_calls));
        }
        group.iter().for_each(|id| drop_implied(&mut summaries[id.0].claims));
    }
    summaries
}

/// Revises the members until no revision reports a change.
pub fn until_stable(group: &[VariantId], mut revise: impl FnMut(VariantId) -> bool) {
    while group.iter().rev().filter(|&&id| revise(id)).count() > 0 {}
}

fn numeric_params(scope: &Scope, id: VariantId, body: &Body, summaries: &[Summary]) -> BTreeSet<usize> {
    let mut numbers = BTreeSet::new();
    for value in body.values.ids() {
        if let Symbolic::Arithmetic(_, left, right)
        | Symbolic::Test(Fact::Less(left, right) | Fact::AtMost(left, right) | Fact::Equal(left, right), _) =
            *body.values.get(value)
        {
            numbers.extend([left, right]);
        }
    }
    for site in &body.sites {
        if let Transfer::Call(callee) | Transfer::Apply { target: callee, .. } = site.transfer {
            numbers.extend(summaries[callee.0].numeric.iter().map(|&param| site.args[param]));
        }
    }
    scope.known_params(id).filter(|&param| numbers.contains(&body.params[param])).collect()
}

fn goals(body: &Body, numeric: &BTreeSet<usize>) -> BTreeSet<(usize, i64)> {
    let values = &body.values;
    let goal = |(counter, literal)| match *values.get(counter) {
        Symbolic::Param(param) if numeric.contains(&param) => Some((param, values.as_integer(literal)?)),
        _ => None,
    };
    let compared = values.ids().filter_map(|value| match *values.get(value) {
        Symbolic::Test(Fact::Equal(left, right), _) => Some([(left, right), (right, left)]),
        _ => None,
    });
    compared.flatten().filter_map(goal).collect()
}

/// For each variant, the parts of its result that some caller looks at. Nothing is claimed of any other.
fn wanted_parts(scope: &Scope, bodies: &[Body]) -> Vec<BTreeSet<Vec<Field>>> {
    let mut wanted = vec![BTreeSet::new(); bodies.len()];
    for group in scope.groups.iter().rev() {
        until_stable(group, |id| {
            let body = &bodies[id.0];
            for (path, (_, exit)) in
                wanted[id.0].iter().flat_map(|path: &Vec<Field>| body.exits.iter().map(move |exit| (path, exit)))
            {
                body.values.at(&Place { root: Root::Result, path: path.clone() }, &[], Some(*exit));
            }
            let mut changed = false;
            for (origin, path) in body.values.ids().map(|value| body.values.origin(value)) {
                if let Symbolic::Result(callee, _) = *body.values.get(origin)
                    && (path.is_empty() || (path.len() <= RESULT_DEPTH && wanted[callee.0].len() < RESULT_PARTS))
                {
                    changed |= wanted[callee.0].insert(path);
                }
            }
            changed
        });
    }
    wanted
}

/// Stronger claims come first, since proofs try them in this order.
fn candidates(scope: &Scope, id: VariantId, numeric: &BTreeSet<usize>, wanted: &BTreeSet<Vec<Field>>) -> Vec<Claim> {
    let data: Vec<usize> = scope.known_params(id).filter(|param| !numeric.contains(param)).collect();
    let norm = |param: usize, norm| Place::param(param).norm(norm);
    let claim = |formula: Formula| Claim { condition: Condition::NonNegative(formula), given: None };
    let mut claims = Vec::new();
    for path in wanted {
        let result = Place { root: Root::Result, path: path.clone() };
        for &param in &data {
            let smaller = claim((norm(param, Norm::Size) - result.norm(Norm::Size)).plus(-1));
            let givens = [None, Some((Kind::Null, param, false)), Some((Kind::Pair, param, true))];
            claims.extend(givens.map(|given| Claim { given, ..smaller.clone() }));
        }
        for of in [Norm::Size, Norm::Length] {
            let singles = data.iter().map(|&param| norm(param, of));
            let sums = pairs(&data).map(|(&one, &other)| norm(one, of) + norm(other, of));
            claims.extend(singles.chain(sums).map(|bound| claim(bound - result.norm(of))));
        }
        // An update of a table by a key and a value.
        if let [table, key, value] = data[..] {
            let total = norm(table, Norm::Size) + norm(key, Norm::Size) + norm(value, Norm::Size);
            claims.push(claim(total - result.norm(Norm::Size)));
        }
        // A list without so many of its elements.
        if let (&[list], Some(&count), 1) = (&data[..], numeric.first(), numeric.len()) {
            claims.push(claim(norm(list, Norm::Size) - norm(count, Norm::Integer) - result.norm(Norm::Size)));
        }
    }
    if !wanted.is_empty() && data.len() + numeric.len() <= 2 * SUMMED_PARAMS {
        let numbers = || numeric.iter().map(|&param| norm(param, Norm::Integer));
        let lengths = || data.iter().map(|&param| norm(param, Norm::Length));
        for result in wanted.iter().map(|path| Place { root: Root::Result, path: path.clone() }) {
            let value = result.norm(Norm::Integer);
            claims.push(Claim { condition: Condition::Exact(result), given: None });
            for offset in std::iter::once(Formula::constant(0)).chain(numbers()) {
                let excess = value.clone() - offset;
                let gaps = lengths().map(|length| length - excess.clone()).flat_map(|gap| [gap.times(-1), gap]);
                let signs = [excess.times(-1), excess.clone()].into_iter().flat_map(|gap| [gap.clone().plus(-1), gap]);
                claims.extend(gaps.chain(signs).map(claim));
            }
        }
        // An index that a lookup has accepted.
        for index in numbers() {
            let gaps = lengths().map(|length| length - index.clone());
            claims.extend(gaps.flat_map(|gap| [gap.clone().plus(-1), gap]).chain([index.clone()]).map(claim));
        }
    }
    claims
}

/// All pairs of different items, unless there are too many to be worth trying.
pub fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    let items = if items.len() <= SUMMED_PARAMS { items } else { &[] };
    items.iter().enumerate().flat_map(move |(index, one)| items[index + 1..].iter().map(move |other| (one, other)))
}

/// Drops the claims that an exit does not establish, and tells whether there were any.
fn refute(id: VariantId, body: &Body, summaries: &mut [Summary], with_calls: bool) -> bool {
    let before = summaries[id.0].claims.len();
    for (facts, result) in &body.exits {
        let summary = &summaries[id.0];
        if summary.claims.is_empty() || (!with_calls && facts.iter().any(|fact| matches!(fact, Fact::Returned(_)))) {
            continue;
        }
        let exact: Vec<Fact> =
            summary.numeric.iter().map(|&param| Fact::Is(Kind::Exact, body.params[param], true)).collect();
        let knowing = |extra: &[Fact]| Knowledge::new(&body.values, summaries).learning(&[extra, facts].concat());
        let (plain, numeric) = (knowing(&[]), knowing(&exact));
        let holds = |claim: &&Claim| match claim.given {
            Some((kind, param, holds)) => {
                establishes(&knowing(&[Fact::Is(kind, body.params[param], holds)]), claim, body, *result)
            }
            None => establishes(if claim.is_numeric() { &numeric } else { &plain }, claim, body, *result),
        };
        summaries[id.0].claims = summary.claims.iter().filter(holds).cloned().collect();
    }
    summaries[id.0].claims.len() < before
}

fn establishes(knowledge: &Knowledge, claim: &Claim, body: &Body, result: Id) -> bool {
    let missing = |place: &&Place| body.values.at(place, &body.params, Some(result)).is_none();
    claim.condition.places().iter().any(missing) || knowledge.holds(&claim.condition, &body.params, Some(result))
}

fn drop_implied(claims: &mut Vec<Claim>) {
    let implies = |strong: &Claim, weak: &Claim| match (&strong.condition, &weak.condition) {
        (Condition::NonNegative(low), Condition::NonNegative(high)) if strong != weak => {
            let slack = high.clone() - low.clone();
            (strong.given.is_none() || strong.given == weak.given)
                && slack.constant >= 0
                && slack.terms.iter().all(|((place, norm), coefficient)| {
                    *coefficient > 0 && *norm != Norm::Integer && place.root != Root::Result
                })
        }
        _ => false,
    };
    let all = claims.clone();
    claims.retain(|weak| !all.iter().any(|strong| implies(strong, weak)));
}

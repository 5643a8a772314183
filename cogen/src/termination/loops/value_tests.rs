//! Finds conditions on static integers under which a component needs less to be made dynamic or memoized.
//!
//! `(= n 0)` with `(- n 1)` ends for 13, but not for -1 or 2.5. So the plausible conditions are assumed, the component
//! is judged again, and if it fares better those that it can do without are dropped. Nothing is trusted here: the next
//! round finds the test in the program as an ordinary static conditional, and proves everything afresh.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use super::Score;
use super::invariants::{Conditions, invariants};
use super::measures::{Measured, counter, measure};
use super::network::{Component, Edge};
use crate::termination::sizes::formula::{Condition, Formula, Norm, Place};
use crate::termination::sizes::prover::Knowledge;
use crate::termination::sizes::symbolic::{Arithmetic, Fact, Id, Symbolic, Values};
use crate::two_level::VariantId;

/// Attempts to drop a condition stop once they have measured so many edges, or their proofs have taken so many steps.
const MEASURED_EDGES: usize = 2000;
const PROOF_STEPS: usize = 300_000;

/// No test is looked for in a loop with more counters than this.
pub const MOST_COUNTERS: usize = 4;

pub struct Proposal {
    pub conditions: Vec<Condition>,
    /// The counters, which become dynamic when a condition fails.
    pub counters: BTreeSet<usize>,
}

type Hypothesis = Vec<(VariantId, Condition)>;

pub struct Trial<'a> {
    pub measured: &'a Measured<'a>,
    pub component: &'a Component<'a>,
    pub entries: &'a Conditions,
    pub unrolling: Option<i128>,
}

impl<'a> Trial<'a> {
    /// The tests that bring the score below `to_beat`, if there are any. `score` rates a measured component.
    pub fn propose(&self, to_beat: Score, score: &dyn Fn(&Measured) -> Score) -> BTreeMap<VariantId, Proposal> {
        let counts = |edge| self.measured.supplied(edge).any(|(_, arg)| is_arithmetic(&edge.body.values, arg));
        if !self.measured.edges.iter().any(counts) {
            return BTreeMap::new();
        }
        let numbers = self
            .component
            .members
            .iter()
            .filter(|&&id| !self.counters(id).is_empty())
            .flat_map(|&id| self.numbers(id).map(move |place| (id, place)));
        let exact: Hypothesis = numbers.map(|(id, place)| (id, Condition::Exact(place))).collect();
        let when_exact = self.assuming(&exact);
        let mut hypotheses: Vec<Hypothesis> =
            [1, -1].map(|direction| [self.bounds(&when_exact, direction), exact.clone()].concat()).into();
        hypotheses.dedup();
        let effort = Cell::new(0);
        let rate = |hypothesis: &Hypothesis| {
            let measured = self.assuming(hypothesis);
            let score = score(&measured);
            effort.set(effort.get() + measured.effort());
            score
        };
        let rated = hypotheses.into_iter().map(|hypothesis| (rate(&hypothesis), hypothesis));
        let Some((best, hypothesis)) = rated.min_by_key(|(score, _)| *score).filter(|(best, _)| *best < to_beat) else {
            return BTreeMap::new();
        };
        let needed = grouped(&minimized(hypothesis, MEASURED_EDGES / self.measured.edges.len(), |smaller| {
            effort.get() < PROOF_STEPS && rate(smaller) <= best
        }));
        if needed.values().any(|conditions| pins_a_value(conditions)) {
            return BTreeMap::new();
        }
        needed.into_iter().map(|(id, conditions)| (id, self.proposal(id, conditions))).collect()
    }

    /// Whether the loop has one way out, and is always entered with a counter further than this from its bound.
    pub fn outlasts(&self, rounds: i128) -> bool {
        let (sizes, members) = (self.measured.network.sizes, &self.component.members);
        let ways_out = |id: &VariantId| {
            let body = &sizes.bodies[id.0];
            let goes_round = |fact: &Fact| matches!(*fact, Fact::Returned(result) if matches!(&*body.values.get(result), Symbolic::Result(callee, _) if members.contains(callee)));
            body.exits.iter().filter(|(facts, _)| !facts.iter().any(goes_round)).count()
        };
        let is_far = |(edge, knowledge): (&Edge, &Knowledge)| {
            let mut distances = knowledge.learnt().filter_map(|bound| counter(knowledge, bound));
            distances.any(|distance| self.fails_at_once(edge.from, &(Formula::constant(rounds) - distance)))
        };
        self.measured.edges.iter().zip(&self.measured.knowledge).any(is_far)
            && members.iter().map(ways_out).sum::<usize>() == 1
    }

    /// A counter that the conditions do not mention, such as a program counter beside a count of steps, stays static.
    fn proposal(&self, id: VariantId, conditions: Vec<Condition>) -> Proposal {
        let all = self.counters(id);
        let mentioned = conditions.iter().flat_map(Condition::places).filter_map(Place::param_index);
        let counters: BTreeSet<usize> = mentioned.filter(|param| all.contains(param)).collect();
        Proposal { conditions, counters: if counters.is_empty() { all } else { counters } }
    }

    /// Whether the loop is always entered with values that fail the condition, as a count from 0 to a million does.
    fn fails_at_once(&self, id: VariantId, formula: &Formula) -> bool {
        let sizes = self.measured.network.sizes;
        let body = &sizes.bodies[id.0];
        let violated = Condition::NonNegative(formula.times(-1).plus(-1));
        self.entries.get(&id).is_some_and(|entry| {
            Knowledge::new(&body.values, &sizes.summaries).assuming(entry, &body.params).holds(
                &violated,
                &body.params,
                None,
            )
        })
    }

    fn assuming(&self, hypothesis: &Hypothesis) -> Measured<'a> {
        let network = self.measured.network;
        let known = invariants(network.sizes, self.component, self.entries, &grouped(hypothesis));
        measure(network, &self.component.inner, known, self.unrolling)
    }

    fn numbers(&self, id: VariantId) -> impl Iterator<Item = Place> {
        self.measured.network.sizes.summaries[id.0].numeric.iter().map(|&param| Place::param(param))
    }

    fn counters(&self, id: VariantId) -> BTreeSet<usize> {
        self.numbers(id)
            .filter(|place| self.measured.changes(id, place))
            .filter_map(|place| place.param_index())
            .collect()
    }

    /// The inequalities worth assuming, the least likely first. A counter that is compared for equality is taken to
    /// come from above if `direction` is 1, and from below if it is -1.
    fn bounds(&self, when_exact: &Measured, direction: i128) -> Hypothesis {
        let (mut steps, mut limits, mut signs) = (Vec::new(), Vec::new(), Vec::new());
        for (edge, knowledge) in when_exact.edges.iter().zip(&when_exact.knowledge) {
            let id = edge.from;
            let moving =
                |formula: &Formula| formula.terms.iter().find(|((place, _), _)| when_exact.changes(id, place)).cloned();
            let mut distances: Vec<Formula> =
                knowledge.learnt().filter_map(|bound| counter(knowledge, bound)).collect();
            for gap in knowledge.nonzero.iter().filter_map(|gap| knowledge.formula(gap)) {
                let Some((_, coefficient)) = moving(&gap) else { continue };
                distances.push(gap.times(coefficient.signum() * direction));
                signs.extend(distances.last().map(|distance| (id, distance.clone())));
            }
            for distance in distances {
                let Some(((place, _), coefficient)) = moving(&distance) else { continue };
                limits.extend(self.unrolling.map(|limit| (id, Formula::constant(limit) - distance.clone())));
                // A rising counter may be doubled, or be an index whose distance from a length cannot be tested.
                if coefficient < 0 {
                    let is_product =
                        |(_, arg)| matches!(*edge.body.values.get(arg), Symbolic::Arithmetic(Arithmetic::Multiply, ..));
                    let least = i128::from(when_exact.supplied(edge).any(is_product));
                    steps.push((id, place.norm(Norm::Integer).plus(-least)));
                }
            }
            let fixed = self.numbers(id).filter(|place| !when_exact.changes(id, place));
            steps.extend(fixed.flat_map(|place| [-2, -1].map(|offset| (id, place.norm(Norm::Integer).plus(offset)))));
        }
        let mut seen = BTreeSet::new();
        let all = [steps, limits, signs]
            .concat()
            .into_iter()
            .filter(|(id, formula)| self.is_testable(*id, formula) && !self.fails_at_once(*id, formula));
        all.filter(|entry| seen.insert(entry.clone()))
            .map(|(id, formula)| (id, Condition::NonNegative(formula)))
            .collect()
    }

    fn is_testable(&self, id: VariantId, formula: &Formula) -> bool {
        let is_number =
            |(place, norm): &(Place, Norm)| *norm == Norm::Integer && self.numbers(id).any(|number| number == *place);
        !self.counters(id).is_empty()
            && formula.variables().all(is_number)
            && formula.constant.abs() < 1 << 62
            && formula.terms.len() <= 3
    }
}

fn is_arithmetic(values: &Values, value: Id) -> bool {
    values.options(value).into_iter().any(|option| matches!(*values.get(option), Symbolic::Arithmetic(..)))
}

/// Whether two of the conditions leave room for one value at most. They then help only by keeping out of the loop.
fn pins_a_value(conditions: &[Condition]) -> bool {
    conditions.iter().any(|one| {
        conditions.iter().any(|other| {
            let (Condition::NonNegative(one), Condition::NonNegative(other)) = (one, other) else { return false };
            let room = one.clone() + other.clone();
            room.terms.is_empty() && room.constant <= 0
        })
    })
}

/// An inequality says that its variables are exact, too.
fn grouped(hypothesis: &Hypothesis) -> Conditions {
    let mut grouped = BTreeMap::<VariantId, BTreeSet<Condition>>::new();
    for (id, condition) in hypothesis {
        let exact = condition.places().into_iter().cloned().map(Condition::Exact);
        grouped.entry(*id).or_default().extend(exact.chain([condition.clone()]));
    }
    grouped.into_iter().map(|(id, conditions)| (id, conditions.into_iter().collect())).collect()
}

/// Drops what is not needed: first all the conditions of a variant at once, then single ones.
fn minimized(mut hypothesis: Hypothesis, mut trials: usize, suffices: impl Fn(&Hypothesis) -> bool) -> Hypothesis {
    let variants: BTreeSet<VariantId> = hypothesis.iter().map(|(id, _)| *id).collect();
    let wholes = variants.iter().rev().filter(|_| variants.len() > 1).map(|id| (*id, None));
    let singles: Vec<_> = hypothesis.iter().map(|(id, condition)| (*id, Some(condition.clone()))).collect();
    for (variant, dropped) in wholes.chain(singles) {
        let stays = |(id, condition): &&(VariantId, Condition)| {
            *id != variant || dropped.as_ref().is_some_and(|dropped| dropped != condition)
        };
        let smaller: Hypothesis = hypothesis.iter().filter(stays).cloned().collect();
        if smaller.len() < hypothesis.len() && trials > 0 {
            trials -= 1;
            if suffices(&smaller) {
                hypothesis = smaller;
            }
        }
    }
    hypothesis
}

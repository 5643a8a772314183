//! Carries facts about integers across calls: the conditions that hold at every entry to a variant.
//!
//! The first edge to reach a variant proposes candidates, and every edge strikes out those that it cannot prove.

use std::collections::BTreeMap;

use super::network::{Component, Edge};
use super::unrolling::UNROLLING_LIMIT;
use crate::termination::sizes::Sizes;
use crate::termination::sizes::flow::INDEX_SLACK;
use crate::termination::sizes::formula::{Condition, Field, Formula, Norm, Place, Root};
use crate::termination::sizes::prover::Knowledge;
use crate::two_level::VariantId;

const NUMERIC_PARAMS: usize = 8;
const GOALS: usize = 4;

/// A variant that no edge has reached has no entry.
pub type Conditions = BTreeMap<VariantId, Vec<Condition>>;

/// The invariants of a component's members, given those of its entries and the conditions that value tests ensure.
pub fn invariants(sizes: &Sizes, component: &Component, entries: &Conditions, tested: &Conditions) -> Conditions {
    let mut known: Conditions =
        component.members.iter().filter_map(|id| Some((*id, entries.get(id)?.clone()))).collect();
    let mut leaving = BTreeMap::<VariantId, Vec<&Edge>>::new();
    component.inner.iter().for_each(|edge| leaving.entry(edge.from).or_default().push(edge));
    let mut pending: std::collections::BTreeSet<VariantId> = known.keys().copied().collect();
    while let Some(caller) = pending.pop_first() {
        for edge in leaving.get(&caller).into_iter().flatten() {
            let holding: Vec<Condition> =
                known[&caller].iter().chain(tested.get(&caller).into_iter().flatten()).cloned().collect();
            if narrow(sizes, edge, &holding, &mut known) {
                pending.insert(edge.to);
            }
        }
    }
    for (id, conditions) in tested {
        known.entry(*id).or_default().extend(conditions.iter().cloned());
    }
    known
}

pub fn knowledge<'a>(sizes: &'a Sizes, edge: &Edge<'a>, holding: &[Condition]) -> Knowledge<'a> {
    Knowledge::new(&edge.body.values, &sizes.summaries).assuming(holding, &edge.body.params).learning(&edge.site.facts)
}

/// Keeps of the callee's conditions those that this edge establishes, and tells whether that changed them.
pub fn narrow(sizes: &Sizes, edge: &Edge, holding: &[Condition], known: &mut Conditions) -> bool {
    let before = known.get(&edge.to).map(Vec::len);
    if before == Some(0) || sizes.summaries[edge.to.0].numeric.is_empty() {
        return known.insert(edge.to, Vec::new()).is_none();
    }
    let knowledge = knowledge(sizes, edge, holding);
    let conditions = known.entry(edge.to).or_insert_with(|| candidates(sizes, edge, &knowledge));
    conditions.retain(|condition| {
        let params = || condition.places().into_iter().filter(|place| place.param_index().is_some());
        params().all(|place| !edge.supplies(place))
            || (params().all(|place| edge.supplies(place)) && knowledge.holds(condition, &edge.args, None))
    });
    before != Some(conditions.len())
}

fn candidates(sizes: &Sizes, edge: &Edge, knowledge: &Knowledge) -> Vec<Condition> {
    let numeric = &sizes.summaries[edge.to.0].numeric;
    let numbers: Vec<Place> = numeric.iter().take(NUMERIC_PARAMS).map(|&param| Place::param(param)).collect();
    let whole = sizes
        .scope
        .known_params(edge.to)
        .filter(|param| !numeric.contains(param))
        .take(NUMERIC_PARAMS)
        .map(Place::param);
    let inner = knowledge.measured_sequences().into_iter().filter_map(|sequence| {
        let (origin, path) = edge.body.values.origin(sequence);
        let param = sizes.scope.known_params(edge.to).find(|&param| edge.args[param] == origin)?;
        (!matches!(path.last(), None | Some(Field::Cdr))).then_some(Place { root: Root::Param(param), path })
    });
    let lengths: Vec<Formula> = whole.chain(inner).map(|place| place.norm(Norm::Length)).collect();
    let mut formulas = Vec::new();
    for number in &numbers {
        let value = number.norm(Norm::Integer);
        formulas.extend([value.clone().plus(-1), value.clone()]);
        formulas.extend([INDEX_SLACK, UNROLLING_LIMIT].map(|limit| Formula::constant(limit) - value.clone()));
        let others = numbers.iter().filter(|other| *other != number).map(|other| other.norm(Norm::Integer));
        let gaps = others.chain(lengths.iter().cloned()).map(|bound| bound - value.clone());
        formulas.extend(gaps.flat_map(|gap| [gap.clone().plus(-1), gap]));
    }
    // A counter that stops when it equals a literal must not have passed it.
    for &(param, goal) in sizes.summaries[edge.to.0].goals.iter().take(GOALS) {
        let gap = Formula::constant(goal.into()) - Place::param(param).norm(Norm::Integer);
        formulas.extend([gap.times(-1), gap].into_iter().filter(|gap| !formulas.contains(gap)).collect::<Vec<_>>());
    }
    numbers.into_iter().map(Condition::Exact).chain(formulas.into_iter().map(Condition::NonNegative)).collect()
}

//! How deep each loop lies in a nest of counting loops, which have to share one limit on unrolling.

use std::collections::{BTreeMap, BTreeSet};

use super::counters::Counters;
use super::network::{Component, Network};
use crate::core::FunctionId;
use crate::two_level::{Term, TermKind, VariantId};

/// How many counters are nested on the longest chain of calls through a loop.
#[derive(Clone, Copy, Default)]
pub struct Nest {
    pub depth: u32,
    /// Without the inner loops that leave no code.
    pub emitting_depth: u32,
}

/// A function keeps the deepest nest that it was ever seen in. Otherwise an inner loop would be unrolled in full as
/// soon as the outer counter is dynamic.
#[derive(Clone, Default)]
pub struct Nests(BTreeMap<FunctionId, Nest>);

impl Nests {
    pub fn of(&self, network: &Network, component: &Component) -> Nest {
        let functions = component.members.iter().map(|&id| network.sizes.scope.variant(id).division.function);
        functions.filter_map(|function| self.0.get(&function)).fold(Nest::default(), |deepest, nest| deepest.max(*nest))
    }

    pub fn deepen(&mut self, network: &Network, is_quiet: impl Fn(&Component) -> bool) {
        let components = &network.components;
        let levels: Vec<u32> =
            components.iter().map(|component| Counters::of(network.sizes, component).levels).collect();
        let calls = calls(network, &levels);
        // For each component, its own counters and those of the loops that run it in every round.
        let mut around = vec![0; components.len()];
        for caller in 0..components.len() {
            let outside = around[caller];
            around[caller] += levels[caller];
            for &(callee, repeated) in &calls[caller] {
                around[callee] = around[callee].max(if repeated { around[caller] } else { outside });
            }
        }
        // For each component, the most counters that a call of it starts, and the most of those that leave code.
        let mut started = vec![(0, 0); components.len()];
        for caller in (0..components.len()).rev() {
            let most = |wanted: bool| {
                let callees = calls[caller].iter().filter(|(_, repeated)| *repeated == wanted);
                callees
                    .map(|(callee, _)| started[*callee])
                    .fold((0, 0), |most, each| (each.0.max(most.0), each.1.max(most.1)))
            };
            let (within, after) = (most(true), most(false));
            let emitting = if is_quiet(&components[caller]) { 0 } else { levels[caller] };
            started[caller] = (after.0.max(levels[caller] + within.0), after.1.max(emitting + within.1));
            let nest = Nest { depth: around[caller] + within.0, emitting_depth: around[caller] + within.1 };
            for &id in components[caller].members.iter().filter(|_| !components[caller].inner.is_empty()) {
                let known = self.0.entry(network.sizes.scope.variant(id).division.function).or_default();
                *known = known.max(nest);
            }
        }
    }
}

impl Nest {
    fn max(self, other: Self) -> Self {
        Self { depth: self.depth.max(other.depth), emitting_depth: self.emitting_depth.max(other.emitting_depth) }
    }
}

/// For each component the ones that it calls, and whether it does so in the rounds of a count rather than at its end.
fn calls(network: &Network, levels: &[u32]) -> Vec<Vec<(usize, bool)>> {
    let mut position = vec![0; network.slots.len()];
    for (index, component) in network.components.iter().enumerate() {
        component.members.iter().for_each(|id| position[id.0] = index);
    }
    let calls_of = |(index, component): (usize, &Component)| {
        let mut repeated = BTreeSet::new();
        for &id in component.members.iter().filter(|_| levels[index] > 0) {
            sort_calls(&network.sizes.scope.variant(id).body, &|callee| position[callee.0] == index, &mut repeated);
        }
        component.leaving.iter().map(|edge| (position[edge.to.0], repeated.contains(&edge.to))).collect()
    };
    network.components.iter().enumerate().map(calls_of).collect()
}

/// Notes the callees that one evaluation of the term may call as well as going round the loop. Tells whether it may go
/// round, and which other callees it has.
fn sort_calls(
    term: &Term,
    inside: &impl Fn(VariantId) -> bool,
    repeated: &mut BTreeSet<VariantId>,
) -> (bool, Vec<VariantId>) {
    let mut parts: Vec<_> = term.children().into_iter().map(|child| sort_calls(child, inside, repeated)).collect();
    if matches!(term.kind, TermKind::If { .. } | TermKind::Tested(_))
        && let Some((loops, others)) = parts.pop()
    {
        parts[1].0 |= loops;
        parts[1].1.extend(others);
    }
    let (looping, leaving): (Vec<_>, Vec<_>) =
        term.callees().iter().map(|callee| callee.variant).partition(|&id| inside(id));
    parts.push((!looping.is_empty(), leaving));
    let rounds = parts.iter().filter(|(loops, _)| *loops).count();
    let mut once = Vec::new();
    for (loops, others) in parts {
        if rounds > usize::from(loops) { repeated.extend(others) } else { once.extend(others) }
    }
    (rounds > 0, once)
}

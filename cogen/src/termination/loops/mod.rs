//! What can be known of a program's loops, one strongly connected component at a time.

pub mod accumulators;
pub mod bounded;
pub mod counters;
pub mod foresight;
pub mod invariants;
pub mod measures;
pub mod nesting;
pub mod network;
pub mod size_change;
mod stacks;
pub mod unfolding;
pub mod unrolling;
pub mod value_tests;

use bounded::Boundedness;
use invariants::Conditions;
use measures::Measured;
use network::{Component, Network, roots};
use unfolding::Cut;

use crate::core::{Function, Origin, Program};
use crate::two_level::VariantId;

/// Visits each component that has a loop, callers first, with the conditions that hold where it is entered.
pub fn for_each_loop<'a>(network: &'a Network<'a>, mut visit: impl FnMut(&'a Component<'a>, &Conditions, &Conditions)) {
    let mut entries: Conditions = roots(network.sizes).map(|root| (root, Vec::new())).collect();
    for component in &network.components {
        let known = invariants::invariants(network.sizes, component, &entries, &Conditions::new());
        if !component.inner.is_empty() {
            visit(component, &entries, &known);
        }
        for edge in &component.leaving {
            invariants::narrow(network.sizes, edge, known.get(&edge.from).map_or(&[], Vec::as_slice), &mut entries);
        }
    }
}

/// What a component needs before its specialization is sure to end.
#[derive(Default)]
pub struct Verdict {
    pub boundedness: Boundedness,
    pub cuts: Vec<Cut>,
}

/// The unbounded slots, and whether any specialization point is needed. Less is better. How many points there are does
/// not count, since saving some is not worth the risk of a value test that fails.
pub type Score = (usize, bool);

pub const PROVED: Score = (0, false);

impl Verdict {
    pub fn score(&self) -> Score {
        (self.boundedness.bounded.iter().filter(|bounded| !**bounded).count(), !self.cuts.is_empty())
    }
}

/// The author's declarations count only if `trusting`.
pub fn judge(measured: &Measured, trusting: bool) -> Verdict {
    if unfolding::always_descends(measured) {
        return Verdict::default();
    }
    let scope = &measured.network.sizes.scope;
    let vouched = |id: VariantId| trusting && is_vouched_for(scope.program, scope.function(id));
    let always_unfolded = |id: VariantId| trusting && scope.function(id).declared.unfold;
    Verdict {
        boundedness: bounded::boundedness(measured, &vouched),
        cuts: unfolding::cuts(measured, &|edge| measured.edges[edge].is_unfolded(), &vouched, &always_unfolded),
    }
}

/// A declaration covers the local functions too, which it could not name.
pub fn is_vouched_for(program: &Program, function: &Function) -> bool {
    enclosing(program, function).any(|function| function.declared.terminates || function.declared.unfold)
}

/// The function, and then each that it is local to.
pub fn enclosing<'a>(program: &'a Program, function: &'a Function) -> impl Iterator<Item = &'a Function> {
    std::iter::successors(Some(function), |function| match function.origin {
        Origin::Local { parent } => Some(program.function(parent)),
        _ => None,
    })
}

//! Works out what a loop would need if one of its anchors became dynamic, before that happens.
//!
//! In a chain of loops, each anchored by the counter of the one before, a round settles only one link. But a decision
//! is for one division, and has no effect unless a call asks for that, so all of them can be taken in advance.

use super::bounded::{Runaway, boundedness, flows};
use super::measures::Measured;
use super::network::Edge;
use crate::graph::reachable;
use crate::termination::sizes::formula::Place;
use crate::termination::sizes::symbolic::Growth;
use crate::two_level::Division;

/// Larger loops are left to the ordinary rounds.
const MOST_EDGES: usize = 16;

/// Shows `foresee` each parameter that would run away, the division in which it would, and the loop as it would be.
pub fn without_each_anchor(measured: &Measured, mut foresee: impl FnMut(&Measured, &Runaway, Division)) {
    if measured.edges.len() > MOST_EDGES {
        return;
    }
    let scope = &measured.network.sizes.scope;
    let flows = flows(measured);
    if flows.arcs.iter().all(|arc| arc.growth == Growth::Part) {
        return;
    }
    let first = measured.edges[0].from;
    for param in scope.known_params(first).filter(|&param| measured.changes(first, &Place::param(param))) {
        let start = vec![flows.number(first, &Place::param(param))];
        let lost = reachable(start, flows.arcs.iter().map(|arc| (arc.from, arc.to)));
        let lost_params = |id| {
            let (flows, lost) = (&flows, &lost);
            scope.known_params(id).filter(move |&param| lost.contains(&flows.number(id, &Place::param(param))))
        };
        let mut edges: Vec<Edge> = measured.edges.to_vec();
        for edge in &mut edges {
            for param in lost_params(edge.to) {
                (edge.args[param], edge.supplied[param]) = (edge.body.values.unknown(), false);
            }
        }
        let unanchored = measured.with_edges(&edges);
        for runaway in boundedness(&unanchored, &|_| false).runaways {
            // A decision about a captured value would take effect at once, where the closure is made.
            if runaway.param >= scope.function(runaway.variant).captured {
                let mut division = scope.variant(runaway.variant).division.clone();
                lost_params(runaway.variant).for_each(|param| division.statics[param] = false);
                if division != scope.variant(runaway.variant).division {
                    foresee(&unanchored, &runaway, division);
                }
            }
        }
    }
}

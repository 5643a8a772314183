//! Finds accumulators that dynamic tests extend or not. They are bounded, but n tests give them 2^n values.

use super::bounded::{Flows, Runaway, flows};
use super::measures::Measured;
use super::network::Edge;
use crate::core::ExprId;
use crate::graph::components;
use crate::termination::sizes::formula::Place;
use crate::termination::sizes::symbolic::{Growth, Shape, Symbolic};
use crate::two_level::{Term, TermKind, Time};

/// The parameters that grow in one arm of a dynamic test, where the other arm makes the same call but for such
/// parameters. One that the loop looks at is left alone, since keeping it static may be the point of the program.
pub fn doubling(measured: &Measured) -> Vec<Runaway> {
    let scope = &measured.network.sizes.scope;
    let is_open = |edge: &Edge| edge.is_call() && edge.site.under_dynamic_test && edge.site.route.len() == 1;
    let is_new = |edge: &Edge, param: usize| {
        let arg = edge.body.values.get(edge.args[param]);
        matches!(
            *arg,
            Symbolic::Built(Shape::Pair | Shape::Record(_), _)
                | Symbolic::Arithmetic(..)
                | Symbolic::Sequence { .. }
                | Symbolic::Result(..)
        )
    };
    let mut classes = None;
    let mut found = Vec::new();
    for (index, edge) in measured.edges.iter().enumerate().filter(|(_, edge)| is_open(edge)) {
        let known = || scope.known_params(edge.to).filter(|&param| edge.supplied[param]);
        for param in known().filter(|&param| is_new(edge, param)) {
            let classes = classes.get_or_insert_with(|| Classes::of(measured));
            let class = |param| classes.class[classes.flows.number(edge.to, &Place::param(param))];
            let is_sibling = |other: &Edge| {
                (other.from, other.to) == (edge.from, edge.to)
                    && is_open(other)
                    && other.args[param] != edge.args[param]
                    && known().all(|each| other.args[each] == edge.args[each] || !classes.steers[class(each)])
                    && find(&scope.variant(edge.from).body, [edge, other].map(|edge| edge.site.last_step().call)).parted
            };
            if !classes.steers[class(param)]
                && classes.grows(index, class(param))
                && measured.edges.iter().any(is_sibling)
            {
                found.push(Runaway { variant: edge.to, param, edges: vec![index], grown: param, coarse: false });
            }
        }
    }
    found
}

/// The slots that feed each other.
struct Classes {
    flows: Flows,
    class: Vec<usize>,
    /// For each class, whether the loop tests it or makes another slot's value from it.
    steers: Vec<bool>,
}

impl Classes {
    fn of(measured: &Measured) -> Self {
        let flows = flows(measured);
        let class = components(flows.slots.len(), flows.arcs.iter().map(|arc| (arc.from, arc.to)));
        let mut steers = vec![false; class.len()];
        flows.arcs.iter().for_each(|arc| steers[class[arc.from]] |= class[arc.from] != class[arc.to]);
        for edge in measured.edges {
            for param in measured.network.sizes.scope.known_params(edge.from) {
                let is_tested =
                    edge.site.facts.iter().flat_map(|fact| fact.subjects()).any(|value| edge.uses(value, param));
                steers[class[flows.number(edge.from, &Place::param(param))]] |= is_tested;
            }
        }
        Self { flows, class, steers }
    }

    fn grows(&self, edge: usize, class: usize) -> bool {
        let mut arcs = self.flows.arcs.iter().filter(|arc| arc.edge == edge && arc.growth > Growth::Part);
        arcs.any(|arc| self.class[arc.from] == class && self.class[arc.to] == class)
    }
}

/// Where two calls lie in a term.
#[derive(Clone, Copy)]
struct Found {
    each: [bool; 2],
    /// Whether they are in different arms of a dynamic conditional.
    parted: bool,
}

fn find(term: &Term, calls: [ExprId; 2]) -> Found {
    let inner: Vec<Found> = term.children().into_iter().map(|child| find(child, calls)).collect();
    let parts_them = matches!(&term.kind, TermKind::If { parts, .. } if parts[0].time != Time::Static)
        && [0, 1].into_iter().any(|call| inner[1].each[call] && inner[2].each[1 - call]);
    Found {
        each: [0, 1].map(|call| term.id == calls[call] || inner.iter().any(|found| found.each[call])),
        parted: parts_them || inner.iter().any(|found| found.parted),
    }
}

//! Specialization points: a small set of calls to memoize, so that every loop of unfolded calls decreases something.

use std::collections::BTreeMap;

use super::measures::Measured;
use super::size_change::{Link, Loop, break_bad_loops, first_bad_loop};
use crate::core::{ExprId, Origin};
use crate::termination::sizes::execute::{Step, Transfer};
use crate::termination::sizes::formula::{Norm, Place};
use crate::two_level::{Division, VariantId};

/// A call to memoize, and the loop that it breaks.
pub struct Cut {
    pub edge: usize,
    /// Its links are numbered as the component's edges are.
    pub broken: Loop,
}

fn links(measured: &Measured, edges: &[usize], marked: impl Fn(usize) -> bool) -> Vec<Link> {
    let link = |&index: &usize| {
        let edge = &measured.edges[index];
        Link { from: edge.from.0, to: edge.to.0, graph: measured.graphs[index].clone(), marked: marked(index) }
    };
    edges.iter().map(link).collect()
}

/// Whether no path along the component's edges is endless, in which case every slot is bounded too.
pub fn always_descends(measured: &Measured) -> bool {
    let all: Vec<usize> = (0..measured.edges.len()).collect();
    first_bad_loop(&links(measured, &all, |_| true)).is_none()
}

/// A loop through a `vouched` variant ends by the author's word, unless a dynamic test takes part in it. The calls of
/// a variant that is `always_unfolded` are never chosen, and a loop of nothing else rests on that word as well.
pub fn cuts(
    measured: &Measured,
    is_open: &dyn Fn(usize) -> bool,
    vouched: &dyn Fn(VariantId) -> bool,
    always_unfolded: &dyn Fn(VariantId) -> bool,
) -> Vec<Cut> {
    let edges = measured.edges;
    let mut open: Vec<usize> = (0..edges.len()).filter(|&index| is_open(index)).collect();
    open.sort_by_key(|&index| edges[index].site.route.len());
    let mut cuts = Vec::new();
    let unvouched: Vec<usize> = open.iter().copied().filter(|&index| !vouched(edges[index].to)).collect();
    let gone = cut_loops(measured, &unvouched, &|_| true, always_unfolded, &mut cuts);
    if unvouched.len() < open.len() {
        open.retain(|&index| edges[index].site.steps().iter().all(|step| !gone.contains(&key(measured, step))));
        cut_loops(measured, &open, &|index| edges[index].site.under_dynamic_test, always_unfolded, &mut cuts);
    }
    cuts
}

/// Variants that share a division share its specialization points.
fn key<'a>(measured: &Measured<'a>, step: &Step) -> (&'a Division, ExprId) {
    (&measured.network.sizes.scope.variant(step.caller).division, step.call)
}

fn cut_loops<'a>(
    measured: &Measured<'a>,
    open: &[usize],
    marked: &dyn Fn(usize) -> bool,
    always_unfolded: &dyn Fn(VariantId) -> bool,
    cuts: &mut Vec<Cut>,
) -> Vec<(&'a Division, ExprId)> {
    let mut passing = BTreeMap::<_, Vec<usize>>::new();
    let mut fan_out = BTreeMap::<VariantId, usize>::new();
    for (link, &index) in open.iter().enumerate() {
        let edge = &measured.edges[index];
        edge.site.steps().iter().for_each(|step| passing.entry(key(measured, step)).or_default().push(link));
        *fan_out.entry(edge.from).or_default() += 1;
    }
    let mut gone = Vec::new();
    break_bad_loops(&links(measured, open, marked), &mut |bad| {
        let broken = Loop { links: bad.links.iter().map(|&link| open[link]).collect(), ..bad };
        let allowed = broken.links.iter().copied().filter(|&index| {
            let edge = &measured.edges[index];
            !always_unfolded(edge.to) && !edge.site.last_step().falls_back
        });
        let Some(edge) =
            allowed.min_by_key(|&index| (drawbacks(measured, index), fan_out[&measured.edges[index].from]))
        else {
            return vec![bad.links[0]];
        };
        let call = key(measured, measured.edges[edge].site.last_step());
        gone.push(call);
        cuts.push(Cut { edge, broken });
        passing[&call].clone()
    });
    gone
}

/// Reasons not to memoize a call, the weightiest first. The best call is the one that jumps: it starts afresh from the
/// whole program, as a `goto` or a function call does, and so lies on every bad loop and on few good ones.
fn drawbacks(measured: &Measured, index: usize) -> [bool; 4] {
    let edge = &measured.edges[index];
    let scope = &measured.network.sizes.scope;
    let moves = |id: VariantId, position: usize| {
        let measure = &measured.measures[&id][position];
        let is_moving = |(place, norm): &(Place, Norm)| {
            measured.changes(id, place) && measured.is_numeric(id, place) == (*norm == Norm::Integer)
        };
        measure.variables().any(is_moving)
    };
    let descends = |(from, to, strict): (usize, usize, bool)| strict && moves(edge.from, from) && moves(edge.to, to);
    [
        // A library function is shared by callers that have nothing to do with this loop.
        scope.function(edge.site.last_step().caller).origin == Origin::Prelude,
        measured.graphs[index].arcs().any(descends),
        !matches!(edge.site.transfer, Transfer::Apply { .. }),
        !edge.site.under_dynamic_test,
    ]
}

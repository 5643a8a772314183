//! Finds the loop with the most extreme ratio of steps, without listing the loops, which may be exponentially many.
//!
//! Given the best ratio so far, steps are weighed so that just the better loops weigh more than nothing (Dinkelbach).
//! The heaviest way to finish a call of each function is then improved in rounds, as in Bellman and Ford's algorithm.
//! A way that comes to contain an earlier one for the same function has gone round such a loop.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::work::Work;
use super::{Loop, Measurement};
use crate::graph::{components, reachable};
use crate::source::Span;
use crate::two_level::VariantId;

/// Keeps weights within 128 bits.
const MOST_STEPS: u64 = 1 << 62;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    Lowest,
    Highest,
}

/// Nodes are indices into `work`. An error is a node whose steps are too many to count.
pub struct Search {
    work: Vec<Work>,
    edges: Vec<(usize, usize)>,
    /// Callees have the lower numbers.
    component: Vec<usize>,
}

/// One way to finish a call.
#[derive(Default)]
struct Way {
    node: usize,
    steps: Measurement,
    calls: Vec<(Span, Rc<Way>)>,
}

#[derive(Clone, Copy)]
struct Scale {
    bound: Bound,
    /// The ratio to beat.
    record: Option<Measurement>,
}

type Ways = HashMap<usize, Rc<Way>>;

impl Search {
    pub fn new(work: Vec<Work>) -> Self {
        let mut edges = Vec::new();
        for (node, work) in work.iter().enumerate() {
            let mut callees = Vec::new();
            work.callees(&mut callees);
            edges.extend(callees.into_iter().map(|callee| (node, callee)));
        }
        Self { component: components(work.len(), edges.iter().copied()), work, edges }
    }

    /// The groups of nodes that call each other.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = self.groups_under(self.work.len() - 1);
        let recursive: HashSet<_> = self.edges.iter().filter(|(from, to)| from == to).map(|&(node, _)| node).collect();
        groups.retain(|group| group.len() > 1 || recursive.contains(&group[0]));
        groups
    }

    /// The components that a node leads to, callees first.
    fn groups_under(&self, root: usize) -> Vec<Vec<usize>> {
        let mut nodes: Vec<_> = reachable(vec![root], self.edges.iter().copied()).into_iter().collect();
        nodes.sort_by_key(|&node| (self.component[node], node));
        nodes.chunk_by(|&a, &b| self.component[a] == self.component[b]).map(<[_]>::to_vec).collect()
    }

    /// The extreme among the loops in the group of `member`, or among all loops.
    pub fn limiting_loop(&self, bound: Bound, member: Option<usize>) -> Result<Option<Loop>, usize> {
        let groups = self.groups_under(member.unwrap_or(self.work.len() - 1));
        let is_searched = |node: usize| member.is_none_or(|member| self.component[member] == self.component[node]);
        improve(bound, |scale| self.settle(&groups, scale, &is_searched, &mut Ways::new()))
    }

    /// The extreme among the runs of a program without loops. Entering the program is a step of both.
    pub fn limiting_run(&self, bound: Bound) -> Result<Option<Loop>, usize> {
        let root = self.work.len() - 1;
        let groups = self.groups_under(root);
        improve(bound, |scale| {
            let mut ways = Ways::new();
            self.settle(&groups, scale, &|_| false, &mut ways)?;
            let steps = ways.get(&root).map(|way| way.steps.plus(Measurement { original: 1, residual: 1 }));
            Ok(steps.filter(|&steps| scale.weigh(steps) > 0).map(|steps| Loop { calls: Vec::new(), steps }))
        })
    }

    /// Fills `ways` with the heaviest ones that go round no loop, and stops at a searched loop that weighs something.
    fn settle(
        &self,
        groups: &[Vec<usize>],
        scale: Scale,
        is_searched: &dyn Fn(usize) -> bool,
        ways: &mut Ways,
    ) -> Result<Option<Loop>, usize> {
        for group in groups {
            for _ in 0..=group.len() {
                let mut changed = false;
                for &node in group.iter().rev() {
                    let Some(way) = scale.heaviest(&self.work[node], ways) else { continue };
                    if way.steps.original.max(way.steps.residual) >= MOST_STEPS {
                        return Err(node);
                    }
                    if ways.get(&node).is_some_and(|old| scale.weigh(old.steps) >= scale.weigh(way.steps)) {
                        continue;
                    }
                    match self.path_to(node, &way, &mut HashSet::new()) {
                        Some((mut calls, inner)) if is_searched(node) => {
                            calls.reverse();
                            return Ok(Some(Loop { calls, steps: way.steps.minus(inner) }));
                        }
                        Some(_) => {}
                        None => {
                            ways.insert(node, Rc::new(Way { node, ..way }));
                            changed = true;
                        }
                    }
                }
                if !changed {
                    break;
                }
            }
        }
        Ok(None)
    }

    /// The calls, last first, that lead within `way` to a call of `node`, and the steps of that call.
    fn path_to(
        &self,
        node: usize,
        way: &Way,
        seen: &mut HashSet<*const Way>,
    ) -> Option<(Vec<(VariantId, Span)>, Measurement)> {
        way.calls.iter().find_map(|(span, inner)| {
            if self.component[inner.node] != self.component[node] || !seen.insert(Rc::as_ptr(inner)) {
                return None;
            }
            let (mut calls, steps) =
                if inner.node == node { (Vec::new(), inner.steps) } else { self.path_to(node, inner, seen)? };
            calls.push((VariantId(inner.node), *span));
            Some((calls, steps))
        })
    }
}

/// Asks for a better loop until there is none.
fn improve(bound: Bound, better: impl Fn(Scale) -> Result<Option<Loop>, usize>) -> Result<Option<Loop>, usize> {
    let mut best: Option<Loop> = None;
    while let Some(found) = better(Scale { bound, record: best.as_ref().map(|best| best.steps) })? {
        best = Some(found);
    }
    Ok(best)
}

impl Scale {
    fn weigh(self, steps: Measurement) -> i128 {
        let Some(record) = self.record else { return i128::from(steps.original) };
        let product = |a: u64, b: u64| i128::from(a) * i128::from(b);
        let excess = product(steps.original, record.residual) - product(steps.residual, record.original);
        if self.bound == Bound::Highest { excess } else { -excess }
    }

    fn heaviest(self, work: &Work, ways: &Ways) -> Option<Way> {
        match work {
            &Work::Steps { original, least, most } => {
                let residual = if self.bound == Bound::Highest { least } else { most };
                Some(Way { steps: Measurement { original, residual }, ..Way::default() })
            }
            Work::Call(node, span) => {
                ways.get(node).map(|way| Way { steps: way.steps, calls: vec![(*span, way.clone())], ..Way::default() })
            }
            Work::Sequence(parts) => parts.iter().try_fold(Way::default(), |mut whole, part| {
                let part = self.heaviest(part, ways)?;
                whole.steps = whole.steps.plus(part.steps);
                whole.calls.extend(part.calls);
                Some(whole)
            }),
            Work::Choice(parts) => {
                parts.iter().filter_map(|part| self.heaviest(part, ways)).min_by_key(|way| -self.weigh(way.steps))
            }
        }
    }
}

impl Measurement {
    fn plus(self, other: Self) -> Self {
        let sum = |a: u64, b: u64| (a + b).min(MOST_STEPS);
        Self { original: sum(self.original, other.original), residual: sum(self.residual, other.residual) }
    }

    /// Without the steps of a part.
    fn minus(self, part: Self) -> Self {
        Self { original: self.original - part.original, residual: self.residual - part.residual }
    }
}

//! Size-change graphs, and the search for a loop along which nothing decreases.
//!
//! An endless path visits some node again and again, so it is enough to compose the paths that leave one *pivot* and
//! come back to it, then delete the pivot and go on in what is left. A composed graph that says at least as much as
//! another one at the same node is dropped. A loop is harmless if its graph has a cycle with a strict arc, which is
//! the case exactly if its idempotent power decreases something in place.

use std::collections::{BTreeMap, BTreeSet};

use crate::graph::components;

/// A graph relates at most so many measures at either end.
pub const MEASURES: usize = 64;

/// The graph operations that the search at one pivot may take, and how many more for each link.
const WORK: usize = 200_000;
const WORK_PER_LINK: usize = 500;

/// A set of measures.
pub type Mask = u64;

/// For each measure of the caller, the measures of the callee that are no greater, and those that are smaller.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Row {
    /// Includes `strict`.
    weak: Mask,
    strict: Mask,
}

fn bits(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(bit)
    })
}

impl Graph {
    pub fn new(sources: usize) -> Self {
        Self { rows: vec![Row::default(); sources] }
    }

    pub fn add(&mut self, from: usize, to: usize, strict: bool) {
        self.rows[from].weak |= 1 << to;
        self.rows[from].strict |= Mask::from(strict) << to;
    }

    /// Each arc, and whether it is strict.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize, bool)> {
        self.rows
            .iter()
            .enumerate()
            .flat_map(|(from, row)| bits(row.weak).map(move |to| (from, to, row.strict >> to & 1 == 1)))
    }

    /// The callee's measures that one of `sources` bounds.
    pub fn image(&self, sources: Mask) -> Mask {
        self.rows
            .iter()
            .enumerate()
            .filter(|(from, _)| sources >> from & 1 == 1)
            .fold(0, |image, (_, row)| image | row.weak)
    }

    pub fn restricted(&self, sources: Mask, targets: Mask) -> Self {
        let restrict = |(from, row): (usize, &Row)| {
            let kept = if sources >> from & 1 == 1 { targets } else { 0 };
            Row { weak: row.weak & kept, strict: row.strict & kept }
        };
        Self { rows: self.rows.iter().enumerate().map(restrict).collect() }
    }

    fn then(&self, next: &Self) -> Self {
        let compose = |row: &Row| {
            bits(row.weak).fold(Row::default(), |sum, middle| {
                let onward = next.rows[middle];
                let strict = if row.strict >> middle & 1 == 1 { onward.weak } else { onward.strict };
                Row { weak: sum.weak | onward.weak, strict: sum.strict | strict }
            })
        };
        Self { rows: self.rows.iter().map(compose).collect() }
    }

    fn says_no_more_than(&self, other: &Self) -> bool {
        self.rows
            .iter()
            .zip(&other.rows)
            .all(|(own, other)| own.weak & !other.weak == 0 && own.strict & !other.strict == 0)
    }

    /// Whether repeating this loop for ever would decrease something for ever.
    fn descends(&self) -> bool {
        let mut reach: Vec<Mask> = self.rows.iter().enumerate().map(|(from, row)| row.weak | 1 << from).collect();
        for middle in 0..reach.len() {
            let onward = reach[middle];
            reach.iter_mut().filter(|row| **row >> middle & 1 == 1).for_each(|row| *row |= onward);
        }
        self.rows.iter().enumerate().any(|(from, row)| bits(row.strict).any(|to| reach[to] >> from & 1 == 1))
    }
}

pub struct Link {
    pub from: usize,
    pub to: usize,
    pub graph: Graph,
    /// Only loops with a marked link need to descend.
    pub marked: bool,
}

/// A loop that was not shown to descend.
#[derive(Clone, Debug)]
pub struct Loop {
    pub links: Vec<usize>,
    /// Whether there were too many graphs, so that only the first measure of each node was followed.
    pub coarse: bool,
}

pub fn first_bad_loop(links: &[Link]) -> Option<Loop> {
    let mut found = None;
    break_bad_loops(links, &mut |bad| {
        found = Some(bad);
        Vec::new()
    });
    found
}

/// Shows bad loops to `break_loop`, short ones first, until none is left. It answers with the links to delete, one of
/// the loop's among them, or with none to stop the search.
pub fn break_bad_loops(links: &[Link], break_loop: &mut dyn FnMut(Loop) -> Vec<usize>) {
    let mut search = Search { links, deleted: vec![false; links.len()], break_loop };
    let mut pending = cyclic_parts(links, (0..links.len()).collect());
    while let Some(mut part) = pending.pop() {
        if first_measure_descends(links, &part) {
            continue;
        }
        let pivot = pivot(links, &part);
        let mut coarse = false;
        loop {
            match search.at_pivot(&part, pivot, coarse) {
                Outcome::Clear => break,
                Outcome::Stopped => return,
                Outcome::Deleted => {}
                Outcome::TooMany => coarse = true,
            }
        }
        part.retain(|&link| !search.deleted[link] && links[link].from != pivot && links[link].to != pivot);
        pending.extend(cyclic_parts(links, part));
    }
}

/// The links within each strongly connected component of `part`.
fn cyclic_parts(links: &[Link], part: Vec<usize>) -> Vec<Vec<usize>> {
    let nodes: BTreeSet<usize> = part.iter().flat_map(|&link| [links[link].from, links[link].to]).collect();
    let number: BTreeMap<usize, usize> = nodes.into_iter().zip(0..).collect();
    let ends = |link: usize| (number[&links[link].from], number[&links[link].to]);
    let component = components(number.len(), part.iter().map(|&link| ends(link)));
    let mut parts = BTreeMap::<usize, Vec<usize>>::new();
    for link in part.into_iter().filter(|&link| component[ends(link).0] == component[ends(link).1]) {
        parts.entry(component[ends(link).0]).or_default().push(link);
    }
    parts.into_values().collect()
}

/// The common case, which takes no search: the first measure never grows, and every loop decreases it somewhere.
fn first_measure_descends(links: &[Link], part: &[usize]) -> bool {
    let first = |link: usize| links[link].graph.rows.first().copied().unwrap_or_default();
    part.iter().all(|&link| first(link).weak & 1 == 1)
        && cyclic_parts(links, part.iter().copied().filter(|&link| first(link).strict & 1 == 0).collect()).is_empty()
}

/// The busiest node. Of several it is the middle one, so that a long chain is halved.
fn pivot(links: &[Link], part: &[usize]) -> usize {
    let mut degrees = BTreeMap::<usize, (usize, usize)>::new();
    for &link in part {
        degrees.entry(links[link].from).or_default().0 += 1;
        degrees.entry(links[link].to).or_default().1 += 1;
    }
    let most = degrees.values().map(|(out, into)| out * into).max();
    let busiest: Vec<usize> =
        degrees.iter().filter(|(_, (out, into))| Some(out * into) == most).map(|(node, _)| *node).collect();
    busiest[(busiest.len() - 1) / 2]
}

struct Search<'a> {
    links: &'a [Link],
    deleted: Vec<bool>,
    break_loop: &'a mut dyn FnMut(Loop) -> Vec<usize>,
}

enum Outcome {
    Clear,
    Stopped,
    /// Paths through the deleted links may have hidden others, so the search must be repeated.
    Deleted,
    TooMany,
}

/// A path from the pivot.
struct Walk {
    graph: Graph,
    marked: bool,
    link: usize,
    before: Option<usize>,
    superseded: bool,
}

impl Walk {
    fn is_as_bad_as(&self, other: &Self) -> bool {
        self.marked >= other.marked && self.graph.says_no_more_than(&other.graph)
    }
}

impl Search<'_> {
    fn at_pivot(&mut self, part: &[usize], pivot: usize, coarse: bool) -> Outcome {
        let mut leaving = BTreeMap::<usize, Vec<(usize, Graph)>>::new();
        for &link in part {
            let kept = if coarse { 1 } else { Mask::MAX };
            leaving
                .entry(self.links[link].from)
                .or_default()
                .push((link, self.links[link].graph.restricted(kept, kept)));
        }
        let mut walks: Vec<Walk> = Vec::new();
        let mut worst = BTreeMap::<usize, Vec<usize>>::new();
        let (mut work, mut outcome) = (0, Outcome::Clear);
        for before in std::iter::once(None).chain((0..).map(Some)) {
            let node = match before.map(|index: usize| walks.get(index)) {
                None => pivot,
                Some(None) => break,
                Some(Some(walk)) if walk.superseded => continue,
                Some(Some(walk)) => self.links[walk.link].to,
            };
            for (link, graph) in leaving.get(&node).into_iter().flatten() {
                if self.deleted[*link] {
                    continue;
                }
                let start = before.map(|index| &walks[index]);
                let graph = start.map_or_else(|| graph.clone(), |start| start.graph.then(graph));
                let marked = self.links[*link].marked || start.is_some_and(|start| start.marked);
                let walk = Walk { graph, marked, link: *link, before, superseded: false };
                let rivals = worst.entry(self.links[*link].to).or_default();
                work += 1 + rivals.len();
                if rivals.iter().any(|&rival| walks[rival].is_as_bad_as(&walk)) {
                    continue;
                }
                if self.links[*link].to == pivot && marked && !walk.graph.descends() {
                    if !self.report(&walks, &walk, coarse) {
                        return Outcome::Stopped;
                    }
                    outcome = Outcome::Deleted;
                    continue;
                }
                rivals.retain(|&rival| {
                    walks[rival].superseded = walk.is_as_bad_as(&walks[rival]);
                    !walks[rival].superseded
                });
                rivals.push(walks.len());
                walks.push(walk);
            }
            if !coarse && work > WORK + WORK_PER_LINK * part.len() {
                return if let Outcome::Deleted = outcome { outcome } else { Outcome::TooMany };
            }
        }
        outcome
    }

    /// The shortest stretch of a loop that is a bad loop itself. Breaking the longer one elsewhere would be in vain.
    fn bad_detour<'l>(&self, path: &'l [usize]) -> Option<&'l [usize]> {
        const LONGEST: usize = 8;
        let is_bad = |detour: &&[usize]| {
            let (first, last) = (&self.links[detour[0]], &self.links[detour[detour.len() - 1]]);
            let composed =
                || detour[1..].iter().fold(first.graph.clone(), |graph, &link| graph.then(&self.links[link].graph));
            first.from == last.to && detour.iter().any(|&link| self.links[link].marked) && !composed().descends()
        };
        (1..path.len().min(LONGEST)).find_map(|length| path.windows(length).find(is_bad))
    }

    /// Tells whether the search goes on.
    fn report(&mut self, walks: &[Walk], last: &Walk, coarse: bool) -> bool {
        let backwards = std::iter::successors(Some(last), |walk| walk.before.map(|index| &walks[index]));
        let mut links: Vec<usize> = backwards.map(|walk| walk.link).collect();
        if links.iter().any(|&link| self.deleted[link]) {
            return true;
        }
        links.reverse();
        let links = self.bad_detour(&links).map_or(links.clone(), <[usize]>::to_vec);
        let doomed = (self.break_loop)(Loop { links, coarse });
        doomed.iter().for_each(|&link| self.deleted[link] = true);
        !doomed.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(from: usize, to: usize, measures: usize, arcs: &[(usize, usize, bool)]) -> Link {
        let mut graph = Graph::new(measures);
        arcs.iter().for_each(|&(from, to, strict)| graph.add(from, to, strict));
        Link { from, to, graph, marked: true }
    }

    #[test]
    fn a_lexicographic_descent_is_accepted() {
        let links = [link(0, 0, 2, &[(0, 0, true)]), link(0, 0, 2, &[(0, 0, false), (1, 1, true)])];
        assert!(first_bad_loop(&links).is_none());
    }

    #[test]
    fn a_descent_may_pass_from_one_measure_to_another() {
        assert!(first_bad_loop(&[link(0, 0, 2, &[(0, 1, true), (1, 0, false)])]).is_none());
    }

    #[test]
    fn two_loops_that_each_descend_may_fail_together() {
        let links = [link(0, 0, 2, &[(0, 0, true)]), link(0, 0, 2, &[(1, 1, true)])];
        assert_eq!(first_bad_loop(&links).map(|bad| bad.links), Some(vec![0, 1]));
    }

    #[test]
    fn a_loop_that_avoids_the_pivot_is_found() {
        let down = [(0, 0, true)];
        let links = [
            link(0, 0, 1, &down),
            link(0, 0, 1, &down),
            link(0, 1, 1, &down),
            link(1, 0, 1, &down),
            link(1, 1, 1, &[]),
        ];
        assert_eq!(first_bad_loop(&links).map(|bad| bad.links), Some(vec![4]));
    }

    #[test]
    fn an_unmarked_loop_need_not_descend() {
        assert!(first_bad_loop(&[Link { marked: false, ..link(0, 0, 1, &[]) }]).is_none());
    }

    #[test]
    fn too_many_permutations_get_the_coarse_answer() {
        let permutation =
            |image: fn(usize) -> usize| (1..=12).map(|from| (from, image(from), true)).collect::<Vec<_>>();
        let swap = permutation(|from| if from <= 2 { 3 - from } else { from });
        let rotate = permutation(|from| from % 12 + 1);
        assert!(first_bad_loop(&[link(0, 0, 13, &swap), link(0, 0, 13, &rotate)]).is_some_and(|bad| bad.coarse));
    }
}

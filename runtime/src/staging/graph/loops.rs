//! The dominators and natural loops of a graph.
//!
//! Nodes are named by their place in reverse postorder, so an edge goes backwards exactly if it closes a cycle.

use super::{Partition, Rooted};
use std::ops::Range;

pub struct Loops {
    /// The original number of the node at each place.
    pub nodes: Vec<usize>,
    pub successors: Vec<Vec<usize>>,
    pub predecessors: Vec<Vec<usize>>,
    pub dominator: Vec<usize>,
    /// The header of the innermost loop around each node. A header is in its own loop.
    pub loop_of: Vec<Option<usize>>,
    /// For a header, that of the next loop outwards.
    pub outer_loop: Vec<Option<usize>>,
    /// The places that each node and those it dominates take in a preorder of the dominator tree.
    spans: Vec<Range<usize>>,
}

impl Loops {
    /// Of the part of the graph that node 0 reaches.
    pub fn new(graph: &[Vec<usize>]) -> Loops {
        let Rooted { nodes, successors, predecessors, dominator } = Rooted::new(graph);
        let mut loops = Loops {
            loop_of: vec![None; nodes.len()],
            outer_loop: vec![None; nodes.len()],
            spans: spans(&dominator),
            nodes,
            successors,
            predecessors,
            dominator,
        };
        loops.find_loops();
        loops
    }

    pub fn places(&self) -> Range<usize> {
        0..self.nodes.len()
    }

    pub fn dominates(&self, above: usize, below: usize) -> bool {
        self.spans[above].contains(&self.spans[below].start)
    }

    pub fn is_header(&self, place: usize) -> bool {
        self.loop_of[place] == Some(place)
    }

    /// The headers of `innermost` and of the loops around it.
    pub fn loops_from(&self, innermost: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(innermost, |&header| self.outer_loop[header])
    }

    /// The header of the innermost loop that holds both places.
    pub fn common_loop(&self, a: usize, b: usize) -> Option<usize> {
        let (mut a, mut b) = (self.loop_of[a]?, self.loop_of[b]?);
        while a != b {
            (a, b) = (a.min(b), self.outer_loop[a.max(b)]?);
        }
        Some(a)
    }

    /// Finds inner loops first, and steps over each as one node afterwards.
    fn find_loops(&mut self) {
        let mut collapsed = Partition::new(self.nodes.len());
        for header in self.places().rev() {
            let mut waiting = self.predecessors[header].clone();
            waiting.retain(|&latch| self.dominates(header, latch));
            while let Some(member) = waiting.pop() {
                self.loop_of[header] = Some(header);
                let member = collapsed.find(member);
                if member != header {
                    let nesting = if self.is_header(member) { &mut self.outer_loop } else { &mut self.loop_of };
                    nesting[member] = Some(header);
                    collapsed.merge(member, header);
                    waiting.extend(&self.predecessors[member]);
                }
            }
        }
    }
}

fn spans(dominator: &[usize]) -> Vec<Range<usize>> {
    let mut sizes = vec![1; dominator.len()];
    (1..dominator.len()).rev().for_each(|place| sizes[dominator[place]] += sizes[place]);
    let mut spans = vec![Range { start: 0, end: 1 }; dominator.len()];
    for place in 1..dominator.len() {
        let start = spans[dominator[place]].end;
        spans[dominator[place]].end += sizes[place];
        spans[place] = start..start + 1;
    }
    spans
}

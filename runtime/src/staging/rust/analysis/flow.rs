//! The shape of one procedure: order, dominators, loops and live variables.
//!
//! Blocks are named by their place in reverse postorder, so an edge goes backwards exactly if it closes a cycle.

use super::super::cfg::{BlockId, ProcedureId, Program};
use super::graph::{Partition, Rooted};
use crate::staging::residual::Var;
use std::collections::HashMap;
use std::ops::Range;

pub struct Flow {
    pub blocks: Vec<BlockId>,
    pub successors: Vec<Vec<usize>>,
    pub predecessors: Vec<Vec<usize>>,
    pub dominator: Vec<usize>,
    /// The header of the innermost loop around each block. A header is in its own loop.
    pub loop_of: Vec<Option<usize>>,
    /// For a header, that of the next loop outwards.
    pub outer_loop: Vec<Option<usize>>,
    /// The places that each block and those it dominates take in a preorder of the dominator tree.
    spans: Vec<Range<usize>>,
}

impl Flow {
    pub fn new(program: &Program, procedure: ProcedureId) -> Flow {
        let found = program.blocks_of(procedure);
        let number: HashMap<BlockId, usize> = found.iter().copied().zip(0..).collect();
        let edges = |&block: &BlockId| program[block].exit.successors().iter().map(|next| number[next]).collect();
        let Rooted { nodes, successors, predecessors, dominator } =
            Rooted::new(&found.iter().map(edges).collect::<Vec<_>>());
        let mut flow = Flow {
            blocks: nodes.iter().map(|&node| found[node]).collect(),
            loop_of: vec![None; nodes.len()],
            outer_loop: vec![None; nodes.len()],
            spans: spans(&dominator),
            successors,
            predecessors,
            dominator,
        };
        flow.find_loops();
        flow
    }

    pub fn places(&self) -> Range<usize> {
        0..self.blocks.len()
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

    /// Finds inner loops first, and steps over each as one node afterwards.
    fn find_loops(&mut self) {
        let mut collapsed = Partition::new(self.blocks.len());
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

    /// The place that defines each variable.
    pub fn definitions(&self, program: &Program) -> HashMap<Var, usize> {
        let defined = |place: usize| program[self.blocks[place]].definitions().map(move |var| (var, place));
        self.places().flat_map(defined).collect()
    }

    /// The variables that are live on entry to each block, sorted, its parameters apart. A use of a variable also
    /// counts as one of its `lender`.
    pub fn live_in(&self, program: &Program, lender: impl Fn(Var) -> Option<Var>) -> Vec<Vec<Var>> {
        let defined = self.definitions(program);
        let mut uses = Vec::new();
        for place in self.places() {
            let used = program[self.blocks[place]].uses().flat_map(|var| [Some(var), lender(var)]).flatten();
            uses.extend(used.map(|var| (var, place)));
        }
        uses.sort_unstable();
        let mut live = vec![Vec::new(); self.blocks.len()];
        let mut waiting = Vec::new();
        for (var, place) in uses {
            let home = defined[&var];
            waiting.push(place);
            while let Some(place) = waiting.pop() {
                if place != home && live[place].last() != Some(&var) {
                    live[place].push(var);
                    waiting.extend(&self.predecessors[place]);
                }
            }
        }
        live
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

//! The shape of one procedure: order, dominators, loops and live variables.

use super::super::cfg::{BlockId, ProcedureId, Program};
use crate::staging::graph::Loops;
use crate::staging::hash::FastMap;
use crate::staging::residual::Var;
use std::ops::Deref;

pub struct Flow {
    /// The block at each place.
    pub blocks: Vec<BlockId>,
    loops: Loops,
}

impl Flow {
    pub fn new(program: &Program, procedure: ProcedureId) -> Flow {
        let found = program.blocks_of(procedure);
        let number: FastMap<BlockId, usize> = found.iter().copied().zip(0..).collect();
        let edges = |&block: &BlockId| program[block].exit.successors().iter().map(|next| number[next]).collect();
        let loops = Loops::new(&found.iter().map(edges).collect::<Vec<_>>());
        Flow { blocks: loops.nodes.iter().map(|&node| found[node]).collect(), loops }
    }

    /// The place that defines each variable.
    pub fn definitions(&self, program: &Program) -> FastMap<Var, usize> {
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

impl Deref for Flow {
    type Target = Loops;

    fn deref(&self) -> &Loops {
        &self.loops
    }
}

//! The call graph: which procedures recurse, and which tail-call each other in a cycle.
//!
//! Rust does not promise to reuse a frame, so each such cycle needs a trampoline. Other tail calls can be plain calls:
//! a chain of them is no longer than the program.

use super::super::cfg::{BlockId, Exit, ProcedureId, Program};
use crate::staging::graph;

pub struct Calls {
    /// The reachable procedures with their blocks.
    pub procedures: Vec<(ProcedureId, Vec<BlockId>)>,
    /// The members of each cycle of tail calls between different procedures.
    pub cycles: Vec<Vec<ProcedureId>>,
    /// For each procedure, its place in `cycles`.
    pub cycle_of: Vec<Option<usize>>,
    callees: Vec<Vec<usize>>,
    component: Vec<usize>,
}

impl Calls {
    pub fn new(program: &Program) -> Calls {
        let procedures = program.reachable();
        let count = program.procedures.len();
        let graph_of = |callee: fn(&Exit) -> Option<ProcedureId>| {
            let mut graph = vec![Vec::new(); count];
            for (procedure, blocks) in &procedures {
                graph[procedure.0].extend(blocks.iter().filter_map(|&block| Some(callee(&program[block].exit)?.0)));
            }
            graph
        };
        let callees = graph_of(Exit::callee);
        let mut component = vec![0; count];
        for (index, members) in graph::components(&callees).into_iter().enumerate() {
            members.into_iter().for_each(|member| component[member] = index);
        }
        let (mut cycles, mut cycle_of) = (Vec::new(), vec![None; count]);
        for members in graph::components(&graph_of(Exit::tail_callee)).into_iter().filter(|members| members.len() > 1) {
            members.iter().for_each(|&member| cycle_of[member] = Some(cycles.len()));
            cycles.push(members.into_iter().map(ProcedureId).collect());
        }
        Calls { procedures, cycles, cycle_of, callees, component }
    }

    pub fn is_recursive(&self, caller: ProcedureId, callee: ProcedureId) -> bool {
        self.component[caller.0] == self.component[callee.0]
    }

    /// Whether this exit of `caller` is a call that goes through a trampoline.
    pub fn bounces(&self, caller: ProcedureId, exit: &Exit) -> bool {
        let cycle = self.cycle_of[caller.0];
        cycle.is_some() && exit.tail_callee().is_some_and(|callee| self.cycle_of[callee.0] == cycle)
    }

    /// For each procedure, whether it or one that it reaches has a block with the property.
    pub fn reaching(&self, property: impl Fn(BlockId) -> bool) -> Vec<bool> {
        let having = self.procedures.iter().filter(|(_, blocks)| blocks.iter().any(|&block| property(block)));
        let mut reaches = vec![false; self.callees.len()];
        for procedure in graph::postorder(&graph::reversed(&self.callees), having.map(|(procedure, _)| procedure.0)) {
            reaches[procedure] = true;
        }
        reaches
    }
}

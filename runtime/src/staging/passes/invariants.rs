//! The loops of the call graph, and the parameters that keep one value all round them.
//!
//! A loop is named by the place of its header. Recursion of any kind counts, unless it can be entered in two functions.

use super::calls::{self, CallGraph};
use super::flow::{Node, Nodes};
use super::walk;
use crate::staging::graph::{Loops, Partition};
use crate::staging::hash::FastMap;
use crate::staging::residual::{Action, Atom, FunctionId, Residual, Var};

/// Each sweep sees through one more level of nested loops.
const MAX_SWEEPS: usize = 12;

pub struct Invariants {
    /// Node 0 stands for the callers that the program does not show, and node `n + 1` for function `n`.
    pub loops: Loops,
    places: Vec<usize>,
    nodes: Nodes,
    /// For each variable, the earliest one that it always equals.
    origins: Vec<Node>,
    /// From a loop and an origin, to the position of a parameter of the header that has it and never changes.
    fixed: FastMap<(usize, Node), usize>,
}

/// The place and the function that make a call, and its arguments.
type Call<'a> = (usize, FunctionId, &'a [Atom]);

impl Invariants {
    /// `None` if there is no loop.
    pub fn new(program: &Residual, calls: &CallGraph) -> Option<Invariants> {
        let mut graph = vec![Vec::new(); 1 + program.functions.len()];
        let closed = calls.bottom_up.iter().copied().filter(|id| calls.closed[id.0]);
        graph[0].extend(calls::roots(program).chain(closed).map(|id| 1 + id.0));
        let mut sites = Vec::new();
        for &id in &calls.bottom_up {
            walk::statements(&program.functions[id.0].body, &mut |statement| {
                if let Action::Call(callee, arguments) = &statement.action {
                    graph[1 + id.0].push(1 + callee.0);
                    sites.push((id, *callee, arguments.as_slice()));
                }
            });
        }
        let loops = Loops::new(&graph);
        loops.loop_of.iter().flatten().next()?;
        let mut places = vec![0; program.functions.len()];
        loops.places().skip(1).for_each(|place| places[loops.nodes[place] - 1] = place);
        // Nothing is known of the arguments of a function that has unseen callers, so its calls are left out.
        let mut incoming: Vec<Vec<Call>> = vec![Vec::new(); loops.nodes.len()];
        for (caller, callee, arguments) in sites {
            if loops.predecessors[places[callee.0]][0] != 0 {
                incoming[places[callee.0]].push((places[caller.0], caller, arguments));
            }
        }
        let nodes = Nodes::new(program);
        let mut invariants = Invariants { loops, places, nodes, origins: Vec::new(), fixed: FastMap::default() };
        let mut equal = Partition::new(invariants.nodes.count());
        for _ in 0..MAX_SWEEPS {
            if !invariants.sweep(program, &incoming, &mut equal) {
                break;
            }
        }
        invariants.origins = (0..invariants.nodes.count()).map(|node| equal.find(node)).collect();
        invariants.find_fixed(program, &incoming);
        Some(invariants)
    }

    pub fn place(&self, function: FunctionId) -> usize {
        self.places[function.0]
    }

    pub fn function(&self, place: usize) -> FunctionId {
        FunctionId(self.loops.nodes[place] - 1)
    }

    /// The position of the header's parameter that a variable within the loop equals in every round.
    pub fn fixed_param(&self, header: usize, function: FunctionId, var: Var) -> Option<usize> {
        self.fixed.get(&(header, self.origins[self.nodes.var(function, var)])).copied()
    }

    fn origin(&self, function: FunctionId, atom: &Atom) -> Option<Node> {
        walk::variable(atom).map(|var| self.origins[self.nodes.var(function, var)])
    }

    /// Joins each parameter that is given only itself and one other variable to that one. Tells whether there was any.
    fn sweep(&self, program: &Residual, incoming: &[Vec<Call>], equal: &mut Partition) -> bool {
        let mut changed = false;
        for (place, calls) in incoming.iter().enumerate().filter(|(_, calls)| !calls.is_empty()) {
            let id = self.function(place);
            for (position, &param) in program.functions[id.0].params.iter().enumerate() {
                let own = self.nodes.var(id, param);
                if equal.find(own) != own {
                    continue;
                }
                let given = calls.iter().map(|(_, caller, arguments)| {
                    walk::variable(&arguments[position]).map(|var| equal.find(self.nodes.var(*caller, var)))
                });
                let mut others = given.filter(|&origin| origin != Some(own));
                if let Some(origin) = others.next().flatten().filter(|&first| others.all(|it| it == Some(first))) {
                    equal.merge(own, origin);
                    changed = true;
                }
            }
        }
        changed
    }

    fn find_fixed(&mut self, program: &Residual, incoming: &[Vec<Call>]) {
        for header in self.loops.places().filter(|&place| self.loops.is_header(place) && !incoming[place].is_empty()) {
            let id = self.function(header);
            for (position, &param) in program.functions[id.0].params.iter().enumerate() {
                let origin = self.origins[self.nodes.var(id, param)];
                let mut inside = incoming[header].iter().filter(|(from, ..)| self.loops.dominates(header, *from));
                if inside.all(|(_, caller, arguments)| self.origin(*caller, &arguments[position]) == Some(origin)) {
                    self.fixed.entry((header, origin)).or_insert(position);
                }
            }
        }
    }
}

//! The graph along which values move unchanged: from arguments to parameters, from the ends of blocks to the variables
//! and function results that receive them, and through globals.
//!
//! Its nodes are every variable, every result of a function and every global.

use super::walk;
use crate::staging::residual::{Action, Atom, Block, FunctionId, GlobalId, Residual, Var};
use crate::values::Value;

pub type Node = usize;

#[derive(Clone, Copy)]
pub enum Source<'a> {
    Node(Node),
    Const(&'a Value),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Plain,
    /// Carries the result of a tail call out of its caller. Both ends must keep one layout, or the call needs a frame.
    Tail,
    /// Any other value on its way out of a function.
    Return,
}

pub struct Edge<'a> {
    pub from: Source<'a>,
    pub to: Node,
    pub link: Link,
}

/// The numbering of nodes: for each function its variables and then its results, and the globals last.
pub struct Nodes {
    starts: Vec<Node>,
    count: usize,
}

impl Nodes {
    pub fn new(program: &Residual) -> Self {
        let mut starts = vec![0];
        let mut next = 0;
        for function in &program.functions {
            next += function.names.len() + function.results;
            starts.push(next);
        }
        Nodes { starts, count: next + program.globals.len() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn var(&self, function: FunctionId, var: Var) -> Node {
        self.starts[function.0] + var.0
    }

    /// The nodes of the `count` results of a function.
    pub fn results(&self, function: FunctionId, count: usize) -> std::ops::Range<Node> {
        let end = self.starts[function.0 + 1];
        end - count..end
    }

    pub fn global(&self, global: GlobalId) -> Node {
        self.starts[self.starts.len() - 1] + global.0
    }
}

pub fn edges<'a>(program: &'a Residual, nodes: &Nodes) -> Vec<Edge<'a>> {
    let mut finder = Finder { program, nodes, function: FunctionId(0), edges: Vec::new() };
    for (index, function) in program.functions.iter().enumerate() {
        finder.function = FunctionId(index);
        let results: Vec<Node> = nodes.results(finder.function, function.results).collect();
        finder.block(&function.body, &results, true);
    }
    for (index, global) in program.globals.iter().enumerate() {
        let from = Source::Node(nodes.results(global.initializer, 1).start);
        finder.edges.push(Edge { from, to: nodes.global(GlobalId(index)), link: Link::Plain });
    }
    finder.edges
}

struct Finder<'a, 'n> {
    program: &'a Residual,
    nodes: &'n Nodes,
    function: FunctionId,
    edges: Vec<Edge<'a>>,
}

impl<'a> Finder<'a, '_> {
    fn block(&mut self, block: &'a Block, targets: &[Node], tail: bool) {
        let nodes = self.nodes;
        let mut exit_link = if tail { Link::Return } else { Link::Plain };
        for (index, statement) in block.statements.iter().enumerate() {
            let tail = tail
                && index + 1 == block.statements.len()
                && walk::passes_on(block)
                && matches!(statement.action, Action::Call(..) | Action::Apply { .. } | Action::If(..));
            let link = if tail { Link::Tail } else { Link::Plain };
            if tail {
                exit_link = Link::Tail;
            }
            let bound = statement.results.iter().map(|&var| nodes.var(self.function, var));
            let bound: Vec<Node> = bound.collect();
            match &statement.action {
                Action::Copy(atom) => self.add(atom, bound[0], Link::Plain),
                Action::Call(callee, operands) => {
                    self.arguments(*callee, operands);
                    let pairs = nodes.results(*callee, bound.len()).zip(bound);
                    self.edges.extend(pairs.map(|(from, to)| Edge { from: Source::Node(from), to, link }));
                }
                Action::Closure(code, operands) => self.arguments(*code, operands),
                Action::GetGlobal(global) => {
                    self.edges.push(Edge { from: Source::Node(nodes.global(*global)), to: bound[0], link });
                }
                Action::SetGlobal(global, atom) => self.add(atom, nodes.global(*global), Link::Plain),
                Action::If(_, arms) => arms.iter().for_each(|arm| self.block(arm, &bound, tail)),
                Action::Op(..) | Action::Apply { .. } => {}
            }
        }
        for (atom, &target) in block.exit.iter().flatten().zip(targets) {
            self.add(atom, target, exit_link);
        }
    }

    fn arguments(&mut self, callee: FunctionId, operands: &'a [Atom]) {
        for (atom, &param) in operands.iter().zip(&self.program.functions[callee.0].params) {
            self.add(atom, self.nodes.var(callee, param), Link::Plain);
        }
    }

    fn add(&mut self, atom: &'a Atom, to: Node, link: Link) {
        let from = match atom {
            Atom::Var(var) => Source::Node(self.nodes.var(self.function, *var)),
            Atom::Const(value) => Source::Const(value),
        };
        self.edges.push(Edge { from, to, link });
    }
}

/// A directed graph, as its edges sorted by their first node.
pub struct Graph(Vec<(Node, Node)>);

impl Graph {
    pub fn new(mut edges: Vec<(Node, Node)>) -> Self {
        edges.sort_unstable();
        Graph(edges)
    }

    pub fn successors(&self, node: Node) -> impl Iterator<Item = Node> {
        let start = self.0.partition_point(|edge| edge.0 < node);
        self.0[start..].iter().take_while(move |edge| edge.0 == node).map(|edge| edge.1)
    }

    /// For each of `count` nodes, the least one that it is connected to. Every edge must have its reverse.
    pub fn components(&self, count: usize) -> Vec<Node> {
        let mut least: Vec<Node> = (0..count).collect();
        let mut seen = vec![false; count];
        for &(start, _) in &self.0 {
            let mut pending = vec![start];
            while let Some(node) = pending.pop() {
                if !std::mem::replace(&mut seen[node], true) {
                    least[node] = start;
                    pending.extend(self.successors(node));
                }
            }
        }
        least
    }

    /// For each of `count` nodes, whether it can be reached from one of `roots`.
    pub fn reach(&self, count: usize, mut roots: Vec<Node>) -> Vec<bool> {
        let mut reached = vec![false; count];
        while let Some(node) = roots.pop() {
            if !std::mem::replace(&mut reached[node], true) {
                roots.extend(self.successors(node));
            }
        }
        reached
    }
}

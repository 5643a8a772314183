//! Removes dead statements, parameters, results and globals.
//!
//! A statement is *inert* if it surely ends and has no effect, failure included. Every other statement stays, and makes
//! its operands live. Liveness then runs backwards through inert statements and along the flow graph, so a value that
//! only travels round a loop is dead.

use super::calls::CallGraph;
use super::flow::{self, Graph, Link, Node, Nodes, Source};
use super::walk;
use crate::staging::residual::{Action, Block, FunctionId, GlobalId, Residual, Statement, Var};
use crate::values::Effect;

/// `harmless` tells, for each variable of each function, whether it is bound to an operation that cannot fail.
pub fn run(program: &mut Residual, harmless: &[Vec<bool>]) {
    let calls = CallGraph::new(program);
    let nodes = Nodes::new(program);
    let mut inert = vec![false; program.functions.len()];
    let mut needs = Needs { nodes: &nodes, roots: Vec::new(), edges: Vec::new(), stays: Vec::new() };
    let mut stays = vec![Vec::new(); program.functions.len()];
    for &id in &calls.bottom_up {
        // A callee that has not been seen yet is on a cycle, and so is taken not to end.
        let context = Context { id, harmless: &harmless[id.0], inert: &inert };
        inert[id.0] = !needs.block(&program.functions[id.0].body, &context, true);
        stays[id.0] = std::mem::take(&mut needs.stays);
    }
    needs.interfaces(program, &calls, &inert);
    let live = Graph::new(needs.edges).reach(nodes.count(), needs.roots);

    let signatures: Vec<Signature> = (program.functions.iter().enumerate())
        .map(|(index, function)| Signature {
            params: function.params.iter().map(|&param| live[nodes.var(FunctionId(index), param)]).collect(),
            results: live[nodes.results(FunctionId(index), function.results)].to_vec(),
        })
        .collect();
    let kept: Vec<bool> = (0..program.globals.len()).map(|index| live[nodes.global(GlobalId(index))]).collect();
    let globals: Vec<usize> =
        kept.iter().scan(0, |next, &keep| Some(std::mem::replace(next, *next + usize::from(keep)))).collect();
    retain(&mut program.globals, &kept);
    for &id in &calls.bottom_up {
        let (function, signature) = (&mut program.functions[id.0], &signatures[id.0]);
        let mut sweep = Sweep {
            live: &live[nodes.var(id, Var(0))..],
            stays: stays[id.0].iter(),
            signatures: &signatures,
            globals: &globals,
        };
        sweep.block(&mut function.body, &signature.results);
        let captured = if calls.closed[id.0] { function.captured } else { 0 };
        function.captured = signature.params[..captured].iter().filter(|&&live| live).count();
        function.rest &= calls.closed[id.0];
        function.results = signature.results.iter().filter(|&&live| live).count();
        retain(&mut function.params, &signature.params);
    }
}

struct Context<'a> {
    id: FunctionId,
    harmless: &'a [bool],
    inert: &'a [bool],
}

/// Gathers what is live outright, and what is live if something else is.
struct Needs<'a> {
    nodes: &'a Nodes,
    roots: Vec<Node>,
    edges: Vec<(Node, Node)>,
    /// For each statement of the current function, inner ones before their conditional, whether it is not inert.
    stays: Vec<bool>,
}

impl Needs<'_> {
    /// Returns whether the block holds a statement that must stay.
    fn block(&mut self, block: &Block, context: &Context, tail: bool) -> bool {
        let nodes = self.nodes;
        let node = |var: Var| nodes.var(context.id, var);
        let mut any = false;
        for (index, statement) in block.statements.iter().enumerate() {
            let last = index + 1 == block.statements.len();
            let stays = self.must_stay(statement, context, tail && last && walk::passes_on(block))
                || (last && block.exit.is_none());
            self.stays.push(stays);
            any |= stays;
            if matches!(statement.action, Action::Call(..) | Action::Closure(..)) {
                continue;
            }
            for operand in walk::operands(&statement.action).iter().filter_map(walk::variable) {
                if stays {
                    self.roots.push(node(operand));
                } else {
                    self.edges.extend(statement.results.iter().map(|&result| (node(result), node(operand))));
                }
            }
        }
        any
    }

    fn must_stay(&mut self, statement: &Statement, context: &Context, tail: bool) -> bool {
        match &statement.action {
            Action::Copy(_) | Action::Closure(..) | Action::GetGlobal(_) => false,
            Action::Op(op, _) => {
                !(context.harmless[statement.results[0].0]
                    && matches!(op.effect(), Effect::Pure | Effect::Allocates | Effect::Reads))
            }
            Action::Call(callee, _) => !context.inert[callee.0],
            Action::Apply { .. } => {
                if tail {
                    self.roots.push(self.nodes.var(context.id, statement.results[0]));
                }
                true
            }
            Action::SetGlobal(global, _) => {
                self.roots.push(self.nodes.global(*global));
                true
            }
            Action::If(_, arms) => self.block(&arms[0], context, tail) | self.block(&arms[1], context, tail),
        }
    }

    /// Adds the flow graph, and what callers that the program does not show rely on.
    fn interfaces(&mut self, program: &Residual, calls: &CallGraph, inert: &[bool]) {
        let nodes = self.nodes;
        for edge in flow::edges(program, nodes) {
            if let Source::Node(from) = edge.from {
                self.edges.push((edge.to, from));
                if edge.link == Link::Tail {
                    self.edges.push((from, edge.to));
                }
            }
        }
        for (index, function) in program.functions.iter().enumerate() {
            if let Some(supplied) = calls.supplied_params(FunctionId(index), function) {
                self.roots.extend(supplied.iter().map(|&param| nodes.var(FunctionId(index), param)));
                self.roots.extend(nodes.results(FunctionId(index), function.results));
            }
        }
        let effectful = program.globals.iter().enumerate().filter(|(_, global)| !inert[global.initializer.0]);
        self.roots.extend(effectful.map(|(index, _)| nodes.global(GlobalId(index))));
    }
}

/// Which parameters and results of a function are live.
struct Signature {
    params: Vec<bool>,
    results: Vec<bool>,
}

struct Sweep<'a> {
    /// Indexed by the variables of the current function.
    live: &'a [bool],
    stays: std::slice::Iter<'a, bool>,
    signatures: &'a [Signature],
    /// The new index of each global.
    globals: &'a [usize],
}

impl Sweep<'_> {
    fn block(&mut self, block: &mut Block, wanted: &[bool]) {
        block.statements.retain_mut(|statement| {
            let live: Vec<bool> = statement.results.iter().map(|result| self.live[result.0]).collect();
            match &mut statement.action {
                Action::Call(callee, operands) => {
                    retain(operands, &self.signatures[callee.0].params);
                    retain(&mut statement.results, &self.signatures[callee.0].results);
                }
                Action::Closure(code, operands) => retain(operands, &self.signatures[code.0].params),
                Action::GetGlobal(global) | Action::SetGlobal(global, _) => global.0 = self.globals[global.0],
                Action::If(_, arms) => {
                    arms.iter_mut().for_each(|arm| self.block(arm, &live));
                    retain(&mut statement.results, &live);
                }
                Action::Copy(_) | Action::Op(..) | Action::Apply { .. } => {}
            }
            self.stays.next() == Some(&true) || live.contains(&true)
        });
        if let Some(exit) = &mut block.exit {
            retain(exit, wanted);
        }
    }
}

fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    items.retain(|_| keep.next() == Some(&true));
}

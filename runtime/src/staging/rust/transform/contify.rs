//! Turns functions that always return to the same place into blocks of their caller, and so tail calls into jumps.
//!
//! This is the dominator analysis of Fluet and Weeks ("Contification using dominators"). In a graph with an edge from
//! the root to each return point, from there to the procedure called, and along each tail call, a procedure returns
//! wherever its highest dominator below the root does.

use super::super::cfg::{Block, BlockId, Exit, MAIN, ProcedureId, Program, atoms};
use crate::staging::graph::Rooted;

#[derive(Clone, Copy, PartialEq)]
enum Return {
    /// It stays a procedure.
    Anywhere,
    /// As the procedure that it becomes part of.
    WithCaller,
    To(BlockId),
}

pub fn contify(program: &mut Program) {
    let reachable = program.reachable();
    let returns = find_returns(program, &reachable);
    let starts: Vec<BlockId> = program.procedures.iter().map(|procedure| procedure.entry).collect();
    for (procedure, blocks) in reachable {
        let own = returns[procedure.0];
        for block in blocks {
            let exit = std::mem::take(&mut program[block].exit);
            program[block].exit = match (exit.callee(), exit, own) {
                (Some(callee), exit, _) if returns[callee.0] != Return::Anywhere => {
                    Exit::Jump(starts[callee.0], exit.operands().to_vec())
                }
                (_, Exit::Return(values), Return::To(next)) => Exit::Jump(next, values),
                (_, Exit::Call { callee, arguments, next: None }, Return::To(next)) => {
                    let params = program.copy_vars(&program[next].params.clone());
                    let forward = Block { exit: Exit::Jump(next, atoms(&params)), params, ..Block::default() };
                    Exit::Call { callee, arguments, next: Some(program.add_block(forward)) }
                }
                (_, exit, _) => exit,
            };
        }
    }
}

fn find_returns(program: &Program, reachable: &[(ProcedureId, Vec<BlockId>)]) -> Vec<Return> {
    let node = |procedure: ProcedureId| 1 + procedure.0;
    let first_point = 1 + program.procedures.len();
    let mut graph = vec![Vec::new(); first_point];
    let mut points = Vec::new();
    graph[0].push(node(MAIN));
    for (procedure, blocks) in reachable {
        for exit in blocks.iter().map(|&block| &program[block].exit) {
            let Some(callee) = exit.callee() else { continue };
            match exit.successors() {
                [] => graph[node(*procedure)].push(node(callee)),
                _ if program[callee].never_inline => graph[0].push(node(callee)),
                [next, ..] => {
                    graph[0].push(first_point + points.len());
                    graph.push(vec![node(callee)]);
                    points.push(*next);
                }
            }
        }
    }
    let graph = Rooted::new(&graph);
    let mut returns = vec![Return::Anywhere; program.procedures.len()];
    for (&node, &dominator) in graph.nodes.iter().zip(&graph.dominator) {
        let above = graph.nodes[dominator];
        if above >= first_point {
            returns[node - 1] = Return::To(points[above - first_point]);
        } else if above > 0 {
            returns[node - 1] =
                Some(returns[above - 1]).filter(|&to| to != Return::Anywhere).unwrap_or(Return::WithCaller);
        }
    }
    returns
}

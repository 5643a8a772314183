//! Replaces a cell by what it holds, if it is only ever read. A cell is a vector or record of one element.
//!
//! An interpreter that offers assignment gives every variable a cell, and a source program assigns few of them. Nodes
//! that are connected in the flow graph share one fate, so no value is a cell on one path and bare on another.

use super::calls::CallGraph;
use super::flow::{self, Graph, Node, Nodes, Source};
use super::walk;
use crate::staging::residual::{Action, Atom, Block, FunctionId, Residual, Var};
use crate::values::{Op, Prim, RecordType};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Vector,
    Record(&'static RecordType),
}

/// What the statements seen so far do with a group of connected nodes.
#[derive(Clone, Copy, PartialEq)]
enum Usage {
    Nothing,
    MadeOrRead(Kind),
    Other,
}

/// Returns whether anything changed.
pub fn run(program: &mut Residual) -> bool {
    let mut has_cells = false;
    walk::all_statements(program, &mut |statement| has_cells |= made(&statement.action).is_some());
    if !has_cells {
        return false;
    }
    let nodes = Nodes::new(program);
    let is_bare = only_read(program, &nodes);
    let mut changed = false;
    for (index, function) in program.functions.iter_mut().enumerate() {
        changed |= unbox(&mut function.body, &is_bare[nodes.var(FunctionId(index), Var(0))..]);
    }
    changed
}

/// The kind of cell that an action makes, and its content.
fn made(action: &Action) -> Option<(Kind, &Atom)> {
    let Action::Op(op, operands) = action else { return None };
    match (*op, &operands[..]) {
        (Op::Prim(Prim::Vector), [content]) => Some((Kind::Vector, content)),
        (Op::Prim(Prim::MakeVector), [length, content]) if is_int(length, 1) => Some((Kind::Vector, content)),
        (Op::MakeRecord(record), [content]) => Some((Kind::Record(record), content)),
        _ => None,
    }
}

/// The kind of cell that an action would read, and the variable that it reads.
fn read(action: &Action) -> Option<(Kind, Var)> {
    let Action::Op(op, operands) = action else { return None };
    match (*op, &operands[..]) {
        (Op::Prim(Prim::VectorRef), [Atom::Var(cell), index]) if is_int(index, 0) => Some((Kind::Vector, *cell)),
        (Op::RecordRef(record, 0), [Atom::Var(cell)]) if record.fields.len() == 1 => {
            Some((Kind::Record(record), *cell))
        }
        _ => None,
    }
}

fn is_int(atom: &Atom, wanted: i64) -> bool {
    matches!(atom, Atom::Const(value) if value.as_int() == Some(wanted))
}

/// For each node, whether all that reaches it are cells of one kind that nothing but a read ever sees.
fn only_read(program: &Residual, nodes: &Nodes) -> Vec<bool> {
    let calls = CallGraph::new(program);
    let mut links = Vec::new();
    let mut usages: Vec<(Node, Usage)> = Vec::new();
    for edge in flow::edges(program, nodes) {
        match edge.from {
            Source::Node(from) => links.extend([(from, edge.to), (edge.to, from)]),
            Source::Const(_) => usages.push((edge.to, Usage::Other)),
        }
    }
    for (index, function) in program.functions.iter().enumerate() {
        let id = FunctionId(index);
        if let Some(params) = calls.supplied_params(id, function) {
            let outside = params.iter().map(|&param| nodes.var(id, param)).chain(nodes.results(id, function.results));
            usages.extend(outside.map(|node| (node, Usage::Other)));
        }
        walk::statements(&function.body, &mut |statement| {
            let (action, mut note) = (&statement.action, |var, usage| usages.push((nodes.var(id, var), usage)));
            if let Action::Op(..) | Action::Closure(..) | Action::Apply { .. } | Action::SetGlobal(..) = action {
                note(statement.results[0], made(action).map_or(Usage::Other, |(kind, _)| Usage::MadeOrRead(kind)));
            }
            if let Some((kind, cell)) = read(action) {
                note(cell, Usage::MadeOrRead(kind));
            } else if let Action::Op(..) | Action::Apply { .. } | Action::If(..) = action {
                walk::operands(action).iter().filter_map(walk::variable).for_each(|var| note(var, Usage::Other));
            }
        });
    }
    let groups = Graph::new(links).components(nodes.count());
    let mut joined = vec![Usage::Nothing; nodes.count()];
    for (node, usage) in usages {
        let all = &mut joined[groups[node]];
        *all = if *all == Usage::Nothing || *all == usage { usage } else { Usage::Other };
    }
    groups.iter().map(|&group| matches!(joined[group], Usage::MadeOrRead(_))).collect()
}

fn unbox(block: &mut Block, is_bare: &[bool]) -> bool {
    let mut changed = false;
    for statement in &mut block.statements {
        if let Action::If(_, arms) = &mut statement.action {
            changed |= unbox(&mut arms[0], is_bare) | unbox(&mut arms[1], is_bare);
            continue;
        }
        let content = match (made(&statement.action), read(&statement.action)) {
            (Some((_, content)), _) if is_bare[statement.results[0].0] => content.clone(),
            (_, Some((_, cell))) if is_bare[cell.0] => Atom::Var(cell),
            _ => continue,
        };
        (statement.action, changed) = (Action::Copy(content), true);
    }
    changed
}

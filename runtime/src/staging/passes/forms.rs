//! What every value that reaches a node of the flow graph has in common, over the whole program.
//!
//! A node starts `Unreached` and only rises: to one constant, then to one constructor with unknown fields, then to
//! `Any`. A constant pair lies below the pair constructor.

use std::ptr;

use super::calls::CallGraph;
use super::facts::Key;
use super::flow::{Edge, Graph, Node, Nodes, Source};
use super::walk;
use crate::staging::residual::{Action, FunctionId, Residual};
use crate::values::{Op, Prim, RecordType, Value, View};

#[derive(Clone)]
pub enum Form {
    Unreached,
    Const(Value),
    Built(Constructor),
    Any,
}

/// A way to make an object whose fields never change.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Constructor {
    Op(Op),
    Closure(FunctionId),
}

pub const PAIR: Constructor = Constructor::Op(Op::Prim(Prim::Cons));

pub struct Forms {
    pub of: Vec<Form>,
    /// The record types that are stored into somewhere.
    mutable: Vec<&'static RecordType>,
}

impl Forms {
    pub fn new(program: &Residual, calls: &CallGraph, nodes: &Nodes, edges: &[Edge]) -> Self {
        let mut forms = Forms { of: vec![Form::Unreached; nodes.count()], mutable: Vec::new() };
        walk::all_statements(program, &mut |statement| match statement.action {
            Action::Op(Op::RecordSet(record, _), _) if !forms.is_mutable(record) => forms.mutable.push(record),
            _ => {}
        });
        forms.seed(program, calls, nodes);
        let mut links = Vec::new();
        for edge in edges {
            match edge.from {
                Source::Node(from) => links.push((from, edge.to)),
                Source::Const(value) => drop(forms.raise(edge.to, &Form::Const(value.clone()))),
            }
        }
        let graph = Graph::new(links);
        let mut risen: Vec<Node> = (0..nodes.count()).collect();
        while let Some(node) = risen.pop() {
            let form = forms.of[node].clone();
            risen.extend(graph.successors(node).filter(|&next| forms.raise(next, &form)));
        }
        forms
    }

    pub fn is_mutable(&self, record: &RecordType) -> bool {
        self.mutable.iter().any(|&known| ptr::eq(known, record))
    }

    pub fn constructor(&self, action: &Action) -> Option<Constructor> {
        match *action {
            Action::Op(op @ Op::Prim(Prim::Cons), _) => Some(Constructor::Op(op)),
            Action::Op(op @ Op::MakeRecord(record), _) if !self.is_mutable(record) => Some(Constructor::Op(op)),
            Action::Closure(code, _) => Some(Constructor::Closure(code)),
            _ => None,
        }
    }

    /// Gives a form to each node where values arise, rather than arrive.
    fn seed(&mut self, program: &Residual, calls: &CallGraph, nodes: &Nodes) {
        for (index, function) in program.functions.iter().enumerate() {
            let id = FunctionId(index);
            for &param in calls.supplied_params(id, function).unwrap_or_default() {
                self.of[nodes.var(id, param)] = Form::Any;
            }
            walk::statements(&function.body, &mut |statement| {
                let action = &statement.action;
                if let Action::Op(..) | Action::Closure(..) | Action::Apply { .. } | Action::SetGlobal(..) = action {
                    self.of[nodes.var(id, statement.results[0])] =
                        self.constructor(action).map_or(Form::Any, Form::Built);
                }
            });
        }
    }

    /// Returns whether the node's form changed.
    fn raise(&mut self, node: Node, arriving: &Form) -> bool {
        let is_pair = |value: &Value| matches!(value.view(), View::Pair(..));
        self.of[node] = match (&self.of[node], arriving) {
            (Form::Any, _) | (_, Form::Unreached) => return false,
            (Form::Const(old), Form::Const(new)) if Key::of(old) == Key::of(new) => return false,
            (Form::Built(old), Form::Built(new)) if old == new => return false,
            (Form::Built(old), Form::Const(new)) if *old == PAIR && is_pair(new) => return false,
            (Form::Const(old), Form::Built(new)) if *new == PAIR && is_pair(old) => Form::Built(PAIR),
            (Form::Unreached, _) => arriving.clone(),
            _ => Form::Any,
        };
        true
    }
}

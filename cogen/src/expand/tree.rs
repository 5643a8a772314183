//! The program between expansion and lowering: names are resolved and derived forms are gone, but functions still nest
//! and variables may still be assigned.

use cogen_runtime::values::limits::CODE_NESTING;
use cogen_runtime::values::{Op, Prim, Value};

use crate::core::{Declared, Origin};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LambdaId(pub usize);

#[derive(Default)]
pub struct Tree {
    pub variables: Vec<Variable>,
    pub lambdas: Vec<Lambda>,
    /// The program's own top-level definitions, in order. Each has a function: itself, or its initializer.
    pub definitions: Vec<(VariableId, LambdaId)>,
}

pub struct Variable {
    pub name: String,
    pub span: Span,
    pub binder: Binder,
    /// The `lambda` that it is bound to, if that can be seen at its binding.
    pub lambda: Option<LambdaId>,
    pub assigned: bool,
    /// Whether it occurs anywhere but as the operator of a call.
    pub used_as_value: bool,
    /// Whether its procedure may be compared by identity, and so must be made only once.
    pub compared: bool,
    /// Whether it may be needed before its definition has run.
    pub early: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binder {
    TopLevel,
    /// A parameter or a `let`.
    Plain,
    /// A `letrec`, a named `let` or an internal definition, whose value may refer to the variable.
    Recursive,
}

pub struct Lambda {
    pub name: String,
    pub span: Span,
    /// Not `Local`, which is told by `parent`.
    pub origin: Origin,
    pub parent: Option<LambdaId>,
    pub params: Vec<VariableId>,
    pub rest: bool,
    pub body: Node,
    pub declared: Declared,
}

#[derive(Clone)]
pub struct Node {
    pub span: Span,
    pub kind: NodeKind,
    height: usize,
}

/// A variable to bind, or none for an effect, and the value.
pub type Step = (Option<VariableId>, Node);

#[derive(Clone)]
pub enum NodeKind {
    Const(Value),
    Variable(VariableId),
    Set(VariableId, Box<Node>),
    If(Box<[Node; 3]>),
    /// Unlike the core's, a step may refer to its own variable and to later ones.
    Let(Vec<Step>, Box<Node>),
    Op(Op, Vec<Node>),
    Lambda(LambdaId),
    Apply {
        operands: Vec<Node>,
        spread: bool,
    },
    Generalize(Box<Node>),
    AssertStatic(Box<Node>),
    /// Stands for a tree higher than [`CODE_NESTING`], so that no walk ever meets one.
    TooDeep,
}

impl Tree {
    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.0]
    }

    pub fn lambda(&self, id: LambdaId) -> &Lambda {
        &self.lambdas[id.0]
    }
}

impl Variable {
    /// The function that the name stands for, if it needs no place at run time. A call is then direct, and any other
    /// use of a local one makes a closure afresh.
    pub fn function(&self) -> Option<LambdaId> {
        let needs_place = match self.binder {
            Binder::TopLevel => false,
            Binder::Plain => self.used_as_value,
            Binder::Recursive => self.compared,
        };
        self.lambda.filter(|_| !self.assigned && !needs_place)
    }
}

impl Node {
    pub fn new(span: Span, kind: NodeKind) -> Node {
        let node = Node { span, kind, height: 0 };
        match node.children().iter().map(|child| child.height + 1).max().unwrap_or(0) {
            height if height > CODE_NESTING => Node { span, kind: NodeKind::TooDeep, height: CODE_NESTING },
            height => Node { height, ..node },
        }
    }

    pub fn children(&self) -> Vec<&Node> {
        match &self.kind {
            NodeKind::Const(_) | NodeKind::Variable(_) | NodeKind::Lambda(_) | NodeKind::TooDeep => Vec::new(),
            NodeKind::Set(_, inner) | NodeKind::Generalize(inner) | NodeKind::AssertStatic(inner) => vec![inner],
            NodeKind::If(parts) => parts.iter().collect(),
            NodeKind::Let(steps, body) => steps.iter().map(|(_, step)| step).chain([&**body]).collect(),
            NodeKind::Op(_, operands) | NodeKind::Apply { operands, .. } => operands.iter().collect(),
        }
    }

    pub fn constant(span: Span, value: Value) -> Node {
        Node::new(span, NodeKind::Const(value))
    }

    pub fn boolean(span: Span, value: bool) -> Node {
        Node::constant(span, Value::boolean(value))
    }

    pub fn unspecified(span: Span) -> Node {
        Node::constant(span, Value::unspecified())
    }

    pub fn variable(span: Span, variable: VariableId) -> Node {
        Node::new(span, NodeKind::Variable(variable))
    }

    pub fn op(span: Span, op: Op, operands: impl Into<Vec<Node>>) -> Node {
        Node::new(span, NodeKind::Op(op, operands.into()))
    }

    pub fn prim(span: Span, prim: Prim, operands: impl Into<Vec<Node>>) -> Node {
        Node::op(span, Op::Prim(prim), operands)
    }

    pub fn error(span: Span, message: &str, irritants: impl IntoIterator<Item = Node>) -> Node {
        let operands: Vec<Node> = [Node::constant(span, Value::string(message))].into_iter().chain(irritants).collect();
        Node::prim(span, Prim::Error, operands)
    }

    pub fn call(span: Span, operator: Node, arguments: impl IntoIterator<Item = Node>) -> Node {
        Node::new(span, NodeKind::Apply { operands: [operator].into_iter().chain(arguments).collect(), spread: false })
    }

    pub fn branch(span: Span, test: Node, consequent: Node, alternative: Node) -> Node {
        Node::new(span, NodeKind::If(Box::new([test, consequent, alternative])))
    }

    pub fn steps(span: Span, steps: Vec<Step>, body: Node) -> Node {
        if steps.is_empty() { body } else { Node::new(span, NodeKind::Let(steps, Box::new(body))) }
    }

    /// As `and`.
    pub fn all(span: Span, tests: Vec<Node>) -> Node {
        let both = |rest, test| Node::branch(span, test, rest, Node::boolean(span, false));
        tests.into_iter().rev().reduce(both).unwrap_or_else(|| Node::boolean(span, true))
    }

    /// As `or`, where only the truth of the result matters.
    pub fn any(span: Span, tests: Vec<Node>) -> Node {
        let either = |rest, test| Node::branch(span, test, Node::boolean(span, true), rest);
        tests.into_iter().rev().reduce(either).unwrap_or_else(|| Node::boolean(span, false))
    }
}

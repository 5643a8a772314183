//! The values of specialization time: wholly known, known in shape, or a variable of the residual program.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::builder::Scope;
use crate::staging::residual::{Atom, Var};
use crate::values::{RecordType, Value, View};

#[derive(Clone, Debug)]
pub enum Staged {
    Known(Value),
    Node(Rc<Node>),
    Var(Var),
}

/// A pair, record, vector or closure that so far exists only during specialization.
#[derive(Debug)]
pub struct Node {
    pub(super) head: Head,
    pub(super) fields: Vec<Staged>,
    /// The number of nodes in it, counting shared ones at each occurrence.
    pub(super) size: u64,
    /// Every variable in it is numbered below this.
    pub(super) vars_below: usize,
    /// Where residual code last built it, so that it is not built twice on one path.
    pub(super) built: RefCell<Option<(Scope, Atom)>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Head {
    Pair,
    Record(&'static RecordType),
    Vector(usize),
    Closure(usize),
}

/// Equal for two values only if they are the very same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Identity {
    Object(usize),
    Var(Var),
}

thread_local! {
    /// Nodes and their fields, which the heap of values does not count.
    static LIVE_BYTES: Cell<usize> = const { Cell::new(0) };
}

impl Head {
    /// Stands for the head where it is compared or hashed.
    pub(super) fn key(self) -> (u8, usize) {
        match self {
            Self::Pair => (0, 0),
            Self::Record(kind) => (1, std::ptr::from_ref(kind).addr()),
            Self::Vector(length) => (2, length),
            Self::Closure(lambda) => (3, lambda),
        }
    }

    pub(super) fn of(value: &Value) -> Option<Self> {
        match value.view() {
            View::Pair(..) => Some(Self::Pair),
            View::Record(kind, _) => Some(Self::Record(kind)),
            // A constant vector has an identity, so it is never taken apart and put together again.
            View::Vector(vector) if !value.is_constant() => Some(Self::Vector(vector.len())),
            View::Closure(code, _) => Some(Self::Closure(code as usize)),
            _ => None,
        }
    }

    pub(super) fn build(self, mut fields: Vec<Value>) -> Value {
        match self {
            Self::Pair => {
                let tail = fields.pop().unwrap_or_else(Value::nil);
                Value::cons(fields.pop().unwrap_or_else(Value::nil), tail)
            }
            Self::Record(kind) => Value::record(kind, fields),
            Self::Vector(_) => Value::vector(fields),
            Self::Closure(lambda) => Value::closure(lambda as u32, fields),
        }
    }
}

/// The fields of a value that has a [`Head`].
pub(super) fn fields_of(value: &Value) -> Vec<Value> {
    match value.view() {
        View::Pair(head, tail) => vec![head.clone(), tail.clone()],
        View::Record(_, fields) | View::Vector(fields) => fields.to_vec(),
        View::Closure(_, captured) => captured.to_vec(),
        _ => Vec::new(),
    }
}

impl Staged {
    pub(super) fn node(head: Head, fields: Vec<Self>) -> Self {
        let size = fields.iter().fold(1, |size: u64, field| size.saturating_add(field.nodes()));
        let vars_below = fields.iter().map(Self::vars_below).max().unwrap_or(0);
        LIVE_BYTES.set(LIVE_BYTES.get() + Node::bytes(&fields));
        Self::Node(Rc::new(Node { head, fields, size, vars_below, built: RefCell::new(None) }))
    }

    pub(super) fn list(items: impl DoubleEndedIterator<Item = Self>, tail: Self) -> Self {
        items.rev().fold(tail, |tail, item| Self::node(Head::Pair, vec![item, tail]))
    }

    pub(super) fn nodes(&self) -> u64 {
        if let Self::Node(node) = self { node.size } else { 0 }
    }

    pub(super) fn vars_below(&self) -> usize {
        match self {
            Self::Known(_) => 0,
            Self::Node(node) => node.vars_below,
            Self::Var(var) => var.0 + 1,
        }
    }

    pub(super) fn head(&self) -> Option<Head> {
        match self {
            Self::Known(value) => Head::of(value),
            Self::Node(node) => Some(node.head),
            Self::Var(_) => None,
        }
    }

    pub(super) fn fields(&self) -> std::borrow::Cow<'_, [Self]> {
        match self {
            Self::Known(value) => fields_of(value).into_iter().map(Self::Known).collect(),
            Self::Node(node) => node.fields.as_slice().into(),
            Self::Var(_) => Vec::new().into(),
        }
    }

    /// `None` for a known atom.
    pub(super) fn identity(&self) -> Option<Identity> {
        match self {
            Self::Known(value) => value.address().map(Identity::Object),
            Self::Node(node) => Some(Identity::Object(Rc::as_ptr(node).addr())),
            Self::Var(var) => Some(Identity::Var(*var)),
        }
    }

    pub fn as_known(&self) -> Option<&Value> {
        if let Self::Known(value) = self { Some(value) } else { None }
    }

    /// What a test of this value gives, if that is known.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Known(value) => Some(value.is_true()),
            Self::Node(_) => Some(true),
            Self::Var(_) => None,
        }
    }

    /// Whether this is a list whose length is known.
    pub(super) fn is_list(&self) -> bool {
        let mut rest = self;
        while let Self::Node(node) = rest
            && let Head::Pair = node.head
        {
            rest = &node.fields[1];
        }
        rest.as_known().is_some_and(|tail| tail.is_nil() || tail.is_pair())
    }

    /// The elements, if this is known to be a proper list.
    pub(super) fn elements(&self) -> Option<Vec<Self>> {
        let mut elements = Vec::new();
        let mut rest = self.clone();
        while let Some(Head::Pair) = rest.head() {
            let [first, tail] = <[Self; 2]>::try_from(rest.fields().into_owned()).ok()?;
            elements.push(first);
            rest = tail;
        }
        matches!(rest.as_known()?.view(), View::Nil).then_some(elements)
    }
}

impl From<Value> for Staged {
    fn from(value: Value) -> Self {
        Self::Known(value)
    }
}

impl Node {
    fn bytes(fields: &[Staged]) -> usize {
        size_of::<Self>() + size_of_val(fields) + 32
    }

    pub(super) fn live_bytes() -> usize {
        LIVE_BYTES.get()
    }

    fn take_fields(&mut self) -> Vec<Staged> {
        LIVE_BYTES.set(LIVE_BYTES.get() - size_of_val(self.fields.as_slice()));
        std::mem::take(&mut self.fields)
    }
}

impl Drop for Node {
    /// Takes no stack, however long the chain of nodes.
    fn drop(&mut self) {
        let mut pending = self.take_fields();
        LIVE_BYTES.set(LIVE_BYTES.get() - Self::bytes(&[]));
        while let Some(field) = pending.pop() {
            if let Staged::Node(node) = field
                && let Some(mut node) = Rc::into_inner(node)
            {
                pending.append(&mut node.take_fields());
            }
        }
    }
}

//! The values of specialization time: wholly known, known in shape, or a variable of the residual program.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use super::builder::Scope;
use super::choice::Choice;
use crate::staging::residual::{Atom, Var};
use crate::values::{RecordType, Value, View};

#[derive(Clone, Debug)]
pub enum Staged {
    Known(Value),
    /// A known integer that is a place in the source program, and so is worth keeping apart from others.
    Label(Value),
    Node(Rc<Node>),
    Var(Var),
    Choice(Rc<Choice>),
}

/// A pair, record, vector or closure that so far exists only during specialization.
#[derive(Debug)]
pub struct Node {
    pub(super) head: Head,
    pub(super) fields: Fields,
    /// The number of nodes in it, counting shared ones at each occurrence.
    pub(super) size: u64,
    /// Every variable in it is numbered below this.
    pub(super) vars_below: usize,
    /// Where residual code last built it, so that it is not built twice on one path.
    pub(super) built: RefCell<Option<(Scope, Atom)>>,
}

/// Most nodes are pairs, whose fields need no allocation of their own.
#[derive(Debug)]
pub(super) enum Fields {
    Two([Staged; 2]),
    Any(Vec<Staged>),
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
        Self::with_fields(head, Fields::Any(fields))
    }

    #[inline]
    pub(super) fn pair(first: Self, rest: Self) -> Self {
        Self::with_fields(Head::Pair, Fields::Two([first, rest]))
    }

    #[inline]
    fn with_fields(head: Head, fields: Fields) -> Self {
        debug_assert!(!super::choice::any_choice(&fields), "a choice is never part of a node");
        let size = fields.iter().fold(1, |size: u64, field| size.saturating_add(field.nodes()));
        let vars_below = fields.iter().map(Self::vars_below).max().unwrap_or(0);
        LIVE_BYTES.set(LIVE_BYTES.get() + Node::bytes(&fields));
        Self::Node(Rc::new(Node { head, fields, size, vars_below, built: RefCell::new(None) }))
    }

    pub(super) fn list(items: impl DoubleEndedIterator<Item = Self>, tail: Self) -> Self {
        items.rev().fold(tail, |tail, item| Self::pair(item, tail))
    }

    #[inline]
    pub(super) fn nodes(&self) -> u64 {
        if let Self::Node(node) = self { node.size } else { 0 }
    }

    #[inline]
    pub(super) fn vars_below(&self) -> usize {
        match self {
            Self::Known(_) | Self::Label(_) => 0,
            Self::Node(node) => node.vars_below,
            Self::Var(var) => var.0 + 1,
            Self::Choice(_) => usize::MAX,
        }
    }

    #[inline]
    pub(super) fn head(&self) -> Option<Head> {
        match self {
            Self::Known(value) => Head::of(value),
            Self::Node(node) => Some(node.head),
            Self::Label(_) | Self::Var(_) | Self::Choice(_) => None,
        }
    }

    pub(super) fn fields(&self) -> std::borrow::Cow<'_, [Self]> {
        match self {
            Self::Known(value) => fields_of(value).into_iter().map(Self::Known).collect(),
            Self::Node(node) => node.fields[..].into(),
            Self::Label(_) | Self::Var(_) | Self::Choice(_) => Vec::new().into(),
        }
    }

    /// `None` for a known atom.
    #[inline]
    pub(super) fn identity(&self) -> Option<Identity> {
        match self {
            Self::Known(value) => value.address().map(Identity::Object),
            Self::Node(node) => Some(Identity::Object(Rc::as_ptr(node).addr())),
            Self::Var(var) => Some(Identity::Var(*var)),
            Self::Choice(choice) => Some(Identity::Object(Rc::as_ptr(choice).addr())),
            Self::Label(_) => None,
        }
    }

    #[inline]
    pub fn as_known(&self) -> Option<&Value> {
        if let Self::Known(value) | Self::Label(value) = self { Some(value) } else { None }
    }

    /// What a test of this value gives, if that is known.
    #[inline]
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Known(value) => Some(value.is_true()),
            Self::Label(_) | Self::Node(_) => Some(true),
            Self::Var(_) | Self::Choice(_) => None,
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
}

impl std::ops::Deref for Fields {
    type Target = [Staged];

    #[inline]
    fn deref(&self) -> &[Staged] {
        match self {
            Self::Two(fields) => fields,
            Self::Any(fields) => fields,
        }
    }
}

impl Fields {
    /// Takes out the nodes that nothing else refers to: the last as the result, and any others onto `pending`.
    fn take_unshared(&mut self, pending: &mut Vec<Node>) -> Option<Node> {
        let fields: &mut [Staged] = match self {
            Self::Two(fields) => fields,
            Self::Any(fields) => fields,
        };
        let mut last = None;
        for field in fields.iter_mut().filter(|field| field.nodes() > 1) {
            if let Staged::Node(node) = std::mem::replace(field, Staged::Var(Var(0)))
                && let Some(node) = Rc::into_inner(node)
            {
                pending.extend(last.replace(node));
            }
        }
        last
    }
}

impl Drop for Node {
    /// Takes no stack, however long the chain of nodes.
    fn drop(&mut self) {
        LIVE_BYTES.set(LIVE_BYTES.get() - Self::bytes(&self.fields));
        let mut pending = Vec::new();
        let mut next = self.fields.take_unshared(&mut pending);
        while let Some(mut node) = next {
            next = node.fields.take_unshared(&mut pending).or_else(|| pending.pop());
        }
    }
}

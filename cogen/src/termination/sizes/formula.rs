//! Statements about one activation of a function, in terms of its parameters and its result.

use cogen_runtime::values::{Value, View};

use super::linear::Linear;
use crate::core::GlobalId;
use crate::two_level::LambdaId;

/// A way to turn a value into an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Norm {
    /// How many pairs, records, closures, vectors and vector elements it has, counted as a tree.
    Size,
    /// The elements of a string, vector or bytevector. For a pair, one more than its `cdr`. Otherwise zero.
    Length,
    /// An exact integer itself. Nothing is ever derived about this norm of another value.
    Integer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Field {
    Car,
    Cdr,
    Record(usize),
    Captured(LambdaId, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Root {
    Param(usize),
    Global(GlobalId),
    Result,
}

/// A part of a value, reached through `path` from the outside in. A part that is missing has the norm zero.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub root: Root,
    pub path: Vec<Field>,
}

pub type Formula = Linear<(Place, Norm)>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Exact(Place),
    NonNegative(Formula),
}

impl Place {
    pub fn param(param: usize) -> Self {
        Self { root: Root::Param(param), path: Vec::new() }
    }

    pub fn param_index(&self) -> Option<usize> {
        if let Root::Param(param) = self.root { Some(param) } else { None }
    }

    pub fn then(mut self, field: Field) -> Self {
        self.path.push(field);
        self
    }

    pub fn norm(&self, norm: Norm) -> Formula {
        Linear::variable((self.clone(), norm))
    }
}

impl Formula {
    pub fn has(&self, wanted: Norm) -> bool {
        self.variables().any(|(_, norm)| *norm == wanted)
    }
}

impl Condition {
    pub fn places(&self) -> Vec<&Place> {
        match self {
            Self::Exact(place) => vec![place],
            Self::NonNegative(formula) => formula.variables().map(|(place, _)| place).collect(),
        }
    }
}

impl Norm {
    pub fn of(self, value: &Value) -> Option<i128> {
        match self {
            Self::Size => Some(size(value)),
            Self::Length => Some(length(value)),
            Self::Integer => {
                if let View::Int(integer) = value.view() {
                    Some(integer.into())
                } else {
                    None
                }
            }
        }
    }
}

fn size(value: &Value) -> i128 {
    let mut pending = vec![value.clone()];
    let mut size = 0;
    while let Some(value) = pending.pop() {
        match value.view() {
            View::Pair(car, cdr) => pending.extend([car.clone(), cdr.clone()]),
            View::Vector(elements) => {
                size += elements.len() as i128;
                pending.extend(elements.iter());
            }
            View::Record(_, parts) => pending.extend(parts.iter()),
            View::Closure(_, parts) => pending.extend(parts.iter().cloned()),
            _ => continue,
        }
        size += 1;
    }
    size
}

fn length(mut value: &Value) -> i128 {
    let mut pairs = 0;
    loop {
        let elements = match value.view() {
            View::Pair(_, cdr) => {
                (value, pairs) = (cdr, pairs + 1);
                continue;
            }
            View::Str(text) => text.chars().count(),
            View::Vector(elements) => elements.len(),
            View::Bytevector(bytes) => bytes.len(),
            _ => 0,
        };
        return pairs + elements as i128;
    }
}

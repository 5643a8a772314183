//! Numbers known values so that indistinguishable ones get the same number. Each object is walked only once, so a memo
//! key costs nothing for the size of the source program that it points into.

use super::staged::{Head, fields_of};
use crate::staging::hash::FastMap;
use crate::values::{Symbol, Value, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ValueId(u32);

#[derive(Default)]
pub struct Interner {
    ids: FastMap<Content, ValueId>,
    /// Holds each object too, or its address could be used again.
    seen: FastMap<usize, (Value, ValueId)>,
    facts: Vec<Facts>,
}

#[derive(Clone, Copy)]
struct Facts {
    size: u64,
    quotable: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Content {
    Int(i64),
    Float(u64),
    Char(char),
    Symbol(Symbol),
    Text(String),
    Bytes(Vec<u8>),
    Constant(Option<usize>),
    Special(u8),
    Pair(ValueId, ValueId),
    Compound((u8, usize), Vec<ValueId>),
}

impl Interner {
    pub fn id(&mut self, value: &Value) -> ValueId {
        if let Some(id) = self.ready(value) {
            return id;
        }
        // Each entry is an object, its fields, and the numbers of those that are done.
        let mut open = vec![(value.clone(), fields_of(value), Vec::new())];
        let mut last = ValueId(0);
        while let Some((_, fields, ids)) = open.last_mut() {
            if let Some(field) = fields.get(ids.len()).cloned() {
                match self.ready(&field) {
                    Some(id) => ids.push(id),
                    None => open.push((field.clone(), fields_of(&field), Vec::new())),
                }
            } else if let Some((object, _, ids)) = open.pop() {
                last = self.compound(&object, ids);
                if let Some((.., ids)) = open.last_mut() {
                    ids.push(last);
                }
            }
        }
        last
    }

    /// The number of a value that needs no walk.
    fn ready(&mut self, value: &Value) -> Option<ValueId> {
        if let Some((_, id)) = value.address().and_then(|address| self.seen.get(&address)) {
            return Some(*id);
        }
        let content = match value.view() {
            View::Int(number) => Content::Int(number),
            View::Float(number) => Content::Float(number.to_bits()),
            View::Char(character) => Content::Char(character),
            View::Symbol(symbol) => Content::Symbol(symbol),
            View::Bool(truth) => Content::Special(truth.into()),
            View::Nil => Content::Special(2),
            View::Unspecified => Content::Special(3),
            View::Eof => Content::Special(4),
            View::Str(text) => Content::Text(text.to_string()),
            View::Vector(_) | View::Bytevector(_) if value.is_constant() => Content::Constant(value.address()),
            View::Bytevector(bytes) => Content::Bytes(bytes.iter().map(std::cell::Cell::get).collect()),
            View::Pair(..) | View::Vector(_) | View::Record(..) | View::Closure(..) => return None,
        };
        let quotable = !matches!(content, Content::Special(3 | 4));
        Some(self.insert(value, content, Facts { size: 1, quotable }))
    }

    fn compound(&mut self, object: &Value, fields: Vec<ValueId>) -> ValueId {
        let head = Head::of(object).unwrap_or(Head::Pair);
        let facts = Facts {
            size: fields.iter().fold(1, |size: u64, &field| size.saturating_add(self.facts(field).size)),
            quotable: matches!(head, Head::Pair | Head::Vector(_))
                && fields.iter().all(|&field| self.facts(field).quotable),
        };
        let content = match (head, &fields[..]) {
            (Head::Pair, &[first, rest]) => Content::Pair(first, rest),
            _ => Content::Compound(head.key(), fields),
        };
        self.insert(object, content, facts)
    }

    fn insert(&mut self, value: &Value, content: Content, facts: Facts) -> ValueId {
        let fresh = ValueId(self.facts.len() as u32);
        let id = *self.ids.entry(content).or_insert(fresh);
        if id == fresh {
            self.facts.push(facts);
        }
        if let Some(address) = value.address() {
            self.seen.insert(address, (value.clone(), id));
        }
        id
    }

    fn facts(&self, id: ValueId) -> Facts {
        self.facts[id.0 as usize]
    }

    pub fn same(&mut self, a: &Value, b: &Value) -> bool {
        match (a.address(), b.address()) {
            (None, None) => a.eqv(b),
            (first, second) => first == second || self.id(a) == self.id(b),
        }
    }

    /// The number of objects and atoms in it, counting shared ones at each occurrence.
    pub fn size(&mut self, value: &Value) -> u64 {
        let id = self.id(value);
        self.facts(id).size
    }

    /// Whether it can be written as a constant.
    pub fn is_quotable(&mut self, value: &Value) -> bool {
        if value.address().is_none() {
            return !matches!(value.view(), View::Unspecified | View::Eof);
        }
        let id = self.id(value);
        self.facts(id).quotable
    }

    pub fn bytes(&self) -> usize {
        self.ids.capacity() * size_of::<(Content, ValueId)>()
            + self.seen.capacity() * size_of::<(usize, Value, ValueId)>()
    }
}

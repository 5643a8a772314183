//! Making values and looking into them, on top of the representation in `raw`.

use super::raw::{ListBuilder, Slots, Value};
use super::symbol::Symbol;
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::ptr;

/// What a value is, for matching on.
#[derive(Clone, Copy)]
pub enum View<'a> {
    /// An exact integer.
    Int(i64),
    /// An inexact number.
    Float(f64),
    /// `#t` or `#f`.
    Bool(bool),
    /// A character.
    Char(char),
    /// A symbol.
    Symbol(Symbol),
    /// A string.
    Str(&'a str),
    /// The empty list.
    Nil,
    /// The result of a procedure that has no useful one.
    Unspecified,
    /// The end-of-file object.
    Eof,
    /// The car and the cdr.
    Pair(&'a Value, &'a Value),
    /// The elements of a vector.
    Vector(Slots<'a>),
    /// The bytes of a bytevector.
    Bytevector(&'a [Cell<u8>]),
    /// A record's type and fields.
    Record(&'static RecordType, Slots<'a>),
    /// The number that names a procedure's code, and the values that it holds.
    Closure(u32, &'a [Value]),
}

/// What `define-record-type` makes. Types are compared by address, so two of the same name differ.
#[derive(Debug)]
pub struct RecordType {
    /// As written in the definition.
    pub name: &'static str,
    /// The names of the fields.
    pub fields: &'static [&'static str],
}

impl RecordType {
    /// A new type, which lasts as long as the process.
    pub fn leak<S: AsRef<str>>(name: &str, fields: &[S]) -> &'static RecordType {
        let fields: Vec<_> = fields.iter().map(|field| Symbol::new(field.as_ref()).as_str()).collect();
        Box::leak(Box::new(RecordType { name: Symbol::new(name).as_str(), fields: fields.leak() }))
    }
}

impl PartialEq for RecordType {
    #[inline(always)]
    fn eq(&self, other: &RecordType) -> bool {
        ptr::eq(self, other)
    }
}

impl Eq for RecordType {}

impl Hash for RecordType {
    fn hash<H: Hasher>(&self, state: &mut H) {
        ptr::hash(self, state)
    }
}

impl Value {
    /// The symbol with this name.
    pub fn symbol(name: &str) -> Value {
        Value::from(Symbol::new(name))
    }

    /// A proper list.
    pub fn list(elements: impl IntoIterator<Item = Value>) -> Value {
        Value::list_with_tail(elements, Value::nil())
    }

    /// The elements, with `tail` as the last cdr.
    pub fn list_with_tail(elements: impl IntoIterator<Item = Value>, tail: Value) -> Value {
        let mut list = ListBuilder::new();
        for element in elements {
            list.push(element);
        }
        list.finish(tail)
    }

    /// A vector that may be stored into.
    pub fn vector(elements: Vec<Value>) -> Value {
        Value::vector_of(elements.len(), false, elements)
    }

    /// A vector that may not be stored into.
    pub fn constant_vector(elements: Vec<Value>) -> Value {
        Value::vector_of(elements.len(), true, elements)
    }

    /// A bytevector that may be stored into.
    pub fn bytevector(bytes: &[u8]) -> Value {
        Value::copy_of_bytes(bytes, false)
    }

    /// A bytevector that may not be stored into.
    pub fn constant_bytevector(bytes: &[u8]) -> Value {
        Value::copy_of_bytes(bytes, true)
    }

    fn copy_of_bytes(bytes: &[u8], constant: bool) -> Value {
        let copy = Value::bytevector_of(bytes.len(), constant, 0);
        for (cell, &byte) in copy.as_bytevector().unwrap_or(&[]).iter().zip(bytes) {
            cell.set(byte);
        }
        copy
    }

    /// A record, with a value for each field of its type.
    #[doc(hidden)]
    pub fn record(record_type: &'static RecordType, fields: Vec<Value>) -> Value {
        Value::record_of(record_type, fields)
    }

    /// What this is, and its parts.
    #[inline]
    pub fn view(&self) -> View<'_> {
        if let Some((car, cdr)) = self.as_pair() {
            View::Pair(car, cdr)
        } else if let Some(n) = self.as_small_int() {
            View::Int(n)
        } else if let Some(symbol) = self.as_symbol() {
            View::Symbol(symbol)
        } else if self.is_nil() {
            View::Nil
        } else {
            self.view_of_rarer()
        }
    }

    fn view_of_rarer(&self) -> View<'_> {
        if let Some(b) = self.as_bool() {
            View::Bool(b)
        } else if let Some(c) = self.as_char() {
            View::Char(c)
        } else if let Some((code, captured)) = self.as_closure() {
            View::Closure(code, captured)
        } else if let Some(elements) = self.as_vector() {
            View::Vector(elements)
        } else if let Some((record_type, fields)) = self.as_record() {
            View::Record(record_type, fields)
        } else if let Some(text) = self.as_str() {
            View::Str(text)
        } else if let Some(bytes) = self.as_bytevector() {
            View::Bytevector(bytes)
        } else if let Some(x) = self.as_float() {
            View::Float(x)
        } else if let Some(n) = self.as_int() {
            View::Int(n)
        } else if self.is_eof() {
            View::Eof
        } else {
            View::Unspecified
        }
    }

    /// The text, if this is a string.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        self.as_text().map(|text| text.as_str())
    }

    /// Where the value is stored, unless it needs no memory. It tells objects apart for as long as they are alive.
    #[inline]
    #[doc(hidden)]
    pub fn address(&self) -> Option<usize> {
        if self.is_immediate() { None } else { Some(self.bits()) }
    }

    /// The cars of this pair and of those that follow it.
    #[inline]
    pub fn elements(&self) -> Elements<'_> {
        Elements(self)
    }

    /// The length, if this is a proper list.
    pub fn list_length(&self) -> Option<usize> {
        let mut elements = self.elements();
        let length = elements.by_ref().count();
        if elements.rest().is_nil() { Some(length) } else { None }
    }

    /// The elements, if this is a proper list.
    pub fn list_to_vec(&self) -> Option<Vec<Value>> {
        self.list_length().map(|_| self.elements().cloned().collect())
    }
}

/// Walks along a list, proper or not.
#[derive(Clone)]
pub struct Elements<'a>(&'a Value);

impl<'a> Elements<'a> {
    /// What has not been walked yet: after the last element, the empty list or a dotted tail.
    #[inline]
    pub fn rest(&self) -> &'a Value {
        self.0
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = &'a Value;

    #[inline]
    fn next(&mut self) -> Option<&'a Value> {
        let (car, cdr) = self.0.as_pair()?;
        self.0 = cdr;
        Some(car)
    }
}

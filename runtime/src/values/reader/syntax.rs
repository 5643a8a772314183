//! The text of a program as a tree, in which every datum knows its place.

use super::super::limits::CODE_NESTING;
use super::super::raw::Value;
use super::ReadError;
use super::parser::{Parser, Tree};
use std::ops::Range;
use std::vec::Drain;

/// A datum and its place.
#[derive(Clone, Debug)]
pub struct Syntax {
    /// Bytes of the text.
    pub span: Range<usize>,
    /// The datum.
    pub kind: SyntaxKind,
}

/// `'x` is the list `(quote x)`, and likewise the other abbreviations.
#[derive(Clone, Debug)]
pub enum SyntaxKind {
    /// A number, boolean, character, symbol, string or bytevector.
    Atom(Value),
    /// The elements, and what follows a dot. That is never a list: `(a . (b))` is read as `(a b)`.
    List(Vec<Syntax>, Option<Box<Syntax>>),
    /// The elements of `#(...)`.
    Vector(Vec<Syntax>),
}

/// All the data in `text`, nested at most [`CODE_NESTING`] deep.
pub fn read_syntax(text: &str) -> Result<Vec<Syntax>, ReadError> {
    Parser::new(text).all()
}

impl Syntax {
    /// The datum, as `quote` gives it.
    pub fn to_value(&self) -> Value {
        match &self.kind {
            SyntaxKind::Atom(value) => value.clone(),
            SyntaxKind::List(elements, tail) => {
                let tail = tail.as_deref().map_or(Value::nil(), Syntax::to_value);
                Value::list_with_tail(elements.iter().map(Syntax::to_value), tail)
            }
            SyntaxKind::Vector(elements) => Value::constant_vector(elements.iter().map(Syntax::to_value).collect()),
        }
    }
}

impl Tree for Syntax {
    const MAX_DEPTH: usize = CODE_NESTING;

    fn atom(value: Value, span: Range<usize>) -> Syntax {
        Syntax { span, kind: SyntaxKind::Atom(value) }
    }

    fn list(elements: Drain<'_, Syntax>, tail: Option<Syntax>, span: Range<usize>) -> Syntax {
        let kind = match tail {
            Some(Syntax { kind: SyntaxKind::List(more, tail), .. }) => {
                SyntaxKind::List(elements.chain(more).collect(), tail)
            }
            tail => SyntaxKind::List(elements.collect(), tail.map(Box::new)),
        };
        Syntax { span, kind }
    }

    fn vector(elements: Drain<'_, Syntax>, span: Range<usize>) -> Syntax {
        Syntax { span, kind: SyntaxKind::Vector(elements.collect()) }
    }

    fn as_atom(&self) -> Option<&Value> {
        if let SyntaxKind::Atom(value) = &self.kind { Some(value) } else { None }
    }
}

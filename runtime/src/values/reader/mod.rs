//! From text to data, or to syntax that knows its place. Reading takes no stack.

mod lexer;
mod parser;

pub use self::lexer::check_encoding;
pub(super) use self::lexer::{CHARACTER_NAMES, STRING_ESCAPES, may_be_in_symbol};

use self::parser::{Parser, Tree};
use super::raw::Value;
use std::ops::Range;
use std::vec::Drain;
use std::{error, fmt};

/// What is wrong with a text, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    /// Bytes of the text.
    pub span: Range<usize>,
    /// The cause.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// Another place that explains it, with a label.
    pub related: Option<(Range<usize>, &'static str)>,
    /// The text is past a stated limit, rather than wrong.
    pub limit: bool,
}

impl ReadError {
    #[cold]
    #[inline(never)]
    fn new(span: Range<usize>, message: &str, help: &str) -> ReadError {
        let help = if help.is_empty() { None } else { Some(help.into()) };
        ReadError { span, message: message.into(), help, related: None, limit: false }
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl error::Error for ReadError {}

/// The one datum in `text`. Its vectors are constants.
pub fn read_datum(text: &str) -> Result<Value, ReadError> {
    let mut parser = Parser::<Value>::new(text);
    let Some((datum, _)) = parser.next_datum()? else {
        return Err(ReadError::new(0..0, "expected a datum, but there is none", "the empty string is written \"\""));
    };
    match parser.next_datum()? {
        None => Ok(datum),
        Some((_, span)) => {
            let help = "put them in parentheses, or read all the data of a file as a list with `@all:FILE`";
            Err(ReadError::new(span, "expected one datum, but there are more", help))
        }
    }
}

/// All the data in `text`.
pub fn read_data(text: &str) -> Result<Vec<Value>, ReadError> {
    Parser::new(text).all()
}

impl Tree for Value {
    const MAX_DEPTH: usize = usize::MAX;

    fn atom(value: Value, _: Range<usize>) -> Value {
        value
    }

    fn list(elements: Drain<'_, Value>, tail: Option<Value>, _: Range<usize>) -> Value {
        Value::list_with_tail(elements, tail.unwrap_or(Value::nil()))
    }

    fn vector(elements: Drain<'_, Value>, _: Range<usize>) -> Value {
        Value::vector_of(elements.len(), true, elements)
    }

    fn as_atom(&self) -> Option<&Value> {
        Some(self)
    }
}

// A compiled program needs nothing below this line.

mod syntax;
#[cfg(test)]
mod tests;

pub use self::syntax::{Syntax, SyntaxKind, read_syntax};

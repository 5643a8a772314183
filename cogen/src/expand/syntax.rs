//! The data of a source file, with places that name the file, so that included files can be mixed.

use cogen_runtime::values::reader::{self, ReadError};
use cogen_runtime::values::{Value, View};

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};

pub struct Syntax {
    pub span: Span,
    pub kind: SyntaxKind,
}

pub enum SyntaxKind {
    Symbol(&'static str),
    /// Any other datum without parts.
    Atom(Value),
    /// The elements, and what follows a dot, which is never a list.
    List(Vec<Syntax>, Option<Box<Syntax>>),
    Vector(Vec<Syntax>),
}

pub fn read(file: FileId, text: &str) -> Result<Vec<Syntax>, Diagnostic> {
    reader::read_syntax(text).map(|data| place_all(file, data)).map_err(|error| {
        let ReadError { span, message, help, related, limit } = error;
        let mut error = if limit { Diagnostic::limit(message) } else { Diagnostic::error(message) };
        error.help.extend(help);
        let error = error.at(Span::new(file, &span));
        related.into_iter().fold(error, |error, (span, text)| error.label(Span::new(file, &span), text))
    })
}

fn place_all(file: FileId, data: Vec<reader::Syntax>) -> Vec<Syntax> {
    data.into_iter().map(|datum| place(file, datum)).collect()
}

fn place(file: FileId, datum: reader::Syntax) -> Syntax {
    let kind = match datum.kind {
        reader::SyntaxKind::Atom(value) => match value.as_symbol() {
            Some(symbol) => SyntaxKind::Symbol(symbol.as_str()),
            None => SyntaxKind::Atom(value),
        },
        reader::SyntaxKind::List(items, tail) => {
            SyntaxKind::List(place_all(file, items), tail.map(|tail| place(file, *tail).into()))
        }
        reader::SyntaxKind::Vector(items) => SyntaxKind::Vector(place_all(file, items)),
    };
    Syntax { span: Span::new(file, &datum.span), kind }
}

impl Syntax {
    pub fn symbol(&self) -> Option<&'static str> {
        if let SyntaxKind::Symbol(name) = self.kind { Some(name) } else { None }
    }

    /// The elements of a proper list.
    pub fn list(&self) -> Option<&[Syntax]> {
        if let SyntaxKind::List(items, None) = &self.kind { Some(items) } else { None }
    }

    /// As `quote` gives it.
    pub fn value(&self) -> Value {
        match &self.kind {
            SyntaxKind::Symbol(name) => Value::symbol(name),
            SyntaxKind::Atom(value) => value.clone(),
            SyntaxKind::List(items, tail) => Value::list_with_tail(
                items.iter().map(Syntax::value),
                tail.as_deref().map_or(Value::nil(), Syntax::value),
            ),
            SyntaxKind::Vector(items) => Value::constant_vector(items.iter().map(Syntax::value).collect()),
        }
    }

    /// This datum and all within it.
    pub fn parts(&self) -> impl Iterator<Item = &Syntax> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let part = pending.pop()?;
            match &part.kind {
                SyntaxKind::List(items, tail) => pending.extend(items.iter().chain(tail.as_deref())),
                SyntaxKind::Vector(items) => pending.extend(items),
                SyntaxKind::Symbol(_) | SyntaxKind::Atom(_) => {}
            }
            Some(part)
        })
    }

    /// What kind of datum this is, for a message.
    pub fn description(&self) -> &'static str {
        match &self.kind {
            SyntaxKind::Symbol(_) => "a name",
            SyntaxKind::List(..) => "a list",
            SyntaxKind::Vector(_) => "a vector",
            SyntaxKind::Atom(value) => match value.view() {
                View::Int(_) | View::Float(_) => "a number",
                View::Bool(_) => "a boolean",
                View::Char(_) => "a character",
                View::Str(_) => "a string",
                _ => "a bytevector",
            },
        }
    }
}

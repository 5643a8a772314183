//! From tokens to trees, with a stack of its own for what is open.

use super::super::error::Error;
use super::super::raw::{Value, heap_room};
use super::ReadError;
use super::lexer::{Lexer, Opener, Token};
use std::convert::TryFrom;
use std::mem;
use std::ops::Range;
use std::vec::Drain;

/// What the parser builds: plain data, or syntax.
pub trait Tree: Sized {
    const MAX_DEPTH: usize;
    fn atom(value: Value, span: Range<usize>) -> Self;
    fn list(elements: Drain<'_, Self>, tail: Option<Self>, span: Range<usize>) -> Self;
    fn vector(elements: Drain<'_, Self>, span: Range<usize>) -> Self;
    fn as_atom(&self) -> Option<&Value>;
}

pub struct Parser<'a, T> {
    text: &'a str,
    lexer: Lexer<'a>,
    open: Vec<Open>,
    /// The finished parts of everything that is open.
    parts: Vec<T>,
}

struct Open {
    opener: Opener,
    span: Range<usize>,
    /// Where its parts start, and the one that follows its dot.
    first_part: usize,
    tail_part: Option<usize>,
}

type Spanned<T> = (T, Range<usize>);

impl<'a, T: Tree> Parser<'a, T> {
    pub fn new(text: &'a str) -> Parser<'a, T> {
        Parser { text, lexer: Lexer::new(text), open: Vec::new(), parts: Vec::new() }
    }

    pub fn all(mut self) -> Result<Vec<T>, ReadError> {
        let mut data = Vec::new();
        while let Some((datum, _)) = self.next_datum()? {
            data.push(datum);
        }
        Ok(data)
    }

    /// The next datum at the top level.
    #[inline(never)]
    pub fn next_datum(&mut self) -> Result<Option<Spanned<T>>, ReadError> {
        loop {
            let (token, span) = self.lexer.next_token()?;
            let finished = match token {
                Token::Atom(value) => (T::atom(value, span.clone()), span),
                Token::Close(bracket) => self.close(bracket, span)?,
                Token::Open(opener) => {
                    self.begin(opener, span)?;
                    continue;
                }
                Token::Dot => {
                    self.dot(span)?;
                    continue;
                }
                Token::End => return self.open.last().map_or(Ok(None), |open| Err(self.unfinished(open))),
            };
            if let Some(datum) = self.deliver(finished)? {
                return Ok(Some(datum));
            }
        }
    }

    fn begin(&mut self, opener: Opener, span: Range<usize>) -> Result<(), ReadError> {
        if self.open.len() == T::MAX_DEPTH {
            let message = format!("the program nests deeper than the limit of {} levels", T::MAX_DEPTH);
            let help = "split the expression into functions, or pass deep data as an argument";
            return Err(ReadError { limit: true, ..ReadError::new(span, &message, help) });
        }
        if mem::size_of_val(&*self.open) > heap_room() {
            Error::out_of_memory().raise();
        }
        self.open.push(Open { opener, span, first_part: self.parts.len(), tail_part: None });
        Ok(())
    }

    fn dot(&mut self, span: Range<usize>) -> Result<(), ReadError> {
        match self.open.last_mut() {
            Some(Open { opener: Opener::List(_), first_part, tail_part: tail @ None, .. })
                if *first_part < self.parts.len() =>
            {
                *tail = Some(self.parts.len());
                Ok(())
            }
            _ => {
                Err(ReadError::new(span, "unexpected `.`", "a dot belongs before the last datum of a list: (a b . c)"))
            }
        }
    }

    /// Hands a finished datum to what is open, and returns it if nothing is.
    fn deliver(&mut self, (mut datum, mut span): Spanned<T>) -> Result<Option<Spanned<T>>, ReadError> {
        while let Some(open) = self.open.last() {
            match open.opener {
                Opener::Abbreviation(name) => {
                    span.start = open.span.start;
                    self.parts.push(T::atom(Value::symbol(name), open.span.clone()));
                    self.parts.push(datum);
                    datum = T::list(self.parts.drain(open.first_part..), None, span.clone());
                    self.open.pop();
                    continue;
                }
                Opener::Comment => drop(self.open.pop()),
                Opener::Bytevector if byte(&datum).is_none() => {
                    return Err(ReadError::new(span, "a bytevector holds only integers from 0 to 255", ""));
                }
                _ if open.tail_part.is_some_and(|tail| tail < self.parts.len()) => {
                    return Err(ReadError::new(span, "only one datum may follow the `.` in a list", ""));
                }
                _ => self.parts.push(datum),
            }
            return Ok(None);
        }
        Ok(Some((datum, span)))
    }

    fn close(&mut self, bracket: char, end: Range<usize>) -> Result<Spanned<T>, ReadError> {
        let Some(open) = self.open.pop() else {
            return Err(ReadError::new(end, &format!("unexpected `{bracket}`: nothing is open here"), ""));
        };
        let expected = match open.opener {
            Opener::List(expected) => expected,
            Opener::Vector | Opener::Bytevector => ')',
            Opener::Abbreviation(_) | Opener::Comment => return Err(self.unfinished(&open)),
        };
        if bracket != expected {
            let error = ReadError::new(end, &format!("expected `{expected}`, found `{bracket}`"), "");
            return Err(ReadError { related: Some((open.span, "opened here")), ..error });
        }
        if open.tail_part == Some(self.parts.len()) {
            return Err(ReadError::new(end, "expected a datum after the `.`", ""));
        }
        let span = open.span.start..end.end;
        let tail = open.tail_part.and_then(|_| self.parts.pop());
        let parts = self.parts.drain(open.first_part..);
        let datum = match open.opener {
            Opener::Vector => T::vector(parts, span.clone()),
            Opener::Bytevector => {
                let bytes: Vec<u8> = parts.as_slice().iter().filter_map(byte).collect();
                T::atom(Value::constant_bytevector(&bytes), span.clone())
            }
            _ => T::list(parts, tail, span.clone()),
        };
        Ok((datum, span))
    }

    #[cold]
    fn unfinished(&self, open: &Open) -> ReadError {
        let opener = &self.text[open.span.clone()];
        if let Opener::Abbreviation(_) | Opener::Comment = open.opener {
            return ReadError::new(open.span.clone(), &format!("expected a datum after `{opener}`"), "");
        }
        let error =
            ReadError::new(open.span.clone(), &format!("unclosed parenthesis: this `{opener}` is never closed"), "");
        // A parenthesis at the start of a line was probably meant to be at the top level.
        let next_form = self.text.as_bytes()[open.span.start..].windows(2).position(|pair| pair == b"\n(");
        let next_form = next_form.map(|offset| open.span.start + offset + 1);
        ReadError { related: next_form.map(|at| (at..at + 1, "it probably should be closed before this")), ..error }
    }
}

fn byte<T: Tree>(datum: &T) -> Option<u8> {
    u8::try_from(datum.as_atom()?.as_int()?).ok()
}

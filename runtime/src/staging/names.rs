//! Distinct Scheme identifiers, made from the hints that a residual program carries.

use super::taken::Taken;
use crate::values::{Prim, Value};

/// Syntax and library procedures, besides the primitives, that printed code uses or that a reader takes for built in.
const STANDARD: &str = "_ ... => and append apply assert-static assoc assq assv begin call-with-values case cond \
    declare define define-record-type do else for-each generalize if import include lambda length let let* \
    let*-values let-values letrec letrec* list list-ref list-tail list? main make-list map match member memq memv or \
    quasiquote quote reverse set! unless unquote unquote-splicing values when";

/// The names taken in one scope. The top level is one scope, and each function is one within it.
#[derive(Default)]
pub struct Names<'a>(Taken<'a>);

impl Names<'_> {
    pub fn top_level() -> Self {
        let standard = STANDARD.split_whitespace().chain(Prim::names().map(|(name, _)| name));
        Names(Taken::of(standard))
    }

    pub fn inner(&self) -> Names<'_> {
        Names(self.0.inner())
    }

    /// Takes a name that must be spelt just so, with bars if need be, and numbers it only if it is not free.
    pub fn exact(&mut self, name: &str) -> String {
        let written = Value::symbol(name).to_string();
        if self.claim(&written) { written } else { self.numbered(name) }
    }

    /// The hint itself if it is free, and otherwise with a number.
    pub fn plain(&mut self, hint: &str) -> String {
        let name = identifier(hint);
        if self.claim(&name) { name } else { self.numbered(hint) }
    }

    /// The hint with a number, which no Scheme uses for its own syntax.
    pub fn numbered(&mut self, hint: &str) -> String {
        self.0.count(&(identifier(hint) + "-"))
    }

    pub fn temporary(&mut self) -> String {
        self.0.count("t")
    }

    fn claim(&mut self, name: &str) -> bool {
        selector_path(name).is_none() && self.0.claim(name)
    }
}

/// The letters between `c` and `r`, if this is a name like `cadr`.
pub fn selector_path(name: &str) -> Option<&str> {
    let path = name.strip_prefix('c')?.strip_suffix('r')?;
    (!path.is_empty() && path.bytes().all(|letter| matches!(letter, b'a' | b'd'))).then_some(path)
}

/// Something close to the hint that every Scheme reads as a symbol.
fn identifier(hint: &str) -> String {
    let is_initial = |c: char| c.is_alphabetic() || "!$%&*/<=>?^_~".contains(c);
    let kept = |c: char| if is_initial(c) || c.is_ascii_digit() || "+-.:".contains(c) { c } else { '-' };
    let prefix = if hint.starts_with(is_initial) { "" } else { "v" };
    prefix.chars().chain(hint.chars().map(kept)).collect()
}

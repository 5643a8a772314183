//! What names mean: the special forms, and the bindings in force at a place.

use std::collections::HashMap;

use cogen_runtime::values::{Op, RecordType};

use super::tree::VariableId;

#[derive(Clone, Copy)]
pub enum Meaning {
    Variable(VariableId),
    Keyword(Keyword),
    /// A primitive, a host function, or a record's predicate, accessor or modifier.
    Op(Op),
    /// A record's constructor, as an index into the expander's table of them.
    Constructor(usize),
    /// One of `caar` to `cddddr`, whose name spells the path.
    Path,
    RecordType(&'static RecordType),
}

macro_rules! keywords {
    ($($variant:ident $name:literal $usage:literal,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Keyword {
            $($variant,)*
        }

        impl Keyword {
            pub const ALL: &[Keyword] = &[$(Keyword::$variant,)*];

            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }

            /// The shape of a correct use.
            pub fn usage(self) -> &'static str {
                [$($usage,)*][self as usize]
            }
        }
    };
}

keywords! {
    And "and" "(and TEST ...)",
    Arrow "=>" "(cond (TEST => PROCEDURE) ...)",
    AssertStatic "assert-static" "(assert-static EXPRESSION)",
    Begin "begin" "(begin EXPRESSION ...)",
    Case "case" "(case KEY ((DATUM ...) EXPRESSION ...) ... (else EXPRESSION ...))",
    Cond "cond" "(cond (TEST EXPRESSION ...) ... (else EXPRESSION ...))",
    Declare "declare" "(declare (entry NAME) (static PARAMETER ...) ...)",
    Define "define" "(define NAME EXPRESSION)` or `(define (NAME PARAMETER ...) BODY ...)",
    DefineRecordType "define-record-type"
        "(define-record-type NAME (CONSTRUCTOR FIELD ...) PREDICATE (FIELD ACCESSOR [MODIFIER]) ...)",
    Do "do" "(do ((NAME INIT [STEP]) ...) (TEST RESULT ...) COMMAND ...)",
    Else "else" "(cond ... (else EXPRESSION ...))",
    Generalize "generalize" "(generalize EXPRESSION)",
    If "if" "(if TEST CONSEQUENT [ALTERNATIVE])",
    Import "import" "(import (scheme NAME) ...)",
    Include "include" "(include \"FILE\" ...)",
    Lambda "lambda" "(lambda (PARAMETER ...) BODY ...)",
    Let "let" "(let [NAME] ((NAME EXPRESSION) ...) BODY ...)",
    LetStar "let*" "(let* ((NAME EXPRESSION) ...) BODY ...)",
    LetStarValues "let*-values" "(let*-values (((NAME ...) EXPRESSION) ...) BODY ...)",
    LetValues "let-values" "(let-values (((NAME ...) EXPRESSION) ...) BODY ...)",
    Letrec "letrec" "(letrec ((NAME EXPRESSION) ...) BODY ...)",
    LetrecStar "letrec*" "(letrec* ((NAME EXPRESSION) ...) BODY ...)",
    Match "match" "(match EXPRESSION (PATTERN BODY ...) ...)",
    Or "or" "(or TEST ...)",
    Quasiquote "quasiquote" "(quasiquote TEMPLATE)",
    Quote "quote" "(quote DATUM)",
    Set "set!" "(set! NAME EXPRESSION)",
    Unless "unless" "(unless TEST EXPRESSION ...)",
    Unquote "unquote" "(quasiquote (... ,EXPRESSION ...))",
    UnquoteSplicing "unquote-splicing" "(quasiquote (... ,@EXPRESSION ...))",
    When "when" "(when TEST EXPRESSION ...)",
}

/// Nested scopes, as one table and a log of what to undo.
#[derive(Default)]
pub struct Scope {
    /// For each name its bindings, innermost last, each with its position in the log.
    meanings: HashMap<String, Vec<(usize, Meaning)>>,
    log: Vec<String>,
}

/// The state of a [`Scope`] at the start of a group of bindings.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl Scope {
    pub fn mark(&self) -> Mark {
        Mark(self.log.len())
    }

    pub fn bind(&mut self, name: &str, meaning: Meaning) {
        self.meanings.entry(name.into()).or_default().push((self.log.len(), meaning));
        self.log.push(name.into());
    }

    pub fn restore(&mut self, mark: Mark) {
        for name in self.log.drain(mark.0..) {
            self.meanings.get_mut(&name).and_then(Vec::pop);
        }
    }

    pub fn get(&self, name: &str) -> Option<Meaning> {
        self.get_since(name, Mark(0))
    }

    pub fn get_since(&self, name: &str, mark: Mark) -> Option<Meaning> {
        let &(position, meaning) = self.meanings.get(name)?.last()?;
        (position >= mark.0).then_some(meaning)
    }

    /// All that are bound, outermost first.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.log.iter().map(String::as_str).filter(|name| self.get(name).is_some())
    }

    /// Unbinds for good the names that satisfy the test.
    pub fn hide(&mut self, hidden: impl Fn(&str) -> bool) {
        self.meanings.retain(|name, _| !hidden(name));
    }
}

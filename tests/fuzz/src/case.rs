//! A program with the arguments of its runs, as one text that is also an ordinary `.fo` file.

use std::fmt;
use std::ops::Range;

use cogen_runtime::staging::fo::layout::{Form, list, word};
use cogen_runtime::values::Value;
use cogen_runtime::values::reader::{Syntax, SyntaxKind, read_syntax};

/// The standard input of every run.
pub const INPUT: &str = "ab\nsecond line\n";

/// The first datum is the list of the runs, each a list of all the entry's arguments. The program follows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case(pub String);

impl Case {
    pub fn new(runs: &[Vec<String>], program: &str) -> Case {
        let runs: Vec<String> = runs.iter().map(|arguments| format!("({})", arguments.join(" "))).collect();
        Case(format!("({})\n{program}", runs.join(" ")))
    }

    /// The inverse of `to_string`, which hides the runs in a comment.
    pub fn parse(file: &str) -> Option<Case> {
        Some(Case(file.split_once("#;")?.1.into()))
    }

    /// Whether a file's opening comment says that Guile must agree too.
    pub fn is_marked_portable(file: &str) -> bool {
        file.split_once("#;").is_some_and(|(comment, _)| comment.contains("Guile"))
    }

    /// Empty if the text cannot be read.
    pub fn forms(&self) -> Vec<Syntax> {
        read_syntax(&self.0).unwrap_or_default()
    }

    pub fn runs(&self) -> Vec<Vec<Value>> {
        let runs = self.forms().first().map_or(Value::nil(), Syntax::to_value);
        runs.elements().filter_map(Value::list_to_vec).collect()
    }

    /// The text with a range replaced.
    pub fn edited(&self, range: &Range<usize>, replacement: &str) -> Case {
        Case(format!("{}{replacement}{}", &self.0[..range.start], &self.0[range.end..]))
    }

    /// The same, in the customary layout.
    pub fn laid_out(&self) -> Case {
        let mut text = String::new();
        for form in self.forms() {
            self.layout(&form).write(&mut text, 0);
            text.push('\n');
        }
        Case(text)
    }

    fn layout(&self, datum: &Syntax) -> Form {
        let text = &self.0[datum.span.clone()];
        match &datum.kind {
            SyntaxKind::List(items, None) if text.starts_with('(') => list(items.iter().map(|item| self.layout(item))),
            _ => word(text),
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#;{}", self.0)
    }
}

pub fn children(datum: &Syntax) -> Vec<&Syntax> {
    match &datum.kind {
        SyntaxKind::Atom(_) => Vec::new(),
        SyntaxKind::List(items, tail) => items.iter().chain(tail.as_deref()).collect(),
        SyntaxKind::Vector(items) => items.iter().collect(),
    }
}

/// The data and all within them, outer ones first.
pub fn parts(data: &[Syntax]) -> Vec<&Syntax> {
    let mut all: Vec<&Syntax> = data.iter().collect();
    let mut next = 0;
    while let Some(&datum) = all.get(next) {
        all.extend(children(datum));
        next += 1;
    }
    all
}

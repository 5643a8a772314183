//! The rules of `grammar.txt`, and its types, which are strings in prefix notation.

use std::collections::BTreeMap;
use std::sync::LazyLock;

pub struct Rule {
    pub weight: u32,
    pub is_leaf: bool,
    pub is_portable: bool,
    /// For a way to use a variable, the variable's type.
    pub subject: Option<&'static str>,
    pub result: &'static str,
    pub templates: Vec<&'static str>,
}

pub static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| {
    let lines = include_str!("grammar.txt").lines().filter(|line| !line.is_empty() && !line.starts_with(';'));
    lines.map(|line| rule(line).unwrap_or_else(|| panic!("malformed rule: {line}"))).collect()
});

fn rule(line: &'static str) -> Option<Rule> {
    let (head, mut rest) = line.split_once(' ')?;
    let mut subject = None;
    if head.contains('e') {
        (subject, rest) = rest.split_once(' ').map(|(subject, rest)| (Some(subject), rest))?;
    }
    let (result, templates) = rest.split_once(' ')?;
    Some(Rule {
        weight: head.trim_end_matches(['.', 'x', 'e']).parse().ok()?,
        is_leaf: head.contains('.'),
        is_portable: !head.contains('x'),
        subject,
        result,
        templates: templates.split(" | ").collect(),
    })
}

/// The types that the variables `T`, `U`, `V` and `D` stand for.
pub type Types = BTreeMap<char, String>;

/// The type at the start of the text, and the rest.
pub fn split_type(text: &str) -> (&str, &str) {
    let mut missing = 1;
    let last = text.find(|symbol| {
        missing += match symbol {
            '[' | '#' | '0' => 0,
            '*' | '>' => 1,
            '2' => 2,
            _ => -1,
        };
        missing == 0
    });
    text.split_at(last.expect("a whole type") + 1)
}

/// Whether Guile prints values of the type as cogen does.
pub fn is_printable(concrete: &str) -> bool {
    !concrete.contains(['r', 'q', '!', '0', '>', '2', '%'])
}

/// Extends `types` so that the pattern is the concrete type.
pub fn unify(pattern: &str, mut concrete: &str, mut types: Types) -> Option<Types> {
    for symbol in pattern.chars() {
        if symbol.is_ascii_uppercase() {
            let (part, rest) = split_type(concrete);
            let fits = part != "+" && (symbol != 'D' || is_printable(part));
            if !fits || types.entry(symbol).or_insert_with(|| part.into()) != part {
                return None;
            }
            concrete = rest;
        } else {
            concrete = concrete.strip_prefix(symbol)?;
        }
    }
    Some(types)
}

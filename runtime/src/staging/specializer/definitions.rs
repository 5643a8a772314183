//! Guesses which definition of the source program each piece of its syntax lies in, to name residual functions after it.
//!
//! A definition is an outer list that starts `(name ...)`, `(keyword (name ...) ...)` or `(keyword name (...) ...)`, where
//! the keywords are the symbols that the interpreter quotes. A wrong guess gives only an odd name.

use crate::staging::hash::FastMap;
use crate::values::{Symbol, Value};

/// How many lists deep a definition may lie.
const DEPTH: usize = 3;
/// Larger inputs are data rather than programs.
const PAIRS: usize = 1 << 19;
/// Keywords that an interpreter may skip without quoting them.
const DEFINERS: [&str; 6] = ["define", "def", "defun", "fun", "function", "procedure"];

pub struct Definitions {
    by_address: FastMap<usize, Symbol>,
    /// Held so that no address is used again.
    inputs: Vec<Value>,
}

impl Definitions {
    pub fn of(inputs: &[Value], keywords: &[String]) -> Self {
        let mut by_address = FastMap::default();
        let mut pending: Vec<(&Value, usize, Option<Symbol>)> = inputs.iter().map(|input| (input, 0, None)).collect();
        for _ in 0..PAIRS {
            let Some((value, depth, name)) = pending.pop() else { break };
            let Some((first, rest)) = value.as_pair() else { continue };
            by_address.extend(value.address().zip(name));
            pending.push((rest, depth, name));
            if name.is_some() || depth < DEPTH {
                pending.push((first, depth + 1, name.or_else(|| defined_name(first, keywords))));
            }
        }
        Self { by_address, inputs: inputs.to_vec() }
    }

    /// Such an argument is the same in every function, so it tells none apart.
    pub fn is_whole_input(&self, value: &Value) -> bool {
        value.is_pair() && self.inputs.iter().any(|input| input.address() == value.address())
    }

    pub fn around(&self, syntax: &Value) -> Option<Symbol> {
        self.by_address.get(&syntax.address()?).copied()
    }
}

fn defined_name(form: &Value, keywords: &[String]) -> Option<Symbol> {
    let is_keyword = |text: &str| DEFINERS.contains(&text) || keywords.iter().any(|keyword| keyword == text);
    let name = |value: &Value| value.as_symbol().filter(|symbol| !is_keyword(symbol.as_str()));
    let is_header = |value: &Value| value.is_pair() && value.elements().all(|element| element.as_symbol().is_some());
    match form.elements().take(4).collect::<Vec<_>>()[..] {
        [first, second, ..] if second.is_pair() && name(first).is_some() => name(first),
        [_, second, third, _] if is_header(third) => name(second),
        [first, second, _] if first.as_symbol().is_some() && is_header(second) => name(second.as_pair()?.0),
        _ => None,
    }
}

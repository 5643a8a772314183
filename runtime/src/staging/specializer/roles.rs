//! Guesses which parts of a value are an interpreter's own structure: stores, syntax, tags. A wrong guess costs speed or
//! code, and never changes a result.

use std::collections::HashSet;

use super::Staged;
use super::staged::Head;
use crate::values::{Symbol, Value};

/// How deep in a tagged result its tag and its store are sought.
const DEPTH: usize = 4;
/// Each computed jump gets a table of all instructions.
const MAX_INSTRUCTIONS: usize = 4096;

/// Whether the join of these values, which has these holes, would take such structure to run time.
pub fn is_costly(sides: [&Staged; 2], holes: &[[Staged; 2]]) -> bool {
    let is_tagged = matches!(sides.map(tag_of), [Some(first), Some(second)] if first != second);
    let is_lost = |[a, b]: &[Staged; 2]| {
        let either = |test: fn(&Staged) -> bool| test(a) || test(b);
        let both = |test: fn(&Staged) -> bool| test(a) && test(b);
        either(is_environment)
            || (either(is_built_binding) && either(|side| side.truth() == Some(false)))
            || both(is_syntax)
            || both(|side| matches!(side.head(), Some(Head::Closure(_))))
            || (either(|side| matches!(side, Staged::Label(_))) && both(|side| side.as_known().is_some()))
            || (both(|side| side.head().is_some()) && either(is_record_of_structure))
            || (is_tagged && either(is_built_list))
    };
    // What a statement gives: a signal, or else some word for having ended as usual.
    let is_outcome = |side: &Staged| is_signal(side) || side.as_known().is_some_and(is_word);
    let is_signal_lost = sides.into_iter().any(is_signal)
        && sides.into_iter().all(is_outcome)
        && sides[0].head().map(Head::key) != sides[1].head().map(Head::key);
    if is_signal_lost || holes.iter().any(is_lost) {
        return true;
    }
    let loses_symbol = is_tagged || holes.iter().any(|hole| hole.iter().all(|side| symbol(side).is_some()));
    loses_symbol && {
        let [first, second] = sides.map(|side| carried_names(side, DEPTH));
        first != second || (is_tagged && first.is_some())
    }
}

/// The symbol that a pair or a record starts with. Multiple values are a list in a record.
pub fn tag_of(value: &Staged) -> Option<Symbol> {
    let start = first(value)?;
    symbol(&start).or_else(|| symbol(&first(&start)?).filter(|_| matches!(value.head(), Some(Head::Record(_)))))
}

/// The name, if this is a pair that starts with one.
pub fn binding_name(value: &Staged) -> Option<Symbol> {
    tag_of(value).filter(|_| matches!(value.head(), Some(Head::Pair)))
}

/// The elements of a vector that looks like code: each is a symbol or starts with one, and several are `keywords`.
pub fn instructions(vector: &Value, keywords: &[String]) -> Option<Vec<Staged>> {
    let elements = vector.as_vector().filter(|elements| elements.len() <= MAX_INSTRUCTIONS)?;
    let code: Vec<Staged> = elements.iter().map(Staged::from).collect();
    let names: HashSet<Symbol> = code.iter().map(|it| symbol(it).or_else(|| tag_of(it))).collect::<Option<_>>()?;
    let known = names.iter().filter(|name| keywords.iter().any(|keyword| keyword == name.as_str()));
    (known.count() >= 2 && code.iter().any(|it| it.head().is_some())).then_some(code)
}

fn first(value: &Staged) -> Option<Staged> {
    matches!(value.head(), Some(Head::Pair | Head::Record(_))).then(|| value.fields().first().cloned())?
}

fn symbol(value: &Staged) -> Option<Symbol> {
    value.as_known()?.as_symbol()
}

/// A list of known length that starts with a binding.
fn is_environment(value: &Staged) -> bool {
    first(value).as_ref().and_then(binding_name).is_some() && value.is_list()
}

/// The names in the first environment that this is or holds.
fn carried_names(value: &Staged, depth: usize) -> Option<Vec<Option<Symbol>>> {
    if is_environment(value) {
        return Some(value.elements()?.iter().map(binding_name).collect());
    }
    let is_open = depth > 0 && matches!(value.head(), Some(Head::Pair | Head::Record(_)));
    value.fields().iter().filter(|_| is_open).find_map(|field| carried_names(field, depth - 1))
}

/// A known list that starts with a keyword, or with such a list.
fn is_syntax(value: &Staged) -> bool {
    value.as_known().is_some_and(Value::is_pair) && (tag_of(value).is_some() || is_environment(value))
}

fn is_built_binding(value: &Staged) -> bool {
    matches!(value, Staged::Node(_)) && binding_name(value).is_some()
}

/// A record that has a tag or at most one field, as for `break` and `return`.
fn is_signal(value: &Staged) -> bool {
    matches!(value.head(), Some(Head::Record(kind)) if kind.fields.len() <= 1 || tag_of(value).is_some())
}

/// Whether this only says if there is a value, as `#f` and a record of one number do.
pub fn is_optional_value(value: &Staged) -> bool {
    let is_flat = || value.fields().iter().all(|field| field.head().is_none());
    value.as_known().is_some_and(is_word) || (is_signal(value) && is_flat())
}

fn is_word(value: &Value) -> bool {
    value.as_bool().is_some() || value.as_symbol().is_some() || value.is_unspecified()
}

fn is_built_list(value: &Staged) -> bool {
    matches!(value, Staged::Node(_)) && value.is_list()
}

fn is_record_of_structure(value: &Staged) -> bool {
    matches!(value.head(), Some(Head::Record(_)))
        && value.fields().iter().any(|field| is_environment(field) || is_built_list(field))
}

//! What a residual `.fo` program may contain: the evidence that the interpreter is gone.

use std::collections::{BTreeMap, BTreeSet};

use cogen_runtime::values::reader::read_data;
use cogen_runtime::values::{Prim, Value, View};
use serde::Deserialize;

/// The `residual` table of an example. `tests/README.md` describes the keys.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Shape {
    loops: Option<bool>,
    recursive_functions: Option<usize>,
    loop_nests: Option<Vec<usize>>,
    never_calls: Vec<String>,
    loops_never_call: Vec<String>,
    calls_at_most: BTreeMap<String, usize>,
    never_quotes: Vec<String>,
}

/// The symbols in one top-level form.
#[derive(Default)]
struct Uses {
    /// Once for each call.
    called: Vec<String>,
    quoted: BTreeSet<String>,
}

impl Shape {
    /// How the program departs from this shape, as phrases such as "calls `car`".
    pub fn faults(&self, program: &str) -> Vec<String> {
        let definitions = definitions(program);
        let recursive = recursive(&definitions);
        let in_loops: BTreeSet<_> = recursive.iter().flat_map(|name| reach(&definitions, name)).collect();
        let count =
            |name: &String| definitions.values().flat_map(|uses| &uses.called).filter(|&own| own == name).count();

        let mut faults = Vec::new();
        if self.loops == Some(recursive.is_empty()) || self.recursive_functions.is_some_and(|n| n != recursive.len()) {
            faults.push(format!("has {} recursive functions", recursive.len()));
        }
        let nests = loop_nests(program);
        if self.loop_nests.as_ref().is_some_and(|expected| *expected != nests) {
            faults.push(format!("has the loop nests {nests:?}"));
        }
        let limits = self.never_calls.iter().map(|name| (name, &0)).chain(&self.calls_at_most);
        let exceeded = limits.filter(|&(name, &most)| count(name) > most);
        faults.extend(exceeded.map(|(name, _)| format!("calls `{name}` in {} places", count(name))));
        let looped = self.loops_never_call.iter().filter(|name| in_loops.contains(name));
        faults.extend(looped.map(|name| format!("calls `{name}` in a loop")));
        let quoted =
            self.never_quotes.iter().filter(|&name| definitions.values().any(|uses| uses.quoted.contains(name)));
        faults.extend(quoted.map(|name| format!("quotes `{name}`")));
        faults
    }
}

/// The primitives that a program calls in its recursive functions, or in anything that those call.
pub fn operations_in_loops(program: &str) -> BTreeSet<String> {
    let definitions = definitions(program);
    let called = recursive(&definitions).into_iter().flat_map(|name| reach(&definitions, name));
    called.filter(|name| Prim::from_name(name).is_some()).cloned().collect()
}

/// For each group of functions that call each other, the number of its loops, the largest first. A group is a loop
/// through the function at which it is entered, and holds the loops that are left without that function. So the
/// count does not depend on how many functions a loop is spread over, or on rounds that are peeled off in front.
pub fn loop_nests(program: &str) -> Vec<usize> {
    let mut definitions = definitions(program);
    let in_text = read_data(program).unwrap().iter().filter_map(definition).map(|(name, _)| name).collect::<Vec<_>>();
    let (mut entered, mut pending) = (Vec::new(), in_text.into_iter().rev().collect::<Vec<_>>());
    while let Some(name) = pending.pop() {
        if let Some(uses) = definitions.get(&name).filter(|_| !entered.contains(&name)) {
            pending.extend(uses.called.iter().cloned());
            entered.push(name);
        }
    }
    let mut nests: Vec<(BTreeSet<String>, usize)> = Vec::new();
    for name in &entered {
        let reached = reach(&definitions, name);
        if let Some((_, count)) = nests.iter_mut().find(|(members, _)| members.contains(name)) {
            *count += usize::from(reached.contains(name));
        } else if reached.contains(name) {
            let members = reached.into_iter().filter(|other| reach(&definitions, other).contains(name));
            nests.push((members.cloned().collect(), 1));
        }
        definitions.remove(name);
    }
    let mut counts: Vec<usize> = nests.into_iter().map(|(_, count)| count).collect();
    counts.sort_by(|one, other| other.cmp(one));
    counts
}

fn definitions(program: &str) -> BTreeMap<String, Uses> {
    read_data(program).unwrap().iter().filter_map(definition).collect()
}

fn recursive(definitions: &BTreeMap<String, Uses>) -> Vec<&String> {
    definitions.keys().filter(|&name| reach(definitions, name).contains(name)).collect()
}

fn symbol(value: &Value) -> Option<String> {
    matches!(value.view(), View::Symbol(_)).then(|| value.to_string())
}

fn definition(form: &Value) -> Option<(String, Uses)> {
    let parts = form.list_to_vec()?;
    let [_, head, body @ ..] = &parts[..] else { return None };
    let name = symbol(head).or_else(|| symbol(head.elements().next()?))?;
    let mut uses = Uses::default();
    let mut pending: Vec<_> = body.iter().map(|form| (form, false)).collect();
    while let Some((form, is_data)) = pending.pop() {
        let operator = form.elements().next().and_then(symbol).filter(|_| !is_data);
        let quotes = operator.as_deref() == Some("quote");
        pending.extend(form.elements().skip(usize::from(quotes)).map(|part| (part, is_data || quotes)));
        uses.called.extend(operator.into_iter().flat_map(spelt_out));
        uses.quoted.extend(symbol(form).filter(|_| is_data));
    }
    Some((name, uses))
}

/// `cadr` counts as `car` and `cdr`, and each other name as itself.
fn spelt_out(name: String) -> Vec<String> {
    match name.strip_prefix('c').and_then(|rest| rest.strip_suffix('r')) {
        Some(path) if path.chars().all(|step| "ad".contains(step)) => {
            path.chars().map(|step| format!("c{step}r")).collect()
        }
        _ => vec![name],
    }
}

/// All that a function calls, directly or not.
fn reach<'a>(definitions: &'a BTreeMap<String, Uses>, start: &'a String) -> BTreeSet<&'a String> {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(name) = pending.pop() {
        pending.extend(
            definitions.get(name).into_iter().flat_map(|uses| &uses.called).filter(|&callee| seen.insert(callee)),
        );
    }
    seen
}

//! Jones optimality: the self-interpreter, specialized to a program, gives that program back up to renaming.

use std::collections::HashMap;
use std::fs;

use cogen_runtime::values::reader::read_data;
use cogen_runtime::values::{Prim, Value};
use libtest_mimic::Trial;

use crate::support::{Run, checkout, cogen, trial};

pub fn trials() -> Vec<Trial> {
    let as_written =
        ["ackermann", "flatten"].map(|name| trial(format!("optimality::as_written::{name}"), move || as_written(name)));
    let programs = ["insertion-sort", "interp"];
    let as_printed = programs.map(|name| trial(format!("optimality::as_printed::{name}"), move || as_printed(name)));
    as_written.into_iter().chain(as_printed).collect()
}

/// These sources have nothing for the passes to inline or share, so the very text comes back.
fn as_written(name: &str) {
    assert_eq!(canonical(&through_interpreter(name)[1..]), canonical(&read_data(&source(name)).unwrap()));
}

/// The others come back as cogen prints them when it is given no static input and no interpreter.
fn as_printed(name: &str) {
    let source = source(name);
    let header = read_data(&source).unwrap()[0].list_to_vec().unwrap()[1].list_to_vec().unwrap();
    let operands = ["(car arguments)", "(cadr arguments)"][..header.len() - 1].join(" ");
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("direct.fo"),
        format!("(define (start arguments) ({} {operands}))\n{source}", header[0]),
    )
    .unwrap();
    let direct = cogen(folder.path()).args(["spec", "direct.fo", "--static", "", "--emit", "fo"]).succeed();
    assert_eq!(canonical(&through_interpreter(name)), canonical(&read_data(&direct).unwrap()));
}

fn source(name: &str) -> String {
    fs::read_to_string(checkout().join(format!("examples/self/{name}.fo"))).unwrap()
}

fn through_interpreter(name: &str) -> Vec<Value> {
    let mut command = cogen(&checkout().join("examples/self"));
    read_data(&command.args(["spec", "interp.fo", &format!("@all:{name}.fo"), "--emit", "fo"]).succeed()).unwrap()
}

/// The definitions, with functions numbered in their order, and variables as they first occur in each.
fn canonical(definitions: &[Value]) -> Vec<String> {
    let name = |definition: &Value| definition.list_to_vec().unwrap()[1].as_pair().unwrap().0.to_string();
    let functions: HashMap<String, String> =
        definitions.iter().enumerate().map(|(index, it)| (name(it), format!("f{index}"))).collect();
    definitions.iter().map(|definition| renamed(definition, &mut functions.clone())).collect()
}

fn renamed(code: &Value, names: &mut HashMap<String, String>) -> String {
    let text = code.to_string();
    if let Some(parts) = code.list_to_vec().filter(|parts| parts.first() != Some(&Value::symbol("quote"))) {
        return format!("({})", parts.iter().map(|part| renamed(part, names)).collect::<Vec<_>>().join(" "));
    }
    let is_selector =
        text.starts_with('c') && text.ends_with('r') && text[1..text.len() - 1].chars().all(|c| "ad".contains(c));
    let is_syntax = ["define", "if", "cond", "else", "let", "let*", "and", "or", "list"].contains(&text.as_str());
    if code.as_symbol().is_none() || is_selector || is_syntax || Prim::from_name(&text).is_some() {
        return text;
    }
    let fresh = format!("v{}", names.len());
    names.entry(text).or_insert(fresh).clone()
}

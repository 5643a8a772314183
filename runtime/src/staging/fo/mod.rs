//! Prints a residual program as `.fo` text, which cogen and any R7RS Scheme can run.
//!
//! Record types come first, then shared constants, the entry, the other functions, and the globals in their order.

mod code;
mod constants;
pub mod layout;
mod nesting;

use self::constants::Constants;
use self::layout::{Form, call, list, word};
use super::hash::{FastMap, FastSet};
use super::names::Names;
use super::passes::walk;
use super::residual::{Action, FunctionId, Residual};
use crate::values::{Effect, Op, RecordType, Value};

pub fn print(program: &Residual) -> String {
    let mut names = Names::top_level();
    let ops = named_ops(program);
    let hosts: Vec<Form> = ops.iter().filter_map(|&op| declare_host(op, &mut names)).collect();
    let entry = &program.functions[0].name;
    let mut functions = vec![if entry == "main" { entry.clone() } else { names.plain(entry) }];
    let mut record_ops = FastMap::default();
    let records: Vec<Form> =
        (ops.iter()).filter_map(|&op| define_record(record_of(op)?, &ops, &mut names, &mut record_ops)).collect();
    functions.extend(program.functions[1..].iter().map(|function| names.numbered(&function.name)));
    let globals: Vec<String> = program.globals.iter().map(|global| names.numbered(&global.name)).collect();
    let (constants, data) = Constants::new(program, &mut names);
    let procedures = program.globals.iter().zip(&globals).filter_map(|(global, name)| {
        let Action::Closure(code, _) = program.functions[global.initializer.0].body.statements.last()?.action else {
            return None;
        };
        Some((name.clone(), code))
    });
    let procedures = procedures.collect();
    let top =
        TopLevel { program, names, functions, globals, procedures, record_ops, constants, uses: Uses::new(program) };

    let declarations = (!hosts.is_empty()).then(|| call("declare", hosts));
    let mut text = String::new();
    for form in declarations.into_iter().chain(records).chain(data).chain(code::definitions(&top)) {
        if !text.is_empty() {
            text.push('\n');
        }
        form.write(&mut text, 0);
        text.push('\n');
    }
    text
}

/// What the code of every function can refer to.
struct TopLevel<'a> {
    program: &'a Residual,
    names: Names<'static>,
    functions: Vec<String>,
    globals: Vec<String>,
    /// The globals that are defined as a `lambda`.
    procedures: FastMap<String, FunctionId>,
    record_ops: FastMap<Op, String>,
    constants: Constants,
    uses: Uses,
}

struct Uses {
    /// How often each function is called, closed over or run by itself.
    functions: Vec<usize>,
    assigned: Vec<bool>,
    /// Whether anything stores, reads input or writes output.
    effects: bool,
}

impl Uses {
    fn new(program: &Residual) -> Self {
        let (mut functions, mut assigned) = (vec![0; program.functions.len()], vec![false; program.globals.len()]);
        let mut effects = false;
        functions[0] += 1;
        program.globals.iter().for_each(|global| functions[global.initializer.0] += 1);
        walk::all_statements(program, &mut |statement| match statement.action {
            Action::Call(FunctionId(index), _) | Action::Closure(FunctionId(index), _) => functions[index] += 1,
            Action::SetGlobal(global, _) => (assigned[global.0], effects) = (true, true),
            Action::Op(op, _) => effects |= matches!(op.effect(), Effect::Writes | Effect::Io),
            _ => {}
        });
        Uses { functions, assigned, effects }
    }
}

/// The operations that need a definition, in order of first use.
fn named_ops(program: &Residual) -> Vec<Op> {
    let (mut ops, mut seen) = (Vec::new(), FastSet::default());
    walk::all_statements(program, &mut |statement| match statement.action {
        Action::Op(op, _) if !matches!(op, Op::Prim(_) | Op::Spread(_)) && seen.insert(op) => ops.push(op),
        _ => {}
    });
    ops
}

fn declare_host(op: Op, names: &mut Names) -> Option<Form> {
    let Op::Host(host) = op else { return None };
    names.exact(host.name);
    let params = host.params.iter().map(|param| word(param.name()));
    Some(call("host", [call(&symbol(host.name), params), word(host.result.name())]))
}

fn record_of(op: Op) -> Option<&'static RecordType> {
    match op {
        Op::MakeRecord(record) | Op::IsRecord(record) | Op::RecordRef(record, _) | Op::RecordSet(record, _) => {
            Some(record)
        }
        Op::Prim(_) | Op::Spread(_) | Op::Host(_) => None,
    }
}

/// Names the operations of a record type, and defines it unless that has been done.
fn define_record(
    record: &'static RecordType,
    used: &[Op],
    names: &mut Names,
    record_ops: &mut FastMap<Op, String>,
) -> Option<Form> {
    if record_ops.contains_key(&Op::MakeRecord(record)) {
        return None;
    }
    // The names of a type and its fields show when a record is written.
    let mut items = vec![word(names.exact(record.name))];
    let mut name = |op: Op| word(&*record_ops.entry(op).or_insert_with(|| names.plain(&op.to_string())));
    let fields = record.fields.iter().map(|field| word(symbol(field)));
    items.extend([list([name(Op::MakeRecord(record))].into_iter().chain(fields.clone())), name(Op::IsRecord(record))]);
    for (index, field) in fields.enumerate() {
        let modifier = Some(Op::RecordSet(record, index)).filter(|op| used.contains(op));
        items.push(list([field, name(Op::RecordRef(record, index))].into_iter().chain(modifier.map(&mut name))));
    }
    Some(call("define-record-type", items))
}

fn symbol(name: &str) -> String {
    Value::symbol(name).to_string()
}

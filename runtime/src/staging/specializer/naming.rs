//! Gives residual variables and functions names that a reader can trace to the interpreter and the source program.

use super::memo::Purpose;
use super::staged::Head;
use super::{Specializer, Staged};
use crate::staging::residual::Var;
use crate::values::{Symbol, Value, View};

/// Names are only hints, so the search for them stops after this many nodes.
const NODES: usize = 256;

impl Specializer<'_> {
    /// Notes that the program binds this value to a variable of that name.
    pub fn name(&mut self, value: &Staged, name: &str) {
        if let Staged::Var(var) = value {
            self.frame.names[var.0].get_or_insert_with(|| name.into());
        }
    }

    pub(super) fn name_params(&mut self, routine: usize, args: &[Staged]) {
        args.iter().for_each(|arg| self.trace_names(arg));
        // A list of names beside a list of values is the other common form of environment.
        let lists = args.iter().filter(|arg| matches!(arg, Staged::Node(_))).filter_map(Staged::elements);
        for values in lists {
            let mut candidates = args.iter().filter_map(|arg| symbols(arg.as_known()?, values.len()));
            // A list that starts with a keyword is an instruction.
            let names = candidates.find(|names| !self.plan.keywords.iter().any(|word| word == names[0].as_str()));
            values.iter().zip(names.into_iter().flatten()).for_each(|(value, name)| self.trace(value, name));
        }
        for (arg, param) in args.iter().zip(&self.plan.routines[routine].params) {
            self.name(arg, &param.name);
        }
    }

    pub(super) fn trace_names(&mut self, value: &Staged) {
        let mut nodes = vec![value];
        let mut next = 0;
        while let Some(node) = nodes.get(next).filter(|_| next < NODES) {
            if let Staged::Node(node) = node {
                nodes.extend(node.fields.iter().filter(|field| matches!(field, Staged::Node(_))));
                self.trace_binding(&node.fields);
            }
            next += 1;
        }
    }

    /// A symbol beside a value in one object is taken for its name, as in an association list or a frame.
    pub(super) fn trace_binding(&mut self, fields: &[Staged]) {
        let Some(position) = fields.iter().position(|field| field.as_known().and_then(Value::as_symbol).is_some())
        else {
            return;
        };
        let (Some(name), Some(value)) =
            (fields[position].as_known().and_then(Value::as_symbol), fields.get(position + 1))
        else {
            return;
        };
        match value {
            // The inner symbol is a tag, and the outer one the name.
            Staged::Node(node)
                if matches!((node.head, &node.fields[..]), (Head::Pair, [Staged::Known(_), Staged::Var(_)])) =>
            {
                if let Staged::Var(var) = node.fields[1] {
                    self.frame.traced[var.0] = false;
                }
                self.trace(&node.fields[1], name);
            }
            _ => self.trace(value, name),
        }
    }

    fn trace(&mut self, value: &Staged, name: Symbol) {
        if let Staged::Var(var) = value
            && !std::mem::replace(&mut self.frame.traced[var.0], true)
        {
            self.frame.names[var.0] = Some(name.as_str().into());
        }
    }

    /// The result of a conditional is named like the values of its arms.
    pub(super) fn inherit_names(&mut self, results: &[Var], arms: &[[Staged; 2]]) {
        for (result, arms) in results.iter().zip(arms) {
            let traced = arms.iter().find_map(|arm| match arm {
                Staged::Var(var) if self.frame.traced[var.0] => Some(var.0),
                _ => None,
            });
            if let Some(var) = traced {
                (self.frame.names[result.0], self.frame.traced[result.0]) = (self.frame.names[var].clone(), true);
            }
        }
    }

    /// The source program's definition that the smallest static argument lies in. Failing that, the routine's name and
    /// what its first static argument starts with: a label, a counter, a form's keyword.
    pub(super) fn function_name(&mut self, id: usize) -> String {
        let entry = &self.memo.entries[id];
        let routine = &self.plan.routines[entry.routine];
        let mut statics: Vec<&Value> =
            routine.static_args(&entry.shape).filter(|_| entry.purpose != Purpose::Root).collect();
        let defined =
            statics.iter().filter_map(|value| Some((self.definitions.around(value)?, self.interner.size(value))));
        if let Some((definition, _)) = defined.min_by_key(|(_, size)| *size) {
            return definition.to_string();
        }
        statics.sort_by_key(|value| self.definitions.is_whole_input(value));
        match statics.into_iter().find_map(leading_atom) {
            Some(hint) => format!("{}-{hint}", routine.name),
            None => routine.name.clone(),
        }
    }
}

/// The elements, if this is a list of just so many symbols.
fn symbols(mut list: &Value, length: usize) -> Option<Vec<Symbol>> {
    let mut found = Vec::new();
    while let View::Pair(first, rest) = list.view() {
        found.push(first.as_symbol().filter(|_| found.len() < length)?);
        list = rest;
    }
    (found.len() == length).then_some(found)
}

fn leading_atom(value: &Value) -> Option<String> {
    let firsts =
        std::iter::successors(
            Some(value),
            |value| if let View::Pair(first, _) = value.view() { Some(first) } else { None },
        );
    match firsts.take(4).last()?.view() {
        View::Symbol(symbol) => Some(symbol.to_string()),
        View::Int(number) => Some(number.to_string()),
        _ => None,
    }
}

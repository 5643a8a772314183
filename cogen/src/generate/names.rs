//! Rust identifiers for Scheme names. They hold only ASCII letters, digits and underscores, whatever the name was.

use std::collections::HashMap;

use cogen_runtime::staging::specializer::{Plan, RoutineKind};
use proc_macro2::Ident;
use quote::format_ident;

use crate::core::Function;

/// Hands out distinct identifiers.
#[derive(Default)]
pub struct Namespace {
    uses: HashMap<String, usize>,
}

impl Namespace {
    /// One in which the variables that the templates use are taken.
    fn of_locals() -> Self {
        Self { uses: ["s", "test", "outcome", "front"].map(|name| (name.to_owned(), 1)).into() }
    }

    pub fn fresh(&mut self, name: &str) -> String {
        let base = snake_case(name);
        let mut candidate = base.clone();
        // `gen` is reserved from edition 2024 on, which `syn` does not count.
        while self.uses.contains_key(&candidate) || candidate == "gen" || syn::parse_str::<Ident>(&candidate).is_err() {
            let uses = self.uses.entry(base.clone()).or_insert(1);
            *uses += 1;
            candidate = format!("{base}_{uses}");
        }
        self.uses.insert(candidate.clone(), 1);
        candidate
    }
}

fn snake_case(name: &str) -> String {
    let spelled = match name {
        "+" => "plus".into(),
        "-" => "minus".into(),
        "*" => "times".into(),
        _ => name.strip_suffix('?').map_or_else(|| name.replace("->", "-to-"), |stem| format!("is-{stem}")),
    };
    let words: Vec<&str> =
        spelled.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mut joined = words.join("_").to_ascii_lowercase();
    joined.truncate(40);
    match joined.chars().next() {
        Some(first) if first.is_ascii_alphabetic() => joined,
        Some(_) => format!("x{joined}"),
        None => "x".into(),
    }
}

/// The identifier of each local. The templates call functions only by path or as methods, so a local may hide any.
pub fn locals(function: &Function) -> Vec<Ident> {
    let mut namespace = Namespace::of_locals();
    function.locals.iter().map(|local| format_ident!("{}", namespace.fresh(&local.name))).collect()
}

pub struct RoutineNames(Vec<String>);

impl RoutineNames {
    pub fn of(plan: &Plan) -> Self {
        let mut namespace = Namespace::default();
        let names = plan.routines.iter().map(|routine| match routine.kind {
            RoutineKind::Conditional => namespace.fresh(&format!("{}-if", snake_case(&routine.name))),
            RoutineKind::Function | RoutineKind::Vouched => namespace.fresh(&routine.name),
        });
        Self(names.collect())
    }

    /// The final underscore keeps it apart from every local.
    pub fn function(&self, routine: usize) -> Ident {
        format_ident!("{}_", self.0[routine])
    }

    /// The constant that holds its number.
    pub fn number(&self, routine: usize) -> Ident {
        format_ident!("ROUTINE_{}", self.0[routine].to_ascii_uppercase())
    }
}

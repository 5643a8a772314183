//! Writes a grammar as rules. A choice between several alternatives becomes a nonterminal, named after a function or a
//! variable whose values it describes, and a rule mentions the smaller nonterminals that it includes.

use std::cmp::Reverse;
use std::collections::HashMap;

use cogen_runtime::staging::fo::layout::{self, Form as Text, call, list, word};
use indexmap::IndexMap;

use super::{Alternative, Block, Choice, Definition, Grammar, Head, Kind, Operand};
use crate::emission::operation_name;
use crate::source::Span;

pub struct Rule {
    pub name: String,
    pub alternatives: Vec<(Text, Option<Span>)>,
}

struct Writer<'a> {
    grammar: &'a Grammar,
    /// A name for each definition, no two the same.
    labels: Vec<String>,
    /// In the order in which a reader meets them.
    nonterminals: IndexMap<&'a Choice, String>,
}

pub fn rules(grammar: &Grammar) -> Vec<Rule> {
    let mut taken = HashMap::new();
    let labels = grammar.definitions.iter().map(|definition| unique(&definition.name, &mut taken)).collect();
    let writer = Writer { grammar, labels, nonterminals: nonterminals(grammar) };
    let mut definitions =
        grammar.definitions.iter().zip(&writer.labels).map(|(each, label)| writer.define(each, label));
    let mut rules = vec![Rule { name: "<entry>".into(), alternatives: definitions.next().into_iter().collect() }];
    rules.push(Rule { name: "<definition>".into(), alternatives: definitions.collect() });
    rules.extend(writer.nonterminals.iter().map(|(choice, name)| writer.rule(name, choice)));
    let failures = grammar.failures.iter().map(|&failure| (writer.alternative(failure), None));
    rules.push(Rule { name: "<failure>".into(), alternatives: failures.collect() });
    rules.retain(|rule| !rule.alternatives.is_empty());
    rules
}

fn unique(name: &str, taken: &mut HashMap<String, usize>) -> String {
    let count = taken.entry(name.into()).or_default();
    *count += 1;
    if *count == 1 { name.into() } else { format!("{name}/{count}") }
}

fn nonterminals(grammar: &Grammar) -> IndexMap<&Choice, String> {
    fn of_block(block: &Block) -> [(&Choice, &'static str); 2] {
        [(&block.steps, "step"), (&block.results, "value")]
    }
    let mut pending: Vec<(&Choice, &str)> = vec![(&grammar.failures, "")];
    pending.extend(grammar.definitions.iter().flat_map(|definition| of_block(&definition.body)).rev());
    let mut found = IndexMap::<&Choice, (&str, usize)>::new();
    let mut visited = Choice::new();
    while let Some((choice, role)) = pending.pop() {
        if !role.is_empty() {
            found.entry(choice).or_insert((role, 0)).1 += 1;
        }
        for &alternative in choice.iter().rev() {
            if let (true, Alternative::Form(form)) = (visited.insert(alternative), alternative) {
                let form = &grammar.forms[form];
                pending.extend(form.arms.iter().flat_map(of_block).rev());
                pending.extend(form.operands.iter().rev().filter_map(|operand| match operand {
                    Operand::Many(choice) => Some((choice, "argument")),
                    _ => Some((operand.choice()?, if form.head == Head::If { "test" } else { "operand" })),
                }));
            }
        }
    }
    // A single alternative is written out where it is used, unless that would repeat much or never end.
    let is_small = |form: usize| {
        let mut operands = grammar.forms[form].operands.iter().filter_map(Operand::choice);
        let is_leaf = |choice: &Choice| choice.len() != 1 || !matches!(choice.first(), Some(Alternative::Form(_)));
        grammar.forms[form].arms.is_empty() && operands.all(is_leaf)
    };
    let results = grammar.definitions.iter().map(|definition| (&definition.body.results, &definition.name));
    let names =
        grammar.names.iter().map(|(choice, name)| (choice, name)).chain(results.filter(|_| !grammar.is_summary));
    let names: HashMap<&Choice, &str> = names.rev().map(|(choice, name)| (choice, name.as_str())).collect();
    let needs_name = |choice: &Choice, uses: usize| match choice.first() {
        Some(&Alternative::Form(form)) if choice.len() == 1 => {
            let within = found.keys().filter(|other| other.len() > 1 && other.is_superset(choice)).count();
            if is_small(form) { uses > 1 && names.contains_key(choice) } else { uses + within > 1 }
        }
        _ if is_optional_constant(choice) && !names.contains_key(choice) => {
            let Some(&Alternative::Form(form)) = choice.last() else { return true };
            let mut operands = grammar.forms[form].operands.iter().filter_map(Operand::choice);
            !is_small(form) || operands.any(is_optional_constant)
        }
        _ => choice.len() > 1,
    };
    let mut taken = ["entry", "definition", "failure"].map(|name| (name.to_owned(), 1)).into();
    let named = found.iter().filter(|(choice, (_, uses))| needs_name(choice, *uses)).map(|(&choice, (role, _))| {
        let is_atom = choice.iter().all(|alternative| !matches!(alternative, Alternative::Form(_)));
        let name = if is_atom { "atom" } else { names.get(choice).unwrap_or(role) };
        (choice, format!("<{}>", unique(name, &mut taken)))
    });
    named.collect()
}

/// Whether this is one form or a constant, as is common where an operation may be folded.
fn is_optional_constant(choice: &Choice) -> bool {
    choice.len() == 2 && choice.contains(&Alternative::Constant) && !choice.contains(&Alternative::Variable)
}

impl Writer<'_> {
    fn rule(&self, name: &str, choice: &Choice) -> Rule {
        let mut included: Vec<_> = self
            .nonterminals
            .iter()
            .filter(|(other, _)| other.len() < choice.len() && other.is_subset(choice))
            .collect();
        included.sort_by_key(|(other, _)| Reverse(other.len()));
        let mut rest = choice.clone();
        let mut alternatives = Vec::new();
        for (other, name) in included {
            if (&rest & other).len() >= other.len().min(2) {
                alternatives.push(word(name));
                rest = &rest - other;
            }
        }
        alternatives.extend(rest.into_iter().map(|alternative| self.alternative(alternative)));
        Rule { name: name.into(), alternatives: alternatives.into_iter().map(|text| (text, None)).collect() }
    }

    fn define(&self, definition: &Definition, label: &str) -> (Text, Option<Span>) {
        let header = match definition.kind {
            Kind::Entry { params } => call(label, (0..params).map(|_| word("VAR"))),
            Kind::Global => word(label),
            _ => call(label, [word("VAR ...")]),
        };
        (call("define", [header, self.block(&definition.body)]), definition.span)
    }

    fn block(&self, block: &Block) -> Text {
        let end = match self.choice(&block.results) {
            Some(_) if block.several => Some(call("values", self.repeated(&block.results))),
            end => end,
        };
        match (self.repeated(&block.steps), end) {
            (None, end) => end.unwrap_or_else(|| word("(values)")),
            (steps, end) => call("begin", steps.into_iter().chain(end)),
        }
    }

    fn choice(&self, choice: &Choice) -> Option<Text> {
        if let Some(name) = self.nonterminals.get(choice) {
            return Some(word(name));
        }
        let last = self.alternative(*choice.last()?);
        Some(if is_optional_constant(choice) { word(format!("[CONST | {}]", flat(&last))) } else { last })
    }

    fn repeated(&self, choice: &Choice) -> Option<Text> {
        Some(word(format!("{} ...", flat(&self.choice(choice)?))))
    }

    fn alternative(&self, alternative: Alternative) -> Text {
        let form = match alternative {
            Alternative::Constant => return word("CONST"),
            Alternative::Variable => return word("VAR"),
            Alternative::Form(form) => &self.grammar.forms[form],
        };
        let head: Vec<String> = match form.head {
            Head::Op(op) => vec![operation_name(op)],
            Head::Call(definition) => vec![self.labels[definition].clone()],
            Head::Closure(definition) => vec!["closure".into(), self.labels[definition].clone()],
            Head::Apply { spread } => vec![if spread { "apply" } else { "call" }.into()],
            Head::Get(definition) => return word(&self.labels[definition]),
            Head::Set(definition) => vec!["set!".into(), self.labels[definition].clone()],
            Head::Copy => vec!["generalize".into()],
            Head::If => vec!["if".into()],
        };
        let operands = form.operands.iter().filter_map(|operand| match operand {
            Operand::Literal(text) => Some(literal(text)),
            Operand::One(choice) => self.choice(choice),
            Operand::Many(choice) => self.repeated(choice),
        });
        list(head.into_iter().map(word).chain(operands).chain(form.arms.iter().map(|arm| self.block(arm))))
    }
}

fn literal(text: &str) -> Text {
    let is_number = text.parse::<f64>().is_ok() && text.contains(|character: char| character.is_ascii_digit());
    word(if is_number || text.starts_with(['"', '#']) { text.to_owned() } else { format!("'{text}") })
}

/// On one line.
pub fn flat(text: &Text) -> String {
    match text {
        layout::Form::Word(text) => text.clone(),
        layout::Form::List { items, .. } => format!("({})", items.iter().map(flat).collect::<Vec<_>>().join(" ")),
    }
}

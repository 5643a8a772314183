//! What was found at each site, for people and as JSON.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use serde_json::json;

use super::Deforested;
use super::grammar::{Grammar, Instance, Name, Version};
use super::rules::{Operand, Role, Rule, Rules, Var};
use crate::core::ExprKind;
use crate::source::{Sources, Span};

#[derive(Debug)]
pub struct Site {
    pub function: String,
    pub span: Span,
    pub outcome: Outcome,
    /// Each nonterminal with its alternatives.
    pub control: IndexMap<String, IndexSet<String>>,
    pub data: IndexMap<String, IndexSet<String>>,
    pub annotations: Vec<Annotation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Fused,
    NothingFused,
    TooLarge,
}

/// A function or a variable whose terms are evaluated on their own.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Annotation {
    pub reason: Reason,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Obstructing,
    Accumulating,
    Shared,
}

impl Outcome {
    fn describe(self) -> &'static str {
        match self {
            Outcome::Fused => "fused",
            Outcome::NothingFused => "unchanged",
            Outcome::TooLarge => "too large",
        }
    }
}

impl Reason {
    fn describe(self) -> &'static str {
        match self {
            Reason::Obstructing => "obstructing call",
            Reason::Accumulating => "accumulating parameter",
            Reason::Shared => "used more than once",
        }
    }
}

impl Site {
    pub(super) fn new(rules: &Rules, root: &Rule, span: Span, grammar: Option<&Grammar>, outcome: Outcome) -> Site {
        let function = rules.program.function(root.function).name.clone();
        let mut site =
            Site { function, span, outcome, control: IndexMap::new(), data: IndexMap::new(), annotations: Vec::new() };
        let Some(grammar) = grammar else { return site };
        let calls = grammar.data.values().flatten().chain(&grammar.shared);
        let calls = calls.filter(|name| is_delayed(rules, name.0)).filter_map(|name| name.callee(rules));
        let copies: BTreeSet<Var> = calls.chain(grammar.control.keys().copied()).filter_map(|it| it.1).collect();
        let namer = Namer { rules, grammar, copies: copies.into_iter().collect() };
        let mut control: Vec<_> = grammar.control.iter().collect();
        control.sort_by_key(|(instance, _)| instance.1);
        for (&instance, productions) in control {
            let alternatives = productions.iter().filter_map(|&(waiting, term)| match waiting {
                true => term.callee(rules).map(|_| format!("(case [{}])", namer.term(term))),
                false => Some(namer.term(term)),
            });
            let alternatives: IndexSet<String> = alternatives.collect();
            if !alternatives.is_empty() {
                site.control.entry(namer.instance(instance)).or_default().extend(alternatives);
            }
        }
        for (&name, terms) in grammar.data.iter().filter(|(name, _)| !is_delayed(rules, name.0)) {
            site.data.entry(namer.variable(name)).or_default().extend(terms.iter().map(|&term| namer.term(term)));
        }
        let annotation = |reason| move |name| Annotation { reason, name };
        let obstructing = grammar.annotations.obstructing.iter().map(|&it| namer.instance(it));
        let accumulating = grammar.annotations.accumulating.iter().map(|&it| namer.variable(it));
        let shared = grammar.shared.iter().map(|&it| namer.variable(it));
        let annotations = (obstructing.map(annotation(Reason::Obstructing)))
            .chain(accumulating.map(annotation(Reason::Accumulating)))
            .chain(shared.map(annotation(Reason::Shared)));
        site.annotations = annotations.collect::<BTreeSet<_>>().into_iter().collect();
        site
    }
}

fn is_delayed(rules: &Rules, var: Var) -> bool {
    matches!(rules.variables[var.0].role, Role::Delayed(..))
}

struct Namer<'a> {
    rules: &'a Rules<'a>,
    grammar: &'a Grammar,
    copies: Vec<Var>,
}

impl Namer<'_> {
    fn instance(&self, Instance(function, copy): Instance) -> String {
        let name = &self.rules.program.function(function).name;
        match copy {
            Some(call) => format!("{name}#{}", 1 + self.copies.partition_point(|&other| other < call)),
            None => name.clone(),
        }
    }

    fn variable(&self, Name(var, copy): Name) -> String {
        format!("{}.{}", self.instance(Instance(self.rules.variables[var.0].function, copy)), self.path(var))
    }

    fn path(&self, var: Var) -> String {
        let variable = &self.rules.variables[var.0];
        match variable.role {
            _ if !variable.name.is_empty() => variable.name.clone(),
            Role::Part(whole, selector) => format!("{}.{selector}", self.path(whole)),
            _ => "result".into(),
        }
    }

    fn term(&self, term: Name) -> String {
        let (expr, operands) = self.rules.term(term.0);
        let head = match expr.kind {
            ExprKind::Op(op, _) => Some(op.to_string()),
            _ => term.callee(self.rules).map(|callee| self.instance(callee)),
        };
        let words: Vec<String> = head.into_iter().chain(operands.iter().map(|it| self.operand(it, term.1))).collect();
        format!("({})", words.join(" "))
    }

    fn operand(&self, operand: &Operand, copy: Version) -> String {
        match operand.var().filter(|_| !self.grammar.terms(operand, copy).is_empty()) {
            Some(var) if is_delayed(self.rules, var) => self.term(Name(var, copy)),
            Some(var) => self.variable(Name(var, copy)),
            None => "_".into(),
        }
    }
}

/// As comments, to stand before the program.
pub fn text(deforested: &Deforested, sources: &Sources) -> String {
    let mut out = String::new();
    if deforested.sites.is_empty() {
        out.push_str(";; No data passes from a producer to a consumer in code without effects.\n\n");
    }
    for site in &deforested.sites {
        let mut lines =
            vec![format!("{} at {}: {}", site.function, sources.location(site.span), site.outcome.describe())];
        for (title, productions) in [("control grammar", &site.control), ("data grammar", &site.data)] {
            if !productions.is_empty() {
                lines.push(format!("  {title}"));
            }
            for (name, alternatives) in productions {
                for (index, alternative) in alternatives.iter().enumerate() {
                    let (left, arrow) = if index == 0 { (name.as_str(), "->") } else { ("", " |") };
                    lines.push(format!("    {left:width$} {arrow} {alternative}", width = name.chars().count()));
                }
            }
        }
        for Annotation { reason, name } in &site.annotations {
            lines.push(format!("  extracted {name}: {}", reason.describe()));
        }
        // A line end in a name would end the comment.
        out.extend(lines.iter().map(|line| format!(";; {}\n", line.replace(char::is_control, " "))));
        out.push('\n');
    }
    out
}

pub fn json(deforested: &Deforested, sources: &Sources) -> String {
    let grammar = |productions: &IndexMap<String, IndexSet<String>>| {
        productions
            .iter()
            .map(|(name, all)| (name.clone(), json!(Vec::from_iter(all))))
            .collect::<serde_json::Map<_, _>>()
    };
    let sites = deforested.sites.iter().map(|site| {
        let position = sources.position(site.span);
        let annotations = site.annotations.iter().map(|it| json!({"name": it.name, "reason": it.reason.describe()}));
        json!({
            "function": site.function,
            "line": position.line,
            "column": position.column,
            "outcome": site.outcome.describe(),
            "control": grammar(&site.control),
            "data": grammar(&site.data),
            "extracted": annotations.collect::<Vec<_>>(),
        })
    });
    format!("{:#}\n", json!({"sites": sites.collect::<Vec<_>>(), "program": deforested.print()}))
}

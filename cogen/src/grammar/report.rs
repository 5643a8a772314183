//! What `cogen grammar` prints.

use std::fmt::Write;

use serde_json::json;

use super::notation::{Rule, flat, rules};
use super::{Grammar, Survival, Survivor};
use crate::source::Sources;

const WIDTH: usize = 100;

pub fn text(grammar: &Grammar, sources: &Sources) -> String {
    let mut out = String::from(if grammar.definitions.len() > 1 {
        "<program> ::= <entry> <definition> ...\n"
    } else {
        "<program> ::= <entry>\n"
    });
    for rule in rules(grammar) {
        write_rule(&rule, sources, &mut out);
    }
    if !grammar.failures.is_empty() {
        out += "\nAny block may break off with a <failure>.\n";
    }
    if grammar.is_summary {
        out += "This is a summary, which derives more programs than the grammar that `--full` prints.\n";
    }
    if !grammar.assumptions.is_empty() {
        out += "\nUnlike `--worst-case`, this assumes that:\n";
        out.extend(grammar.assumptions.iter().map(|assumption| format!("  {}\n", assumption.text())));
    }
    let of = |survival| grammar.survivors.iter().filter(move |survivor| survivor.survival == survival);
    for (survival, heading) in [
        (Survival::Function, "Can survive as functions, with these operations of their own:"),
        (Survival::Inline, "Always unfolded, leaving at most these operations:"),
    ] {
        let Some(width) = of(survival).map(|survivor| survivor.name.chars().count()).max() else { continue };
        let _ = writeln!(out, "\n{heading}");
        for Survivor { name, operations, .. } in of(survival) {
            fill(&format!("  {name:width$}  "), operations.iter().cloned(), " ", &mut out);
        }
    }
    let lists =
        [(Survival::UsuallyGone, "Cannot survive if the assumptions hold:"), (Survival::Gone, "Cannot survive:")];
    for (survival, heading) in lists {
        if of(survival).next().is_some() {
            let _ = writeln!(out, "\n{heading}");
            fill("  ", of(survival).map(|survivor| survivor.name.clone()), " ", &mut out);
        }
    }
    out
}

fn write_rule(rule: &Rule, sources: &Sources, out: &mut String) {
    let start = format!("{} ::= ", rule.name);
    let column = start.chars().count();
    let lines = rule.alternatives.iter().map(|(text, span)| (text, span, flat(text)));
    let (short, long): (Vec<_>, Vec<_>) =
        lines.partition(|(_, span, line)| span.is_none() && column + line.chars().count() <= WIDTH);
    if !short.is_empty() {
        fill(&start, short.iter().map(|(.., line)| line.clone()), " | ", out);
    }
    for (index, (text, span, line)) in long.into_iter().enumerate() {
        let _ = write!(out, "{:>column$}", if index == 0 && short.is_empty() { &start } else { "| " });
        let place = span.map(|span| format!("  ; {}", sources.location(span))).unwrap_or_default();
        let mut laid_out = line;
        if column + laid_out.chars().count() + place.len() > WIDTH {
            laid_out.clear();
            text.write(&mut laid_out, column);
        }
        laid_out.insert_str(laid_out.find('\n').unwrap_or(laid_out.len()), &place);
        let _ = writeln!(out, "{laid_out}");
    }
}

/// Writes the words after `start`, as many on a line as fit.
fn fill(start: &str, words: impl Iterator<Item = String>, separator: &str, out: &mut String) {
    let column = start.chars().count();
    let mut line = start.to_owned();
    for (index, word) in words.enumerate() {
        if index > 0 && line.chars().count() + separator.len() + word.chars().count() > WIDTH {
            let _ = writeln!(out, "{line}");
            line = format!("{separator:>column$}");
        } else if index > 0 {
            line += separator;
        }
        line += &word;
    }
    let _ = writeln!(out, "{}", line.trim_end());
}

pub fn json(grammar: &Grammar, sources: &Sources) -> String {
    let rules = rules(grammar).into_iter().map(|Rule { name, alternatives }| {
        let alternatives: Vec<_> = alternatives.iter().map(|(text, _)| flat(text)).collect();
        json!({ "name": name, "alternatives": alternatives })
    });
    let procedures = grammar.survivors.iter().map(|survivor| {
        let position = sources.position(survivor.span);
        let survives = match survivor.survival {
            Survival::Function => "function",
            Survival::Inline => "inline",
            Survival::UsuallyGone => "worst-case",
            Survival::Gone => "never",
        };
        json!({
            "name": survivor.name,
            "file": sources.file(survivor.span.file).name,
            "line": position.line,
            "column": position.column,
            "survives": survives,
            "operations": survivor.operations,
        })
    });
    let report = json!({
        "rules": rules.collect::<Vec<_>>(),
        "summary": grammar.is_summary,
        "assumptions": grammar.assumptions.iter().map(|assumption| assumption.text()).collect::<Vec<_>>(),
        "procedures": procedures.collect::<Vec<_>>(),
    });
    format!("{report:#}\n")
}

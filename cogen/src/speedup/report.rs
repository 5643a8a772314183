//! What `cogen speedup` prints.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::{Group, Interval, Loop, Measurement, Prediction};
use crate::core::Origin;
use crate::emission::function_name;
use crate::pipeline::Analyzed;
use crate::source::Span;
use crate::two_level::VariantId;

/// The most functions or places that the text lists in a row.
const LISTED: usize = 6;

pub fn text(analyzed: &Analyzed, prediction: &Prediction, measured: Option<Measurement>) -> String {
    let Some(whole) = &prediction.interval else {
        return "No run returns, so there is no speedup to predict.\n".into();
    };
    let caveat = if prediction.rebuilt.is_empty() { "" } else { ", or less if a structure named below is built again" };
    let mut out = match prediction.groups.is_empty() {
        true => format!("There is no loop. The speedup of a run is {}{caveat}.\n", phrase(whole)),
        false => format!("The speedup of long runs is {}{caveat}.\n", phrase(whole)),
    };
    if let Some(written) = written_loops(analyzed, prediction).filter(|written| range(written) != range(whole)) {
        let _ = writeln!(out, "It is {} if they spend little time in built-in procedures.", phrase(&written));
    }
    if let Some(worst) = &prediction.worst {
        let _ = writeln!(out, "\nUnlike `--worst-case`, in which it is {}, this assumes that:", phrase(worst));
        out.extend(prediction.assumptions.iter().map(|assumption| format!("  {}\n", assumption.text())));
    }
    if !prediction.groups.is_empty() {
        let limits = match whole.lowest == whole.highest {
            true => vec![("Both bounds are", &whole.lowest)],
            false => vec![("The lower bound is", &whole.lowest), ("The upper bound is", &whole.highest)],
        };
        for (bound, limit) in limits {
            let Measurement { original, residual } = limit.steps;
            let _ = writeln!(out, "\n{bound} set by a loop of {original} steps that leaves {residual}:");
            let callers = limit.calls.last().into_iter().chain(&limit.calls);
            for (&(caller, _), &(callee, span)) in callers.zip(&limit.calls) {
                let (place, caller, callee) =
                    (analyzed.sources.location(span), name(analyzed, caller), name(analyzed, callee));
                let _ = writeln!(out, "  {place}: `{caller}` calls `{callee}`");
            }
        }
        out += "\nThe loops of each group of functions:\n";
        let mut rows = IndexMap::<(String, bool), IndexSet<String>>::new();
        for group in &prediction.groups {
            let row = rows.entry((range(&group.interval), is_fallback(analyzed, group)));
            row.or_default().extend(names(analyzed, group));
        }
        let width = rows.keys().map(|(range, _)| range.len()).max().unwrap_or(0);
        for ((range, is_fallback), names) in rows {
            let note = if is_fallback { " (only if a value test fails)" } else { "" };
            let _ = writeln!(out, "  {range:width$}  {}{note}", listed(names.into_iter().collect()));
        }
    }
    if !prediction.rebuilt.is_empty() {
        let places = prediction.rebuilt.iter().map(|&span| analyzed.sources.location(span)).collect();
        let _ = writeln!(out, "\nThe lower bound counts each structure once. These may be built again at each use:");
        let _ = writeln!(out, "  {}", listed(places));
    }
    if let Some(steps @ Measurement { original, residual }) = measured {
        let _ = writeln!(out, "\nMeasured: {original} steps became {residual}, a speedup of {:.2}.", steps.speedup());
    }
    out
}

/// The interval of the groups that the author wrote.
fn written_loops(analyzed: &Analyzed, prediction: &Prediction) -> Option<Interval> {
    let is_written = |&variant: &VariantId| {
        let function = analyzed.analysis.two_level.variant(variant).division.function;
        analyzed.program.function(function).origin != Origin::Prelude
    };
    let written = prediction.groups.iter().filter(|group| group.variants.iter().any(is_written));
    let order = |one: &&Loop, other: &&Loop| one.steps.speedup().total_cmp(&other.steps.speedup());
    let lowest = written.clone().map(|group| &group.interval.lowest).min_by(order)?;
    let highest = written.map(|group| &group.interval.highest).max_by(order)?;
    Some(Interval { lowest: lowest.clone(), highest: highest.clone() })
}

fn phrase(interval: &Interval) -> String {
    match range(interval) {
        range if range == "inf" => "unbounded".into(),
        range if range.starts_with('[') => format!("in {range}"),
        number => number,
    }
}

/// One number if the bounds are equal, and otherwise both, rounded outwards.
fn range(interval: &Interval) -> String {
    let [lowest, highest] = [&interval.lowest, &interval.highest].map(|limit| limit.steps.speedup());
    if lowest == highest {
        return format!("{lowest:.2}");
    }
    let bound = |limit: &Loop, divide: fn(u128, u128) -> u128| match limit.steps {
        Measurement { residual: 0, .. } => "inf".to_owned(),
        Measurement { original, residual } => {
            let hundredths = divide(100 * u128::from(original), residual.into());
            format!("{}.{:02}", hundredths / 100, hundredths % 100)
        }
    };
    format!("[{}, {}]", bound(&interval.lowest, u128::div_euclid), bound(&interval.highest, u128::div_ceil))
}

fn listed(items: Vec<String>) -> String {
    match items.len().checked_sub(LISTED).filter(|&more| more > 1) {
        Some(more) => format!("{} and {more} more", items[..LISTED].join(", ")),
        None => items.join(", "),
    }
}

fn name(analyzed: &Analyzed, variant: VariantId) -> String {
    function_name(analyzed, analyzed.analysis.two_level.variant(variant).division.function)
}

fn names(analyzed: &Analyzed, group: &Group) -> Vec<String> {
    let names: IndexSet<_> = group.variants.iter().map(|&variant| name(analyzed, variant)).collect();
    names.into_iter().collect()
}

fn is_fallback(analyzed: &Analyzed, group: &Group) -> bool {
    group.variants.iter().all(|&variant| analyzed.analysis.two_level.variant(variant).fallback)
}

pub fn json(analyzed: &Analyzed, prediction: &Prediction, measured: Option<Measurement>) -> String {
    let place = |span: Span| {
        let position = analyzed.sources.position(span);
        json!({ "file": analyzed.sources.file(span.file).name, "line": position.line, "column": position.column })
    };
    // An infinite speedup becomes `null`.
    let steps = |steps: Measurement| json!({ "speedup": steps.speedup(), "original_steps": steps.original, "residual_steps": steps.residual });
    let limit = |limit: &Loop| {
        let calls = limit.calls.iter().map(|&(callee, span)| {
            let mut call = place(span);
            call["callee"] = name(analyzed, callee).into();
            call
        });
        let mut limit = steps(limit.steps);
        limit["calls"] = calls.collect();
        limit
    };
    let groups = prediction.groups.iter().map(|group| {
        json!({
            "functions": names(analyzed, group),
            "fallback": is_fallback(analyzed, group),
            "lower": limit(&group.interval.lowest),
            "upper": limit(&group.interval.highest),
        })
    });
    let report = json!({
        "lower": prediction.interval.as_ref().map(|interval| limit(&interval.lowest)),
        "upper": prediction.interval.as_ref().map(|interval| limit(&interval.highest)),
        "assumptions": prediction.assumptions.iter().map(|assumption| assumption.text()).collect::<Value>(),
        "groups": groups.collect::<Value>(),
        "rebuilt": prediction.rebuilt.iter().copied().map(place).collect::<Value>(),
        "measured": measured.map(steps),
    });
    format!("{report:#}\n")
}

//! Puts the analysis's findings into the words of the source program.

use super::findings::{CallGraph, Change, Generalization, SizeArc};
use super::loops::bounded::{Runaway, flows};
use super::loops::enclosing;
use super::loops::measures::Measured;
use super::loops::network::Edge;
use super::loops::size_change::Loop;
use super::sizes::formula::{Condition, Field, Formula, Norm, Place, Root};
use super::sizes::symbolic::{Growth, Symbolic};
use crate::core::{Function, Program};
use crate::diagnostic::Diagnostic;
use crate::two_level::VariantId;

/// The most calls of one loop that are marked in the source.
const LABELLED_CALLS: usize = 6;

const COARSE: &str = "this loop permutes its arguments in too many ways to follow, so only their total size was \
                      considered; the answer is safe, but a finer one may exist";

const CROWDED: &str = "this loop has too many counters to look for a test under which they stay static; the answer is \
                       safe, but a finer one may exist";

const DYNAMIC_CONTROL: &str = "nothing static decreases, and a dynamic test decides when the loop ends";

/// A function's name. One that has none is told from others by its parameters, as in `lambda (x y)`.
pub fn title(function: &Function) -> String {
    if function.name != "lambda" {
        return function.name.clone();
    }
    let own: Vec<&str> = function.params()[function.captured..].iter().map(|param| param.name.as_str()).collect();
    format!("lambda ({})", own.join(" "))
}

/// Names the places and formulas of one function.
pub struct Names<'a> {
    pub program: &'a Program,
    pub function: &'a Function,
}

impl Names<'_> {
    fn place(&self, place: &Place) -> String {
        let root = match place.root {
            Root::Param(param) => &self.function.locals[param].name,
            Root::Global(global) => &self.program.globals[global.0].name,
            Root::Result => "result",
        };
        place.path.iter().fold(root.to_owned(), |whole, field| match field {
            Field::Car => format!("car({whole})"),
            Field::Cdr => format!("cdr({whole})"),
            Field::Record(position) => format!("field{}({whole})", position + 1),
            Field::Captured(_, position) => format!("captured{}({whole})", position + 1),
        })
    }

    /// The terms with this sign, as a sum of positive ones.
    fn side(&self, formula: &Formula, sign: i128) -> Vec<String> {
        let term = |((place, norm), coefficient): &((Place, Norm), i128)| {
            let factor = if coefficient.abs() == 1 { String::new() } else { format!("{} * ", coefficient.abs()) };
            match norm {
                Norm::Size if formula.terms.len() > 1 => format!("{factor}size({})", self.place(place)),
                Norm::Length => format!("{factor}length({})", self.place(place)),
                Norm::Size | Norm::Integer => format!("{factor}{}", self.place(place)),
            }
        };
        formula.terms.iter().filter(|(_, coefficient)| coefficient.signum() == sign).map(term).collect()
    }

    /// The constant is left out unless nothing else is positive: a measure matters only for how it changes.
    fn measure(&self, formula: &Formula) -> String {
        let added = self.side(formula, 1);
        let first = if added.is_empty() { formula.constant.to_string() } else { added.join(" + ") };
        [vec![first], self.side(formula, -1)].concat().join(" - ")
    }

    fn inequality(&self, formula: &Formula) -> String {
        let (high, low) = (self.side(formula, 1).join(" + "), self.side(formula, -1).join(" + "));
        match formula.constant {
            constant if low.is_empty() => format!("`{high} >= {}`", -constant),
            constant if high.is_empty() => format!("`{low} <= {constant}`"),
            0 => format!("`{low} <= {high}`"),
            constant => format!("`{low} <= {high} {} {}`", if constant > 0 { '+' } else { '-' }, constant.abs()),
        }
    }

    pub fn conditions<'c>(&self, conditions: impl IntoIterator<Item = &'c Condition>) -> String {
        let (mut exact, mut phrases) = (Vec::new(), Vec::new());
        for condition in conditions {
            match condition {
                Condition::Exact(place) => exact.push(format!("`{}`", self.place(place))),
                Condition::NonNegative(formula) => phrases.push(self.inequality(formula)),
            }
        }
        let kind = if exact.len() == 1 { "is an exact integer" } else { "are exact integers" };
        let exact = (!exact.is_empty()).then(|| format!("{} {kind}", listed(exact)));
        listed(exact.into_iter().chain(phrases).collect())
    }
}

fn listed(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

pub fn names<'a>(measured: &Measured<'a>, id: VariantId) -> Names<'a> {
    let scope = &measured.network.sizes.scope;
    Names { program: scope.program, function: scope.function(id) }
}

/// The loop's functions, as in `` `f` -> `g` -> `f` ``.
fn route(measured: &Measured, edges: &[usize]) -> String {
    let scope = &measured.network.sizes.scope;
    let callers = edges.iter().flat_map(|&edge| measured.edges[edge].site.steps()).map(|step| step.caller);
    let visited = callers.chain([measured.edges[edges[0]].from]);
    visited.map(|id| format!("`{}`", title(scope.function(id)))).collect::<Vec<_>>().join(" -> ")
}

fn with_calls(diagnostic: Diagnostic, measured: &Measured, edges: &[usize]) -> Diagnostic {
    let mut spans = Vec::new();
    edges.iter().map(|&edge| &measured.edges[edge]).take(LABELLED_CALLS).fold(diagnostic, |diagnostic, edge| {
        let (span, callee) = (edge.site.last_step().span, title(names(measured, edge.to).function));
        if spans.contains(&span) {
            return diagnostic;
        }
        spans.push(span);
        diagnostic.label(
            span,
            if edge.is_call() { format!("calls `{callee}`") } else { "makes a procedure that holds it".to_owned() },
        )
    })
}

fn is_dynamically_controlled(measured: &Measured, edges: &[usize]) -> bool {
    edges.iter().any(|&edge| measured.edges[edge].site.under_dynamic_test)
}

/// Why the loop has no anchor.
fn lack_of_anchor(measured: &Measured, edges: &[usize]) -> String {
    let decreasing = edges.iter().find_map(|&edge| {
        let from = measured.edges[edge].from;
        let changes = |measure: &&Formula| measure.variables().any(|(place, _)| measured.changes(from, place));
        let strict = measured.graphs[edge].arcs().filter(|(_, _, strict)| *strict);
        let measure = strict
            .map(|(source, ..)| &measured.measures[&from][source])
            .filter(changes)
            .min_by_key(|measure| measure.terms.len())?;
        Some(names(measured, from).measure(measure))
    });
    match decreasing {
        Some(measure) => format!("`{measure}` decreases on the way, but may be set back before the next round"),
        None if is_dynamically_controlled(measured, edges) => DYNAMIC_CONTROL.to_owned(),
        None => "nothing static is known to decrease towards a bound".to_owned(),
    }
}

/// Why a parameter is made dynamic.
#[derive(Clone, Copy)]
pub enum Cause {
    Unanchored,
    /// Its anchor is dynamic in the division that the decision is for.
    LostAnchor,
    /// No value test was looked for.
    Crowded,
    /// The loop ends, but may take more rounds than this.
    TooLong(i128),
    Doubling,
}

pub fn generalization(measured: &Measured, runaway: &Runaway, cause: Cause) -> (Generalization, Diagnostic) {
    let scope = &measured.network.sizes.scope;
    let function = scope.function(runaway.variant);
    let span = measured.edges[runaway.edges[0]].site.arg_spans[runaway.grown];
    let route = route(measured, &runaway.edges);
    let owner = &enclosing(scope.program, function).last().unwrap_or(function).name;
    let warning = |because: &str| {
        let param = &function.locals[runaway.param].name;
        Diagnostic::warning(format!("`{param}` of `{}` is made dynamic, because {because}", title(function)))
    };
    let (warning, reason, is_expected) = match cause {
        Cause::TooLong(limit) => {
            let reason = format!("the loop {route} may take more than {limit} rounds, which is too many to unroll");
            (
                warning("its loop is too long to unroll")
                    .label(span, "this is a new value in every round")
                    .note(&reason),
                reason,
                true,
            )
        }
        Cause::Doubling => {
            let reason = "a dynamic test decides whether it grows, so each round may double its possible values";
            let warning = warning("it may take very many values")
                .label(span, "another branch passes something else")
                .note(reason)
                .help(format!("to keep it static, write `(declare (terminates {owner}))`"));
            (warning, reason.to_owned(), true)
        }
        Cause::Unanchored | Cause::LostAnchor | Cause::Crowded => {
            let lost = matches!(cause, Cause::LostAnchor);
            let why = if lost { DYNAMIC_CONTROL.to_owned() } else { lack_of_anchor(measured, &runaway.edges) };
            let warning = warning("it may grow without bound").label(span, "this may be a new value in every round");
            let warning = with_calls(warning, measured, &runaway.edges)
                .note(format!("the loop is {route}"))
                .note(why.clone())
                .help("if it is meant to be dynamic, start it with `(generalize ...)`")
                .help(format!(
                    "if it takes only finitely many values, vouch for that with `(declare (terminates {owner}))`"
                ));
            let warning = if matches!(cause, Cause::Crowded) { warning.note(CROWDED) } else { warning };
            let is_expected =
                only_counts(measured, runaway) && (lost || is_dynamically_controlled(measured, &runaway.edges));
            (warning, format!("it may grow in the loop {route}: {why}"), is_expected)
        }
    };
    let function = scope.variant(runaway.variant).division.function;
    let generalization = Generalization { function, param: runaway.param, span, reason, is_expected };
    (generalization, if runaway.coarse { warning.note(COARSE) } else { warning })
}

/// Whether it is a number that only arithmetic changes.
fn only_counts(measured: &Measured, runaway: &Runaway) -> bool {
    let counts = |edge: &Edge| {
        let arg = edge.body.values.get(edge.args[runaway.param]);
        matches!(*arg, Symbolic::Param(_) | Symbolic::Constant(_) | Symbolic::Arithmetic(..) | Symbolic::Choice(..))
    };
    let mut entering = measured.edges.iter().filter(|edge| edge.to == runaway.variant && edge.supplied[runaway.param]);
    measured.is_numeric(runaway.variant, &Place::param(runaway.param)) && entering.all(counts)
}

pub fn point(measured: &Measured, broken: &Loop) -> String {
    format!(
        "unfolding the loop {} might not end: {}",
        route(measured, &broken.links),
        lack_of_anchor(measured, &broken.links)
    )
}

pub fn coarse_point(measured: &Measured, broken: &Loop) -> Diagnostic {
    let warning = Diagnostic::warning(format!("the loop {} is not unfolded", route(measured, &broken.links)));
    with_calls(warning, measured, &broken.links).note(COARSE)
}

/// For `cogen terminates`.
pub fn unproved(measured: &Measured, bad: &Loop) -> Diagnostic {
    let error = Diagnostic::error(format!("the loop {} is not proved to end", route(measured, &bad.links)));
    let why = lack_of_anchor(measured, &bad.links);
    let why =
        if why.starts_with("nothing") { "no argument is known to decrease towards a bound".to_owned() } else { why };
    let error = with_calls(error, measured, &bad.links).note(why);
    if bad.coarse { error.note(COARSE) } else { error }
}

/// The graphs of a component's calls. Arcs between sums are left out where they say nothing of a decrease.
pub fn graphs(measured: &Measured) -> Vec<CallGraph> {
    let mut arcs = vec![Vec::new(); measured.edges.len()];
    let mut add = |edge: usize, arc| {
        if !arcs[edge].contains(&arc) {
            arcs[edge].push(arc);
        }
    };
    for (index, (edge, graph)) in measured.edges.iter().zip(&measured.graphs).enumerate() {
        for (from, to, strict) in graph.arcs() {
            let ends = [(edge.from, from), (edge.to, to)].map(|(id, position)| (id, &measured.measures[&id][position]));
            let is_plain = |measure: &Formula| measure.terms.len() == 1 && measure.has(Norm::Size);
            let is_shown = |(_, measure): &(_, &Formula)| {
                is_plain(measure) || measure.has(Norm::Integer) || (strict && !measure.terms.is_empty())
            };
            let is_counter = |measure: &Formula| {
                measure
                    .variables()
                    .any(|(place, _)| edge.arg(place).is_some_and(|arg| measured.knowledge[index].exact(arg)))
            };
            if ends.iter().all(is_shown) && !(is_plain(ends[1].1) && is_counter(ends[1].1) && from != to) {
                let [from, to] = ends.map(|(id, measure)| names(measured, id).measure(measure));
                add(
                    index,
                    SizeArc { from, to, change: if strict { Change::Decreases } else { Change::NeverIncreases } },
                );
            }
        }
    }
    let flows = flows(measured);
    for arc in flows.arcs.iter().filter(|arc| arc.growth > Growth::Part) {
        let [from, to] =
            [arc.from, arc.to].map(|slot| names(measured, flows.slots[slot].0).place(&flows.slots[slot].1));
        add(arc.edge, SizeArc { from, to, change: Change::MayIncrease });
    }
    let calls = measured.edges.iter().zip(arcs).filter(|(edge, _)| edge.is_call());
    let graph = |(edge, arcs): (&Edge, _)| CallGraph {
        caller: edge.from,
        callee: edge.to,
        call: edge.site.route[0].call,
        span: edge.site.route[0].span,
        arcs,
    };
    calls.map(graph).collect()
}

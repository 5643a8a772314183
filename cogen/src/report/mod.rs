//! What `cogen check` says about an analyzed program: as text, as JSON, as a page, and as answers to "why?".

mod call_graph;
mod causes;
pub mod html;
pub mod json;
pub mod text;
pub mod why;

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use crate::core::{Function, FunctionId, Origin};
use crate::pipeline::Analyzed;
use crate::termination::title;
use crate::two_level::{CallMode, Term, TermKind, Time, Variant, VariantId};

fn time_name(time: Time) -> &'static str {
    match time {
        Time::Static => "static",
        Time::Partial => "partial",
        Time::Dynamic => "dynamic",
    }
}

/// When the construct itself is carried out, which may be earlier than its value is known: a conditional is decided
/// when its test is, and an unfolded call is gone whatever it returns.
fn construct_time(term: &Term) -> Time {
    match &term.kind {
        TermKind::If { parts, .. } | TermKind::Tested(parts) => parts[0].time,
        TermKind::Call { mode: CallMode::Unfold, .. } => Time::Static,
        TermKind::Apply { operands, mode: CallMode::Unfold, .. } => operands[0].time,
        TermKind::Call { .. } | TermKind::Apply { .. } => Time::Dynamic,
        TermKind::Let(steps, _) => steps.iter().map(|(_, step)| step.time).max().unwrap_or(Time::Static),
        TermKind::Op { op, .. } if op.effect() == cogen_runtime::values::Effect::Raises => Time::Dynamic,
        _ => term.time,
    }
}

/// A variant of a function that the author wrote.
#[derive(Clone, Copy)]
struct Written<'a> {
    id: VariantId,
    variant: &'a Variant,
    function: &'a Function,
}

/// In the order of the source, each function's variants together.
fn written_variants(analyzed: &Analyzed) -> Vec<Written<'_>> {
    let variants = analyzed.analysis.two_level.variants.iter().enumerate();
    let mut written: Vec<_> = variants
        .map(|(index, variant)| Written {
            id: VariantId(index),
            variant,
            function: analyzed.program.function(variant.division.function),
        })
        .filter(|each| each.function.origin != Origin::Prelude)
        .collect();
    written.sort_by_key(|each| (each.function.span, each.variant.division.function, each.variant.fallback));
    written
}

/// A name for each variant: its function's, numbered from the second that would share it.
fn variant_names(analyzed: &Analyzed) -> Vec<String> {
    let name_of = |variant: &Variant| &analyzed.program.function(variant.division.function).name;
    let mut names: Vec<_> = analyzed.analysis.two_level.variants.iter().map(name_of).cloned().collect();
    let mut uses = BTreeMap::<&str, usize>::new();
    for Written { id, function, .. } in written_variants(analyzed) {
        let count = uses.entry(&function.name).or_default();
        *count += 1;
        if *count > 1 {
            names[id.0] = format!("{}/{count}", function.name);
        }
    }
    names
}

/// The names of some parameters of a function, in backquotes.
fn param_list(analyzed: &Analyzed, function: FunctionId, params: impl IntoIterator<Item = usize>) -> String {
    let locals = &analyzed.program.function(function).locals;
    params.into_iter().map(|param| format!("`{}`", locals[param].name)).collect::<Vec<_>>().join(", ")
}

/// What the termination analysis found, a sentence each.
fn findings(analyzed: &Analyzed) -> Vec<String> {
    let Analyzed { sources, program, analysis } = analyzed;
    let name = |function| title(program.function(function));
    let mut lines = vec![match analysis.guaranteed {
        true => "Specialization is guaranteed to end.".to_owned(),
        false => "Specialization ends if what the author vouched for is true.".to_owned(),
    }];
    let (built_in, written): (Vec<_>, Vec<_>) = analysis
        .specialization_points
        .iter()
        .partition(|point| program.function(point.caller).origin == Origin::Prelude);
    lines.extend(written.iter().map(|point| {
        let (place, caller, callee) = (sources.location(point.span), name(point.caller), name(point.callee));
        format!("Specialization point at {place}, from `{caller}` to `{callee}`: {}", point.reason)
    }));
    let built_in: BTreeSet<_> = built_in.iter().map(|point| name(point.caller)).collect();
    lines.extend(
        built_in.iter().map(|name| format!("The built-in `{name}` is unfolded as far as its data's shape is known.")),
    );
    lines.extend(analysis.generalized.iter().map(|found| {
        let (place, param) = (sources.location(found.span), param_list(analyzed, found.function, [found.param]));
        format!("Generalized at {place}, {param} of `{}`: {}", name(found.function), found.reason)
    }));
    lines.extend(analysis.value_tests.iter().map(|test| {
        let params = param_list(analyzed, test.function, test.otherwise_dynamic.iter().copied());
        let (place, function) = (sources.location(test.span), name(test.function));
        format!("Value test at {place}, in `{function}`: it keeps {params} static while {}", test.condition)
    }));
    // One application may have several callees that read alike.
    lines.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

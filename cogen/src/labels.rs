//! Finds the integers that are places in the source program although the annotation does not promise them.
//!
//! A program counter that travels in a record, or is returned by a `step` function, is not static. The specializer still
//! knows its values, and keeps them apart if it is told that they are *labels*: integers that may come to index static
//! data whose elements the interpreter dispatches on.

use std::collections::{HashMap, HashSet};

use cogen_runtime::values::{Op, Prim};

use crate::core::{Expr, ExprId, ExprKind, Origin, Program};
use crate::flow;
use crate::graph::reachable;
use crate::two_level::{Term, TermKind, Time, TwoLevel};

/// The expressions whose value may be a label.
pub fn find(program: &Program, two_level: &TwoLevel) -> HashSet<ExprId> {
    let mut fetches = Vec::new();
    for variant in two_level.variants.iter().filter(|variant| !variant.fallback) {
        variant
            .body
            .walk(&mut |term| fetches.extend(late_index(program, term, two_level).map(|index| (term.id, index))));
    }
    let Some(flow) = (!fetches.is_empty()).then(|| flow::trace(program)).flatten() else { return HashSet::new() };
    let mut places: HashMap<ExprId, Vec<usize>> = HashMap::new();
    flow.values.iter().for_each(|&(expr, place)| places.entry(expr).or_default().push(place.0));
    let places_of = |expr: ExprId| places.get(&expr).into_iter().flatten().copied();

    let mut sources: Vec<(usize, usize)> = flow.solver.inclusions().map(|(from, into)| (into.0, from.0)).collect();
    let (mut examined, mut steps) = (Vec::new(), Vec::new());
    for function in &program.functions {
        function.body.walk(&mut |expr| {
            let ExprKind::Op(op, operands) = &expr.kind else { return };
            for operand in operands {
                examined.extend(places_of(operand.id).filter(|_| dispatches(*op, operands)));
                if matches!(op, Op::Prim(Prim::Add | Prim::Sub)) {
                    steps.extend(places_of(expr.id).zip(places_of(operand.id)));
                }
            }
        });
    }
    let syntax = reachable(examined, sources.clone());
    fetches.retain(|&(fetch, _)| places_of(fetch).any(|place| syntax.contains(&place)));
    sources.extend(steps);
    let labels = reachable(fetches.iter().flat_map(|&(_, index)| places_of(index)).collect(), sources);
    flow.values.iter().filter(|(_, place)| labels.contains(&place.0)).map(|&(expr, _)| expr).collect()
}

/// The index, if this takes an element of something static at a place that is not.
fn late_index(program: &Program, term: &Term, two_level: &TwoLevel) -> Option<ExprId> {
    let operands = match &term.kind {
        TermKind::Op { op: Op::Prim(Prim::VectorRef | Prim::StringRef | Prim::BytevectorRef), operands, .. } => {
            operands
        }
        TermKind::Call { callee, args, .. } => {
            let function = program.function(two_level.variant(callee.variant).division.function);
            Some(args).filter(|_| function.origin == Origin::Prelude && function.name == "list-ref")?
        }
        _ => return None,
    };
    let [whole, index] = &operands[..] else { return None };
    (whole.time == Time::Static && index.time != Time::Static).then_some(index.id)
}

/// Whether an operation takes its operand apart, or compares it with a constant.
fn dispatches(op: Op, operands: &[Expr]) -> bool {
    match op {
        Op::Prim(Prim::IsEq | Prim::IsEqv | Prim::IsEqual | Prim::NumEq | Prim::CharEq) => {
            operands.iter().any(|operand| matches!(operand.kind, ExprKind::Const(_)))
        }
        _ => matches!(op, Op::Prim(Prim::Car | Prim::IsPair) | Op::IsRecord(_) | Op::RecordRef(..)),
    }
}

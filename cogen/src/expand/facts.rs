//! What the flow of objects tells about a program: whose identity matters, and which globals may be needed early.
//!
//! Identity matters for an object that may be stored into, or be compared with another of its kind. Where the flow
//! analysis gives up, all objects are observed and every procedure counts as called wherever it is mentioned.

use std::collections::{BTreeSet, HashSet};

use cogen_runtime::values::{Effect, Op};

use crate::core::{ExprId, ExprKind, GlobalId, Program};
use crate::flow::solver::{Kind, Object, Place, Solver};
use crate::flow::{self, Activity, Flow};

/// The most objects to look at for all comparisons together.
const MAX_VISITS: usize = 20_000_000;

pub struct Facts {
    /// As [`Program::observed`].
    pub observed: BTreeSet<ExprId>,
    /// The globals that may be read or assigned before their initializer has returned.
    pub early: BTreeSet<GlobalId>,
}

pub fn facts(program: &Program) -> Facts {
    let allocations = allocations(program);
    // Without procedures and objects that have identity, the coarse answer is exact.
    let flow = if allocations.is_empty() { None } else { flow::analyze(program) };
    let early = match &flow {
        Some(flow) => early_globals(&flow.activities, flow.initializers.iter().copied()),
        None => early_globals(&mentions(program), program.globals.iter().map(|global| global.initializer.0)),
    };
    Facts { observed: flow.as_ref().and_then(observed).unwrap_or(allocations), early }
}

fn allocations(program: &Program) -> BTreeSet<ExprId> {
    let mut sites = BTreeSet::new();
    for function in &program.functions {
        function.body.walk(&mut |expr| match expr.kind {
            ExprKind::Closure(..) | ExprKind::Op(Op::MakeRecord(_), _) => _ = sites.insert(expr.id),
            ExprKind::Op(op, _) if op.effect() == Effect::Allocates => _ = sites.insert(expr.id),
            _ => {}
        });
    }
    sites
}

/// An activity for each function, which starts all that the function mentions.
fn mentions(program: &Program) -> Vec<Activity> {
    let mut activities = vec![Activity::default(); program.functions.len()];
    for (function, activity) in program.functions.iter().zip(&mut activities) {
        function.body.walk(&mut |expr| match expr.kind {
            ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) => activity.callees.push(callee.0),
            ExprKind::Global(global) | ExprKind::SetGlobal(global, _) => activity.globals.push(global),
            _ => {}
        });
    }
    activities
}

/// What an earlier initializer may start needs no second look: all that it uses too early is already known.
fn early_globals(activities: &[Activity], initializers: impl Iterator<Item = usize>) -> BTreeSet<GlobalId> {
    let mut seen = vec![false; activities.len()];
    let mut early = BTreeSet::new();
    for (current, initializer) in initializers.enumerate() {
        let mut pending = vec![initializer];
        while let Some(activity) = pending.pop() {
            if !std::mem::replace(&mut seen[activity], true) {
                pending.extend(&activities[activity].callees);
                early.extend(activities[activity].globals.iter().filter(|global| global.0 >= current));
            }
        }
    }
    early
}

fn observed(flow: &Flow) -> Option<BTreeSet<ExprId>> {
    let solver = &flow.solver;
    let mut visits = 0;
    let mut observed = BTreeSet::new();
    for &(place, kind) in &flow.stores {
        observed.extend(solver.objects(place).filter(|object| object.kind == kind).filter_map(|object| object.site));
    }
    for &(operands, structural) in &flow.comparisons {
        let all_have = |kind| operands.iter().all(|&place| solver.objects(place).any(|object| object.kind == kind));
        if !structural {
            observe_alike(operands.map(|place| solver.objects(place).collect()), &mut observed);
        }
        // Even `eq?` compares two pairs as `equal?` does.
        if all_have(Kind::Pair) || structural && operands.iter().all(|&place| solver.objects(place).next().is_some()) {
            observe_alike(operands.map(|place| leaves(solver, place, &mut visits)), &mut observed);
        }
        if visits > MAX_VISITS {
            return None;
        }
    }
    Some(observed)
}

/// The procedures within a place, which `equal?` compares by identity.
fn leaves<'a>(solver: &'a Solver, place: Place, visits: &mut usize) -> Vec<&'a Object> {
    let (mut seen, mut pending, mut leaves) = (HashSet::from([place.0]), vec![place], Vec::new());
    while let Some(place) = pending.pop() {
        for object in solver.objects(place) {
            *visits += 1;
            match object.kind {
                Kind::Closure(_) => leaves.push(object),
                _ => pending.extend(object.fields.iter().filter(|field| seen.insert(field.0))),
            }
        }
    }
    leaves
}

fn observe_alike([left, right]: [Vec<&Object>; 2], observed: &mut BTreeSet<ExprId>) {
    for (these, those) in [(&left, &right), (&right, &left)] {
        let kinds: HashSet<Kind> = those.iter().map(|object| object.kind).collect();
        observed.extend(these.iter().filter(|object| kinds.contains(&object.kind)).filter_map(|object| object.site));
    }
}

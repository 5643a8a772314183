//! From the solved analysis to the two-level program: drops the variants that were only passed through on the way to
//! the fixed point, and marks the conditionals whose code is to be shared.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::{Solver, shrinking};
use crate::core::GlobalId;
use crate::graph::{components, reachable};
use crate::two_level::{Lambda, LambdaId, StagedGlobal, Term, TermKind, Time, TwoLevel, Variant, VariantId};

pub fn finish(mut solver: Solver<'_>, entry: VariantId) -> TwoLevel {
    let times: Vec<Time> = (0..solver.initializers.len()).map(|global| solver.global_time(GlobalId(global))).collect();
    let mut kept = Kept { made: made_lambdas(&solver, entry), ..Kept::default() };
    let entry = kept.variant(entry);
    let globals = solver.initializers.iter().zip(times);
    let globals =
        globals.map(|(&initializer, time)| StagedGlobal { time, initializer: kept.variant(initializer) }).collect();
    let mut program = TwoLevel { variants: Vec::new(), lambdas: Vec::new(), entry, globals };
    while let Some(old) = kept.variants.get_index(program.variants.len()) {
        let state = &mut solver.variants[old.0];
        let mut body = state.body.take().expect("every variant is annotated before the worklist empties");
        kept.renumber(&mut body);
        program.variants.push(Variant {
            division: state.division.clone(),
            locals: state.locals.iter().map(|local| local.time()).collect(),
            result: state.result.time(),
            emits: state.emits,
            fallback: false,
            body,
        });
        while let Some(old) = kept.lambdas.get_index(program.lambdas.len()) {
            let state = &solver.lambdas[old.0];
            let statics = state.captured.iter().map(|held| !held.late).collect();
            let escape = state.escape.map(|variant| kept.variant(variant));
            program.lambdas.push(Lambda { function: state.function, statics, escape });
        }
    }
    mark_fallbacks(&mut program);
    let component = call_components(&program);
    shrinking::add_hints(&mut program, &component);
    let emits: Vec<bool> = program.variants.iter().map(|variant| variant.emits).collect();
    for (variant, &own) in program.variants.iter_mut().zip(&component) {
        mark_shared(&mut variant.body, &|callee| Calls {
            looping: component[callee.0] == own,
            emitting: emits[callee.0],
        });
    }
    program
}

/// The lambdas that some reachable term makes. Others linger from before one of their captured values became late.
fn made_lambdas(solver: &Solver<'_>, entry: VariantId) -> HashSet<LambdaId> {
    let mut pending = [solver.initializers.as_slice(), &[entry]].concat();
    let (mut reached, mut made) = (HashSet::new(), HashSet::new());
    let mut waiting = HashMap::<LambdaId, Vec<VariantId>>::new();
    while let Some(variant) = pending.pop() {
        let Some(body) = solver.variants[variant.0].body.as_ref().filter(|_| reached.insert(variant)) else { continue };
        body.walk(&mut |term| match &term.kind {
            TermKind::Call { callee, .. } => pending.push(callee.variant),
            TermKind::Closure { lambda, .. } if made.insert(*lambda) => {
                pending.extend(waiting.remove(lambda).into_iter().flatten().chain(solver.lambdas[lambda.0].escape));
            }
            TermKind::Apply { targets, .. } => {
                for (lambda, callee) in targets {
                    let queue = if made.contains(lambda) { &mut pending } else { waiting.entry(*lambda).or_default() };
                    queue.push(callee.variant);
                }
            }
            _ => {}
        });
    }
    made
}

/// The reachable variants and lambdas, in the order of their new numbers.
#[derive(Default)]
struct Kept {
    variants: IndexSet<VariantId>,
    lambdas: IndexSet<LambdaId>,
    made: HashSet<LambdaId>,
}

impl Kept {
    fn variant(&mut self, old: VariantId) -> VariantId {
        VariantId(self.variants.insert_full(old).0)
    }

    fn lambda(&mut self, old: LambdaId) -> LambdaId {
        LambdaId(self.lambdas.insert_full(old).0)
    }

    fn renumber(&mut self, body: &mut Term) {
        body.walk_mut(&mut |term| match &mut term.kind {
            TermKind::Call { callee, .. } => callee.variant = self.variant(callee.variant),
            TermKind::Closure { lambda, .. } => *lambda = self.lambda(*lambda),
            TermKind::Apply { targets, .. } => {
                targets.retain(|(lambda, _)| self.made.contains(lambda));
                for (lambda, callee) in targets {
                    (*lambda, callee.variant) = (self.lambda(*lambda), self.variant(callee.variant));
                }
            }
            _ => {}
        });
    }
}

fn mark_fallbacks(program: &mut TwoLevel) {
    let mut edges = Vec::new();
    for (index, variant) in program.variants.iter().enumerate() {
        let body = if let TermKind::Tested(parts) = &variant.body.kind { &parts[1] } else { &variant.body };
        body.walk(&mut |term| {
            let escape =
                if let TermKind::Closure { lambda, .. } = term.kind { program.lambdas[lambda.0].escape } else { None };
            let callees = term.callees().into_iter().map(|callee| callee.variant).chain(escape);
            edges.extend(callees.map(|callee| (index, callee.0)));
        });
    }
    let roots = program.globals.iter().map(|global| global.initializer.0).chain([program.entry.0]).collect();
    let ordinary = reachable(roots, edges);
    for (index, variant) in program.variants.iter_mut().enumerate() {
        variant.fallback = !ordinary.contains(&index);
    }
}

fn call_components(program: &TwoLevel) -> Vec<usize> {
    let mut edges = Vec::new();
    for (index, variant) in program.variants.iter().enumerate() {
        variant.body.walk(&mut |term| edges.extend(term.callees().iter().map(|callee| (index, callee.variant.0))));
    }
    components(program.variants.len(), edges)
}

/// What kinds of call a term contains.
#[derive(Clone, Copy, Default)]
struct Calls {
    looping: bool,
    emitting: bool,
}

impl Calls {
    fn or(self, other: Self) -> Self {
        Self { looping: self.looping || other.looping, emitting: self.emitting || other.emitting }
    }
}

/// A dynamic conditional is shared where unfolding could reach the same code along several paths: if an arm goes on
/// round a loop, or both arms call something that makes code.
fn mark_shared(term: &mut Term, classify: &impl Fn(VariantId) -> Calls) -> Calls {
    let own = term.callees().iter().map(|callee| classify(callee.variant)).fold(Calls::default(), Calls::or);
    let inner: Vec<Calls> = term.children_mut().into_iter().map(|child| mark_shared(child, classify)).collect();
    if let TermKind::If { parts, shared } = &mut term.kind {
        let arms = &inner[1..];
        let repeats = arms.iter().any(|arm| arm.looping) || arms.iter().all(|arm| arm.emitting);
        *shared = parts[0].time != Time::Static && repeats;
    }
    inner.into_iter().fold(own, Calls::or)
}

//! Finds the loops that walk down a structure which is not static, as `assq` does on an environment.
//!
//! The graph has a node for each parameter that is not static, and an edge where a call passes it, or a part of it, on.
//! A cycle that takes a part makes its parameters *shrinking*. Calls that change a static argument are left out: such a
//! loop is an interpreter's own, and unfolding it at every pop of a stack would copy code.

use std::collections::{HashMap, HashSet};

use cogen_runtime::staging::specializer::Role;

use crate::core::LocalId;
use crate::graph::components;
use crate::two_level::{CallMode, Term, TermKind, Time, TwoLevel, Variant, VariantId};

/// A parameter of the caller, and whether a proper part of it is meant.
type Source = (usize, bool);

pub fn add_hints(program: &mut TwoLevel, call_component: &[usize]) {
    let mut first_node = vec![0];
    for variant in &program.variants {
        first_node.push(first_node[first_node.len() - 1] + variant.params().len());
    }
    let mut edges = Vec::new();
    for (caller, variant) in program.variants.iter().enumerate() {
        for ((param, strict), callee, target) in flows(program, variant) {
            edges.push((first_node[caller] + param, first_node[callee.0] + target, strict));
        }
    }
    let component = components(first_node[program.variants.len()], edges.iter().map(|&(from, to, _)| (from, to)));
    let cycles = edges.iter().filter(|&&(from, to, strict)| strict && component[from] == component[to]);
    let shrinking: HashSet<usize> = cycles.map(|&(from, ..)| component[from]).collect();
    let statics: Vec<Vec<bool>> = program.variants.iter().map(|variant| variant.division.statics.clone()).collect();
    for (caller, variant) in program.variants.iter_mut().enumerate() {
        variant.body.walk_mut(&mut |term| {
            let callees = match &mut term.kind {
                TermKind::Call { callee, mode: CallMode::Memoize, .. } => vec![callee],
                TermKind::Apply { targets, mode: CallMode::Memoize, .. } => {
                    targets.iter_mut().map(|(_, callee)| callee).collect()
                }
                _ => return,
            };
            for callee in callees {
                let target = callee.variant.0;
                // An application is memoized for all its targets at once, also for those that do not loop back.
                let bystander = call_component[target] != call_component[caller];
                let late = (0..statics[target].len()).filter(|&param| !statics[target][param]);
                callee.shrinking = late
                    .filter(|param| bystander || shrinking.contains(&component[first_node[target] + param]))
                    .collect();
            }
        });
    }
}

/// Each way in which a parameter of this variant reaches a parameter of a callee.
fn flows(program: &TwoLevel, variant: &Variant) -> Vec<(Source, VariantId, usize)> {
    let params = variant.params().len();
    let late = (0..params).filter(|&param| variant.locals[param] != Time::Static);
    let mut sources: HashMap<LocalId, Source> = late.map(|param| (LocalId(param), (param, false))).collect();
    let unchanged = |arg: &Term| match arg.kind {
        TermKind::Const(_) => true,
        TermKind::Local(local) => local.0 < params,
        _ => false,
    };
    let mut found = Vec::new();
    variant.body.walk(&mut |term| {
        let mut pass = |callee: VariantId, args: &[Term], offset: usize, sources: &HashMap<LocalId, Source>| {
            let statics = program.variant(callee).division.statics.iter().skip(offset);
            if !args.iter().zip(statics.clone()).all(|(arg, &is_static)| !is_static || unchanged(arg)) {
                return false;
            }
            for (position, (arg, _)) in args.iter().zip(statics).enumerate() {
                found.extend(source(arg, sources).map(|source| (source, callee, offset + position)));
            }
            true
        };
        match &term.kind {
            TermKind::Let(steps, _) => {
                for (local, step) in steps {
                    sources.extend(local.zip(source(step, &sources)));
                }
            }
            TermKind::Call { callee, args, .. } => {
                pass(callee.variant, args, 0, &sources);
            }
            TermKind::Apply { operands, targets, .. } => {
                let mut opened = Vec::new();
                for (lambda, callee) in targets {
                    let captured = program.lambdas[lambda.0].statics.len();
                    if pass(callee.variant, &operands[1..], captured, &sources) {
                        opened.extend((0..captured).map(|param| (callee.variant, param)));
                    }
                }
                if let Some((operator, _)) = source(&operands[0], &sources) {
                    found.extend(opened.into_iter().map(|(callee, param)| ((operator, true), callee, param)));
                }
            }
            _ => {}
        }
    });
    found
}

fn source(term: &Term, sources: &HashMap<LocalId, Source>) -> Option<Source> {
    match &term.kind {
        TermKind::Local(local) => sources.get(local).copied(),
        TermKind::Op { op, operands, .. } if Role::of(*op) == Role::Project => {
            source(&operands[0], sources).map(|(param, _)| (param, true))
        }
        _ => None,
    }
}

//! Which local variables each function needs from outside, once it is lifted to the top level.
//!
//! A function needs the variables that it mentions and does not bind, and whatever is needed by the local functions
//! that it mentions, since it must pass those on. The result is the least solution.

use std::collections::{BTreeSet, HashSet};

use super::tree::{Binder, LambdaId, NodeKind, Tree, VariableId};

/// For each lambda, in the order in which the variables were bound.
pub fn captures(tree: &Tree) -> Vec<BTreeSet<VariableId>> {
    let mut bound: HashSet<(LambdaId, VariableId)> = HashSet::new();
    let mut users = vec![BTreeSet::new(); tree.lambdas.len()];
    let mut needs = Vec::new();
    for (id, lambda) in (0..).map(LambdaId).zip(&tree.lambdas) {
        bound.extend(lambda.params.iter().map(|&param| (id, param)));
        let mut pending = vec![&lambda.body];
        while let Some(node) = pending.pop() {
            match &node.kind {
                NodeKind::Variable(variable) | NodeKind::Set(variable, _) => {
                    match (tree.variable(*variable).binder, tree.variable(*variable).function()) {
                        (Binder::TopLevel, _) => {}
                        (_, Some(function)) => _ = users[function.0].insert(id),
                        (_, None) => needs.push((id, *variable)),
                    }
                }
                NodeKind::Lambda(function) => _ = users[function.0].insert(id),
                NodeKind::Let(steps, _) => {
                    bound.extend(steps.iter().filter_map(|(variable, _)| Some((id, (*variable)?))))
                }
                _ => {}
            }
            pending.extend(node.children());
        }
    }
    let mut captures = vec![BTreeSet::new(); tree.lambdas.len()];
    while let Some((lambda, variable)) = needs.pop() {
        if !bound.contains(&(lambda, variable)) && captures[lambda.0].insert(variable) {
            needs.extend(users[lambda.0].iter().map(|&user| (user, variable)));
        }
    }
    captures
}

//! Finds the parameters of a function that always hold the same value, as when a closure and an environment that were
//! taken apart both carried one variable.
//!
//! The first call that reaches a function says which of its parameters may be twins, and each other call can only part
//! them. So twins that are passed round a loop are found too.

use std::collections::BTreeSet;

use super::calls::CallGraph;
use super::facts::Key;
use super::walk;
use crate::staging::hash::FastMap;
use crate::staging::residual::{Action, Atom, FunctionId, Residual, Var};

/// For each parameter of each function that can run, the position of its first twin, which may be itself.
pub fn find(program: &Residual, calls: &CallGraph) -> Vec<Option<Vec<usize>>> {
    let mut twins: Vec<Option<Vec<usize>>> = vec![None; program.functions.len()];
    let mut rank = vec![0; program.functions.len()];
    // Callers go before their callees, so that most functions are visited once.
    let mut pending = BTreeSet::new();
    for (position, &id) in calls.bottom_up.iter().enumerate() {
        rank[id.0] = position;
        let function = &program.functions[id.0];
        if function.params.is_empty() || calls.supplied_params(id, function).is_some() {
            twins[id.0] = Some((0..function.params.len()).collect());
            pending.insert(position);
        }
    }
    while let Some(position) = pending.pop_last() {
        let FunctionId(index) = calls.bottom_up[position];
        let params = &program.functions[index].params;
        let firsts = twins[index].iter().flatten().map(|&first| params[first]);
        let first_twin: FastMap<Var, Var> = params.iter().copied().zip(firsts).collect();
        walk::statements(&program.functions[index].body, &mut |statement| {
            let Action::Call(FunctionId(callee), operands) = &statement.action else { return };
            let mut seen = FastMap::default();
            let parted = operands.iter().enumerate().map(|(at, operand)| {
                let key = match operand {
                    Atom::Var(var) => Key(Atom::Var(*first_twin.get(var).unwrap_or(var))),
                    Atom::Const(value) => Key::of(value),
                };
                *seen.entry((twins[*callee].as_ref().map(|so_far| so_far[at]), key)).or_insert(at)
            });
            let parted = Some(parted.collect());
            if twins[*callee] != parted {
                twins[*callee] = parted;
                pending.insert(rank[*callee]);
            }
        });
    }
    twins
}

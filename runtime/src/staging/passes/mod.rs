//! Simplification of the residual program.
//!
//! No pass drops, repeats or reorders an effect, an error or a loop, and a tail call on a cycle stays a tail call. Each
//! takes time about linear in the program. They recurse only into nested blocks, and inlining bounds that nesting, so a
//! chain of calls may have any length.

mod calls;
mod cells;
mod facts;
mod flow;
mod fold;
mod forms;
mod fuse;
mod hoist;
mod invariants;
mod kinds;
mod pack;
mod prune;
mod rephrase;
mod rewrite;
mod split;
#[cfg(test)]
mod tests;
mod twins;
mod verify;
pub(crate) mod walk;

pub use verify::verify;

use super::residual::Residual;

/// Most programs settle in three or four rounds. Each further one takes apart another level of nested data.
const MAX_ROUNDS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Rewrite,
    Prune,
    Fuse,
    Unbox,
    SplitOrPack,
    Hoist,
}

/// Runs the passes until they change nothing. Debug builds verify the program after each.
pub fn simplify(program: Residual) -> Residual {
    debug_assert_eq!(verify(&program), Ok(()), "the specializer's program is malformed");
    simplify_observed(program, &mut |pass, program| debug_assert_eq!(verify(program), Ok(()), "after {pass:?}"))
}

/// Hands the program to `after` between the passes, for tests that check it or plant a fault in it.
pub fn simplify_observed(mut program: Residual, after: &mut dyn FnMut(Pass, &mut Residual)) -> Residual {
    let size_bound = calls::size_bound(&program);
    let mut has_hoisted = false;
    for _ in 0..MAX_ROUNDS {
        let before = walk::measure(&program);
        let harmless;
        (program, harmless) = rewrite::run(&program, size_bound);
        after(Pass::Rewrite, &mut program);
        let rewritten = walk::measure(&program);
        prune::run(&mut program, &harmless);
        after(Pass::Prune, &mut program);
        let pruned = walk::measure(&program);
        let fused = fuse::run(&mut program);
        after(Pass::Fuse, &mut program);
        // The others judge by how values are used, so they wait until the uses that folding removes are gone.
        if before == rewritten && rewritten == pruned && !fused {
            if cells::run(&mut program) {
                after(Pass::Unbox, &mut program);
            } else if !has_hoisted && (split::run(&mut program) || pack::run(&mut program)) {
                // Not after hoisting, since splitting could take apart again what has been hoisted.
                after(Pass::SplitOrPack, &mut program);
            } else if hoist::run(&mut program) {
                has_hoisted = true;
                after(Pass::Hoist, &mut program);
            } else {
                return program;
            }
        }
    }
    program = rewrite::run(&program, size_bound).0;
    after(Pass::Rewrite, &mut program);
    program
}

//! Simplification of the residual program.
//!
//! No pass drops, repeats or reorders an effect, an error or a loop, and a tail call on a cycle stays a tail call. Each
//! takes time about linear in the program. They recurse only into nested blocks, and inlining bounds that nesting, so a
//! chain of calls may have any length.

mod calls;
mod facts;
mod flow;
mod fold;
mod forms;
mod fuse;
mod kinds;
mod pack;
mod prune;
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

/// Runs the passes until they change nothing. Debug builds verify the program after each.
pub fn simplify(mut program: Residual) -> Residual {
    check(&program, "specialization");
    for _ in 0..MAX_ROUNDS {
        let before = walk::measure(&program);
        let harmless;
        (program, harmless) = rewrite::run(&program);
        check(&program, "rewriting");
        let rewritten = walk::measure(&program);
        prune::run(&mut program, &harmless);
        check(&program, "pruning");
        let pruned = walk::measure(&program);
        let fused = fuse::run(&mut program);
        check(&program, "fusing");
        // These two judge by how values are used, so they wait until the uses that folding removes are gone.
        if before == rewritten && rewritten == pruned && !fused {
            if !(split::run(&mut program) || pack::run(&mut program)) {
                return program;
            }
            check(&program, "splitting or packing");
        }
    }
    rewrite::run(&program).0
}

fn check(program: &Residual, stage: &str) {
    if cfg!(debug_assertions)
        && let Err(fault) = verify(program)
    {
        panic!("the residual program is malformed after {stage}: {fault}");
    }
}

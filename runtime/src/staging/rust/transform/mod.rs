//! The steps from a residual program to procedures that suit Rust.

mod contify;
mod dispatch;
mod frames;
mod globals;
mod loops;
pub mod lower;
mod objects;
mod propagate;
pub mod prune;
mod scalars;
mod spill;
pub mod split;
pub mod tidy;

use super::cfg::Program;
use crate::staging::residual::Residual;

/// A first-order program whose procedures are reducible and of bounded size, and never tail-call themselves.
pub fn prepare(residual: &Residual) -> Program {
    let mut program = lower::lower(residual);
    dispatch::make_dispatchers(&mut program, residual);
    lower::align_results(&mut program);
    contify::contify(&mut program);
    loops::loop_tail_calls(&mut program);
    tidy::tidy(&mut program);
    globals::localize_globals(&mut program);
    frames::pass_elements(&mut program);
    scalars::replace_objects(&mut program);
    spill::spill(&mut program);
    split::split(&mut program);
    loops::loop_tail_calls(&mut program);
    loops::loop_list_building(&mut program);
    tidy::tidy(&mut program);
    program
}

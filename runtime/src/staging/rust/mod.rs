//! The Rust back end: from a residual program to source text that rustc compiles to fast code.
//!
//! 1. [`transform`] makes a first-order control-flow graph, with loops for tail calls and procedures of bounded size.
//! 2. [`versions`] infers types, once for each likely kind of input.
//! 3. [`print`] decides who owns each value, finds structured control flow, and writes the text.
//!
//! The text calls [`crate::values::native`].

mod analysis;
mod cfg;
mod print;
mod transform;
mod versions;

pub use self::print::{module, program, program_without_values};

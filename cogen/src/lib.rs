//! A compiler generator: turns an interpreter written in Scheme into a compiler to Rust.

#[doc(hidden)]
pub mod bta;
#[doc(hidden)]
pub mod core;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod eval;
#[doc(hidden)]
pub mod expand;
#[doc(hidden)]
pub mod generate;
mod graph;
#[doc(hidden)]
pub mod interpret;
mod routines;
#[doc(hidden)]
pub mod source;
#[doc(hidden)]
pub mod termination;
#[doc(hidden)]
pub mod two_level;

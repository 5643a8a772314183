//! The termination analysis.

mod findings;

pub use findings::*;

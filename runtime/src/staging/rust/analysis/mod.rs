//! What the back end finds out about a program, without changing it.

pub mod calls;
pub mod classes;
pub mod flow;
pub mod infer;
pub mod inlining;
pub mod kinds;
pub mod ownership;
pub mod ranges;
pub mod types;

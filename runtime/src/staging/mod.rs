//! What a generating extension runs on: the specializer, the residual program, its passes and its printers.

pub mod bundle;
pub mod driver;
pub mod fo;
mod graph;
mod hash;
mod kinds;
mod names;
pub mod passes;
pub mod residual;
pub mod rust;
pub mod specializer;
mod taken;

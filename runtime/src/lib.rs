//! What the compilers and programs that cogen generates link against.
//!
//! A crate that includes a generated module needs only [`Error`], and [`Value`] where no Rust type is declared.

#[doc(hidden)]
pub mod staging;
#[doc(hidden)]
pub mod values;

pub use values::{Error, ErrorKind, Value};

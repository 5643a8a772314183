//! What the compilers and programs that cogen generates link against.

#[doc(hidden)]
pub mod staging;
#[doc(hidden)]
pub mod values;

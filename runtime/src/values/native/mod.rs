//! What the Rust that cogen generates calls, as `rt`.
//!
//! These functions raise their errors instead of returning them. Each keeps the usual case in line, and leaves the rest
//! to one cold call.

mod array;
mod constants;
mod edges;
mod element;
mod number;
mod objects;
mod run;

pub use self::array::{Array, Bytes};
pub use self::constants::{decode_constants, encode_constants};
pub use self::edges::{Export, Import, export};
pub use self::element::{Element, Fixed, Variable, unbox};
pub use self::number::*;
pub use self::objects::*;
pub use self::run::{check_stack, embedded, flushed, holds, is_sequence, main, with_io};

use super::error::Error;

#[inline(always)]
pub fn ok<T>(result: Result<T, Error>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => error.raise(),
    }
}

/// Stands where the types of values say that control never comes. Only a host can break them, by storing into an
/// object of the program's.
#[cold]
#[inline(never)]
pub fn unreachable() -> ! {
    Error::from("a value is not of the type that it was compiled for").raise()
}

/// Raises the error of an operation that is known to fail.
#[inline(always)]
fn fail<T>(result: Result<T, Error>) -> ! {
    ok(result);
    unreachable()
}

//! Data, primitives, reader and printer: all that a residual program needs.
//!
//! This module is also pasted into residual programs, which plain `rustc` compiles. So it names nothing outside itself
//! but `std`, and is valid in every edition.

mod address_map;
mod arguments;
mod decode;
mod equal;
mod error;
mod io;
pub mod limits;
pub mod native;
mod numeral;
pub mod prims;
mod printer;
mod raw;
pub mod reader;
mod stack;
mod symbol;
mod value;

pub use self::arguments::{argument_file, read_argument, read_file};
pub use self::decode::decode;
pub use self::error::{Error, ErrorKind};
pub use self::io::Io;
pub use self::raw::{ExitWhenExhausted, ListBuilder, Slots, Spare, Text, Value, heap_bytes, set_heap_limit};
pub use self::stack::{check_stack, stack_exhausted, with_big_stack, with_stack_allowance};
pub use self::symbol::{Name, Symbol};
pub use self::value::{Elements, RecordType, View};

// A compiled program needs nothing below this line.

mod convert;
mod edge;
mod op;
mod prim;
#[cfg(test)]
mod tests;

pub use self::edge::{EdgeType, HostFunction, Signature};
pub use self::op::Op;
pub use self::prim::{Arity, Effect, Failure, Prim, Size, Type};

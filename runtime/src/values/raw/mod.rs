//! The representation of values, and the only `unsafe` code of a compiled program. All that it exports is safe to use.
//!
//! A value is one word, told by its low bits:
//!
//! | bits   | value |
//! |--------|-------|
//! | `   1` | an integer of 63 bits; the others are boxed |
//! | ` 110` | a float that is zero, not finite, or between about 1e-19 and 1e19; the others are boxed |
//! | `0010` | the address of a symbol's name |
//! | `1010` | a character, a boolean or another constant |
//! | ` 000` | the address of a pair |
//! | ` 100` | the address of any other object |
//!
//! Invariants: a number is boxed only if it has no immediate form. Pairs and objects begin with a count of the values
//! that point to them, and are freed when it reaches zero. Counts are not atomic, so values stay in their thread.
#![allow(unsafe_code)]

mod cycles;
mod heap;
mod object;
mod pair;
mod thread;
mod word;

pub use self::heap::{ExitWhenExhausted, charge, heap_bytes, heap_room, refund, set_heap_limit};
pub use self::object::{Slots, Text};
pub use self::pair::{ListBuilder, Spare};
pub use self::thread::stack_bounds;
pub use self::word::Value;

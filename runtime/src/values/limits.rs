//! The limits on data and on running programs. Going past one is exit status 3.

/// The size of a program's file, or of a file named in an argument.
pub const FILE_BYTES: usize = 256 << 20;

/// How deep the text of a program may nest. Data has no such limit.
pub const CODE_NESTING: usize = 10_000;

/// The memory that the values of one thread may take.
pub const HEAP_BYTES: usize = 4 << 30;

/// The stack for calls that are not tail calls.
pub const STACK_BYTES: usize = 1 << 30;

//! What stops a running program.

use super::limits::HEAP_BYTES;
use super::raw::Value;
use super::value::RecordType;
use std::cell::Cell;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::{error, fmt, process, thread_local};

/// How much of a value a message shows.
const SHOWN_BYTES: usize = 200;

type Handler = fn(Error) -> !;

thread_local! {
    static HANDLER: Cell<Option<Handler>> = const { Cell::new(None) };
}

/// Why a program stopped. It is one word, so a `Result` of a value fits in registers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<(ErrorKind, String)>);

/// The causes of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The program called `error`, or a primitive refused its operands.
    Raised,
    /// An argument or a file is unusable, or input or output failed.
    Usage,
    /// A stated limit was reached.
    Limit,
    /// Whoever read the output has stopped reading.
    OutputClosed,
}

impl Error {
    /// An error with this message.
    #[cold]
    pub fn new(kind: ErrorKind, message: String) -> Error {
        Error(Box::new((kind, message)))
    }

    /// An error of the program's own.
    #[cold]
    #[doc(hidden)]
    pub fn raised(message: fmt::Arguments<'_>) -> Error {
        Error::new(ErrorKind::Raised, fmt::format(message))
    }

    /// `who` wanted `expected`, such as "a pair".
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn wrong_type(who: &str, expected: &str, got: &Value) -> Error {
        Error::raised(format_args!("{who}: expected {expected}, got {}", got.abbreviated(SHOWN_BYTES)))
    }

    /// The field with this index was wanted of something that is no record of this type.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn wrong_record(record_type: &RecordType, field: usize, got: &Value) -> Error {
        let RecordType { name, fields } = record_type;
        Error::wrong_type(&format!("field {}", fields[field]), &format!("a record of type {name}"), got)
    }

    /// `who` was given an index outside something of this length.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn out_of_range(who: &str, index: i64, length: usize) -> Error {
        Error::raised(format_args!("{who}: index {index} is out of range for length {length}"))
    }

    /// The result of `who` is an integer outside 64 bits.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn overflow(who: &str) -> Error {
        Error::raised(format_args!("{who}: integer overflow: the result does not fit in 64 bits"))
    }

    /// `who` was given a divisor of zero.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn division_by_zero(who: &str) -> Error {
        Error::raised(format_args!("{who}: division by zero"))
    }

    /// `callee` was called, and is no procedure.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn not_a_procedure(callee: &Value) -> Error {
        Error::raised(format_args!("cannot call {}: it is not a procedure", callee.abbreviated(SHOWN_BYTES)))
    }

    /// The procedure `who` was called with a number of arguments that it does not take.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn wrong_argument_count(who: &str, got: usize) -> Error {
        Error::raised(format_args!("{who}: wrong number of arguments ({got})"))
    }

    /// Calls nest deeper than the stack allows.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn too_deep() -> Error {
        Error::new(ErrorKind::Limit, "recursion is too deep: the limit on the stack was reached".into())
    }

    /// Values take more memory than the limit or the system allows.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn out_of_memory() -> Error {
        let limit = HEAP_BYTES >> 30;
        Error::new(
            ErrorKind::Limit,
            format!("out of memory: data is limited to {limit} GiB, or what the system allows"),
        )
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        (self.0).0
    }

    /// The message, without a prefix.
    pub fn message(&self) -> &str {
        &(self.0).1
    }

    /// The status with which a process that stops for this reason exits.
    pub fn exit_status(&self) -> u8 {
        match self.kind() {
            ErrorKind::Raised => 1,
            ErrorKind::Usage => 2,
            ErrorKind::Limit => 3,
            // What a shell shows for a program that SIGPIPE ended.
            ErrorKind::OutputClosed => 141,
        }
    }

    /// Prints the message on standard error, unless it is only that the output was closed, and gives the exit status.
    #[doc(hidden)]
    pub fn report(&self) -> u8 {
        if self.kind() != ErrorKind::OutputClosed {
            let _ = writeln!(io::stderr(), "error: {self}");
        }
        self.exit_status()
    }

    /// Unwinds to the nearest [`Error::catch`], printing nothing. It is for code that cannot return a `Result`.
    /// A program that is built without unwinding reports the error and exits.
    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn raise(self) -> ! {
        match HANDLER.get() {
            Some(handler) => handler(self),
            None if cfg!(panic = "abort") => process::exit(self.report().into()),
            None => panic::resume_unwind(Box::new(self)),
        }
    }

    /// Makes [`Error::raise`] call `handler` in this thread, in place of unwinding.
    #[doc(hidden)]
    pub fn on_raise(handler: fn(Error) -> !) {
        HANDLER.set(Some(handler));
    }

    /// Runs `work`, and returns the error if it raises one. Any allocation may raise [`Error::out_of_memory`].
    #[doc(hidden)]
    pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Error> {
        panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast() {
            Ok(error) => *error,
            Err(other) => panic::resume_unwind(other),
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

/// An error of the program's own, such as a host function gives.
impl From<String> for Error {
    fn from(message: String) -> Error {
        Error::new(ErrorKind::Raised, message)
    }
}

impl From<&str> for Error {
    fn from(message: &str) -> Error {
        Error::from(String::from(message))
    }
}

impl error::Error for Error {}

//! What a run does that a user can see.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use cogen::core::Program;
use cogen::eval::{self, Fuel};
use cogen_runtime::values::{Error, ErrorKind, Io, Value};

use crate::case::INPUT;

/// Shared data can take exponential room to print.
const MAX_OUTPUT: usize = 100_000;

#[derive(Clone, Debug)]
pub struct Behaviour {
    pub output: String,
    pub end: End,
}

#[derive(Clone, Debug)]
pub enum End {
    Returned,
    Raised(String),
    /// It was still running when its fuel ran out.
    Unfinished,
    /// It printed or allocated too much to be compared.
    Excessive,
    /// An executable ended with a status that no program has.
    Crashed(#[expect(dead_code, reason = "only printed")] String),
}

impl Behaviour {
    pub fn of(program: &Program, arguments: Vec<Value>, fuel: u64) -> Behaviour {
        let (sink, mut fuel) = (Sink::default(), Fuel(fuel));
        let mut io = Io::new(Box::new(INPUT.as_bytes()), Box::new(sink.clone()));
        let result = Error::catch(|| eval::run_observed(program, arguments, &mut io, &mut fuel)).flatten();
        let end = match io.finish(result) {
            Ok(()) => End::Returned,
            Err(error) if error.kind() == ErrorKind::Raised => End::Raised(error.message().into()),
            Err(_) if fuel.0 == 0 => End::Unfinished,
            Err(_) => End::Excessive,
        };
        Behaviour { output: String::from_utf8_lossy(&sink.0.borrow()).into(), end }
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.end, End::Returned | End::Raised(_))
    }

    /// A failing primitive may be worded differently after simplification, but the program's own errors may not.
    pub fn agrees_with(&self, other: &Behaviour) -> bool {
        let is_own = |message: &str| message.starts_with("raised");
        match (&self.end, &other.end) {
            (End::Excessive, _) | (_, End::Excessive) => true,
            (End::Unfinished, End::Unfinished) => {
                self.output.starts_with(&other.output) || other.output.starts_with(&self.output)
            }
            (End::Returned, End::Returned) => self.output == other.output,
            (End::Raised(a), End::Raised(b)) => self.output == other.output && (a == b || !is_own(a) && !is_own(b)),
            _ => false,
        }
    }
}

#[derive(Clone, Default)]
struct Sink(Rc<RefCell<Vec<u8>>>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut written = self.0.borrow_mut();
        if written.len() > MAX_OUTPUT { Err(io::Error::other("too much output")) } else { written.write(bytes) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

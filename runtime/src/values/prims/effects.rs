//! The primitives for errors, input and output.

use super::super::error::{Error, ErrorKind};
use super::super::io::Io;
use super::super::raw::Value;
use super::{Outcome, expect_char, expect_text};

/// How much of each irritant an error's message shows.
const IRRITANT_BYTES: usize = 2000;

/// The message is the first operand as `display` prints a string, then the others as `write` prints them.
#[cold]
pub fn error(operands: &[Value]) -> Outcome {
    let mut message = operands[0].as_str().map_or_else(|| operands[0].abbreviated(IRRITANT_BYTES), String::from);
    for irritant in &operands[1..] {
        message.push(' ');
        message.push_str(&irritant.abbreviated(IRRITANT_BYTES));
    }
    Err(Error::new(ErrorKind::Raised, message))
}

#[inline]
fn done(written: Result<(), Error>) -> Outcome {
    written.map(|()| Value::unspecified())
}

pub fn display(io: &mut Io, value: &Value) -> Outcome {
    done(io.print(value, false))
}

pub fn write(io: &mut Io, value: &Value) -> Outcome {
    done(io.print(value, true))
}

pub fn newline(io: &mut Io) -> Outcome {
    done(io.write_char('\n'))
}

#[inline]
pub fn write_char(io: &mut Io, c: &Value) -> Outcome {
    done(io.write_char(expect_char("write-char", c)?))
}

pub fn write_string(io: &mut Io, string: &Value) -> Outcome {
    done(io.write_str(expect_text("write-string", string)?.as_str()))
}

#[inline]
pub fn read_char(io: &mut Io) -> Outcome {
    Ok(io.read_char()?.map_or(Value::eof(), Value::char))
}

#[inline]
pub fn peek_char(io: &mut Io) -> Outcome {
    Ok(io.peek_char()?.map_or(Value::eof(), Value::char))
}

pub fn read_line(io: &mut Io) -> Outcome {
    Ok(io.read_line()?.map_or(Value::eof(), |line| Value::string(&line)))
}

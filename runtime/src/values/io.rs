//! A running program's input and output, both buffered.

use super::error::{Error, ErrorKind};
use super::printer;
use super::raw::Value;
use std::io::{self, IsTerminal, Read, Write};
use std::{fmt, mem, str};

const BUFFER_BYTES: usize = 32 << 10;

/// Input is UTF-8, in which a malformed sequence reads as U+FFFD. Output is flushed before the program waits for input.
pub struct Io {
    source: Box<dyn Read>,
    input: Vec<u8>,
    consumed: usize,
    /// Without one, the output stays in the buffer.
    sink: Option<Box<dyn Write>>,
    output: Vec<u8>,
    flush_lines: bool,
    /// Why the printer, whose errors carry no cause, was stopped.
    failure: Option<Error>,
}

impl Io {
    /// Standard input and output.
    pub fn standard() -> Io {
        let mut standard = Io::new(Box::new(io::stdin()), Box::new(io::stdout()));
        standard.flush_lines = io::stdout().is_terminal();
        standard
    }

    /// Any input and output. Call [`Io::flush`] or [`Io::finish`] at the end.
    pub fn new(source: Box<dyn Read>, sink: Box<dyn Write>) -> Io {
        let (input, output) = (Vec::new(), Vec::new());
        Io { source, input, consumed: 0, sink: Some(sink), output, flush_lines: false, failure: None }
    }

    /// Reads `input`, and keeps the output for [`Io::take_output`].
    pub fn captured(input: &str) -> Io {
        Io { input: input.into(), sink: None, ..Io::new(Box::new(io::empty()), Box::new(io::sink())) }
    }

    /// The output that has been captured since the last call.
    pub fn take_output(&mut self) -> String {
        String::from_utf8_lossy(&mem::take(&mut self.output)).into_owned()
    }

    /// Ends a run: prints the entry's result unless it is unspecified, and flushes what was written even after an error.
    pub fn finish(&mut self, result: Result<Value, Error>) -> Result<(), Error> {
        let printed = match result {
            Ok(value) if !value.is_unspecified() => self.print(&value, true).and_then(|()| self.write_char('\n')),
            other => other.map(drop),
        };
        printed.and(self.flush())
    }

    /// Hands on all that has been written.
    pub fn flush(&mut self) -> Result<(), Error> {
        let Some(sink) = &mut self.sink else { return Ok(()) };
        let written = sink.write_all(&self.output).and_then(|()| sink.flush());
        self.output.clear();
        written.map_err(|cause| {
            let closed = cause.kind() == io::ErrorKind::BrokenPipe;
            let kind = if closed { ErrorKind::OutputClosed } else { ErrorKind::Usage };
            Error::new(kind, format!("cannot write the output: {cause}"))
        })
    }

    /// Writes text.
    pub fn write_str(&mut self, text: &str) -> Result<(), Error> {
        self.output.extend_from_slice(text.as_bytes());
        if self.output.len() >= BUFFER_BYTES || self.flush_lines && text.as_bytes().contains(&b'\n') {
            self.flush()?;
        }
        Ok(())
    }

    /// Writes a character.
    #[inline]
    pub fn write_char(&mut self, c: char) -> Result<(), Error> {
        if c.is_ascii() && !self.flush_lines && self.output.len() < BUFFER_BYTES {
            self.output.push(c as u8);
            return Ok(());
        }
        self.write_str(c.encode_utf8(&mut [0; 4]))
    }

    /// Writes a value as `write` does if `quoting`, and otherwise as `display` does.
    pub fn print(&mut self, value: &Value, quoting: bool) -> Result<(), Error> {
        let _ = printer::print(&mut Printing(self), value, quoting);
        self.failure.take().map_or(Ok(()), Err)
    }

    /// The next character, which stays to be read.
    #[inline]
    pub fn peek_char(&mut self) -> Result<Option<char>, Error> {
        Ok(self.next_char()?.map(|(c, _)| c))
    }

    /// Reads a character.
    #[inline]
    pub fn read_char(&mut self) -> Result<Option<char>, Error> {
        let Some((c, bytes)) = self.next_char()? else { return Ok(None) };
        self.consumed += bytes;
        Ok(Some(c))
    }

    /// Reads up to a line feed, a carriage return or both, and leaves them out.
    pub fn read_line(&mut self) -> Result<Option<String>, Error> {
        let mut line = String::new();
        loop {
            match self.read_char()? {
                None if line.is_empty() => return Ok(None),
                Some('\r') if self.peek_char()? == Some('\n') => {}
                None | Some('\n' | '\r') => return Ok(Some(line)),
                Some(_) if line.len() > super::limits::HEAP_BYTES / 4 => return Err(Error::out_of_memory()),
                Some(c) => line.push(c),
            }
        }
    }

    /// The next character and how many bytes it takes.
    #[inline]
    fn next_char(&mut self) -> Result<Option<(char, usize)>, Error> {
        match self.input.get(self.consumed) {
            Some(&byte) if byte.is_ascii() => Ok(Some((char::from(byte), 1))),
            _ => self.decode_char(),
        }
    }

    #[inline(never)]
    fn decode_char(&mut self) -> Result<Option<(char, usize)>, Error> {
        loop {
            let ahead = &self.input[self.consumed..self.input.len().min(self.consumed + 4)];
            let chunk = ahead.utf8_chunks().next();
            if let Some(c) = chunk.as_ref().and_then(|chunk| chunk.valid().chars().next()) {
                return Ok(Some((c, c.len_utf8())));
            }
            let malformed = chunk.map(|chunk| (char::REPLACEMENT_CHARACTER, chunk.invalid().len()));
            let may_go_on = str::from_utf8(ahead).err().is_none_or(|error| error.error_len().is_none());
            if !may_go_on || !self.refill()? {
                return Ok(malformed);
            }
        }
    }

    /// False at the end of the input, which is final: a terminal is not asked again.
    fn refill(&mut self) -> Result<bool, Error> {
        self.flush()?;
        self.input.drain(..mem::take(&mut self.consumed));
        let mut block = [0; BUFFER_BYTES];
        loop {
            match self.source.read(&mut block) {
                Ok(0) => {
                    self.source = Box::new(io::empty());
                    return Ok(false);
                }
                Ok(count) => {
                    self.input.extend_from_slice(&block[..count]);
                    return Ok(true);
                }
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(Error::new(ErrorKind::Usage, format!("cannot read the input: {cause}"))),
            }
        }
    }
}

struct Printing<'a>(&'a mut Io);

impl fmt::Write for Printing<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write_str(text).map_err(|error| {
            self.0.failure = Some(error);
            fmt::Error
        })
    }
}

//! Command-line arguments as values: a datum, or `@` and a file.

use super::decode::decode;
use super::error::{Error, ErrorKind};
use super::limits::FILE_BYTES;
use super::raw::Value;
use super::reader::{self, ReadError};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

/// The value of one argument: a datum, `@FILE`, `@all:FILE`, `@text:FILE` or `@bytes:FILE`, with `-` for standard input.
///
/// A bare argument that is also the name of a file gets a hint on standard error.
pub fn read_argument(argument: &str) -> Result<Value, Error> {
    let Some((form, path)) = argument_file(argument) else {
        if Path::new(argument).is_file() {
            let _ =
                writeln!(io::stderr(), "hint: `{argument}` is taken as a datum; write `@{argument}` to read the file");
        }
        return reader::read_datum(argument).map_err(|error| located(&error, "argument", argument));
    };
    let (name, bytes) = match path {
        "" => return Err(Error::new(ErrorKind::Usage, format!("`{argument}` needs the name of a file after it"))),
        "-" => ("standard input", read_limited(Ok(&mut io::stdin()), "standard input")?),
        _ => (path, read_file(Path::new(path))?),
    };
    if form == "bytes:" {
        return Ok(Value::constant_bytevector(&bytes));
    }
    let text = decode(&bytes);
    drop(bytes);
    let value = match form {
        "all:" => reader::read_data(&text).map(Value::list),
        "text:" => reader::check_encoding(&text).map(|()| Value::string(&text)),
        _ => reader::read_datum(&text),
    };
    value.map_err(|error| located(&error, name, &text))
}

/// For an argument that names a file: its form, such as `all:`, and the file.
pub fn argument_file(argument: &str) -> Option<(&str, &str)> {
    let source = argument.strip_prefix("@")?;
    Some(source.split_at(match source.as_bytes() {
        [b'a', b'l', b'l', b':', ..] => 4,
        [b't', b'e', b'x', b't', b':', ..] => 5,
        [b'b', b'y', b't', b'e', b's', b':', ..] => 6,
        _ => 0,
    }))
}

/// The bytes of a file of at most [`FILE_BYTES`].
pub fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
    let name = path.to_string_lossy();
    match File::open(path) {
        Ok(file) if file.metadata().is_ok_and(|about| about.len() > FILE_BYTES as u64) => Err(too_large(&name)),
        Ok(mut file) => read_limited(Ok(&mut file), &name),
        Err(cause) => read_limited(Err(cause), &name),
    }
}

fn read_limited(source: io::Result<&mut dyn Read>, name: &str) -> Result<Vec<u8>, Error> {
    let (mut bytes, mut block) = (Vec::new(), [0; 32 << 10]);
    let unreadable = |cause| Error::new(ErrorKind::Usage, format!("cannot read {name}: {cause}"));
    let source = source.map_err(unreadable)?;
    loop {
        match source.read(&mut block) {
            Ok(0) => return Ok(bytes),
            Ok(count) if bytes.len() + count > FILE_BYTES => return Err(too_large(name)),
            Ok(count) => bytes.extend_from_slice(&block[..count]),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(unreadable(cause)),
        }
    }
}

fn too_large(name: &str) -> Error {
    Error::new(ErrorKind::Limit, format!("{name} is larger than the limit of {} MiB", FILE_BYTES >> 20))
}

/// The message, with its place and the text around it.
fn located(error: &ReadError, name: &str, text: &str) -> Error {
    const CONTEXT: usize = 40;
    let (mut line, mut column, mut line_start) = (1, 1, 0);
    for (at, c) in text[..error.span.start].char_indices() {
        (line, column, line_start) = if c == '\n' { (line + 1, 1, at + 1) } else { (line, column + 1, line_start) };
    }
    let mut message = format!("{}\n --> {name}:{line}:{column}\n  | ", error.message);
    let skipped = (column - 1usize).saturating_sub(CONTEXT);
    for c in text[line_start..].chars().skip(skipped).take(2 * CONTEXT).take_while(|&c| c != '\n') {
        message.push(if c.is_control() { ' ' } else { c });
    }
    message += &format!("\n  | {:>1$}", "^", column - skipped);
    if let Some(help) = &error.help {
        message += &format!("\n  = help: {help}");
    }
    Error::new(if error.limit { ErrorKind::Limit } else { ErrorKind::Usage }, message)
}

//! A list of arguments as the user gave it: data, and files after an `@`.

use std::path::PathBuf;

use super::{Failure, placeholders};
use crate::values::{Value, argument_file, read_argument};

const STANDARD_INPUT: &str = "-";

/// `kind` is what the message calls one of them, such as "static argument".
pub fn check_count(entry: &str, kind: &str, params: &[&str], given: &[String]) -> Result<(), Failure> {
    let wanted = match params.len() {
        count if count == given.len() => return Ok(()),
        0 => format!("no {kind}"),
        1 => format!("1 {kind} ({})", placeholders(params).trim_start()),
        count => format!("{count} {kind}s ({})", placeholders(params).trim_start()),
    };
    Err(Failure::unusable(format!("`{entry}` takes {wanted}, but was given {}", given.len())))
}

pub fn read(arguments: &[String]) -> Result<Vec<Value>, Failure> {
    if named_files(arguments).filter(|&file| file == STANDARD_INPUT).count() > 1 {
        return Err(Failure::unusable("only one argument can be read from standard input"));
    }
    arguments.iter().map(|argument| Ok(read_argument(argument)?)).collect()
}

/// The files that [`read`] reads. Standard input may be redirected from one.
pub fn files(arguments: &[String]) -> Vec<PathBuf> {
    named_files(arguments).map(|file| if file == STANDARD_INPUT { "/dev/stdin" } else { file }.into()).collect()
}

fn named_files(arguments: &[String]) -> impl Iterator<Item = &str> {
    arguments.iter().filter_map(|argument| argument_file(argument)).map(|(_, file)| file)
}

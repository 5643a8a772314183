//! Starting and ending a compiled program, and its input and output.

use super::super::arguments::read_argument;
use super::super::error::{Error, ErrorKind};
use super::super::io::Io;
use super::super::raw::Value;
use super::super::stack::{spare_stack, stack_exhausted, with_big_stack, with_stack_allowance};
use super::{ok, unreachable};
use std::cell::RefCell;
use std::{env, process, thread_local};

thread_local! {
    static IO: RefCell<Option<Io>> = const { RefCell::new(None) };
}

/// Does input or output.
#[inline]
pub fn with_io<T>(work: impl FnOnce(&mut Io) -> Result<T, Error>) -> T {
    ok(IO.with_borrow_mut(|io| work(io.get_or_insert_with(Io::standard))))
}

fn flush() -> Result<(), Error> {
    IO.with(|io| io.try_borrow_mut().ok().and_then(|mut io| io.as_mut().map(Io::flush))).unwrap_or(Ok(()))
}

/// Gives its argument, once all output has been handed on.
pub fn flushed<T>(value: T) -> T {
    ok(flush());
    value
}

#[inline(always)]
pub fn check_stack() {
    #[cold]
    #[inline(never)]
    fn too_deep() -> ! {
        Error::too_deep().raise()
    }
    if stack_exhausted() {
        too_deep()
    }
}

/// The whole of an executable. `entry` is given a function that yields the arguments in turn.
pub fn main(params: &[&str], entry: fn(&mut dyn FnMut() -> Value) -> Value) {
    let outcome = with_big_stack(|| {
        Error::on_raise(exit);
        let mut inputs = ok(inputs(params)).into_iter();
        let result = entry(&mut || inputs.next().unwrap_or_else(|| unreachable()));
        with_io(|io| io.finish(Ok(result)));
    });
    outcome.unwrap_or_else(|error| exit(error));
}

fn exit(error: Error) -> ! {
    let _ = flush();
    process::exit(error.report().into())
}

fn inputs(params: &[&str]) -> Result<Vec<Value>, Error> {
    let usage = |problem: String| Error::new(ErrorKind::Usage, problem);
    let mut words = env::args_os().map(|word| word.into_string());
    let name = words.next().and_then(Result::ok).unwrap_or_default();
    let words: Vec<String> =
        words.collect::<Result<_, _>>().map_err(|word| usage(format!("the argument {word:?} is not UTF-8")))?;
    let synopsis = format!("usage: {name} {}", params.join(" ").to_uppercase());
    if matches!(words.as_slice(), [word] if word == "--help") {
        with_io(|io| io.write_str(&format!("{}\n\n{ARGUMENTS_HELP}", synopsis.trim_end())).and(io.flush()));
        process::exit(0);
    }
    if words.len() != params.len() {
        let plural = if params.len() == 1 { "" } else { "s" };
        return Err(usage(format!(
            "expected {} argument{plural}, got {}\n{}",
            params.len(),
            words.len(),
            synopsis.trim_end()
        )));
    }
    words.iter().map(|word| read_argument(word)).collect()
}

const ARGUMENTS_HELP: &str = "\
An argument is one datum in Scheme syntax, such as 42 or '(a b c)', or names a file, with - for standard input:
  @FILE        the one datum in the file
  @all:FILE    the list of all data in the file
  @text:FILE   the file's text, as a string
  @bytes:FILE  the file's bytes, as a bytevector
";

/// One call of a module's entry.
#[inline]
pub fn embedded<T>(entry: impl FnOnce() -> T) -> Result<T, Error> {
    let outcome = Error::catch(|| with_stack_allowance(spare_stack(), entry));
    let flushed = flush();
    outcome.and_then(|result| flushed.map(|()| result))
}

/// Whether this is a vector or a proper list, and all its elements pass a test.
pub fn is_sequence(datum: &Value, test: fn(&Value) -> bool) -> bool {
    match datum.as_vector() {
        Some(elements) => elements.iter().all(|element| test(&element)),
        None => datum.list_length().is_some() && datum.elements().all(test),
    }
}

/// Whether an atom in a datum that was read passes a test.
pub fn holds(datum: &Value, test: fn(&Value) -> bool) -> bool {
    let mut waiting = vec![datum.clone()];
    while let Some(part) = waiting.pop() {
        if let Some((car, cdr)) = part.as_pair() {
            waiting.extend([cdr.clone(), car.clone()]);
        } else if let Some(elements) = part.as_vector() {
            waiting.extend(elements.iter());
        } else if test(&part) {
            return true;
        }
    }
    false
}

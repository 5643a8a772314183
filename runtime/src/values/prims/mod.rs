//! What the primitives do. [`Prim::function`](super::Prim::function) names the function for each.
//!
//! Compiled programs call these directly, so that rustc compiles only the ones in use. Where the types of operands are
//! known they call [`int`], [`float`] and [`character`], on which the rest is built.

/// Defines primitives of one operand.
macro_rules! of_one {
    ($($name:ident($a:ident) = $body:expr;)*) => {$(
        #[inline]
        pub fn $name($a: &Value) -> Outcome {
            $body
        }
    )*};
}

pub mod character;
mod data;
mod effects;
pub mod float;
pub mod int;
mod numbers;
mod text;

pub use self::data::*;
pub use self::effects::*;
pub use self::numbers::*;
pub use self::text::*;

use super::error::Error;
use super::raw::Value;
use std::ops::Range;

type Outcome = Result<Value, Error>;

#[inline(always)]
fn truth(holds: bool) -> Outcome {
    Ok(Value::boolean(holds))
}

/// The operand of `who`, which must be an exact integer.
#[inline(always)]
pub fn expect_int(who: &str, value: &Value) -> Result<i64, Error> {
    value.as_int().ok_or_else(|| Error::wrong_type(who, "an exact integer", value))
}

/// Looks up an element of something of this length.
#[inline(always)]
fn at_index<T>(who: &str, index: &Value, length: usize, get: impl FnOnce(usize) -> Option<T>) -> Result<T, Error> {
    let index = expect_int(who, index)?;
    // A negative index becomes one that is too large.
    get(index as usize).ok_or_else(|| Error::out_of_range(who, index, length))
}

/// The optional start and end of a stretch of something of this length.
fn stretch(who: &str, bounds: &[Value], length: usize) -> Result<Range<usize>, Error> {
    let bound = |position: usize, default| match bounds.get(position) {
        Some(index) => at_index(who, index, length, |index| Some(index).filter(|&index| index <= length)),
        None => Ok(default),
    };
    let (start, end) = (bound(0, 0)?, bound(1, length)?);
    if start > end {
        return Err(Error::raised(format_args!("{who}: the start {start} is after the end {end}")));
    }
    Ok(start..end)
}

fn expect_list(who: &str, value: &Value) -> Result<usize, Error> {
    value.list_length().ok_or_else(|| Error::wrong_type(who, "a list", value))
}

/// The arguments of a call by `apply`.
pub fn spread(leading: &[Value], list: &Value) -> Result<Vec<Value>, Error> {
    expect_list("apply", list)?;
    Ok(leading.iter().chain(list.elements()).cloned().collect())
}

/// Whether each operand stands in a relation to the next. All are checked for their type, whatever the answer.
#[inline(always)]
fn chain(operands: &[Value], related: impl Fn(&Value, &Value) -> Result<bool, Error>) -> Outcome {
    if let [only] = operands {
        related(only, only)?;
    }
    let mut holds = true;
    for pair in operands.windows(2) {
        holds &= related(&pair[0], &pair[1])?;
    }
    truth(holds)
}

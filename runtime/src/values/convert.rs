//! Conversions between values and Rust's own types.

use super::error::Error;
use super::raw::Value;
use super::symbol::Symbol;
use std::convert::TryFrom;
use std::iter::FromIterator;
use std::str::FromStr;

macro_rules! into_value {
    ($($source:ty => $make:expr,)*) => {$(
        impl From<$source> for Value {
            #[inline]
            fn from(source: $source) -> Value {
                $make(source)
            }
        }
    )*};
}

into_value! {
    i64 => Value::int,
    i32 => Value::small_int,
    f64 => Value::float,
    bool => Value::boolean,
    char => Value::char,
    &str => Value::string,
    String => |text: String| Value::string(&text),
    () => |()| Value::unspecified(),
}

/// A list.
impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(elements: Vec<T>) -> Value {
        elements.into_iter().collect()
    }
}

/// A list.
impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Value {
        Value::list(elements.into_iter().map(T::into))
    }
}

macro_rules! from_value {
    ($($target:ty, $expected:expr => $take:expr,)*) => {$(
        impl TryFrom<&Value> for $target {
            type Error = Error;

            fn try_from(value: &Value) -> Result<$target, Error> {
                $take(value).ok_or_else(|| Error::wrong_type("conversion", $expected, value))
            }
        }

        impl TryFrom<Value> for $target {
            type Error = Error;

            fn try_from(value: Value) -> Result<$target, Error> {
                <$target>::try_from(&value)
            }
        }
    )*};
}

from_value! {
    i64, "an exact integer" => Value::as_int,
    f64, "a float" => Value::as_float,
    bool, "a boolean" => Value::as_bool,
    char, "a character" => Value::as_char,
    Symbol, "a symbol" => Value::as_symbol,
    String, "a string" => |value: &Value| value.as_str().map(String::from),
    Vec<Value>, "a list" => Value::list_to_vec,
}

/// Reads one datum.
impl FromStr for Value {
    type Err = super::reader::ReadError;

    fn from_str(text: &str) -> Result<Value, Self::Err> {
        super::reader::read_datum(text)
    }
}

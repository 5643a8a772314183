//! Strings and slices that cross between a module and its host. They are copied, and what comes in is a constant.

use super::super::error::Error;
use super::super::raw::Value;
use std::cell::Cell;

pub trait Import {
    fn import(&self) -> Value;
}

pub trait Export: Sized {
    const EXPECTED: &'static str;

    fn export(value: &Value) -> Option<Self>;
}

/// `value` in the type that was declared for `who`.
pub fn export<T: Export>(who: &str, value: &Value) -> T {
    T::export(value).unwrap_or_else(|| Error::wrong_type(who, T::EXPECTED, value).raise())
}

macro_rules! imports {
    ($($type:ty => $make:expr;)*) => {$(
        impl Import for $type {
            #[inline]
            fn import(&self) -> Value {
                $make(self)
            }
        }
    )*};
}

imports! {
    str => Value::string;
    [u8] => Value::constant_bytevector;
    [i64] => |all: &[i64]| Value::vector_of(all.len(), true, all.iter().copied().map(Value::int));
    [f64] => |all: &[f64]| Value::vector_of(all.len(), true, all.iter().copied().map(Value::float));
}

macro_rules! exports {
    ($($type:ty, $expected:literal, $value:ident => $take:expr;)*) => {$(
        impl Export for $type {
            const EXPECTED: &'static str = $expected;

            #[inline]
            fn export($value: &Value) -> Option<$type> {
                $take
            }
        }
    )*};
}

exports! {
    i64, "an exact integer", value => value.as_int();
    f64, "a float", value => value.as_float();
    bool, "a boolean", value => value.as_bool();
    String, "a string", value => value.as_str().map(String::from);
    Vec<u8>, "a bytevector", value => Some(value.as_bytevector()?.iter().map(Cell::get).collect());
    Vec<i64>, "a vector of exact integers", value => value.as_vector()?.iter().map(|it| it.as_int()).collect();
    Vec<f64>, "a vector of floats", value => value.as_vector()?.iter().map(|it| it.as_float()).collect();
}

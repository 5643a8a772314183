//! The types in which compiled code holds values, and cells of them.

use super::super::raw::Value;
use super::{Number, number, unreachable};
use std::cell::{Cell, OnceCell};
use std::mem;

/// A value, perhaps unboxed.
pub trait Element: Clone {
    /// Any value of the type.
    fn placeholder() -> Self;

    fn boxed(&self) -> Value;

    /// `value` is known to be of this type.
    fn unbox(value: &Value) -> Self;

    /// Like `unbox`, for a value that is not needed afterwards.
    #[inline(always)]
    fn unbox_owned(value: Value) -> Self {
        Self::unbox(&value)
    }

    #[inline(always)]
    fn read(cell: &Cell<Self>) -> Self {
        let held = cell.replace(Self::placeholder());
        let copy = held.clone();
        mem::forget(cell.replace(held));
        copy
    }
}

#[inline(always)]
pub fn unbox<T: Element>(value: &Value) -> T {
    T::unbox(value)
}

macro_rules! unboxed {
    ($($type:ty = $placeholder:expr, $boxed:expr, $unbox:expr;)*) => {$(
        impl Element for $type {
            #[inline(always)]
            fn placeholder() -> $type {
                $placeholder
            }

            #[inline(always)]
            fn boxed(&self) -> Value {
                $boxed(*self)
            }

            #[inline(always)]
            fn unbox(value: &Value) -> $type {
                $unbox(value)
            }

            #[inline(always)]
            fn read(cell: &Cell<$type>) -> $type {
                cell.get()
            }
        }
    )*};
}

unboxed! {
    () = (), |()| Value::unspecified(), |_| ();
    i64 = 0, Value::int, |value: &Value| value.as_small_int().unwrap_or_else(|| large_int(value));
    f64 = 0.0, Value::float, |value: &Value| value.as_float().unwrap_or_else(|| unreachable());
    Number = Number::Int(0), boxed_number, |value| number("a number", value);
    bool = false, Value::boolean, Value::is_true;
    char = ' ', Value::char, |value: &Value| value.as_char().unwrap_or_else(|| unreachable());
}

#[cold]
#[inline(never)]
fn large_int(value: &Value) -> i64 {
    value.as_int().unwrap_or_else(|| unreachable())
}

#[inline]
fn boxed_number(number: Number) -> Value {
    match number {
        Number::Int(n) => Value::int(n),
        Number::Float(_) => Value::float(number.real()),
    }
}

impl Element for Value {
    #[inline(always)]
    fn placeholder() -> Value {
        Value::unspecified()
    }

    #[inline(always)]
    fn boxed(&self) -> Value {
        self.clone()
    }

    #[inline(always)]
    fn unbox(value: &Value) -> Value {
        value.clone()
    }

    #[inline(always)]
    fn unbox_owned(value: Value) -> Value {
        value
    }
}

/// A global that is unboxed or assigned.
pub struct Variable<T>(Cell<T>);

impl<T: Element> Variable<T> {
    #[inline(always)]
    pub fn get(&self) -> T {
        T::read(&self.0)
    }

    #[inline(always)]
    pub fn set(&self, value: T) {
        self.0.set(value);
    }
}

impl<T: Element> Default for Variable<T> {
    fn default() -> Variable<T> {
        Variable(Cell::new(T::placeholder()))
    }
}

/// A global that is set once, before it is read.
pub struct Fixed<T>(OnceCell<T>);

impl<T> Fixed<T> {
    #[inline(always)]
    pub fn get(&self) -> &T {
        self.0.get().unwrap_or_else(|| unreachable())
    }

    pub fn set(&self, value: T) {
        let _ = self.0.set(value);
    }
}

impl<T> Default for Fixed<T> {
    fn default() -> Fixed<T> {
        Fixed(OnceCell::new())
    }
}

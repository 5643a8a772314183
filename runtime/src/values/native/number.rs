//! Arithmetic on unboxed numbers.

use super::super::error::Error;
use super::super::prims::{self, float, int};
use super::super::raw::Value;
use super::{fail, ok};
use std::cmp::Ordering;

/// A number that may be exact or not.
#[derive(Clone, Copy)]
pub enum Number {
    Int(i64),
    /// As bits, so that Rust passes either variant in the same two registers.
    Float(u64),
}

/// The operand of `who`, which must be a number and cannot be a float.
#[inline(always)]
pub fn int(who: &str, value: &Value) -> i64 {
    #[cold]
    #[inline(never)]
    fn rare(who: &str, value: &Value) -> i64 {
        value.as_int().unwrap_or_else(|| fail(prims::expect_real(who, value)))
    }
    value.as_small_int().unwrap_or_else(|| rare(who, value))
}

/// The operand of `who`, which must be an exact integer.
#[inline(always)]
pub fn exact(who: &str, value: &Value) -> i64 {
    #[cold]
    #[inline(never)]
    fn rare(who: &str, value: &Value) -> i64 {
        ok(prims::expect_int(who, value))
    }
    value.as_small_int().unwrap_or_else(|| rare(who, value))
}

/// The operand of `who`, which must be a number and cannot be exact.
#[inline(always)]
pub fn float(who: &str, value: &Value) -> f64 {
    value.as_float().unwrap_or_else(|| not_a_number(who, value))
}

/// The operand of `who`, which must be a number.
#[inline]
pub fn number(who: &str, value: &Value) -> Number {
    match value.as_small_int() {
        Some(n) => Number::Int(n),
        None => value.as_float().map_or_else(|| Number::Int(int(who, value)), Number::float),
    }
}

#[cold]
#[inline(never)]
fn not_a_number(who: &str, value: &Value) -> ! {
    fail(prims::expect_real(who, value))
}

/// Defines operations that can only overflow. Their cold calls take no operands, which need not be kept for them.
macro_rules! overflowing {
    ($($name:ident $checked:ident $operator:tt;)*) => {$(
        #[inline(always)]
        pub fn $name(a: i64, b: i64) -> i64 {
            #[cold]
            #[inline(never)]
            fn overflow() -> ! {
                Error::overflow(stringify!($operator)).raise()
            }
            match a.$checked(b) {
                Some(result) => result,
                None => overflow(),
            }
        }

        impl Number {
            #[inline]
            #[allow(clippy::should_implement_trait)]
            pub fn $name(a: Number, b: Number) -> Number {
                match (a, b) {
                    (Number::Int(a), Number::Int(b)) => Number::Int($name(a, b)),
                    _ => Number::float(a.real() $operator b.real()),
                }
            }
        }
    )*};
}

overflowing! {
    add checked_add +;
    sub checked_sub -;
    mul checked_mul *;
}

/// Defines divisions, which cannot fail if the divisor is positive.
macro_rules! dividing {
    ($($name:ident $method:ident;)*) => {$(
        #[inline(always)]
        pub fn $name(a: i64, b: i64) -> i64 {
            #[cold]
            #[inline(never)]
            fn rare(a: i64, b: i64) -> i64 {
                ok(int::$name(a, b))
            }
            if b > 0 { a.$method(b) } else { rare(a, b) }
        }

        impl Number {
            #[inline]
            pub fn $name(a: Number, b: Number) -> Number {
                match (a, b) {
                    (Number::Int(a), Number::Int(b)) => Number::Int($name(a, b)),
                    _ => Number::float(ok(float::$name(a.real(), b.real()))),
                }
            }
        }
    )*};
}

dividing! {
    quotient wrapping_div;
    remainder wrapping_rem;
    modulo rem_euclid;
}

impl Number {
    #[inline(always)]
    pub fn float(x: f64) -> Number {
        Number::Float(x.to_bits())
    }

    #[inline(always)]
    pub fn real(self) -> f64 {
        match self {
            Number::Int(n) => n as f64,
            Number::Float(bits) => f64::from_bits(bits),
        }
    }

    /// The number as a float to divide by. An exact zero is an error.
    #[inline(always)]
    pub fn divisor(self) -> f64 {
        if let Number::Int(0) = self { Error::division_by_zero("/").raise() } else { self.real() }
    }

    #[inline]
    #[allow(clippy::should_implement_trait)]
    pub fn div(a: Number, b: Number) -> Number {
        match (a, b) {
            (Number::Int(a), Number::Int(b)) => Number::Int(ok(int::div(a, b))),
            _ => Number::float(a.real() / b.divisor()),
        }
    }
}

/// Compares an integer with a float, in either order.
#[inline(never)]
fn compare_mixed(a: Number, b: Number) -> Option<Ordering> {
    match (a, b) {
        (Number::Int(n), x) => float::compare_int(n, x.real()),
        (x, Number::Int(n)) => float::compare_int(n, x.real()).map(Ordering::reverse),
        _ => a.real().partial_cmp(&b.real()),
    }
}

macro_rules! relations {
    ($($name:ident $operator:tt $holds:ident;)*) => {$(
        #[inline]
        fn $name(&self, other: &Number) -> bool {
            match (*self, *other) {
                (Number::Int(a), Number::Int(b)) => a $operator b,
                (Number::Float(a), Number::Float(b)) => f64::from_bits(a) $operator f64::from_bits(b),
                (a, b) => compare_mixed(a, b).is_some_and(Ordering::$holds),
            }
        }
    )*};
}

impl PartialEq for Number {
    relations!(eq == is_eq;);
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => Some(a.cmp(b)),
            _ => compare_mixed(*self, *other),
        }
    }

    relations!(lt < is_lt; le <= is_le; gt > is_gt; ge >= is_ge;);
}

/// The operations on [`Number`]s as calls. In line they take rustc ten times as long as those on integers.
pub mod far {
    use super::{Number, Value};

    macro_rules! out_of_line {
        ($($name:ident)*; $($relation:ident)*) => {
            $(#[inline(never)]
            pub fn $name(a: Number, b: Number) -> Number {
                Number::$name(a, b)
            })*

            $(#[inline(never)]
            pub fn $relation(a: Number, b: Number) -> bool {
                a.$relation(&b)
            })*
        };
    }

    out_of_line!(add sub mul div quotient remainder modulo; eq lt le gt ge);

    #[inline(never)]
    pub fn number(who: &str, value: &Value) -> Number {
        super::number(who, value)
    }
}

//! The primitives on numbers. Those that take any number of operands fold from the left, with a function for two.

use super::super::error::Error;
use super::super::numeral::{self, Numeral};
use super::super::raw::Value;
use super::{Outcome, chain, expect_int, expect_text, float, int, truth};
use std::cmp::Ordering;

/// The operand of `who`, which must be a number, as a float.
#[inline]
pub fn expect_real(who: &str, value: &Value) -> Result<f64, Error> {
    let real = value.as_float().or_else(|| value.as_int().map(|n| n as f64));
    real.ok_or_else(|| Error::wrong_type(who, "a number", value))
}

type OnInts = fn(i64, i64) -> Result<i64, Error>;
type OnFloats = fn(f64, f64) -> Result<f64, Error>;

/// Only the case of two small integers is compiled into the caller.
#[inline(always)]
fn binary(who: &str, a: &Value, b: &Value, on_ints: OnInts, on_floats: OnFloats) -> Outcome {
    match (a.as_small_int(), b.as_small_int()) {
        (Some(m), Some(n)) => on_ints(m, n).map(Value::int),
        _ => any_binary(who, a, b, on_ints, on_floats),
    }
}

#[inline(never)]
fn any_binary(who: &str, a: &Value, b: &Value, on_ints: OnInts, on_floats: OnFloats) -> Outcome {
    match (a.as_int(), b.as_int()) {
        (Some(m), Some(n)) => on_ints(m, n).map(Value::int),
        _ => on_floats(expect_real(who, a)?, expect_real(who, b)?).map(Value::float),
    }
}

#[inline(always)]
fn unary(who: &str, a: &Value, on_int: fn(i64) -> Result<i64, Error>, on_float: fn(f64) -> f64) -> Outcome {
    match a.as_int() {
        Some(n) => on_int(n).map(Value::int),
        None => Ok(Value::float(on_float(expect_real(who, a)?))),
    }
}

/// Combines two or more operands. A single one is given to `alone`.
#[inline(always)]
fn fold(
    operands: &[Value],
    unit: i32,
    alone: fn(&Value) -> Outcome,
    combine: fn(&Value, &Value) -> Outcome,
) -> Outcome {
    match operands {
        [] => Ok(Value::small_int(unit)),
        [only] => alone(only),
        [a, b] => combine(a, b),
        [a, rest @ ..] => rest.iter().try_fold(a.clone(), |result, next| combine(&result, next)),
    }
}

macro_rules! arithmetic {
    ($($name:ident $who:literal $on_ints:expr, $on_floats:expr $(, $all:ident $unit:literal $alone:expr)?;)*) => {$(
        #[inline]
        pub fn $name(a: &Value, b: &Value) -> Outcome {
            binary($who, a, b, $on_ints, $on_floats)
        }

        $(#[inline]
        pub fn $all(operands: &[Value]) -> Outcome {
            fold(operands, $unit, $alone, $name)
        })?
    )*};
}

arithmetic! {
    add "+" int::add, |x, y| Ok(x + y), add_all 0 |a| unary("+", a, Ok, |x| x);
    sub "-" int::sub, |x, y| Ok(x - y), sub_all 0 negate;
    mul "*" int::mul, |x, y| Ok(x * y), mul_all 1 |a| unary("*", a, Ok, |x| x);
    min "min" |m, n| Ok(m.min(n)), |x, y| Ok(float::min(x, y)), min_all 0 |a| min(a, a);
    max "max" |m, n| Ok(m.max(n)), |x, y| Ok(float::max(x, y)), max_all 0 |a| max(a, a);
    gcd "gcd" int::gcd, float::gcd, gcd_all 0 |a| gcd(a, a);
    lcm "lcm" int::lcm, float::lcm, lcm_all 1 |a| lcm(a, a);
    quotient "quotient" int::quotient, float::quotient;
    remainder "remainder" int::remainder, float::remainder;
    modulo "modulo" int::modulo, float::modulo;
}

#[inline]
pub fn negate(a: &Value) -> Outcome {
    unary("-", a, |n| int::sub(0, n), |x| -x)
}

/// An exact zero divides nothing, not even a float.
#[inline]
pub fn div(a: &Value, b: &Value) -> Outcome {
    if b.as_small_int() == Some(0) {
        return expect_real("/", a).and(Err(Error::division_by_zero("/")));
    }
    binary("/", a, b, int::div, |x, y| Ok(x / y))
}

pub fn div_all(operands: &[Value]) -> Outcome {
    fold(operands, 1, |a| div(&Value::small_int(1), a), div)
}

pub fn expt(base: &Value, power: &Value) -> Outcome {
    match (base.as_float(), power.as_int()) {
        (Some(x), Some(n)) => Ok(Value::float(float::expt_int(x, n))),
        _ => any_binary("expt", base, power, int::expt, float::expt),
    }
}

/// The order of two numbers, which have none if either is a NaN.
#[inline(never)]
pub fn compare(who: &str, a: &Value, b: &Value) -> Result<Option<Ordering>, Error> {
    Ok(match (a.as_int(), b.as_int()) {
        (Some(m), Some(n)) => Some(m.cmp(&n)),
        (Some(m), None) => float::compare_int(m, expect_real(who, b)?),
        (None, Some(n)) => float::compare_int(n, expect_real(who, a)?).map(Ordering::reverse),
        (None, None) => expect_real(who, a)?.partial_cmp(&expect_real(who, b)?),
    })
}

#[inline(always)]
fn ordered(who: &str, a: &Value, b: &Value, wanted: fn(Ordering) -> bool) -> Result<bool, Error> {
    match (a.as_small_int(), b.as_small_int()) {
        (Some(m), Some(n)) => Ok(wanted(m.cmp(&n))),
        _ => Ok(compare(who, a, b)?.is_some_and(wanted)),
    }
}

macro_rules! comparisons {
    ($($name:ident $all:ident $who:literal $wanted:ident;)*) => {$(
        #[inline]
        pub fn $name(a: &Value, b: &Value) -> Result<bool, Error> {
            ordered($who, a, b, Ordering::$wanted)
        }

        #[inline]
        pub fn $all(operands: &[Value]) -> Outcome {
            chain(operands, $name)
        }
    )*};
}

comparisons! {
    num_eq num_eq_all "=" is_eq;
    lt lt_all "<" is_lt;
    gt gt_all ">" is_gt;
    le le_all "<=" is_le;
    ge ge_all ">=" is_ge;
}

of_one! {
    is_zero(a) = truth(ordered("zero?", a, &Value::small_int(0), Ordering::is_eq)?);
    is_positive(a) = truth(ordered("positive?", a, &Value::small_int(0), Ordering::is_gt)?);
    is_negative(a) = truth(ordered("negative?", a, &Value::small_int(0), Ordering::is_lt)?);
    is_odd(a) = truth(odd("odd?", a)?);
    is_even(a) = truth(!odd("even?", a)?);
    is_number(a) = truth(a.as_int().is_some() || a.as_float().is_some());
    is_integer(a) = truth(a.as_int().is_some() || a.as_float().is_some_and(float::is_integer));
    is_exact(a) = expect_real("exact?", a).and(truth(a.as_int().is_some()));
    is_inexact(a) = expect_real("inexact?", a).and(truth(a.as_int().is_none()));
    exact(a) = a.as_int().map_or_else(|| float::exact(expect_real("exact", a)?), Ok).map(Value::int);
    inexact(a) = expect_real("inexact", a).map(Value::float);
    abs(a) = unary("abs", a, int::abs, f64::abs);
    square(a) = unary("square", a, int::square, |x| x * x);
    floor(a) = unary("floor", a, Ok, f64::floor);
    ceiling(a) = unary("ceiling", a, Ok, f64::ceil);
    round(a) = unary("round", a, Ok, f64::round_ties_even);
    truncate(a) = unary("truncate", a, Ok, f64::trunc);
    exp(a) = Ok(Value::float(expect_real("exp", a)?.exp()));
    sin(a) = Ok(Value::float(expect_real("sin", a)?.sin()));
    cos(a) = Ok(Value::float(expect_real("cos", a)?.cos()));
    tan(a) = Ok(Value::float(expect_real("tan", a)?.tan()));
    bitwise_not(a) = Ok(Value::int(!expect_int("bitwise-not", a)?));
}

#[inline(always)]
fn odd(who: &str, a: &Value) -> Result<bool, Error> {
    match a.as_int() {
        Some(n) => Ok(n & 1 == 1),
        None => Ok(float::whole(who, expect_real(who, a)?)? % 2.0 != 0.0),
    }
}

pub fn sqrt(a: &Value) -> Outcome {
    match a.as_int() {
        Some(n) if n >= 0 && n.isqrt().pow(2) == n => Ok(Value::int(n.isqrt())),
        _ => float::sqrt(expect_real("sqrt", a)?).map(Value::float),
    }
}

pub fn log(operands: &[Value]) -> Outcome {
    let natural = |a| float::log(expect_real("log", a)?);
    Ok(Value::float(natural(&operands[0])? / operands.get(1).map_or(Ok(1.0), natural)?))
}

pub fn atan(operands: &[Value]) -> Outcome {
    let y = expect_real("atan", &operands[0])?;
    Ok(Value::float(match operands.get(1) {
        Some(x) => y.atan2(expect_real("atan", x)?),
        None => y.atan(),
    }))
}

#[inline(always)]
fn bitwise(who: &str, operands: &[Value], unit: i64, combine: fn(i64, i64) -> i64) -> Outcome {
    operands.iter().try_fold(unit, |bits, next| Ok(combine(bits, expect_int(who, next)?))).map(Value::int)
}

#[inline]
pub fn bitwise_and(operands: &[Value]) -> Outcome {
    bitwise("bitwise-and", operands, -1, |m, n| m & n)
}

#[inline]
pub fn bitwise_ior(operands: &[Value]) -> Outcome {
    bitwise("bitwise-ior", operands, 0, |m, n| m | n)
}

#[inline]
pub fn bitwise_xor(operands: &[Value]) -> Outcome {
    bitwise("bitwise-xor", operands, 0, |m, n| m ^ n)
}

#[inline]
pub fn arithmetic_shift(n: &Value, left: &Value) -> Outcome {
    int::arithmetic_shift(expect_int("arithmetic-shift", n)?, expect_int("arithmetic-shift", left)?).map(Value::int)
}

fn radix(who: &str, operand: Option<&Value>) -> Result<u32, Error> {
    operand.map_or(Ok(10), |radix| match radix.as_int() {
        Some(radix @ 2..=36) => Ok(radix as u32),
        _ => Err(Error::wrong_type(who, "a radix from 2 to 36", radix)),
    })
}

pub fn number_to_string(operands: &[Value]) -> Outcome {
    let (who, number) = ("number->string", &operands[0]);
    expect_real(who, number)?;
    match (radix(who, operands.get(1))?, number.as_int()) {
        (10, _) => Ok(Value::string(&number.to_string())),
        (radix, Some(n)) => Ok(Value::string(&numeral::integer_digits(n, radix))),
        (_, None) => Err(Error::wrong_type(who, "an exact integer for a radix other than 10", number)),
    }
}

pub fn string_to_number(operands: &[Value]) -> Outcome {
    let (who, text) = ("string->number", &operands[0]);
    match numeral::parse(expect_text(who, text)?.as_str(), radix(who, operands.get(1))?) {
        Numeral::Number(number) => Ok(number),
        Numeral::TooLarge => Err(Error::overflow(who)),
        // R7RS lets it answer so for numbers that cannot be represented.
        Numeral::Unsupported(_) | Numeral::Other => truth(false),
    }
}

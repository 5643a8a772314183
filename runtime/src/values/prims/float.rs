//! Arithmetic on floats, where it is more than one of Rust's operators or methods.

use super::super::error::Error;
use super::super::numeral::exact_integer;
use super::super::raw::Value;
use std::cmp::Ordering;

type Outcome = Result<f64, Error>;

#[inline]
pub fn is_integer(x: f64) -> bool {
    x.fract() == 0.0
}

#[inline]
pub(super) fn whole(who: &str, x: f64) -> Outcome {
    if is_integer(x) { Ok(x) } else { Err(Error::wrong_type(who, "an integer", &Value::float(x))) }
}

/// The remainder of a division of whole numbers.
fn truncated(who: &str, x: f64, y: f64) -> Outcome {
    let (x, y) = (whole(who, x)?, whole(who, y)?);
    // Adding zero makes a negative zero positive.
    if y == 0.0 { Err(Error::division_by_zero(who)) } else { Ok(x % y + 0.0) }
}

pub fn quotient(x: f64, y: f64) -> Outcome {
    truncated("quotient", x, y).map(|_| (x / y).trunc())
}

pub fn remainder(x: f64, y: f64) -> Outcome {
    truncated("remainder", x, y)
}

pub fn modulo(x: f64, y: f64) -> Outcome {
    truncated("modulo", x, y).map(|rest| if rest != 0.0 && (rest < 0.0) != (y < 0.0) { rest + y } else { rest })
}

fn common_divisor(who: &str, x: f64, y: f64) -> Outcome {
    let (mut x, mut y) = (whole(who, x)?.abs(), whole(who, y)?.abs());
    while y != 0.0 {
        (x, y) = (y, x % y);
    }
    Ok(x)
}

pub fn gcd(x: f64, y: f64) -> Outcome {
    common_divisor("gcd", x, y)
}

pub fn lcm(x: f64, y: f64) -> Outcome {
    common_divisor("lcm", x, y).map(|divisor| (x / divisor.max(1.0) * y).abs())
}

/// Unlike Rust's, it passes on a NaN, and puts -0.0 below 0.0.
#[inline]
pub fn min(x: f64, y: f64) -> f64 {
    if x < y || x.is_nan() || x == y && x.is_sign_negative() { x } else { y }
}

#[inline]
pub fn max(x: f64, y: f64) -> f64 {
    -min(-x, -y)
}

#[cold]
fn complex(who: &str, x: f64) -> Error {
    let x = Value::float(x);
    Error::raised(format_args!("{who}: the result for {x} is not real, and complex numbers are not supported"))
}

#[inline]
pub fn sqrt(x: f64) -> Outcome {
    if x < 0.0 { Err(complex("sqrt", x)) } else { Ok(x.sqrt()) }
}

#[inline]
pub fn log(x: f64) -> Outcome {
    if x < 0.0 { Err(complex("log", x)) } else { Ok(x.ln()) }
}

pub fn expt(base: f64, power: f64) -> Outcome {
    if base < 0.0 && power.is_finite() && !is_integer(power) {
        Err(complex("expt", base))
    } else {
        Ok(base.powf(power))
    }
}

/// A float to an exact power, by repeated squaring.
pub fn expt_int(base: f64, power: i64) -> f64 {
    let (mut factor, mut rest, mut product) = (if power < 0 { 1.0 / base } else { base }, power.unsigned_abs(), 1.0);
    while rest > 0 {
        product *= if rest % 2 == 1 { factor } else { 1.0 };
        (factor, rest) = (factor * factor, rest / 2);
    }
    product
}

#[inline]
pub fn exact(x: f64) -> Result<i64, Error> {
    exact_integer(x).ok_or_else(|| match is_integer(x) {
        true => Error::overflow("exact"),
        false => Error::wrong_type("exact", "a whole number (rational numbers are not supported)", &Value::float(x)),
    })
}

/// Compares without rounding the integer.
#[inline]
pub fn compare_int(n: i64, x: f64) -> Option<Ordering> {
    match (n as f64).partial_cmp(&x) {
        Some(Ordering::Equal) => Some(exact_integer(x).map_or(Ordering::Less, |whole| n.cmp(&whole))),
        unequal => unequal,
    }
}

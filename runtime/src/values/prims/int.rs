//! Arithmetic on exact integers. A result outside 64 bits is an error.

use super::super::error::Error;
use std::convert::TryFrom;

type Outcome = Result<i64, Error>;

#[inline(always)]
fn fitting(who: &str, result: Option<i64>) -> Outcome {
    result.ok_or_else(|| Error::overflow(who))
}

#[inline(always)]
fn divisor(who: &str, n: i64) -> Outcome {
    if n == 0 { Err(Error::division_by_zero(who)) } else { Ok(n) }
}

#[inline(always)]
pub fn add(a: i64, b: i64) -> Outcome {
    fitting("+", a.checked_add(b))
}

#[inline(always)]
pub fn sub(a: i64, b: i64) -> Outcome {
    fitting("-", a.checked_sub(b))
}

#[inline(always)]
pub fn mul(a: i64, b: i64) -> Outcome {
    fitting("*", a.checked_mul(b))
}

#[inline]
pub fn div(a: i64, b: i64) -> Outcome {
    if a.wrapping_rem(divisor("/", b)?) != 0 {
        return Err(Error::raised(format_args!(
            "/: {a}/{b} is not an integer, and rational numbers are not supported"
        )));
    }
    fitting("/", a.checked_div(b))
}

#[inline(always)]
pub fn quotient(a: i64, b: i64) -> Outcome {
    fitting("quotient", a.checked_div(divisor("quotient", b)?))
}

#[inline(always)]
pub fn remainder(a: i64, b: i64) -> Outcome {
    Ok(a.wrapping_rem(divisor("remainder", b)?))
}

#[inline(always)]
pub fn modulo(a: i64, b: i64) -> Outcome {
    if b > 0 {
        return Ok(a.rem_euclid(b));
    }
    let remainder = a.wrapping_rem(divisor("modulo", b)?);
    Ok(if remainder > 0 { remainder + b } else { remainder })
}

#[inline(always)]
pub fn abs(n: i64) -> Outcome {
    fitting("abs", n.checked_abs())
}

#[inline(always)]
pub fn square(n: i64) -> Outcome {
    fitting("square", n.checked_mul(n))
}

fn unsigned_gcd(a: i64, b: i64) -> u64 {
    let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

pub fn gcd(a: i64, b: i64) -> Outcome {
    fitting("gcd", i64::try_from(unsigned_gcd(a, b)).ok())
}

pub fn lcm(a: i64, b: i64) -> Outcome {
    let multiple = (a.unsigned_abs() / unsigned_gcd(a, b).max(1)).checked_mul(b.unsigned_abs());
    fitting("lcm", multiple.and_then(|multiple| i64::try_from(multiple).ok()))
}

pub fn expt(base: i64, power: i64) -> Outcome {
    match base {
        1 | -1 => Ok(if power % 2 == 0 { 1 } else { base }),
        0 if power < 0 => Err(Error::division_by_zero("expt")),
        _ if power < 0 => Err(Error::raised(format_args!(
            "expt: {base} to the power {power} is not an integer, and rational numbers are not supported"
        ))),
        _ => fitting("expt", base.checked_pow(power.min(64) as u32)),
    }
}

#[inline(always)]
pub fn arithmetic_shift(n: i64, left: i64) -> Outcome {
    if left <= 0 || n == 0 {
        return Ok(n >> left.unsigned_abs().min(63));
    }
    fitting("arithmetic-shift", if left < 64 && (n << left) >> left == n { Some(n << left) } else { None })
}

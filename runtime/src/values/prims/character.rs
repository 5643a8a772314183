//! Operations on characters, where they are more than one of Rust's operators or methods.

use super::super::error::Error;
use super::super::raw::Value;
use std::convert::TryFrom;

#[inline]
pub fn from_code(code: i64) -> Result<char, Error> {
    let c = u32::try_from(code).ok().and_then(char::from_u32);
    c.ok_or_else(|| Error::wrong_type("integer->char", "a Unicode scalar value", &Value::int(code)))
}

/// Whether it is a decimal digit of some script. Rust's `is_numeric` also takes fractions and Roman numerals.
#[inline]
pub fn is_digit(c: char) -> bool {
    let code = u32::from(c);
    c.is_ascii_digit() || code >= ZEROS[0] && ZEROS.iter().any(|&zero| (zero..zero + 10).contains(&code))
}

/// The digit zero of each script but ASCII, as of Unicode 14. The other nine follow it.
const ZEROS: &[u32] = &[
    0x660, 0x6f0, 0x7c0, 0x966, 0x9e6, 0xa66, 0xae6, 0xb66, 0xbe6, 0xc66, 0xce6, 0xd66, 0xde6, 0xe50, 0xed0, 0xf20,
    0x1040, 0x1090, 0x17e0, 0x1810, 0x1946, 0x19d0, 0x1a80, 0x1a90, 0x1b50, 0x1bb0, 0x1c40, 0x1c50, 0xa620, 0xa8d0,
    0xa900, 0xa9d0, 0xa9f0, 0xaa50, 0xabf0, 0xff10, 0x104a0, 0x10d30, 0x11066, 0x110f0, 0x11136, 0x111d0, 0x112f0,
    0x11450, 0x114d0, 0x11650, 0x116c0, 0x11730, 0x118e0, 0x11950, 0x11c50, 0x11d50, 0x11da0, 0x16a60, 0x16ac0,
    0x16b50, 0x1d7ce, 0x1d7d8, 0x1d7e2, 0x1d7ec, 0x1d7f6, 0x1e140, 0x1e2f0, 0x1e950, 0x1fbf0,
];

#[inline]
pub fn upcase(c: char) -> char {
    if c.is_ascii() { c.to_ascii_uppercase() } else { single(c, c.to_uppercase()) }
}

#[inline]
pub fn downcase(c: char) -> char {
    if c.is_ascii() { c.to_ascii_lowercase() } else { c.to_lowercase().next().unwrap_or(c) }
}

/// A character whose capital is several, such as `ß`, stays as it is.
fn single(c: char, mut mapped: impl ExactSizeIterator<Item = char>) -> char {
    if mapped.len() == 1 { mapped.next().unwrap_or(c) } else { c }
}

//! Numbers as text, in both directions.

use super::raw::Value;
use std::fmt::{self, Write};

/// What a piece of text is, as a number.
pub enum Numeral {
    Number(Value),
    /// An integer outside 64 bits.
    TooLarge,
    /// It is written like a number, but of a kind that has no value here. The text says why.
    Unsupported(&'static str),
    Other,
}

const RATIONAL: Numeral = Numeral::Unsupported("rational numbers are not supported");
const COMPLEX: Numeral = Numeral::Unsupported("complex numbers are not supported");

/// Reads `text` in this radix (2 to 36), or in the one that its prefix names.
pub fn parse(mut text: &str, radix: u32) -> Numeral {
    let (mut named_radix, mut exact) = (None, None);
    while let [b'#', letter, ..] = *text.as_bytes() {
        match (letter.to_ascii_lowercase(), named_radix, exact) {
            (b'b', None, _) => named_radix = Some(2),
            (b'o', None, _) => named_radix = Some(8),
            (b'd', None, _) => named_radix = Some(10),
            (b'x', None, _) => named_radix = Some(16),
            (b'e', _, None) => exact = Some(true),
            (b'i', _, None) => exact = Some(false),
            _ => return Numeral::Other,
        }
        text = &text[2..];
    }
    let radix = named_radix.unwrap_or(radix);
    match real(text, radix, exact) {
        Numeral::Other if is_complex(text, radix) => COMPLEX,
        numeral => numeral,
    }
}

fn unsigned(text: &str) -> &str {
    if let [b'+' | b'-', ..] = text.as_bytes() { &text[1..] } else { text }
}

fn are_digits(text: &str, radix: u32) -> bool {
    !text.is_empty() && text.bytes().all(|byte| char::from(byte).is_digit(radix))
}

#[inline(never)]
fn real(text: &str, radix: u32, exact: Option<bool>) -> Numeral {
    let digits = unsigned(text);
    let signed = digits.len() < text.len();
    let float = if are_digits(digits, radix) && (exact != Some(false) || radix != 10) {
        return match i64::from_str_radix(text, radix) {
            Ok(n) if exact == Some(false) => Numeral::Number(Value::float(n as f64)),
            Ok(n) => Numeral::Number(Value::int(n)),
            Err(_) => Numeral::TooLarge,
        };
    } else if signed && (digits.eq_ignore_ascii_case("inf.0") || digits.eq_ignore_ascii_case("nan.0")) {
        &text[..4]
    } else if let Some(slash) = digits.bytes().position(|byte| byte == b'/') {
        let rational = are_digits(&digits[..slash], radix) && are_digits(&digits[slash + 1..], radix);
        return if rational { RATIONAL } else { Numeral::Other };
    } else if radix == 10 && matches!(digits.as_bytes(), [b'0'..=b'9' | b'.', ..]) {
        text
    } else {
        return Numeral::Other;
    };
    match float.parse::<f64>() {
        Ok(x) if exact != Some(true) => Numeral::Number(Value::float(x)),
        Ok(x) if x.is_finite() && x.fract() != 0.0 => RATIONAL,
        Ok(x) => exact_integer(x).map_or(Numeral::TooLarge, |n| Numeral::Number(Value::int(n))),
        Err(_) => Numeral::Other,
    }
}

fn is_complex(text: &str, radix: u32) -> bool {
    let is_real = |part| !matches!(real(part, radix, None), Numeral::Other);
    let bytes = text.as_bytes();
    if let Some(at) = bytes.iter().position(|&byte| byte == b'@') {
        return is_real(&text[..at]) && is_real(&text[at + 1..]);
    }
    let [.., b'i' | b'I'] = bytes else { return false };
    let starts_part = |&at: &usize| matches!(bytes[at], b'+' | b'-') && !matches!(bytes[..at], [.., b'e' | b'E']);
    (0..bytes.len()).rfind(starts_part).is_some_and(|sign| {
        (sign == 0 || is_real(&text[..sign])) && (sign + 2 == text.len() || is_real(&text[sign..text.len() - 1]))
    })
}

/// The integer that is equal to `x`, if there is one in 64 bits.
#[inline]
pub fn exact_integer(x: f64) -> Option<i64> {
    let n = x as i64;
    // The cast saturates, and `i64::MAX` is no float.
    if n as f64 == x && n != i64::MAX { Some(n) } else { None }
}

/// Writes the shortest digits that read back as `x`, with an exponent where positional notation would need many zeros.
pub fn write_float(out: &mut dyn Write, x: f64) -> fmt::Result {
    if !x.is_finite() {
        return out.write_str(if x.is_nan() {
            "+nan.0"
        } else if x > 0.0 {
            "+inf.0"
        } else {
            "-inf.0"
        });
    }
    let scientific = format!("{x:e}");
    let (mantissa, exponent) = scientific.split_at(scientific.bytes().position(|byte| byte == b'e').unwrap_or(0));
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count() as i64;
    let power = exponent[1..].parse::<i64>().unwrap_or(0);
    if power < -3 || power >= 7 && power - digits >= 3 || power >= 21 {
        write!(out, "{mantissa}{}{exponent}", if digits == 1 { ".0" } else { "" })
    } else {
        // Where two such numerals are equally near, a precision picks the even one, as other Schemes do.
        let even = format!("{x:.*}", (digits - power - 1).max(1) as usize);
        match even.parse() == Ok(x) {
            _ if digits <= power + 1 => write!(out, "{x}.0"),
            true => out.write_str(&even),
            false => write!(out, "{x}"),
        }
    }
}

/// The digits of `n` in a radix from 2 to 36.
pub fn integer_digits(n: i64, radix: u32) -> String {
    let (mut rest, mut backwards) = (n.unsigned_abs(), String::new());
    while rest > 0 || backwards.is_empty() {
        backwards.extend(char::from_digit((rest % u64::from(radix)) as u32, radix));
        rest /= u64::from(radix);
    }
    if n < 0 {
        backwards.push('-');
    }
    backwards.chars().rev().collect()
}

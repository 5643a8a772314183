//! The primitives on characters, strings and symbols.

use super::super::error::Error;
use super::super::raw::{self, Text, Value};
use super::{Outcome, at_index, chain, character, expect_int, expect_list, stretch, truth};

/// The operand of `who`, which must be a character.
#[inline(always)]
pub fn expect_char(who: &str, value: &Value) -> Result<char, Error> {
    value.as_char().ok_or_else(|| Error::wrong_type(who, "a character", value))
}

/// The operand of `who`, which must be a string.
#[inline(always)]
pub fn expect_text<'a>(who: &str, value: &'a Value) -> Result<Text<'a>, Error> {
    value.as_text().ok_or_else(|| Error::wrong_type(who, "a string", value))
}

of_one! {
    is_char(a) = truth(a.as_char().is_some());
    char_to_integer(c) = Ok(Value::small_int(expect_char("char->integer", c)? as i32));
    integer_to_char(n) = character::from_code(expect_int("integer->char", n)?).map(Value::char);
    is_char_alphabetic(c) = truth(expect_char("char-alphabetic?", c)?.is_alphabetic());
    is_char_numeric(c) = truth(character::is_digit(expect_char("char-numeric?", c)?));
    is_char_whitespace(c) = truth(expect_char("char-whitespace?", c)?.is_whitespace());
    char_upcase(c) = Ok(Value::char(character::upcase(expect_char("char-upcase", c)?)));
    char_downcase(c) = Ok(Value::char(character::downcase(expect_char("char-downcase", c)?)));
    is_string(a) = truth(a.as_text().is_some());
    string_length(s) = Ok(Value::int(expect_text("string-length", s)?.length() as i64));
    string_to_symbol(s) = Ok(Value::symbol(expect_str("string->symbol", s)?));
    is_symbol(a) = truth(a.as_symbol().is_some());
}

pub fn symbol_to_string(value: &Value) -> Outcome {
    let symbol = value.as_symbol().ok_or_else(|| Error::wrong_type("symbol->string", "a symbol", value))?;
    Ok(Value::string(symbol.as_str()))
}

#[inline]
fn expect_str<'a>(who: &str, value: &'a Value) -> Result<&'a str, Error> {
    expect_text(who, value).map(Text::as_str)
}

macro_rules! comparisons {
    ($($name:ident $who:literal $expect:ident $relation:tt;)*) => {$(
        #[inline]
        pub fn $name(operands: &[Value]) -> Outcome {
            chain(operands, |a, b| Ok($expect($who, a)? $relation $expect($who, b)?))
        }
    )*};
}

comparisons! {
    char_eq "char=?" expect_char ==;
    char_lt "char<?" expect_char <;
    char_gt "char>?" expect_char >;
    char_le "char<=?" expect_char <=;
    char_ge "char>=?" expect_char >=;
    string_eq "string=?" expect_str ==;
    string_lt "string<?" expect_str <;
}

fn string_of<'a>(who: &str, characters: impl Iterator<Item = &'a Value>) -> Outcome {
    let mut text = String::new();
    for c in characters {
        text.push(expect_char(who, c)?);
    }
    Ok(Value::string(&text))
}

pub fn string(operands: &[Value]) -> Outcome {
    string_of("string", operands.iter())
}

pub fn list_to_string(list: &Value) -> Outcome {
    expect_list("list->string", list)?;
    string_of("list->string", list.elements())
}

#[inline]
pub fn string_ref(string: &Value, index: &Value) -> Outcome {
    let text = expect_text("string-ref", string)?;
    at_index("string-ref", index, text.length(), |index| text.get(index)).map(Value::char)
}

pub fn substring(operands: &[Value]) -> Outcome {
    let text = expect_text("substring", &operands[0])?;
    Ok(text.substring(stretch("substring", &operands[1..], text.length())?))
}

pub fn string_append(operands: &[Value]) -> Outcome {
    let mut bytes = 0usize;
    for operand in operands {
        bytes = bytes.saturating_add(expect_str("string-append", operand)?.len());
    }
    // The text is put together once, then copied into the value.
    let mut text = String::new();
    if bytes > raw::heap_room() / 2 || text.try_reserve_exact(bytes).is_err() {
        return Err(Error::out_of_memory());
    }
    text.extend(operands.iter().filter_map(Value::as_str));
    Ok(Value::string(&text))
}

pub fn string_to_list(operands: &[Value]) -> Outcome {
    let text = expect_text("string->list", &operands[0])?;
    let indices = stretch("string->list", &operands[1..], text.length())?;
    Ok(Value::list(indices.filter_map(|index| text.get(index)).map(Value::char)))
}

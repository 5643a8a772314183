//! Operations on boxed values.

use super::super::error::Error;
use super::super::prims;
use super::super::raw::Value;
use super::super::value::RecordType;
use super::{Element, fail, ok, unreachable};

macro_rules! parts_of_pairs {
    ($($name:ident $into:ident $part:tt;)*) => {$(
        #[inline(always)]
        pub fn $name(pair: &Value) -> &Value {
            pair.as_pair().unwrap_or_else(|| not_a_pair(stringify!($name), pair)).$part
        }

        /// Frees the pair at once if nothing else points to it.
        #[inline(always)]
        pub fn $into(pair: Value) -> Value {
            pair.into_pair().unwrap_or_else(|other| not_a_pair(stringify!($name), &other)).$part
        }
    )*};
}

parts_of_pairs! {
    car into_car 0;
    cdr into_cdr 1;
}

#[cold]
#[inline(never)]
fn not_a_pair(who: &str, value: &Value) -> ! {
    fail(prims::expect_pair(who, value))
}

macro_rules! lengths {
    ($($name:ident $view:ident $length:ident;)*) => {$(
        #[inline(always)]
        pub fn $name(whole: &Value) -> i64 {
            whole.$view().unwrap_or_else(|| bad_lookup(|whole, _| prims::$name(whole), whole, 0)).$length() as i64
        }
    )*};
}

lengths! {
    vector_length as_vector len;
    bytevector_length as_bytevector len;
    string_length as_text length;
}

/// `eqv?`, where one operand is its own word.
#[inline(always)]
pub fn same(a: &Value, b: &Value) -> bool {
    a.bits() == b.bits()
}

/// The operand of `who`, which must be a character.
#[inline(always)]
pub fn char(who: &str, value: &Value) -> char {
    ok(prims::expect_char(who, value))
}

#[inline(always)]
pub fn vector<const N: usize>(elements: [Value; N]) -> Value {
    Value::vector_of(N, false, elements)
}

/// Raises the error that `lookup` gives.
#[cold]
#[inline(never)]
fn bad_lookup(lookup: fn(&Value, &Value) -> Result<Value, Error>, whole: &Value, index: i64) -> ! {
    fail(lookup(whole, &Value::int(index)))
}

#[inline(always)]
pub fn vector_ref<T: Element>(vector: &Value, index: i64) -> T {
    let element = vector.as_vector().and_then(|slots| slots.get(index as usize));
    T::unbox_owned(element.unwrap_or_else(|| bad_lookup(prims::vector_ref, vector, index)))
}

#[inline(always)]
pub fn vector_set(vector: &Value, index: i64, value: Value) {
    match vector.as_vector() {
        Some(slots) if !vector.is_constant() && (index as usize) < slots.len() => _ = slots.set(index as usize, value),
        _ => bad_lookup(|vector, index| prims::vector_set(vector, index, index), vector, index),
    }
}

#[inline(always)]
pub fn string_ref(string: &Value, index: i64) -> char {
    let c = string.as_text().and_then(|text| text.get(index as usize));
    c.unwrap_or_else(|| bad_lookup(prims::string_ref, string, index))
}

#[inline(always)]
pub fn bytevector_ref(bytevector: &Value, index: i64) -> i64 {
    let byte = bytevector.as_bytevector().and_then(|bytes| bytes.get(index as usize));
    byte.unwrap_or_else(|| bad_lookup(prims::bytevector_ref, bytevector, index)).get().into()
}

#[inline(always)]
pub fn bytevector_set(bytevector: &Value, index: i64, byte: Value) {
    let cell =
        bytevector.as_bytevector().filter(|_| !bytevector.is_constant()).and_then(|bytes| bytes.get(index as usize));
    let Some(cell) = cell else {
        bad_lookup(|bytevector, index| prims::bytevector_set(bytevector, index, index), bytevector, index)
    };
    cell.set(ok(prims::expect_byte("bytevector-u8-set!", &byte)));
}

#[inline(always)]
pub fn make_record<const N: usize>(record_type: &'static RecordType, fields: [Value; N]) -> Value {
    Value::record_of(record_type, fields)
}

#[inline(always)]
pub fn record_ref<T: Element>(record_type: &RecordType, field: usize, record: &Value) -> T {
    T::unbox_owned(ok(prims::record_ref(record_type, field, record)))
}

#[inline(always)]
pub fn record_set(record_type: &RecordType, field: usize, record: &Value, value: Value) {
    ok(prims::record_set(record_type, field, record, value));
}

/// The operands of the primitive `who` in a call by `apply`.
pub fn spread(who: &str, min: usize, max: Option<usize>, leading: &[Value], list: &Value) -> Vec<Value> {
    let operands = ok(prims::spread(leading, list));
    if operands.len() < min || max.is_some_and(|max| operands.len() > max) {
        Error::wrong_argument_count(who, operands.len()).raise();
    }
    operands
}

/// The code of a procedure that is about to be called.
#[inline(always)]
pub fn code(closure: &Value) -> i64 {
    #[cold]
    #[inline(never)]
    fn refuse(value: &Value) -> ! {
        Error::not_a_procedure(value).raise()
    }
    closure.as_closure().unwrap_or_else(|| refuse(closure)).0.into()
}

#[inline(always)]
pub fn captured(closure: &Value, index: usize) -> &Value {
    closure.as_closure().and_then(|(_, captured)| captured.get(index)).unwrap_or_else(|| unreachable())
}

#[inline(always)]
pub fn into_captured<const N: usize>(closure: Value) -> [Value; N] {
    closure.into_captured().unwrap_or_else(|| unreachable())
}

/// The code and name of a closure, how many arguments it needs, and whether it takes more. Tables are sorted by code.
pub type Arity = (i64, &'static str, usize, bool);

fn arity(closures: &[Arity], code: i64) -> Arity {
    closures[closures.binary_search_by_key(&code, |closure| closure.0).unwrap_or_else(|_| unreachable())]
}

#[cold]
#[inline(never)]
pub fn wrong_count(closures: &[Arity], code: i64, count: usize) -> ! {
    Error::wrong_argument_count(arity(closures, code).1, count).raise()
}

pub fn check_arguments(closures: &[Arity], code: i64, list: &Value) {
    let count = list.list_length().unwrap_or_else(|| fail(prims::spread(&[], list)));
    let (_, _, required, rest) = arity(closures, code);
    if count < required || count > required && !rest {
        wrong_count(closures, code, count);
    }
}

//! The primitives on pairs, vectors, bytevectors and records, and those on any value.

use super::super::error::Error;
use super::super::raw::{Slots, Value};
use super::super::value::RecordType;
use super::{Outcome, at_index, expect_list, stretch, truth};
use std::cell::Cell;
use std::convert::TryFrom;
use std::iter;

/// The operand of `who`, which must be a pair.
#[inline(always)]
pub fn expect_pair<'a>(who: &str, value: &'a Value) -> Result<(&'a Value, &'a Value), Error> {
    value.as_pair().ok_or_else(|| Error::wrong_type(who, "a pair", value))
}

/// The operand of `who`, which must be a vector.
#[inline(always)]
pub fn expect_vector<'a>(who: &str, value: &'a Value) -> Result<Slots<'a>, Error> {
    value.as_vector().ok_or_else(|| Error::wrong_type(who, "a vector", value))
}

/// The operand of `who`, which must be a bytevector.
#[inline(always)]
pub fn expect_bytevector<'a>(who: &str, value: &'a Value) -> Result<&'a [Cell<u8>], Error> {
    value.as_bytevector().ok_or_else(|| Error::wrong_type(who, "a bytevector", value))
}

/// The operand of `who`, which must not be a constant.
#[inline(always)]
pub fn expect_mutable<'a>(who: &str, value: &'a Value) -> Result<&'a Value, Error> {
    let expected = "an object that can be stored into (quoted data and arguments are constants)";
    if value.is_constant() { Err(Error::wrong_type(who, expected, value)) } else { Ok(value) }
}

/// The operand of `who`, which must be an integer from 0 to 255.
#[inline(always)]
pub fn expect_byte(who: &str, value: &Value) -> Result<u8, Error> {
    let byte = value.as_small_int().and_then(|n| u8::try_from(n).ok());
    byte.ok_or_else(|| Error::wrong_type(who, "an integer from 0 to 255", value))
}

/// The operand of `who`, which must be the length of a new vector or bytevector.
#[inline]
pub fn expect_length(who: &str, value: &Value) -> Result<usize, Error> {
    match value.as_int() {
        Some(length @ 0..=0xffff_ffff) => Ok(length as usize),
        Some(0..) => Err(Error::out_of_memory()),
        _ => Err(Error::wrong_type(who, "an exact integer that is not negative", value)),
    }
}

of_one! {
    not(a) = truth(!a.is_true());
    is_boolean(a) = truth(a.as_bool().is_some());
    is_procedure(a) = truth(a.as_closure().is_some());
    is_eof_object(a) = truth(a.is_eof());
    is_pair(a) = truth(a.is_pair());
    is_null(a) = truth(a.is_nil());
    car(pair) = Ok(expect_pair("car", pair)?.0.clone());
    cdr(pair) = Ok(expect_pair("cdr", pair)?.1.clone());
    is_vector(a) = truth(a.as_vector().is_some());
    vector_length(vector) = Ok(Value::int(expect_vector("vector-length", vector)?.len() as i64));
    list_to_vector(list) = Ok(Value::vector_of(expect_list("list->vector", list)?, false, list.elements().cloned()));
    is_bytevector(a) = truth(a.as_bytevector().is_some());
    bytevector_length(bytes) = Ok(Value::int(expect_bytevector("bytevector-length", bytes)?.len() as i64));
}

#[inline]
pub fn is_eqv(a: &Value, b: &Value) -> Outcome {
    truth(a.eqv(b))
}

#[inline]
pub fn is_equal(a: &Value, b: &Value) -> Outcome {
    truth(a == b)
}

#[inline]
pub fn cons(car: &Value, cdr: &Value) -> Outcome {
    Ok(Value::cons(car.clone(), cdr.clone()))
}

#[inline]
pub fn vector(operands: &[Value]) -> Outcome {
    Ok(Value::vector_of(operands.len(), false, operands.iter().cloned()))
}

pub fn make_vector(operands: &[Value]) -> Outcome {
    let fill = operands.get(1).cloned().unwrap_or(Value::unspecified());
    Ok(Value::vector_of(expect_length("make-vector", &operands[0])?, false, iter::repeat(fill)))
}

#[inline]
pub fn vector_ref(vector: &Value, index: &Value) -> Outcome {
    let slots = expect_vector("vector-ref", vector)?;
    at_index("vector-ref", index, slots.len(), |index| slots.get(index))
}

#[inline]
pub fn vector_set(vector: &Value, index: &Value, value: &Value) -> Outcome {
    let who = "vector-set!";
    let slots = expect_vector(who, expect_mutable(who, vector)?)?;
    at_index(who, index, slots.len(), |index| slots.set(index, value.clone())).map(|()| Value::unspecified())
}

pub fn vector_fill(operands: &[Value]) -> Outcome {
    let who = "vector-fill!";
    let slots = expect_vector(who, expect_mutable(who, &operands[0])?)?;
    for index in stretch(who, &operands[2..], slots.len())? {
        slots.set(index, operands[1].clone());
    }
    Ok(Value::unspecified())
}

pub fn vector_to_list(operands: &[Value]) -> Outcome {
    let slots = expect_vector("vector->list", &operands[0])?;
    Ok(Value::list(stretch("vector->list", &operands[1..], slots.len())?.filter_map(|index| slots.get(index))))
}

pub fn make_bytevector(operands: &[Value]) -> Outcome {
    let who = "make-bytevector";
    let length = expect_length(who, &operands[0])?;
    Ok(Value::bytevector_of(length, false, operands.get(1).map_or(Ok(0), |fill| expect_byte(who, fill))?))
}

#[inline]
pub fn bytevector_ref(bytevector: &Value, index: &Value) -> Outcome {
    let who = "bytevector-u8-ref";
    let bytes = expect_bytevector(who, bytevector)?;
    Ok(Value::small_int(at_index(who, index, bytes.len(), |index| bytes.get(index))?.get().into()))
}

#[inline]
pub fn bytevector_set(bytevector: &Value, index: &Value, byte: &Value) -> Outcome {
    let who = "bytevector-u8-set!";
    let bytes = expect_bytevector(who, expect_mutable(who, bytevector)?)?;
    at_index(who, index, bytes.len(), |index| bytes.get(index))?.set(expect_byte(who, byte)?);
    Ok(Value::unspecified())
}

#[inline(always)]
pub fn is_record(record_type: &RecordType, value: &Value) -> bool {
    value.as_record().is_some_and(|(actual, _)| actual == record_type)
}

/// The fields of a record, of which the one with this index is wanted.
#[inline(always)]
fn fields<'a>(record_type: &RecordType, field: usize, record: &'a Value) -> Result<Slots<'a>, Error> {
    match record.as_record() {
        Some((actual, fields)) if actual == record_type => Ok(fields),
        _ => Err(Error::wrong_record(record_type, field, record)),
    }
}

#[inline(always)]
pub fn record_ref(record_type: &RecordType, field: usize, record: &Value) -> Outcome {
    Ok(fields(record_type, field, record)?.get(field).unwrap_or(Value::unspecified()))
}

#[inline(always)]
pub fn record_set(record_type: &RecordType, field: usize, record: &Value, value: Value) -> Outcome {
    fields(record_type, field, record)?.set(field, value);
    Ok(Value::unspecified())
}

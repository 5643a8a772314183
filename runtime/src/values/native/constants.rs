//! A program's constants as bytes, so that rustc has no expression to compile however large they are.
//!
//! The bytes are instructions for a stack machine: each is a number in decimal, perhaps none, and a letter. Texts follow
//! their instruction. An object that occurs twice is built once, and so keeps its identity and its size.

use super::super::raw::Value;
use super::super::value::View;
use super::unreachable;
use std::collections::HashMap;
use std::convert::TryFrom;
use std::rc::Rc;
use std::str;

enum Task {
    Encode(Value),
    /// Puts the parts of an object together.
    Finish(Value, usize, char),
}

#[inline]
pub fn encode_constants(constants: &[Value]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut kept: HashMap<usize, u64> = HashMap::new();
    let mut tasks: Vec<Task> = constants.iter().rev().cloned().map(Task::Encode).collect();
    while let Some(task) = tasks.pop() {
        let mut write = |number: u64, letter: char, text: &[u8]| {
            let digits = if number == 0 { String::new() } else { number.to_string() };
            bytes.extend(digits.bytes().chain([letter as u8]).chain(text.iter().copied()));
        };
        let value = match task {
            Task::Finish(value, count, letter) => {
                write(count as u64, letter, &[]);
                value
            }
            Task::Encode(value) => {
                if let Some(&place) = kept.get(&value.bits()) {
                    write(place, '@', &[]);
                    continue;
                }
                match value.view() {
                    View::Int(n) => write(n.unsigned_abs(), if n < 0 { '-' } else { '+' }, &[]),
                    View::Float(x) => write(x.to_bits(), 'f', &[]),
                    View::Bool(b) => write(b.into(), 'b', &[]),
                    View::Char(c) => write(c.into(), 'c', &[]),
                    View::Nil => write(0, 'n', &[]),
                    View::Eof => write(0, 'e', &[]),
                    View::Symbol(symbol) => write(symbol.as_str().len() as u64, 'y', symbol.as_str().as_bytes()),
                    View::Str(text) => write(text.len() as u64, 's', text.as_bytes()),
                    View::Bytevector(cells) => {
                        write(cells.len() as u64, 'B', &cells.iter().map(|cell| cell.get()).collect::<Vec<_>>())
                    }
                    View::Pair(car, cdr) => {
                        tasks.extend([
                            Task::Finish(value.clone(), 0, '.'),
                            Task::Encode(cdr.clone()),
                            Task::Encode(car.clone()),
                        ]);
                        continue;
                    }
                    View::Vector(elements) => {
                        tasks.push(Task::Finish(value.clone(), elements.len(), 'V'));
                        tasks.extend(elements.iter().rev().map(Task::Encode));
                        continue;
                    }
                    View::Unspecified | View::Record(..) | View::Closure(..) => write(0, 'u', &[]),
                }
                value
            }
        };
        if !value.is_immediate() {
            kept.insert(value.bits(), kept.len() as u64);
        }
    }
    bytes
}

/// Builds the `N` constants that were encoded.
pub fn decode_constants<const N: usize>(bytes: &[u8]) -> Rc<[Value; N]> {
    Rc::try_from(decode(bytes)).unwrap_or_else(|_| unreachable())
}

fn decode(mut bytes: &[u8]) -> Rc<[Value]> {
    let (mut stack, mut kept): (Vec<Value>, Vec<Value>) = (Vec::new(), Vec::new());
    let mut number = 0u64;
    while let Some((&letter, rest)) = bytes.split_first() {
        let length = if matches!(letter, b'y' | b's' | b'B') { number as usize } else { 0 };
        let raw;
        (raw, bytes) = rest.split_at(length);
        let text = || str::from_utf8(raw).unwrap_or_else(|_| unreachable());
        let value = match letter {
            b'0'..=b'9' => {
                number = 10 * number + u64::from(letter - b'0');
                continue;
            }
            b'+' => Value::int(number as i64),
            b'-' => Value::int((number as i64).wrapping_neg()),
            b'f' => Value::float(f64::from_bits(number)),
            b'b' => Value::boolean(number == 1),
            b'c' => Value::char(char::from_u32(number as u32).unwrap_or_else(|| unreachable())),
            b'n' => Value::nil(),
            b'e' => Value::eof(),
            b'y' => Value::symbol(text()),
            b's' => Value::string(text()),
            b'B' => Value::constant_bytevector(raw),
            b'V' => Value::constant_vector(stack.split_off(stack.len() - number as usize)),
            b'.' => match (stack.pop(), stack.pop()) {
                (Some(cdr), Some(car)) => Value::cons(car, cdr),
                _ => unreachable(),
            },
            b'@' => kept[number as usize].clone(),
            _ => Value::unspecified(),
        };
        if letter != b'@' && !value.is_immediate() {
            kept.push(value.clone());
        }
        stack.push(value);
        number = 0;
    }
    stack.into()
}

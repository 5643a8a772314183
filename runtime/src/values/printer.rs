//! `write` and `display`. They take no stack, and label cycles as R7RS does.

use super::address_map::AddressMap;
use super::numeral::{self, Numeral};
use super::raw::Value;
use super::reader::{CHARACTER_NAMES, STRING_ESCAPES, may_be_in_symbol};
use super::value::View;
use std::fmt::{self, Write};

/// As `write` prints it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print(f, self, true)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print(f, self, true)
    }
}

impl Value {
    /// As `display` prints it.
    pub fn displayed(&self) -> String {
        let mut text = String::new();
        let _ = print(&mut text, self, false);
        text
    }

    /// As `write` prints it, but cut off with `...` after about this many bytes, however large the value is.
    pub fn abbreviated(&self, bytes: usize) -> String {
        let mut out = Bounded { text: String::new(), bytes };
        let mut printer = Printer { out: &mut out, quoting: true, marks: AddressMap::default(), labels: 0 };
        if printer.print(self).is_err() {
            out.text.push_str("...");
        }
        out.text
    }
}

struct Bounded {
    text: String,
    bytes: usize,
}

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fits = text.floor_char_boundary(self.bytes - self.text.len());
        self.text.push_str(&text[..fits]);
        if fits == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}

/// Prints as `write` does if `quoting`, and otherwise as `display` does.
pub fn print(out: &mut dyn Write, value: &Value, quoting: bool) -> fmt::Result {
    Printer { out, quoting, marks: find_cycles(value), labels: 0 }.print(value)
}

// The marks of the vectors and records that can be stored into. Every cycle passes through one.
const UNSEEN: usize = 0;
const OPEN: usize = 1;
const CLOSED: usize = 2;
const CYCLIC: usize = 3;
/// And the number of its label above this.
const LABELLED: usize = 4;

/// Marks the objects that a depth-first search meets again while it is within them.
fn find_cycles(root: &Value) -> AddressMap {
    let mut marks = AddressMap::default();
    let mut pending = Vec::new();
    let mut next = Some((root.clone(), 0));
    while let Some((value, index)) = next.take().or_else(|| pending.pop()) {
        if let Some((car, cdr)) = value.as_pair() {
            if !cdr.is_immediate() {
                pending.push((cdr.clone(), 0));
            }
            next = Some((car.clone(), 0));
        } else if let Some(slots) = value.as_slots().filter(|_| !value.is_constant()) {
            let mark = marks.get(value.bits());
            match slots.get(index) {
                _ if index == 0 && mark != UNSEEN => marks.set(value.bits(), if mark == OPEN { CYCLIC } else { mark }),
                Some(part) => {
                    marks.set(value.bits(), mark.max(OPEN));
                    pending.push((value.clone(), index + 1));
                    next = Some((part, 0));
                }
                None => marks.set(value.bits(), mark.max(CLOSED)),
            }
        }
    }
    marks
}

struct Printer<'a> {
    out: &'a mut dyn Write,
    quoting: bool,
    marks: AddressMap,
    labels: usize,
}

/// What is left of a compound value that has been opened.
enum Rest {
    Tail(Value),
    Slots(Value, usize),
}

impl Printer<'_> {
    fn print(&mut self, root: &Value) -> fmt::Result {
        let mut open = Vec::new();
        let mut next = Some(root.clone());
        loop {
            next = if let Some(value) = next {
                self.start(&value, &mut open)?
            } else if let Some(rest) = open.pop() {
                self.resume(rest, &mut open)?
            } else {
                return Ok(());
            };
        }
    }

    /// Prints an atom, or the opening of anything else. Returns the part to print next, if it knows.
    fn start(&mut self, value: &Value, open: &mut Vec<Rest>) -> Result<Option<Value>, fmt::Error> {
        if let Some((car, cdr)) = value.as_pair() {
            open.push(Rest::Tail(cdr.clone()));
            return self.out.write_str("(").map(|()| Some(car.clone()));
        }
        if value.as_slots().is_some() {
            match self.marks.get(value.bits()) {
                mark @ LABELLED.. => return write!(self.out, "#{}#", mark - LABELLED).map(|()| None),
                CYCLIC => {
                    self.marks.set(value.bits(), LABELLED + self.labels);
                    write!(self.out, "#{}=", self.labels)?;
                    self.labels += 1;
                }
                _ => {}
            }
            open.push(Rest::Slots(value.clone(), 0));
        }
        self.atom_or_opening(value).map(|()| None)
    }

    fn resume(&mut self, rest: Rest, open: &mut Vec<Rest>) -> Result<Option<Value>, fmt::Error> {
        let (separator, part, rest) = match rest {
            Rest::Tail(tail) => match tail.as_pair() {
                Some((car, cdr)) => (" ", car.clone(), Rest::Tail(cdr.clone())),
                None if tail.is_nil() => return self.out.write_str(")").map(|()| None),
                None => (" . ", tail, Rest::Tail(Value::nil())),
            },
            Rest::Slots(object, index) => {
                let record_type = object.as_record().map(|(record_type, _)| record_type);
                let Some(part) = object.as_slots().and_then(|slots| slots.get(index)) else {
                    return self.out.write_str(if record_type.is_some() { ">" } else { ")" }).map(|()| None);
                };
                if let Some(record_type) = record_type {
                    write!(self.out, " {}:", record_type.fields[index])?;
                }
                (if index > 0 || record_type.is_some() { " " } else { "" }, part, Rest::Slots(object, index + 1))
            }
        };
        open.push(rest);
        self.out.write_str(separator).map(|()| Some(part))
    }

    fn atom_or_opening(&mut self, value: &Value) -> fmt::Result {
        let out = &mut *self.out;
        let text = match value.view() {
            View::Int(n) => return write!(out, "{n}"),
            View::Float(x) => return numeral::write_float(out, x),
            View::Char(c) if self.quoting => return write_character(out, c),
            View::Char(c) => return out.write_char(c),
            View::Symbol(symbol) if self.quoting && needs_bars(symbol.as_str()) => {
                return write_delimited(out, symbol.as_str(), '|');
            }
            View::Symbol(symbol) => symbol.as_str(),
            View::Str(text) if self.quoting => return write_delimited(out, text, '"'),
            View::Str(text) => text,
            View::Bytevector(bytes) => {
                out.write_str("#u8(")?;
                for (index, byte) in bytes.iter().enumerate() {
                    write!(out, "{}{}", if index > 0 { " " } else { "" }, byte.get())?;
                }
                ")"
            }
            View::Record(record_type, _) => return write!(out, "#<{}", record_type.name),
            View::Bool(true) => "#t",
            View::Bool(false) => "#f",
            View::Nil => "()",
            View::Unspecified => "#<unspecified>",
            View::Eof => "#<eof>",
            View::Closure(..) => "#<procedure>",
            View::Pair(..) => "(",
            View::Vector(_) => "#(",
        };
        out.write_str(text)
    }
}

/// Whether a character leaves a mark: it is no space, control or format character, and not for private use.
#[inline(never)]
fn is_visible(c: char) -> bool {
    let hidden = matches!(u32::from(c), 0xad | 0x200b..=0x200f | 0x202a..=0x202e | 0x2060..=0x206f | 0xe000..=0xf8ff)
        || matches!(u32::from(c), 0xfeff | 0xfff9..=0xfffb | 0xfffe | 0xffff | 0xe_0000..=0xe_007f | 0xf_0000..);
    c.is_ascii_graphic() || !(hidden || c.is_control() || c.is_whitespace())
}

fn write_character(out: &mut dyn Write, c: char) -> fmt::Result {
    match CHARACTER_NAMES.iter().find(|entry| entry.1 == c) {
        Some((name, _)) => write!(out, "#\\{name}"),
        None if is_visible(c) => write!(out, "#\\{c}"),
        None => write!(out, "#\\x{:x}", u32::from(c)),
    }
}

fn write_delimited(out: &mut dyn Write, text: &str, delimiter: char) -> fmt::Result {
    out.write_char(delimiter)?;
    for c in text.chars() {
        if c == delimiter || c == '\\' {
            write!(out, "\\{c}")?;
        } else if c == ' ' || is_visible(c) {
            out.write_char(c)?;
        } else if let Some((letter, _)) = STRING_ESCAPES.iter().find(|entry| entry.1 == c) {
            write!(out, "\\{letter}")?;
        } else {
            write!(out, "\\x{:x};", u32::from(c))?;
        }
    }
    out.write_char(delimiter)
}

/// Whether the name, written bare, would be read as something else, here or by another Scheme.
fn needs_bars(name: &str) -> bool {
    let is_plain = |c| is_visible(c) && may_be_in_symbol(c) && !matches!(c, '#' | '\\' | '{' | '}');
    matches!(name.as_bytes(), [] | [b'.'] | [b'\'' | b'`' | b',' | b'0'..=b'9', ..])
        || !name.chars().all(is_plain)
        || !matches!(numeral::parse(name, 10), Numeral::Other)
}

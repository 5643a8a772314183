//! Operations: all that a program does to values besides calling procedures.

use super::edge::HostFunction;
use super::error::Error;
use super::io::Io;
use super::prim::{Arity, Effect, Failure, Prim, Size};
use super::prims;
use super::raw::Value;
use super::value::RecordType;
use std::fmt;

/// A primitive, or what `define-record-type` defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Prim(Prim),
    /// The primitive, as `apply` calls it: the last operand is a list of further operands.
    Spread(Prim),
    /// Takes a value for each field.
    MakeRecord(&'static RecordType),
    IsRecord(&'static RecordType),
    /// Takes the record, and gives the field with this index.
    RecordRef(&'static RecordType, usize),
    /// Takes the record and the new value of the field with this index.
    RecordSet(&'static RecordType, usize),
    /// A function of the Rust program that embeds this one. Performing it anywhere else is an error.
    Host(&'static HostFunction),
}

impl Op {
    pub fn arity(self) -> Arity {
        let exactly = |count| Arity { min: count, max: Some(count) };
        match self {
            Op::Prim(prim) => prim.arity(),
            Op::Spread(_) => Arity { min: 1, max: None },
            Op::MakeRecord(record_type) => exactly(record_type.fields.len()),
            Op::IsRecord(_) | Op::RecordRef(..) => exactly(1),
            Op::RecordSet(..) => exactly(2),
            Op::Host(host) => exactly(host.params.len()),
        }
    }

    pub fn effect(self) -> Effect {
        match self {
            Op::Prim(prim) | Op::Spread(prim) => prim.effect(),
            Op::MakeRecord(_) => Effect::Allocates,
            Op::IsRecord(_) => Effect::Pure,
            Op::RecordRef(..) => Effect::Reads,
            Op::RecordSet(..) => Effect::Writes,
            Op::Host(_) => Effect::Io,
        }
    }

    pub fn failure(self) -> Failure {
        match self {
            Op::Prim(prim) => prim.failure(),
            Op::Spread(_) | Op::Host(_) => Failure::OnValue,
            Op::MakeRecord(_) | Op::IsRecord(_) => Failure::Never,
            Op::RecordRef(..) | Op::RecordSet(..) => Failure::OnType,
        }
    }

    /// Whether some operands, of the right number, make it fail.
    pub fn can_fail(self) -> bool {
        self.failure() != Failure::Never
    }

    pub fn size(self) -> Size {
        match self {
            Op::Prim(prim) => prim.size(),
            Op::Spread(prim) if prim.size() == Size::Finite => Size::Finite,
            Op::Spread(_) | Op::Host(_) => Size::Grows,
            Op::MakeRecord(_) => Size::Builds,
            Op::IsRecord(_) | Op::RecordSet(..) => Size::Finite,
            Op::RecordRef(..) => Size::Part,
        }
    }

    /// For a selector of pairs or records: the constructor that it undoes, and the field that it takes.
    pub fn selects(self) -> Option<(Op, usize)> {
        match self {
            Op::Prim(Prim::Car) => Some((Op::Prim(Prim::Cons), 0)),
            Op::Prim(Prim::Cdr) => Some((Op::Prim(Prim::Cons), 1)),
            Op::RecordRef(record_type, field) => Some((Op::MakeRecord(record_type), field)),
            _ => None,
        }
    }

    /// For a constructor of pairs or records: the selector of each field.
    pub fn selectors(self) -> impl Iterator<Item = Op> {
        (0..self.arity().min).filter_map(move |field| match self {
            Op::Prim(Prim::Cons) => Some(Op::Prim([Prim::Car, Prim::Cdr][field])),
            Op::MakeRecord(record_type) => Some(Op::RecordRef(record_type, field)),
            _ => None,
        })
    }

    /// See [`Prim::cost`].
    pub fn cost(self, operands: &[Value]) -> u64 {
        match self {
            Op::Prim(prim) => prim.cost(operands),
            Op::Spread(prim) => spread(operands).map_or(1, |all| prim.cost(&all).saturating_add(all.len() as u64)),
            _ => 1,
        }
    }

    /// Does any operation but input and output, for which it gives an error.
    #[inline]
    pub fn compute(self, operands: &[Value]) -> Result<Value, Error> {
        self.run(operands, None)
    }

    /// Does any operation.
    #[inline]
    pub fn perform(self, operands: &[Value], io: &mut Io) -> Result<Value, Error> {
        self.run(operands, Some(io))
    }

    #[inline]
    fn run(self, operands: &[Value], io: Option<&mut Io>) -> Result<Value, Error> {
        match (self, operands) {
            (Op::Prim(prim), _) => prim.run(operands, io),
            (Op::Spread(prim), _) => prim.run(&spread(operands)?, io),
            (Op::MakeRecord(record_type), _) if operands.len() == record_type.fields.len() => {
                Ok(Value::record_of(record_type, operands.iter().cloned()))
            }
            (Op::IsRecord(record_type), [value]) => Ok(Value::boolean(prims::is_record(record_type, value))),
            (Op::RecordRef(record_type, field), [record]) => prims::record_ref(record_type, field, record),
            (Op::RecordSet(record_type, field), [record, value]) => {
                prims::record_set(record_type, field, record, value.clone())
            }
            (Op::Host(_), _) => {
                Err(Error::raised(format_args!("host function `{self}` exists only in `--emit module`")))
            }
            _ => Err(Error::wrong_argument_count(&self.to_string(), operands.len())),
        }
    }
}

fn spread(operands: &[Value]) -> Result<Vec<Value>, Error> {
    let (list, leading) = operands.split_last().ok_or_else(|| Error::wrong_argument_count("apply", 0))?;
    prims::spread(leading, list)
}

impl From<Prim> for Op {
    fn from(prim: Prim) -> Op {
        Op::Prim(prim)
    }
}

/// A name for reports. Those of record operations follow the convention, which the program's own may not.
impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bare = |record_type: &RecordType| record_type.name.trim_start_matches('<').trim_end_matches('>');
        match *self {
            Op::Prim(prim) => f.write_str(prim.name()),
            Op::Host(host) => f.write_str(host.name),
            Op::Spread(prim) => write!(f, "apply {}", prim.name()),
            Op::MakeRecord(record_type) => write!(f, "make-{}", bare(record_type)),
            Op::IsRecord(record_type) => write!(f, "{}?", bare(record_type)),
            Op::RecordRef(record_type, field) => write!(f, "{}-{}", bare(record_type), record_type.fields[field]),
            Op::RecordSet(record_type, field) => write!(f, "set-{}-{}!", bare(record_type), record_type.fields[field]),
        }
    }
}

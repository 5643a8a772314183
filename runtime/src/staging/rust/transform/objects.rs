//! Recognizes where a vector or record of known size is made, and where it is used at a constant place.

use super::super::cfg::{Instruction, Operator};
use crate::staging::residual::Atom;
use crate::values::{Op, Prim, RecordType, Value};

/// How many elements of one object may become variables.
pub const MAX_USED: usize = 64;
/// A longer vector is made, since the program may run out of memory there.
const MAX_LENGTH: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub struct Layout {
    pub record: Option<&'static RecordType>,
    pub len: usize,
}

pub struct Object {
    pub layout: Layout,
    /// What it starts with. The last stands for all further elements.
    pub initial: Vec<Atom>,
}

pub enum Access<'a> {
    Read(usize),
    Write(usize, &'a Atom),
    List,
    Known(Value),
}

fn index(atom: &Atom, bound: usize) -> Option<usize> {
    let Atom::Const(value) = atom else { return None };
    usize::try_from(value.as_int()?).ok().filter(|&index| index < bound)
}

impl Object {
    pub fn made_by(instruction: &Instruction) -> Option<Object> {
        let (record, len, initial) = match (instruction.operator, instruction.operands.as_slice()) {
            (Operator::Op(Op::MakeRecord(record)), fields) => (Some(record), fields.len(), fields.to_vec()),
            (Operator::Op(Op::Prim(Prim::Vector)), elements) => (None, elements.len(), elements.to_vec()),
            (Operator::Op(Op::Prim(Prim::MakeVector)), [len]) => {
                (None, index(len, MAX_LENGTH + 1)?, vec![Atom::Const(Value::unspecified())])
            }
            (Operator::Op(Op::Prim(Prim::MakeVector)), [len, fill]) => {
                (None, index(len, MAX_LENGTH + 1)?, vec![fill.clone()])
            }
            _ => return None,
        };
        Some(Object { layout: Layout { record, len }, initial })
    }
}

impl Layout {
    /// What the instruction does with the object that is its first operand, if that cannot fail and is known now.
    pub fn access<'a>(&self, instruction: &'a Instruction) -> Option<Access<'a>> {
        let Operator::Op(op) = instruction.operator else { return None };
        let len = self.len;
        match (op, &instruction.operands[1..], self.record) {
            (Op::Prim(Prim::VectorRef), [place], None) => Some(Access::Read(index(place, len)?)),
            (Op::Prim(Prim::VectorSet), [place, value], None) => Some(Access::Write(index(place, len)?, value)),
            (Op::Prim(Prim::VectorLength), [], None) => Some(Access::Known(Value::int(len as i64))),
            (Op::Prim(Prim::VectorToList), [], None) if len <= MAX_USED => Some(Access::List),
            (Op::RecordRef(wanted, field), [], Some(record)) if std::ptr::eq(wanted, record) => {
                Some(Access::Read(field))
            }
            (Op::RecordSet(wanted, field), [value], Some(record)) if std::ptr::eq(wanted, record) => {
                Some(Access::Write(field, value))
            }
            (Op::IsRecord(wanted), [], Some(record)) => {
                Some(Access::Known(Value::boolean(std::ptr::eq(wanted, record))))
            }
            _ => None,
        }
    }
}

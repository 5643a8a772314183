//! What operations tell of the kinds of their operands and results.

use crate::staging::kinds::Kinds;
use crate::values::{Op, Prim, Type};

/// The kinds whose values all pass some check, and the kinds with any value that does.
#[derive(Clone, Copy)]
pub struct Check {
    pub always: Kinds,
    pub sometimes: Kinds,
}

const RECORD_CHECK: Check = Check { always: Kinds::NONE, sometimes: Kinds::RECORD };
const WHOLE_CHECK: Check = Check { always: Kinds::INT, sometimes: Kinds::NUMBER };

/// The check that an operation returns the outcome of, if it is a type predicate.
pub fn tested_by(op: Op) -> Option<Check> {
    let kinds = match op {
        Op::IsRecord(_) => return Some(RECORD_CHECK),
        Op::Prim(Prim::IsInteger) => return Some(WHOLE_CHECK),
        Op::Prim(prim) => Kinds::tested_by(prim)?,
        _ => return None,
    };
    Some(Check { always: kinds, sometimes: kinds })
}

/// The check of its type that an operand must pass.
pub fn required_by(op: Op, index: usize) -> Check {
    let kinds = match op {
        Op::Prim(Prim::IsOdd | Prim::IsEven) => return WHOLE_CHECK,
        Op::RecordRef(..) | Op::RecordSet(..) if index == 0 => return RECORD_CHECK,
        Op::Prim(prim) => Kinds::of_type(prim.operand_type(index)),
        _ => Kinds::ALL,
    };
    Check { always: kinds, sometimes: kinds }
}

pub fn result_of(op: Op, mut operands: impl Iterator<Item = Kinds>) -> Kinds {
    match op {
        Op::Prim(prim) if prim.result_type() == Type::Arithmetic && operands.all(|kinds| kinds == Kinds::INT) => {
            Kinds::INT
        }
        Op::Prim(prim) | Op::Spread(prim) => Kinds::of_type(prim.result_type()),
        Op::MakeRecord(_) => Kinds::RECORD,
        Op::IsRecord(_) => Kinds::BOOL,
        Op::RecordRef(..) | Op::RecordSet(..) | Op::Host(_) => Kinds::ALL,
    }
}

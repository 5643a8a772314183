//! Sets of the kinds of value, and what operations say about them.

use std::ops::{BitAnd, BitOr, Not};

use crate::values::{Op, Prim, Type, Value, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kinds(u16);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const ANY: Kinds = Kinds(u16::MAX);
    pub const FALSE: Kinds = Kinds(1);
    const TRUE: Kinds = Kinds(1 << 1);
    const INT: Kinds = Kinds(1 << 2);
    const FLOAT: Kinds = Kinds(1 << 3);
    const CHAR: Kinds = Kinds(1 << 4);
    const SYMBOL: Kinds = Kinds(1 << 5);
    const STRING: Kinds = Kinds(1 << 6);
    const NIL: Kinds = Kinds(1 << 7);
    const UNSPECIFIED: Kinds = Kinds(1 << 8);
    const EOF: Kinds = Kinds(1 << 9);
    const PAIR: Kinds = Kinds(1 << 10);
    const VECTOR: Kinds = Kinds(1 << 11);
    const BYTEVECTOR: Kinds = Kinds(1 << 12);
    pub const RECORD: Kinds = Kinds(1 << 13);
    pub const PROCEDURE: Kinds = Kinds(1 << 14);
    pub const BOOLEAN: Kinds = Kinds(Self::FALSE.0 | Self::TRUE.0);
    const NUMBER: Kinds = Kinds(Self::INT.0 | Self::FLOAT.0);

    pub fn of(value: &Value) -> Kinds {
        match value.view() {
            View::Bool(false) => Kinds::FALSE,
            View::Bool(true) => Kinds::TRUE,
            View::Int(_) => Kinds::INT,
            View::Float(_) => Kinds::FLOAT,
            View::Char(_) => Kinds::CHAR,
            View::Symbol(_) => Kinds::SYMBOL,
            View::Str(_) => Kinds::STRING,
            View::Nil => Kinds::NIL,
            View::Unspecified => Kinds::UNSPECIFIED,
            View::Eof => Kinds::EOF,
            View::Pair(..) => Kinds::PAIR,
            View::Vector(_) => Kinds::VECTOR,
            View::Bytevector(_) => Kinds::BYTEVECTOR,
            View::Record(..) => Kinds::RECORD,
            View::Closure(..) => Kinds::PROCEDURE,
        }
    }

    fn of_type(of: Type) -> Kinds {
        match of {
            Type::Any => Kinds::ANY,
            Type::Number | Type::Arithmetic => Kinds::NUMBER,
            Type::Int => Kinds::INT,
            Type::Float => Kinds::FLOAT,
            Type::Bool => Kinds::BOOLEAN,
            Type::Char => Kinds::CHAR,
            Type::Symbol => Kinds::SYMBOL,
            Type::Str => Kinds::STRING,
            Type::Pair => Kinds::PAIR,
            Type::List => Kinds::PAIR | Kinds::NIL,
            Type::Vector => Kinds::VECTOR,
            Type::Bytevector => Kinds::BYTEVECTOR,
            Type::Unspecified => Kinds::UNSPECIFIED,
            Type::Never => Kinds::NONE,
        }
    }

    pub fn within(self, other: Kinds) -> bool {
        self & other == self
    }

    pub fn meets(self, other: Kinds) -> bool {
        self & other != Kinds::NONE
    }

    /// The value, if these kinds hold just one.
    pub fn only_value(self) -> Option<Value> {
        match self {
            Kinds::FALSE | Kinds::TRUE => Some(Value::boolean(self == Kinds::TRUE)),
            Kinds::NIL => Some(Value::nil()),
            _ => None,
        }
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

impl Not for Kinds {
    type Output = Kinds;

    fn not(self) -> Kinds {
        Kinds(!self.0)
    }
}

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
        Op::Prim(Prim::Not) => Kinds::FALSE,
        Op::Prim(Prim::IsBoolean) => Kinds::BOOLEAN,
        Op::Prim(Prim::IsNumber | Prim::IsReal) => Kinds::NUMBER,
        Op::Prim(Prim::IsChar) => Kinds::CHAR,
        Op::Prim(Prim::IsSymbol) => Kinds::SYMBOL,
        Op::Prim(Prim::IsString) => Kinds::STRING,
        Op::Prim(Prim::IsNull) => Kinds::NIL,
        Op::Prim(Prim::IsEofObject) => Kinds::EOF,
        Op::Prim(Prim::IsPair) => Kinds::PAIR,
        Op::Prim(Prim::IsVector) => Kinds::VECTOR,
        Op::Prim(Prim::IsBytevector) => Kinds::BYTEVECTOR,
        Op::Prim(Prim::IsProcedure) => Kinds::PROCEDURE,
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
        _ => Kinds::ANY,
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
        Op::IsRecord(_) => Kinds::BOOLEAN,
        Op::RecordRef(..) | Op::RecordSet(..) | Op::Host(_) => Kinds::ANY,
    }
}

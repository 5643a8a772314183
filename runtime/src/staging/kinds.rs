//! Sets of the kinds of value, which the passes and the back end reason with. The empty set means that there never is a
//! value.
//!
//! Beside its kinds a set may have marks, which tell the back end what inputs, or parts of them, the value may be.

use std::ops::{BitAnd, BitOr, BitOrAssign, Not};

use crate::values::{Prim, Type, Value, View};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kinds(u64);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const INT: Kinds = Kinds(1);
    pub const FLOAT: Kinds = Kinds(1 << 1);
    pub const TRUE: Kinds = Kinds(1 << 2);
    pub const FALSE: Kinds = Kinds(1 << 3);
    pub const CHAR: Kinds = Kinds(1 << 4);
    pub const UNSPECIFIED: Kinds = Kinds(1 << 5);
    pub const NIL: Kinds = Kinds(1 << 6);
    pub const EOF: Kinds = Kinds(1 << 7);
    pub const SYMBOL: Kinds = Kinds(1 << 8);
    pub const STRING: Kinds = Kinds(1 << 9);
    pub const BYTEVECTOR: Kinds = Kinds(1 << 10);
    pub const PAIR: Kinds = Kinds(1 << 11);
    pub const VECTOR: Kinds = Kinds(1 << 12);
    pub const RECORD: Kinds = Kinds(1 << 13);
    pub const CLOSURE: Kinds = Kinds(1 << 14);
    pub const ALL: Kinds = Kinds((1 << 15) - 1);

    pub const NUMBER: Kinds = Kinds(Kinds::INT.0 | Kinds::FLOAT.0);
    pub const BOOL: Kinds = Kinds(Kinds::TRUE.0 | Kinds::FALSE.0);
    pub const LIST: Kinds = Kinds(Kinds::PAIR.0 | Kinds::NIL.0);
    /// Those from `TRUE` to `SYMBOL`, whose word is the whole value.
    pub const WORD: Kinds = Kinds(Kinds::STRING.0 - Kinds::TRUE.0);
    /// Those from `PAIR` on, which hold other values.
    pub const CONTAINER: Kinds = Kinds(Kinds::ALL.0 + 1 - Kinds::PAIR.0);
    /// Those before `RECORD`, which can come from outside.
    pub const DATA: Kinds = Kinds(Kinds::RECORD.0 - 1);

    /// The mark of an input, or of its parts. Inputs after the first 24 have none.
    pub fn mark(input: usize, of_parts: bool) -> Kinds {
        Kinds(if input < 24 { 1 << (16 + 2 * input + usize::from(of_parts)) } else { 0 })
    }

    pub fn of(value: &Value) -> Kinds {
        match value.view() {
            View::Int(_) => Kinds::INT,
            View::Float(_) => Kinds::FLOAT,
            View::Bool(true) => Kinds::TRUE,
            View::Bool(false) => Kinds::FALSE,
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
            View::Closure(..) => Kinds::CLOSURE,
        }
    }

    pub fn of_type(stated: Type) -> Kinds {
        match stated {
            Type::Any => Kinds::ALL,
            Type::Number | Type::Arithmetic => Kinds::NUMBER,
            Type::Int => Kinds::INT,
            Type::Float => Kinds::FLOAT,
            Type::Bool => Kinds::BOOL,
            Type::Char => Kinds::CHAR,
            Type::Symbol => Kinds::SYMBOL,
            Type::Str => Kinds::STRING,
            Type::Pair => Kinds::PAIR,
            Type::List => Kinds::LIST,
            Type::Vector => Kinds::VECTOR,
            Type::Bytevector => Kinds::BYTEVECTOR,
            Type::Unspecified => Kinds::UNSPECIFIED,
            Type::Never => Kinds::NONE,
        }
    }

    /// The kinds for which a predicate on any value is true.
    pub fn tested_by(prim: Prim) -> Option<Kinds> {
        Some(match prim {
            Prim::IsNumber | Prim::IsReal => Kinds::NUMBER,
            Prim::IsInteger => Kinds::INT,
            Prim::Not => Kinds::FALSE,
            Prim::IsBoolean => Kinds::BOOL,
            Prim::IsSymbol => Kinds::SYMBOL,
            Prim::IsProcedure => Kinds::CLOSURE,
            Prim::IsPair => Kinds::PAIR,
            Prim::IsNull => Kinds::NIL,
            Prim::IsChar => Kinds::CHAR,
            Prim::IsString => Kinds::STRING,
            Prim::IsVector => Kinds::VECTOR,
            Prim::IsBytevector => Kinds::BYTEVECTOR,
            Prim::IsEofObject => Kinds::EOF,
            _ => return None,
        })
    }

    /// The value, if these kinds hold just one.
    pub fn only_value(self) -> Option<Value> {
        match self {
            Kinds::FALSE | Kinds::TRUE => Some(Value::boolean(self == Kinds::TRUE)),
            Kinds::NIL => Some(Value::nil()),
            _ => None,
        }
    }

    pub fn meets(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }

    pub fn without(self, other: Kinds) -> Kinds {
        Kinds(self.0 & !other.0)
    }

    /// Whether it has no kind that `other` lacks. Marks do not count.
    pub fn is_within(self, other: Kinds) -> bool {
        !self.without(other).meets(Kinds::ALL)
    }

    pub fn is_empty(self) -> bool {
        self.is_within(Kinds::NONE)
    }

    pub fn only_if(self, holds: bool) -> Kinds {
        if holds { self } else { Kinds::NONE }
    }
}

impl BitOr for Kinds {
    type Output = Kinds;
    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitOrAssign for Kinds {
    fn bitor_assign(&mut self, other: Kinds) {
        self.0 |= other.0;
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
        Kinds::ALL.without(self)
    }
}

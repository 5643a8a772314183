//! The domain of type inference: a set of kinds of values. The empty set means that there never is a value.
//!
//! Beside its kinds a set has marks, which tell what inputs, or parts of them, the value may be.

use super::super::cfg::Operator;
use super::classes::Field;
use crate::staging::hash::FastSet;
use crate::values::{EdgeType, Op, Prim, Type, Value, View};
use std::ops::{BitAnd, BitOr, BitOrAssign};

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

    /// What a value that comes from the host can be, and what it can hold.
    pub fn of_edge(edge: EdgeType) -> (Kinds, Contents) {
        let (kinds, parts) = match edge {
            EdgeType::Value => (Kinds::DATA, Kinds::DATA),
            EdgeType::Int => (Kinds::INT, Kinds::NONE),
            EdgeType::Float => (Kinds::FLOAT, Kinds::NONE),
            EdgeType::Bool => (Kinds::BOOL, Kinds::NONE),
            EdgeType::Str => (Kinds::STRING, Kinds::NONE),
            EdgeType::Bytes => (Kinds::BYTEVECTOR, Kinds::NONE),
            EdgeType::Ints => (Kinds::VECTOR, Kinds::INT),
            EdgeType::Floats => (Kinds::VECTOR, Kinds::FLOAT),
            EdgeType::Unit => (Kinds::UNSPECIFIED, Kinds::NONE),
        };
        (kinds, Contents::uniform(parts))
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

    fn only_if(self, holds: bool) -> Kinds {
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

/// What is found in the pairs and vectors of a datum, at any depth.
#[derive(Clone, Copy, Default)]
pub struct Contents {
    cars: Kinds,
    cdrs: Kinds,
    elements: Kinds,
}

impl Contents {
    pub fn uniform(kinds: Kinds) -> Contents {
        Contents { cars: kinds, cdrs: kinds, elements: kinds }
    }

    /// Of a proper list or a vector whose elements hold nothing.
    pub fn sequence(elements: Kinds) -> Contents {
        Contents { cars: elements, cdrs: Kinds::LIST, elements }
    }

    /// The tail of an input has the mark of the whole.
    pub fn marked(self, input: usize) -> Contents {
        let (whole, parts) = (Kinds::mark(input, false), Kinds::mark(input, true));
        Contents { cars: self.cars | parts, cdrs: self.cdrs | whole, elements: self.elements | parts }
    }

    pub fn of(datum: &Value) -> Contents {
        let mut contents = Contents::default();
        let mut seen = FastSet::default();
        let mut waiting = vec![datum.clone()];
        while let Some(whole) = waiting.pop() {
            let mut note = |kinds: &mut Kinds, part: Value| {
                *kinds |= Kinds::of(&part);
                if Kinds::of(&part).meets(Kinds::CONTAINER) && seen.insert(part.bits()) {
                    waiting.push(part);
                }
            };
            match whole.view() {
                View::Pair(car, cdr) => {
                    note(&mut contents.cars, car.clone());
                    note(&mut contents.cdrs, cdr.clone());
                }
                View::Vector(elements) => elements.iter().for_each(|element| note(&mut contents.elements, element)),
                _ => {}
            }
        }
        contents
    }

    pub fn fields(self) -> [(Field, Kinds); 3] {
        [(Field::Car, self.cars), (Field::Cdr, self.cdrs), (Field::Element, self.elements)]
    }
}

/// Whether a primitive makes, fills or reads pairs or vectors.
pub fn moves_values(prim: Prim) -> bool {
    use Prim::*;
    matches!(prim, Cons | Car | Cdr | VectorRef | VectorSet | VectorFill)
        || matches!(prim.result_type(), Type::List | Type::Vector)
}

/// The result of an operation that gives pairs or vectors whose parts cannot be traced to its operands.
pub fn fresh_data(operator: Operator) -> Option<(Kinds, Contents)> {
    match operator {
        Operator::Op(Op::Prim(Prim::StringToList)) => Some((Kinds::LIST, Contents::sequence(Kinds::CHAR))),
        Operator::Op(Op::Spread(prim)) if moves_values(prim) => Some((Kinds::ALL, Contents::uniform(Kinds::ALL))),
        Operator::Op(Op::Host(host)) => Some(Kinds::of_edge(host.result)),
        _ => None,
    }
}

/// What an operation gives, besides the values that it moves. `None` if it is sure to fail.
pub fn result(operator: Operator, operands: &[Kinds]) -> Option<Kinds> {
    let given = |needed: Kinds, result| operands[0].meets(needed).then_some(result);
    match operator {
        Operator::Copy | Operator::Captured(..) | Operator::GetGlobal(_) | Operator::Op(Op::Host(_)) => {
            Some(Kinds::NONE)
        }
        Operator::CheckArguments | Operator::SetGlobal(_) | Operator::Append => Some(Kinds::UNSPECIFIED),
        Operator::Closure(_) => Some(Kinds::CLOSURE),
        Operator::Code => given(Kinds::CLOSURE, Kinds::INT),
        Operator::WrongCount(_) => None,
        Operator::Op(op) if !op.arity().accepts(operands.len()) => None,
        Operator::Op(Op::MakeRecord(_)) => Some(Kinds::RECORD),
        Operator::Op(Op::IsRecord(_)) => Some(answer(operands[0], Kinds::NONE, Kinds::RECORD)),
        Operator::Op(Op::RecordRef(..)) => given(Kinds::RECORD, Kinds::NONE),
        Operator::Op(Op::RecordSet(..)) => given(Kinds::RECORD, Kinds::UNSPECIFIED),
        Operator::Op(Op::Spread(prim)) => Some(stated_result(prim)),
        Operator::Op(Op::Prim(prim)) => {
            let accepted = |index| match (prim, prim.operand_type(index)) {
                (Prim::IsOdd | Prim::IsEven, _) => Kinds::NUMBER,
                (_, stated) => Kinds::of_type(stated),
            };
            let suits = operands.iter().enumerate().all(|(index, operand)| operand.meets(accepted(index)));
            suits.then(|| primitive_result(prim, operands))
        }
    }
}

fn stated_result(prim: Prim) -> Kinds {
    match prim {
        Prim::Car | Prim::Cdr | Prim::VectorRef => Kinds::NONE,
        Prim::StringToNumber => Kinds::NUMBER | Kinds::FALSE,
        Prim::ReadChar | Prim::PeekChar => Kinds::CHAR | Kinds::EOF,
        Prim::ReadLine => Kinds::STRING | Kinds::EOF,
        _ => Kinds::of_type(prim.result_type()),
    }
}

fn primitive_result(prim: Prim, operands: &[Kinds]) -> Kinds {
    if let Some(tested) = tested_kinds(prim) {
        return answer(operands[0], tested, Kinds::FLOAT.only_if(prim == Prim::IsInteger));
    }
    match prim {
        Prim::IsEq | Prim::IsEqv | Prim::IsEqual if (operands[0] & operands[1]).is_empty() => Kinds::FALSE,
        Prim::Sqrt => Kinds::FLOAT | operands[0] & Kinds::INT,
        _ if prim.result_type() == Type::Arithmetic => {
            Kinds::INT.only_if(operands.iter().all(|operand| operand.meets(Kinds::INT)))
                | Kinds::FLOAT.only_if(operands.iter().any(|operand| operand.meets(Kinds::FLOAT)))
        }
        _ => stated_result(prim),
    }
}

/// The kinds for which a predicate on any value is true.
pub fn tested_kinds(prim: Prim) -> Option<Kinds> {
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

/// The answers of a test that is true for all values of the kinds `surely`, and for some of the kinds `perhaps`.
fn answer(operand: Kinds, surely: Kinds, perhaps: Kinds) -> Kinds {
    Kinds::TRUE.only_if(operand.meets(surely | perhaps)) | Kinds::FALSE.only_if(!operand.is_within(surely))
}

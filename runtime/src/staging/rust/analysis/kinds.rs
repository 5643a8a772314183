//! The kinds of value that data hold and that operations give.

use super::super::cfg::Operator;
use super::classes::Field;
use crate::staging::hash::FastSet;
use crate::staging::kinds::Kinds;
use crate::values::{EdgeType, Op, Prim, Type, Value, View};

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
        Operator::Op(Op::Host(host)) => Some(of_edge(host.result)),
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
    if let Some(tested) = Kinds::tested_by(prim) {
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

/// The answers of a test that is true for all values of the kinds `surely`, and for some of the kinds `perhaps`.
fn answer(operand: Kinds, surely: Kinds, perhaps: Kinds) -> Kinds {
    Kinds::TRUE.only_if(operand.meets(surely | perhaps)) | Kinds::FALSE.only_if(!operand.is_within(surely))
}

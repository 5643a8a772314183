//! The symbolic value of each operation, and what its success teaches.
//!
//! The table of primitives gives a safe answer for every operation. Those that proofs look into get a finer one here.

use cogen_runtime::values::{Effect, Op, Prim, Size, Type};

use super::formula::Field;
use super::path::Path;
use super::symbolic::{Arithmetic, Chooser, Constant, Fact, Growth, Id, Kind, Shape, Symbolic, Values};

/// The result, or `None` if there surely is none. An operation that is not `evaluated` is left to the residual program.
pub fn apply(op: Op, evaluated: bool, operands: &[Id], values: &Values, path: &mut Path) -> Option<Id> {
    if op.effect() == Effect::Raises {
        return None;
    }
    if !evaluated {
        return Some(values.unknown());
    }
    let symbolic = match (op, operands) {
        (Op::Prim(prim @ (Prim::Car | Prim::Cdr)), &[pair]) => {
            path.learn(Fact::Is(Kind::Pair, pair, true));
            return values.part(if prim == Prim::Car { Field::Car } else { Field::Cdr }, pair);
        }
        (Op::RecordRef(_, field), &[record]) => return values.part(Field::Record(field), record),
        (Op::MakeRecord(record_type), _) => Some(Symbolic::Built(Shape::Record(record_type), operands.to_vec())),
        (Op::Prim(prim), _) => test(prim, operands, values)
            .or_else(|| arithmetic(prim, operands, values))
            .or_else(|| data(prim, operands, values, path)),
        _ => None,
    };
    let known = symbolic.map(|symbolic| values.intern(symbolic)).or_else(|| decided(op, operands, values));
    Some(known.unwrap_or_else(|| by_table(op, operands, values, path)))
}

/// A predicate on literals, or on a choice of which some options are literals. So a `peek` that gives a dummy at the
/// end of the input shows, by passing a test, that the input has not ended.
fn decided(op: Op, operands: &[Id], values: &Values) -> Option<Id> {
    let on_literals = |operands: &[Id]| {
        let literals: Vec<_> = operands.iter().map(|&operand| values.as_literal(operand)).collect::<Option<_>>()?;
        Some(values.intern(Symbolic::Constant(Constant::Boolean(op.compute(&literals).ok()?.as_bool()?))))
    };
    if !matches!(op, Op::Prim(prim) if prim.result_type() == Type::Bool) {
        return None;
    }
    let Some(position) = operands.iter().position(|&operand| matches!(*values.get(operand), Symbolic::Choice(..)))
    else {
        return on_literals(operands);
    };
    let Symbolic::Choice(options, _) = &*values.get(operands[position]) else { return None };
    let outcome = |(facts, option): &(Vec<Fact>, Id)| {
        let operands = [&operands[..position], &[*option], &operands[position + 1..]].concat();
        (facts.clone(), on_literals(&operands).unwrap_or_else(|| values.other(Vec::new(), Growth::Part)))
    };
    values.choice(Chooser::Like(operands[position]), options.iter().map(outcome).collect())
}

fn by_table(op: Op, operands: &[Id], values: &Values, path: &mut Path) -> Id {
    let result_type = if let Op::Prim(prim) | Op::Spread(prim) = op { prim.result_type() } else { Type::Bool };
    let result = match op.size() {
        // There are finitely many characters too, but far too many to make a version of the code for each.
        Size::Finite if result_type == Type::Bool => values.other(Vec::new(), Growth::Part),
        Size::Part | Size::Selects => values.other(operands.to_vec(), Growth::Part),
        Size::Builds => values.other(operands.to_vec(), Growth::Rebuilt),
        Size::Finite | Size::Slice | Size::Measures | Size::Grows => values.other(operands.to_vec(), Growth::Computed),
    };
    if result_type == Type::Int {
        path.learn(Fact::Is(Kind::Exact, result, true));
    }
    result
}

fn test(prim: Prim, operands: &[Id], values: &Values) -> Option<Symbolic> {
    let fact = match (prim, operands) {
        (Prim::Not, &[value]) => return Some(Symbolic::Not(value)),
        (Prim::IsPair, &[value]) => Fact::Is(Kind::Pair, value, true),
        (Prim::IsNull, &[value]) => Fact::Is(Kind::Null, value, true),
        (Prim::IsSymbol, &[value]) => Fact::Is(Kind::Symbol, value, true),
        (Prim::IsNumber | Prim::IsReal, &[value]) => Fact::Is(Kind::Number, value, true),
        (Prim::IsExact, &[value]) => Fact::Is(Kind::Exact, value, true),
        (Prim::IsInexact, &[value]) => Fact::Is(Kind::Exact, value, false),
        (Prim::IsZero, &[value]) => Fact::Equal(value, values.integer(0)),
        (Prim::IsPositive, &[value]) => Fact::Less(values.integer(0), value),
        (Prim::IsNegative, &[value]) => Fact::Less(value, values.integer(0)),
        (Prim::NumEq, &[left, right]) => Fact::Equal(left, right),
        (Prim::Lt, &[low, high]) | (Prim::Gt, &[high, low]) => Fact::Less(low, high),
        (Prim::Le, &[low, high]) | (Prim::Ge, &[high, low]) => Fact::AtMost(low, high),
        (Prim::IsEq | Prim::IsEqv | Prim::IsEqual, &[left, right]) => return sameness(prim, left, right, values),
        (Prim::IsInteger | Prim::IsBoolean | Prim::IsChar | Prim::IsString | Prim::IsVector, &[value]) => {
            return matches!(*values.get(value), Symbolic::Built(..))
                .then_some(Symbolic::Constant(Constant::Boolean(false)));
        }
        _ => return None,
    };
    Some(Symbolic::Test(fact, prim))
}

fn sameness(prim: Prim, left: Id, right: Id, values: &Values) -> Option<Symbolic> {
    let atom = |value| match *values.get(value) {
        Symbolic::Constant(Constant::Other { .. }) => None,
        Symbolic::Constant(atom) => Some((value, atom)),
        _ => None,
    };
    let (literal, constant) = atom(left).or(atom(right))?;
    let other = if literal == left { right } else { left };
    match (constant, &*values.get(other)) {
        (_, Symbolic::Constant(_) | Symbolic::Built(..)) => Some(Symbolic::Constant(Constant::Boolean(left == right))),
        (Constant::Nil, _) => Some(Symbolic::Test(Fact::Is(Kind::Null, other, true), Prim::IsNull)),
        (Constant::Integer(_), _) => Some(Symbolic::Test(Fact::Equal(left, right), prim)),
        _ => None,
    }
}

fn arithmetic(prim: Prim, operands: &[Id], values: &Values) -> Option<Symbolic> {
    let operation = match prim {
        Prim::Add => Arithmetic::Add,
        Prim::Sub => Arithmetic::Subtract,
        Prim::Mul => Arithmetic::Multiply,
        Prim::Quotient => Arithmetic::Quotient,
        Prim::Div => Arithmetic::Divide,
        Prim::Remainder => Arithmetic::Remainder,
        Prim::Modulo => Arithmetic::Modulo,
        Prim::ArithmeticShift => Arithmetic::Shift,
        Prim::BitwiseAnd => Arithmetic::And,
        Prim::Min => Arithmetic::Min,
        Prim::Max => Arithmetic::Max,
        _ => return None,
    };
    match *operands {
        [only] if prim == Prim::Sub => Some(Symbolic::Arithmetic(Arithmetic::Negate, values.integer(0), only)),
        [first, ref middle @ .., last] if middle.len() < 16 => {
            let left =
                middle.iter().fold(first, |left, &right| values.intern(Symbolic::Arithmetic(operation, left, right)));
            Some(Symbolic::Arithmetic(operation, left, last))
        }
        _ => None,
    }
}

fn data(prim: Prim, operands: &[Id], values: &Values, path: &mut Path) -> Option<Symbolic> {
    let length = |sequence| values.intern(Symbolic::LengthOf(sequence));
    let sequence = |growth| Symbolic::Sequence { prim, operands: operands.to_vec(), growth };
    Some(match (prim, operands) {
        (Prim::Cons, _) => Symbolic::Built(Shape::Pair, operands.to_vec()),
        (_, &[sequence]) if prim.size() == Size::Measures => Symbolic::LengthOf(sequence),
        (Prim::VectorRef | Prim::StringRef | Prim::BytevectorRef, &[sequence, index]) => {
            let bounds = [Fact::AtMost(values.integer(0), index), Fact::Less(index, length(sequence))];
            [Fact::Is(Kind::Exact, index, true)].into_iter().chain(bounds).for_each(|fact| path.learn(fact));
            let element = match prim {
                Prim::VectorRef => return Some(Symbolic::Element(sequence, index)),
                Prim::StringRef => values.other(vec![sequence], Growth::Part),
                _ => by_table(Op::Prim(prim), &[sequence], values, path),
            };
            Symbolic::clone(&values.get(element))
        }
        (Prim::Substring, &[text, start, ref end @ ..]) => {
            let end = end.first().copied().unwrap_or_else(|| length(text));
            [start, end].into_iter().for_each(|index| path.learn(Fact::Is(Kind::Exact, index, true)));
            let chain = [values.integer(0), start, end, length(text)];
            chain.windows(2).for_each(|pair| path.learn(Fact::AtMost(pair[0], pair[1])));
            Symbolic::Slice([text, start, end])
        }
        (Prim::VectorToList | Prim::ListToVector, [_]) => sequence(Growth::Rebuilt),
        (Prim::StringToList | Prim::ListToString, [_]) | (Prim::StringAppend, _) => sequence(Growth::Computed),
        _ => return None,
    })
}

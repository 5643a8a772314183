//! Primitives on numbers and characters as operations on unboxed values.

use super::super::analysis::types::RustType::{self, Bool, Char, Float, Int, Number};
use super::operands::{Operands, convert, literal};
use crate::staging::kinds::Kinds;
use crate::staging::residual::Atom;
use crate::values::{Prim, Type, Value};

/// More operands than this go to the general routine, so that expressions stay shallow.
const MAX_OPERANDS: usize = 8;

/// An expression and its type.
pub type Typed = (String, RustType);

/// `None` if the primitive has no unboxed form for these operands. It may then not have moved any.
pub fn unboxed(operands: &mut Operands, prim: Prim, atoms: &[Atom]) -> Option<Typed> {
    if atoms.is_empty() || atoms.len() > MAX_OPERANDS {
        return None;
    }
    let wanted = prim.operand_type(0);
    let mut values = Vec::new();
    for atom in atoms {
        values.push(match wanted {
            Type::Int if operands.unit.types.kinds(atom).meets(Kinds::FLOAT) => return None,
            Type::Int => (integer(operands, prim, atom), Int),
            Type::Number => number(operands, prim, atom),
            Type::Char if operands.type_of(atom) == Char => (operands.plain(atom), Char),
            Type::Char => (format!("rt::char({:?}, {})", prim.name(), operands.value(atom)), Char),
            _ => return None,
        });
    }
    let is_compact = operands.is_compact;
    match (values.as_slice(), relation(prim)) {
        ([a, b], Some(relation)) => Some(compare(relation, a, b, is_compact)),
        ([a], Some(relation)) if prim.arity().max == Some(1) => {
            Some(compare(relation, a, &("0".into(), Int), is_compact))
        }
        ([only], _) => unary(prim, only),
        _ if prim.arity().max.is_none_or(|max| max == 2) && prim.result_type() != Type::Bool => {
            let first = values.remove(0);
            values.into_iter().try_fold(first, |so_far, next| binary(prim, &so_far, &next, is_compact))
        }
        _ => None,
    }
}

/// An operand that must be an exact integer.
pub fn integer(operands: &mut Operands, prim: Prim, atom: &Atom) -> String {
    match operands.type_of(atom) {
        Int => operands.plain(atom),
        _ => format!("rt::exact({:?}, {})", prim.name(), operands.value(atom)),
    }
}

fn number(operands: &mut Operands, prim: Prim, atom: &Atom) -> Typed {
    let narrowed = *RustType::of(operands.unit.types.kinds(atom) & Kinds::NUMBER);
    let check = match narrowed {
        _ if operands.type_of(atom) == narrowed => return (operands.plain(atom), narrowed),
        Int => "int",
        Float => "float",
        _ if operands.is_compact => "far::number",
        _ => "number",
    };
    (format!("rt::{check}({:?}, {})", prim.name(), operands.value(atom)), narrowed)
}

fn real((text, own): &Typed) -> String {
    match (own, text.parse::<i32>()) {
        (Int, Ok(n)) => literal(&Value::float(n.into())),
        (Int, _) => format!("({text} as f64)"),
        (Number, _) => format!("{text}.real()"),
        _ => text.clone(),
    }
}

fn widened((text, own): &Typed) -> String {
    convert(text.clone(), *own, Number)
}

/// As an operator, and as a function.
type Relation = (&'static str, &'static str);

fn relation(prim: Prim) -> Option<Relation> {
    Some(match prim {
        Prim::NumEq | Prim::CharEq | Prim::IsZero => ("==", "eq"),
        Prim::Lt | Prim::CharLt | Prim::IsNegative => ("<", "lt"),
        Prim::Gt | Prim::CharGt | Prim::IsPositive => (">", "gt"),
        Prim::Le | Prim::CharLe => ("<=", "le"),
        Prim::Ge | Prim::CharGe => (">=", "ge"),
        _ => return None,
    })
}

fn compare((operator, function): Relation, a: &Typed, b: &Typed, is_compact: bool) -> Typed {
    // Other integers may lose digits as floats.
    let is_real = |(text, own): &Typed| *own == Float || text.parse::<i32>().is_ok();
    let text = if a.1 == b.1 && a.1 != Number {
        format!("{} {operator} {}", a.0, b.0)
    } else if is_real(a) && is_real(b) {
        format!("{} {operator} {}", real(a), real(b))
    } else if is_compact {
        format!("rt::far::{function}({}, {})", widened(a), widened(b))
    } else {
        format!("{} {operator} {}", widened(a), widened(b))
    };
    (text, Bool)
}

fn unary(prim: Prim, operand: &Typed) -> Option<Typed> {
    let (a, function) = (&operand.0, prim.function());
    let method = |name: &str| (format!("f64::{name}({})", real(operand)), Float);
    Some(match (prim, operand.1) {
        (Prim::IsOdd, Int) => (format!("{a} & 1 == 1"), Bool),
        (Prim::IsEven, Int) => (format!("{a} & 1 == 0"), Bool),
        (Prim::Sub, Int) => (format!("rt::sub(0, {a})"), Int),
        (Prim::Sub, Float) => (format!("(-{a})"), Float),
        (Prim::BitwiseNot, Int) => (format!("!{a}"), Int),
        (Prim::Abs | Prim::Square, Int) => (format!("rt::ok(prims::int::{function}({a}))"), Int),
        (Prim::Square, Float) => (format!("f64::powi({a}, 2)"), Float),
        (Prim::Floor | Prim::Ceiling | Prim::Round | Prim::Truncate | Prim::Exact, Int) => operand.clone(),
        (Prim::Abs | Prim::Floor, Float) | (Prim::Exp | Prim::Sin | Prim::Cos | Prim::Tan | Prim::Atan, _) => {
            method(function)
        }
        (Prim::Ceiling, Float) => method("ceil"),
        (Prim::Round, Float) => method("round_ties_even"),
        (Prim::Truncate, Float) => method("trunc"),
        (Prim::Inexact, _) => (real(operand), Float),
        (Prim::Exact, Float) => (format!("rt::ok(prims::float::exact({a}))"), Int),
        (Prim::Sqrt, Float) | (Prim::Log, _) => (format!("rt::ok(prims::float::{function}({}))", real(operand)), Float),
        (Prim::CharToInteger, _) => (format!("({a} as i64)"), Int),
        (Prim::IntegerToChar, _) => (format!("rt::ok(prims::character::from_code({a}))"), Char),
        _ => return None,
    })
}

fn binary(prim: Prim, a: &Typed, b: &Typed, is_compact: bool) -> Option<Typed> {
    let function = prim.function().trim_end_matches("_all");
    let infix = |operator: &str| (format!("({} {operator} {})", a.0, b.0), Int);
    let has_float = a.1 == Float || b.1 == Float;
    Some(match (prim, a.1 == Int && b.1 == Int) {
        (Prim::BitwiseAnd, _) => infix("&"),
        (Prim::BitwiseIor, _) => infix("|"),
        (Prim::BitwiseXor, _) => infix("^"),
        (Prim::Min | Prim::Max, true) => (format!("i64::{function}({}, {})", a.0, b.0), Int),
        (Prim::Min | Prim::Max, _) if has_float => {
            (format!("prims::float::{function}({}, {})", real(a), real(b)), Float)
        }
        (Prim::Add | Prim::Sub | Prim::Mul | Prim::Quotient | Prim::Remainder | Prim::Modulo, true) => {
            (format!("rt::{function}({}, {})", a.0, b.0), Int)
        }
        (Prim::Div | Prim::Gcd | Prim::Lcm | Prim::Expt | Prim::ArithmeticShift, true) => {
            (format!("rt::ok(prims::int::{function}({}, {}))", a.0, b.0), Int)
        }
        (Prim::Div, _) if a.1 == Float && b.1 != Float => (format!("({} / {}.divisor())", a.0, widened(b)), Float),
        (Prim::Expt, _) if a.1 == Float && b.1 == Int => (format!("prims::float::expt_int({}, {})", a.0, b.0), Float),
        (Prim::Add | Prim::Sub | Prim::Mul | Prim::Div, _) if has_float => {
            (format!("({} {} {})", real(a), prim.name(), real(b)), Float)
        }
        (Prim::Add | Prim::Sub | Prim::Mul | Prim::Div | Prim::Quotient | Prim::Remainder | Prim::Modulo, _)
            if !has_float =>
        {
            let module = if is_compact { "rt::far" } else { "Number" };
            (format!("{module}::{function}({}, {})", widened(a), widened(b)), Number)
        }
        _ => return None,
    })
}

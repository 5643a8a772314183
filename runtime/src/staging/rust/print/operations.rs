//! Instructions as Rust expressions. What has no faster form calls the primitive's own routine on boxed values.

use super::super::analysis::ownership::Mode;
use super::super::analysis::types::RustType::{self, Array, Bool, Bytes, Char, Int, Unit, Value};
use super::super::cfg::{Instruction, Operator};
use super::arithmetic::{self, Typed, integer};
use super::edges;
use super::operands::{Operands, convert, unbox};
use crate::staging::kinds::Kinds;
use crate::staging::residual::Atom;
use crate::values::{Effect, Op, Prim};

/// An expression of the type, and with the ownership, of the instruction's result.
pub fn expression(operands: &mut Operands, instruction: &Instruction) -> String {
    let wanted = operands.unit.types.of(instruction.result);
    let is_borrowed = matches!(operands.unit.ownership.mode(instruction.result), Mode::Borrowed(_));
    if let (Some(prim @ (Prim::Car | Prim::Cdr)), [pair]) =
        (instruction.operator.prim(), instruction.operands.as_slice())
        && wanted == Value
        && !is_borrowed
        && operands.type_of(pair) == Value
        && let Some(pair) = operands.moving(pair)
    {
        return format!("rt::into_{prim}({pair})");
    }
    if let Some((reference, own)) = reference(operands, instruction) {
        return match wanted {
            _ if is_borrowed => reference,
            _ if wanted == own => reference + ".clone()",
            _ => unbox(&reference, wanted),
        };
    }
    let (text, own) = owned(operands, instruction, wanted);
    // Arithmetic comes in parentheses, so that it can be an operand.
    let bare =
        text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(|_| matches!(own, Int | RustType::Float));
    let text = bare.map_or_else(|| text.clone(), String::from);
    if wanted == Unit { text } else { convert(text, own, wanted) }
}

/// The operations whose result can be borrowed.
fn reference(operands: &mut Operands, instruction: &Instruction) -> Option<Typed> {
    Some(match (instruction.operator, instruction.operands.as_slice()) {
        (Operator::Op(Op::Prim(prim @ (Prim::Car | Prim::Cdr))), [pair]) => {
            (format!("rt::{prim}({})", operands.value(pair)), Value)
        }
        (Operator::Captured(_, index), [closure]) => {
            (format!("rt::captured({}, {index})", operands.value(closure)), Value)
        }
        (Operator::GetGlobal(global), _) if operands.unit.is_lent(global) => {
            (format!("cx.{}.get()", operands.unit.globals[global.0]), operands.unit.types.of_global(global))
        }
        _ => return None,
    })
}

fn owned(operands: &mut Operands, instruction: &Instruction, wanted: RustType) -> Typed {
    let (unit, atoms) = (operands.unit, instruction.operands.as_slice());
    match instruction.operator {
        Operator::Copy | Operator::Captured(..) => {
            unreachable!("copies are removed, and captured values are references")
        }
        Operator::Closure(code) => {
            operands.tables.closures.insert(code);
            (format!("Value::closure_of({}, [{}])", code.0, operands.values(atoms)), Value)
        }
        Operator::Code => (format!("rt::code({})", operands.value(&atoms[0])), Int),
        Operator::CheckArguments => (
            format!("rt::check_arguments(CLOSURES, {}, {})", operands.plain(&atoms[0]), operands.value(&atoms[1])),
            Unit,
        ),
        Operator::WrongCount(count) => {
            (format!("rt::wrong_count(CLOSURES, {}, {count})", operands.plain(&atoms[0])), Unit)
        }
        Operator::GetGlobal(global) if !unit.types.is_ever_set(global) => ("rt::unreachable()".into(), Unit),
        Operator::GetGlobal(global) => (format!("cx.{}.get()", unit.globals[global.0]), unit.types.of_global(global)),
        Operator::SetGlobal(global) => (
            format!("cx.{}.set({})", unit.globals[global.0], operands.take(&atoms[0], unit.types.of_global(global))),
            Unit,
        ),
        Operator::Append => (format!("built.push({})", operands.values(atoms)), Unit),
        Operator::Op(op) if !op.arity().accepts(atoms.len()) => {
            (format!("Error::wrong_argument_count({:?}, {}).raise()", op.to_string(), atoms.len()), Unit)
        }
        Operator::Op(Op::Prim(prim @ (Prim::Add | Prim::Sub | Prim::Mul)))
            if unit.safe_arithmetic.contains(&instruction.result)
                && atoms.iter().all(|atom| operands.type_of(atom) == Int) =>
        {
            (format!("({} {prim} {})", operands.plain(&atoms[0]), operands.plain(&atoms[1])), Int)
        }
        Operator::Op(Op::Prim(prim)) => {
            let fails = unit.types.kinds(&Atom::Var(instruction.result)).is_empty();
            let fast = (!fails).then(|| {
                structural(operands, prim, atoms, wanted).or_else(|| arithmetic::unboxed(operands, prim, atoms))
            });
            fast.flatten().unwrap_or_else(|| general(operands, prim, atoms))
        }
        Operator::Op(Op::Spread(prim)) => spread(operands, prim, atoms),
        Operator::Op(Op::Host(function)) => edges::host_call(operands, function, atoms),
        Operator::Op(Op::MakeRecord(record)) => {
            let fields = operands.values(atoms);
            (format!("rt::make_record(&{}, [{fields}])", operands.tables.record(record)), Value)
        }
        Operator::Op(Op::IsRecord(record)) => {
            let value = operands.value(&atoms[0]);
            (format!("prims::is_record(&{}, {value})", operands.tables.record(record)), Bool)
        }
        Operator::Op(Op::RecordRef(record, field)) => {
            let (value, own) = (operands.value(&atoms[0]), element_type(wanted));
            (format!("rt::record_ref::<{own}>(&{}, {field}, {value})", operands.tables.record(record)), own)
        }
        Operator::Op(Op::RecordSet(record, field)) => {
            let (target, value) = (operands.value(&atoms[0]), operands.values(&atoms[1..]));
            (format!("rt::record_set(&{}, {field}, {target}, {value})", operands.tables.record(record)), Unit)
        }
    }
}

/// What to read from a boxed object for a result of this type. A result that never comes has the type `()`.
fn element_type(wanted: RustType) -> RustType {
    if wanted == Unit { Value } else { wanted }
}

/// The primitives on pairs, vectors and strings, and the tests on any value.
fn structural(operands: &mut Operands, prim: Prim, atoms: &[Atom], wanted: RustType) -> Option<Typed> {
    if let Some(own @ (Array(_) | Bytes)) = atoms.first().map(|atom| operands.type_of(atom)) {
        return on_array(operands, prim, atoms, own);
    }
    Some(match (prim, atoms, wanted) {
        (Prim::Cons, ..) => (format!("Value::cons({})", operands.values(atoms)), Value),
        (Prim::Not, [test], _) if operands.type_of(test) == Bool => (format!("!{}", operands.plain(test)), Bool),
        (Prim::IsEq | Prim::IsEqv | Prim::IsEqual, [a, b], _) => (equality(operands, prim, a, b), Bool),
        (Prim::MakeVector, [len, fill], Array(element)) => {
            (format!("Array::filled({}, {})", operands.value(len), operands.take(fill, *element)), wanted)
        }
        (Prim::MakeBytevector, [len, fill], Bytes) => {
            (format!("Bytes::filled({}, {})", operands.value(len), operands.value(fill)), wanted)
        }
        (Prim::VectorLength | Prim::StringLength | Prim::BytevectorLength, [whole], _) => {
            (format!("rt::{}({})", prim.function(), operands.value(whole)), Int)
        }
        (Prim::Vector, _, Array(element)) => {
            let elements: Vec<String> = atoms.iter().map(|atom| operands.take(atom, *element)).collect();
            (format!("Array::of([{}])", elements.join(", ")), wanted)
        }
        (Prim::Vector, ..) => (format!("rt::vector([{}])", operands.values(atoms)), Value),
        (Prim::VectorRef | Prim::StringRef | Prim::BytevectorRef, [whole, index], _) => {
            let (whole, index, own) = (operands.value(whole), integer(operands, prim, index), element_type(wanted));
            let generics = if prim == Prim::VectorRef { format!("::<{own}>") } else { String::new() };
            (format!("rt::{}{generics}({whole}, {index})", prim.function()), own)
        }
        (Prim::VectorSet | Prim::BytevectorSet, [whole, index, _], _) => {
            let (whole, index, value) =
                (operands.value(whole), integer(operands, prim, index), operands.values(&atoms[2..]));
            (format!("rt::{}({whole}, {index}, {value})", prim.function()), Unit)
        }
        (_, [value], _) => {
            let test = match Kinds::tested_by(prim)? {
                Kinds::PAIR => "is_pair",
                Kinds::NIL => "is_nil",
                Kinds::EOF => "is_eof",
                _ => return None,
            };
            (format!("{}.{test}()", operands.receiver(value, Value)), Bool)
        }
        _ => return None,
    })
}

fn on_array(operands: &mut Operands, prim: Prim, atoms: &[Atom], own: RustType) -> Option<Typed> {
    let array = operands.receiver(&atoms[0], own);
    let element = if let Array(element) = own { *element } else { Int };
    Some(match (prim, &atoms[1..]) {
        (Prim::VectorLength | Prim::BytevectorLength, []) => (format!("{array}.length()"), Int),
        (Prim::VectorRef | Prim::BytevectorRef, [index]) => {
            (format!("{array}.get({})", integer(operands, prim, index)), element)
        }
        (Prim::BytevectorSet, [index, byte]) if operands.type_of(byte) != Int => {
            (format!("{array}.set_boxed({}, {})", integer(operands, prim, index), operands.value(byte)), Unit)
        }
        (Prim::VectorSet | Prim::BytevectorSet, [index, value]) => {
            (format!("{array}.set({}, {})", integer(operands, prim, index), operands.take(value, element)), Unit)
        }
        (Prim::VectorFill, [value]) => (format!("{array}.fill({})", operands.take(value, element)), Unit),
        _ => return None,
    })
}

fn equality(operands: &mut Operands, prim: Prim, a: &Atom, b: &Atom) -> String {
    let (a, b) = if operands.type_of(a) == Int { (b, a) } else { (a, b) };
    let is_word = [a, b].iter().any(|atom| operands.unit.types.kinds(atom).is_within(Kinds::WORD));
    match (operands.type_of(a), operands.type_of(b)) {
        (Int, Int) | (Bool, Bool) | (Char, Char) => format!("{} == {}", operands.plain(a), operands.plain(b)),
        (_, Int) => format!("{}.as_int() == Some({})", operands.receiver(a, Value), operands.plain(b)),
        _ if is_word => format!("rt::same({}, {})", operands.value(a), operands.value(b)),
        _ if prim == Prim::IsEqual => format!("{}.eq({})", operands.receiver(a, Value), operands.value(b)),
        _ => format!("{}.eqv({})", operands.receiver(a, Value), operands.value(b)),
    }
}

fn general(operands: &mut Operands, prim: Prim, atoms: &[Atom]) -> Typed {
    let arguments = match prim.arity().fixed() {
        Some(_) => atoms.iter().map(|atom| operands.value(atom)).collect(),
        None => vec![format!("&[{}]", operands.values(atoms))],
    };
    (routine(prim, arguments), Value)
}

fn spread(operands: &mut Operands, prim: Prim, atoms: &[Atom]) -> Typed {
    let (leading, list) = atoms.split_at(atoms.len() - 1);
    let (leading, list, arity) = (operands.values(leading), operands.value(&list[0]), prim.arity());
    let arguments =
        arity.fixed().map_or(vec!["&all".into()], |count| (0..count).map(|index| format!("&all[{index}]")).collect());
    let all = format!("rt::spread({:?}, {}, {:?}, &[{leading}], {list})", prim.name(), arity.min, arity.max);
    (format!("({{ let all = {all}; {} }})", routine(prim, arguments)), Value)
}

fn routine(prim: Prim, arguments: Vec<String>) -> String {
    match prim.effect() {
        Effect::Io => format!(
            "rt::with_io(|io| prims::{}({}))",
            prim.function(),
            [vec!["io".into()], arguments].concat().join(", ")
        ),
        _ => format!("rt::ok(prims::{}({}))", prim.function(), arguments.join(", ")),
    }
}

//! Puts an operation in a form that does the same and shows more: lists written out, and constant strings joined.

use super::facts::{Definition, Facts};
use crate::staging::residual::Atom;
use crate::values::{Op, Prim, Value};

/// The longest list that becomes operands, and the most bytes in a joined string. Both are copied at each use.
const MAX_ELEMENTS: usize = 64;
const MAX_JOINED_BYTES: usize = 1024;

pub fn rephrase(facts: &Facts, op: Op, operands: Vec<Atom>) -> (Op, Vec<Atom>) {
    let spread = match (op, &operands[..]) {
        (Op::Prim(Prim::ListToVector), [list]) => elements(facts, list).map(|all| (Prim::Vector, all)),
        (Op::Spread(prim), _) => written_out(facts, &operands).map(|all| (prim, all)),
        _ => None,
    };
    match spread.filter(|(prim, all)| prim.arity().accepts(all.len())) {
        Some((prim, all)) => rephrase(facts, Op::Prim(prim), all),
        None if op == Op::Prim(Prim::StringAppend) => (op, join_strings(operands)),
        None => (op, operands),
    }
}

/// The operands with the elements of the last in its place, if they are known.
pub fn written_out(facts: &Facts, operands: &[Atom]) -> Option<Vec<Atom>> {
    let (list, leading) = operands.split_last()?;
    Some([leading, &elements(facts, list)?].concat())
}

/// Of a short proper list whose pairs are all constant or made in this function.
fn elements(facts: &Facts, list: &Atom) -> Option<Vec<Atom>> {
    let (mut found, mut rest) = (Vec::new(), list.clone());
    while found.len() <= MAX_ELEMENTS {
        let (car, cdr) = match (facts.value(&rest), facts.definition(&rest)) {
            (Some(end), _) if end.is_nil() => return Some(found),
            (Some(pair), _) => pair.as_pair().map(|(car, cdr)| (Atom::Const(car.clone()), Atom::Const(cdr.clone())))?,
            (None, Definition::Op(Op::Prim(Prim::Cons), parts)) => (parts[0].clone(), parts[1].clone()),
            _ => return None,
        };
        found.push(car);
        rest = cdr;
    }
    None
}

fn join_strings(operands: Vec<Atom>) -> Vec<Atom> {
    let mut joined: Vec<Atom> = Vec::new();
    for operand in operands {
        if let (Some(Atom::Const(last)), Atom::Const(next)) = (joined.last_mut(), &operand)
            && let (Some(left), Some(right)) = (last.as_str(), next.as_str())
            && left.len() + right.len() <= MAX_JOINED_BYTES
        {
            *last = Value::string(&[left, right].concat());
        } else {
            joined.push(operand);
        }
    }
    joined
}

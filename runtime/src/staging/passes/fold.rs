//! Writes operations and conditionals, unless the facts already give their values.

use super::facts::{Definition, Facts, is_equality, same};
use super::kinds;
use super::rephrase::rephrase;
use super::walk;
use crate::staging::kinds::Kinds;
use crate::staging::residual::{Action, Atom, Block, Statement, Var};
use crate::values::{Effect, Failure, Op, Prim, Value};

/// An operation on constants that costs more than this, in words, is left for run time.
const MAX_COST: u64 = 256;

const NOT: Op = Op::Prim(Prim::Not);

/// The value of an operation, or `None` if it surely fails.
pub fn op(facts: &mut Facts, op: Op, operands: Vec<Atom>, out: &mut Vec<Statement>) -> Option<Atom> {
    let (op, operands) = rephrase(facts, op, operands);
    let values: Option<Vec<Value>> = operands.iter().map(|operand| facts.value(operand)).collect();
    let computed = values.and_then(|values| compute(op, &values));
    if matches!(computed, Some(None)) || surely_fails(facts, op, &operands) {
        facts.emit(Action::Op(op, operands), 1, out);
        return None;
    }
    let known = computed.flatten().map(Atom::Const).or_else(|| reduce(facts, op, &operands));
    Some(known.or_else(|| distribute(facts, op, &operands, out)).unwrap_or_else(|| perform(facts, op, operands, out)))
}

/// `None` if the operation is for run time, and `Some(None)` if it fails.
fn compute(op: Op, values: &[Value]) -> Option<Option<Value>> {
    let unquotable = op == Op::Prim(Prim::Cons) && values.iter().any(Value::is_unspecified);
    let foldable = matches!(op.effect(), Effect::Pure | Effect::Reads) && !unquotable && op.cost(values) <= MAX_COST;
    foldable.then(|| op.compute(values).ok())
}

fn surely_fails(facts: &Facts, op: Op, operands: &[Atom]) -> bool {
    let mistyped = |(index, operand)| !facts.kinds(operand).meets(kinds::required_by(op, index).sometimes);
    op.effect() == Effect::Raises
        || !op.arity().accepts(operands.len())
        || (op.can_fail() && operands.iter().enumerate().any(mistyped))
}

fn cannot_fail(facts: &Facts, op: Op, operands: &[Atom]) -> bool {
    let well_typed = |(index, operand)| facts.kinds(operand).is_within(kinds::required_by(op, index).always);
    match (op, op.failure()) {
        (Op::RecordRef(record, _), _) => facts.record_type(&operands[0]) == Some(record),
        (_, Failure::Never) => true,
        (_, Failure::OnType) => operands.iter().enumerate().all(well_typed),
        (_, Failure::OnValue) => false,
    }
}

/// An atom that already has the value of the operation.
fn reduce(facts: &Facts, op: Op, operands: &[Atom]) -> Option<Atom> {
    if let Some(truth) = decide(facts, op, operands) {
        return Some(Atom::Const(Value::boolean(truth)));
    }
    if let Some(earlier) = facts.recall(op, operands) {
        return Some(facts.value(earlier).map_or_else(|| earlier.clone(), Atom::Const));
    }
    let operand_of = |prim: Prim, atom: &Atom| match facts.definition(atom) {
        Definition::Op(op, operands) if *op == Op::Prim(prim) => Some(&operands[0]),
        _ => None,
    };
    match (op, operands) {
        (Op::Prim(prim @ (Prim::Car | Prim::Cdr)), [pair]) => match facts.definition(pair) {
            Definition::Op(Op::Prim(Prim::Cons), parts) => Some(parts[usize::from(prim == Prim::Cdr)].clone()),
            _ => None,
        },
        (Op::Prim(Prim::Cons), [car, cdr]) => {
            let pair = operand_of(Prim::Car, car)?;
            same(pair, operand_of(Prim::Cdr, cdr)?).then(|| pair.clone())
        }
        (_, [test, Atom::Const(truth)] | [Atom::Const(truth), test]) if is_equality(op) => {
            (truth.as_bool() == Some(true) && is_boolean(facts, test)).then(|| test.clone())
        }
        (NOT, [negation]) => operand_of(Prim::Not, negation).filter(|test| is_boolean(facts, test)).cloned(),
        _ => None,
    }
}

/// The outcome of a predicate, if the kinds of its operands settle it.
fn decide(facts: &Facts, op: Op, operands: &[Atom]) -> Option<bool> {
    match (op, operands) {
        (Op::IsRecord(record), [operand]) if facts.record_type(operand).is_some() => {
            Some(facts.record_type(operand) == Some(record))
        }
        (_, [left, right]) if is_equality(op) => {
            (same(left, right) || !facts.kinds(left).meets(facts.kinds(right))).then(|| same(left, right))
        }
        (_, [operand]) => {
            let (check, kinds) = (kinds::tested_by(op)?, facts.kinds(operand));
            (kinds.is_within(check.always) || !kinds.meets(check.sometimes)).then_some(kinds.is_within(check.always))
        }
        _ => None,
    }
}

/// Turns a predicate on a choice between two constants, as in `(= (if a 1 0) 0)`, into the test that chose.
fn distribute(facts: &mut Facts, op: Op, operands: &[Atom], out: &mut Vec<Statement>) -> Option<Atom> {
    let index = operands.iter().position(|operand| facts.value(operand).is_none())?;
    let Definition::Choice(test, choices) = facts.definition(&operands[index]) else { return None };
    let outcome = |choice: &Option<Value>| {
        let value = |(at, operand)| if at == index { choice.clone() } else { facts.value(operand) };
        let values: Vec<Value> = operands.iter().enumerate().map(value).collect::<Option<_>>()?;
        compute(op, &values)??.as_bool()
    };
    let (test, outcomes) = (*test, [outcome(&choices[0])?, outcome(&choices[1])?]);
    let arms = outcomes.map(|outcome| {
        let block = Block { statements: Vec::new(), exit: Some(vec![Atom::Const(Value::boolean(outcome))]) };
        Arm { block, kinds: vec![Kinds::BOOL] }
    });
    conditional(facts, test, arms, out)?.pop()
}

fn perform(facts: &mut Facts, op: Op, operands: Vec<Atom>, out: &mut Vec<Statement>) -> Atom {
    let harmless = cannot_fail(facts, op, &operands);
    let var = facts.emit(Action::Op(op, operands.clone()), 1, out)[0];
    let result = Atom::Var(var);
    facts.harmless[var.0] = harmless;
    for (index, operand) in operands.iter().enumerate() {
        facts.narrow(operand, kinds::required_by(op, index).sometimes);
    }
    facts.narrow(&result, kinds::result_of(op, operands.iter().map(|operand| facts.kinds(operand))));
    facts.remember(op, &operands, result.clone());
    match op {
        Op::MakeRecord(record) => {
            facts.learn_record_type(&result, record);
            for (index, field) in operands.iter().enumerate() {
                facts.remember(Op::RecordRef(record, index), std::slice::from_ref(&result), field.clone());
            }
        }
        Op::RecordRef(record, _) => facts.learn_record_type(&operands[0], record),
        Op::RecordSet(record, index) => {
            facts.learn_record_type(&operands[0], record);
            facts.remember(Op::RecordRef(record, index), &operands[..1], operands[1].clone());
        }
        Op::Prim(Prim::VectorSet) => facts.remember(Op::Prim(Prim::VectorRef), &operands[..2], operands[2].clone()),
        _ => {}
    }
    facts.definitions[var.0] = Definition::Op(op, operands);
    result
}

fn is_boolean(facts: &Facts, atom: &Atom) -> bool {
    facts.kinds(atom).is_within(Kinds::BOOL)
}

pub enum Test {
    Decided(bool),
    Open { var: Var, negated: bool },
}

/// The earliest variable that decides a test: `not`, and a choice between a true and a false constant, only relay it.
pub fn test(facts: &Facts, atom: &Atom) -> Test {
    let (mut atom, mut negated) = (atom.clone(), false);
    loop {
        let var = match (facts.truth(&atom), walk::variable(&atom)) {
            (None, Some(var)) => var,
            (truth, _) => return Test::Decided((truth == Some(true)) != negated),
        };
        (atom, negated) = match &facts.definitions[var.0] {
            Definition::Op(NOT, operands) => (operands[0].clone(), !negated),
            Definition::Choice(outer, [Some(yes), Some(no)]) if yes.is_true() != no.is_true() => {
                (Atom::Var(*outer), negated == yes.is_true())
            }
            _ => return Test::Open { var, negated },
        };
    }
}

pub struct Arm {
    pub block: Block,
    /// Of each of its values, as known at its end.
    pub kinds: Vec<Kinds>,
}

/// The values of a conditional, or `None` if neither arm completes.
pub fn conditional(facts: &mut Facts, test: Var, mut arms: [Arm; 2], out: &mut Vec<Statement>) -> Option<Vec<Atom>> {
    let exits = arms.each_mut().map(|arm| arm.block.exit.as_mut().map(std::mem::take));
    let count = exits.iter().flatten().next().map(Vec::len);
    let (mut values, mut results) = (Vec::new(), Vec::new());
    for index in 0..count.unwrap_or(0) {
        let given = exits.each_ref().map(|exit| exit.as_ref().map(|exit| &exit[index]));
        if let [Some(yes), Some(no)] = given
            && let Some(value) = without_branching(facts, test, yes, no, out)
        {
            values.push(value);
            continue;
        }
        let result = facts.fresh();
        let constants = given.map(|atom| match atom {
            Some(Atom::Const(value)) => Some(value.clone()),
            _ => None,
        });
        let kinds = arms.iter().filter_map(|arm| arm.kinds.get(index)).fold(Kinds::NONE, |all, &more| all | more);
        facts.narrow(&Atom::Var(result), kinds);
        facts.definitions[result.0] = Definition::Choice(test, constants);
        for (arm, atom) in arms.iter_mut().zip(given) {
            arm.block.exit.iter_mut().for_each(|exit| exit.extend(atom.cloned()));
        }
        results.push(result);
        values.push(Atom::Var(result));
    }
    if !results.is_empty() || arms.iter().any(|arm| !arm.block.statements.is_empty()) {
        out.push(Statement { results, action: Action::If(Atom::Var(test), Box::new(arms.map(|arm| arm.block))) });
    }
    count.map(|_| values)
}

/// The value of `(if test yes no)`, if it needs no conditional.
fn without_branching(facts: &mut Facts, test: Var, yes: &Atom, no: &Atom, out: &mut Vec<Statement>) -> Option<Atom> {
    let test = Atom::Var(test);
    let as_bool = |atom: &Atom| match atom {
        Atom::Const(value) => value.as_bool(),
        Atom::Var(_) => None,
    };
    match (as_bool(yes), as_bool(no)) {
        _ if same(yes, no) => Some(yes.clone()),
        (Some(true), Some(false)) if is_boolean(facts, &test) => Some(test),
        (None, Some(false)) if same(yes, &test) => Some(test),
        (Some(false), Some(true)) => op(facts, NOT, vec![test], out),
        _ => None,
    }
}

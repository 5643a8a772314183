//! Programs of the shapes that the specializer makes, far longer than the stack of a test would allow a recursion.

use super::{calls, simplify, verify, walk};
use crate::staging::fo;
use crate::staging::residual::{Action, Atom, Block, Function, FunctionId, Residual, Statement, Var};
use crate::values::{Prim, Value};

const LONG: usize = 10_000;

fn var(index: usize) -> Atom {
    Atom::Var(Var(index))
}

fn int(number: usize) -> Atom {
    Atom::Const(Value::int(number as i64))
}

fn bind(index: usize, action: Action) -> Statement {
    Statement { results: vec![Var(index)], action }
}

fn op(index: usize, prim: Prim, operands: &[Atom]) -> Statement {
    bind(index, Action::Op(prim.into(), operands.to_vec()))
}

fn giving(value: Atom) -> Block {
    Block { statements: Vec::new(), exit: Some(vec![value]) }
}

/// A block whose value is that of its last statement.
fn ending(statements: Vec<Statement>) -> Block {
    Block { exit: statements.last().map(|last| vec![Atom::Var(last.results[0])]), statements }
}

fn call(index: usize, callee: usize, argument: Atom) -> Statement {
    bind(index, Action::Call(FunctionId(callee), vec![argument]))
}

/// Functions of one parameter, variable 0. The last returns it, and `body` makes each other one from the next one's id.
fn chain(length: usize, body: impl Fn(usize) -> Block) -> Residual {
    let function = |index| Function {
        name: "step".into(),
        params: vec![Var(0)],
        captured: 0,
        rest: false,
        results: 1,
        names: vec![None; 6],
        keep: false,
        body: if index < length { body(index + 1) } else { giving(var(0)) },
    };
    Residual { functions: (0..=length).map(function).collect(), globals: Vec::new() }
}

fn branching(next: usize, yes: Block, no: Block) -> Block {
    ending(vec![op(1, Prim::Lt, &[var(0), int(next)]), bind(2, Action::If(var(1), Box::new([yes, no])))])
}

fn statements(program: &Residual) -> usize {
    let mut count = 0;
    walk::all_statements(program, &mut |_| count += 1);
    count
}

/// How deep the parentheses of the printed program nest.
fn printed_depth(program: &Residual) -> usize {
    let change = |c| isize::from(c == '(') - isize::from(c == ')');
    let depths = fo::print(program).chars().fold((0, 0), |(now, most), c| (now + change(c), most.max(now)));
    depths.1 as usize
}

#[test]
fn a_chain_of_calls_becomes_one_function() {
    let step = |next| {
        ending(vec![op(1, Prim::Display, &[var(0)]), call(2, next, var(0)), op(3, Prim::Add, &[var(2), int(1)])])
    };
    let program = simplify(chain(LONG, step));
    assert_eq!((program.functions.len(), statements(&program)), (1, 2 * LONG));
    assert!(printed_depth(&program) < 40);
}

#[test]
fn a_chain_of_checks_does_not_nest() {
    let failure = || Block { statements: vec![op(3, Prim::Error, &[var(0)])], exit: None };
    let onwards = |next| ending(vec![op(4, Prim::Add, &[var(0), int(2)]), call(5, next, var(4))]);
    let program = simplify(chain(LONG, |next| branching(next, failure(), onwards(next))));
    assert_eq!((program.functions.len(), calls::nesting(&program.functions[0].body)), (1, 1));
    assert!(printed_depth(&program) < 40);
}

#[test]
fn a_chain_of_conditionals_is_cut_where_it_nests_too_deep() {
    let program = simplify(chain(LONG, |next| branching(next, giving(int(next)), ending(vec![call(3, next, var(0))]))));
    assert_eq!(program.functions.len(), LONG / 100);
    assert!(program.functions.iter().all(|function| calls::nesting(&function.body) == 100));
    assert!(printed_depth(&program) < 40);
}

#[test]
fn join_points_are_not_copied() {
    let arm =
        |first, next| ending(vec![op(first, Prim::Sub, &[var(0), int(first)]), call(first + 1, next, var(first))]);
    let mut raw = chain(LONG, |next| branching(next, arm(3, next), arm(5, next)));
    raw.functions.iter_mut().for_each(|function| function.names.push(None));
    let before = statements(&raw);
    assert!(statements(&simplify(raw)) <= before + 10);
}

#[test]
fn a_constant_that_doubles_is_printed_with_its_sharing() {
    let step = |next| {
        let seed = if next == 1 { int(0) } else { var(0) };
        ending(vec![op(1, Prim::Cons, &[seed.clone(), seed]), call(2, next, var(1))])
    };
    let program = simplify(chain(200, step));
    assert_eq!(statements(&program), 0);
    assert!(fo::print(&program).len() < 20_000);
}

#[test]
fn the_verifier_names_each_kind_of_fault() {
    let fault = |body: Block| verify(&chain(1, |_| body.clone())).unwrap_err();
    let inner = ending(vec![op(3, Prim::Car, &[var(0)])]);
    let leaking = Block { exit: Some(vec![var(3)]), ..branching(0, inner.clone(), giving(int(0))) };
    let faults = [
        (leaking, "variable 3 is not in scope"),
        (branching(0, inner.clone(), inner), "variable 3 is bound twice"),
        (ending(vec![bind(1, Action::Call(FunctionId(1), Vec::new()))]), "0 arguments in a call, where 1 belong"),
        (ending(vec![call(1, 7, var(0))]), "there is no function 7"),
        (Block { statements: Vec::new(), exit: Some(Vec::new()) }, "0 values at the end of a block, where 1 belong"),
        (Block { statements: Vec::new(), exit: None }, "a block has neither statements nor values"),
    ];
    for (body, expected) in faults {
        assert_eq!(fault(body), format!("in function 0, `step`: {expected}"));
    }
}

//! Turns the conditions of a value test into an expression that cannot fail.

use cogen_runtime::values::{Op, Prim, Value};

use super::sizes::formula::{Condition, Formula, Place};
use crate::core::{Expr, ExprKind, Function, LocalId};

/// Sums are taken only of integers within this range, so that they do not overflow.
const SUMMABLE: i64 = 1 << 40;

/// The conditions come in their sorted order, which has exactness first.
pub fn guard<'a>(function: &Function, conditions: impl IntoIterator<Item = &'a Condition>) -> Expr {
    // The guard borrows the id of a leaf, which no decision and no observed allocation has.
    let mut leaf = &function.body;
    while let Some(child) = leaf.children().first() {
        leaf = child;
    }
    let writer = Writer { leaf };
    let tests: Vec<Expr> = conditions.into_iter().flat_map(|condition| writer.tests(condition)).collect();
    let both = |rest, test| writer.expr(ExprKind::If(Box::new([test, rest, writer.constant(Value::boolean(false))])));
    tests.into_iter().rev().reduce(both).unwrap_or_else(|| writer.constant(Value::boolean(true)))
}

struct Writer<'a> {
    leaf: &'a Expr,
}

impl Writer<'_> {
    fn expr(&self, kind: ExprKind) -> Expr {
        Expr { id: self.leaf.id, span: self.leaf.span, kind }
    }

    fn constant(&self, value: Value) -> Expr {
        self.expr(ExprKind::Const(value))
    }

    fn integer(&self, integer: i128) -> Expr {
        self.constant(Value::int(integer.try_into().expect("a testable formula has small numbers")))
    }

    fn param(&self, place: &Place) -> Expr {
        self.expr(ExprKind::Local(LocalId(place.param_index().expect("only parameters are tested"))))
    }

    fn prim<const N: usize>(&self, prim: Prim, operands: [Expr; N]) -> Expr {
        self.expr(ExprKind::Op(Op::Prim(prim), operands.into()))
    }

    fn tests(&self, condition: &Condition) -> Vec<Expr> {
        match condition {
            Condition::Exact(place) => {
                [Prim::IsNumber, Prim::IsExact].map(|prim| self.prim(prim, [self.param(place)])).into()
            }
            Condition::NonNegative(formula) => self.inequality(formula),
        }
    }

    fn inequality(&self, formula: &Formula) -> Vec<Expr> {
        let at_most = |low, high| self.prim(Prim::Le, [low, high]);
        match &formula.terms[..] {
            [((place, _), 1)] => return vec![at_most(self.integer(-formula.constant), self.param(place))],
            [((place, _), -1)] => return vec![at_most(self.param(place), self.integer(formula.constant))],
            _ => {}
        }
        let limit = i128::from(SUMMABLE);
        let in_range = |(place, _): &(Place, _)| {
            [at_most(self.integer(-limit), self.param(place)), at_most(self.param(place), self.integer(limit))]
        };
        let sum = formula.terms.iter().fold(self.integer(0), |sum, ((place, _), coefficient)| {
            let multiple = if coefficient.abs() == 1 {
                self.param(place)
            } else {
                self.prim(Prim::Mul, [self.integer(coefficient.abs()), self.param(place)])
            };
            self.prim(if *coefficient > 0 { Prim::Add } else { Prim::Sub }, [sum, multiple])
        });
        formula.variables().flat_map(in_range).chain([at_most(self.integer(-formula.constant), sum)]).collect()
    }
}

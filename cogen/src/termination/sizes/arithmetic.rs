//! Linear bounds on the results of arithmetic that is not linear.

use super::prover::Sum;
use super::symbolic::Arithmetic;

/// What is known of `result`, the outcome of an operation on exact integers that is not linear.
pub fn arithmetic_bounds(
    operation: Arithmetic,
    result: &Sum,
    left: Sum,
    right: Sum,
    proves: impl Fn(&Sum) -> bool,
) -> Vec<Sum> {
    let below = |bound: Sum| bound - result.clone();
    let constant = right.terms.is_empty().then_some(right.constant);
    // `left` is at least twice the result, and with `left` at least 1 the result is an integer below it.
    let halved = || {
        let strict = proves(&left.clone().plus(-1)).then(|| below(left.clone().plus(-1)));
        [result.clone(), left.clone() - result.times(2)].into_iter().chain(strict).collect()
    };
    match operation {
        Arithmetic::Quotient | Arithmetic::Divide if proves(&left) && proves(&right.clone().plus(-2)) => halved(),
        Arithmetic::Shift if constant.is_some_and(|shift| shift < 0) && proves(&left) => halved(),
        Arithmetic::Modulo if proves(&right) => vec![result.clone(), below(right.plus(-1))],
        Arithmetic::Remainder if proves(&right) => {
            [below(right.plus(-1))].into_iter().chain(proves(&left).then(|| result.clone())).collect()
        }
        Arithmetic::And => {
            let masks = [left, right].into_iter().filter(&proves);
            masks.flat_map(|mask| [result.clone(), below(mask)]).collect()
        }
        Arithmetic::Multiply if proves(&left) && proves(&right) => {
            let factors = [(&left, &right), (&right, &left)].into_iter();
            let exceeded = factors.filter(|(_, other)| proves(&(*other).clone().plus(-1)));
            exceeded.map(|(factor, _)| result.clone() - factor.clone()).chain([result.clone()]).collect()
        }
        Arithmetic::Min => vec![below(left), below(right)],
        Arithmetic::Max => vec![result.clone() - left, result.clone() - right],
        _ => Vec::new(),
    }
}

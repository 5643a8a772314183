//! Operations on integers that are linear piece by piece. Each piece is a path of its own.

use cogen_runtime::values::Prim;

use super::facts::Sum;
use super::paths::Path;
use super::state::State;

/// A path's value, and the sums that are not negative on it.
type Piece = (Sum, Vec<Sum>);

/// `None` if this is no such operation. The operands are exact.
pub fn piecewise(state: &State, prim: Prim, operands: &[Sum], name: &str) -> Option<Vec<Path>> {
    let mut state = state.clone();
    let pieces: Vec<Piece> = match (prim, operands) {
        (Prim::Abs, [number]) => SIGNS.map(|sign| (number.times(sign), vec![has_sign(number, sign)])).into(),
        (Prim::Min | Prim::Max, [one, other]) => {
            let lead = (one.clone() - other.clone()).times(if prim == Prim::Max { 1 } else { -1 });
            vec![(one.clone(), vec![has_sign(&lead, 1)]), (other.clone(), vec![has_sign(&lead, -1)])]
        }
        (Prim::Modulo, [_, divisor]) => {
            let rest = state.facts.fresh();
            SIGNS.map(|sign| (rest.clone(), within(&rest.times(sign), &divisor.times(sign)))).into()
        }
        (Prim::Remainder, [dividend, divisor]) => {
            let rest = state.facts.fresh();
            let piece = |sign: i128, divisor_sign: i128| {
                let mut facts = within(&rest.times(sign), &divisor.times(divisor_sign));
                facts.extend([has_sign(dividend, sign), (dividend.clone() - rest.clone()).times(sign)]);
                (rest.clone(), facts)
            };
            SIGNS.into_iter().flat_map(|sign| SIGNS.map(|divisor_sign| piece(sign, divisor_sign))).collect()
        }
        _ => return None,
    };
    Some(paths(&state, pieces, name))
}

/// A quotient rounds towards zero, so the sign of the dividend forks the path.
pub fn divide(mut state: State, dividend: &Sum, divisor: i128, name: &str) -> Vec<Path> {
    let quotient = state.facts.fresh();
    let pieces = SIGNS.map(|sign| {
        let mut facts = within(&(dividend.clone() - quotient.times(divisor)).times(sign), &Sum::constant(divisor));
        facts.push(has_sign(dividend, sign));
        (quotient.clone(), facts)
    });
    paths(&state, pieces.into(), name)
}

const SIGNS: [i128; 2] = [1, -1];

/// Zero counts as positive.
fn has_sign(number: &Sum, sign: i128) -> Sum {
    number.times(sign).plus(-i128::from(sign < 0))
}

/// `0 <= rest < limit`
fn within(rest: &Sum, limit: &Sum) -> Vec<Sum> {
    vec![rest.clone(), (limit.clone() - rest.clone()).plus(-1)]
}

fn paths(state: &State, pieces: Vec<Piece>, name: &str) -> Vec<Path> {
    let possible = pieces.into_iter().filter_map(|(value, facts)| {
        let mut state = state.clone();
        facts.iter().for_each(|fact| state.facts.not_negative(fact));
        let value = state.leaf(name, Some(value), None);
        state.facts.is_possible().then_some((state, value))
    });
    possible.collect()
}

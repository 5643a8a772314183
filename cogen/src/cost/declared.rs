//! `(declare (size FUNCTION MEASURE BOUND))`: the author vouches for a bound on a measure of the function's result.

use std::collections::BTreeMap;

use cogen_runtime::values::Value;

use super::measure::{Formula, Measure, Quantity};
use super::summaries::Claim;
use crate::core::{Function, FunctionId, Origin, Program};
use crate::diagnostic::Diagnostic;

pub type Claims = BTreeMap<FunctionId, Vec<Claim>>;

/// A formula over a positive denominator.
type Fraction = (Formula, i128);

const GRAMMAR: &str = "a measure is `length`, `elements`, `height`, `size` or `value`; a bound is a number, a parameter, \
                       `(MEASURE PARAMETER)`, `(+ A B)`, `(- A B)`, `(* NUMBER A)` or `(/ A NUMBER)`";

pub fn claims(program: &Program) -> Result<Claims, Diagnostic> {
    let mut claims = Claims::new();
    for (clause, span) in &program.size_declarations {
        let parts: Vec<&Value> = clause.elements().collect();
        let fault = |message: String| Diagnostic::error(message).at(*span).help(GRAMMAR);
        let measure = measure(parts[2]).ok_or_else(|| fault(format!("`{}` is not a measure", parts[2])))?;
        let is_meant =
            |function: &Function| function.origin != Origin::Prelude && Value::symbol(&function.name) == *parts[1];
        for (index, function) in program.functions.iter().enumerate().filter(|(_, function)| is_meant(function)) {
            let (bound, times) = fraction(parts[3], function)
                .map_err(|part| fault(format!("`{part}` is not a bound in the parameters of `{}`", function.name)))?;
            let claim = Claim { place: Vec::new(), measure, times, bound, raises: None };
            claims.entry(FunctionId(index)).or_default().push(claim);
        }
    }
    Ok(claims)
}

fn measure(name: &Value) -> Option<Measure> {
    Measure::ALL.into_iter().find(|measure| Value::symbol(measure.name()) == *name)
}

/// The error is the part that makes no sense.
fn fraction<'a>(bound: &'a Value, function: &Function) -> Result<Fraction, &'a Value> {
    let of = |name: &'a Value, measure| {
        let param = function.params().iter().rposition(|param| Value::symbol(&param.name) == *name).ok_or(name)?;
        Ok((Formula::variable(Quantity::Of(param, measure)), 1))
    };
    let number = |value: &'a Value| value.as_int().map(i128::from).filter(|n| (1..1 << 16).contains(n)).ok_or(value);
    let parts: Vec<&Value> = bound.elements().collect();
    let (formula, denominator) =
        match (parts.first().and_then(|head| head.as_symbol()).map(|it| it.as_str()), &parts[..]) {
            _ if let Some(constant) = bound.as_int() => (Formula::constant(constant.into()), 1),
            _ if bound.as_symbol().is_some() => of(bound, Measure::Integer)?,
            (Some(sign @ ("+" | "-")), [_, left, right]) => {
                let ((left, below_left), (right, below_right)) =
                    (fraction(left, function)?, fraction(right, function)?);
                let factor = if sign == "+" { below_left } else { -below_left };
                (left.times(below_right).add_multiple(factor, &right), below_left * below_right)
            }
            (Some("*"), [_, factor, inner]) => {
                let (formula, denominator) = fraction(inner, function)?;
                (formula.times(number(factor)?), denominator)
            }
            (Some("/"), [_, inner, divisor]) => {
                let (formula, denominator) = fraction(inner, function)?;
                (formula, denominator * number(divisor)?)
            }
            (_, [head, param]) if let Some(measure) = measure(head) => of(param, measure)?,
            _ => return Err(bound),
        };
    if formula.is_modest() && denominator < 1 << 16 { Ok((formula, denominator)) } else { Err(bound) }
}

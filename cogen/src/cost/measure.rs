//! The ways in which a value has a size, and the quantities that bounds are written in.

use cogen_runtime::values::{Op, Value, View};

use crate::termination::Linear;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measure {
    /// The pairs along the cdrs, and one more unless they end in the empty list. So only that list has the length 0.
    Length,
    /// Of a string, vector or bytevector. Other values have none.
    Elements,
    /// The most pairs and records on a path from the top.
    Height,
    /// The pairs and records, counted as a tree.
    Size,
    /// An exact integer itself, and 0 for any other value. Only this measure can be negative.
    Integer,
}

/// The selectors of record fields that are assigned somewhere. No measure looks into those fields.
pub type Opaque = Vec<Op>;

impl Measure {
    pub const ALL: [Measure; 5] = [Self::Length, Self::Elements, Self::Height, Self::Size, Self::Integer];

    pub fn name(self) -> &'static str {
        ["length", "elements", "height", "size", "value"][self as usize]
    }

    /// How this measure of the value with this name is written.
    pub fn applied_to(self, name: &str) -> String {
        if self == Measure::Integer { name.into() } else { format!("{}({name})", self.name()) }
    }

    pub fn of(self, value: &Value, opaque: &[Op]) -> i128 {
        match (self, value.view()) {
            (Measure::Length, _) => {
                let mut elements = value.elements();
                elements.by_ref().count() as i128 + i128::from(!elements.rest().is_nil())
            }
            (Measure::Elements, View::Str(text)) => text.chars().count() as i128,
            (Measure::Elements, View::Vector(elements)) => elements.len() as i128,
            (Measure::Elements, View::Bytevector(bytes)) => bytes.len() as i128,
            (Measure::Height, _) => depths(value, opaque).max().unwrap_or(0),
            (Measure::Size, _) => depths(value, opaque).count() as i128,
            (Measure::Integer, View::Int(integer)) => integer.into(),
            _ => 0,
        }
    }
}

/// The depth of each pair and record in a value, from 1.
fn depths(value: &Value, opaque: &[Op]) -> impl Iterator<Item = i128> {
    let mut pending = vec![(value.clone(), 1)];
    std::iter::from_fn(move || {
        loop {
            let (value, depth) = pending.pop()?;
            match value.view() {
                View::Pair(car, cdr) => pending.extend([(car.clone(), depth + 1), (cdr.clone(), depth + 1)]),
                View::Record(record, fields) => {
                    let counted =
                        fields.iter().enumerate().filter(|(at, _)| !opaque.contains(&Op::RecordRef(record, *at)));
                    pending.extend(counted.map(|(_, field)| (field, depth + 1)));
                }
                _ => continue,
            }
            return Some(depth);
        }
    })
}

/// A number that depends on the arguments of a function.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    Of(usize, Measure),
    /// The formula where that is positive, and otherwise 0: how far a loop over numbers still has to go.
    Excess(Formula),
}

pub type Formula = Linear<Quantity>;

/// Gives a measure of a parameter.
pub type Valuation<'a> = &'a dyn Fn(usize, Measure) -> i128;

impl Quantity {
    /// An excess counts as a length.
    pub fn measure(&self) -> Measure {
        match self {
            Quantity::Of(_, measure) => *measure,
            Quantity::Excess(_) => Measure::Length,
        }
    }

    pub fn mentions(&self, param: usize) -> bool {
        match self {
            Quantity::Of(own, _) => *own == param,
            Quantity::Excess(formula) => formula.variables().any(|quantity| quantity.mentions(param)),
        }
    }

    pub fn evaluate(&self, valuation: Valuation) -> i128 {
        match self {
            Quantity::Of(param, measure) => valuation(*param, *measure),
            Quantity::Excess(formula) => evaluate(formula, valuation).max(0),
        }
    }

    pub fn show(&self, params: &[&str]) -> String {
        match self {
            Quantity::Of(param, measure) => measure.applied_to(params[*param]),
            Quantity::Excess(formula) => format!("max(0, {})", show(formula, params)),
        }
    }
}

pub fn evaluate(formula: &Formula, valuation: Valuation) -> i128 {
    formula.constant + formula.terms.iter().map(|(quantity, times)| times * quantity.evaluate(valuation)).sum::<i128>()
}

pub fn show(formula: &Formula, params: &[&str]) -> String {
    let mut terms: Vec<_> = formula.terms.iter().map(|(quantity, times)| (*times, quantity.show(params))).collect();
    // An argument that stands for a parameter may be a numeral.
    let mut constant = formula.constant;
    terms.retain(|(times, text)| text.parse::<i32>().map(|number| constant += times * i128::from(number)).is_err());
    terms.sort_by_key(|(times, _)| *times < 0);
    show_sum(terms.into_iter().chain([(constant, String::new())]))
}

/// Each term is a coefficient and what it multiplies, which is empty for a constant.
pub fn show_sum(terms: impl Iterator<Item = (i128, String)>) -> String {
    let mut text = String::new();
    for (times, factor) in terms.filter(|(times, _)| *times != 0) {
        text += match (text.is_empty(), times < 0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &match times.unsigned_abs() {
            times if factor.is_empty() => times.to_string(),
            1 => factor,
            times => format!("{times} * {factor}"),
        };
    }
    if text.is_empty() { "0".into() } else { text }
}

//! Bounds: sums of products of quantities, logarithms and powers. No coefficient is negative, so a bound never falls
//! when a quantity rises, and an upper bound may stand for any of them.

use std::collections::{BTreeMap, BTreeSet};

use super::measure::{self, Formula, Measure, Quantity, Valuation};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Factor {
    Plain(Quantity),
    /// The number of binary digits.
    Log(Formula),
    Power(u32, Formula),
}

/// The coefficient of each product, whose factors are in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bound(pub BTreeMap<Vec<Factor>, i128>);

impl Bound {
    pub fn constant(number: i128) -> Bound {
        Bound((number > 0).then_some((Vec::new(), number)).into_iter().collect())
    }

    pub fn factor(factor: Factor) -> Bound {
        Bound([(vec![factor], 1)].into())
    }

    pub fn linear(formula: &Formula) -> Bound {
        let mut bound = Bound::constant(formula.constant);
        bound.0.extend(formula.terms.iter().map(|(quantity, times)| (vec![Factor::Plain(quantity.clone())], *times)));
        bound
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, other: &Bound) {
        self.merge(other, i128::saturating_add);
    }

    /// Makes this at least as large as `other` too.
    pub fn cover(&mut self, other: &Bound) {
        self.merge(other, i128::max);
    }

    fn merge(&mut self, other: &Bound, combine: fn(i128, i128) -> i128) {
        for (product, &times) in &other.0 {
            let own = self.0.entry(product.clone()).or_default();
            *own = combine(*own, times);
        }
    }

    pub fn times(&self, other: &Bound) -> Bound {
        let mut result = Bound::default();
        for (left, left_times) in &self.0 {
            for (right, right_times) in &other.0 {
                let mut product = [&left[..], right].concat();
                product.sort();
                result.add(&Bound([(product, left_times.saturating_mul(*right_times))].into()));
            }
        }
        result
    }

    pub fn quantities(&self) -> BTreeSet<Quantity> {
        let of = |factor: &Factor| match factor {
            Factor::Plain(quantity) => vec![quantity.clone()],
            Factor::Log(formula) | Factor::Power(_, formula) => formula.variables().cloned().collect(),
        };
        self.0.keys().flatten().flat_map(of).collect()
    }

    pub fn evaluate(&self, valuation: Valuation) -> i128 {
        let value = |factor: &Factor| match factor {
            Factor::Plain(quantity) => quantity.evaluate(valuation),
            Factor::Log(formula) => (128 - measure::evaluate(formula, valuation).leading_zeros()).into(),
            Factor::Power(base, formula) => {
                i128::from(*base).saturating_pow(measure::evaluate(formula, valuation).try_into().unwrap_or(u32::MAX))
            }
        };
        let products =
            self.0.iter().map(|(product, &times)| product.iter().map(value).fold(times, i128::saturating_mul));
        products.fold(0, i128::saturating_add)
    }

    /// With the fastest-growing products first.
    pub fn show(&self, params: &[&str]) -> String {
        let mut products: Vec<_> = self.0.iter().collect();
        products.sort_by_key(|(product, _)| std::cmp::Reverse(growth(product)));
        measure::show_sum(products.into_iter().map(|(product, &times)| (times, show_product(product, params))))
    }

    /// In O-notation: the products that no other one outgrows.
    pub fn order(&self, params: &[&str]) -> String {
        let leading = self.0.keys().filter(|&low| !self.0.keys().any(|high| high != low && outgrows(high, low)));
        let leading = Bound(leading.map(|product| (product.clone(), 1)).collect());
        format!("O({})", if leading.is_zero() { "1".into() } else { leading.show(params) })
    }
}

fn growth(product: &[Factor]) -> [usize; 3] {
    let count = |wanted: fn(&Factor) -> bool| product.iter().filter(|factor| wanted(factor)).count();
    [count(|it| matches!(it, Factor::Power(..))), count(|it| matches!(it, Factor::Plain(_))), product.len()]
}

/// Whether each factor of `low` is matched by one of `high` that grows at least as fast.
fn outgrows(high: &[Factor], low: &[Factor]) -> bool {
    let mut unused: Vec<&Factor> = high.iter().collect();
    low.iter().all(|factor| {
        let covers = |other: &&Factor| match (factor, other) {
            (Factor::Log(formula), Factor::Plain(quantity)) => formula.variables().eq([quantity]),
            (Factor::Plain(Quantity::Of(param, Measure::Length | Measure::Height)), Factor::Plain(larger))
                if *larger == Quantity::Of(*param, Measure::Size) =>
            {
                true
            }
            _ => factor == *other,
        };
        unused.iter().position(covers).map(|at| unused.remove(at)).is_some()
    })
}

fn show_product(product: &[Factor], params: &[&str]) -> String {
    let powers = product.chunk_by(|one, other| one == other).map(|equal| {
        let text = match &equal[0] {
            Factor::Plain(quantity) => quantity.show(params),
            Factor::Log(formula) => format!("log({})", measure::show(formula, params)),
            Factor::Power(base, formula) => format!("{base}^({})", measure::show(formula, params)),
        };
        if equal.len() > 1 { format!("{text}^{}", equal.len()) } else { text }
    });
    powers.collect::<Vec<_>>().join(" * ")
}

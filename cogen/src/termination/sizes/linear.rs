//! Linear forms with integer coefficients.

use std::ops::{Add, Sub};

/// A constant plus multiples of variables, which are kept in ascending order and never have the coefficient zero.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Linear<V> {
    pub terms: Vec<(V, i128)>,
    pub constant: i128,
}

impl<V: Ord + Clone> Linear<V> {
    pub fn constant(constant: i128) -> Self {
        Self { terms: Vec::new(), constant }
    }

    pub fn variable(variable: V) -> Self {
        Self { terms: vec![(variable, 1)], constant: 0 }
    }

    pub fn coefficient(&self, variable: &V) -> i128 {
        self.terms.iter().find(|(candidate, _)| candidate == variable).map_or(0, |(_, coefficient)| *coefficient)
    }

    pub fn variables(&self) -> impl DoubleEndedIterator<Item = &V> {
        self.terms.iter().map(|(variable, _)| variable)
    }

    pub fn plus(mut self, constant: i128) -> Self {
        self.constant += constant;
        self
    }

    pub fn times(&self, factor: i128) -> Self {
        Self::constant(0).add_multiple(factor, self)
    }

    pub fn add_multiple(mut self, factor: i128, other: &Self) -> Self {
        self.constant += factor * other.constant;
        for (variable, coefficient) in &other.terms {
            match self.terms.binary_search_by(|(candidate, _)| candidate.cmp(variable)) {
                Ok(index) => self.terms[index].1 += factor * coefficient,
                Err(index) => self.terms.insert(index, (variable.clone(), factor * coefficient)),
            }
        }
        self.terms.retain(|(_, coefficient)| *coefficient != 0);
        self
    }

    /// Whether a product of two such forms' numbers is far from overflowing.
    pub fn is_modest(&self) -> bool {
        self.constant.abs() < 1 << 80 && self.terms.iter().all(|(_, coefficient)| coefficient.abs() < 1 << 20)
    }

    pub fn substitute<W: Ord + Clone>(&self, mut replace: impl FnMut(&V) -> Option<Linear<W>>) -> Option<Linear<W>> {
        self.terms.iter().try_fold(Linear::constant(self.constant), |sum, (variable, coefficient)| {
            Some(sum.add_multiple(*coefficient, &replace(variable)?))
        })
    }
}

impl<V: Ord + Clone> Add for Linear<V> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.add_multiple(1, &other)
    }
}

impl<V: Ord + Clone> Sub for Linear<V> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add_multiple(-1, &other)
    }
}

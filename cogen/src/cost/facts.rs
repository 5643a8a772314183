//! Linear inequalities over integers, and the largest value that they allow a sum.
//!
//! Variables are eliminated one at a time (Fourier and Motzkin), with exact arithmetic. An inequality that would make the
//! work too large is forgotten, which can only make the answer larger, and so is safe.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::termination::Linear;

pub type Sum = Linear<usize>;

/// The maximum of anything where the facts contradict each other.
pub const IMPOSSIBLE: i128 = -(1 << 70);

const MAX_INEQUALITIES: usize = 400;
/// Stands for the sum whose maximum is sought.
const GOAL: usize = usize::MAX;

/// How many more inequalities the whole analysis may look at. Once that is spent, all are forgotten.
pub type Budget = Rc<Cell<u64>>;

#[derive(Clone)]
pub struct Facts {
    /// None of these is negative.
    inequalities: Vec<Sum>,
    variables: usize,
    budget: Budget,
}

impl Facts {
    pub fn new(budget: Budget) -> Facts {
        Facts { inequalities: Vec::new(), variables: 0, budget }
    }

    pub fn fresh(&mut self) -> Sum {
        self.variables += 1;
        Sum::variable(self.variables - 1)
    }

    pub fn at_most(&mut self, low: &Sum, high: &Sum) {
        self.inequalities.extend(Some(high.clone() - low.clone()).filter(Sum::is_modest));
    }

    pub fn not_negative(&mut self, sum: &Sum) {
        self.at_most(&Sum::constant(0), sum);
    }

    pub fn equal(&mut self, one: &Sum, other: &Sum) {
        self.at_most(one, other);
        self.at_most(other, one);
    }

    pub fn is_possible(&self) -> bool {
        eliminate(self.inequalities.clone(), &BTreeSet::new(), &self.budget).is_some()
    }

    /// Keeps only what follows of the variables in these sums, which makes many questions about them cheaper.
    pub fn focus<'a>(&mut self, sums: impl Iterator<Item = &'a Sum>) {
        let kept = sums.flat_map(Sum::variables).copied().collect();
        let rest = eliminate(std::mem::take(&mut self.inequalities), &kept, &self.budget);
        self.inequalities = rest.unwrap_or_else(|| vec![Sum::constant(-1)]);
    }

    pub fn proves(&self, low: &Sum, high: &Sum) -> bool {
        self.maximum(&(low.clone() - high.clone())).is_some_and(|excess| excess <= 0)
    }

    /// `None` if no bound is found.
    pub fn maximum(&self, sum: &Sum) -> Option<i128> {
        if !sum.is_modest() || self.budget.get() == 0 {
            return None;
        }
        let mut connected: BTreeSet<usize> = sum.variables().copied().collect();
        let mut system = vec![sum.clone() - Sum::variable(GOAL)];
        let mut others: Vec<&Sum> = self.inequalities.iter().collect();
        loop {
            let before = system.len();
            others.retain(|&other| {
                let touches = other.variables().any(|variable| connected.contains(variable));
                if touches {
                    connected.extend(other.variables());
                    system.push(other.clone());
                }
                !touches
            });
            if system.len() == before {
                break;
            }
        }
        let Some(bounds) = eliminate(system, &[GOAL].into(), &self.budget) else { return Some(IMPOSSIBLE) };
        bounds.iter().filter(|bound| bound.coefficient(&GOAL) < 0).map(|bound| bound.constant).min()
    }
}

/// What follows of the variables in `kept`, or `None` if the system has no solution.
fn eliminate(mut system: Vec<Sum>, kept: &BTreeSet<usize>, budget: &Budget) -> Option<Vec<Sum>> {
    loop {
        budget.set(budget.get().saturating_sub(system.len() as u64));
        if budget.get() == 0 {
            return Some(Vec::new());
        }
        system = tighten(system)?;
        let mut signs = BTreeMap::<usize, [usize; 2]>::new();
        for (variable, times) in system.iter().flat_map(|sum| &sum.terms).filter(|term| !kept.contains(&term.0)) {
            signs.entry(*variable).or_default()[usize::from(*times < 0)] += 1;
        }
        // A variable that is bounded on one side only can always satisfy its inequalities.
        let count = system.len();
        system.retain(|sum| sum.variables().all(|variable| signs.get(variable).is_none_or(|it| !it.contains(&0))));
        if system.len() < count {
            continue;
        }
        let growth = |[lower, upper]: [usize; 2]| (lower * upper) as isize - (lower + upper) as isize;
        let Some((variable, _)) = signs.into_iter().min_by_key(|(_, signs)| growth(*signs)) else {
            return Some(system);
        };
        let (involved, mut rest): (Vec<Sum>, Vec<Sum>) =
            system.into_iter().partition(|sum| sum.coefficient(&variable) != 0);
        for lower in involved.iter().filter(|sum| sum.coefficient(&variable) > 0) {
            for upper in involved.iter().filter(|sum| sum.coefficient(&variable) < 0) {
                let combined =
                    lower.times(-upper.coefficient(&variable)).add_multiple(lower.coefficient(&variable), upper);
                rest.extend(Some(combined).filter(Sum::is_modest));
            }
        }
        system = rest;
    }
}

/// Divides each inequality by its common factor, rounding as integers allow, and keeps the strongest of equal ones.
fn tighten(system: Vec<Sum>) -> Option<Vec<Sum>> {
    let mut strongest = BTreeMap::new();
    for Sum { mut terms, constant } in system {
        let factor = terms.iter().fold(0, |factor, term| gcd(factor, term.1.abs()));
        if factor == 0 {
            (constant >= 0).then_some(())?;
            continue;
        }
        terms.iter_mut().for_each(|term| term.1 /= factor);
        let least = strongest.entry(terms).or_insert(i128::MAX);
        *least = constant.div_euclid(factor).min(*least);
    }
    let mut system: Vec<Sum> = strongest.into_iter().map(|(terms, constant)| Sum { terms, constant }).collect();
    if system.len() > MAX_INEQUALITIES {
        system.sort_by_key(|sum| sum.terms.len());
        system.truncate(MAX_INEQUALITIES);
    }
    Some(system)
}

fn gcd(one: i128, other: i128) -> i128 {
    if other == 0 { one } else { gcd(other, one % other) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_rounded_halves_make_no_more_than_the_whole() {
        let mut facts = Facts::new(Rc::new(Cell::new(1000)));
        let [whole, odds, evens] = [(); 3].map(|()| facts.fresh());
        facts.at_most(&odds.times(2), &whole.clone().plus(1));
        facts.at_most(&evens.times(2), &whole);
        assert_eq!(facts.maximum(&(odds.clone() + evens - whole.clone())), Some(0));
        assert_eq!(facts.maximum(&odds), None);
        facts.at_most(&whole, &Sum::constant(7));
        assert_eq!(facts.maximum(&odds), Some(4));
        facts.at_most(&Sum::constant(5), &odds);
        assert!(!facts.is_possible());
    }
}

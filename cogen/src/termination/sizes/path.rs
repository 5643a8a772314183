//! The facts gathered along one path through a body, and the tests that they decide.

use super::symbolic::{Constant, Fact, Id, Kind, Shape, Symbolic, Values};

/// Only so many of the latest facts are consulted, so that a long body takes linear time.
const REMEMBERED: usize = 96;

/// Choices nested deeper than this in a test teach nothing.
const NESTING: usize = 12;

#[derive(Default)]
pub struct Path {
    facts: Vec<Fact>,
}

impl Path {
    pub fn recent(&self) -> &[Fact] {
        &self.facts[self.facts.len().saturating_sub(REMEMBERED)..]
    }

    pub fn mark(&self) -> usize {
        self.facts.len()
    }

    /// Forgets, and returns, what was learnt since `mark`.
    pub fn rewind(&mut self, mark: usize) -> Vec<Fact> {
        self.facts.split_off(mark)
    }

    pub fn learn(&mut self, fact: Fact) {
        if !self.recent().contains(&fact) {
            self.facts.push(fact);
        }
    }

    /// Learns what follows from `test` having this truth.
    pub fn assume(&mut self, values: &Values, test: Id, truth: bool) {
        match &*values.get(test) {
            Symbolic::Test(fact, _) => self.learn(if truth { *fact } else { fact.negated() }),
            Symbolic::Not(inner) => self.assume(values, *inner, !truth),
            Symbolic::Choice(options, _) => {
                let mut possible = options
                    .iter()
                    .filter(|(facts, option)| self.option_truth(values, facts, *option, NESTING) != Some(!truth));
                if let (Some((facts, option)), None) = (possible.next(), possible.next()) {
                    facts.iter().for_each(|fact| self.learn(*fact));
                    self.assume(values, *option, truth);
                }
            }
            _ => {}
        }
    }

    pub fn truth(&self, values: &Values, test: Id) -> Option<bool> {
        self.option_truth(values, &[], test, NESTING)
    }

    fn option_truth(&self, values: &Values, extra: &[Fact], test: Id, nesting: usize) -> Option<bool> {
        let facts = || self.recent().iter().chain(extra);
        match &*values.get(test) {
            _ if extra.contains(&Fact::True(test)) => Some(true),
            Symbolic::Constant(constant) => Some(*constant != Constant::Boolean(false)),
            Symbolic::Built(..) | Symbolic::Arithmetic(..) | Symbolic::LengthOf(_) => Some(true),
            Symbolic::Not(inner) => self.option_truth(values, extra, *inner, nesting).map(|truth| !truth),
            Symbolic::Test(Fact::Is(kind, value, holds), _) => {
                let kinds = facts().filter_map(|fact| {
                    if let Fact::Is(kind, value, holds) = *fact { Some((kind, value, holds)) } else { None }
                });
                kind_of(values, *kind, *value, kinds).map(|is| is == *holds)
            }
            Symbolic::Choice(options, _) if nesting > 0 => {
                let mut truths =
                    options.iter().map(|(facts, option)| self.option_truth(values, facts, *option, nesting - 1));
                let first = truths.next()??;
                truths.all(|truth| truth == Some(first)).then_some(first)
            }
            _ => None,
        }
    }
}

/// Whether `value` is of this kind, if its form or the `known` kinds tell.
pub fn kind_of(values: &Values, kind: Kind, value: Id, known: impl Iterator<Item = (Kind, Id, bool)>) -> Option<bool> {
    let exclude = |one: Kind, other: Kind| one != other && one.min(other) < Kind::Number;
    let evident = match &*values.get(value) {
        Symbolic::Built(Shape::Pair, _) | Symbolic::Constant(Constant::Other { is_pair: true, .. }) => Some(Kind::Pair),
        Symbolic::Constant(Constant::Nil) => Some(Kind::Null),
        Symbolic::Constant(Constant::Symbol(_)) => Some(Kind::Symbol),
        Symbolic::Constant(Constant::Integer(_)) | Symbolic::Arithmetic(..) | Symbolic::LengthOf(_) => {
            Some(Kind::Number)
        }
        Symbolic::Built(..) | Symbolic::Constant(Constant::Boolean(_)) => return Some(false),
        _ => None,
    };
    let known = known.filter(|(_, subject, _)| *subject == value).map(|(kind, _, holds)| (kind, holds));
    evident
        .map(|kind| (kind, true))
        .into_iter()
        .chain(known)
        .find_map(|(own, holds)| if own == kind { Some(holds) } else { (holds && exclude(own, kind)).then_some(false) })
}

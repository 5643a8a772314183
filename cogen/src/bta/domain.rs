//! The abstract values of the binding-time analysis.
//!
//! A value is described by whether it depends on dynamic input, and by the procedures that it may be or contain. The
//! procedures inside a pair or record count as the pair's own, so no description grows with the depth of the data.
//! The least element, [`Abstract::default`], is a static value without procedures.

use crate::two_level::{LambdaId, Time};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Abstract {
    /// Whether it may depend on something that is known only at run time.
    pub late: bool,
    /// Whether it may be, or come out of, a structure built during specialization around late parts.
    pub structured: bool,
    pub closures: Lambdas,
    /// Whether it may hold procedures beyond `closures`. Those have all escaped.
    pub opaque: bool,
}

/// A set that is cheap to copy and to join, since every term has one. Its last word is never zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lambdas(Vec<u64>);

impl Lambdas {
    pub fn only(LambdaId(lambda): LambdaId) -> Self {
        let mut words = vec![0; lambda / 64];
        words.push(1 << (lambda % 64));
        Self(words)
    }

    pub fn iter(&self) -> impl Iterator<Item = LambdaId> {
        let words = self.0.iter().enumerate().filter(|(_, word)| **word != 0);
        words.flat_map(|(index, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| LambdaId(64 * index + bit))
        })
    }

    fn absorb(&mut self, other: &Self) -> bool {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        let mut grew = false;
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            grew |= other & !*own != 0;
            *own |= other;
        }
        grew
    }
}

impl Abstract {
    /// Data that arrive at run time and hold no procedure.
    pub fn input() -> Self {
        Self { late: true, ..Self::default() }
    }

    /// Whatever the residual program may make.
    pub fn unknown() -> Self {
        Self { late: true, opaque: true, ..Self::default() }
    }

    pub fn time(&self) -> Time {
        match (self.late, self.structured) {
            (false, _) => Time::Static,
            (true, true) => Time::Partial,
            (true, false) => Time::Dynamic,
        }
    }

    /// Makes this describe the values of `other` too, and tells whether that changed it.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let summary = |value: &Self| (value.late, value.structured, value.opaque);
        let before = summary(self);
        self.late |= other.late;
        self.structured |= other.structured;
        self.opaque |= other.opaque;
        self.closures.absorb(&other.closures) || before != summary(self)
    }

    pub fn join<'a>(values: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut joined = Self::default();
        for value in values {
            joined.absorb(value);
        }
        joined
    }

    /// A pair, record or vector with these parts.
    pub fn holding<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let joined = Self::join(parts);
        Self { structured: joined.late, ..joined }
    }

    /// The same values, no longer promised during specialization.
    pub fn made_late(self) -> Self {
        Self { late: true, ..self }
    }
}

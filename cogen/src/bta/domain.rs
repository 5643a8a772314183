//! The abstract values of the binding-time analysis.
//!
//! A value is described by whether it depends on dynamic input, and by the procedures that it may be or contain. The
//! procedures inside a pair or record count as the pair's own, so no description grows with the depth of the data.
//! The least element, [`Abstract::default`], is a static value without procedures.

use std::collections::BTreeSet;

use crate::two_level::{LambdaId, Time};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Abstract {
    /// Whether it may depend on something that is known only at run time.
    pub late: bool,
    /// Whether it may be, or come out of, a structure built during specialization around late parts.
    pub structured: bool,
    pub closures: BTreeSet<LambdaId>,
    /// Whether it may hold procedures beyond `closures`. Those have all escaped.
    pub opaque: bool,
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
        let summary = |value: &Self| (value.late, value.structured, value.opaque, value.closures.len());
        let before = summary(self);
        self.late |= other.late;
        self.structured |= other.structured;
        self.opaque |= other.opaque;
        self.closures.extend(&other.closures);
        before != summary(self)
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

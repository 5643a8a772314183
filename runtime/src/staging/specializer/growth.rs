//! Tells growth from mere change: whether one shape can be had from another by deleting nodes (homeomorphic embedding).
//!
//! An accumulator, or the call stack of a recursive source program, embeds in its next value. The next state of a
//! machine that merely pushed a frame, or moved to another place in its program, does not. Nor does a store that gains
//! a new name count as growing: there are only so many names.

use std::collections::HashSet;

use super::interner::Interner;
use super::roles::binding_name;
use super::shape::{same_skeleton, steers};
use super::staged::{Head, Identity, Staged};
use crate::staging::hash::FastMap;
use crate::values::Symbol;

/// The comparisons that one question may take. After that the answer is yes, which only makes a shape less precise.
const COMPARISONS: usize = 4096;

pub fn has_grown(interner: &mut Interner, old: &[Staged], new: &[Staged]) -> bool {
    let size = |values: &[Staged]| values.iter().fold(0, |sum: u64, value| sum.saturating_add(value.nodes()));
    let mut embedding = Embedding { interner, comparisons: COMPARISONS, answers: FastMap::default() };
    size(old) < size(new) && old.iter().zip(new).all(|(old, new)| embedding.in_place(old, new)) && !binds_more(old, new)
}

fn binds_more(old: &[Staged], new: &[Staged]) -> bool {
    let old = bound_names(old);
    !old.is_empty() && !bound_names(new).is_subset(&old)
}

/// The names in the association lists that are known in shape.
fn bound_names(values: &[Staged]) -> HashSet<Symbol> {
    let mut names = HashSet::new();
    let mut pending: Vec<&Staged> = values.iter().collect();
    for _ in 0..COMPARISONS {
        let Some(value) = pending.pop() else { break };
        if let Staged::Node(node) = value {
            names.extend(node.fields.first().filter(|_| matches!(node.head, Head::Pair)).and_then(binding_name));
            pending.extend(node.fields.iter());
        }
    }
    names
}

struct Embedding<'a> {
    interner: &'a mut Interner,
    comparisons: usize,
    answers: FastMap<(Identity, Identity), bool>,
}

impl Embedding<'_> {
    /// A variable stands for anything in its own place, but not for what is sought deeper down.
    fn in_place(&mut self, old: &Staged, new: &Staged) -> bool {
        matches!(new, Staged::Var(_)) || self.embeds(old, new)
    }

    fn embeds(&mut self, old: &Staged, new: &Staged) -> bool {
        if !steers(old) || self.comparisons == 0 {
            return true;
        }
        self.comparisons -= 1;
        if old.as_known().is_some() && new.as_known().is_some() {
            return same_skeleton(self.interner, old, new);
        }
        let pair = old.identity().zip(new.identity());
        if let Some(&answer) = pair.and_then(|pair| self.answers.get(&pair)) {
            return answer;
        }
        let answer = self.couples(old, new) || self.lies_within(old, new);
        self.answers.extend(pair.map(|pair| (pair, answer)));
        answer
    }

    fn couples(&mut self, old: &Staged, new: &Staged) -> bool {
        old.head().zip(new.head()).is_some_and(|(a, b)| a.key() == b.key())
            && old.fields().iter().zip(new.fields().iter()).all(|(old, new)| self.in_place(old, new))
    }

    fn lies_within(&mut self, old: &Staged, new: &Staged) -> bool {
        let Staged::Node(node) = new else { return false };
        node.fields.iter().any(|field| field.nodes() >= old.nodes() && self.embeds(old, field))
    }
}

//! Finds the counters of a loop: the known integers that it steps and compares with a bound.
//!
//! Only choices about unrolling rest on this, so a wrong guess costs code size and never safety.

use std::collections::{BTreeMap, BTreeSet};

use super::network::{Component, Edge};
use crate::graph::components;
use crate::termination::sizes::Sizes;
use crate::termination::sizes::symbolic::{Fact, Id, Symbolic, Values};
use crate::two_level::VariantId;

#[derive(Clone, Copy, Default)]
pub struct Counters {
    /// The most that one variant has.
    pub widest: usize,
    /// How deep they are nested. One that starts afresh within the loop lies inside another.
    pub levels: u32,
}

impl Counters {
    pub fn of(sizes: &Sizes, component: &Component) -> Self {
        let numeric = |id: VariantId| sizes.summaries[id.0].numeric.iter().map(move |&param| (id, param));
        let number: BTreeMap<_, usize> = component.members.iter().flat_map(|&id| numeric(id)).zip(0..).collect();
        let sources = |edge: &Edge, value: Id| -> Vec<usize> {
            numeric(edge.from).filter(|(_, param)| edge.uses(value, *param)).map(|slot| number[&slot]).collect()
        };
        // Each value that a slot may be given: the slot, those it is made of, and whether arithmetic makes it.
        let mut updates = Vec::new();
        let mut compared = Vec::new();
        for edge in &component.inner {
            let values = &edge.body.values;
            for slot in numeric(edge.to).filter(|(_, param)| edge.supplied[*param]) {
                updates.extend(values.options(edge.args[slot.1]).into_iter().map(|value| {
                    (number[&slot], sources(edge, value), matches!(*values.get(value), Symbolic::Arithmetic(..)))
                }));
            }
            compared.extend(compared_values(values, &edge.site.facts).flat_map(|value| sources(edge, value)));
        }
        let arcs = updates.iter().flat_map(|(to, sources, _)| sources.iter().map(move |from| (*from, *to)));
        let class = components(number.len(), arcs);
        let (mut stepped, mut restarted) = (BTreeSet::new(), BTreeSet::new());
        for (to, sources, is_arithmetic) in &updates {
            if sources.iter().all(|from| class[*from] != class[*to]) {
                restarted.insert(class[*to]);
            } else if *is_arithmetic {
                stepped.insert(class[*to]);
            }
        }
        let counters: BTreeSet<usize> =
            compared.into_iter().map(|slot| class[slot]).filter(|class| stepped.contains(class)).collect();
        let width = |&id: &VariantId| numeric(id).filter(|slot| counters.contains(&class[number[slot]])).count();
        let widest = component.members.iter().map(width).max().unwrap_or(0);
        Self { widest, levels: widest.min(1 + counters.intersection(&restarted).count()) as u32 }
    }
}

/// A comparison with the length of known data is left out: a loop that it ends is no longer than the static input.
fn compared_values<'a>(values: &'a Values, facts: &'a [Fact]) -> impl Iterator<Item = Id> + 'a {
    let is_length = |value| matches!(*values.get(value), Symbolic::LengthOf(_) | Symbolic::Result(..));
    let is_index =
        move |value| facts.iter().any(|fact| matches!(*fact, Fact::Less(low, high) if low == value && is_length(high)));
    let sides = facts.iter().filter_map(move |fact| match *fact {
        Fact::AtMost(low, index) if values.as_integer(low) == Some(0) && is_index(index) => None,
        Fact::Less(left, right) | Fact::AtMost(left, right) | Fact::Equal(left, right) | Fact::Unequal(left, right) => {
            (!is_length(left) && !is_length(right)).then_some([left, right])
        }
        _ => None,
    });
    sides.flatten()
}

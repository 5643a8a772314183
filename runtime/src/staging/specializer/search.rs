//! Speeds up an interpreter's searches of static lists, which would otherwise make compiling quadratic in the number of
//! a source program's functions or labels.

use super::{Specializer, Step};
use crate::staging::hash::FastMap;
use crate::values::Value;

/// A list gets an index when searches from its start have passed over this many elements.
const INDEX_AFTER: u64 = 1024;
/// Shorter walks are not even counted.
const LONG_WALK: u64 = 32;
/// The most indexes, so that searching many tails of one list does not take quadratic memory.
const MAX_INDEXES: usize = 16;

/// From a list to the key of its first element: `true` for each `car` and `false` for each `cdr`, in the order taken.
pub type KeyPath = [bool];

#[derive(Default)]
pub struct Searches {
    /// By the list's address and the routine that searches it.
    lists: FastMap<(usize, usize), Searched>,
    indexes: usize,
}

struct Searched {
    /// Held so that its address is not used again.
    _list: Value,
    walked: u64,
    index: Option<Index>,
}

struct Index {
    /// The first tail for each key's word.
    found: FastMap<usize, Value>,
    /// The first tail that has no key.
    end: Value,
}

fn key_of<'v>(tail: &'v Value, path: &KeyPath) -> Option<&'v Value> {
    path.iter().try_fold(tail, |value, &is_car| value.as_pair().map(|(car, cdr)| if is_car { car } else { cdr }))
}

impl Index {
    fn of(mut tail: &Value, path: &KeyPath) -> Self {
        let mut found = FastMap::default();
        while let Some((key, (_, rest))) = key_of(tail, path).zip(tail.as_pair()) {
            found.entry(key.bits()).or_insert_with(|| tail.clone());
            tail = rest;
        }
        Self { found, end: tail.clone() }
    }
}

impl Specializer<'_> {
    /// Passes over the elements that have another key. The routine is known to do nothing else with those.
    pub fn skip_to(&mut self, routine: usize, key: &Value, list: &Value, path: &KeyPath) -> Step<Value> {
        // Every equality compares an immediate by its word.
        if !key.is_immediate() {
            return Ok(list.clone());
        }
        let place = (list.bits(), routine);
        if let Some(index) = self.searches.lists.get(&place).and_then(|searched| searched.index.as_ref()) {
            return Ok(index.found.get(&key.bits()).unwrap_or(&index.end).clone());
        }
        let (mut tail, mut walked) = (list, 0);
        while let Some((_, rest)) =
            tail.as_pair().filter(|_| key_of(tail, path).is_some_and(|own| own.bits() != key.bits()))
        {
            (tail, walked) = (rest, walked + 1);
        }
        let Searches { lists, indexes } = &mut self.searches;
        if walked >= LONG_WALK && *indexes < MAX_INDEXES {
            let searched =
                lists.entry(place).or_insert_with(|| Searched { _list: list.clone(), walked: 0, index: None });
            // One long walk may be the only one.
            if searched.walked >= INDEX_AFTER {
                (searched.index, *indexes) = (Some(Index::of(list, path)), *indexes + 1);
            }
            searched.walked += walked;
        }
        self.budget.charge(walked)?;
        Ok(tail.clone())
    }
}

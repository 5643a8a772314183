//! The identifiers that are in use in a scope of printed code, in whichever language.

use super::hash::{FastMap, FastSet};

#[derive(Default)]
pub struct Taken<'a> {
    outer: Option<&'a Taken<'a>>,
    names: FastSet<String>,
    /// The last number tried for each stem, so that many variables of one name do not search from 1.
    counters: FastMap<String, usize>,
}

impl Taken<'_> {
    pub fn of<'n>(names: impl Iterator<Item = &'n str>) -> Self {
        Taken { names: names.map(String::from).collect(), ..Taken::default() }
    }

    pub fn inner(&self) -> Taken<'_> {
        Taken { outer: Some(self), ..Taken::default() }
    }

    /// Takes the name, if it is free.
    pub fn claim(&mut self, name: &str) -> bool {
        !self.has(name) && self.names.insert(name.into())
    }

    /// Takes the stem with the next free number after it.
    pub fn count(&mut self, stem: &str) -> String {
        let outside = self.outer.and_then(|outer| outer.counters.get(stem)).copied().unwrap_or(0);
        loop {
            let counter = self.counters.entry(stem.into()).or_insert(outside);
            *counter += 1;
            let name = format!("{stem}{counter}");
            if self.claim(&name) {
                return name;
            }
        }
    }

    fn has(&self, name: &str) -> bool {
        self.names.contains(name) || self.outer.is_some_and(|outer| outer.has(name))
    }
}

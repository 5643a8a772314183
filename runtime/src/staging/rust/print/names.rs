//! Distinct Rust identifiers, made from hints that may be any text.

use crate::staging::hash::{FastMap, FastSet};

/// Keywords of every edition, and the lower-case names that printed code uses itself.
const RESERVED: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield \
    built constants cx drop host io next start";

const MAX_LENGTH: usize = 40;

#[derive(Default)]
pub struct Names<'a> {
    outer: Option<&'a Names<'a>>,
    taken: FastSet<String>,
    /// The last number tried for each stem.
    counters: FastMap<String, usize>,
}

impl Names<'_> {
    pub fn reserved() -> Self {
        Names { taken: RESERVED.split_whitespace().map(String::from).collect(), ..Names::default() }
    }

    /// For what the host sees, where only keywords are in the way.
    pub fn public() -> Self {
        let keywords = RESERVED.split_whitespace().take_while(|&word| word != "built");
        Names { taken: keywords.map(String::from).collect(), ..Names::default() }
    }

    pub fn inner(&self) -> Names<'_> {
        Names { outer: Some(self), ..Names::default() }
    }

    pub fn fresh(&mut self, hint: &str) -> String {
        let stem = identifier(hint);
        let mut name = stem.clone();
        while self.is_taken(&name) {
            let outside = || self.outer.and_then(|outer| outer.counters.get(&stem)).copied().unwrap_or(0);
            let counter = self.counters.entry(stem.clone()).or_insert_with(outside);
            *counter += 1;
            name = format!("{stem}_{counter}");
        }
        self.taken.insert(name.clone());
        name
    }

    fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name) || self.outer.is_some_and(|outer| outer.is_taken(name))
    }
}

/// The hint's words in snake case.
fn identifier(hint: &str) -> String {
    let words: Vec<&str> = hint.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mut name = words.join("_").to_ascii_lowercase();
    name.truncate(MAX_LENGTH);
    let prefix = if name.starts_with(|c: char| c.is_ascii_lowercase()) { "" } else { "v" };
    format!("{prefix}{}", name.trim_end_matches('_'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_hint_gives_a_distinct_identifier() {
        let mut names = Names::reserved();
        let made = ["set-Car!", "set_car", "loop", "*/", "1st", "é"].map(|hint| names.fresh(hint));
        assert_eq!(made, ["set_car", "set_car_1", "loop_1", "v", "v1st", "v_1"]);
    }
}

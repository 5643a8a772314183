//! Distinct Rust identifiers, made from hints that may be any text.

use crate::staging::taken::Taken;

/// Keywords of every edition, and the lower-case names that printed code uses itself.
const RESERVED: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield \
    built constants cx drop host io next start";

const MAX_LENGTH: usize = 40;

#[derive(Default)]
pub struct Names<'a>(Taken<'a>);

impl Names<'_> {
    pub fn reserved() -> Self {
        Names(Taken::of(RESERVED.split_whitespace()))
    }

    /// For what the host sees, where only keywords are in the way.
    pub fn public() -> Self {
        let keywords = RESERVED.split_whitespace().take_while(|&word| word != "built");
        Names(Taken::of(keywords))
    }

    pub fn inner(&self) -> Names<'_> {
        Names(self.0.inner())
    }

    pub fn fresh(&mut self, hint: &str) -> String {
        let stem = identifier(hint);
        if self.0.claim(&stem) { stem } else { self.0.count(&(stem + "_")) }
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

//! Makes a failing case small, by edits that know nothing of the language: most give a program that is refused.

use crate::case::{Case, children, parts};

/// A case that still `fails`, and that no single edit makes shorter, unless `attempts` run out first.
pub fn shrink(mut case: Case, mut attempts: usize, mut fails: impl FnMut(&Case) -> bool) -> Case {
    loop {
        let before = case.0.len();
        let mut index = 0;
        while let Some(candidates) = edits(&case, index) {
            let mut tried = candidates.into_iter().take(attempts).inspect(|_| attempts -= 1);
            match tried.find(|candidate| !candidate.forms().is_empty() && fails(candidate)) {
                Some(smaller) => case = smaller,
                None if attempts == 0 => break,
                None => index += 1,
            }
        }
        if case.0.len() == before {
            return case.laid_out();
        }
    }
}

/// The ways to shorten the part with this number: drop it, or put a constant or one of its own parts in its place.
fn edits(case: &Case, index: usize) -> Option<Vec<Case>> {
    let forms = case.forms();
    let datum = *parts(&forms).get(index)?;
    let inner = parts(std::slice::from_ref(datum)).into_iter().skip(1).take(children(datum).len() + 12);
    let replacements = ["", "0", "#f", "'()"].into_iter().chain(inner.map(|part| &case.0[part.span.clone()]));
    let shorter = replacements.filter(|replacement| replacement.len() < datum.span.len());
    Some(shorter.map(|replacement| case.edited(&datum.span, replacement)).collect())
}

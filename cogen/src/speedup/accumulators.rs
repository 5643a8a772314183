//! Finds the parameters whose structure grows in each round of a run-time loop.
//!
//! The specializer gives up on such a shape after a layer or two. To the analysis it would be one of any depth, and
//! whatever takes it apart would be a loop that may be wholly static.

use std::collections::BTreeSet;

use cogen_runtime::staging::specializer::Role;

use crate::core::LocalId;
use crate::two_level::{CallMode, Term, TermKind, TwoLevel, VariantId};

pub fn find(two_level: &TwoLevel) -> BTreeSet<(VariantId, LocalId)> {
    let mut found = BTreeSet::new();
    for (id, variant) in (0..).map(VariantId).zip(&two_level.variants) {
        variant.body.walk(&mut |term| {
            let TermKind::Call { callee, args, mode: CallMode::Memoize | CallMode::Residualize } = &term.kind else {
                return;
            };
            let params = || (0..).map(LocalId).zip(args);
            let keeps_statics = || params().all(|(param, arg)| !variant.division.statics[param.0] || is(arg, param));
            if callee.variant == id && keeps_statics() {
                found.extend(params().filter(|(param, arg)| wraps(arg, *param)).map(|(param, _)| (id, param)));
            }
        });
    }
    found
}

fn is(term: &Term, param: LocalId) -> bool {
    matches!(term.kind, TermKind::Local(local) if local == param)
}

/// Whether the term makes a structure or procedure that holds the parameter.
fn wraps(term: &Term, param: LocalId) -> bool {
    let parts = match &term.kind {
        TermKind::Closure { captured, .. } => captured,
        TermKind::Op { op, operands, .. } if Role::of(*op) == Role::Construct => operands,
        _ => return false,
    };
    parts.iter().any(|part| is(part, param) || wraps(part, param))
}

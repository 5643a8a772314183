//! Finds the structures that the residual program is sure to build.
//!
//! The specializer puts off a `cons` until the pair is needed whole, so that it may cost nothing. This is a strictness
//! analysis for that need: a term is *wanted* if on every path that returns, its value ends up in the program's result
//! or in an operation that is left for run time. It starts from everything being wanted, and only takes that back.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use cogen_runtime::staging::specializer::Role;
use cogen_runtime::values::Effect;

use crate::core::LocalId;
use crate::emission::{Aspect, Emission, Fate};
use crate::two_level::{Term, TermKind, TwoLevel};

pub struct Demand {
    /// The constructors, by address, that are a step of the residual program whenever they are one of the original.
    pub certain: HashSet<*const Term>,
    /// The objects that are never bound to a variable before they are built, and hence are built at most once.
    pub fresh: BTreeSet<usize>,
}

/// The locals that a term wants. `None` stands for all, since the term never returns.
type Wanted = Option<BTreeSet<LocalId>>;

/// What becomes of a term's value, from the least known to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Unknown,
    /// It is built, perhaps by way of a variable.
    Wanted,
    /// It is built, and nothing else is done with it.
    Consumed,
}

struct Analysis<'a> {
    emission: &'a Emission,
    quotable: Vec<bool>,
    results: Vec<Use>,
    params: Vec<Vec<bool>>,
    changed: bool,
    /// For each object that a constructor makes, the least that is known of its use.
    uses: BTreeMap<usize, Use>,
    certain: HashSet<*const Term>,
}

pub fn analyze(two_level: &TwoLevel, emission: &Emission) -> Demand {
    let mut analysis = Analysis {
        emission,
        quotable: emission.quotable_objects(),
        results: vec![Use::Consumed; two_level.variants.len()],
        params: two_level.variants.iter().map(|variant| vec![true; variant.params().len()]).collect(),
        changed: true,
        uses: BTreeMap::new(),
        certain: HashSet::new(),
    };
    two_level.globals.iter().for_each(|global| analysis.results[global.initializer.0] = Use::Unknown);
    while std::mem::take(&mut analysis.changed) {
        analysis.certain.clear();
        let order = 0..two_level.variants.len();
        // Results flow from callers, and parameters from callees.
        for index in order.clone().chain(order.rev()) {
            let variant = &two_level.variants[index];
            let Some(wanted) = analysis.term(&variant.body, analysis.results[index]) else { continue };
            for (param, is_wanted) in analysis.params[index].iter_mut().enumerate() {
                if *is_wanted && !wanted.contains(&LocalId(param)) {
                    (*is_wanted, analysis.changed) = (false, true);
                }
            }
        }
    }
    let consumed = analysis.uses.into_iter().filter(|&(_, usage)| usage == Use::Consumed);
    Demand { certain: analysis.certain, fresh: consumed.map(|(object, _)| object).collect() }
}

fn both(first: Wanted, second: Wanted) -> Wanted {
    first.zip(second).map(|(first, second)| &first | &second)
}

/// Looks at every part, also after one that never returns.
fn together(parts: impl Iterator<Item = Wanted>) -> Wanted {
    parts.reduce(both).unwrap_or(Some(BTreeSet::new()))
}

impl Analysis<'_> {
    fn all(&mut self, terms: &[Term], usage: Use) -> Wanted {
        together(terms.iter().map(|term| self.term(term, usage)))
    }

    fn term(&mut self, term: &Term, usage: Use) -> Wanted {
        for callee in term.callees() {
            let result = &mut self.results[callee.variant.0];
            self.changed |= usage < *result;
            *result = usage.min(*result);
        }
        let fate = self.emission.fate(term, Aspect::Own);
        if let Some(Fate::Deferred(object)) = fate {
            if usage >= Use::Wanted && !self.quotable[object] {
                self.certain.insert(std::ptr::from_ref(term));
            }
            self.uses.entry(object).and_modify(|least| *least = usage.min(*least)).or_insert(usage);
        }
        match &term.kind {
            TermKind::Const(_) | TermKind::Global(_) => Some(BTreeSet::new()),
            TermKind::Local(local) => Some((usage >= Use::Wanted).then_some(*local).into_iter().collect()),
            TermKind::SetGlobal(_, inner) | TermKind::Generalize(inner) => self.term(inner, Use::Consumed),
            TermKind::AssertStatic(inner) => self.term(inner, usage),
            TermKind::If { parts, .. } | TermKind::Tested(parts) => {
                let arms = match (self.term(&parts[1], usage), self.term(&parts[2], usage)) {
                    (Some(first), Some(second)) => Some(&first & &second),
                    (first, second) => first.or(second),
                };
                both(self.term(&parts[0], Use::Unknown), arms)
            }
            TermKind::Let(steps, body) => {
                let after = self.term(body, usage);
                steps.iter().rev().fold(after, |wanted, (local, step)| {
                    let is_wanted = local.is_some_and(|local| wanted.as_ref().is_none_or(|set| set.contains(&local)));
                    both(wanted, self.term(step, if is_wanted { Use::Wanted } else { Use::Unknown }))
                })
            }
            TermKind::Op { op, operands, .. } => {
                let inner = match fate {
                    Some(Fate::Kept) => Use::Consumed,
                    _ if Role::of(*op) == Role::Construct => usage,
                    _ => Use::Unknown,
                };
                self.all(operands, inner).filter(|_| op.effect() != Effect::Raises)
            }
            TermKind::Call { callee, args, .. } => together(args.iter().enumerate().map(|(param, arg)| {
                let usage = if self.params[callee.variant.0][param] { Use::Wanted } else { Use::Unknown };
                self.term(arg, usage)
            })),
            TermKind::Closure { captured: operands, .. } | TermKind::Apply { operands, .. } => {
                self.all(operands, Use::Unknown)
            }
        }
    }
}

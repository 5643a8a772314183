//! The steps that each function takes, before and after specialization, along each of its paths.

use cogen_runtime::values::Effect;

use super::demand::Demand;
use crate::emission::{Aspect, Definition, Emission, Fate};
use crate::source::Span;
use crate::two_level::{Term, TermKind, TwoLevel};

pub enum Work {
    Steps {
        original: u64,
        least: u64,
        most: u64,
    },
    /// The body of a variant.
    Call(usize, Span),
    Sequence(Vec<Work>),
    /// Without alternatives, it never returns.
    Choice(Vec<Work>),
}

struct Accountant<'a> {
    emission: &'a Emission,
    demand: &'a Demand,
    /// The variants that an application at run time may enter.
    procedures: Vec<usize>,
}

/// The work of each variant, and last that of a whole run.
pub fn of_program(two_level: &TwoLevel, emission: &Emission, demand: &Demand) -> Vec<Work> {
    let procedures = emission.definitions.keys().filter_map(|definition| match definition {
        Definition::Procedure(lambda) => Some(two_level.lambdas[lambda.0].escape?.0),
        _ => None,
    });
    let accountant = Accountant { emission, demand, procedures: procedures.collect() };
    let roots = two_level.globals.iter().map(|global| global.initializer).chain([two_level.entry]);
    let run = roots.map(|root| Work::Call(root.0, two_level.variant(root).body.span));
    let bodies = two_level.variants.iter().map(|variant| accountant.term(&variant.body));
    bodies.chain([Work::Sequence(run.collect())]).collect()
}

impl Accountant<'_> {
    fn term(&self, term: &Term) -> Work {
        let own = || self.step(term, Aspect::Own);
        let call = |aspect, variant| Work::Sequence(vec![self.step(term, aspect), Work::Call(variant, term.span)]);
        let last = match &term.kind {
            TermKind::If { parts, shared } => {
                let mut path = vec![self.term(&parts[0]), self.step(&parts[0], Aspect::Branch)];
                if *shared && self.emission.fate(term, Aspect::Sharing) != Some(Fate::Gone) {
                    let is_certain = self.emission.fate(&parts[0], Aspect::Branch) == Some(Fate::Kept);
                    path.push(Work::Steps { original: 0, least: is_certain.into(), most: 1 });
                }
                path.push(Work::Choice(parts[1..].iter().map(|arm| self.term(arm)).collect()));
                return Work::Sequence(path);
            }
            // Neither the guard nor the call after it is in the original.
            TermKind::Tested(parts) => {
                let may_fail = self.emission.fate(&parts[0], Aspect::Branch).is_some();
                let fallbacks = parts[2]
                    .callees()
                    .into_iter()
                    .filter(|_| may_fail)
                    .map(|callee| Work::Call(callee.variant.0, term.span));
                return Work::Choice([self.term(&parts[1])].into_iter().chain(fallbacks).collect());
            }
            TermKind::Op { op, .. } if op.effect() == Effect::Raises => Some(Work::Choice(Vec::new())),
            TermKind::Op { .. } | TermKind::Closure { .. } | TermKind::SetGlobal(..) => Some(own()),
            TermKind::Call { callee, .. } => Some(call(Aspect::Own, callee.variant.0)),
            TermKind::Apply { targets, .. } => {
                let known = targets.iter().map(|(lambda, callee)| (Aspect::Target(*lambda), callee.variant.0));
                let unknown = self.procedures.iter().map(|&variant| (Aspect::Own, variant));
                let possible = known.chain(unknown).filter(|&(aspect, _)| self.emission.fate(term, aspect).is_some());
                Some(Work::Choice(possible.map(|(aspect, variant)| call(aspect, variant)).collect()))
            }
            _ => None,
        };
        Work::Sequence(term.children().into_iter().map(|child| self.term(child)).chain(last).collect())
    }

    fn step(&self, term: &Term, aspect: Aspect) -> Work {
        let (least, most) = match self.emission.fate(term, aspect) {
            None => return Work::Choice(Vec::new()),
            Some(Fate::Gone) => (false, false),
            Some(Fate::Uncertain) => (false, true),
            Some(Fate::Kept) => (true, true),
            Some(Fate::Deferred(object)) => {
                let built = self.emission.objects[object].built;
                (built && self.demand.certain.contains(&std::ptr::from_ref(term)), built)
            }
        };
        Work::Steps { original: 1, least: least.into(), most: most.into() }
    }
}

impl Work {
    pub fn callees(&self, found: &mut Vec<usize>) {
        match self {
            Self::Steps { .. } => {}
            Self::Call(variant, _) => found.push(*variant),
            Self::Sequence(parts) | Self::Choice(parts) => parts.iter().for_each(|part| part.callees(found)),
        }
    }
}

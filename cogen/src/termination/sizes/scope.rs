//! The program under analysis, and which of its values count as known.

use cogen_runtime::values::Effect;

use crate::core::{Function, Program};
use crate::graph::components;
use crate::two_level::{LambdaId, Term, TermKind, Time, TwoLevel, Variant, VariantId};

/// The most terms that an inlined function has, those of the functions inlined into it included.
const INLINED_TERMS: usize = 150;

/// Whose termination is in question.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// Only static values are known.
    Specialization,
    /// An ordinary run, which knows every value.
    Run,
}

pub struct Scope<'a> {
    pub program: &'a Program,
    pub two_level: &'a TwoLevel,
    pub subject: Subject,
    /// The variants that call each other, callees before their callers.
    pub groups: Vec<Vec<VariantId>>,
    group: Vec<usize>,
    inlined: Vec<bool>,
}

impl<'a> Scope<'a> {
    pub fn new(program: &'a Program, two_level: &'a TwoLevel, subject: Subject) -> Self {
        let count = two_level.variants.len();
        let mut scope =
            Self { program, two_level, subject, groups: Vec::new(), group: Vec::new(), inlined: vec![false; count] };
        let (mut callees, mut terms) = (vec![Vec::new(); count], vec![0; count]);
        for (index, variant) in two_level.variants.iter().enumerate() {
            variant.body.walk(&mut |term| {
                terms[index] += 1;
                callees[index].extend(scope.targets(term).into_iter().map(|(_, target)| target.0));
                if let TermKind::Call { callee, .. } = &term.kind {
                    callees[index].push(callee.variant.0);
                }
            });
        }
        let calls = callees
            .iter()
            .enumerate()
            .flat_map(|(caller, callees)| callees.iter().map(move |&callee| (caller, callee)));
        scope.group = components(count, calls);
        scope.groups =
            members(&scope.group).into_iter().map(|group| group.into_iter().map(VariantId).collect()).collect();
        for group in &scope.groups {
            if let [VariantId(only)] = group[..]
                && !callees[only].contains(&only)
            {
                terms[only] += callees[only]
                    .iter()
                    .filter(|&&callee| scope.inlined[callee])
                    .map(|&callee| terms[callee])
                    .sum::<usize>();
                scope.inlined[only] = terms[only] <= INLINED_TERMS;
            }
        }
        scope
    }

    pub fn variant(&self, id: VariantId) -> &'a Variant {
        self.two_level.variant(id)
    }

    pub fn function(&self, id: VariantId) -> &'a Function {
        self.program.function(self.variant(id).division.function)
    }

    pub fn knows(&self, time: Time) -> bool {
        time == Time::Static || self.subject == Subject::Run
    }

    pub fn known_params(&self, id: VariantId) -> impl Iterator<Item = usize> {
        self.variant(id).params().iter().enumerate().filter(|(_, time)| self.knows(**time)).map(|(param, _)| param)
    }

    /// Whether an operation is surely performed, and gives a value that depends on its operands alone.
    pub fn evaluates(&self, term: &Term) -> bool {
        let TermKind::Op { op, observed, .. } = &term.kind else { return false };
        let stable = match op.effect() {
            Effect::Pure | Effect::Allocates => !observed,
            Effect::Reads => self.program.observed.is_empty(),
            Effect::Writes | Effect::Io | Effect::Raises => false,
        };
        term.time == Time::Static || (self.subject == Subject::Run && stable)
    }

    /// The procedures that an application may enter. A run also enters those that specialization leaves to it.
    pub fn targets(&self, term: &Term) -> Vec<(LambdaId, VariantId)> {
        let TermKind::Apply { targets, operands, spread, .. } = &term.kind else { return Vec::new() };
        let mut targets: Vec<_> = targets.iter().map(|(lambda, callee)| (*lambda, callee.variant)).collect();
        let late = |operand: &Term| operand.time != Time::Static;
        if self.subject == Subject::Run && (late(&operands[0]) || (*spread && operands.last().is_some_and(late))) {
            let lambdas = self.two_level.lambdas.iter().enumerate();
            targets.extend(lambdas.filter_map(|(index, lambda)| Some((LambdaId(index), lambda.escape?))));
        }
        targets
    }

    pub fn is_inlined(&self, id: VariantId) -> bool {
        self.inlined[id.0]
    }

    pub fn share_a_loop(&self, caller: VariantId, callee: VariantId) -> bool {
        self.group[caller.0] == self.group[callee.0]
    }
}

/// For each component number, the nodes that have it.
pub fn members(component: &[usize]) -> Vec<Vec<usize>> {
    let mut members = vec![Vec::new(); component.iter().max().map_or(0, |last| last + 1)];
    for (node, &number) in component.iter().enumerate() {
        members[number].push(node);
    }
    members
}

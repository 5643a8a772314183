//! One round of the analysis, and the record of what all rounds have decided and why.

use std::collections::{BTreeMap, BTreeSet};

use super::explain::{self, Names};
use super::findings::{Analysis, CallGraph, Generalization, SpecializationPoint, TestedFunction};
use super::guard::guard;
use super::loops::measures::{Measured, measure};
use super::loops::network::Network;
use super::loops::value_tests::{Proposal, Trial, Unrolling};
use super::loops::{PROVED, Verdict, for_each_loop, is_vouched_for, judge};
use super::sizes::Sizes;
use super::sizes::formula::Condition;
use super::sizes::scope::{Scope, Subject};
use crate::core::{ExprId, FunctionId, Origin, Program};
use crate::diagnostic::Diagnostic;
use crate::two_level::{CallMode, Decisions, Division, TermKind, TwoLevel, ValueTest, Variant};

/// What one round finds lacking in a two-level program.
#[derive(Default)]
pub struct Survey {
    tests: Vec<(Division, Proposal, Unrolling)>,
    runaways: Vec<Runaway>,
    points: BTreeMap<(Division, ExprId), Point>,
    /// Whether a declaration stood in for a proof.
    trusted: bool,
    /// Complete only if nothing is lacking.
    graphs: Vec<CallGraph>,
}

struct Runaway {
    division: Division,
    generalization: Generalization,
    warning: Diagnostic,
    /// Whether it lies in the prelude or in a fallback, neither of which the author can change.
    hidden: bool,
}

struct Point {
    reason: String,
    warning: Option<Diagnostic>,
}

struct Test {
    conditions: BTreeSet<Condition>,
    counters: BTreeSet<usize>,
    /// As it was when the test was chosen: the fallback makes every tested loop look as if it emitted code.
    unrolling: Unrolling,
}

#[derive(Default)]
pub struct Ledger {
    pub decisions: Decisions,
    tests: BTreeMap<Division, Test>,
    runaways: Vec<Runaway>,
    points: BTreeMap<(Division, ExprId), Point>,
}

impl Survey {
    pub fn of(program: &Program, two_level: &TwoLevel, ledger: &Ledger) -> Self {
        let sizes = Sizes::new(Scope::new(program, two_level, Subject::Specialization));
        let (network, scope) = (Network::new(&sizes), &sizes.scope);
        let mut survey = Self::default();
        for_each_loop(&network, |component, entries, known| {
            let tested = |id| ledger.tests.get(&scope.variant(id).division);
            let chosen = component.members.iter().filter_map(|&id| tested(id)).map(|test| test.unrolling).max();
            let unrolling = chosen.unwrap_or_else(|| Unrolling::of(scope, component));
            let measured =
                measure(&network, &component.inner, known.clone(), (!unrolling.quiet).then_some(unrolling.limit));
            let mut verdict = judge(&measured, false);
            if verdict.score() > PROVED
                && component.members.iter().any(|&id| is_vouched_for(program, scope.function(id)))
            {
                verdict = judge(&measured, true);
                survey.trusted |= verdict.score() == PROVED;
            }
            if verdict.score() > PROVED {
                let trial = Trial { measured: &measured, component, entries, unrolling: Some(unrolling.limit) };
                let mut proposals = if unrolling.worth_testing {
                    trial.propose(verdict.score(), &|measured| judge(measured, true).score())
                } else {
                    BTreeMap::new()
                };
                proposals.retain(|&id, proposal| tested(id).is_none_or(|test| test.admits_more(proposal)));
                if proposals.is_empty() {
                    survey.note(&measured, &verdict);
                }
                survey.tests.extend(
                    proposals
                        .into_iter()
                        .map(|(id, proposal)| (scope.variant(id).division.clone(), proposal, unrolling)),
                );
            } else if survey.is_clean() {
                survey.graphs.extend(explain::graphs(&measured));
            }
        });
        survey
    }

    fn is_clean(&self) -> bool {
        self.tests.is_empty() && self.runaways.is_empty() && self.points.is_empty()
    }

    fn note(&mut self, measured: &Measured, verdict: &Verdict) {
        let scope = &measured.network.sizes.scope;
        for runaway in &verdict.boundedness.runaways {
            let (generalization, warning) = explain::generalization(measured, runaway);
            let variant = scope.variant(runaway.variant);
            self.runaways.push(Runaway {
                division: variant.division.clone(),
                generalization,
                warning,
                hidden: variant.fallback || scope.function(runaway.variant).origin == Origin::Prelude,
            });
        }
        for cut in &verdict.cuts {
            let step = measured.edges[cut.edge].site.last_step();
            let warning = cut.broken.coarse.then(|| explain::coarse_point(measured, &cut.broken));
            let point = Point { reason: explain::point(measured, &cut.broken), warning };
            self.points.insert((scope.variant(step.caller).division.clone(), step.call), point);
        }
    }
}

impl Test {
    /// A test grows only so far, or ever new conditions could keep the analysis going.
    fn admits_more(&self, proposal: &Proposal) -> bool {
        const MOST_CONDITIONS: usize = 24;
        self.conditions.len() < MOST_CONDITIONS
            && proposal.conditions.iter().any(|condition| !self.conditions.contains(condition))
    }
}

impl Ledger {
    /// Takes the decisions that a survey calls for, or hands it back if there are none. Specialization points wait
    /// until every static parameter is bounded, since a parameter made dynamic changes which variants there are.
    pub fn adopt(&mut self, program: &Program, survey: Survey) -> Option<Survey> {
        if survey.is_clean() {
            return Some(survey);
        }
        if survey.tests.is_empty() && survey.runaways.is_empty() {
            self.decisions.memoized.extend(survey.points.keys().cloned());
            self.points.extend(survey.points);
        }
        for (division, proposal, unrolling) in survey.tests {
            let empty = Test { conditions: BTreeSet::new(), counters: BTreeSet::new(), unrolling };
            let test = self.tests.entry(division.clone()).or_insert(empty);
            test.conditions.extend(proposal.conditions);
            test.counters.extend(proposal.counters);
            let guard = guard(program.function(division.function), &test.conditions);
            self.decisions.tested.insert(division, ValueTest { guard, otherwise_dynamic: test.counters.clone() });
        }
        for runaway in survey.runaways {
            self.decisions
                .generalized
                .entry(runaway.division.clone())
                .or_default()
                .insert(runaway.generalization.param);
            self.runaways.push(runaway);
        }
        None
    }

    /// Reports the decisions that still bear on the final program. `dependent` parameters are dynamic anyway.
    pub fn into_analysis(
        self,
        program: &Program,
        two_level: TwoLevel,
        survey: Survey,
        dependent: &BTreeSet<(FunctionId, usize)>,
    ) -> Analysis {
        let (specialization_points, mut warnings) = self.live_points(&two_level);
        let value_tests = self.live_tests(program, &two_level);
        let ordinary: BTreeSet<FunctionId> = ordinary(&two_level).map(|variant| variant.division.function).collect();
        let (mut generalized, mut remarks) = (BTreeMap::new(), Vec::new());
        for Runaway { generalization, warning, hidden, .. } in self.runaways {
            let key = (generalization.function, generalization.param);
            if !hidden && ordinary.contains(&key.0) && !dependent.contains(&key) && !generalized.contains_key(&key) {
                if generalization.is_plain_counter { &mut remarks } else { &mut warnings }.push(warning);
                generalized.insert(key, generalization);
            }
        }
        warnings.sort_by_key(Diagnostic::span);
        warnings.dedup();
        remarks.sort_by_key(Diagnostic::span);
        let (guaranteed, graphs, generalized) = (!survey.trusted, survey.graphs, generalized.into_values().collect());
        Analysis {
            two_level,
            decisions: self.decisions,
            guaranteed,
            generalized,
            specialization_points,
            value_tests,
            warnings,
            remarks,
            graphs,
        }
    }

    fn live_points(&self, two_level: &TwoLevel) -> (Vec<SpecializationPoint>, Vec<Diagnostic>) {
        let (mut points, mut warnings) = (BTreeMap::new(), Vec::new());
        for variant in ordinary(two_level) {
            variant.body.walk(&mut |term| {
                let (TermKind::Call { mode: CallMode::Memoize, .. } | TermKind::Apply { mode: CallMode::Memoize, .. }) =
                    term.kind
                else {
                    return;
                };
                let Some(Point { reason, warning }) = self.points.get(&(variant.division.clone(), term.id)) else {
                    return;
                };
                warnings.extend(warning.clone());
                for callee in term.callees() {
                    let (caller, callee) =
                        (variant.division.function, two_level.variant(callee.variant).division.function);
                    let point = || SpecializationPoint {
                        caller,
                        callee,
                        call: term.id,
                        span: term.span,
                        reason: reason.clone(),
                    };
                    points.entry((term.span, term.id, callee)).or_insert_with(point);
                }
            });
        }
        (points.into_values().collect(), warnings)
    }

    fn live_tests(&self, program: &Program, two_level: &TwoLevel) -> Vec<TestedFunction> {
        let divisions: BTreeSet<&Division> = ordinary(two_level).map(|variant| &variant.division).collect();
        let describe = |division: &Division| {
            let test = self.tests.get(division)?;
            let condition =
                Names { program, function: program.function(division.function) }.conditions(&test.conditions);
            Some(TestedFunction { function: division.function, condition, otherwise_dynamic: test.counters.clone() })
        };
        divisions.into_iter().filter_map(describe).collect()
    }
}

fn ordinary(two_level: &TwoLevel) -> impl Iterator<Item = &Variant> {
    two_level.variants.iter().filter(|variant| !variant.fallback)
}

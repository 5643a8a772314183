//! The record of what all rounds of the analysis have decided, and why.

use std::collections::{BTreeMap, BTreeSet};

use super::explain::Names;
use super::findings::{Analysis, SpecializationPoint, TestedFunction};
use super::guard::guard;
use super::loops::nesting::Nests;
use super::loops::unrolling::Unrolling;
use super::loops::value_tests::Proposal;
use super::sizes::formula::Condition;
use super::survey::{Point, Runaway, Survey};
use crate::core::{ExprId, FunctionId, Program};
use crate::diagnostic::Diagnostic;
use crate::two_level::{CallMode, Decisions, Division, TermKind, TwoLevel, ValueTest, Variant};

#[derive(Default)]
pub struct Ledger {
    pub decisions: Decisions,
    pub tests: BTreeMap<Division, Test>,
    pub nests: Nests,
    /// How many rounds have made parameters dynamic.
    pub generalizing_rounds: usize,
    runaways: Vec<Runaway>,
    points: BTreeMap<(Division, ExprId), Point>,
}

pub struct Test {
    conditions: BTreeSet<Condition>,
    counters: BTreeSet<usize>,
    /// As it was when the test was chosen: the fallback makes every tested loop look as if it emitted code.
    pub unrolling: Unrolling,
}

impl Test {
    /// A test grows only so far, or ever new conditions could keep the analysis going.
    pub fn admits_more(&self, proposal: &Proposal) -> bool {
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
        self.nests = survey.nests;
        self.generalizing_rounds += usize::from(!survey.runaways.is_empty());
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
        for runaway in survey.runaways.into_iter().chain(survey.foreseen) {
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
        let late = late_params(ordinary(&two_level));
        let (mut generalized, mut remarks) = (BTreeMap::new(), Vec::new());
        for Runaway { generalization, warning, hidden, .. } in self.runaways {
            let key = (generalization.function, generalization.param);
            if !hidden && late.contains(&key) && !dependent.contains(&key) && !generalized.contains_key(&key) {
                if generalization.is_expected { &mut remarks } else { &mut warnings }.push(warning);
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
            let span = program.function(division.function).span;
            Some(TestedFunction {
                function: division.function,
                span,
                condition,
                otherwise_dynamic: test.counters.clone(),
            })
        };
        divisions.into_iter().filter_map(describe).collect()
    }
}

/// The parameters that are not static in some of the variants.
pub fn late_params<'a>(variants: impl IntoIterator<Item = &'a Variant>) -> BTreeSet<(FunctionId, usize)> {
    let mut late = BTreeSet::new();
    for Variant { division, .. } in variants {
        let params = (0..division.statics.len()).filter(|&param| !division.statics[param]);
        late.extend(params.map(|param| (division.function, param)));
    }
    late
}

fn ordinary(two_level: &TwoLevel) -> impl Iterator<Item = &Variant> {
    two_level.variants.iter().filter(|variant| !variant.fallback)
}

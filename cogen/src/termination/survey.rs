//! One round of the analysis: what a two-level program lacks before its specialization is sure to end.

use std::collections::BTreeMap;

use super::explain::{self, Cause};
use super::findings::{CallGraph, Generalization};
use super::ledger::Ledger;
use super::loops::counters::Counters;
use super::loops::invariants::Conditions;
use super::loops::measures::{Measured, measure};
use super::loops::nesting::Nests;
use super::loops::network::{Component, Network};
use super::loops::unfolding::Cut;
use super::loops::unrolling::{Unrolling, is_quiet, quiet_share};
use super::loops::value_tests::{MOST_COUNTERS, Proposal, Trial};
use super::loops::{PROVED, accumulators, bounded, for_each_loop, foresight, is_vouched_for, judge};
use super::sizes::Sizes;
use super::sizes::scope::{Scope, Subject};
use crate::core::{ExprId, Origin, Program};
use crate::diagnostic::Diagnostic;
use crate::two_level::{Division, TwoLevel};

/// For so many rounds only first causes are generalized, which gives the best messages. Later ones take short cuts.
const PATIENT_ROUNDS: usize = 3;
/// A loop with more edges than this takes them at once, since each round is costly.
const PATIENT_EDGES: usize = 200;

#[derive(Default)]
pub struct Survey {
    pub tests: Vec<(Division, Proposal, Unrolling)>,
    pub runaways: Vec<Runaway>,
    /// For divisions that no call has asked for yet.
    pub foreseen: Vec<Runaway>,
    pub points: BTreeMap<(Division, ExprId), Point>,
    pub nests: Nests,
    /// Whether a declaration stood in for a proof.
    pub trusted: bool,
    /// Complete only if nothing is lacking.
    pub graphs: Vec<CallGraph>,
}

pub struct Runaway {
    pub division: Division,
    pub generalization: Generalization,
    pub warning: Diagnostic,
    /// Whether it lies in the prelude or in a fallback, neither of which the author can change.
    pub hidden: bool,
}

pub struct Point {
    pub reason: String,
    pub warning: Option<Diagnostic>,
}

impl Survey {
    pub fn of(program: &Program, two_level: &TwoLevel, ledger: &Ledger) -> Self {
        let sizes = Sizes::new(Scope::new(program, two_level, Subject::Specialization));
        let (network, scope) = (Network::new(&sizes), &sizes.scope);
        let mut survey = Self { nests: ledger.nests.clone(), ..Self::default() };
        survey.nests.deepen(&network, |component| {
            chosen_unrolling(ledger, scope, component).map_or_else(|| is_quiet(scope, component), |chosen| chosen.quiet)
        });
        for_each_loop(&network, |component, entries, known| survey.visit(ledger, &network, component, entries, known));
        survey
    }

    pub fn is_clean(&self) -> bool {
        self.tests.is_empty() && self.runaways.is_empty() && self.points.is_empty()
    }

    fn visit(
        &mut self,
        ledger: &Ledger,
        network: &Network,
        component: &Component,
        entries: &Conditions,
        known: &Conditions,
    ) {
        let scope = &network.sizes.scope;
        let (nest, counters) = (self.nests.of(network, component), Counters::of(network.sizes, component));
        let unrolling =
            chosen_unrolling(ledger, scope, component).unwrap_or_else(|| Unrolling::of(scope, component, nest));
        let within = |limit| measure(network, &component.inner, known.clone(), limit);
        let mut measured = within(unrolling.limit.filter(|_| !unrolling.quiet));
        if unrolling.quiet
            && counters.levels > 0
            && (Trial { measured: &measured, component, entries, unrolling: None }).outlasts(quiet_share(nest))
        {
            measured = within(unrolling.limit);
        }
        let vouched = component.members.iter().any(|&id| is_vouched_for(scope.program, scope.function(id)));
        let mut verdict = judge(&measured, false);
        if verdict.score() > PROVED && vouched {
            verdict = judge(&measured, true);
            self.trusted |= verdict.score() == PROVED;
        }
        let crowded = counters.widest > MOST_COUNTERS;
        if verdict.score() > PROVED && unrolling.worth_testing && !crowded {
            let trial = Trial { measured: &measured, component, entries, unrolling: unrolling.limit };
            let proposals = trial.propose(verdict.score(), &|measured| judge(measured, true).score());
            let before = self.tests.len();
            for (id, proposal) in proposals {
                let division = &scope.variant(id).division;
                if ledger.tests.get(division).is_none_or(|test| test.admits_more(&proposal)) {
                    self.tests.push((division.clone(), proposal, unrolling));
                }
            }
            if self.tests.len() > before {
                return;
            }
        }
        let hurried = ledger.generalizing_rounds >= PATIENT_ROUNDS || component.inner.len() > PATIENT_EDGES;
        let found = &verdict.boundedness;
        if !found.runaways.is_empty() {
            let cause = match unrolling.limit {
                _ if crowded => Cause::Crowded,
                Some(limit) if counters.levels > 0 && judge(&within(None), false).score() == PROVED => {
                    Cause::TooLong(limit)
                }
                _ => Cause::Unanchored,
            };
            let further = if hurried { bounded::every_runaway(&measured, found) } else { Vec::new() };
            self.runaways
                .extend(found.runaways.iter().chain(&further).map(|each| Runaway::new(&measured, each, cause)));
        } else if !vouched {
            let doubling = accumulators::doubling(&measured);
            self.runaways.extend(doubling.iter().map(|each| Runaway::new(&measured, each, Cause::Doubling)));
            // With counters, a value test might stand in for a lost anchor.
            if hurried && counters.levels == 0 {
                foresight::without_each_anchor(&measured, |measured, runaway, division| {
                    self.foreseen.push(Runaway { division, ..Runaway::new(measured, runaway, Cause::LostAnchor) });
                });
            }
        }
        verdict.cuts.iter().for_each(|cut| self.note_point(&measured, cut));
        if self.is_clean() {
            self.graphs.extend(explain::graphs(&measured));
        }
    }

    fn note_point(&mut self, measured: &Measured, cut: &Cut) {
        let step = measured.edges[cut.edge].site.last_step();
        let warning = cut.broken.coarse.then(|| explain::coarse_point(measured, &cut.broken));
        let point = Point { reason: explain::point(measured, &cut.broken), warning };
        let division = &measured.network.sizes.scope.variant(step.caller).division;
        self.points.insert((division.clone(), step.call), point);
    }
}

impl Runaway {
    fn new(measured: &Measured, runaway: &bounded::Runaway, cause: Cause) -> Self {
        let scope = &measured.network.sizes.scope;
        let (generalization, warning) = explain::generalization(measured, runaway, cause);
        let variant = scope.variant(runaway.variant);
        let hidden = variant.fallback || scope.function(runaway.variant).origin == Origin::Prelude;
        Self { division: variant.division.clone(), generalization, warning, hidden }
    }
}

fn chosen_unrolling(ledger: &Ledger, scope: &Scope, component: &Component) -> Option<Unrolling> {
    let tests = component.members.iter().filter_map(|&id| ledger.tests.get(&scope.variant(id).division));
    tests.map(|test| test.unrolling).max()
}

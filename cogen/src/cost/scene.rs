//! A path together with what the summaries say of it: of its function's arguments, and of the results of its calls.

use std::collections::BTreeMap;

use super::facts::{Facts, Sum};
use super::measure::{Formula, Measure, Quantity};
use super::paths::Path;
use super::state::{Id, State};
use super::summaries::{Claim, Summaries};
use crate::core::FunctionId;

pub struct Scene<'a> {
    pub state: &'a State,
    pub facts: Facts,
    pub own: Frame<'a>,
    /// One for each of the state's calls.
    pub calls: Vec<Frame<'a>>,
    /// The conditions that callees take for granted and that were not proved here.
    pub unmet: Vec<(FunctionId, Formula)>,
}

/// The arguments of one activation.
pub struct Frame<'a> {
    pub function: FunctionId,
    pub arguments: Vec<Id>,
    state: &'a State,
    excesses: BTreeMap<Quantity, Sum>,
}

impl Frame<'_> {
    pub fn quantity(&self, quantity: &Quantity) -> Sum {
        match quantity {
            Quantity::Of(param, measure) => self.state.measure(self.arguments[*param], *measure).clone(),
            Quantity::Excess(_) => self.excesses[quantity].clone(),
        }
    }

    pub fn sum(&self, formula: &Formula) -> Sum {
        let terms = formula.terms.iter();
        terms.fold(Sum::constant(formula.constant), |sum, (it, times)| sum.add_multiple(*times, &self.quantity(it)))
    }

    /// By how much a result exceeds what is claimed of it, or `None` if the claim is of a part that was not looked at.
    pub fn overshoot(&self, claim: &Claim, result: Id) -> Option<Sum> {
        let part = self.state.part_at(result, &claim.place)?;
        Some(self.state.measure(part, claim.measure).times(claim.times) - self.sum(&claim.bound))
    }
}

impl<'a> Scene<'a> {
    /// Finds the unmet conditions only if `checking`.
    pub fn new(summaries: &Summaries, function: FunctionId, state: &'a State, checking: bool) -> Self {
        let arguments = (0..summaries.survey.program.function(function).param_count).collect();
        let own = Frame { function, arguments, state, excesses: BTreeMap::new() };
        let mut scene = Scene { state, facts: state.facts.clone(), own, calls: Vec::new(), unmet: Vec::new() };
        for condition in &summaries.of[&function].conditions {
            scene.facts.not_negative(&scene.own.sum(condition));
        }
        scene.own.excesses = scene.excesses(summaries, function, &scene.own.arguments.clone());
        for call in &state.calls {
            let summary = &summaries.of[&call.callee];
            let refuses = |(path, _): &Path| {
                call.arguments.iter().zip(&path.values).any(|(&id, param)| state.values[id].excludes(param))
            };
            if summaries.paths[&call.callee].iter().all(refuses) {
                scene.facts.not_negative(&Sum::constant(-1));
                break;
            }
            let excesses = scene.excesses(summaries, call.callee, &call.arguments);
            let frame = Frame { function: call.callee, arguments: call.arguments.clone(), state, excesses };
            // What a call is said to return rests on its conditions, so it must not help to prove them.
            let fails =
                |condition: &&Formula| checking && !scene.facts.proves(&Sum::constant(0), &frame.sum(condition));
            scene.unmet.extend(summary.conditions.iter().filter(fails).map(|it| (call.callee, it.clone())));
            for overshoot in summary.claims.iter().filter_map(|claim| frame.overshoot(claim, call.result)) {
                scene.facts.not_negative(&overshoot.times(-1));
            }
            scene.calls.push(frame);
        }
        scene
    }

    /// A maximum is not linear, so an excess is a variable that is bounded by whatever bounds both 0 and its formula.
    fn excesses(&mut self, summaries: &Summaries, function: FunctionId, arguments: &[Id]) -> BTreeMap<Quantity, Sum> {
        let frame = Frame { function, arguments: arguments.to_vec(), state: self.state, excesses: BTreeMap::new() };
        let mut excesses = BTreeMap::new();
        for quantity in &summaries.of[&function].quantities {
            let Quantity::Excess(formula) = quantity else { continue };
            let mut excess = frame.sum(formula);
            if !self.facts.proves(&Sum::constant(0), &excess) {
                let signed = std::mem::replace(&mut excess, self.facts.fresh());
                let own = summaries.of[&self.own.function].quantities.iter();
                let own = own.filter(|it| matches!(it, Quantity::Of(..)) || self.own.excesses.contains_key(it));
                for ceiling in own.map(|it| self.own.quantity(it)).chain([Sum::constant(0)]) {
                    // Twice the excess is bounded where the formula is at most a half.
                    for times in [1, 2] {
                        let Some(gap) = self.facts.maximum(&(signed.times(times) - ceiling.clone())) else { break };
                        self.facts.at_most(&excess.times(times), &ceiling.clone().plus(gap.max(0)));
                    }
                }
                self.facts.not_negative(&excess);
                self.facts.at_most(&signed, &excess);
            }
            excesses.insert(quantity.clone(), excess);
        }
        excesses
    }

    /// Forgets all that is not about the arguments of the function and of its calls.
    pub fn focus(&mut self) {
        let (state, frames) = (self.state, || self.calls.iter().chain([&self.own]));
        let measures =
            frames().flat_map(|frame| &frame.arguments).flat_map(|&id| Measure::ALL.map(|it| state.measure(id, it)));
        self.facts.focus(measures.chain(frames().flat_map(|frame| frame.excesses.values())));
    }

    pub fn recursive_calls(&self) -> impl Iterator<Item = &Frame<'a>> {
        self.calls.iter().filter(|call| call.function == self.own.function)
    }
}

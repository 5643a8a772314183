//! What each function takes for granted of its numeric arguments, and linear bounds on the sizes of its results.
//!
//! Both start too strong. A bound is raised as far as some path needs, and given up if it keeps rising; a condition is
//! dropped if some call does not meet it. What is left confirms itself, which is an induction on the length of a run.

use std::collections::BTreeMap;

use cogen_runtime::values::Op;

use super::declared::Claims;
use super::facts::Sum;
use super::measure::{Formula, Measure, Quantity};
use super::paths::{Path, Paths};
use super::scene::Scene;
use super::state::{Id, Shape, State};
use super::survey::Survey;
use crate::core::FunctionId;

/// A true bound settles after the paths without recursion and a round or two of the others.
const MAX_RAISES: u8 = 2;
const MAX_EXCESSES: usize = 4;
/// Sums of two quantities are tried only in functions that have at most so many.
const MAX_PAIRED: usize = 16;
/// Claims are made of at most so many parts of a result, each at most so many selectors down.
const MAX_PLACES: (usize, usize) = (8, 3);

pub struct Summaries<'a> {
    pub survey: &'a Survey<'a>,
    pub paths: &'a Paths,
    pub of: BTreeMap<FunctionId, Summary>,
}

pub struct Summary {
    /// None is ever negative.
    pub quantities: Vec<Quantity>,
    /// Those, and sums of them, with the ones that make the more telling bounds first.
    pub sizes: Vec<Formula>,
    /// None is negative at any call.
    pub conditions: Vec<Formula>,
    pub claims: Vec<Claim>,
    /// The parts of the result that some caller looks at.
    places: Vec<Vec<Op>>,
}

/// `times * measure(part of the result at place) <= bound`, whenever the function returns and that part exists.
#[derive(Clone, Debug)]
pub struct Claim {
    pub place: Vec<Op>,
    pub measure: Measure,
    pub times: i128,
    pub bound: Formula,
    /// How often the bound may still be raised, or `None` if it is declared and so never checked.
    pub raises: Option<u8>,
}

impl<'a> Summaries<'a> {
    /// The parameters of the entry that are in `naturals` are taken not to be negative.
    pub fn new(survey: &'a Survey<'a>, paths: &'a Paths, declared: &Claims, naturals: &[usize]) -> Self {
        let of = paths.iter().map(|(&id, paths)| (id, Summary::new(survey, id, paths, naturals))).collect();
        let mut summaries = Summaries { survey, paths, of };
        summaries.find_places();
        loop {
            for group in &survey.groups {
                let group: Vec<FunctionId> = group.iter().copied().filter(|id| paths.contains_key(id)).collect();
                summaries.settle(&group, declared);
            }
            let states = paths.iter().flat_map(|(&id, paths)| paths.iter().map(move |(state, _)| (id, state)));
            let unmet: Vec<_> = states.flat_map(|(id, state)| Scene::new(&summaries, id, state, true).unmet).collect();
            if unmet.is_empty() {
                return summaries;
            }
            for (id, condition) in unmet {
                summaries.summary(id).conditions.retain(|own| *own != condition);
            }
        }
    }

    fn summary(&mut self, id: FunctionId) -> &mut Summary {
        self.of.get_mut(&id).expect("every function that is called has paths")
    }

    fn find_places(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (&id, paths) in self.paths {
                for (state, _) in paths.iter().flat_map(|path| self.openings(id, path)).collect::<Vec<_>>() {
                    for call in &state.calls {
                        for place in opened_places(&state, call.result, Vec::new()) {
                            let opaque = place.iter().any(|selector| self.survey.opaque.contains(selector));
                            let places = &mut self.summary(call.callee).places;
                            if !opaque && places.len() < MAX_PLACES.0 && !places.contains(&place) {
                                places.push(place);
                                changed = true;
                            }
                        }
                    }
                }
            }
        }
    }

    /// The path as it is, then as it is if its value has each of the other parts that callers look at.
    fn openings(&self, id: FunctionId, (state, result): &Path) -> Vec<(State, Vec<Op>)> {
        let parts = self.of[&id].places.iter().filter(|place| !place.is_empty()).filter_map(|place| {
            let mut state = state.clone();
            place.iter().try_fold(*result, |whole, &selector| state.select(whole, selector, &self.survey.opaque))?;
            Some((state, place.clone()))
        });
        [(state.clone(), Vec::new())].into_iter().chain(parts).collect()
    }

    fn settle(&mut self, group: &[FunctionId], declared: &Claims) {
        for &id in group {
            let guesses = self.of[&id].guesses(self.survey, id);
            self.summary(id).claims = declared.get(&id).into_iter().flatten().cloned().chain(guesses).collect();
        }
        let paths = self.paths;
        let all = group.iter().flat_map(|&id| paths[&id].iter().map(move |path| (id, path)));
        let (recursive, base): (Vec<_>, Vec<_>) =
            all.partition(|(_, (state, _))| state.calls.iter().any(|call| group.contains(&call.callee)));
        for (id, path) in base {
            self.revise(id, path, 0);
        }
        // Each round may cost a bound one raise for each path.
        let rounds = |claim: &mut Claim| claim.raises = claim.raises.map(|_| MAX_RAISES + recursive.len().min(4) as u8);
        group.iter().for_each(|&id| self.summary(id).claims.iter_mut().for_each(rounds));
        while recursive.iter().filter(|(id, path)| self.revise(*id, path, 1)).count() > 0 {}
        group.iter().for_each(|&id| drop_implied(&mut self.summary(id).claims));
    }

    /// Raises or drops the claims that a path exceeds, and tells whether there were any.
    fn revise(&mut self, id: FunctionId, path: &Path, penalty: u8) -> bool {
        let mut changed = false;
        for (state, place) in self.openings(id, path) {
            let claims = || self.of[&id].claims.iter().filter(|claim| claim.place == place);
            if claims().next().is_none() {
                continue;
            }
            let mut scene = Scene::new(self, id, &state, false);
            let asked: Vec<Sum> = claims().filter_map(|claim| scene.own.overshoot(claim, path.1)).collect();
            scene.facts.focus(asked.iter());
            if !scene.facts.is_possible() {
                continue;
            }
            self.summary(id).claims.retain_mut(|claim| {
                let Some(raises) = claim.raises.filter(|_| claim.place == place) else { return true };
                let overshoot = scene.own.overshoot(claim, path.1).and_then(|sum| scene.facts.maximum(&sum));
                if overshoot.is_some_and(|overshoot| overshoot <= 0) {
                    return true;
                }
                changed = true;
                claim.bound.constant += overshoot.unwrap_or(0);
                claim.raises = raises.checked_sub(penalty);
                overshoot.is_some() && claim.raises.is_some()
            });
        }
        changed
    }
}

fn opened_places(state: &State, value: Id, place: Vec<Op>) -> Vec<Vec<Op>> {
    let mut places = vec![place.clone()];
    if let Shape::Built(constructor, parts) = &state.values[value].shape
        && place.len() < MAX_PLACES.1
    {
        for (selector, &part) in constructor.selectors().zip(parts) {
            places.extend(opened_places(state, part, [&place[..], &[selector]].concat()));
        }
    }
    places
}

/// Callers do less work with fewer claims.
fn drop_implied(claims: &mut Vec<Claim>) {
    let implies = |strong: &Claim, weak: &Claim| {
        let slack = weak.bound.clone() - strong.bound.clone();
        (&strong.place, strong.measure, strong.times) == (&weak.place, weak.measure, weak.times)
            && slack != Formula::constant(0)
            && slack.constant >= 0
            && slack.terms.iter().all(|(quantity, times)| *times > 0 && quantity.measure() != Measure::Integer)
    };
    let all = claims.clone();
    claims.retain(|weak| !all.iter().any(|strong| implies(strong, weak)));
}

impl Summary {
    fn new(survey: &Survey, id: FunctionId, paths: &[Path], naturals: &[usize]) -> Summary {
        let count = survey.program.function(id).param_count;
        let (numbers, data): (Vec<usize>, Vec<usize>) = (0..count).partition(|&param| survey.numeric[id.0][param]);
        let numbers = numbers.into_iter().map(|param| Formula::variable(Quantity::Of(param, Measure::Integer)));
        // A loop that goes on while `x >= 0` has `x + 1` still to go.
        let loops = paths.iter().filter(|(state, _)| state.calls.iter().any(|call| call.callee == id));
        let guards = loops.flat_map(|(state, _)| &state.guards).filter_map(|guard| of_params(guard, count));
        let mut distances: Vec<Formula> = Vec::new();
        for distance in guards.map(|guard| guard.plus(1)).filter(|it| !it.terms.is_empty()).chain(numbers.clone()) {
            if !distances.contains(&distance) && distances.len() < MAX_EXCESSES {
                distances.push(distance);
            }
        }
        let conditions = match id == survey.program.entry {
            true => naturals.iter().map(|&param| Formula::variable(Quantity::Of(param, Measure::Integer))).collect(),
            false => numbers
                .clone()
                .chain(distances.iter().filter(|it| !numbers.clone().any(|own| own == **it)).cloned())
                .collect(),
        };
        let measures = [Measure::Length, Measure::Elements, Measure::Height, Measure::Size].into_iter();
        let measures = measures.filter(|&measure| measure != Measure::Elements || survey.counts_elements);
        let quantities = measures.flat_map(|measure| data.iter().map(move |&param| Quantity::Of(param, measure)));
        let quantities: Vec<Quantity> = distances.into_iter().map(Quantity::Excess).chain(quantities).collect();
        Summary { sizes: sizes(&quantities), quantities, conditions, claims: Vec::new(), places: Vec::new() }
    }

    /// The claims worth trying, each with a constant that is too low.
    fn guesses(&self, survey: &Survey, id: FunctionId) -> Vec<Claim> {
        let within = |allowed: &'static [Measure]| {
            let fits = move |size: &&Formula| size.variables().all(|quantity| allowed.contains(&quantity.measure()));
            self.sizes.iter().filter(fits).cloned()
        };
        let singles = |allowed| within(allowed).filter(|size| size.terms.len() == 1);
        let params = 0..survey.program.function(id).param_count;
        let numbers =
            params.filter(|&param| survey.numeric[id.0][param]).map(|param| Quantity::Of(param, Measure::Integer));
        let offsets: Vec<Formula> = numbers.map(Formula::variable).chain([Formula::constant(0)]).collect();
        let zero = || [Formula::constant(0)].into_iter();
        let lengths = || singles(&[Measure::Length, Measure::Elements]).chain(zero());

        let mut forms: Vec<(Measure, i128, Formula)> = Vec::new();
        let mut add = |measure, times, bounds: &mut dyn Iterator<Item = Formula>| {
            forms.extend(bounds.map(|it| (measure, times, it)))
        };
        add(Measure::Length, 1, &mut within(&[Measure::Length, Measure::Elements, Measure::Size]));
        add(
            Measure::Length,
            1,
            &mut lengths().flat_map(|it| offsets.iter().map(move |less| it.clone() - less.clone())),
        );
        add(Measure::Length, 2, &mut singles(&[Measure::Length]));
        add(Measure::Size, 1, &mut within(&[Measure::Length, Measure::Size]).chain(zero()));
        add(Measure::Size, 1, &mut singles(&[Measure::Size]).map(|size| size.times(2)));
        add(Measure::Height, 1, &mut singles(&[Measure::Height]));
        if survey.counts_elements {
            add(Measure::Elements, 1, &mut lengths());
        }
        if survey.exact_result[id.0] {
            forms.clear();
            for count in lengths().flat_map(|it| offsets.iter().map(move |start| it.clone() + start.clone())) {
                forms.extend([(Measure::Integer, -1, count.times(-1)), (Measure::Integer, 1, count)]);
            }
        }
        forms.sort();
        forms.dedup();
        let claim = |place: &Vec<Op>, (measure, times, bound): &(Measure, i128, Formula)| Claim {
            place: place.clone(),
            measure: *measure,
            times: *times,
            bound: bound.clone().plus(-2),
            raises: Some(MAX_RAISES),
        };
        self.places.iter().flat_map(|place| forms.iter().map(move |form| claim(place, form))).collect()
    }
}

/// A sum as a formula, if it has only measures of the parameters, whose variables come first.
fn of_params(sum: &Sum, params: usize) -> Option<Formula> {
    let per_param = Measure::ALL.len();
    sum.substitute(|&variable| {
        let quantity = Quantity::Of(variable / per_param, Measure::ALL[variable % per_param]);
        (variable / per_param < params).then(|| Formula::variable(quantity))
    })
}

fn sizes(quantities: &[Quantity]) -> Vec<Formula> {
    let single = |quantity: &Quantity| Formula::variable(quantity.clone());
    let mut sizes: Vec<Formula> = quantities.iter().map(single).collect();
    for (index, one) in quantities.iter().enumerate().filter(|_| quantities.len() <= MAX_PAIRED) {
        let differs = |other: &&Quantity| !matches!((one, other), (Quantity::Of(p, _), Quantity::Of(q, _)) if p == q);
        sizes.extend(quantities[index + 1..].iter().filter(differs).map(|other| single(one) + single(other)));
    }
    for measure in [Measure::Length, Measure::Size] {
        let all = quantities.iter().filter(|quantity| quantity.measure() == measure).map(single);
        sizes.extend(all.reduce(|sum, next| sum + next).filter(|total| !sizes.contains(total)));
    }
    sizes.sort_by_key(|size| (size.variables().map(Quantity::measure).max(), size.terms.len()));
    sizes
}

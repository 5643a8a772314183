//! Solves a recurrence by sharing out its cost over the tree of recursive calls.
//!
//! An *account* gives each call in that tree a share, and has a bound on the sum of all shares. Every term in the cost of
//! a path is charged to an account whose share covers it. The recurrences that this solves are:
//!
//! | form | account | bound |
//! |---|---|---|
//! | the calls together get less than the whole | what is consumed | the size: linear, also over trees |
//! | each call gets a part, and the parts halve | the size at each level | size times logarithm |
//! | one call, on a size that falls or halves | one for each call | that size or its logarithm, times the work |
//! | several calls, on halves | one for each call, or the size | a polynomial |
//! | several calls, on a size that falls | one for each call | a power |

use std::collections::BTreeMap;

use super::bound::{Bound, Factor};
use super::facts::Sum;
use super::measure::Formula;
use super::scene::{Frame, Scene};
use super::summaries::Summaries;
use crate::core::FunctionId;

/// A bound, or the reason that there is none.
pub type Solution = Result<Bound, String>;

/// A term is compared with these multiples of a size.
const SCALES: [i128; 3] = [1, 2, 4];

pub fn bounds(summaries: &Summaries) -> BTreeMap<FunctionId, Solution> {
    let mut solutions = BTreeMap::new();
    for &id in summaries.survey.groups.iter().flatten().filter(|id| summaries.paths.contains_key(id)) {
        let scenes = scenes(summaries, id);
        let solution = Solver::new(summaries, id, &scenes).solve(&solutions);
        solutions.insert(id, solution);
    }
    solutions
}

/// The paths of a function that can be taken.
pub fn scenes<'a>(summaries: &Summaries<'a>, id: FunctionId) -> Vec<Scene<'a>> {
    let scenes = summaries.paths[&id].iter().map(|(state, _)| Scene::new(summaries, id, state, false));
    let mut scenes: Vec<Scene> = scenes.filter(|scene| scene.facts.is_possible()).collect();
    scenes.iter_mut().for_each(Scene::focus);
    scenes
}

enum Share<'a> {
    /// What a call has of this size and does not pass on.
    Consumed(&'a Formula),
    Whole(&'a Formula),
    One,
}

struct Account<'a> {
    share: Share<'a>,
    total: Bound,
}

/// What one path is charged: so many times its share of each account, and so much besides.
#[derive(Default)]
struct Bill {
    shares: BTreeMap<usize, Bound>,
    flat: Bound,
}

struct Solver<'a> {
    summaries: &'a Summaries<'a>,
    scenes: &'a [Scene<'a>],
    /// The sizes that no recursive call increases, so that their first value bounds all later ones.
    steady: Vec<&'a Formula>,
    /// Those with the smaller totals first.
    accounts: Vec<Account<'a>>,
}

impl<'a> Solver<'a> {
    fn new(summaries: &'a Summaries<'a>, id: FunctionId, scenes: &'a [Scene<'a>]) -> Self {
        // Whether `times * size(call) <= size + slack` at every recursive call.
        let each_call = |size: &Formula, times: i128, slack: i128| {
            let holds = |scene: &Scene, call: &Frame| {
                scene.facts.proves(&call.sum(size).times(times), &scene.own.sum(size).plus(slack))
            };
            scenes.iter().all(|scene| scene.recursive_calls().all(|call| holds(scene, call)))
        };
        let steady: Vec<&Formula> = summaries.of[&id].sizes.iter().filter(|size| each_call(size, 1, 0)).collect();
        let is_conserved =
            |size: &&&Formula| scenes.iter().all(|it| it.facts.proves(&Sum::constant(0), &consumed(it, size)));
        let conserved: Vec<&Formula> = steady.iter().filter(is_conserved).copied().collect();
        let branches = scenes.iter().map(|scene| scene.recursive_calls().count()).max().unwrap_or(0);
        let mut falling = steady.iter().filter(|size| branches > 0 && each_call(size, 1, -1)).peekable();
        let depth = falling.peek().map(|size| (**size).clone());
        let halving = falling.find(|size| each_call(size, 2, 1)).copied();
        let levels = halving.map(levels);

        let mut accounts = Vec::new();
        accounts.extend(levels.clone().filter(|_| branches == 1).map(|total| Account { share: Share::One, total }));
        accounts
            .extend(conserved.iter().map(|size| Account { share: Share::Consumed(size), total: Bound::linear(size) }));
        if let Some(levels) = levels.or(depth.as_ref().map(Bound::linear)) {
            let whole = |&size| Account { share: Share::Whole(size), total: Bound::linear(size).times(&levels) };
            accounts.extend(conserved.iter().map(whole));
        }
        match (halving, depth) {
            (Some(size), _) if branches > 1 => accounts.extend(halving_accounts(size, branches)),
            (_, Some(size)) if branches > 1 => {
                accounts
                    .push(Account { share: Share::One, total: Bound::factor(Factor::Power(branches as u32, size)) });
            }
            _ => {}
        }
        Solver { summaries, scenes, steady, accounts }
    }

    fn solve(&self, known: &BTreeMap<FunctionId, Solution>) -> Solution {
        let mut bills = self.scenes.iter().map(|scene| self.bill(scene, known)).collect::<Result<Vec<_>, _>>()?;
        // The leaves of the tree are one more than the extra branches of its inner nodes, which pay for them.
        let mut bound = Bound::default();
        let is_leaf = |scene: &Scene| scene.recursive_calls().next().is_none();
        self.scenes
            .iter()
            .zip(&bills)
            .filter(|(scene, _)| is_leaf(scene))
            .for_each(|(_, bill)| bound.cover(&bill.flat));
        let mut rates = BTreeMap::<usize, Bound>::new();
        for (scene, bill) in self.scenes.iter().zip(&mut bills) {
            if let Some(extra) = scene.recursive_calls().count().checked_sub(1) {
                bill.flat.add(&bound.times(&Bound::constant(extra as i128)));
                if !bill.flat.is_zero() {
                    let pays = |account: &Account| scene.facts.proves(&Sum::constant(1), &share(account, scene));
                    let account = self.accounts.iter().position(pays).ok_or_else(|| self.why_endless(scene))?;
                    bill.shares.entry(account).or_default().add(&bill.flat);
                }
            }
            bill.shares.iter().for_each(|(&account, rate)| rates.entry(account).or_default().cover(rate));
        }
        rates.iter().for_each(|(&account, rate)| bound.add(&rate.times(&self.accounts[account].total)));
        Ok(bound)
    }

    fn why_endless(&self, scene: &Scene) -> String {
        let (survey, id) = (self.summaries.survey, scene.own.function);
        match survey.program.function(id).params().iter().zip(&survey.unmeasured[id.0]).find(|(_, it)| **it) {
            Some((param, _)) => format!(
                "`{}` has no measure, since it may be a float or come from a global or a structure, and no size falls",
                param.name
            ),
            None => "no size falls at every recursive call".into(),
        }
    }

    fn bill(&self, scene: &Scene, known: &BTreeMap<FunctionId, Solution>) -> Result<Bill, String> {
        let mut bill = Bill { flat: Bound::constant(scene.state.cost), ..Bill::default() };
        for call in scene.calls.iter().filter(|call| call.function != scene.own.function) {
            let name = self.summaries.survey.name(call.function);
            let is_mutual =
                |group: &Vec<FunctionId>| group.contains(&call.function) && group.contains(&scene.own.function);
            let callee = match known.get(&call.function) {
                _ if self.summaries.survey.groups.iter().any(is_mutual) => {
                    return Err(format!("it and `{name}` call each other, in cycles that share no one function"));
                }
                Some(Ok(bound)) => bound,
                _ => return Err(format!("it calls `{name}`, which is unsolved")),
            };
            for (product, &times) in &callee.0 {
                self.charge(scene, call, product, times, &mut bill)
                    .ok_or_else(|| format!("nothing bounds the arguments that it gives to `{name}`"))?;
            }
        }
        Ok(bill)
    }

    /// Charges one product in the cost of a call: one of its factors to an account if possible, and the rest at their most.
    fn charge(&self, scene: &Scene, call: &Frame, product: &[Factor], times: i128, bill: &mut Bill) -> Option<()> {
        let rate_without = |skipped: Option<usize>| {
            let mut others = product.iter().enumerate().filter(|(index, _)| Some(*index) != skipped);
            others.try_fold(Bound::constant(times), |rate, (_, it)| Some(rate.times(&self.at_most(scene, call, it)?)))
        };
        for (index, factor) in product.iter().enumerate() {
            let Factor::Plain(quantity) = factor else { continue };
            let amount = call.quantity(quantity);
            if scene.facts.maximum(&amount).is_some() {
                continue;
            }
            // A leaf has no level of its own, but it consumes all that it has.
            let inner = scene.recursive_calls().next().is_some();
            let usable =
                self.accounts.iter().enumerate().filter(|(_, it)| inner || matches!(it.share, Share::Consumed(_)));
            let shares = usable.map(|(number, account)| (number, share(account, scene)));
            if let (Some((account, scale, rest)), Some(rate)) =
                (cheapest(scene, &amount, shares), rate_without(Some(index)))
            {
                bill.shares.entry(account).or_default().add(&rate.times(&Bound::constant(scale)));
                bill.flat.add(&rate.times(&Bound::constant(rest)));
                return Some(());
            }
        }
        bill.flat.add(&rate_without(None)?);
        Some(())
    }

    /// A bound on a factor of a callee's cost, anywhere in the tree, in terms of the arguments at its root.
    fn at_most(&self, scene: &Scene, call: &Frame, factor: &Factor) -> Option<Bound> {
        let ceiling = |amount: Sum| {
            if let Some(most) = scene.facts.maximum(&amount) {
                return Some(Formula::constant(most.max(0)));
            }
            let (size, scale, rest) = cheapest(scene, &amount, self.steady.iter().map(|&it| (it, scene.own.sum(it))))?;
            Some(size.times(scale).plus(rest))
        };
        let bound = match factor {
            Factor::Plain(quantity) => Bound::linear(&ceiling(call.quantity(quantity))?),
            Factor::Log(formula) => Bound::factor(Factor::Log(ceiling(call.sum(formula))?)),
            Factor::Power(base, formula) => Bound::factor(Factor::Power(*base, ceiling(call.sum(formula))?)),
        };
        Some(if bound.quantities().is_empty() { Bound::constant(bound.evaluate(&|_, _| 0)) } else { bound })
    }
}

/// A size of 2^k or just above is halved k + 1 times, rounding up, before it is 0.
fn levels(size: &Formula) -> Bound {
    let mut levels = Bound::factor(Factor::Log(size.clone()));
    levels.add(&Bound::constant(1));
    levels
}

/// For at most 2^k calls on halves of a size s. A level l with calls to make has 2^l < 2s, and sizes below 3s / 2^l.
fn halving_accounts(size: &Formula, branches: usize) -> [Account<'_>; 2] {
    let k = branches.next_power_of_two().ilog2();
    // The sum over the levels of (2^exponent)^l, which is at most twice its last term.
    let series = |exponent: u32| match exponent {
        0 => levels(size),
        _ => (0..exponent).fold(Bound::constant(2), |product, _| product.times(&Bound::linear(&size.times(2)))),
    };
    let sizes = Bound::linear(&size.times(3)).times(&series(k - 1));
    [Account { share: Share::One, total: series(k) }, Account { share: Share::Whole(size), total: sizes }]
}

/// The first of `sums` such that `amount <= scale * sum + rest`, with that scale and that rest.
fn cheapest<K: Copy>(scene: &Scene, amount: &Sum, mut sums: impl Iterator<Item = (K, Sum)>) -> Option<(K, i128, i128)> {
    sums.find_map(|(key, sum)| {
        let rest = |scale: i128| scene.facts.maximum(&amount.clone().add_multiple(-scale, &sum));
        // The largest scale goes first, since most sums fail with any.
        rest(SCALES[SCALES.len() - 1])?;
        SCALES.into_iter().find_map(|scale| Some((key, scale, rest(scale)?.max(0))))
    })
}

fn consumed(scene: &Scene, size: &Formula) -> Sum {
    scene.recursive_calls().fold(scene.own.sum(size), |left, call| left - call.sum(size))
}

fn share(account: &Account, scene: &Scene) -> Sum {
    match account.share {
        Share::Consumed(size) => consumed(scene, size),
        Share::Whole(size) => scene.own.sum(size),
        Share::One => Sum::constant(1),
    }
}

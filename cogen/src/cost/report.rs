//! Recurrences and their solutions, for people and as JSON.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use serde_json::json;

use super::bound::Bound;
use super::facts::Sum;
use super::measure::{self, Formula, Measure, Quantity};
use super::scene::{Frame, Scene};
use super::solve::{self, Solution};
use super::summaries::Summaries;
use super::{Costs, Counted};
use crate::core::FunctionId;

#[derive(Debug)]
pub struct Recurrence {
    pub function: String,
    /// The left side: the function, applied to the sizes that matter.
    pub head: String,
    /// What is taken for granted of the arguments.
    pub given: Vec<String>,
    /// Where several apply, the cost is at most the largest.
    pub cases: Vec<Case>,
    /// The bound and its order, or the reason that there is none.
    pub solution: Result<(String, String), String>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Case {
    pub cost: String,
    pub conditions: Vec<String>,
    /// What the names in `cost` stand for, and their bounds.
    pub definitions: Vec<String>,
}

pub(super) fn recurrences(summaries: &Summaries, solutions: &BTreeMap<FunctionId, Solution>) -> Vec<Recurrence> {
    let survey = summaries.survey;
    let is_free =
        |id: FunctionId, solution: &Solution| id != survey.program.entry && solution.as_ref().is_ok_and(Bound::is_zero);
    let shown = solutions.iter().filter(|(id, solution)| !is_free(**id, solution)).map(|(&id, solution)| {
        let measure = |param: usize| if survey.numeric[id.0][param] { Measure::Integer } else { Measure::Size };
        let params = (0..survey.program.function(id).param_count).filter(|&param| !survey.unmeasured[id.0][param]);
        let all = params.map(|param| Quantity::Of(param, measure(param)));
        (id, solution.as_ref().map_or_else(|_| all.collect(), |bound| bound.quantities().into_iter().collect()))
    });
    let writer = Writer { summaries, shown: shown.collect() };
    let mut order: Vec<FunctionId> =
        survey.groups.concat().into_iter().rev().filter(|id| writer.shown.contains_key(id)).collect();
    order.sort_by_key(|&id| id != survey.program.entry);
    order.into_iter().map(|id| writer.recurrence(id, &solutions[&id])).collect()
}

struct Writer<'a> {
    summaries: &'a Summaries<'a>,
    /// The quantities that each function's recurrence is written in. Functions that cost nothing are left out.
    shown: BTreeMap<FunctionId, Vec<Quantity>>,
}

impl Writer<'_> {
    fn params(&self, id: FunctionId) -> Vec<&str> {
        self.summaries.survey.program.function(id).params().iter().map(|param| param.name.as_str()).collect()
    }

    fn applied(&self, id: FunctionId, argument: impl FnMut(&Quantity) -> String) -> String {
        let arguments: Vec<String> = self.shown[&id].iter().map(argument).collect();
        format!("{}({})", self.summaries.survey.name(id), arguments.join(", "))
    }

    fn recurrence(&self, id: FunctionId, solution: &Solution) -> Recurrence {
        let params = self.params(id);
        let cases: IndexSet<Case> = solve::scenes(self.summaries, id).iter().map(|scene| self.case(scene)).collect();
        // Every call meets the conditions of the other functions, so those only help to read their cases.
        let is_shown = |quantity: &Quantity| {
            (0..params.len()).any(|at| quantity.mentions(at) && self.shown[&id].iter().any(|it| it.mentions(at)))
        };
        let is_entry = id == self.summaries.survey.program.entry;
        let conditions = self.summaries.of[&id].conditions.iter().filter(|it| is_entry || it.variables().all(is_shown));
        Recurrence {
            function: self.summaries.survey.name(id),
            head: self.applied(id, |quantity| quantity.show(&params)),
            given: conditions.map(|condition| format!("{} >= 0", measure::show(condition, &params))).collect(),
            cases: cases.into_iter().collect(),
            solution: solution.clone().map(|bound| (bound.show(&params), bound.order(&params))),
        }
    }

    fn case(&self, scene: &Scene) -> Case {
        let params = self.params(scene.own.function);
        let (mut conditions, mut definitions) = (Vec::new(), Vec::new());
        for quantity in &self.shown[&scene.own.function] {
            let (sum, name) = (scene.own.quantity(quantity), quantity.show(&params));
            let least = scene.facts.maximum(&sum.times(-1)).map(|negated| -negated);
            let is_telling = |least: &i128| *least > 0 || quantity.measure() == Measure::Integer;
            conditions.extend(match (least, scene.facts.maximum(&sum)) {
                (Some(least), Some(most)) if least == most => Some(format!("{name} = {most}")),
                (least, Some(most)) => Some(match least.filter(is_telling) {
                    Some(least) => format!("{least} <= {name} <= {most}"),
                    None => format!("{name} <= {most}"),
                }),
                (least, None) => least.filter(is_telling).map(|least| format!("{name} >= {least}")),
            });
        }
        let calls = scene.calls.iter().filter(|call| self.shown.contains_key(&call.function)).map(|call| {
            (1, self.applied(call.function, |quantity| self.argument(scene, call, quantity, &mut definitions)))
        });
        let cost = measure::show_sum([(scene.state.cost, String::new())].into_iter().chain(calls));
        Case { cost, conditions, definitions }
    }

    /// A callee's quantity in terms of the caller's if it is simply one of them, and otherwise by name, with its bound.
    fn argument(&self, scene: &Scene, call: &Frame, quantity: &Quantity, definitions: &mut Vec<String>) -> String {
        let (amount, params) = (call.quantity(quantity), self.params(scene.own.function));
        let own: Vec<Formula> = self.shown[&scene.own.function].iter().cloned().map(Formula::variable).collect();
        let ceiling = |amount: &Sum, size: &Formula| {
            Some(size.clone().plus(scene.facts.maximum(&(amount.clone() - scene.own.sum(size)))?))
        };
        let sizes = || [Formula::constant(0)].into_iter().chain(own.iter().cloned());
        let mut exact = sizes().filter_map(|size| ceiling(&amount, &size));
        if let Some(formula) = exact.find(|formula| scene.facts.proves(&scene.own.sum(formula), &amount)) {
            return measure::show(&formula, &params);
        }
        let arguments: Vec<&str> = call.arguments.iter().map(|&id| &*scene.state.values[id].name).collect();
        let name = format!("#{}", definitions.len() + 1);
        let half = own
            .iter()
            .find_map(|size| ceiling(&amount.times(2), size))
            .filter(|_| scene.facts.maximum(&amount).is_none());
        let whole =
            || sizes().chain(own.iter().cloned().reduce(|sum, next| sum + next)).find_map(|it| ceiling(&amount, &it));
        let bound = match half {
            Some(twice) if twice.constant == 0 => format!(" <= {} / 2", measure::show(&twice, &params)),
            Some(twice) => format!(" <= ({}) / 2", measure::show(&twice, &params)),
            None => whole().map(|bound| format!(" <= {}", measure::show(&bound, &params))).unwrap_or_default(),
        };
        let meaning = quantity.show(&arguments);
        if bound.strip_prefix(" <= ") == Some(&meaning) {
            return meaning;
        }
        definitions.push(format!("{name} = {meaning}{bound}"));
        name
    }
}

impl Counted {
    fn name(self) -> &'static str {
        match self {
            Counted::Calls => "calls",
            Counted::Prim(prim) => prim.name(),
        }
    }
}

pub fn text(costs: &Costs) -> String {
    let mut lines = vec![match costs.counted {
        Counted::Calls => "Counting calls of functions.".to_owned(),
        Counted::Prim(prim) => format!("Counting uses of `{prim}`."),
    }];
    lines.extend(costs.assumed.iter().map(|clause| format!("Trusting {clause}.")));
    for Recurrence { head, given, cases, solution, .. } in &costs.recurrences {
        lines.push(String::new());
        lines.push(if given.is_empty() { head.clone() } else { format!("{head}, given {}", given.join(", ")) });
        for Case { cost, conditions, definitions } in cases {
            let keyword = if conditions.is_empty() { "" } else { "  if " };
            lines.push(format!("  = {cost}{keyword}{}", conditions.join(", ")));
            lines.extend(definitions.iter().map(|definition| format!("      {definition}")));
        }
        lines.push(match solution {
            Ok((bound, order)) => format!("  <= {bound}, which is {order}"),
            Err(reason) => format!("  unsolved: {reason}"),
        });
    }
    lines.join("\n") + "\n"
}

pub fn json(costs: &Costs) -> String {
    let functions = costs.recurrences.iter().map(|recurrence| {
        let cases =
            recurrence.cases.iter().map(|it| json!({"cost": it.cost, "if": it.conditions, "where": it.definitions}));
        let solved = recurrence.solution.as_ref().ok();
        json!({
            "name": recurrence.function,
            "head": recurrence.head,
            "given": recurrence.given,
            "cases": cases.collect::<Vec<_>>(),
            "bound": solved.map(|(bound, _)| bound),
            "order": solved.map(|(_, order)| order),
            "unsolved": recurrence.solution.as_ref().err(),
        })
    });
    let functions: Vec<_> = functions.collect();
    format!("{:#}\n", json!({"counted": costs.counted.name(), "trusted": costs.assumed, "functions": functions}))
}

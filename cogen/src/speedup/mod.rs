//! Predicts the speedup of specialization before any static input is known (Jones, Gomard and Sestoft, 6.3).
//!
//! A *step* is a call, a test, a primitive operation, an assignment or the making of a closure. A long run spends its
//! steps in loops, so its speedup lies between the least and the greatest of theirs. In a recursive program a loop is a
//! path from a function back to itself, together with a way to finish every other call made on that path.

mod accumulators;
mod demand;
mod loops;
mod measure;
mod report;
mod work;

use std::collections::BTreeSet;

use self::loops::{Bound, Search};
pub use self::measure::{Measurement, measure, reads_input};
pub use self::report::{json, text};
use crate::core::Origin;
use crate::diagnostic::Diagnostic;
use crate::emission::{self, Assumption, Outlook};
use crate::pipeline::Analyzed;
use crate::source::Span;
use crate::two_level::VariantId;

#[derive(Debug)]
pub struct Prediction {
    /// The loops that limit the speedup, or whole runs if there is no loop. `None` if no run returns.
    pub interval: Option<Interval>,
    /// One for each group of functions that call each other.
    pub groups: Vec<Group>,
    /// The places whose structures the residual program might build more often than the original does.
    pub rebuilt: Vec<Span>,
    /// What it takes for granted of the static input.
    pub assumptions: BTreeSet<Assumption>,
    /// The interval without the assumptions, if there are any.
    pub worst: Option<Interval>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Group {
    pub variants: Vec<VariantId>,
    pub interval: Interval,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interval {
    pub lowest: Loop,
    pub highest: Loop,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loop {
    /// The calls of one round, the last of them to the function that makes the first. Empty for a whole run.
    pub calls: Vec<(VariantId, Span)>,
    pub steps: Measurement,
}

pub fn predict(analyzed: &Analyzed, outlook: Outlook) -> Result<Prediction, Diagnostic> {
    let (program, two_level) = (&analyzed.program, &analyzed.analysis.two_level);
    let accumulators = if outlook == Outlook::Usual { accumulators::find(two_level) } else { BTreeSet::new() };
    let emission = emission::analyze(program, two_level, outlook, accumulators);
    let demand = demand::analyze(two_level, &emission);
    let search = Search::new(work::of_program(two_level, &emission, &demand));
    let too_many = |node: usize| {
        let variant = two_level.variants.get(node).unwrap_or(two_level.variant(two_level.entry));
        let function = program.function(variant.division.function);
        Diagnostic::limit(format!("one call of `{}` may take too many steps to count", function.name)).at(function.span)
    };
    let interval = |find: &dyn Fn(Bound) -> Result<Option<Loop>, usize>| {
        let (lowest, highest) = (find(Bound::Lowest).map_err(too_many)?, find(Bound::Highest).map_err(too_many)?);
        Ok::<_, Diagnostic>(lowest.zip(highest).map(|(lowest, highest)| Interval { lowest, highest }))
    };
    let mut groups = Vec::new();
    for members in search.groups() {
        if let Some(interval) = interval(&|bound| search.limiting_loop(bound, Some(members[0])))? {
            let variants = members.iter().filter(|&&node| node < two_level.variants.len());
            groups.push(Group { variants: variants.copied().map(VariantId).collect(), interval });
        }
    }
    groups.sort_by_key(|group| group.variants[0]);
    let mut interval = match groups.is_empty() {
        true => interval(&|bound| search.limiting_run(bound))?,
        false => interval(&|bound| search.limiting_loop(bound, None))?,
    };
    // Of the loops that are wholly static, one that the author wrote says more than one in the prelude.
    let is_written = |&(variant, _): &(VariantId, Span)| {
        program.function(two_level.variant(variant).division.function).origin != Origin::Prelude
    };
    let mut highest = groups.iter().map(|group| &group.interval.highest);
    let written = highest.find(|each| each.steps.residual == 0 && each.calls.iter().any(is_written));
    if let (Some(interval), Some(written)) = (&mut interval, written) {
        interval.highest = written.clone();
    }
    let built = emission.objects.iter().enumerate().filter(|(_, object)| object.built);
    let kept = built.filter(|(index, _)| !demand.fresh.contains(index));
    let rebuilt: BTreeSet<Span> = kept.filter_map(|(_, object)| Some(object.origin?.1)).collect();
    let rebuilt = rebuilt.into_iter().collect();
    let prediction = Prediction { interval, groups, rebuilt, assumptions: emission.assumptions, worst: None };
    if prediction.assumptions.is_empty() {
        return Ok(prediction);
    }
    let worst = predict(analyzed, Outlook::Worst)?;
    let needs_none = (&worst.interval, &worst.groups) == (&prediction.interval, &prediction.groups);
    Ok(if needs_none { worst } else { Prediction { worst: worst.interval, ..prediction } })
}

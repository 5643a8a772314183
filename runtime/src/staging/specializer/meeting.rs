//! What is known of a value that two arms, or the returns of a function, give: their join, or a [choice](super::choice).
//!
//! For a choice both sides are laid out alike, as one node of the tag, the whole value and every case, and those nodes are
//! joined. A side that lacks a case has zeros in its variables. So what holds of joins holds here too: a result only
//! gains cases and loses knowledge, and ends as a plain variable if it has too many. Functions that tail-call each other
//! therefore come to rest at one layout, and their calls stay tail calls.

use std::collections::BTreeMap;

use super::choice::{CaseId, Choice, any_choice};
use super::interner::ValueId;
use super::roles::{is_costly, tag_of};
use super::shape::{Join, steers, substitute};
use super::staged::Head;
use super::{Specializer, Staged, Step};
use crate::staging::hash::FastMap;
use crate::values::Value;

const MAX_CASES: usize = 8;
/// In a layout, after the tag and the whole value.
const FIRST_CASE: usize = 2;
/// Cases are told apart by this many of their nodes.
const OUTLINE_NODES: usize = 256;

/// The case ids given out so far, by outline and attempt. Like values get one id, so a tag never has to be translated.
pub type CaseIds = FastMap<(Vec<Feature>, usize), CaseId>;

#[derive(PartialEq, Eq, Hash)]
pub enum Feature {
    Head((u8, usize)),
    Known(ValueId),
    Other,
}

/// Two values, ready to be joined.
pub struct Meeting {
    pub sides: [Staged; 2],
    /// Empty, unless the sides are laid out as choices.
    pub cases: Vec<CaseId>,
    /// Whether the join is to be a plain variable, whatever the sides have in common.
    pub opaque: bool,
}

/// The value that a layout with these cases stands for.
pub fn unpack(layout: Staged, cases: &[CaseId]) -> Staged {
    if cases.is_empty() {
        return layout;
    }
    let fields = layout.fields();
    let Staged::Var(tag) = fields[0] else { return fields[1].clone() };
    let cases = cases.iter().copied().zip(fields[FIRST_CASE..].iter().cloned()).collect();
    Choice::of(tag, cases, Some(fields[1].clone()))
}

impl Meeting {
    pub fn shape(&self, join: &mut Join<'_>) -> Staged {
        let [first, second] = &self.sides;
        if self.opaque {
            return join.hole(first, second);
        }
        if self.cases.is_empty() {
            return join.of(first, second);
        }
        // A case that is an atom, such as `#f`, is the same on both sides, and a join that widens would give it up.
        let is_atom = |field: &Staged| matches!(field, Staged::Known(_)) && field.head().is_none();
        let fields = (first.fields().iter().zip(second.fields().iter()).enumerate())
            .map(
                |(place, (a, b))| {
                    if place >= FIRST_CASE && is_atom(a) && is_atom(b) { a.clone() } else { join.of(a, b) }
                },
            )
            .collect::<Vec<_>>();
        Staged::node(Head::Vector(fields.len()), fields)
    }
}

impl Specializer<'_> {
    /// Gets the value of an arm or a function ready to leave it, while code can still be written there.
    pub(super) fn departing(&mut self, value: Staged) -> Step<Staged> {
        if value.as_choice().is_none() {
            return Ok(value);
        }
        let (value, whole) = (self.narrowed(&value), self.whole(&value)?);
        Ok(match value.as_choice().filter(|choice| choice.is_valuable) {
            Some(choice) => Choice::of(choice.tag, choice.cases.clone(), Some(whole)),
            None => whole,
        })
    }

    /// The value of a conditional, with its results as the next variables, and what each of those is in either arm.
    pub(super) fn join_arms(&mut self, arms: [Staged; 2], outer_vars: usize) -> (Staged, Vec<[Staged; 2]>) {
        let first_result = self.frame.names.len();
        if !any_choice(&arms) {
            let mut join = Join::results(&mut self.interner, &self.plan.lambdas, first_result, false);
            let shape = join.of(&arms[0], &arms[1]);
            if !is_costly(arms.each_ref(), &join.holes) {
                return (shape, join.holes);
            }
        }
        let meeting = self.meet(arms, outer_vars);
        let mut join = Join::results(&mut self.interner, &self.plan.lambdas, first_result, false);
        (unpack(meeting.shape(&mut join), &meeting.cases), join.holes)
    }

    /// Both have [departed](Self::departing). Variables below `shared_vars` mean the same in both.
    pub(super) fn meet(&mut self, sides: [Staged; 2], shared_vars: usize) -> Meeting {
        let plain = |sides, opaque| Meeting { sides, cases: Vec::new(), opaque };
        let had_choice = any_choice(&sides);
        if !had_choice && !self.loses_much(&sides[0], &sides[1]) {
            return plain(sides, false);
        }
        let wholes =
            sides.each_ref().map(|side| side.as_choice().and_then(|it| it.whole.clone()).unwrap_or(side.clone()));
        let [first, second] = [0, 1].map(|side| self.tagged(&sides[side], &sides[1 - side]));
        let all: BTreeMap<CaseId, &Staged> = first.1.iter().chain(&second.1).map(|(&id, case)| (id, case)).collect();
        let stays_known = |(id, case): (&CaseId, &Staged)| {
            let mut join = Join::results(&mut self.interner, &self.plan.lambdas, shared_vars, false);
            !matches!(join.of(case, second.1.get(id).unwrap_or(case)), Staged::Var(_))
        };
        if !(2..=MAX_CASES).contains(&all.len()) || !first.1.iter().chain(&second.1).all(stays_known) {
            return plain(wholes, had_choice);
        }
        let zeroed: Vec<Staged> =
            all.values().map(|case| substitute(case, shared_vars, &|_| Value::int(0).into())).collect();
        let layout = |(tag, own): &(Staged, BTreeMap<CaseId, Staged>), whole: &Staged| {
            let cases = all.keys().zip(&zeroed).map(|(id, absent)| own.get(id).unwrap_or(absent));
            let fields: Vec<Staged> = [tag, whole].into_iter().chain(cases).cloned().collect();
            Staged::node(Head::Vector(fields.len()), fields)
        };
        let sides = [layout(&first, &wholes[0]), layout(&second, &wholes[1])];
        Meeting { sides, cases: all.into_keys().collect(), opaque: false }
    }

    /// A value's tag and cases. A single value joins the case of the other side that it resembles.
    fn tagged(&mut self, value: &Staged, other: &Staged) -> (Staged, BTreeMap<CaseId, Staged>) {
        if let Some(choice) = value.as_choice() {
            return (Staged::Var(choice.tag), choice.cases.iter().cloned().collect());
        }
        let mut others = other.as_choice().into_iter().flat_map(|choice| &choice.cases);
        let alike = others.find(|(_, case)| {
            let kind = |side: &Staged| (side.head().map(Head::key), tag_of(side));
            value.head().is_some() && kind(value) == kind(case) && !self.loses_much(value, case)
        });
        let id = match alike {
            Some((id, _)) => *id,
            None => self.free_case_id(value, other),
        };
        (Value::int(id).into(), [(id, value.clone())].into())
    }

    /// The first id of the value's outline that the other side does not use for something else. An operation on a
    /// choice keeps its ids, so the case that was `()` may since have become a list.
    fn free_case_id(&mut self, value: &Staged, other: &Staged) -> CaseId {
        let mut attempt = 0;
        loop {
            let (outline, fresh) = (self.outline(value), self.case_ids.len() as CaseId);
            let id = *self.case_ids.entry((outline, attempt)).or_insert(fresh);
            let Some(case) = other.as_choice().and_then(|choice| choice.case(id)) else { return id };
            let mut join = Join::results(&mut self.interner, &self.plan.lambdas, usize::MAX / 2, false);
            if !matches!(join.of(value, case), Staged::Var(_)) {
                return id;
            }
            attempt += 1;
        }
    }

    fn outline(&mut self, value: &Staged) -> Vec<Feature> {
        let mut outline = Vec::new();
        let mut pending = vec![value];
        while let Some(part) = pending.pop().filter(|_| outline.len() < OUTLINE_NODES) {
            outline.push(match (part, part.as_known()) {
                (Staged::Node(node), _) => {
                    pending.extend(node.fields.iter().rev());
                    Feature::Head(node.head.key())
                }
                (_, Some(known)) if steers(part) || outline.is_empty() => Feature::Known(self.interner.id(known)),
                _ => Feature::Other,
            });
        }
        outline
    }

    fn loses_much(&mut self, first: &Staged, second: &Staged) -> bool {
        if [first, second].iter().any(|side| matches!(side, Staged::Var(_))) {
            return false;
        }
        let mut join = Join::results(&mut self.interner, &self.plan.lambdas, usize::MAX / 2, false);
        join.of(first, second);
        is_costly([first, second], &join.holes)
    }
}

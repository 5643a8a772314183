//! Values that are one of a few known shapes, and a residual variable that tells which.
//!
//! Where paths [meet](super::meeting) with values whose join would lose a store, a procedure, a signal or a place in the
//! source program, each stays known as a *case*. Operations work on all cases at once while that takes no code. A test on
//! the outcome rules cases out in its arms, and a memoized call is made once for each: The Trick, done unasked.
//! An instruction that is fetched after a computed jump is a choice too.
//!
//! A choice is never part of a node, nor an argument of a residual function.

use std::rc::Rc;

use super::operations::Role;
use super::roles::{instructions, is_optional_value};
use super::shape::same;
use super::staged::Head;
use super::{Specializer, Staged, Step};
use crate::staging::residual::Var;
use crate::values::{Effect, Op, Prim, Value};

/// Up to this many cases are tested one by one, which rustc makes a jump table of. More are halved first.
const CHAINED_TESTS: usize = 64;

/// A call with several choices among its arguments is written at most this often.
const MAX_COMBINATIONS: usize = 8;
/// A program has at most this many jump tables, which keeps it linear. Further computed jumps are interpreted.
const MAX_TABLES: usize = 16;

/// What the tag holds when a case applies.
pub type CaseId = i64;

#[derive(Debug)]
pub struct Choice {
    pub(super) tag: Var,
    /// At least two, by increasing id. The variables of a case that does not apply hold arbitrary values.
    pub(super) cases: Vec<(CaseId, Staged)>,
    /// The same value without regard to cases, if code for it is at hand. The passes drop whichever form is not used.
    pub(super) whole: Option<Staged>,
    /// Whether its cases are worth code of their own. Other choices only serve to decide tests.
    pub(super) is_valuable: bool,
}

type Task<'t, 'a> = &'t mut dyn FnMut(&mut Specializer<'a>) -> Step<Staged>;

impl Choice {
    pub(super) fn of(tag: Var, cases: Vec<(CaseId, Staged)>, whole: Option<Staged>) -> Staged {
        let is_valuable = cases.iter().any(|(_, case)| case.head().is_some() || matches!(case, Staged::Label(_)));
        Staged::Choice(Rc::new(Self { tag, cases, whole, is_valuable }))
    }

    fn is_of_procedures(&self) -> bool {
        self.cases.iter().all(|(_, case)| matches!(case.head(), Some(Head::Closure(_))))
    }

    pub(super) fn case(&self, id: CaseId) -> Option<&Staged> {
        self.cases.binary_search_by_key(&id, |(own, _)| *own).ok().map(|place| &self.cases[place].1)
    }
}

impl Staged {
    #[inline]
    pub(super) fn as_choice(&self) -> Option<&Rc<Choice>> {
        if let Self::Choice(choice) = self { Some(choice) } else { None }
    }
}

pub fn any_choice(values: &[Staged]) -> bool {
    values.iter().any(|value| value.as_choice().is_some())
}

impl<'a> Specializer<'a> {
    /// In increasing order, if a test on this path has ruled any out.
    fn possible_cases(&self, tag: Var) -> Option<&[CaseId]> {
        self.frame.possible.iter().rfind(|(own, _)| *own == tag).map(|(_, ids)| &ids[..])
    }

    /// The value without the cases that tests on this path have ruled out.
    pub(super) fn narrowed(&self, value: &Staged) -> Staged {
        let Staged::Choice(choice) = value else { return value.clone() };
        let Some(possible) = self.possible_cases(choice.tag) else { return value.clone() };
        let cases: Vec<_> = possible.iter().filter_map(|&id| Some((id, choice.case(id)?.clone()))).collect();
        match &cases[..] {
            // This path is never taken, so any case will do.
            [] => choice.cases[0].1.clone(),
            [(_, only)] => only.clone(),
            _ => Staged::Choice(Rc::new(Choice { cases, whole: choice.whole.clone(), ..**choice })),
        }
    }

    /// The same value, but no choice.
    pub(super) fn whole(&mut self, value: &Staged) -> Step<Staged> {
        match self.narrowed(value) {
            Staged::Choice(choice) => match &choice.whole {
                Some(whole) => Ok(whole.clone()),
                None => self.split(&choice, &mut |this| this.generalize(value)),
            },
            single => Ok(single),
        }
    }

    pub(super) fn wholes(&mut self, values: &[Staged]) -> Step<Vec<Staged>> {
        values.iter().map(|value| self.whole(value)).collect()
    }

    /// Does `task` on values that are no choices: once for each case of the valuable ones.
    pub(super) fn for_each_case(
        &mut self,
        values: &[Staged],
        task: &mut dyn FnMut(&mut Self, &[Staged]) -> Step<Staged>,
    ) -> Step<Staged> {
        let mut values: Vec<Staged> = values.iter().map(|value| self.narrowed(value)).collect();
        let (mut tags, mut combinations) = (Vec::new(), 1);
        for value in &mut values {
            let Some(choice) = value.as_choice().filter(|it| it.is_valuable && !tags.contains(&it.tag)) else {
                continue;
            };
            // A loop that carries several optional values is not worth a copy for each combination of them.
            let is_optional = || choice.cases.iter().all(|(_, case)| is_optional_value(case));
            if tags.is_empty() || (!is_optional() && combinations * choice.cases.len() <= MAX_COMBINATIONS) {
                combinations *= choice.cases.len();
                tags.push(choice.tag);
            } else {
                *value = self.whole(value)?;
            }
        }
        match values.iter().filter_map(Staged::as_choice).find(|choice| choice.is_valuable) {
            Some(choice) => self.split(choice, &mut |this| {
                let told: Vec<Staged> = values.iter().map(|value| this.told_by_case(value, choice.tag)).collect();
                this.for_each_case(&told, task)
            }),
            None => {
                let values = self.wholes(&values)?;
                task(self, &values)
            }
        }
    }

    /// The index of a fetch is its tag, and so is known where one case is left.
    fn told_by_case(&self, value: &Staged, tag: Var) -> Staged {
        match (value, self.possible_cases(tag)) {
            (Staged::Var(var), Some(&[only])) if *var == tag => self.label(Value::int(only).into()),
            _ => value.clone(),
        }
    }

    /// Does `task` where some of the cases apply, and again where the others do.
    fn split(&mut self, choice: &Choice, task: Task<'_, 'a>) -> Step<Staged> {
        let ids: Vec<CaseId> = choice.cases.iter().map(|(id, _)| *id).collect();
        let (low, high) = ids.split_at(if ids.len() > CHAINED_TESTS { ids.len() / 2 } else { 1 });
        let test = match low {
            &[only] => self.is_case(choice.tag, only)?,
            _ => self.residual_op(Op::Prim(Prim::Lt), &[Staged::Var(choice.tag), Value::int(high[0]).into()])?,
        };
        self.branch_on_cases(&test, choice.tag, [low.into(), high.into()], &mut |this, _| task(this))
    }

    /// The element of a known vector at a place that only run time tells. If the vector holds instructions, each is a case.
    pub(super) fn fetch(&mut self, vector: &Value, index: Var) -> Step<Staged> {
        let whole = self.residual_op(Op::Prim(Prim::VectorRef), &[vector.clone().into(), Staged::Var(index)])?;
        let Some(code) = instructions(vector, &self.plan.keywords) else { return Ok(whole) };
        // A function that is written again has the same tables as before.
        let site = (self.frame.entry, self.frame.tables);
        self.frame.tables += 1;
        if self.tables.len() == MAX_TABLES && !self.tables.contains(&site) {
            return Ok(whole);
        }
        self.tables.insert(site);
        Ok(Choice::of(index, (0..).zip(code).collect(), Some(whole)))
    }

    fn is_case(&mut self, tag: Var, id: CaseId) -> Step<Staged> {
        self.residual_op(Op::Prim(Prim::IsEqv), &[Staged::Var(tag), Value::int(id).into()])
    }

    /// A conditional whose arms each know that one of their `sides` applies.
    fn branch_on_cases(
        &mut self,
        test: &Staged,
        tag: Var,
        sides: [Vec<CaseId>; 2],
        arm: &mut dyn FnMut(&mut Self, bool) -> Step<Staged>,
    ) -> Step<Staged> {
        let mut returning = Vec::new();
        let value = self.residual_branch(test, &mut |this, outcome| {
            let side = &sides[usize::from(!outcome)];
            this.frame.possible.push((tag, side.clone()));
            arm(this, outcome).inspect(|_| returning.extend(side))
        })?;
        returning.sort_unstable();
        self.frame.possible.push((tag, returning));
        Ok(value)
    }

    pub(super) fn branch_on_choice(
        &mut self,
        test: &Staged,
        arm: &mut dyn FnMut(&mut Self, bool) -> Step<Staged>,
    ) -> Step<Staged> {
        let test = self.narrowed(test);
        let Some(choice) =
            test.as_choice().filter(|choice| choice.cases.iter().all(|(_, case)| case.truth().is_some()))
        else {
            let test = self.whole(&test)?;
            return self.branch(&test, arm);
        };
        let [yes, no] = [true, false].map(|outcome| {
            choice.cases.iter().filter(|(_, case)| case.truth() == Some(outcome)).map(|(id, _)| *id).collect::<Vec<_>>()
        });
        let test = match (&yes[..], &no[..]) {
            ([], _) | (_, []) => return arm(self, no.is_empty()),
            (&[only], _) => self.is_case(choice.tag, only)?,
            (_, &[only]) => {
                let test = self.is_case(choice.tag, only)?;
                return self.branch_on_cases(&test, choice.tag, [no, yes], &mut |this, is_it| arm(this, !is_it));
            }
            _ => {
                let truths =
                    choice.cases.iter().map(|(id, _)| (*id, Value::boolean(yes.binary_search(id).is_ok()).into()));
                self.whole(&Choice::of(choice.tag, truths.collect(), None))?
            }
        };
        self.branch_on_cases(&test, choice.tag, [yes, no], arm)
    }

    pub(super) fn op_on_choice(&mut self, op: Op, operands: &[Staged]) -> Step<Staged> {
        let mut perform = |this: &mut Self, operands: &[Staged]| this.op(op, operands);
        let role = Role::of(op);
        if role == Role::Construct {
            return self.build_around(operands, &mut perform);
        }
        if matches!(op.effect(), Effect::Pure | Effect::Reads)
            && let Some(value) = self.in_all_cases(operands, &mut perform)?
        {
            return Ok(value);
        }
        if matches!(role, Role::Project | Role::Inspect) || matches!(op, Op::Spread(_)) {
            return self.for_each_case(operands, &mut perform);
        }
        let operands = self.wholes(operands)?;
        self.op(op, &operands)
    }

    /// Makes a node in each case. That is not done for a procedure in an environment or for plain data, or all code that
    /// uses the node would be copied.
    pub(super) fn build_around(
        &mut self,
        fields: &[Staged],
        build: &mut dyn FnMut(&mut Self, &[Staged]) -> Step<Staged>,
    ) -> Step<Staged> {
        let mut fields: Vec<Staged> = fields.iter().map(|field| self.narrowed(field)).collect();
        let choices = fields.iter().filter_map(Staged::as_choice);
        let worthy = choices.filter(|choice| choice.is_valuable && !choice.is_of_procedures());
        let kept = worthy.max_by_key(|choice| choice.cases.iter().map(|(_, case)| case.nodes()).max()).map(|it| it.tag);
        for field in &mut fields {
            if field.as_choice().is_some_and(|choice| Some(choice.tag) != kept) {
                *field = self.whole(field)?;
            }
        }
        if let Some(value) = self.in_all_cases(&fields, build)? {
            return Ok(value);
        }
        let fields = self.wholes(&fields)?;
        build(self, &fields)
    }

    /// The outcome of `task` in each case, if the values depend on one tag and no case takes any code.
    fn in_all_cases(
        &mut self,
        values: &[Staged],
        task: &mut dyn FnMut(&mut Self, &[Staged]) -> Step<Staged>,
    ) -> Step<Option<Staged>> {
        let values: Vec<Staged> = values.iter().map(|value| self.narrowed(value)).collect();
        let Some(first) = values.iter().find_map(Staged::as_choice) else { return task(self, &values).map(Some) };
        let mut attempt = |this: &mut Self, pick: &dyn Fn(&Choice) -> Option<&Staged>| {
            let picked =
                values.iter().map(|value| value.as_choice().map_or(Some(value), |choice| pick(choice)).cloned());
            let Some(picked) = picked.collect::<Option<Vec<Staged>>>() else { return Ok(None) };
            this.speculate(|this| task(this, &picked))
        };
        let mut cases = Vec::new();
        for &(id, _) in &first.cases {
            let Some(case) = attempt(self, &|choice| choice.case(id).filter(|_| choice.tag == first.tag))? else {
                return Ok(None);
            };
            cases.push((id, case));
        }
        if cases.iter().all(|(_, case)| same(&mut self.interner, case, &cases[0].1)) {
            return Ok(cases.pop().map(|(_, case)| case));
        }
        let whole = attempt(self, &|choice| choice.whole.as_ref())?;
        Ok(Some(Choice::of(first.tag, cases, whole)))
    }
}

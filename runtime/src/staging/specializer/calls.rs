//! Decides, at a specialization point, whether what is known after all lets the call be unfolded.

use super::choice::any_choice;
use super::memo::Purpose;
use super::plan::{Mode, Target};
use super::staged::Head;
use super::{Halt, Specializer, Staged, Step};
use crate::staging::residual::Action;
use crate::values::Value;

/// The steps allowed for evaluating a call whose arguments are all known. Each failure halves them for its routine.
const TRIAL_STEPS: u64 = 1 << 17;
const LEAST_TRIAL_STEPS: u64 = 64;
/// How deep such an evaluation may nest. Unlike the room left on the stack, this is the same in every build.
const TRIAL_DEPTH: usize = 10_000;

/// How much structure some arguments have: first their nodes, then the size of those that are known.
type Measure = (u64, u64);

/// The memoized calls that are being unfolded in the function being written, outermost first.
#[derive(Default)]
pub struct Unfoldings {
    calls: Vec<Unfolding>,
    /// The static arguments of all of them, one call's after another's.
    statics: Vec<Value>,
}

struct Unfolding {
    routine: usize,
    measure: Measure,
    statics_start: usize,
}

impl Specializer<'_> {
    pub fn call(&mut self, routine: usize, mode: Mode<'_>, args: &[Staged]) -> Step<Staged> {
        let shrinking = match mode {
            Mode::Unfold => return (self.code)(self, routine, args),
            _ if any_choice(args) => return self.for_each_case(args, &mut |this, args| this.call(routine, mode, args)),
            Mode::Residualize => return self.residual_call(routine, Purpose::KeptCall, args),
            Mode::Memoize(shrinking) => shrinking,
        };
        if self.trial_depth > 0 {
            return self.unfold_on_trial(routine, args);
        }
        if let Some(measure) = self.shrunk(routine, shrinking, args) {
            let statics_start = self.unfoldings.statics.len();
            self.unfoldings.calls.push(Unfolding { routine, measure, statics_start });
            self.unfoldings.statics.extend(self.plan.routines[routine].static_args(args).cloned());
            let result = (self.code)(self, routine, args);
            self.unfoldings.calls.pop();
            self.unfoldings.statics.truncate(statics_start);
            return result;
        }
        if args.iter().all(|arg| arg.vars_below() == 0)
            && let Some(value) = self.try_evaluating(routine, args)?
        {
            return Ok(value);
        }
        self.residual_call(routine, Purpose::Call, args)
    }

    /// The measure of the shrinking arguments, if it is less than at the enclosing call of the same kind. Measures are
    /// well-founded and static arguments are bounded, so such unfoldings cannot nest for ever.
    fn shrunk(&mut self, routine: usize, shrinking: &[usize], args: &[Staged]) -> Option<Measure> {
        let measure = shrinking.iter().fold((0, 0), |(nodes, known): Measure, &param| {
            let size = args[param].as_known().map_or(0, |value| self.interner.size(value));
            (nodes.saturating_add(args[param].nodes()), known.saturating_add(size))
        });
        if measure == (0, 0) {
            return None;
        }
        let mut enclosing = self.unfoldings.calls.iter().rev().filter(|outer| outer.routine == routine).peekable();
        if enclosing.peek().is_none_or(|outer| measure < outer.measure) {
            return Some(measure);
        }
        let same_statics = enclosing.find(|outer| {
            let statics = self.plan.routines[routine].static_args(args);
            statics.zip(&self.unfoldings.statics[outer.statics_start..]).all(|(a, b)| self.interner.same(a, b))
        });
        same_statics.is_none_or(|outer| measure < outer.measure).then_some(measure)
    }

    fn try_evaluating(&mut self, routine: usize, args: &[Staged]) -> Step<Option<Staged>> {
        let steps = (TRIAL_STEPS >> self.failed_trials[routine]).max(LEAST_TRIAL_STEPS);
        self.budget.set_trial(Some(steps));
        let value = self.speculate(|this| this.unfold_on_trial(routine, args));
        self.budget.set_trial(None);
        if let Ok(None) = value {
            self.failed_trials[routine] = (self.failed_trials[routine] + 1).min(u64::BITS - 1);
        }
        value
    }

    fn unfold_on_trial(&mut self, routine: usize, args: &[Staged]) -> Step<Staged> {
        if self.trial_depth == TRIAL_DEPTH {
            return Err(Halt::Unknown);
        }
        self.trial_depth += 1;
        let result = (self.code)(self, routine, args);
        self.trial_depth -= 1;
        result
    }

    /// The value of a computation, if it can be had without writing any residual code.
    #[inline]
    pub(super) fn speculate(&mut self, compute: impl FnOnce(&mut Self) -> Step<Staged>) -> Step<Option<Staged>> {
        let outer = std::mem::replace(&mut self.speculating, true);
        let result = compute(self);
        self.speculating = outer;
        match result {
            Err(Halt::Unknown) => Ok(None),
            other => other.map(Some),
        }
    }

    /// The value of a shared conditional's test, or `None` if the conditional is to be memoized with [`Self::share`].
    ///
    /// The conditional of a `looping` routine is memoized even if its test is known, or the loop's first round would be
    /// copied.
    pub fn shared_test(
        &mut self,
        looping: bool,
        test: &mut dyn FnMut(&mut Self) -> Step<Staged>,
    ) -> Step<Option<Staged>> {
        if std::mem::take(&mut self.entering_conditional) || self.speculating {
            return test(self).map(Some);
        }
        if looping {
            return Ok(None);
        }
        Ok(self.speculate(test)?.filter(|test| test.truth().is_some()))
    }

    pub fn share(&mut self, routine: usize, args: &[Staged]) -> Step<Staged> {
        if any_choice(args) {
            return self.for_each_case(args, &mut |this, args| this.share(routine, args));
        }
        self.residual_call(routine, Purpose::Call, args)
    }

    /// Applies the first operand to the others. With `spread` the last is a list of further arguments.
    pub fn apply(&mut self, operands: &[Staged], spread: bool, targets: &[Target<'_>]) -> Step<Staged> {
        let steering = [0, if spread { operands.len() - 1 } else { 0 }];
        if let Some(position) = steering.into_iter().find(|&position| operands[position].as_choice().is_some()) {
            return self.for_each_case(&operands[position..=position], &mut |this, case| {
                this.apply(&[&operands[..position], case, &operands[position + 1..]].concat(), spread, targets)
            });
        }
        let at_run_time = |this: &mut Self| this.emit(operands, |operands| Action::Apply { operands, spread });
        let fail = |this: &mut Self| at_run_time(this).and(Err(Halt::Diverged));
        let lambda = match (&operands[0], operands[0].head()) {
            (Staged::Var(_), _) => return at_run_time(self),
            (_, Some(Head::Closure(lambda))) => lambda,
            _ => return fail(self),
        };
        let mut args = operands[1..].to_vec();
        if spread && let Some(list) = args.pop() {
            match list.elements() {
                Some(elements) => args.extend(elements),
                None if list.vars_below() == 0 => return fail(self),
                None => return at_run_time(self),
            }
        }
        let (required, rest) = (self.plan.lambdas[lambda].required, self.plan.lambdas[lambda].rest);
        if args.len() < required || (args.len() > required && !rest) {
            return fail(self);
        }
        let Some(target) = targets.iter().find(|target| target.lambda == lambda) else { return at_run_time(self) };
        if rest {
            let surplus = self.wholes(&args.split_off(required))?;
            let is_static = self.plan.routines[target.routine].params.last().is_some_and(|param| param.is_static);
            self.budget.charge(surplus.len() as u64)?;
            args.push(match surplus.iter().map(|arg| arg.as_known().cloned()).collect::<Option<Vec<Value>>>() {
                Some(values) if is_static => Value::list(values).into(),
                _ => Staged::list(surplus.into_iter(), Value::nil().into()),
            });
        }
        self.call(target.routine, target.mode, &[&operands[0].fields()[..], &args].concat())
    }
}

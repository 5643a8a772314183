//! Calls and applications: unfolded, memoized, or left to run time.

use cogen_runtime::values::Prim;

use super::store::{Cell, Maker, Solver};
use super::{
    Action, Aspect, Assumption, Definition, Fate, Head, Item, Items, Operand, Outlook, fate_on, known, objects,
    variables,
};
use crate::core::LocalId;
use crate::two_level::{CallMode, Callee, LambdaId, Term, Time};

impl Solver<'_> {
    pub fn call(
        &mut self,
        site: (&Term, Aspect),
        callee: &Callee,
        mode: CallMode,
        args: &[Items],
        steps: &mut Items,
    ) -> Items {
        let routine = callee.variant.0;
        let mut args = args.to_vec();
        for (param, arg) in args.iter_mut().enumerate() {
            if self.accumulators.contains(&(callee.variant, LocalId(param))) {
                self.assumptions.insert(Assumption::AccumulatorsAreUnknown);
                self.build(&std::mem::replace(arg, [Item::Variable].into()));
            }
        }
        let mut mode = mode;
        if self.outlook == Outlook::Usual && mode == CallMode::Memoize {
            // A walk down a structure whose shape is known is unfolded to its end.
            for &param in callee.shrinking.iter().filter(|&&param| fate_on(&args[param]) == Fate::Gone) {
                self.note_tables(&args[param]);
                mode = CallMode::Unfold;
            }
        }
        let params = args.iter().cloned().enumerate().map(|(param, arg)| (LocalId(param), arg));
        let may_shrink = callee.shrinking.iter().any(|&param| fate_on(&args[param]) != Fate::Kept);
        let (fate, mut value) = if mode == CallMode::Unfold {
            params.for_each(|(param, arg)| _ = self.write(Cell::Local(routine, param), &arg));
            self.reach(routine);
            (Fate::Gone, Items::new())
        } else {
            // A call without a variable among its arguments may be evaluated on trial.
            let is_certain = !may_shrink && args.iter().any(|arg| fate_on(arg) == Fate::Kept);
            let fate = if is_certain || mode == CallMode::Residualize { Fate::Kept } else { Fate::Uncertain };
            (fate, self.residual_call(site, Definition::Memoized(callee.variant), routine, params.collect(), steps))
        };
        self.decide(site.0, site.1, fate);
        if mode == CallMode::Unfold || may_shrink {
            value.extend(self.read(Cell::Result(routine)));
            steps.extend(self.read(Cell::Steps(routine)));
        }
        value
    }

    pub fn residual_call(
        &mut self,
        site: (&Term, Aspect),
        definition: Definition,
        routine: usize,
        args: Vec<(LocalId, Items)>,
        steps: &mut Items,
    ) -> Items {
        let mut passed = Items::new();
        for (local, mut arg) in args {
            let time = self.variant(routine).locals[local.0];
            if time != Time::Static {
                passed.extend(&arg);
                arg = self.join_into(Cell::Local(routine, local), &arg, time);
            }
            self.write(Cell::Local(routine, local), &arg);
        }
        self.define(definition, Some(routine));
        let bound = self.emit(site, Action::Call(definition), vec![Operand::repeated(passed)], steps);
        let result = self.read(Cell::Result(routine));
        if result.is_empty() {
            return result;
        }
        // If the result is one of the parameters, the caller goes on with its own variable.
        let mut value = known(&self.join(&result, site.0.time));
        value.extend(result.get(&Item::Variable));
        if self.may_differ(&result, site.0.time) {
            value.extend(bound);
        }
        value
    }

    pub fn application(
        &mut self,
        term: &Term,
        operands: &[Items],
        spread: bool,
        targets: &[(LambdaId, Callee)],
        mode: CallMode,
        steps: &mut Items,
    ) -> Items {
        let mut written = operands[1..].to_vec();
        let list = if spread { written.pop() } else { None };
        let (further, is_late_list) = list.map_or_else(Default::default, |list| self.elements(&list));
        let (mut at_run_time, mut failing) = (variables(&operands[0]), known(&operands[0]));
        let mut value = Items::new();
        for object in objects(&operands[0]) {
            let Head::Closure(lambda) = self.objects[object].head else { continue };
            let plan = &self.routines.plan.lambdas[lambda.0];
            if (written.len() < plan.required && !spread) || (written.len() > plan.required && !plan.rest) {
                continue;
            }
            if !spread {
                failing.remove(&Item::Object(object));
            }
            let target = targets.iter().find(|(target, _)| *target == lambda);
            if target.is_none() || is_late_list {
                at_run_time.insert(Item::Object(object));
            }
            let Some((_, callee)) = target else { continue };
            let mut args: Vec<Items> =
                (0..plan.statics.len()).map(|field| self.read(Cell::Field(object, field))).collect();
            args.extend((0..plan.required).map(|param| written.get(param).unwrap_or(&further).clone()));
            if plan.rest {
                let surplus = written.iter().skip(plan.required).flatten().chain(&further).copied().collect();
                let is_static = self.two_level.variant(callee.variant).params().last() == Some(&Time::Static);
                let maker = Maker::Term((std::ptr::from_ref(term), Aspect::Target(lambda)));
                args.push(self.list(maker, term, is_static, surplus));
            }
            if args.iter().all(|arg| !arg.is_empty()) {
                value.extend(self.call((term, Aspect::Target(lambda)), callee, mode, &args, steps));
            }
        }
        for (aspect, operator) in [(Aspect::Own, at_run_time), (Aspect::Failure, failing)] {
            if !operator.is_empty() {
                let operands = [operator].into_iter().chain(operands[1..].iter().cloned()).map(Operand::computed);
                value.extend(self.emit((term, aspect), Action::Apply { spread }, operands.collect(), steps));
                self.decide(term, aspect, Fate::Kept);
            }
        }
        value
    }

    /// The elements of a list, and whether its length may be unknown.
    fn elements(&mut self, list: &Items) -> (Items, bool) {
        let mut tails = list.clone();
        loop {
            let further = self.project(Prim::Cdr.into(), &tails);
            if further.is_subset(&tails) {
                return (self.project(Prim::Car.into(), &tails), fate_on(&tails) != Fate::Gone);
            }
            tails.extend(further);
        }
    }
}

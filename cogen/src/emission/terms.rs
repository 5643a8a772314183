//! The abstract counterpart of [`crate::interpret`]: what a term's value may be, and which statements it may write.
//!
//! An empty set of values means that the term never returns.

use cogen_runtime::values::{Prim, View};

use super::store::{Cell, Maker, Solver};
use super::{
    Action, Aspect, Assumption, Body, Definition, Fate, Head, Item, Items, Operand, Outlook, at_time, fate_on, known,
    objects, variables,
};
use crate::core::GlobalId;
use crate::two_level::{Term, TermKind, Time};

impl Solver<'_> {
    pub fn body(&mut self, steps: &mut Items) -> Items {
        match self.routine.checked_sub(self.two_level.variants.len()) {
            Some(index) => self.conditional(self.routines.conditionals[index].parts, true, steps),
            None => self.term(&self.two_level.variants[self.routine].body, steps),
        }
    }

    fn term(&mut self, term: &Term, steps: &mut Items) -> Items {
        at_time(term.time, self.returned(term, steps).unwrap_or_default())
    }

    fn operands(&mut self, terms: &[Term], steps: &mut Items) -> Option<Vec<Items>> {
        terms.iter().map(|term| self.operand(term, steps)).collect()
    }

    fn operand(&mut self, term: &Term, steps: &mut Items) -> Option<Items> {
        Some(self.term(term, steps)).filter(|items| !items.is_empty())
    }

    fn returned(&mut self, term: &Term, steps: &mut Items) -> Option<Items> {
        let own = (term, Aspect::Own);
        Some(match &term.kind {
            TermKind::Const(value) => match value.view() {
                View::Pair(..) | View::Vector(_) => [Item::Datum].into(),
                View::Unspecified | View::Eof => [Item::Unspecified].into(),
                _ => [Item::Atom].into(),
            },
            TermKind::Local(local) => self.read(Cell::Local(self.routine, *local)),
            TermKind::Global(global) => self.global(term, *global, steps),
            TermKind::SetGlobal(global, value) => {
                let operand = Operand::of(value, self.operand(value, steps)?);
                self.emit(own, Action::Set(*global), vec![operand], steps);
                self.decide(term, Aspect::Own, Fate::Kept);
                [Item::Unspecified].into()
            }
            TermKind::If { parts, shared: true } if parts[0].time != Time::Static => self.shared(term, steps),
            TermKind::Tested(parts) if self.outlook == Outlook::Usual => {
                self.assumptions.insert(Assumption::ValueTestsPass);
                self.term(&parts[1], steps)
            }
            TermKind::If { parts, .. } | TermKind::Tested(parts) => self.conditional(parts, false, steps),
            TermKind::Let(bindings, body) => {
                for (local, step) in bindings {
                    let value = self.operand(step, steps)?;
                    local.map(|local| self.write(Cell::Local(self.routine, local), &value));
                }
                self.term(body, steps)
            }
            TermKind::Op { op, operands, observed } => {
                let values = self.operands(operands, steps)?;
                self.operation(term, *op, *observed, &values, steps)
            }
            TermKind::Call { callee, args, mode } => {
                let values = self.operands(args, steps)?;
                self.note_unfolded_walk(callee.variant, args, &values);
                self.call(own, callee, *mode, &values, steps)
            }
            TermKind::Closure { lambda, captured, observed } => {
                let (captured, is_static) = (self.operands(captured, steps)?, term.time == Time::Static);
                let object = self.object(Maker::Lambda(*lambda), term, Head::Closure(*lambda), is_static, &captured);
                let early = if is_static { Fate::Gone } else { Fate::Deferred(object) };
                self.decide(term, Aspect::Own, if *observed { Fate::Kept } else { early });
                let closure = [Item::Object(object)].into();
                if *observed { self.emit(own, Action::Copy, vec![Operand::computed(closure)], steps) } else { closure }
            }
            TermKind::Apply { operands, spread, targets, mode } => {
                let values = self.operands(operands, steps)?;
                self.application(term, &values, *spread, targets, *mode, steps)
            }
            TermKind::Generalize(inner) => {
                let operand = Operand::of(inner, self.operand(inner, steps)?);
                self.emit(own, Action::Copy, vec![operand], steps)
            }
            TermKind::AssertStatic(inner) => self.term(inner, steps),
        })
    }

    pub fn is_residual(&mut self, global: GlobalId) -> bool {
        let initializer = self.two_level.globals[global.0].initializer.0;
        self.program.globals[global.0].assigned || !self.read(Cell::Steps(initializer)).is_empty()
    }

    fn global(&mut self, term: &Term, global: GlobalId, steps: &mut Items) -> Items {
        let mut value = Items::new();
        if !self.program.globals[global.0].assigned {
            value = known(&self.read(Cell::Result(self.two_level.globals[global.0].initializer.0)));
        }
        if self.is_residual(global) {
            value.extend(if term.time == Time::Static {
                let message = Operand::computed([Item::Atom].into());
                self.emit((term, Aspect::Failure), Action::Op(Prim::Error.into()), vec![message], steps)
            } else {
                self.emit((term, Aspect::Own), Action::Get(global), Vec::new(), steps)
            });
        }
        value
    }

    fn shared(&mut self, term: &Term, steps: &mut Items) -> Items {
        let conditional = self.routines.conditional(term);
        let args = conditional.locals.iter().map(|&local| (local, self.read(Cell::Local(self.routine, local))));
        let args: Vec<_> = args.collect();
        let routine = conditional.routine;
        let definition = Definition::Conditional(conditional.variant, routine, term.span);
        let is_decided =
            self.outlook == Outlook::Usual && !conditional.looping && self.read(Cell::Undecided(routine)).is_empty();
        self.decide(term, Aspect::Sharing, if is_decided { Fate::Gone } else { Fate::Uncertain });
        let mut value = Items::new();
        if is_decided {
            self.reach(routine);
            for (local, arg) in args {
                let variable = (fate_on(&arg) != Fate::Gone).then_some(Item::Variable);
                self.write(Cell::Local(routine, local), &known(&arg).into_iter().chain(variable).collect());
            }
        } else {
            value = self.residual_call((term, Aspect::Sharing), definition, routine, args, steps);
        }
        if !conditional.looping {
            value.extend(self.read(Cell::DecidedResult(routine)));
            steps.extend(self.read(Cell::DecidedSteps(routine)));
        }
        value
    }

    /// The fate of a conditional, and its statement, are filed under its test.
    fn conditional(&mut self, parts: &[Term; 3], is_routine: bool, steps: &mut Items) -> Items {
        let [test, arms @ ..] = parts;
        let Some(outcome) = self.operand(test, steps) else { return Items::new() };
        let fate = fate_on(&outcome);
        self.decide(test, Aspect::Branch, fate);
        let is_code = |step: &Item| matches!(step, Item::Statement(index) if !self.statements[*index].fails);
        if is_routine && (fate != Fate::Gone || steps.iter().any(is_code)) {
            self.write(Cell::Undecided(self.routine), &[Item::Variable].into());
        }
        let arms = arms.each_ref().map(|arm| {
            let mut steps = Items::new();
            (self.term(arm, &mut steps), steps)
        });
        let mut value = Items::new();
        if fate != Fate::Kept {
            for (result, inner) in &arms {
                value.extend(result);
                steps.extend(inner);
                if is_routine {
                    self.write(Cell::DecidedResult(self.routine), result);
                    self.write(Cell::DecidedSteps(self.routine), inner);
                }
            }
        }
        if fate != Fate::Gone {
            value.extend(self.residual_branch(parts, variables(&outcome), arms, steps));
        }
        value
    }

    fn residual_branch(
        &mut self,
        parts: &[Term; 3],
        outcome: Items,
        arms: [(Items, Items); 2],
        steps: &mut Items,
    ) -> Items {
        let time = if parts[1..].iter().any(|arm| arm.time == Time::Partial) { Time::Partial } else { Time::Dynamic };
        let [first, second] = [&arms[0].0, &arms[1].0];
        let mut value = known(&(first | second));
        let binds = !(first.is_empty() && second.is_empty()) && self.may_differ(&(first | second), time);
        let meet = !first.is_empty() && !second.is_empty();
        if meet {
            if binds {
                self.build(&value);
            }
            value = known(&self.join(&(first | second), time));
            // A variable that both arms give stays as it is.
            let [first, second] = [first, second].map(variables);
            value.extend(&first & &second);
            if !first.is_empty() && !second.is_empty() && (&first | &second).contains(&Item::Variable) {
                value.insert(Item::Variable);
            }
        }
        let bodies = arms.map(|(result, inner)| {
            // If the other arm fails, the code of one that gives a structure moves behind the conditional.
            if objects(&result).next().is_some() {
                steps.extend(&inner);
            }
            Body { steps: inner, results: if meet { result } else { variables(&result) }, several: false }
        });
        let bound = self.emit((&parts[0], Aspect::Branch), Action::If(bodies), vec![Operand::computed(outcome)], steps);
        if binds {
            value.extend(bound);
        }
        value
    }
}

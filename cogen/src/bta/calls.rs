//! Annotates calls, closures and applications: the places where one variant asks for another.

use super::domain::{Abstract, Lambdas};
use super::terms::{Annotated, Annotator, Site, unzip};
use crate::core::{ExprId, Function, FunctionId};
use crate::two_level::{CallMode, Callee, TermKind};

impl Annotator<'_, '_> {
    pub fn call(&mut self, site: Site, function: FunctionId, args: Vec<Annotated>) -> Annotated {
        let (args, values, args_emit) = unzip(args);
        let mode = self.mode(site, [function]);
        let caller = &self.solver.variants[self.variant.0];
        let context = self.solver.facts.context(caller.division.function, caller.context, site.id, function);
        let (callee, value, emits) = self.enter(function, context, &values, mode);
        site.annotated(TermKind::Call { callee, args, mode }, value, emits || args_emit)
    }

    fn mode(&self, site: Site, callees: impl IntoIterator<Item = FunctionId>) -> CallMode {
        let division = self.solver.variants[self.variant.0].division.clone();
        if callees.into_iter().any(|callee| self.solver.program.function(callee).declared.residualize) {
            CallMode::Residualize
        } else if self.solver.decisions.memoized.contains(&(division, site.id)) {
            CallMode::Memoize
        } else {
            CallMode::Unfold
        }
    }

    /// The callee for these arguments, the value of the call, and whether it emits.
    pub fn enter(
        &mut self,
        function: FunctionId,
        context: Option<ExprId>,
        args: &[Abstract],
        mode: CallMode,
    ) -> (Callee, Abstract, bool) {
        let variant = self.solver.variant(function, context, args);
        let callee = Callee { variant, shrinking: Vec::new() };
        let state = &mut self.solver.variants[variant.0];
        state.readers.insert(self.variant);
        let (value, emits) = (state.result.clone(), state.emits);
        if mode == CallMode::Unfold {
            return (callee, value, emits);
        }
        self.solver.escape_late_args(variant, args);
        self.solver.escape(&value);
        (callee, value.made_late(), true)
    }

    pub fn closure(&mut self, site: Site, function: FunctionId, captured: Vec<Annotated>) -> Annotated {
        let observed = self.solver.program.observed.contains(&site.id);
        let (captured, values, emits) = unzip(captured);
        let lambda = self.solver.lambda(function, &values);
        let late = self.solver.lambdas[lambda.0].captured.iter().any(|held| held.late);
        let mut value = Abstract { late, structured: late, closures: Lambdas::only(lambda), opaque: false };
        if observed {
            value = self.leaving(&value, Abstract::unknown());
        }
        site.annotated(TermKind::Closure { lambda, captured, observed }, value, emits || observed)
    }

    pub fn application(&mut self, site: Site, operands: Vec<Annotated>, spread: bool) -> Annotated {
        let (operands, values, mut emits) = unzip(operands);
        let (operator, args) = (&values[0], &values[1..]);
        let mut fitting = Vec::new();
        for lambda in operator.closures.iter() {
            let state = &mut self.solver.lambdas[lambda.0];
            state.readers.insert(self.variant);
            if let Some(args) = distribute(self.solver.program.function(state.function), args, spread) {
                fitting.push((lambda, state.function, [state.captured.clone(), args].concat()));
            }
        }
        let mode = self.mode(site, fitting.iter().map(|(_, function, _)| *function));
        let mut value = Abstract::default();
        let mut targets = Vec::new();
        for (lambda, function, args) in fitting {
            let (callee, result, target_emits) = self.enter(function, None, &args, mode);
            value.absorb(&result);
            emits |= target_emits;
            targets.push((lambda, callee));
        }
        let late_list = spread && args.last().is_some_and(|list| list.late);
        if late_list {
            self.solver.escape(operator);
        }
        if operator.late || late_list {
            (value.late, emits) = (true, true);
            let escaped = operator.closures.iter().any(|lambda| self.solver.lambdas[lambda.0].escape.is_some());
            if operator.opaque || escaped {
                // The specializer may apply each case of a choice, and the results then meet as those of two arms do.
                self.solver.escape(&value);
                value.absorb(&self.leaving(&Abstract::join(args), Abstract::unknown()));
            }
        }
        site.annotated(TermKind::Apply { operands, spread, targets, mode }, value, emits)
    }
}

/// The values of the parameters that an application fills, or `None` if it cannot have the right number of arguments.
fn distribute(function: &Function, args: &[Abstract], spread: bool) -> Option<Vec<Abstract>> {
    let required = function.param_count - function.captured - usize::from(function.rest);
    let written = args.len() - usize::from(spread);
    if (written > required && !function.rest) || (written < required && !spread) {
        return None;
    }
    let mut params: Vec<Abstract> = (0..required).map(|param| args[param.min(written)].clone()).collect();
    if function.rest {
        params.push(Abstract::holding(&args[required.min(written)..]));
    }
    Some(params)
}

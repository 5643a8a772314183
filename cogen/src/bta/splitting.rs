//! Carries static context into the arms of a dynamic conditional: `(f (if t a b))` becomes `(if t (f a) (f b))`.
//!
//! That keeps `a` and `b` static. It is done only where the value decides something, and where little text is copied.
//! Within a loop the arms may only select among values at hand: an accumulator would otherwise multiply the variants.
//! An index may be computed in any way, since it has no more useful values than there are elements.

use cogen_runtime::staging::specializer::Role;

use super::domain::Abstract;
use super::terms::{Annotated, Annotator, Site};
use crate::core::{Expr, FunctionId, LocalId};
use crate::two_level::{Term, TermKind, Time};

/// The most terms that are copied into each arm.
const COPIED_TERMS: usize = 40;

type Context<'c, 's, 'a> = &'c dyn Fn(&mut Annotator<'s, 'a>, Vec<Annotated>) -> Annotated;

impl<'s, 'a> Annotator<'s, 'a> {
    /// Annotates a call of `callee`, or an application, whose first computed operand may be a choice.
    pub fn split_call(
        &mut self,
        callee: Option<FunctionId>,
        mut operands: Vec<Annotated>,
        finish: Context<'_, 's, 'a>,
    ) -> Annotated {
        // The test moves ahead of the earlier operands, so those may have no effect and no failure.
        let computed =
            operands.iter().position(|operand| !matches!(operand.term.kind, TermKind::Const(_) | TermKind::Local(_)));
        let Some(position) = computed.filter(|&position| self.splits_call(callee, &operands, position)) else {
            return finish(self, operands);
        };
        let choice = operands.remove(position);
        self.distribute(choice, &|this, leaf| {
            let mut operands = operands.clone();
            operands.insert(position, leaf);
            finish(this, operands)
        })
    }

    fn splits_call(&self, callee: Option<FunctionId>, operands: &[Annotated], position: usize) -> bool {
        let choice = &operands[position].term;
        if !is_choice(choice, true) {
            return false;
        }
        let facts = &self.solver.facts;
        let caller = self.solver.variants[self.variant.0].division.function;
        let (decides, looping) = match callee {
            Some(callee) if facts.indexes(callee, LocalId(position)) => (true, false),
            Some(callee) => (facts.decides(callee, LocalId(position)), facts.on_one_loop(caller, callee)),
            None => (position == 0, true),
        };
        let mut copied = 0;
        operands[position + 1..].iter().for_each(|operand| operand.term.walk(&mut |_| copied += 1));
        decides && copied <= COPIED_TERMS && (!looping || self.selects(choice))
    }

    pub fn splits_let(&self, local: LocalId, step: &Annotated, later: &[(Option<LocalId>, Expr)], body: &Expr) -> bool {
        let state = &self.solver.variants[self.variant.0];
        if later.len() > COPIED_TERMS || state.locals[local.0].late || !is_choice(&step.term, false) {
            return false;
        }
        let mut copied = 0;
        later.iter().map(|(_, step)| step).chain([body]).for_each(|expr| expr.walk(&mut |_| copied += 1));
        copied <= COPIED_TERMS && self.solver.facts.decides(state.division.function, local) && self.selects(&step.term)
    }

    pub fn split_let(
        &mut self,
        site: Site,
        local: LocalId,
        choice: Annotated,
        later: &[(Option<LocalId>, Expr)],
        body: &Expr,
    ) -> Annotated {
        self.bind(local, &chosen(&choice.value));
        let rest = self.sequence(site, later, body);
        self.distribute(choice, &|_, leaf| {
            let kind = TermKind::Let(vec![(Some(local), leaf.term)], Box::new(rest.term.clone()));
            site.annotated(kind, rest.value.clone(), true)
        })
    }

    /// Puts `context` around each leaf of a choice.
    fn distribute(&mut self, choice: Annotated, context: &dyn Fn(&mut Self, Annotated) -> Annotated) -> Annotated {
        let Annotated { term, value, .. } = choice;
        let inner = Site { id: term.id, span: term.span };
        match term.kind {
            TermKind::If { parts, .. } if term.time != Time::Static => {
                let [test, consequent, alternative] = *parts;
                let arms = [consequent, alternative]
                    .map(|term| self.distribute(Annotated { term, value: value.clone(), emits: true }, context));
                let late = Abstract { late: test.time != Time::Static, ..Abstract::default() };
                self.conditional(inner, Annotated { term: test, value: late, emits: true }, arms)
            }
            kind if term.time == Time::Static => context(self, inner.annotated(kind, chosen(&value), true)),
            kind => context(self, inner.annotated(kind, value, true)),
        }
    }

    /// Whether the static leaves of a choice only pick values, or step a counter by a constant.
    fn selects(&self, choice: &Term) -> bool {
        match &choice.kind {
            TermKind::If { parts, .. } => parts[1..].iter().all(|arm| self.selects(arm)),
            TermKind::Const(_) | TermKind::Local(_) | TermKind::Global(_) => true,
            TermKind::Op { op, operands, .. } => {
                let constant = operands.iter().any(|operand| matches!(operand.kind, TermKind::Const(_)));
                super::facts::op_selects(*op, constant) && operands.iter().all(|operand| self.selects(operand))
            }
            TermKind::Call { callee, args, .. } => {
                let function = self.solver.variants[callee.variant.0].division.function;
                let (facts, mut args) = (&self.solver.facts, args.iter().enumerate());
                facts.selects(function)
                    && args.all(|(param, arg)| !facts.returns(function, LocalId(param)) || self.selects(arg))
            }
            _ => false,
        }
    }
}

/// Whether this is a conditional that is not static although the values that it picks from are. With `partial` they may
/// also be variables taken from a partly known structure, as the syntax in a machine's continuation is.
fn is_choice(term: &Term, partial: bool) -> bool {
    let TermKind::If { parts, .. } = &term.kind else { return false };
    let is_leaf = |arm: &Term| arm.time == Time::Static || (partial && arm.time == Time::Partial && is_selection(arm));
    term.time != Time::Static && parts[1..].iter().all(|arm| is_leaf(arm) || is_choice(arm, partial))
}

fn is_selection(term: &Term) -> bool {
    match &term.kind {
        TermKind::Local(_) => true,
        TermKind::Op { op, operands, .. } => Role::of(*op) == Role::Project && is_selection(&operands[0]),
        _ => false,
    }
}

fn chosen(choice: &Abstract) -> Abstract {
    Abstract { closures: choice.closures.clone(), ..Abstract::default() }
}

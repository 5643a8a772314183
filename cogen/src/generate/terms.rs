//! The Rust for each kind of term. The specializer `s` is passed last, so that operands may use it first.

use cogen_runtime::staging::specializer::{Mode, Target};
use cogen_runtime::values::{Effect, Op, Prim};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::{Generator, names, number};
use crate::core::{Function, LocalId};
use crate::routines::{mode_of, targets_of};
use crate::two_level::{CallMode, Term, TermKind, Time, Variant, VariantId};

/// A term deeper than this becomes a function of its own, since rustc's time grows much faster than the nesting.
const MAX_DEPTH: usize = 192;
/// What a level of operands counts as. Each `?` in it has to drop the temporaries of all the outer levels.
const OPERAND_DEPTH: usize = 12;

/// The Rust type that a term's code is to have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Value,
    Staged,
}

impl Want {
    pub fn of(time: Time) -> Self {
        if time == Time::Static { Self::Value } else { Self::Staged }
    }
}

impl ToTokens for Want {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(match self {
            Self::Value => quote! { Value },
            Self::Staged => quote! { Staged },
        });
    }
}

/// Writes the terms of one variant.
pub struct Body<'g, 'a> {
    generator: &'g mut Generator<'a>,
    id: VariantId,
    variant: &'a Variant,
    function: &'a Function,
    locals: Vec<Ident>,
    /// Whether a call of the variant itself became a jump.
    pub loops: bool,
    /// Whether the variant's result is what its loop has put in `front`, followed by what the last round gives.
    pub builds_list: bool,
    depth: usize,
}

impl<'g, 'a> Body<'g, 'a> {
    pub fn new(generator: &'g mut Generator<'a>, id: VariantId) -> Self {
        let variant = generator.two_level.variant(id);
        let function = generator.program.function(variant.division.function);
        let locals = names::locals(function);
        Self { generator, id, variant, function, locals, loops: false, builds_list: false, depth: 0 }
    }

    pub fn local(&self, local: LocalId) -> &Ident {
        &self.locals[local.0]
    }

    pub fn declare(&self, locals: &[LocalId]) -> Vec<TokenStream> {
        let mutable = self.loops.then(|| quote! { mut });
        let declare = |local: &LocalId| {
            let (name, kind) = (self.local(*local), Want::of(self.variant.locals[local.0]));
            quote! { #mutable #name: #kind }
        };
        locals.iter().map(declare).collect()
    }

    /// Statements that return the term's value from the function, or go round its loop again.
    pub fn tail(&mut self, term: &Term, want: Want) -> TokenStream {
        if let Some(code) = self.structured(term, &|this, inner| this.tail(inner, want)) {
            return code;
        }
        if let Some([first, rest]) = term.cons_onto_call_of(self.id).filter(|_| self.builds_list) {
            let (first, rest) = (self.owned(first, Want::Value), self.tail(rest, want));
            return quote! { front.push(#first); #rest };
        }
        if let Some(args) = term.call_of(self.id) {
            self.loops = true;
            let changed = args
                .iter()
                .enumerate()
                .filter(|(param, arg)| !matches!(arg.kind, TermKind::Local(local) if local.0 == *param));
            let (params, values): (Vec<Ident>, Vec<TokenStream>) = changed
                .map(|(param, arg)| (self.locals[param].clone(), self.placed(arg, self.variant.locals[param])))
                .unzip();
            return quote! { (#(#params,)*) = (#(#values,)*); };
        }
        let value = self.owned(term, want);
        if self.builds_list {
            quote! { return Ok(front.finish(#value)); }
        } else {
            quote! { return Ok(#value); }
        }
    }

    /// Whether the term can end by putting elements before what a call of its own variant gives.
    pub fn builds_list_in(&self, term: &Term) -> bool {
        match &term.kind {
            TermKind::If { parts, .. } | TermKind::Tested(parts) if parts[0].time == Time::Static => {
                parts[1..].iter().any(|arm| self.builds_list_in(arm))
            }
            TermKind::Let(_, inner) | TermKind::AssertStatic(inner) => self.builds_list_in(inner),
            _ => self.variant.result == Time::Static && term.cons_onto_call_of(self.id).is_some(),
        }
    }

    /// The contents of a block for a `let` or a static conditional, whose ends are written by `end`.
    fn structured(&mut self, term: &Term, end: &dyn Fn(&mut Self, &Term) -> TokenStream) -> Option<TokenStream> {
        (self.depth < MAX_DEPTH).then(|| self.deeper(1, |this| this.statements(term, end)))?
    }

    fn deeper<T>(&mut self, levels: usize, write: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += levels;
        let code = write(self);
        self.depth -= levels;
        code
    }

    /// A call of a new function that gives the term's value.
    fn cut_out(&mut self, term: &Term, want: Want) -> TokenStream {
        let depth = std::mem::take(&mut self.depth);
        let code = self.block(term, want);
        self.depth = depth;
        let locals: Vec<LocalId> = term.free_locals().into_iter().collect();
        let (name, params) = (format_ident!("number_{}", self.generator.parts.len()), self.declare(&locals));
        self.generator
            .parts
            .push(quote! { fn #name(#(#params,)* s: &mut Specializer) -> Step<#want> { Ok({ #code }) } });
        let args = locals.iter().map(|&local| self.local(local));
        quote! { Part::#name(#(#args.clone(),)* s)? }
    }

    fn statements(&mut self, term: &Term, end: &dyn Fn(&mut Self, &Term) -> TokenStream) -> Option<TokenStream> {
        match &term.kind {
            TermKind::If { parts, .. } | TermKind::Tested(parts) if parts[0].time == Time::Static => {
                let (test, consequent, alternative) =
                    (self.test(&parts[0]), end(self, &parts[1]), end(self, &parts[2]));
                let chained = matches!(&parts[2].kind, TermKind::If { parts, .. } if parts[0].time == Time::Static)
                    && self.depth < MAX_DEPTH;
                let alternative = if chained {
                    alternative
                } else {
                    quote! { { #alternative } }
                };
                Some(quote! { if #test { #consequent } else #alternative })
            }
            TermKind::Let(steps, body) => {
                let steps: Vec<TokenStream> = steps.iter().map(|(local, step)| self.step(*local, step)).collect();
                let body = end(self, body);
                Some(quote! { #(#steps)* #body })
            }
            TermKind::AssertStatic(inner) => Some(end(self, inner)),
            _ => None,
        }
    }

    fn step(&mut self, local: Option<LocalId>, step: &Term) -> TokenStream {
        let Some(local) = local else {
            let (want, value) = (Want::of(step.time), self.owned(step, Want::of(step.time)));
            return quote! { let _: #want = #value; };
        };
        let want = Want::of(self.variant.locals[local.0]);
        let value = self.placed(step, self.variant.locals[local.0]);
        let (name, source) = (self.local(local), &self.function.locals[local.0].name);
        let naming = (want == Want::Staged).then(|| quote! { s.name(&#name, #source); });
        quote! { let #name: #want = #value; #naming }
    }

    /// The contents of a block that gives the term's value.
    fn block(&mut self, term: &Term, want: Want) -> TokenStream {
        self.structured(term, &|this, inner| this.block(inner, want)).unwrap_or_else(|| self.owned(term, want))
    }

    /// An expression for the term's value.
    pub fn owned(&mut self, term: &Term, want: Want) -> TokenStream {
        if self.depth >= MAX_DEPTH && !term.children().is_empty() {
            return self.cut_out(term, want);
        }
        if let Some(code) = self.structured(term, &|this, inner| this.block(inner, want)) {
            return if matches!(term.kind, TermKind::If { .. }) {
                code
            } else {
                quote! { { #code } }
            };
        }
        let (code, has) = match self.reference(term) {
            Some(reference) => (quote! { #reference.clone() }, Want::of(term.time)),
            None => self.deeper(OPERAND_DEPTH, |this| this.computed(term)),
        };
        match (has, want) {
            (Want::Value, Want::Staged) => quote! { #code.lift() },
            (Want::Staged, Want::Value) => quote! { #code.known(s)? },
            _ => code,
        }
    }

    /// An expression for a value that goes to a place of this time.
    fn placed(&mut self, term: &Term, place: Time) -> TokenStream {
        self.labelled(term, place, Want::of(place))
    }

    fn labelled(&mut self, term: &Term, place: Time, want: Want) -> TokenStream {
        let value = self.owned(term, want);
        if place != Time::Static && self.generator.routines.is_label(term) {
            quote! { stage::label(#value, s) }
        } else {
            value
        }
    }

    /// An expression that methods can be called on, if the value is at hand without making it.
    fn reference(&mut self, term: &Term) -> Option<TokenStream> {
        match &term.kind {
            TermKind::Local(local) => Some(self.local(*local).to_token_stream()),
            TermKind::Const(value) => {
                self.generator.tables.quoted(value).map(|constant| quote! { s.constant(#constant) })
            }
            TermKind::Op { op: Op::Prim(prim @ (Prim::Car | Prim::Cdr)), operands, .. }
                if term.time == Time::Static && self.depth < MAX_DEPTH =>
            {
                let pair = self.deeper(1, |this| this.receiver(&operands[0]));
                Some(if *prim == Prim::Car {
                    quote! { #pair.first(s)? }
                } else {
                    quote! { #pair.rest(s)? }
                })
            }
            _ => None,
        }
    }

    /// A static term as the receiver of a method.
    fn receiver(&mut self, term: &Term) -> TokenStream {
        self.reference(term).unwrap_or_else(|| {
            let value = self.owned(term, Want::Value);
            if matches!(term.kind, TermKind::Call { .. } | TermKind::Op { .. }) {
                value
            } else {
                quote! { (#value) }
            }
        })
    }

    /// A static term as a `bool`.
    fn test(&mut self, term: &Term) -> TokenStream {
        match &term.kind {
            TermKind::If { parts, .. }
                if parts.iter().all(|part| part.time == Time::Static)
                    && matches!(&parts[2].kind, TermKind::Const(value) if !value.is_true())
                    && self.depth < MAX_DEPTH =>
            {
                let (first, second) = self.deeper(1, |this| (this.test(&parts[0]), this.test(&parts[1])));
                quote! { #first && #second }
            }
            TermKind::Op { op: Op::Prim(prim @ (Prim::IsPair | Prim::IsNull | Prim::Not)), operands, .. } => {
                let operand = self.receiver(&operands[0]);
                match prim {
                    Prim::IsPair => quote! { #operand.is_pair() },
                    Prim::IsNull => quote! { #operand.is_nil() },
                    _ => quote! { !#operand.is_true() },
                }
            }
            TermKind::Op { op: Op::Prim(Prim::IsEq | Prim::IsEqv), operands, .. } => {
                let (first, second) = (self.receiver(&operands[0]), self.receiver(&operands[1]));
                let is_borrowed = matches!(operands[1].kind, TermKind::Op { op: Op::Prim(Prim::Car | Prim::Cdr), .. })
                    && self.depth < MAX_DEPTH;
                let borrow = (!is_borrowed).then(|| quote! { & });
                quote! { #first.eqv(#borrow #second) }
            }
            _ => {
                let value = self.receiver(term);
                quote! { #value.is_true() }
            }
        }
    }

    fn list(&mut self, terms: &[Term], want: Want) -> TokenStream {
        let items: Vec<TokenStream> = terms.iter().map(|term| self.owned(term, want)).collect();
        quote! { [#(#items),*] }
    }

    /// The closure that writes the arms of a conditional whose test is not static.
    pub fn arms(&mut self, parts: &[Term; 3]) -> TokenStream {
        let [consequent, alternative] = [&parts[1], &parts[2]].map(|arm| {
            if self.generator.routines.is_label(arm) {
                self.placed(arm, Time::Dynamic)
            } else {
                self.block(arm, Want::Staged)
            }
        });
        quote! { &mut |s, outcome| Ok(if outcome { #consequent } else { #alternative }) }
    }

    fn computed(&mut self, term: &Term) -> (TokenStream, Want) {
        let is_static = term.time == Time::Static;
        let staged = match &term.kind {
            TermKind::Const(value) => return (super::tables::immediate(value), Want::Value),
            TermKind::Global(global) => {
                let global = number(global.0);
                if is_static {
                    return (quote! { s.static_global(#global)? }, Want::Value);
                }
                quote! { s.global(#global)? }
            }
            TermKind::SetGlobal(global, value) => {
                let (global, value) = (number(global.0), self.owned(value, Want::Staged));
                quote! { stage::set_global(#global, #value, s)? }
            }
            TermKind::If { shared: true, .. } => {
                let conditional = self.generator.routines.conditional(term);
                let name = self.generator.names.function(conditional.routine);
                let args = conditional.locals.iter().map(|&local| self.local(local));
                quote! { #name(#(#args.clone(),)* s)? }
            }
            TermKind::If { parts, .. } | TermKind::Tested(parts) => {
                let (test, arms) = (self.owned(&parts[0], Want::Staged), self.arms(parts));
                quote! { stage::branch(#test, #arms, s)? }
            }
            TermKind::Op { op, operands, observed } => {
                let computes = is_static && op.effect() != Effect::Raises;
                let want = if computes { Want::Value } else { Want::Staged };
                let op = self.generator.tables.op(*op);
                let operands = operands.iter().map(|operand| self.labelled(operand, term.time, want));
                let operands = quote! { [#(#operands),*] };
                match (computes, observed) {
                    (true, _) => return (quote! { stage::compute(#op, &#operands, s)? }, Want::Value),
                    (_, true) => quote! { stage::residual_op(#op, &#operands, s)? },
                    (_, false) => quote! { stage::op(#op, &#operands, s)? },
                }
            }
            TermKind::Call { callee, args, mode: CallMode::Unfold } => {
                let variant = self.generator.two_level.variant(callee.variant);
                let args: Vec<TokenStream> =
                    args.iter().zip(variant.params()).map(|(arg, &time)| self.placed(arg, time)).collect();
                let name = self.generator.names.function(callee.variant.0);
                return (quote! { #name(#(#args,)* s)? }, Want::of(variant.result));
            }
            TermKind::Call { callee, args, mode } => {
                let routine = self.generator.names.number(callee.variant.0);
                let (mode, params) =
                    (quote_mode(mode_of(*mode, callee)), self.generator.two_level.variant(callee.variant).params());
                let args = args.iter().zip(params).map(|(arg, &time)| self.labelled(arg, time, Want::Staged));
                quote! { stage::call(#routine, #mode, &[#(#args),*], s)? }
            }
            TermKind::Closure { lambda, captured, observed } => {
                let (lambda, captured) = (number(lambda.0), self.list(captured, Want::of(term.time)));
                if is_static {
                    return (quote! { Value::closure(#lambda, Vec::from(#captured)) }, Want::Value);
                }
                quote! { stage::closure(#lambda, Vec::from(#captured), #observed, s)? }
            }
            TermKind::Apply { operands, spread, targets, mode } => {
                let operands = self.list(operands, Want::Staged);
                let targets = targets_of(*mode, targets).into_iter().map(|Target { lambda, routine, mode }| {
                    let (lambda, routine, mode) =
                        (number(lambda), self.generator.names.number(routine), quote_mode(mode));
                    quote! { Target { lambda: #lambda, routine: #routine, mode: #mode } }
                });
                quote! { stage::apply(&#operands, #spread, &[#(#targets),*], s)? }
            }
            TermKind::Generalize(inner) => {
                let inner = self.owned(inner, Want::Staged);
                quote! { stage::generalize(#inner, s)? }
            }
            TermKind::Local(_) | TermKind::Let(..) | TermKind::AssertStatic(_) => self.owned(term, Want::Staged),
        };
        (staged, Want::Staged)
    }
}

fn quote_mode(mode: Mode<'_>) -> TokenStream {
    match mode {
        Mode::Unfold => quote! { Mode::Unfold },
        Mode::Residualize => quote! { Mode::Residualize },
        Mode::Memoize(shrinking) => {
            let params = shrinking.iter().copied().map(number);
            quote! { Mode::Memoize(&[#(#params),*]) }
        }
    }
}

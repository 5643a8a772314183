//! The two-level program: the core program with a binding time on every term, once for each division in use.
//!
//! Invariant (well-annotatedness): a static term's value is computed from static values alone. Any term may stand where
//! a later time is expected; its value is then lifted.

use std::collections::{BTreeMap, BTreeSet};

use cogen_runtime::values::{Op, Prim, Value};

use crate::core::{Expr, ExprId, FunctionId, GlobalId, LocalId};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Time {
    /// Known during specialization, whenever the term returns at all.
    Static,
    /// A pair, record, vector or closure built during specialization around parts that may be dynamic.
    Partial,
    /// Promised only at run time. The specializer still uses whatever it happens to know.
    Dynamic,
}

/// An index into [`TwoLevel::variants`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariantId(pub usize);

/// An index into [`TwoLevel::lambdas`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LambdaId(pub usize);

/// A function, and which of its parameters are static. Unlike a [`VariantId`] it means the same in every round.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Division {
    pub function: FunctionId,
    pub statics: Vec<bool>,
}

/// What the termination analysis demands of the next round of annotation. It only ever grows.
#[derive(Clone, Debug, Default)]
pub struct Decisions {
    /// A call that would use this division uses the one with these parameters dynamic instead, and so on from there.
    pub generalized: BTreeMap<Division, BTreeSet<usize>>,
    /// The specialization points: calls and applications, in the body of a division, that have a dynamic result.
    pub memoized: BTreeSet<(Division, ExprId)>,
    pub tested: BTreeMap<Division, ValueTest>,
}

/// A condition, tested at every entry to a division, on which its termination proof rests.
#[derive(Clone, Debug)]
pub struct ValueTest {
    /// Constants, static parameters, `if` and pure operations that cannot fail here. Its ids need not be unique.
    pub guard: Expr,
    /// The parameters that become dynamic when the guard is false. Never empty.
    pub otherwise_dynamic: BTreeSet<usize>,
}

#[derive(Clone, Debug)]
pub struct TwoLevel {
    /// Only those that are reachable. Several may share a division, if they are passed different procedures.
    pub variants: Vec<Variant>,
    pub lambdas: Vec<Lambda>,
    pub entry: VariantId,
    /// One for each global of the core program.
    pub globals: Vec<StagedGlobal>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub division: Division,
    /// The time of each local of the core function, parameters first.
    pub locals: Vec<Time>,
    /// The time of a call that is unfolded.
    pub result: Time,
    /// Whether unfolding it may add code to the residual program, other than a failure.
    pub emits: bool,
    /// Whether it is reached only when a value test fails.
    pub fallback: bool,
    pub body: Term,
}

/// A function as a procedure, and which of its captured values are static. The procedure is static if all are.
#[derive(Clone, Debug)]
pub struct Lambda {
    pub function: FunctionId,
    pub statics: Vec<bool>,
    /// The variant with dynamic arguments, if the procedure may have to exist in the residual program.
    /// Specialization always memoizes it.
    pub escape: Option<VariantId>,
}

#[derive(Clone, Debug)]
pub struct StagedGlobal {
    /// Static or dynamic.
    pub time: Time,
    pub initializer: VariantId,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub time: Time,
    /// The core expression that this annotates.
    pub id: ExprId,
    pub span: Span,
    pub kind: TermKind,
}

#[derive(Clone, Debug)]
pub enum TermKind {
    Const(Value),
    Local(LocalId),
    Global(GlobalId),
    SetGlobal(GlobalId, Box<Term>),
    /// Decided during specialization if its test is static.
    If {
        parts: Box<[Term; 3]>,
        /// Whether, when the test is not known, the whole conditional is memoized so that its code is made once.
        shared: bool,
    },
    Let(Vec<(Option<LocalId>, Term)>, Box<Term>),
    Op {
        op: Op,
        operands: Vec<Term>,
        /// Whether it allocates an object whose identity matters, which therefore exists only at run time.
        observed: bool,
    },
    /// A static argument is lifted where the callee's parameter is not static.
    Call {
        callee: Callee,
        args: Vec<Term>,
        mode: CallMode,
    },
    Closure {
        lambda: LambdaId,
        captured: Vec<Term>,
        observed: bool,
    },
    /// The operator is the first operand. A procedure that is not among `targets` is applied at run time.
    Apply {
        operands: Vec<Term>,
        spread: bool,
        targets: Vec<(LambdaId, Callee)>,
        mode: CallMode,
    },
    Generalize(Box<Term>),
    AssertStatic(Box<Term>),
    /// Only as a variant's whole body: a [`ValueTest`]'s guard, the body proper, and the call to make otherwise.
    Tested(Box<[Term; 3]>),
}

#[derive(Clone, Debug)]
pub struct Callee {
    pub variant: VariantId,
    /// Parameters that are not static but lose structure around a loop through this call. While their known shape
    /// shrinks, a memoized call is unfolded after all: that is how a lookup in a partly known environment vanishes.
    pub shrinking: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallMode {
    Unfold,
    /// A specialization point.
    Memoize,
    /// Memoized and never inlined, because the author declared `residualize`.
    Residualize,
}

impl TwoLevel {
    pub fn variant(&self, id: VariantId) -> &Variant {
        &self.variants[id.0]
    }
}

impl Variant {
    pub fn params(&self) -> &[Time] {
        &self.locals[..self.division.statics.len()]
    }
}

impl Term {
    /// The direct subterms, in the order of evaluation.
    pub fn children(&self) -> Vec<&Term> {
        match &self.kind {
            TermKind::Const(_) | TermKind::Local(_) | TermKind::Global(_) => Vec::new(),
            TermKind::SetGlobal(_, inner) | TermKind::Generalize(inner) | TermKind::AssertStatic(inner) => vec![inner],
            TermKind::If { parts, .. } | TermKind::Tested(parts) => parts.iter().collect(),
            TermKind::Let(steps, body) => steps.iter().map(|(_, step)| step).chain([&**body]).collect(),
            TermKind::Op { operands, .. }
            | TermKind::Call { args: operands, .. }
            | TermKind::Closure { captured: operands, .. }
            | TermKind::Apply { operands, .. } => operands.iter().collect(),
        }
    }

    /// The arguments, if the term unfolds this variant.
    pub fn call_of(&self, variant: VariantId) -> Option<&[Term]> {
        match &self.kind {
            TermKind::Call { callee, args, mode: CallMode::Unfold } if callee.variant == variant => Some(args),
            _ => None,
        }
    }

    /// The operands, if the term puts static elements before what this variant gives.
    /// Within the variant that is run as a loop, or a lexer would take a stack frame for each token.
    pub fn cons_onto_call_of(&self, variant: VariantId) -> Option<[&Term; 2]> {
        let TermKind::Op { op: Op::Prim(Prim::Cons), operands, observed: false } = &self.kind else { return None };
        let [first, rest] = &operands[..] else { return None };
        let recurs = || rest.call_of(variant).is_some() || rest.cons_onto_call_of(variant).is_some();
        (self.time == Time::Static && recurs()).then_some([first, rest])
    }

    /// Visits this term and all within it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        let mut pending = vec![self];
        while let Some(term) = pending.pop() {
            visit(term);
            pending.extend(term.children().into_iter().rev());
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Term> {
        match &mut self.kind {
            TermKind::Const(_) | TermKind::Local(_) | TermKind::Global(_) => Vec::new(),
            TermKind::SetGlobal(_, inner) | TermKind::Generalize(inner) | TermKind::AssertStatic(inner) => vec![inner],
            TermKind::If { parts, .. } | TermKind::Tested(parts) => parts.iter_mut().collect(),
            TermKind::Let(steps, body) => steps.iter_mut().map(|(_, step)| step).chain([&mut **body]).collect(),
            TermKind::Op { operands, .. }
            | TermKind::Call { args: operands, .. }
            | TermKind::Closure { captured: operands, .. }
            | TermKind::Apply { operands, .. } => operands.iter_mut().collect(),
        }
    }

    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Term)) {
        let mut pending = vec![self];
        while let Some(term) = pending.pop() {
            visit(term);
            pending.extend(term.children_mut().into_iter().rev());
        }
    }

    /// What this term itself may call.
    pub fn callees(&self) -> Vec<&Callee> {
        match &self.kind {
            TermKind::Call { callee, .. } => vec![callee],
            TermKind::Apply { targets, .. } => targets.iter().map(|(_, callee)| callee).collect(),
            _ => Vec::new(),
        }
    }

    /// The locals that it reads but does not bind.
    pub fn free_locals(&self) -> BTreeSet<LocalId> {
        let (mut read, mut bound) = (BTreeSet::new(), BTreeSet::new());
        self.walk(&mut |term| match &term.kind {
            TermKind::Local(local) => read.extend([*local]),
            TermKind::Let(steps, _) => bound.extend(steps.iter().filter_map(|(local, _)| *local)),
            _ => {}
        });
        &read - &bound
    }
}

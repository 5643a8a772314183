//! What the termination analysis hands to its callers.

use std::collections::BTreeSet;

use crate::core::{ExprId, FunctionId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::two_level::{Decisions, TwoLevel, VariantId};

#[derive(Clone, Debug)]
pub struct Analysis {
    pub two_level: TwoLevel,
    pub decisions: Decisions,
    /// False when termination rests on something the author vouched for.
    pub guaranteed: bool,
    /// The parameters that depend on no dynamic input, at any call, and could not be shown to take few values.
    pub generalized: Vec<Generalization>,
    /// Without those that are reached only when a value test fails.
    pub specialization_points: Vec<SpecializationPoint>,
    pub value_tests: Vec<TestedFunction>,
    /// One for each of `generalized` that is not expected, and one for each loop that got the coarser answer.
    pub warnings: Vec<Diagnostic>,
    /// The warnings for the expected ones, which nearly every loop over dynamic data has.
    pub remarks: Vec<Diagnostic>,
    /// One for each call that lies on a loop.
    pub graphs: Vec<CallGraph>,
}

#[derive(Clone, Debug)]
pub struct Generalization {
    pub function: FunctionId,
    pub param: usize,
    /// The argument that grows.
    pub span: Span,
    pub reason: String,
    /// Whether nobody expects it to be static: it is a plain counter of a loop that a dynamic test ends or that is too
    /// long to unroll, or dynamic tests decide what it holds.
    pub is_expected: bool,
}

#[derive(Clone, Debug)]
pub struct SpecializationPoint {
    pub caller: FunctionId,
    pub callee: FunctionId,
    pub call: ExprId,
    pub span: Span,
    pub reason: String,
}

/// A function whose parameters stay static only while they pass a test.
#[derive(Clone, Debug)]
pub struct TestedFunction {
    pub function: FunctionId,
    pub span: Span,
    /// In source terms, such as ``"`n` is an exact integer"``.
    pub condition: String,
    pub otherwise_dynamic: BTreeSet<usize>,
}

/// The two layers of one call's size-change graph.
#[derive(Clone, Debug)]
pub struct CallGraph {
    pub caller: VariantId,
    pub callee: VariantId,
    pub call: ExprId,
    pub span: Span,
    pub arcs: Vec<SizeArc>,
}

/// Relates a quantity of the caller to one of the callee. Each is a parameter's name, or a formula such as `n - i`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SizeArc {
    pub from: String,
    pub to: String,
    pub change: Change,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Decreases,
    NeverIncreases,
    MayIncrease,
}

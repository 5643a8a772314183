//! The may-increase size analysis: which parameters a value comes from, and how far it may stray from each.
//!
//! If those parameters take finitely many values then so does the value. Constants and booleans come from nothing. A
//! test that merely chooses among values is no source, but one that steers a recursion which builds something is: the
//! unary length of a list holds no part of that list, yet grows with it.

use std::collections::{BTreeMap, HashMap};

use super::execute::Body;
use super::formula::{Field, Norm, Place, Root};
use super::linear::Linear;
use super::prover::Knowledge;
use super::scope::Scope;
use super::summary::until_stable;
use super::symbolic::{Arithmetic, Growth, Id, Symbolic};
use crate::two_level::VariantId;

/// An integer that stays within this distance of zero, or of the indexes of a sequence, is no longer a counter.
pub const INDEX_SLACK: i128 = 8;

/// A source is a parameter, or a value captured by one. While a summary is being computed, the function's own result
/// stands for whatever comes round its recursion.
pub type Flow = BTreeMap<Place, Growth>;

const RECURSION: Place = Place { root: Root::Result, path: Vec::new() };

/// For each variant whose result is known, where that result comes from.
pub fn result_flows(scope: &Scope, bodies: &[Body]) -> Vec<Flow> {
    let mut results = vec![Flow::new(); bodies.len()];
    for group in &scope.groups {
        until_stable(group, |id| {
            if !scope.knows(scope.variant(id).result) {
                return false;
            }
            let mut tracer = Tracer::new(scope, id, &bodies[id.0], &results, None);
            let mut flow = results[id.0].clone();
            for (_, exit) in &bodies[id.0].exits {
                merge(&mut flow, &tracer.flow(*exit), Growth::Part);
            }
            if let Some(growth) = flow.remove(&RECURSION).filter(|&growth| growth > Growth::Part) {
                merge(&mut flow, &tracer.everything(), growth);
            }
            std::mem::replace(&mut results[id.0], flow) != results[id.0]
        });
    }
    results
}

fn merge(flow: &mut Flow, other: &Flow, at_least: Growth) {
    for (source, &growth) in other {
        let entry = flow.entry(source.clone()).or_insert(growth);
        *entry = growth.max(at_least).max(*entry);
    }
}

/// Traces the values of one body back to its parameters.
pub struct Tracer<'a> {
    scope: &'a Scope<'a>,
    variant: VariantId,
    body: &'a Body,
    results: &'a [Flow],
    /// What holds at the call whose arguments are traced. `None` when the result is.
    knowledge: Option<&'a Knowledge<'a>>,
    traced: HashMap<Id, Flow>,
}

impl<'a> Tracer<'a> {
    pub fn new(
        scope: &'a Scope,
        variant: VariantId,
        body: &'a Body,
        results: &'a [Flow],
        knowledge: Option<&'a Knowledge>,
    ) -> Self {
        Self { scope, variant, body, results, knowledge, traced: HashMap::new() }
    }

    pub fn flow(&mut self, value: Id) -> Flow {
        if !self.traced.contains_key(&value) {
            let flow = self.trace(value);
            self.traced.insert(value, flow);
        }
        self.traced[&value].clone()
    }

    fn everything(&self) -> Flow {
        self.scope.known_params(self.variant).map(|param| (Place::param(param), Growth::Part)).collect()
    }

    fn combined(&mut self, operands: &[Id], growth: Growth) -> Flow {
        let mut flow = Flow::new();
        for &operand in operands {
            merge(&mut flow, &self.as_operand(operand, growth), growth);
        }
        flow
    }

    fn as_operand(&mut self, operand: Id, growth: Growth) -> Flow {
        let confined = if growth > Growth::Part { self.as_index(operand) } else { None };
        confined.unwrap_or_else(|| self.flow(operand))
    }

    fn trace(&mut self, value: Id) -> Flow {
        let values = &self.body.values;
        let symbolic = values.get(value);
        match &*symbolic {
            Symbolic::Param(param) => [(Place::param(*param), Growth::Part)].into(),
            &Symbolic::Part(field @ Field::Captured(..), whole) if let Symbolic::Param(param) = *values.get(whole) => {
                [(Place::param(param).then(field), Growth::Part)].into()
            }
            Symbolic::Global(_) | Symbolic::Constant(_) | Symbolic::Test(..) | Symbolic::Not(_) => Flow::new(),
            Symbolic::Part(_, whole) | Symbolic::Element(whole, _) => self.flow(*whole),
            Symbolic::Choice(..) | Symbolic::Arithmetic(Arithmetic::Min | Arithmetic::Max, ..) => {
                self.as_index(value).unwrap_or_else(|| self.combined(&symbolic.operands(), Growth::Part))
            }
            Symbolic::Built(_, parts) => self.combined(parts, Growth::Rebuilt),
            Symbolic::Sequence { operands, growth, .. } | Symbolic::Other { operands, growth, .. } => {
                self.combined(operands, *growth)
            }
            &Symbolic::Arithmetic(_, left, right) => {
                self.as_index(value).unwrap_or_else(|| self.combined(&[left, right], Growth::Computed))
            }
            Symbolic::LengthOf(_) | Symbolic::Slice(_) => self.combined(&symbolic.operands(), Growth::Computed),
            Symbolic::Result(callee, args) => self.through(*callee, args),
            Symbolic::Unknown(_) => self.everything().into_keys().map(|source| (source, Growth::Computed)).collect(),
        }
    }

    /// An integer that is known to be about an index of some sequence depends on that sequence alone, however it was
    /// computed. This is what keeps a program counter static.
    fn as_index(&mut self, value: Id) -> Option<Flow> {
        let knowledge = self.knowledge.filter(|knowledge| knowledge.exact(value))?;
        let index = knowledge.sum(value, Norm::Integer);
        let room = Linear::constant(INDEX_SLACK) - index.clone();
        if !knowledge.proves(&index.plus(INDEX_SLACK)) {
            return None;
        }
        if knowledge.proves(&room) {
            return Some(Flow::new());
        }
        let earlier = knowledge
            .measured_sequences()
            .into_iter()
            .filter(|&sequence| sequence < value || self.body.values.place(sequence).is_some());
        let mut bounding =
            earlier.filter(|&sequence| knowledge.proves(&(room.clone() + knowledge.sum(sequence, Norm::Length))));
        let sequence = bounding.next()?;
        Some(self.flow(sequence).into_keys().map(|source| (source, Growth::Computed)).collect())
    }

    fn through(&mut self, callee: VariantId, args: &[Id]) -> Flow {
        let mut flow = Flow::new();
        let mut round = Growth::Part;
        for (source, &growth) in &self.results[callee.0] {
            if let Some(arg) = self.body.values.at(source, args, None) {
                let arg = self.as_operand(arg, growth);
                round = arg.values().copied().fold(round, Growth::max);
                merge(&mut flow, &arg, growth);
            }
        }
        if self.knowledge.is_none() && self.scope.share_a_loop(self.variant, callee) {
            merge(&mut flow, &[(RECURSION, round)].into(), Growth::Part);
        }
        flow
    }
}

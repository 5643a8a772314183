//! What is settled before any path is followed: that the program is first-order, which values are exact integers, and
//! how its functions call each other.

use std::collections::BTreeSet;

use cogen_runtime::values::{Op, Size, Type, Value};

use super::facts::Budget;
use super::measure::Opaque;
use crate::core::{Expr, ExprKind, FunctionId, GlobalId, Origin, Program};
use crate::diagnostic::Diagnostic;
use crate::graph;

pub struct Survey<'a> {
    pub program: &'a Program,
    pub budget: Budget,
    /// The functions that the entry can reach, in groups that call each other, callees first.
    pub groups: Vec<Vec<FunctionId>>,
    callees: Vec<BTreeSet<FunctionId>>,
    /// For each local: whether it is an exact integer if it is a number at all.
    pub exact: Vec<Vec<bool>>,
    pub exact_result: Vec<bool>,
    /// For each local: whether it is exact, and used as a number.
    pub numeric: Vec<Vec<bool>>,
    /// For each local: whether it is used as a number, but may not be exact.
    pub unmeasured: Vec<Vec<bool>>,
    pub opaque: Opaque,
    /// Whether the program asks for the length of any string or vector.
    pub counts_elements: bool,
    /// The functions whose calls are followed into, and not summarized.
    pub inlined: BTreeSet<FunctionId>,
}

impl<'a> Survey<'a> {
    pub fn new(program: &'a Program, budget: Budget) -> Result<Self, Diagnostic> {
        let mut callees = vec![BTreeSet::new(); program.functions.len()];
        let (mut opaque, mut counts_elements) = (Vec::new(), false);
        for (function, callees) in program.functions.iter().zip(&mut callees) {
            function.body.walk(&mut |expr| match expr.kind {
                ExprKind::Call(callee, _) => callees.extend([callee]),
                ExprKind::Op(Op::RecordSet(record, field), _) => opaque.push(Op::RecordRef(record, field)),
                ExprKind::Op(op, _) => counts_elements |= op.size() == Size::Measures,
                _ => {}
            });
        }
        let edges = || callees.iter().enumerate().flat_map(|(from, all)| all.iter().map(move |to| (from, to.0)));
        let components = graph::components(callees.len(), edges());
        let mut reached: Vec<usize> = graph::reachable(vec![program.entry.0], edges()).into_iter().collect();
        reached.sort_by_key(|&index| (components[index], index));
        let groups = reached.chunk_by(|&one, &other| components[one] == components[other]);
        let groups = groups.map(|group| group.iter().copied().map(FunctionId).collect()).collect();
        let flags = |flag| program.functions.iter().map(|function| vec![flag; function.locals.len()]).collect();
        let mut survey = Survey {
            program,
            budget,
            groups,
            exact_result: vec![true; callees.len()],
            callees,
            exact: flags(true),
            numeric: flags(false),
            unmeasured: Vec::new(),
            opaque,
            counts_elements,
            inlined: BTreeSet::new(),
        };
        survey.refuse_higher_order()?;
        survey.find_numbers();
        Ok(survey)
    }

    fn refuse_higher_order(&self) -> Result<(), Diagnostic> {
        // A function of the prelude passes the blame on to its callers, so that the place is in the user's text.
        let mut applying: Vec<FunctionId> = Vec::new();
        let mut place = None;
        for &id in self.groups.iter().flatten() {
            let function = self.program.function(id);
            function.body.walk(&mut |expr| {
                let construct = match expr.kind {
                    ExprKind::Apply { .. } => "this applies a procedure value".to_owned(),
                    ExprKind::Call(callee, _) if applying.contains(&callee) => {
                        format!("`{}` applies a procedure value", self.program.function(callee).name)
                    }
                    _ => return,
                };
                match function.origin {
                    Origin::Prelude => applying.push(id),
                    _ => drop(place.get_or_insert((expr.span, construct))),
                }
            });
        }
        if place.is_none() && applying.is_empty() {
            return Ok(());
        }
        let error = Diagnostic::error("costs are found only for first-order programs");
        let error = place.into_iter().fold(error, |error, (span, construct)| error.label(span, construct));
        Err(error.help("`cogen spec --emit fo` often gives a first-order program that does the same"))
    }

    fn find_numbers(&mut self) {
        let (program, order) = (self.program, self.groups.concat());
        loop {
            let before = (self.exact.clone(), self.exact_result.clone(), self.numeric.clone());
            for &id in order.iter().chain(order.iter().rev()) {
                self.exact_result[id.0] &= self.is_exact(id, &program.function(id).body);
            }
            if before.0 == self.exact && before.1 == self.exact_result && before.2 == self.numeric {
                break;
            }
        }
        self.unmeasured = self.numeric.clone();
        let flags = self.numeric.iter_mut().flatten().zip(self.unmeasured.iter_mut().flatten());
        for ((numeric, unmeasured), exact) in flags.zip(self.exact.iter().flatten()) {
            *numeric &= exact;
            *unmeasured &= !exact;
        }
    }

    /// Also records what the expression shows of locals and of its callees' parameters.
    fn is_exact(&mut self, within: FunctionId, expr: &Expr) -> bool {
        if let ExprKind::Let(steps, body) = &expr.kind {
            for (local, step) in steps {
                let exact = self.is_exact(within, step);
                local.iter().for_each(|local| self.exact[within.0][local.0] &= exact);
            }
            return self.is_exact(within, body);
        }
        let children = expr.children();
        let exact: Vec<bool> = children.iter().map(|child| self.is_exact(within, child)).collect();
        for (index, child) in children.iter().enumerate() {
            let is_number = match expr.kind {
                ExprKind::Op(Op::Prim(prim), _) => matches!(prim.operand_type(index), Type::Number | Type::Int),
                ExprKind::Call(callee, _) => {
                    self.exact[callee.0][index] &= exact[index];
                    self.numeric[callee.0][index]
                }
                _ => false,
            };
            if let ExprKind::Local(local) = child.kind {
                self.numeric[within.0][local.0] |= is_number;
            }
        }
        match &expr.kind {
            ExprKind::Const(value) => value.as_int().is_some(),
            ExprKind::Local(local) => self.exact[within.0][local.0],
            ExprKind::Global(global) => self.constant(*global).and_then(Value::as_int).is_some(),
            ExprKind::If(_) => exact[1] && exact[2],
            ExprKind::Op(op, _) => gives_exact(*op, exact.iter().all(|&exact| exact)),
            ExprKind::Call(callee, _) => self.exact_result[callee.0],
            ExprKind::Generalize(_) | ExprKind::AssertStatic(_) => exact[0],
            _ => false,
        }
    }

    pub fn constant(&self, global: GlobalId) -> Option<&'a Value> {
        let global = &self.program.globals[global.0];
        match &self.program.function(global.initializer).body.kind {
            ExprKind::Const(value) if !global.assigned => Some(value),
            _ => None,
        }
    }

    /// Functions that have the same name, and are not counted within their callers, are numbered from the entry down.
    pub fn name(&self, id: FunctionId) -> String {
        let name = &self.program.function(id).name;
        let before = self.groups.iter().flatten().rev().take_while(|&&other| other != id);
        match before.filter(|&&it| !self.inlined.contains(&it) && self.program.function(it).name == *name).count() {
            0 => name.clone(),
            count => format!("{name}/{}", count + 1),
        }
    }

    pub fn is_recursive(&self, group: &[FunctionId]) -> bool {
        group.len() > 1 || self.callees[group[0].0].contains(&group[0])
    }

    /// A member that every cycle in the group passes through, so that the others can be followed into.
    pub fn head(&self, group: &[FunctionId]) -> Option<FunctionId> {
        let breaks_all = |head: &&FunctionId| {
            let position = |id: &FunctionId| group.binary_search(id).ok().filter(|_| id != *head);
            let calls = group
                .iter()
                .enumerate()
                .flat_map(|(from, id)| self.callees[id.0].iter().filter_map(position).map(move |to| (from, to)));
            let edges: Vec<(usize, usize)> = calls.collect();
            let components = graph::components(group.len(), edges.iter().copied());
            edges.iter().all(|&(from, to)| components[from] != components[to])
        };
        group.iter().filter(|&&id| id == self.program.entry).chain(group).find(breaks_all).copied()
    }
}

/// Whether an operation's result is an exact integer. One that never returns may be said to give anything.
pub fn gives_exact(op: Op, operands_are_exact: bool) -> bool {
    let Op::Prim(prim) = op else { return false };
    matches!(prim.result_type(), Type::Int | Type::Never)
        || (prim.result_type() == Type::Arithmetic && operands_are_exact)
}

//! What the analysis reads off the program's text before any binding time is known.

use std::collections::HashSet;

use cogen_runtime::staging::specializer::Role;
use cogen_runtime::values::{Effect, Op, Prim};

use crate::core::{Expr, ExprId, ExprKind, FunctionId, LocalId, Origin, Program};
use crate::graph::{components, reachable};

type Place = (FunctionId, LocalId);

pub struct Facts {
    /// For each function, its strongly connected component under direct calls.
    component: Vec<usize>,
    /// Locals whose value steers a test, an index or an application.
    deciding: HashSet<Place>,
    /// Locals whose value is the index of an element.
    indexing: HashSet<Place>,
    results: HashSet<Outcome>,
    /// Functions like `map`, which apply a parameter and hand it on unchanged to their own recursive calls.
    generic: HashSet<FunctionId>,
    /// Calls that hand such a parameter on to another such function.
    forwarding: HashSet<ExprId>,
}

/// What goes into the results of functions. Tests do not: they only pick among the rest.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Outcome {
    Value(ExprId),
    Variable(Place),
    /// The function's result may be newly made, and not just a part of an argument or a step from one.
    Built(FunctionId),
}

/// Facts that hold outright, and the ways in which one gives rise to another.
struct Rules<T> {
    given: Vec<T>,
    implications: Vec<(T, T)>,
}

impl<T: Copy + Eq + std::hash::Hash> Rules<T> {
    fn new() -> Self {
        Self { given: Vec::new(), implications: Vec::new() }
    }

    fn solve(self) -> HashSet<T> {
        reachable(self.given, self.implications)
    }
}

impl Facts {
    pub fn of(program: &Program) -> Self {
        let (mut deciding, mut indexing, mut applied) = (Rules::new(), Rules::new(), Rules::new());
        let mut calls = Vec::new();
        let mut varying = HashSet::new();
        let mut passed = Vec::new();
        for (id, function) in
            program.functions.iter().enumerate().map(|(index, function)| (FunctionId(index), function))
        {
            let places = |expr| sources(expr).into_iter().map(move |local| (id, local));
            if function.origin == Origin::Prelude && function.name == "list-ref" {
                indexing.given.push((id, LocalId(1)));
            }
            function.body.walk(&mut |expr| match &expr.kind {
                ExprKind::If(parts) => deciding.given.extend(places(&parts[0])),
                ExprKind::Let(steps, _) => {
                    for (local, step) in steps.iter().filter_map(|(local, step)| Some(((*local)?, step))) {
                        deciding.implications.extend(places(step).map(|place| ((id, local), place)));
                    }
                }
                ExprKind::Op(Op::Prim(Prim::VectorRef | Prim::StringRef | Prim::BytevectorRef), operands) => {
                    indexing.given.extend(operands.get(1).and_then(local_of).map(|local| (id, local)));
                }
                ExprKind::Apply { operands, .. } => {
                    deciding.given.extend(places(&operands[0]));
                    if let ExprKind::Local(local) = operands[0].kind {
                        applied.given.push((id, local));
                    }
                }
                ExprKind::Call(callee, args) => {
                    calls.push((id.0, callee.0));
                    for (param, arg) in args.iter().enumerate().map(|(param, arg)| ((*callee, LocalId(param)), arg)) {
                        deciding.implications.extend(places(arg).map(|place| (param, place)));
                        let local = local_of(arg).map(|local| (id, local));
                        indexing.implications.extend(local.map(|local| (param, local)));
                        applied.implications.extend(local.map(|local| (param, local)));
                        passed.extend(local.map(|local| (expr.id, local, param)));
                        if *callee == id && local != Some(param) {
                            varying.insert(param);
                        }
                    }
                }
                _ => {}
            });
        }
        let mut procedures = applied.solve();
        procedures.retain(|place| place.1.0 < program.function(place.0).param_count && !varying.contains(place));
        passed.retain(|(_, from, to)| procedures.contains(from) && procedures.contains(to));
        Self {
            component: components(program.functions.len(), calls),
            deciding: deciding.solve(),
            indexing: indexing.solve(),
            results: results(program),
            generic: procedures.iter().map(|place| place.0).collect(),
            forwarding: passed.into_iter().map(|(site, ..)| site).collect(),
        }
    }

    pub fn on_one_loop(&self, caller: FunctionId, callee: FunctionId) -> bool {
        self.component[caller.0] == self.component[callee.0]
    }

    pub fn decides(&self, function: FunctionId, local: LocalId) -> bool {
        self.deciding.contains(&(function, local))
    }

    pub fn selects(&self, function: FunctionId) -> bool {
        !self.results.contains(&Outcome::Built(function))
    }

    /// Whether the function's result may come from this parameter.
    pub fn returns(&self, function: FunctionId, param: LocalId) -> bool {
        self.results.contains(&Outcome::Variable((function, param)))
    }

    pub fn indexes(&self, function: FunctionId, local: LocalId) -> bool {
        self.indexing.contains(&(function, local))
    }

    /// Keeps the uses of a function like `map` apart. Merged, each would seem to call the procedures of all the others.
    pub fn context(
        &self,
        caller: FunctionId,
        outer: Option<ExprId>,
        site: ExprId,
        callee: FunctionId,
    ) -> Option<ExprId> {
        if !self.generic.contains(&callee) {
            None
        } else if self.on_one_loop(caller, callee) || (outer.is_some() && self.forwarding.contains(&site)) {
            outer
        } else {
            Some(site)
        }
    }
}

fn results(program: &Program) -> HashSet<Outcome> {
    use Outcome::{Built, Value, Variable};
    let (mut rules, mut calls) = (Rules::new(), Vec::new());
    for (id, function) in program.functions.iter().enumerate().map(|(index, function)| (FunctionId(index), function)) {
        rules.given.push(Value(function.body.id));
        function.body.walk(&mut |expr| {
            let (whole, rules) = (Value(expr.id), &mut rules.implications);
            match &expr.kind {
                ExprKind::Local(local) => rules.push((whole, Variable((id, *local)))),
                ExprKind::If(parts) => rules.extend(parts[1..].iter().map(|arm| (whole, Value(arm.id)))),
                ExprKind::Let(steps, body) => {
                    rules.push((whole, Value(body.id)));
                    rules.extend(
                        steps.iter().filter_map(|(local, step)| Some((Variable((id, (*local)?)), Value(step.id)))),
                    );
                }
                ExprKind::Op(op, _) if Role::of(*op) == Role::Inspect || op.effect() == Effect::Raises => {}
                ExprKind::Op(op, operands) => {
                    let constant = operands.iter().any(|operand| matches!(operand.kind, ExprKind::Const(_)));
                    rules.extend((!op_selects(*op, constant)).then_some((whole, Built(id))));
                    rules.extend(operands.iter().map(|operand| (whole, Value(operand.id))));
                }
                ExprKind::Call(callee, args) => {
                    calls.push((whole, Built(*callee), Built(id)));
                    rules.extend(
                        args.iter()
                            .enumerate()
                            .map(|(param, arg)| (Variable((*callee, LocalId(param))), Value(arg.id))),
                    );
                }
                ExprKind::Apply { .. } | ExprKind::Closure(..) => rules.push((whole, Built(id))),
                _ => rules.extend(expr.children().into_iter().map(|child| (whole, Value(child.id)))),
            }
        });
    }
    let found = rules.solve();
    let returned_calls = calls.iter().filter(|(call, ..)| found.contains(call));
    reachable(found.iter().copied().collect(), returned_calls.map(|&(_, callee, caller)| (callee, caller)))
}

fn local_of(expr: &Expr) -> Option<LocalId> {
    match &expr.kind {
        ExprKind::Local(local) => Some(*local),
        ExprKind::AssertStatic(inner) => local_of(inner),
        _ => None,
    }
}

/// Whether an operation takes a part out of its operand, or steps it by a constant.
pub fn op_selects(op: Op, has_constant: bool) -> bool {
    Role::of(op) == Role::Project || (has_constant && matches!(op, Op::Prim(Prim::Add | Prim::Sub)))
}

/// The locals that an expression computes its value from, not looking into conditionals and sequences.
fn sources(expr: &Expr) -> Vec<LocalId> {
    let mut found = Vec::new();
    let mut pending = vec![expr];
    while let Some(expr) = pending.pop() {
        match &expr.kind {
            ExprKind::Local(local) => found.push(*local),
            ExprKind::Op(_, operands) | ExprKind::Call(_, operands) => pending.extend(operands),
            ExprKind::AssertStatic(inner) => pending.push(inner),
            _ => {}
        }
    }
    found
}

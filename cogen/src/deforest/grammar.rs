//! Two tree grammars that derive every term which the transformation can meet (Sørensen, chapter 7).
//!
//! The *data* grammar has a nonterminal for each variable, deriving the delayed terms that it may be bound to. The
//! *control* grammar has one for each function, deriving the calls that take its place or that it waits for. Terms are
//! finitely many unless a nonterminal derives itself inside something: a variable is then an *accumulating parameter*,
//! and a function an *obstructing call*. One on each such cycle is extracted, and the grammars are made again (9.2).
//!
//! Each call that is written in the site has its own copy of all nonterminals (9.1).

use std::collections::{BTreeMap, BTreeSet};

use cogen_runtime::values::Op;

use super::rules::{BlockId, End, Operand, Role, Rule, Rules, Step, Var};
use crate::core::{ExprKind, FunctionId};
use crate::graph;

/// A site is left alone once this many steps of rules have been looked at for it.
const MAX_WORK: usize = 2_000_000;

/// Tells the copies apart, by the call in the site that each belongs to. The site itself has none.
pub type Version = Option<Var>;

/// A variable in one copy. If it is a delayed one, this also names its term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(pub Var, pub Version);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instance(pub FunctionId, pub Version);

#[derive(Clone, Default)]
pub struct Annotations {
    pub accumulating: BTreeSet<Name>,
    pub obstructing: BTreeSet<Instance>,
}

#[derive(Default)]
pub struct Grammar {
    pub annotations: Annotations,
    /// Besides these terms, any variable may hold a value that is not known until run time.
    pub data: BTreeMap<Name, BTreeSet<Name>>,
    /// The terms that a function gives, each with whether an inspection waits for it, or else it is the result.
    pub control: BTreeMap<Instance, Vec<(bool, Name)>>,
    /// The shared variables that would have been bound to a term.
    pub shared: BTreeSet<Name>,
    /// The constructors that each function may give.
    results: BTreeMap<Instance, BTreeSet<Name>>,
    /// The functions that are unfolded, and whether something waits for their result.
    active: BTreeSet<(Instance, bool)>,
    demanded: BTreeSet<(Name, bool)>,
    changed: bool,
}

impl Name {
    /// The function that this term calls, if it is a call.
    pub fn callee(self, rules: &Rules) -> Option<Instance> {
        let ExprKind::Call(function, _) = rules.term(self.0).0.kind else { return None };
        Some(Instance(function, self.1.or(Some(self.0))))
    }
}

impl Annotations {
    pub fn extracts(&self, rules: &Rules, name: Name) -> bool {
        rules.variables[name.0.0].shared || self.accumulating.contains(&name)
    }

    /// Whether a call is unfolded while something waits for its result.
    pub fn unfolds(&self, rules: &Rules, callee: Instance) -> bool {
        rules.producers.contains(&callee.0) && !self.obstructing.contains(&callee)
    }
}

impl Grammar {
    /// The grammars under annotations that make them finite, or `None` if finding those takes too long.
    pub fn annotated(rules: &mut Rules, root: &Rule) -> Option<Grammar> {
        let (mut annotations, mut work) = (Annotations::default(), 0);
        loop {
            let mut grammar = Grammar { annotations, changed: true, ..Grammar::default() };
            grammar.active.insert((Instance(root.function, None), false));
            while std::mem::take(&mut grammar.changed) {
                work += grammar.extend(rules, root);
                if work > MAX_WORK {
                    return None;
                }
            }
            annotations = grammar.annotations.clone();
            // Extracting a call may be all that a parameter needs, so calls go first.
            let obstructing = grammar.obstructing(rules);
            let accumulating = if obstructing.is_empty() { grammar.accumulating(rules) } else { Vec::new() };
            if obstructing.is_empty() && accumulating.is_empty() {
                return Some(grammar);
            }
            annotations.obstructing.extend(obstructing);
            annotations.accumulating.extend(accumulating);
        }
    }

    /// Whether any term is passed to a function or inspected, or would be without annotations.
    pub fn passes_data(&self, rules: &Rules) -> bool {
        let is_param = |name: &Name| matches!(rules.variables[name.0.0].role, Role::Param);
        !self.annotations.accumulating.is_empty()
            || self.data.keys().any(is_param)
            || !self.shared.is_empty()
            || self.control.values().flatten().any(|(waiting, _)| *waiting)
    }

    /// Applies every rule once more, and returns how much work that was.
    fn extend(&mut self, rules: &mut Rules, root: &Rule) -> usize {
        let mut work = self.demanded.len() + self.data.values().map(BTreeSet::len).sum::<usize>();
        for (term, awaited) in self.demanded.clone() {
            self.evaluate(rules, term, awaited);
        }
        for (instance, awaited) in self.active.clone() {
            let body = if instance.1.is_none() { root.body } else { rules.of[&instance.0].body };
            self.control.insert(instance, Vec::new());
            let mut pending = vec![(body, true)];
            while let Some((block, gives_result)) = pending.pop() {
                work += 1 + rules.blocks[block.0].steps.len();
                self.block(rules, instance, block, gives_result.then_some(awaited), &mut pending);
            }
        }
        work
    }

    /// `awaited` is `None` for a block within a join, whose value is not the function's.
    fn block(
        &mut self,
        rules: &Rules,
        instance: Instance,
        BlockId(index): BlockId,
        awaited: Option<bool>,
        pending: &mut Vec<(BlockId, bool)>,
    ) {
        let copy = instance.1;
        for (result, step) in &rules.blocks[index].steps {
            let result = Name(*result, copy);
            match step {
                Step::Delay => self.bind(rules, result, vec![result]),
                Step::Inspect(op, subject) => self.inspect(rules, instance, *op, Name(*subject, copy), result),
                Step::Strict(_, operands) => operands.iter().for_each(|it| self.demand(self.terms(it, copy), false)),
                Step::Join(body) => pending.push((*body, false)),
            }
        }
        match &rules.blocks[index].end {
            End::If(test, arms) => {
                self.demand(self.terms(test, copy), false);
                pending.extend(arms.map(|arm| (arm, awaited.is_some())));
            }
            End::Return(value) => {
                let terms = self.terms(value, copy);
                if awaited.is_some() {
                    self.control.entry(instance).or_default().extend(terms.iter().map(|&term| (false, term)));
                    for head in self.heads(rules, &terms) {
                        self.changed |= self.results.entry(instance).or_default().insert(head);
                    }
                }
                self.demand(terms, awaited == Some(true));
            }
        }
    }

    fn inspect(&mut self, rules: &Rules, instance: Instance, op: Op, subject: Name, result: Name) {
        let terms = self.terms(&Operand::Var(subject.0), subject.1);
        self.control.entry(instance).or_default().extend(terms.iter().map(|&term| (true, term)));
        let heads = self.heads(rules, &terms);
        self.demand(terms, true);
        self.bind(rules, subject, heads.clone());
        let Some((constructor, field)) = op.selects() else { return };
        for head in heads {
            match rules.term(head.0) {
                (expr, fields) if matches!(expr.kind, ExprKind::Op(own, _) if own == constructor) => {
                    self.bind(rules, result, self.terms(&fields[field], head.1));
                }
                _ => self.demand(vec![head], false),
            }
        }
    }

    fn evaluate(&mut self, rules: &mut Rules, term: Name, awaited: bool) {
        let operands: Vec<Vec<Name>> = rules.term(term.0).1.iter().map(|it| self.terms(it, term.1)).collect();
        let Some(callee) = term.callee(rules) else {
            return self.demand(if awaited { Vec::new() } else { operands.concat() }, false);
        };
        let awaited = awaited && self.annotations.unfolds(rules, callee);
        // With nothing before it or after it to fuse with, a call stays a call of the original function.
        if awaited || operands.iter().any(|terms| !terms.is_empty()) {
            rules.require(callee.0);
            self.changed |= self.active.insert((callee, awaited));
            for (&param, terms) in rules.of[&callee.0].params.iter().zip(operands) {
                self.bind(rules, Name(param, callee.1), terms);
            }
        }
    }

    fn bind(&mut self, rules: &Rules, name: Name, terms: Vec<Name>) {
        if self.annotations.extracts(rules, name) {
            // A term without a name is marked only because there is no point in delaying it.
            let variable = &rules.variables[name.0.0];
            if !terms.is_empty() && variable.shared && (!variable.name.is_empty() || terms != [name]) {
                self.shared.insert(name);
            }
            return self.demand(terms, false);
        }
        for term in terms {
            self.changed |= self.data.entry(name).or_default().insert(term);
        }
    }

    fn demand(&mut self, terms: Vec<Name>, awaited: bool) {
        for term in terms {
            self.changed |= self.demanded.insert((term, awaited));
        }
    }

    pub fn terms(&self, operand: &Operand, copy: Version) -> Vec<Name> {
        operand.var().and_then(|var| self.data.get(&Name(var, copy))).into_iter().flatten().copied().collect()
    }

    /// The constructors that the terms may evaluate to.
    fn heads(&self, rules: &Rules, terms: &[Name]) -> Vec<Name> {
        let heads = terms.iter().flat_map(|&term| match term.callee(rules) {
            None => vec![term],
            Some(callee) if !self.annotations.unfolds(rules, callee) => Vec::new(),
            Some(callee) => self.results.get(&callee).into_iter().flatten().copied().collect(),
        });
        heads.collect()
    }

    /// One function from each cycle of the control grammar on which something waits.
    fn obstructing(&self, rules: &Rules) -> Vec<Instance> {
        let mut edges = Vec::new();
        for (&caller, productions) in &self.control {
            for (waiting, term) in productions {
                let callee = term.callee(rules).filter(|&callee| self.annotations.unfolds(rules, callee));
                edges.extend(callee.map(|callee| (caller, callee, waiting.then_some(callee))));
            }
        }
        // A consumer is on the cycle only because of what it is given, so a function that waits for nothing goes first.
        let awaits = |function: &Instance| edges.iter().any(|edge| edge.0 == *function && edge.2.is_some());
        break_cycles(&edges, awaits)
    }

    /// One variable from each cycle of the data grammar, a parameter if possible.
    fn accumulating(&self, rules: &Rules) -> Vec<Name> {
        let mut edges = Vec::new();
        for &term in self.data.values().flatten().collect::<BTreeSet<_>>() {
            for operand in rules.term(term.0).1 {
                let holder = operand.var().map(|var| Name(var, term.1));
                edges.extend(self.terms(operand, term.1).into_iter().map(|inner| (term, inner, holder)));
            }
        }
        break_cycles(&edges, |name| !matches!(rules.variables[name.0.0].role, Role::Param))
    }
}

/// For each strongly connected component, one label of its edges: if possible one that is not a last resort.
fn break_cycles<N: Ord + Clone, L: Ord + Clone>(
    edges: &[(N, N, Option<L>)],
    last_resort: impl Fn(&L) -> bool,
) -> Vec<L> {
    let nodes: BTreeSet<&N> = edges.iter().flat_map(|(from, to, _)| [from, to]).collect();
    let numbers: BTreeMap<&N, usize> = nodes.into_iter().zip(0..).collect();
    let components = graph::components(numbers.len(), edges.iter().map(|(from, to, _)| (numbers[from], numbers[to])));
    let mut candidates = BTreeMap::<usize, BTreeSet<&L>>::new();
    for (from, to, label) in edges {
        if components[numbers[from]] == components[numbers[to]] {
            candidates.entry(components[numbers[from]]).or_default().extend(label);
        }
    }
    let chosen =
        candidates.into_values().filter_map(|labels| labels.into_iter().min_by_key(|label| last_resort(label)));
    chosen.cloned().collect()
}

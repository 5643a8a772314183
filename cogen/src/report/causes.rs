//! Why a thing is not static.
//!
//! The annotation says only what is late. This module recovers the reason: it builds the graph along which lateness
//! flows, from arguments to parameters, from operands to results and so on, and finds for each node the shortest way
//! back to an origin, such as a dynamic input or a growing loop. An edge worth telling the author about carries a step.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};

use cogen_runtime::values::Effect;

use crate::core::{FunctionId, GlobalId, LocalId, Origin, Program};
use crate::source::Span;
use crate::termination::Analysis;
use crate::two_level::{CallMode, Callee, LambdaId, Term, TermKind, Time, TwoLevel, VariantId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    Local(VariantId, LocalId),
    /// By address: the analysis may annotate one expression several times within a variant.
    Term(usize),
    Result(VariantId),
    Global(GlobalId),
    /// What the procedures made from a function hold at this position.
    Captured(FunctionId, usize),
}

impl Node {
    pub fn of(term: &Term) -> Node {
        Node::Term(std::ptr::from_ref(term).addr())
    }
}

#[derive(Clone, Debug)]
pub struct Step {
    pub span: Span,
    pub text: String,
    /// An index into [`Causes::steps`]. The origin has none.
    pub previous: Option<usize>,
    origin: usize,
}

#[derive(Debug)]
pub struct Causes {
    pub steps: Vec<Step>,
    /// The length of each node's chain, and its last step.
    best: HashMap<Node, (usize, usize)>,
}

/// How much an origin explains. It is the origin's length, so that any chain from a better one is preferred.
#[derive(Clone, Copy)]
enum Rank {
    Cause = 1,
    /// True, but what it makes dynamic may well depend on the input anyway.
    Precaution = 1 << 20,
    Sharing = 1 << 22,
    /// It only restates the annotation.
    Restatement = 1 << 24,
}

impl Causes {
    pub fn find(program: &Program, analysis: &Analysis) -> Causes {
        let Analysis { two_level, decisions, .. } = analysis;
        let made_dynamic = (decisions.generalized.iter())
            .flat_map(|(division, params)| params.iter().map(|&param| (division.function, param)))
            .collect();
        let mut graph = Graph { program, analysis, two_level, made_dynamic, edges: Vec::new(), in_prelude: false };
        graph.add_program();
        shortest_chains(graph.edges)
    }

    pub fn last_step(&self, node: Node) -> Option<usize> {
        self.best.get(&node).map(|&(_, step)| step)
    }

    pub fn origin_of(&self, node: Node) -> Option<&Step> {
        self.last_step(node).map(|last| &self.steps[self.steps[last].origin])
    }

    /// The shortest chain to any of the nodes, from its origin on. It is empty if all of them are static.
    pub fn chain(&self, nodes: impl IntoIterator<Item = Node>) -> Vec<&Step> {
        let last = nodes.into_iter().filter_map(|node| self.best.get(&node)).min().map(|&(_, step)| &self.steps[step]);
        let mut chain: Vec<_> = std::iter::successors(last, |step| step.previous.map(|at| &self.steps[at])).collect();
        chain.reverse();
        chain
    }
}

struct Edge {
    /// `None` for an origin, which always has a step.
    from: Option<Node>,
    to: Node,
    length: usize,
    step: Option<(Span, String)>,
}

/// Dijkstra's algorithm. Ties go to the edge that was added first, so the answer is the same in every run.
fn shortest_chains(mut edges: Vec<Edge>) -> Causes {
    let mut leaving: HashMap<Option<Node>, Vec<(usize, usize)>> = HashMap::new();
    for (index, edge) in edges.iter().enumerate() {
        leaving.entry(edge.from).or_default().push((edge.length, index));
    }
    let mut queue: BinaryHeap<_> = leaving.remove(&None).into_iter().flatten().map(Reverse).collect();
    let mut causes = Causes { steps: Vec::new(), best: HashMap::new() };
    while let Some(Reverse((distance, index))) = queue.pop() {
        let edge = &mut edges[index];
        if causes.best.contains_key(&edge.to) {
            continue;
        }
        let mut last = edge.from.and_then(|from| causes.last_step(from));
        if let Some((span, text)) = edge.step.take() {
            let origin = last.map_or(causes.steps.len(), |last| causes.steps[last].origin);
            causes.steps.push(Step { span, text, previous: last, origin });
            last = Some(causes.steps.len() - 1);
        }
        causes.best.insert(edge.to, (distance, last.expect("every chain starts with a step")));
        let onward = leaving.remove(&Some(edge.to)).into_iter().flatten();
        queue.extend(onward.map(|(length, index)| Reverse((distance + length, index))));
    }
    causes
}

struct Graph<'a> {
    program: &'a Program,
    analysis: &'a Analysis,
    two_level: &'a TwoLevel,
    /// The parameters that termination makes dynamic in some division.
    made_dynamic: HashSet<(FunctionId, usize)>,
    edges: Vec<Edge>,
    /// Whether the variant being walked is built in.
    in_prelude: bool,
}

impl Graph<'_> {
    fn add_program(&mut self) {
        let (program, two_level) = (self.program, self.two_level);
        for (index, param) in program.function(program.entry).params().iter().enumerate() {
            if !program.static_params[index] {
                let node = Node::Local(two_level.entry, LocalId(index));
                self.origin(node, param.span, format!("`{}` is a dynamic input", param.name));
            }
        }
        for (index, (global, staged)) in program.globals.iter().zip(&two_level.globals).enumerate() {
            let (node, name) = (Node::Global(GlobalId(index)), &global.name);
            if global.assigned {
                self.origin(node, global.span, format!("`{name}` changes while the program runs"));
            } else if staged.time != Time::Static {
                self.step(Node::Result(staged.initializer), node, global.span, format!("that defines `{name}`"));
                self.ranked_origin(Rank::Restatement, node, global.span, format!("`{name}` is computed at run time"));
            }
        }
        for (index, lambda) in two_level.lambdas.iter().enumerate() {
            let Some(escape) = lambda.escape else { continue };
            self.add_captures(LambdaId(index), escape);
            let function = program.function(lambda.function);
            for (index, param) in function.params().iter().enumerate().skip(function.captured) {
                let text = format!("this procedure may be called at run time, with any `{}`", param.name);
                self.origin(Node::Local(escape, LocalId(index)), param.span, text);
            }
        }
        let generalized: HashMap<_, _> =
            self.analysis.generalized.iter().map(|found| ((found.function, found.param), found)).collect();
        for (index, variant) in two_level.variants.iter().enumerate() {
            let id = VariantId(index);
            self.in_prelude = program.function(variant.division.function).origin == Origin::Prelude;
            variant.body.walk(&mut |term| self.add_term(id, term));
            self.flow(Node::of(&variant.body), Node::Result(id));
            for (index, local) in program.function(variant.division.function).params().iter().enumerate() {
                let node = Node::Local(id, LocalId(index));
                match generalized.get(&(variant.division.function, index)) {
                    _ if variant.locals[index] == Time::Static => {}
                    Some(found) => {
                        self.origin(node, found.span, format!("`{}` is generalized: {}", local.name, found.reason))
                    }
                    None => {
                        let (rank, why) =
                            match variant.fallback || self.made_dynamic.contains(&(variant.division.function, index)) {
                                true => (Rank::Precaution, "where it might grow without bound"),
                                false => (Rank::Sharing, "to share one version of this function among its calls"),
                            };
                        self.ranked_origin(rank, node, local.span, format!("`{}` is made dynamic {why}", local.name));
                    }
                }
            }
        }
    }

    fn add_term(&mut self, variant: VariantId, term: &Term) {
        match &term.kind {
            TermKind::Let(steps, _) => {
                let locals = &self.program.function(self.function_of(variant)).locals;
                for (local, value) in steps.iter().filter(|(_, value)| value.time != Time::Static) {
                    let Some(local) = *local else { continue };
                    let (span, text) =
                        (locals[local.0].span, format!("that gives `{}` its value", locals[local.0].name));
                    self.step(Node::of(value), Node::Local(variant, local), span, text);
                }
            }
            TermKind::Call { callee, args, .. } => self.add_arguments(term, callee, 0, args),
            TermKind::Apply { operands, targets, .. } => {
                for (lambda, callee) in targets {
                    self.add_captures(*lambda, callee.variant);
                    let captured = self.two_level.lambdas[lambda.0].statics.len();
                    self.add_arguments(term, callee, captured, &operands[1..]);
                }
            }
            TermKind::Closure { lambda, captured, .. } => {
                for (index, value) in captured.iter().enumerate().filter(|(_, value)| value.time != Time::Static) {
                    let text = "this procedure holds on to it".to_owned();
                    self.step(
                        Node::of(value),
                        Node::Captured(self.two_level.lambdas[lambda.0].function, index),
                        term.span,
                        text,
                    );
                }
            }
            _ => {}
        }
        if term.time != Time::Static {
            self.add_value(variant, term);
        }
    }

    /// The edges into a term that is not static.
    fn add_value(&mut self, variant: VariantId, term: &Term) {
        let (to, span) = (Node::of(term), term.span);
        let late_parts = term.children().into_iter().filter(|part| part.time != Time::Static);
        match &term.kind {
            TermKind::Local(local) => self.flow(Node::Local(variant, *local), to),
            TermKind::Global(global) | TermKind::SetGlobal(global, _) => self.flow(Node::Global(*global), to),
            TermKind::If { parts, .. } => {
                let [test, arms @ ..] = &**parts;
                if test.time != Time::Static {
                    self.step(
                        Node::of(test),
                        to,
                        test.span,
                        "this test depends on it, and so does what the test selects".into(),
                    );
                }
                arms.iter().filter(|arm| arm.time != Time::Static).for_each(|arm| self.flow(Node::of(arm), to));
            }
            TermKind::Let(_, body) if body.time != Time::Static => self.flow(Node::of(body), to),
            TermKind::Op { op, .. } if matches!(op.effect(), Effect::Io | Effect::Writes) => {
                self.origin(to, span, format!("`{op}` has an effect, which happens at run time"));
            }
            TermKind::Op { observed: true, .. } | TermKind::Closure { observed: true, .. } => {
                self.origin(to, span, "this object is made at run time: it is changed, or compared by identity".into());
            }
            TermKind::Generalize(_) => self.origin(to, span, "`generalize` makes this dynamic".into()),
            TermKind::Call { callee, mode, .. } => self.add_result(to, span, callee, *mode),
            TermKind::Apply { operands, targets, mode, .. } => {
                if operands[0].time != Time::Static {
                    self.step(Node::of(&operands[0]), to, span, "the procedure called here depends on it".into());
                }
                targets.iter().for_each(|(_, callee)| self.add_result(to, span, callee, *mode));
            }
            _ => late_parts.for_each(|part| self.flow(Node::of(part), to)),
        }
        self.ranked_origin(
            Rank::Restatement,
            to,
            span,
            "the analysis cannot show that this is known before run time".into(),
        );
    }

    fn add_arguments(&mut self, call: &Term, callee: &Callee, skipped: usize, args: &[Term]) {
        let (id, times) = (self.function_of(callee.variant), self.two_level.variant(callee.variant).params());
        let function = self.program.function(id);
        for (position, arg) in (skipped..).zip(args) {
            // Surplus arguments go to a rest parameter.
            let index = position.min(times.len().saturating_sub(1));
            let Some(Time::Partial | Time::Dynamic) = times.get(index) else { continue };
            let (to, name, param) =
                (Node::Local(callee.variant, LocalId(index)), &function.name, &function.locals[index].name);
            if arg.time != Time::Static {
                let (span, text) = match index < function.captured {
                    true => (call.span, format!("`{name}`, called here, uses `{param}`")),
                    false => (arg.span, format!("it is passed to `{name}` as `{param}`")),
                };
                self.step(Node::of(arg), to, span, text);
            }
        }
    }

    fn add_captures(&mut self, lambda: LambdaId, variant: VariantId) {
        let captured = self.two_level.lambdas[lambda.0].statics.len();
        for index in (0..captured).filter(|&index| self.two_level.variant(variant).locals[index] != Time::Static) {
            self.flow(Node::Captured(self.function_of(variant), index), Node::Local(variant, LocalId(index)));
        }
    }

    fn add_result(&mut self, to: Node, span: Span, callee: &Callee, mode: CallMode) {
        let function = self.program.function(self.function_of(callee.variant));
        let name = &function.name;
        let is_late = self.two_level.variant(callee.variant).result != Time::Static;
        if is_late {
            self.step(Node::Result(callee.variant), to, span, format!("the result of `{name}` depends on it"));
        }
        let rank = if is_late { Rank::Precaution } else { Rank::Cause };
        match mode {
            CallMode::Unfold => {}
            CallMode::Memoize => {
                self.ranked_origin(
                    rank,
                    to,
                    span,
                    format!("this call of `{name}` stays, since unfolding it might never end"),
                );
            }
            CallMode::Residualize => self.ranked_origin(rank, to, span, format!("`{name}` is declared `residualize`")),
        }
    }

    fn function_of(&self, variant: VariantId) -> FunctionId {
        self.two_level.variant(variant).division.function
    }

    fn origin(&mut self, to: Node, span: Span, text: String) {
        self.ranked_origin(Rank::Cause, to, span, text);
    }

    fn ranked_origin(&mut self, rank: Rank, to: Node, span: Span, text: String) {
        self.edges.push(Edge { from: None, to, length: rank as usize, step: Some((span, text)) });
    }

    fn step(&mut self, from: Node, to: Node, span: Span, text: String) {
        if self.in_prelude {
            // The inner workings of a built-in procedure are not the author's concern.
            return self.flow(from, to);
        }
        self.edges.push(Edge { from: Some(from), to, length: 1, step: Some((span, text)) });
    }

    fn flow(&mut self, from: Node, to: Node) {
        self.edges.push(Edge { from: Some(from), to, length: 0, step: None });
    }
}

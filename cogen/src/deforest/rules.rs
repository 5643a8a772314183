//! The normal form that deforestation works on: a tree of steps, each of which binds a variable.
//!
//! Calls and constructors are *delayed*. Predicates and selectors *inspect* a variable, which needs only its outermost
//! constructor: they play the part of patterns, so `cond`, `car` and `cdr` serve as well as `match`. All else is strict.
//!
//! A variable is *shared* if some path could make its term be evaluated twice. It is then evaluated where it is bound.

use std::collections::{BTreeSet, HashMap, HashSet};

use cogen_runtime::values::{Op, Prim, Type, Value};

use super::normalize;
use crate::core::{Declared, Expr, ExprKind, Function, FunctionId, LocalId, Program};
use crate::graph;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockId(pub usize);

#[derive(Clone)]
pub struct Rule {
    pub function: FunctionId,
    pub params: Vec<Var>,
    pub body: BlockId,
}

pub struct Variable<'a> {
    pub name: String,
    pub function: FunctionId,
    pub role: Role<'a>,
    pub shared: bool,
    pub used: bool,
}

pub enum Role<'a> {
    Param,
    /// What a selector takes from a variable.
    Part(Var, Op),
    /// A call or a constructor, with its operands.
    Delayed(&'a Expr, Vec<Operand>),
    Computed,
}

#[derive(Clone)]
pub enum Operand {
    Var(Var),
    Const(Value),
}

pub struct Block<'a> {
    pub steps: Vec<(Var, Step<'a>)>,
    pub end: End,
}

pub enum Step<'a> {
    /// The variable's role holds the term.
    Delay,
    Inspect(Op, Var),
    /// This expression, with the operands in the place of its own.
    Strict(&'a Expr, Vec<Operand>),
    /// A conditional that is evaluated by itself, before the steps after it.
    Join(BlockId),
}

pub enum End {
    Return(Operand),
    If(Operand, [BlockId; 2]),
}

pub struct Rules<'a> {
    pub program: &'a Program,
    pub variables: Vec<Variable<'a>>,
    pub blocks: Vec<Block<'a>>,
    pub of: HashMap<FunctionId, Rule>,
    /// The functions that may return data which they built or were given. Only their calls are worth delaying.
    pub producers: HashSet<FunctionId>,
}

/// A declaration speaks of the function itself, and would not hold of copies.
pub fn may_unfold(function: &Function) -> bool {
    function.declared == Declared::default()
}

pub fn is_constructor(op: Op) -> bool {
    matches!(op, Op::Prim(Prim::Cons) | Op::MakeRecord(_))
}

pub fn inspects(op: Op) -> bool {
    let is_predicate = |prim: Prim| prim.result_type() == Type::Bool && prim.arity().fixed() == Some(1);
    match op {
        Op::Prim(prim) if is_predicate(prim) => !prim.can_fail(),
        _ => matches!(op, Op::IsRecord(_)) || op.selects().is_some(),
    }
}

fn producers(program: &Program) -> HashSet<FunctionId> {
    let (mut roots, mut edges) = (Vec::new(), Vec::new());
    for (index, function) in program.functions.iter().enumerate().filter(|(_, function)| may_unfold(function)) {
        let mut tails = vec![&function.body];
        while let Some(expr) = tails.pop() {
            match &expr.kind {
                ExprKind::If(parts) => tails.extend(&parts[1..]),
                ExprKind::Let(_, body) => tails.push(body),
                ExprKind::Call(callee, _) => edges.push((*callee, FunctionId(index))),
                ExprKind::Op(op, _) if is_constructor(*op) || op.selects().is_some() => roots.push(FunctionId(index)),
                ExprKind::Local(_) => roots.push(FunctionId(index)),
                _ => {}
            }
        }
    }
    graph::reachable(roots, edges)
}

impl<'a> Rules<'a> {
    pub fn new(program: &'a Program) -> Self {
        Rules { program, variables: Vec::new(), blocks: Vec::new(), of: HashMap::new(), producers: producers(program) }
    }

    /// A rule for an expression within `function`, and the locals that its parameters stand for.
    pub fn root(&mut self, function: FunctionId, expr: &'a Expr) -> (Rule, Vec<LocalId>) {
        let (mut read, mut bound) = (BTreeSet::new(), BTreeSet::new());
        expr.walk(&mut |inner| match &inner.kind {
            ExprKind::Local(local) => read.extend([*local]),
            ExprKind::Let(steps, _) => bound.extend(steps.iter().filter_map(|(local, _)| *local)),
            _ => {}
        });
        let free: Vec<LocalId> = read.difference(&bound).copied().collect();
        (normalize::rule(self, function, &free, expr), free)
    }

    /// Makes sure that [`Rules::of`] has the function.
    pub fn require(&mut self, id: FunctionId) {
        if !self.of.contains_key(&id) {
            let function = self.program.function(id);
            let rule =
                normalize::rule(self, id, &(0..function.param_count).map(LocalId).collect::<Vec<_>>(), &function.body);
            self.of.insert(id, rule);
        }
    }

    /// The expression and the operands of a delayed variable.
    pub fn term(&self, var: Var) -> (&'a Expr, &[Operand]) {
        match &self.variables[var.0].role {
            Role::Delayed(expr, operands) => (expr, operands),
            _ => unreachable!("only a delayed variable has a term"),
        }
    }

    /// The variables that a block itself reads, from the step with this index on.
    fn reads<'s>(&'s self, block: &'s Block, from: usize) -> impl Iterator<Item = Var> + 's {
        let of_steps = block.steps[from..].iter().flat_map(|(result, step)| match step {
            Step::Delay => self.term(*result).1.iter().filter_map(Operand::var).collect(),
            Step::Strict(_, operands) => operands.iter().filter_map(Operand::var).collect(),
            Step::Inspect(_, subject) => vec![*subject],
            Step::Join(_) => Vec::new(),
        });
        let (End::Return(operand) | End::If(operand, _)) = &block.end;
        of_steps.chain(operand.var())
    }

    /// The variables that are read from a step on, in its block or in any that follows from it.
    pub fn read_from(&self, block: BlockId, step: usize) -> BTreeSet<Var> {
        let (mut read, mut pending) = (BTreeSet::new(), vec![(block, step)]);
        while let Some((BlockId(index), from)) = pending.pop() {
            let block = &self.blocks[index];
            read.extend(self.reads(block, from));
            pending.extend(block.steps[from..].iter().filter_map(|(_, step)| match step {
                Step::Join(inner) => Some((*inner, 0)),
                _ => None,
            }));
            if let End::If(_, arms) = block.end {
                pending.extend(arms.map(|arm| (arm, 0)));
            }
        }
        read
    }
}

impl Operand {
    pub fn var(&self) -> Option<Var> {
        match self {
            Operand::Var(var) => Some(*var),
            Operand::Const(_) => None,
        }
    }
}

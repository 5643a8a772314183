//! Arity raising: a parameter or result that always holds a freshly built pair, record or closure, and is only taken
//! apart, becomes one for each field.
//!
//! The object is built again just before each use, where the next rewriting cancels it against the selector. A pair has
//! no identity, so a parameter may also be built again to be returned. Any other use of the whole leaves it as it is.

use super::calls::CallGraph;
use super::flow::{self, Edge, Graph, Link, Nodes, Source};
use super::forms::{Constructor, Form, Forms, PAIR};
use super::{kinds, walk};
use crate::staging::hash::FastMap;
use crate::staging::residual::{Action, Atom, Block, Function, FunctionId, GlobalId, Residual, Statement, Var};
use crate::values::{Effect, Op, Prim, Value, View};

/// How a node is split: by which constructor, into how many fields.
type Split = Option<(Constructor, usize)>;

/// Returns whether anything changed.
pub fn run(program: &mut Residual) -> bool {
    let (calls, nodes) = (CallGraph::new(program), Nodes::new(program));
    let edges = flow::edges(program, &nodes);
    let forms = Forms::new(program, &calls, &nodes, &edges);
    let whole = kept_whole(program, &calls, &nodes, &edges, &forms);
    let splits: Vec<Split> = (forms.of.iter().zip(whole))
        .map(|(form, whole)| match *form {
            Form::Built(constructor) if !whole => Some((constructor, field_count(program, constructor))),
            _ => None,
        })
        .collect();
    if splits.iter().all(Option::is_none) {
        return false;
    }
    let params: Vec<Vec<Split>> = (program.functions.iter().enumerate())
        .map(|(index, function)| function.params.iter().map(|&var| splits[nodes.var(FunctionId(index), var)]).collect())
        .collect();
    for (index, function) in program.functions.iter_mut().enumerate() {
        let (id, old_params) = (FunctionId(index), function.params.clone());
        let results = &splits[nodes.results(id, function.results)];
        let mut body = std::mem::replace(&mut function.body, Block { statements: Vec::new(), exit: None });
        let first = nodes.var(id, Var(0));
        let mut splitter = Splitter {
            function,
            splits: &splits[first..],
            forms: &forms,
            own_forms: &forms.of[first..],
            params: &params,
            fields: FastMap::default(),
        };
        let new_params = splitter.bind(&old_params);
        splitter.block(&mut body, results);
        function.results = results.iter().map(|split| split.map_or(1, |(_, count)| count)).sum();
        (function.params, function.body) = (new_params, body);
    }
    true
}

fn field_count(program: &Residual, constructor: Constructor) -> usize {
    match constructor {
        Constructor::Op(Op::MakeRecord(record)) => record.fields.len(),
        Constructor::Op(_) => 2,
        Constructor::Closure(code) => program.functions[code.0].captured,
    }
}

/// For each node, whether it must stay one value.
fn kept_whole(program: &Residual, calls: &CallGraph, nodes: &Nodes, edges: &[Edge], forms: &Forms) -> Vec<bool> {
    let mut roots: Vec<usize> = (0..nodes.count()).filter(|&node| !matches!(forms.of[node], Form::Built(_))).collect();
    roots.extend((0..program.globals.len()).map(|index| nodes.global(GlobalId(index))));
    // The fields of these are at hand where they flow, whatever else becomes of them.
    let mut has_fields: Vec<bool> = forms.of.iter().map(|form| matches!(form, Form::Const(_))).collect();
    let mut is_param = vec![false; nodes.count()];
    for (index, function) in program.functions.iter().enumerate() {
        let id = FunctionId(index);
        function.params.iter().for_each(|&param| is_param[nodes.var(id, param)] = true);
        if calls.supplied_params(id, function).is_some() {
            roots.extend(function.params.iter().map(|&param| nodes.var(id, param)));
            roots.extend(nodes.results(id, function.results));
        }
        walk::statements(&function.body, &mut |statement| {
            if forms.constructor(&statement.action).is_some() {
                has_fields[nodes.var(id, statement.results[0])] = true;
                roots.push(nodes.var(id, statement.results[0]));
            }
            let whole = used_whole(&statement.action).iter().filter_map(walk::variable);
            roots.extend(whole.map(|var| nodes.var(id, var)));
        });
    }
    let mut spread = Vec::new();
    for edge in edges {
        if let Source::Node(from) = edge.from
            && !has_fields[from]
        {
            spread.push((from, edge.to));
            let is_pair = matches!(forms.of[from], Form::Built(built) if built == PAIR);
            if !(edge.link == Link::Return && is_param[from] && is_pair) {
                spread.push((edge.to, from));
            }
        }
    }
    Graph::new(spread).reach(nodes.count(), roots)
}

/// The operands of an action that it neither takes apart nor passes along the flow graph.
fn used_whole(action: &Action) -> &[Atom] {
    match action {
        Action::Call(..) | Action::If(..) => &[],
        Action::Op(Op::Prim(Prim::Car | Prim::Cdr) | Op::RecordRef(..) | Op::IsRecord(_), _) => &[],
        Action::Op(op, _) if kinds::tested_by(*op).is_some() || op.effect() == Effect::Raises => &[],
        Action::Apply { operands, spread: false } => &operands[1..],
        _ => walk::operands(action),
    }
}

struct Splitter<'a> {
    function: &'a mut Function,
    /// Indexed by the function's old variables, as is `own_forms`.
    splits: &'a [Split],
    own_forms: &'a [Form],
    forms: &'a Forms,
    params: &'a [Vec<Split>],
    /// The fields of each variable that is split, or bound by a constructor.
    fields: FastMap<Var, Vec<Atom>>,
}

impl Splitter<'_> {
    fn block(&mut self, block: &mut Block, targets: &[Split]) {
        let mut out = Vec::new();
        for Statement { results, mut action } in std::mem::take(&mut block.statements) {
            if self.forms.constructor(&action).is_some() {
                self.fields.insert(results[0], walk::operands(&action).to_vec());
            }
            match &mut action {
                Action::Call(callee, operands) => *operands = self.pass(operands, &self.params[callee.0], &mut out),
                Action::If(test, arms) => {
                    *test = self.whole(test, &mut out);
                    let targets: Vec<Split> = results.iter().map(|result| self.splits[result.0]).collect();
                    arms.iter_mut().for_each(|arm| self.block(arm, &targets));
                }
                Action::Op(_, operands) | Action::Apply { operands, .. } => {
                    operands.iter_mut().for_each(|operand| *operand = self.whole(operand, &mut out));
                }
                Action::Copy(_) | Action::Closure(..) | Action::GetGlobal(_) | Action::SetGlobal(..) => {}
            }
            out.push(Statement { results: self.bind(&results), action });
        }
        block.exit = block.exit.take().map(|exit| self.pass(&exit, targets, &mut out));
        block.statements = out;
    }

    fn bind(&mut self, vars: &[Var]) -> Vec<Var> {
        let mut bound = Vec::new();
        for &var in vars {
            let Some((constructor, count)) = self.splits[var.0] else {
                bound.push(var);
                continue;
            };
            let name = |function: &Function, index: usize| match constructor {
                Constructor::Op(Op::MakeRecord(record)) => Some(record.fields[index].into()),
                _ => function.names[var.0].clone(),
            };
            let first = bound.len();
            for index in 0..count {
                bound.push(walk::fresh(self.function, name(self.function, index)));
            }
            self.fields.insert(var, bound[first..].iter().copied().map(Atom::Var).collect());
        }
        bound
    }

    /// Lays out values as their receivers expect them.
    fn pass(&mut self, atoms: &[Atom], targets: &[Split], out: &mut Vec<Statement>) -> Vec<Atom> {
        let mut passed = Vec::new();
        for (atom, target) in atoms.iter().zip(targets) {
            match atom {
                _ if target.is_none() => passed.push(self.whole(atom, out)),
                Atom::Const(value) => passed.extend(constant_fields(value)),
                Atom::Var(var) => match &self.own_forms[var.0] {
                    Form::Const(value) => passed.extend(constant_fields(value)),
                    _ => passed.extend_from_slice(&self.fields[var]),
                },
            }
        }
        passed
    }

    fn whole(&mut self, atom: &Atom, out: &mut Vec<Statement>) -> Atom {
        let split = walk::variable(atom).and_then(|var| Some((var, self.splits[var.0]?.0)));
        let Some((var, constructor)) = split else { return atom.clone() };
        let fields = self.fields[&var].clone();
        let action = match constructor {
            Constructor::Op(op) => Action::Op(op, fields),
            Constructor::Closure(code) => Action::Closure(code, fields),
        };
        let built = walk::fresh(self.function, None);
        out.push(Statement { results: vec![built], action });
        Atom::Var(built)
    }
}

fn constant_fields(value: &Value) -> [Atom; 2] {
    match value.view() {
        View::Pair(car, cdr) => [Atom::Const(car.clone()), Atom::Const(cdr.clone())],
        _ => unreachable!("the only constants that reach a split node are pairs"),
    }
}

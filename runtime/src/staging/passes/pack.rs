//! The opposite of splitting: several results that are only put together again are put together where they arise.
//!
//! The specializer keeps the fields of a result apart in case they are needed so. Where they are not, this gives back
//! `(if a (cons x (f y)) (cons y (f x)))`, whose calls can run as a loop.
//!
//! A *tuple* is the results of a function or of a statement. Tuples that are handed on unchanged form a group, which
//! has one layout. The statements whose results are not handed on are its *receivers*.

use super::facts::Key;
use super::flow::{Graph, Node, Nodes};
use super::walk;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Action, Atom, Block, Function, FunctionId, Residual, Statement, Var};
use crate::values::{Op, Prim};

/// A longer spine is packed in several rounds.
const MAX_DEPTH: usize = 64;

/// An object made of the values in a tuple.
#[derive(Clone, PartialEq)]
enum Tree {
    Result(usize),
    Const(Key),
    Built(Op, Vec<Tree>),
}

/// What one receiver builds, and the variables that hold the parts of it, the whole last.
struct Assembly {
    tree: Tree,
    parts: Vec<Var>,
}

struct Receiver {
    /// A tuple is known by the node of its first value.
    tuple: Node,
    /// That of the function it is in.
    within: Option<Node>,
    assembly: Option<Assembly>,
}

/// Returns whether anything changed.
pub fn run(program: &mut Residual) -> bool {
    let nodes = Nodes::new(program);
    let tuples: Vec<Option<Node>> = (program.functions.iter().enumerate())
        .map(|(index, function)| {
            (function.results > 1).then(|| nodes.results(FunctionId(index), function.results).start)
        })
        .collect();
    let (mut links, mut receivers) = (Vec::new(), Vec::new());
    for (index, function) in program.functions.iter().enumerate() {
        let mut survey = Survey {
            first: nodes.var(FunctionId(index), Var(0)),
            within: tuples[index],
            tuples: &tuples,
            uses: walk::uses(function),
            links: &mut links,
            receivers: &mut receivers,
        };
        survey.block(&function.body, tuples[index]);
    }
    let groups = Graph::new(links).components(nodes.count());
    let trees = choose(&receivers, &groups);
    let tree_of = |tuple: Node| trees.get(&groups[tuple]).copied();
    let assemblies = receivers.iter().filter_map(|receiver| Some((receiver.tuple, receiver.assembly.as_ref()?)));
    let assemblies = assemblies.collect();
    for (index, function) in program.functions.iter_mut().enumerate() {
        let mut body = std::mem::replace(&mut function.body, Block { statements: Vec::new(), exit: None });
        let (first, tree) = (nodes.var(FunctionId(index), Var(0)), tuples[index].and_then(tree_of));
        Packer { function, first, tree_of: &tree_of, assemblies: &assemblies }.block(&mut body, tree);
        function.body = body;
        function.results -= tree.map_or(0, |tree| tree.results().len() - 1);
    }
    !trees.is_empty()
}

/// The tree of each group whose receivers agree on one. If the group is recursive, only the receivers within it count.
fn choose<'a>(receivers: &'a [Receiver], groups: &[Node]) -> FastMap<Node, &'a Tree> {
    let is_inside = |receiver: &Receiver| receiver.within.is_some_and(|own| groups[own] == groups[receiver.tuple]);
    let recursive: FastSet<Node> = receivers.iter().filter(|it| is_inside(it)).map(|it| groups[it.tuple]).collect();
    let mut votes = FastMap::default();
    for receiver in receivers.iter().filter(|it| is_inside(it) || !recursive.contains(&groups[it.tuple])) {
        let tree = receiver.assembly.as_ref().map(|assembly| &assembly.tree);
        let agreed = votes.entry(groups[receiver.tuple]).or_insert(tree);
        *agreed = agreed.filter(|_| *agreed == tree);
    }
    votes.into_iter().filter_map(|(group, tree)| Some((group, tree?))).collect()
}

impl Tree {
    fn results(&self) -> Vec<usize> {
        match self {
            Tree::Result(index) => vec![*index],
            Tree::Const(_) => Vec::new(),
            Tree::Built(_, parts) => parts.iter().flat_map(Tree::results).collect(),
        }
    }

    /// Puts `packed` in the place of the items that the tree holds.
    fn replace<T>(&self, items: Vec<T>, packed: T) -> Vec<T> {
        let taken = self.results();
        let others = items.into_iter().enumerate().filter(|(index, _)| !taken.contains(index));
        others.map(|(_, item)| item).chain([packed]).collect()
    }
}

struct Survey<'a> {
    /// The node of the function's first variable.
    first: Node,
    within: Option<Node>,
    tuples: &'a [Option<Node>],
    uses: Vec<usize>,
    links: &'a mut Vec<(Node, Node)>,
    receivers: &'a mut Vec<Receiver>,
}

impl Survey<'_> {
    fn block(&mut self, block: &Block, target: Option<Node>) {
        // The objects so far that are made of nothing but one statement's results: its tuple, and their depth.
        let mut made: FastMap<Var, (Node, usize, Assembly)> = FastMap::default();
        let mut received = Vec::new();
        for (index, statement) in block.statements.iter().enumerate() {
            let tuple = (statement.results.len() > 1).then(|| self.first + statement.results[0].0);
            match &statement.action {
                Action::Call(callee, _) => self.link(tuple, self.tuples[callee.0]),
                Action::If(_, arms) => arms.iter().for_each(|arm| self.block(arm, tuple)),
                // Splitting builds a value again for the sake of an error message, and that is not undone.
                Action::Op(op @ (Op::Prim(Prim::Cons) | Op::MakeRecord(_)), operands) if !walk::fails(block) => {
                    self.assemble(*op, operands, statement.results[0], &mut made);
                }
                _ => {}
            }
            if hands_on(block, index) {
                self.link(tuple, target);
            } else if let Some(tuple) = tuple.filter(|_| !never_completes(block, index)) {
                received.push(tuple);
                for (position, &result) in statement.results.iter().enumerate() {
                    made.insert(result, (tuple, 0, Assembly { tree: Tree::Result(position), parts: Vec::new() }));
                }
            }
        }
        let mut made: Vec<_> = made.into_iter().filter(|(_, (.., it))| it.tree.results().len() > 1).collect();
        made.sort_by_key(|(var, _)| *var);
        let mut latest: FastMap<Node, Assembly> = made.into_iter().map(|(_, (tuple, _, it))| (tuple, it)).collect();
        let within = self.within;
        self.receivers.extend(received.into_iter().map(|tuple| Receiver {
            tuple,
            within,
            assembly: latest.remove(&tuple),
        }));
    }

    fn assemble(&self, op: Op, operands: &[Atom], result: Var, made: &mut FastMap<Var, (Node, usize, Assembly)>) {
        let vars: Vec<Var> = operands.iter().filter_map(walk::variable).collect();
        let Some(&(tuple, ..)) = vars.first().and_then(|var| made.get(var)) else { return };
        let fits = |var: &Var| made.get(var).is_some_and(|&(own, depth, _)| own == tuple && depth < MAX_DEPTH);
        if !vars.iter().all(|var| self.uses[var.0] == 1 && fits(var)) {
            return;
        }
        let (mut trees, mut parts, mut deepest) = (Vec::new(), Vec::new(), 0);
        for operand in operands {
            match walk::variable(operand).and_then(|var| made.remove(&var)) {
                Some((_, depth, assembly)) => {
                    deepest = deepest.max(depth);
                    trees.push(assembly.tree);
                    parts.extend(assembly.parts);
                }
                None => trees.push(Tree::Const(Key(operand.clone()))),
            }
        }
        parts.push(result);
        made.insert(result, (tuple, deepest + 1, Assembly { tree: Tree::Built(op, trees), parts }));
    }

    fn link(&mut self, one: Option<Node>, other: Option<Node>) {
        if let (Some(one), Some(other)) = (one, other) {
            self.links.extend([(one, other), (other, one)]);
        }
    }
}

fn hands_on(block: &Block, index: usize) -> bool {
    index + 1 == block.statements.len() && block.exit.is_some() && walk::passes_on(block)
}

fn never_completes(block: &Block, index: usize) -> bool {
    index + 1 == block.statements.len() && block.exit.is_none()
}

struct Packer<'f, 'a> {
    function: &'f mut Function,
    first: Node,
    tree_of: &'a dyn Fn(Node) -> Option<&'a Tree>,
    assemblies: &'a FastMap<Node, &'a Assembly>,
}

impl Packer<'_, '_> {
    fn block(&mut self, block: &mut Block, target: Option<&Tree>) {
        let last = block.statements.len().checked_sub(1);
        let (handed_on, endless) =
            (last.filter(|&at| hands_on(block, at)), last.filter(|&at| never_completes(block, at)));
        let (mut out, mut obsolete) = (Vec::new(), FastSet::<Var>::default());
        for (index, mut statement) in std::mem::take(&mut block.statements).into_iter().enumerate() {
            let results = statement.results.clone();
            let tree = (results.len() > 1).then(|| (self.tree_of)(self.first + results[0].0)).flatten();
            if let Action::If(_, arms) = &mut statement.action {
                arms.iter_mut().for_each(|arm| self.block(arm, tree));
            }
            let Some(tree) = tree else {
                out.extend(results.first().is_none_or(|result| !obsolete.contains(result)).then_some(statement));
                continue;
            };
            let assembly = self.assemblies.get(&(self.first + results[0].0)).filter(|it| it.tree == *tree);
            let whole = assembly.and_then(|it| it.parts.last().copied());
            let packed = whole.unwrap_or_else(|| walk::fresh(self.function, None));
            statement.results = tree.replace(statement.results, packed);
            if handed_on == Some(index) {
                block.exit = Some(statement.results.iter().copied().map(Atom::Var).collect());
            }
            out.push(statement);
            match assembly {
                Some(assembly) => obsolete.extend(&assembly.parts),
                None if handed_on.or(endless) == Some(index) => {}
                None => self.take_apart(tree, packed, &results, &mut out),
            }
        }
        if let (Some(tree), None, Some(exit)) = (target, handed_on, &mut block.exit) {
            let packed = self.build(tree, exit, &mut out);
            *exit = tree.replace(std::mem::take(exit), packed);
        }
        block.statements = out;
    }

    fn build(&mut self, tree: &Tree, values: &[Atom], out: &mut Vec<Statement>) -> Atom {
        match tree {
            Tree::Result(index) => values[*index].clone(),
            Tree::Const(Key(atom)) => atom.clone(),
            Tree::Built(op, parts) => {
                let operands = parts.iter().map(|part| self.build(part, values, out)).collect();
                let built = walk::fresh(self.function, None);
                out.push(Statement { results: vec![built], action: Action::Op(*op, operands) });
                Atom::Var(built)
            }
        }
    }

    fn take_apart(&mut self, tree: &Tree, whole: Var, results: &[Var], out: &mut Vec<Statement>) {
        let Tree::Built(op, parts) = tree else { return };
        for (selector, part) in op.selectors().zip(parts) {
            let field = match part {
                Tree::Result(position) => results[*position],
                Tree::Const(_) => continue,
                Tree::Built(..) => walk::fresh(self.function, None),
            };
            out.push(Statement { results: vec![field], action: Action::Op(selector, vec![Atom::Var(whole)]) });
            self.take_apart(part, field, results, out);
        }
    }
}

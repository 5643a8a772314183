//! One procedure as a Rust function. Each owned value is moved or dropped where its life ends.

use super::super::analysis::flow::Flow;
use super::super::analysis::ownership::Mode;
use super::super::analysis::types::RustType;
use super::super::cfg::{Block, Exit, ProcedureId, variable};
use super::layout::Layout;
use super::operands::{Operands, convert, tuple};
use super::operations::expression;
use super::tables::Tables;
use super::tree::{self, Condition, Jump, Label, Node, line};
use super::version::Unit;
use crate::staging::hash::FastSet;
use crate::staging::residual::{Atom, Var};
use std::collections::BTreeMap;

struct Printer<'a> {
    unit: &'a Unit<'a>,
    procedure: ProcedureId,
    flow: &'a Flow,
    layout: Layout,
    /// On entry to each block, lenders included.
    live: Vec<Vec<Var>>,
    operands: Operands<'a>,
    declared: FastSet<Var>,
    /// Whether the stack has been checked on every path to the end of each block.
    checked: Vec<bool>,
}

pub fn print(unit: &Unit, tables: &mut Tables, procedure: ProcedureId, flow: &Flow, out: &mut String) {
    let live = flow.live_in(unit.program, |var| unit.ownership.lender(var));
    let mut printer = Printer {
        unit,
        procedure,
        flow,
        layout: Layout::new(unit.program, flow, &live),
        live,
        operands: Operands::new(unit, tables),
        declared: FastSet::default(),
        checked: vec![false; flow.blocks.len()],
    };
    let params: Vec<String> =
        unit.program.params(procedure).iter().map(|&param| printer.operands.name(param)).collect();
    if let Some(attribute) = unit.inline_attribute(procedure) {
        line(out, 2, attribute);
    }
    line(out, 2, format_args!("{} {{", unit.signature(procedure, &params)));
    if unit.program[procedure].builds_list {
        line(out, 3, "let mut built = ListBuilder::new();");
    }
    tree::print(printer.subtree(0), 3, out);
    line(out, 2, "}");
}

impl<'a> Printer<'a> {
    fn block(&self, place: usize) -> &'a Block {
        &self.unit.program[self.flow.blocks[place]]
    }

    fn loop_label(&self, header: usize) -> Label {
        format!("loop_{header}").into()
    }

    fn follower_label(&self, place: usize) -> Label {
        format!("block_{place}").into()
    }

    /// A block and all that it dominates. Its parameters have their values.
    fn subtree(&mut self, place: usize) -> Vec<Node> {
        if !self.flow.is_header(place) {
            return self.body(place);
        }
        let exits = std::mem::take(&mut self.layout.exits[place]);
        let escaping = std::mem::take(&mut self.layout.escaping[place]);
        let mut nodes = self.declare(&escaping);
        nodes.extend(self.followed_by(&exits, |this| vec![Node::Loop(this.loop_label(place), this.body(place))]));
        nodes
    }

    fn followed_by(&mut self, followers: &[usize], first: impl FnOnce(&mut Self) -> Vec<Node>) -> Vec<Node> {
        let mut declarations: Vec<Node> =
            followers.iter().flat_map(|&place| self.declare(&self.block(place).params)).collect();
        let mut nodes = first(self);
        for &follower in followers {
            nodes = vec![Node::Block(self.follower_label(follower), nodes)];
            nodes.extend(self.subtree(follower));
        }
        declarations.extend(nodes);
        declarations
    }

    fn declare(&mut self, vars: &[Var]) -> Vec<Node> {
        let new: Vec<Var> = vars.iter().copied().filter(|&var| self.declared.insert(var)).collect();
        let declaration =
            |var| Node::Line(format!("let mut {}: {};", self.operands.name(var), self.unit.type_of(var, "")));
        new.into_iter().map(declaration).collect()
    }

    /// Gives variables the values of an expression. They are declared here unless they have been.
    fn bind(&mut self, vars: &[Var], value: &str, mutable: bool) -> Vec<Node> {
        let names: Vec<String> = vars.iter().map(|&var| self.operands.name(var)).collect();
        if vars.iter().any(|var| self.declared.contains(var)) {
            let mut nodes = self.declare(vars);
            nodes.push(Node::Line(format!("{} = {value};", tuple(names))));
            return nodes;
        }
        self.declared.extend(vars);
        let pattern = tuple(names.iter().map(|name| if mutable { format!("mut {name}") } else { name.clone() }));
        vec![Node::Line(format!(
            "let {pattern}: {} = {value};",
            tuple(vars.iter().map(|&var| self.unit.type_of(var, "")))
        ))]
    }

    fn drops(&mut self, vars: impl IntoIterator<Item = Var>) -> Vec<Node> {
        vars.into_iter().map(|var| Node::Line(format!("drop({});", self.operands.name(var)))).collect()
    }

    fn is_owner(&self, var: Var) -> bool {
        self.unit.ownership.mode(var) == Mode::Owned
    }

    fn is_live_in(&self, place: usize, var: Var) -> bool {
        self.live[place].binary_search(&var).is_ok()
    }

    /// The owners that must be alive for these operands, once for each use.
    fn needed(&self, atoms: &[Atom]) -> Vec<Var> {
        let owners = atoms.iter().filter_map(variable).map(|var| self.unit.ownership.lender(var).unwrap_or(var));
        owners.filter(|&var| self.is_owner(var)).collect()
    }

    /// The owners whose life ends before the first instruction, at each instruction, and at the exit.
    fn deaths(&self, place: usize) -> Vec<Vec<Var>> {
        let block = self.block(place);
        let mut last: BTreeMap<Var, usize> = block.params.iter().map(|&param| (param, 0)).collect();
        for (instruction, step) in block.instructions.iter().zip(1..) {
            last.extend(
                self.needed(&instruction.operands).into_iter().chain([instruction.result]).map(|var| (var, step)),
            );
        }
        let exit = block.instructions.len() + 1;
        last.extend(self.needed(block.exit.operands()).into_iter().map(|var| (var, exit)));
        let mut deaths = vec![Vec::new(); exit + 1];
        for (var, step) in last {
            if self.is_owner(var) && !self.flow.successors[place].iter().any(|&next| self.is_live_in(next, var)) {
                deaths[step].push(var);
            }
        }
        deaths
    }

    /// Prints one step, and gives the dying owners that it has not moved.
    fn step<T>(&mut self, atoms: &[Atom], dying: &[Var], print: impl FnOnce(&mut Self) -> T) -> (T, Vec<Var>) {
        let mut needed = self.needed(atoms);
        needed.sort_unstable();
        let used_once =
            |var: &Var| needed.partition_point(|other| other <= var) - needed.partition_point(|other| other < var) == 1;
        self.operands.movable = dying.iter().copied().filter(used_once).collect();
        let printed = print(self);
        let moved = std::mem::take(&mut self.operands.moved);
        (printed, dying.iter().copied().filter(|var| !moved.contains(var)).collect())
    }

    fn body(&mut self, place: usize) -> Vec<Node> {
        let (block, deaths) = (self.block(place), self.deaths(place));
        self.checked[place] = self.checked[self.flow.dominator[place]];
        let mut nodes = self.drops(deaths[0].clone());
        self.operands.is_compact = self.unit.compact_blocks.contains(&self.flow.blocks[place]);
        let unpacked = self.unpack_closure(block, &deaths, &mut nodes);
        let mut test = None;
        for (instruction, step) in block.instructions.iter().zip(1..).skip(unpacked) {
            let result = instruction.result;
            let (value, left) =
                self.step(&instruction.operands, &deaths[step], |this| expression(&mut this.operands, instruction));
            if self.unit.types.of(result) == RustType::Unit {
                nodes.push(Node::Line(format!("{value};")));
            } else if step == block.instructions.len() && self.is_only_tested(place, result) {
                test = Some((value, left));
                break;
            } else {
                nodes.extend(self.bind(&[result], &value, false));
            }
            nodes.extend(self.drops(left));
        }
        let joins = std::mem::take(&mut self.layout.joins[place]);
        nodes.extend(self.followed_by(&joins, |this| match test {
            Some((test, left)) => this.branch(place, test, left),
            None => this.exit(place, &deaths[block.instructions.len() + 1]),
        }));
        nodes
    }

    /// Takes a closure apart in one step, if the block starts by taking over what it holds and then has no more use for
    /// it. Gives the number of instructions that this stands for.
    fn unpack_closure(&mut self, block: &Block, deaths: &[Vec<Var>], nodes: &mut Vec<Node>) -> usize {
        let loads = block.closure_loads();
        let closure = loads.first().and_then(|load| variable(&load.operands[0]));
        let Some(closure) = closure.filter(|closure| deaths[loads.len()].contains(closure)) else { return 0 };
        let fails = |var| self.unit.types.kinds(&Atom::Var(var)).is_empty();
        if loads.iter().any(|load| self.unit.ownership.lender(load.result).is_some() || fails(load.result)) {
            return 0;
        }
        let held: Vec<String> = loads.iter().map(|_| self.operands.fresh("held")).collect();
        nodes.push(Node::Line(format!(
            "let [{}] = rt::into_captured({});",
            held.join(", "),
            self.operands.name(closure)
        )));
        for (load, name) in loads.iter().zip(held) {
            nodes.extend(self.bind(
                &[load.result],
                &convert(name, RustType::Value, self.unit.types.of(load.result)),
                false,
            ));
        }
        nodes.extend(self.drops(deaths[1..=loads.len()].concat().into_iter().filter(|&var| var != closure)));
        loads.len()
    }

    fn is_only_tested(&self, place: usize, var: Var) -> bool {
        matches!(self.block(place).exit, Exit::Branch(Atom::Var(test), _) if test == var)
            && self.unit.types.of(var) == RustType::Bool
            && !self.flow.successors[place].iter().any(|&next| self.is_live_in(next, var))
    }

    fn exit(&mut self, place: usize, dying: &[Var]) -> Vec<Node> {
        let exit = &self.block(place).exit;
        let next = self.flow.successors[place].first().copied();
        match (exit, exit.callee(), next) {
            (Exit::Jump(_, arguments), _, Some(target)) => self.jump(place, target, arguments, dying),
            (Exit::Branch(test, _), ..) => {
                let test = match self.operands.type_of(test) {
                    RustType::Bool => self.operands.plain(test),
                    _ => format!("{}.is_true()", self.operands.receiver(test, RustType::Value)),
                };
                self.branch(place, test, dying.to_vec())
            }
            (Exit::Switch(code, members, _), ..) => {
                let patterns = members.iter().map(|member| member.0.to_string()).chain(["_".into()]);
                vec![Node::Match(self.operands.plain(code), patterns.zip(self.arms(place, Vec::new())).collect())]
            }
            (Exit::Return(atoms), ..) => {
                let types = self.unit.results(self.procedure);
                let take = |this: &mut Self| {
                    atoms.iter().zip(types).map(|(atom, to)| this.operands.take(atom, to)).collect::<Vec<_>>()
                };
                let (values, _) = self.step(atoms, dying, take);
                vec![self.returning(tuple(values))]
            }
            (_, Some(callee), _) => self.call(place, callee, dying),
            _ => vec![Node::Stop("rt::unreachable();".into())],
        }
    }

    fn returning(&self, values: String) -> Node {
        Node::Return(match self.unit.cycle(self.procedure) {
            Some(cycle) => format!("{}::Done({values})", cycle.states),
            None if self.unit.program[self.procedure].builds_list => format!("built.finish({values})"),
            None => values,
        })
    }

    fn branch(&mut self, place: usize, test: String, dead: Vec<Var>) -> Vec<Node> {
        let mut arms = self.arms(place, dead).into_iter();
        let mut arm = || arms.next().unwrap_or_default();
        vec![Node::If(Condition { test, negated: false }, arm(), arm())]
    }

    /// Each successor, after dropping the `dead` and what only the others need.
    fn arms(&mut self, place: usize, mut alive: Vec<Var>) -> Vec<Vec<Node>> {
        let successors = &self.flow.successors[place];
        alive.extend(successors.iter().flat_map(|&next| &self.live[next]).filter(|&&var| self.is_owner(var)));
        alive.sort_unstable();
        alive.dedup();
        let arm = |&next: &usize| {
            let block = self.block(next);
            // Leaving the function drops everything.
            let leaves = matches!(block.exit, Exit::Unreachable)
                || matches!(block.exit, Exit::Return(_)) && block.instructions.is_empty();
            let dead: Vec<Var> = alive.iter().copied().filter(|&var| !leaves && !self.is_live_in(next, var)).collect();
            let mut nodes = self.drops(dead);
            nodes.extend(self.go(place, next));
            nodes
        };
        successors.iter().map(arm).collect()
    }

    fn go(&mut self, from: usize, to: usize) -> Vec<Node> {
        if to <= from {
            vec![Node::Jump(Jump::Continue(self.loop_label(to)))]
        } else if self.layout.follows[to] {
            vec![Node::Jump(Jump::Break(self.follower_label(to)))]
        } else {
            self.subtree(to)
        }
    }

    fn arguments(&mut self, atoms: &[Atom], params: &[Var], dying: &[Var]) -> (Vec<String>, Vec<Var>) {
        self.step(atoms, dying, |this| {
            atoms.iter().zip(params).map(|(atom, &param)| this.operands.pass(atom, param)).collect()
        })
    }

    fn jump(&mut self, place: usize, target: usize, atoms: &[Atom], dying: &[Var]) -> Vec<Node> {
        let params = &self.block(target).params;
        let (values, left) = self.arguments(atoms, params, dying);
        let changes = params.iter().copied().zip(values).filter(|(param, value)| self.operands.name(*param) != *value);
        let (changed, values): (Vec<Var>, Vec<String>) = changes.unzip();
        let mut nodes = if changed.is_empty() { Vec::new() } else { self.bind(&changed, &tuple(values), true) };
        nodes.extend(self.drops(left.into_iter().filter(|var| !params.contains(var))));
        nodes.extend(self.go(place, target));
        nodes
    }

    fn call(&mut self, place: usize, callee: ProcedureId, dying: &[Var]) -> Vec<Node> {
        let (unit, exit) = (self.unit, &self.block(place).exit);
        let (arguments, left) = self.arguments(exit.operands(), unit.program.params(callee), dying);
        if unit.calls.bounces(self.procedure, exit) {
            return vec![Node::Return(unit.state(callee, &arguments))];
        }
        let mut nodes = Vec::new();
        let next = self.flow.successors[place].first().copied();
        let grows_stack = next.is_some() && unit.calls.is_recursive(self.procedure, callee);
        if grows_stack && !std::mem::replace(&mut self.checked[place], true) {
            nodes.push(Node::Line("rt::check_stack();".into()));
        }
        let mut value = unit.call(callee, arguments);
        let wanted = next.map_or_else(
            || unit.results(self.procedure),
            |next| self.block(next).params.iter().map(|&var| unit.types.of(var)).collect(),
        );
        let given = unit.results(callee);
        if given != wanted {
            let names: Vec<String> = given.iter().map(|_| self.operands.fresh("result")).collect();
            nodes.push(Node::Line(format!("let {} = {value};", tuple(&names))));
            value = tuple(names.into_iter().zip(given).zip(wanted).map(|((name, from), to)| convert(name, from, to)));
        }
        match next {
            None => nodes.push(self.returning(value)),
            Some(next) => {
                nodes.extend(self.bind(&self.block(next).params, &value, false));
                nodes.extend(self.drops(left));
                nodes.extend(self.go(place, next));
            }
        }
        nodes
    }
}

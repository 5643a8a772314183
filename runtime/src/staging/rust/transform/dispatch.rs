//! Makes the program first-order. A call of a closure becomes a call of a dispatcher, which tests the closure's code
//! and tail-calls the procedure directly. There is one for each class of closures and number of arguments.

use super::super::analysis::classes::{Classes, Field, Slot};
use super::super::cfg::{Block, BlockId, Callee, Exit, Operator, ProcedureId, Program, atoms};
use super::lower::{function_of, required};
use crate::staging::hash::FastMap;
use crate::staging::residual::{Atom, Function, Residual, Var};
use crate::values::{Prim, Value};
use std::collections::BTreeSet;

/// The most arms in one `match`.
const MAX_ARMS: usize = 48;

pub fn make_dispatchers(program: &mut Program, residual: &Residual) {
    let is_application = |block: &Block| matches!(block.exit, Exit::Call { callee: Callee::Unknown { .. }, .. });
    if !program.blocks.iter().any(is_application) {
        return;
    }
    let procedures: Vec<_> =
        (0..program.procedures.len()).map(ProcedureId).map(|id| (id, program.blocks_of(id))).collect();
    let mut classes = Classes::new(program, &procedures);
    let mut closures = Vec::new();
    let mut applications = Vec::new();
    for (procedure, blocks) in &procedures {
        for &block in blocks {
            for instruction in &program[block].instructions {
                if let Operator::Closure(code) = instruction.operator {
                    connect_closure(&mut classes, program, instruction.result, code, function_of(residual, code));
                    closures.push((instruction.result, code));
                }
            }
            if let Exit::Call { callee: Callee::Unknown { spread }, arguments, next } = &program[block].exit {
                let own = (program[*procedure].results > 0).then(|| classes.result(*procedure, 0));
                let result = next.map_or(own, |next| Some(program[next].params[0].0));
                applications.push((block, connect_application(&mut classes, arguments, *spread, result), *spread));
            }
        }
    }
    let mut members: FastMap<usize, BTreeSet<ProcedureId>> = FastMap::default();
    for (var, code) in closures {
        members.entry(classes.find(var.0)).or_default().insert(code);
    }
    let mut dispatchers = FastMap::default();
    for (block, closure, spread) in applications {
        let (class, count) = (classes.find(closure), program[block].exit.operands().len() - 1);
        let dispatcher = *dispatchers
            .entry((class, count, spread))
            .or_insert_with(|| add_dispatcher(program, residual, members.entry(class).or_default(), count, spread));
        if let Exit::Call { callee, .. } = &mut program[block].exit {
            *callee = Callee::Known(dispatcher);
        }
    }
}

/// Puts `nodes` in the closure's list of arguments. With `has_tail` the last is the rest of that list.
fn connect_arguments(classes: &mut Classes, closure: usize, nodes: &[usize], has_tail: bool) {
    let mut list = classes.class(Slot::Part(closure, Field::Arguments));
    for (index, &node) in nodes.iter().enumerate() {
        let is_tail = has_tail && index + 1 == nodes.len();
        classes.unify(Slot::Node(node), if is_tail { Slot::Node(list) } else { Slot::Part(list, Field::Car) });
        list = classes.class(Slot::Part(list, Field::Cdr));
    }
}

fn connect_closure(classes: &mut Classes, program: &Program, closure: Var, code: ProcedureId, function: &Function) {
    let params: Vec<usize> = program.params(code).iter().map(|param| param.0).collect();
    for (index, &param) in params[..function.captured].iter().enumerate() {
        classes.unify(Slot::Part(closure.0, Field::Captured(code, index)), Slot::Node(param));
    }
    connect_arguments(classes, closure.0, &params[function.captured..], function.rest);
    classes.unify(Slot::Node(classes.result(code, 0)), Slot::Part(closure.0, Field::Result));
}

/// Gives the node of the closure that is called.
fn connect_application(classes: &mut Classes, operands: &[Atom], spread: bool, result: Option<usize>) -> usize {
    let nodes: Vec<usize> = operands.iter().map(|operand| classes.node(operand)).collect();
    connect_arguments(classes, nodes[0], &nodes[1..], spread);
    if let Some(result) = result {
        classes.unify(Slot::Part(nodes[0], Field::Result), Slot::Node(result));
    }
    nodes[0]
}

struct Dispatcher<'a> {
    program: &'a mut Program,
    residual: &'a Residual,
    closure: Atom,
    code: Atom,
    /// With `spread`, one list.
    arguments: Vec<Atom>,
    spread: bool,
}

fn add_dispatcher(
    program: &mut Program,
    residual: &Residual,
    members: &BTreeSet<ProcedureId>,
    count: usize,
    spread: bool,
) -> ProcedureId {
    let hints = std::iter::once("procedure").chain(std::iter::repeat_n("argument", count));
    let params: Vec<Var> = hints.map(|hint| program.add_var(Some(hint.into()))).collect();
    let (closure, mut arguments) = (Atom::Var(params[0]), atoms(&params[1..]));
    let entry = program.add_block(Block { name: Some("apply".into()), params, ..Block::default() });
    let code = program.push(entry, Operator::Code, vec![closure.clone()]);
    if spread && let Some(tail) = arguments.pop() {
        arguments = vec![prepend(program, entry, &arguments, tail)];
    }
    let accepts =
        |function: &Function| spread || count == required(function) || function.rest && count > required(function);
    let members: Vec<ProcedureId> =
        members.iter().copied().filter(|&code| accepts(function_of(residual, code))).collect();
    Dispatcher { program, residual, closure, code, arguments, spread }.choose(entry, &members);
    program.add_procedure("apply".into(), entry, 1)
}

fn prepend(program: &mut Program, block: BlockId, elements: &[Atom], tail: Atom) -> Atom {
    elements
        .iter()
        .rfold(tail, |list, element| program.push(block, Operator::of(Prim::Cons), vec![element.clone(), list]))
}

impl Dispatcher<'_> {
    fn choose(&mut self, block: BlockId, members: &[ProcedureId]) {
        if members.len() > MAX_ARMS {
            let (low, high) = members.split_at(members.len() / 2);
            let bound = Atom::Const(Value::int(high[0].0 as i64));
            let is_low = self.program.push(block, Operator::of(Prim::Lt), vec![self.code.clone(), bound]);
            let arms = [(); 2].map(|()| self.program.add_block(Block::default()));
            self.program[block].exit = Exit::Branch(is_low, arms);
            self.choose(arms[0], low);
            return self.choose(arms[1], high);
        }
        let mut arms: Vec<BlockId> = members.iter().map(|&member| self.arm(member)).collect();
        let mismatch = self.program.add_block(Block::default());
        self.program.push(mismatch, Operator::WrongCount(self.arguments.len()), vec![self.code.clone()]);
        arms.push(mismatch);
        self.program[block].exit = Exit::Switch(self.code.clone(), members.to_vec(), arms);
    }

    fn arm(&mut self, member: ProcedureId) -> BlockId {
        let (program, function) = (&mut *self.program, function_of(self.residual, member));
        let block = program.add_block(Block::default());
        let held = |index| program.push(block, Operator::Captured(member, index), vec![self.closure.clone()]);
        let mut arguments: Vec<Atom> = (0..function.captured).map(held).collect();
        if self.spread {
            let mut list = self.arguments[0].clone();
            program.push(block, Operator::CheckArguments, vec![self.code.clone(), list.clone()]);
            for _ in 0..required(function) {
                arguments.push(program.push(block, Operator::of(Prim::Car), vec![list.clone()]));
                list = program.push(block, Operator::of(Prim::Cdr), vec![list]);
            }
            arguments.extend(function.rest.then_some(list));
        } else {
            let (fixed, surplus) = self.arguments.split_at(required(function));
            arguments.extend_from_slice(fixed);
            arguments.extend(function.rest.then(|| prepend(program, block, surplus, Atom::Const(Value::nil()))));
        }
        program[block].exit = Exit::call(member, arguments, None);
        block
    }
}

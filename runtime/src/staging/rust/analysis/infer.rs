//! Infers the kinds of every variable, and which blocks can run, for given kinds of inputs.
//!
//! Kinds flow forwards between cells: one for each variable, result and global, and one for each field of each class
//! of objects. Cells only grow, and a block is evaluated again when one that it reads has grown.

use super::super::cfg::{BlockId, Exit, MAIN, Operator, ProcedureId, Program};
use super::classes::{Classes, Datum, Field, Slot};
use super::kinds::{self, Contents};
use crate::staging::kinds::Kinds;
use crate::staging::residual::{Atom, Var};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

pub struct Inference {
    pub classes: Classes,
    /// For each block.
    pub can_run: Vec<bool>,
    /// The cell of a node has the node's number.
    cells: Vec<Kinds>,
    /// The cell of each field of each class.
    parts: BTreeMap<(usize, Field), usize>,
}

/// A block that can run, in terms of cells. It has a step for each instruction and one for the exit.
struct Steps {
    procedure: ProcedureId,
    operands: Vec<usize>,
    moves: Vec<(usize, usize)>,
    /// Where each step starts in those two, and where the last ends.
    starts: Vec<(usize, usize)>,
}

impl Steps {
    fn operands(&self, step: usize) -> &[usize] {
        &self.operands[self.starts[step].0..self.starts[step + 1].0]
    }

    fn moves(&self, step: usize) -> &[(usize, usize)] {
        &self.moves[self.starts[step].1..self.starts[step + 1].1]
    }
}

struct Solver<'a> {
    program: &'a Program,
    found: Inference,
    /// Plus a procedure's number: a cell that is empty until it is known to return.
    first_return: usize,
    readers: Vec<Vec<BlockId>>,
    steps: Vec<Option<Rc<Steps>>>,
    waiting: VecDeque<BlockId>,
    is_waiting: Vec<bool>,
}

/// `inputs` has the kinds of each input and of its parts.
pub fn infer(program: &Program, inputs: &[(Kinds, Contents)]) -> Inference {
    let mut classes = Classes::new(program, &program.reachable());
    for (index, (param, &(kinds, contents))) in program.params(MAIN).iter().zip(inputs).enumerate() {
        let contents = contents.marked(index);
        classes.add_datum(Datum { node: param.0, kinds: kinds | Kinds::mark(index, false), contents });
    }
    let first_return = classes.node_count();
    let cells = vec![Kinds::NONE; first_return + program.procedures.len()];
    let mut solver = Solver {
        program,
        readers: vec![Vec::new(); cells.len()],
        found: Inference { classes, can_run: Vec::new(), cells, parts: BTreeMap::new() },
        first_return,
        steps: vec![None; program.blocks.len()],
        waiting: VecDeque::new(),
        is_waiting: vec![false; program.blocks.len()],
    };
    for Datum { node, kinds, contents } in solver.found.classes.data.clone() {
        solver.grow(node, kinds);
        for (field, kinds) in contents.fields().into_iter().filter(|(_, kinds)| !kinds.is_empty()) {
            let cell = solver.cell(Slot::Part(node, field));
            solver.grow(cell, kinds);
        }
    }
    solver.reach(MAIN, program[MAIN].entry);
    while let Some(block) = solver.waiting.pop_front() {
        solver.evaluate(block);
    }
    solver.found.can_run = solver.steps.iter().map(Option::is_some).collect();
    solver.found
}

impl Inference {
    pub fn node(&self, node: usize) -> Kinds {
        self.cells[node]
    }

    pub fn var(&self, var: Var) -> Kinds {
        self.cells[var.0]
    }

    pub fn atom(&self, atom: &Atom) -> Kinds {
        match atom {
            Atom::Var(var) => self.var(*var),
            Atom::Const(value) => Kinds::of(value),
        }
    }

    pub fn field(&self, class: usize, field: Field) -> Kinds {
        self.parts.get(&(class, field)).map_or(Kinds::NONE, |&cell| self.cells[cell])
    }

    /// The fields that may hold one of these kinds.
    pub fn fields_with(&self, kinds: Kinds) -> Vec<Slot> {
        let holding = self.parts.iter().filter(|(_, cell)| self.cells[**cell].meets(kinds));
        holding.map(|(&(class, field), _)| Slot::Part(class, field)).collect()
    }
}

impl Solver<'_> {
    fn cell(&mut self, slot: Slot) -> usize {
        match slot {
            Slot::Node(node) => node,
            Slot::Part(node, field) => {
                *self.found.parts.entry((self.found.classes.find(node), field)).or_insert_with(|| {
                    self.found.cells.push(Kinds::NONE);
                    self.readers.push(Vec::new());
                    self.readers.len() - 1
                })
            }
        }
    }

    fn grow(&mut self, cell: usize, kinds: Kinds) {
        if kinds.without(self.found.cells[cell]) != Kinds::NONE {
            self.found.cells[cell] |= kinds;
            for &reader in &self.readers[cell] {
                self.waiting.extend((!std::mem::replace(&mut self.is_waiting[reader.0], true)).then_some(reader));
            }
        }
    }

    fn reach(&mut self, procedure: ProcedureId, id: BlockId) {
        if self.steps[id.0].is_some() {
            return;
        }
        let block = &self.program[id];
        let mut steps = Steps { procedure, operands: Vec::new(), moves: Vec::new(), starts: vec![(0, 0)] };
        for instruction in &block.instructions {
            let moves = self.found.classes.moves(procedure, instruction);
            self.add_step(&mut steps, &instruction.operands, moves);
        }
        let moves = self.found.classes.exit_moves(self.program, procedure, &block.exit);
        self.add_step(&mut steps, block.exit.operands(), moves);
        for &cell in steps.operands.iter().chain(steps.moves.iter().map(|(from, _)| from)) {
            // The result of an instruction grows only before its block reads it.
            let is_own = || block.instructions.iter().any(|it| it.result.0 == cell);
            if self.readers[cell].last() != Some(&id) && !is_own() {
                self.readers[cell].push(id);
            }
        }
        if let Some(callee) = block.exit.callee() {
            self.readers[self.first_return + callee.0].push(id);
        }
        self.steps[id.0] = Some(Rc::new(steps));
        self.is_waiting[id.0] = true;
        self.waiting.push_back(id);
    }

    fn add_step(&mut self, steps: &mut Steps, operands: &[Atom], moves: Vec<(Slot, Slot)>) {
        steps.operands.extend(operands.iter().map(|operand| self.found.classes.node(operand)));
        steps.moves.extend(moves.into_iter().map(|(from, to)| (self.cell(from), self.cell(to))));
        steps.starts.push((steps.operands.len(), steps.moves.len()));
    }

    fn apply_moves(&mut self, moves: &[(usize, usize)]) {
        moves.iter().for_each(|&(from, to)| self.grow(to, self.found.cells[from]));
    }

    fn evaluate(&mut self, id: BlockId) {
        self.is_waiting[id.0] = false;
        let Some(steps) = self.steps[id.0].clone() else { return };
        let (procedure, block) = (steps.procedure, &self.program[id]);
        let mut operands = Vec::new();
        for (step, instruction) in block.instructions.iter().enumerate() {
            operands.clear();
            operands.extend(steps.operands(step).iter().map(|&cell| self.found.cells[cell]));
            let Some(result) = kinds::result(instruction.operator, &operands) else { return };
            self.grow(instruction.result.0, result);
            if let Operator::Append = instruction.operator {
                self.grow(self.found.classes.result(procedure, 0), Kinds::PAIR);
            }
            self.apply_moves(steps.moves(step));
            if self.found.var(instruction.result).is_empty() {
                return;
            }
        }
        self.apply_moves(steps.moves(block.instructions.len()));
        if let Some(callee) = block.exit.callee() {
            self.reach(callee, self.program[callee].entry);
            if self.found.cells[self.first_return + callee.0].is_empty() {
                return;
            }
        }
        match &block.exit {
            Exit::Return(_) | Exit::Call { next: None, .. } => {
                self.grow(self.first_return + procedure.0, Kinds::UNSPECIFIED)
            }
            Exit::Branch(test, [yes, no]) => {
                let test = self.found.atom(test);
                let taken = [(!test.is_within(Kinds::FALSE)).then_some(*yes), test.meets(Kinds::FALSE).then_some(*no)];
                taken.into_iter().flatten().for_each(|arm| self.reach(procedure, arm));
            }
            exit => exit.successors().iter().for_each(|&next| self.reach(procedure, next)),
        }
    }
}

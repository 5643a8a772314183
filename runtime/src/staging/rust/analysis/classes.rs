//! Which variables may hold the same objects: Steensgaard's analysis, by unification.
//!
//! Every variable, result, global and constant has a node. Nodes between which a value may move are in one class, and
//! each field of a class's objects holds objects of one class. It takes almost linear time, and ignores direction.

use super::super::cfg::{BlockId, Exit, Instruction, Operator, ProcedureId, Program};
use super::kinds::{self, Contents};
use crate::staging::graph::Partition;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::kinds::Kinds;
use crate::staging::residual::Atom;
use crate::values::{Op, Prim, Value};
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Field {
    Car,
    Cdr,
    Element,
    Record(usize),
    Captured(ProcedureId, usize),
    /// The arguments of a closure, seen as a list.
    Arguments,
    Result,
}

/// Where a value can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    Node(usize),
    /// A field of any object in the node's class.
    Part(usize, Field),
}

/// A constant, an input, or a result whose parts come from no variable.
#[derive(Clone)]
pub struct Datum {
    pub node: usize,
    pub kinds: Kinds,
    pub contents: Contents,
}

/// The node of a variable has the variable's number.
pub struct Classes {
    partition: Partition,
    fields: Vec<BTreeMap<Field, usize>>,
    first_global: usize,
    first_results: Vec<usize>,
    constants: FastMap<usize, usize>,
    atomic: FastSet<usize>,
    pub data: Vec<Datum>,
}

impl Classes {
    /// Follows every move in the given procedures, but for calls of closures.
    pub fn new(program: &Program, procedures: &[(ProcedureId, Vec<BlockId>)]) -> Classes {
        let mut count = program.names.len() + program.globals.len();
        let first_results = program.procedures.iter().map(|procedure| {
            count += procedure.results;
            count - procedure.results
        });
        let mut classes = Classes {
            first_results: first_results.collect(),
            partition: Partition::new(count),
            fields: vec![BTreeMap::new(); count],
            first_global: program.names.len(),
            constants: FastMap::default(),
            atomic: FastSet::default(),
            data: Vec::new(),
        };
        for (procedure, blocks) in procedures {
            for block in blocks.iter().map(|&block| &program[block]) {
                let mut moves = classes.exit_moves(program, *procedure, &block.exit);
                for instruction in &block.instructions {
                    instruction.operands.iter().for_each(|operand| _ = classes.node(operand));
                    moves.extend(classes.moves(*procedure, instruction));
                    if let Some((kinds, contents)) = kinds::fresh_data(instruction.operator) {
                        classes.add_datum(Datum { node: instruction.result.0, kinds, contents });
                    }
                }
                block.exit.operands().iter().for_each(|operand| _ = classes.node(operand));
                moves.into_iter().for_each(|(from, to)| classes.unify(from, to));
            }
        }
        classes
    }

    pub fn find(&mut self, node: usize) -> usize {
        self.partition.find(node)
    }

    pub fn node_count(&self) -> usize {
        self.fields.len()
    }

    pub fn global(&self, global: usize) -> usize {
        self.first_global + global
    }

    pub fn result(&self, procedure: ProcedureId, index: usize) -> usize {
        self.first_results[procedure.0] + index
    }

    pub fn node(&mut self, atom: &Atom) -> usize {
        match atom {
            Atom::Var(var) => var.0,
            Atom::Const(value) => {
                self.constants.get(&value.bits()).copied().unwrap_or_else(|| self.add_constant(value))
            }
        }
    }

    fn add_constant(&mut self, value: &Value) -> usize {
        let node = self.add();
        self.constants.insert(value.bits(), node);
        self.atomic.extend((!Kinds::of(value).meets(Kinds::CONTAINER | Kinds::BYTEVECTOR)).then_some(node));
        self.add_datum(Datum { node, kinds: Kinds::of(value), contents: Contents::of(value) });
        node
    }

    /// All the objects within a datum are put in one class.
    pub fn add_datum(&mut self, datum: Datum) {
        for (field, kinds) in datum.contents.fields() {
            if kinds.meets(Kinds::CONTAINER) {
                self.unify(Slot::Part(datum.node, field), Slot::Node(datum.node));
            }
        }
        self.data.push(datum);
    }

    fn add(&mut self) -> usize {
        self.fields.push(BTreeMap::new());
        self.partition.add()
    }

    /// The class of what a slot holds.
    pub fn class(&mut self, slot: Slot) -> usize {
        let node = match slot {
            Slot::Node(node) => node,
            Slot::Part(node, field) => {
                let owner = self.find(node);
                let content = self.fields[owner].get(&field).copied().unwrap_or_else(|| self.add());
                *self.fields[owner].entry(field).or_insert(content)
            }
        };
        self.find(node)
    }

    /// Notes a move. One from a constant without parts joins nothing, or every `0` would tie its users together.
    pub fn unify(&mut self, from: Slot, to: Slot) {
        if matches!(from, Slot::Node(node) if self.atomic.contains(&node)) {
            return;
        }
        let mut waiting = vec![(self.class(from), self.class(to))];
        while let Some((a, b)) = waiting.pop() {
            let (a, b) = (self.find(a), self.find(b));
            let (small, large) = if self.fields[a].len() < self.fields[b].len() { (a, b) } else { (b, a) };
            if small != large {
                self.partition.merge(small, large);
                for (field, content) in std::mem::take(&mut self.fields[small]) {
                    waiting.push((content, *self.fields[large].entry(field).or_insert(content)));
                }
            }
        }
    }

    /// From where to where an instruction moves values without looking at them.
    pub fn moves(&mut self, procedure: ProcedureId, instruction: &Instruction) -> Vec<(Slot, Slot)> {
        use Field::{Car, Cdr, Element};
        use Slot::{Node, Part};
        let result = instruction.result.0;
        let operands: Vec<usize> = instruction.operands.iter().map(|operand| self.node(operand)).collect();
        let fill = |field: &dyn Fn(usize) -> Field| {
            operands.iter().enumerate().map(|(index, &node)| (Node(node), Part(result, field(index)))).collect()
        };
        match (instruction.operator, operands.as_slice()) {
            (Operator::Copy, &[value]) => vec![(Node(value), Node(result))],
            (Operator::Closure(code), _) => fill(&|index| Field::Captured(code, index)),
            (Operator::Captured(code, index), &[of]) => vec![(Part(of, Field::Captured(code, index)), Node(result))],
            (Operator::GetGlobal(global), _) => vec![(Node(self.global(global.0)), Node(result))],
            (Operator::SetGlobal(global), &[value]) => vec![(Node(value), Node(self.global(global.0)))],
            (Operator::Append, &[element]) => {
                let list = self.result(procedure, 0);
                vec![(Node(element), Part(list, Car)), (Node(list), Part(list, Cdr))]
            }
            (Operator::Op(Op::MakeRecord(_)), _) => fill(&Field::Record),
            (Operator::Op(Op::RecordRef(_, index)), &[of]) => vec![(Part(of, Field::Record(index)), Node(result))],
            (Operator::Op(Op::RecordSet(_, index)), &[of, value]) => {
                vec![(Node(value), Part(of, Field::Record(index)))]
            }
            (Operator::Op(Op::Spread(prim)), _) if kinds::moves_values(prim) => fill(&|_| Car),
            (Operator::Op(Op::Prim(prim)), _) => match (prim, operands.as_slice()) {
                (Prim::Cons, _) => fill(&|index| [Car, Cdr][index]),
                (Prim::Car, &[pair]) => vec![(Part(pair, Car), Node(result))],
                (Prim::Cdr, &[pair]) => vec![(Part(pair, Cdr), Node(result))],
                (Prim::Vector, _) => fill(&|_| Element),
                (Prim::MakeVector, &[_, value]) => vec![(Node(value), Part(result, Element))],
                (Prim::MakeVector, _) => {
                    vec![(Node(self.node(&Atom::Const(Value::unspecified()))), Part(result, Element))]
                }
                (Prim::VectorRef, &[vector, _]) => vec![(Part(vector, Element), Node(result))],
                (Prim::VectorSet, &[vector, _, value]) | (Prim::VectorFill, &[vector, value, ..]) => {
                    vec![(Node(value), Part(vector, Element))]
                }
                (Prim::VectorToList, &[vector, ..]) => {
                    vec![(Part(vector, Element), Part(result, Car)), (Node(result), Part(result, Cdr))]
                }
                // The second move only serves to put the whole spine in one class.
                (Prim::ListToVector, &[list]) => {
                    vec![(Part(list, Car), Part(result, Element)), (Node(list), Part(list, Cdr))]
                }
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }

    /// Like [`Classes::moves`], for the end of a block.
    pub fn exit_moves(&mut self, program: &Program, procedure: ProcedureId, exit: &Exit) -> Vec<(Slot, Slot)> {
        let results = |of: ProcedureId| (0..program[of].results).map(|index| self.result(of, index)).collect();
        let params = |block: BlockId| program[block].params.iter().map(|param| param.0).collect();
        let onward: Vec<usize> = exit.successors().first().map_or_else(|| results(procedure), |&next| params(next));
        let (targets, returned): (Vec<usize>, Vec<usize>) = match (exit, exit.callee()) {
            (Exit::Jump(..) | Exit::Return(_), _) => (onward.clone(), Vec::new()),
            (_, Some(callee)) => (params(program[callee].entry), results(callee)),
            _ => return Vec::new(),
        };
        let passed = exit.operands().iter().map(|operand| self.node(operand)).zip(targets);
        passed.chain(returned.into_iter().zip(onward)).map(|(from, to)| (Slot::Node(from), Slot::Node(to))).collect()
    }
}

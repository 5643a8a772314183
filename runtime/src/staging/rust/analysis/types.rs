//! Chooses a Rust type for each variable, result and global from its kinds.
//!
//! A value can always be widened to the type of a place that it flows to. The vectors of a class become typed arrays
//! if no boxed value ever has to be one of them.

use super::super::cfg::{Instruction, Operator, ProcedureId, Program, variable};
use super::classes::Field;
use super::infer::Inference;
use crate::staging::hash::FastSet;
use crate::staging::kinds::Kinds;
use crate::staging::residual::{Atom, GlobalId, Var};
use crate::values::{Op, Prim};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RustType {
    Unit,
    Int,
    Float,
    /// An integer or a float, unboxed.
    Number,
    Bool,
    Char,
    Value,
    Array(&'static RustType),
    Bytes,
}

impl RustType {
    pub fn of(kinds: Kinds) -> &'static RustType {
        const UNBOXED: &[(Kinds, RustType)] = &[
            (Kinds::UNSPECIFIED, RustType::Unit),
            (Kinds::INT, RustType::Int),
            (Kinds::FLOAT, RustType::Float),
            (Kinds::NUMBER, RustType::Number),
            (Kinds::BOOL, RustType::Bool),
            (Kinds::CHAR, RustType::Char),
        ];
        UNBOXED.iter().find(|(covered, _)| kinds.is_within(*covered)).map_or(&RustType::Value, |(_, unboxed)| unboxed)
    }

    /// Whether it has a reference count.
    pub fn is_counted(self) -> bool {
        matches!(self, RustType::Value | RustType::Array(_) | RustType::Bytes)
    }
}

impl fmt::Display for RustType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            RustType::Unit => "()",
            RustType::Int => "i64",
            RustType::Float => "f64",
            RustType::Number => "Number",
            RustType::Bool => "bool",
            RustType::Char => "char",
            RustType::Value => "Value",
            RustType::Bytes => "Bytes",
            RustType::Array(element) => return write!(f, "Array<{element}>"),
        })
    }
}

pub struct Types {
    inference: Inference,
    /// For each node.
    types: Vec<RustType>,
}

impl Types {
    pub fn new(program: &Program, mut inference: Inference) -> Types {
        let nodes = 0..inference.classes.node_count();
        let [vectors, bytevectors] =
            [Kinds::VECTOR, Kinds::BYTEVECTOR].map(|kind| boxed_classes(program, &mut inference, kind));
        let types = nodes.map(|node| match (inference.node(node), inference.classes.find(node)) {
            (kinds, class) if kinds.meets(Kinds::VECTOR) && !vectors.contains(&class) => {
                RustType::Array(RustType::of(inference.field(class, Field::Element)))
            }
            (kinds, class) if kinds.meets(Kinds::BYTEVECTOR) && !bytevectors.contains(&class) => RustType::Bytes,
            (kinds, _) => *RustType::of(kinds),
        });
        Types { types: types.collect(), inference }
    }

    pub fn of(&self, var: Var) -> RustType {
        self.types[var.0]
    }

    pub fn kinds(&self, atom: &Atom) -> Kinds {
        self.inference.atom(atom)
    }

    pub fn of_atom(&self, atom: &Atom) -> RustType {
        variable(atom).map_or_else(|| *RustType::of(self.kinds(atom)), |var| self.of(var))
    }

    pub fn of_global(&self, global: GlobalId) -> RustType {
        self.types[self.inference.classes.global(global.0)]
    }

    pub fn is_ever_set(&self, global: GlobalId) -> bool {
        !self.inference.node(self.inference.classes.global(global.0)).is_empty()
    }

    pub fn of_results(&self, program: &Program, procedure: ProcedureId) -> Vec<RustType> {
        (0..program[procedure].results)
            .map(|index| self.types[self.inference.classes.result(procedure, index)])
            .collect()
    }
}

/// The classes whose objects of this kind come from outside, are stored in other objects, share a variable with
/// other kinds of value, or are operands of something that needs the very object.
fn boxed_classes(program: &Program, inference: &mut Inference, kind: Kinds) -> FastSet<usize> {
    let is_mixed = |kinds: Kinds| kinds.meets(kind) && !kinds.is_within(kind);
    let mut nodes: Vec<usize> =
        (0..inference.classes.node_count()).filter(|&node| is_mixed(inference.node(node))).collect();
    nodes.extend(inference.classes.data.iter().filter(|datum| datum.kinds.meets(kind)).map(|datum| datum.node));
    let assigned = program.globals.iter().enumerate().filter(|(_, global)| global.assigned);
    nodes.extend(assigned.map(|(index, _)| inference.classes.global(index)));
    for instruction in program.blocks.iter().flat_map(|block| &block.instructions) {
        let operands = instruction.operands.iter().skip(array_operands(instruction)).filter_map(variable);
        nodes.extend(operands.filter(|&var| inference.var(var).meets(kind)).map(|var| var.0));
    }
    let mut classes: FastSet<usize> = nodes.into_iter().map(|node| inference.classes.find(node)).collect();
    classes.extend(inference.fields_with(kind).into_iter().map(|slot| inference.classes.class(slot)));
    classes
}

/// How many leading operands may be arrays. An operation that only looks at one can be given a boxed copy.
fn array_operands(instruction: &Instruction) -> usize {
    match instruction.operator {
        Operator::Op(Op::Prim(prim)) => match prim {
            Prim::VectorRef | Prim::VectorSet | Prim::VectorLength | Prim::VectorToList => 1,
            Prim::BytevectorRef | Prim::BytevectorSet | Prim::BytevectorLength => 1,
            Prim::VectorFill if instruction.operands.len() == 2 => 1,
            Prim::Display | Prim::Write | Prim::Error => usize::MAX,
            _ => usize::from(Kinds::tested_by(prim).is_some()),
        },
        Operator::Copy | Operator::SetGlobal(_) => 1,
        _ => 0,
    }
}

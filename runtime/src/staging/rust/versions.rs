//! Compiles the program once for each likely kind of input, so that types are tested once and not in every loop.
//!
//! The last version assumes nothing. From how it uses its inputs comes one for integers, and if the program has floats
//! of its own, one for floats.

use super::analysis::infer::{Inference, infer};
use super::analysis::kinds::{self, Contents};
use super::analysis::types::Types;
use super::cfg::{Instruction, Program, variable};
use super::transform::{prune::prune, tidy::tidy};
use crate::staging::kinds::Kinds;
use crate::values::{EdgeType, Prim, Type};

/// A program larger than this gets no version for floats.
const MAX_SIZE_FOR_FLOATS: usize = 4000;

/// See [`Version::allowance`]. The second is for a version that is seldom expected to run.
const ALLOWANCES: [usize; 2] = [600, 120];

/// What a version knows of an input.
#[derive(Clone, Copy, PartialEq)]
pub enum Assumption {
    /// The caller has promised it.
    Declared(EdgeType),
    /// A number of this kind.
    Number(Kinds),
    /// A vector or proper list of numbers of this kind.
    Sequence(Kinds),
    /// Any datum with no number of this kind in it.
    Without(Kinds),
}

pub struct Version {
    pub name: &'static str,
    pub assumptions: Vec<Assumption>,
    pub program: Program,
    pub types: Types,
    /// How many operations on numbers of unknown exactness are compiled in line.
    pub allowance: usize,
}

/// In the order in which to try them. `may_scan` allows assumptions that take a walk over nested input to check.
pub fn versions(program: &Program, declared: &[EdgeType], may_scan: bool) -> Vec<Version> {
    let general: Vec<Assumption> = declared.iter().copied().map(Assumption::Declared).collect();
    let inference = infer_under(program, &general);
    let uses = Uses::find(program, &inference);
    let guess = |floats| -> Vec<Assumption> {
        let guessed = |index| uses.guess(index, floats, may_scan).filter(|_| declared[index] == EdgeType::Value);
        (0..declared.len()).map(|index| guessed(index).unwrap_or(general[index])).collect()
    };
    let (for_ints, for_floats) = (guess(false), guess(true));
    let mut versions = Vec::new();
    if for_ints != general {
        let inference = infer_under(program, &for_ints);
        let has_floats = instructions(program).any(|instruction| inference.var(instruction.result).meets(Kinds::FLOAT));
        let is_small =
            program.blocks.iter().map(|block| block.instructions.len()).sum::<usize>() <= MAX_SIZE_FOR_FLOATS;
        let wants_floats = has_floats && is_small && for_floats != for_ints;
        versions.push(version("on_integers", program, for_ints, inference));
        if wants_floats {
            let inference = infer_under(program, &for_floats);
            versions.push(version("on_floats", program, for_floats, inference));
        }
    }
    let allowance = ALLOWANCES[usize::from(!versions.is_empty())];
    versions.push(Version { allowance, ..version("general", program, general, inference) });
    versions
}

fn version(name: &'static str, program: &Program, assumptions: Vec<Assumption>, inference: Inference) -> Version {
    let mut program = program.clone();
    prune(&mut program, &inference);
    let types = Types::new(&program, inference);
    tidy(&mut program);
    Version { name, assumptions, program, types, allowance: ALLOWANCES[0] }
}

fn infer_under(program: &Program, assumptions: &[Assumption]) -> Inference {
    let kinds = |assumption: &Assumption| match *assumption {
        Assumption::Declared(edge) => kinds::of_edge(edge),
        Assumption::Number(kind) => (kind, Contents::default()),
        Assumption::Sequence(kind) => (Kinds::LIST | Kinds::VECTOR, Contents::sequence(kind)),
        Assumption::Without(kind) => (Kinds::DATA.without(kind), Contents::uniform(Kinds::DATA.without(kind))),
    };
    infer(program, &assumptions.iter().map(kinds).collect::<Vec<_>>())
}

fn instructions(program: &Program) -> impl Iterator<Item = &Instruction> {
    program.blocks.iter().flat_map(|block| &block.instructions)
}

/// The marks of the inputs, and of their parts, that are used in each way.
#[derive(Default)]
struct Uses {
    as_number: Kinds,
    /// As an index, in a division with remainder, or in a test that floats seldom meet.
    as_integer: Kinds,
    as_other: Kinds,
}

impl Uses {
    fn find(program: &Program, inference: &Inference) -> Uses {
        let mut uses = Uses::default();
        for instruction in instructions(program) {
            let Some(prim) = instruction.operator.prim() else { continue };
            let mut vars = instruction.operands.iter().filter_map(variable);
            let counts = prim.result_type() == Type::Bool && vars.any(|var| inference.var(var).is_within(Kinds::INT));
            let is_integral =
                counts || matches!(prim, Prim::Quotient | Prim::Remainder | Prim::Modulo | Prim::NumEq | Prim::IsZero);
            for (index, operand) in instruction.operands.iter().enumerate() {
                let marks = inference.atom(operand);
                match prim.operand_type(index) {
                    Type::Any => {}
                    Type::Number if !is_integral => uses.as_number |= marks,
                    Type::Number | Type::Int => uses.as_integer |= marks,
                    _ => uses.as_other |= marks,
                }
            }
        }
        uses.as_number |= uses.as_integer;
        uses
    }

    fn guess(&self, input: usize, floats: bool, may_scan: bool) -> Option<Assumption> {
        let (whole, parts) = (Kinds::mark(input, false), Kinds::mark(input, true));
        let kind = if floats && !self.as_integer.meets(whole | parts) { Kinds::FLOAT } else { Kinds::INT };
        match (self.as_number.meets(whole), self.as_number.meets(parts)) {
            (false, false) => None,
            (true, _) if !self.as_other.meets(whole) => Some(Assumption::Number(kind)),
            (false, true) if !self.as_other.meets(parts) => Some(Assumption::Sequence(kind)),
            _ => may_scan.then_some(Assumption::Without(Kinds::NUMBER.without(kind))),
        }
    }
}

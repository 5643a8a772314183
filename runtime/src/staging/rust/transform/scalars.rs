//! Replaces a vector or a record by one variable for each element that is used, if it stays in its procedure and is
//! only read and written at a few constant places. A machine's registers and stack then live in the processor's.

use super::super::analysis::flow::Flow;
use super::super::cfg::{Exit, Instruction, Operator, Program, variable};
use super::propagate::propagate;
use super::tidy::tidy_procedure;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Atom, Var};
use crate::values::{Op, Prim, RecordType, Value};

/// How many elements of one object may be used.
const MAX_USED: usize = 64;
/// A longer vector is made, since the program may run out of memory there.
const MAX_LENGTH: usize = 1 << 20;
/// How many pairs all the uses of `vector->list` on one vector may be written out as.
const MAX_LISTED: usize = 16 * MAX_USED;
/// Each round can free the objects that were held or indexed by those of the last.
const MAX_ROUNDS: usize = 4;

struct Object {
    record: Option<&'static RecordType>,
    len: usize,
    /// What it starts with. The last stands for all further elements.
    initial: Vec<Atom>,
    /// The place of the block that makes it.
    home: usize,
    used: FastSet<usize>,
    listed: usize,
}

enum Access<'a> {
    Read(usize),
    Write(usize, &'a Atom),
    List,
    Known(Value),
}

/// An object and an index.
type Element = (Var, usize);

pub fn replace_objects(program: &mut Program) {
    for (procedure, blocks) in program.reachable() {
        if !blocks.iter().flat_map(|&block| &program[block].instructions).any(|it| creation(it, 0).is_some()) {
            continue;
        }
        for round in 0..=MAX_ROUNDS {
            propagate(program, &Flow::new(program, procedure));
            tidy_procedure(program, &program.blocks_of(procedure));
            let flow = Flow::new(program, procedure);
            let objects = local_objects(program, &flow);
            if objects.is_empty() || round == MAX_ROUNDS {
                break;
            }
            replace(program, &flow, &objects);
        }
    }
}

fn index(atom: &Atom, bound: usize) -> Option<usize> {
    let Atom::Const(value) = atom else { return None };
    usize::try_from(value.as_int()?).ok().filter(|&index| index < bound)
}

fn creation(instruction: &Instruction, home: usize) -> Option<Object> {
    let (record, len, initial) = match (instruction.operator, instruction.operands.as_slice()) {
        (Operator::Op(Op::MakeRecord(record)), fields) => (Some(record), fields.len(), fields.to_vec()),
        (Operator::Op(Op::Prim(Prim::Vector)), elements) => (None, elements.len(), elements.to_vec()),
        (Operator::Op(Op::Prim(Prim::MakeVector)), [len]) => {
            (None, index(len, MAX_LENGTH + 1)?, vec![Atom::Const(Value::unspecified())])
        }
        (Operator::Op(Op::Prim(Prim::MakeVector)), [len, fill]) => {
            (None, index(len, MAX_LENGTH + 1)?, vec![fill.clone()])
        }
        _ => return None,
    };
    Some(Object { record, len, initial, home, used: FastSet::default(), listed: 0 })
}

/// What the instruction does with the object that is its first operand, if that cannot fail and is known now.
fn access<'a>(instruction: &'a Instruction, object: &Object) -> Option<Access<'a>> {
    let Operator::Op(op) = instruction.operator else { return None };
    let len = object.len;
    match (op, &instruction.operands[1..], object.record) {
        (Op::Prim(Prim::VectorRef), [place], None) => Some(Access::Read(index(place, len)?)),
        (Op::Prim(Prim::VectorSet), [place, value], None) => Some(Access::Write(index(place, len)?, value)),
        (Op::Prim(Prim::VectorLength), [], None) => Some(Access::Known(Value::int(len as i64))),
        (Op::Prim(Prim::VectorToList), [], None) if len <= MAX_USED => Some(Access::List),
        (Op::RecordRef(wanted, field), [], Some(record)) if std::ptr::eq(wanted, record) => Some(Access::Read(field)),
        (Op::RecordSet(wanted, field), [value], Some(record)) if std::ptr::eq(wanted, record) => {
            Some(Access::Write(field, value))
        }
        (Op::IsRecord(wanted), [], Some(record)) => Some(Access::Known(Value::boolean(std::ptr::eq(wanted, record)))),
        _ => None,
    }
}

impl Object {
    /// Notes a use as the first operand, and tells whether the object can still be replaced.
    fn admits(&mut self, instruction: &Instruction) -> bool {
        match access(instruction, self) {
            None => return false,
            Some(Access::Read(index) | Access::Write(index, _)) => _ = self.used.insert(index),
            Some(Access::List) => self.listed += self.len,
            Some(Access::Known(_)) => {}
        }
        self.used.len() <= MAX_USED && self.listed <= MAX_LISTED
    }
}

fn local_objects(program: &Program, flow: &Flow) -> FastMap<Var, Object> {
    let mut objects: FastMap<Var, Object> = FastMap::default();
    for (place, block) in flow.blocks.iter().map(|&block| &program[block]).enumerate() {
        for instruction in &block.instructions {
            for (position, operand) in instruction.operands.iter().enumerate() {
                if let Atom::Var(var) = operand
                    && objects.get_mut(var).is_some_and(|object| position > 0 || !object.admits(instruction))
                {
                    objects.remove(var);
                }
            }
            objects.extend(creation(instruction, place).map(|object| (instruction.result, object)));
        }
        block.exit.operands().iter().filter_map(variable).for_each(|var| _ = objects.remove(&var));
    }
    objects
}

/// The value of each element at the end of each block, where that is known or has been asked for.
struct Contents<'a> {
    flow: &'a Flow,
    objects: &'a FastMap<Var, Object>,
    at_end: FastMap<(usize, Element), Atom>,
    /// Parameters that have been added to a block, and that its predecessors do not pass yet.
    unfed: Vec<(usize, Element)>,
}

impl Contents<'_> {
    /// The value after the instructions seen so far in a block. At a join it becomes a new parameter.
    fn read(&mut self, program: &mut Program, mut place: usize, element: Element) -> Atom {
        let object = &self.objects[&element.0];
        let mut passed = Vec::new();
        let value = loop {
            if let Some(value) = self.at_end.get(&(place, element)) {
                break value.clone();
            }
            if place == object.home {
                break object.initial[element.1.min(object.initial.len() - 1)].clone();
            }
            passed.push(place);
            if let [only] = self.flow.predecessors[place][..] {
                place = only;
                continue;
            }
            let hint = program.names[element.0.0]
                .as_ref()
                .map(|name| if object.len == 1 { name.clone() } else { format!("{name}-{}", element.1).into() });
            let param = program.add_var(hint);
            program[self.flow.blocks[place]].params.push(param);
            self.unfed.push((place, element));
            break Atom::Var(param);
        };
        self.at_end.extend(passed.into_iter().map(|place| ((place, element), value.clone())));
        value
    }
}

fn replace(program: &mut Program, flow: &Flow, objects: &FastMap<Var, Object>) {
    let mut contents = Contents { flow, objects, at_end: FastMap::default(), unfed: Vec::new() };
    for place in flow.places() {
        let block = flow.blocks[place];
        for mut instruction in std::mem::take(&mut program[block].instructions) {
            if objects.contains_key(&instruction.result) {
                continue;
            }
            let base = instruction.operands.first().and_then(variable).and_then(|var| objects.get_key_value(&var));
            if let Some((&var, object)) = base {
                let value = match access(&instruction, object).expect("every use of a local object is an access") {
                    Access::Read(index) => contents.read(program, place, (var, index)),
                    Access::Write(index, value) => {
                        contents.at_end.insert((place, (var, index)), value.clone());
                        Atom::Const(Value::unspecified())
                    }
                    Access::List => (0..object.len).rfold(Atom::Const(Value::nil()), |rest, index| {
                        let element = contents.read(program, place, (var, index));
                        program.push(block, Operator::of(Prim::Cons), vec![element, rest])
                    }),
                    Access::Known(value) => Atom::Const(value),
                };
                (instruction.operator, instruction.operands) = (Operator::Copy, vec![value]);
            }
            program[block].instructions.push(instruction);
        }
    }
    let mut fed = 0;
    while let Some(&(place, element)) = contents.unfed.get(fed) {
        for &from in &flow.predecessors[place] {
            let value = contents.read(program, from, element);
            if let Exit::Jump(_, arguments) = &mut program[flow.blocks[from]].exit {
                arguments.push(value);
            }
        }
        fed += 1;
    }
}

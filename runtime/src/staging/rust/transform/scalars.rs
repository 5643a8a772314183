//! Replaces a small vector or a record by one variable for each element, if it stays in its procedure and is only
//! read and written at constant places. A machine's registers then live in the processor's.

use super::super::analysis::flow::Flow;
use super::super::cfg::{Exit, Instruction, Operator, ProcedureId, Program, variable};
use super::tidy::tidy;
use crate::staging::residual::{Atom, Var};
use crate::values::{Op, Prim, RecordType, Value};
use std::collections::HashMap;

const MAX_ELEMENTS: usize = 64;
/// Each round can free the objects that were held by those of the last.
const MAX_ROUNDS: usize = 4;

struct Object {
    record: Option<&'static RecordType>,
    initial: Vec<Atom>,
}

enum Access<'a> {
    Read(usize),
    Write(usize, &'a Atom),
    Known(Value),
}

/// An object and an index.
type Element = (Var, usize);

pub fn replace_objects(program: &mut Program) {
    for _ in 0..MAX_ROUNDS {
        let mut changed = false;
        for (procedure, _) in program.reachable() {
            let objects = local_objects(program, procedure);
            if !objects.is_empty() {
                replace(program, &Flow::new(program, procedure), &objects);
                changed = true;
            }
        }
        if !changed {
            return;
        }
        tidy(program);
    }
}

fn index(atom: &Atom, bound: usize) -> Option<usize> {
    let Atom::Const(value) = atom else { return None };
    usize::try_from(value.as_int()?).ok().filter(|&index| index < bound)
}

fn creation(instruction: &Instruction) -> Option<Object> {
    let (record, initial) = match (instruction.operator, instruction.operands.as_slice()) {
        (Operator::Op(Op::MakeRecord(record)), fields) => (Some(record), fields.to_vec()),
        (Operator::Op(Op::Prim(Prim::Vector)), elements) => (None, elements.to_vec()),
        (Operator::Op(Op::Prim(Prim::MakeVector)), [len, fill]) => {
            (None, vec![fill.clone(); index(len, MAX_ELEMENTS + 1)?])
        }
        _ => return None,
    };
    (initial.len() <= MAX_ELEMENTS).then_some(Object { record, initial })
}

/// What the instruction does with the object that is its first operand, if that cannot fail and is known now.
fn access<'a>(instruction: &'a Instruction, object: &Object) -> Option<Access<'a>> {
    let Operator::Op(op) = instruction.operator else { return None };
    let len = object.initial.len();
    match (op, &instruction.operands[1..], object.record) {
        (Op::Prim(Prim::VectorRef), [place], None) => Some(Access::Read(index(place, len)?)),
        (Op::Prim(Prim::VectorSet), [place, value], None) => Some(Access::Write(index(place, len)?, value)),
        (Op::Prim(Prim::VectorLength), [], None) => Some(Access::Known(Value::int(len as i64))),
        (Op::RecordRef(wanted, field), [], Some(record)) if std::ptr::eq(wanted, record) => Some(Access::Read(field)),
        (Op::RecordSet(wanted, field), [value], Some(record)) if std::ptr::eq(wanted, record) => {
            Some(Access::Write(field, value))
        }
        (Op::IsRecord(wanted), [], Some(record)) => Some(Access::Known(Value::boolean(std::ptr::eq(wanted, record)))),
        _ => None,
    }
}

fn local_objects(program: &Program, procedure: ProcedureId) -> HashMap<Var, Object> {
    let mut objects = HashMap::new();
    for block in program.blocks_of(procedure).into_iter().map(|block| &program[block]) {
        for instruction in &block.instructions {
            for (position, var) in instruction.operands.iter().map(variable).enumerate() {
                let escapes =
                    |var: &Var| position > 0 || objects.get(var).is_some_and(|it| access(instruction, it).is_none());
                var.filter(escapes).map(|var| objects.remove(&var));
            }
            objects.extend(creation(instruction).map(|object| (instruction.result, object)));
        }
        block.exit.operands().iter().filter_map(variable).for_each(|var| _ = objects.remove(&var));
    }
    objects
}

/// The value of each element at the end of each block, where that is known or has been asked for.
struct Contents<'a> {
    flow: &'a Flow,
    objects: &'a HashMap<Var, Object>,
    at_end: HashMap<(usize, Element), Atom>,
    /// Parameters that have been added to a block, and that its predecessors do not pass yet.
    unfed: Vec<(usize, Element)>,
}

impl Contents<'_> {
    /// The value after the instructions seen so far in a block. At a join it becomes a new parameter.
    fn read(&mut self, program: &mut Program, mut place: usize, element: Element) -> Atom {
        let mut passed = Vec::new();
        let value = loop {
            if let Some(value) = self.at_end.get(&(place, element)) {
                break value.clone();
            }
            passed.push(place);
            if let [only] = self.flow.predecessors[place][..] {
                place = only;
                continue;
            }
            let hint = program.names[element.0.0].as_ref().map(|name| {
                if self.objects[&element.0].initial.len() == 1 {
                    name.clone()
                } else {
                    format!("{name}-{}", element.1).into()
                }
            });
            let param = program.add_var(hint);
            program[self.flow.blocks[place]].params.push(param);
            self.unfed.push((place, element));
            break Atom::Var(param);
        };
        self.at_end.extend(passed.into_iter().map(|place| ((place, element), value.clone())));
        value
    }
}

fn replace(program: &mut Program, flow: &Flow, objects: &HashMap<Var, Object>) {
    let mut contents = Contents { flow, objects, at_end: HashMap::new(), unfed: Vec::new() };
    for place in flow.places() {
        let mut instructions = std::mem::take(&mut program[flow.blocks[place]].instructions);
        instructions.retain_mut(|instruction| {
            if let Some(object) = objects.get(&instruction.result) {
                let keys = (0..).map(|index| (place, (instruction.result, index)));
                contents.at_end.extend(keys.zip(object.initial.iter().cloned()));
                return false;
            }
            let base = instruction.operands.first().and_then(variable).and_then(|var| objects.get_key_value(&var));
            let Some((&var, object)) = base else { return true };
            let value = match access(instruction, object).expect("every use of a local object is an access") {
                Access::Read(index) => contents.read(program, place, (var, index)),
                Access::Write(index, value) => {
                    contents.at_end.insert((place, (var, index)), value.clone());
                    Atom::Const(Value::unspecified())
                }
                Access::Known(value) => Atom::Const(value),
            };
            (instruction.operator, instruction.operands) = (Operator::Copy, vec![value]);
            true
        });
        program[flow.blocks[place]].instructions = instructions;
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

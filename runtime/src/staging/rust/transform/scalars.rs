//! Replaces a vector or a record by one variable for each element that is used, if it stays in its procedure and is
//! only read and written at a few constant places. A machine's registers and stack then live in the processor's.

use super::super::analysis::flow::Flow;
use super::super::cfg::{Exit, Instruction, Operator, Program, variable};
use super::objects::{Access, MAX_USED, Object};
use super::propagate::propagate;
use super::tidy::tidy_procedure;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Atom, Var};
use crate::values::{Prim, Value};

/// How many pairs all the uses of `vector->list` on one vector may be written out as.
const MAX_LISTED: usize = 16 * MAX_USED;
/// Each round can free the objects that were held or indexed by those of the last.
const MAX_ROUNDS: usize = 4;

/// An object that can be replaced, as far as has been seen.
struct Candidate {
    object: Object,
    /// The place of the block that makes it.
    home: usize,
    used: FastSet<usize>,
    listed: usize,
}

/// An object and an index.
type Element = (Var, usize);

pub fn replace_objects(program: &mut Program) {
    for (procedure, blocks) in program.reachable() {
        if !blocks.iter().flat_map(|&block| &program[block].instructions).any(|it| Object::made_by(it).is_some()) {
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

impl Candidate {
    /// Notes a use as the first operand, and tells whether the object can still be replaced.
    fn admits(&mut self, instruction: &Instruction) -> bool {
        match self.object.layout.access(instruction) {
            None => return false,
            Some(Access::Read(index) | Access::Write(index, _)) => _ = self.used.insert(index),
            Some(Access::List) => self.listed += self.object.layout.len,
            Some(Access::Known(_)) => {}
        }
        self.used.len() <= MAX_USED && self.listed <= MAX_LISTED
    }
}

fn local_objects(program: &Program, flow: &Flow) -> FastMap<Var, Candidate> {
    let mut objects: FastMap<Var, Candidate> = FastMap::default();
    for (place, block) in flow.blocks.iter().map(|&block| &program[block]).enumerate() {
        for instruction in &block.instructions {
            for (position, operand) in instruction.operands.iter().enumerate() {
                if let Atom::Var(var) = operand
                    && objects.get_mut(var).is_some_and(|object| position > 0 || !object.admits(instruction))
                {
                    objects.remove(var);
                }
            }
            let candidate = |object| Candidate { object, home: place, used: FastSet::default(), listed: 0 };
            objects.extend(Object::made_by(instruction).map(|object| (instruction.result, candidate(object))));
        }
        block.exit.operands().iter().filter_map(variable).for_each(|var| _ = objects.remove(&var));
    }
    objects
}

/// The value of each element at the end of each block, where that is known or has been asked for.
struct Contents<'a> {
    flow: &'a Flow,
    objects: &'a FastMap<Var, Candidate>,
    at_end: FastMap<(usize, Element), Atom>,
    /// Parameters that have been added to a block, and that its predecessors do not pass yet.
    unfed: Vec<(usize, Element)>,
}

impl Contents<'_> {
    /// The value after the instructions seen so far in a block. At a join it becomes a new parameter.
    fn read(&mut self, program: &mut Program, mut place: usize, element: Element) -> Atom {
        let Candidate { object, home, .. } = &self.objects[&element.0];
        let mut passed = Vec::new();
        let value = loop {
            if let Some(value) = self.at_end.get(&(place, element)) {
                break value.clone();
            }
            if place == *home {
                break object.initial[element.1.min(object.initial.len() - 1)].clone();
            }
            passed.push(place);
            if let [only] = self.flow.predecessors[place][..] {
                place = only;
                continue;
            }
            let hint = program.names[element.0.0]
                .as_ref()
                .map(|name| if object.layout.len == 1 { name.clone() } else { format!("{name}-{}", element.1).into() });
            let param = program.add_var(hint);
            program[self.flow.blocks[place]].params.push(param);
            self.unfed.push((place, element));
            break Atom::Var(param);
        };
        self.at_end.extend(passed.into_iter().map(|place| ((place, element), value.clone())));
        value
    }
}

fn replace(program: &mut Program, flow: &Flow, objects: &FastMap<Var, Candidate>) {
    let mut contents = Contents { flow, objects, at_end: FastMap::default(), unfed: Vec::new() };
    for place in flow.places() {
        let block = flow.blocks[place];
        for mut instruction in std::mem::take(&mut program[block].instructions) {
            if objects.contains_key(&instruction.result) {
                continue;
            }
            let base = instruction.operands.first().and_then(variable).and_then(|var| objects.get_key_value(&var));
            if let Some((&var, Candidate { object, .. })) = base {
                let value = match object.layout.access(&instruction).expect("every use of a local object is an access")
                {
                    Access::Read(index) => contents.read(program, place, (var, index)),
                    Access::Write(index, value) => {
                        contents.at_end.insert((place, (var, index)), value.clone());
                        Atom::Const(Value::unspecified())
                    }
                    Access::List => (0..object.layout.len).rfold(Atom::Const(Value::nil()), |rest, index| {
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

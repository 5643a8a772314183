//! From the nested blocks of a residual program to basic blocks. Function `n` becomes procedure `n + 1`.

use super::super::cfg::{
    Block, BlockId, Callee, Exit, Global, Instruction, Operator, ProcedureId, Program, atoms, variable,
};
use crate::staging::graph::Partition;
use crate::staging::residual::{self, Action, Atom, FunctionId, GlobalId, Residual, Statement, Var};
use crate::values::Value;
use std::rc::Rc;

/// Procedures are split between blocks, so blocks must be short.
pub const MAX_INSTRUCTIONS: usize = 48;

pub fn lower(residual: &Residual) -> Program {
    let globals =
        residual.globals.iter().map(|global| Global { name: global.name.as_str().into(), assigned: false }).collect();
    let mut program = Program { globals, ..Program::default() };
    add_main(&mut program, residual);
    for function in &residual.functions {
        let first_var = program.names.len();
        program.names.extend(function.names.iter().cloned());
        let mut lowering = Lowering { program: &mut program, first_var, waiting: Vec::new() };
        let entry = lowering.block_binding(&function.params);
        lowering.waiting.push((&function.body, entry, None));
        while let Some((body, start, join)) = lowering.waiting.pop() {
            lowering.body(body, start, join);
        }
        let name: Rc<str> = function.name.as_str().into();
        program[entry].name = Some(name.clone());
        let procedure = program.add_procedure(name, entry, function.results);
        program[procedure].never_inline = function.keep;
    }
    program
}

fn procedure_of(function: FunctionId) -> ProcedureId {
    ProcedureId(function.0 + 1)
}

/// The function that a closure with this code was made of.
pub fn function_of(residual: &Residual, code: ProcedureId) -> &residual::Function {
    &residual.functions[code.0 - 1]
}

/// How many arguments a closure of this function needs.
pub fn required(function: &residual::Function) -> usize {
    function.params.len() - function.captured - usize::from(function.rest)
}

fn add_main(program: &mut Program, residual: &Residual) {
    let entry = &residual.functions[0];
    let inputs: Vec<Var> = entry.params.iter().map(|param| program.add_var(entry.names[param.0].clone())).collect();
    let mut block = program.add_block(Block { params: inputs.clone(), ..Block::default() });
    program.add_procedure(entry.name.as_str().into(), block, 1);
    let call = |program: &mut Program, block: BlockId, function, arguments| {
        let result = program.add_var(None);
        let next = program.add_block(Block { params: vec![result], ..Block::default() });
        program[block].exit = Exit::call(procedure_of(function), arguments, Some(next));
        (next, vec![Atom::Var(result)])
    };
    for (index, global) in residual.globals.iter().enumerate() {
        let value;
        (block, value) = call(program, block, global.initializer, Vec::new());
        program.push(block, Operator::SetGlobal(GlobalId(index)), value);
    }
    program[block].exit = Exit::call(procedure_of(FunctionId(0)), atoms(&inputs), None);
}

struct Lowering<'a> {
    program: &'a mut Program,
    first_var: usize,
    /// Source blocks, where they start, and the block that takes their values unless they are returned.
    waiting: Vec<(&'a residual::Block, BlockId, Option<BlockId>)>,
}

impl<'a> Lowering<'a> {
    fn var(&self, var: Var) -> Var {
        Var(self.first_var + var.0)
    }

    fn atom(&self, atom: &Atom) -> Atom {
        variable(atom).map_or_else(|| atom.clone(), |var| Atom::Var(self.var(var)))
    }

    fn atoms(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    fn block_binding(&mut self, params: &[Var]) -> BlockId {
        let params = params.iter().map(|&param| self.var(param)).collect();
        self.program.add_block(Block { params, ..Block::default() })
    }

    fn body(&mut self, body: &'a residual::Block, mut block: BlockId, join: Option<BlockId>) {
        for (index, statement) in body.statements.iter().enumerate() {
            let passes_on =
                |exit: &Vec<Atom>| exit.iter().map(variable).eq(statement.results.iter().copied().map(Some));
            let is_last = index + 1 == body.statements.len() && body.exit.as_ref().is_none_or(passes_on);
            match self.statement(statement, block, is_last.then_some(join), body.exit.is_some()) {
                Some(next) => block = next,
                None => return,
            }
        }
        self.program[block].exit = match (&body.exit, join) {
            (None, _) => Exit::Unreachable,
            (Some(values), None) => Exit::Return(self.atoms(values)),
            (Some(values), Some(join)) => Exit::Jump(join, self.atoms(values)),
        };
    }

    /// Gives the block in which to go on, if any. `destination` is where the statement's results go unchanged.
    fn statement(
        &mut self,
        statement: &'a Statement,
        block: BlockId,
        destination: Option<Option<BlockId>>,
        completes: bool,
    ) -> Option<BlockId> {
        let (callee, arguments) = match &statement.action {
            Action::Call(function, arguments) => (Callee::Known(procedure_of(*function)), arguments),
            Action::Apply { operands, spread } => (Callee::Unknown { spread: *spread }, operands),
            Action::If(test, arms) => {
                let shared = destination.filter(|join| completes || join.is_none());
                let join = shared.unwrap_or_else(|| Some(self.block_binding(&statement.results)));
                let starts = [self.block_binding(&[]), self.block_binding(&[])];
                self.program[block].exit = Exit::Branch(self.atom(test), starts);
                self.waiting.extend([(&arms[1], starts[1], join), (&arms[0], starts[0], join)]);
                return join.filter(|_| shared.is_none());
            }
            Action::Copy(atom) => return self.simple(statement, block, Operator::Copy, std::slice::from_ref(atom)),
            Action::Op(op, operands) => return self.simple(statement, block, Operator::Op(*op), operands),
            Action::Closure(function, captured) => {
                return self.simple(statement, block, Operator::Closure(procedure_of(*function)), captured);
            }
            Action::GetGlobal(global) => return self.simple(statement, block, Operator::GetGlobal(*global), &[]),
            Action::SetGlobal(global, value) => {
                self.program.globals[global.0].assigned = true;
                return self.simple(statement, block, Operator::SetGlobal(*global), std::slice::from_ref(value));
            }
        };
        let next = (destination != Some(None)).then(|| self.block_binding(&statement.results));
        self.program[block].exit = Exit::Call { callee, arguments: self.atoms(arguments), next };
        next
    }

    fn simple(
        &mut self,
        statement: &Statement,
        block: BlockId,
        operator: Operator,
        operands: &[Atom],
    ) -> Option<BlockId> {
        let instruction =
            Instruction { result: self.var(statement.results[0]), operator, operands: self.atoms(operands) };
        self.program[block].instructions.push(instruction);
        if self.program[block].instructions.len() < MAX_INSTRUCTIONS {
            return Some(block);
        }
        let next = self.block_binding(&[]);
        self.program[block].exit = Exit::Jump(next, Vec::new());
        Some(next)
    }
}

/// Gives procedures that are joined by tail calls the same number of results. They can differ only where the call
/// never returns, so the added results are never used.
pub fn align_results(program: &mut Program) {
    let reachable = program.reachable();
    let mut joined = Partition::new(program.procedures.len());
    for (procedure, blocks) in &reachable {
        let callees = blocks.iter().filter_map(|&block| program[block].exit.tail_callee());
        callees.for_each(|callee| joined.merge(callee.0, procedure.0));
    }
    let mut counts = vec![0; program.procedures.len()];
    for (procedure, _) in &reachable {
        let count = &mut counts[joined.find(procedure.0)];
        *count = program[*procedure].results.max(*count);
    }
    for (procedure, blocks) in reachable {
        let count = counts[joined.find(procedure.0)];
        program[procedure].results = count;
        for block in blocks {
            match &mut program[block].exit {
                Exit::Return(values) => values.resize(count, Atom::Const(Value::unspecified())),
                &mut Exit::Call { callee: Callee::Known(callee), next: Some(next), .. } => {
                    for _ in program[next].params.len()..counts[joined.find(callee.0)] {
                        let unused = program.add_var(None);
                        program[next].params.push(unused);
                    }
                }
                _ => {}
            }
        }
    }
}

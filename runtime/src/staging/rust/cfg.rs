//! The back end's view of a program: procedures made of basic blocks, in static single assignment form.
//!
//! Blocks and variables are numbered across the whole program, so code moves between procedures without renaming. A
//! block belongs to the one procedure whose entry reaches it. Only a jump leads to a block with several predecessors.

use crate::staging::hash::FastSet;
use crate::staging::residual::{Atom, GlobalId, Var};
use crate::values::{Op, Prim};
use std::ops::{Index, IndexMut};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProcedureId(pub usize);

/// Initializes the globals and then runs the entry. Nothing calls it.
pub const MAIN: ProcedureId = ProcedureId(0);

#[derive(Clone, Default)]
pub struct Program {
    pub procedures: Vec<Procedure>,
    pub blocks: Vec<Block>,
    /// A hint for each variable.
    pub names: Vec<Option<Rc<str>>>,
    pub globals: Vec<Global>,
}

#[derive(Clone)]
pub struct Global {
    pub name: Rc<str>,
    /// Whether anything but its initialization sets it.
    pub assigned: bool,
}

#[derive(Clone)]
pub struct Procedure {
    pub name: Rc<str>,
    /// Its parameters are the procedure's. Nothing jumps to it.
    pub entry: BlockId,
    /// The same for procedures that tail-call each other.
    pub results: usize,
    /// It was declared so, or was cut from a procedure that was too large.
    pub never_inline: bool,
    /// What it returns follows the elements that [`Operator::Append`] has gathered.
    pub builds_list: bool,
}

#[derive(Clone, Default)]
pub struct Block {
    /// A hint for a loop or procedure that starts here.
    pub name: Option<Rc<str>>,
    pub params: Vec<Var>,
    pub instructions: Vec<Instruction>,
    pub exit: Exit,
}

#[derive(Clone)]
pub struct Instruction {
    pub result: Var,
    pub operator: Operator,
    pub operands: Vec<Atom>,
}

#[derive(Clone, Copy)]
pub enum Operator {
    Copy,
    Op(Op),
    /// A closure of the procedure, whose number is its code.
    Closure(ProcedureId),
    /// The code of a closure. Fails on any other value.
    Code,
    /// A value held by a closure that is known to be of this procedure.
    Captured(ProcedureId, usize),
    /// Takes a closure's code and a list. Fails unless the closure accepts that list of arguments.
    CheckArguments,
    /// Takes a closure's code, and fails because it was called with this many arguments.
    WrongCount(usize),
    GetGlobal(GlobalId),
    SetGlobal(GlobalId),
    /// Adds the operand to the list that the procedure builds.
    Append,
}

#[derive(Clone, Default)]
pub enum Exit {
    Jump(BlockId, Vec<Atom>),
    Branch(Atom, [BlockId; 2]),
    /// Goes to the block beside the code of a closure, or else to the last.
    Switch(Atom, Vec<ProcedureId>, Vec<BlockId>),
    /// The results become the parameters of `next`. Without it this is a tail call.
    Call {
        callee: Callee,
        arguments: Vec<Atom>,
        next: Option<BlockId>,
    },
    Return(Vec<Atom>),
    #[default]
    Unreachable,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callee {
    Known(ProcedureId),
    /// The first argument is the closure; with `spread` the last is a list. None is left once dispatchers are made.
    Unknown {
        spread: bool,
    },
}

impl Program {
    pub fn add_var(&mut self, name: Option<Rc<str>>) -> Var {
        self.names.push(name);
        Var(self.names.len() - 1)
    }

    /// New variables with the same hints.
    pub fn copy_vars(&mut self, vars: &[Var]) -> Vec<Var> {
        vars.iter().map(|var| self.add_var(self.names[var.0].clone())).collect()
    }

    pub fn add_block(&mut self, block: Block) -> BlockId {
        self.blocks.push(block);
        BlockId(self.blocks.len() - 1)
    }

    pub fn add_procedure(&mut self, name: Rc<str>, entry: BlockId, results: usize) -> ProcedureId {
        self.procedures.push(Procedure { name, entry, results, never_inline: false, builds_list: false });
        ProcedureId(self.procedures.len() - 1)
    }

    /// Adds an instruction at the end of a block, and gives its result.
    pub fn push(&mut self, block: BlockId, operator: Operator, operands: Vec<Atom>) -> Atom {
        let result = self.add_var(None);
        self[block].instructions.push(Instruction { result, operator, operands });
        Atom::Var(result)
    }

    pub fn params(&self, procedure: ProcedureId) -> &[Var] {
        &self[self[procedure].entry].params
    }

    /// The blocks of a procedure, each after those that dominate it.
    pub fn blocks_of(&self, procedure: ProcedureId) -> Vec<BlockId> {
        let mut blocks = vec![self[procedure].entry];
        let mut seen = FastSet::default();
        let mut done = 0;
        while let Some(&block) = blocks.get(done) {
            blocks.extend(self[block].exit.successors().iter().filter(|&&next| seen.insert(next)));
            done += 1;
        }
        blocks
    }

    /// The procedures that [`MAIN`] reaches, callers first, each with its blocks.
    pub fn reachable(&self) -> Vec<(ProcedureId, Vec<BlockId>)> {
        let mut found = Vec::new();
        let mut seen = vec![false; self.procedures.len()];
        let mut waiting = vec![MAIN];
        while let Some(procedure) = waiting.pop() {
            let blocks = self.blocks_of(procedure);
            let callees = blocks.iter().rev().filter_map(|&block| self[block].exit.callee());
            waiting.extend(callees.filter(|callee| !std::mem::replace(&mut seen[callee.0], true)));
            found.push((procedure, blocks));
        }
        found
    }

    /// Gives a procedure a new entry, so that the old one can be jumped to. Returns the old one.
    pub fn open_entry(&mut self, procedure: ProcedureId) -> BlockId {
        let old = self[procedure].entry;
        let params = self.copy_vars(&self[old].params.clone());
        let exit = Exit::Jump(old, atoms(&params));
        self[procedure].entry = self.add_block(Block { params, exit, ..Block::default() });
        old
    }
}

pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().copied().map(Atom::Var).collect()
}

pub fn variable(atom: &Atom) -> Option<Var> {
    match atom {
        Atom::Var(var) => Some(*var),
        Atom::Const(_) => None,
    }
}

impl Operator {
    pub fn of(prim: Prim) -> Operator {
        Operator::Op(Op::Prim(prim))
    }

    pub fn prim(self) -> Option<Prim> {
        match self {
            Operator::Op(Op::Prim(prim)) => Some(prim),
            _ => None,
        }
    }

    /// Whether it keeps the operand at `index`, and so would rather own than borrow it.
    pub fn stores(self, index: usize) -> bool {
        match self {
            Operator::Closure(_) | Operator::SetGlobal(_) | Operator::Append | Operator::Op(Op::MakeRecord(_)) => true,
            Operator::Op(Op::Prim(Prim::Cons | Prim::Vector)) => true,
            Operator::Op(Op::RecordSet(..)) => index == 1,
            Operator::Op(Op::Prim(Prim::VectorSet)) => index == 2,
            _ => false,
        }
    }
}

impl Block {
    pub fn definitions(&self) -> impl Iterator<Item = Var> {
        self.params.iter().copied().chain(self.instructions.iter().map(|instruction| instruction.result))
    }

    pub fn uses(&self) -> impl Iterator<Item = Var> {
        let operands = self.instructions.iter().flat_map(|instruction| &instruction.operands);
        operands.chain(self.exit.operands()).filter_map(variable)
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        let operands = self.instructions.iter_mut().flat_map(|instruction| &mut instruction.operands);
        operands.chain(self.exit.operands_mut())
    }

    /// The leading instructions that get what a closure holds. A dispatcher's arm starts with all of them.
    pub fn closure_loads(&self) -> &[Instruction] {
        let loads = self.instructions.iter().take_while(|it| matches!(it.operator, Operator::Captured(..)));
        &self.instructions[..loads.count()]
    }

    /// Roughly the number of lines that it prints as.
    pub fn size(&self) -> usize {
        self.instructions.len() + 1 + self.exit.successors().len() / 2
    }
}

impl Exit {
    pub fn call(callee: ProcedureId, arguments: Vec<Atom>, next: Option<BlockId>) -> Exit {
        Exit::Call { callee: Callee::Known(callee), arguments, next }
    }

    pub fn successors(&self) -> &[BlockId] {
        match self {
            Exit::Jump(target, _) => std::slice::from_ref(target),
            Exit::Branch(_, arms) => arms,
            Exit::Switch(_, _, arms) => arms,
            Exit::Call { next, .. } => next.as_slice(),
            Exit::Return(_) | Exit::Unreachable => &[],
        }
    }

    pub fn operands(&self) -> &[Atom] {
        match self {
            Exit::Jump(_, atoms) | Exit::Return(atoms) | Exit::Call { arguments: atoms, .. } => atoms,
            Exit::Branch(atom, _) | Exit::Switch(atom, ..) => std::slice::from_ref(atom),
            Exit::Unreachable => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Atom] {
        match self {
            Exit::Jump(_, atoms) | Exit::Return(atoms) | Exit::Call { arguments: atoms, .. } => atoms,
            Exit::Branch(atom, _) | Exit::Switch(atom, ..) => std::slice::from_mut(atom),
            Exit::Unreachable => &mut [],
        }
    }

    pub fn callee(&self) -> Option<ProcedureId> {
        match self {
            Exit::Call { callee: Callee::Known(callee), .. } => Some(*callee),
            _ => None,
        }
    }

    pub fn tail_callee(&self) -> Option<ProcedureId> {
        self.callee().filter(|_| self.successors().is_empty())
    }
}

macro_rules! indexed_by {
    ($id:ty, $field:ident: $item:ty) => {
        impl Index<$id> for Program {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self.$field[id.0]
            }
        }

        impl IndexMut<$id> for Program {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$field[id.0]
            }
        }
    };
}

indexed_by!(BlockId, blocks: Block);
indexed_by!(ProcedureId, procedures: Procedure);

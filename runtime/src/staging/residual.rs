//! The residual program, in A-normal form: every operation is bound once, in the order in which it happens.
//!
//! Invariants: a variable is bound once in its function, and used only later in the same block or in blocks within it;
//! a call binds as many variables as the callee has results; the entry, an initializer, a function that a closure is
//! made of, and an application have exactly one result.

use crate::values::{Op, Value};

/// An index into [`Residual::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub usize);

/// An index into [`Residual::globals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GlobalId(pub usize);

/// An index into [`Function::names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub usize);

#[derive(Clone, Debug)]
pub struct Residual {
    /// The first is the entry. It takes the dynamic parameters in their original order, and may be called by others.
    pub functions: Vec<Function>,
    /// Initialized in this order, before the entry runs.
    pub globals: Vec<Global>,
}

#[derive(Clone, Debug)]
pub struct Global {
    /// A hint, like a function's name.
    pub name: String,
    /// A function without parameters.
    pub initializer: FunctionId,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// A hint from the source: any text, and not unique. Printers make identifiers of it.
    pub name: String,
    pub params: Vec<Var>,
    /// How many leading parameters a closure of this function holds. A direct call passes them like the others.
    pub captured: usize,
    /// Whether an application gathers surplus arguments into the last parameter. A direct call passes that list itself.
    pub rest: bool,
    pub results: usize,
    /// A hint for each variable; `None` for an intermediate result that has no name in the source.
    pub names: Vec<Option<std::rc::Rc<str>>>,
    /// The author declared `residualize`, so it is never inlined.
    pub keep: bool,
    pub body: Block,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    /// The values of the block, or `None` if its last statement never completes: it fails, or loops for ever.
    ///
    /// A block's last call, application or conditional is in tail position if the block is (a function's body, or an
    /// arm of a conditional in tail position) and this is `None` or exactly the variables that the statement binds.
    pub exit: Option<Vec<Atom>>,
}

#[derive(Clone, Debug)]
pub struct Statement {
    /// Exactly one, but for a call or a conditional.
    pub results: Vec<Var>,
    pub action: Action,
}

#[derive(Clone, Debug)]
pub enum Action {
    Copy(Atom),
    Op(Op, Vec<Atom>),
    Call(FunctionId, Vec<Atom>),
    /// A fresh procedure, holding the values of the function's captured parameters.
    Closure(FunctionId, Vec<Atom>),
    /// Calls the first operand on the others. With `spread` the last is a list of further arguments.
    Apply {
        operands: Vec<Atom>,
        spread: bool,
    },
    GetGlobal(GlobalId),
    SetGlobal(GlobalId, Atom),
    /// Binds the values of the first block if the test is not `#f`, else those of the second.
    If(Atom, Box<[Block; 2]>),
}

#[derive(Clone, Debug)]
pub enum Atom {
    Var(Var),
    /// Data that can be quoted, or the unspecified value. Constants may be huge and may share structure; a vector or
    /// bytevector that occurs in several is one object.
    Const(Value),
}

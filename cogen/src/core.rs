//! The core language: what is left of a program after expansion, and what every analysis reads.
//!
//! Invariants: all functions are at the top level; a direct call has exactly the callee's number of arguments; a local
//! is bound once and never assigned; operands are evaluated from left to right; no two expressions share an id.

use std::collections::BTreeSet;

use cogen_runtime::values::{Op, RecordType, Signature, Value};

use crate::source::Span;

/// An index into [`Program::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub usize);

/// An index into [`Program::globals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GlobalId(pub usize);

/// An index into [`Function::locals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalId(pub usize);

/// Tells one expression from all others in its program. Ids are below [`Program::expr_count`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExprId(pub usize);

#[derive(Clone, Debug)]
pub struct Program {
    pub functions: Vec<Function>,
    /// Initialized in this order, before the entry runs.
    pub globals: Vec<Global>,
    pub records: Vec<&'static RecordType>,
    pub entry: FunctionId,
    /// For each parameter of the entry, whether it is static.
    pub static_params: Vec<bool>,
    /// The expressions that allocate a vector, bytevector, record or closure which may be stored into or compared by
    /// identity. Every other object may be copied, taken apart or made early without a visible change.
    pub observed: BTreeSet<ExprId>,
    pub signature: Signature,
    /// The clauses `(size FUNCTION MEASURE BOUND)`, which only the cost analysis reads.
    pub size_declarations: Vec<(Value, Span)>,
    pub expr_count: usize,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// As written in the source, so not unique: two functions may each have a `loop`.
    pub name: String,
    pub span: Span,
    pub origin: Origin,
    /// The parameters, then the variables bound in the body.
    pub locals: Vec<Local>,
    /// How many of `locals` are parameters, the captured ones and a rest parameter included.
    pub param_count: usize,
    /// How many leading parameters were free variables in the source. A direct call passes them; a closure holds them.
    pub captured: usize,
    /// Whether an application gathers surplus arguments into the last parameter. A direct call passes that list itself.
    pub rest: bool,
    pub body: Expr,
    pub declared: Declared,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    TopLevel,
    /// A named `let`, `do`, `letrec`, internal `define` or `lambda`, lifted out of `parent`.
    Local {
        parent: FunctionId,
    },
    /// The body of a global's definition, without parameters.
    Initializer,
    /// From the prelude, or made by the expander with no text of the user's behind it.
    Prelude,
}

/// What the author's `declare` forms and `--trust` say of a function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Declared {
    pub terminates: bool,
    pub unfold: bool,
    pub residualize: bool,
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: String,
    pub span: Span,
}

/// A top-level variable. One that is never assigned is read only after its initializer has returned.
#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub span: Span,
    pub initializer: FunctionId,
    pub assigned: bool,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub id: ExprId,
    pub span: Span,
    pub kind: ExprKind,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Const(Value),
    Local(LocalId),
    Global(GlobalId),
    /// Its value is unspecified.
    SetGlobal(GlobalId, Box<Expr>),
    /// Test, consequent, alternative.
    If(Box<[Expr; 3]>),
    /// Steps in order, each seeing the earlier ones, then the body. A step without a local runs for its effect.
    Let(Vec<(Option<LocalId>, Expr)>, Box<Expr>),
    Op(Op, Vec<Expr>),
    Call(FunctionId, Vec<Expr>),
    /// A fresh procedure, holding the values of the function's captured parameters.
    Closure(FunctionId, Vec<Expr>),
    /// Calls the first operand's value on the others. With `spread` the last is a list of further arguments.
    Apply {
        operands: Vec<Expr>,
        spread: bool,
    },
    Generalize(Box<Expr>),
    AssertStatic(Box<Expr>),
}

impl Program {
    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0]
    }
}

impl Function {
    pub fn params(&self) -> &[Local] {
        &self.locals[..self.param_count]
    }
}

impl Expr {
    /// The direct subexpressions, in the order of evaluation.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Const(_) | ExprKind::Local(_) | ExprKind::Global(_) => Vec::new(),
            ExprKind::SetGlobal(_, inner) | ExprKind::Generalize(inner) | ExprKind::AssertStatic(inner) => vec![inner],
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Let(steps, body) => steps.iter().map(|(_, step)| step).chain([&**body]).collect(),
            ExprKind::Op(_, operands)
            | ExprKind::Call(_, operands)
            | ExprKind::Closure(_, operands)
            | ExprKind::Apply { operands, .. } => operands.iter().collect(),
        }
    }

    /// Visits this expression and all within it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            visit(expr);
            pending.extend(expr.children().into_iter().rev());
        }
    }
}

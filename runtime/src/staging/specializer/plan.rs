//! What the specializer is told of the annotated program. The program's code stays with the caller: compiled, in a
//! generating extension, or as terms, in `cogen spec`.

use super::{Specializer, Staged, Step};
use crate::values::Value;

/// Runs the routine with this number on its arguments.
pub type Code<'a> = &'a dyn Fn(&mut Specializer<'_>, usize, &[Staged]) -> Step<Staged>;

#[derive(Debug)]
pub struct Plan {
    pub routines: Vec<Routine>,
    pub lambdas: Vec<Lambda>,
    pub globals: Vec<Global>,
    pub entry: usize,
    /// The name of each of the entry's parameters, and whether an argument is given for it.
    pub inputs: Vec<Param>,
    /// The symbols that the program quotes.
    pub keywords: Vec<String>,
    /// The quoted data of generated code. The interpreter has them in its terms.
    pub constants: Vec<Value>,
}

/// A piece of the annotated program that can be unfolded or memoized.
#[derive(Debug)]
pub struct Routine {
    pub name: String,
    pub kind: RoutineKind,
    pub params: Vec<Param>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutineKind {
    Function,
    /// A function whose termination rests on its author's word.
    Vouched,
    /// A shared conditional. Its parameters are its free variables.
    Conditional,
}

#[derive(Debug)]
pub struct Param {
    pub name: String,
    pub is_static: bool,
}

#[derive(Debug)]
pub struct Lambda {
    /// Which of the captured values are static.
    pub statics: Vec<bool>,
    pub required: usize,
    pub rest: bool,
    /// The routine for dynamic arguments. Without one, residual code may hold the procedure but never calls it.
    pub escape: Option<usize>,
}

#[derive(Debug)]
pub struct Global {
    pub name: String,
    pub initializer: usize,
    pub assigned: bool,
}

/// How a call is treated.
#[derive(Clone, Copy, Debug)]
pub enum Mode<'a> {
    Unfold,
    /// Memoized, unless the known shape of these parameters is shrinking.
    Memoize(&'a [usize]),
    Residualize,
}

/// What an application does if its operator is a closure of `lambda`.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    pub lambda: usize,
    pub routine: usize,
    pub mode: Mode<'a>,
}

impl Routine {
    pub(super) fn static_args<'a>(&'a self, args: &'a [Staged]) -> impl Iterator<Item = &'a Value> {
        args.iter().zip(&self.params).filter(|(_, param)| param.is_static).filter_map(|(arg, _)| arg.as_known())
    }
}

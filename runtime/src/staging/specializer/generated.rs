//! The vocabulary of generating extensions. The specializer comes last in each call, so that operands can use it first.
//!
//! Generating extensions are compiled without optimization. Nothing here is generic or inlined, so that it runs as the
//! optimized code of the runtime.

pub use super::{Mode, Plan, RoutineKind, Specializer, Staged, Step, Target, specialize};
pub use crate::staging::driver::{self, Compiler};
pub use crate::values::{EdgeType, HostFunction, ListBuilder, Op, Prim, RecordType, Signature, Value};

use super::{Global, Lambda, Param, Routine};
use crate::values::reader::read_datum;

/// Names, and whether each is static.
type Params = &'static [(&'static str, bool)];

/// A [`Plan`] as constant data, which costs rustc little. The tuples have the fields of the plan's types, in order.
pub struct PlanTables {
    pub routines: &'static [(&'static str, RoutineKind, Params)],
    pub lambdas: &'static [(&'static [bool], usize, bool, Option<usize>)],
    pub globals: &'static [(&'static str, usize, bool)],
    pub entry: usize,
    pub inputs: Params,
    pub keywords: &'static [&'static str],
    /// Each as `write` prints it.
    pub constants: &'static [&'static str],
}

impl PlanTables {
    pub fn plan(&self) -> Plan {
        let params =
            |params: Params| params.iter().map(|&(name, is_static)| Param { name: name.into(), is_static }).collect();
        let routines =
            self.routines.iter().map(|&(name, kind, list)| Routine { name: name.into(), kind, params: params(list) });
        let lambdas = self.lambdas.iter().map(|&(statics, required, rest, escape)| Lambda {
            statics: statics.into(),
            required,
            rest,
            escape,
        });
        let globals = self.globals.iter().map(|&(name, initializer, assigned)| Global {
            name: name.into(),
            initializer,
            assigned,
        });
        Plan {
            routines: routines.collect(),
            lambdas: lambdas.collect(),
            globals: globals.collect(),
            entry: self.entry,
            inputs: params(self.inputs),
            keywords: self.keywords.iter().map(|&keyword| keyword.into()).collect(),
            constants: self
                .constants
                .iter()
                .map(|text| read_datum(text).expect("what the printer wrote can be read"))
                .collect(),
        }
    }
}

impl<'a> Specializer<'a> {
    #[inline(never)]
    pub fn constant(&self, index: usize) -> &'a Value {
        &self.plan.constants[index]
    }
}

impl Staged {
    pub fn known(&self, s: &mut Specializer<'_>) -> Step<Value> {
        s.known(self)
    }
}

/// What generated code does with a static value, besides [`stage::compute`].
pub trait Static {
    fn first(&self, s: &mut Specializer<'_>) -> Step<&Value>;
    fn rest(&self, s: &mut Specializer<'_>) -> Step<&Value>;
    fn lift(self) -> Staged;
}

impl Static for Value {
    #[inline(never)]
    fn first(&self, s: &mut Specializer<'_>) -> Step<&Value> {
        self.as_pair().map_or_else(|| s.fail(Op::Prim(Prim::Car), std::slice::from_ref(self)), |pair| Ok(pair.0))
    }

    #[inline(never)]
    fn rest(&self, s: &mut Specializer<'_>) -> Step<&Value> {
        self.as_pair().map_or_else(|| s.fail(Op::Prim(Prim::Cdr), std::slice::from_ref(self)), |pair| Ok(pair.1))
    }

    #[inline(never)]
    fn lift(self) -> Staged {
        Staged::Known(self)
    }
}

/// The methods of [`Specializer`] of the same names.
pub mod stage {
    use super::{Mode, Op, Specializer, Staged, Step, Target, Value};

    pub fn enter(routine: usize, statics: &[&Value], s: &mut Specializer<'_>) -> Step<()> {
        s.enter(routine, || statics.iter().copied().cloned().collect())
    }

    pub fn compute(op: Op, operands: &[Value], s: &mut Specializer<'_>) -> Step<Value> {
        s.compute(op, operands)
    }

    pub fn op(op: Op, operands: &[Staged], s: &mut Specializer<'_>) -> Step<Staged> {
        s.op(op, operands)
    }

    pub fn residual_op(op: Op, operands: &[Staged], s: &mut Specializer<'_>) -> Step<Staged> {
        s.residual_op(op, operands)
    }

    pub fn branch<'a>(
        test: Staged,
        arm: &mut dyn FnMut(&mut Specializer<'a>, bool) -> Step<Staged>,
        s: &mut Specializer<'a>,
    ) -> Step<Staged> {
        s.branch(&test, arm)
    }

    pub fn call(routine: usize, mode: Mode<'_>, args: &[Staged], s: &mut Specializer<'_>) -> Step<Staged> {
        s.call(routine, mode, args)
    }

    pub fn closure(lambda: usize, captured: Vec<Staged>, observed: bool, s: &mut Specializer<'_>) -> Step<Staged> {
        s.closure(lambda, captured, observed)
    }

    pub fn apply(operands: &[Staged], spread: bool, targets: &[Target<'_>], s: &mut Specializer<'_>) -> Step<Staged> {
        s.apply(operands, spread, targets)
    }

    pub fn set_global(global: usize, value: Staged, s: &mut Specializer<'_>) -> Step<Staged> {
        s.set_global(global, &value)
    }

    pub fn label(value: Staged, s: &mut Specializer<'_>) -> Staged {
        s.label(value)
    }

    pub fn generalize(value: Staged, s: &mut Specializer<'_>) -> Step<Staged> {
        s.generalize(&value)
    }
}

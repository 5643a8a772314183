//! What is known at a point of the function being written, on the path that leads there.
//!
//! Of each variable: how it was defined, the kinds of value it may hold, and perhaps its exact value or record type.
//! Tests narrow these in their arms, and so does every operation that did not fail. Besides, a table gives the result
//! of each operation already done. Leaving an arm undoes all that was learnt in it.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::forms::Forms;
use super::kinds;
use super::walk;
use crate::staging::hash::FastMap;
use crate::staging::kinds::Kinds;
use crate::staging::residual::{Action, Atom, FunctionId, Statement, Var};
use crate::values::{Effect, Op, Prim, RecordType, Value, View};

/// How many definitions back the outcome of a test is traced. It keeps a long chain of `and` linear.
const MAX_INFERENCE_DEPTH: usize = 8;

pub struct Facts<'a> {
    forms: &'a Forms,
    names: Vec<Option<Rc<str>>>,
    pub harmless: Vec<bool>,
    pub definitions: Vec<Definition>,
    known: Vec<Known>,
    available: FastMap<Computation, Atom>,
    /// Like `available`, for the results that the next store may outdate.
    read: FastMap<Computation, Atom>,
    /// What was learnt in the arms that are open, and how many those are.
    trail: Vec<Undo>,
    open_arms: usize,
}

#[derive(Clone)]
pub enum Definition {
    Opaque,
    Op(Op, Vec<Atom>),
    /// The function is one of the old program.
    Closure(FunctionId, Vec<Atom>),
    /// A result of a conditional on this variable, with the value that each arm gives, where that is a constant.
    Choice(Var, [Option<Value>; 2]),
}

#[derive(Clone)]
struct Known {
    kinds: Kinds,
    value: Option<Value>,
    record: Option<&'static RecordType>,
}

enum Undo {
    Known(Var, Known),
    Available(Computation),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Computation {
    op: Op,
    operands: Vec<Key>,
    depends_on_stores: bool,
}

/// An atom that is compared in constant time: numbers by value, and other constants by address.
#[derive(Clone)]
pub struct Key(pub Atom);

impl Key {
    pub fn of(value: &Value) -> Key {
        Key(Atom::Const(value.clone()))
    }

    fn identity(&self) -> (u8, u64) {
        match &self.0 {
            Atom::Var(var) => (0, var.0 as u64),
            Atom::Const(value) => match value.view() {
                View::Int(n) => (1, n.cast_unsigned()),
                View::Float(x) => (2, x.to_bits()),
                _ => (3, value.bits() as u64),
            },
        }
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Key) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

pub fn same(left: &Atom, right: &Atom) -> bool {
    Key(left.clone()) == Key(right.clone())
}

pub fn is_equality(op: Op) -> bool {
    matches!(op, Op::Prim(Prim::IsEq | Prim::IsEqv | Prim::IsEqual))
}

impl<'a> Facts<'a> {
    pub fn new(forms: &'a Forms) -> Self {
        Facts {
            forms,
            names: Vec::new(),
            harmless: Vec::new(),
            definitions: Vec::new(),
            known: Vec::new(),
            available: FastMap::default(),
            read: FastMap::default(),
            open_arms: 0,
            trail: Vec::new(),
        }
    }

    /// The name of each variable, and whether it is harmless.
    pub fn finish(self) -> (Vec<Option<Rc<str>>>, Vec<bool>) {
        (self.names, self.harmless)
    }

    pub fn fresh(&mut self) -> Var {
        self.names.push(None);
        self.harmless.push(false);
        self.definitions.push(Definition::Opaque);
        self.known.push(Known { kinds: Kinds::ALL, value: None, record: None });
        Var(self.names.len() - 1)
    }

    pub fn suggest_name(&mut self, var: Var, name: &Option<Rc<str>>) {
        if self.names[var.0].is_none() {
            self.names[var.0].clone_from(name);
        }
    }

    /// Appends a statement as it is, and returns the variables that it binds.
    pub fn emit(&mut self, action: Action, results: usize, out: &mut Vec<Statement>) -> Vec<Var> {
        let may_store = match &action {
            Action::Op(op, _) => op.effect() == Effect::Writes || matches!(op, Op::Host(_)),
            action => matches!(action, Action::Call(..) | Action::Apply { .. }),
        };
        if may_store && !self.read.is_empty() {
            self.read = FastMap::default();
        }
        let results: Vec<Var> = (0..results).map(|_| self.fresh()).collect();
        out.push(Statement { results: results.clone(), action });
        results
    }

    pub fn define_closure(&mut self, var: Var, code: FunctionId, captured: Vec<Atom>) {
        self.definitions[var.0] = Definition::Closure(code, captured);
        self.known[var.0].kinds = Kinds::CLOSURE;
    }

    pub fn definition(&self, atom: &Atom) -> &Definition {
        walk::variable(atom).map_or(&Definition::Opaque, |var| &self.definitions[var.0])
    }

    pub fn kinds(&self, atom: &Atom) -> Kinds {
        match atom {
            Atom::Const(value) => Kinds::of(value),
            Atom::Var(var) => self.chosen(atom).map_or(self.known[var.0].kinds, Kinds::of),
        }
    }

    pub fn value(&self, atom: &Atom) -> Option<Value> {
        match atom {
            Atom::Const(value) => Some(value.clone()),
            Atom::Var(var) => {
                let known = &self.known[var.0];
                known.value.as_ref().or(self.chosen(atom)).cloned().or_else(|| known.kinds.only_value())
            }
        }
    }

    /// The constant that a conditional gave, on a path that tells which arm it took.
    fn chosen(&self, atom: &Atom) -> Option<&Value> {
        let Definition::Choice(test, values) = self.definition(atom) else { return None };
        values[usize::from(!truth_of(self.known[test.0].kinds)?)].as_ref()
    }

    pub fn truth(&self, atom: &Atom) -> Option<bool> {
        truth_of(self.kinds(atom))
    }

    pub fn record_type(&self, atom: &Atom) -> Option<&'static RecordType> {
        self.known[walk::variable(atom)?.0].record
    }

    fn learn(&mut self, atom: &Atom) -> Option<&mut Known> {
        let var = walk::variable(atom)?;
        if self.open_arms > 0 {
            self.trail.push(Undo::Known(var, self.known[var.0].clone()));
        }
        Some(&mut self.known[var.0])
    }

    pub fn narrow(&mut self, atom: &Atom, kinds: Kinds) {
        if !self.kinds(atom).is_within(kinds)
            && let Some(known) = self.learn(atom)
        {
            known.kinds = known.kinds & kinds;
        }
    }

    pub fn learn_record_type(&mut self, atom: &Atom, record: &'static RecordType) {
        if let Some(known) = self.learn(atom) {
            (known.kinds, known.record) = (Kinds::RECORD, Some(record));
        }
    }

    pub fn assume(&mut self, test: Var, truth: bool) {
        self.infer(&Atom::Var(test), truth, MAX_INFERENCE_DEPTH);
    }

    fn infer(&mut self, test: &Atom, truth: bool, depth: usize) {
        self.narrow(test, if truth { !Kinds::FALSE } else { Kinds::FALSE });
        match self.definition(test).clone() {
            _ if depth == 0 => {}
            Definition::Op(Op::Prim(Prim::Not), operands) => self.infer(&operands[0], !truth, depth - 1),
            Definition::Op(Op::IsRecord(record), operands) if truth => self.learn_record_type(&operands[0], record),
            Definition::Op(op, operands) if is_equality(op) => {
                self.infer_equality(&operands[0], &operands[1], truth);
                self.infer_equality(&operands[1], &operands[0], truth);
            }
            Definition::Op(op, operands) => {
                if let Some(check) = kinds::tested_by(op) {
                    self.narrow(&operands[0], if truth { check.sometimes } else { !check.always });
                }
            }
            Definition::Choice(outer, values) => {
                let ruled_out = |value: &Option<Value>| value.as_ref().is_some_and(|value| value.is_true() != truth);
                if let Some(side) = values.iter().position(ruled_out) {
                    self.infer(&Atom::Var(outer), side == 1, depth - 1);
                }
            }
            Definition::Opaque | Definition::Closure(..) => {}
        }
    }

    fn infer_equality(&mut self, atom: &Atom, other: &Atom, equal: bool) {
        let kinds = self.kinds(other);
        if equal {
            self.narrow(atom, kinds);
            if let Some(value) = self.value(other).filter(Value::is_immediate)
                && let Some(known) = self.learn(atom)
            {
                known.value = Some(value);
            }
        } else if kinds.only_value().is_some() {
            self.narrow(atom, !kinds);
        }
    }

    /// The result of this operation, if it has been done on this path and would give the same again.
    pub fn recall(&self, op: Op, operands: &[Atom]) -> Option<&Atom> {
        let computation = self.computation(op, operands)?;
        if computation.depends_on_stores { &self.read } else { &self.available }.get(&computation)
    }

    pub fn remember(&mut self, op: Op, operands: &[Atom], result: Atom) {
        if let Some(computation) = self.computation(op, operands) {
            if self.open_arms > 0 {
                self.trail.push(Undo::Available(computation.clone()));
            }
            self.table_of(&computation).insert(computation, result);
        }
    }

    fn table_of(&mut self, computation: &Computation) -> &mut FastMap<Computation, Atom> {
        if computation.depends_on_stores { &mut self.read } else { &mut self.available }
    }

    fn computation(&self, op: Op, operands: &[Atom]) -> Option<Computation> {
        let is_immediate = |atom: &Atom| matches!(atom, Atom::Const(value) if value.is_immediate());
        let depends_on_stores = match op {
            // A shared pair would live longer, and could not be reused in place.
            Op::Prim(Prim::Cons) => return None,
            Op::RecordRef(record, _) if !self.forms.is_mutable(record) => false,
            _ if is_equality(op) && operands.iter().any(is_immediate) => false,
            _ if op.effect() == Effect::Pure => false,
            _ if op.effect() == Effect::Reads => true,
            _ => return None,
        };
        Some(Computation { op, operands: operands.iter().cloned().map(Key).collect(), depends_on_stores })
    }

    /// Opens an arm, which [`Facts::undo`] closes.
    pub fn mark(&mut self) -> usize {
        self.open_arms += 1;
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        self.open_arms -= 1;
        for undo in self.trail.split_off(mark).into_iter().rev() {
            match undo {
                Undo::Known(var, known) => self.known[var.0] = known,
                Undo::Available(computation) => drop(self.table_of(&computation).remove(&computation)),
            }
        }
    }
}

fn truth_of(kinds: Kinds) -> Option<bool> {
    (kinds == Kinds::FALSE || !kinds.meets(Kinds::FALSE)).then_some(kinds != Kinds::FALSE)
}

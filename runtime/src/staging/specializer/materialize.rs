//! Turns a staged value into residual code that makes it, where the residual program needs the value whole.

use super::staged::{Head, Identity};
use super::{Specializer, Staged, Step};
use crate::staging::hash::FastMap;
use crate::staging::residual::{Action, Atom, Function, Global, GlobalId};
use crate::values::{Op, Prim, Value, View};

impl Specializer<'_> {
    pub(super) fn atoms(&mut self, values: &[Staged]) -> Step<Vec<Atom>> {
        self.may_emit()?;
        values.iter().map(|value| self.atom(value)).collect()
    }

    pub(super) fn atom(&mut self, value: &Staged) -> Step<Atom> {
        self.may_emit()?;
        self.build(value, true)
    }

    /// With `hoist`, known data that cannot be quoted are built once, before the program starts.
    fn build(&mut self, value: &Staged, hoist: bool) -> Step<Atom> {
        let mut known = FastMap::default();
        if let Some(atom) = self.at_hand(value, hoist, &known)? {
            return Ok(atom);
        }
        // Each entry is an object, its fields, and the atoms of those that are done.
        let mut open = vec![(value.clone(), value.fields().into_owned(), Vec::new())];
        let mut last = Atom::Const(Value::unspecified());
        while let Some((_, fields, atoms)) = open.last_mut() {
            if let Some(field) = fields.get(atoms.len()).cloned() {
                match self.at_hand(&field, hoist, &known)? {
                    Some(atom) => atoms.push(atom),
                    None => open.push((field.clone(), field.fields().into_owned(), Vec::new())),
                }
            } else if let Some((object, _, atoms)) = open.pop() {
                last = self.construct(object.head(), atoms)?;
                self.remember(&object, &last, &mut known);
                if let Some((.., atoms)) = open.last_mut() {
                    atoms.push(last.clone());
                }
            }
        }
        Ok(last)
    }

    /// The atom for a value whose fields need not be built first.
    fn at_hand(&mut self, value: &Staged, hoist: bool, known: &FastMap<Option<Identity>, Atom>) -> Step<Option<Atom>> {
        match value {
            Staged::Var(var) => return Ok(Some(Atom::Var(*var))),
            Staged::Label(label) => return Ok(Some(Atom::Const(label.clone()))),
            Staged::Choice(_) => return self.whole(value).and_then(|whole| self.atom(&whole)).map(Some),
            Staged::Node(node) => {
                if let Some((_, atom)) = node.built.borrow().as_ref().filter(|(scope, _)| self.frame.sees(*scope)) {
                    return Ok(Some(atom.clone()));
                }
            }
            Staged::Known(constant) if value.head().is_none() || self.interner.is_quotable(constant) => {
                return Ok(Some(Atom::Const(constant.clone())));
            }
            Staged::Known(constant) if hoist && !matches!(constant.view(), View::Closure(..)) => {
                let global = self.hoist(constant)?;
                return Ok(Some(Atom::Var(self.bind(Action::GetGlobal(global))?)));
            }
            Staged::Known(_) => {
                if let Some(atom) = known.get(&value.identity()) {
                    return Ok(Some(atom.clone()));
                }
            }
        }
        // A closure holds only the holes of its captured values' shape, so they are not built as they stand.
        let Some(Head::Closure(lambda)) = value.head() else { return Ok(None) };
        let atom = Atom::Var(self.procedure(lambda, &value.fields())?);
        self.remember(value, &atom, &mut FastMap::default());
        Ok(Some(atom))
    }

    fn remember(&self, object: &Staged, atom: &Atom, known: &mut FastMap<Option<Identity>, Atom>) {
        if let Staged::Node(node) = object {
            node.built.replace(Some((self.frame.scope(), atom.clone())));
        } else {
            known.insert(object.identity(), atom.clone());
        }
    }

    fn construct(&mut self, head: Option<Head>, fields: Vec<Atom>) -> Step<Atom> {
        let quotable = |value: &Value| !matches!(value.view(), View::Unspecified);
        let op = match (head, &fields[..]) {
            (Some(Head::Pair), [Atom::Const(first), Atom::Const(rest)]) if quotable(first) && quotable(rest) => {
                self.budget.charge(1)?;
                return Ok(Atom::Const(Value::cons(first.clone(), rest.clone())));
            }
            (Some(Head::Record(kind)), _) => Op::MakeRecord(kind),
            (Some(Head::Vector(_)), _) => Op::Prim(Prim::Vector),
            _ => Op::Prim(Prim::Cons),
        };
        self.bind(Action::Op(op, fields)).map(Atom::Var)
    }

    fn hoist(&mut self, constant: &Value) -> Step<GlobalId> {
        let id = self.interner.id(constant);
        if let Some(&global) = self.hoisted.get(&id) {
            return Ok(global);
        }
        // The closures in it capture nothing that is not static, so no later change of a signature affects this code.
        let (atom, frame) = self.in_function(None, |this| this.build(&constant.clone().into(), false));
        let body = frame.block.close(Some(vec![atom?]));
        let initializer = self.memo.add_finished(Function { names: frame.names, ..plain_function("table", body) });
        let global = GlobalId(self.globals.len());
        self.globals.push(Some(Global { name: "table".into(), initializer }));
        self.hoisted.insert(id, global);
        Ok(global)
    }
}

/// A function without parameters and with one result.
pub fn plain_function(name: &str, body: crate::staging::residual::Block) -> Function {
    let (params, names) = Default::default();
    Function { name: name.into(), params, captured: 0, rest: false, results: 1, names, keep: false, body }
}

//! Constants as text. Quoting writes a tree, so an object that is reached twice gets a definition of its own where a
//! copy would not do: if the program could tell two vectors apart, or if copies would swamp the text.

use super::layout::{Form, call, word};
use crate::staging::hash::FastMap;
use crate::staging::names::Names;
use crate::staging::passes::walk;
use crate::staging::residual::{Action, Atom, Residual};
use crate::values::{Op, Prim, Value, View};

pub const UNSPECIFIED: &str = "(if #f #f)";

/// A constant of at most this many objects is written out wherever it is used.
const SMALL: u64 = 24;
/// Shared parts are copied as long as that adds no more than this many objects to the program.
const MAX_COPIED: u64 = 50_000;
/// Deeper data is cut into definitions, since the reader limits the nesting of a program's text.
const MAX_DEPTH: usize = 1000;

pub fn unspecified() -> Form {
    word(UNSPECIFIED)
}

/// The objects in all constants, by address.
pub struct Constants(FastMap<usize, Object>);

#[derive(Default)]
struct Object {
    uses_in_code: u64,
    uses_in_data: u64,
    /// Of the tree that quoting would write.
    size: u64,
    /// Whether it would be written more than once: it is shared, or lies in a pair that would be.
    repeated: bool,
    name: Option<String>,
    /// How many brackets deep its text goes, down to the parts that have a name.
    depth: usize,
    /// Whether some part has a name or no written form, so that it takes code to build this.
    built: bool,
}

impl Constants {
    /// Also returns the definitions, each after those that it needs.
    pub fn new(program: &Residual, names: &mut Names) -> (Constants, Vec<Form>) {
        let mut constants = Constants(FastMap::default());
        let mut objects = Vec::new();
        for function in &program.functions {
            walk::atoms(&function.body, &mut |atom| {
                if let Atom::Const(value) = atom {
                    constants.discover(value, &mut objects);
                }
            });
        }
        let copies = |object: &Object| if object.uses_in_data == 0 { 1 } else { object.uses_in_code };
        let quoted =
            constants.0.values().map(|object| object.size.saturating_mul(copies(object))).fold(0, u64::saturating_add);
        let distinct: u64 = objects.iter().map(own_size).sum();
        let (share_parts, keep_identity) = (quoted > distinct + MAX_COPIED, compares_objects(program));
        constants.find_repeats(&objects);
        let mut definitions = Vec::new();
        for value in &objects {
            let built = parts(value).iter().any(|part| !constants.is_quotable(part));
            let depth = constants.depth(value);
            let object = constants.0.entry(value.bits()).or_default();
            (object.built, object.depth) = (built, depth);
            let shared = object.uses_in_code + object.uses_in_data > 1;
            let bulky = object.size > SMALL && (share_parts || (object.uses_in_code > 1 && object.uses_in_data == 0));
            let identified = keep_identity && value.has_identity() && object.repeated;
            if (shared && bulky) || identified || (built && object.uses_in_code > 0) || depth >= MAX_DEPTH {
                let (form, name) = (constants.spell(value), names.numbered("data"));
                definitions.push(call("define", [word(&name), form]));
                constants.0.entry(value.bits()).or_default().name = Some(name);
            }
        }
        (constants, definitions)
    }

    /// Counts a use in code, and adds the objects not yet seen to `objects`, each after its parts.
    fn discover(&mut self, root: &Value, objects: &mut Vec<Value>) {
        let Some(address) = root.address() else { return };
        self.0.entry(address).or_default().uses_in_code += 1;
        let mut pending = vec![(root.clone(), false)];
        while let Some((value, parts_done)) = pending.pop() {
            if parts_done {
                let sizes = parts(&value).into_iter().filter_map(|part| Some(self.object(&part)?.size));
                self.0.entry(value.bits()).or_default().size = sizes.fold(own_size(&value), u64::saturating_add);
                objects.push(value);
            } else if self.0[&value.bits()].size == 0 {
                let inner = parts(&value);
                pending.push((value, true));
                for part in inner.into_iter().rev().filter(|part| !part.is_immediate()) {
                    self.0.entry(part.bits()).or_default().uses_in_data += 1;
                    pending.push((part, false));
                }
            }
        }
    }

    fn find_repeats(&mut self, objects: &[Value]) {
        for value in objects.iter().rev() {
            let object = self.0.entry(value.bits()).or_default();
            object.repeated |= object.uses_in_code + object.uses_in_data > 1;
            if object.repeated && value.is_pair() {
                parts(value)
                    .iter()
                    .filter_map(Value::address)
                    .for_each(|part| self.0.entry(part).or_default().repeated = true);
            }
        }
    }

    fn object(&self, value: &Value) -> Option<&Object> {
        self.0.get(&value.address()?)
    }

    fn depth(&self, value: &Value) -> usize {
        let within = |part: &Value| self.object(part).filter(|it| it.name.is_none()).map_or(0, |it| it.depth);
        match value.as_pair() {
            Some((car, cdr)) => (1 + within(car)).max(within(cdr) + usize::from(!cdr.is_pair())),
            None => 1 + parts(value).iter().map(within).max().unwrap_or(0),
        }
    }

    fn is_quotable(&self, value: &Value) -> bool {
        !value.is_unspecified() && self.object(value).is_none_or(|object| object.name.is_none() && !object.built)
    }

    pub fn form(&self, value: &Value) -> Form {
        self.object(value).and_then(|object| object.name.as_ref()).map_or_else(|| self.spell(value), word)
    }

    fn spell(&self, value: &Value) -> Form {
        let is_built = |value: &Value| self.object(value).is_some_and(|object| object.built && object.name.is_none());
        match value.view() {
            View::Unspecified => unspecified(),
            View::Vector(elements) if is_built(value) => call("vector", elements.iter().map(|part| self.form(&part))),
            View::Pair(..) if is_built(value) => {
                let (mut items, mut rest) = (Vec::new(), value);
                while let Some((car, cdr)) = rest.as_pair().filter(|_| is_built(rest)) {
                    items.push(self.form(car));
                    rest = cdr;
                }
                match items.len() {
                    _ if rest.is_nil() => call("list", items),
                    1 => call("cons", [items.remove(0), self.form(rest)]),
                    _ => call("append", [call("list", items), self.form(rest)]),
                }
            }
            View::Int(_) | View::Float(_) | View::Bool(_) | View::Char(_) | View::Str(_) => word(value.to_string()),
            _ => word(format!("'{value}")),
        }
    }
}

fn parts(value: &Value) -> Vec<Value> {
    match value.view() {
        View::Pair(car, cdr) => vec![car.clone(), cdr.clone()],
        View::Vector(elements) => elements.to_vec(),
        _ => Vec::new(),
    }
}

fn own_size(value: &Value) -> u64 {
    1 + match value.view() {
        View::Str(text) => text.len() as u64 / 4,
        View::Vector(elements) => elements.len() as u64,
        View::Bytevector(bytes) => bytes.len() as u64,
        _ => 0,
    }
}

/// Whether some `eq?` or `eqv?` may have a vector on both sides.
fn compares_objects(program: &Residual) -> bool {
    let may_be_object = |atom: &Atom| !matches!(atom, Atom::Const(value) if !value.has_identity());
    let mut found = false;
    walk::all_statements(program, &mut |statement| {
        found |= match &statement.action {
            Action::Op(Op::Prim(Prim::IsEq | Prim::IsEqv), operands) => operands.iter().all(may_be_object),
            action => matches!(action, Action::Op(Op::Spread(Prim::IsEq | Prim::IsEqv), _)),
        }
    });
    found
}

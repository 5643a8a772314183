//! Variables and constants as Rust expressions: moved, cloned, borrowed, boxed or unboxed as their place needs.

use super::super::analysis::ownership::Mode;
use super::super::analysis::types::RustType;
use super::names::Names;
use super::tables::{Tables, is_tabled};
use super::version::Unit;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Atom, Var};
use crate::values::{Value, View};

pub struct Operands<'a> {
    pub unit: &'a Unit<'a>,
    pub tables: &'a mut Tables,
    names: Names<'a>,
    vars: FastMap<Var, String>,
    /// The owners whose last use is the step being printed, and that nothing else in it needs.
    pub movable: FastSet<Var>,
    pub moved: FastSet<Var>,
    /// Whether arithmetic on numbers of unknown exactness is to be calls.
    pub is_compact: bool,
}

impl<'a> Operands<'a> {
    pub fn new(unit: &'a Unit<'a>, tables: &'a mut Tables) -> Operands<'a> {
        Operands {
            unit,
            tables,
            names: unit.names.inner(),
            vars: FastMap::default(),
            movable: FastSet::default(),
            moved: FastSet::default(),
            is_compact: false,
        }
    }

    pub fn fresh(&mut self, hint: &str) -> String {
        self.names.fresh(hint)
    }

    pub fn name(&mut self, var: Var) -> String {
        let hint = self.unit.program.names[var.0].as_deref().unwrap_or("t");
        self.vars.entry(var).or_insert_with(|| self.names.fresh(hint)).clone()
    }

    pub fn type_of(&self, atom: &Atom) -> RustType {
        self.unit.types.of_atom(atom)
    }

    /// The atom as an owned value of the type `wanted`.
    pub fn take(&mut self, atom: &Atom, wanted: RustType) -> String {
        let own = self.type_of(atom);
        let text = match atom {
            Atom::Const(value) if is_tabled(value) => format!("cx.constants[{}].clone()", self.tables.constant(value)),
            Atom::Const(value) => literal(value),
            Atom::Var(_) if own == RustType::Unit => "()".into(),
            Atom::Var(var) if own.is_counted() && own == wanted => {
                self.moving(atom).unwrap_or_else(|| self.name(*var) + ".clone()")
            }
            Atom::Var(var) => self.name(*var),
        };
        convert(text, own, wanted)
    }

    /// An unboxed atom as it is.
    pub fn plain(&mut self, atom: &Atom) -> String {
        self.take(atom, self.type_of(atom))
    }

    /// The atom's name, if its value can be moved out of it.
    pub fn moving(&mut self, atom: &Atom) -> Option<String> {
        let &Atom::Var(var) = atom else { return None };
        self.movable.contains(&var).then(|| {
            self.moved.insert(var);
            self.name(var)
        })
    }

    /// A reference to the atom as a value of the counted type `wanted`. It may be to a temporary.
    pub fn borrow(&mut self, atom: &Atom, wanted: RustType) -> String {
        match atom {
            Atom::Const(value) if is_tabled(value) => format!("&cx.constants[{}]", self.tables.constant(value)),
            Atom::Const(value) if !matches!(value.view(), View::Int(_) | View::Float(_)) => {
                format!("const {{ &{} }}", self.take(atom, wanted))
            }
            Atom::Var(var) if self.type_of(atom) == wanted => {
                format!("{}{}", if self.unit.ownership.mode(*var) == Mode::Owned { "&" } else { "" }, self.name(*var))
            }
            _ => format!("&{}", self.take(atom, wanted)),
        }
    }

    pub fn value(&mut self, atom: &Atom) -> String {
        self.borrow(atom, RustType::Value)
    }

    /// The atom, ready for a method call of the counted type `wanted`.
    pub fn receiver(&mut self, atom: &Atom, wanted: RustType) -> String {
        match atom {
            Atom::Const(value) if !is_tabled(value) => self.take(atom, wanted),
            _ => self.borrow(atom, wanted).trim_start_matches('&').into(),
        }
    }

    /// The atom as the value of a parameter.
    pub fn pass(&mut self, atom: &Atom, param: Var) -> String {
        let wanted = self.unit.types.of(param);
        match self.unit.ownership.mode(param) {
            Mode::Borrowed(_) => self.borrow(atom, wanted),
            Mode::Plain | Mode::Owned => self.take(atom, wanted),
        }
    }

    /// The elements of an array of boxed values.
    pub fn values(&mut self, atoms: &[Atom]) -> String {
        atoms.iter().map(|atom| self.take(atom, RustType::Value)).collect::<Vec<_>>().join(", ")
    }
}

pub fn literal(value: &Value) -> String {
    match value.view() {
        View::Int(n) if i32::try_from(n).is_ok() => n.to_string(),
        View::Int(n) => format!("{n}_i64"),
        View::Float(x) if x.is_finite() => format!("{x:?}"),
        View::Float(x) => format!("f64::from_bits({:#x})", x.to_bits()),
        View::Bool(b) => b.to_string(),
        View::Char(c) => format!("'{}'", c.escape_default()),
        View::Nil => "Value::nil()".into(),
        View::Eof => "Value::eof()".into(),
        _ => "()".into(),
    }
}

/// Changes the type of an expression. Inference must have shown that its value fits the new one.
pub fn convert(text: String, from: RustType, to: RustType) -> String {
    use RustType::*;
    match (from, to) {
        _ if from == to => text,
        (Int, Number) => format!("Number::Int({text})"),
        (Float, Number) => format!("Number::float({text})"),
        (Int, Value) => format!("Value::int({text})"),
        (Float, Value) => format!("Value::float({text})"),
        (Bool, Value) => format!("Value::boolean({text})"),
        (Char, Value) => format!("Value::char({text})"),
        (Unit, Value) if text == "()" => "Value::unspecified()".into(),
        (Unit | Number | Array(_) | Bytes, Value) => format!("{text}.boxed()"),
        (Value, _) => format!("<{to}>::unbox_owned({text})"),
        _ => convert(convert(text, from, Value), Value, to),
    }
}

/// Like [`convert`], from a reference to a boxed value.
pub fn unbox(reference: &str, to: RustType) -> String {
    format!("rt::unbox::<{to}>({reference})")
}

/// Several expressions, patterns or types as one.
pub fn tuple(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if let [only] = items.as_slice() { only.clone() } else { format!("({})", items.join(", ")) }
}

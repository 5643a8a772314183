//! Symbolic values: how each value in one function body comes from the parameters.
//!
//! They are interned, and a value's id is greater than those of its operands. Equal ids must mean equal values, or facts
//! about two values would contradict each other and hide a call. So each form holds all that its value depends on.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use cogen_runtime::values::{Prim, RecordType, Symbol, Value, View};
use indexmap::IndexMap;

use super::formula::{Field, Norm, Place, Root};
use crate::core::{ExprId, GlobalId};
use crate::two_level::{LambdaId, VariantId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbolic {
    Param(usize),
    Global(GlobalId),
    Constant(Constant),
    Part(Field, Id),
    /// A vector, and the index.
    Element(Id, Id),
    Built(Shape, Vec<Id>),
    Arithmetic(Arithmetic, Id, Id),
    LengthOf(Id),
    /// A new sequence as long as the operands together.
    Sequence {
        prim: Prim,
        operands: Vec<Id>,
        growth: Growth,
    },
    /// A string, a start and an end.
    Slice([Id; 3]),
    /// `#t` if the fact holds and `#f` if it does not. Primitives that test one fact may differ on inexact numbers.
    Test(Fact, Prim),
    Not(Id),
    /// What a call with these arguments returns.
    Result(VariantId, Vec<Id>),
    /// One of several values, each with what is known if it is the one.
    Choice(Vec<(Vec<Fact>, Id)>, Chooser),
    /// Any other function of the operands. The number tells it from all others.
    Other {
        serial: usize,
        operands: Vec<Id>,
        growth: Growth,
    },
    /// Not known during specialization.
    Unknown(usize),
}

/// What decides among the options of a choice. Their facts need not, since many tests teach nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Chooser {
    Test(Id),
    /// The procedure that is applied.
    Operator(Id),
    /// Another choice, whose options correspond one to one.
    Like(Id),
    /// Another choice, of whose options those with this field correspond.
    Part(Field, Id),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Integer(i64),
    Boolean(bool),
    Nil,
    Symbol(Symbol),
    Other { literal: ExprId, size: i128, length: i128, is_pair: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Pair,
    Record(&'static RecordType),
    Closure(LambdaId),
}

/// Operations that give an exact integer when both operands are exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    /// A subtraction from zero, but for the sign of `0.0`.
    Negate,
    Multiply,
    Quotient,
    /// On exact integers it is a quotient, or fails.
    Divide,
    Remainder,
    Modulo,
    Shift,
    And,
    Min,
    Max,
}

/// How far a value may stray from the one it is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Growth {
    /// It is that value, or a part of it.
    Part,
    /// It has new structure around the same atoms.
    Rebuilt,
    /// It may have new atoms.
    Computed,
}

/// Something learnt on the way to a point in the body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    Is(Kind, Id, bool),
    /// The first is less than the second, if both are exact.
    Less(Id, Id),
    AtMost(Id, Id),
    Equal(Id, Id),
    Unequal(Id, Id),
    /// The call that gives this [`Symbolic::Result`] has returned.
    Returned(Id),
    /// The value is not `#f`.
    True(Id),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Pair,
    Null,
    Symbol,
    Number,
    Exact,
}

impl Fact {
    /// The values that it speaks of.
    pub fn subjects(self) -> [Id; 2] {
        match self {
            Self::Is(_, value, _) | Self::Returned(value) | Self::True(value) => [value; 2],
            Self::Less(left, right)
            | Self::AtMost(left, right)
            | Self::Equal(left, right)
            | Self::Unequal(left, right) => [left, right],
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Is(kind, value, holds) => Self::Is(kind, value, !holds),
            Self::Less(left, right) => Self::AtMost(right, left),
            Self::AtMost(left, right) => Self::Less(right, left),
            Self::Equal(left, right) => Self::Unequal(left, right),
            Self::Unequal(left, right) => Self::Equal(left, right),
            Self::Returned(_) | Self::True(_) => unreachable!("no operation tests for this"),
        }
    }
}

impl Shape {
    fn position(self, field: Field) -> Option<usize> {
        match (self, field) {
            (Self::Pair, Field::Car) => Some(0),
            (Self::Pair, Field::Cdr) => Some(1),
            (Self::Record(_), Field::Record(position)) => Some(position),
            (Self::Closure(own), Field::Captured(lambda, position)) if own == lambda => Some(position),
            _ => None,
        }
    }

    pub fn field(self, position: usize) -> Field {
        match self {
            Self::Pair => [Field::Car, Field::Cdr][position],
            Self::Record(_) => Field::Record(position),
            Self::Closure(lambda) => Field::Captured(lambda, position),
        }
    }
}

impl Symbolic {
    pub fn operands(&self) -> Vec<Id> {
        match self {
            Self::Param(_) | Self::Global(_) | Self::Constant(_) | Self::Test(..) | Self::Unknown(_) => Vec::new(),
            Self::Part(_, whole) | Self::LengthOf(whole) | Self::Not(whole) => vec![*whole],
            Self::Element(left, right) | Self::Arithmetic(_, left, right) => vec![*left, *right],
            Self::Slice(operands) => operands.to_vec(),
            Self::Built(_, operands)
            | Self::Result(_, operands)
            | Self::Sequence { operands, .. }
            | Self::Other { operands, .. } => operands.clone(),
            Self::Choice(options, _) => options.iter().map(|(_, value)| *value).collect(),
        }
    }
}

/// Parameters as bits. Those 64 apart share one, which is harmless since the set only serves to skip hopeless proofs.
pub type Support = u64;

/// A value nested deeper than this is cut off from its operands' details, which bounds every recursion over values.
const DEPTH_LIMIT: usize = 200;

#[derive(Debug, Default)]
pub struct Values {
    table: RefCell<IndexMap<Rc<Symbolic>, Entry>>,
    literals: RefCell<HashMap<Id, Value>>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    support: Support,
    depth: usize,
}

impl Values {
    pub fn intern(&self, symbolic: Symbolic) -> Id {
        let mut table = self.table.borrow_mut();
        if let Some(index) = table.get_index_of(&symbolic) {
            return Id(index);
        }
        let own = if let Symbolic::Param(param) = symbolic { 1 << (param % 64) } else { 0 };
        let operands = symbolic.operands();
        let support = operands.iter().fold(own, |support, operand| support | table[operand.0].support);
        let depth = operands.iter().map(|operand| table[operand.0].depth + 1).max().unwrap_or(0);
        Id(table.insert_full(Rc::new(symbolic), Entry { support, depth }).0)
    }

    pub fn get(&self, id: Id) -> Rc<Symbolic> {
        self.table.borrow().get_index(id.0).expect("ids come from this table").0.clone()
    }

    pub fn ids(&self) -> impl Iterator<Item = Id> + use<> {
        (0..self.table.borrow().len()).map(Id)
    }

    pub fn support(&self, id: Id) -> Support {
        self.table.borrow()[id.0].support
    }

    /// Greater than that of each operand.
    pub fn depth(&self, id: Id) -> usize {
        self.table.borrow()[id.0].depth
    }

    pub fn is_too_deep(&self, id: Id) -> bool {
        self.depth(id) > DEPTH_LIMIT
    }

    pub fn unknown(&self) -> Id {
        let serial = self.table.borrow().len();
        self.intern(Symbolic::Unknown(serial))
    }

    pub fn other(&self, operands: Vec<Id>, growth: Growth) -> Id {
        let serial = self.table.borrow().len();
        self.intern(Symbolic::Other { serial, operands, growth })
    }

    pub fn literal(&self, literal: ExprId, value: &Value) -> Id {
        let id = self.intern(Symbolic::Constant(match value.view() {
            View::Int(integer) => Constant::Integer(integer),
            View::Bool(boolean) => Constant::Boolean(boolean),
            View::Nil => Constant::Nil,
            View::Symbol(symbol) => Constant::Symbol(symbol),
            view => {
                let [size, length] = [Norm::Size, Norm::Length].map(|norm| norm.of(value).unwrap_or(0));
                Constant::Other { literal, size, length, is_pair: matches!(view, View::Pair(..)) }
            }
        }));
        self.literals.borrow_mut().insert(id, value.clone());
        id
    }

    pub fn as_literal(&self, id: Id) -> Option<Value> {
        self.literals.borrow().get(&id).cloned()
    }

    /// Greater than the id of every value so far.
    pub fn next_id(&self) -> Id {
        Id(self.table.borrow().len())
    }

    pub fn integer(&self, integer: i64) -> Id {
        self.intern(Symbolic::Constant(Constant::Integer(integer)))
    }

    pub fn as_integer(&self, id: Id) -> Option<i64> {
        if let Symbolic::Constant(Constant::Integer(integer)) = *self.get(id) { Some(integer) } else { None }
    }

    pub fn choice(&self, chooser: Chooser, options: Vec<(Vec<Fact>, Id)>) -> Option<Id> {
        let &(_, first) = options.first()?;
        Some(if options.iter().all(|(_, value)| *value == first) {
            first
        } else {
            self.intern(Symbolic::Choice(options, chooser))
        })
    }

    /// The options of a choice, or else the value itself.
    pub fn options(&self, id: Id) -> Vec<Id> {
        let symbolic = self.get(id);
        if let Symbolic::Choice(..) = *symbolic { symbolic.operands() } else { vec![id] }
    }

    /// `None` if the value surely has no such part.
    pub fn part(&self, field: Field, whole: Id) -> Option<Id> {
        self.part_within(field, whole, &mut 64)
    }

    /// Choices may share options, so following them all could take exponential time.
    fn part_within(&self, field: Field, whole: Id, fuel: &mut usize) -> Option<Id> {
        match &*self.get(whole) {
            Symbolic::Built(shape, parts) => parts.get(shape.position(field)?).copied(),
            Symbolic::Choice(options, _) if *fuel >= options.len() => {
                *fuel -= options.len();
                let mut part =
                    |(facts, value): &(Vec<Fact>, Id)| Some((facts.clone(), self.part_within(field, *value, fuel)?));
                self.choice(Chooser::Part(field, whole), options.iter().filter_map(&mut part).collect())
            }
            Symbolic::Constant(Constant::Other { is_pair: true, .. }) => {
                Some(self.intern(Symbolic::Part(field, whole)))
            }
            Symbolic::Constant(_) | Symbolic::Test(..) | Symbolic::Not(_) => None,
            _ => Some(self.intern(Symbolic::Part(field, whole))),
        }
    }

    /// The value at `place`, in an activation with these arguments and this result.
    pub fn at(&self, place: &Place, args: &[Id], result: Option<Id>) -> Option<Id> {
        let root = match place.root {
            Root::Param(param) => args[param],
            Root::Global(global) => self.intern(Symbolic::Global(global)),
            Root::Result => result?,
        };
        place.path.iter().try_fold(root, |whole, field| self.part(*field, whole))
    }

    /// Whether following the path takes a part of a choice.
    pub fn is_chosen_within(&self, whole: Id, path: &[Field]) -> bool {
        let Some((field, rest)) = path.split_first() else { return false };
        matches!(*self.get(whole), Symbolic::Choice(..))
            || self.part(*field, whole).is_some_and(|part| self.is_chosen_within(part, rest))
    }

    /// The outermost value that `id` is a part of, and the path from it.
    pub fn origin(&self, mut id: Id) -> (Id, Vec<Field>) {
        let mut path = Vec::new();
        while let Symbolic::Part(field, whole) = *self.get(id) {
            path.push(field);
            id = whole;
        }
        path.reverse();
        (id, path)
    }

    /// Where the value is in the parameters or globals, if it is simply there.
    pub fn place(&self, id: Id) -> Option<Place> {
        let (origin, path) = self.origin(id);
        match *self.get(origin) {
            Symbolic::Param(param) => Some(Place { root: Root::Param(param), path }),
            Symbolic::Global(global) => Some(Place { root: Root::Global(global), path }),
            _ => None,
        }
    }
}

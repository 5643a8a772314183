//! One path through a function, so far: its values, each with a sum for every measure, and what is known of those sums.

use std::rc::Rc;

use cogen_runtime::values::{Op, Prim, Value};

use super::facts::{Facts, Sum};
use super::measure::Measure;
use crate::core::FunctionId;

pub const CONS: Op = Op::Prim(Prim::Cons);

/// A description longer than this says no more than "something".
const MAX_NAME: usize = 72;

/// An index into [`State::values`]. The parameters come first.
pub type Id = usize;

#[derive(Clone)]
pub struct State {
    pub facts: Facts,
    pub values: Vec<Symbolic>,
    /// What the path has cost, without the calls.
    pub cost: i128,
    pub calls: Vec<Call>,
    /// The sums that comparisons have shown not to be negative.
    pub guards: Vec<Sum>,
}

#[derive(Clone)]
pub struct Call {
    pub callee: FunctionId,
    pub arguments: Vec<Id>,
    pub result: Id,
}

#[derive(Clone)]
pub struct Symbolic {
    /// How it came about, for reports.
    pub name: Rc<str>,
    measures: Rc<[Sum; 5]>,
    /// Whether its `Integer` measure is the value itself, if it is a number.
    pub exact: bool,
    pub shape: Shape,
    /// The predicates that it has failed.
    pub is_not: Vec<Op>,
}

#[derive(Clone)]
pub enum Shape {
    Unknown,
    /// A constant that is no pair.
    Atom(Value),
    Built(Op, Vec<Id>),
}

impl State {
    pub fn new(facts: Facts) -> State {
        State { facts, values: Vec::new(), cost: 0, calls: Vec::new(), guards: Vec::new() }
    }

    pub fn measure(&self, id: Id, measure: Measure) -> &Sum {
        &self.values[id].measures[measure as usize]
    }

    fn add(&mut self, name: &str, measures: [Sum; 5], exact: bool, shape: Shape) -> Id {
        let name = if name.len() > MAX_NAME { "...".into() } else { name.into() };
        self.values.push(Symbolic { name, measures: Rc::new(measures), exact, shape, is_not: Vec::new() });
        self.values.len() - 1
    }

    /// A value of which nothing is known. Its measures are five new variables, in their order.
    pub fn unknown(&mut self, name: &str, exact: bool) -> Id {
        let measures = Measure::ALL.map(|_| self.facts.fresh());
        let [length, elements, height, size, _] = &measures;
        [length, elements, height].into_iter().for_each(|sum| self.facts.not_negative(sum));
        self.facts.at_most(height, size);
        self.facts.at_most(length, &size.clone().plus(1));
        self.add(name, measures, exact, Shape::Unknown)
    }

    pub fn constant(&mut self, value: &Value) -> Id {
        let measures = Measure::ALL.map(|measure| Sum::constant(measure.of(value, &[])));
        let shape = if value.is_pair() { Shape::Unknown } else { Shape::Atom(value.clone()) };
        self.add(&value.abbreviated(MAX_NAME), measures, value.as_int().is_some(), shape)
    }

    /// A value that is neither a pair, a record nor the empty list.
    pub fn leaf(&mut self, name: &str, integer: Option<Sum>, elements: Option<Sum>) -> Id {
        let exact = integer.is_some();
        let [integer, elements] =
            [integer, elements].map(|sum| sum.filter(Sum::is_modest).unwrap_or_else(|| self.facts.fresh()));
        self.facts.not_negative(&elements);
        self.add(name, [Sum::constant(1), elements, Sum::constant(0), Sum::constant(0), integer], exact, Shape::Unknown)
    }

    pub fn build(&mut self, name: &str, constructor: Op, parts: Vec<Id>, opaque: &[Op]) -> Id {
        let whole = self.unknown(name, false);
        self.relate(whole, constructor, parts, opaque);
        whole
    }

    /// Learns that a value is made by this constructor, and returns its parts, or `None` if it is not.
    pub fn open(&mut self, whole: Id, constructor: Op, opaque: &[Op]) -> Option<Vec<Id>> {
        match &self.values[whole].shape {
            Shape::Built(own, parts) => return (*own == constructor).then(|| parts.clone()),
            Shape::Atom(_) => return None,
            Shape::Unknown if self.values[whole].is_not.contains(&predicate(constructor)) => return None,
            Shape::Unknown => {}
        }
        let name = self.values[whole].name.clone();
        let parts: Vec<Id> = constructor.selectors().map(|op| self.unknown(&format!("{op}({name})"), false)).collect();
        self.relate(whole, constructor, parts.clone(), opaque);
        Some(parts)
    }

    /// The part of a value that a selector gives, or `None` if that fails.
    pub fn select(&mut self, whole: Id, selector: Op, opaque: &[Op]) -> Option<Id> {
        let (constructor, field) = selector.selects()?;
        let part = self.open(whole, constructor, opaque)?[field];
        Some(if opaque.contains(&selector) { self.unknown(&self.values[part].name.clone(), false) } else { part })
    }

    fn relate(&mut self, whole: Id, constructor: Op, parts: Vec<Id>, opaque: &[Op]) {
        let [length, elements, height, size, integer] = &*self.values[whole].measures.clone();
        let (mut heights, mut sizes) = (Sum::constant(1), Sum::constant(1));
        self.facts.at_most(&heights, height);
        for (_, &part) in constructor.selectors().zip(&parts).filter(|(selector, _)| !opaque.contains(selector)) {
            let [.., own_height, own_size, _] = &*self.values[part].measures;
            self.facts.at_most(&own_height.clone().plus(1), height);
            (heights, sizes) = (heights + own_height.clone(), sizes + own_size.clone());
        }
        self.facts.at_most(height, &heights);
        self.facts.equal(size, &sizes);
        let rest = if constructor == CONS { self.measure(parts[1], Measure::Length).clone() } else { Sum::constant(0) };
        self.facts.equal(length, &rest.plus(1));
        [elements, integer].into_iter().for_each(|sum| self.facts.equal(sum, &Sum::constant(0)));
        self.values[whole].shape = Shape::Built(constructor, parts);
    }

    /// The part of a value at the end of these selectors, if it has been looked at.
    pub fn part_at(&self, whole: Id, place: &[Op]) -> Option<Id> {
        place.iter().try_fold(whole, |whole, selector| match (&self.values[whole].shape, selector.selects()?) {
            (Shape::Built(own, parts), (constructor, field)) if *own == constructor => Some(parts[field]),
            _ => None,
        })
    }
}

impl Symbolic {
    /// Whether this has failed the predicate that recognizes the shape of `other`.
    pub fn excludes(&self, other: &Symbolic) -> bool {
        match &other.shape {
            Shape::Built(constructor, _) => self.is_not.contains(&predicate(*constructor)),
            Shape::Atom(value) => value.is_nil() && self.is_not.contains(&Op::Prim(Prim::IsNull)),
            Shape::Unknown => false,
        }
    }
}

pub fn predicate(constructor: Op) -> Op {
    match constructor {
        Op::MakeRecord(record) => Op::IsRecord(record),
        _ => Op::Prim(Prim::IsPair),
    }
}

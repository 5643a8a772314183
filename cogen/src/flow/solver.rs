//! The least solution of inclusions between sets of abstract objects, by propagating differences.

use std::collections::{BTreeMap, VecDeque};

use cogen_runtime::values::RecordType;

use crate::core::{ExprId, FunctionId};

/// The most work to do, in words of sets merged. Interpreters of a few thousand lines need a small part of it.
const MAX_WORK: usize = 20_000_000;

/// A place costs about as much memory and time as merging this many words.
const PLACE_COST: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place(pub usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Pair,
    Vector,
    Bytevector,
    Record(&'static RecordType),
    Closure(FunctionId),
}

#[derive(Clone)]
pub struct Object {
    pub kind: Kind,
    /// The expression that allocates it. None for pairs, which have no identity, and for constants.
    pub site: Option<ExprId>,
    pub fields: Vec<Place>,
}

/// What follows for each object in a place.
#[derive(Clone, Copy)]
pub enum Constraint {
    Load {
        kind: Kind,
        field: usize,
        into: Place,
    },
    Store {
        kind: Kind,
        field: usize,
        from: Place,
    },
    /// Left to the user of the solver, who knows it by this number.
    Apply(usize),
}

/// A sparse set of objects, as the words of a bit set that are not zero.
type Set = BTreeMap<usize, u64>;

#[derive(Default)]
struct Contents {
    objects: Set,
    /// Those of `objects` that have not been passed on.
    fresh: Set,
    successors: Vec<Place>,
    constraints: Vec<Constraint>,
}

#[derive(Default)]
pub struct Solver {
    objects: Vec<Object>,
    places: Vec<Contents>,
    changed: VecDeque<Place>,
    applications: Vec<(usize, usize)>,
    work: usize,
}

fn members(set: &Set) -> impl Iterator<Item = usize> {
    set.iter().flat_map(|(&index, &word)| {
        let remainders = std::iter::successors(Some(word), |&word| Some(word & word.wrapping_sub(1)));
        remainders.take_while(|&word| word != 0).map(move |word| index * 64 + word.trailing_zeros() as usize)
    })
}

impl Solver {
    pub fn place(&mut self) -> Place {
        self.work += PLACE_COST;
        self.places.push(Contents::default());
        Place(self.places.len() - 1)
    }

    pub fn allocate(&mut self, place: Place, object: Object) {
        let index = self.objects.len();
        self.objects.push(object);
        self.add(place, &Set::from([(index / 64, 1 << (index % 64))]));
    }

    pub fn include(&mut self, from: Place, into: Place) {
        self.places[from.0].successors.push(into);
        self.add(into, &self.places[from.0].objects.clone());
    }

    pub fn constrain(&mut self, place: Place, constraint: Constraint) {
        let contents = &mut self.places[place.0];
        contents.constraints.push(constraint);
        let unsettled = |index| contents.fresh.get(&index).copied().unwrap_or(0);
        let settled = contents.objects.iter().map(|(&index, &word)| (index, word & !unsettled(index))).collect();
        self.follow(constraint, &settled);
    }

    /// Solves until a closure reaches an application that it had not reached before.
    pub fn next_application(&mut self) -> Option<(usize, Object)> {
        while self.applications.is_empty() && !self.is_exhausted() {
            let place = self.changed.pop_front()?;
            let contents = &mut self.places[place.0];
            let (fresh, constraints) = (std::mem::take(&mut contents.fresh), contents.constraints.clone());
            for successor in contents.successors.clone() {
                self.add(successor, &fresh);
            }
            for constraint in constraints {
                self.follow(constraint, &fresh);
            }
        }
        self.applications.pop().map(|(application, object)| (application, self.objects[object].clone()))
    }

    pub fn is_exhausted(&self) -> bool {
        self.work > MAX_WORK
    }

    pub fn objects(&self, place: Place) -> impl Iterator<Item = &Object> {
        members(&self.places[place.0].objects).map(|index| &self.objects[index])
    }

    /// Every pair of places of which the first is included in the second.
    pub fn inclusions(&self) -> impl Iterator<Item = (Place, Place)> {
        let places = self.places.iter().enumerate();
        places.flat_map(|(from, contents)| contents.successors.iter().map(move |&into| (Place(from), into)))
    }

    fn add(&mut self, place: Place, set: &Set) {
        self.work += 1 + set.len();
        let contents = &mut self.places[place.0];
        for (&index, &word) in set {
            let known = contents.objects.entry(index).or_default();
            if word & !*known != 0 {
                if contents.fresh.is_empty() {
                    self.changed.push_back(place);
                }
                *contents.fresh.entry(index).or_default() |= word & !*known;
                *known |= word;
            }
        }
    }

    fn follow(&mut self, constraint: Constraint, set: &Set) {
        for index in members(set) {
            if self.is_exhausted() {
                return;
            }
            self.work += 1;
            let object = &self.objects[index];
            match constraint {
                Constraint::Load { kind, field, into } if kind == object.kind => {
                    self.include(object.fields[field], into)
                }
                // A store into a constant fails.
                Constraint::Store { kind, field, from } if kind == object.kind && object.site.is_some() => {
                    self.include(from, object.fields[field]);
                }
                Constraint::Apply(application) if matches!(object.kind, Kind::Closure(_)) => {
                    self.applications.push((application, index));
                }
                _ => {}
            }
        }
    }
}

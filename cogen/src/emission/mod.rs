//! What the specializer may write, for any static input: the analysis behind `cogen grammar` and `cogen speedup`.
//!
//! It interprets [`crate::interpret`] abstractly. A value of specialization time is described by a set of [`Item`]s:
//! the kinds of constant that it may be, the places where it may have been put together, and the statements whose
//! result it may be. Read as nonterminals, these sets are a tree grammar of the residual code (Malmkjær).
//!
//! Binding times alone would not do, since the specializer folds whatever happens to be known and keeps structures in
//! pieces. Two marks on an [`Object`] follow that. It is *joined* if it may reach a place where paths meet, after which
//! any part of it may be a variable. It is *built* if residual code may have to make it. Marks and sets only grow.
//! An [`Outlook`] says how much is taken to be lost in a join.

mod calls;
mod joins;
mod names;
mod operations;
mod store;
mod terms;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use cogen_runtime::values::{Op, Prim, RecordType, Value};

pub use self::names::{function_name, operation_name};
use self::store::{Cell, Solver};
use crate::core::{FunctionId, GlobalId, LocalId, Program};
use crate::routines::Routines;
use crate::source::Span;
use crate::two_level::{LambdaId, Term, TermKind, Time, TwoLevel, VariantId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    /// A known value that has no parts and can be quoted.
    Atom,
    /// Any known value that can be quoted.
    Datum,
    Unspecified,
    /// An index into [`Emission::objects`].
    Object(usize),
    /// Any residual variable.
    Variable,
    /// The variable bound by a statement of this kind: an index into [`Emission::statements`].
    Statement(usize),
}

pub type Items = BTreeSet<Item>;

/// The pair that two quoted pairs have in common where they meet.
const SKELETON: Item = Item::Object(0);

pub struct Emission {
    /// The entry is the first.
    pub definitions: BTreeMap<Definition, Body>,
    pub statements: Vec<Statement>,
    pub objects: Vec<Object>,
    /// What the author calls some of the sets.
    pub names: Vec<(Items, String)>,
    /// Those that the result rests on.
    pub assumptions: BTreeSet<Assumption>,
    fates: HashMap<Site, Fate>,
}

/// A kind of residual function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Definition {
    Entry,
    Memoized(VariantId),
    /// A shared conditional, with the number of its routine.
    Conditional(VariantId, usize, Span),
    Procedure(LambdaId),
    Initializer(GlobalId),
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub steps: Items,
    pub results: Items,
    /// Whether a structure may be returned in pieces.
    pub several: bool,
}

pub struct Statement {
    pub owner: FunctionId,
    pub action: Action,
    pub operands: Vec<Operand>,
    /// Whether it is written only to raise an error.
    pub fails: bool,
}

#[derive(Clone, Debug)]
pub enum Action {
    Op(Op),
    Call(Definition),
    Apply { spread: bool },
    Get(GlobalId),
    Set(GlobalId),
    Copy,
    If([Body; 2]),
}

#[derive(Clone, Debug, Default)]
pub struct Operand {
    pub items: Items,
    /// The constant that stands there in the program's text.
    pub literal: Option<Value>,
    /// Whether it stands for any number of operands.
    pub repeated: bool,
}

/// The structures made at one place.
pub struct Object {
    pub head: Head,
    /// All the elements of a vector share one field. In the end, so do the pieces that a residual closure holds.
    pub fields: Vec<Items>,
    pub origin: Option<(FunctionId, Span)>,
    pub is_static: bool,
    pub joined: bool,
    pub built: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    Pair,
    Vector,
    Record(&'static RecordType),
    Closure(LambdaId),
}

/// Whether a step of the original is also a step of the residual program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Gone,
    Uncertain,
    Kept,
    /// It makes this object, at run time if that is ever built.
    Deferred(usize),
}

/// One of the things that a term does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aspect {
    Own,
    Failure,
    /// The conditional that this term is the test of.
    Branch,
    /// The call of a shared conditional's function.
    Sharing,
    /// The plain operation that `apply` of a primitive turns into.
    Unspread,
    /// An application, if its operator is known to be a closure of this lambda.
    Target(LambdaId),
}

/// Terms are told apart by address, since one that was copied into two arms has one id.
type Site = (*const Term, Aspect);

/// Which static inputs are described.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    /// Those for which each [`Assumption`] holds. Code that only builds the operands of a failure is left out.
    Usual,
    /// All.
    Worst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assumption {
    ValueTestsPass,
    ShapesAgree,
    AccumulatorsAreUnknown,
}

impl Assumption {
    pub fn text(self) -> &'static str {
        match self {
            Self::ValueTestsPass => "the static input passes every value test",
            Self::ShapesAgree => {
                "paths that meet agree on procedures, pieces of the static input, and the shape and keys of environments"
            }
            Self::AccumulatorsAreUnknown => "nothing is known of a structure that grows in a run-time loop",
        }
    }
}

/// The `accumulators` are parameters of which nothing is taken to be known.
pub fn analyze(
    program: &Program,
    two_level: &TwoLevel,
    outlook: Outlook,
    accumulators: BTreeSet<(VariantId, LocalId)>,
) -> Emission {
    let routines = Routines::of(program, two_level);
    let mut solver = Solver::new(program, two_level, &routines, outlook);
    solver.accumulators = accumulators;
    for (param, &is_static) in program.static_params.iter().enumerate() {
        let input = if is_static { Item::Datum } else { Item::Variable };
        solver.write(Cell::Local(two_level.entry.0, LocalId(param)), &[input].into());
    }
    solver.define(Definition::Entry, Some(two_level.entry.0));
    two_level.globals.iter().for_each(|global| solver.reach(global.initializer.0));
    solver.settle();
    // An initializer is left for run time if it is assigned, or if evaluating it may write code.
    while let Some(global) = (0..program.globals.len())
        .map(GlobalId)
        .find(|&global| !solver.defined.contains_key(&Definition::Initializer(global)) && solver.is_residual(global))
    {
        solver.define(Definition::Initializer(global), Some(two_level.globals[global.0].initializer.0));
        solver.settle();
    }
    solver.finish()
}

impl Solver<'_> {
    /// Adds to each set whose values are passed in pieces what those pieces may be.
    fn finish(mut self) -> Emission {
        let mut definitions = BTreeMap::new();
        for (definition, routine) in self.defined.clone() {
            let body = routine.map(|routine| {
                let (steps, results) = (self.read(Cell::Steps(routine)), self.read(Cell::Result(routine)));
                let body = Body { steps, results, several: false };
                match definition {
                    Definition::Memoized(_) | Definition::Conditional(..) => self.in_pieces(body),
                    _ => body,
                }
            });
            definitions.insert(definition, body.unwrap_or_default());
        }
        let mut statements: Vec<_> = std::mem::take(&mut self.statements).into_values().collect();
        for statement in &mut statements {
            for operand in statement.operands.iter_mut().filter(|operand| operand.repeated) {
                operand.items = self.parts(&operand.items);
            }
            if let Action::If(arms) = &mut statement.action {
                *arms = std::mem::take(arms).map(|arm| self.in_pieces(arm));
            }
        }
        let mut closures = Vec::new();
        for object in 0..self.objects.len() {
            for field in 0..self.objects[object].fields.len() {
                self.objects[object].fields[field] = self.read(Cell::Field(object, field));
            }
            if let Head::Closure(lambda) = self.objects[object].head {
                let fields = self.objects[object].fields.iter().zip(&self.two_level.lambdas[lambda.0].statics);
                let late = fields.filter(|(_, is_static)| !**is_static).flat_map(|(field, _)| field).copied().collect();
                closures.push((object, self.parts(&late)));
            }
        }
        for (object, pieces) in closures {
            self.objects[object].fields = vec![pieces];
        }
        let names = self.names();
        let objects = self.objects.into_values().collect();
        Emission { definitions, statements, objects, names, assumptions: self.assumptions, fates: self.fates }
    }

    /// Results come before variables, and of the functions that share a result the longest is the likely dispatcher.
    fn names(&mut self) -> Vec<(Items, String)> {
        let program = self.program;
        let mut variants: Vec<_> = self.two_level.variants.iter().enumerate().collect();
        variants.sort_by_cached_key(|(_, variant)| {
            let mut length = 0;
            variant.body.walk(&mut |_| length += 1);
            Reverse(length)
        });
        let functions =
            variants.iter().map(|(routine, variant)| (*routine, program.function(variant.division.function)));
        let results = functions
            .clone()
            .filter(|(_, function)| function.name != "lambda")
            .map(|(routine, function)| (Cell::Result(routine), &function.name));
        let locals = functions.flat_map(|(routine, function)| {
            let locals = function.locals.iter().enumerate();
            locals.map(move |(index, local)| (Cell::Local(routine, LocalId(index)), &local.name))
        });
        let mut names = vec![([Item::Datum, SKELETON, Item::Variable].into(), "data".to_owned())];
        names.extend(
            results.chain(locals).map(|(cell, name)| (self.read(cell), name.trim_start_matches('%').to_owned())),
        );
        let computed: Vec<_> =
            names.iter().map(|(items, name)| (variables(items), format!("dynamic-{name}"))).collect();
        [names, computed].concat()
    }
}

impl Emission {
    /// `None` if specialization never gets there.
    pub fn fate(&self, term: &Term, aspect: Aspect) -> Option<Fate> {
        self.fates.get(&(std::ptr::from_ref(term), aspect)).copied()
    }

    /// For each object, whether building it may come down to quoting it.
    pub fn quotable_objects(&self) -> Vec<bool> {
        self.objects_where(|object, quotable| {
            let may_be_constant = |field: &Items| {
                field.iter().any(|item| match item {
                    Item::Object(inner) => quotable[*inner],
                    _ => matches!(item, Item::Atom | Item::Datum),
                })
            };
            match object.head {
                Head::Pair => object.fields.iter().all(may_be_constant),
                Head::Vector => object.is_static,
                Head::Record(_) | Head::Closure(_) => false,
            }
        })
    }

    /// For each object, whether it may be a static value that cannot be quoted.
    pub fn unquotable_objects(&self) -> Vec<bool> {
        self.objects_where(|object, unquotable| {
            let holds_one = object.fields.iter().flatten().any(|item| match item {
                Item::Object(inner) => unquotable[*inner],
                _ => *item == Item::Unspecified,
            });
            object.is_static && (holds_one || matches!(object.head, Head::Record(_) | Head::Closure(_)))
        })
    }

    /// The least solution of a monotone condition.
    fn objects_where(&self, holds: impl Fn(&Object, &[bool]) -> bool) -> Vec<bool> {
        let mut marks = vec![false; self.objects.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, object) in self.objects.iter().enumerate() {
                if !marks[index] && holds(object, &marks) {
                    (marks[index], changed) = (true, true);
                }
            }
        }
        marks
    }
}

impl Item {
    fn is_variable(self) -> bool {
        matches!(self, Self::Variable | Self::Statement(_))
    }
}

impl Head {
    /// The operation that makes it, unless it is a closure.
    pub fn constructor(self) -> Option<Op> {
        match self {
            Self::Pair => Some(Prim::Cons.into()),
            Self::Vector => Some(Prim::Vector.into()),
            Self::Record(kind) => Some(Op::MakeRecord(kind)),
            Self::Closure(_) => None,
        }
    }
}

impl Operand {
    fn of(term: &Term, items: Items) -> Self {
        let literal = if let TermKind::Const(value) = &term.kind { Some(value.clone()) } else { None };
        Self { items, literal, repeated: false }
    }

    fn computed(items: Items) -> Self {
        Self { items, ..Self::default() }
    }

    fn repeated(items: Items) -> Self {
        Self { items, literal: None, repeated: true }
    }
}

fn variables(items: &Items) -> Items {
    items.iter().copied().filter(|item| item.is_variable()).collect()
}

/// What is known of these values, wholly or in shape.
fn known(items: &Items) -> Items {
    items.iter().copied().filter(|item| !item.is_variable()).collect()
}

fn objects(items: &Items) -> impl Iterator<Item = usize> {
    items.iter().filter_map(|item| if let Item::Object(object) = item { Some(*object) } else { None })
}

/// Drops what a term of this time cannot be, though it comes out of an object that is joined elsewhere.
fn at_time(time: Time, mut items: Items) -> Items {
    items.retain(|&item| time != Time::Static || !(item.is_variable() || item == SKELETON));
    items
}

/// The fate of something that is done early unless this value is a variable.
fn fate_on(items: &Items) -> Fate {
    match items.iter().filter(|item| item.is_variable()).count() {
        0 => Fate::Gone,
        count if count == items.len() => Fate::Kept,
        _ => Fate::Uncertain,
    }
}

//! The sets that the analysis solves for, and how a change in one spreads.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use cogen_runtime::values::Effect;
use indexmap::IndexMap;

use super::joins::Shapes;
use super::{
    Action, Aspect, Assumption, Body, Definition, Fate, Head, Item, Items, Object, Operand, Outlook, Site, Statement,
    objects,
};
use crate::core::{FunctionId, LocalId, Program};
use crate::routines::Routines;
use crate::two_level::{LambdaId, Term, Time, TwoLevel, Variant, VariantId};

/// Routines are numbered as in [`Routines`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Cell {
    Local(usize, LocalId),
    Result(usize),
    /// The statements that unfolding the routine may add to the block being written.
    Steps(usize),
    /// The same two for a shared conditional whose test is known.
    DecidedResult(usize),
    DecidedSteps(usize),
    /// Not empty if the test of a shared conditional may be unknown.
    Undecided(usize),
    Field(usize, usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Maker {
    Join,
    Term(Site),
    Lambda(LambdaId),
}

pub struct Solver<'a> {
    pub program: &'a Program,
    pub two_level: &'a TwoLevel,
    pub routines: &'a Routines<'a>,
    pub outlook: Outlook,
    pub shapes: Shapes,
    pub accumulators: BTreeSet<(VariantId, LocalId)>,
    pub assumptions: BTreeSet<Assumption>,
    /// Each with the routine that is its body, if it has one.
    pub defined: BTreeMap<Definition, Option<usize>>,
    pub statements: IndexMap<Site, Statement>,
    pub objects: IndexMap<Maker, Object>,
    pub fates: HashMap<Site, Fate>,
    /// The routine being analyzed.
    pub routine: usize,
    /// Each set, and the routines that have read it.
    cells: HashMap<Cell, (Items, BTreeSet<usize>)>,
    reached: Vec<bool>,
    /// Whether the routine is the body of a residual function that may have to build its result.
    returns: Vec<bool>,
    pending: BTreeSet<usize>,
}

impl<'a> Solver<'a> {
    pub fn new(program: &'a Program, two_level: &'a TwoLevel, routines: &'a Routines<'a>, outlook: Outlook) -> Self {
        let count = routines.plan.routines.len();
        let fields = vec![Items::new(); 2];
        let skeleton = Object { head: Head::Pair, fields, origin: None, is_static: false, joined: true, built: false };
        let mut solver = Self {
            program,
            two_level,
            routines,
            outlook,
            shapes: Shapes::default(),
            accumulators: BTreeSet::new(),
            assumptions: BTreeSet::new(),
            defined: BTreeMap::new(),
            statements: IndexMap::new(),
            objects: [(Maker::Join, skeleton)].into(),
            fates: HashMap::new(),
            routine: two_level.entry.0,
            cells: HashMap::new(),
            reached: vec![false; count],
            returns: vec![false; count],
            pending: BTreeSet::new(),
        };
        (0..2).for_each(|field| solver.fill(0, field, &[Item::Datum].into()));
        solver
    }

    /// Goes round the routines in turn, so that each run of one sees many changes at once. Tells whether any ran.
    pub fn solve(&mut self) -> bool {
        let has_work = !self.pending.is_empty();
        while let Some(&routine) = self.pending.range(self.routine + 1..).next().or(self.pending.first()) {
            self.pending.remove(&routine);
            self.routine = routine;
            let mut steps = Items::new();
            let result = self.body(&mut steps);
            if self.returns[routine] {
                self.build(&result);
            }
            self.write(Cell::Result(routine), &result);
            self.write(Cell::Steps(routine), &steps);
        }
        has_work
    }

    /// Looks at everything again, since the rules have changed.
    pub fn revisit(&mut self) {
        self.pending.extend((0..self.reached.len()).filter(|&routine| self.reached[routine]));
        (0..self.objects.len()).for_each(|object| self.refresh(object));
    }

    pub fn reach(&mut self, routine: usize) {
        if !std::mem::replace(&mut self.reached[routine], true) {
            self.pending.insert(routine);
        }
    }

    pub fn define(&mut self, definition: Definition, routine: Option<usize>) {
        self.defined.insert(definition, routine);
        let Some(routine) = routine else { return };
        self.reach(routine);
        let is_in_pieces = matches!(definition, Definition::Memoized(_) | Definition::Conditional(..));
        let is_built = !is_in_pieces || self.outlook == Outlook::Worst;
        if is_built && !std::mem::replace(&mut self.returns[routine], true) {
            self.pending.insert(routine);
        }
    }

    pub fn read(&mut self, cell: Cell) -> Items {
        let (items, readers) = self.cells.entry(cell).or_default();
        readers.insert(self.routine);
        items.clone()
    }

    /// Adds the items, and tells whether any was new.
    pub fn write(&mut self, cell: Cell, more: &Items) -> bool {
        let (items, readers) = self.cells.entry(cell).or_default();
        let grows = !more.is_subset(items);
        if grows {
            items.extend(more);
            self.pending.extend(&*readers);
        }
        grows
    }

    /// The variant that the routine is, or is a part of.
    pub fn variant(&self, routine: usize) -> &'a Variant {
        let conditional = routine.checked_sub(self.two_level.variants.len());
        let id = conditional.map_or(VariantId(routine), |index| self.routines.conditionals[index].variant);
        self.two_level.variant(id)
    }

    fn owner(&self) -> FunctionId {
        self.variant(self.routine).division.function
    }

    pub fn decide(&mut self, term: &Term, aspect: Aspect, fate: Fate) {
        self.fates.insert((std::ptr::from_ref(term), aspect), fate);
    }

    /// Notes that the term may write this statement, and gives the variable that it binds.
    pub fn emit(
        &mut self,
        site: (&Term, Aspect),
        action: Action,
        mut operands: Vec<Operand>,
        steps: &mut Items,
    ) -> Items {
        let raises = matches!(action, Action::Op(op) if op.effect() == Effect::Raises);
        let fails = raises || site.1 == Aspect::Failure;
        for Operand { items, .. } in &mut operands {
            match (self.outlook, &action) {
                // The join of each argument builds what has to be.
                (Outlook::Usual, Action::Call(_)) => {}
                (Outlook::Usual, _) if fails => {
                    let is_structure = objects(items).next().is_some();
                    items.extend(is_structure.then_some(Item::Variable));
                }
                _ => self.build(items),
            }
        }
        let statement = Statement { owner: self.owner(), action, operands, fails };
        let (index, _) = self.statements.insert_full((std::ptr::from_ref(site.0), site.1), statement);
        steps.insert(Item::Statement(index));
        if fails { Items::new() } else { [Item::Statement(index)].into() }
    }

    /// The object that `term` makes, with these values added to its fields.
    pub fn object(&mut self, maker: Maker, term: &Term, head: Head, is_static: bool, fields: &[Items]) -> usize {
        let (origin, empty) = (Some((self.owner(), term.span)), vec![Items::new(); fields.len()]);
        let entry = self.objects.entry(maker);
        let object = entry.index();
        entry.or_insert(Object { head, fields: empty, origin, is_static, joined: false, built: false });
        fields.iter().enumerate().for_each(|(field, items)| self.fill(object, field, items));
        object
    }

    pub fn fill(&mut self, object: usize, field: usize, items: &Items) {
        let cell = self.cells.get(&Cell::Field(object, field));
        if cell.is_none_or(|(held, _)| !items.is_subset(held)) {
            self.refill(object, field, items.clone());
        }
    }

    /// Passes the object's fields through its marks again.
    pub fn refresh(&mut self, object: usize) {
        for field in 0..self.objects[object].fields.len() {
            self.refill(object, field, self.held(object, field));
        }
    }

    fn refill(&mut self, object: usize, field: usize, mut items: Items) {
        let is_open = self.is_open(object, field);
        if self.objects[object].joined && is_open && !items.is_empty() {
            let joined = self.join_field(object, field, &items);
            items.extend(joined);
        }
        if self.write(Cell::Field(object, field), &items) && self.objects[object].built {
            self.build_field(object, field, &items);
        }
    }

    /// Whether the field may become a variable. What a closure holds as static never does.
    fn is_open(&self, object: usize, field: usize) -> bool {
        !matches!(self.objects[object].head, Head::Closure(lambda) if self.two_level.lambdas[lambda.0].statics[field])
    }

    pub fn held(&self, object: usize, field: usize) -> Items {
        self.cells.get(&Cell::Field(object, field)).map(|(items, _)| items.clone()).unwrap_or_default()
    }

    /// Notes that residual code may need these values whole.
    pub fn build(&mut self, items: &Items) {
        for object in objects(items) {
            if std::mem::replace(&mut self.objects[object].built, true) {
                continue;
            }
            if let Head::Closure(lambda) = self.objects[object].head {
                self.define_procedure(lambda);
            }
            for field in 0..self.objects[object].fields.len() {
                self.build_field(object, field, &self.held(object, field));
            }
        }
    }

    fn define_procedure(&mut self, id: LambdaId) {
        let lambda = &self.two_level.lambdas[id.0];
        self.define(Definition::Procedure(id), lambda.escape.map(|variant| variant.0));
        if let Some(variant) = lambda.escape {
            for param in lambda.statics.len()..self.two_level.variant(variant).params().len() {
                self.write(Cell::Local(variant.0, LocalId(param)), &[Item::Variable].into());
            }
        }
    }

    fn build_field(&mut self, object: usize, field: usize, items: &Items) {
        let escape = match self.objects[object].head {
            Head::Closure(lambda) => self.two_level.lambdas[lambda.0].escape,
            _ => None,
        };
        // A residual closure holds only the pieces that the join below makes variables of.
        if self.is_open(object, field) && (self.outlook == Outlook::Worst || escape.is_none()) {
            self.build(items);
        }
        if let Some(variant) = escape {
            let passed = if self.two_level.variant(variant).division.statics[field] {
                items
            } else {
                &self.join_into(Cell::Local(variant.0, LocalId(field)), items, Time::Partial)
            };
            self.write(Cell::Local(variant.0, LocalId(field)), passed);
        }
    }

    /// These values, and every part of them that may be passed on its own.
    pub fn parts(&mut self, items: &Items) -> Items {
        let mut parts = items.clone();
        let mut pending: Vec<usize> = objects(items).collect();
        while let Some(object) = pending.pop() {
            for field in 0..self.objects[object].fields.len() {
                if self.is_open(object, field) {
                    let new = &self.read(Cell::Field(object, field)) - &parts;
                    pending.extend(objects(&new));
                    parts.extend(new);
                }
            }
        }
        parts
    }

    /// A block that gives only the parts of its value in which paths differ.
    pub fn in_pieces(&mut self, Body { steps, results, .. }: Body) -> Body {
        let several = results.iter().any(|item| matches!(item, Item::Object(_) | Item::Datum));
        Body { steps, results: self.parts(&results), several }
    }
}

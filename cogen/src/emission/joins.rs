//! What becomes of values where paths meet: after a dynamic conditional, and at a residual function's call and return.
//!
//! In the worst case anything known may be lost there. The usual case is solved twice over. At first nothing is lost
//! unless it meets a variable, which shows the *tables*: the lists that a loop walks down while their shape is known,
//! as `assq` does on an environment. Then everything may be lost but tables, procedures and pieces of the static input.

use std::collections::BTreeSet;

use cogen_runtime::values::{Op, Prim};

use super::store::{Cell, Solver};
use super::{Assumption, Fate, Head, Item, Items, Outlook, SKELETON, fate_on, known, objects};
use crate::core::LocalId;
use crate::two_level::{CallMode, Term, TermKind, Time, VariantId};

/// An element of a table may be a list, such as `(NAME KIND VALUE)`. So many of its pairs count as the binding.
const BINDING_LENGTH: usize = 3;

/// What the usual case knows of objects, by their indices.
#[derive(Default)]
pub struct Shapes {
    /// Whether the tables have been found.
    settled: bool,
    spines: BTreeSet<usize>,
    /// The pairs that are elements of a table. Their cars are its keys.
    bindings: BTreeSet<usize>,
    /// Objects of one kind that meet each other, so that their fields do too.
    alike: BTreeSet<Vec<usize>>,
}

impl Solver<'_> {
    /// Solves to the end, which in the usual case takes several rounds.
    pub fn settle(&mut self) {
        self.solve();
        while self.outlook == Outlook::Usual {
            if !std::mem::replace(&mut self.shapes.settled, true) {
                self.assumptions.remove(&Assumption::ShapesAgree);
                let spines = std::mem::take(&mut self.shapes.spines);
                self.shapes.spines = spines.into_iter().filter(|&spine| !self.has_unknown_keys(spine)).collect();
                self.revisit();
            }
            for group in self.shapes.alike.clone() {
                for field in 0..self.objects[group[0]].fields.len() {
                    let all: Items = group.iter().flat_map(|&object| self.held(object, field)).collect();
                    group.iter().for_each(|&object| self.fill(object, field, &all));
                }
            }
            if !self.solve() {
                break;
            }
        }
    }

    /// Notes that a loop walks down these lists.
    pub fn note_tables(&mut self, lists: &Items) {
        let mut elements = self.project(Prim::Car.into(), lists);
        for _ in 1..BINDING_LENGTH {
            let rest = self.project(Prim::Cdr.into(), &elements);
            elements.extend(rest);
        }
        let pairs = |items| {
            objects(items).filter(|&object| Item::Object(object) != SKELETON && self.objects[object].head == Head::Pair)
        };
        let spines: Vec<_> = pairs(lists).filter(|&spine| !self.has_unknown_keys(spine)).collect();
        self.shapes.spines.extend(spines);
        self.shapes.bindings.extend(pairs(&elements));
    }

    /// Such a list follows the dynamic input, so there is no reason for its length to be known.
    fn has_unknown_keys(&self, spine: usize) -> bool {
        let elements = self.held(spine, 0);
        let has_unknown_key = |element: &Item| match *element {
            Item::Object(pair) => self.objects[pair].head == Head::Pair && fate_on(&self.held(pair, 0)) == Fate::Kept,
            _ => false,
        };
        !elements.is_empty() && elements.iter().all(has_unknown_key)
    }

    /// Notes the tables of a call with which a function that has no specialization point goes on to the rest of a list.
    pub fn note_unfolded_walk(&mut self, callee: VariantId, terms: &[Term], args: &[Items]) {
        if self.outlook == Outlook::Worst || callee.0 != self.routine {
            return;
        }
        let mut is_unfolded = true;
        self.two_level.variant(callee).body.walk(&mut |term| {
            is_unfolded &= !matches!(term.kind, TermKind::Call { mode: CallMode::Memoize | CallMode::Residualize, .. });
        });
        for (param, term) in terms.iter().enumerate().filter(|_| is_unfolded) {
            if let TermKind::Op { op: Op::Prim(Prim::Cdr), operands, .. } = &term.kind
                && matches!(operands[0].kind, TermKind::Local(local) if local.0 == param)
                && fate_on(&args[param]) == Fate::Gone
            {
                let lists = self.read(Cell::Local(self.routine, LocalId(param)));
                self.note_tables(&lists);
            }
        }
    }

    /// What these values may be once they have met others: what is known may stay, and anything may be a variable.
    pub fn join(&mut self, items: &Items, time: Time) -> Items {
        let differs = self.may_differ(items, time);
        self.joined(items, differs)
    }

    /// The same for what is passed to a parameter, which meets what other calls pass.
    pub fn join_into(&mut self, cell: Cell, items: &Items, time: Time) -> Items {
        match self.outlook {
            Outlook::Worst => self.join(items, time),
            Outlook::Usual => {
                let all = &self.read(cell) | items;
                let differs = self.may_differ(&all, time);
                self.joined(items, differs)
            }
        }
    }

    /// The same for what is put into a field of an object that meets others.
    pub fn join_field(&mut self, object: usize, field: usize, items: &Items) -> Items {
        if self.outlook == Outlook::Worst {
            return self.join(items, Time::Partial);
        }
        // Quoted pairs come to have a skeleton only by being different.
        if Item::Object(object) == SKELETON {
            return [Item::Datum, SKELETON, Item::Variable].into();
        }
        let all = &self.held(object, field) | items;
        let is_fixed = self.shapes.spines.contains(&object) || (field == 0 && self.shapes.bindings.contains(&object));
        let differs = self.may_differ(&all, Time::Partial) && !(is_fixed && fate_on(&all) == Fate::Gone);
        self.joined(&all, differs)
    }

    fn joined(&mut self, items: &Items, differs: bool) -> Items {
        for object in objects(items) {
            if !std::mem::replace(&mut self.objects[object].joined, true) {
                self.refresh(object);
            }
        }
        if !differs {
            return items.clone();
        }
        let skeleton = items.contains(&Item::Datum).then_some(SKELETON);
        let joined = known(items).into_iter().chain([Item::Variable]).chain(skeleton).collect();
        // In the worst case, whatever is passed or returned has been built already.
        if self.outlook == Outlook::Usual {
            self.build(items);
        }
        joined
    }

    /// Whether these values, of a term or variable with this time, may become a variable where they meet others.
    pub fn may_differ(&mut self, items: &Items, time: Time) -> bool {
        if self.outlook == Outlook::Worst || time != Time::Partial || fate_on(items) != Fate::Gone {
            return true;
        }
        let all: Vec<usize> = objects(items).collect();
        let Some(&first) = all.first() else {
            // A piece of the static input is taken to be the same piece, but not a constant that may be computed.
            let is_source = items.iter().eq([&Item::Datum]);
            self.assumptions.extend(is_source.then_some(Assumption::ShapesAgree));
            return self.shapes.settled && !is_source;
        };
        let is_procedure = |object: &usize| matches!(self.objects[*object].head, Head::Closure(_));
        let is_table = |object: &usize| self.shapes.spines.contains(object) || self.shapes.bindings.contains(object);
        let is_one_kind = all.iter().all(|&object| self.objects[object].head == self.objects[first].head);
        let has_no_constant = all.len() == items.len();
        let agrees = all.iter().any(is_table) || (has_no_constant && (is_one_kind || all.iter().all(is_procedure)));
        if agrees {
            self.assumptions.insert(Assumption::ShapesAgree);
            if is_one_kind && all.len() > 1 {
                self.shapes.alike.insert(all);
            }
        }
        self.shapes.settled && !agrees
    }
}

//! Primitive operations: the abstract counterpart of the specializer's `operations`.

use cogen_runtime::staging::specializer::Role;
use cogen_runtime::values::{Effect, Op, Prim, Type};

use super::store::{Cell, Maker, Solver};
use super::{Action, Aspect, Fate, Head, Item, Items, Operand, fate_on, known, objects, variables};
use crate::two_level::{Term, Time};

impl Solver<'_> {
    pub fn operation(&mut self, term: &Term, op: Op, observed: bool, values: &[Items], steps: &mut Items) -> Items {
        let is_late = observed || matches!(op.effect(), Effect::Io | Effect::Writes | Effect::Raises);
        let is_static = term.time == Time::Static && !is_late;
        if Role::of(op) == Role::Construct && !observed {
            return self.construct(term, op, values);
        }
        let mut value = Items::new();
        let mut residual = values.to_vec();
        let fate = if is_late || (op.effect() == Effect::Allocates && !is_static && !matches!(op, Op::Spread(_))) {
            Fate::Kept
        } else if Role::of(op) == Role::Project {
            value = self.project(op, &values[0]);
            self.projection(term, op, &mut residual, steps)
        } else {
            let fate = if is_static { Fate::Gone } else { folding(op, &mut residual) };
            if fate != Fate::Kept {
                value = self.computed(term, op, values);
            }
            if fate == Fate::Gone && op.can_fail() {
                self.fail(term, op, values.to_vec(), steps);
            }
            fate
        };
        self.decide(term, Aspect::Own, fate);
        if fate == Fate::Gone {
            return value;
        }
        if let (Op::Spread(prim), Some(list)) = (op, values.last())
            && !observed
            && fate_on(list) != Fate::Kept
        {
            let operands = Operand::repeated(values.iter().flatten().copied().collect());
            value.extend(self.emit((term, Aspect::Unspread), Action::Op(prim.into()), vec![operands], steps));
        }
        let operands = term.children().into_iter().zip(residual).map(|(term, items)| Operand::of(term, items));
        value.extend(self.emit((term, Aspect::Own), Action::Op(op), operands.collect(), steps));
        value
    }

    fn fail(&mut self, term: &Term, op: Op, operands: Vec<Items>, steps: &mut Items) {
        if operands.iter().all(|operand| !operand.is_empty()) {
            let operands = operands.into_iter().map(Operand::computed).collect();
            self.emit((term, Aspect::Failure), Action::Op(op), operands, steps);
        }
    }

    fn construct(&mut self, term: &Term, op: Op, values: &[Items]) -> Items {
        let is_static = term.time == Time::Static;
        let (head, fields) = match op {
            Op::MakeRecord(kind) => (Head::Record(kind), values.to_vec()),
            Op::Prim(Prim::Cons) => (Head::Pair, values.to_vec()),
            _ => (Head::Vector, vec![values.iter().flatten().copied().collect()]),
        };
        self.decide(term, Aspect::Own, Fate::Gone);
        let mut value = Items::new();
        if is_static && head == Head::Pair {
            if values.iter().all(|field| field.iter().any(is_quoted)) {
                value.insert(Item::Datum);
            }
            if values.iter().flatten().all(is_quoted) {
                return value;
            }
        }
        let object = self.object(Maker::Term((std::ptr::from_ref(term), Aspect::Own)), term, head, is_static, &fields);
        if !is_static {
            self.decide(term, Aspect::Own, Fate::Deferred(object));
        }
        value.insert(Item::Object(object));
        value
    }

    /// A list of any length.
    pub fn list(&mut self, maker: Maker, term: &Term, is_static: bool, elements: Items) -> Items {
        let mut list: Items = [Item::Atom].into();
        if is_static && elements.iter().any(is_quoted) {
            list.insert(Item::Datum);
        }
        if elements.iter().any(|element| !is_static || !is_quoted(element)) {
            let pair = self.object(maker, term, Head::Pair, is_static, &[elements, Items::new()]);
            list.insert(Item::Object(pair));
            self.fill(pair, 1, &list);
        }
        list
    }

    /// The parts that a projection takes from those of the values that are known to have them.
    pub fn project(&mut self, op: Op, whole: &Items) -> Items {
        let mut parts = Items::new();
        if whole.contains(&Item::Datum) && !matches!(op, Op::RecordRef(..)) {
            parts.insert(Item::Datum);
        }
        for object in objects(whole) {
            if let Some(field) = field_of(op, self.objects[object].head) {
                parts.extend(self.read(Cell::Field(object, field)));
            }
        }
        parts
    }

    /// The fate of a projection. Leaves in `operands` what they may be if it is written.
    fn projection(&mut self, term: &Term, op: Op, operands: &mut [Items], steps: &mut Items) -> Fate {
        let index = operands.get(1).map_or(Fate::Gone, fate_on);
        let is_certain = index == Fate::Kept || fate_on(&operands[0]) == Fate::Kept;
        let is_static = term.time == Time::Static;
        if index == Fate::Gone {
            // Only an index can be wrong for an object of the right kind.
            operands[0].retain(|item| match item {
                Item::Object(object) => {
                    let head = self.objects[*object].head;
                    head == Head::Vector || field_of(op, head).is_none()
                }
                _ => true,
            });
            let is_written = |item: &Item| !is_static && (item.is_variable() || matches!(item, Item::Object(_)));
            let mut failing = operands.to_vec();
            (operands[0], failing[0]) = operands[0].iter().copied().partition(is_written);
            self.fail(term, op, failing, steps);
        }
        match (is_certain, operands[0].is_empty()) {
            (true, _) => Fate::Kept,
            (_, true) => Fate::Gone,
            _ => Fate::Uncertain,
        }
    }

    /// The result of an operation, other than a constructor or a projection, that is done during specialization.
    fn computed(&mut self, term: &Term, op: Op, values: &[Items]) -> Items {
        let (Op::Prim(prim) | Op::Spread(prim)) = op else { return [Item::Atom].into() };
        if Role::of(op) != Role::Other || prim == Prim::StringToNumber {
            return [Item::Atom].into();
        }
        let (maker, is_static) = (Maker::Term((std::ptr::from_ref(term), Aspect::Own)), term.time == Time::Static);
        let mut parts = super::at_time(term.time, self.parts(&values.iter().flatten().copied().collect()));
        parts.insert(Item::Atom);
        let (head, fields) = match prim.result_type() {
            Type::List => return self.list(maker, term, is_static, parts),
            Type::Pair => (Head::Pair, vec![parts; 2]),
            Type::Vector => {
                let may_lack_fill = prim == Prim::MakeVector && (values.len() == 1 || op == Op::Spread(prim));
                parts.extend(may_lack_fill.then_some(Item::Unspecified));
                (Head::Vector, vec![parts])
            }
            _ => return parts,
        };
        [Item::Object(self.object(maker, term, head, is_static, &fields))].into()
    }
}

/// The fate of an operation that is done early if its operands happen to be known. Leaves in `operands` what they may
/// be if it is written.
fn folding(op: Op, operands: &mut [Items]) -> Fate {
    match (op, &mut *operands) {
        (Op::Spread(_), [.., list]) if fate_on(list) == Fate::Kept => Fate::Kept,
        (Op::Spread(_), _) => Fate::Uncertain,
        (_, [tested]) if Role::of(op) == Role::Inspect && !op.can_fail() => {
            let fate = fate_on(tested);
            *tested = variables(tested);
            fate
        }
        (_, operands) if operands.iter().any(|operand| fate_on(operand) == Fate::Kept) => Fate::Kept,
        (Op::Prim(prim), operands) => {
            // The specializer passes over costly operations, and those that make a symbol.
            let is_cheap =
                |index| matches!(prim.operand_type(index), Type::Any | Type::Number | Type::Int | Type::Char);
            let is_constant = |operand: &Items| known(operand) == *operand && objects(operand).next().is_none();
            let folds = (0..operands.len()).all(is_cheap) && operands.iter().all(is_constant);
            if folds { Fate::Gone } else { Fate::Uncertain }
        }
        _ => Fate::Uncertain,
    }
}

fn field_of(op: Op, head: Head) -> Option<usize> {
    match (op, head) {
        (Op::Prim(Prim::Car), Head::Pair) | (Op::Prim(Prim::VectorRef), Head::Vector) => Some(0),
        (Op::Prim(Prim::Cdr), Head::Pair) => Some(1),
        (Op::RecordRef(wanted, field), Head::Record(kind)) if wanted == kind => Some(field),
        _ => None,
    }
}

fn is_quoted(item: &Item) -> bool {
    matches!(item, Item::Atom | Item::Datum)
}

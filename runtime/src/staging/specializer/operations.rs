//! Primitive operations during specialization: done now where enough is known, and otherwise written as residual code.
//!
//! Nothing here makes a new known symbol, pair or vector out of operands that are not static. Those may be part of a
//! memo key, and only the ones that static terms compute are known to be finitely many.

use super::choice::any_choice;
use super::shape::steers;
use super::staged::Head;
use super::{Halt, Specializer, Staged, Step};
use crate::staging::residual::Action;
use crate::values::{Effect, Failure, Op, Prim, Size, Type, Value, View};

/// The most work that is spent on an operation whose operands merely happen to be known.
const FOLDING_COST: u64 = 1024;

/// What an operation needs of a structure that is known only in shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It makes a pair, record or vector of its operands.
    Construct,
    /// It takes a part of its first operand.
    Project,
    /// It asks what kind of thing its operands are.
    Inspect,
    /// Its result holds nothing of its operands.
    Scalar,
    Other,
}

impl Role {
    pub fn of(op: Op) -> Self {
        match (op, op.size()) {
            (_, Size::Builds) => Self::Construct,
            (_, Size::Part) => Self::Project,
            (Op::IsRecord(_) | Op::Prim(Prim::VectorLength), _) => Self::Inspect,
            (Op::Prim(prim), _) if prim.failure() == Failure::Never && prim.result_type() == Type::Bool => {
                Self::Inspect
            }
            (Op::Prim(prim) | Op::Spread(prim), _) => match prim.result_type() {
                Type::Any | Type::Pair | Type::List | Type::Vector => Self::Other,
                _ => Self::Scalar,
            },
            _ => Self::Other,
        }
    }
}

impl Specializer<'_> {
    /// A static operation. If it fails, the residual program does so here.
    #[inline]
    pub fn compute(&mut self, op: Op, operands: &[Value]) -> Step<Value> {
        self.budget.charge(op.cost(operands) - 1)?;
        op.compute(operands).or_else(|_| self.fail(op, operands))
    }

    #[cold]
    pub(super) fn fail<T>(&mut self, op: Op, operands: &[Value]) -> Step<T> {
        let operands: Vec<Staged> = operands.iter().cloned().map(Staged::from).collect();
        self.residual_op(op, &operands).and(Err(Halt::Diverged))
    }

    /// An operation that happens at run time, whatever is known.
    pub fn residual_op(&mut self, op: Op, operands: &[Staged]) -> Step<Staged> {
        let result = self.emit(operands, |atoms| Action::Op(op, atoms))?;
        if op.effect() == Effect::Raises { Err(Halt::Diverged) } else { Ok(result) }
    }

    /// An operation that is not static.
    #[inline(always)]
    pub fn op(&mut self, op: Op, operands: &[Staged]) -> Step<Staged> {
        // Walking and rebuilding environments is most of the work, so those cases are settled in the caller.
        Ok(match (op, operands) {
            (Op::Prim(Prim::Car), [Staged::Node(node)]) if matches!(node.head, Head::Pair) => node.fields[0].clone(),
            (Op::Prim(Prim::Cdr), [Staged::Node(node)]) if matches!(node.head, Head::Pair) => node.fields[1].clone(),
            (Op::Prim(Prim::IsPair), [Staged::Node(node)]) => Value::boolean(matches!(node.head, Head::Pair)).into(),
            (Op::Prim(Prim::IsNull | Prim::Not), [Staged::Node(_)]) => Value::boolean(false).into(),
            (Op::Prim(Prim::IsEq | Prim::IsEqv), [Staged::Known(a), Staged::Known(b)]) => {
                Value::boolean(a.eqv(b)).into()
            }
            (Op::Prim(Prim::Cons), [first, rest]) if !any_choice(operands) => {
                self.trace_binding(operands);
                Staged::pair(first.clone(), rest.clone())
            }
            _ => self.any_op(op, operands)?,
        })
    }

    fn any_op(&mut self, op: Op, operands: &[Staged]) -> Step<Staged> {
        if any_choice(operands) {
            return self.op_on_choice(op, operands);
        }
        if let Op::Spread(prim) = op
            && let Some((list, leading)) = operands.split_last()
            && let Some(rest) = list.elements().filter(|rest| prim.arity().accepts(leading.len() + rest.len()))
        {
            return self.op(Op::Prim(prim), &[leading, &rest].concat());
        }
        if let (Op::Prim(Prim::VectorRef), [Staged::Known(vector), Staged::Var(index)]) = (op, operands) {
            return self.fetch(vector, *index);
        }
        let folded = match (op.effect(), Role::of(op)) {
            (Effect::Io | Effect::Writes | Effect::Raises, _) => None,
            (_, Role::Construct) => Some(self.construct_node(op, operands)),
            (Effect::Allocates, _) => None,
            (_, Role::Project) if matches!(operands[0], Staged::Node(_)) => project(op, operands),
            (_, role) => match (role == Role::Inspect).then(|| inspect(op, operands)).flatten() {
                Some(answer) => Some(answer.into()),
                None => self.fold(op, operands)?,
            },
        };
        folded.map_or_else(|| self.residual_op(op, operands), Ok)
    }

    fn construct_node(&mut self, op: Op, operands: &[Staged]) -> Staged {
        let head = match op {
            Op::MakeRecord(kind) => Head::Record(kind),
            _ => Head::Vector(operands.len()),
        };
        self.trace_binding(operands);
        Staged::node(head, operands.to_vec())
    }

    /// A closure that is not static. An `observed` one is compared by identity, so it is made at run time.
    pub fn closure(&mut self, lambda: usize, captured: Vec<Staged>, observed: bool) -> Step<Staged> {
        if any_choice(&captured) {
            return self
                .build_around(&captured, &mut |this, captured| this.closure(lambda, captured.to_vec(), observed));
        }
        self.trace_binding(&captured);
        let closure = Staged::node(Head::Closure(lambda), captured);
        if observed { self.generalize(&closure) } else { Ok(closure) }
    }

    /// The result of an operation all of whose operands turn out to be known.
    fn fold(&mut self, op: Op, operands: &[Staged]) -> Step<Option<Staged>> {
        if operands.iter().any(|operand| operand.vars_below() > 0) {
            return Ok(None);
        }
        let values: Option<Vec<Value>> = operands.iter().map(known_value).collect();
        let Some(values) = values.filter(|values| op.cost(values) <= FOLDING_COST) else { return Ok(None) };
        let result = match op.compute(&values) {
            Ok(result) => result,
            Err(_) => return self.residual_op(op, operands).and(Err(Halt::Diverged)),
        };
        let result = Staged::from(result);
        if matches!(op, Op::Prim(Prim::Add | Prim::Sub)) && operands.iter().any(|it| matches!(it, Staged::Label(_))) {
            return Ok(Some(self.label(result)));
        }
        let is_part = Role::of(op) == Role::Project;
        if is_part || !steers(&result) {
            return Ok(Some(result));
        }
        // A new list of characters, or of a known vector's elements.
        let is_new_list =
            matches!(op, Op::Prim(Prim::StringToList | Prim::VectorToList)) && operands[0].as_known().is_some();
        let elements = result.elements().filter(|_| is_new_list);
        Ok(elements.map(|elements| Staged::list(elements.into_iter(), Value::nil().into())))
    }
}

fn project(op: Op, operands: &[Staged]) -> Option<Staged> {
    let Staged::Node(node) = &operands[0] else { return None };
    let field = match (op, node.head) {
        (Op::RecordRef(wanted, field), Head::Record(kind)) if wanted == kind => field,
        (Op::Prim(Prim::VectorRef), Head::Vector(_)) => usize::try_from(operands[1].as_known()?.as_int()?).ok()?,
        _ => return None,
    };
    node.fields.get(field).cloned()
}

/// The answer of a type test or a comparison, where the head of a node settles it.
fn inspect(op: Op, operands: &[Staged]) -> Option<Value> {
    match operands {
        [Staged::Node(node)] => op.compute(&[node.head.build(vec![Value::nil(); node.fields.len()])]).ok(),
        [Staged::Node(node), Staged::Known(other) | Staged::Label(other)]
        | [Staged::Known(other) | Staged::Label(other), Staged::Node(node)] => {
            let alike = matches!(
                (node.head, other.view()),
                (Head::Pair, View::Pair(..))
                    | (Head::Vector(_), View::Vector(_))
                    | (Head::Record(_), View::Record(..))
                    | (Head::Closure(_), View::Closure(..))
            );
            (!alike).then(|| Value::boolean(false))
        }
        _ => None,
    }
}

/// The value of a small structure that has no variable and no closure in it.
fn known_value(staged: &Staged) -> Option<Value> {
    match staged {
        Staged::Known(value) | Staged::Label(value) => Some(value.clone()),
        Staged::Node(node) if node.size <= FOLDING_COST && !matches!(node.head, Head::Closure(_)) => {
            Some(node.head.build(node.fields.iter().map(known_value).collect::<Option<_>>()?))
        }
        _ => None,
    }
}

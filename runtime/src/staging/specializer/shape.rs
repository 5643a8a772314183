//! Shapes: what two staged values have in common, where paths meet.
//!
//! A shape is a [`Staged`] value some of whose variables are *holes*. The join of two values keeps what agrees and has
//! a hole wherever they differ (anti-unification). A join is never more specific than its operands, and a shape has
//! finitely many generalizations, so joining again and again comes to rest. Sharing within a value is preserved, since
//! chains of closures share so much that a tree would be exponentially larger.

use std::rc::Rc;

use super::interner::Interner;
use super::plan::Lambda;
use super::staged::{Head, Identity, Staged};
use crate::staging::hash::FastMap;
use crate::staging::residual::Var;
use crate::values::{Value, View};

/// Structure below this depth is left to run time, which bounds the recursion here.
const DEPTH: usize = 20_000;
/// Two different known values are taken apart only if they differ within this many objects.
const SKELETON: usize = 256;

pub struct Join<'a> {
    interner: &'a mut Interner,
    lambdas: &'a [Lambda],
    /// Variables below this mean the same on both sides. Holes are numbered from here on.
    shared_vars: usize,
    /// Whether to give up numbers and booleans even where they agree, to come to rest sooner.
    widen: bool,
    /// Whether these are results, where [`Self::is_plain_data`] applies.
    results: bool,
    done: FastMap<(Identity, Identity), Staged>,
    /// The keys of `done`, oldest first.
    log: Vec<(Identity, Identity)>,
    /// What each hole stands for on either side.
    pub holes: Vec<[Staged; 2]>,
    /// Whether both sides knew something that steers an interpreter, and it was lost.
    pub conflict: bool,
}

impl<'a> Join<'a> {
    /// For the arguments of two calls, which have no variable in common.
    pub fn arguments(interner: &'a mut Interner, lambdas: &'a [Lambda], widen: bool) -> Self {
        let (done, log, holes) = Default::default();
        Self { interner, lambdas, shared_vars: 0, widen, results: false, done, log, holes, conflict: false }
    }

    /// For the values of two arms or two returns.
    pub fn results(interner: &'a mut Interner, lambdas: &'a [Lambda], shared_vars: usize, widen: bool) -> Self {
        Self { shared_vars, results: true, ..Self::arguments(interner, lambdas, widen) }
    }

    pub fn of(&mut self, a: &Staged, b: &Staged) -> Staged {
        self.join(a, b, 0)
    }

    fn join(&mut self, a: &Staged, b: &Staged, depth: usize) -> Staged {
        if let (Some(first), Some(second)) = (a.as_known(), b.as_known()) {
            let label = [a, b].into_iter().find(|side| matches!(side, Staged::Label(_)));
            // A whole argument or result that is `#f` often says that nothing was found, and there are few of those.
            let is_kept = label.is_some() || (depth == 0 && !first.is_true());
            if self.widen && !is_kept && is_quantity(first) && is_quantity(second) {
                return self.hole(a, b);
            }
            if self.interner.same(first, second) {
                return label.unwrap_or(a).clone();
            }
        }
        let Some(pair) = a.identity().zip(b.identity()) else { return self.hole(a, b) };
        let is_var = matches!(a, Staged::Var(_));
        if pair.0 == pair.1 && a.vars_below() <= self.shared_vars && (is_var || !self.widen) {
            return a.clone();
        }
        if is_var && self.widen {
            return self.hole(a, b);
        }
        if let Some(joined) = self.done.get(&pair) {
            return joined.clone();
        }
        let (holes, logged) = (self.holes.len(), self.log.len());
        let joined = self.fieldwise(a, b, depth).filter(|joined| !self.is_plain_data(joined)).unwrap_or_else(|| {
            self.holes.truncate(holes);
            self.log.drain(logged..).for_each(|pair| _ = self.done.remove(&pair));
            self.hole(a, b)
        });
        self.done.insert(pair, joined.clone());
        self.log.push(pair);
        joined
    }

    /// Whether a result is a pair that has no name, tag or known end to it. That is the program's own data, not the
    /// interpreter's: returned in pieces, it would only be put together again, and no longer by its maker's last step.
    fn is_plain_data(&self, joined: &Staged) -> bool {
        let Staged::Node(node) = joined else { return false };
        let (true, Head::Pair, [first, Staged::Var(_)]) = (self.results, node.head, &node.fields[..]) else {
            return false;
        };
        let is_symbol = |side: &Staged| side.as_known().is_some_and(|value| value.as_symbol().is_some());
        match first {
            Staged::Var(var) if var.0 >= self.shared_vars => {
                !self.holes[var.0 - self.shared_vars].iter().any(is_symbol)
            }
            _ => !steers(first),
        }
    }

    fn fieldwise(&mut self, a: &Staged, b: &Staged, depth: usize) -> Option<Staged> {
        let head = a.head().filter(|head| depth < DEPTH && b.head().is_some_and(|other| other.key() == head.key()))?;
        if let (Staged::Known(_), Staged::Known(_)) = (a, b)
            && !same_skeleton(self.interner, a, b)
        {
            return None;
        }
        let (left, right) = (a.fields(), b.fields());
        let statics = if let Head::Closure(lambda) = head { self.lambdas[lambda].statics.as_slice() } else { &[] };
        let is_static = |field: usize| statics.get(field) == Some(&true);
        let pairs = || left.iter().zip(right.iter()).enumerate();
        if !pairs().all(|(field, (a, b))| !is_static(field) || same(self.interner, a, b)) {
            return None;
        }
        if let Head::Pair = head {
            let first = self.join(&left[0], &right[0], depth + 1);
            let rest = self.join(&left[1], &right[1], depth + 1);
            return Some(Staged::pair(first, rest));
        }
        let fields =
            pairs().map(|(field, (a, b))| if is_static(field) { a.clone() } else { self.join(a, b, depth + 1) });
        Some(Staged::node(head, fields.collect()))
    }

    pub fn hole(&mut self, a: &Staged, b: &Staged) -> Staged {
        let both_known = !matches!(a, Staged::Var(_)) && !matches!(b, Staged::Var(_));
        // The labels that must be kept apart are in the key.
        self.conflict |= both_known && [a, b].into_iter().any(|side| steers(side) && !matches!(side, Staged::Label(_)));
        self.holes.push([a.clone(), b.clone()]);
        Staged::Var(Var(self.shared_vars + self.holes.len() - 1))
    }
}

/// Whether two known values differ only in atoms other than symbols, as two stores or two tagged numbers do.
pub fn same_skeleton(interner: &mut Interner, a: &Staged, b: &Staged) -> bool {
    fn compare(interner: &mut Interner, a: &Staged, b: &Staged, allowance: &mut usize) -> bool {
        if same(interner, a, b) {
            return true;
        }
        match (a.head(), b.head()) {
            (Some(head), Some(other)) if head.key() == other.key() && *allowance > 0 => {
                *allowance -= 1;
                a.fields().iter().zip(b.fields().iter()).all(|(a, b)| compare(interner, a, b, allowance))
            }
            _ => !steers(a) && !steers(b),
        }
    }
    compare(interner, a, b, &mut { SKELETON })
}

fn is_quantity(value: &Value) -> bool {
    matches!(value.view(), View::Int(_) | View::Float(_) | View::Bool(_) | View::Char(_))
}

/// Whether this is the kind of value that interpreters dispatch on.
pub fn steers(value: &Staged) -> bool {
    value.head().is_some()
        || matches!(value, Staged::Label(_))
        || value.as_known().is_some_and(|known| matches!(known.view(), View::Symbol(_)))
}

pub fn same(interner: &mut Interner, a: &Staged, b: &Staged) -> bool {
    match (a.as_known(), b.as_known()) {
        (Some(a), Some(b)) => interner.same(a, b),
        _ => a.identity() == b.identity(),
    }
}

/// What the holes of `shapes`, numbered from `first_hole`, stand for in `values`; `None` if these do not fit.
pub fn fit(interner: &mut Interner, shapes: &[Staged], first_hole: usize, values: &[Staged]) -> Option<Vec<Staged>> {
    let mut filled: Vec<Option<Staged>> = Vec::new();
    let mut visited = FastMap::default();
    let mut pending: Vec<(&Staged, Staged)> = shapes.iter().zip(values.iter().cloned()).collect();
    while let Some((shape, value)) = pending.pop() {
        match shape {
            Staged::Var(var) if var.0 >= first_hole => {
                let hole = var.0 - first_hole;
                filled.resize(filled.len().max(hole + 1), None);
                match &filled[hole] {
                    Some(earlier) if !same(interner, earlier, &value) => return None,
                    _ => filled[hole] = Some(value),
                }
            }
            Staged::Node(node) => {
                if value.head()?.key() != node.head.key() {
                    return None;
                }
                if Rc::strong_count(node) == 1 || visited.insert((shape.identity(), value.identity()), ()).is_none() {
                    pending.extend(node.fields.iter().zip(value.fields().iter().cloned()));
                }
            }
            _ if same(interner, shape, &value) => {}
            _ => return None,
        }
    }
    filled.into_iter().collect()
}

/// The shape with `value(n)` in place of each variable `n` from `first` on.
pub fn substitute(shape: &Staged, first: usize, value: &dyn Fn(usize) -> Staged) -> Staged {
    type Done = FastMap<Option<Identity>, Staged>;
    fn copy(shape: &Staged, first: usize, value: &dyn Fn(usize) -> Staged, done: &mut Done) -> Staged {
        match shape {
            Staged::Var(var) if var.0 >= first => value(var.0),
            Staged::Node(node) if node.vars_below > first => {
                let is_shared = Rc::strong_count(node) > 1;
                if is_shared && let Some(copied) = done.get(&shape.identity()) {
                    return copied.clone();
                }
                let mut field = |field| copy(field, first, value, done);
                let copied = match (node.head, &node.fields[..]) {
                    (Head::Pair, [car, cdr]) => Staged::pair(field(car), field(cdr)),
                    (head, fields) => Staged::node(head, fields.iter().map(field).collect()),
                };
                if is_shared {
                    done.insert(shape.identity(), copied.clone());
                }
                copied
            }
            _ => shape.clone(),
        }
    }
    copy(shape, first, value, &mut FastMap::default())
}

//! `eqv?` and `equal?`. They take no stack, end on cyclic data, and take about linear time on shared data.

use super::address_map::AddressMap;
use super::raw::{Slots, Value};
use super::value::View;

/// Comparisons of shared objects that are made before any is remembered, so that most need no table.
const UNREMEMBERED: usize = 1000;

impl Value {
    /// `eqv?`, which is also `eq?`: objects with identity must be the same one, and all else must be `equal?`.
    #[inline]
    pub fn eqv(&self, other: &Value) -> bool {
        self.bits() == other.bits()
            || !self.is_immediate() && !other.is_immediate() && !self.has_identity() && equal(self, other)
    }

    /// Whether this is a vector, bytevector, record or procedure.
    pub fn has_identity(&self) -> bool {
        matches!(self.view(), View::Vector(_) | View::Bytevector(_) | View::Record(..) | View::Closure(..))
    }
}

/// `equal?`. Records are compared field by field, procedures by identity, and a NaN is equal to a NaN.
impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        self.bits() == other.bits() || !self.is_immediate() && !other.is_immediate() && equal(self, other)
    }
}

impl Eq for Value {}

#[derive(Default)]
struct Comparison {
    pending: Vec<(Value, Value)>,
    shared_met: usize,
    /// A union-find forest of the objects that are taken to be equal unless a difference turns up.
    parents: AddressMap,
}

#[inline(never)]
fn equal(a: &Value, b: &Value) -> bool {
    let mut comparison = Comparison::default();
    let mut same = comparison.along_cdrs(a, b);
    while same {
        let Some((a, b)) = comparison.pending.pop() else { break };
        same = comparison.along_cdrs(&a, &b);
    }
    same
}

impl Comparison {
    /// Compares two lists or other values, and leaves their compound parts for later.
    #[inline(never)]
    fn along_cdrs(&mut self, mut a: &Value, mut b: &Value) -> bool {
        while let (Some((a_car, a_cdr)), Some((b_car, b_cdr))) = (a.as_pair(), b.as_pair()) {
            if !self.postpone(a_car, b_car) {
                return false;
            }
            (a, b) = (a_cdr, b_cdr);
            if a.bits() == b.bits() || a.is_pair() && b.is_pair() && self.met_before(a, b) {
                return true;
            }
        }
        match (a.view(), b.view()) {
            (View::Int(m), View::Int(n)) => m == n,
            (View::Float(x), View::Float(y)) => x.to_bits() == y.to_bits(),
            (View::Str(s), View::Str(t)) => s == t,
            (View::Bytevector(s), View::Bytevector(t)) => s == t,
            (View::Vector(s), View::Vector(t)) => s.len() == t.len() && self.slots(s, t),
            (View::Record(p, s), View::Record(q, t)) => p == q && self.slots(s, t),
            _ => false,
        }
    }

    fn slots(&mut self, a: Slots<'_>, b: Slots<'_>) -> bool {
        a.iter().zip(b.iter()).all(|(a, b)| self.postpone(&a, &b))
    }

    /// False if the two plainly differ.
    #[inline]
    fn postpone(&mut self, a: &Value, b: &Value) -> bool {
        if a.bits() == b.bits() || a.is_immediate() || b.is_immediate() {
            return a.bits() == b.bits();
        }
        if !self.met_before(a, b) {
            self.pending.push((a.clone(), b.clone()));
        }
        true
    }

    /// Whether the two are already taken to be equal. From now on they are. What is not shared is met only once.
    #[inline]
    fn met_before(&mut self, a: &Value, b: &Value) -> bool {
        if !a.is_shared() && !b.is_shared() {
            return false;
        }
        self.shared_met += 1;
        self.shared_met > UNREMEMBERED && !self.unite(a.bits(), b.bits())
    }

    /// False if they were in one class already.
    #[inline(never)]
    fn unite(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            self.parents.set(a, b);
        }
        a != b
    }

    fn root(&mut self, mut object: usize) -> usize {
        loop {
            let parent @ 1.. = self.parents.get(object) else { return object };
            let grandparent @ 1.. = self.parents.get(parent) else { return parent };
            self.parents.set(object, grandparent);
            object = grandparent;
        }
    }
}

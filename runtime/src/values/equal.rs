//! `eqv?` and `equal?`. They take no stack, end on cyclic data, and take about linear time on shared data.

use super::raw::{Slots, Value};
use super::value::View;
use std::cell::Cell;
use std::collections::BTreeMap;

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
    parents: BTreeMap<usize, usize>,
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
    fn along_cdrs(&mut self, mut a: &Value, mut b: &Value) -> bool {
        let mut check_every = 0u32;
        while a.bits() != b.bits() {
            let (Some((a_car, a_cdr)), Some((b_car, b_cdr))) = (a.as_pair(), b.as_pair()) else {
                return self.others(a, b);
            };
            // Remembering a few pairs of a list is enough to keep shared tails from being walked again and again.
            if check_every.is_multiple_of(64) && self.met_before(a, b) {
                break;
            }
            if !self.postpone(a_car, b_car) {
                return false;
            }
            (a, b, check_every) = (a_cdr, b_cdr, check_every.wrapping_add(1));
        }
        true
    }

    fn others(&mut self, a: &Value, b: &Value) -> bool {
        match (a.view(), b.view()) {
            (View::Int(m), View::Int(n)) => m == n,
            (View::Float(x), View::Float(y)) => x.to_bits() == y.to_bits(),
            (View::Str(s), View::Str(t)) => s == t,
            (View::Bytevector(s), View::Bytevector(t)) => s.iter().map(Cell::get).eq(t.iter().map(Cell::get)),
            (View::Vector(s), View::Vector(t)) => s.len() == t.len() && (self.met_before(a, b) || self.slots(s, t)),
            (View::Record(p, s), View::Record(q, t)) => p == q && (self.met_before(a, b) || self.slots(s, t)),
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
        self.pending.push((a.clone(), b.clone()));
        true
    }

    /// Whether the two are already taken to be equal. From now on they are.
    fn met_before(&mut self, a: &Value, b: &Value) -> bool {
        self.shared_met += 1;
        if self.shared_met <= UNREMEMBERED {
            return false;
        }
        let (a, b) = (self.root(a.bits()), self.root(b.bits()));
        a == b || self.parents.insert(a, b).is_some()
    }

    fn root(&mut self, mut object: usize) -> usize {
        while let Some(&parent) = self.parents.get(&object) {
            let Some(&grandparent) = self.parents.get(&parent) else { return parent };
            self.parents.insert(object, grandparent);
            object = grandparent;
        }
        object
    }
}

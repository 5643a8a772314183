//! Pairs, and the two ways to spare their cost: reusing a cell, and building a list from the front.

use super::heap;
use super::word::Value;
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;

const WORDS: usize = 3;

#[repr(C)]
struct Pair {
    count: usize,
    car: Value,
    cdr: Value,
}

/// # Safety
/// `cell` is unused room for a pair.
#[inline(always)]
unsafe fn fill(cell: NonNull<u8>, car: Value, cdr: Value) -> Value {
    // SAFETY: as the caller promised.
    unsafe { cell.cast().write(Pair { count: 1, car, cdr }) };
    Value(cell)
}

/// Frees a pair, and hands its two words to the caller.
///
/// # Safety
/// `cell` is a dead pair.
#[inline(always)]
pub(super) unsafe fn dismantle(cell: NonNull<u8>) -> (NonNull<u8>, NonNull<u8>) {
    // SAFETY: the words are read before the cell is freed.
    unsafe {
        let pair = cell.cast::<Pair>().as_ptr();
        let parts = ((*pair).car.0, (*pair).cdr.0);
        heap::free(cell, WORDS);
        parts
    }
}

impl Value {
    /// A pair.
    #[inline(always)]
    pub fn cons(car: Value, cdr: Value) -> Value {
        // Callers are smaller without code to drop these. They leak only when memory has run out.
        let (car, cdr) = (ManuallyDrop::new(car), ManuallyDrop::new(cdr));
        // SAFETY: the cell is new.
        unsafe { fill(heap::allocate(WORDS), ManuallyDrop::into_inner(car), ManuallyDrop::into_inner(cdr)) }
    }

    /// Whether this is a pair.
    #[inline(always)]
    pub fn is_pair(&self) -> bool {
        self.bits() & 7 == 0
    }

    /// The car and the cdr, if this is a pair.
    #[inline(always)]
    pub fn as_pair(&self) -> Option<(&Value, &Value)> {
        let pair = self.0.cast::<Pair>().as_ptr();
        // SAFETY: the pair lives as long as `self`, and only its count changes while it can be reached.
        if self.is_pair() { Some(unsafe { (&(*pair).car, &(*pair).cdr) }) } else { None }
    }

    /// Takes a pair apart, moving its parts if nothing else points to it. Gives back any other value.
    #[inline(always)]
    pub fn into_pair(self) -> Result<(Value, Value), Value> {
        self.take_pair().map(|(car, cdr, _)| (car, cdr))
    }

    /// Like [`Value::into_pair`], and keeps the cell for another pair.
    #[inline(always)]
    #[doc(hidden)]
    pub fn take_pair(self) -> Result<(Value, Value, Spare), Value> {
        if !self.is_pair() {
            return Err(self);
        }
        let cell = ManuallyDrop::new(self).0;
        let pair = cell.cast::<Pair>().as_ptr();
        // SAFETY: we own one count. If it is the only one, the parts and the cell are ours too.
        unsafe {
            if (*pair).count == 1 {
                Ok((Value((*pair).car.0), Value((*pair).cdr.0), Spare(Some(cell))))
            } else {
                (*pair).count -= 1;
                Ok(((*pair).car.clone(), (*pair).cdr.clone(), Spare(None)))
            }
        }
    }
}

/// The cell of a pair that was taken apart, or nothing if that pair was shared.
#[derive(Default)]
pub struct Spare(Option<NonNull<u8>>);

impl Spare {
    /// A pair, in this cell if there is one.
    #[inline(always)]
    pub fn cons(self, car: Value, cdr: Value) -> Value {
        match ManuallyDrop::new(self).0 {
            // SAFETY: we own the cell, and its parts were moved out.
            Some(cell) => unsafe { fill(cell, car, cdr) },
            None => Value::cons(car, cdr),
        }
    }
}

impl Drop for Spare {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(cell) = self.0 {
            // SAFETY: we own the cell, and its parts were moved out.
            unsafe { heap::free(cell, WORDS) }
        }
    }
}

/// Builds a list from the front, by filling in the tail of the newest pair.
pub struct ListBuilder {
    first: Value,
    /// Nothing outside the builder can reach this pair, and its cdr is the empty list.
    last: Option<NonNull<Pair>>,
}

impl ListBuilder {
    /// No elements yet.
    #[inline(always)]
    pub const fn new() -> ListBuilder {
        ListBuilder { first: Value::nil(), last: None }
    }

    /// Adds an element at the end.
    #[inline(always)]
    pub fn push(&mut self, element: Value) {
        self.push_in(Spare(None), element);
    }

    /// Adds an element at the end, in a spare cell.
    #[inline(always)]
    pub fn push_in(&mut self, spare: Spare, element: Value) {
        let pair = spare.cons(element, Value::nil());
        let cell = pair.0.cast();
        self.link(pair);
        self.last = Some(cell);
    }

    /// The elements, followed by `tail`.
    #[inline(always)]
    pub fn finish(mut self, tail: Value) -> Value {
        self.link(tail);
        self.first
    }

    #[inline(always)]
    fn link(&mut self, rest: Value) {
        // What is overwritten is the empty list, which needs no drop.
        mem::forget(match self.last {
            // SAFETY: `first` keeps the last pair alive, and there is no reference into it.
            Some(last) => unsafe { (&raw mut (*last.as_ptr()).cdr).replace(rest) },
            None => mem::replace(&mut self.first, rest),
        });
    }
}

impl Default for ListBuilder {
    fn default() -> ListBuilder {
        ListBuilder::new()
    }
}

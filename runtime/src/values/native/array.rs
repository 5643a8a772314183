//! Vectors and bytevectors that no boxed value refers to, and so need no tag, no header and no boxed elements.

use super::super::error::Error;
use super::super::prims;
use super::super::raw::{Value, charge, heap_room, refund};
use super::{Element, fail, ok, unreachable};
use std::cell::Cell;
use std::convert::TryFrom;
use std::mem;
use std::ops::Deref;
use std::rc::Rc;

#[derive(Clone)]
pub struct Array<T: Element>(Cells<T>);

impl<T: Element> Array<T> {
    #[inline]
    pub fn filled(length: &Value, fill: T) -> Array<T> {
        Array(cells(ok(prims::expect_length("make-vector", length)), fill))
    }

    #[inline]
    pub fn of<const N: usize>(elements: [T; N]) -> Array<T> {
        Array(Cells::counted(Rc::new(elements.map(Cell::new))))
    }

    #[inline(always)]
    pub fn length(&self) -> i64 {
        self.0.len() as i64
    }

    #[inline(always)]
    pub fn get(&self, index: i64) -> T {
        T::read(cell(&self.0, "vector-ref", index))
    }

    #[inline(always)]
    pub fn set(&self, index: i64, value: T) {
        cell(&self.0, "vector-set!", index).set(value);
    }

    pub fn fill(&self, value: T) {
        self.0.iter().for_each(|cell| cell.set(value.clone()));
    }
}

/// Boxing and unboxing copy the elements, so they are only for a vector that is new or is just looked at.
impl<T: Element> Element for Array<T> {
    fn placeholder() -> Array<T> {
        Array::of([])
    }

    fn boxed(&self) -> Value {
        Value::vector_of(self.0.len(), false, self.0.iter().map(|cell| T::read(cell).boxed()))
    }

    fn unbox(value: &Value) -> Array<T> {
        let elements = value.as_vector().unwrap_or_else(|| unreachable());
        Array(Cells::counted(elements.iter().map(T::unbox_owned).map(Cell::new).collect()))
    }
}

/// A bytevector that no boxed value refers to.
#[derive(Clone)]
pub struct Bytes(Cells<u8>);

impl Bytes {
    #[inline]
    pub fn filled(length: &Value, fill: &Value) -> Bytes {
        let who = "make-bytevector";
        Bytes(cells(ok(prims::expect_length(who, length)), ok(prims::expect_byte(who, fill))))
    }

    #[inline(always)]
    pub fn length(&self) -> i64 {
        self.0.len() as i64
    }

    #[inline(always)]
    pub fn get(&self, index: i64) -> i64 {
        cell(&self.0, "bytevector-u8-ref", index).get().into()
    }

    #[inline(always)]
    pub fn set(&self, index: i64, byte: i64) {
        #[cold]
        #[inline(never)]
        fn not_a_byte(n: i64) -> ! {
            fail(prims::expect_byte("bytevector-u8-set!", &Value::int(n)))
        }
        cell(&self.0, "bytevector-u8-set!", index).set(u8::try_from(byte).unwrap_or_else(|_| not_a_byte(byte)));
    }

    #[inline(always)]
    pub fn set_boxed(&self, index: i64, byte: &Value) {
        let who = "bytevector-u8-set!";
        cell(&self.0, who, index).set(ok(prims::expect_byte(who, byte)));
    }
}

/// By copying, as for [`Array`].
impl Element for Bytes {
    fn placeholder() -> Bytes {
        Bytes(cells(0, 0))
    }

    fn boxed(&self) -> Value {
        Value::bytevector(&self.0.iter().map(Cell::get).collect::<Vec<u8>>())
    }

    fn unbox(value: &Value) -> Bytes {
        Bytes(Cells::counted(value.as_bytevector().unwrap_or_else(|| unreachable()).into()))
    }
}

/// Shared elements that count towards the limit on memory.
struct Cells<T>(Rc<[Cell<T>]>);

impl<T> Cells<T> {
    #[inline]
    fn counted(cells: Rc<[Cell<T>]>) -> Cells<T> {
        charge(mem::size_of_val(&*cells));
        Cells(cells)
    }
}

impl<T> Clone for Cells<T> {
    #[inline(always)]
    fn clone(&self) -> Cells<T> {
        Cells(self.0.clone())
    }
}

impl<T> Deref for Cells<T> {
    type Target = [Cell<T>];

    #[inline(always)]
    fn deref(&self) -> &[Cell<T>] {
        &self.0
    }
}

impl<T> Drop for Cells<T> {
    #[inline]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            refund(mem::size_of_val(&*self.0));
        }
    }
}

#[inline]
fn cells<T: Clone>(length: usize, fill: T) -> Cells<T> {
    let bytes = length * mem::size_of::<T>();
    if bytes > heap_room() || (bytes >= 1 << 20 && !is_available(bytes)) {
        Error::out_of_memory().raise();
    }
    Cells::counted((0..length).map(|_| Cell::new(fill.clone())).collect())
}

/// An `Rc` aborts when the system refuses it memory, which a module must not do to its host. So ask first.
#[inline(never)]
fn is_available(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let granted = trial.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&trial);
    granted
}

#[inline(always)]
fn cell<'a, T>(cells: &'a [Cell<T>], who: &str, index: i64) -> &'a Cell<T> {
    #[cold]
    #[inline(never)]
    fn out_of_range(who: &str, index: i64, length: usize) -> ! {
        Error::out_of_range(who, index, length).raise()
    }
    // A negative index becomes one that is too large.
    cells.get(index as usize).unwrap_or_else(|| out_of_range(who, index, cells.len()))
}

//! Vectors with elements of one type, which no boxed value refers to.

use super::super::error::Error;
use super::super::prims;
use super::super::raw::{Value, heap_room};
use super::objects::out_of_range;
use super::{Element, ok, unreachable};
use std::cell::Cell;
use std::mem;
use std::rc::Rc;

#[derive(Clone)]
pub struct Array<T: Element>(Rc<[Cell<T>]>);

impl<T: Element> Array<T> {
    #[inline]
    pub fn filled(length: &Value, fill: T) -> Array<T> {
        let length = ok(prims::expect_length("make-vector", length));
        if length * mem::size_of::<T>() > heap_room() {
            Error::out_of_memory().raise();
        }
        Array((0..length).map(|_| Cell::new(fill.clone())).collect())
    }

    #[inline]
    pub fn of<const N: usize>(elements: [T; N]) -> Array<T> {
        Array(Rc::new(elements.map(Cell::new)))
    }

    #[inline(always)]
    pub fn length(&self) -> i64 {
        self.0.len() as i64
    }

    #[inline(always)]
    fn cell(&self, who: &str, index: i64) -> &Cell<T> {
        // A negative index becomes one that is too large.
        self.0.get(index as usize).unwrap_or_else(|| out_of_range(who, index, self.0.len()))
    }

    #[inline(always)]
    pub fn get(&self, index: i64) -> T {
        T::read(self.cell("vector-ref", index))
    }

    #[inline(always)]
    pub fn set(&self, index: i64, value: T) {
        self.cell("vector-set!", index).set(value);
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
        Array(value.as_vector().unwrap_or_else(|| unreachable()).iter().map(T::unbox_owned).map(Cell::new).collect())
    }
}

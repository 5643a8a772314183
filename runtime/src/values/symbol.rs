//! Symbols: names that are stored once for the whole process, and compared by address.

use super::error::Error;
use super::raw;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, PoisonError};
use std::{fmt, mem, ptr};

/// The stored name of a symbol. Its alignment leaves room for a value's tag.
#[repr(align(16))]
pub struct Name(pub &'static str);

/// An interned name. Symbols are ordered by their names, and display as them.
#[derive(Clone, Copy)]
pub struct Symbol(pub(super) &'static Name);

/// Open addressing, at most half full. Every residual program compiles this, and a `HashSet` takes rustc far longer.
struct Table {
    slots: Vec<Option<&'static Name>>,
    used: usize,
}

static TABLE: Mutex<Table> = Mutex::new(Table { slots: Vec::new(), used: 0 });

impl Symbol {
    /// The symbol with this name.
    pub fn new(name: &str) -> Symbol {
        Symbol::intern(name, None)
    }

    /// The symbol with this name, stored at this very address unless it exists already. A program that adopts its
    /// names before it makes any other symbol can use [`Symbol::adopted`].
    pub fn adopt(name: &'static Name) -> Symbol {
        Symbol::intern(name.0, Some(name))
    }

    /// The symbol stored at `name`, as a constant. It equals others of its name only if [`Symbol::adopt`] kept it.
    #[inline(always)]
    pub const fn adopted(name: &'static Name) -> Symbol {
        Symbol(name)
    }

    /// The name.
    #[inline]
    pub fn as_str(self) -> &'static str {
        (self.0).0
    }

    fn intern(text: &str, stored: Option<&'static Name>) -> Symbol {
        let mut table = TABLE.lock().unwrap_or_else(PoisonError::into_inner);
        if 2 * table.used >= table.slots.len() {
            table.grow();
        }
        if let Some(name) = *table.slot(text) {
            return Symbol(name);
        }
        let bytes = text.len() + 4 * mem::size_of::<Name>();
        if bytes > raw::heap_room() {
            Error::out_of_memory().raise();
        }
        raw::charge(bytes);
        let name = stored.unwrap_or_else(|| Box::leak(Box::new(Name(Box::leak(text.into())))));
        *table.slot(text) = Some(name);
        table.used += 1;
        Symbol(name)
    }
}

impl Table {
    /// Where this name is, or belongs.
    #[inline(never)]
    fn slot(&mut self, text: &str) -> &mut Option<&'static Name> {
        let hash = text.bytes().fold(1u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let mask = self.slots.len() - 1;
        let mut index = (hash >> 32) as usize & mask;
        while self.slots[index].is_some_and(|name| name.0 != text) {
            index = (index + 1) & mask;
        }
        &mut self.slots[index]
    }

    fn grow(&mut self) {
        let larger = vec![None; (2 * self.slots.len()).max(256)];
        for name in mem::replace(&mut self.slots, larger).iter().flatten() {
            *self.slot(name.0) = Some(name);
        }
    }
}

impl PartialEq for Symbol {
    #[inline(always)]
    fn eq(&self, other: &Symbol) -> bool {
        ptr::eq(self.0, other.0)
    }
}

impl Eq for Symbol {}

impl Hash for Symbol {
    fn hash<H: Hasher>(&self, state: &mut H) {
        ptr::hash(self.0, state)
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Symbol) -> Ordering {
        self.as_str().cmp(other.as_str())
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Symbol) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

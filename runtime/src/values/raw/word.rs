//! The tagged word: immediate values, and counting references to the others.

use super::super::symbol::{Name, Symbol};
use super::object::{self, Kind};
use super::pair;
use std::num::NonZeroUsize;
use std::ptr::NonNull;

const _: () = assert!(usize::BITS == 64, "cogen's values need a 64-bit target");

pub(super) const OBJECT: usize = 0b100;
const FLOAT: usize = 0b110;
const SYMBOL: usize = 0b0010;
const CHAR: usize = 0x0a;
const FALSE: usize = 0x1a;
const TRUE: usize = 0x3a;
const NIL: usize = 0x4a;
const UNSPECIFIED: usize = 0x5a;
const EOF: usize = 0x6a;

/// Adding this to a float whose exponent starts with 00000, 01111, 10000 or 11111 leaves the tag in bits 59 to 61.
const FLOAT_BIAS: usize = (1 + 2 * FLOAT) << 58;
const NAN: usize = (f64::NAN.to_bits() as usize).wrapping_add(FLOAT_BIAS).rotate_left(5);

/// A Scheme value. Cloning shares it. It displays as `write` prints it, and compares as `equal?` does.
#[repr(transparent)]
pub struct Value(pub(super) NonNull<u8>);

impl Value {
    /// `bits` must not have the tag of an address.
    #[inline(always)]
    const fn immediate(bits: usize) -> Value {
        // SAFETY: every immediate has one of its two low bits set.
        Value(NonNull::without_provenance(unsafe { NonZeroUsize::new_unchecked(bits) }))
    }

    /// The word itself. Values with the same word are the same value, as long as both are alive.
    #[inline(always)]
    #[doc(hidden)]
    pub fn bits(&self) -> usize {
        self.0.addr().get()
    }

    /// An integer that is known to need no memory.
    #[inline(always)]
    #[doc(hidden)]
    pub const fn small_int(n: i32) -> Value {
        Value::immediate(((n as i64) << 1 | 1) as usize)
    }

    /// An integer.
    #[inline(always)]
    pub fn int(n: i64) -> Value {
        match n.checked_add(n) {
            Some(twice) => Value::immediate(twice as usize | 1),
            None => Value::boxed(Kind::Int, n as u64),
        }
    }

    /// A float. Every NaN becomes the same one, since no procedure tells them apart.
    #[inline(always)]
    pub fn float(x: f64) -> Value {
        let bits = (x.to_bits() as usize).wrapping_add(FLOAT_BIAS).rotate_left(5);
        match bits & 7 {
            _ if x.is_nan() => Value::immediate(NAN),
            FLOAT => Value::immediate(bits),
            _ => Value::boxed(Kind::Float, x.to_bits()),
        }
    }

    /// `#t` or `#f`.
    #[inline(always)]
    pub const fn boolean(b: bool) -> Value {
        Value::immediate(if b { TRUE } else { FALSE })
    }

    /// A character.
    #[inline(always)]
    pub const fn char(c: char) -> Value {
        Value::immediate((c as usize) << 8 | CHAR)
    }

    /// The empty list.
    #[inline(always)]
    pub const fn nil() -> Value {
        Value::immediate(NIL)
    }

    /// What a procedure returns when it has no useful result.
    #[inline(always)]
    pub const fn unspecified() -> Value {
        Value::immediate(UNSPECIFIED)
    }

    /// The end-of-file object.
    #[inline(always)]
    pub const fn eof() -> Value {
        Value::immediate(EOF)
    }

    /// Whether this is anything but `#f`.
    #[inline(always)]
    pub fn is_true(&self) -> bool {
        self.bits() != FALSE
    }

    /// Whether this is the empty list.
    #[inline(always)]
    pub fn is_nil(&self) -> bool {
        self.bits() == NIL
    }

    /// Whether this is the unspecified value.
    #[inline(always)]
    pub fn is_unspecified(&self) -> bool {
        self.bits() == UNSPECIFIED
    }

    /// Whether this is the end-of-file object.
    #[inline(always)]
    pub fn is_eof(&self) -> bool {
        self.bits() == EOF
    }

    /// Whether the word is the whole value, which is then `eqv?` only to the same word.
    #[inline(always)]
    #[doc(hidden)]
    pub fn is_immediate(&self) -> bool {
        self.bits() & 3 != 0
    }

    /// The integer, if it is one that fits 63 bits: the fast path of [`Value::as_int`].
    #[inline(always)]
    #[doc(hidden)]
    pub fn as_small_int(&self) -> Option<i64> {
        if self.bits() & 1 == 1 { Some(self.bits() as i64 >> 1) } else { None }
    }

    /// The integer, if it is an exact one.
    #[inline(always)]
    pub fn as_int(&self) -> Option<i64> {
        match self.as_small_int() {
            None => self.unboxed(Kind::Int).map(|bits| bits as i64),
            small => small,
        }
    }

    /// The float, if it is one.
    #[inline(always)]
    pub fn as_float(&self) -> Option<f64> {
        if self.bits() & 7 == FLOAT {
            Some(f64::from_bits(self.bits().rotate_right(5).wrapping_sub(FLOAT_BIAS) as u64))
        } else {
            self.unboxed(Kind::Float).map(f64::from_bits)
        }
    }

    /// The boolean, if it is one.
    #[inline(always)]
    pub fn as_bool(&self) -> Option<bool> {
        if self.bits() | (TRUE ^ FALSE) == TRUE { Some(self.is_true()) } else { None }
    }

    /// The character, if it is one.
    #[inline(always)]
    pub fn as_char(&self) -> Option<char> {
        if self.bits() & 0xff == CHAR {
            // SAFETY: only `Value::char` makes this tag.
            Some(unsafe { char::from_u32_unchecked((self.bits() >> 8) as u32) })
        } else {
            None
        }
    }

    /// The symbol, if it is one.
    #[inline(always)]
    pub fn as_symbol(&self) -> Option<Symbol> {
        if self.bits() & 15 == SYMBOL {
            // SAFETY: only the conversion from `Symbol` makes this tag, from a `&'static Name`.
            Some(Symbol(unsafe { self.0.sub(SYMBOL).cast::<Name>().as_ref() }))
        } else {
            None
        }
    }

    /// Whether another value points to the same pair or object.
    #[inline(always)]
    #[doc(hidden)]
    pub fn is_shared(&self) -> bool {
        // SAFETY: a value keeps its cell alive.
        !self.is_immediate() && unsafe { count(self.0).read() } > 1
    }
}

impl From<Symbol> for Value {
    #[inline(always)]
    fn from(symbol: Symbol) -> Value {
        // SAFETY: the offset is within the name, which is aligned to 16 bytes.
        Value(unsafe { NonNull::from(symbol.0).cast::<u8>().add(SYMBOL) })
    }
}

/// The count of the pair or object that `word` points to.
#[inline(always)]
pub(super) fn count(word: NonNull<u8>) -> *mut usize {
    word.as_ptr().map_addr(|address| address & !OBJECT).cast()
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Value {
        if !self.is_immediate() {
            // SAFETY: the cell is alive. No run is long enough to overflow 64 bits by adding one.
            unsafe { *count(self.0) += 1 }
        }
        Value(self.0)
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: this value owns one count, and a cell that has none left is not used again.
        unsafe {
            if give_up(self.0) {
                destroy(self.0);
            }
        }
    }
}

/// Gives up a count, and tells whether it was the last.
///
/// # Safety
/// `word` is a value that the caller owns, and does not use again unless to destroy it.
#[inline(always)]
unsafe fn give_up(word: NonNull<u8>) -> bool {
    // SAFETY: the cell is alive until now.
    word.addr().get() & 3 == 0
        && unsafe {
            *count(word) -= 1;
            *count(word) == 0
        }
}

/// Frees a cell and all that only it kept alive. Dead cells wait in a chain through their counts, so this needs
/// neither stack nor memory. It cannot unwind, and `extern "C"` tells callers so.
///
/// # Safety
/// `word` points to a cell whose count has reached zero.
#[inline(never)]
unsafe extern "C" fn destroy(mut word: NonNull<u8>) {
    let mut waiting: Option<NonNull<u8>> = None;
    loop {
        // SAFETY: a dead cell owns its parts, and nothing reads its count any more.
        unsafe {
            let mut abandon = |part: NonNull<u8>| {
                if give_up(part) {
                    count(part).cast::<Option<NonNull<u8>>>().write(waiting.replace(part));
                }
            };
            if word.addr().get() & OBJECT == 0 {
                let (car, cdr) = pair::dismantle(word);
                abandon(car);
                if give_up(cdr) {
                    word = cdr;
                    continue;
                }
            } else {
                object::dismantle(word, abandon);
            }
            let Some(next) = waiting else { return };
            waiting = count(next).cast::<Option<NonNull<u8>>>().read();
            word = next;
        }
    }
}

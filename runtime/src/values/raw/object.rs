//! Everything on the heap but pairs: a header of two words, then a body that depends on the kind.

use super::super::error::Error;
use super::super::value::RecordType;
use super::word::{OBJECT, Value};
use super::{cycles, heap};
use std::cell::Cell;
use std::convert::TryFrom;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr::NonNull;
use std::{slice, str};

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// `len` values.
    Closure,
    /// `len` values.
    Vector,
    /// `len` values, then the record type.
    Record,
    /// `len` bytes.
    Bytevector,
    /// A word with the number of characters, `len` bytes of UTF-8, and unless those are ASCII, the `char`s.
    String,
    /// One word.
    Int,
    /// One word.
    Float,
}

const KIND_BITS: u32 = 3;
const CONSTANT: u32 = 1 << KIND_BITS;
const WATCH_SHIFT: u32 = KIND_BITS + 1;

#[repr(C)]
struct Header {
    count: usize,
    /// The kind, and above it a closure's code, or the mark of a constant and the place among watched objects.
    label: u32,
    len: u32,
}

fn string_words(bytes: usize, chars: usize) -> usize {
    1 + bytes.div_ceil(8) + if chars == bytes { 0 } else { chars.div_ceil(2) }
}

/// Frees an object, after handing each word that it owns to `abandon`.
///
/// # Safety
/// `word` points to a dead object.
#[inline(always)]
pub(super) unsafe fn dismantle(word: NonNull<u8>, abandon: impl FnMut(NonNull<u8>)) {
    let object = ManuallyDrop::new(Value(word));
    // SAFETY: the kind tells what the body holds and how large it is, and it is read before it is freed.
    unsafe {
        let (kind, len) = (object.label() % CONSTANT, object.len());
        let words = if kind <= Kind::Record as u32 {
            if kind != Kind::Closure as u32 && object.watch_place() != 0 {
                cycles::unwatch(object.watch_place());
            }
            object.contents::<NonNull<u8>>().iter().copied().for_each(abandon);
            len + usize::from(kind == Kind::Record as u32)
        } else if kind == Kind::Bytevector as u32 {
            len.div_ceil(8)
        } else if kind == Kind::String as u32 {
            string_words(len, object.body::<usize>(0).read())
        } else {
            1
        };
        heap::free(word.sub(OBJECT), 2 + words);
    }
}

/// Access to the cell. The private methods that read it are for values with the tag of an object.
impl Value {
    /// An object with a body of `words` words, which the caller must fill before it lets the value be dropped.
    #[inline(always)]
    fn blank(label: u32, len: usize, words: usize) -> ManuallyDrop<Value> {
        let len = u32::try_from(len).unwrap_or_else(|_| Error::out_of_memory().raise());
        let cell = heap::allocate(2 + words);
        // SAFETY: the cell is new, and larger than the header and the tag.
        unsafe {
            cell.cast().write(Header { count: 1, label, len });
            ManuallyDrop::new(Value(cell.add(OBJECT)))
        }
    }

    /// An object of `len` values. `words` is at least `len`.
    #[inline(always)]
    fn filled(label: u32, len: usize, words: usize, values: impl IntoIterator<Item = Value>) -> ManuallyDrop<Value> {
        let object = Value::blank(label, len, words);
        let mut values = values.into_iter();
        for index in 0..len {
            // SAFETY: the body has room for `len` values.
            unsafe { object.body::<Value>(index).write(values.next().unwrap_or(Value::unspecified())) }
        }
        object
    }

    #[inline(always)]
    fn header(&self) -> *mut Header {
        self.0.as_ptr().wrapping_sub(OBJECT).cast()
    }

    #[inline(always)]
    fn body<T>(&self, word: usize) -> *mut T {
        self.header().cast::<usize>().wrapping_add(2 + word).cast()
    }

    /// # Safety
    /// This is an object.
    #[inline(always)]
    unsafe fn label(&self) -> u32 {
        // SAFETY: an object has a header.
        unsafe { (*self.header()).label }
    }

    /// # Safety
    /// This is an object.
    #[inline(always)]
    unsafe fn len(&self) -> usize {
        // SAFETY: an object has a header.
        unsafe { (*self.header()).len as usize }
    }

    /// # Safety
    /// This is an object whose body starts with `len` elements of type `T`.
    #[inline(always)]
    unsafe fn contents<T>(&self) -> &[T] {
        // SAFETY: as the caller promised. The body lives as long as `self`.
        unsafe { slice::from_raw_parts(self.body(0), self.len()) }
    }

    /// The values that an object holds.
    ///
    /// # Safety
    /// This is an object, and nothing is stored into it while the result is in use.
    pub(super) unsafe fn parts(&self) -> &[Value] {
        // SAFETY: the bodies of these kinds start with values.
        unsafe { if self.label() % CONSTANT <= Kind::Record as u32 { self.contents() } else { &[] } }
    }

    /// Zero if it is not watched for cycles.
    ///
    /// # Safety
    /// This is a vector or record.
    #[inline(always)]
    unsafe fn watch_place(&self) -> usize {
        // SAFETY: an object has a header.
        (unsafe { self.label() } >> WATCH_SHIFT) as usize
    }

    /// False if the label has no room for it, which takes more objects than fit the usual limit on memory.
    ///
    /// # Safety
    /// This is a vector or record.
    pub(super) unsafe fn set_watch_place(&self, place: usize) -> bool {
        let fits = place < 1 << (u32::BITS - WATCH_SHIFT);
        if fits {
            // SAFETY: an object has a header, to which there is no reference.
            unsafe { (*self.header()).label = (self.label() % (1 << WATCH_SHIFT)) | ((place as u32) << WATCH_SHIFT) }
        }
        fits
    }

    #[inline(always)]
    fn is(&self, kind: Kind) -> bool {
        // SAFETY: the tag is tested first.
        self.bits() & 7 == OBJECT && unsafe { self.label() } % CONSTANT == kind as u32
    }

    #[cold]
    #[inline(never)]
    pub(super) fn boxed(kind: Kind, bits: u64) -> Value {
        let object = Value::blank(kind as u32, 0, 1);
        // SAFETY: the body is one word.
        unsafe { object.body::<u64>(0).write(bits) };
        ManuallyDrop::into_inner(object)
    }

    #[inline(always)]
    pub(super) fn unboxed(&self, kind: Kind) -> Option<u64> {
        // Marks the path as rare without making callers pay for a call.
        #[cold]
        #[inline(always)]
        fn rarely() {}
        rarely();
        // SAFETY: callers pass a kind of number, whose body is one word.
        if self.is(kind) { Some(unsafe { self.body::<u64>(0).read() }) } else { None }
    }
}

impl Value {
    /// A procedure: a number below 2^29 that names its code, and the values it holds.
    #[inline(always)]
    #[doc(hidden)]
    pub fn closure_of<const N: usize>(code: u32, captured: [Value; N]) -> Value {
        let captured = ManuallyDrop::new(captured);
        let object = Value::blank(Kind::Closure as u32 | code << KIND_BITS, N, N);
        // SAFETY: the body has room for `N` values.
        unsafe { object.body::<[Value; N]>(0).write(ManuallyDrop::into_inner(captured)) };
        ManuallyDrop::into_inner(object)
    }

    /// Takes a procedure that holds `N` values apart, moving them if nothing else points to it.
    #[inline(always)]
    #[doc(hidden)]
    pub fn into_captured<const N: usize>(self) -> Option<[Value; N]> {
        let closure = ManuallyDrop::new(self);
        let captured = <&[Value; N]>::try_from(closure.as_closure()?.1).ok()?;
        // SAFETY: we own one count. If it is the only one, the values and the cell are ours too.
        unsafe {
            if (*closure.header()).count == 1 {
                let moved = (&raw const *captured).read();
                heap::free(closure.0.sub(OBJECT), 2 + N);
                Some(moved)
            } else {
                (*closure.header()).count -= 1;
                Some(captured.clone())
            }
        }
    }

    /// Like [`Value::closure_of`], for any number of values.
    #[doc(hidden)]
    pub fn closure(code: u32, captured: Vec<Value>) -> Value {
        let label = Kind::Closure as u32 | code << KIND_BITS;
        ManuallyDrop::into_inner(Value::filled(label, captured.len(), captured.len(), captured))
    }

    /// The code and the captured values, if this is a procedure.
    #[inline(always)]
    #[doc(hidden)]
    pub fn as_closure(&self) -> Option<(u32, &[Value])> {
        // SAFETY: the body of a closure is values, which never change.
        if self.is(Kind::Closure) { Some(unsafe { (self.label() >> KIND_BITS, self.contents()) }) } else { None }
    }

    /// A vector of the first `len` of `values`; any that are missing are unspecified.
    #[inline]
    #[doc(hidden)]
    pub fn vector_of(len: usize, constant: bool, values: impl IntoIterator<Item = Value>) -> Value {
        let label = Kind::Vector as u32 | if constant { CONSTANT } else { 0 };
        ManuallyDrop::into_inner(Value::filled(label, len, len, values))
    }

    /// The elements, if this is a vector.
    #[inline(always)]
    pub fn as_vector(&self) -> Option<Slots<'_>> {
        // SAFETY: the body of a vector is values, which are only reached as cells.
        if self.is(Kind::Vector) { Some(Slots { owner: self, cells: unsafe { self.contents() } }) } else { None }
    }

    /// A record with one of `values` for each field of its type; any that are missing are unspecified.
    #[inline(always)]
    #[doc(hidden)]
    pub fn record_of(record_type: &'static RecordType, values: impl IntoIterator<Item = Value>) -> Value {
        let len = record_type.fields.len();
        let object = Value::filled(Kind::Record as u32, len, len + 1, values);
        // SAFETY: the body has one word after the fields.
        unsafe { object.body::<&RecordType>(len).write(record_type) };
        ManuallyDrop::into_inner(object)
    }

    /// The type and the fields, if this is a record.
    #[inline(always)]
    pub fn as_record(&self) -> Option<(&'static RecordType, Slots<'_>)> {
        if !self.is(Kind::Record) {
            return None;
        }
        // SAFETY: the body of a record is values, which are only reached as cells, and then its type.
        Some(unsafe { (self.body::<&RecordType>(self.len()).read(), Slots { owner: self, cells: self.contents() }) })
    }

    /// The elements of a vector or the fields of a record.
    #[inline]
    pub fn as_slots(&self) -> Option<Slots<'_>> {
        self.as_vector().or_else(|| self.as_record().map(|(_, fields)| fields))
    }

    /// A bytevector of `len` times `fill`.
    #[doc(hidden)]
    pub fn bytevector_of(len: usize, constant: bool, fill: u8) -> Value {
        let object = Value::blank(Kind::Bytevector as u32 | if constant { CONSTANT } else { 0 }, len, len.div_ceil(8));
        // SAFETY: the body has room for `len` bytes.
        unsafe { object.body::<u8>(0).write_bytes(fill, len) };
        ManuallyDrop::into_inner(object)
    }

    /// The bytes, if this is a bytevector.
    #[inline(always)]
    pub fn as_bytevector(&self) -> Option<&[Cell<u8>]> {
        // SAFETY: the body of a bytevector is bytes, which are only reached as cells.
        if self.is(Kind::Bytevector) { Some(unsafe { self.contents() }) } else { None }
    }

    /// Whether this is a vector or bytevector that may not be stored into.
    #[inline(always)]
    pub fn is_constant(&self) -> bool {
        // SAFETY: the kind is tested first.
        (self.is(Kind::Vector) || self.is(Kind::Bytevector)) && unsafe { self.label() } & CONSTANT != 0
    }

    /// A string.
    pub fn string(text: &str) -> Value {
        let (bytes, chars) = (text.len(), text.chars().count());
        let object = Value::blank(Kind::String as u32, bytes, string_words(bytes, chars));
        // SAFETY: `string_words` leaves room for each of the three parts.
        unsafe {
            object.body::<usize>(0).write(chars);
            object.body::<u8>(1).copy_from_nonoverlapping(text.as_ptr(), bytes);
            if chars != bytes {
                for (index, c) in text.chars().enumerate() {
                    object.body::<char>(1 + bytes.div_ceil(8)).add(index).write(c);
                }
            }
        }
        ManuallyDrop::into_inner(object)
    }

    /// The text, if this is a string.
    #[inline(always)]
    #[doc(hidden)]
    pub fn as_text(&self) -> Option<Text<'_>> {
        if !self.is(Kind::String) {
            return None;
        }
        // SAFETY: these are the parts that `Value::string` wrote, and they never change.
        unsafe {
            let (bytes, chars) = (self.len(), self.body::<usize>(0).read());
            let utf8 = str::from_utf8_unchecked(slice::from_raw_parts(self.body(1), bytes));
            let wide = slice::from_raw_parts(self.body(1 + bytes.div_ceil(8)), if chars == bytes { 0 } else { chars });
            Some(Text { utf8, wide })
        }
    }
}

/// The elements of a vector or the fields of a record. They can change, so reading one clones it.
#[derive(Clone, Copy)]
pub struct Slots<'a> {
    owner: &'a Value,
    cells: &'a [Cell<Value>],
}

impl<'a> Slots<'a> {
    /// How many there are.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.cells.len()
    }

    /// Whether there are none.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.cells.is_empty()
    }

    /// The value at `index`, if that is in range.
    #[inline(always)]
    pub fn get(self, index: usize) -> Option<Value> {
        self.cells.get(index).map(read)
    }

    /// Stores `value`, if `index` is in range. It is for the caller to refuse constants.
    #[inline(always)]
    pub fn set(self, index: usize, value: Value) -> Option<()> {
        let slot = self.cells.get(index)?;
        // SAFETY: the owner of slots is a vector or record.
        unsafe {
            if !value.is_immediate() && self.owner.watch_place() == 0 {
                cycles::watch(self.owner);
            }
        }
        slot.set(value);
        Some(())
    }

    /// The values, in order.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator + 'a {
        self.cells.iter().map(read)
    }

    /// The values, in order.
    pub fn to_vec(self) -> Vec<Value> {
        self.iter().collect()
    }
}

#[inline(always)]
fn read(slot: &Cell<Value>) -> Value {
    // SAFETY: the reference lasts only for the clone, which stores into no slot.
    unsafe { (*slot.as_ptr()).clone() }
}

/// A string, with access to each character in constant time.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    utf8: &'a str,
    /// Empty if the text is ASCII.
    wide: &'a [char],
}

impl<'a> Text<'a> {
    /// The text as UTF-8.
    #[inline(always)]
    pub fn as_str(self) -> &'a str {
        self.utf8
    }

    /// The number of characters.
    #[inline(always)]
    pub fn length(self) -> usize {
        if self.wide.is_empty() { self.utf8.len() } else { self.wide.len() }
    }

    /// The character at `index`, if that is in range.
    #[inline(always)]
    pub fn get(self, index: usize) -> Option<char> {
        if self.wide.is_empty() {
            self.utf8.as_bytes().get(index).map(|&byte| char::from(byte))
        } else {
            self.wide.get(index).copied()
        }
    }

    /// A string of these characters, which must be in range.
    pub fn substring(self, indices: Range<usize>) -> Value {
        if self.wide.is_empty() {
            Value::string(&self.utf8[indices])
        } else {
            Value::string(&self.wide[indices].iter().collect::<String>())
        }
    }
}

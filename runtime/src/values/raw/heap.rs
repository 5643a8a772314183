//! Memory for values: in each thread, a free list for each small size, and the system allocator for the rest.
//!
//! With `--cfg cogen_malloc` every cell comes from the system allocator, so that valgrind sees it.

use super::super::error::Error;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Write};
use std::ptr::{self, NonNull};
use std::sync::{Mutex, PoisonError};
use std::{process, thread_local};

/// Cells of fewer words than this have free lists.
#[allow(unexpected_cfgs)]
const CLASSES: usize = if cfg!(cogen_malloc) { 0 } else { 17 };
const WORD: usize = 8;
const CHUNK_BYTES: usize = 32 << 10;

struct Heap {
    /// The first word of a free cell points to the next.
    free: [Cell<*mut u8>; CLASSES],
    bytes: Cell<usize>,
    limit: Cell<usize>,
}

thread_local! {
    // Constant and without a destructor, so reaching it is one instruction.
    static HEAP: Heap = const {
        Heap {
            free: [const { Cell::new(ptr::null_mut()) }; CLASSES],
            bytes: Cell::new(0),
            limit: Cell::new(super::super::limits::HEAP_BYTES),
        }
    };
    static BEQUEST: Bequest = const { Bequest };
}

/// Room for `words` words, at least one. Raises an error at the limit on memory.
#[inline(always)]
pub(super) fn allocate(words: usize) -> NonNull<u8> {
    if !(0..CLASSES).contains(&words) {
        return from_system(words.saturating_mul(WORD));
    }
    let cell = NonNull::new(HEAP.with(|heap| heap.free[words].get())).unwrap_or_else(|| refill(words));
    // SAFETY: a cell on a free list is aligned, unused, and starts with a link.
    let next = unsafe { cell.cast::<*mut u8>().read() };
    HEAP.with(|heap| heap.free[words].set(next));
    cell
}

/// # Safety
/// `cell` came from `allocate(words)` and is not used again.
#[inline(always)]
pub(super) unsafe fn free(cell: NonNull<u8>, words: usize) {
    if (0..CLASSES).contains(&words) {
        let next = HEAP.with(|heap| heap.free[words].replace(cell.as_ptr()));
        // SAFETY: the cell is ours again, and has room for a link.
        unsafe { cell.cast::<*mut u8>().write(next) }
    } else {
        refund(words * WORD);
        // SAFETY: `from_system` allocated it with this layout.
        unsafe { System.dealloc(cell.as_ptr(), Layout::from_size_align_unchecked(words * WORD, WORD)) }
    }
}

/// A new free list for cells of `words` words.
#[cold]
#[inline(never)]
fn refill(words: usize) -> NonNull<u8> {
    // This fails only in a thread that is already ending, whose last few cells are then lost.
    let _ = BEQUEST.try_with(|_| ());
    let mut orphans = ORPHANS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(index) = orphans.iter().position(|orphan| orphan.words == words) {
        return orphans.swap_remove(index).first;
    }
    drop(orphans);
    let chunk = from_system(CHUNK_BYTES);
    let mut next = ptr::null_mut();
    for index in (0..CHUNK_BYTES / (words * WORD)).rev() {
        // SAFETY: the cell lies within the new chunk, and is aligned.
        unsafe {
            let cell = chunk.add(index * words * WORD);
            cell.cast::<*mut u8>().write(next);
            next = cell.as_ptr();
        }
    }
    chunk
}

#[inline(never)]
fn from_system(bytes: usize) -> NonNull<u8> {
    let layout = Layout::from_size_align(bytes, WORD).ok().filter(|_| bytes <= heap_room());
    // SAFETY: no caller asks for zero bytes.
    let cell = layout.and_then(|layout| NonNull::new(unsafe { System.alloc(layout) }));
    let cell = cell.unwrap_or_else(|| Error::out_of_memory().raise());
    charge(bytes);
    cell
}

/// Counts memory that is held on behalf of values.
#[inline]
pub fn charge(bytes: usize) {
    HEAP.with(|heap| heap.bytes.set(heap.bytes.get() + bytes));
}

/// Takes back a [`charge`].
#[inline]
pub fn refund(bytes: usize) {
    HEAP.with(|heap| heap.bytes.set(heap.bytes.get() - bytes));
}

/// The memory that this thread holds for values. It includes small cells that are free and wait to be used again.
#[inline]
pub fn heap_bytes() -> usize {
    HEAP.with(|heap| heap.bytes.get())
}

/// How much more memory this thread may take for values.
pub fn heap_room() -> usize {
    HEAP.with(|heap| heap.limit.get().saturating_sub(heap.bytes.get()))
}

/// Sets the most that [`heap_bytes`] may reach in this thread.
pub fn set_heap_limit(bytes: usize) {
    HEAP.with(|heap| heap.limit.set(bytes));
}

/// A free list left by a thread that has ended.
struct Orphan {
    words: usize,
    first: NonNull<u8>,
}

// SAFETY: nothing else points to a free cell, so any one thread may take the list.
unsafe impl Send for Orphan {}

static ORPHANS: Mutex<Vec<Orphan>> = Mutex::new(Vec::new());

/// Hands on a thread's free lists when it ends, so that a host which starts many threads does not grow.
struct Bequest;

impl Drop for Bequest {
    fn drop(&mut self) {
        let mut orphans = ORPHANS.lock().unwrap_or_else(PoisonError::into_inner);
        HEAP.with(|heap| {
            for (words, list) in heap.free.iter().enumerate() {
                if let Some(first) = NonNull::new(list.replace(ptr::null_mut())) {
                    orphans.push(Orphan { words, first });
                }
            }
        });
    }
}

/// A `#[global_allocator]` for executables: when the system refuses memory, it exits with status 3 where Rust would abort.
pub struct ExitWhenExhausted;

#[inline]
fn or_exit(memory: *mut u8) -> *mut u8 {
    #[cold]
    fn exit() -> ! {
        let _ = io::stderr().write_all(b"error: out of memory: the system refused more\n");
        process::exit(3)
    }
    if memory.is_null() { exit() } else { memory }
}

// SAFETY: every request goes unchanged to the system allocator, and exiting does not unwind.
unsafe impl GlobalAlloc for ExitWhenExhausted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        or_exit(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(memory, layout) }
    }
}

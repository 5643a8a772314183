//! The allocator of `cogen` and of generated compilers, which make and free millions of small objects.
//!
//! The system's allocator takes a quarter of their time, and a growing share as its free lists fragment.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ptr;

use crate::values::ExitWhenExhausted;

/// A `#[global_allocator]` that keeps small blocks for reuse, and exits with status 3 when the system refuses memory.
///
/// Blocks are never given back, not even when their thread ends, so it suits only a short-lived command.
pub struct Pool;

/// Blocks are aligned to this, and their sizes are multiples of it.
const GRAIN: usize = 8;
const LARGEST: usize = 256;
const CHUNK: Layout = Layout::new::<[u64; 8 << 10]>();

/// The blocks of one size.
struct Class {
    /// The first word of a freed block points to the next.
    freed: Cell<*mut u8>,
    /// The part of the newest chunk that has not been handed out, and its length.
    fresh: Cell<(*mut u8, usize)>,
}

thread_local! {
    // Constant and without a destructor, so it never allocates, and lasts as long as its thread.
    static CLASSES: [Class; LARGEST / GRAIN] = const {
        [const { Class { freed: Cell::new(ptr::null_mut()), fresh: Cell::new((ptr::null_mut(), 0)) } }; _]
    };
}

fn class_of(layout: Layout) -> Option<usize> {
    (layout.size() <= LARGEST && layout.align() <= GRAIN).then(|| layout.size().saturating_sub(1) / GRAIN)
}

impl Class {
    fn take(&self, size: usize) -> *mut u8 {
        let freed = self.freed.get();
        if !freed.is_null() {
            // SAFETY: a freed block is aligned, unused, and starts with a link.
            self.freed.set(unsafe { freed.cast::<*mut u8>().read() });
            return freed;
        }
        let (block, left) = match self.fresh.get() {
            (block, left) if left >= size => (block, left),
            // SAFETY: the chunk's size is not zero.
            _ => (unsafe { ExitWhenExhausted.alloc(CHUNK) }, CHUNK.size()),
        };
        self.fresh.set((block.wrapping_add(size), left - size));
        block
    }
}

// SAFETY: a layout always has the same class, whose blocks are large and aligned enough for it. A block has one owner
// at a time: its user, or the list of the thread that freed it. Any other layout goes unchanged to the system.
unsafe impl GlobalAlloc for Pool {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match class_of(layout) {
            Some(class) => CLASSES.with(|classes| classes[class].take((class + 1) * GRAIN)),
            // SAFETY: the caller's contract is the same.
            None => unsafe { ExitWhenExhausted.alloc(layout) },
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same, and the block has room for the layout.
        unsafe {
            if class_of(layout).is_none() {
                return ExitWhenExhausted.alloc_zeroed(layout);
            }
            let block = self.alloc(layout);
            block.write_bytes(0, layout.size());
            block
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the new size makes a layout, and that the block is live with the old one.
        unsafe {
            let resized = Layout::from_size_align_unchecked(size, layout.align());
            match (class_of(layout), class_of(resized)) {
                (None, None) => ExitWhenExhausted.realloc(block, layout, size),
                (old, new) if old == new => block,
                _ => {
                    let moved = self.alloc(resized);
                    moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                    self.dealloc(block, layout);
                    moved
                }
            }
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block is ours again. A small one has room for a link, and any other came from the system.
        unsafe {
            match class_of(layout) {
                Some(class) => block.cast::<*mut u8>().write(CLASSES.with(|all| all[class].freed.replace(block))),
                None => ExitWhenExhausted.dealloc(block, layout),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_aligned_zeroed_apart_and_keep_their_bytes_when_resized() {
        let layouts = [1, 8, 16, 64].map(|align| (1..2 * LARGEST).map(move |size| (size, align)));
        let layouts: Vec<(usize, usize)> = layouts.into_iter().flatten().collect();
        let layout = |size, align| Layout::from_size_align(size, align).unwrap();
        // The second round gets the dirty blocks of the first.
        for _ in 0..2 {
            // SAFETY: each block is used within its size, and freed once with the layout that it last had.
            unsafe {
                let holds = |block: *mut u8, size, byte| (0..size).all(|index| block.add(index).read() == byte);
                let mut blocks = Vec::new();
                for &(size, align) in &layouts {
                    let block = Pool.alloc_zeroed(layout(size, align));
                    assert!(block.addr().is_multiple_of(align) && holds(block, size, 0));
                    block.write_bytes(size as u8, size);
                    blocks.push(block);
                }
                for (block, &(size, align)) in blocks.into_iter().zip(&layouts) {
                    let new_size = 2 * LARGEST - size;
                    let block = Pool.realloc(block, layout(size, align), new_size);
                    assert!(block.addr().is_multiple_of(align) && holds(block, size.min(new_size), size as u8));
                    block.write_bytes(0xff, new_size);
                    Pool.dealloc(block, layout(new_size, align));
                }
            }
        }
    }
}

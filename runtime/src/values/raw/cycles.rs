//! Frees cycles, which counting alone never would: an environment that holds a closure that holds the environment.
//!
//! An object is younger than its parts, so every cycle passes through a vector or record into which a pair or object
//! was stored later. Those are *watched*. From time to time, references among all that they reach are subtracted from
//! the counts. What still has a count is held from outside, and is alive with all it reaches. The rest is garbage, and
//! emptying its watched objects lets counting free it. A program that makes no such store pays nothing.

use super::heap::heap_bytes;
use super::word::{Value, count};
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::thread_local;

/// A pair or object, without a count of its own.
type Node = NonNull<u8>;

/// Set in a count during a search, until the node is known to be alive.
const SUSPECT: usize = 1 << 63;

/// No search is due before this many more objects are watched, or values take this much memory.
const MIN_OBJECTS: usize = 1000;
const MIN_BYTES: usize = 4 << 20;

struct Watched {
    /// Each knows its place here, counted from 1, and leaves when it is freed.
    objects: Vec<Node>,
    search_at_objects: usize,
    search_at_bytes: usize,
}

thread_local! {
    static WATCHED: RefCell<Watched> = const {
        RefCell::new(Watched { objects: Vec::new(), search_at_objects: MIN_OBJECTS, search_at_bytes: MIN_BYTES })
    };
}

/// Does nothing in a thread that is ending.
fn with_watched<T: Default>(work: impl FnOnce(&mut Watched) -> T) -> T {
    WATCHED.try_with(|watched| work(&mut watched.borrow_mut())).unwrap_or_default()
}

/// Starts to watch an object, and frees the cycles that are garbage if a search is due.
///
/// # Safety
/// `object` is a vector or record that is not watched.
#[inline(never)]
pub(super) unsafe fn watch(object: &Value) {
    let garbage = with_watched(|watched| {
        watched.objects.push(object.0);
        // SAFETY: as the caller promised.
        if !unsafe { object.set_watch_place(watched.objects.len()) } {
            watched.objects.pop();
        }
        let due = watched.objects.len() >= watched.search_at_objects || heap_bytes() >= watched.search_at_bytes;
        if due { watched.search() } else { Vec::new() }
    });
    for object in &garbage {
        if let Some(slots) = object.as_slots() {
            (0..slots.len()).for_each(|index| slots.set(index, Value::nil()).unwrap_or(()));
        }
    }
}

/// # Safety
/// The object with this place is being freed.
#[inline(never)]
pub(super) unsafe fn unwatch(place: usize) {
    with_watched(|watched| {
        watched.objects.swap_remove(place - 1);
        if let Some(&moved) = watched.objects.get(place - 1) {
            // SAFETY: a watched object is a vector or record whose header has not been freed.
            unsafe { ManuallyDrop::new(Value(moved)).set_watch_place(place) };
        }
    });
}

impl Watched {
    /// The watched objects that nothing outside a cycle holds.
    #[cold]
    fn search(&mut self) -> Vec<Value> {
        let (mut reached, mut alive, mut garbage) = (self.objects.clone(), Vec::new(), Vec::new());
        let mut live_words = 0;
        // SAFETY: watched objects and all they reach are whole and not freed, since no store happens while another
        // value is being freed. Nothing else runs before every count is as it was.
        unsafe {
            reached.iter().for_each(|&node| *count(node) |= SUSPECT);
            let mut next = 0;
            while let Some(&node) = reached.get(next) {
                next += 1;
                for_each_part(node, &mut |part| {
                    if *count(part) & SUSPECT == 0 {
                        reached.push(part);
                    }
                    *count(part) = (*count(part) - 1) | SUSPECT;
                });
            }
            for &held in reached.iter().filter(|&&node| *count(node) > SUSPECT) {
                *count(held) &= !SUSPECT;
                alive.push(held);
                while let Some(node) = alive.pop() {
                    live_words += for_each_part(node, &mut |part| {
                        if *count(part) & SUSPECT != 0 {
                            *count(part) &= !SUSPECT;
                            alive.push(part);
                        }
                    });
                }
            }
            for &object in self.objects.iter().filter(|&&object| *count(object) & SUSPECT != 0) {
                *count(object) += 1;
                garbage.push(Value(object));
            }
            for &node in &reached {
                *count(node) &= !SUSPECT;
                for_each_part(node, &mut |part| *count(part) += 1);
            }
        }
        // Waiting in proportion to what is alive keeps the cost of searching in proportion to that of allocating.
        self.search_at_objects = self.objects.len() - garbage.len() + MIN_OBJECTS.max(live_words / 2);
        self.search_at_bytes = MIN_BYTES.max(heap_bytes() + 1 + 16 * live_words);
        garbage
    }
}

/// Visits the pairs and objects that `node` holds, and returns how many values it holds in all.
///
/// # Safety
/// `node` is whole and not freed.
#[inline(never)]
unsafe fn for_each_part(node: Node, visit: &mut dyn FnMut(Node)) -> usize {
    let value = ManuallyDrop::new(Value(node));
    let mut visit = |part: &Value| {
        if !part.is_immediate() {
            visit(part.0);
        }
    };
    if let Some((car, cdr)) = value.as_pair() {
        visit(car);
        visit(cdr);
        return 2;
    }
    // SAFETY: it is an object, and visiting stores into no slot.
    let parts = unsafe { value.parts() };
    parts.iter().for_each(visit);
    parts.len()
}

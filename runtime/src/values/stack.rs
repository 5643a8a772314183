//! A stack for deep recursion, and the check that turns its end into an error.

use super::error::{Error, ErrorKind};
use super::limits::STACK_BYTES;
use super::raw;
use std::cell::Cell;
use std::ops::Range;
use std::{panic, thread, thread_local};

/// What is kept for the frames between two checks, and for reporting the error.
const RESERVE_BYTES: usize = 4 << 20;

/// The least that is kept on a thread of a host.
const HOST_RESERVE_BYTES: usize = 48 << 10;

thread_local! {
    static FLOOR: Cell<usize> = const { Cell::new(0) };
    static ON_BIG_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a thread with a stack of [`STACK_BYTES`], or as much of that as the system grants, and catches any
/// error that it raises. A thread that has such a stack already runs the work itself.
pub fn with_big_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    let (mut work, mut result) = (Some(work), None);
    on_big_stack(&mut || result = work.take().map(|work| work()))?;
    Ok(result.expect("the thread ran the work to its end"))
}

/// Not generic, so that the code to start a thread is compiled once.
fn on_big_stack(work: &mut (dyn FnMut() + Send)) -> Result<(), Error> {
    if ON_BIG_STACK.get() {
        return Error::catch(work);
    }
    let mut bytes = STACK_BYTES;
    while bytes > RESERVE_BYTES {
        let joined = thread::scope(|scope| {
            let run = || {
                ON_BIG_STACK.set(true);
                Error::catch(|| with_stack_allowance(bytes - RESERVE_BYTES, &mut *work))
            };
            thread::Builder::new().stack_size(bytes).spawn_scoped(scope, run).map(|thread| thread.join())
        });
        match joined {
            Ok(Ok(result)) => return result,
            Ok(Err(payload)) => panic::resume_unwind(payload),
            Err(_) => bytes /= 2,
        }
    }
    Err(Error::new(ErrorKind::Limit, "the system refused a thread to run on".into()))
}

/// Runs `work` on this thread, and lets it use `bytes` of stack, unless an allowance is in force already.
pub fn with_stack_allowance<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            FLOOR.set(self.0);
        }
    }
    let outer = Restore(FLOOR.get());
    if outer.0 == 0 {
        FLOOR.set(stack_pointer().saturating_sub(bytes));
    }
    work()
}

/// How much stack a module may use on a thread of its host: what is left, less a reserve. Where the system does not
/// tell, half of the 2 MiB that Rust gives a new thread.
#[inline]
pub fn spare_stack() -> usize {
    thread_local!(static BOUNDS: Option<Range<usize>> = raw::stack_bounds());
    let here = stack_pointer();
    match BOUNDS.with(Option::clone).filter(|bounds| bounds.contains(&here)) {
        Some(bounds) => {
            (here - bounds.start).saturating_sub((bounds.len() / 8).max(HOST_RESERVE_BYTES)).min(STACK_BYTES)
        }
        None => 1 << 20,
    }
}

/// About where the stack, which grows downwards, ends now. Taking a local's address also keeps LLVM from turning a
/// runaway recursion into a loop that never reaches the limit.
#[inline(always)]
fn stack_pointer() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

/// Whether the allowance is used up. It never is in a thread that has none.
#[inline(always)]
pub fn stack_exhausted() -> bool {
    stack_pointer() < FLOOR.with(Cell::get)
}

/// An error if [`stack_exhausted`].
#[inline(always)]
pub fn check_stack() -> Result<(), Error> {
    if stack_exhausted() { Err(Error::too_deep()) } else { Ok(()) }
}

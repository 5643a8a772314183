//! Holds back an interrupt until temporary files are gone.
//!
//! A signal handler may do almost nothing, so this one only notes the signal and passes it on to the child that is
//! being waited for. The command then fails in the ordinary way, and the last [`Deferral`] to go ends the process.

use std::io;
use std::process::{Command, Output};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicU32, AtomicUsize};

static DEFERRALS: AtomicUsize = AtomicUsize::new(0);
/// The signal that was held back, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);
/// The process being waited for, or 0.
static CHILD: AtomicU32 = AtomicU32::new(0);

/// Installs the handlers. That is for an executable to decide, so library code never calls this.
pub fn watch() {
    signals::install();
}

/// While one of these lives, an interrupt waits.
#[derive(Debug)]
pub(super) struct Deferral(());

impl Deferral {
    pub(super) fn begin() -> Self {
        DEFERRALS.fetch_add(1, SeqCst);
        Deferral(())
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        if DEFERRALS.fetch_sub(1, SeqCst) == 1 && is_pending() {
            signals::die_of(PENDING.load(SeqCst));
        }
    }
}

pub fn is_pending() -> bool {
    PENDING.load(SeqCst) != 0
}

/// Runs a command to its end. An interrupt ends it early.
pub(super) fn wait_for(command: &mut Command) -> io::Result<Output> {
    let child = command.spawn()?;
    CHILD.store(child.id(), SeqCst);
    signals::forward();
    let output = child.wait_with_output();
    CHILD.store(0, SeqCst);
    output
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "std has no interface to signals")]
mod signals {
    use super::{CHILD, DEFERRALS, PENDING, SeqCst};

    const HANGUP_INTERRUPT_QUIT_TERMINATE: [i32; 4] = [1, 2, 3, 15];
    const FILE_TOO_LARGE: i32 = 25;
    const DEFAULT: usize = 0;
    const IGNORE: usize = 1;

    unsafe extern "C" {
        fn signal(number: i32, handler: usize) -> usize;
        safe fn raise(number: i32) -> i32;
        safe fn kill(process: i32, number: i32) -> i32;
    }

    pub(super) fn install() {
        // SAFETY: `handle` touches only atomics, and calls only functions that POSIX allows in a handler.
        unsafe {
            for number in HANGUP_INTERRUPT_QUIT_TERMINATE {
                // Under `nohup`, what was ignored stays ignored.
                if signal(number, handle as extern "C" fn(i32) as usize) == IGNORE {
                    signal(number, IGNORE);
                }
            }
            // A write past `ulimit -f` then fails like one to a full disk.
            signal(FILE_TOO_LARGE, IGNORE);
        }
    }

    extern "C" fn handle(number: i32) {
        PENDING.store(number, SeqCst);
        if DEFERRALS.load(SeqCst) == 0 { die_of(number) } else { forward() }
    }

    pub(super) fn forward() {
        if let (child @ 1.., number @ 1..) = (CHILD.load(SeqCst).cast_signed(), PENDING.load(SeqCst)) {
            kill(child, number);
        }
    }

    pub(super) fn die_of(number: i32) {
        // SAFETY: the default action runs none of our code.
        unsafe { signal(number, DEFAULT) };
        raise(number);
    }
}

#[cfg(not(unix))]
mod signals {
    pub(super) fn install() {}
    pub(super) fn forward() {}
    pub(super) fn die_of(_: i32) {}
}

//! Times the phases of a command, and shows on a terminal which one is taking long.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, fmt, thread};

/// A phase shorter than this is never shown.
const TICK: Duration = Duration::from_millis(500);

#[derive(Debug, Default)]
pub struct Phases {
    times: Vec<(&'static str, Duration)>,
}

impl Phases {
    pub fn run<T>(&mut self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = thread::scope(|scope| {
            let (_working, finished) = mpsc::channel();
            if io::stderr().is_terminal() && env::var_os("TERM").is_some_and(|term| term != "dumb") {
                // Without a thread there is no progress line, and no other harm.
                let _ = thread::Builder::new().spawn_scoped(scope, move || show_progress(name, start, &finished));
            }
            work()
        });
        self.times.push((name, start.elapsed()));
        result
    }
}

fn show_progress(name: &str, start: Instant, finished: &Receiver<()>) {
    const ERASE_LINE: &str = "\r\x1b[K";
    let mut shown = false;
    while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        shown = true;
        let _ = write!(io::stderr(), "{ERASE_LINE}{name}: {} s", start.elapsed().as_secs());
    }
    if shown {
        let _ = write!(io::stderr(), "{ERASE_LINE}");
    }
}

impl fmt::Display for Phases {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "time by phase")?;
        for (name, time) in &self.times {
            write!(f, "\n  {name:<24}{:>10.1} ms", time.as_secs_f64() * 1000.0)?;
        }
        Ok(())
    }
}

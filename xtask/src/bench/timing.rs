//! Processor time of a command, which other load on the machine disturbs less than it does the clock.

use std::process::Command;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use super::Result;

pub struct Timed {
    /// User and system time, that of its children included.
    pub seconds: f64,
    pub stdout: Vec<u8>,
}

/// Runs a command that must succeed.
pub fn time(command: &mut Command) -> Result<Timed> {
    let before = children_seconds()?;
    let output = command.output().map_err(|error| format!("cannot start {command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(Timed { seconds: children_seconds()? - before, stdout: output.stdout })
}

fn children_seconds() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

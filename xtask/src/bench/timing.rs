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

/// The most memory that a command uses. The system only tells the greatest figure for all children so far, so the
/// command runs under a new copy of this program, which calls [`report_peak`].
pub fn peak_kilobytes(command: &Command) -> Result<f64> {
    let mut watcher = Command::new(std::env::current_exe()?);
    watcher.args(["bench", "peak"]).arg(command.get_program()).args(command.get_args());
    Ok(String::from_utf8(time(&mut watcher)?.stdout)?.trim().parse()?)
}

pub fn report_peak(program: &str, arguments: &[String]) -> Result<()> {
    time(Command::new(program).args(arguments))?;
    // macOS counts in bytes.
    println!("{}", getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() / if cfg!(target_os = "macos") { 1024 } else { 1 });
    Ok(())
}

//! Why a command did not finish, and the exit status that says so.

use std::fmt;
use std::io;
use std::path::Path;

use crate::staging::specializer::Stop;
use crate::values::{Error, ErrorKind};

/// The documented exit statuses, other than 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The program raised an error, or the property asked about was not proved.
    Failed = 1,
    /// Bad usage, an unreadable file, an error in the source text, or rustc missing or failing.
    Unusable = 2,
    /// A stated limit was reached.
    Limit = 3,
    /// What a shell shows for a program that SIGPIPE ended.
    PipeClosed = 141,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub status: Status,
    /// What follows `error: ` on standard error. `None` if all has been said, or nobody is listening.
    pub message: Option<String>,
}

impl Failure {
    pub fn new(status: Status, message: impl fmt::Display) -> Self {
        Failure { status, message: Some(message.to_string()) }
    }

    pub fn unusable(message: impl fmt::Display) -> Self {
        Failure::new(Status::Unusable, message)
    }

    pub fn silent(status: Status) -> Self {
        Failure { status, message: None }
    }

    pub fn cannot_write(path: &Path, cause: impl fmt::Display) -> Self {
        Failure::unusable(format!("cannot write `{}`: {cause}", path.display()))
    }

    /// A closed pipe means that the reader has all it wants, so there is nothing to say.
    pub fn of_standard_output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::silent(Status::PipeClosed),
            _ => Failure::unusable(format!("cannot write to standard output: {error}")),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Raised => Failure::new(Status::Failed, error),
            ErrorKind::Usage => Failure::unusable(error),
            ErrorKind::Limit => Failure::new(Status::Limit, error),
            ErrorKind::OutputClosed => Failure::silent(Status::PipeClosed),
        }
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Failure::new(Status::Limit, stop)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message.as_deref().unwrap_or("the command did not finish"))
    }
}

impl std::error::Error for Failure {}

//! Outputs that are written whole or not at all, and never over an input.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::{Failure, Scratch, Status, interrupt};

/// A place for a result. It is checked when made, so that a bad path is reported before the work and not after it.
#[derive(Clone, Debug)]
pub struct Output {
    /// As the user wrote it.
    name: PathBuf,
    place: Place,
}

#[derive(Clone, Debug)]
enum Place {
    Standard,
    /// A device or a named pipe, which must be written to and not replaced.
    Stream,
    /// A file that may not exist yet, with symbolic links followed.
    File(PathBuf),
}

/// A finished result that is not yet in its place. Dropping it leaves the place as it was.
#[derive(Debug)]
#[must_use = "nothing is written until it is committed"]
pub struct Staged<'a> {
    output: &'a Output,
    scratch: Scratch,
}

const STAGED_NAME: &str = "output";

impl Output {
    /// The file at `path`, or standard output if that is missing or `-`.
    pub fn new(path: Option<&Path>, inputs: &[PathBuf]) -> Result<Self, Failure> {
        let name = path.unwrap_or(Path::new("-"));
        let place = if name == Path::new("-") { Place::Standard } else { locate(name)? };
        if let Place::File(file) = &place
            && let Some(input) = inputs.iter().find(|input| input.canonicalize().is_ok_and(|input| input == *file))
        {
            return Err(Failure::cannot_write(name, format!("it would overwrite the input `{}`", input.display())));
        }
        Ok(Output { name: name.to_owned(), place })
    }

    pub fn is_standard(&self) -> bool {
        matches!(self.place, Place::Standard)
    }

    pub fn write(&self, text: &str) -> Result<(), Failure> {
        match self.place {
            Place::Standard => print(text),
            Place::Stream => append(&self.name, text.as_bytes()).map_err(|error| self.failure(error)),
            Place::File(_) => self.stage_text(text)?.commit(),
        }
    }

    pub fn stage_text(&self, text: &str) -> Result<Staged<'_>, Failure> {
        self.stage(|path| {
            fs::write(path, text).map_err(|error| self.failure(error))?;
            match fs::metadata(&self.name) {
                Ok(old) => fs::set_permissions(path, old.permissions()).map_err(|error| self.failure(error)),
                Err(_) => Ok(()),
            }
        })
    }

    /// Has `make` create the result at a temporary path, on the same file system so that a rename can finish the job.
    pub fn stage(&self, make: impl FnOnce(&Path) -> Result<(), Failure>) -> Result<Staged<'_>, Failure> {
        let scratch = match &self.place {
            Place::File(file) => Scratch::inside(folder_of(file)).map_err(|error| self.failure(error))?,
            Place::Standard | Place::Stream => Scratch::new()?,
        };
        make(&scratch.path().join(STAGED_NAME))?;
        if interrupt::is_pending() {
            return Err(Failure::silent(Status::Unusable));
        }
        Ok(Staged { output: self, scratch })
    }

    fn failure(&self, error: io::Error) -> Failure {
        if self.is_standard() || error.kind() == io::ErrorKind::BrokenPipe {
            Failure::of_standard_output(error)
        } else {
            Failure::cannot_write(&self.name, error)
        }
    }
}

impl Staged<'_> {
    pub fn commit(self) -> Result<(), Failure> {
        let Staged { output, scratch } = self;
        let staged = scratch.path().join(STAGED_NAME);
        let done = match &output.place {
            Place::File(file) => fs::rename(staged, file),
            place => fs::read(staged).and_then(|bytes| {
                // A stream may block for ever, and an interrupt must not wait for that.
                drop(scratch);
                if let Place::Stream = place { append(&output.name, &bytes) } else { print_bytes(&bytes) }
            }),
        };
        done.map_err(|error| output.failure(error))
    }
}

/// Writes to standard output. Unlike `print!` it does not panic when that is closed or full.
pub fn print(text: &str) -> Result<(), Failure> {
    print_bytes(text.as_bytes()).map_err(Failure::of_standard_output)
}

/// Writes a line to standard error, if anyone is there to read it.
pub fn tell(line: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn print_bytes(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes)?;
    stdout.flush()
}

fn append(stream: &Path, bytes: &[u8]) -> io::Result<()> {
    fs::OpenOptions::new().append(true).open(stream)?.write_all(bytes)
}

fn locate(name: &Path) -> Result<Place, Failure> {
    let failure = |error| Failure::cannot_write(name, error);
    let names_a_folder = name.to_string_lossy().ends_with(std::path::is_separator);
    match (fs::metadata(name), name.file_name()) {
        // Such as `/dev/stdout`, which may lead to a file that the shell holds open.
        (Ok(_), _) if name.starts_with("/dev/fd") || ["/dev/stdout", "/dev/stderr"].map(Path::new).contains(&name) => {
            Ok(Place::Stream)
        }
        (Ok(found), _) if found.is_file() => Ok(Place::File(name.canonicalize().map_err(failure)?)),
        (Ok(found), _) if !found.is_dir() => Ok(Place::Stream),
        (Err(error), _) if error.kind() != io::ErrorKind::NotFound => Err(failure(error)),
        (Err(_), Some(file)) if !names_a_folder => match folder_of(name).canonicalize() {
            Ok(folder) => Ok(Place::File(folder.join(file))),
            Err(_) => Err(Failure::cannot_write(name, format!("there is no folder `{}`", folder_of(name).display()))),
        },
        _ => Err(Failure::cannot_write(name, "that names a folder, not a file")),
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

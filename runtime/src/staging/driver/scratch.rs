//! Temporary folders.

use std::path::{Path, PathBuf};
use std::{env, fs, io, process};

use super::Failure;
use super::interrupt::Deferral;

/// A private folder that is removed with its contents when dropped, and before an interrupt ends the process.
#[derive(Debug)]
pub struct Scratch {
    /// Absolute, so that no tool can take a path in it for an option.
    path: PathBuf,
    _deferral: Deferral,
}

impl Scratch {
    pub fn new() -> Result<Self, Failure> {
        let parent = env::temp_dir();
        Scratch::inside(&parent).map_err(|error| {
            Failure::cannot_write(&parent, format!("{error}\nhelp: set TMPDIR to a folder for temporary files"))
        })
    }

    pub fn inside(parent: &Path) -> io::Result<Self> {
        let deferral = Deferral::begin();
        let parent = std::path::absolute(parent)?;
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        let mut attempt = 0u64;
        loop {
            let path = parent.join(format!(".cogen-{}-{attempt}", process::id()));
            match builder.create(&path) {
                Ok(()) => return Ok(Scratch { path, _deferral: deferral }),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                Err(error) => return Err(error),
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes a file in the folder, making the folders on the way to it.
    pub fn write(&self, name: impl AsRef<Path>, text: &str) -> Result<PathBuf, Failure> {
        let path = self.path.join(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.path))
            .and_then(|()| fs::write(&path, text))
            .map_err(|error| Failure::cannot_write(&path, error))?;
        Ok(path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // Nothing more can be done about a folder that will not go.
        let _ = fs::remove_dir_all(&self.path);
    }
}

//! A cache of compiled libraries, safe to share between processes.
//!
//! An entry is one file: a checksum, then the contents. It appears by a rename, so no reader sees half of one, and the
//! checksum catches any later damage. The lock only spares a second process the work that the first is doing.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, io, thread};

use super::{Failure, Scratch, interrupt, rustc};

const PREFIX: &str = "library-";

/// Each release of cogen or of rustc adds entries.
const CAPACITY: usize = 16;

const LOCK_RETRY: Duration = Duration::from_millis(20);

/// Puts at `library` what `compile` would. The cache only saves time: whatever is wrong with it, the result is the same.
pub fn provide(library: &Path, key: impl Hash, compile: impl FnOnce() -> Result<(), Failure>) -> Result<(), Failure> {
    let key = (rustc::version()?, rustc::extra_flags(), key);
    let entry = folder().and_then(|folder| Entry::lock(&folder, &key).ok());
    if entry.as_ref().is_some_and(|entry| entry.restore(library).is_ok()) {
        return Ok(());
    }
    compile()?;
    if let Some(entry) = entry {
        let _ = entry.store(library);
    }
    Ok(())
}

fn folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    variable("COGEN_CACHE").or_else(|| {
        let caches = variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA"));
        Some(caches.or_else(|| Some(variable("HOME")?.join(".cache")))?.join("cogen"))
    })
}

/// The place for one key's file. Other processes wait for it until this is dropped.
struct Entry {
    folder: PathBuf,
    name: String,
    _lock: Option<File>,
}

impl Entry {
    fn lock(folder: &Path, key: &impl Hash) -> io::Result<Entry> {
        fs::create_dir_all(folder)?;
        let name = format!("{PREFIX}{:016x}", digest(key));
        // A cache that cannot be locked, because it is read-only, may still have the entry.
        let lock = File::create(folder.join(format!("{name}.lock"))).ok();
        // A blocking lock would outlast an interrupt.
        while let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            if interrupt::is_pending() {
                return Err(io::ErrorKind::Interrupted.into());
            }
            thread::sleep(LOCK_RETRY);
        }
        Ok(Entry { folder: folder.to_owned(), name, _lock: lock })
    }

    /// Copies the entry's contents to `file`, unless it is missing or damaged.
    fn restore(&self, file: &Path) -> io::Result<()> {
        match fs::read(self.folder.join(&self.name))?.split_first_chunk() {
            Some((sum, contents)) if *sum == checksum(contents) => fs::write(file, contents),
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    fn store(&self, file: &Path) -> io::Result<()> {
        let contents = fs::read(file)?;
        let scratch = Scratch::inside(&self.folder)?;
        let staged = scratch.path().join(&self.name);
        fs::write(&staged, [&checksum(&contents)[..], &contents].concat())?;
        fs::rename(staged, self.folder.join(&self.name))?;
        self.evict()
    }

    /// Removes all but the newest entries. One that is still wanted is only built again.
    fn evict(&self) -> io::Result<()> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            let is_digest = |digits: &str| digits.len() == 16 && u64::from_str_radix(digits, 16).is_ok();
            if entry.file_name().to_str().and_then(|name| name.strip_prefix(PREFIX)).is_some_and(is_digest) {
                entries.push((entry.metadata()?.modified()?, entry.path()));
            }
        }
        entries.sort();
        for (_, path) in entries.iter().rev().filter(|(_, path)| !path.ends_with(&self.name)).skip(CAPACITY - 1) {
            fs::remove_file(path).and_then(|()| fs::remove_file(path.with_extension("lock")))?;
        }
        Ok(())
    }
}

fn checksum(contents: &[u8]) -> [u8; 8] {
    digest(&contents).to_le_bytes()
}

/// The same in every run. Another release of `std` may differ, which costs one rebuild.
fn digest(value: &impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

#[cfg(test)]
mod tests;

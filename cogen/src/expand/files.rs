//! Reading a program's file, and putting the forms of the files that it includes in their place.

use std::path::{Path, PathBuf};

use cogen_runtime::values::limits::FILE_BYTES;
use cogen_runtime::values::{ErrorKind, decode, read_file};

use super::syntax::{self, Syntax, SyntaxKind};
use crate::diagnostic::Diagnostic;
use crate::source::{Sources, Span};

/// A file may be included more than once, so a few files can stand for very many.
pub const MAX_FILES: usize = 1000;

struct Reading<'a> {
    sources: &'a mut Sources,
    /// The files that are being read, outermost first.
    open: Vec<PathBuf>,
    files: usize,
    bytes: usize,
    forms: Vec<Syntax>,
    errors: Vec<Diagnostic>,
}

/// The top-level forms of a file, or of `text` as if that file held it.
pub fn read_program(sources: &mut Sources, path: &Path, text: Option<&str>) -> Result<Vec<Syntax>, Vec<Diagnostic>> {
    let mut reading = Reading { sources, open: Vec::new(), files: 0, bytes: 0, forms: Vec::new(), errors: Vec::new() };
    let outcome = match text {
        Some(text) => reading.text(path, None, text),
        None => reading.file(path, None),
    };
    reading.errors.extend(outcome.err());
    if reading.errors.is_empty() { Ok(reading.forms) } else { Err(reading.errors) }
}

impl Reading<'_> {
    /// `Err` is a limit, which ends all reading.
    fn file(&mut self, path: &Path, included_at: Option<Span>) -> Result<(), Diagnostic> {
        let placed = |error| included_at.into_iter().fold(error, Diagnostic::at);
        let identity = path.canonicalize().unwrap_or_else(|_| path.into());
        if self.open.contains(&identity) {
            self.errors.push(placed(Diagnostic::error(format!("{} includes itself", path.display()))));
            return Ok(());
        }
        self.files += 1;
        if self.files > MAX_FILES {
            return Err(placed(Diagnostic::limit(format!("a program may read at most {MAX_FILES} files"))));
        }
        let bytes = match read_file(path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == ErrorKind::Limit => return Err(placed(Diagnostic::limit(error.message()))),
            Err(error) => {
                self.errors.push(placed(Diagnostic::error(error.message())));
                return Ok(());
            }
        };
        self.bytes += bytes.len();
        if self.bytes > FILE_BYTES {
            let message = format!("the files of a program may hold at most {} MiB together", FILE_BYTES >> 20);
            return Err(placed(Diagnostic::limit(message)));
        }
        self.open.push(identity);
        self.text(path, Some(path), &decode(&bytes))?;
        self.open.pop();
        Ok(())
    }

    fn text(&mut self, name: &Path, path: Option<&Path>, text: &str) -> Result<(), Diagnostic> {
        let file = self.sources.add(&name.to_string_lossy(), path, text);
        let forms = syntax::read(file, text).map_err(|error| self.errors.push(error)).unwrap_or_default();
        for form in forms {
            match included(&form) {
                Some(files) => {
                    for (file, span) in files {
                        self.file(&name.parent().unwrap_or(name).join(file), Some(span))?;
                    }
                }
                None => self.forms.push(form),
            }
        }
        Ok(())
    }
}

/// The files that a well-formed `include` names.
fn included(form: &Syntax) -> Option<Vec<(&str, Span)>> {
    let [head, names @ ..] = form.list()? else { return None };
    if head.symbol() != Some("include") || names.is_empty() {
        return None;
    }
    let files = names.iter().map(|name| match &name.kind {
        SyntaxKind::Atom(value) => Some((value.as_str()?, name.span)),
        _ => None,
    });
    files.collect()
}

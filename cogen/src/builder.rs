//! Specialization from a build script.

use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

use cogen_runtime::staging::driver::{self, Failure, Output, arguments};
use cogen_runtime::staging::specializer::DEFAULT_BUDGET;
use cogen_runtime::staging::{passes, rust};

use crate::diagnostic::render_all;
use crate::expand::Options;
use crate::pipeline::{self, Loaded, Rejected};
use crate::termination::Analysis;

/// Specializes a program to its static arguments, and gives Rust to `include!`. It starts no other process.
///
/// The methods match the options of `cogen spec`, and the result is that of `cogen spec --emit module`.
///
/// ```no_run
/// // build.rs
/// fn main() -> Result<(), cogen::Error> {
///     cogen::Builder::new("src/interp.fo").argument("@src/discount.rule").write("discount.rs")
/// }
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing happens until `write` or `generate` is called"]
pub struct Builder {
    program: PathBuf,
    options: Options,
    arguments: Vec<String>,
    budget: u64,
}

/// A specialized program, and what went into it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Module {
    /// Rust for a crate that depends on `cogen-runtime`.
    pub source: String,
    /// Every file that was read: the program, what it includes, and the arguments that name files.
    pub files: Vec<PathBuf>,
    /// What the analysis warns of, each as `cogen check` shows it.
    pub warnings: Vec<String>,
}

/// Why no module was made. `Debug` shows the same text as `Display`, so that a `main` may return it.
#[derive(Clone)]
pub struct Error {
    message: String,
}

impl Builder {
    /// Starts from the program in this file. In a build script, relative paths start at the package's folder.
    pub fn new(program: impl Into<PathBuf>) -> Builder {
        Builder { program: program.into(), options: Options::default(), arguments: Vec::new(), budget: DEFAULT_BUDGET }
    }

    /// Adds the next static argument: a datum, or one of `@FILE`, `@all:FILE`, `@text:FILE` and `@bytes:FILE`.
    pub fn argument(mut self, argument: impl Into<String>) -> Builder {
        self.arguments.push(argument.into());
        self
    }

    /// Starts from this function, and not from `main` or the first.
    pub fn entry(mut self, name: impl Into<String>) -> Builder {
        self.options.entry = Some(name.into());
        self
    }

    /// Makes these parameters of the entry static, and not the first.
    pub fn static_params(mut self, names: &[&str]) -> Builder {
        self.options.statics = Some(names.iter().map(|&name| name.to_owned()).collect());
        self
    }

    /// Vouches for a function, as `(declare (terminates NAME))` does.
    pub fn trust(mut self, name: impl Into<String>) -> Builder {
        self.options.trust.push(name.into());
        self
    }

    /// Gives up after this many steps of specialization.
    pub fn budget(mut self, steps: u64) -> Builder {
        self.budget = steps;
        self
    }

    /// Writes the module to `OUT_DIR/file`, and tells Cargo the files to watch and the warnings to show.
    ///
    /// A file that already has the right contents is left alone. An absolute path needs no `OUT_DIR`.
    ///
    /// # Errors
    ///
    /// Those of [`generate`](Builder::generate), and if the file cannot be written.
    pub fn write(&self, file: impl AsRef<Path>) -> Result<(), Error> {
        let path = match env::var_os("OUT_DIR") {
            Some(folder) => Path::new(&folder).join(file),
            None if file.as_ref().is_absolute() => file.as_ref().to_owned(),
            None => {
                return Err(Error::new("OUT_DIR is not set: call this from a build script, or give an absolute path"));
            }
        };
        let module = self.generate()?;
        driver::print(&module.instructions()).map_err(Error::new)?;
        if fs::read(&path).is_ok_and(|old| old == module.source.as_bytes()) {
            return Ok(());
        }
        Output::new(Some(&path), &module.files).and_then(|output| output.write(&module.source)).map_err(Error::new)
    }

    /// Makes the module, and writes nothing.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, the program or an argument has an error, or a limit such as the budget is reached.
    pub fn generate(&self) -> Result<Module, Error> {
        driver::on_big_stack(|| self.specialize()).map_err(Error::new)
    }

    fn specialize(&self) -> Result<Module, Failure> {
        let rejected =
            |Rejected { sources, errors }| Failure::unusable(render_all(&errors, &sources, false).trim_end());
        let analyzed = pipeline::load(&self.program, &self.options).and_then(Loaded::analyze).map_err(rejected)?;
        arguments::check_count(analyzed.entry_name(), "static argument", &analyzed.params(true), &self.arguments)?;
        let residual = analyzed.specialize(arguments::read(&self.arguments)?, self.budget)?;
        let Analysis { warnings, remarks, .. } = &analyzed.analysis;
        Ok(Module {
            source: rust::module(&passes::simplify(residual), &analyzed.program.signature),
            files: [analyzed.files(), arguments::files(&self.arguments)].concat(),
            warnings: warnings.iter().chain(remarks).map(|warning| warning.render(&analyzed.sources, false)).collect(),
        })
    }
}

impl Module {
    /// What a build script prints. Cargo reads a line as one instruction, so no text of the user's may start a line.
    fn instructions(&self) -> String {
        let watched = self.files.iter().map(|file| match file.to_str().filter(|name| !name.contains(['\n', '\r'])) {
            Some(name) => format!("cargo::rerun-if-changed={name}\n"),
            // Cargo cannot be told this name. A file that does not exist makes it run the script every time.
            None => "cargo::rerun-if-changed=a file whose name Cargo cannot read\n".to_owned(),
        });
        let lines = self.warnings.iter().flat_map(|warning| warning.trim_start_matches("warning: ").lines());
        watched.chain(lines.map(|line| format!("cargo::warning={line}\n"))).collect()
    }
}

impl Error {
    fn new(message: impl fmt::Display) -> Error {
        Error { message: message.to_string() }
    }
}

impl std::error::Error for Error {}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

#[cfg(test)]
mod tests;

//! Compiles a generating extension with plain rustc, against a runtime that is compiled once and kept.

use std::ffi::OsString;
use std::path::Path;

use cogen_runtime::staging::bundle;
use cogen_runtime::staging::driver::{Failure, Phases, Scratch, cache, rustc};

/// The specializer, the passes and the printers do most of a compiler's work, and they are compiled only once.
const RUNTIME_FLAGS: &[&str] =
    &["--crate-type=rlib", "--crate-name=cogen_runtime", "-Copt-level=3", "-Cembed-bitcode=no"];

/// The generating extension itself is mostly calls into the runtime, so optimizing it costs more than it saves.
const COMPILER_FLAGS: &[&str] = &["-Copt-level=0", "-Cdebug-assertions=off", "-Cstrip=debuginfo"];

/// Compiles a generating extension to an executable that needs neither cogen nor the cache.
pub fn compile_generating_extension(source: &str, executable: &Path, phases: &mut Phases) -> Result<(), Failure> {
    let scratch = Scratch::new()?;
    let library = scratch.path().join("libcogen_runtime.rlib");
    let provide = || cache::provide(&library, (RUNTIME_FLAGS, bundle::FILES), || compile_runtime(&library));
    phases.run("preparing the runtime", provide)?;

    let root = scratch.write("compiler.rs", source)?;
    let mut dependency = OsString::from("cogen_runtime=");
    dependency.push(&library);
    let mut command = rustc::command(&scratch, &root, executable);
    command.args(COMPILER_FLAGS).arg("--extern").arg(dependency);
    phases.run("compiling with rustc", || rustc::compile(&mut command))
}

fn compile_runtime(library: &Path) -> Result<(), Failure> {
    let scratch = Scratch::new()?;
    for (folder, files) in [("src", bundle::FILES), ("out", bundle::GENERATED)] {
        for (name, text) in files {
            scratch.write(Path::new(folder).join(name), text)?;
        }
    }
    let mut command = rustc::command(&scratch, &scratch.path().join("src/lib.rs"), library);
    command.args(RUNTIME_FLAGS).env("OUT_DIR", scratch.path().join("out"));
    command.env("CARGO_PKG_VERSION", env!("CARGO_PKG_VERSION"));
    rustc::compile(&mut command)
}

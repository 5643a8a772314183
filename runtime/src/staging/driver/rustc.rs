//! Running rustc.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, io};

use super::{Failure, Scratch, cache, interrupt};
use crate::staging::bundle;

/// For a residual program, which should run as fast as it can. It exits on an error, and so never needs to unwind.
const PROGRAM_FLAGS: &[&str] = &["-Copt-level=3", "-Cpanic=abort", "-Cstrip=debuginfo"];

/// For the values layer, which takes rustc longer than most programs do and so is compiled once.
const VALUES_FLAGS: &[&str] = &["--crate-type=rlib", "--crate-name=values", "-Cembed-bitcode=no"];

/// rustc recurses over the syntax it compiles, and generated code nests deeper than written code. Each of its
/// threads reserves this much, so a larger figure would not fit under `ulimit -v`.
const STACK_BYTES: usize = 16 << 20;

/// How many lines of a failing rustc's complaint are passed on.
const COMPLAINT_LINES: usize = 60;

/// Compiles a residual program that lacks the values layer.
pub fn compile_program(source: &str, executable: &Path) -> Result<(), Failure> {
    let scratch = Scratch::new()?;
    let library = scratch.path().join("libvalues.rlib");
    cache::provide(&library, (PROGRAM_FLAGS, VALUES_FLAGS, bundle::VALUES), || {
        let root = scratch.write("values.rs", bundle::VALUES)?;
        compile(command(&scratch, &root, &library).args(PROGRAM_FLAGS).args(VALUES_FLAGS))
    })?;
    let root = scratch.write("program.rs", &format!("extern crate values;\n{source}"))?;
    let mut dependency = OsString::from("values=");
    dependency.push(&library);
    compile(command(&scratch, &root, executable).args(PROGRAM_FLAGS).arg("--extern").arg(dependency))
}

/// The release and the host, which decide whether rustc can link a library built earlier.
pub fn version() -> Result<String, Failure> {
    run(Command::new(program()).arg("-vV"))
}

/// A command that compiles the crate at `root` in `scratch`, to which the caller adds its own flags.
pub fn command(scratch: &Scratch, root: &Path, product: &Path) -> Command {
    // The folder's name differs from run to run, and the product should not.
    let mut remapping = scratch.path().as_os_str().to_owned();
    remapping.push("=.");
    let mut command = Command::new(program());
    command.args(["--edition=2024", "--cap-lints=allow", "--remap-path-prefix"]).arg(remapping);
    command.arg(root).arg("-o").arg(product).env("TMPDIR", scratch.path());
    if env::var_os("RUST_MIN_STACK").is_none() {
        command.env("RUST_MIN_STACK", STACK_BYTES.to_string());
    }
    command
}

/// The user's own flags, which come after ours and so override them.
pub fn extra_flags() -> Vec<String> {
    env::var("COGEN_RUSTFLAGS").unwrap_or_default().split_whitespace().map(str::to_owned).collect()
}

/// Finishes and runs a [`command`].
pub fn compile(command: &mut Command) -> Result<(), Failure> {
    run(command.args(extra_flags())).map(drop)
}

/// Runs rustc, and returns what it printed on standard output.
fn run(command: &mut Command) -> Result<String, Failure> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let output = interrupt::wait_for(command).map_err(cannot_start)?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let mut message = format!("`{}` failed ({})", program().display(), output.status);
    for line in String::from_utf8_lossy(&output.stderr).lines().take(COMPLAINT_LINES) {
        message.extend(["\n  ", line]);
    }
    Err(Failure::unusable(message))
}

fn chosen_program() -> Option<OsString> {
    env::var_os("RUSTC").filter(|name| !name.is_empty())
}

fn program() -> OsString {
    chosen_program().unwrap_or_else(|| "rustc".into())
}

fn cannot_start(error: io::Error) -> Failure {
    let problem = match chosen_program() {
        Some(name) => format!("cannot run `{}`, which RUSTC names: {error}", name.display()),
        None if error.kind() == io::ErrorKind::NotFound => "rustc is not on the PATH".to_owned(),
        None => format!("cannot run rustc: {error}"),
    };
    Failure::unusable(format!(
        "{problem}\nhelp: install Rust from https://rustup.rs, or set RUSTC to the path of a rustc"
    ))
}

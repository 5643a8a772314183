//! From static arguments to output. `cogen spec` and every generated compiler share this, and so give the same bytes.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::stats::{self, Size};
use super::{Failure, Output, Phases, arguments, rustc, tell};
use crate::staging::residual::{Action, Atom, Residual, Statement};
use crate::staging::specializer::Stop;
use crate::staging::{fo, passes, rust};
use crate::values::{Error, Signature, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit {
    Rust,
    Exe,
    Fo,
    Module,
}

impl Emit {
    /// Each kind with its name on the command line and its line of help.
    pub const KINDS: [(Emit, &str, &str); 4] = [
        (Emit::Rust, "rust", "one self-contained Rust file (the default without -o, or for OUT.rs)"),
        (Emit::Exe, "exe", "that file, compiled (the default for any other OUT)"),
        (Emit::Fo, "fo", "the residual program in the subject language (the default for OUT.fo)"),
        (Emit::Module, "module", "Rust to include! in a crate that depends on cogen-runtime"),
    ];

    fn implied_by(output: Option<&Path>) -> Emit {
        let Some(path) = output.filter(|path| *path != Path::new("-")) else { return Emit::Rust };
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("rs") => Emit::Rust,
            Some("fo") => Emit::Fo,
            _ => Emit::Exe,
        }
    }

    /// The text of a simplified residual program: for an executable, its source.
    fn print(self, residual: &Residual, signature: &Signature) -> String {
        match self {
            Emit::Rust => rust::program(residual),
            Emit::Exe => rust::program_without_values(residual),
            Emit::Fo => fo::print(residual),
            Emit::Module => rust::module(residual, signature),
        }
    }
}

impl FromStr for Emit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Emit::KINDS.iter().find(|(_, name, _)| *name == text);
        found.map(|(kind, ..)| *kind).ok_or_else(|| {
            format!("`{text}` is not a kind of output: choose from {}", Emit::KINDS.map(|(_, name, _)| name).join(", "))
        })
    }
}

/// What the user asked of a specializer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    pub statics: Vec<String>,
    pub emit: Option<Emit>,
    pub output: Option<PathBuf>,
    pub budget: u64,
    pub stats: bool,
}

/// The program to be specialized.
#[derive(Clone, Debug)]
pub struct Subject<'a> {
    pub name: &'a str,
    pub static_params: &'a [&'a str],
    pub signature: Signature,
    /// The files it came from, which no output may replace.
    pub files: Vec<PathBuf>,
}

pub fn emit(
    request: &Request,
    subject: Subject<'_>,
    mut phases: Phases,
    specialize: impl FnOnce(Vec<Value>, u64) -> Result<Residual, Stop>,
) -> Result<(), Failure> {
    arguments::check_count(subject.name, "static argument", subject.static_params, &request.statics)?;
    let kind = request.emit.unwrap_or_else(|| Emit::implied_by(request.output.as_deref()));
    let inputs = [subject.files, arguments::files(&request.statics)].concat();
    let output = Output::new(request.output.as_deref(), &inputs)?;
    if kind == Emit::Exe && output.is_standard() {
        return Err(Failure::unusable("an executable needs a name\nhelp: add `-o OUT`"));
    }

    let statics = arguments::read(&request.statics)?;
    let raw = phases.run("specializing", || specialize(statics, request.budget))?;
    let raw_size = request.stats.then(|| Size::of(&raw));
    let residual = phases.run("simplifying", || passes::simplify(raw));
    if let Some(error) = certain_failure(&residual) {
        tell(format_args!("warning: the compiled program will only fail: {error}"));
    }
    let text = phases.run("printing", || kind.print(&residual, &subject.signature));
    if kind == Emit::Exe {
        phases.run("compiling with rustc", || output.stage(|path| rustc::compile_program(&text, path)))?.commit()?;
    } else {
        output.write(&text)?;
    }

    if let Some(raw_size) = raw_size {
        tell(phases);
        tell(stats::compare(&raw_size, &Size::of(&residual)));
    }
    Ok(())
}

/// The error that is all a program does, as after a syntax error in its source. Its author would rather hear of it now.
fn certain_failure(residual: &Residual) -> Option<Error> {
    let body = &residual.functions[0].body;
    let (None, [Statement { action: Action::Op(op, operands), .. }]) = (&body.exit, &body.statements[..]) else {
        return None;
    };
    let constant = |atom: &Atom| if let Atom::Const(value) = atom { Some(value.clone()) } else { None };
    op.compute(&operands.iter().map(constant).collect::<Option<Vec<Value>>>()?).err()
}

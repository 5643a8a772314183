//! The stages from a file to a residual program, in order. The command line and the builder both go through here.

use std::path::{Path, PathBuf};

use cogen_runtime::staging::residual::Residual;
use cogen_runtime::staging::specializer::Stop;
use cogen_runtime::values::Value;

use crate::core::Program;
use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use crate::termination::{self, Analysis};
use crate::{expand, interpret, report, well_annotated};

/// A program in the core language.
#[derive(Debug)]
pub struct Loaded {
    pub sources: Sources,
    pub program: Program,
}

/// A program whose annotation is congruent, makes specialization end, and bears out every `assert-static`.
#[derive(Debug)]
pub struct Analyzed {
    pub sources: Sources,
    pub program: Program,
    pub analysis: Analysis,
}

/// All the errors of the stage that failed.
#[derive(Debug)]
pub struct Rejected {
    pub sources: Sources,
    pub errors: Vec<Diagnostic>,
}

pub fn load(file: &Path, options: &expand::Options) -> Result<Loaded, Rejected> {
    let mut sources = Sources::new();
    match expand::load(&mut sources, file, options) {
        Ok(program) => Ok(Loaded { sources, program }),
        Err(errors) => Err(Rejected { sources, errors }),
    }
}

impl Loaded {
    pub fn analyze(self) -> Result<Analyzed, Rejected> {
        let Loaded { sources, program } = self;
        let analysis = termination::analyze(&program);
        if cfg!(debug_assertions) {
            let faults = well_annotated::check(&program, &analysis.two_level);
            assert!(faults.is_empty(), "{}", crate::diagnostic::render_all(&faults, &sources, false));
        }
        let errors = report::why::failed_assertions(&program, &analysis);
        if errors.is_empty() { Ok(Analyzed { sources, program, analysis }) } else { Err(Rejected { sources, errors }) }
    }
}

impl Analyzed {
    /// The residual program, before the passes.
    pub fn specialize(&self, statics: Vec<Value>, budget: u64) -> Result<Residual, Stop> {
        interpret::specialize(&self.program, &self.analysis.two_level, statics, budget)
    }

    pub fn entry_name(&self) -> &str {
        &self.program.function(self.program.entry).name
    }

    /// The names of the entry's static parameters, or of its dynamic ones.
    pub fn params(&self, is_static: bool) -> Vec<&str> {
        let params = self.program.function(self.program.entry).params().iter().zip(&self.program.static_params);
        params.filter(|&(_, &own)| own == is_static).map(|(param, _)| param.name.as_str()).collect()
    }

    /// The program's own file, and those that it includes.
    pub fn files(&self) -> Vec<PathBuf> {
        self.sources.paths().map(Path::to_owned).collect()
    }
}

//! From source text to the core language.
//!
//! | stage | modules | what holds afterwards |
//! |---|---|---|
//! | read | `files`, `syntax` | one sequence of top-level forms, with `include` gone |
//! | expand | `toplevel`, `expander` and a module for each family of forms | a `tree` whose names are resolved |
//! | lower | `captures`, `lower` | a core program |
//! | analyze | `facts` | [`Program::observed`] is known |
//!
//! Lowering assumes that no variable is needed before its definition and that no local function is compared by
//! identity. Where that turns out wrong, the variable is marked and the tree is lowered again.
//!
//! All of this recurses as deep as the code nests, so it is called within `with_big_stack`.

mod binding;
mod body;
mod call;
mod captures;
mod conditional;
mod declare;
mod expander;
mod facts;
mod files;
mod lower;
mod pattern;
mod quasiquote;
mod record;
mod refused;
mod scope;
mod syntax;
#[cfg(test)]
mod tests;
mod toplevel;
mod tree;

use std::path::Path;

use cogen_runtime::values::RecordType;

use self::declare::Entry;
use self::expander::Expander;
use self::lower::{Hidden, Lowered, lower};
use self::tree::Tree;
use crate::core::Program;
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::Sources;

/// The most errors that are reported.
pub const MAX_ERRORS: usize = 100;

/// The most expressions in a core program.
pub const MAX_CORE_SIZE: usize = 5_000_000;

/// What overrides the program's declarations.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub entry: Option<String>,
    /// The entry's static parameters.
    pub statics: Option<Vec<String>>,
    /// Functions to treat as declared `terminates`.
    pub trust: Vec<String>,
}

/// Reads and expands a program. Every file that is read is added to `sources`, also on failure.
pub fn load(sources: &mut Sources, file: &Path, options: &Options) -> Result<Program, Vec<Diagnostic>> {
    expand(&files::read_program(sources, file, None)?, sources, options)
}

/// As [`load`], for a file of this name that holds `text`.
pub fn load_text(sources: &mut Sources, name: &str, text: &str, options: &Options) -> Result<Program, Vec<Diagnostic>> {
    expand(&files::read_program(sources, Path::new(name), Some(text))?, sources, options)
}

fn expand(forms: &[syntax::Syntax], sources: &mut Sources, options: &Options) -> Result<Program, Vec<Diagnostic>> {
    const PRELUDE: &str = include_str!("prelude.fo");
    let prelude = syntax::read(sources.add("<prelude>", None, PRELUDE), PRELUDE).map_err(|error| vec![error])?;
    let mut expander = Expander::new(&prelude);
    let declarations = expander.program(forms);
    let entry = expander.apply_declarations(declarations, options);
    let Expander { mut tree, mut errors, .. } = expander;
    let program = entry.and_then(|entry| settle(&mut tree, &entry, &mut errors));
    program.ok_or_else(|| for_the_user(errors))
}

/// Lowers until no variable needs a new mark. `None` if there are errors, old or new.
fn settle(tree: &mut Tree, entry: &Entry, errors: &mut Vec<Diagnostic>) -> Option<Program> {
    let hidden =
        Hidden { boxed: RecordType::leak("box", &["value"]), undefined: RecordType::leak::<&str>("undefined", &[]) };
    loop {
        let Lowered { mut program, errors: found, mut early, recreated, globals } = lower(tree, entry, hidden);
        errors.extend(found);
        if !errors.is_empty() {
            return None;
        }
        let mut changed = false;
        if early.is_empty() {
            let facts = facts::facts(&program);
            early.extend(facts.early.iter().map(|global| globals[global.0]));
            for (_, variable) in recreated.iter().filter(|(site, _)| facts.observed.contains(site)) {
                changed |= !std::mem::replace(&mut tree.variables[variable.0].compared, true);
            }
            program.observed = facts.observed;
        }
        for variable in early {
            changed |= !std::mem::replace(&mut tree.variables[variable.0].early, true);
        }
        if !changed {
            return Some(program);
        }
    }
}

/// In the order of the text, each once, and no more than anyone reads.
fn for_the_user(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    errors.sort_by_key(Diagnostic::span);
    errors.dedup();
    // Whatever is too deep is so along many paths.
    if let Some(limit) = errors.iter().position(|error| error.severity == Severity::Limit) {
        return vec![errors.swap_remove(limit)];
    }
    if errors.len() > MAX_ERRORS {
        let more = errors.len() - MAX_ERRORS;
        errors.truncate(MAX_ERRORS);
        errors.push(Diagnostic::error(format!("and {more} more")));
    }
    errors
}

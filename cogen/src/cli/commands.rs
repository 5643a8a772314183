//! What each command does.

use std::fs;
use std::path::Path;

use clap::CommandFactory;
use cogen_runtime::staging::driver::{self, Failure, Output, Phases, Status, Subject, arguments};
use cogen_runtime::values::{Io, Value};

use super::grammar::{self, Build, Check, Cli, Cost, Deforest, Divided, Run, Source, Spec};
use super::{print_styled, reject, show};
use crate::core::Program;
use crate::pipeline::{self, Analyzed, Loaded, Rejected};
use crate::{cost, deforest, eval, generate, report, termination, toolchain};

pub fn build(options: &Build, folder: &Path) -> Result<(), Failure> {
    let mut phases = Phases::default();
    let analyzed = analyze(&options.program, &mut phases)?;
    let name = options.output.clone().unwrap_or_else(|| {
        let mut stem = options.program.source.file.file_stem().unwrap_or_default().to_owned();
        stem.push("-gen");
        folder.join(stem)
    });
    let output = Output::new(Some(&name), &analyzed.files())?;
    let text =
        phases.run("generating", || generate::generating_extension(&analyzed.program, &analyzed.analysis.two_level));

    if output.is_standard() || name.extension().is_some_and(|extension| extension == "rs") {
        output.write(&text)?;
    } else {
        let source_name = name.with_added_extension("rs");
        let source = Output::new(Some(&source_name), &analyzed.files())?;
        // The user did not name this file, and `-o build` must not cost a crate its build script.
        if source_name.is_file() && !fs::read(&source_name).is_ok_and(|old| generate::is_generated(&old)) {
            let problem = "it exists, and cogen did not write it\nhelp: choose another name with `-o`";
            return Err(Failure::cannot_write(&source_name, problem));
        }
        // Neither file is replaced until both are ready.
        let staged_source = source.stage_text(&text)?;
        let staged_compiler = output.stage(|path| toolchain::compile_generating_extension(&text, path, &mut phases))?;
        staged_source.commit()?;
        staged_compiler.commit()?;
        driver::print(&how_to_call(&name, &analyzed))?;
    }
    if options.stats {
        driver::tell(phases);
    }
    Ok(())
}

fn how_to_call(compiler: &Path, analyzed: &Analyzed) -> String {
    let has_folder = compiler.parent().is_some_and(|folder| !folder.as_os_str().is_empty());
    let command = if has_folder { compiler.to_owned() } else { Path::new(".").join(compiler) };
    let command = shell_word(&command.to_string_lossy());
    let [statics, dynamics] = [true, false].map(|is_static| driver::placeholders(&analyzed.params(is_static)));
    let compiler = compiler.display();
    format!(
        "Wrote {compiler} and {compiler}.rs. To compile a program and run it:\n  {command}{statics} -o program\n  ./program{dynamics}\n"
    )
}

fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|character| character.is_alphanumeric() || "/._-+".contains(character));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

pub fn spec(options: &Spec) -> Result<(), Failure> {
    let mut phases = Phases::default();
    let analyzed = analyze(&options.program, &mut phases)?;
    let subject = Subject {
        name: analyzed.entry_name(),
        static_params: &analyzed.params(true),
        signature: analyzed.program.signature,
        files: analyzed.files(),
    };
    driver::emit(&options.request(), subject, phases, |statics, budget| analyzed.specialize(statics, budget))
}

pub fn run(options: &Run) -> Result<(), Failure> {
    let Loaded { program, .. } = load(&options.source)?;
    let values = entry_arguments(&program, &options.arguments)?;
    let mut io = Io::standard();
    let result = eval::run(&program, values, &mut io);
    Ok(io.finish(result)?)
}

/// A value for each parameter of the entry.
pub fn entry_arguments(program: &Program, words: &[String]) -> Result<Vec<Value>, Failure> {
    let entry = program.function(program.entry);
    let params: Vec<_> = entry.params().iter().map(|param| param.name.as_str()).collect();
    let words = grammar::unshielded(words);
    arguments::check_count(&entry.name, "argument", &params, &words)?;
    arguments::read(&words)
}

pub fn check(options: &Check) -> Result<(), Failure> {
    let mut phases = Phases::default();
    let analyzed = analyze(&options.program, &mut phases)?;
    show(&analyzed.analysis.remarks, &analyzed.sources);
    let rejected = |error| reject(Rejected { sources: analyzed.sources.clone(), errors: vec![error] });
    let answer = options.why.as_ref().map(|question| report::why::explain(&analyzed, question).map_err(rejected));
    let answer = answer.transpose()?;
    if let Some(page) = &options.html {
        Output::new(Some(page), &analyzed.files())?
            .write(&phases.run("drawing", || report::html::render(&analyzed)))?;
    }
    match answer {
        Some(answer) => print_styled(&answer)?,
        None if options.json => driver::print(&report::json::render(&analyzed))?,
        None if options.html.is_none() => print_styled(&report::text::render(&analyzed))?,
        None => {}
    }
    if options.stats {
        driver::tell(phases);
    }
    Ok(())
}

pub fn terminates(source: &Source) -> Result<(), Failure> {
    let Loaded { sources, program } = load(source)?;
    if let Err(loops) = Phases::default().run("analyzing", || termination::terminates(&program)) {
        show(&loops, &sources);
        return Err(Failure::silent(Status::Failed));
    }
    driver::print(&format!("`{}` ends on every input.\n", program.function(program.entry).name))
}

pub fn deforest(options: &Deforest) -> Result<(), Failure> {
    let Loaded { sources, program } = load(&options.source)?;
    let deforested = deforest::deforest(&program);
    if options.json {
        return driver::print(&deforest::json(&deforested, &sources));
    }
    let explanation = if options.explain { deforest::text(&deforested, &sources) } else { String::new() };
    driver::print(&(explanation + &deforested.print()))
}

pub fn cost(options: &Cost) -> Result<(), Failure> {
    let Loaded { sources, program } = load(&options.source)?;
    let counted = options.count.map_or(cost::Counted::Calls, cost::Counted::Prim);
    let costs = cost::analyze(&program, counted, options.budget)
        .map_err(|error| reject(Rejected { sources, errors: vec![error] }))?;
    driver::print(&if options.json { cost::json(&costs) } else { cost::text(&costs) })
}

pub fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "cogen", &mut script);
    driver::print(&String::from_utf8_lossy(&script))
}

fn load(source: &Source) -> Result<Loaded, Failure> {
    pipeline::load(&source.file, &source.options()).map_err(reject)
}

pub fn analyze(program: &Divided, phases: &mut Phases) -> Result<Analyzed, Failure> {
    let mut loaded =
        phases.run("reading", || pipeline::load(&program.source.file, &program.options())).map_err(reject)?;
    if program.deforest {
        loaded.program = phases.run("deforesting", || deforest::deforest(&loaded.program)).program;
    }
    let analyzed = phases.run("analyzing", || loaded.analyze()).map_err(reject)?;
    show(&analyzed.analysis.warnings, &analyzed.sources);
    Ok(analyzed)
}

//! The commands that say what specialization will do, whatever the static input.

use std::io;

use cogen_runtime::staging::driver::{self, Failure, Phases};

use super::commands::{analyze, entry_arguments};
use super::grammar::{Grammar, Prediction, Speedup};
use super::reject;
use crate::grammar::Outlook;
use crate::pipeline::{Analyzed, Rejected};
use crate::speedup::Measurement;
use crate::{grammar, speedup};

pub fn grammar(options: &Grammar) -> Result<(), Failure> {
    let mut phases = Phases::default();
    let analyzed = analyze(&options.prediction.program, &mut phases)?;
    let mut derived = phases.run("deriving", || grammar::derive(&analyzed, outlook(&options.prediction)));
    if !options.full {
        derived.summarize();
    }
    let render = if options.prediction.json { grammar::json } else { grammar::text };
    driver::print(&render(&derived, &analyzed.sources))
}

pub fn speedup(options: &Speedup) -> Result<(), Failure> {
    let mut phases = Phases::default();
    let analyzed = analyze(&options.prediction.program, &mut phases)?;
    let prediction = phases.run("predicting", || speedup::predict(&analyzed, outlook(&options.prediction)));
    let prediction =
        prediction.map_err(|error| reject(Rejected { sources: analyzed.sources.clone(), errors: vec![error] }))?;
    let measured = (!options.arguments.is_empty()).then(|| measure(&analyzed, options)).transpose()?;
    let render = if options.prediction.json { speedup::json } else { speedup::text };
    driver::print(&render(&analyzed, &prediction, measured))
}

fn outlook(options: &Prediction) -> Outlook {
    if options.worst_case { Outlook::Worst } else { Outlook::Usual }
}

fn measure(analyzed: &Analyzed, options: &Speedup) -> Result<Measurement, Failure> {
    let program = &analyzed.program;
    let arguments = entry_arguments(program, &options.arguments)?;
    let statics = arguments.iter().zip(&program.static_params).filter(|(_, is_static)| **is_static);
    let residual = analyzed.specialize(statics.map(|(argument, _)| argument.clone()).collect(), options.budget)?;
    let input = if speedup::reads_input(program) { io::read_to_string(io::stdin()) } else { Ok(String::new()) };
    let input = input.map_err(|cause| Failure::unusable(format!("cannot read standard input: {cause}")))?;
    Ok(speedup::measure(program, &residual, &arguments, &input)?)
}

//! The end-to-end tests. Each module lists its trials, most of them one for each data file; see `tests/README.md`.

/// Trials from functions that panic on failure, named `module::function`.
macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        vec![$(crate::support::trial(format!("{}::{}", module_path!().trim_start_matches("suite::"), stringify!($test)), $test)),*]
    };
}

mod cost;
mod deforest;
mod examples;
mod gallery;
mod grammar;
mod list_programs;
mod native;
mod optimality;
mod passes;
mod residual_shape;
mod speedup;
mod support;
mod transcripts;

fn main() -> std::process::ExitCode {
    let modules = [
        cost::trials,
        deforest::trials,
        examples::trials,
        gallery::trials,
        grammar::trials,
        native::trials,
        optimality::trials,
        passes::trials,
        speedup::trials,
        transcripts::trials,
    ];
    let trials = modules.iter().flat_map(|trials| trials()).collect();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}

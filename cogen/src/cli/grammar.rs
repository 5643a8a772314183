//! The commands and options of `cogen`, with their help.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueHint};
use cogen_runtime::staging::driver::{ARGUMENT_HELP, Emit, Request, is_option, parse_budget};
use cogen_runtime::staging::specializer::DEFAULT_BUDGET;
use cogen_runtime::values::Prim;

use crate::diagnostic::suggest;
use crate::expand;
use crate::source::Sources;

const OVERVIEW: &str = "\
Examples:
  cogen run interp.fo @primes.while 100      interpret a source program
  cogen check interp.fo                      see what will be left for run time
  cogen build interp.fo -o whilec            make a compiler of the interpreter
  ./whilec @primes.while -o primes           compile a source program with it

Exit status: 0 done, 1 the program raised an error, 2 bad usage or input, 3 a limit was reached.";

const BUILD_EXAMPLES: &str = "\
Examples:
  cogen build interp.fo -o whilec && ./whilec @primes.while -o primes && ./primes 1000
  cogen build match.fo --entry search --static pattern,flags";

const SPEC_EXAMPLES: &str = "\
Examples:
  cogen spec power.fo 13 --emit fo
  cogen spec interp.fo @primes.while -o primes && ./primes 1000";

const RUN_EXAMPLES: &str = "\
Examples:
  cogen run power.fo 13 2
  cogen run interp.fo @primes.while 1000";

const CHECK_EXAMPLES: &str = "\
Examples:
  cogen check interp.fo
  cogen check interp.fo --why evaluate.env
  cogen check interp.fo --html interp.html";

const TERMINATES_EXAMPLES: &str = "\
Examples:
  cogen terminates lists.fo
  cogen terminates lists.fo --entry flatten";

const GRAMMAR_EXAMPLES: &str = "\
Examples:
  cogen grammar interp.fo
  cogen grammar append.fo --static xs,ys --json";

const SPEEDUP_EXAMPLES: &str = "\
Examples:
  cogen speedup interp.fo
  cogen speedup interp.fo @primes.while 1000";

const DEFOREST_EXAMPLES: &str = "\
Examples:
  cogen deforest squares.fo > fused.fo
  cogen deforest lists.fo --entry flatten --explain";

const COST_EXAMPLES: &str = "\
Examples:
  cogen cost lists.fo --entry naive-reverse
  cogen cost sort.fo --count '<'";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  cogen completions bash > ~/.local/share/bash-completion/completions/cogen
  cogen completions fish > ~/.config/fish/completions/cogen.fish";

/// A compiler generator: turns an interpreter written in Scheme into a compiler to Rust
#[derive(Debug, Parser)]
#[command(name = "cogen", bin_name = "cogen", version, after_help = OVERVIEW)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Make a compiler: write the program's generating extension, and compile it with rustc
    #[command(after_help = BUILD_EXAMPLES)]
    Build(Build),
    /// Specialize a program to its static arguments, as its compiler would
    #[command(after_help = format!("{ARGUMENT_HELP}\n\n{SPEC_EXAMPLES}"))]
    Spec(Spec),
    /// Run a program on all its arguments, in the reference evaluator
    #[command(after_help = format!("{ARGUMENT_HELP}\n\n{RUN_EXAMPLES}"))]
    Run(Run),
    /// Show what is static, what is dynamic, and why
    #[command(after_help = CHECK_EXAMPLES)]
    Check(Check),
    /// Prove that a program ends on every input, or show the loop that might not
    #[command(after_help = TERMINATES_EXAMPLES)]
    Terminates(Source),
    /// Print a grammar of every residual program, and the procedures that can survive into one
    #[command(after_help = GRAMMAR_EXAMPLES)]
    Grammar(Grammar),
    /// Predict the speedup of specialization, and name the loops that limit it
    #[command(after_help = format!("{ARGUMENT_HELP}\n\n{SPEEDUP_EXAMPLES}"))]
    Speedup(Speedup),
    /// Print the program without its intermediate lists and trees
    #[command(after_help = DEFOREST_EXAMPLES)]
    Deforest(Deforest),
    /// Show the cost of each function as a recurrence over the sizes of its arguments, and solve it
    #[command(after_help = COST_EXAMPLES)]
    Cost(Cost),
    /// Print a script that completes cogen's commands in a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions { shell: clap_complete::Shell },
}

#[derive(Debug, Args)]
pub struct Source {
    /// The program
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// The function to start from [default: main, or else the first]
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
}

/// A program, and which of its inputs are static.
#[derive(Debug, Args)]
pub struct Divided {
    #[command(flatten)]
    pub source: Source,
    /// The entry's static parameters, or '' for none [default: the first]
    #[arg(id = "static", long, value_name = "A,B", value_delimiter = ',')]
    statics: Option<Vec<String>>,
    /// Vouch for these functions, as (declare (terminates F G)) does
    #[arg(long, value_name = "F,G", value_delimiter = ',')]
    trust: Vec<String>,
    /// First remove intermediate lists and trees, as `cogen deforest` does
    #[arg(long)]
    pub deforest: bool,
}

#[derive(Debug, Args)]
pub struct Build {
    #[command(flatten)]
    pub program: Divided,
    /// Write COMPILER and COMPILER.rs; only the source, if the name ends in .rs [default: STEM-gen]
    #[arg(short, long, value_name = "COMPILER")]
    pub output: Option<PathBuf>,
    /// Show the time by phase
    #[arg(long)]
    pub stats: bool,
}

#[derive(Debug, Args)]
pub struct Spec {
    #[command(flatten)]
    pub program: Divided,
    /// One for each static parameter
    #[arg(value_name = "STATIC", value_hint = ValueHint::AnyPath)]
    arguments: Vec<String>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// What to write
    #[arg(long, value_name = "KIND", value_parser = emit_kinds())]
    emit: Option<Emit>,
    /// Give up after this many steps of specialization
    #[arg(long, value_name = "STEPS", value_parser = parse_budget, default_value_t = DEFAULT_BUDGET)]
    budget: u64,
    /// Show the time by phase and the size of the residual program
    #[arg(long)]
    stats: bool,
}

#[derive(Debug, Args)]
pub struct Run {
    #[command(flatten)]
    pub source: Source,
    /// One for each parameter of the entry
    #[arg(value_name = "ARG", value_hint = ValueHint::AnyPath)]
    pub arguments: Vec<String>,
}

#[derive(Debug, Args)]
pub struct Check {
    #[command(flatten)]
    pub program: Divided,
    /// Print the analysis as JSON
    #[arg(long, conflicts_with = "why")]
    pub json: bool,
    /// Write a page that explains each part of the source
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,
    /// Show the shortest chain of causes that makes a variable dynamic
    #[arg(long, value_name = "FUNCTION.PARAM")]
    pub why: Option<String>,
    /// Show the time by phase
    #[arg(long)]
    pub stats: bool,
}

#[derive(Debug, Args)]
pub struct Prediction {
    #[command(flatten)]
    pub program: Divided,
    /// Assume nothing of the static input: value tests may fail, and any shape may be lost
    #[arg(long)]
    pub worst_case: bool,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Debug, Args)]
pub struct Grammar {
    #[command(flatten)]
    pub prediction: Prediction,
    /// Print a long grammar as it is, and not a summary of it
    #[arg(long)]
    pub full: bool,
}

#[derive(Debug, Args)]
pub struct Speedup {
    #[command(flatten)]
    pub prediction: Prediction,
    /// One for each parameter of the entry, to measure a run as well
    #[arg(value_name = "ARG", value_hint = ValueHint::AnyPath)]
    pub arguments: Vec<String>,
    /// Give up measuring after this many steps of specialization
    #[arg(long, value_name = "STEPS", value_parser = parse_budget, default_value_t = DEFAULT_BUDGET)]
    pub budget: u64,
}

#[derive(Debug, Args)]
pub struct Deforest {
    #[command(flatten)]
    pub source: Source,
    /// Start with comments that show the grammars, and what was extracted
    #[arg(long)]
    pub explain: bool,
    /// Print the explanation and the program as JSON
    #[arg(long, conflicts_with = "explain")]
    pub json: bool,
}

#[derive(Debug, Args)]
pub struct Cost {
    #[command(flatten)]
    pub source: Source,
    /// Count the uses of this primitive, such as cons or '<' [default: calls of functions]
    #[arg(long, value_name = "PRIMITIVE", value_parser = primitive)]
    pub count: Option<Prim>,
    /// Give up after this many steps of reasoning about sizes
    #[arg(long, value_name = "STEPS", value_parser = parse_budget, default_value_t = crate::cost::DEFAULT_BUDGET)]
    pub budget: u64,
    /// Print the recurrences and bounds as JSON
    #[arg(long)]
    pub json: bool,
}

fn primitive(name: &str) -> Result<Prim, String> {
    Prim::from_name(name).ok_or_else(|| {
        let help = suggest(name, Prim::names().map(|(known, _)| known)).filter(|_| !is_built_in(name));
        format!(
            "no primitive has this name; {}",
            help.unwrap_or("`append` and its kin are functions, made of `cons`, `car` and `cdr`".into())
        )
    })
}

/// Whether a program may use this name without defining it.
fn is_built_in(name: &str) -> bool {
    let program = format!("(define (uses-the-name) {name})");
    expand::load_text(&mut Sources::default(), "", &program, &expand::Options::default()).is_ok()
}

fn emit_kinds() -> impl TypedValueParser<Value = Emit> {
    PossibleValuesParser::new(Emit::KINDS.map(|(_, name, help)| PossibleValue::new(name).help(help)))
        .try_map(|name| name.parse::<Emit>())
}

/// Puts a blank before each datum that starts with a dash, such as `-1`, so that clap does not take it for an option.
pub fn shield_data(words: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut words: Vec<_> = words.into_iter().collect();
    let end = words.iter().position(|word| word == "--").unwrap_or(words.len());
    for index in 1..end {
        let is_file = ["-o", "--output", "--html"].iter().any(|option| words[index - 1] == *option);
        if let Some(word) = words[index].to_str().filter(|word| word.len() > 1 && word.starts_with('-'))
            && !is_option(word)
            && !is_file
        {
            words[index] = format!(" {word}").into();
        }
    }
    words
}

/// The data as they were typed.
pub fn unshielded(arguments: &[String]) -> Vec<String> {
    arguments
        .iter()
        .map(|word| word.strip_prefix(' ').filter(|rest| rest.starts_with('-')).unwrap_or(word).into())
        .collect()
}

impl Source {
    pub fn options(&self) -> expand::Options {
        expand::Options { entry: self.entry.clone(), ..Default::default() }
    }
}

impl Divided {
    pub fn options(&self) -> expand::Options {
        let names = |list: &Vec<String>| {
            list.iter().map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()).collect()
        };
        expand::Options {
            statics: self.statics.as_ref().map(names),
            trust: names(&self.trust),
            ..self.source.options()
        }
    }
}

impl Spec {
    pub fn request(&self) -> Request {
        let Spec { emit, budget, stats, .. } = *self;
        Request { statics: unshielded(&self.arguments), output: self.output.clone(), emit, budget, stats }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_command_has_examples_in_its_help() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let example = format!("  cogen {} ", command.get_name());
            assert!(command.get_after_help().is_some_and(|help| help.to_string().contains(&example)), "{example}");
        }
    }

    #[test]
    fn data_may_start_with_a_dash_and_stand_among_options() {
        let words = "cogen spec f.fo -1 --emit fo -.5 -inf.0 - ->x -o out -- -x".split(' ').map(OsString::from);
        let Command::Spec(spec) = Cli::parse_from(shield_data(words)).command else { panic!() };
        assert_eq!(spec.request().statics, ["-1", "-.5", "-inf.0", "-", "->x", "-x"]);
        assert_eq!((spec.emit, spec.output), (Some(Emit::Fo), Some("out".into())));
    }
}

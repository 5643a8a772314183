//! `cargo xtask fuzz`: differential testing on random programs. See `tests/fuzz/README.md`.

mod behaviour;
mod campaign;
mod case;
mod compare;
mod generate;
mod grammar;
mod guile;
mod mutate;
mod native;
mod shrink;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use self::campaign::{Campaign, Family, Tally};
use self::case::Case;
use self::compare::{Settings, Verdict};

/// Compares random programs with what cogen makes of them, and shrinks those that differ.
#[derive(Parser)]
#[command(name = "cargo xtask fuzz")]
struct Options {
    /// Cases to replay in place of random ones
    files: Vec<PathBuf>,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many seeds to try
    #[arg(long, default_value_t = 10_000)]
    count: u64,
    /// Also compile the generating extension and the residual program with rustc
    #[arg(long)]
    native: bool,
    /// Leave Guile out although it is installed
    #[arg(long)]
    no_guile: bool,
    /// Print each case and its residual program, and compare nothing outside this process
    #[arg(long)]
    show: bool,
    /// Report mismatches as they are found, without shrinking them
    #[arg(long)]
    no_shrink: bool,
    /// Stop after this many mismatches
    #[arg(long, default_value_t = 5)]
    max_mismatches: usize,
    /// The folder for the cases that fail
    #[arg(long, default_value = "target/mismatches")]
    out: PathBuf,
}

fn main() -> ExitCode {
    match fuzz(&Options::parse()) {
        Ok(0) => ExitCode::SUCCESS,
        Ok(_) => ExitCode::FAILURE,
        Err(problem) => {
            eprintln!("error: {problem}");
            ExitCode::from(2)
        }
    }
}

/// The number of mismatches.
fn fuzz(options: &Options) -> Result<usize, String> {
    let settings = Settings { rust: options.native, fault: None };
    let campaign = Campaign { settings, guile: !options.no_guile && guile::is_installed(), compilers: true };
    let mut cases: Box<dyn Iterator<Item = (String, (Case, bool))>> = if options.files.is_empty() {
        // Each panic is reported as a mismatch, and shrinking repeats it many times.
        std::panic::set_hook(Box::new(|panic| {
            if std::thread::current().name().is_some() {
                eprintln!("{panic}");
            }
        }));
        let seeds = options.seed..options.seed.saturating_add(options.count);
        Box::new(seeds.map(|seed| (seed.to_string(), (campaign::case(seed), Family::of(seed) == Family::Portable))))
    } else {
        Box::new(options.files.iter().map(read).collect::<Result<Vec<_>, _>>()?.into_iter())
    };
    if options.show {
        cases.for_each(|(name, (case, _))| show(campaign, &name, &case));
        return Ok(0);
    }

    let (mut tally, mut mismatches) = (Tally::new(), 0);
    while mismatches < options.max_mismatches {
        let (names, batch): (Vec<_>, Vec<_>) = cases.by_ref().take(if options.native { 64 } else { 1000 }).unzip();
        let Some(last) = names.last() else { break };
        for finding in campaign.run(&batch, &mut tally).into_iter().take(options.max_mismatches - mismatches) {
            let found = (batch[finding.index].0.clone(), finding.mismatch);
            let (case, mismatch) = if options.no_shrink { found } else { campaign.shrink(found.0, found.1) };
            let path = options.out.join(format!("{}.fo", names[finding.index]));
            println!("{}: {}\n{case}\n{}\n", path.display(), mismatch.kind, mismatch.detail);
            let written = fs::create_dir_all(&options.out).and_then(|()| fs::write(&path, case.to_string()));
            written.map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
            mismatches += 1;
        }
        let counts: Vec<String> = tally.iter().map(|(what, count)| format!("{count} {what}")).collect();
        eprintln!("up to {last}: {mismatches} mismatches, {}", counts.join(", "));
    }
    Ok(mismatches)
}

fn read(path: &PathBuf) -> Result<(String, (Case, bool)), String> {
    let text = fs::read_to_string(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    let case = Case::parse(&text).ok_or_else(|| format!("{} has no runs: `#;((ARGUMENT ...) ...)`", path.display()))?;
    Ok((path.file_stem().unwrap_or_default().to_string_lossy().into(), (case, Case::is_marked_portable(&text))))
}

fn show(campaign: Campaign, name: &str, case: &Case) {
    let outcome = match campaign.verdict(case) {
        Verdict::Agreed(evidence) => format!("agrees\n{}", evidence.residual),
        Verdict::Refused => "is refused".into(),
        Verdict::OverBudget(stop) => format!("is over budget: {stop}"),
        Verdict::Failed(mismatch) => format!("fails: {}\n{}", mismatch.kind, mismatch.detail),
    };
    println!(";;; case {name}\n{case}\n;;; case {name} {outcome}");
}

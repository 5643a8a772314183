//! What `--deforest` gains in compiled code: the table of `docs/deforestation.md`, which describes the method.

use tempfile::TempDir;

use super::timing::{peak_kilobytes, time};
use super::{Result, command, release_cogen};

const RUNS: usize = 15;
const PROGRAM: &str = "deforestation/squares.fo";
/// About the longest list whose sum of squares fits in 64 bits.
const LENGTH: &str = "3000000";

pub fn measure() -> Result<()> {
    let (cogen, scratch) = (release_cogen()?, TempDir::new()?);
    let executable = scratch.path().join("squares");
    let mut first = None;
    println!("| `squares.fo` on {LENGTH} | time | memory | speedup |\n|---|--:|--:|--:|");
    for (name, options) in [("as written", &[][..]), ("with `--deforest`", &["--deforest"])] {
        time(command(&cogen).args(["spec", PROGRAM, "-o"]).arg(&executable).args(options))?;
        let mut run = command(&executable);
        run.arg(LENGTH);
        let answer = time(&mut run)?.stdout;
        let seconds = (0..RUNS).try_fold(f64::INFINITY, |least, _| time(&mut run).map(|it| it.seconds.min(least)))?;
        let (first_answer, first_seconds) = first.get_or_insert((answer.clone(), seconds));
        if answer != *first_answer {
            return Err(format!("{PROGRAM} prints different text {name}").into());
        }
        let megabytes = peak_kilobytes(&run)? / 1024.0;
        println!("| {name} | {:.1} ms | {megabytes:.0} MB | {:.1}× |", seconds * 1e3, *first_seconds / seconds);
    }
    println!();
    Ok(())
}

//! How fast the tools are, and how they scale: the tables of `docs/performance.md`, which describes the method.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::timing::{peak_kilobytes, time};
use super::{Result, command, release_cogen, sources};

const RUNS: usize = 3;
const TURNS: usize = 7;
/// A command that takes this long is timed only once.
const LONG_SECONDS: f64 = 5.0;
const SIZES: [usize; 2] = [1_000, 10_000];
const TABLE_LENGTH: usize = 1_000_000;

/// A name, the interpreter, how its compiler reads a source program, and a program of so many statements.
type Shape = (&'static str, &'static str, &'static str, fn(usize) -> String);

const SHAPES: [Shape; 4] = [
    ("straight line", "tiny/interp.fo", "@text:", sources::straight_line),
    ("conditionals in a loop", "tiny/interp.fo", "@text:", sources::conditionals),
    ("nested loops", "tiny/interp.fo", "@text:", sources::nested_loops),
    ("many functions", "functional/interp.fo", "@", sources::functions),
];

/// An interpreter and the argument that gives it a source program.
const COMPILED: [(&str, &str); 3] = [
    ("brainfuck/interp.fo", "@text:brainfuck/primes.b"),
    ("functional/interp.fo", "@functional/queens.fun"),
    ("tiny/interp.fo", "@text:tiny/collatz.tiny"),
];

struct Tools {
    cogen: PathBuf,
    scratch: TempDir,
}

/// The time to build a compiler and to compile with it, beside that of rustc on an interpreter written in Rust.
pub fn measure_times() -> Result<()> {
    let tools = Tools::new()?;
    let mut rustc = command(Path::new("rustc"));
    let baseline =
        fastest(rustc.args(["-O", "--edition=2024", "brainfuck/interp.rs", "-o"]).arg(tools.file("target")))?;
    println!("| interpreter | `cogen build` | source to executable |\n|---|--:|--:|");
    for (interpreter, source) in COMPILED {
        let build = fastest(&mut tools.build(interpreter))?;
        let compile = fastest(&mut tools.compile(source, "target"))?;
        let [build, compile] = [build, compile].map(|seconds| format!("{seconds:.2} s ({:.1}×)", seconds / baseline));
        println!("| {interpreter} | {build} | {compile} |");
    }
    println!("\n`rustc -O` on brainfuck/interp.rs: {baseline:.2} s\n");
    Ok(())
}

pub fn measure_scaling() -> Result<()> {
    let tools = Tools::new()?;
    println!("| source program | to Rust | memory | rustc | `cogen spec` ÷ compiler |\n|---|--:|--:|--:|--:|");
    for (name, interpreter, form, generate) in SHAPES {
        time(&mut tools.build(interpreter))?;
        let mut sources = Vec::new();
        for size in SIZES {
            let file = tools.file(&format!("source-{size}"));
            fs::write(&file, generate(size))?;
            sources.push((format!("{form}{}", file.display()), SIZES[1] / size));
        }
        let costs = tools.costs(&sources)?;
        let (source, _) = &sources[1];
        let [to_rust, memory, rustc] = [(0, 2, "s"), (1, 0, "MB"), (2, 1, "s")].map(|(index, digits, unit)| {
            let (small, large): (f64, f64) = (costs[0][index], costs[1][index]);
            format!("{small:.digits$} → {large:.digits$} {unit} ({:.1}×)", large / small)
        });
        let mut spec = command(&tools.cogen);
        spec.args(["spec", interpreter, source, "-o"]).arg(tools.file("target.rs"));
        let [by_spec, by_compiler] = specializing([spec, tools.compile(source, "target.rs")])?;
        let ratio = by_spec / by_compiler;
        println!("| {name} | {to_rust} | {memory} | {rustc} | {ratio:.1}× |");
    }

    fs::write(tools.file("lookup.fo"), "(define (lookup table index) (vector-ref table index))")?;
    fs::write(tools.file("source"), sources::table(TABLE_LENGTH))?;
    time(&mut tools.build(&tools.file("lookup.fo").to_string_lossy()))?;
    let [to_rust, memory, rustc] = tools.costs(&[(format!("@{}", tools.file("source").display()), 1)])?[0];
    println!("| a table of {TABLE_LENGTH} integers | {to_rust:.2} s | {memory:.0} MB | {rustc:.1} s | |\n");
    Ok(())
}

impl Tools {
    fn new() -> Result<Tools> {
        let tools = Tools { cogen: release_cogen()?, scratch: TempDir::new()? };
        // Filling the cache is not to be counted.
        time(&mut tools.build("power/power.fo"))?;
        time(&mut tools.compile("2", "target"))?;
        Ok(tools)
    }

    fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    fn build(&self, interpreter: &str) -> Command {
        let mut build = command(&self.cogen);
        build.args(["build", interpreter, "-o"]).arg(self.file("compiler"));
        build
    }

    /// Runs the compiler that was built last.
    fn compile(&self, source: &str, output: &str) -> Command {
        let mut compile = command(&self.file("compiler"));
        compile.args([source, "-o"]).arg(self.file(output));
        compile
    }

    /// For each source, the seconds and megabytes that it takes to write Rust, and the further seconds to an executable.
    ///
    /// The sources take turns, and each is repeated as often as it says. With turns of about the same length, a quiet
    /// moment of the machine does not favour the small one.
    fn costs(&self, sources: &[(String, usize)]) -> Result<Vec<[f64; 3]>> {
        let mut to_rust = vec![f64::INFINITY; sources.len()];
        for _ in 0..TURNS {
            for ((source, repeats), least) in sources.iter().zip(&mut to_rust) {
                let runs = (0..*repeats).map(|_| Ok(time(&mut self.compile(source, "target.rs"))?.seconds));
                *least = least.min(runs.sum::<Result<f64>>()? / *repeats as f64);
            }
        }
        let costs = sources.iter().zip(to_rust).map(|((source, _), to_rust)| {
            let kilobytes = peak_kilobytes(&self.compile(source, "target.rs"))?;
            Ok([to_rust, kilobytes / 1024.0, fastest(&mut self.compile(source, "target"))? - to_rust])
        });
        costs.collect()
    }
}

fn fastest(command: &mut Command) -> Result<f64> {
    let mut least = time(command)?.seconds;
    for _ in 1..if least < LONG_SECONDS { RUNS } else { 1 } {
        least = least.min(time(command)?.seconds);
    }
    Ok(least)
}

/// The least times that `--stats` shows for the specialization phase. The commands take turns.
fn specializing(mut commands: [Command; 2]) -> Result<[f64; 2]> {
    for command in &mut commands {
        command.arg("--stats");
    }
    let mut times = [f64::INFINITY; 2];
    for _ in 0..TURNS {
        for (command, least) in commands.iter_mut().zip(&mut times) {
            let stats = String::from_utf8(command.output()?.stderr)?;
            let figure = stats.split_whitespace().skip_while(|&word| word != "specializing").nth(1);
            *least = least.min(figure.ok_or_else(|| format!("{command:?} shows no time:\n{stats}"))?.parse()?);
        }
    }
    Ok(times)
}

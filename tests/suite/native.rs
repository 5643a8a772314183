//! The Rust back end. Each program under `cases/native` is compiled with all its parameters dynamic, and must behave as
//! under `cogen run`. Its leading comments give the arguments of each `run:`, and what the Rust of the likeliest version
//! `has:` and `lacks:`. Those that say `valgrind` are also run under it, if it is installed.

use std::fs;
use std::path::Path;

use cogen_runtime::values::reader::read_data;
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::support::{Run, cogen, command, files, trial};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        a_long_loop_is_split_and_takes_no_stack,
        many_live_values_are_kept_in_a_vector,
        garbage_takes_constant_space
    ];
    let has_valgrind = command("valgrind", Path::new(".")).arg("--version").output().is_ok();
    for program in files("tests/cases/native", "fo") {
        let name = format!("native::{}", program.file_stem().unwrap().display());
        let text = fs::read_to_string(program).unwrap();
        if text.contains(";; valgrind\n") {
            let text = text.clone();
            trials.push(trial(format!("{name}::valgrind"), move || is_clean(&text)).with_ignored_flag(!has_valgrind));
        }
        trials.push(trial(name, move || behaves(&text)));
    }
    trials
}

fn directives<'a>(text: &'a str, key: &'a str) -> impl Iterator<Item = &'a str> {
    text.lines().filter_map(move |line| line.strip_prefix(";; ")?.strip_prefix(key)?.strip_prefix(": "))
}

fn runs(text: &str) -> impl Iterator<Item = Vec<String>> {
    directives(text, "run").map(|line| read_data(line).unwrap().iter().map(ToString::to_string).collect())
}

/// A folder with `program.fo` and the `output` that is made of it.
fn specialized(text: &str, output: &str, rustc_flags: Option<&str>) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("program.fo"), text).unwrap();
    let mut spec = cogen(folder.path());
    spec.envs(rustc_flags.map(|flags| ("COGEN_RUSTFLAGS", flags)));
    spec.args(["spec", "program.fo", "--static", "", "-o", output]).succeed();
    folder
}

fn behaves(text: &str) {
    let folder = specialized(text, "program.rs", None);
    let rust = fs::read_to_string(folder.path().join("program.rs")).unwrap();
    let (_, first) = rust.split_once("use super::*;").unwrap();
    let (first, _) = first.split_once("\n    }\n").unwrap();
    directives(text, "has").for_each(|wanted| assert!(first.contains(wanted), "no `{wanted}` in:{first}"));
    directives(text, "lacks").for_each(|unwanted| assert!(!first.contains(unwanted), "`{unwanted}` in:{first}"));
    // In the oldest edition, and with Rust's own checks of overflow, which would catch one that was wrongly removed.
    command("rustc", folder.path()).args(["-Dwarnings", "program.rs"]).succeed();
    for arguments in runs(text) {
        let expected = cogen(folder.path()).args(["run", "program.fo", "--"]).args(&arguments).outcome();
        assert_eq!(command(folder.path().join("program"), folder.path()).args(&arguments).outcome(), expected);
    }
}

fn is_clean(text: &str) {
    let folder = specialized(text, "program", Some("--cfg cogen_malloc"));
    for arguments in runs(text) {
        let expected = command(folder.path().join("program"), folder.path()).args(&arguments).outcome();
        // A program that fails exits at once, with its data still in use.
        let leaks = if expected.status == Some(0) { "--leak-check=full" } else { "--leak-check=no" };
        let mut valgrind = command("valgrind", folder.path());
        // Rust's handle of the main thread always counts as possibly lost.
        valgrind.args(["--show-leak-kinds=definite,indirect", "--errors-for-leak-kinds=definite,indirect"]);
        assert_eq!(
            valgrind.args(["--quiet", "--error-exitcode=99", leaks, "./program"]).args(&arguments).outcome(),
            expected
        );
    }
}

/// What a program prints when it may take 100 MB, its stack included.
fn in_little_memory(text: &str, argument: &str) -> String {
    let folder = specialized(text, "program", None);
    let limited = "ulimit -v 100000 && MALLOC_ARENA_MAX=1 exec ./program \"$0\"";
    command("sh", folder.path()).args(["-c", limited, argument]).succeed()
}

fn a_long_loop_is_split_and_takes_no_stack() {
    let steps: String =
        (0..400).map(|step| format!("(x (if (odd? x) (modulo (* x {step}) 1009) (+ x 1)))\n")).collect();
    let text = format!(
        ";; run: 0\n;; run: 3\n;; has: #[inline(never)]\n;; has: trampoline
         (define (main n) (let loop ((n n) (x 1) (seen '()))
           (cond ((= n 0) (list x seen))
                 ((> n 3) (loop (- n 1) x (list n)))
                 (else (let* ({steps}) (loop (- n 1) x (cons x seen)))))))"
    );
    behaves(&text);
    assert!(in_little_memory(&text, "20000000").ends_with(" 4))\n"));
}

fn many_live_values_are_kept_in_a_vector() {
    let elements: String = (0..1000).map(|factor| format!("(* n {factor}) ")).collect();
    behaves(&format!(";; run: 3\n;; run: 0.5\n;; has: spilled\n(define (main n) (list {elements}))"));
}

fn garbage_takes_constant_space() {
    let text = "(define (main n) (walk (numbers 0) n))
                (define (numbers from) (cons from (vector #f (lambda () (numbers (+ from 1))))))
                (define (rest stream)
                  (let ((promise (cdr stream)))
                    (unless (vector-ref promise 0) (vector-set! promise 0 ((vector-ref promise 1))))
                    (vector-ref promise 0)))
                (define (walk stream n) (if (= n 0) (car stream) (walk (rest stream) (- n 1))))";
    assert_eq!(in_little_memory(text, "10000000"), "10000000\n");
}

//! How the time of `cogen check` grows with the program: `cargo bench -p cogen --bench analysis`.
//!
//! It fails if a program of 5,000 lines takes more than 15 times as long as one of 500 lines of the same kind.

use std::fmt::Write as _;
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

const LINES: [usize; 2] = [500, 5000];
const ALLOWED_RATIO: f64 = 15.0;
const REPEATS: usize = 7;

fn main() -> ExitCode {
    let kinds = [
        ("many loops", many_loops as fn(usize) -> String),
        ("one interpreter", interpreter),
        ("one long cycle", cycle),
        ("a chain of loops", chain),
    ];
    let mut within_limit = true;
    println!("{:<20}{:>12}{:>12}{:>8}", "program", "500 lines", "5000 lines", "ratio");
    for (name, generate) in kinds {
        let [small, large] = LINES.map(|lines| time_check(&generate(lines)));
        let ratio = large.as_secs_f64() / small.as_secs_f64();
        within_limit &= ratio <= ALLOWED_RATIO;
        println!("{name:<20}{small:>12.1?}{large:>12.1?}{ratio:>8.1}");
    }
    println!("{:<20}{:>12.1?}", "12 permuted pairs", time_check(&permutations(12, 2)));
    println!("{:<20}{:>12.1?}", "30 parameters", time_check(&permutations(30, 1)));
    println!("{:<20}{:>12.1?}", "30 counters", time_check(&counters(30)));
    println!("{:<20}{:>12.1?}", "17 clauses in CPS", time_check(&continuations(15)));
    if within_limit { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// The least of several runs, which is the one least disturbed by other processes.
fn time_check(program: &str) -> Duration {
    let file = tempfile::NamedTempFile::with_suffix(".fo").expect("a temporary file");
    std::fs::write(&file, program).expect("the temporary file is writable");
    let run = |_| {
        let start = Instant::now();
        let mut check = Command::new(env!("CARGO_BIN_EXE_cogen"));
        let status = check.arg("check").arg(file.path()).stdout(Stdio::null()).stderr(Stdio::null()).status();
        assert!(status.is_ok_and(|status| status.success()), "`cogen check` failed on a generated program");
        start.elapsed()
    };
    (0..REPEATS).map(run).min().unwrap_or_default()
}

/// Repeats a piece of text, with `@` for its number and `$` for the next, to about so many lines.
fn repeated(piece: &str, lines: usize) -> (String, usize) {
    let count = lines / piece.lines().count();
    let numbered = |index: usize| piece.replace('@', &index.to_string()).replace('$', &(index + 1).to_string());
    ((0..count).map(numbered).collect(), count)
}

/// Independent loops that need a value test, a generalization, a specialization point and a summary.
fn many_loops(lines: usize) -> String {
    let piece = "\
(define (stage@ items n d)
  (list (raise@ n d) (count@ 0 d) (rotate@ items) (stage$ items n d)))
(define (raise@ n x)
  (if (= n 0) 1 (* x (raise@ (- n 1) x))))
(define (count@ total d)
  (if (null? d) total (count@ (+ total 1) (cdr d))))
(define (rotate@ items)
  (if (null? items) '() (cons (car items) (rotate@ (flip@ (cdr items) '())))))
(define (flip@ items done)
  (if (null? items) done (flip@ (cdr items) (cons (car items) done))))
";
    let (stages, count) = repeated(piece, lines);
    format!("(declare (static items n))\n{stages}(define (stage{count} items n d) d)\n")
}

/// One strongly connected component, with a handler for each of many forms.
fn interpreter(lines: usize) -> String {
    let piece = "\
(define (form@ e names vals program)
  (cond ((null? (cdr e)) (car vals))
        ((symbol? (cadr e))
         (evaluate (caddr e) (cons (cadr e) names) (cons @ vals) program))
        ((evaluate (cadr e) names vals program)
         (evaluate (cdr (assq (caddr e) program)) '() '() program))
        (else
         (+ (evaluate (caddr e) names vals program)
            (evaluate (cadddr e) names vals program)))))
";
    let (forms, count) = repeated(piece, lines - lines / 10);
    let mut text = "(define (run program x) (evaluate (cdar program) '(x) (list x) program))\n".to_owned();
    text += "(define (evaluate e names vals program)\n  (case (car e)\n";
    for form in 0..count {
        writeln!(text, "    ((form{form}) (form{form} e names vals program))").expect("writing to a string");
    }
    format!("{text}    (else (length names))))\n{forms}")
}

/// An automaton whose states each lead to the next, and back to the start.
fn cycle(lines: usize) -> String {
    let piece = "\
(define (state@ pattern seen d)
  (cond ((null? pattern) seen)
        ((null? d) #f)
        ((eq? (car d) (car pattern)) (state$ (cdr pattern) (cons @ seen) (cdr d)))
        (else (state@ pattern seen (cdr d)))))
";
    let (states, count) = repeated(piece, lines);
    format!(
        "(define (run pattern d) (state0 pattern '() d))\n{states}(define (state{count} pattern seen d) (state0 pattern seen d))\n"
    )
}

/// Each loop is anchored by what the one before it builds, which turns out to be dynamic.
fn chain(lines: usize) -> String {
    let piece = "\
(define (link@ built anchor)
  (if (null? anchor)
      (link$ '() built)
      (link@ (cons @ built) (cdr anchor))))
";
    let (links, count) = repeated(piece, lines);
    format!("(define (run start d) (link0 start d))\n{links}(define (link{count} built anchor) anchor)\n")
}

/// An interpreter in continuation-passing style, in which any continuation may reach any application.
fn continuations(operators: usize) -> String {
    let piece = "((op@) (ev (cadr e) d (lambda (a) (ev (caddr e) d (lambda (b) (k (+ a b @)))))))\n";
    format!(
        "(define (run e d) (ev e d (lambda (result) result)))
         (define (ev e d k)
           (case (car e) {} ((while) (if d (ev (cadr e) d (lambda (a) (ev e a k))) (k 0))) (else (k d))))",
        repeated(piece, operators).0
    )
}

/// A lexicographic descent: each call takes 1 from one counter, and sets the later ones back.
fn counters(count: usize) -> String {
    let params: Vec<String> = (0..count).map(|param| format!("p{param}")).collect();
    let clause = |(index, own): (usize, &String)| {
        let (earlier, later) = (params[..index].join(" "), format!("{own} ").repeat(count - 1 - index));
        format!("((not (= {own} 0)) (count {earlier} (- {own} 1) {later} (+ d 1)))\n")
    };
    let clauses: String = params.iter().enumerate().map(clause).collect();
    format!("(declare (static {0}))\n(define (count {0} d) (cond {clauses} (else d)))\n", params.join(" "))
}

/// A loop over groups of parameters, whose two calls generate every permutation of the groups and every swap within
/// them. Each call shortens one parameter, so no graph can be ignored.
fn permutations(groups: usize, width: usize) -> String {
    let params: Vec<String> = (0..groups * width).map(|param| format!("p{param}")).collect();
    let call = |permute: &dyn Fn(&mut [String])| {
        let mut args = params.clone();
        permute(&mut args);
        format!("(turn (cdr {}) {})", args[0], args[1..].join(" "))
    };
    let (swap, rotate) = (call(&|args| args.swap(0, 1)), call(&|args| args.rotate_left(width)));
    format!("(declare (static {0}))\n(define (turn {0}) (if (car p0) {swap} {rotate}))\n", params.join(" "))
}

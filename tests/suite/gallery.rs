//! The properties of the examples that a manifest cannot state.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use cogen_runtime::values::reader::read_data;
use cogen_runtime::values::{Value, View};
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::residual_shape::{loop_nests, operations_in_loops};
use crate::support::{self, Run as _, checkout};

pub fn trials() -> Vec<Trial> {
    trials![
        brainfuck_compiles_a_long_program,
        tiny_parses_a_long_program_at_compile_time,
        tiny_variables_are_rust_integers,
        kmp_is_linear_in_the_pattern,
        kmp_compares_at_most_twice_for_each_character,
        regex_reads_each_character_once,
        lambda_gives_back_the_source_term,
        raytracer_computes_with_unboxed_floats,
        raytracer_draws_what_the_original_does,
        a_tower_collapses_to_the_same_loop,
    ]
}

/// `cogen`, run in the folder of an example.
fn cogen(example: &str) -> Command {
    support::cogen(&checkout().join("examples").join(example))
}

fn spec(example: &str, arguments: &[&str], kind: &str) -> String {
    cogen(example).arg("spec").args(arguments).args(["--emit", kind]).succeed()
}

struct Scratch(TempDir);

impl Scratch {
    fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    fn file(&self, name: &str, text: &str) -> String {
        let path = self.0.path().join(name);
        fs::write(&path, text).unwrap();
        path.display().to_string()
    }

    fn compile(&self, example: &str, arguments: &[&str]) -> Command {
        let executable: PathBuf = self.0.path().join("executable");
        cogen(example).arg("spec").args(arguments).arg("-o").arg(&executable).succeed();
        Command::new(executable)
    }

    /// Evaluates a function of one argument, or more, in a program.
    fn run(&self, program: &str, entry: &str, arguments: &[&str]) -> String {
        let file = self.file("program.fo", program);
        support::cogen(self.0.path()).args(["run", &file, "--entry", entry]).args(arguments).succeed()
    }
}

fn brainfuck_compiles_a_long_program() {
    // Each character is one loop of multiplication, on top of a cell read at run time.
    let text = "Sphinx of black quartz, judge my vow. ".repeat(11);
    let print = |code: usize| format!(",>{}[-<{}>]<{}.", "+".repeat(code / 10), "+".repeat(10), "+".repeat(code % 10));
    let program: String = text.bytes().map(|byte| print(byte.into())).collect();
    assert!(program.len() >= 12_000);
    let scratch = Scratch::new();
    let source = format!("@text:{}", scratch.file("long.b", &program));
    let outcome = scratch.compile("brainfuck", &["interp.fo", &source]).outcome_with_input("\u{1}");
    assert_eq!((outcome.status, outcome.stdout), (Some(0), text.replacen('S', "T", 1)));
}

fn tiny_parses_a_long_program_at_compile_time() {
    let program = format!("block a b in {} skip end", "if a % 2 = 0 then a := a / 2 else b := b + a end; ".repeat(300));
    let scratch = Scratch::new();
    let residual = spec("tiny", &["interp.fo", &format!("@text:{}", scratch.file("long.tiny", &program))], "fo");
    assert_eq!(operations_in_loops(&residual), BTreeSet::new());
    assert_eq!(scratch.run(&residual, "main", &["(12)"]), "a = 3\nb = 894\n");
}

/// The generated functions of a Rust program, without the runtime that is pasted beside them.
fn generated_rust(example: &str, arguments: &[&str]) -> String {
    spec(example, arguments, "module")
}

fn tiny_variables_are_rust_integers() {
    let rust = generated_rust("tiny", &["interp.fo", "@text:factorial.tiny"]);
    assert!(rust.contains("product: i64"), "{rust}");
}

fn raytracer_computes_with_unboxed_floats() {
    let rust = generated_rust("raytracer", &["raytracer.fo", "@spheres.scene"]);
    assert!(rust.contains("f64") && !rust.contains("Value::float"), "{rust}");
}

fn raytracer_draws_what_the_original_does() {
    let size = ["36", "24"];
    let original = cogen("raytracer").args(["run", "raytracer.fo", "@spheres.scene"]).args(size).succeed();
    assert!(original.lines().collect::<BTreeSet<_>>().len() > 100, "the picture has few colours");
    assert_eq!(Scratch::new().compile("raytracer", &["raytracer.fo", "@spheres.scene"]).args(size).succeed(), original);
}

fn matcher(program: &str, pattern: &str) -> String {
    spec("kmp", &[program, &format!("{pattern:?}")], "fo")
}

fn kmp_is_linear_in_the_pattern() {
    for (unit, last) in [("a", "b"), ("ab", "c"), ("abaababa", "a"), ("abcdefgh", "i")] {
        let words = |length: usize| {
            matcher("positive.fo", &(unit.repeat(length / unit.len()) + last)).split_whitespace().count()
        };
        let (short, long) = (words(16), words(128));
        assert!(short < long && long <= 9 * short, "{unit}: {short} words for 16 characters, but {long} for 128");
    }
}

/// Every text over these letters, up to a length.
fn texts(letters: &str, longest: usize) -> Vec<String> {
    let longer = |texts: &Vec<String>| {
        texts.iter().flat_map(|text| letters.chars().map(move |c| format!("{text}{c}"))).collect()
    };
    std::iter::successors(Some(vec![String::new()]), |texts| Some(longer(texts))).take(longest + 1).flatten().collect()
}

/// For each text, the entry's result and what it passed to `note!`. The `probe` redefines a built-in to call that.
fn observe(residual: &str, entry: &str, probe: &str, texts: &[String]) -> Vec<(String, Vec<String>)> {
    let program = format!(
        "{residual} {probe}
         (define notes '())
         (define (note! item) (set! notes (cons item notes)))
         (define (observe texts)
           (map (lambda (text) (set! notes '()) (let ((result ({entry} text))) (cons result (reverse notes)))) texts))"
    );
    let argument = Value::list(texts.iter().map(|text| Value::string(text))).to_string();
    let printed: Value = Scratch::new().run(&program, "observe", &[&argument]).parse().unwrap();
    let split = |row: &Value| {
        let mut items = row.elements().map(Value::to_string);
        (items.next().unwrap(), items.collect())
    };
    let rows: Vec<_> = printed.elements().map(split).collect();
    assert_eq!(rows.len(), texts.len());
    rows
}

fn kmp_compares_at_most_twice_for_each_character() {
    let texts = texts("abc", 6);
    let mut saved = 0;
    for pattern in ["a", "aab", "aaab", "abab", "abaab", "abcab"] {
        let [positive, negative] = ["positive.fo", "negative.fo"].map(|program| {
            observe(&matcher(program, pattern), "main", "(define (char=? a b) (note! a) (eqv? a b))", &texts)
        });
        for ((text, positive), negative) in texts.iter().zip(positive).zip(negative) {
            let found = text.find(pattern);
            let answer = found.map_or("#f".to_owned(), |at| at.to_string());
            assert_eq!([&positive.0, &negative.0], [&answer; 2], "{pattern} in {text}");
            let read = found.map_or(text.len(), |at| at + pattern.len());
            let counts = [read, negative.1.len(), positive.1.len(), 2 * read];
            assert!(counts.is_sorted(), "{pattern} in {text}: {counts:?}");
            saved += positive.1.len() - negative.1.len();
        }
    }
    assert!(saved > 0, "negative information never saved a comparison");
}

fn regex_reads_each_character_once() {
    let texts = texts("ab", 8);
    let probe = "(define (string-ref text at) (note! at) (list-ref (string->list text) at))";
    let observed = observe(&spec("regex", &["interp.fo", "@abb.re"], "fo"), "run", probe, &texts);
    for (text, (answer, reads)) in texts.iter().zip(observed) {
        assert_eq!(answer == "#t", text.ends_with("abb"), "{text}");
        assert_eq!(reads, (0..text.len()).map(|at| at.to_string()).collect::<Vec<_>>(), "{text}");
    }
}

/// A term with each bound variable named by the depth of its binder, and `(lambda (x) ...)` as `(lambda x ...)`.
fn nameless(term: &Value, bound: &[Value]) -> String {
    let View::Pair(..) = term.view() else {
        return bound.iter().rposition(|name| name == term).map_or(term.to_string(), |depth| format!("#{depth}"));
    };
    match &term.list_to_vec().unwrap()[..] {
        [head, parameter, body] if head.to_string() == "lambda" => {
            let name = parameter.elements().next().unwrap_or(parameter);
            format!("(lambda {})", nameless(body, &[bound, std::slice::from_ref(name)].concat()))
        }
        parts => format!("({})", parts.iter().map(|part| nameless(part, bound)).collect::<Vec<_>>().join(" ")),
    }
}

fn lambda_gives_back_the_source_term() {
    // The input is data, but the specializer does not use that. There is no redex in these for it to reduce.
    let terms = [
        "(lambda n (if (< n 0) (- 0 n) (* n n)))",
        "(lambda a (lambda f (lambda g (lambda x ((f x) (g (+ x a)))))))",
        "(lambda n (lambda n (lambda f (f (lambda x (f (x n)))))))",
    ];
    for term in terms {
        let residual = read_data(&spec("lambda", &["interp.fo", term], "fo")).unwrap();
        let [definition] = &residual[..] else { panic!("{term} gives {} definitions", residual.len()) };
        let [_, head, body] = &definition.list_to_vec().unwrap()[..] else { panic!("{definition}") };
        let found = format!("(lambda {})", nameless(body, &head.list_to_vec().unwrap()[1..]));
        assert_eq!(found, nameless(&term.parse().unwrap(), &[]));
    }
}

fn a_tower_collapses_to_the_same_loop() {
    let (scratch, chart) = (Scratch::new(), "@../flowchart/turing.flow");
    let interpreter = scratch.file("turing.fo", &spec("stages", &["tower.fo", "--static", "chart", chart], "fo"));
    // The two interpreters spell their comparison of symbols differently.
    let operations = |program: &str| operations_in_loops(&program.replace("(eqv? ", "(eq? "));
    for machine in ["@../turing/first-zero.tm", "@../turing/count.tm"] {
        let direct = spec("stages", &["../turing/interp.fo", machine], "fo");
        let in_two_stages = spec("stages", &[&interpreter, machine], "fo");
        let at_once = spec("stages", &["tower.fo", chart, machine], "fo");
        for collapsed in [in_two_stages, at_once] {
            assert!(!collapsed.contains("goto "), "{collapsed}");
            assert_eq!(operations(&collapsed), operations(&direct), "{collapsed}\n{direct}");
            assert_eq!(loop_nests(&collapsed), loop_nests(&direct), "{collapsed}\n{direct}");
            for tape in ["(0)", "(1 1 0 1)", "(1 0 B 1)"] {
                assert_eq!(scratch.run(&collapsed, "main", &[tape]), scratch.run(&direct, "run", &[tape]));
            }
        }
    }
}

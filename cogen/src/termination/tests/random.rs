//! Seeded random recursive programs over two lists, two integers, a vector, a stack of lists and perhaps a procedure.
//!
//! They are well typed but otherwise careless: many fail, and many never end.

use fastrand::Rng;

pub const PARAMS: [&str; 6] = ["a", "b", "n", "m", "v", "d"];

const LIBRARY: &str = "
(define (rest xs) (if (pair? xs) (cdr xs) xs))
(define (odds xs) (cond ((null? xs) '()) ((odd? (car xs)) (cons (car xs) (odds (cdr xs)))) (else (odds (cdr xs)))))
(define (ones xs) (if (null? xs) '(1) (cons 1 (ones (cdr xs)))))
(define (cut xs)
  (cond ((null? xs) (cons '() '()))
        ((even? (car xs)) (cons '() (cdr xs)))
        (else (let ((both (cut (cdr xs)))) (cons (cons (car xs) (car both)) (cdr both))))))
";

pub struct Generator {
    rng: Rng,
    functions: usize,
    higher_order: bool,
}

impl Generator {
    pub fn new(seed: u64, higher_order: bool) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self { functions: rng.usize(1..=3), rng, higher_order }
    }

    pub fn program(&mut self) -> String {
        let (formal, actual) = if self.higher_order { (" k", " (lambda (b) b)") } else { ("", "") };
        let params = PARAMS.join(" ");
        let mut text = format!("(define (main {params}) (f0 {params} '(){actual}))\n");
        for index in 0..self.functions {
            text += &format!("(define (f{index} {params} s{formal})\n  {})\n", self.expand("(if T E B)", 3));
        }
        text + LIBRARY
    }

    /// Each parameter but the last is usually static.
    pub fn division(&mut self) -> Vec<String> {
        PARAMS[..5].iter().filter(|_| self.rng.u8(..5) > 0).map(|param| param.to_string()).collect()
    }

    /// One for each of [`PARAMS`].
    pub fn arguments(&mut self) -> Vec<String> {
        let lists = ["()", "(1)", "(2 1)", "(1 3 2)", "(0 1 1 2)"];
        let numbers = ["0", "1", "2", "3", "4", "3", "2", "-1", "2.5", "1e20", "+nan.0"];
        let choices: [&[&str]; 6] = [&lists, &lists, &numbers, &numbers, &["#(1 2 0)", "#(2 3 1 0 4)"], &lists];
        choices.map(|options| options[self.rng.usize(..options.len())].to_owned()).into()
    }

    /// Replaces each capital letter with a random phrase of its kind.
    fn expand(&mut self, template: &str, depth: usize) -> String {
        let mut text = String::new();
        for letter in template.chars() {
            match letter {
                'F' => text += &format!("f{}", self.rng.usize(..self.functions)),
                'K' | 'U' if !self.higher_order => text += if letter == 'K' { "" } else { "rest" },
                'A'..='Z' => {
                    let (simple, compound) = phrases(letter);
                    let options = if depth == 0 || self.rng.bool() { simple } else { compound };
                    let phrase = options[self.rng.usize(..options.len())];
                    text += &self.expand(phrase, depth.saturating_sub(1));
                }
                _ => text.push(letter),
            }
        }
        text
    }
}

/// The simple and the compound phrases: Body, Call, Exit, List, Integer, Test, procedure (K) and its Use, and the
/// arguments P, Q, R, S and W, which tend to resemble the parameters that they replace.
fn phrases(kind: char) -> (&'static [&'static str], &'static [&'static str]) {
    match kind {
        'B' => (
            &["C"],
            &["(if T B B)", "(if T E B)", "(if T B E)", "(cons I C)", "(let ((b C)) C)", "(begin (vector-ref v n) B)"],
        ),
        'C' => (&["(F P Q R S v d W K)"], &["(F P Q R S v (rest d) W K)", "(F (car s) b n m v d (cdr s) K)"]),
        'E' => (&["a", "b", "'()"], &["L", "(U L)", "C"]),
        'P' => (
            &["a", "(cdr a)", "(cdr a)", "(rest a)"],
            &["(cdr a)", "(reverse (cdr a))", "(cdr (cut a))", "(odds a)", "L"],
        ),
        'Q' => (&["b", "(cdr b)", "(cons (car a) b)"], &["b", "L", "(cons 0 (cddr b))"]),
        'R' => (&["n", "(- n 1)", "(+ n 1)"], &["n", "(quotient n 2)", "(vector-ref v n)", "I"]),
        'S' => (&["m"], &["m", "(- m 1)", "I"]),
        'W' => (&["s"], &["s", "(cons a s)", "(cons L s)"]),
        'L' => (
            &["a", "b", "(cdr a)", "(cdr b)", "'()", "'(1 2)"],
            &[
                "(cons I L)",
                "(cdr L)",
                "(reverse L)",
                "(append '(1) L)",
                "(odds L)",
                "(ones L)",
                "(car (cut L))",
                "(cdr (cut L))",
                "(if T L L)",
                "(list-tail L I)",
                "(U L)",
            ],
        ),
        'I' => (
            &["n", "m", "0", "1", "(car a)"],
            &[
                "(+ I 1)",
                "(- I 1)",
                "(- I I)",
                "(quotient I 2)",
                "(length L)",
                "(modulo I 3)",
                "(remainder I I)",
                "(min I I)",
                "(if T I I)",
            ],
        ),
        'T' => (
            &[
                "(null? a)",
                "(null? b)",
                "(pair? a)",
                "(= n 0)",
                "(<= n 0)",
                "(>= n m)",
                "(< n (vector-length v))",
                "(null? d)",
            ],
            &[
                "(null? a)",
                "(not T)",
                "(and T T)",
                "(or T T)",
                "(< I I)",
                "(= I I)",
                "(null? L)",
                "(equal? L L)",
                "(null? d)",
            ],
        ),
        'K' => (&["k"], &["(lambda (b) L)", "(lambda (b) (k L))", "(lambda (a) (F P Q R S v d s k))"]),
        'U' => (&["k"], &["k", "(lambda (xs) (map (lambda (n) I) xs))"]),
        _ => unreachable!("no phrase is called {kind}"),
    }
}

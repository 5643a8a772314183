//! Programs that loop, and would seem not to if two different values were taken for one.

use super::{datum, load, on_big_stack};
use crate::interpret::specialize;
use crate::termination::{analyze, terminates};

/// `pass` hides what becomes of a value, so that only the value's identity relates two calls.
const PRELUDE: &str = "
    (define-record-type left (make-left) left?)
    (define-record-type right (make-right) right?)
    (define (pass value xs) (if (pair? xs) (pass value (cdr xs)) (if (is-first? value) '(yes) '())))";

/// `first` passes `test` and `second` does not, when `x` is `input`.
fn are_told_apart(first: &str, second: &str, test: &str, input: &str) {
    let text = format!(
        "(define (f x) (count x 0))
         (define (count x n) (if (and (pair? (pass {first} x)) (null? (pass {second} x))) (count x (+ n 1)) n))
         (define (is-first? value) {test}) {PRELUDE}"
    );
    on_big_stack(|| {
        let program = load(&text, None);
        assert!(terminates(&program).is_err(), "{text}");
        let analysis = analyze(&program);
        assert_eq!(analysis.generalized.len(), 1, "{text}");
        assert!(specialize(&program, &analysis.two_level, vec![datum(input)], 1_000_000).is_ok(), "{text}");
    });
}

#[test]
fn records_of_two_types() {
    are_told_apart("(make-left)", "(make-right)", "(left? value)", "0");
}

#[test]
fn two_conversions_of_one_sequence() {
    are_told_apart("(string->list x)", "(string-append x)", "(pair? value)", "\"a\"");
}

#[test]
fn two_kinds_of_equality() {
    are_told_apart("(= x 0)", "(eqv? x 0)", "value", "0.0");
}

#[test]
fn a_negation_and_a_subtraction_from_zero() {
    are_told_apart("(- x)", "(- 0 x)", "(eqv? value -0.0)", "0.0");
}

#[test]
fn the_same_options_under_two_tests() {
    are_told_apart("(if (even? x) 1 2)", "(if (odd? x) 1 2)", "(= value 1)", "0");
    are_told_apart(
        "(car (if (even? x) (list 1) (list 2)))",
        "(car (if (odd? x) (list 1) (list 2)))",
        "(= value 1)",
        "0",
    );
    are_told_apart("(eq? 'a (if (even? x) 'a 'b))", "(eq? 'a (if (odd? x) 'a 'b))", "value", "0");
}

#[test]
fn the_tops_of_two_stacks() {
    let text = "(define (run start input) (go (car start) '() start input))
        (define (go work stack start input)
          (cond ((null? input) stack)
                ((pair? work) (go (cdr work) (cons (cdr work) stack) start (cdr input)))
                ((car input) (go (car start) (cdr stack) start (cdr input)))
                (else (go '() start start (cdr input)))))";
    on_big_stack(|| {
        let program = load(text, None);
        assert!(specialize(&program, &analyze(&program).two_level, vec![datum("((1 2 3))")], 100_000).is_ok());
    });
}

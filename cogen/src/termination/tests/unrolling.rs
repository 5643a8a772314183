//! Each limit on unrolling, from both sides.

use super::{datum, load, on_big_stack};
use crate::interpret::specialize;
use crate::termination::analyze;

/// Whether the program, with its first parameter `n`, specializes to code without a loop. It may give no warning.
fn unrolls(text: &str, n: u64) -> bool {
    let outcome = cogen_runtime::values::with_big_stack(|| {
        let program = load(text, None);
        let analysis = analyze(&program);
        assert!(analysis.warnings.is_empty(), "{text}");
        let residual = specialize(&program, &analysis.two_level, vec![datum(&n.to_string())], 1_000_000);
        residual.unwrap_or_else(|stop| panic!("{n}: {stop}\n{text}")).functions.len() == 1
    });
    outcome.expect("within the limits")
}

fn has_limit(text: &str, limit: u64) {
    assert!(unrolls(text, limit), "{text}");
    assert!(!unrolls(text, limit + 1), "{text}");
}

fn nest(depth: usize, test: &str, bound: &str) -> String {
    let around = |body, level| format!("(do ((i{level} 0 (+ i{level} 1))) (({test} i{level} {bound})) {body})");
    format!("(define (f n x) {})", (0..depth).fold("(display x)".to_owned(), around))
}

#[test]
fn nested_loops_share_the_limit() {
    has_limit(&nest(1, "=", "n"), 1024);
    has_limit(&nest(2, "=", "n"), 32);
    has_limit(&nest(3, "=", "n"), 10);
    assert!(!unrolls(&nest(3, "=", "n"), 2000));
}

#[test]
fn literal_bounds_are_limited_too() {
    for test in ["=", ">="] {
        assert!(unrolls(&nest(2, test, "20"), 0));
        assert!(!unrolls(&nest(2, test, "100"), 0));
        assert!(!unrolls(&nest(3, test, "1000"), 0));
    }
}

#[test]
fn an_inner_loop_stays_a_loop_once_the_outer_counter_is_dynamic() {
    on_big_stack(|| {
        let program = load(&nest(2, "=", "n"), None);
        assert!(specialize(&program, &analyze(&program).two_level, vec![datum("1000")], 500).is_ok());
    });
}

#[test]
fn a_nest_may_be_one_loop_or_pass_through_procedures() {
    let flat = "(define (f n x) (let go ((i 0) (j 0)) (cond ((>= i n) x) ((>= j n) (go (+ i 1) 0)) (else (display x) (go i (+ j 1))))))";
    let passed = "(define (f n x) (times n (lambda () (times n (lambda () (display x))))))
        (define (times n body) (unless (= n 0) (body) (times (- n 1) body)))";
    for text in [flat, passed] {
        assert!(unrolls(text, 20) && !unrolls(text, 100), "{text}");
    }
}

#[test]
fn loops_in_a_row_and_counters_in_step_are_no_nest() {
    let text = "(define (f n x) (if (= n 0) (g 500 x) (f (- n 1) (* x x))))
        (define (g n x) (if (= n 0) x (g (- n 1) (+ x x))))";
    has_limit(text, 1024);
    assert!(unrolls("(define (f n x) (do ((i 0 (+ i 1)) (j n (- j 1))) ((>= i j)) (display x)))", 500));
}

#[test]
fn a_loop_that_branches_has_a_low_limit() {
    let text = "(define (f n x) (unless (= n 0) (f (- n 1) x) (display x) (f (- n 1) x)))";
    assert!(unrolls(text, 10) && !unrolls(text, 12));
    let quiet = "(define (f n x) (if (< n 2) n (+ (f (- n 1) x) (f (- n 2) x))))";
    assert!(unrolls(quiet, 20) && !unrolls(quiet, 30));
}

#[test]
fn a_loop_that_leaves_no_code_runs_longer() {
    has_limit(
        "(define (f n x) (+ x (sum n 0))) (define (sum n total) (if (= n 0) total (sum (- n 1) (+ total n))))",
        65_536,
    );
    let sums = "(define (f n x) (+ x (do ((i 0 (+ i 1)) (s 0 (do ((j 0 (+ j 1)) (s s (+ s j))) ((= j BOUND) s)))) ((= i BOUND) s))))";
    assert!(unrolls(&sums.replace("BOUND", "100"), 0));
    assert!(!unrolls(&sums.replace("BOUND", "5000"), 0));
    assert!(!unrolls(&sums.replace("BOUND", "n"), 5000));
}

#[test]
fn a_fast_power_has_no_limit() {
    for half in ["(quotient n 2)", "(/ n 2)"] {
        let text =
            format!("(define (f n x) (cond ((= n 0) 1) ((even? n) (square (f {half} x))) (else (* x (f (- n 1) x)))))");
        assert!(unrolls(&text, 1_000_000_007));
    }
}

use std::fs;

use cogen_runtime::values::limits::CODE_NESTING;
use cogen_runtime::values::{Io, Prim, with_big_stack};

use super::files::MAX_FILES;
use super::pattern::MAX_PATTERN_SIZE;
use super::*;
use crate::core::ExprKind;
use crate::eval;

fn expanded(text: &str) -> Result<Program, Vec<Diagnostic>> {
    load_text(&mut Sources::new(), "test.fo", text, &Options::default())
}

/// What the program prints and returns, or the first error.
fn outcome(text: &str) -> String {
    let run = || {
        let program = expanded(text).map_err(|errors| format!("{:?}: {}", errors[0].severity, errors[0].message))?;
        let mut io = Io::captured("");
        let result =
            eval::run(&program, Vec::new(), &mut io).map_err(|error| format!("raised: {}", error.message()))?;
        Ok(format!("{}{result}", io.take_output()))
    };
    with_big_stack(run).unwrap().unwrap_or_else(|error: String| error)
}

/// Each case is the body of `main`, and its outcome.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (body, expected) in cases {
        assert_eq!(outcome(&format!("(define (main) {body})")), *expected, "{body}");
    }
}

/// The text of the allocations whose identity matters.
fn observed(text: &str) -> Vec<String> {
    let mut sources = Sources::new();
    let program = load_text(&mut sources, "test.fo", text, &Options::default()).unwrap();
    let mut found = Vec::new();
    for function in &program.functions {
        function.body.walk(&mut |expr| {
            if program.observed.contains(&expr.id) {
                found.push(sources.snippet(expr.span).to_string());
            }
        });
    }
    found
}

#[test]
fn derived_forms_do_not_depend_on_what_the_program_binds() {
    check(&[
        ("(let ((if list) (else #f)) (cond (else 1) (#t (if 1 2 3))))", "(1 2 3)"),
        ("(let ((cons 0) (append 0) (list '(1))) `(,cons ,@list ,append))", "(0 1 0)"),
        ("(let ((eqv? 0) (key 1) (found 2)) (case 5 ((5) (or #f key found))))", "1"),
        ("(let ((list? 0) (pair? 0)) (match '(1 2) ((a ...) a)))", "(1 2)"),
    ]);
}

#[test]
fn conditionals() {
    check(&[
        ("(list (or) (and) (or #f 2) (and 1 2) (or (< 2 1) (< 1 2)))", "(#f #t 2 2 #t)"),
        ("(cond (#f 1) ((assv 2 '((2 . 3))) => cdr))", "3"),
        ("(list (case 2 ((1) 0) ((2) => -)) (case 3 ((1) 0) (else => list)))", "(-2 (3))"),
        ("(case 2.0 ((2) 'exact) ((2.0) 'inexact))", "inexact"),
    ]);
}

#[test]
fn quasiquotation() {
    check(&[
        ("`(1 ,@'(2 3) . ,(+ 2 2))", "(1 2 3 . 4)"),
        ("(equal? `(a `(b ,(c ,(+ 1 2) ,@'(4)))) '(a `(b ,(c 3 4))))", "#t"),
        ("(let ((v `#(,0 1))) (vector-set! v 1 2) v)", "#(0 2)"),
        ("`(,(begin (display 1) 1) ,@(begin (display 2) '()) ,(begin (display 3) 3))", "123(1 3)"),
    ]);
}

#[test]
fn patterns() {
    check(&[
        ("(match '((a 1) (b 2)) (((names values) ...) (list names values)))", "((a b) (1 2))"),
        ("(match '((1 2) () (3)) (((x ...) ...) x))", "((1 2) () (3))"),
        ("(match '(1 a) (((? number?) ...) 'numbers) ((_ ...) 'list))", "list"),
        ("(match '(1 . 2) ((x ...) 'list) (_ 'other))", "other"),
        ("(map (lambda (v) (match v ((a a) 'same) (_ 'differ))) '((1 1) (1 2)))", "(same differ)"),
        ("(map (lambda (v) (match v ((or (x) (_ x) x) x))) '((1) (1 2) 3))", "(1 2 3)"),
        ("(match '(1 2) ((a (? (lambda (b) (> b a)) b)) b))", "2"),
        ("(match '#(1 2 3) (#(a) 0) (#(a b ...) b))", "(2 3)"),
        ("(match '(f 1 2) (`(g . ,_) 0) (`(f ,@args) args))", "(1 2)"),
        ("(match '(1 . 2) ((a . (? number? b)) b))", "2"),
        ("(match 3 ((not 1 2) 'neither))", "neither"),
        ("(match 3 (1 'one))", "raised: match: no pattern matches 3"),
    ]);
}

#[test]
fn multiple_values() {
    check(&[
        ("(let-values (((a . b) (values 1 2 3)) (c 4) (() (values))) (list a b c))", "(1 (2 3) (4))"),
        ("(let ((a 1)) (let-values (((a b) (values 2 a)) ((c) a)) (list a b c)))", "(2 1 1)"),
        ("(call-with-values (lambda () (apply values '(1 2))) (lambda (a b) (- a b)))", "-1"),
        ("(call-with-values (lambda () 1) list)", "(1)"),
        ("(let-values (((a b) (values 1 2 3))) a)", "raised: wrong number of values: expected 2"),
        ("(let-values (((a b . c) 1)) a)", "raised: wrong number of values: expected at least 2"),
    ]);
}

#[test]
fn built_in_procedures_as_values() {
    check(&[
        ("(map (lambda (items) (apply + items)) '(() (1) (1 2) (1 2 3)))", "(0 1 3 6)"),
        ("(map cadr (apply map list '((1 2) (3 4) (5 6 7))))", "(3 4)"),
        ("(apply apply append '((1) ((2) 3)))", "(1 2 . 3)"),
        ("(list (apply member '(2.0 (1 2))) (apply assoc (list 2.0 '((2)) =)))", "(#f (2))"),
        ("(list (eq? car car) (eq? car cdr) (eq? map map))", "(#t #f #t)"),
        ("(apply car '(1 2))", "raised: car: wrong number of arguments (2)"),
        ("(length '(1 . 2))", "raised: length: expected a list, but it ends in 2"),
        ("(list-ref '(1) -1)", "raised: expected an exact integer that is not negative, got -1"),
    ]);
}

#[test]
fn a_constructor_evaluates_its_arguments_in_their_own_order() {
    let definitions = "(define-record-type t (make b a) t? (a a) (b b) (c c)) (define (say x) (display x) x)";
    check(&[(&format!("{definitions} (let ((r (make (say 1) (say 2)))) (list (a r) (b r) (c r)))"), "12(2 1 #f)")]);
}

#[test]
fn a_variable_may_be_mentioned_before_its_definition_but_not_read() {
    let early = "raised: `b` is used before its definition has run";
    for (definitions, expected) in [
        ("(define (get) b) (define a (list get)) (define b 2) (define c ((car a)))", "2"),
        ("(define (get?) (if #f b 1)) (define a (get?)) (define b 2) (define c (+ a b))", "3"),
        ("(define (get) b) (define a (get)) (define b 2) (define c a)", early),
        ("(define b (map (lambda (x) b) '(1))) (define c 0)", early),
    ] {
        check(&[(&format!("{definitions} c"), expected)]);
        assert_eq!(outcome(&format!("{definitions} (define (main) c)")), expected, "{definitions}");
    }
}

#[test]
fn a_table_of_functions_that_read_the_table_is_a_plain_constant() {
    let text = "(define (main x) (dispatch x))
                (define table (map (lambda (name) (cons name dispatch)) '(a b)))
                (define (dispatch x) ((cdr (assq (car x) table)) (cdr x)))";
    assert!(expanded(text).unwrap().globals.iter().all(|global| !global.assigned));
}

#[test]
fn assignment_reaches_every_closure_and_each_turn_of_a_loop_is_fresh() {
    check(&[
        ("(let* ((n 0) (next (lambda () (set! n (+ n 1)) n))) (list n (next) n (next)))", "(0 1 1 2)"),
        ("(do ((i 0 (+ i 1)) (l '() (cons (lambda () (set! i 9) i) l))) ((= i 2) (list ((car l)) i)))", "(9 2)"),
        ("(define (f) 1) (define (g) (f)) (set! f (lambda () 2)) (g)", "2"),
    ]);
    assert_eq!(outcome("(define (main) (set! f car) (f '(1))) (define (f x) 0)"), "1");
}

#[test]
fn a_local_function_is_one_procedure() {
    check(&[
        ("(define (self) self) (list (eq? self (self)) (equal? (list self) (list (self))))", "(#t #t)"),
        ("(define (make) (define (f) f) f) (eq? (make) (make))", "#f"),
    ]);
}

#[test]
fn first_order_code_has_no_closures() {
    let text = "(define (main n) (let ((f (lambda (x) (+ x n)))) (do ((i 0 (f i))) ((> i 9) (match i ((a ...) a))))))";
    for function in expanded(text).unwrap().functions {
        function.body.walk(&mut |expr| assert!(!matches!(expr.kind, ExprKind::Closure(..) | ExprKind::Apply { .. })));
    }
}

#[test]
fn only_objects_that_are_stored_into_or_compared_are_observed() {
    let pair = "(let ((p (cons (vector 1) (vector 2))))";
    assert_eq!(observed(&format!("(define (main) {pair} (vector-set! (cdr p) 0 0) p))")), ["(vector 2)"]);
    assert_eq!(observed(&format!("(define (main) {pair} (eq? (car p) (cdr p))))")), ["(vector 1)", "(vector 2)"]);
    assert_eq!(observed(&format!("(define (main) {pair} (list (eq? (car p) 'a) (equal? p p))))")), [""; 0]);
    assert_eq!(observed("(define (main) (apply vector-fill! (list (vector 1) 0)))"), ["(vector 1)"]);
    assert_eq!(observed("(define (main) (let ((p (list (lambda () 1)))) (eq? p p)))"), ["(lambda () 1)"]);
}

#[test]
fn keys_and_values_that_pass_through_the_same_helpers_stay_apart() {
    let text = "(define (main names)
                  (let ((keys (map car names)) (values (map (lambda (name) (lambda () name)) names)))
                    (assq (car (reverse keys)) (map cons (reverse keys) (reverse values)))))";
    assert_eq!(observed(text), [""; 0]);
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| format!("(define (main) {}0{})", "(+ 1 ".repeat(depth), ")".repeat(depth));
    assert_eq!(outcome(&nested(CODE_NESTING - 1)), (CODE_NESTING - 1).to_string());
    assert!(outcome(&nested(CODE_NESTING)).starts_with("Limit"));
    let chain = |length| format!("(define (main) (cond {} (else 1)))", "(#f 0)".repeat(length));
    assert_eq!(outcome(&chain(CODE_NESTING)), "1");
    assert!(outcome(&chain(CODE_NESTING + 1)).starts_with("Limit"));
}

#[test]
fn functions_nest_two_thousand_deep() {
    let opening: String = (0..2000).map(|level| format!("(let loop ((x{level} {level})) ")).collect();
    assert_eq!(outcome(&format!("(define (main) {opening} (+ x1 x1999){})", ")".repeat(2000))), "2000");
}

#[test]
fn long_is_not_deep() {
    let items = "1 ".repeat(3 * CODE_NESTING);
    let bindings = "(x (+ x 1))".repeat(3 * CODE_NESTING);
    let body = format!(
        "(define (count . all) (length all)) (let* ((x 0) {bindings}) (- (length (list {items})) x (count {items})))"
    );
    check(&[(&body, &format!("-{}", 3 * CODE_NESTING))]);
}

#[test]
fn a_program_of_fifty_thousand_lines() {
    let line = |n| format!("(define (f{n} v) (f{} (vector (+ (vector-ref v 0) 1))))\n", n + 1);
    let functions: String = (0..50_000).map(line).collect();
    assert_eq!(outcome(&format!("(define (main) (f0 (vector 0))) {functions} (define (f50000 v) v)")), "#(50000)");
}

#[test]
fn the_size_of_a_pattern_is_limited() {
    let program = |parts| format!("(define (main) (match 1 (({}) 0) (_ 1)))", "_ ".repeat(parts - 1));
    assert_eq!(outcome(&program(MAX_PATTERN_SIZE)), "1");
    assert!(outcome(&program(MAX_PATTERN_SIZE + 1)).starts_with("Limit"));
}

#[test]
fn the_number_of_files_is_limited() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("empty.fo"), "").unwrap();
    let severity = |files: usize| {
        let path = folder.path().join("main.fo");
        fs::write(&path, format!("(define (main) 1) (include {})", "\"empty.fo\"".repeat(files - 1))).unwrap();
        load(&mut Sources::new(), &path, &Options::default()).err().map(|errors| errors[0].severity)
    };
    assert_eq!([severity(MAX_FILES), severity(MAX_FILES + 1)], [None, Some(Severity::Limit)]);
}

#[test]
fn the_number_of_errors_is_limited() {
    let count = |errors| expanded(&format!("(define (main) {})", "x ".repeat(errors))).unwrap_err().len();
    assert_eq!([count(MAX_ERRORS), count(MAX_ERRORS + 50)], [MAX_ERRORS, MAX_ERRORS + 1]);
}

#[test]
fn the_manual_lists_every_primitive() {
    let manual = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/language.md")).unwrap();
    let missing: Vec<_> = Prim::names().filter(|(name, _)| !manual.contains(&format!("`{name}`"))).collect();
    assert_eq!(missing, []);
}

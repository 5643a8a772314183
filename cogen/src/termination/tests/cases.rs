//! What is decided for programs of known difficulty. The first parameter is static unless a program says otherwise.

use super::{datum, load, on_big_stack};
use crate::bta::annotate;
use crate::interpret::specialize;
use crate::termination::ledger::Ledger;
use crate::termination::survey::Survey;
use crate::termination::{analyze, terminates};

/// Checks the decisions, each written as `dynamic F.X`, `point CALLER>CALLEE`, `test F: CONDITION`, `trusted` or `coarse`.
fn decides(text: &str, expected: &[&str]) {
    on_big_stack(|| {
        let program = load(text, None);
        let analysis = analyze(&program);
        let name = |function| &program.function(function).name;
        let mut found = Vec::new();
        for each in &analysis.generalized {
            found.push(format!(
                "dynamic {}.{}",
                name(each.function),
                program.function(each.function).locals[each.param].name
            ));
        }
        found.extend(
            analysis
                .specialization_points
                .iter()
                .map(|point| format!("point {}>{}", name(point.caller), name(point.callee))),
        );
        found.extend(
            analysis
                .value_tests
                .iter()
                .map(|test| format!("test {}: {}", name(test.function), test.condition.replace('`', ""))),
        );
        found.extend((!analysis.guaranteed).then(|| "trusted".to_owned()));
        let coarse =
            analysis.warnings.iter().flat_map(|warning| &warning.notes).any(|note| note.contains("too many ways"));
        found.extend(coarse.then(|| "coarse".to_owned()));
        assert_eq!(found, expected, "{text}");
    });
}

#[test]
fn a_growing_argument_needs_an_anchor() {
    decides(
        "(define (f xs d) (let go ((xs xs) (seen '())) (if (null? xs) (cons d seen) (go (cdr xs) (cons 1 seen)))))",
        &[],
    );
    decides("(define (f seen d) (if (null? d) seen (f (cons 1 seen) (cdr d))))", &["dynamic f.seen", "point f>f"]);
}

#[test]
fn an_anchor_must_itself_be_bounded() {
    let text = "(declare (static up down))
        (define (f up down d) (cond ((pair? down) (f (cons 1 up) (cdr down) d)) ((null? d) up) (else (f '() (cons 1 up) (cdr d)))))";
    decides(text, &["dynamic f.up", "point f>f", "point f>f"]);
}

#[test]
fn growth_passes_through_tests() {
    let text = "(define (f n d) (if (null? d) n (f (one-more n) (cdr d))))
        (define (one-more n) (if (pair? n) (cons 'i (one-more (cdr n))) '(i)))";
    decides(text, &["dynamic f.n", "point f>f", "point one-more>one-more"]);
}

#[test]
fn a_rebuilt_list_of_the_same_size_is_bounded() {
    decides("(define (f xs d) (if (null? d) xs (f (reverse xs) (cdr d))))", &["point f>f"]);
    decides(
        "(define (f xs d) (if (null? d) xs (f (map (lambda (x) (+ x 1)) xs) (cdr d))))",
        &["dynamic f.xs", "point f>f", "point map>map"],
    );
}

#[test]
fn sizes_survive_library_functions_and_several_results() {
    decides("(define (f xs) (if (null? xs) 0 (f (map - (reverse (cdr xs))))))", &[]);
    decides(
        "(define (f xs) (if (null? xs) '() (let-values (((word more) (next xs '()))) (cons word (f more)))))
         (define (next xs word)
           (cond ((null? xs) (values word '())) ((eq? (car xs) '_) (values word (cdr xs))) (else (next (cdr xs) (cons (car xs) word)))))",
        &[],
    );
}

#[test]
fn sorting_by_partition_or_by_halves_is_unfolded() {
    decides(
        "(define (sort xs) (if (null? xs) xs (part (car xs) (cdr xs) '() '())))
         (define (part p xs l r)
           (cond ((null? xs) (append (sort l) (list p) (sort r)))
                 ((< (car xs) p) (part p (cdr xs) (cons (car xs) l) r))
                 (else (part p (cdr xs) l (cons (car xs) r)))))",
        &[],
    );
    decides(
        "(define (tree xs) (if (and (pair? xs) (pair? (cdr xs))) (halve xs '() '()) xs))
         (define (halve xs l r) (if (pair? xs) (halve (cdr xs) r (cons (car xs) l)) (cons (tree l) (tree r))))",
        &[],
    );
}

#[test]
fn counters_get_the_test_that_they_need() {
    decides(
        "(define (f n x) (if (= n 0) x (f (- n 1) (* x x))))",
        &["test f: n is an exact integer, n <= 1024 and n >= 0"],
    );
    decides("(define (f n x) (if (< n 1) x (f (quotient n 2) (* x x))))", &["test f: n is an exact integer"]);
    decides("(define (f s x) (do ((i 0 (+ i 1))) ((= i (string-length s)) x) (display (string-ref s i))))", &[]);
    decides("(define (f xs x) (do ((i 0 (+ i 1))) ((>= i (length xs)) x) (display (list-ref xs i))))", &[]);
    decides("(define (f n d) (if (null? d) n (f (- n 1) (cdr d))))", &["dynamic f.n", "point f>f"]);
}

#[test]
fn a_long_counting_loop_is_not_unrolled() {
    on_big_stack(|| {
        let program = load("(define (f n x) (do ((i 0 (+ i 1)) (x x (* x i))) ((>= i n) x)))", None);
        let two_level = analyze(&program).two_level;
        for n in ["1000", "1000000000000", "+inf.0", "-9223372036854775808"] {
            assert!(specialize(&program, &two_level, vec![datum(n)], 20_000).is_ok(), "{n}");
        }
    });
}

#[test]
fn a_program_counter_is_bounded_by_its_fetch() {
    for fetch in ["(vector-ref code pc)", "(list-ref code pc)"] {
        let text = format!(
            "(define (run code x) (step code 0 x))
             (define (step code pc x) (perform {fetch} code pc x))
             (define (perform op code pc x)
               (case (car op)
                 ((halt) x)
                 ((branch) (if (zero? x) (step code (+ pc (cadr op)) x) (step code (+ pc 1) x)))
                 (else (step code (+ pc 1) (- x 1)))))"
        );
        decides(&text, &["point perform>step"]);
    }
}

const EVALUATOR: &str = "
    (define (run program x) (ev (car program) '(x) (list x) program))
    (define (find name names vals) (if (eq? name (car names)) (car vals) (find name (cdr names) (cdr vals))))
    (define (ev e names vals program)
      (if (symbol? e)
          (find e names vals)
          (case (car e)
            ((bind) (ev (cadddr e) (cons (cadr e) names) (cons (ev (caddr e) names vals program) vals) program))
            ((if) (if (ev (cadr e) names vals program) (ev (caddr e) names vals program) (ev (cadddr e) names vals program)))
            MORE)))";

#[test]
fn names_stay_static_under_lexical_scope_only() {
    let call =
        |names| EVALUATOR.replace("MORE", &format!("(else (ev (cadr (assq (car e) program)) {names} vals program))"));
    decides(&call("'(x)"), &["point ev>ev"]);
    decides(&call("(cons 'x names)"), &["dynamic ev.names", "point find>find", "point ev>ev"]);
}

#[test]
fn anchors_pass_through_closures() {
    decides(&EVALUATOR.replace("MORE", "(else (map (lambda (e) (ev e names vals program)) (cdr e)))"), &[]);
    decides(
        &EVALUATOR
            .replace("MORE", "(else (map (lambda (v) (ev (cadr e) names (cons v (cdr vals)) program)) (cddr e)))"),
        &[],
    );
}

#[test]
fn a_form_may_be_rewritten_into_another() {
    let rewrite =
        "(else (if (null? (cdr e)) #f (ev `(if ,(caadr e) ,(cadadr e) (cond ,@(cddr e))) names vals program)))";
    decides(&EVALUATOR.replace("MORE", rewrite), &[]);
}

#[test]
fn a_loop_may_be_rewritten_into_another() {
    let text = "(define (run s x)
        (case (car s)
          ((both) (run (caddr s) (run (cadr s) x)))
          ((while) (if (> x 0) (run s (run (cadr s) x)) x))
          ((for) (run `(both ,(cadr s) (while (both ,(caddr s) ,(cadddr s)))) x))
          (else (- x 1))))";
    decides(text, &["point run>run"]);
}

#[test]
fn a_parser_may_return_its_position() {
    decides(
        "(define (parse text) (item text 0))
         (define (peek text at) (if (< at (string-length text)) (string-ref text at) #\\.))
         (define (item text at)
           (case (peek text at)
             ((#\\space) (item text (+ at 1)))
             ((#\\<) (items text (+ at 1) '()))
             (else (values (string-ref text at) (+ at 1)))))
         (define (items text at done)
           (if (char=? (string-ref text at) #\\>)
               (values (reverse done) (+ at 1))
               (let-values (((next at) (item text at))) (items text at (cons next done)))))",
        &[],
    );
}

#[test]
fn a_count_of_steps_does_not_take_the_program_counter_with_it() {
    let text = "(define (run code x)
        (let go ((pc 0) (steps 0) (x x))
          (when (> steps 5000) (error \"too many steps\"))
          (if (zero? x) steps (go (vector-ref code pc) (+ steps 1) (- x pc)))))";
    decides(text, &["dynamic go.steps", "point go>go"]);
}

#[test]
fn a_stack_of_pending_statements_is_bounded_unless_there_are_calls() {
    let machine = "(define (run program x) (go program '() program x))
        (define (go work later program x)
          (cond ((pair? work)
                 (case (caar work)
                   ((repeat) (if (> x 0) (go (cdar work) (cons work later) program x) (go (cdr work) later program x)))
                   MORE
                   (else (go (cdr work) later program (- x 1)))))
                ((null? later) x)
                (else (go (car later) (cdr later) program x))))";
    let generalized = |more| {
        let text = machine.replace("MORE", more);
        cogen_runtime::values::with_big_stack(|| analyze(&load(&text, None)).generalized.len())
            .expect("within the limits")
    };
    assert_eq!(generalized(""), 0);
    assert_eq!(generalized("((call) (go program (cons (cdr work) later) program x))"), 1);
    assert_eq!(generalized("((again) (go work (cons (cdr work) later) program x))"), 1);
}

#[test]
fn closures_that_pile_up_or_apply_themselves_are_stopped() {
    decides(
        "(define (f n d) (let go ((k (lambda (x) n)) (d d)) (if (null? d) k (go (lambda (x) k) (cdr d)))))",
        &["dynamic go.k", "point go>go"],
    );
    decides("(define (f n) ((lambda (w) (w w)) (lambda (w) (w w))))", &["point lambda>lambda"]);
}

#[test]
fn declarations_are_believed_and_reported() {
    let collatz = "(define (f n) (cond ((= n 1) 0) ((even? n) (f (/ n 2))) (else (f (+ (* 3 n) 1)))))";
    decides(&format!("(declare (terminates f)) {collatz}"), &["trusted"]);
    decides("(declare (terminates f)) (define (f xs) (if (null? xs) 0 (f (cdr xs))))", &[]);
    let dynamic = "(define (f n d) (if (null? d) n (f (- n) (cdr d))))";
    decides(&format!("(declare (terminates f)) {dynamic}"), &["point f>f", "trusted"]);
    decides(&format!("(declare (unfold f)) {dynamic}"), &["trusted"]);
    decides(&format!("(declare (residualize f)) {dynamic}"), &["dynamic f.n"]);
}

#[test]
fn many_permutations_get_a_safe_answer() {
    let params: Vec<String> = (0..30).map(|param| format!("p{param}")).collect();
    let (all, rest) = (params.join(" "), params[2..].join(" "));
    let program = |calls: String| format!("(declare (static {all})) (define (f {all}) (if (car p0) {calls}))");
    decides(&program(format!("(f p1 (cdr p0) {rest}) (f p1 {rest} (cdr p0))")), &[]);
    decides(&program(format!("(f p1 p0 {rest}) (f p1 {rest} p0)")), &["point f>f", "point f>f"]);
}

#[test]
fn many_counters_get_a_safe_answer() {
    let params: Vec<String> = (0..12).map(|param| format!("p{param}")).collect();
    let clause = |index: usize| {
        let (own, kept) = (&params[index], params[..index].join(" "));
        format!("((not (= {own} 0)) (f {kept} (- {own} 1) {} (+ d 1)))", format!("{own} ").repeat(11 - index))
    };
    let (all, clauses) = (params.join(" "), (0..12).map(clause).collect::<String>());
    on_big_stack(|| {
        let analysis =
            analyze(&load(&format!("(declare (static {all})) (define (f {all} d) (cond {clauses} (else d)))"), None));
        assert!(analysis.guaranteed);
        assert!(
            analysis.warnings.iter().flat_map(|warning| &warning.notes).any(|note| note.contains("too many counters"))
        );
    });
}

#[test]
fn a_chain_of_loops_is_settled_in_a_few_rounds() {
    let link =
        |n| format!("(define (f{n} count d) (if (null? d) (f{} '() count) (f{n} (cons 1 count) (cdr d))))", n + 1);
    // `apart` keeps its anchor, so what is foreseen for it must not be reported.
    let text = format!(
        "(define (run s d) (cons (apart s '()) (f0 s d))) {} (define (f20 count d) d)
         (define (apart xs seen) (if (null? xs) seen (apart (cdr xs) (cons 1 seen))))",
        (0..20).map(link).collect::<String>()
    );
    on_big_stack(|| {
        let program = load(&text, None);
        let (mut ledger, mut rounds) = (Ledger::default(), 1);
        while ledger.adopt(&program, Survey::of(&program, &annotate(&program, &ledger.decisions), &ledger)).is_none() {
            rounds += 1;
        }
        assert!(rounds <= 6, "{rounds} rounds");
        assert_eq!(analyze(&program).generalized.len(), 20);
    });
}

#[test]
fn an_accumulator_that_dynamic_tests_extend_is_dynamic_unless_the_loop_looks_at_it() {
    let filter = "(define (f xs d) (go xs '() d))
        (define (go xs kept d) (cond ((null? xs) kept) (TEST (go (cdr xs) (cons (car xs) kept) d)) (else (go (cdr xs) kept d))))";
    decides(&filter.replace("TEST", "(< (car xs) d)"), &["dynamic go.kept"]);
    decides(&filter.replace("TEST", "(odd? (car xs))"), &[]);
    decides(&filter.replace("(TEST", "((memv (car xs) kept) #f) ((< (car xs) d)"), &[]);
    decides(&format!("(declare (terminates go)) {}", filter.replace("TEST", "(< (car xs) d)")), &[]);
}

#[test]
fn dropping_elements_is_a_descent_and_an_update_is_no_growth() {
    decides("(define (f xs d) (if (null? xs) d (f (list-tail xs 2) (+ d 1))))", &[]);
    decides("(define (f xs d) (if (null? xs) d (f (list-tail xs 0) (+ d 1))))", &["point f>f"]);
    let text = "(define (f table d) (if (null? d) table (f (put table 'a 'b) (cdr d))))
        (define (put table key value)
          (cond ((null? table) '())
                ((eq? (caar table) key) (cons (cons key value) (cdr table)))
                (else (cons (car table) (put (cdr table) key value)))))";
    decides(text, &["point f>f"]);
}

/// The notes of each loop that is not proved to end.
fn objections(text: &'static str) -> Vec<Vec<String>> {
    let errors = cogen_runtime::values::with_big_stack(|| terminates(&load(text, None)).err().unwrap_or_default());
    errors.expect("within the limits").into_iter().map(|error| error.notes).collect()
}

#[test]
fn a_run_is_proved_to_end_despite_effects() {
    assert!(objections("(define (f n) (let ((v (make-vector n 0))) (do ((i 0 (+ i 1))) ((= i (vector-length v)) v) (vector-set! v i i))))").is_empty());
    assert!(objections("(define (f) (for-each display (string->list (read-line))))").is_empty());
}

#[test]
fn a_count_to_a_literal_ends_if_it_cannot_miss_it() {
    assert!(objections("(define (f) (do ((i 0 (+ i 1))) ((= i 10))))").is_empty());
    assert!(objections("(define (f) (do ((i 0 (- i 1))) ((= -5000 i))))").is_empty());
    assert_eq!(objections("(define (f) (do ((i 11 (+ i 1))) ((= i 10))))").len(), 1);
    assert_eq!(objections("(define (f) (do ((i 0 (+ i 3))) ((= i 10))))").len(), 1);
}

#[test]
fn a_run_through_mutable_data_is_not_proved_to_end() {
    assert_eq!(
        objections("(define (f) (let ((v (vector 0))) (vector-set! v 0 v) (let go ((v v)) (go (vector-ref v 0)))))")
            .len(),
        1
    );
    assert_eq!(objections("(define (f) (let ((g #f)) (set! g (lambda () (g))) (g)))").len(), 1);
}

#[test]
fn an_unproved_counter_comes_with_its_condition() {
    let notes = objections("(define (f n) (if (= n 0) 1 (f (- n 1))))");
    assert_eq!(notes[0][1], "it ends if, at every call of `f`, `n` is an exact integer and `n >= 0`");
}

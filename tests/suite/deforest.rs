//! `cogen deforest`: what it removes, what it annotates, and that it keeps results without repeating work.

use std::fs;

use cogen::core::Program;
use cogen::deforest::{Deforested, Outcome, Reason, deforest};
use cogen_runtime::values::{Prim, Value};
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::examples::{self, Example};
use crate::list_programs::{Features, Trace, generate, load, seeds, trace};
use crate::support::{self, Run, checkout};

const STEPS: u64 = 1_000_000;

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        the_sum_of_squares_has_no_cons_left,
        appending_three_lists_walks_the_first_once,
        treeless_programs_get_no_annotation,
        accumulating_reverse_ends_and_stays_correct,
        flattening_a_tree_ends_and_stays_correct,
        a_list_that_is_used_twice_is_built_once,
        records_are_removed_like_pairs,
        effects_stay_in_their_order,
        a_filter_leaves_no_function_that_only_passes_a_call_on,
        compiled_code_no_longer_needs_memory_for_the_lists,
        random_programs_keep_their_results_and_do_no_more_work,
    ];
    trials.extend(examples::manifests().into_iter().map(|(name, manifest)| {
        support::trial(format!("deforest::{name}"), move || keeps_the_results_of(&Example::load(&manifest)))
    }));
    trials
}

fn example(file: &str, entry: Option<&str>) -> Program {
    load(&fs::read_to_string(checkout().join("examples/deforestation").join(file)).unwrap(), entry)
}

fn annotations(deforested: &Deforested) -> Vec<(Reason, &str)> {
    deforested.sites.iter().flat_map(|site| &site.annotations).map(|it| (it.reason, it.name.as_str())).collect()
}

/// The runs of the original and of the printed result, which must agree.
#[track_caller]
fn runs(program: &Program, arguments: &str) -> [Trace; 2] {
    let arguments = arguments.parse::<Value>().unwrap().list_to_vec().unwrap();
    let fused = load(&deforest(program).print(), None);
    let [before, after] = [program, &fused].map(|program| trace(program, &arguments, "", STEPS).unwrap());
    assert!(before.returned && before.text == after.text, "{before:?}\n{after:?}");
    [before, after]
}

fn conses(program: &Program, arguments: &str) -> [usize; 2] {
    runs(program, arguments).map(|run| run.count(Prim::Cons))
}

fn the_sum_of_squares_has_no_cons_left() {
    let program = example("squares.fo", None);
    assert_eq!(conses(&program, "(100)"), [200, 0]);
    let text = deforest(&program).print();
    assert!(["(cons", "(list", "(car", "(lambda"].iter().all(|form| !text.contains(form)), "{text}");
}

fn appending_three_lists_walks_the_first_once() {
    let walked = runs(&example("lists.fo", Some("append-three")), "((1 2 3 4 5) (6 7) (8))");
    assert_eq!(walked.map(|run| [Prim::Cdr, Prim::Cons].map(|prim| run.count(prim))), [[12, 12], [7, 7]]);
}

fn treeless_programs_get_no_annotation() {
    let programs = ["append-three", "flip-twice"].map(|entry| example("lists.fo", Some(entry)));
    for deforested in programs.iter().chain([&example("squares.fo", None)]).map(deforest) {
        assert_eq!(deforested.sites.iter().map(|site| site.outcome).collect::<Vec<_>>(), [Outcome::Fused]);
        assert_eq!(annotations(&deforested), []);
    }
    assert_eq!(conses(&programs[1], "(((a . b) c . d))"), [6, 3]);
}

fn accumulating_reverse_ends_and_stays_correct() {
    let program = example("lists.fo", Some("backwards"));
    let expected = [(Reason::Accumulating, "onto#2.reversed"), (Reason::Accumulating, "onto#1.reversed")];
    assert_eq!(annotations(&deforest(&program)), expected);
    assert_eq!(conses(&program, "((1 2 3) (4 5))"), [8, 5]);
}

fn flattening_a_tree_ends_and_stays_correct() {
    let program = example("lists.fo", Some("leaves"));
    assert_eq!(annotations(&deforest(&program)), [(Reason::Obstructing, "leaves#1")]);
    let [_, after] = runs(&program, "((((a . b) . c) (d . e) . f))");
    assert_eq!(after.text.trim(), "(a b c d e f)");
}

fn a_list_that_is_used_twice_is_built_once() {
    let program = example("lists.fo", Some("mean"));
    assert_eq!(annotations(&deforest(&program)), [(Reason::Shared, "mean.both")]);
    assert_eq!(conses(&program, "((1 2 3) (6))"), [3, 3]);
}

fn records_are_removed_like_pairs() {
    let text = "(define-record-type node (node left right) node? (left left) (right right))
                (define (main n) (count (grow n)))
                (define (grow n) (if (= n 0) 'leaf (node (grow (- n 1)) (grow (- n 1)))))
                (define (count tree) (match tree (($ node a b) (+ (count a) (count b))) (_ 1)))";
    let program = load(&text.replace("(node ", "(make-node "), None);
    assert_eq!(runs(&program, "(5)")[1].text.trim(), "32");
    assert!(!deforest(&program).print().contains("node"));
}

fn a_filter_leaves_no_function_that_only_passes_a_call_on() {
    let text = "(define (main n) (total (map square (odds (range 1 n)))))
                (define (range low high) (if (> low high) '() (cons low (range (+ low 1) high))))
                (define (odds items)
                  (cond ((null? items) '())
                        ((odd? (car items)) (cons (car items) (odds (cdr items))))
                        (else (odds (cdr items)))))
                (define (total items) (if (null? items) 0 (+ (car items) (total (cdr items)))))";
    let program = load(text, None);
    assert_eq!(conses(&program, "(9)"), [19, 0]);
    let printed = deforest(&program).print();
    assert_eq!(printed.matches("(define ").count(), 2, "{printed}");
}

fn effects_stay_in_their_order() {
    let text = "(define (main items)
                  (write (map - (map (lambda (x) (* 2 x)) items)))
                  (map (lambda (x) (display '>) x) (map (lambda (x) (display '<) x) items)))";
    let [before, after] = runs(&load(text, None), "((1 2))");
    assert_eq!(after.text, "(-2 -4)<<>>\n(1 2)");
    assert_eq!(before.count(Prim::Display), after.count(Prim::Display));
    assert_eq!(deforest(&load(text, None)).sites.iter().filter(|site| site.outcome == Outcome::Fused).count(), 1);
}

/// Memory is the gain that can be measured without a clock.
fn compiled_code_no_longer_needs_memory_for_the_lists() {
    let (folder, scratch) = (checkout().join("examples/deforestation"), TempDir::new().unwrap());
    let [plain, fused] = [&[][..], &["--deforest"]].map(|options| {
        support::cogen(&folder)
            .args(["spec", "squares.fo", "-o"])
            .arg(scratch.path().join("sum"))
            .args(options)
            .succeed();
        support::command("sh", scratch.path()).args(["-c", "ulimit -v 60000 && ./sum 3000000"]).outcome()
    });
    assert_eq!(plain.status, Some(3), "{plain:?}");
    assert_eq!((fused.status, fused.stdout.trim()), (Some(0), "9000004500000500000"), "{fused:?}");
}

fn random_programs_keep_their_results_and_do_no_more_work() {
    let fused = seeds(300).filter(|&seed| check_random_program(seed)).count();
    assert!(fused * 4 >= seeds(300).count(), "only {fused} programs were changed");
}

/// Returns whether anything was fused.
fn check_random_program(seed: u64) -> bool {
    let (text, all_arguments) =
        generate(seed, Features { effects: seed.is_multiple_of(3), procedures: seed.is_multiple_of(2) });
    let program = load(&text, None);
    let deforested = deforest(&program);
    let printed = load(&deforested.print(), None);
    for arguments in &all_arguments {
        let Some(before) = trace(&program, arguments, "", 20_000).filter(|run| run.returned) else { continue };
        let [after, reread] = [&deforested.program, &printed].map(|it| trace(it, arguments, "", STEPS).unwrap());
        assert!(
            before.text == after.text && after.text == reread.text,
            "on {arguments:?}\n{text}\n{after:?}\n{reread:?}"
        );
        for (&op, &count) in &after.operations {
            assert!(count <= before.count(op), "more of `{op}` on {arguments:?}\n{text}");
        }
    }
    deforested.sites.iter().any(|site| site.outcome == Outcome::Fused)
}

fn keeps_the_results_of(example: &Example) {
    let scratch = TempDir::new().unwrap();
    let fused = scratch.path().join("fused.fo");
    fs::write(&fused, support::cogen(&example.folder).args(["deforest", &example.program]).succeed()).unwrap();
    for target in &example.target {
        for run in target.runs.iter().filter(|run| !run.fails) {
            let mut command = support::cogen(&example.folder);
            let outcome =
                command.arg("run").arg(&fused).args(&target.statics).args(&run.dynamic).outcome_with_input(&run.stdin);
            let printed = outcome.stdout.strip_suffix('\n').unwrap_or(&outcome.stdout);
            assert_eq!(
                (outcome.status, printed),
                (Some(0), run.prints.as_str()),
                "{}\n{}",
                target.name,
                outcome.stderr
            );
        }
    }
}

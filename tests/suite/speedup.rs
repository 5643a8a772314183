//! `cogen speedup`: the steps of real runs, counted in the evaluator, fall inside the predicted interval.

use std::fs;

use cogen::grammar::Outlook;
use cogen::pipeline::Analyzed;
use cogen::speedup::{self, Interval, Measurement};
use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::examples::{self, Example};
use crate::support::{self, analyzed, arguments, checkout};

/// The interval holds in the limit. From this many steps on, what lies outside the loops is to matter by at most 2%.
const LONG: u64 = 20_000;
const TOLERANCE: f64 = 1.02;

/// The lower bound says something of these examples: it is at least so high.
const LEAST: &[(&str, f64)] = &[
    ("ackermann", 1.5),
    ("brainfuck", 3.0),
    ("functional", 5.0),
    ("mp", 3.0),
    ("power", 5.0),
    ("self", 3.0),
    ("tiny", 2.0),
];

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        one_loop_gives_the_exact_speedup,
        without_a_static_loop_the_interval_is_finite,
        the_leaves_of_a_tree_recursion_count,
        a_pair_in_an_accumulator_is_a_step,
        a_pair_that_is_dropped_is_not,
        procedures_applied_at_run_time_make_a_loop,
        interpreters_stay_above_their_lower_bounds,
        without_a_loop_every_run_is_inside,
        what_grows_at_run_time_makes_no_static_loop,
        a_value_test_that_fails_is_only_in_the_worst_case,
    ];
    trials.extend(examples::manifests().into_iter().map(|(name, manifest)| {
        support::trial(format!("speedup::{name}"), move || check_example(&Example::load(&manifest)))
    }));
    trials
}

fn interval(analyzed: &Analyzed) -> (f64, f64) {
    bounds(&speedup::predict(analyzed, Outlook::Usual).unwrap().interval.unwrap())
}

fn bounds(interval: &Interval) -> (f64, f64) {
    (interval.lowest.steps.speedup(), interval.highest.steps.speedup())
}

fn measure(
    analyzed: &Analyzed,
    folder: &std::path::Path,
    [statics, dynamics]: [&[String]; 2],
    input: &str,
) -> Measurement {
    let residual = support::specialized(analyzed, folder, statics);
    let mut values = [statics, dynamics].map(|words| arguments(folder, words).into_iter());
    let in_order =
        analyzed.program.static_params.iter().map(|&is_static| values[usize::from(!is_static)].next().unwrap());
    speedup::measure(&analyzed.program, &residual, &in_order.collect::<Vec<_>>(), input).unwrap()
}

#[track_caller]
fn assert_inside(steps: Measurement, (lowest, highest): (f64, f64)) {
    // If every loop is static the speedup grows without bound, and yet is finite on each run.
    let lowest = if lowest.is_finite() { lowest } else { 100.0 };
    let is_inside = lowest / TOLERANCE <= steps.speedup() && steps.speedup() <= highest * TOLERANCE;
    assert!(is_inside, "{steps:?} is outside [{lowest}, {highest}]");
}

fn check_example(example: &Example) {
    let analyzed = analyzed(&example.folder.join(&example.program));
    let prediction = speedup::predict(&analyzed, Outlook::Usual).unwrap();
    let intervals: Vec<_> = prediction.interval.iter().chain(&prediction.worst).map(bounds).collect();
    let least = LEAST.iter().find(|(folder, _)| example.folder.ends_with(folder)).map_or(0.0, |(_, least)| *least);
    assert!(intervals[0].0 >= least, "{intervals:?}");
    for target in &example.target {
        for run in target.runs.iter().filter(|run| !run.fails) {
            let steps = measure(&analyzed, &example.folder, [&target.statics, &run.dynamic], &run.stdin);
            if steps.original >= LONG {
                intervals.iter().for_each(|&interval| assert_inside(steps, interval));
            }
        }
    }
}

struct Subject(Analyzed);

impl Subject {
    fn example(file: &str) -> Subject {
        Subject(analyzed(&checkout().join("examples/predictions").join(file)))
    }

    fn text(program: &str) -> Subject {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("program.fo"), program).unwrap();
        Subject(analyzed(&folder.path().join("program.fo")))
    }

    fn measure(&self, statics: &[&str], dynamic: &str) -> Measurement {
        let statics: Vec<_> = statics.iter().map(|&word| word.to_owned()).collect();
        measure(&self.0, &checkout().join("examples/predictions"), [&statics, &[dynamic.to_owned()]], "")
    }

    /// The speedup of a long run, which must be inside the interval.
    #[track_caller]
    fn long_run(&self, statics: &[&str], dynamic: &str) -> f64 {
        let steps = self.measure(statics, dynamic);
        assert!(steps.original >= LONG, "{steps:?}");
        assert_inside(steps, interval(&self.0));
        steps.speedup()
    }
}

fn repeated(element: &str, count: usize) -> String {
    format!("({})", vec![element; count].join(" "))
}

fn one_loop_gives_the_exact_speedup() {
    let append = Subject::example("append.fo");
    assert_eq!(interval(&append.0), (6.0, 6.0));
    append.long_run(&[&repeated("a", 3000), &repeated("b", 1000)], "(c)");
}

fn without_a_static_loop_the_interval_is_finite() {
    let circle = Subject::example("circle.fo");
    let (lowest, highest) = interval(&circle.0);
    let [inside, far] = ["(5 . 5)", "(50 . 5)"].map(|point| circle.long_run(&["(0 0 10)"], &repeated(point, 2000)));
    assert!(1.5 < lowest && inside < far && highest < 3.5, "{lowest} {inside} {far} {highest}");
}

fn the_leaves_of_a_tree_recursion_count() {
    let tree = Subject::text(
        "(define (leaves weights depth)
           (if (zero? depth)
               (* (car weights) (cadr weights) (caddr weights))
               (+ (leaves weights (- depth 1)) (leaves weights (- depth 1)))))",
    );
    tree.long_run(&["(1 2 3)"], "12");
    assert!(interval(&tree.0).1 < 3.0);
}

fn a_pair_in_an_accumulator_is_a_step() {
    let reverse = Subject::text("(define (onto xs ys) (if (null? xs) ys (onto (cdr xs) (cons (car xs) ys))))");
    assert_eq!(interval(&reverse.0), (6.0, 6.0));
    reverse.long_run(&[&repeated("a", 4000)], "()");
}

fn a_pair_that_is_dropped_is_not() {
    let last = Subject::text(
        "(define (main xs y) (car (onto xs (list y))))
         (define (onto xs ys) (if (null? xs) ys (onto (cdr xs) (cons (car xs) ys))))",
    );
    assert!(last.long_run(&[&repeated("a", 4000)], "0") > 1000.0);
}

fn procedures_applied_at_run_time_make_a_loop() {
    let knot = Subject::text(
        "(define (main step n)
           (let ((cell (make-vector 1 #f)))
             (vector-set! cell 0 (lambda (n) (if (< n 0) n ((vector-ref cell 0) (- n (* 2 (car step)))))))
             ((vector-ref cell 0) n)))",
    );
    assert_eq!(interval(&knot.0), (1.4, 1.4));
    knot.long_run(&["(1)"], "10000");
}

fn interpreters_stay_above_their_lower_bounds() {
    let mp = Subject::example("mp.fo");
    mp.long_run(&["@reverse.mp"], &repeated("a", 500));
    let regex = Subject::example("regex.fo");
    regex.long_run(&["(star (seq (or a b) c))"], &repeated("a c", 200));
    assert!([mp, regex].iter().all(|subject| matches!(interval(&subject.0), (2.0.., f64::INFINITY))));
}

fn without_a_loop_every_run_is_inside() {
    let choice = Subject::text("(define (f s d) (if (< d 0) (- d) (* d (+ (car s) (cadr s)))))");
    let ends = ["-1", "1"].map(|dynamic| choice.measure(&["(2 3)"], dynamic).speedup());
    assert_eq!(interval(&choice.0), ends.into());
}

fn what_grows_at_run_time_makes_no_static_loop() {
    let continuation = Subject::text(
        "(define (main offset n) (count n (lambda (total) (+ total offset))))
         (define (count n return) (if (= n 0) (return 0) (count (- n 1) (lambda (total) (return (+ total 1))))))",
    );
    continuation.long_run(&["3"], "5000");
    assert!(interval(&continuation.0).1 <= 2.0);
}

fn a_value_test_that_fails_is_only_in_the_worst_case() {
    let countdown = Subject::text("(define (repeat n x) (if (= n 0) x (repeat (- n 1) (+ x 1))))");
    let prediction = speedup::predict(&countdown.0, Outlook::Usual).unwrap();
    assert_eq!(bounds(&prediction.interval.unwrap()), (5.0, 5.0));
    assert_inside(countdown.measure(&["1000"], "0"), (5.0, 5.0));
    let too_long = countdown.measure(&["10000"], "0");
    assert!(too_long.speedup() < 1.0);
    assert_inside(too_long, bounds(&prediction.worst.unwrap()));
}

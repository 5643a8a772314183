//! `cogen cost`: the orders of well-known programs, and that no run costs more than its bound.

use std::fs;

use cogen::core::Program;
use cogen::cost::{self, Costs, Counted, DEFAULT_BUDGET};
use cogen_runtime::values::{Prim, Value};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::list_programs::{Features, generate, load, numbers, seeds, trace};
use crate::support::{checkout, trial};

const N_LOG_N: &str = "O(length(items) * log(length(items)))";
const LESS: Counted = Counted::Prim(Prim::Lt);

/// A file, an entry, what is counted, the order, and a letter for the kind of each argument: see [`argument`].
const KNOWN: &[(&str, &str, Counted, &str, &str)] = &[
    (LISTS, "join", Counted::Calls, "O(length(front))", "ll"),
    (LISTS, "join", Counted::Prim(Prim::Cons), "O(length(front))", "ll"),
    (LISTS, "flatten", Counted::Calls, "O(size(lists))", "m"),
    (LISTS, "naive-reverse", Counted::Calls, "O(length(items)^2)", "l"),
    (LISTS, "occurs?", Counted::Calls, "O(height(tree))", "nt"),
    (SORTS, "merge-sort", LESS, N_LOG_N, "l"),
    (SORTS, "merge-sort", Counted::Calls, N_LOG_N, "l"),
    (SORTS, "halving-sort", LESS, N_LOG_N, "l"),
    (SORTS, "bottom-up-sort", LESS, "O(size(items) * log(length(items)))", "l"),
    (SORTS, "insertion-sort", LESS, "O(length(items)^2)", "l"),
    (FORMS, "split-sort", LESS, N_LOG_N, "l"),
    (FORMS, "values-sort", LESS, N_LOG_N, "l"),
    (FORMS, "count-down", Counted::Calls, "O(max(0, n))", "n"),
    (FORMS, "triangle", Counted::Calls, "O(max(0, n)^2)", "n"),
    (FORMS, "power", Counted::Prim(Prim::Mul), "O(log(max(0, n)))", "n"),
    (FORMS, "fibonacci", Counted::Calls, "O(2^(max(0, n)))", "n"),
    (FORMS, "vector-sum", Counted::Calls, "O(elements(numbers))", "v"),
    (FORMS, "bisect", Counted::Calls, "O(log(elements(sorted)))", "nv"),
    (FORMS, "even-length?", Counted::Calls, "O(length(items))", "l"),
    (FORMS, "leaves", Counted::Calls, "O(size(tree))", "t"),
    (FORMS, "keep-positive", Counted::Calls, "O(length(items))", "l"),
    (FORMS, "build-and-search", Counted::Calls, "O(length(keys)^2)", "ln"),
    (FORMS, "euclid", Counted::Calls, "O(max(0, -b) + max(0, b))", "ii"),
    (FORMS, "clamped", Counted::Calls, "O(1)", "i"),
    (FORMS, "distance", Counted::Calls, "O(max(0, n))", "nn"),
    (FORMS, "karatsuba", Counted::Calls, "O(max(0, n - 1)^2)", "w"),
    (FORMS, "five-halves", Counted::Calls, "O(max(0, n - 1)^3)", "n"),
    (FORMS, "overlapping-halves", Counted::Calls, "O(max(0, n - 2) * log(max(0, n - 2)))", "w"),
];

const LISTS: &str = "examples/costs/lists.fo";
const SORTS: &str = "examples/costs/sorts.fo";
const FORMS: &str = "tests/cases/cost/forms.fo";

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![a_linear_bound_is_exact, random_programs_stay_within_their_bounds];
    trials.extend(KNOWN.iter().map(|&(file, entry, counted, order, kinds)| {
        let suffix = if counted == Counted::Calls { "calls" } else { "primitive" };
        trial(format!("cost::{entry}::{suffix}"), move || check_known(&read(file, entry), counted, order, kinds))
    }));
    trials
}

fn read(file: &str, entry: &str) -> Program {
    load(&fs::read_to_string(checkout().join(file)).unwrap(), Some(entry))
}

fn argument(kind: char, rng: &mut Rng) -> Value {
    match kind {
        'n' => Value::int(rng.i64(0..14)),
        'i' => Value::int(rng.i64(-30..30)),
        'w' => Value::int(rng.i64(0..140)),
        'l' => numbers(rng, 40),
        'v' => Value::constant_vector((0..rng.i64(0..70)).map(Value::int).collect()),
        'm' => Value::list((0..rng.usize(..8)).map(|_| numbers(rng, 8))),
        _ => search_tree(rng, -20..40),
    }
}

fn search_tree(rng: &mut Rng, keys: std::ops::Range<i64>) -> Value {
    if keys.is_empty() || rng.u8(..8) == 0 {
        return Value::nil();
    }
    let key = rng.i64(keys.clone());
    Value::list([Value::int(key), search_tree(rng, keys.start..key), search_tree(rng, key + 1..keys.end)])
}

/// What a run that returns costs.
fn counted_steps(program: &Program, costs: &Costs, arguments: &[Value]) -> Option<i128> {
    let run = trace(program, arguments, "", 200_000).filter(|run| run.returned)?;
    Some(match costs.counted {
        Counted::Calls => (run.calls - program.globals.len()) as i128,
        Counted::Prim(prim) => run.count(prim) as i128,
    })
}

fn check_known(program: &Program, counted: Counted, order: &str, kinds: &str) {
    let costs = cost::analyze(program, counted, DEFAULT_BUDGET).unwrap();
    assert_eq!(
        costs.recurrences[0].solution.as_ref().map(|(_, order)| order.as_str()),
        Ok(order),
        "{}",
        cost::text(&costs)
    );
    let mut rng = Rng::with_seed(1);
    for _ in 0..60 {
        let arguments: Vec<Value> = kinds.chars().map(|kind| argument(kind, &mut rng)).collect();
        let (steps, bound) = (counted_steps(program, &costs, &arguments).unwrap(), costs.at(&arguments).unwrap());
        assert!(steps <= bound, "{steps} steps on {arguments:?}\n{}", cost::text(&costs));
    }
}

fn a_linear_bound_is_exact() {
    let program = read(LISTS, "join");
    let costs = cost::analyze(&program, Counted::Calls, DEFAULT_BUDGET).unwrap();
    let arguments = ["(a b c)", "(d e)"].map(|text| text.parse::<Value>().unwrap());
    assert_eq!((counted_steps(&program, &costs, &arguments), costs.at(&arguments)), (Some(4), Some(4)));
}

fn random_programs_stay_within_their_bounds() {
    let solved = seeds(30).filter(|&seed| check_random_program(seed)).count();
    assert!(solved * 3 >= seeds(30).count(), "only {solved} programs got a bound");
}

/// Returns whether it has a bound.
fn check_random_program(seed: u64) -> bool {
    let (text, all_arguments) = generate(seed, Features { effects: false, procedures: false });
    let program = load(&text, None);
    let counted = if seed.is_multiple_of(2) { Counted::Calls } else { Counted::Prim(Prim::Cons) };
    let Ok(costs) = cost::analyze(&program, counted, 400_000) else { return false };
    let is_allowed =
        |arguments: &&Vec<Value>| costs.recurrences[0].given.is_empty() || arguments[2].as_int() >= Some(0);
    for arguments in all_arguments.iter().filter(is_allowed) {
        if let (Some(steps), Some(bound)) = (counted_steps(&program, &costs, arguments), costs.at(arguments)) {
            assert!(steps <= bound, "{steps} steps on {arguments:?}\n{text}\n{}", cost::text(&costs));
        }
    }
    costs.recurrences[0].solution.is_ok()
}

//! The guarantee, and each relation behind it, checked on random programs.
//!
//! `COGEN_TERMINATION_SEEDS=FIRST..END` tries other seeds than the usual few.

use std::collections::BTreeMap;
use std::ops::Range;

use cogen_runtime::values::{Error, ErrorKind, Io, Value, View};

use super::random::{Generator, PARAMS};
use super::{datum, load, on_big_stack};
use crate::bta::annotate;
use crate::core::{Expr, ExprId, ExprKind, FunctionId};
use crate::eval::{Fuel, Observer, run_observed};
use crate::interpret::specialize;
use crate::termination::loops::measures::{COUNTER_FLOOR, measure};
use crate::termination::loops::network::{Edge, Network};
use crate::termination::loops::{bounded, for_each_loop};
use crate::termination::sizes::Sizes;
use crate::termination::sizes::formula::{Condition, Field, Formula, Norm, Place, Root};
use crate::termination::sizes::scope::{Scope, Subject};
use crate::termination::sizes::summary::Summary;
use crate::termination::sizes::symbolic::{Growth, Kind};
use crate::termination::{analyze, terminates};
use crate::two_level::{Decisions, VariantId};

const BUDGET: u64 = 5_000_000;
const INPUTS_PER_PROGRAM: usize = 6;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("COGEN_TERMINATION_SEEDS") else { return 0..150 };
    let range = text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    range.expect("COGEN_TERMINATION_SEEDS has the form FIRST..END")
}

#[test]
fn specialization_ends() {
    on_big_stack(|| {
        let (mut untouched, mut restrained) = (0, 0);
        for seed in seeds() {
            let mut generator = Generator::new(seed, seed % 3 == 0);
            let (text, statics) = (generator.program(), generator.division());
            let program = load(&text, Some(statics.clone()));
            let analysis = analyze(&program);
            assert!(analysis.guaranteed);
            let is_untouched = analysis.decisions.generalized.is_empty() && analysis.decisions.memoized.is_empty();
            *if is_untouched { &mut untouched } else { &mut restrained } += 1;
            for _ in 0..INPUTS_PER_PROGRAM {
                let mut arguments = generator.arguments();
                let mut names = PARAMS.iter();
                arguments.retain(|_| names.next().is_some_and(|name| statics.iter().any(|chosen| chosen == name)));
                let values = arguments.iter().map(|text| datum(text)).collect();
                if let Err(stop) = specialize(&program, &analysis.two_level, values, BUDGET) {
                    panic!("seed {seed}, {statics:?} = {arguments:?}: {stop}\n{text}");
                }
            }
        }
        assert!(untouched > 0 && restrained > 0, "the programs are too much alike: {untouched} and {restrained}");
    });
}

#[test]
fn a_program_that_is_proved_to_end_does() {
    on_big_stack(|| {
        let mut proved = 0;
        for seed in seeds() {
            let mut generator = Generator::new(seed, seed % 3 == 0);
            let text = generator.program();
            let program = load(&text, None);
            if terminates(&program).is_err() {
                continue;
            }
            proved += 1;
            for arguments in (0..INPUTS_PER_PROGRAM).map(|_| generator.arguments()) {
                let values = arguments.iter().map(|text| datum(text)).collect();
                let outcome = run_observed(&program, values, &mut Io::captured(""), &mut Fuel(BUDGET));
                assert!(
                    !outcome.is_err_and(|error| error.kind() == ErrorKind::Limit),
                    "seed {seed}, {arguments:?}\n{text}"
                );
            }
        }
        assert!(proved > 0);
    });
}

#[test]
fn claimed_relations_hold_in_real_runs() {
    on_big_stack(|| {
        let mut checked = [0; 3];
        for seed in seeds() {
            let mut generator = Generator::new(seed, false);
            let text = generator.program();
            let program = load(&text, Some(PARAMS.map(String::from).into()));
            let two_level = annotate(&program, &Decisions::default());
            let sizes = Sizes::new(Scope::new(&program, &two_level, Subject::Specialization));
            let edges = claims(&Network::new(&sizes));
            for arguments in (0..INPUTS_PER_PROGRAM).map(|_| generator.arguments()) {
                let values: Vec<Value> = arguments.iter().map(|text| datum(text)).collect();
                let entry = Activation { variant: two_level.entry, args: values.clone(), route: Vec::new() };
                let context = format!("seed {seed}, {arguments:?}\n{text}");
                let (edges, summaries, checked) = (&edges, &sizes.summaries[..], &mut checked);
                let mut checker = Checker {
                    edges,
                    summaries,
                    context,
                    checked,
                    calls: Vec::new(),
                    frames: vec![vec![entry]],
                    fuel: Fuel(1500),
                };
                // Most runs fail or are cut short, and what they did until then is checked all the same.
                let _ = run_observed(&program, values, &mut Io::captured(""), &mut checker);
            }
        }
        assert!(checked.iter().all(|&count| count > 0), "arcs, invariants and summaries checked: {checked:?}");
    });
}

/// What is claimed of one edge.
struct Claims {
    callee: VariantId,
    repeats_after: Option<usize>,
    /// From, to, and whether strictly.
    arcs: Vec<(Formula, Formula, bool)>,
    invariants: Vec<Condition>,
    /// Each place of the callee that is said not to grow, with its sources.
    parts: Vec<(Place, Vec<Place>)>,
}

type Edges = BTreeMap<(VariantId, Vec<ExprId>), Claims>;

fn claims(network: &Network) -> Edges {
    let key = |edge: &Edge| (edge.from, edge.site.route.iter().map(|step| step.call).collect());
    let leaving = network.components.iter().flat_map(|component| &component.leaving);
    let nothing =
        |callee| Claims { callee, repeats_after: None, arcs: Vec::new(), invariants: Vec::new(), parts: Vec::new() };
    let mut edges: Edges = leaving.map(|edge| (key(edge), nothing(edge.to))).collect();
    for_each_loop(network, |component, _, known| {
        let measured = measure(network, &component.inner, known.clone(), None);
        let flows = bounded::flows(&measured);
        for (index, (edge, graph)) in measured.edges.iter().zip(&measured.graphs).enumerate() {
            let ends = |(from, to, strict): (usize, usize, bool)| {
                (measured.measures[&edge.from][from].clone(), measured.measures[&edge.to][to].clone(), strict)
            };
            let sources = |slot: &Place| {
                let arcs = flows.arcs.iter().filter(|arc| arc.edge == index && flows.slots[arc.to].1 == *slot);
                let sources = arcs.map(|arc| (arc.growth == Growth::Part).then(|| flows.slots[arc.from].1.clone()));
                Some((slot.clone(), sources.collect::<Option<_>>()?))
            };
            let parts = network.slots[edge.to.0].iter().filter_map(sources).collect();
            edges.insert(
                key(edge),
                Claims {
                    arcs: graph.arcs().map(ends).collect(),
                    invariants: known[&edge.to].clone(),
                    parts,
                    callee: edge.to,
                    repeats_after: edge.site.repeats_after,
                },
            );
        }
    });
    edges
}

/// The latest activation that the analysis has a node for, and the peeled calls that were made since.
#[derive(Clone)]
struct Activation {
    variant: VariantId,
    args: Vec<Value>,
    route: Vec<ExprId>,
}

struct Checker<'a> {
    edges: &'a Edges,
    summaries: &'a [Summary],
    context: String,
    checked: &'a mut [usize; 3],
    /// The calls whose arguments are being evaluated.
    calls: Vec<ExprId>,
    /// For each call that will return, its activation and those that it has tail-called.
    frames: Vec<Vec<Activation>>,
    fuel: Fuel,
}

impl Observer for Checker<'_> {
    fn step(&mut self, expr: &Expr) -> Result<(), Error> {
        self.calls.extend(matches!(expr.kind, ExprKind::Call(..)).then_some(expr.id));
        self.fuel.step(expr)
    }

    fn call(&mut self, _: FunctionId, args: &[Value], is_tail_call: bool) -> Result<(), Error> {
        let Some(call) = self.calls.pop() else { return Ok(()) };
        let mut activation = self.frames.last().and_then(|frame| frame.last()).expect("the entry is running").clone();
        activation.route.push(call);
        match self.edges.get(&(activation.variant, activation.route.clone())) {
            Some(Claims { repeats_after: Some(steps), .. }) => activation.route.truncate(*steps),
            Some(claims) => {
                self.check_edge(claims, &activation.args, args);
                activation = Activation { variant: claims.callee, args: args.to_vec(), route: Vec::new() };
            }
            None => {}
        }
        assert!(activation.route.len() <= 50, "calls are made that the analysis does not know: {}", self.context);
        match self.frames.last_mut() {
            Some(frame) if is_tail_call => frame.push(activation),
            _ => self.frames.push(vec![activation]),
        }
        Ok(())
    }

    fn returned(&mut self, result: &Value) {
        for Activation { variant, args, .. } in
            self.frames.pop().into_iter().flatten().filter(|activation| activation.route.is_empty())
        {
            let summary = &self.summaries[variant.0];
            let exact = summary.numeric.iter().all(|&param| args[param].as_int().is_some());
            for claim in summary.claims.iter().filter(|claim| exact || !claim.is_numeric()) {
                let is = |kind, value: &Value| if kind == Kind::Pair { value.is_pair() } else { value.is_nil() };
                let given = claim.given.is_none_or(|(kind, param, holds)| is(kind, &args[param]) == holds);
                if given && claim.condition.places().iter().all(|place| at(place, &args, result).is_some()) {
                    assert!(
                        holds(&claim.condition, &args, result),
                        "{claim:?} of {args:?} and {result}: {}",
                        self.context
                    );
                    self.checked[2] += 1;
                }
            }
        }
    }
}

impl Checker<'_> {
    fn check_edge(&mut self, claims: &Claims, old: &[Value], new: &[Value]) {
        let none = &Value::nil();
        let explain = |claim: &dyn std::fmt::Debug| format!("{claim:?} from {old:?} to {new:?}: {}", self.context);
        for arc @ (from, to, strict) in &claims.arcs {
            // Below the floor, and on anything but exact integers, a counter stays at its least.
            let least = COUNTER_FLOOR - 1;
            let [before, after] = [(from, old), (to, new)]
                .map(|(measure, args)| evaluate(measure, args, none).unwrap_or(least).max(least));
            assert!(after + i128::from(*strict) <= before, "{}", explain(arc));
        }
        for condition in &claims.invariants {
            assert!(holds(condition, new, none), "{}", explain(condition));
        }
        for part @ (slot, sources) in &claims.parts {
            const LARGEST_CONSTANT: i128 = 8;
            let size = |place: &Place, args| evaluate(&place.norm(Norm::Size), args, none);
            let largest = sources.iter().map(|source| size(source, old)).fold(Some(LARGEST_CONSTANT), Option::max);
            assert!(size(slot, new) <= largest, "{}", explain(part));
        }
        self.checked[0] += claims.arcs.len();
        self.checked[1] += claims.invariants.len();
    }
}

fn at<'a>(place: &Place, args: &'a [Value], result: &'a Value) -> Option<&'a Value> {
    let root = match place.root {
        Root::Param(param) => &args[param],
        Root::Result => result,
        Root::Global(_) => unreachable!("the random programs have no globals"),
    };
    place.path.iter().try_fold(root, |whole, field| match (whole.view(), field) {
        (View::Pair(part, _), Field::Car) | (View::Pair(_, part), Field::Cdr) => Some(part),
        _ => None,
    })
}

fn evaluate(formula: &Formula, args: &[Value], result: &Value) -> Option<i128> {
    formula.terms.iter().try_fold(formula.constant, |sum, ((place, norm), coefficient)| {
        Some(sum + coefficient * norm.of(at(place, args, result).unwrap_or(&Value::nil()))?)
    })
}

fn holds(condition: &Condition, args: &[Value], result: &Value) -> bool {
    match condition {
        Condition::Exact(place) => at(place, args, result).is_some_and(|value| value.as_int().is_some()),
        // An inequality speaks only of exact integers.
        Condition::NonNegative(formula) => evaluate(formula, args, result).is_none_or(|value| value >= 0),
    }
}

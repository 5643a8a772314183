//! The mix equation for one case, in this process: the original on all its arguments against the residual `.fo`, read
//! back in, on the dynamic ones. The annotation and the result of every pass are checked on the way.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use cogen::core::Program;
use cogen::diagnostic::render_all;
use cogen::expand::{Options, load_text};
use cogen::generate::generating_extension;
use cogen::pipeline::Loaded;
use cogen::source::Sources;
use cogen::well_annotated;
use cogen_runtime::staging::passes::Pass;
use cogen_runtime::staging::residual::Residual;
use cogen_runtime::staging::{fo, passes, rust};
use cogen_runtime::values::{Error, Value, set_heap_limit, with_big_stack};

use crate::behaviour::{Behaviour, End};
use crate::case::Case;

const FUEL: u64 = 50_000;
/// How much more fuel a run gets before it counts as not ending while its counterpart does.
const PATIENCE: u64 = 1000;
const BUDGET: u64 = 3_000_000;
/// A static recursion can unfold into so much Rust that one case would take rustc as long as a thousand others.
const RUST_BYTES: usize = 1 << 20;
const HEAP_BYTES: usize = 200 << 20;

/// Two things that should agree and do not, or a panic.
#[derive(Clone, Debug)]
pub struct Mismatch {
    /// Where and how, in a few words that shrinking preserves.
    pub kind: String,
    pub detail: String,
}

pub enum Verdict {
    Agreed(Box<Evidence>),
    /// The text is not a program, or the runs do not fit it.
    Refused,
    /// Specialization stopped at a limit, as it may.
    OverBudget(String),
    Failed(Mismatch),
}

/// What the comparisons outside this process start from.
pub struct Evidence {
    pub statics: Vec<String>,
    pub runs: Vec<Run>,
    pub residual: String,
    /// If it was asked for, and is not too large.
    pub rust: Option<Rust>,
}

pub struct Rust {
    pub generating_extension: String,
    /// The residual program, with the values layer and without it.
    pub whole: String,
    pub without_values: String,
}

pub struct Run {
    pub arguments: Vec<String>,
    pub dynamic: Vec<String>,
    pub expected: Behaviour,
}

#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub rust: bool,
    pub fault: Option<Fault>,
}

/// Spoils the result of a pass, to show that the comparison notices.
pub type Fault = (Pass, fn(&mut Residual));

pub fn compare(case: &Case, settings: Settings) -> Verdict {
    let work = || {
        set_heap_limit(HEAP_BYTES);
        let stage = Cell::new("expansion");
        panic::catch_unwind(AssertUnwindSafe(|| {
            Error::catch(|| stages(case, settings, &stage))
                .unwrap_or_else(|error| Err(Verdict::OverBudget(error.to_string())))
        }))
        .unwrap_or_else(|payload| {
            let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
            Err(failed(format!("panic in {}", stage.get()), message.unwrap_or_default().into()))
        })
    };
    with_big_stack(work)
        .expect("errors are caught within")
        .map_or_else(|verdict| verdict, |evidence| Verdict::Agreed(evidence.into()))
}

fn failed(kind: String, detail: String) -> Verdict {
    Verdict::Failed(Mismatch { kind, detail })
}

fn load(text: &str) -> Result<Loaded, String> {
    let mut sources = Sources::new();
    match load_text(&mut sources, "case.fo", text, &Options::default()) {
        Ok(program) => Ok(Loaded { sources, program }),
        Err(errors) => Err(render_all(&errors, &sources, false)),
    }
}

fn stages(case: &Case, settings: Settings, stage: &Cell<&str>) -> Result<Evidence, Verdict> {
    let loaded = load(&case.to_string()).map_err(|_| Verdict::Refused)?;
    let division = loaded.program.static_params.clone();
    let select = |arguments: &[Value], is_static: bool| -> Vec<Value> {
        arguments.iter().zip(&division).filter(|(_, own)| **own == is_static).map(|(value, _)| value.clone()).collect()
    };
    let mut runs = case.runs();
    let statics = select(runs.first().ok_or(Verdict::Refused)?, true);
    runs.retain(|arguments| arguments.len() == division.len() && select(arguments, true) == statics);
    if runs.is_empty() {
        return Err(Verdict::Refused);
    }

    stage.set("evaluation");
    let expected: Vec<_> = runs.iter().map(|run| Behaviour::of(&loaded.program, run.clone(), FUEL)).collect();
    stage.set("analysis");
    let analyzed = loaded.analyze().map_err(|_| Verdict::Refused)?;
    let faults = well_annotated::check(&analyzed.program, &analyzed.analysis.two_level);
    assert!(faults.is_empty(), "{}", render_all(&faults, &analyzed.sources, false));
    stage.set("specialization");
    let raw = analyzed.specialize(statics.clone(), BUDGET).map_err(|stop| Verdict::OverBudget(stop.to_string()))?;
    stage.set("simplification");
    assert_eq!(passes::verify(&raw), Ok(()), "before any pass");
    let residual = passes::simplify_observed(raw.clone(), &mut |pass, program| {
        settings.fault.iter().filter(|(spoilt, _)| *spoilt == pass).for_each(|(_, spoil)| spoil(program));
        assert_eq!(passes::verify(program), Ok(()), "after {pass:?}");
    });

    stage.set("printing");
    let judge = |residual: &Residual, culprit: &str| {
        let text = fo::print(residual);
        let program =
            load(&text).map_err(|errors| failed("the residual program is refused".into(), errors + &text))?.program;
        for (arguments, expected) in runs.iter().zip(&expected) {
            let sides = [(&analyzed.program, arguments.clone()), (&program, select(arguments, false))];
            if let Some(difference) = difference(expected, sides) {
                let arguments = Value::list(arguments.iter().cloned());
                return Err(failed(
                    format!("{culprit} changes the behaviour"),
                    format!("on {arguments}: {difference}\n{text}"),
                ));
            }
        }
        Ok(text)
    };
    let text =
        judge(&residual, "simplification").map_err(|late| judge(&raw, "specialization").err().unwrap_or(late))?;

    stage.set("the back end");
    let without_values = rust::program_without_values(&residual);
    stage.set("writing Rust");
    let rust = (settings.rust && without_values.len() <= RUST_BYTES).then(|| Rust {
        generating_extension: generating_extension(&analyzed.program, &analyzed.analysis.two_level),
        whole: rust::program(&residual),
        without_values,
    });
    let texts = |values: &[Value]| values.iter().map(Value::to_string).collect();
    let runs = runs.iter().zip(expected).filter(|(_, expected)| expected.has_ended());
    let runs = runs.map(|(all, expected)| Run { arguments: texts(all), dynamic: texts(&select(all, false)), expected });
    Ok(Evidence { statics: texts(&statics), runs: runs.collect(), residual: text, rust })
}

/// `sides` are the original, whose behaviour is `expected`, and the residual program, each with its arguments.
fn difference(expected: &Behaviour, sides: [(&Program, Vec<Value>); 2]) -> Option<String> {
    let run = |side: usize, fuel| Behaviour::of(sides[side].0, sides[side].1.clone(), fuel);
    let (mut expected, mut actual) = (expected.clone(), run(1, FUEL));
    if matches!(expected.end, End::Unfinished) && actual.has_ended() {
        expected = run(0, FUEL * PATIENCE);
    }
    if matches!(actual.end, End::Unfinished) && expected.has_ended() {
        actual = run(1, FUEL * PATIENCE);
    }
    (!expected.agrees_with(&actual)).then(|| format!("expected {expected:?}, got {actual:?}"))
}

//! The passes and the `.fo` printer keep what random programs do, and give the expected text for chosen ones.

use std::fs;

use cogen::core::Program;
use cogen::pipeline::Loaded;
use cogen::source::Sources;
use cogen::unspecialized;
use cogen_runtime::staging::residual::Residual;
use cogen_runtime::staging::specializer::DEFAULT_BUDGET;
use cogen_runtime::staging::{fo, passes};
use cogen_runtime::values::Value;
use libtest_mimic::Trial;

use crate::list_programs::{Features, generate, load, seeds, trace};
use crate::support::checkout;

const EVERYTHING: Features = Features { effects: true, procedures: true };
const STEPS: u64 = 20_000;

pub fn trials() -> Vec<Trial> {
    trials![
        chosen_programs_come_out_as_recorded,
        printing_alone_keeps_behaviour,
        whole_programs_keep_behaviour_and_tail_calls,
        residual_programs_keep_behaviour
    ]
}

/// Each program in the file starts with a line of three semicolons.
fn chosen_programs_come_out_as_recorded() {
    let folder = checkout().join("tests/cases/passes");
    let mut all = String::new();
    for section in fs::read_to_string(folder.join("programs.fo")).unwrap().split(";;; ").skip(1) {
        let (title, text) = section.split_once('\n').unwrap();
        let simplified = passes::simplify(unspecialized::residual(&load(text, None)));
        all += &format!(";;; {title}\n{}\n", fo::print(&simplified));
    }
    snapbox::assert_data_eq!(all, snapbox::Data::read_from(&folder.join("simplified.fo"), None).raw());
}

/// Runs the printed program on the arguments from `skipped` on, and returns by how much its calls nest deeper.
fn compare(original: &Program, text: &str, residual: &Residual, runs: &[Vec<Value>], skipped: usize) -> usize {
    passes::verify(residual).unwrap();
    let printed = fo::print(residual);
    let (program, mut deeper) = (load(&printed, None), 0);
    for arguments in runs {
        let Some(before) = trace(original, arguments, "", STEPS) else { continue };
        let after = trace(&program, &arguments[skipped..], "", 20 * STEPS).unwrap();
        assert_eq!(after.text, before.text, "on {arguments:?}\n{text}\n{printed}");
        deeper = deeper.max(after.deepest.saturating_sub(before.deepest));
    }
    deeper
}

fn for_random_programs(count: u64, check: fn(Program, &str, Vec<Vec<Value>>)) {
    for (text, runs) in seeds(count).map(|seed| generate(seed, EVERYTHING)) {
        check(load(&text, None), &text, runs);
    }
}

fn printing_alone_keeps_behaviour() {
    for_random_programs(100, |program, text, runs| {
        compare(&program, text, &unspecialized::residual(&program), &runs, 0);
    });
}

fn whole_programs_keep_behaviour_and_tail_calls() {
    for_random_programs(200, |program, text, runs| {
        let deeper = compare(&program, text, &passes::simplify(unspecialized::residual(&program)), &runs, 0);
        // Printed code may call a `lambda`'s function, or `append`, where the original did not.
        assert!(deeper <= 1, "calls nest {deeper} deeper\n{text}");
    });
}

fn residual_programs_keep_behaviour() {
    for_random_programs(60, |program, text, mut runs| {
        let fixed = runs[0][0].clone();
        runs.iter_mut().for_each(|arguments| arguments[0] = fixed.clone());
        let analyzed = Loaded { sources: Sources::new(), program }.analyze().unwrap();
        if let Ok(raw) = analyzed.specialize(vec![fixed], DEFAULT_BUDGET / 1000) {
            compare(&analyzed.program, text, &passes::simplify(raw), &runs, 1);
        }
    });
}

//! A second opinion from Guile, on the original program and on the residual one.

use std::fs;
use std::process::Command;

use cogen_runtime::values::Value;

use crate::behaviour::End;
use crate::case::{Case, INPUT};
use crate::compare::{Evidence, Mismatch};

pub fn is_installed() -> bool {
    Command::new("guile").arg("--version").output().is_ok_and(|output| output.status.success())
}

/// The mismatches, each with the position of its case.
pub fn compare(cases: &[(&Case, &Evidence)]) -> Vec<(usize, Mismatch)> {
    let mut jobs = format!("{}\n", Value::string(INPUT));
    let mut expectations = Vec::new();
    for (index, (case, evidence)) in cases.iter().enumerate() {
        // Guile's integers have no bounds.
        let comparable = |end: &End| !matches!(end, End::Raised(message) if message.contains("overflow"));
        for run in evidence.runs.iter().filter(|run| comparable(&run.expected.end)) {
            let programs =
                [("original", &case.to_string(), &run.arguments), ("residual", &evidence.residual, &run.dynamic)];
            for (which, text, arguments) in programs {
                jobs += &format!("({} {})\n", Value::string(text), arguments.join(" "));
                expectations.push((index, which, run));
            }
        }
    }
    let folder = tempfile::tempdir().expect("a temporary folder");
    for (name, text) in [("referee.scm", include_str!("referee.scm")), ("jobs", &jobs)] {
        fs::write(folder.path().join(name), text).expect("a temporary file");
    }
    let mut guile = Command::new("guile");
    guile.args(["--no-auto-compile", "-s", "referee.scm", "jobs"]).current_dir(folder.path());
    let finished = guile.output().expect("Guile starts");
    let answers = String::from_utf8_lossy(&finished.stdout);
    assert_eq!(answers.lines().count(), expectations.len(), "{}", String::from_utf8_lossy(&finished.stderr));

    let mut mismatches: Vec<(usize, Mismatch)> = Vec::new();
    for ((index, which, run), answer) in expectations.into_iter().zip(answers.lines()) {
        let (codes, ending) = answer[2..].split_once(')').expect("the output is a list of character codes");
        let output: String = codes.split_whitespace().filter_map(|code| char::from_u32(code.parse().ok()?)).collect();
        if output != run.expected.output || (ending == " #f)") != matches!(run.expected.end, End::Returned) {
            let detail = format!("on {:?}: expected {:?}, got {output:?}{ending}", run.arguments, run.expected);
            let residual = &cases[index].1.residual;
            mismatches.push((
                index,
                Mismatch { kind: format!("Guile differs on the {which}"), detail: detail + "\n" + residual },
            ));
        }
    }
    mismatches.dedup_by_key(|(index, _)| *index);
    mismatches
}

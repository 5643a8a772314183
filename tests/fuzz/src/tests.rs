//! The quick run, the cases that once failed, and the harness on faults that are planted for it.

use std::fs;
use std::ops::Range;

use cogen_runtime::staging::passes::Pass;
use cogen_runtime::staging::residual::{Action, Atom, Block, Residual};
use cogen_runtime::values::{Effect, Op, Prim, Value};

use crate::campaign::{self, Campaign, Family, Tally};
use crate::case::Case;
use crate::compare::Settings;
use crate::guile;

fn random(seeds: Range<u64>) -> Vec<(Case, bool)> {
    seeds.map(|seed| (campaign::case(seed), Family::of(seed) == Family::Portable)).collect()
}

#[track_caller]
fn agree(cases: &[(Case, bool)], rust: bool) -> Tally {
    let campaign = Campaign { settings: Settings { rust, fault: None }, guile: guile::is_installed(), compilers: rust };
    let mut tally = Tally::new();
    if let Some(finding) = campaign.run(cases, &mut tally).pop() {
        panic!("{}\n{}\n{}", finding.mismatch.kind, cases[finding.index].0, finding.mismatch.detail);
    }
    tally
}

#[test]
fn random_programs_agree() {
    let tally = agree(&random(0..400), false);
    // A generator that had decayed into programs that are refused, or fail at once, would agree all the same.
    assert!(
        tally["programs compared"] > 300 && tally["runs that returned"] > 2 * tally["runs that raised"],
        "{tally:?}"
    );
}

#[test]
fn random_programs_agree_through_rustc() {
    assert!(agree(&random(400..424), true)["executables"] > 12);
}

#[test]
fn cases_that_once_failed_agree() {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap();
    let mut paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    paths.sort();
    let case = |path| {
        let text = fs::read_to_string(path).unwrap();
        (Case::parse(&text).unwrap(), Case::is_marked_portable(&text))
    };
    let cases: Vec<_> = paths.iter().map(case).collect();
    assert_eq!(agree(&cases, true)["executables"], cases.len());
}

#[test]
fn a_seed_always_gives_the_same_case() {
    assert_eq!(random(0..32), random(0..32));
}

/// The harness must notice the fault within a hundred programs, and shrink the case to a few lines.
#[track_caller]
fn catches(pass: Pass, fault: fn(&mut Residual)) {
    let campaign = Campaign { settings: Settings { rust: false, fault: Some((pass, fault)) }, ..Campaign::default() };
    let found = (0..100).find_map(|seed| {
        let mut case = random(seed..seed + 1);
        Some((campaign.run(&case, &mut Tally::new()).pop()?.mismatch, case.pop()?.0))
    });
    let (mismatch, case) = found.expect("the fault goes unnoticed");
    assert_eq!(mismatch.kind, "simplification changes the behaviour");
    let (small, _) = campaign.shrink(case, mismatch);
    assert!(small.0.len() < 500, "{small}");
}

fn in_every_block(residual: &mut Residual, edit: fn(&mut Block)) {
    let mut pending: Vec<&mut Block> = residual.functions.iter_mut().map(|function| &mut function.body).collect();
    while let Some(block) = pending.pop() {
        edit(block);
        for statement in &mut block.statements {
            if let Action::If(_, arms) = &mut statement.action {
                pending.extend(arms.iter_mut());
            }
        }
    }
}

#[test]
fn a_lost_store_is_caught() {
    catches(Pass::Prune, |residual| {
        in_every_block(residual, |block| {
            for statement in &mut block.statements {
                if matches!(statement.action, Action::Op(op, _) if op.effect() == Effect::Writes) {
                    statement.action = Action::Copy(Atom::Const(Value::unspecified()));
                }
            }
        });
    });
}

#[test]
fn a_comparison_that_is_off_by_one_is_caught() {
    catches(Pass::Rewrite, |residual| {
        in_every_block(residual, |block| {
            for statement in &mut block.statements {
                if let Action::Op(Op::Prim(prim @ Prim::Le), _) = &mut statement.action {
                    *prim = Prim::Lt;
                }
            }
        });
    });
}

#[test]
fn a_lost_error_is_caught() {
    catches(Pass::Fuse, |residual| {
        in_every_block(residual, |block| {
            for statement in &mut block.statements {
                if let Action::Op(Op::Prim(prim @ Prim::Error), _) = &mut statement.action {
                    *prim = Prim::Vector;
                }
            }
        });
    });
}

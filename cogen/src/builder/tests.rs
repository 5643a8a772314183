use std::time::SystemTime;

use cogen_runtime::staging::driver::Scratch;

use super::*;

/// A program in two files whose counter draws a warning, with its static argument in a third.
fn counter(scratch: &Scratch) -> Builder {
    scratch.write("count.fo", "(define (count xs n step) (if (null? xs) n (count (cdr xs) (+ n step) step)))").unwrap();
    let program = scratch.write("main.fo", "(include \"count.fo\") (define (main step xs) (count xs 0 step))").unwrap();
    Builder::new(program).argument(format!("@{}", scratch.write("step", "2").unwrap().display()))
}

#[test]
fn cargo_hears_of_every_file_and_warning() {
    let scratch = Scratch::new().unwrap();
    let instructions = counter(&scratch).generate().unwrap().instructions();
    let watched: Vec<_> =
        instructions.lines().filter_map(|line| line.strip_prefix("cargo::rerun-if-changed=")).collect();
    assert_eq!(watched, ["main.fo", "count.fo", "step"].map(|name| scratch.path().join(name).display().to_string()));
    assert!(instructions.contains("cargo::warning=`n` of `count`"), "{instructions}");
}

#[test]
fn an_output_is_replaced_only_when_it_changes() {
    let scratch = Scratch::new().unwrap();
    let (builder, output) = (counter(&scratch), scratch.path().join("out.rs"));
    let is_untouched = || fs::metadata(&output).unwrap().modified().unwrap() == SystemTime::UNIX_EPOCH;
    builder.write(&output).unwrap();
    fs::File::options().write(true).open(&output).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    builder.write(&output).unwrap();
    assert!(is_untouched());

    scratch.write("step", "(").unwrap();
    assert!(builder.write(&output).unwrap_err().to_string().contains("step:1:1"));
    assert!(is_untouched());

    scratch.write("step", "3").unwrap();
    builder.write(&output).unwrap();
    assert!(!is_untouched());
}

#[test]
fn options_reach_the_analysis_and_the_specializer() {
    let scratch = Scratch::new().unwrap();
    let failure = |builder: Builder| format!("{:?}", builder.generate().unwrap_err());
    assert!(failure(counter(&scratch).trust("count").budget(1000)).contains("budget of 1000 steps"));
    assert!(failure(counter(&scratch).entry("cuont")).contains("did you mean `count`?"));
    assert!(failure(counter(&scratch).static_params(&[])).contains("takes no static argument"));
}

#[test]
fn names_and_warnings_cannot_give_cargo_instructions() {
    let text = "a\ncargo::rustc-cfg=b";
    let module = Module { source: String::new(), files: vec![text.into()], warnings: vec![text.into()] };
    let instructions = module.instructions();
    let kinds: Vec<_> = instructions.lines().map(|line| line.split_once('=').unwrap().0).collect();
    assert_eq!(kinds, ["cargo::rerun-if-changed", "cargo::warning", "cargo::warning"]);
}

//! Generated modules, side by side in one crate and under its lints. `ui/` pins what compiles against them.

use std::thread;

use cogen_runtime::{Error, ErrorKind, Value};

include!(concat!(env!("OUT_DIR"), "/checksum.rs"));
include!(concat!(env!("OUT_DIR"), "/descend.rs"));
include!(concat!(env!("OUT_DIR"), "/first.rs"));
include!(concat!(env!("OUT_DIR"), "/greet.rs"));
include!(concat!(env!("OUT_DIR"), "/halves.rs"));
include!(concat!(env!("OUT_DIR"), "/poll.rs"));
include!(concat!(env!("OUT_DIR"), "/queens.rs"));
include!(concat!(env!("OUT_DIR"), "/scale.rs"));
include!(concat!(env!("OUT_DIR"), "/tag.rs"));

mod odd {
    include!(concat!(env!("OUT_DIR"), "/odd.rs"));
}

#[test]
fn each_declared_type_crosses_the_edge() {
    assert_eq!(scale(1.5, 4, true), Ok(-6.0));
    assert_eq!(greet("wörld").as_deref(), Ok("héllo wörld"));
    assert_eq!(checksum(&[1, 2, 255], &[100, 10, -1]), Ok(-135));
    assert_eq!(halves(&[1.0, -3.0]), Ok(vec![0.5, -1.5]));
    assert_eq!(halves(&[]), Ok(Vec::new()));
}

#[test]
fn values_convert_and_calls_share_no_state() {
    for _ in 0..2 {
        assert_eq!(tag(vec![1, 2].into()).unwrap().to_string(), "(tagged (1 2) 1)");
    }
    assert_eq!(run(6.into()).and_then(i64::try_from), Ok(4));
}

#[test]
fn errors_come_back() {
    let kind = |result: Result<i64, Error>| result.map_err(|error| error.kind());
    assert_eq!(kind(first(vec![7].into())), Ok(7));
    assert_eq!(kind(first(vec!["seven"].into())), Err(ErrorKind::Raised));
    assert_eq!(kind(first(Value::from(7))), Err(ErrorKind::Raised));
    assert_eq!(kind(checksum(&[1], &[])), Err(ErrorKind::Raised));
    assert_eq!(kind(checksum(&[2], &[i64::MAX])), Err(ErrorKind::Raised));
}

#[test]
fn endless_recursion_is_an_error_and_the_host_goes_on() {
    assert_eq!(descend(-1).map_err(|error| error.kind()), Err(ErrorKind::Limit));
    assert_eq!(descend(1001), Ok(1));
}

#[test]
fn threads_that_allocate_may_call_at_once() {
    let threads = [(4, 2), (5, 10), (6, 4), (7, 40)]
        .map(|(size, solutions)| (thread::spawn(move || run(size.into()).and_then(i64::try_from)), solutions));
    for (thread, solutions) in threads {
        assert_eq!(thread.join().unwrap(), Ok(solutions));
    }
}

struct Recorder {
    numbers: Vec<i64>,
    reports: Vec<String>,
}

impl Host for Recorder {
    fn next(&mut self) -> Result<i64, Error> {
        self.numbers.pop().ok_or_else(|| Error::new(ErrorKind::Raised, "no more numbers".into()))
    }

    fn report(&mut self, label: &str, number: i64) -> Result<(), Error> {
        // The host may itself call a module.
        self.reports.push(format!("{} {number}", greet(label)?));
        Ok(())
    }

    fn unused(&mut self, _: &[u8]) -> Result<bool, Error> {
        unreachable!("the program never calls it")
    }
}

#[test]
fn host_functions_are_called_once_each_in_order() {
    let mut host = Recorder { numbers: vec![0, 1, 20, 300], reports: Vec::new() };
    assert_eq!(poll(&mut host), Ok(()));
    assert_eq!(poll(&mut host).unwrap_err().to_string(), "no more numbers");
    assert_eq!(host.reports, ["héllo difference 299", "héllo constant 7"]);
}

#[test]
fn what_compiles_and_what_does_not() {
    let cases = trybuild::TestCases::new();
    cases.pass("ui/pass/*.rs");
    cases.pass(concat!(env!("OUT_DIR"), "/strict.rs"));
    cases.compile_fail("ui/fail/*.rs");
}

//! A module needs nothing of the crate around it.
#![deny(warnings, missing_docs)]
#![forbid(unsafe_code)]

/// Names that generated code must not take from here.
#[allow(dead_code)]
mod crowded {
    struct Result;
    struct Value;
    struct Error;

    include!(concat!(env!("OUT_DIR"), "/queens.rs"));
}

/// A module that is never called.
mod idle {
    include!(concat!(env!("OUT_DIR"), "/poll.rs"));
}

fn main() {
    assert_eq!(crowded::run(5.into()).unwrap().to_string(), "10");
}

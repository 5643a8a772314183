#![deny(warnings)]

use cogen_runtime::{Error, Value};

include!(concat!(env!("OUT_DIR"), "/checksum.rs"));
include!(concat!(env!("OUT_DIR"), "/first.rs"));
include!(concat!(env!("OUT_DIR"), "/greet.rs"));
include!(concat!(env!("OUT_DIR"), "/halves.rs"));
include!(concat!(env!("OUT_DIR"), "/poll.rs"));
include!(concat!(env!("OUT_DIR"), "/scale.rs"));
include!(concat!(env!("OUT_DIR"), "/tag.rs"));

fn crosses_threads(_: impl std::error::Error + Send + Sync + 'static) {}

fn main() {
    let _: fn(f64, i64, bool) -> Result<f64, Error> = scale;
    let _: fn(&str) -> Result<String, Error> = greet;
    let _: fn(&[u8], &[i64]) -> Result<i64, Error> = checksum;
    let _: fn(&[f64]) -> Result<Vec<f64>, Error> = halves;
    let _: fn(Value) -> Result<Value, Error> = tag;
    let _: fn(&mut dyn Host) -> Result<(), Error> = poll;
    crosses_threads(first(().into()).unwrap_err());
}

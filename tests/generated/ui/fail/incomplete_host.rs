use cogen_runtime::Error;

include!(concat!(env!("OUT_DIR"), "/poll.rs"));

struct Forgetful;

impl Host for Forgetful {
    fn next(&mut self) -> Result<i64, Error> {
        Ok(0)
    }
}

fn main() {}

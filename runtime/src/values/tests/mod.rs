mod arguments;
mod data;
mod io;
mod limits;
mod prims;

use super::Value;

fn read(text: &str) -> Value {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

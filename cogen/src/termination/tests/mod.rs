//! Tests of the whole analysis, from source text.

mod cases;
mod identities;
mod random;
mod soundness;
mod unrolling;

use cogen_runtime::values::{Value, with_big_stack};

use crate::core::Program;
use crate::diagnostic::render_all;
use crate::expand::{Options, load_text};
use crate::source::Sources;

fn load(text: &str, statics: Option<Vec<String>>) -> Program {
    let mut sources = Sources::new();
    let loaded = load_text(&mut sources, "test.fo", text, &Options { statics, ..Options::default() });
    loaded.unwrap_or_else(|errors| panic!("{}", render_all(&errors, &sources, false)))
}

fn datum(text: &str) -> Value {
    text.parse().expect("a well-formed datum")
}

fn on_big_stack(test: impl FnOnce() + Send) {
    with_big_stack(test).expect("the test stays within the limits");
}

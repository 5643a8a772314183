//! Coverage-guided fuzzing of the decoder, the reader and the printer. `docs/limits.md` says how to run it.
#![no_main]

use cogen_runtime::values::reader::{Syntax, read_data, read_datum, read_syntax};
use cogen_runtime::values::{Value, decode, read_argument};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = decode(bytes);
    let syntax = read_syntax(&text).map(|forms| forms.iter().map(Syntax::to_value).collect::<Vec<_>>());
    let data = read_data(&text);
    assert!(syntax == data || syntax.is_err_and(|error| error.limit), "the two readers disagree");
    match data {
        Ok(data) => data.iter().for_each(assert_round_trip),
        Err(error) => {
            assert!(text.get(error.span).is_some() && error.related.is_none_or(|(span, _)| text.get(span).is_some()));
            // The space keeps it from naming a file. This draws the message.
            let _ = read_argument(&format!(" {text}"));
        }
    }
    assert_round_trip(&Value::string(&text));
    assert_round_trip(&Value::symbol(&text));
});

fn assert_round_trip(value: &Value) {
    assert_eq!(read_datum(&value.to_string()).as_ref(), Ok(value));
}

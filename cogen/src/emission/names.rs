//! What the reports call functions and operations, which is not always what the expander does.

use cogen_runtime::values::Op;

use crate::core::{FunctionId, Origin};
use crate::pipeline::Analyzed;

/// A local function has the name of its top-level function in front, as in `run.loop`. A `lambda` has its line behind.
pub fn function_name(analyzed: &Analyzed, id: FunctionId) -> String {
    let function = analyzed.program.function(id);
    let mut outermost = function;
    while let Origin::Local { parent } = outermost.origin {
        outermost = analyzed.program.function(parent);
    }
    match (function.origin, function.name.as_str()) {
        (Origin::Local { .. }, "lambda") => {
            format!("{}.lambda@{}", outermost.name, analyzed.sources.position(function.span).line)
        }
        (Origin::Local { .. }, name) => format!("{}.{name}", outermost.name),
        (Origin::Prelude, "lambda") => "built-in-lambda".into(),
        (Origin::Prelude, name) => name.trim_start_matches('%').into(),
        (_, name) => name.into(),
    }
}

/// Multiple values travel in a record of the prelude's own.
pub fn operation_name(op: Op) -> String {
    match op {
        Op::MakeRecord(kind) if kind.name == "%values" => "pack-values".into(),
        Op::IsRecord(kind) if kind.name == "%values" => "packed-values?".into(),
        Op::RecordRef(kind, _) if kind.name == "%values" => "unpack-values".into(),
        _ => op.to_string(),
    }
}

//! The report for other tools. Keys may be added, but none changes its meaning.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::{time_name, written_variants};
use crate::pipeline::Analyzed;
use crate::source::{Sources, Span};

pub fn render(analyzed: &Analyzed) -> String {
    let Analyzed { sources, program, analysis } = analyzed;
    let name = |function| &program.function(function).name;
    let param = |function, index: usize| &program.function(function).locals[index].name;
    let generalized = analysis.generalized.iter().map(|found| {
        let (function, param) = (name(found.function), param(found.function, found.param));
        placed(json!({ "function": function, "param": param, "reason": found.reason }), sources, found.span)
    });
    let points = analysis.specialization_points.iter().map(|point| {
        let (caller, callee) = (name(point.caller), name(point.callee));
        placed(json!({ "caller": caller, "callee": callee, "reason": point.reason }), sources, point.span)
    });
    let value_tests = analysis.value_tests.iter().map(|test| {
        let params: Vec<_> = test.otherwise_dynamic.iter().map(|&index| param(test.function, index)).collect();
        placed(
            json!({ "function": name(test.function), "condition": test.condition, "otherwise_dynamic": params }),
            sources,
            test.span,
        )
    });
    let report = json!({
        "entry": name(program.entry),
        "guaranteed": analysis.guaranteed,
        "functions": divisions(analyzed, false),
        "generalized": generalized.collect::<Vec<_>>(),
        "specialization_points": points.collect::<IndexSet<_>>().into_iter().collect::<Vec<_>>(),
        "value_tests": value_tests.collect::<Vec<_>>(),
        "fallbacks": divisions(analyzed, true),
    });
    format!("{report:#}\n")
}

/// One entry for each division of each function, among the ordinary variants or among those behind a value test.
fn divisions(analyzed: &Analyzed, fallback: bool) -> Vec<Value> {
    let distinct: IndexSet<_> = written_variants(analyzed)
        .into_iter()
        .filter(|each| each.variant.fallback == fallback && each.function.origin != crate::core::Origin::Initializer)
        .map(|each| (each.variant.division.function, each.variant.params()))
        .collect();
    let entry = |(function, times): (_, &[_])| {
        let function = analyzed.program.function(function);
        let params = function.params().iter().zip(times).enumerate().map(|(index, (param, &time))| {
            json!({ "name": param.name, "time": time_name(time), "captured": index < function.captured })
        });
        placed(json!({ "name": function.name, "params": params.collect::<Vec<_>>() }), &analyzed.sources, function.span)
    };
    distinct.into_iter().map(entry).collect()
}

fn placed(mut object: Value, sources: &Sources, span: Span) -> Value {
    let position = sources.position(span);
    object["file"] = sources.file(span.file).name.as_str().into();
    object["line"] = position.line.into();
    object["column"] = position.column.into();
    object
}

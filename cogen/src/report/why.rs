//! Chains of causes in the author's own text: for `--why`, and for an `assert-static` that does not hold.

use std::collections::BTreeMap;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::causes::{Causes, Node, Step};
use super::{time_name, written_variants};
use crate::core::{LocalId, Program};
use crate::diagnostic::{Diagnostic, suggest};
use crate::pipeline::Analyzed;
use crate::source::Sources;
use crate::termination::Analysis;
use crate::two_level::{TermKind, Time};

/// The answer to `FUNCTION.VARIABLE`, in colour.
pub fn explain(analyzed: &Analyzed, question: &str) -> Result<String, Diagnostic> {
    let mut nodes = Vec::new();
    let mut known = Vec::new();
    for written in written_variants(analyzed).into_iter().filter(|each| !each.variant.fallback) {
        for (index, local) in written.function.locals.iter().enumerate() {
            // Names may have dots in them, so the question is matched whole.
            let name = format!("{}.{}", written.function.name, local.name);
            if name == question {
                nodes.push((Node::Local(written.id, LocalId(index)), written.variant.locals[index]));
            }
            known.push(name);
        }
    }
    let times = || nodes.iter().map(|&(_, time)| time);
    let Some((earliest, latest)) = times().min().zip(times().max()) else { return Err(unknown(question, &known)) };
    let causes = Causes::find(&analyzed.program, &analyzed.analysis);
    let chain = causes.chain(nodes.iter().filter(|&&(_, time)| time == latest).map(|&(node, _)| node));
    let verdict = match (earliest, latest) {
        (_, Time::Static) => "static".to_owned(),
        (Time::Static, _) => format!("static in some calls, and {} in others", time_name(latest)),
        (_, Time::Partial) => "partial: it has dynamic parts, but its shape may be known".to_owned(),
        (_, Time::Dynamic) => "dynamic".to_owned(),
    };
    Ok(render_chain(&format!("`{question}` is {verdict}"), &chain, &analyzed.sources))
}

fn unknown(question: &str, known: &[String]) -> Diagnostic {
    let error = Diagnostic::error(format!("`{question}` is not a variable of a function that the entry reaches"));
    let function = format!("{}.", question.rsplit_once('.').map_or(question, |(function, _)| function));
    let mut siblings: Vec<_> = known.iter().filter(|name| name.starts_with(&function)).map(String::as_str).collect();
    siblings.sort_unstable();
    siblings.dedup();
    error.help(match suggest(question, known.iter().map(String::as_str)) {
        _ if !siblings.is_empty() => format!("ask about one of {}", siblings.join(", ")),
        Some(advice) => advice,
        None => "write it as FUNCTION.PARAM; `cogen check` lists the functions".to_owned(),
    })
}

/// How many steps are shown at each end of a long chain.
const SHOWN_STEPS: usize = 15;

fn render_chain(title: &str, chain: &[&Step], sources: &Sources) -> String {
    let mut groups = vec![Group::with_title(Level::NOTE.no_name().primary_title(title))];
    let left_out = SHOWN_STEPS + 1..=chain.len().saturating_sub(SHOWN_STEPS);
    for (number, step) in (1..).zip(chain) {
        if left_out.contains(&number) {
            let title = format!("and so on, up to step {}", left_out.end());
            groups.extend((number == *left_out.start()).then(|| Group::with_title(Level::NOTE.primary_title(title))));
            continue;
        }
        let file = sources.file(step.span.file);
        let range = file.clamp(step.span);
        let line = file.line_of(range.start);
        let shown = file.line_range(line);
        let marked = range.start - shown.start..range.end.min(shown.end) - shown.start;
        let snippet = Snippet::source(&file.text[shown]).line_start(line).path(&file.name);
        let title = Level::NOTE.with_name(number.to_string()).primary_title(&step.text);
        groups.push(title.element(snippet.annotation(AnnotationKind::Primary.span(marked))));
    }
    groups.into_iter().map(|group| Renderer::styled().render(&[group]) + "\n").collect()
}

/// An error for each `assert-static` whose operand is not static in some division.
pub fn failed_assertions(program: &Program, analysis: &Analysis) -> Vec<Diagnostic> {
    let mut failed = BTreeMap::<_, Vec<_>>::new();
    for variant in analysis.two_level.variants.iter().filter(|variant| !variant.fallback) {
        variant.body.walk(&mut |term| match &term.kind {
            TermKind::AssertStatic(inner) if inner.time != Time::Static => {
                failed.entry((term.span, inner.span)).or_default().push(Node::of(inner));
            }
            _ => {}
        });
    }
    if failed.is_empty() {
        return Vec::new();
    }
    let causes = Causes::find(program, analysis);
    let error = |((_, span), nodes)| {
        let error = Diagnostic::error("`assert-static` does not hold").label(span, "this is not static");
        (1..)
            .zip(causes.chain(nodes))
            .fold(error, |error, (number, step)| error.label(step.span, format!("{number}. {}", step.text)))
    };
    failed.into_iter().map(error).collect()
}

//! The report as one self-contained page. Everything that comes from the program passes through [`Escaped`].

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write as _};

use super::causes::{Causes, Node};
use super::{Written, call_graph, construct_time, findings, time_name, written_variants};
use crate::core::LocalId;
use crate::pipeline::Analyzed;
use crate::source::{File, FileId, Span};
use crate::two_level::{CallMode, Term, TermKind, Time};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// How much of a step's source text is quoted beside it.
const QUOTE_WIDTH: usize = 48;

/// Text that is safe between tags and in a quoted attribute.
pub(super) struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(character)),
            _ if character.is_control() && !character.is_whitespace() => f.write_char('\u{fffd}'),
            _ => f.write_char(character),
        })
    }
}

/// A sentence, with what stands between backquotes set as code.
fn prose(text: &str) -> String {
    let piece = |(index, piece)| match index % 2 {
        0 => Escaped(piece).to_string(),
        _ => format!("<code>{}</code>", Escaped(piece)),
    };
    text.split('`').enumerate().map(piece).collect()
}

/// The target for a link to the line where a span starts.
pub(super) fn line_anchor(analyzed: &Analyzed, span: Span) -> String {
    format!("f{}-{}", span.file.0, analyzed.sources.position(span).line)
}

pub fn render(analyzed: &Analyzed) -> String {
    let causes = Causes::find(&analyzed.program, &analyzed.analysis);
    let marks = marks(analyzed, &causes);
    let entry = analyzed.program.function(analyzed.program.entry);
    let (file, entry) = (Escaped(&analyzed.sources.file(entry.span.file).name), Escaped(&entry.name));
    let findings: String = findings(analyzed).iter().map(|line| format!("<li>{}</li>\n", prose(line))).collect();
    let shown: BTreeSet<_> = marks.keys().map(|span| span.file).collect();
    let listings: String = shown.into_iter().map(|id| listing(id, analyzed.sources.file(id), &marks)).collect();
    let (graphs, steps) = (call_graph::render(analyzed), steps(analyzed, &causes));
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>Binding times of {file}</title>
<style>
{STYLE}</style>
<header>
<h1>Binding times of <code>{entry}</code> in {file}</h1>
<p class="legend"><span class="static">static</span> <span class="partial">partial</span>
<span class="dynamic">dynamic</span> <span class="varies">static in some calls</span>
<span class="point">specialization point</span></p>
</header>
<main>
{listings}<h2>Termination</h2>
<ul>
{findings}</ul>
{graphs}</main>
<aside id="reason" aria-live="polite"><h2>Why?</h2><p>Click any part of the program.</p></aside>
<ol hidden>
{steps}</ol>
<script>
{SCRIPT}</script>
</html>
"#
    )
}

/// What is known of one stretch of source, over all the variants that it is part of.
struct Mark {
    earliest: Time,
    latest: Time,
    verdict: &'static str,
    /// The last step of the chain that explains it, and the text of the first.
    cause: Option<(usize, String)>,
    point: bool,
}

fn marks(analyzed: &Analyzed, causes: &Causes) -> BTreeMap<Span, Mark> {
    let mut marks = BTreeMap::<Span, Mark>::new();
    let mut add = |span, time, verdict, node, point| {
        let cause = || causes.last_step(node).zip(causes.origin_of(node).map(|step| step.text.clone()));
        let fresh = || Mark { earliest: time, latest: time, verdict, cause: cause(), point };
        let mark = marks.entry(span).or_insert_with(fresh);
        let (earliest, point) = (mark.earliest.min(time), mark.point || point);
        if time > mark.latest {
            *mark = fresh();
        }
        (mark.earliest, mark.point) = (earliest, point);
    };
    let points: BTreeSet<_> = analyzed.analysis.specialization_points.iter().map(|point| point.span).collect();
    for Written { id, variant, function } in written_variants(analyzed) {
        if variant.fallback {
            continue;
        }
        // One form may expand to several terms, of which the outermost speaks for it.
        let mut seen = BTreeSet::new();
        let body = if let TermKind::Tested(parts) = &variant.body.kind { &parts[1] } else { &variant.body };
        body.walk(&mut |term| {
            if seen.insert(term.span) {
                let (verdict, subject) = verdict(term);
                add(term.span, construct_time(term), verdict, Node::of(subject), points.contains(&term.span));
            }
        });
        for (index, (local, &time)) in function.locals.iter().zip(&variant.locals).enumerate().skip(function.captured) {
            if seen.insert(local.span) {
                add(local.span, time, value_verdict(time), Node::Local(id, LocalId(index)), false);
            }
        }
    }
    marks
}

fn value_verdict(time: Time) -> &'static str {
    match time {
        Time::Static => "Static: known during specialization.",
        Time::Partial => "Partial: it may be, or come from, a structure of known shape with dynamic parts.",
        Time::Dynamic => "Dynamic: known only at run time.",
    }
}

/// What to say of a term, and the term whose cause bears it out.
fn verdict(term: &Term) -> (&'static str, &Term) {
    match &term.kind {
        TermKind::If { parts, .. } if parts[0].time == Time::Static => ("Decided during specialization.", &parts[0]),
        TermKind::If { parts, .. } => ("Left for run time, unless the test turns out to be known.", &parts[0]),
        TermKind::Call { mode, .. } | TermKind::Apply { mode, .. } if *mode != CallMode::Unfold => {
            ("A specialization point: it may become a call of a residual function.", term)
        }
        TermKind::Let(steps, _) => {
            let latest = steps.iter().map(|(_, step)| step).max_by_key(|step| step.time).unwrap_or(term);
            (value_verdict(latest.time), latest)
        }
        _ if construct_time(term) == term.time => (value_verdict(term.time), term),
        TermKind::Op { .. } => ("An error is raised at run time, if it is reached.", term),
        _ if term.time == Time::Static => (value_verdict(term.time), term),
        _ => ("Unfolded during specialization, where the callee is known. Its result is not static.", term),
    }
}

impl Mark {
    fn wrap(&self, text: &str, starts_here: bool) -> String {
        let varies = self.earliest == Time::Static && self.latest != Time::Static;
        let class = if varies { "varies" } else { time_name(self.latest) };
        let point = if self.point && starts_here { " point" } else { "" };
        let verdict = format!("{}{}", if varies { "Static in some calls. In others: " } else { "" }, self.verdict);
        let (origin, step) = match &self.cause {
            Some((step, origin)) => (format!("\nOrigin: {origin}"), format!(r#" data-step="{step}" tabindex="0""#)),
            None => Default::default(),
        };
        format!(r#"<span class="{class}{point}" title="{verdict}{}"{step}>{}</span>"#, Escaped(&origin), Escaped(text))
    }
}

/// The file's text, each piece of it marked by the innermost span that holds it.
fn listing(id: FileId, file: &File, marks: &BTreeMap<Span, Mark>) -> String {
    let mut spans: Vec<_> =
        marks.iter().filter(|(span, _)| span.file == id).map(|(span, mark)| (file.clamp(*span), mark)).collect();
    spans.sort_by_key(|(range, _)| (range.start, Reverse(range.end)));
    let line_ends = file.text.match_indices('\n').flat_map(|(at, _)| [at, at + 1]);
    let cuts: BTreeSet<_> = spans
        .iter()
        .flat_map(|(range, _)| [range.start, range.end])
        .chain(line_ends)
        .chain([0, file.text.len()])
        .collect();

    let mut html = format!("<h2>{}</h2>\n<pre class=\"source\">", Escaped(&file.name));
    let (mut waiting, mut open) = (spans.iter().peekable(), Vec::new());
    for (&start, &end) in cuts.iter().zip(cuts.iter().skip(1)) {
        if start == 0 || file.text[..start].ends_with('\n') {
            let _ = write!(html, r#"<a class="line" id="f{}-{1}" data-line="{1}"></a>"#, id.0, file.line_of(start));
        }
        open.extend(std::iter::from_fn(|| waiting.next_if(|(range, _)| range.start <= start)));
        while open.pop_if(|(range, _)| range.end <= start).is_some() {}
        let text = &file.text[start..end];
        // Between the parts of a form there are only brackets, keywords, blanks and comments.
        let is_atom = open.last().is_some_and(|(range, _)| *range == (start..end));
        let (code, comment) = text.split_at(text.find(';').filter(|_| !is_atom).unwrap_or(text.len()));
        let (before, word) = code.trim_end().split_at(code.trim_end().len() - code.trim().len());
        html += before;
        match open.last() {
            Some((range, mark)) if !word.is_empty() => html += &mark.wrap(word, range.start == start),
            _ => html += &Escaped(word).to_string(),
        }
        html += &code[code.trim_end().len()..];
        if !comment.is_empty() {
            let _ = write!(html, "<i>{}</i>", Escaped(comment));
        }
    }
    html + "</pre>\n"
}

/// Every step once, each pointing to the one before it. The page's script puts chains together from them.
fn steps(analyzed: &Analyzed, causes: &Causes) -> String {
    let mut html = String::new();
    for (index, step) in causes.steps.iter().enumerate() {
        let previous = step.previous.map(|previous| format!(r#" data-previous="{previous}""#)).unwrap_or_default();
        let quote: String =
            analyzed.sources.snippet(step.span).chars().take_while(|&c| c != '\n').take(QUOTE_WIDTH).collect();
        let (anchor, line) = (line_anchor(analyzed, step.span), analyzed.sources.position(step.span).line);
        let (quote, text) = (Escaped(&quote), prose(&step.text));
        let _ = writeln!(
            html,
            r##"<li id="step-{index}"{previous}><a href="#{anchor}">line {line}</a> <code>{quote}</code><br>{text}</li>"##
        );
    }
    html
}

//! Errors and warnings about a program, and their rendering in rustc's style.

use std::collections::BTreeSet;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::source::{FileId, Sources, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// The first is the place of the problem, and the others give context. There may be none.
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    pub help: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Warning,
    Error,
    /// An error only because a stated limit was reached.
    Limit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    /// May be empty.
    pub text: String,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, message.into())
    }

    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, message.into())
    }

    pub fn limit(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Limit, message.into())
    }

    fn new(severity: Severity, message: String) -> Diagnostic {
        Diagnostic { severity, message, labels: Vec::new(), notes: Vec::new(), help: Vec::new() }
    }

    /// Marks a place without comment.
    pub fn at(self, span: Span) -> Diagnostic {
        self.label(span, "")
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.labels.push(Label { span, text: text.into() });
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.notes.push(text.into());
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.help.push(text.into());
        self
    }

    /// The place of the problem.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }

    /// The text for a terminal, without a final line end.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = if self.severity == Severity::Warning { Level::WARNING } else { Level::ERROR };
        let mut seen = BTreeSet::new();
        let files = self.labels.iter().map(|label| label.span.file).filter(|&file| seen.insert(file));
        let group = Group::with_title(level.primary_title(&self.message))
            .elements(files.map(|file| self.snippet(file, sources)))
            .elements(self.notes.iter().map(|note| Level::NOTE.message(printable(note))))
            .elements(self.help.iter().map(|help| Level::HELP.message(printable(help))));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }

    /// The labels in one file, on no more of its text than they need, since the renderer reads all it is given.
    fn snippet<'a>(&'a self, id: FileId, sources: &'a Sources) -> Snippet<'a, Annotation<'a>> {
        let file = sources.file(id);
        let labels = || self.labels.iter().enumerate().filter(move |(_, label)| label.span.file == id);
        let ranges = || labels().map(|(_, label)| file.clamp(label.span));
        let first_line = file.line_of(ranges().map(|range| range.start).min().unwrap_or(0));
        let last_line = file.line_of(ranges().map(|range| range.end).max().unwrap_or(0));
        let start = file.line_range(first_line).start;
        let annotations = labels().map(|(index, label)| {
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let range = file.clamp(label.span);
            let text = Some(label.text.as_str()).filter(|text| !text.is_empty());
            kind.span(range.start - start..range.end - start).label(text)
        });
        Snippet::source(&file.text[start..file.line_range(last_line).end])
            .line_start(first_line)
            .path(&file.name)
            .annotations(annotations)
    }
}

/// Notes quote the program's names, which must not reach a terminal as control sequences.
pub fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\n', "\u{fffd}")
}

/// All of them, each followed by an empty line.
pub fn render_all(diagnostics: &[Diagnostic], sources: &Sources, colour: bool) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(sources, colour) + "\n\n").collect()
}

/// The exit status of a command that these errors stopped.
pub fn exit_status(errors: &[Diagnostic]) -> u8 {
    if errors.iter().any(|error| error.severity == Severity::Limit) { 3 } else { 2 }
}

/// Advice for a name that is not among `known`, if one of them differs from it by letter case or a slip of the hand.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let folded = name.to_lowercase();
    let length = folded.chars().count();
    // Every name of one or two characters is a single slip away from many others.
    let tolerance = (length / 3).min(3);
    let (distance, nearest) = known
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&folded, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()?;
    Some(match distance {
        0 => format!("letter case matters in names: did you mean `{nearest}`?"),
        _ => format!("did you mean `{nearest}`?"),
    })
}

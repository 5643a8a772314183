//! The call graph and the size-change graphs, drawn in SVG for the page.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;

use indexmap::{IndexMap, IndexSet};

use super::html::{Escaped, line_anchor};
use super::variant_names;
use crate::core::{FunctionId, Origin};
use crate::pipeline::Analyzed;
use crate::termination::{CallGraph, Change};
use crate::two_level::{CallMode, TermKind, VariantId};

/// Of the page's monospace font, in pixels.
const CHARACTER_WIDTH: usize = 8;
const ROW_HEIGHT: usize = 26;

/// A definition that every drawing on the page refers to.
const ARROWHEAD: &str = r#"<defs><marker id="head" markerUnits="userSpaceOnUse" markerWidth="8" markerHeight="8" refX="7"
refY="4" orient="auto"><path d="M0 0L8 4L0 8z"/></marker></defs>"#;

pub(super) fn render(analyzed: &Analyzed) -> String {
    let names = variant_names(analyzed);
    let is_shown = |graph: &&CallGraph| {
        let caller = analyzed.analysis.two_level.variant(graph.caller);
        !caller.fallback && analyzed.program.function(caller.division.function).origin != Origin::Prelude
    };
    // Calls between the same functions often change sizes alike.
    let mut alike = IndexMap::<_, BTreeMap<_, _>>::new();
    for graph in analyzed.analysis.graphs.iter().filter(is_shown) {
        let (anchor, line) = (line_anchor(analyzed, graph.span), analyzed.sources.position(graph.span).line);
        let links = alike.entry((graph.caller, graph.callee, size_changes(graph))).or_default();
        links.insert(line, format!(r##"<a href="#{anchor}">{line}</a>"##));
    }
    let card = |((caller, callee, drawing), links): ((VariantId, VariantId, String), BTreeMap<usize, String>)| {
        let (caller, callee) = (Escaped(&names[caller.0]), Escaped(&names[callee.0]));
        let links = links.into_values().collect::<Vec<_>>().join(", ");
        let caption = format!("<code>{caller}</code> → <code>{callee}</code>, line {links}");
        format!("<figure><figcaption>{caption}</figcaption>{drawing}</figure>\n")
    };
    let cards: String = alike.into_iter().map(card).collect();
    let mut html = format!(
        "<h2>Call graph</h2>\n<p>A thick arrow is a specialization point.</p>\n<div class=\"scroll\">{}</div>\n",
        calls(analyzed)
    );
    if !cards.is_empty() {
        html += "<h2>Size-change graphs</h2>\n<p>For each call on a loop, from the caller's sizes to the callee's. \
                 A thick arrow decreases, a thin one never increases, and a dashed one may increase.</p>\n";
        html += &format!("<div class=\"cards\">\n{cards}</div>\n");
    }
    html
}

fn text_width(text: &str) -> usize {
    text.chars().count() * CHARACTER_WIDTH
}

/// For each function, those that it calls, and whether at a specialization point.
fn edges(analyzed: &Analyzed) -> BTreeMap<FunctionId, BTreeMap<FunctionId, bool>> {
    let two_level = &analyzed.analysis.two_level;
    let mut edges = BTreeMap::<_, BTreeMap<_, _>>::new();
    for variant in two_level.variants.iter().filter(|variant| !variant.fallback) {
        let callees = edges.entry(variant.division.function).or_default();
        let body = if let TermKind::Tested(parts) = &variant.body.kind { &parts[1] } else { &variant.body };
        body.walk(&mut |term| {
            let (TermKind::Call { mode, .. } | TermKind::Apply { mode, .. }) = term.kind else { return };
            for callee in term.callees() {
                *callees.entry(two_level.variant(callee.variant).division.function).or_default() |=
                    mode != CallMode::Unfold;
            }
        });
    }
    edges
}

/// Where a function's box is.
#[derive(Clone, Copy)]
struct Place {
    left: usize,
    top: usize,
    width: usize,
}

/// A function goes one row below the first caller that a breadth-first search finds.
fn places(
    analyzed: &Analyzed,
    edges: &BTreeMap<FunctionId, BTreeMap<FunctionId, bool>>,
) -> IndexMap<FunctionId, Place> {
    let mut rows = IndexMap::new();
    let mut next = 0;
    for &root in [&analyzed.program.entry].into_iter().chain(edges.keys()) {
        rows.entry(root).or_insert(0);
        while let Some((caller, &row)) = rows.get_index(next) {
            for &callee in edges.get(caller).into_iter().flat_map(BTreeMap::keys) {
                rows.entry(callee).or_insert(row + 1);
            }
            next += 1;
        }
    }
    let mut row_ends = BTreeMap::new();
    let place = |(function, row): (FunctionId, usize)| {
        let width = text_width(&analyzed.program.function(function).name) + 16;
        let end = row_ends.entry(row).or_insert(16);
        let left = std::mem::replace(end, *end + width + 44);
        (function, Place { left, top: 30 + row * 3 * ROW_HEIGHT, width })
    };
    rows.into_iter().map(place).collect()
}

fn calls(analyzed: &Analyzed) -> String {
    let edges = edges(analyzed);
    let places = places(analyzed, &edges);
    let width = places.values().map(|place| place.left + place.width).max().unwrap_or(0) + 48;
    let height = places.values().map(|place| place.top).max().unwrap_or(0) + ROW_HEIGHT + 16;
    let mut svg = format!(r#"<svg width="{width}" height="{height}" role="img" aria-label="Call graph">{ARROWHEAD}"#);
    for (caller, callees) in &edges {
        for (callee, &point) in callees {
            let (class, path) = (if point { "arc strong" } else { "arc" }, curve(places[caller], places[callee]));
            let _ = writeln!(svg, r#"<path class="{class}" d="{path}"/>"#);
        }
    }
    for (&id, &Place { left, top, width }) in &places {
        let function = analyzed.program.function(id);
        let (anchor, name, x, y) = (line_anchor(analyzed, function.span), Escaped(&function.name), left + 8, top + 17);
        let _ = writeln!(
            svg,
            r##"<a href="#{anchor}"><rect x="{left}" y="{top}" width="{width}" height="{ROW_HEIGHT}" rx="5"/><text x="{x}" y="{y}">{name}</text></a>"##
        );
    }
    svg + "</svg>"
}

/// Calls down the page leave and arrive left of a box's middle, and calls back up right of it, so that a pair differ.
fn curve(from: Place, to: Place) -> String {
    let across = |place: Place, fifths: usize| place.left + place.width * fifths / 5;
    let bezier = |[(x0, y0), (x1, y1), (x2, y2), (x3, y3)]: [(usize, usize); 4]| {
        format!("M{x0} {y0}C{x1} {y1} {x2} {y2} {x3} {y3}")
    };
    let vertical = |(x0, y0): (usize, usize), (x1, y1): (usize, usize)| {
        bezier([(x0, y0), (x0, y0.midpoint(y1)), (x1, y0.midpoint(y1)), (x1, y1)])
    };
    let (right, top) = (from.left + from.width, from.top);
    if top < to.top {
        vertical((across(from, 2), top + ROW_HEIGHT), (across(to, 2), to.top))
    } else if top > to.top {
        vertical((across(from, 4), top), (across(to, 4), to.top + ROW_HEIGHT))
    } else if from.left == to.left {
        bezier([(right, top + 20), (right + 36, top + 34), (right + 36, top - 8), (right, top + 6)])
    } else {
        let (start, end) = (across(from, 3), across(to, 3));
        bezier([(start, top), (start, top - 28), (end, top - 28), (end, top)])
    }
}

fn size_changes(graph: &CallGraph) -> String {
    if graph.arcs.is_empty() {
        return "No sizes are related.".to_owned();
    }
    // With the names that both sides have first, most arrows run straight.
    let sources: BTreeSet<_> = graph.arcs.iter().map(|arc| arc.from.as_str()).collect();
    let targets: BTreeSet<_> = graph.arcs.iter().map(|arc| arc.to.as_str()).collect();
    let [sources, targets] =
        [&sources, &targets].map(|side| sources.intersection(&targets).chain(side).copied().collect::<IndexSet<_>>());
    let widest = |labels: &IndexSet<&str>| labels.iter().map(|label| text_width(label)).max().unwrap_or(0);
    let row = |labels: &IndexSet<&str>, label: &str| labels.get_index_of(label).unwrap_or(0) * ROW_HEIGHT + 18;
    let (start, end) = (widest(&sources) + 6, widest(&sources) + 96);
    let (width, height) = (end + 6 + widest(&targets), sources.len().max(targets.len()) * ROW_HEIGHT + 4);

    let mut svg = format!(r#"<svg width="{width}" height="{height}" role="img" aria-label="Size-change graph">"#);
    for (labels, x, anchor) in [(&sources, start - 6, "end"), (&targets, end + 6, "start")] {
        for label in labels {
            let (y, label) = (row(labels, label) + 4, Escaped(label));
            let _ = write!(svg, r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{label}</text>"#);
        }
    }
    for arc in &graph.arcs {
        let (from, to) = (row(&sources, &arc.from), row(&targets, &arc.to));
        let class = match arc.change {
            Change::Decreases => "arc strong",
            Change::NeverIncreases => "arc",
            Change::MayIncrease => "arc grows",
        };
        let _ = write!(svg, r#"<path class="{class}" d="M{start} {from}L{end} {to}"/>"#);
    }
    svg + "</svg>"
}

//! Rust's control flow as a tree: built with an explicit jump at every end, then simplified, then printed.

use crate::staging::hash::FastSet;
use std::fmt::Write as _;
use std::rc::Rc;

pub type Label = Rc<str>;

pub enum Node {
    Line(String),
    /// A statement that never completes.
    Stop(String),
    Return(String),
    Jump(Jump),
    If(Condition, Vec<Node>, Vec<Node>),
    Match(String, Vec<(String, Vec<Node>)>),
    Block(Label, Vec<Node>),
    Loop(Label, Vec<Node>),
}

#[derive(Clone, PartialEq)]
pub enum Jump {
    Break(Label),
    Continue(Label),
}

pub struct Condition {
    pub test: String,
    pub negated: bool,
}

/// The body of a function, indented by `depth` levels.
pub fn print(body: Vec<Node>, depth: usize, out: &mut String) {
    let mut used = FastSet::default();
    let mut body = simplify(body, &[], &mut Vec::new(), &mut used);
    if let Some(last) = body.last_mut()
        && let Node::Return(value) = last
    {
        *last = Node::Line(std::mem::take(value));
    }
    write_all(&body, depth, &used, out);
}

/// Drops jumps that lead where falling through does (`falls`), and labelled blocks that are then unused. Moves an arm
/// out of its conditional if the other never completes. `aliases` maps a block to the loop that ends it.
fn simplify(
    nodes: Vec<Node>,
    falls: &[Jump],
    aliases: &mut Vec<(Label, Label)>,
    used: &mut FastSet<Label>,
) -> Vec<Node> {
    let mut simple = Vec::new();
    let count = nodes.len();
    for (index, node) in nodes.into_iter().enumerate() {
        let falls = if index + 1 == count { falls } else { &[] };
        match node {
            Node::Jump(jump) if falls.contains(&jump) => {}
            Node::Jump(Jump::Break(label)) => {
                let label =
                    aliases.iter().rfind(|(block, _)| *block == label).map_or(label, |(_, alias)| alias.clone());
                used.insert(label.clone());
                simple.push(Node::Jump(Jump::Break(label)));
            }
            Node::Jump(Jump::Continue(ref label)) => {
                used.insert(label.clone());
                simple.push(node);
            }
            Node::If(condition, yes, no) => {
                let (yes, no) = (simplify(yes, falls, aliases, used), simplify(no, falls, aliases, used));
                let swap = if completes(&yes) == completes(&no) {
                    !completes(&no) && size(&no) < size(&yes)
                } else {
                    completes(&yes)
                };
                let swap = swap || yes.is_empty() && completes(&no);
                let (first, second) = if swap { (no, yes) } else { (yes, no) };
                let condition = Condition { negated: condition.negated != swap, ..condition };
                let (other, after) = if completes(&first) { (second, Vec::new()) } else { (Vec::new(), second) };
                simple.push(Node::If(condition, first, other));
                simple.extend(after);
            }
            Node::Match(subject, arms) => {
                let arms = arms.into_iter().map(|(pattern, arm)| (pattern, simplify(arm, falls, aliases, used)));
                simple.push(Node::Match(subject, arms.collect()));
            }
            Node::Block(label, body) => {
                let body = simplify(body, &[falls, &[Jump::Break(label.clone())]].concat(), aliases, used);
                if used.contains(&label) { simple.push(Node::Block(label, body)) } else { simple.extend(body) }
            }
            Node::Loop(label, body) => {
                let outer = aliases.len();
                for jump in falls {
                    if let Jump::Break(block) = jump {
                        aliases.push((block.clone(), label.clone()));
                    }
                }
                let body = simplify(body, &[Jump::Continue(label.clone())], aliases, used);
                aliases.truncate(outer);
                simple.push(Node::Loop(label, body));
            }
            Node::Line(_) | Node::Stop(_) | Node::Return(_) => simple.push(node),
        }
    }
    simple
}

/// Whether control may reach the end. `true` is always a safe answer.
fn completes(nodes: &[Node]) -> bool {
    !matches!(nodes.last(), Some(Node::Stop(_) | Node::Return(_) | Node::Jump(_)))
}

fn size(nodes: &[Node]) -> usize {
    let within = |node: &Node| match node {
        Node::If(_, yes, no) => size(yes) + size(no),
        Node::Match(_, arms) => arms.iter().map(|(_, arm)| size(arm)).sum(),
        Node::Block(_, body) | Node::Loop(_, body) => size(body),
        _ => 0,
    };
    nodes.len() + nodes.iter().map(within).sum::<usize>()
}

pub fn line(out: &mut String, depth: usize, text: impl std::fmt::Display) {
    let _ = writeln!(out, "{:1$}{text}", "", 4 * depth);
}

fn write_all(nodes: &[Node], depth: usize, used: &FastSet<Label>, out: &mut String) {
    let braces = |out: &mut String, head: &str, body: &[Node], depth| {
        line(out, depth, format_args!("{head}{{"));
        write_all(body, depth + 1, used, out);
    };
    for node in nodes {
        match node {
            Node::Line(text) | Node::Stop(text) => line(out, depth, text),
            Node::Return(value) => line(out, depth, format_args!("return {value};")),
            Node::Jump(Jump::Break(label)) => line(out, depth, format_args!("break '{label};")),
            Node::Jump(Jump::Continue(label)) => line(out, depth, format_args!("continue '{label};")),
            Node::If(Condition { test, negated }, yes, no) => {
                let head = match (negated, test.contains(' ')) {
                    (false, _) => format!("if {test} "),
                    (true, false) => format!("if !{test} "),
                    (true, true) => format!("if !({test}) "),
                };
                braces(out, &head, yes, depth);
                if !no.is_empty() {
                    braces(out, "} else ", no, depth);
                }
            }
            Node::Match(subject, arms) => {
                line(out, depth, format_args!("match {subject} {{"));
                for (pattern, arm) in arms {
                    braces(out, &format!("{pattern} => "), arm, depth + 1);
                    line(out, depth + 1, "}");
                }
            }
            Node::Block(label, body) => braces(out, &format!("'{label}: "), body, depth),
            Node::Loop(label, body) if used.contains(label) => braces(out, &format!("'{label}: loop "), body, depth),
            Node::Loop(_, body) => braces(out, "loop ", body, depth),
        }
        if matches!(node, Node::If(..) | Node::Match(..) | Node::Block(..) | Node::Loop(..)) {
            line(out, depth, "}");
        }
    }
}

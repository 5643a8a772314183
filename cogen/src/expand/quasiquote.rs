//! Quasiquotation, as `cons` and `append` around the parts that are constant.

use cogen_runtime::values::{Prim, Value};

use super::expander::Expander;
use super::scope::Keyword;
use super::syntax::{Syntax, SyntaxKind};
use super::tree::{Node, NodeKind};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// A list with more parts than this is built in steps, since nested calls would make it as deep as it is long.
pub const MAX_NESTED_PARTS: usize = 64;

pub enum Part {
    Element(Node),
    Spliced(Node),
}

impl Expander {
    /// `level` counts the quasiquotations within the outermost that have not been unquoted again.
    pub fn template(&mut self, syntax: &Syntax, level: usize) -> Node {
        let span = syntax.span;
        match &syntax.kind {
            SyntaxKind::Symbol(_) | SyntaxKind::Atom(_) => Node::constant(span, syntax.value()),
            SyntaxKind::List(items, None) => {
                // `(a . ,b)` is `(a unquote b)`.
                let (front, back) = items.split_at(items.len().saturating_sub(2));
                match self.quotation(back) {
                    Some(keyword) => self.list_template(span, front, level, |this| this.quoted(keyword, back, level)),
                    None => self.list_template(span, items, level, |_| Node::constant(span, Value::nil())),
                }
            }
            SyntaxKind::List(items, Some(tail)) => {
                self.list_template(span, items, level, |this| this.template(tail, level))
            }
            SyntaxKind::Vector(items) => {
                let list = self.list_template(span, items, level, |_| Node::constant(span, Value::nil()));
                match &list.kind {
                    NodeKind::Const(constant) if *constant == Value::list(items.iter().map(Syntax::value)) => {
                        Node::constant(span, syntax.value())
                    }
                    _ => Node::prim(span, Prim::ListToVector, [list]),
                }
            }
        }
    }

    /// The keyword, if the items are one of those that change the level, and its operand.
    fn quotation(&self, items: &[Syntax]) -> Option<Keyword> {
        let [head, _] = items else { return None };
        self.keyword(head)
            .filter(|head| matches!(head, Keyword::Quasiquote | Keyword::Unquote | Keyword::UnquoteSplicing))
    }

    fn quoted(&mut self, keyword: Keyword, items: &[Syntax], level: usize) -> Node {
        let span = items[1].span;
        let inner_level = match (keyword, level) {
            (Keyword::Unquote, 0) => return self.expression(&items[1]),
            (Keyword::UnquoteSplicing, 0) => {
                return self.fail(Diagnostic::error("`,@` is allowed only as an element of a list or vector").at(span));
            }
            (Keyword::Quasiquote, _) => level + 1,
            _ => level - 1,
        };
        self.list_template(span, items, inner_level, |_| Node::constant(span, Value::nil()))
    }

    fn list_template(
        &mut self,
        span: Span,
        items: &[Syntax],
        level: usize,
        tail: impl FnOnce(&mut Self) -> Node,
    ) -> Node {
        let mut parts = Vec::new();
        for item in items {
            parts.push(match item.list() {
                Some(pair) if level == 0 && self.quotation(pair) == Some(Keyword::UnquoteSplicing) => {
                    Part::Spliced(self.expression(&pair[1]))
                }
                _ => Part::Element(self.template(item, level)),
            });
        }
        let mut tail = tail(self);
        while let (Some(Part::Element(Node { kind: NodeKind::Const(head), .. })), NodeKind::Const(rest)) =
            (parts.last(), &tail.kind)
        {
            tail = Node::constant(span, Value::cons(head.clone(), rest.clone()));
            parts.pop();
        }
        // A list spliced in last is shared, not copied.
        if matches!(&tail.kind, NodeKind::Const(rest) if rest.is_nil())
            && let Some(Part::Spliced(last)) = parts.pop_if(|part| matches!(part, Part::Spliced(_)))
        {
            tail = last;
        }
        self.join(span, parts, tail)
    }

    pub fn list(&mut self, span: Span, elements: Vec<Node>) -> Node {
        self.join(span, elements.into_iter().map(Part::Element).collect(), Node::constant(span, Value::nil()))
    }

    /// The parts, evaluated in order, in front of the tail.
    pub fn join(&mut self, span: Span, mut parts: Vec<Part>, mut tail: Node) -> Node {
        let mut steps = Vec::new();
        let long = parts.len() > MAX_NESTED_PARTS;
        if long {
            for Part::Element(node) | Part::Spliced(node) in &mut parts {
                *node = self.share("item", std::mem::replace(node, Node::unspecified(span)), &mut steps);
            }
        }
        for part in parts.into_iter().rev() {
            if long {
                tail = self.share("items", tail, &mut steps);
            }
            tail = match part {
                Part::Element(element) => Node::prim(span, Prim::Cons, [element, tail]),
                Part::Spliced(list) => self.call_built_in(span, "%append/2", [list, tail]),
            };
        }
        Node::steps(span, steps, tail)
    }
}

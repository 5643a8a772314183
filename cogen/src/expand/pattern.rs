//! `match`. A pattern becomes a conjunction of tests on paths into the subject, and a path for each variable, which is
//! the code a person would have written: no closure and no failure continuation is left to specialize away.

use cogen_runtime::values::{Op, Prim, Value};

use super::conditional::{Clause, chain, is_constant};
use super::expander::{Expander, Form};
use super::scope::Meaning;
use super::syntax::{Syntax, SyntaxKind};
use super::tree::{Binder, Node, NodeKind, VariableId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// Paths are copied into every test, so the code for a pattern grows with the square of its size.
pub const MAX_PATTERN_SIZE: usize = 1000;

#[derive(Default)]
struct Matcher<'a> {
    tests: Vec<Node>,
    /// Each variable so far, and how to compute it once the tests have passed.
    bindings: Vec<(&'a Syntax, Node)>,
}

/// Whether a symbol is a variable, as usual, or stands for itself, as in a quasi-pattern.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Plain,
    Quasi,
}

impl<'a> Matcher<'a> {
    fn path(&self, name: &Syntax) -> Option<&Node> {
        self.bindings.iter().find(|(bound, _)| bound.symbol() == name.symbol()).map(|(_, path)| path)
    }

    /// A name that occurs again must match an equal value.
    fn bind(&mut self, name: &'a Syntax, path: Node) {
        match self.path(name) {
            Some(first) => self.tests.push(Node::prim(name.span, Prim::IsEqual, [first.clone(), path])),
            None => self.bindings.push((name, path)),
        }
    }
}

impl Expander {
    pub fn match_form(&mut self, form: Form) -> Option<Node> {
        let [subject, _, ..] = form.operands else { return None };
        let mut steps = Vec::new();
        let subject = self.expression(subject);
        let subject = self.share("subject", subject, &mut steps);
        let mut clauses = Vec::new();
        for clause in &form.operands[1..] {
            match clause.list() {
                Some([pattern, ..]) if pattern.parts().count() > MAX_PATTERN_SIZE => self.errors.push(
                    Diagnostic::limit(format!("this pattern has more than {MAX_PATTERN_SIZE} parts")).at(pattern.span),
                ),
                Some([pattern, body @ ..]) => {
                    clauses.push(self.match_clause(Form { span: clause.span, ..form }, pattern, body, &subject));
                }
                _ => drop(self.malformed_part(form, clause.span, "this is not a clause")),
            }
        }
        let certain = clauses.pop_if(|last| matches!(last.test.kind, NodeKind::Const(ref test) if test.is_true()));
        let otherwise = match certain {
            Some(clause) => clause.result,
            None => Node::error(form.span, "match: no pattern matches", [subject]),
        };
        Some(Node::steps(form.span, steps, chain(clauses, otherwise)))
    }

    fn match_clause(&mut self, clause: Form, pattern: &Syntax, body: &[Syntax], subject: &Node) -> Clause {
        let mut matcher = Matcher::default();
        self.pattern(pattern, Mode::Plain, subject.clone(), &mut matcher);
        let mark = self.scope.mark();
        let bind = |(name, path)| (Some(self.declare(name, Binder::Plain, mark)), path);
        let steps = matcher.bindings.into_iter().map(bind).collect();
        let result = Node::steps(clause.span, steps, self.body(clause, body));
        self.scope.restore(mark);
        Clause { span: clause.span, steps: Vec::new(), test: Node::all(pattern.span, matcher.tests), result }
    }

    fn pattern<'a>(&mut self, pattern: &'a Syntax, mode: Mode, subject: Node, matcher: &mut Matcher<'a>) {
        let span = pattern.span;
        match &pattern.kind {
            SyntaxKind::Symbol(_) if is_ellipsis(pattern) => {
                self.bad_pattern(span, "`...` must follow a pattern, at the end of a list or vector");
            }
            SyntaxKind::Symbol(_) if mode == Mode::Plain => {
                if pattern.symbol() != Some("_") {
                    matcher.bind(pattern, subject);
                }
            }
            SyntaxKind::Symbol(_) | SyntaxKind::Atom(_) => {
                matcher.tests.push(is_constant(span, subject, pattern.value()))
            }
            SyntaxKind::List(items, tail) => self.list_pattern(span, items, tail.as_deref(), mode, subject, matcher),
            SyntaxKind::Vector(items) => self.vector_pattern(span, items, mode, subject, matcher),
        }
    }

    fn list_pattern<'a>(
        &mut self,
        span: Span,
        mut items: &'a [Syntax],
        tail: Option<&'a Syntax>,
        mode: Mode,
        mut subject: Node,
        matcher: &mut Matcher<'a>,
    ) {
        // Any tail may be an operator's form, since `(a . (? p))` is `(a ? p)`.
        while let Some((first, rest)) = items.split_first() {
            if tail.is_none() && self.operator_pattern(span, items, mode, &subject, matcher) {
                return;
            }
            if let (Mode::Quasi, Some([splice, inner])) = (mode, first.list())
                && splice.symbol() == Some("unquote-splicing")
            {
                if !rest.is_empty() || tail.is_some() {
                    self.bad_pattern(first.span, "`,@` must be last in its list");
                }
                return self.pattern(inner, Mode::Plain, subject, matcher);
            }
            if let ([ellipsis], None) = (rest, tail)
                && is_ellipsis(ellipsis)
            {
                return self.repeated_pattern(first, mode, subject, matcher);
            }
            matcher.tests.push(Node::prim(span, Prim::IsPair, [subject.clone()]));
            self.pattern(first, mode, Node::prim(first.span, Prim::Car, [subject.clone()]), matcher);
            (items, subject) = (rest, Node::prim(span, Prim::Cdr, [subject]));
        }
        match tail {
            Some(tail) => self.pattern(tail, mode, subject, matcher),
            None => matcher.tests.push(Node::prim(span, Prim::IsNull, [subject])),
        }
    }

    /// Whether the items are a form such as `(and ...)`, which has then been dealt with.
    fn operator_pattern<'a>(
        &mut self,
        span: Span,
        items: &'a [Syntax],
        mode: Mode,
        subject: &Node,
        matcher: &mut Matcher<'a>,
    ) -> bool {
        let Some(operator) = items[0].symbol() else { return false };
        match (mode, operator, &items[1..]) {
            (Mode::Quasi, "unquote", [inner]) => self.pattern(inner, Mode::Plain, subject.clone(), matcher),
            (Mode::Quasi, ..) => return false,
            (_, "quote", [datum]) => matcher.tests.push(is_constant(span, subject.clone(), datum.value())),
            (_, "quasiquote", [inner]) => self.pattern(inner, Mode::Quasi, subject.clone(), matcher),
            (_, "and", patterns) => self.all_patterns(patterns, subject, matcher),
            (_, "?", [predicate, patterns @ ..]) => {
                self.predicate_pattern(predicate, subject, matcher);
                self.all_patterns(patterns, subject, matcher);
            }
            (_, "or", patterns) => self.alternative_patterns(span, patterns, subject, matcher),
            (_, "not", patterns @ [_, ..]) => {
                let tests = patterns.iter().map(|pattern| self.attempt(pattern, Mode::Plain, subject, matcher).0);
                let any = Node::any(span, tests.collect());
                matcher.tests.push(Node::prim(span, Prim::Not, [any]));
            }
            (_, "$", [record, fields @ ..]) => self.record_pattern(record, fields, subject, matcher),
            (_, "unquote" | "unquote-splicing", [_]) => {
                self.bad_pattern(span, "`,` is allowed only in a quasi-pattern")
            }
            (_, "quote" | "quasiquote" | "?" | "not" | "$", _) => {
                self.bad_pattern(span, &format!("`{operator}` has the wrong number of operands"));
            }
            (_, "=" | "set!" | "get!" | "***" | "..1" | "..=" | "..*" | "@", _) => {
                self.bad_pattern(items[0].span, &format!("`{operator}` patterns are not supported"));
            }
            _ => return false,
        }
        true
    }

    fn all_patterns<'a>(&mut self, patterns: &'a [Syntax], subject: &Node, matcher: &mut Matcher<'a>) {
        for pattern in patterns {
            self.pattern(pattern, Mode::Plain, subject.clone(), matcher);
        }
    }

    /// The predicate sees the variables to its left.
    fn predicate_pattern(&mut self, predicate: &Syntax, subject: &Node, matcher: &mut Matcher) {
        let mark = self.scope.mark();
        let mentioned =
            matcher.bindings.iter().filter(|(name, _)| predicate.parts().any(|part| part.symbol() == name.symbol()));
        let steps =
            mentioned.map(|(name, path)| (Some(self.declare(name, Binder::Plain, mark)), path.clone())).collect();
        let test = self.call(predicate.span, predicate, |_| vec![subject.clone()]);
        self.scope.restore(mark);
        matcher.tests.push(Node::steps(predicate.span, steps, test));
    }

    /// Matches a pattern apart from the rest: its test, and the variables that it adds.
    fn attempt<'a>(
        &mut self,
        pattern: &'a Syntax,
        mode: Mode,
        subject: &Node,
        matcher: &mut Matcher<'a>,
    ) -> (Node, Matcher<'a>) {
        let (tests, bindings) = (matcher.tests.len(), matcher.bindings.len());
        self.pattern(pattern, mode, subject.clone(), matcher);
        let added = Matcher { tests: Vec::new(), bindings: matcher.bindings.split_off(bindings) };
        (Node::all(pattern.span, matcher.tests.split_off(tests)), added)
    }

    fn alternative_patterns<'a>(
        &mut self,
        span: Span,
        patterns: &'a [Syntax],
        subject: &Node,
        matcher: &mut Matcher<'a>,
    ) {
        let attempts: Vec<_> =
            patterns.iter().map(|pattern| self.attempt(pattern, Mode::Plain, subject, matcher)).collect();
        matcher.tests.push(Node::any(span, attempts.iter().map(|(test, _)| test.clone()).collect()));
        for &(name, _) in attempts.iter().flat_map(|(_, added)| &added.bindings) {
            if matcher.path(name).is_some() {
                continue;
            }
            let paths: Option<Vec<_>> = attempts.iter().map(|(test, added)| Some((test, added.path(name)?))).collect();
            let path = match paths.as_deref() {
                Some([others @ .., (_, last)]) => others
                    .iter()
                    .rfold((*last).clone(), |rest, &(test, path)| Node::branch(span, test.clone(), path.clone(), rest)),
                _ => self.fail(
                    Diagnostic::error("the alternatives of an `or` pattern must bind the same names")
                        .label(name.span, "not bound by all of them"),
                ),
            };
            matcher.bindings.push((name, path));
        }
    }

    fn record_pattern<'a>(&mut self, name: &Syntax, fields: &'a [Syntax], subject: &Node, matcher: &mut Matcher<'a>) {
        let record = match name.symbol().and_then(|name| self.scope.get(name)) {
            Some(Meaning::RecordType(record)) => Some(record),
            Some(Meaning::Constructor(index)) => Some(self.constructors[index].record),
            _ => None,
        };
        let Some(record) = record.filter(|record| fields.len() <= record.fields.len()) else {
            let problem = if record.is_some() { "this record type has fewer fields" } else { "not a record type" };
            self.bad_pattern(name.span, problem);
            return self.all_patterns(fields, subject, matcher);
        };
        matcher.tests.push(Node::op(name.span, Op::IsRecord(record), [subject.clone()]));
        for (index, field) in fields.iter().enumerate() {
            let path = Node::op(field.span, Op::RecordRef(record, index), [subject.clone()]);
            self.pattern(field, Mode::Plain, path, matcher);
        }
    }

    fn vector_pattern<'a>(
        &mut self,
        span: Span,
        items: &'a [Syntax],
        mode: Mode,
        subject: Node,
        matcher: &mut Matcher<'a>,
    ) {
        matcher.tests.push(Node::prim(span, Prim::IsVector, [subject.clone()]));
        if items.last().is_some_and(is_ellipsis) {
            return self.list_pattern(
                span,
                items,
                None,
                mode,
                Node::prim(span, Prim::VectorToList, [subject]),
                matcher,
            );
        }
        let integer = |number: usize| Node::constant(span, Value::int(number as i64));
        let length = Node::prim(span, Prim::VectorLength, [subject.clone()]);
        matcher.tests.push(Node::prim(span, Prim::NumEq, [length, integer(items.len())]));
        for (index, item) in items.iter().enumerate() {
            self.pattern(
                item,
                mode,
                Node::prim(item.span, Prim::VectorRef, [subject.clone(), integer(index)]),
                matcher,
            );
        }
    }

    /// `PATTERN ...`: one loop tests the elements, and one for each variable collects its values.
    fn repeated_pattern<'a>(&mut self, pattern: &'a Syntax, mode: Mode, subject: Node, matcher: &mut Matcher<'a>) {
        let span = pattern.span;
        let element = self.fresh("element", span, Binder::Plain);
        let (test, added) = self.attempt(pattern, mode, &Node::variable(span, element), matcher);
        matcher.tests.push(match &test.kind {
            NodeKind::Const(test) if test.is_true() => self.call_built_in(span, "list?", [subject.clone()]),
            _ => self.each_element(element, subject.clone(), |items, others| {
                (Node::all(span, vec![test, others]), Node::prim(span, Prim::IsNull, [items]))
            }),
        });
        for (name, path) in added.bindings {
            let values = match path.kind {
                NodeKind::Variable(whole) if whole == element => subject.clone(),
                _ => self.each_element(element, subject.clone(), |_, others| {
                    (Node::prim(span, Prim::Cons, [path, others]), Node::constant(span, Value::nil()))
                }),
            };
            matcher.bindings.push((name, values));
        }
    }

    /// A recursion over a list. From the remaining items and the result for their tail, `cases` makes the result for a
    /// pair, whose head is `element`, and for anything else.
    fn each_element(
        &mut self,
        element: VariableId,
        list: Node,
        cases: impl FnOnce(Node, Node) -> (Node, Node),
    ) -> Node {
        let span = self.tree.variable(element).span;
        let function = self.fresh("match-each", span, Binder::Recursive);
        let param = self.fresh("items", span, Binder::Plain);
        let items = Node::variable(span, param);
        let [more, head, tail] = [Prim::IsPair, Prim::Car, Prim::Cdr].map(|op| Node::prim(span, op, [items.clone()]));
        let (step, end) = cases(items, Node::call(span, Node::variable(span, function), [tail]));
        let body = Node::branch(span, more, Node::steps(span, vec![(Some(element), head)], step), end);
        self.looping(span, function, vec![list], |_| (vec![param], body))
    }

    fn bad_pattern(&mut self, span: Span, problem: &str) {
        self.errors.push(Diagnostic::error("malformed pattern").label(span, problem));
    }
}

fn is_ellipsis(syntax: &Syntax) -> bool {
    matches!(syntax.symbol(), Some("..." | "___"))
}

//! `if`, and the forms that are chains of it.

use cogen_runtime::values::{Op, Prim, Type, Value, View};

use super::expander::{Expander, Form};
use super::scope::Keyword;
use super::syntax::Syntax;
use super::tree::{Node, NodeKind, Step};
use crate::source::Span;

/// One link of a chain of conditionals: steps that the test and the result may use, the test, and the result.
pub struct Clause {
    pub span: Span,
    pub steps: Vec<Step>,
    pub test: Node,
    pub result: Node,
}

/// The result of the first clause whose test holds.
pub fn chain(clauses: Vec<Clause>, otherwise: Node) -> Node {
    clauses.into_iter().rev().fold(otherwise, |rest, Clause { span, steps, test, result }| {
        Node::steps(span, steps, Node::branch(span, test, result, rest))
    })
}

/// Whether `subject` is the constant, by the cheapest comparison that decides it.
pub fn is_constant(span: Span, subject: Node, constant: Value) -> Node {
    let comparison = match constant.view() {
        View::Nil => return Node::prim(span, Prim::IsNull, [subject]),
        View::Symbol(..) | View::Bool(..) => Prim::IsEq,
        View::Int(..) | View::Float(..) | View::Char(..) => Prim::IsEqv,
        _ => Prim::IsEqual,
    };
    Node::prim(span, comparison, [subject, Node::constant(span, constant)])
}

impl Expander {
    pub fn if_form(&mut self, Form { span, operands, .. }: Form) -> Option<Node> {
        let mut parts = self.expressions(operands);
        if parts.len() == 2 {
            parts.push(Node::unspecified(span));
        }
        Some(Node::new(span, NodeKind::If(parts.try_into().ok()?)))
    }

    pub fn when_form(&mut self, Form { keyword, span, operands }: Form) -> Option<Node> {
        let (test, body) = operands.split_first()?;
        let (test, body, nothing) = (self.expression(test), self.sequence(span, body)?, Node::unspecified(span));
        Some(match keyword {
            Keyword::When => Node::branch(span, test, body, nothing),
            _ => Node::branch(span, test, nothing, body),
        })
    }

    pub fn or_form(&mut self, Form { span, operands, .. }: Form) -> Node {
        let mut tests = self.expressions(operands);
        let last = tests.pop().unwrap_or_else(|| Node::boolean(span, false));
        chain(tests.into_iter().map(|test| self.own_result(span, test)).collect(), last)
    }

    /// A clause whose result is the value of its test.
    fn own_result(&mut self, span: Span, test: Node) -> Clause {
        let mut steps = Vec::new();
        if is_boolean(&test) {
            return Clause { span, steps, test, result: Node::boolean(span, true) };
        }
        let test = self.share("found", test, &mut steps);
        Clause { span, steps, result: test.clone(), test }
    }

    pub fn cond_form(&mut self, form: Form) -> Option<Node> {
        form.operands.first()?;
        Some(self.clauses(form, None, |this, span, test, body| {
            let mut test = this.expression(test);
            let mut steps = Vec::new();
            if body.is_empty() {
                return Some(this.own_result(span, test));
            }
            let argument = this.receiver(body).map(|_| {
                test = this.share("found", test.clone(), &mut steps);
                test.clone()
            });
            Some(Clause { span, steps, test, result: this.clause_result(span, body, argument)? })
        }))
    }

    pub fn case_form(&mut self, form: Form) -> Option<Node> {
        let [key, _, ..] = form.operands else { return None };
        let mut steps = Vec::new();
        let key = self.expression(key);
        let key = self.share("key", key, &mut steps);
        let rest = Form { operands: &form.operands[1..], ..form };
        let clauses = self.clauses(rest, Some(&key), |this, span, data, body| {
            let test = |datum: &Syntax| match datum.symbol().is_some() || datum.list().is_some_and(<[_]>::is_empty) {
                true => is_constant(datum.span, key.clone(), datum.value()),
                false => Node::prim(datum.span, Prim::IsEqv, [key.clone(), Node::constant(datum.span, datum.value())]),
            };
            let test = Node::any(data.span, data.list()?.iter().map(test).collect());
            Some(Clause { span, steps: Vec::new(), test, result: this.clause_result(span, body, Some(key.clone()))? })
        });
        Some(Node::steps(form.span, steps, clauses))
    }

    /// Expands the form's operands as clauses: the `else` clause here, and the others by `ordinary`.
    fn clauses(
        &mut self,
        form: Form,
        key: Option<&Node>,
        mut ordinary: impl FnMut(&mut Self, Span, &Syntax, &[Syntax]) -> Option<Clause>,
    ) -> Node {
        let mut clauses = Vec::new();
        let mut otherwise = Node::unspecified(form.span);
        for (index, clause) in form.operands.iter().enumerate() {
            let span = clause.span;
            let understood = match clause.list().and_then(<[_]>::split_first) {
                Some((head, body)) if self.keyword(head) == Some(Keyword::Else) => {
                    if index + 1 < form.operands.len() {
                        self.malformed_part(form, span, "`else` must be the last clause");
                    }
                    self.clause_result(span, body, key.cloned()).map(|result| otherwise = result)
                }
                Some((head, body)) => ordinary(self, span, head, body).map(|clause| clauses.push(clause)),
                None => None,
            };
            if understood.is_none() {
                self.malformed_part(form, span, "this is not a clause");
            }
        }
        chain(clauses, otherwise)
    }

    /// What follows the arrow, if the body is `=> RECEIVER`.
    fn receiver<'a>(&self, body: &'a [Syntax]) -> Option<&'a Syntax> {
        match body {
            [arrow, receiver] if self.keyword(arrow) == Some(Keyword::Arrow) => Some(receiver),
            _ => None,
        }
    }

    fn clause_result(&mut self, span: Span, body: &[Syntax], argument: Option<Node>) -> Option<Node> {
        match self.receiver(body) {
            Some(receiver) => argument.map(|argument| self.call(receiver.span, receiver, |_| vec![argument])),
            None => self.sequence(span, body),
        }
    }
}

/// Whether the value is plainly `#t` or `#f`.
fn is_boolean(node: &Node) -> bool {
    match &node.kind {
        NodeKind::Const(value) => matches!(value.view(), View::Bool(..)),
        NodeKind::Op(Op::Prim(prim), _) => prim.result_type() == Type::Bool,
        NodeKind::Op(Op::IsRecord(..), _) => true,
        NodeKind::If(parts) => is_boolean(&parts[2]) && is_boolean(&parts[1]),
        _ => false,
    }
}

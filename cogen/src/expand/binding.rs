//! `lambda`, the `let` family and `do`.

use cogen_runtime::values::{Op, Prim};

use super::expander::{Expander, Form};
use super::scope::{Keyword, Mark};
use super::syntax::{Syntax, SyntaxKind};
use super::tree::{Binder, Lambda, LambdaId, Node, NodeKind, Step, VariableId};
use crate::core::{Declared, Origin};
use crate::source::Span;

/// The names of parameters, as written.
#[derive(Clone, Copy)]
pub struct Formals<'a> {
    pub fixed: &'a [Syntax],
    pub rest: Option<&'a Syntax>,
}

impl<'a> Formals<'a> {
    pub fn of(syntax: &'a Syntax) -> Formals<'a> {
        match &syntax.kind {
            SyntaxKind::List(fixed, rest) => Formals { fixed, rest: rest.as_deref() },
            _ => Formals { fixed: &[], rest: Some(syntax) },
        }
    }

    pub fn names(self) -> impl Iterator<Item = &'a Syntax> {
        self.fixed.iter().chain(self.rest)
    }
}

impl Expander {
    /// Makes a function. `build` returns its parameters and body, and what it binds is unbound afterwards.
    pub fn function(
        &mut self,
        name: &str,
        span: Span,
        rest: bool,
        build: impl FnOnce(&mut Self) -> (Vec<VariableId>, Node),
    ) -> LambdaId {
        let id = LambdaId(self.tree.lambdas.len());
        let parent = self.enclosing.replace(id);
        self.tree.lambdas.push(Lambda {
            name: name.into(),
            span,
            origin: if self.first_user_variable.is_some() { Origin::TopLevel } else { Origin::Prelude },
            parent,
            params: Vec::new(),
            rest,
            body: Node::unspecified(span),
            declared: Declared::default(),
        });
        let mark = self.scope.mark();
        (self.tree.lambdas[id.0].params, self.tree.lambdas[id.0].body) = build(self);
        self.scope.restore(mark);
        self.enclosing = parent;
        id
    }

    pub fn lambda(&mut self, form: Form, formals: Formals, body: &[Syntax]) -> Node {
        let lambda = self.function("lambda", form.span, formals.rest.is_some(), |this| {
            (this.declare_all(formals.names(), Binder::Plain), this.body(form, body))
        });
        Node::new(form.span, NodeKind::Lambda(lambda))
    }

    pub fn lambda_form(&mut self, form: Form) -> Option<Node> {
        let (formals, body) = form.operands.split_first()?;
        Some(self.lambda(form, Formals::of(formals), body))
    }

    fn declare_all<'a>(&mut self, names: impl Iterator<Item = &'a Syntax>, binder: Binder) -> Vec<VariableId> {
        let group = self.scope.mark();
        names.map(|name| self.declare(name, binder, group)).collect()
    }

    /// The step that gives a variable its value. A `lambda` takes the variable's name.
    pub fn initialize(&mut self, variable: VariableId, value: Node) -> Step {
        if let NodeKind::Lambda(lambda) = value.kind {
            self.tree.variables[variable.0].lambda = Some(lambda);
            self.tree.lambdas[lambda.0].name = self.tree.variable(variable).name.clone();
        }
        (Some(variable), value)
    }

    /// The well-formed bindings of a list like `((NAME EXPRESSION) ...)`, each of two parts or up to `most`.
    fn bindings<'a>(&mut self, form: Form, list: &'a Syntax, most: usize) -> Option<Vec<&'a [Syntax]>> {
        let parts = |binding: &'a Syntax| binding.list().filter(|parts| (2..=most).contains(&parts.len()));
        if let Some(faulty) = list.list()?.iter().find(|binding| parts(binding).is_none()) {
            self.malformed_part(form, faulty.span, "expected a name and a value, in parentheses");
        }
        Some(list.list()?.iter().filter_map(parts).collect())
    }

    /// `let` and `let*`, and their counterparts for multiple values.
    pub fn let_form(&mut self, form: Form) -> Option<Node> {
        let (bindings, body) = form.operands.split_first()?;
        let bindings = self.bindings(form, bindings, 2)?;
        let mark = self.scope.mark();
        let mut steps = Vec::new();
        if matches!(form.keyword, Keyword::LetStar | Keyword::LetStarValues) {
            for binding in bindings {
                let value = self.expression(&binding[1]);
                self.bind_value(form, &binding[0], value, self.scope.mark(), &mut steps);
            }
        } else {
            let values: Vec<Node> = bindings.iter().map(|binding| self.expression(&binding[1])).collect();
            for (binding, value) in bindings.iter().zip(values) {
                self.bind_value(form, &binding[0], value, mark, &mut steps);
            }
        }
        let body = self.body(form, body);
        self.scope.restore(mark);
        Some(Node::steps(form.span, steps, body))
    }

    fn bind_value(&mut self, form: Form, target: &Syntax, value: Node, group: Mark, steps: &mut Vec<Step>) {
        if matches!(form.keyword, Keyword::Let | Keyword::LetStar) {
            let variable = self.declare(target, Binder::Plain, group);
            return steps.push(self.initialize(variable, value));
        }
        let formals = Formals::of(target);
        let parts = self.unpack(value, formals.fixed.len(), formals.rest.is_some(), steps);
        for (name, part) in formals.names().zip(parts) {
            steps.push((Some(self.declare(name, Binder::Plain, group)), part));
        }
    }

    /// Adds steps that take multiple values apart and check their number. Returns a node for each of the first
    /// `count`, and with `rest` one more for the list of the others.
    pub fn unpack(&mut self, values: Node, count: usize, rest: bool, steps: &mut Vec<Step>) -> Vec<Node> {
        let (span, record) = (values.span, self.values_record());
        if count == 1 && !rest {
            return vec![values];
        }
        let values = self.share("result", values, steps);
        let message = format!("wrong number of values: expected {}{count}", if rest { "at least " } else { "" });
        let failure = Node::error(span, &message, []);
        let single = if rest && count <= 1 { self.list(span, vec![values.clone()]) } else { failure.clone() };
        let packed = Node::op(span, Op::IsRecord(record), [values.clone()]);
        let items = Node::branch(span, packed, Node::op(span, Op::RecordRef(record, 0), [values]), single);
        let mut items = self.share("items", items, steps);
        let mut parts = Vec::new();
        for _ in 0..count {
            let [more, head, tail] =
                [Prim::IsPair, Prim::Car, Prim::Cdr].map(|op| Node::prim(span, op, [items.clone()]));
            parts.push(head);
            items = self.share("items", Node::branch(span, more, tail, failure.clone()), steps);
        }
        if rest {
            parts.push(items);
        } else {
            let ended = Node::prim(span, Prim::IsNull, [items]);
            steps.push((None, Node::branch(span, ended, Node::unspecified(span), failure)));
        }
        parts
    }

    pub fn letrec_form(&mut self, form: Form) -> Option<Node> {
        let (bindings, body) = form.operands.split_first()?;
        let bindings = self.bindings(form, bindings, 2)?;
        let mark = self.scope.mark();
        let variables = self.declare_all(bindings.iter().map(|binding| &binding[0]), Binder::Recursive);
        let mut steps = Vec::new();
        for (variable, binding) in variables.into_iter().zip(bindings) {
            let value = self.expression(&binding[1]);
            steps.push(self.initialize(variable, value));
        }
        let body = self.body(form, body);
        self.scope.restore(mark);
        Some(Node::steps(form.span, steps, body))
    }

    pub fn named_let(&mut self, form: Form) -> Option<Node> {
        let [name, bindings, body @ ..] = form.operands else { return None };
        let bindings = self.bindings(form, bindings, 2)?;
        let starts = bindings.iter().map(|binding| self.expression(&binding[1])).collect();
        let mark = self.scope.mark();
        let variable = self.declare(name, Binder::Recursive, mark);
        let node = self.looping(form.span, variable, starts, |this| {
            (this.declare_all(bindings.iter().map(|binding| &binding[0]), Binder::Plain), this.body(form, body))
        });
        self.scope.restore(mark);
        Some(node)
    }

    pub fn do_form(&mut self, form: Form) -> Option<Node> {
        let span = form.span;
        let [bindings, exit, commands @ ..] = form.operands else { return None };
        let (test, results) = exit.list()?.split_first()?;
        let bindings = self.bindings(form, bindings, 3)?;
        let starts = bindings.iter().map(|binding| self.expression(&binding[1])).collect();
        let variable = self.fresh("do-loop", span, Binder::Recursive);
        Some(self.looping(span, variable, starts, |this| {
            let params = this.declare_all(bindings.iter().map(|binding| &binding[0]), Binder::Plain);
            let test = this.expression(test);
            let result = this.sequence(exit.span, results).unwrap_or_else(|| Node::unspecified(exit.span));
            let commands = commands.iter().map(|command| (None, this.expression(command))).collect();
            let next = bindings.iter().zip(&params).map(|(binding, &param)| match binding.get(2) {
                Some(step) => this.expression(step),
                None => Node::variable(binding[0].span, param),
            });
            let again = Node::steps(span, commands, Node::call(span, Node::variable(span, variable), next));
            (params, Node::branch(span, test, result, again))
        }))
    }

    /// Binds the variable to a function, which may call itself, and calls it on `starts`.
    pub fn looping(
        &mut self,
        span: Span,
        variable: VariableId,
        starts: Vec<Node>,
        build: impl FnOnce(&mut Self) -> (Vec<VariableId>, Node),
    ) -> Node {
        let lambda = self.function("loop", span, false, build);
        let definition = self.initialize(variable, Node::new(span, NodeKind::Lambda(lambda)));
        Node::steps(span, vec![definition], Node::call(span, Node::variable(span, variable), starts))
    }
}

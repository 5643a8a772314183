//! The expansion of one expression, and the state that all forms share.
//!
//! An error is recorded and expansion goes on with a placeholder, so that one run reports them all.

use std::collections::HashMap;

use cogen_runtime::values::{Op, RecordType, Value};

use super::record::Constructor;
use super::scope::{Keyword, Mark, Meaning, Scope};
use super::syntax::{Syntax, SyntaxKind};
use super::tree::{Binder, LambdaId, Node, NodeKind, Step, Tree, Variable, VariableId};
use super::{MAX_ERRORS, refused};
use crate::diagnostic::{Diagnostic, suggest};
use crate::source::Span;

#[derive(Default)]
pub struct Expander {
    pub tree: Tree,
    pub errors: Vec<Diagnostic>,
    pub scope: Scope,
    /// The function whose body is being expanded.
    pub enclosing: Option<LambdaId>,
    /// What the prelude defines, hidden names too, whatever the program has redefined. Empty within the prelude.
    pub prelude: HashMap<String, Meaning>,
    /// The prelude's variables are those below this id.
    pub first_user_variable: Option<VariableId>,
    pub constructors: Vec<Constructor>,
    /// The functions made for built-in operations that are used as values.
    pub wrappers: Vec<(Wrapped, VariableId)>,
}

/// What a function in [`Expander::wrappers`] does.
#[derive(PartialEq)]
pub enum Wrapped {
    Op(Op),
    Constructor(usize),
    Path(String),
}

/// A use of a special form.
#[derive(Clone, Copy)]
pub struct Form<'a> {
    pub keyword: Keyword,
    pub span: Span,
    pub operands: &'a [Syntax],
}

impl Expander {
    pub fn expression(&mut self, syntax: &Syntax) -> Node {
        let span = syntax.span;
        match &syntax.kind {
            SyntaxKind::Symbol(name) => self.reference(name, span),
            SyntaxKind::Atom(_) | SyntaxKind::Vector(_) => Node::constant(span, syntax.value()),
            SyntaxKind::List(_, Some(tail)) => {
                self.fail(Diagnostic::error("an expression cannot be a dotted list").label(tail.span, "after a dot"))
            }
            SyntaxKind::List(items, None) => match (self.form(syntax), items.split_first()) {
                (Some(form), _) => self.special(form).unwrap_or_else(|| self.malformed(form)),
                (None, Some((operator, operands))) => self.call(span, operator, |this| this.expressions(operands)),
                (None, None) => {
                    self.fail(Diagnostic::error("`()` is not an expression").at(span).help("the empty list is `'()`"))
                }
            },
        }
    }

    pub fn expressions(&mut self, items: &[Syntax]) -> Vec<Node> {
        items.iter().map(|item| self.expression(item)).collect()
    }

    /// As `begin`. `None` if there is no expression.
    pub fn sequence(&mut self, span: Span, items: &[Syntax]) -> Option<Node> {
        let (last, effects) = items.split_last()?;
        let steps = effects.iter().map(|effect| (None, self.expression(effect))).collect();
        Some(Node::steps(span, steps, self.expression(last)))
    }

    pub fn keyword(&self, syntax: &Syntax) -> Option<Keyword> {
        match self.scope.get(syntax.symbol()?)? {
            Meaning::Keyword(keyword) => Some(keyword),
            _ => None,
        }
    }

    pub fn form<'a>(&self, syntax: &'a Syntax) -> Option<Form<'a>> {
        let (head, operands) = syntax.list()?.split_first()?;
        Some(Form { keyword: self.keyword(head)?, span: syntax.span, operands })
    }

    /// `None` if the form has the wrong shape.
    fn special(&mut self, form: Form) -> Option<Node> {
        let Form { keyword, span, operands } = form;
        Some(match (keyword, operands) {
            (Keyword::Quote, [datum]) => Node::constant(span, datum.value()),
            (Keyword::Quasiquote, [template]) => self.template(template, 0),
            (Keyword::Generalize, [inner]) => Node::new(span, NodeKind::Generalize(self.expression(inner).into())),
            (Keyword::AssertStatic, [inner]) => Node::new(span, NodeKind::AssertStatic(self.expression(inner).into())),
            (Keyword::Set, [name, value]) => self.assignment(span, name, value)?,
            (Keyword::Quote | Keyword::Quasiquote | Keyword::Generalize | Keyword::AssertStatic | Keyword::Set, _) => {
                return None;
            }
            (Keyword::Begin, _) => self.sequence(span, operands)?,
            (Keyword::If, _) => self.if_form(form)?,
            (Keyword::When | Keyword::Unless, _) => self.when_form(form)?,
            (Keyword::And, _) => Node::all(span, self.expressions(operands)),
            (Keyword::Or, _) => self.or_form(form),
            (Keyword::Cond, _) => self.cond_form(form)?,
            (Keyword::Case, _) => self.case_form(form)?,
            (Keyword::Match, _) => self.match_form(form)?,
            (Keyword::Lambda, _) => self.lambda_form(form)?,
            (Keyword::Let, [name, ..]) if name.symbol().is_some() => self.named_let(form)?,
            (Keyword::Let | Keyword::LetStar | Keyword::LetValues | Keyword::LetStarValues, _) => {
                self.let_form(form)?
            }
            (Keyword::Letrec | Keyword::LetrecStar, _) => self.letrec_form(form)?,
            (Keyword::Do, _) => self.do_form(form)?,
            (Keyword::Define | Keyword::DefineRecordType, _) => {
                self.misplaced(form, "at the top level or directly in a body")
            }
            (Keyword::Declare | Keyword::Import | Keyword::Include, _) => self.misplaced(form, "at the top level"),
            (Keyword::Unquote | Keyword::UnquoteSplicing, _) => self.misplaced(form, "inside a quasiquotation"),
            (Keyword::Else | Keyword::Arrow, _) => self.misplaced(form, "in a clause of `cond` or `case`"),
        })
    }

    fn reference(&mut self, name: &str, span: Span) -> Node {
        let wrapped = match self.scope.get(name) {
            Some(Meaning::Variable(variable)) => {
                self.tree.variables[variable.0].used_as_value = true;
                return Node::variable(span, variable);
            }
            Some(Meaning::Op(op)) => Wrapped::Op(op),
            Some(Meaning::Constructor(index)) => Wrapped::Constructor(index),
            Some(Meaning::Path) => Wrapped::Path(name.into()),
            Some(Meaning::Keyword(keyword)) => {
                let error = Diagnostic::error(format!("`{name}` is syntax, not a value")).at(span);
                return self.fail(error.help(format!("write `{}`", keyword.usage())));
            }
            Some(Meaning::RecordType(_)) => {
                return self.fail(Diagnostic::error(format!("`{name}` is a record type, not a value")).at(span));
            }
            None => return self.unbound(name, span),
        };
        Node::variable(span, self.wrapper(name, span, wrapped))
    }

    fn assignment(&mut self, span: Span, target: &Syntax, value: &Syntax) -> Option<Node> {
        let name = target.symbol()?;
        let value = self.expression(value);
        Some(match self.scope.get(name) {
            Some(Meaning::Variable(variable)) if !self.is_built_in(variable) => {
                self.tree.variables[variable.0].assigned = true;
                Node::new(span, NodeKind::Set(variable, value.into()))
            }
            Some(_) => self.fail(
                Diagnostic::error(format!("`{name}` cannot be assigned"))
                    .label(target.span, "not a variable of this program"),
            ),
            None => self.unbound(name, target.span),
        })
    }

    pub fn is_built_in(&self, variable: VariableId) -> bool {
        self.tree.variable(variable).binder == Binder::TopLevel
            && self.first_user_variable.is_none_or(|first| variable < first)
    }

    pub fn built_in(&self, name: &str) -> Option<Meaning> {
        if self.first_user_variable.is_some() { self.prelude.get(name).copied() } else { self.scope.get(name) }
    }

    pub fn built_in_function(&self, span: Span, name: &str) -> Option<Node> {
        match self.built_in(name)? {
            Meaning::Variable(variable) => Some(Node::variable(span, variable)),
            _ => None,
        }
    }

    /// The record in which multiple values travel.
    pub fn values_record(&self) -> &'static RecordType {
        match self.built_in("%values") {
            Some(Meaning::RecordType(record)) => record,
            _ => unreachable!("the prelude defines `%values`"),
        }
    }

    /// A variable that no name refers to yet.
    pub fn fresh(&mut self, name: &str, span: Span, binder: Binder) -> VariableId {
        self.tree.variables.push(Variable {
            name: name.into(),
            span,
            binder,
            lambda: None,
            assigned: false,
            used_as_value: false,
            compared: false,
            early: false,
        });
        VariableId(self.tree.variables.len() - 1)
    }

    /// Adds a step that computes the value once, and returns a node that may be copied in its place.
    pub fn share(&mut self, name: &str, value: Node, steps: &mut Vec<Step>) -> Node {
        let span = value.span;
        let variable = self.fresh(name, span, Binder::Plain);
        steps.push((Some(variable), value));
        Node::variable(span, variable)
    }

    /// Binds a name that must differ from all others bound since `group`.
    pub fn bind(&mut self, name: &str, span: Span, meaning: Meaning, group: Mark) {
        if let Some(earlier) = self.scope.get_since(name, group) {
            let mut error = Diagnostic::error(format!("`{name}` is defined twice")).label(span, "defined again here");
            if let Meaning::Variable(earlier) = earlier {
                error = error.label(self.tree.variable(earlier).span, "first defined here");
            }
            self.errors.push(error);
        }
        self.scope.bind(name, meaning);
    }

    /// Binds a new variable to the name, or reports that the syntax is not a name.
    pub fn declare(&mut self, name: &Syntax, binder: Binder, group: Mark) -> VariableId {
        let text = self.name(name);
        let variable = self.fresh(text.unwrap_or("_"), name.span, binder);
        if let Some(text) = text {
            self.bind(text, name.span, Meaning::Variable(variable), group);
        }
        variable
    }

    pub fn name<'a>(&mut self, syntax: &'a Syntax) -> Option<&'a str> {
        if syntax.symbol().is_none() {
            let found = format!("found {}", syntax.description());
            self.errors.push(Diagnostic::error("expected a name").label(syntax.span, found));
        }
        syntax.symbol()
    }

    /// Records the error, and returns a placeholder.
    pub fn fail(&mut self, error: Diagnostic) -> Node {
        let span = error.span().expect("an error in an expression has a place");
        self.errors.push(error);
        Node::constant(span, Value::unspecified())
    }

    pub fn malformed(&mut self, form: Form) -> Node {
        self.malformed_part(form, form.span, "")
    }

    pub fn malformed_part(&mut self, form: Form, span: Span, problem: &str) -> Node {
        let error = Diagnostic::error(format!("malformed `{}`", form.keyword.name())).label(span, problem);
        self.fail(error.help(format!("write `{}`", form.keyword.usage())))
    }

    fn misplaced(&mut self, form: Form, place: &str) -> Node {
        self.fail(Diagnostic::error(format!("`{}` is allowed only {place}", form.keyword.name())).at(form.span))
    }

    pub fn unbound(&mut self, name: &str, span: Span) -> Node {
        if let Some(advice) = refused::advice(name) {
            return self.fail(Diagnostic::error(format!("`{name}` is not supported")).at(span).help(advice));
        }
        let mut error = Diagnostic::error(format!("`{name}` is not defined")).at(span);
        // A search of every name is wasted on an error that will not be shown.
        if self.errors.len() < MAX_ERRORS {
            error.help.extend(suggest(name, self.scope.names()));
        }
        self.fail(error)
    }
}

//! Sequences of definitions and expressions, in which every name is visible throughout.

use super::binding::Formals;
use super::expander::{Expander, Form};
use super::scope::{Keyword, Mark};
use super::syntax::{Syntax, SyntaxKind};
use super::tree::{Binder, Node, Step, VariableId};

/// A part of a body whose names have been bound, but whose expressions have not been expanded.
pub enum Item<'a> {
    Function { variable: VariableId, form: Form<'a>, formals: Formals<'a> },
    Value(VariableId, &'a Syntax),
    Other(&'a Syntax),
}

impl Expander {
    /// The body of `owner`.
    pub fn body(&mut self, owner: Form, forms: &[Syntax]) -> Node {
        let mark = self.scope.mark();
        let items = self.scan(forms, Binder::Recursive);
        let mut steps: Vec<Step> = items.iter().map(|item| self.item(item)).collect();
        self.scope.restore(mark);
        match steps.pop() {
            Some((None, result)) => Node::steps(owner.span, steps, result),
            Some((Some(_), value)) => {
                self.malformed_part(owner, value.span, "an expression must follow this definition")
            }
            None => self.malformed_part(owner, owner.span, "its body has no expression"),
        }
    }

    /// Binds all that the forms define, looking into `begin`.
    pub fn scan<'a>(&mut self, forms: &'a [Syntax], binder: Binder) -> Vec<Item<'a>> {
        let group = self.scope.mark();
        let mut items = Vec::new();
        let mut pending: Vec<&Syntax> = forms.iter().rev().collect();
        while let Some(syntax) = pending.pop() {
            match self.form(syntax) {
                Some(Form { keyword: Keyword::Begin, operands, .. }) => pending.extend(operands.iter().rev()),
                Some(form @ Form { keyword: Keyword::Define, .. }) => items.extend(self.define(form, binder, group)),
                Some(form @ Form { keyword: Keyword::DefineRecordType, .. }) => self.define_record_type(form, group),
                _ => items.push(Item::Other(syntax)),
            }
        }
        items
    }

    fn define<'a>(&mut self, form: Form<'a>, binder: Binder, group: Mark) -> Option<Item<'a>> {
        match form.operands {
            [Syntax { kind: SyntaxKind::List(header, rest), .. }, ..] if !header.is_empty() => {
                let formals = Formals { fixed: &header[1..], rest: rest.as_deref() };
                Some(Item::Function { variable: self.declare(&header[0], binder, group), form, formals })
            }
            [name, value] => Some(Item::Value(self.declare(name, binder, group), value)),
            operands => {
                self.malformed(form);
                // Its uses are then no further errors.
                if let Some(name) = operands.first().filter(|name| name.symbol().is_some()) {
                    self.declare(name, Binder::Plain, group);
                }
                None
            }
        }
    }

    pub fn item(&mut self, item: &Item) -> Step {
        let (variable, value) = match *item {
            Item::Function { variable, form, formals } => (variable, self.lambda(form, formals, &form.operands[1..])),
            Item::Value(variable, value) => (variable, self.expression(value)),
            Item::Other(syntax) => return (None, self.expression(syntax)),
        };
        self.initialize(variable, value)
    }
}

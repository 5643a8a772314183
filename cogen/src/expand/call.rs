//! Calls. Those of built-in procedures are opened up here, and a built-in operation that is used as a value gets a
//! function around it.

use cogen_runtime::values::{Arity, Op, Prim, Value};

use super::expander::{Expander, Wrapped};
use super::quasiquote::Part;
use super::refused;
use super::scope::{Keyword, Meaning};
use super::syntax::{Syntax, SyntaxKind};
use super::tree::{Binder, Node, NodeKind, VariableId};
use crate::core::Origin;
use crate::diagnostic::{Diagnostic, suggest};
use crate::source::Span;

pub fn check_arity(name: &str, span: Span, arity: Arity, given: usize) -> Result<(), Diagnostic> {
    if arity.accepts(given) {
        return Ok(());
    }
    let Arity { min: least, max: most } = arity;
    let expected = match most {
        None => format!("at least {least}"),
        Some(most) if most == least => least.to_string(),
        Some(most) => format!("{least} to {most}"),
    };
    let noun = if most.unwrap_or(least) == 1 { "argument" } else { "arguments" };
    Err(Diagnostic::error(format!("`{name}` takes {expected} {noun}, but is given {given}")).at(span))
}

impl Expander {
    pub fn call(&mut self, span: Span, operator: &Syntax, arguments: impl FnOnce(&mut Self) -> Vec<Node>) -> Node {
        let name = operator.symbol().unwrap_or_default();
        let operation = match operator.symbol().and_then(|name| self.scope.get(name)) {
            Some(Meaning::Op(op)) => Wrapped::Op(op),
            Some(Meaning::Constructor(index)) => Wrapped::Constructor(index),
            Some(Meaning::Path) => Wrapped::Path(name.into()),
            Some(Meaning::Variable(variable)) => {
                let arguments = arguments(self);
                let operator = Node::variable(operator.span, variable);
                return match self.is_built_in(variable) {
                    true => self.prelude_call(span, name, operator, arguments),
                    false => Node::call(span, operator, arguments),
                };
            }
            // The operands of what was meant as a special form would only give further errors.
            None if operator.symbol().is_some() && Self::is_meant_as_syntax(name) => {
                return self.unbound(name, operator.span);
            }
            _ => {
                if matches!(operator.kind, SyntaxKind::Atom(_) | SyntaxKind::Vector(_)) {
                    let error = Diagnostic::error(format!("{} cannot be called", operator.description()));
                    return self.fail(error.at(operator.span).help("a list that is data needs a quote: `'(...)`"));
                }
                let operator = self.expression(operator);
                return Node::call(span, operator, arguments(self));
            }
        };
        let arguments = arguments(self);
        match check_arity(name, span, self.arity(&operation), arguments.len()) {
            Ok(()) => self.operation(span, &operation, arguments),
            Err(error) => self.fail(error),
        }
    }

    fn is_meant_as_syntax(name: &str) -> bool {
        refused::is_syntax(name) || suggest(name, Keyword::ALL.iter().map(|keyword| keyword.name())).is_some()
    }

    fn arity(&self, operation: &Wrapped) -> Arity {
        let exactly = |count| Arity { min: count, max: Some(count) };
        match operation {
            Wrapped::Op(op) => op.arity(),
            Wrapped::Constructor(index) => exactly(self.constructors[*index].fields.len()),
            Wrapped::Path(_) => exactly(1),
        }
    }

    fn operation(&mut self, span: Span, operation: &Wrapped, mut arguments: Vec<Node>) -> Node {
        match operation {
            Wrapped::Op(op) => Node::op(span, *op, arguments),
            Wrapped::Constructor(index) => self.construct(span, *index, arguments),
            Wrapped::Path(name) => name[1..name.len() - 1].chars().rfold(arguments.remove(0), |pair, letter| {
                Node::prim(span, if letter == 'a' { Prim::Car } else { Prim::Cdr }, [pair])
            }),
        }
    }

    /// A call of a function that the prelude is known to define.
    pub fn call_built_in(&self, span: Span, name: &str, arguments: impl IntoIterator<Item = Node>) -> Node {
        Node::call(span, self.built_in_function(span, name).expect("the prelude defines it"), arguments)
    }

    fn prelude_call(&mut self, span: Span, name: &str, operator: Node, mut arguments: Vec<Node>) -> Node {
        let arity = match name {
            "make-list" => Arity { min: 1, max: Some(2) },
            "member" | "assoc" => Arity { min: 2, max: Some(3) },
            _ => Arity { min: 0, max: None },
        };
        if let Err(error) = check_arity(name, span, arity, arguments.len()) {
            return self.fail(error);
        }
        match (name, arguments.len()) {
            ("list", _) => self.list(span, arguments),
            ("append", _) => {
                let last = arguments.pop().unwrap_or_else(|| Node::constant(span, Value::nil()));
                self.join(span, arguments.into_iter().map(Part::Spliced).collect(), last)
            }
            ("values", 1) => arguments.remove(0),
            ("values", _) => Node::op(span, Op::MakeRecord(self.values_record()), [self.list(span, arguments)]),
            ("apply", 2..) => Node::new(span, NodeKind::Apply { operands: arguments, spread: true }),
            ("call-with-values", 2) if let NodeKind::Lambda(consumer) = arguments[1].kind => {
                let consumer = self.tree.lambda(consumer);
                if consumer.rest {
                    return Node::call(span, operator, arguments);
                }
                let (count, mut steps) = (consumer.params.len(), Vec::new());
                let values = self.unpack(Node::call(span, arguments.remove(0), []), count, false, &mut steps);
                Node::steps(span, steps, Node::call(span, arguments.remove(0), values))
            }
            (_, count) => {
                let fixed = self.built_in_function(span, &format!("%{name}/{count}"));
                Node::call(span, fixed.unwrap_or(operator), arguments)
            }
        }
    }

    /// The top-level function that does the operation. There is one for each, so that `(eq? car car)` holds.
    pub fn wrapper(&mut self, name: &str, span: Span, operation: Wrapped) -> VariableId {
        if let Some(&(_, variable)) = self.wrappers.iter().find(|(known, _)| *known == operation) {
            return variable;
        }
        let Arity { min: least, max: most } = self.arity(&operation);
        let lambda = self.function(name, span, most != Some(least), |this| match operation {
            Wrapped::Op(Op::Prim(prim)) if most != Some(least) => {
                let list = this.fresh("arguments", span, Binder::Plain);
                (vec![list], spread(prim, &Node::variable(span, list)))
            }
            _ => {
                let params: Vec<_> = (0..least).map(|_| this.fresh("x", span, Binder::Plain)).collect();
                let arguments = params.iter().map(|&param| Node::variable(span, param)).collect();
                (params, this.operation(span, &operation, arguments))
            }
        });
        self.tree.lambdas[lambda.0].origin = Origin::Prelude;
        let variable = self.fresh(name, span, Binder::TopLevel);
        self.tree.variables[variable.0].lambda = Some(lambda);
        self.tree.variables[variable.0].used_as_value = true;
        self.wrappers.push((operation, variable));
        variable
    }
}

/// Applies the primitive to a list. With one or two arguments that is an ordinary operation, which specializes better.
fn spread(prim: Prim, list: &Node) -> Node {
    let span = list.span;
    let tail = |count| (0..count).fold(list.clone(), |pair, _| Node::prim(span, Prim::Cdr, [pair]));
    let counts = [1, 2].into_iter().filter(|&count| prim.arity().accepts(count));
    counts.fold(Node::op(span, Op::Spread(prim), [list.clone()]), |otherwise, count| {
        let pairs = (0..count).map(|index| Node::prim(span, Prim::IsPair, [tail(index)]));
        let exact = Node::all(span, pairs.chain([Node::prim(span, Prim::IsNull, [tail(count)])]).collect());
        let arguments: Vec<Node> = (0..count).map(|index| Node::prim(span, Prim::Car, [tail(index)])).collect();
        Node::branch(span, exact, Node::prim(span, prim, arguments), otherwise)
    })
}

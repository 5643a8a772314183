//! The top level: the built-in names, the prelude, and the program's definitions.

use cogen_runtime::values::{Op, Prim};

use super::body::Item;
use super::declare::Declarations;
use super::expander::{Expander, Form};
use super::scope::{Keyword, Meaning};
use super::syntax::Syntax;
use super::tree::{Binder, NodeKind, VariableId};
use crate::core::Origin;
use crate::diagnostic::Diagnostic;

impl Expander {
    /// An expander that knows all that is built in.
    pub fn new(prelude: &[Syntax]) -> Expander {
        let mut this = Expander::default();
        for &keyword in Keyword::ALL {
            this.scope.bind(keyword.name(), Meaning::Keyword(keyword));
        }
        for (name, prim) in Prim::names() {
            this.scope.bind(name, Meaning::Op(Op::Prim(prim)));
        }
        for length in 2..=4 {
            for bits in 0..1 << length {
                let letters: String = (0..length).map(|bit| if bits >> bit & 1 == 0 { 'a' } else { 'd' }).collect();
                this.scope.bind(&format!("c{letters}r"), Meaning::Path);
            }
        }
        for item in this.scan(prelude, Binder::TopLevel) {
            this.item(&item);
        }
        for lambda in &mut this.tree.lambdas {
            lambda.name = lambda.name.trim_start_matches('%').split('/').next().unwrap_or_default().into();
        }
        this.prelude = this.scope.names().filter_map(|name| Some((name.into(), this.scope.get(name)?))).collect();
        this.scope.hide(|name| name.starts_with('%'));
        this.first_user_variable = Some(VariableId(this.tree.variables.len()));
        this
    }

    pub fn program<'a>(&mut self, forms: &'a [Syntax]) -> Declarations<'a> {
        let group = self.scope.mark();
        let mut declarations = Declarations::default();
        let (others, definitions): (Vec<_>, Vec<_>) =
            self.scan(forms, Binder::TopLevel).into_iter().partition(|item| matches!(item, Item::Other(_)));
        for item in others {
            let Item::Other(syntax) = item else { continue };
            match self.form(syntax) {
                Some(form @ Form { keyword: Keyword::Declare, .. }) => {
                    self.declare_form(form, group, &mut declarations)
                }
                Some(form @ Form { keyword: Keyword::Import, .. }) => self.import(form),
                Some(form @ Form { keyword: Keyword::Include, .. }) => drop(self.malformed(form)),
                _ => self.stray(syntax),
            }
        }
        for item in definitions {
            self.definition(&item);
        }
        declarations
    }

    fn definition(&mut self, item: &Item) {
        let (Item::Function { variable, .. } | Item::Value(variable, _)) = *item else { return };
        let is_lambda = |value| self.form(value).is_some_and(|form| form.keyword == Keyword::Lambda);
        let function = match *item {
            Item::Value(_, value) if !is_lambda(value) => {
                let name = self.tree.variable(variable).name.clone();
                let initializer = self.function(&name, value.span, false, |this| (Vec::new(), this.expression(value)));
                self.tree.lambdas[initializer.0].origin = Origin::Initializer;
                initializer
            }
            _ => match self.item(item).1.kind {
                NodeKind::Lambda(lambda) => lambda,
                _ => return,
            },
        };
        self.tree.definitions.push((variable, function));
    }

    fn import(&mut self, form: Form) {
        for library in form.operands {
            if !matches!(library.list(), Some([scheme, _]) if scheme.symbol() == Some("scheme")) {
                let error = Diagnostic::error("only `(scheme ...)` libraries can be imported").at(library.span);
                self.errors.push(error.help("everything is built in, `match` too; `include` reads another file"));
            }
        }
    }

    fn stray(&mut self, syntax: &Syntax) {
        match syntax.list() {
            Some([head, ..]) if head.symbol().is_some_and(|name| self.scope.get(name).is_none()) => {
                self.unbound(head.symbol().unwrap_or_default(), head.span);
            }
            _ => self.errors.push(
                Diagnostic::error("expected a definition")
                    .label(syntax.span, "an expression cannot stand at the top level")
                    .help("a program starts at `main`, or else at its first function, and prints the result"),
            ),
        }
    }
}

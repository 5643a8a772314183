//! `declare`, and the options that override it: the entry, its division and types, and what is said of functions.

use cogen_runtime::values::{EdgeType, HostFunction, Op, Signature, Value};

use super::Options;
use super::expander::{Expander, Form};
use super::scope::{Mark, Meaning};
use super::syntax::Syntax;
use super::tree::{Lambda, LambdaId};
use crate::core::{Declared, Origin};
use crate::diagnostic::{Diagnostic, suggest};
use crate::source::Span;

const CLAUSES: [(&str, &str); 9] = [
    ("entry", "(entry FUNCTION)"),
    ("static", "(static PARAMETER ...)"),
    ("terminates", "(terminates FUNCTION ...)"),
    ("unfold", "(unfold FUNCTION ...)"),
    ("residualize", "(residualize FUNCTION ...)"),
    ("types", "(types (PARAMETER TYPE) ...)"),
    ("returns", "(returns TYPE)"),
    ("host", "(host (NAME TYPE ...) TYPE)"),
    ("size", "(size FUNCTION MEASURE BOUND)"),
];

/// A name, and its place unless it came from an option.
#[derive(Clone, Copy)]
struct Mention<'a> {
    name: &'a str,
    span: Option<Span>,
}

#[derive(Default)]
pub struct Declarations<'a> {
    entry: Option<Mention<'a>>,
    statics: Option<Vec<Mention<'a>>>,
    functions: Vec<(Mention<'a>, Declared)>,
    types: Vec<(Mention<'a>, EdgeType)>,
    returns: Option<EdgeType>,
    hosts: Vec<&'static HostFunction>,
    sizes: Vec<(Value, Span)>,
}

/// How the program is entered.
pub struct Entry {
    pub lambda: LambdaId,
    pub static_params: Vec<bool>,
    pub signature: Signature,
    pub sizes: Vec<(Value, Span)>,
}

impl<'a> Mention<'a> {
    fn of(syntax: &'a Syntax) -> Option<Mention<'a>> {
        Some(Mention { name: syntax.symbol()?, span: Some(syntax.span) })
    }

    fn option(name: &'a String) -> Mention<'a> {
        Mention { name, span: None }
    }

    fn error(self, message: String) -> Diagnostic {
        self.span.into_iter().fold(Diagnostic::error(message), Diagnostic::at)
    }
}

impl Expander {
    pub fn declare_form<'a>(&mut self, form: Form<'a>, group: Mark, declarations: &mut Declarations<'a>) {
        for clause in form.operands {
            let (kind, operands) = match clause.list() {
                Some([kind, operands @ ..]) => (kind.symbol().unwrap_or_default(), operands),
                _ => ("", &[][..]),
            };
            let repeated = match kind {
                "entry" => declarations.entry.is_some(),
                "static" => declarations.statics.is_some(),
                "returns" => declarations.returns.is_some(),
                _ => false,
            };
            if repeated {
                self.errors.push(Diagnostic::error(format!("`{kind}` is declared twice")).at(clause.span));
            } else if self.clause(kind, operands, group, declarations).is_none() {
                self.errors.push(faulty_clause(kind, clause.span));
            }
        }
    }

    /// `None` if the clause is unknown or has the wrong shape.
    fn clause<'a>(
        &mut self,
        kind: &str,
        operands: &'a [Syntax],
        group: Mark,
        all: &mut Declarations<'a>,
    ) -> Option<()> {
        let names = || operands.iter().map(Mention::of).collect::<Option<Vec<_>>>();
        match (kind, operands) {
            ("entry", [name]) => all.entry = Some(Mention::of(name)?),
            ("static", _) => all.statics = Some(names()?),
            ("terminates" | "unfold" | "residualize", _) => {
                let residualize = kind == "residualize";
                let declared = Declared { terminates: !residualize, unfold: kind == "unfold", residualize };
                all.functions.extend(names()?.into_iter().map(|name| (name, declared)));
            }
            ("types", _) => {
                for typed in operands {
                    let [param, edge] = typed.list()? else { return None };
                    all.types.push((Mention::of(param)?, self.edge_type(edge, false)));
                }
            }
            ("size", [function, measure, bound]) => {
                all.functions.push((Mention::of(function)?, Declared::default()));
                let parts = [Value::symbol(kind), function.value(), measure.value(), bound.value()];
                all.sizes.push((Value::list(parts), bound.span));
            }
            ("returns", [edge]) => all.returns = Some(self.edge_type(edge, true)),
            ("host", [header, result]) => {
                let (name, params) = header.list()?.split_first()?;
                let params: Vec<EdgeType> = params.iter().map(|param| self.edge_type(param, false)).collect();
                let host = Box::leak(Box::new(HostFunction {
                    name: name.symbol()?.to_string().leak(),
                    params: params.leak(),
                    result: self.edge_type(result, true),
                }));
                all.hosts.push(host);
                self.bind_syntax(name, Meaning::Op(Op::Host(host)), group);
            }
            _ => return None,
        }
        Some(())
    }

    fn edge_type(&mut self, syntax: &Syntax, is_result: bool) -> EdgeType {
        let allowed = |edge: &EdgeType| is_result || *edge != EdgeType::Unit;
        EdgeType::named(&syntax.value().to_string()).filter(allowed).unwrap_or_else(|| {
            let names = EdgeType::NAMES.iter().filter(|(edge, _)| allowed(edge)).map(|&(_, name)| name);
            let error = Diagnostic::error("expected a type").at(syntax.span);
            self.errors.push(error.help(format!("the types here are {}", quoted(names))));
            EdgeType::Value
        })
    }

    /// Marks the declared functions and finds the entry. `None` after an error.
    pub fn apply_declarations(&mut self, declarations: Declarations, options: &Options) -> Option<Entry> {
        let trusted = Declared { terminates: true, ..Declared::default() };
        let trusted = options.trust.iter().map(|name| (Mention::option(name), trusted));
        for (mention, declared) in declarations.functions.iter().copied().chain(trusted) {
            self.mark_functions(mention, declared);
        }

        let own_entry = declarations.entry.map(|entry| entry.name).or(self.default_entry()).map(String::from);
        let lambda = match (options.entry.as_ref().map(Mention::option).or(declarations.entry), &own_entry) {
            (Some(mention), _) => self.entry(mention)?,
            (None, Some(name)) => self.entry(Mention::option(name))?,
            (None, None) if !self.errors.is_empty() => return None,
            (None, None) => {
                let error = Diagnostic::error("the program defines no function");
                self.errors.push(error.help("it starts at `main`, or else at its first function"));
                return None;
            }
        };
        // What is declared of the parameters is about the program's own entry, not about one that an option chose.
        let is_own = own_entry.as_ref() == Some(&self.tree.lambda(lambda).name);
        let count = self.tree.lambda(lambda).params.len();
        let chosen = options.statics.as_ref().map(|names| names.iter().map(Mention::option).collect());
        let statics: Vec<usize> = match chosen.or(declarations.statics.filter(|_| is_own)) {
            Some(names) => names.into_iter().filter_map(|name| self.parameter(lambda, name)).collect(),
            None => vec![0],
        };
        let static_params: Vec<bool> = (0..count).map(|index| statics.contains(&index)).collect();
        let mut types = vec![EdgeType::Value; count];
        for (name, edge) in declarations.types.into_iter().filter(|_| is_own) {
            if let Some(index) = self.parameter(lambda, name) {
                types[index] = edge;
            }
        }
        let params: Vec<_> = (0..count).filter(|&index| !static_params[index]).map(|index| types[index]).collect();
        let result = declarations.returns.filter(|_| is_own).unwrap_or(EdgeType::Value);
        let signature = Signature { params: params.leak(), result, hosts: declarations.hosts.leak() };
        Some(Entry { lambda, static_params, signature, sizes: declarations.sizes })
    }

    /// Local functions too can be named, and all that have the name are meant.
    fn mark_functions(&mut self, mention: Mention, said: Declared) {
        let is_written = |lambda: &Lambda| lambda.origin == Origin::TopLevel;
        let mut found = false;
        let mut conflict = false;
        for lambda in self.tree.lambdas.iter_mut().filter(|lambda| is_written(lambda) && lambda.name == mention.name) {
            lambda.declared.terminates |= said.terminates;
            lambda.declared.unfold |= said.unfold;
            lambda.declared.residualize |= said.residualize;
            found = true;
            conflict |= lambda.declared.unfold && lambda.declared.residualize && (said.unfold || said.residualize);
        }
        if conflict {
            self.errors.push(mention.error(format!("`{}` is declared both `unfold` and `residualize`", mention.name)));
        } else if !found {
            let names = self.tree.lambdas.iter().filter(|lambda| is_written(lambda)).map(|lambda| lambda.name.as_str());
            self.errors.push(no_function(mention, names));
        }
    }

    fn functions(&self) -> impl Iterator<Item = (&str, LambdaId)> {
        let variables = self.tree.definitions.iter().map(|&(variable, _)| self.tree.variable(variable));
        variables.filter_map(|variable| Some((variable.name.as_str(), variable.lambda?)))
    }

    fn default_entry(&self) -> Option<&str> {
        let names = || self.functions().map(|(name, _)| name);
        names().find(|&name| name == "main").or(names().next())
    }

    fn entry(&mut self, mention: Mention) -> Option<LambdaId> {
        let found = self.functions().find(|&(name, _)| name == mention.name);
        let Some((_, id)) = found else {
            self.errors.push(no_function(mention, self.functions().map(|(name, _)| name)));
            return None;
        };
        let lambda = self.tree.lambda(id);
        if let (true, Some(&rest)) = (lambda.rest, lambda.params.last()) {
            let error = Diagnostic::error(format!("the entry `{}` cannot have a rest parameter", lambda.name));
            self.errors.push(error.at(self.tree.variable(rest).span).help("take a list as one argument"));
        }
        Some(id)
    }

    fn parameter(&mut self, entry: LambdaId, mention: Mention) -> Option<usize> {
        let entry = self.tree.lambda(entry);
        let names = || entry.params.iter().map(|&param| self.tree.variable(param).name.as_str());
        let index = names().position(|name| name == mention.name);
        if index.is_none() {
            let error = mention.error(format!("the entry `{}` has no parameter `{}`", entry.name, mention.name));
            let known = if entry.params.is_empty() { "none".into() } else { quoted(names()) };
            self.errors.push(error.help(suggest(mention.name, names()).unwrap_or(format!("it has {known}"))));
        }
        index
    }
}

fn no_function<'a>(mention: Mention, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let mut error = mention.error(format!("the program defines no function `{}`", mention.name));
    error.help.extend(suggest(mention.name, known));
    error
}

fn faulty_clause(kind: &str, span: Span) -> Diagnostic {
    if let Some((_, usage)) = CLAUSES.iter().find(|&&(name, _)| name == kind) {
        return Diagnostic::error(format!("malformed `{kind}` declaration")).at(span).help(format!("write `{usage}`"));
    }
    let names = || CLAUSES.iter().map(|&(name, _)| name);
    let help = suggest(kind, names()).unwrap_or_else(|| format!("the declarations are {}", quoted(names())));
    Diagnostic::error("unknown declaration").at(span).help(help)
}

fn quoted<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

//! The definitions of functions and globals, in the forms that a person would write: `cond`, `and`, `cadr`, `list`.

use super::layout::{Form, call, list, word};
use super::nesting::{self, Nesting};
use super::{TopLevel, constants, symbol};
use crate::staging::hash::FastMap;
use crate::staging::names::{Names, selector_path};
use crate::staging::passes::walk;
use crate::staging::residual::{Action, Atom, Block, Function, FunctionId, Statement, Var};
use crate::values::{Op, Prim, Type};

/// The code of a closure is written within its `lambda` if nothing else uses it, up to this many deep.
const MAX_LAMBDA_DEPTH: usize = 4;
/// A block opens at most this many `let` forms. After that even statements without a value are written as bindings.
const MAX_LETS: usize = 8;

pub fn definitions(top: &TopLevel) -> Vec<Form> {
    let mut wanted = Wanted { ids: Vec::new(), seen: vec![false; top.program.functions.len()] };
    wanted.add(FunctionId(0));
    let mut globals = Vec::new();
    for (global, name) in top.program.globals.iter().zip(&top.globals) {
        let mut definition = Definition::new(top, &mut wanted);
        let value = match top.uses.functions[global.initializer.0] {
            1 => sequence(definition.body(global.initializer, Vec::new(), 0)),
            _ => definition.call(global.initializer, Vec::new()),
        };
        globals.push(call("define", [word(name), value]));
    }
    let mut functions = Vec::new();
    while let Some(&id) = wanted.ids.get(functions.len()) {
        let mut definition = Definition::new(top, &mut wanted);
        let params = definition.params(id, 0);
        let header = call(&top.functions[id.0], params.clone());
        functions.push((id, call("define", [header].into_iter().chain(definition.body(id, params, 0)))));
    }
    functions.sort_by_key(|(id, _)| *id);
    functions.into_iter().map(|(_, form)| form).chain(globals).collect()
}

/// The functions that are mentioned by name.
struct Wanted {
    ids: Vec<FunctionId>,
    seen: Vec<bool>,
}

impl Wanted {
    fn add(&mut self, id: FunctionId) {
        if !std::mem::replace(&mut self.seen[id.0], true) {
            self.ids.push(id);
        }
    }
}

/// One top-level form, in which no two variables share a name.
struct Definition<'a> {
    top: &'a TopLevel<'a>,
    names: Names<'a>,
    wanted: &'a mut Wanted,
    /// The local names that are bound to a `lambda`.
    procedures: FastMap<String, FunctionId>,
}

impl<'a> Definition<'a> {
    fn new(top: &'a TopLevel<'a>, wanted: &'a mut Wanted) -> Self {
        Definition { top, names: top.names.inner(), wanted, procedures: FastMap::default() }
    }

    /// Whether the text of this call would be refused, where the program is only to fail when it gets there.
    fn is_visibly_wrong(&self, operator: &Form, arguments: usize) -> bool {
        let Form::Word(name) = operator else { return operator.head() == Some("lambda") };
        self.procedures.get(name).or(self.top.procedures.get(name)).is_some_and(|code| {
            let function = &self.top.program.functions[code.0];
            let required = function.params.len() - function.captured - usize::from(function.rest);
            arguments < required || (arguments > required && !function.rest)
        })
    }

    fn name(&mut self, function: &Function, var: Var) -> Form {
        word(match &function.names[var.0] {
            Some(hint) => self.names.plain(hint),
            None => self.names.temporary(),
        })
    }

    fn params(&mut self, id: FunctionId, skip: usize) -> Vec<Form> {
        let function = &self.top.program.functions[id.0];
        function.params[skip..].iter().map(|&param| self.name(function, param)).collect()
    }

    fn body(&mut self, id: FunctionId, arguments: Vec<Form>, lambdas: usize) -> Vec<Form> {
        let function = &self.top.program.functions[id.0];
        let mut forms = vec![None; function.names.len()];
        function.params.iter().zip(arguments).for_each(|(param, argument)| forms[param.0] = Some(argument));
        let nesting = Nesting::new(function, &self.top.uses);
        let body = Body { definition: self, function, nesting, forms, lambdas }.block(&function.body);
        if body.is_empty() { vec![constants::unspecified()] } else { body }
    }

    fn call(&mut self, id: FunctionId, arguments: Vec<Form>) -> Form {
        self.wanted.add(id);
        call(&self.top.functions[id.0], arguments)
    }

    fn lambda(&mut self, id: FunctionId, captured: Vec<Form>, lambdas: usize) -> Form {
        let mut params = self.params(id, captured.len());
        let arguments = [captured, params.clone()].concat();
        let body = if self.top.uses.functions[id.0] == 1 && lambdas < MAX_LAMBDA_DEPTH {
            self.body(id, arguments, lambdas + 1)
        } else {
            vec![self.call(id, arguments)]
        };
        let formals = match params.len() {
            _ if !self.top.program.functions[id.0].rest => list(params),
            1 => params.remove(0),
            count => {
                params.insert(count - 1, word("."));
                list(params)
            }
        };
        call("lambda", [formals].into_iter().chain(body))
    }
}

/// A statement that is not nested in another.
enum Line {
    Bind(Vec<Form>, Form),
    /// An expression whose values, so many of them, are not used.
    Effect(Form, usize),
    /// A test, the outcome for which the block goes on, and the code that fails otherwise.
    Guard(Form, bool, Vec<Form>),
}

struct Body<'d, 'a> {
    definition: &'d mut Definition<'a>,
    function: &'a Function,
    nesting: Nesting,
    /// The name of each variable, or the expression that waits for its use.
    forms: Vec<Option<Form>>,
    lambdas: usize,
}

impl Body<'_, '_> {
    /// Expressions to evaluate in turn. There are none if the block does nothing and has no value.
    fn block(&mut self, block: &Block) -> Vec<Form> {
        let (leading, last) = match block.statements.split_last() {
            Some((last, leading)) if walk::passes_on(block) || ends_unspecified(block, last) => (leading, Some(last)),
            _ => (&block.statements[..], None),
        };
        let mut lines = Vec::new();
        leading.iter().for_each(|statement| lines.extend(self.line(statement)));
        let ending = match (last, block.exit.as_deref()) {
            (Some(last), _) => Some(self.expression(last)),
            (None, None | Some([])) => None,
            (None, Some([value])) => Some(self.atom(value)),
            (None, Some(values)) => Some(call("values", self.atoms(values))),
        };
        self.assemble(lines, ending)
    }

    fn line(&mut self, statement: &Statement) -> Option<Line> {
        let results = &statement.results;
        if let Action::If(test, arms) = &statement.action
            && results.is_empty()
            && let Some(side) = arms.iter().position(walk::fails)
            && arms[1 - side].statements.is_empty()
        {
            return Some(Line::Guard(self.atom(test), side == 1, self.block(&arms[side])));
        }
        let expression = self.expression(statement);
        let assigned = &self.definition.top.uses.assigned;
        let is_name = matches!(statement.action, Action::GetGlobal(global) if !assigned[global.0]);
        if is_name || results.first().is_some_and(|result| self.nesting.nested[result.0]) {
            self.forms[results[0].0] = Some(expression);
            return None;
        }
        if results.iter().all(|result| self.nesting.uses[result.0] == 0) {
            return Some(Line::Effect(expression, results.len()));
        }
        let names: Vec<Form> = results.iter().map(|&result| self.definition.name(self.function, result)).collect();
        results.iter().zip(&names).for_each(|(result, name)| self.forms[result.0] = Some(name.clone()));
        if let (Action::Closure(code, _), [Form::Word(name)]) = (&statement.action, &names[..]) {
            self.definition.procedures.insert(name.clone(), *code);
        }
        Some(Line::Bind(names, expression))
    }

    /// Wraps the lines round the ending, last first.
    fn assemble(&mut self, lines: Vec<Line>, ending: Option<Form>) -> Vec<Form> {
        let sole_guard = lines.iter().filter(|line| matches!(line, Line::Guard(..))).count() == 1;
        // Both are in reverse order.
        let (mut body, mut bindings) = (Vec::from_iter(ending), Vec::new());
        let mut lets = 0;
        for line in lines.into_iter().rev() {
            let (effect, values) = match line {
                Line::Bind(names, value) => {
                    bindings.push((names, value));
                    continue;
                }
                Line::Guard(test, goes_on, failure) if sole_guard => {
                    let rest = enclose(std::mem::take(&mut bindings), body);
                    body = vec![if goes_on { branch(test, rest, failure) } else { branch(test, failure, rest) }];
                    continue;
                }
                Line::Guard(test, true, failure) => (branch(test, Vec::new(), failure), 1),
                Line::Guard(test, false, failure) => (branch(test, failure, Vec::new()), 1),
                Line::Effect(effect, values) => (effect, values),
            };
            if bindings.is_empty() {
                body.push(effect);
            } else if lets < MAX_LETS {
                lets += 1;
                body = enclose(std::mem::take(&mut bindings), body);
                body.push(effect);
            } else {
                let value = if values == 1 { effect } else { call("begin", [effect, word("#t")]) };
                bindings.push((vec![word(self.definition.names.numbered("done"))], value));
            }
        }
        enclose(bindings, body)
    }

    fn atom(&mut self, atom: &Atom) -> Form {
        match atom {
            Atom::Const(value) => self.definition.top.constants.form(value),
            Atom::Var(var) => {
                let form = &mut self.forms[var.0];
                if self.nesting.nested[var.0] { form.take() } else { form.clone() }.expect("a use follows its binding")
            }
        }
    }

    fn atoms(&mut self, atoms: &[Atom]) -> Vec<Form> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    fn expression(&mut self, statement: &Statement) -> Form {
        let top = self.definition.top;
        let mut operands = self.atoms(walk::operands(&statement.action));
        match &statement.action {
            Action::Copy(_) => operands.remove(0),
            Action::Op(Op::Spread(prim), _) => call("apply", [word(prim.name())].into_iter().chain(operands)),
            Action::Op(Op::Prim(prim), _) => primitive(*prim, operands),
            Action::Op(Op::Host(host), _) => call(&symbol(host.name), operands),
            Action::Op(op, _) => call(&top.record_ops[op], operands),
            Action::Call(callee, _) => self.definition.call(*callee, operands),
            Action::Closure(code, _) => self.definition.lambda(*code, operands, self.lambdas),
            Action::Apply { spread: true, .. } => call("apply", operands),
            Action::Apply { operands: atoms, .. }
                if walk::variable(&atoms[0]).is_none()
                    || self.definition.is_visibly_wrong(&operands[0], atoms.len() - 1) =>
            {
                call("apply", [operands.remove(0), call("list", operands)])
            }
            Action::Apply { .. } => list(operands),
            Action::GetGlobal(global) => word(&top.globals[global.0]),
            Action::SetGlobal(global, _) => call("set!", [word(&top.globals[global.0]), operands.remove(0)]),
            Action::If(_, arms) if nesting::disjunction(statement).is_some() => {
                call("or", operands.into_iter().chain(sequence(self.block(&arms[1])).splice("or")))
            }
            Action::If(_, arms) => branch(operands.remove(0), self.block(&arms[0]), self.block(&arms[1])),
        }
    }
}

/// Whether a block's value is unspecified, and so is that of its last statement.
fn ends_unspecified(block: &Block, last: &Statement) -> bool {
    let gives_nothing = match last.action {
        Action::Op(Op::Prim(prim), _) => prim.result_type() == Type::Unspecified,
        _ => false,
    };
    gives_nothing && matches!(block.exit.as_deref(), Some([Atom::Const(value)]) if value.is_unspecified())
}

/// Puts bindings round a body. Both come in reverse order, and the result in the right one.
fn enclose(bindings: Vec<(Vec<Form>, Form)>, mut body: Vec<Form>) -> Vec<Form> {
    body.reverse();
    if bindings.is_empty() {
        return body;
    }
    if body.is_empty() {
        body.push(constants::unspecified());
    }
    let several = bindings.iter().any(|(names, _)| names.len() > 1);
    let head = format!("let{}{}", if bindings.len() > 1 { "*" } else { "" }, if several { "-values" } else { "" });
    let binding =
        |(mut names, value): (Vec<Form>, Form)| list([if several { list(names) } else { names.remove(0) }, value]);
    vec![call(&head, [list(bindings.into_iter().rev().map(binding))].into_iter().chain(body))]
}

fn sequence(mut forms: Vec<Form>) -> Form {
    match forms.len() {
        0 => constants::unspecified(),
        1 => forms.remove(0),
        _ => call("begin", forms),
    }
}

fn branch(test: Form, yes: Vec<Form>, no: Vec<Form>) -> Form {
    let is_idle = |arm: &[Form]| arm.is_empty() || matches!(arm, [form] if form.is(constants::UNSPECIFIED));
    let starts = |arm: &[Form], head: &str| matches!(arm, [form] if form.starts_with(head));
    let branches = |arm: &[Form]| starts(arm, "if") || starts(arm, "cond");
    if is_idle(&no) {
        call("when", [test].into_iter().chain(sequence(yes).splice("begin")))
    } else if is_idle(&yes) {
        call("unless", [test].into_iter().chain(no))
    } else if matches!(&no[..], [form] if form.is("#f")) {
        call("and", test.splice("and").into_iter().chain(sequence(yes).splice("and")))
    } else if branches(&no) {
        call("cond", [list([test].into_iter().chain(yes))].into_iter().chain(clauses(sequence(no))))
    } else if starts(&yes, "cond") {
        branch(call("not", [test]), no, yes)
    } else {
        call("if", [test, sequence(yes), sequence(no)])
    }
}

/// The clauses of a `cond`, or those that stand for an `if`.
fn clauses(conditional: Form) -> Vec<Form> {
    if conditional.starts_with("cond") {
        return conditional.splice("cond");
    }
    let mut parts = conditional.splice("if");
    parts.insert(2, word("else"));
    let mut parts = parts.into_iter();
    let clause = || Some(list([parts.next()?].into_iter().chain(parts.next()?.splice("begin"))));
    std::iter::from_fn(clause).collect()
}

fn primitive(prim: Prim, mut operands: Vec<Form>) -> Form {
    match (prim, &operands[..]) {
        // Written as a direct call, this would be an error in the text and not at run time.
        _ if !prim.arity().accepts(operands.len()) => call("apply", [word(prim.name()), call("list", operands)]),
        (Prim::Cons, [_, rest]) if rest.is("'()") => call("list", [operands.remove(0)]),
        (Prim::Cons, [_, rest]) if rest.starts_with("list") => {
            let rest = operands.remove(1).splice("list");
            call("list", operands.into_iter().chain(rest))
        }
        (Prim::Car | Prim::Cdr, [inner]) => {
            let head = inner.head().filter(|head| selector_path(head).is_some_and(|path| path.len() < 4));
            match head.map(String::from) {
                Some(head) => call(&format!("{}{}", &prim.name()[..2], &head[1..]), operands.remove(0).splice(&head)),
                None => call(prim.name(), operands),
            }
        }
        _ => call(prim.name(), operands),
    }
}

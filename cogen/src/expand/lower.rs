//! From the tree to the core language: functions are lifted, and an assigned local variable is put in a box.
//!
//! Functions are lowered as they are first mentioned, so that a program holds only the part of the prelude it uses.

use std::collections::{BTreeSet, HashMap};

use cogen_runtime::values::limits::CODE_NESTING;
use cogen_runtime::values::{Arity, Op, Prim, RecordType, Value};

use super::MAX_CORE_SIZE;
use super::call::check_arity;
use super::captures::captures;
use super::declare::Entry;
use super::quasiquote::MAX_NESTED_PARTS;
use super::tree::{Binder, LambdaId, Node, NodeKind, Step, Tree, VariableId};
use crate::core::{Expr, ExprId, ExprKind, Function, FunctionId, Global, GlobalId, Local, LocalId, Origin, Program};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// The record types that no program can name.
#[derive(Clone, Copy)]
pub struct Hidden {
    /// Holds an assigned local variable.
    pub boxed: &'static RecordType,
    /// The value of a variable whose definition has not yet run.
    pub undefined: &'static RecordType,
}

pub struct Lowered {
    pub program: Program,
    pub errors: Vec<Diagnostic>,
    /// Local variables that were needed before their definition and are not marked `early`. Unless this is empty the
    /// program is wrong, and must be lowered again with the marks.
    pub early: Vec<VariableId>,
    /// The closures that are made afresh for a use of a local function.
    pub recreated: Vec<(ExprId, VariableId)>,
    /// For each global, the variable that it holds.
    pub globals: Vec<VariableId>,
}

struct Lowering<'a> {
    tree: &'a Tree,
    hidden: Hidden,
    captures: Vec<BTreeSet<VariableId>>,
    function_ids: HashMap<LambdaId, FunctionId>,
    /// For each function id given out, what it is made of.
    sources: Vec<Source>,
    global_ids: HashMap<VariableId, GlobalId>,
    /// The locals of the function being lowered, and the one that holds each variable or its box.
    locals: Vec<Local>,
    places: HashMap<VariableId, LocalId>,
    out: Lowered,
}

#[derive(Clone, Copy)]
enum Source {
    Lambda(LambdaId),
    /// The initializer of a global that holds a procedure, the mark of being undefined, or nothing but assigns one.
    Procedure(VariableId, LambdaId),
    Undefined(VariableId),
    Assignment(VariableId, LambdaId),
}

pub fn lower(tree: &Tree, entry: &Entry, hidden: Hidden) -> Lowered {
    let program = Program {
        functions: Vec::new(),
        globals: Vec::new(),
        records: Vec::new(),
        entry: FunctionId(0),
        static_params: entry.static_params.clone(),
        signature: entry.signature,
        size_declarations: entry.sizes.clone(),
        observed: BTreeSet::new(),
        expr_count: 0,
    };
    let mut this = Lowering {
        tree,
        hidden,
        captures: captures(tree),
        function_ids: HashMap::new(),
        sources: Vec::new(),
        global_ids: HashMap::new(),
        locals: Vec::new(),
        places: HashMap::new(),
        out: Lowered { program, errors: Vec::new(), early: Vec::new(), recreated: Vec::new(), globals: Vec::new() },
    };
    for &(_, lambda) in &tree.definitions {
        this.function_id(lambda);
    }
    this.out.program.entry = this.function_id(entry.lambda);
    this.lay_out_globals();
    while let Some(&source) = this.sources.get(this.out.program.functions.len()) {
        let function = this.function(source);
        if this.out.program.expr_count > MAX_CORE_SIZE {
            let message = format!("the program expands to more than {MAX_CORE_SIZE} expressions");
            this.out.errors.push(Diagnostic::limit(message).label(function.span, "reached here"));
            break;
        }
        this.out.program.functions.push(function);
    }
    this.out
}

impl Lowering<'_> {
    fn function_id(&mut self, lambda: LambdaId) -> FunctionId {
        *self.function_ids.entry(lambda).or_insert_with(|| {
            self.sources.push(Source::Lambda(lambda));
            FunctionId(self.sources.len() - 1)
        })
    }

    /// Procedures come first, since they need nothing, then the variables that must be able to say they are undefined.
    fn lay_out_globals(&mut self) {
        let tree = self.tree;
        for (id, variable) in (0..).map(VariableId).zip(&tree.variables) {
            match variable.lambda {
                _ if variable.binder != Binder::TopLevel => {}
                Some(lambda) if variable.used_as_value || variable.assigned => {
                    self.add_global(id, Source::Procedure(id, lambda));
                }
                None if variable.early => self.add_global(id, Source::Undefined(id)),
                _ => {}
            }
        }
        for &(id, initializer) in &tree.definitions {
            match tree.variable(id) {
                variable if variable.lambda.is_some() => {}
                variable if variable.early => self.add_global(id, Source::Assignment(id, initializer)),
                _ => self.add_global(id, Source::Lambda(initializer)),
            }
        }
    }

    fn add_global(&mut self, id: VariableId, source: Source) {
        let initializer = match source {
            Source::Lambda(lambda) => self.function_id(lambda),
            _ => {
                self.sources.push(source);
                FunctionId(self.sources.len() - 1)
            }
        };
        let variable = self.tree.variable(id);
        let holds_it = !self.global_ids.contains_key(&id);
        self.global_ids.entry(id).or_insert(GlobalId(self.out.globals.len()));
        self.out.globals.push(id);
        let assigned = holds_it && (variable.assigned || variable.early);
        self.out.program.globals.push(Global {
            name: variable.name.clone(),
            span: variable.span,
            initializer,
            assigned,
        });
    }

    fn function(&mut self, source: Source) -> Function {
        self.places.clear();
        let (Source::Procedure(id, _) | Source::Undefined(id) | Source::Assignment(id, _)) = source else {
            let Source::Lambda(lambda) = source else { unreachable!("the other sources are variables") };
            return self.lambda(lambda);
        };
        let variable = self.tree.variable(id);
        let span = variable.span;
        let kind = match source {
            Source::Procedure(_, lambda) => self.closure(span, lambda),
            Source::Assignment(_, initializer) => {
                let value = ExprKind::Call(self.function_id(initializer), Vec::new());
                ExprKind::SetGlobal(self.global_ids[&id], self.make(span, value).into())
            }
            _ => ExprKind::Op(Op::MakeRecord(self.hidden.undefined), Vec::new()),
        };
        Function {
            name: variable.name.clone(),
            span,
            origin: Origin::Initializer,
            locals: Vec::new(),
            param_count: 0,
            captured: 0,
            rest: false,
            body: self.make(span, kind),
            declared: Default::default(),
        }
    }

    fn lambda(&mut self, id: LambdaId) -> Function {
        let lambda = self.tree.lambda(id);
        let captured: Vec<VariableId> = self.captures[id.0].iter().copied().collect();
        for &variable in captured.iter().chain(&lambda.params) {
            self.bind(variable);
        }
        let mut boxes = Vec::new();
        for &param in lambda.params.iter().filter(|&&param| self.tree.variable(param).assigned) {
            let argument = self.place(self.tree.variable(param).span, param);
            boxes.push(self.bind_box(param, argument));
        }
        let body = self.expr(&lambda.body);
        let origin = match lambda.parent {
            Some(parent) if lambda.origin != Origin::Prelude => Origin::Local { parent: self.function_id(parent) },
            _ => lambda.origin,
        };
        Function {
            name: lambda.name.clone(),
            span: lambda.span,
            origin,
            locals: std::mem::take(&mut self.locals),
            param_count: captured.len() + lambda.params.len(),
            captured: captured.len(),
            rest: lambda.rest,
            body: self.sequence(lambda.span, boxes, body),
            declared: lambda.declared,
        }
    }

    fn make(&mut self, span: Span, kind: ExprKind) -> Expr {
        self.out.program.expr_count += 1;
        if let ExprKind::Op(
            Op::MakeRecord(record) | Op::IsRecord(record) | Op::RecordRef(record, _) | Op::RecordSet(record, _),
            _,
        ) = kind
            && !self.out.program.records.contains(&record)
        {
            self.out.program.records.push(record);
        }
        Expr { id: ExprId(self.out.program.expr_count - 1), span, kind }
    }

    fn sequence(&mut self, span: Span, steps: Vec<(Option<LocalId>, Expr)>, body: Expr) -> Expr {
        if steps.is_empty() { body } else { self.make(span, ExprKind::Let(steps, body.into())) }
    }

    fn add_local(&mut self, id: VariableId) -> LocalId {
        let variable = self.tree.variable(id);
        self.locals.push(Local { name: variable.name.clone(), span: variable.span });
        LocalId(self.locals.len() - 1)
    }

    fn bind(&mut self, variable: VariableId) -> LocalId {
        let local = self.add_local(variable);
        self.places.insert(variable, local);
        local
    }

    fn bind_box(&mut self, variable: VariableId, content: Expr) -> (Option<LocalId>, Expr) {
        let boxed = self.make(content.span, ExprKind::Op(Op::MakeRecord(self.hidden.boxed), vec![content]));
        (Some(self.bind(variable)), boxed)
    }

    /// A local variable's value, or its box if it has one.
    fn place(&mut self, span: Span, variable: VariableId) -> Expr {
        let kind = self.places.get(&variable).map(|&local| ExprKind::Local(local)).unwrap_or_else(|| {
            self.out.early.push(variable);
            ExprKind::Const(Value::unspecified())
        });
        self.make(span, kind)
    }

    fn expr(&mut self, node: &Node) -> Expr {
        let span = node.span;
        let kind = match &node.kind {
            _ if self.out.program.expr_count > MAX_CORE_SIZE => ExprKind::Const(Value::unspecified()),
            NodeKind::Const(value) => ExprKind::Const(value.clone()),
            NodeKind::Variable(variable) => return self.read(span, *variable),
            NodeKind::Set(variable, value) => {
                let value = self.expr(value);
                self.write(*variable, value)
            }
            NodeKind::If(parts) => ExprKind::If(Box::new(parts.each_ref().map(|part| self.expr(part)))),
            NodeKind::Let(steps, body) => return self.steps(span, steps, body),
            NodeKind::Op(op, operands) => ExprKind::Op(*op, self.exprs(operands)),
            NodeKind::Lambda(lambda) => self.closure(span, *lambda),
            NodeKind::Apply { operands, spread } => match self.known_function(&operands[0]) {
                Some(lambda) if !spread => return self.call(span, lambda, &operands[1..]),
                _ => ExprKind::Apply { operands: self.exprs(operands), spread: *spread },
            },
            NodeKind::Generalize(inner) => ExprKind::Generalize(self.expr(inner).into()),
            NodeKind::AssertStatic(inner) => ExprKind::AssertStatic(self.expr(inner).into()),
            NodeKind::TooDeep => {
                let error = Diagnostic::limit(format!("code is nested more than {CODE_NESTING} deep"));
                let start = Span { end: span.start + 1, ..span };
                self.out.errors.push(error.at(start).note("each clause of a conditional counts as a level"));
                ExprKind::Const(Value::unspecified())
            }
        };
        self.make(span, kind)
    }

    fn exprs(&mut self, nodes: &[Node]) -> Vec<Expr> {
        nodes.iter().map(|node| self.expr(node)).collect()
    }

    fn read(&mut self, span: Span, id: VariableId) -> Expr {
        let variable = self.tree.variable(id);
        let value = match variable.function() {
            _ if variable.binder == Binder::TopLevel => match self.global_ids.get(&id) {
                Some(&global) => self.make(span, ExprKind::Global(global)),
                // Its definition was in error.
                None => self.make(span, ExprKind::Const(Value::unspecified())),
            },
            Some(lambda) => {
                let closure = self.closure(span, lambda);
                let closure = self.make(span, closure);
                self.out.recreated.push((closure.id, id));
                closure
            }
            None if variable.assigned || variable.early => {
                let boxed = self.place(span, id);
                self.make(span, ExprKind::Op(Op::RecordRef(self.hidden.boxed, 0), vec![boxed]))
            }
            None => self.place(span, id),
        };
        if variable.early { self.checked(id, value) } else { value }
    }

    /// The value, or an error if it says that the variable is not yet defined.
    fn checked(&mut self, variable: VariableId, value: Expr) -> Expr {
        let (span, local) = (value.span, self.add_local(variable));
        let message = format!("`{}` is used before its definition has run", self.tree.variable(variable).name);
        let kinds = [ExprKind::Local(local), ExprKind::Const(Value::string(&message)), ExprKind::Local(local)];
        let [tested, message, defined] = kinds.map(|kind| self.make(span, kind));
        let test = self.make(span, ExprKind::Op(Op::IsRecord(self.hidden.undefined), vec![tested]));
        let failure = self.make(span, ExprKind::Op(Op::Prim(Prim::Error), vec![message]));
        let body = self.make(span, ExprKind::If(Box::new([test, failure, defined])));
        self.sequence(span, vec![(Some(local), value)], body)
    }

    fn write(&mut self, variable: VariableId, value: Expr) -> ExprKind {
        match self.global_ids.get(&variable) {
            Some(&global) => ExprKind::SetGlobal(global, value.into()),
            None => ExprKind::Op(Op::RecordSet(self.hidden.boxed, 0), vec![self.place(value.span, variable), value]),
        }
    }

    fn steps(&mut self, span: Span, steps: &[Step], body: &Node) -> Expr {
        let variables = || steps.iter().filter_map(|&(variable, _)| variable);
        let mut lowered = Vec::new();
        for variable in variables().filter(|&variable| self.tree.variable(variable).early) {
            let undefined = self.make(span, ExprKind::Op(Op::MakeRecord(self.hidden.undefined), Vec::new()));
            lowered.push(self.bind_box(variable, undefined));
        }
        for (id, value) in steps {
            let variable = id.map(|id| self.tree.variable(id));
            if let Some(lambda) = variable.and_then(|variable| variable.function()) {
                self.function_id(lambda);
                continue;
            }
            let (span, value) = (value.span, self.expr(value));
            lowered.push(match id.zip(variable) {
                Some((id, variable)) if variable.early => {
                    let store = self.write(id, value);
                    (None, self.make(span, store))
                }
                Some((id, variable)) if variable.assigned => self.bind_box(id, value),
                Some((id, _)) => (Some(self.bind(id)), value),
                None => (None, value),
            });
        }
        let body = self.expr(body);
        // The same steps may be lowered again, as `match` copies its tests.
        for variable in variables() {
            self.places.remove(&variable);
        }
        self.sequence(span, lowered, body)
    }

    fn known_function(&self, operator: &Node) -> Option<LambdaId> {
        match operator.kind {
            NodeKind::Lambda(lambda) => Some(lambda),
            NodeKind::Variable(variable) => self.tree.variable(variable).function(),
            _ => None,
        }
    }

    fn captured(&mut self, span: Span, lambda: LambdaId) -> Vec<Expr> {
        self.captures[lambda.0].clone().into_iter().map(|variable| self.place(span, variable)).collect()
    }

    fn closure(&mut self, span: Span, lambda: LambdaId) -> ExprKind {
        ExprKind::Closure(self.function_id(lambda), self.captured(span, lambda))
    }

    fn call(&mut self, span: Span, id: LambdaId, arguments: &[Node]) -> Expr {
        let lambda = self.tree.lambda(id);
        let fixed = lambda.params.len() - usize::from(lambda.rest);
        if let Err(mut error) =
            check_arity(&lambda.name, span, Arity { min: fixed, max: (!lambda.rest).then_some(fixed) }, arguments.len())
        {
            if lambda.origin != Origin::Prelude {
                error = error.label(Span { end: lambda.span.start + 1, ..lambda.span }, "defined here");
            }
            self.out.errors.push(error);
        }
        let mut operands = self.captured(span, id);
        let (fixed, surplus) = arguments.split_at(fixed.min(arguments.len()));
        operands.extend(self.exprs(fixed));
        if lambda.rest {
            operands.push(self.rest_list(span, surplus));
        }
        let callee = self.function_id(id);
        self.make(span, ExprKind::Call(callee, operands))
    }

    /// The list for a rest parameter. A long one is built in steps, so that it is not as deep as it is long.
    fn rest_list(&mut self, span: Span, elements: &[Node]) -> Expr {
        let mut steps = Vec::new();
        let mut step = |this: &mut Self, value: Expr| {
            if elements.len() <= MAX_NESTED_PARTS {
                return value;
            }
            let local = LocalId(this.locals.len());
            this.locals.push(Local { name: "rest".into(), span });
            steps.push((Some(local), value));
            this.make(span, ExprKind::Local(local))
        };
        let heads: Vec<Expr> = self.exprs(elements).into_iter().map(|head| step(self, head)).collect();
        let mut list = self.make(span, ExprKind::Const(Value::nil()));
        for head in heads.into_iter().rev() {
            let operands = vec![head, step(self, list)];
            list = self.make(span, ExprKind::Op(Op::Prim(Prim::Cons), operands));
        }
        self.sequence(span, steps, list)
    }
}

//! From the solved sets to a grammar. Its forms are the statements, then the objects, then the reading of a table.

use cogen_runtime::values::{Op, Prim, View};

use super::{Alternative, Block, Choice, Definition, Form, Grammar, Head, Kind, Operand, Survivor};
use crate::emission::{self, Action, Body, Emission, Item, Items, Object, Statement, function_name};
use crate::pipeline::Analyzed;

struct Extractor<'a> {
    analyzed: &'a Analyzed,
    emission: &'a Emission,
    definitions: Vec<emission::Definition>,
    quotable: Vec<bool>,
    /// The objects that may be built once, as a global named `table`.
    tabled: Vec<bool>,
}

pub fn grammar(analyzed: &Analyzed, emission: &Emission, survivors: Vec<Survivor>) -> Grammar {
    let tabled = emission.unquotable_objects().into_iter().zip(&emission.objects);
    let extractor = Extractor {
        analyzed,
        emission,
        definitions: emission.definitions.keys().copied().collect(),
        quotable: emission.quotable_objects(),
        tabled: tabled.map(|(unquotable, object)| unquotable && object.head.constructor().is_some()).collect(),
    };
    let mut definitions: Vec<_> =
        emission.definitions.iter().map(|(&definition, body)| extractor.definition(definition, body)).collect();
    let statements = emission.statements.iter().map(|statement| extractor.statement(statement));
    let mut forms: Vec<_> = statements.chain(emission.objects.iter().map(|object| extractor.object(object))).collect();
    forms.push(plain(Head::Get(definitions.len()), Vec::new()));
    definitions.extend(extractor.table());

    let failing = emission.statements.iter().enumerate().filter(|(_, statement)| statement.fails);
    let mut failures: Choice = failing.map(|(index, _)| Alternative::Form(index)).collect();
    if definitions.iter().any(|definition| definition.kind == Kind::Procedure && definition.span.is_none()) {
        failures.insert(Alternative::Form(forms.len()));
        forms.push(plain(Head::Op(Prim::Error.into()), vec![Operand::One([Alternative::Constant].into())]));
    }
    let names = emission.names.iter().map(|(items, name)| (extractor.choice(items), name.clone())).collect();
    let assumptions = emission.assumptions.clone();
    Grammar { definitions, forms, failures, survivors, assumptions, is_summary: false, names }
}

fn plain(head: Head, operands: Vec<Operand>) -> Form {
    Form { head, operands, arms: Vec::new() }
}

impl Extractor<'_> {
    fn choice(&self, items: &Items) -> Choice {
        let first_object = self.emission.statements.len();
        let mut choice = Choice::new();
        for item in items {
            choice.insert(match *item {
                Item::Atom | Item::Datum | Item::Unspecified => Alternative::Constant,
                Item::Variable => Alternative::Variable,
                Item::Statement(index) => Alternative::Form(index),
                Item::Object(index) if !self.emission.objects[index].built => continue,
                Item::Object(index) => Alternative::Form(first_object + index),
            });
            if let Item::Object(index) = *item {
                choice.extend(self.quotable[index].then_some(Alternative::Constant));
                choice.extend(self.tabled[index].then_some(Alternative::Form(first_object + self.tabled.len())));
            }
        }
        choice
    }

    fn block(&self, body: &Body) -> Block {
        let mut steps = body.steps.clone();
        steps.retain(|step| !matches!(step, Item::Statement(index) if self.emission.statements[*index].fails));
        Block { steps: self.choice(&steps), results: self.choice(&body.results), several: body.several }
    }

    /// Past the end for the closure of an object that is never built, to which nothing refers.
    fn index(&self, definition: emission::Definition) -> usize {
        self.definitions.binary_search(&definition).unwrap_or(usize::MAX)
    }

    fn definition(&self, definition: emission::Definition, body: &Body) -> Definition {
        let (program, two_level) = (&self.analyzed.program, &self.analyzed.analysis.two_level);
        let of_variant = |variant| {
            let function = two_level.variant(variant).division.function;
            (function_name(self.analyzed, function), Some(program.function(function).span))
        };
        let ((name, span), kind) = match definition {
            emission::Definition::Entry => {
                (of_variant(two_level.entry), Kind::Entry { params: self.analyzed.params(false).len() })
            }
            emission::Definition::Memoized(variant) => (of_variant(variant), Kind::Function),
            emission::Definition::Conditional(variant, _, span) => {
                ((of_variant(variant).0, Some(span)), Kind::Conditional)
            }
            // Without a variant it is only printed or tested, and its code is an error.
            emission::Definition::Procedure(lambda) => {
                (two_level.lambdas[lambda.0].escape.map_or(("never-called".into(), None), of_variant), Kind::Procedure)
            }
            emission::Definition::Initializer(global) => {
                let global = &program.globals[global.0];
                ((global.name.clone(), Some(global.span)), Kind::Global)
            }
        };
        Definition { name, kind, span, body: self.block(body) }
    }

    fn table(&self) -> Option<Definition> {
        let tabled = (0..self.tabled.len()).filter(|&index| self.tabled[index] && self.emission.objects[index].built);
        let results: Choice = tabled.map(|index| Alternative::Form(self.emission.statements.len() + index)).collect();
        let body = Some(Block { results, ..Block::default() }).filter(|body| !body.results.is_empty())?;
        Some(Definition { name: "table".into(), kind: Kind::Global, span: None, body })
    }

    fn statement(&self, statement: &Statement) -> Form {
        let global = |global| self.index(emission::Definition::Initializer(global));
        let head = match statement.action {
            Action::Op(op) => Head::Op(op),
            Action::Call(definition) => Head::Call(self.index(definition)),
            Action::Apply { spread } => Head::Apply { spread },
            Action::Get(id) => Head::Get(global(id)),
            Action::Set(id) => Head::Set(global(id)),
            Action::Copy => Head::Copy,
            Action::If(_) => Head::If,
        };
        let operands = statement.operands.iter().map(|operand| match &operand.literal {
            Some(value) if !matches!(value.view(), View::Unspecified) => Operand::Literal(value.to_string()),
            _ if operand.repeated => Operand::Many(self.choice(&operand.items)),
            _ => Operand::One(self.choice(&operand.items)),
        });
        let arms = if let Action::If(arms) = &statement.action { arms.as_slice() } else { &[] };
        Form { head, operands: operands.collect(), arms: arms.iter().map(|arm| self.block(arm)).collect() }
    }

    fn object(&self, object: &Object) -> Form {
        let fields = object.fields.iter().map(|field| self.choice(field));
        match object.head {
            emission::Head::Pair => plain(Head::Op(Prim::Cons.into()), fields.map(Operand::One).collect()),
            emission::Head::Record(kind) => plain(Head::Op(Op::MakeRecord(kind)), fields.map(Operand::One).collect()),
            emission::Head::Vector => plain(Head::Op(Prim::Vector.into()), fields.map(Operand::Many).collect()),
            emission::Head::Closure(lambda) => {
                let code = self.index(emission::Definition::Procedure(lambda));
                plain(Head::Closure(code), fields.map(Operand::Many).collect())
            }
        }
    }
}

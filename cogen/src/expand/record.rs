//! `define-record-type`.

use cogen_runtime::values::{Op, RecordType};

use super::expander::{Expander, Form};
use super::scope::{Mark, Meaning};
use super::syntax::Syntax;
use super::tree::Node;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

pub struct Constructor {
    pub record: &'static RecordType,
    /// For each argument, the field that it fills.
    pub fields: Vec<usize>,
}

impl Expander {
    pub fn define_record_type(&mut self, form: Form, group: Mark) {
        let [name, constructor, predicate, specs @ ..] = form.operands else {
            return drop(self.malformed(form));
        };
        let mut fields: Vec<(&str, &[Syntax])> = Vec::new();
        for spec in specs {
            let Some([field, procedures @ ..]) = spec.list().filter(|parts| matches!(parts.len(), 2 | 3)) else {
                self.malformed_part(form, spec.span, "expected a field, its accessor and perhaps its modifier");
                continue;
            };
            let Some(text) = self.name(field) else { continue };
            if fields.iter().any(|&(earlier, _)| earlier == text) {
                self.errors.push(Diagnostic::error(format!("the field `{text}` is defined twice")).at(field.span));
            }
            fields.push((text, procedures));
        }
        let names: Vec<&str> = fields.iter().map(|&(field, _)| field).collect();
        let record = RecordType::leak(name.symbol().unwrap_or_default(), &names);

        // A type often has its constructor's name, which then means the constructor.
        let header = constructor.list().and_then(<[_]>::split_first);
        if header.is_none_or(|(constructor, _)| constructor.symbol() != name.symbol()) {
            self.bind_syntax(name, Meaning::RecordType(record), group);
        }
        match header {
            Some((constructor, arguments)) => {
                let fields = self.constructor_fields(arguments, &names);
                self.constructors.push(Constructor { record, fields });
                self.bind_syntax(constructor, Meaning::Constructor(self.constructors.len() - 1), group);
            }
            None => drop(self.malformed_part(form, constructor.span, "expected the constructor and its fields")),
        }
        self.bind_syntax(predicate, Meaning::Op(Op::IsRecord(record)), group);
        for (index, (_, procedures)) in fields.into_iter().enumerate() {
            for (procedure, op) in procedures.iter().zip([Op::RecordRef(record, index), Op::RecordSet(record, index)]) {
                self.bind_syntax(procedure, Meaning::Op(op), group);
            }
        }
    }

    pub fn bind_syntax(&mut self, name: &Syntax, meaning: Meaning, group: Mark) {
        if let Some(text) = self.name(name) {
            self.bind(text, name.span, meaning, group);
        }
    }

    fn constructor_fields(&mut self, arguments: &[Syntax], names: &[&str]) -> Vec<usize> {
        let mut fields = Vec::new();
        for argument in arguments {
            let field = names.iter().position(|&name| Some(name) == argument.symbol());
            let problem = match field {
                None => Some("not a field of this record type"),
                Some(field) => fields.contains(&field).then_some("this field is already given"),
            };
            let error = |problem| Diagnostic::error("malformed constructor").label(argument.span, problem);
            self.errors.extend(problem.map(error));
            fields.push(field.unwrap_or(usize::MAX));
        }
        fields
    }

    /// A call of a constructor. A field that it leaves out starts as `#f`.
    pub fn construct(&mut self, span: Span, constructor: usize, arguments: Vec<Node>) -> Node {
        let Constructor { record, ref fields } = self.constructors[constructor];
        if fields.iter().copied().eq(0..record.fields.len()) {
            return Node::op(span, Op::MakeRecord(record), arguments);
        }
        let mut steps = Vec::new();
        let mut operands = vec![Node::boolean(span, false); record.fields.len()];
        for (field, argument) in fields.clone().into_iter().zip(arguments) {
            if let Some(operand) = operands.get_mut(field) {
                *operand = self.share(record.fields[field], argument, &mut steps);
            }
        }
        Node::steps(span, steps, Node::op(span, Op::MakeRecord(record), operands))
    }
}

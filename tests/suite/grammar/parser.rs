//! Decides whether a grammar generates a residual program. It reads nothing but the grammar.
//!
//! Blocks are parsed bottom-up, as by a tree automaton: each variable gets the set of forms that its statement fits.
//! Functions call each other, so each starts with every definition and loses those that it does not fit.

use std::collections::{BTreeSet, HashMap};

use cogen::grammar::{Alternative, Block, Choice, Form, Grammar, Head, Kind, Operand};
use cogen_runtime::staging::residual::{self, Action, Atom, Residual, Statement};
use cogen_runtime::values::{Op, Prim};

/// The name of a function that does not fit, if there is one.
pub fn parse(grammar: &Grammar, program: &Residual) -> Result<(), String> {
    let mut parser = Parser::new(grammar, program);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, function) in program.functions.iter().enumerate().rev() {
            let mut forms = vec![Choice::new(); function.names.len()];
            let body = parser.block(&function.body, &mut forms);
            let candidates = parser.candidates[index].iter().copied();
            let fitting: BTreeSet<_> =
                candidates.filter(|&each| parser.block_fits(&body, &grammar.definitions[each].body, &forms)).collect();
            if fitting.is_empty() {
                return Err(function.name.clone());
            }
            changed |= fitting != parser.candidates[index];
            parser.candidates[index] = fitting;
        }
    }
    Ok(())
}

struct Parser<'a> {
    grammar: &'a Grammar,
    program: &'a Residual,
    /// The definitions that each function may be an instance of.
    candidates: Vec<BTreeSet<usize>>,
    /// The statements that each block of the grammar may hold.
    allowed: HashMap<&'a Block, Choice>,
    /// The constructors that may come before a failure.
    building: Choice,
}

/// A block, and the forms that each of its statements fits.
struct Parsed<'a> {
    block: &'a residual::Block,
    statements: Vec<Choice>,
}

impl<'a> Parser<'a> {
    fn new(grammar: &'a Grammar, program: &'a Residual) -> Self {
        let candidates = program.functions.iter().enumerate().map(|(index, function)| {
            let global = program.globals.iter().find(|global| global.initializer.0 == index);
            let may_be = |&each: &usize| {
                let definition = &grammar.definitions[each];
                match (definition.kind, global) {
                    (Kind::Entry { params }, None) => index == 0 && function.params.len() == params,
                    (Kind::Global, _) | (_, Some(_)) => {
                        definition.kind == Kind::Global && global.is_some_and(|global| global.name == definition.name)
                    }
                    _ => index > 0,
                }
            };
            (0..grammar.definitions.len()).filter(may_be).collect()
        });
        // A failure may first build its operands.
        let mut building = Choice::new();
        grammar.reach(grammar.failures.iter().copied(), &mut building);
        building.retain(|&each| !grammar.failures.contains(&each) && builds(grammar, each));
        let blocks = grammar.definitions.iter().map(|definition| &definition.body);
        let allowed = blocks.chain(grammar.forms.iter().flat_map(|form| &form.arms)).map(|block| {
            let mut allowed = Choice::new();
            grammar.reach(block.steps.iter().chain(&block.results).copied(), &mut allowed);
            (block, allowed)
        });
        let allowed = allowed.collect();
        Self { grammar, program, candidates: candidates.collect(), allowed, building }
    }

    fn block<'b>(&self, block: &'b residual::Block, forms: &mut [Choice]) -> Parsed<'b> {
        Parsed { block, statements: block.statements.iter().map(|each| self.statement(each, forms)).collect() }
    }

    fn statement(&self, statement: &Statement, forms: &mut [Choice]) -> Choice {
        let arms = if let Action::If(_, arms) = &statement.action { &arms[..] } else { &[] };
        let arms: Vec<_> = arms.iter().map(|arm| self.block(arm, forms)).collect();
        let fits = |form: &Form| {
            self.operands(&statement.action, form.head).is_some_and(|atoms| operands_fit(atoms, &form.operands, forms))
                && arms.iter().zip(&form.arms).all(|(arm, rule)| self.block_fits(arm, rule, forms))
        };
        let fitting = self.grammar.forms.iter().enumerate().filter(|(_, form)| fits(form));
        let fitting: Choice = fitting.map(|(index, _)| Alternative::Form(index)).collect();
        statement.results.iter().for_each(|result| forms[result.0].clone_from(&fitting));
        fitting
    }

    /// The action's operands, if it has this head.
    fn operands<'b>(&self, action: &'b Action, head: Head) -> Option<&'b [Atom]> {
        let is = |function: residual::FunctionId, definition| self.candidates[function.0].contains(&definition);
        let initializer = |global: &residual::GlobalId| self.program.globals[global.0].initializer;
        let one = std::slice::from_ref;
        match (action, head) {
            (Action::Op(op, atoms), Head::Op(wanted)) if *op == wanted => Some(atoms),
            (Action::Call(function, atoms), Head::Call(wanted))
            | (Action::Closure(function, atoms), Head::Closure(wanted)) => is(*function, wanted).then_some(atoms),
            (Action::Apply { operands, spread }, Head::Apply { spread: wanted }) if *spread == wanted => Some(operands),
            (Action::GetGlobal(global), Head::Get(wanted)) if is(initializer(global), wanted) => Some(&[]),
            (Action::SetGlobal(global, atom), Head::Set(wanted)) if is(initializer(global), wanted) => Some(one(atom)),
            (Action::Copy(atom), Head::Copy) | (Action::If(atom, _), Head::If) => Some(one(atom)),
            _ => None,
        }
    }

    fn block_fits(&self, parsed: &Parsed, rule: &Block, forms: &[Choice]) -> bool {
        let allowed = &self.allowed[rule];
        let mut statements = &parsed.statements[..];
        match (&parsed.block.exit, statements) {
            (Some(exit), _) => {
                if (exit.len() > 1 && !rule.several) || !exit.iter().all(|atom| atom_fits(atom, &rule.results, forms)) {
                    return false;
                }
            }
            (None, [before @ .., last]) if !last.is_disjoint(&self.grammar.failures) => {
                let end = before.iter().rposition(|each| each.is_disjoint(&self.building));
                statements = &before[..end.map_or(0, |end| end + 1)];
            }
            (None, _) => {}
        }
        statements.iter().all(|each| !each.is_disjoint(allowed))
    }
}

fn builds(grammar: &Grammar, alternative: Alternative) -> bool {
    let Alternative::Form(form) = alternative else { return false };
    let head = grammar.forms[form].head;
    matches!(head, Head::Op(Op::Prim(Prim::Cons | Prim::Vector) | Op::MakeRecord(_)) | Head::Closure(_) | Head::Get(_))
}

fn operands_fit(atoms: &[Atom], operands: &[Operand], forms: &[Choice]) -> bool {
    if let [Operand::Many(choice)] = operands {
        return atoms.iter().all(|atom| atom_fits(atom, choice, forms));
    }
    let fits = |(atom, operand): (&Atom, &Operand)| match (atom, operand) {
        (Atom::Const(value), Operand::Literal(text)) => value.to_string() == *text,
        _ => operand.choice().is_some_and(|choice| atom_fits(atom, choice, forms)),
    };
    atoms.len() == operands.len() && atoms.iter().zip(operands).all(fits)
}

fn atom_fits(atom: &Atom, choice: &Choice, forms: &[Choice]) -> bool {
    match atom {
        Atom::Const(_) => choice.contains(&Alternative::Constant),
        Atom::Var(var) => choice.contains(&Alternative::Variable) || !choice.is_disjoint(&forms[var.0]),
    }
}

//! `cogen grammar`: it generates the real residual programs of every example, and not those that were tampered with.

mod parser;

use std::path::Path;

use cogen::grammar::{self, Grammar, Head, Survival};
use cogen_runtime::staging::residual::{Action, Atom, Block, Residual, Statement, Var};
use cogen_runtime::values::{Op, Prim, Value};
use libtest_mimic::Trial;

use self::parser::parse;
use crate::examples::{self, Example};
use crate::support::{self, analyzed, checkout, specialized};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        append_only_puts_constants_in_front,
        mp_uses_the_store_and_never_the_environment,
        a_matcher_is_an_automaton,
        an_association_list_survives_only_with_its_shape_lost,
    ];
    trials.extend(examples::manifests().into_iter().map(|(name, manifest)| {
        support::trial(format!("grammar::{name}"), move || check_example(&Example::load(&manifest)))
    }));
    trials
}

fn check_example(example: &Example) {
    let analyzed = analyzed(&example.folder.join(&example.program));
    let grammar = grammar::derive(&analyzed);
    let text = grammar::text(&grammar, &analyzed.sources);
    let is_used = |prim: &Prim| grammar.forms.iter().any(|form| form.head == Head::Op(Op::Prim(*prim)));
    let foreign = *Prim::ALL.iter().find(|prim| !is_used(prim)).unwrap();
    for target in &example.target {
        let residual = specialized(&analyzed, &example.folder, &target.statics);
        assert_eq!(parse(&grammar, &residual), Ok(()), "{}\n{text}", target.name);
        let edits: [(&str, &dyn Fn(&mut Action) -> bool); 2] = [
            ("a foreign operation", &|action| {
                *action = Action::Op(foreign.into(), Vec::new());
                true
            }),
            ("a test of a constant", &|action| match action {
                Action::If(test, _) => replace(test, constant()),
                _ => false,
            }),
        ];
        for (fault, edit) in edits {
            for tampered in tamperings(&residual, edit) {
                assert!(parse(&grammar, &tampered).is_err(), "{}: accepted with {fault}", target.name);
            }
        }
        let mut tampered = residual.clone();
        tampered.functions[0].params.push(Var(0));
        assert!(parse(&grammar, &tampered).is_err(), "{}: accepted with a further input", target.name);
    }
}

fn constant() -> Atom {
    Atom::Const(Value::int(0))
}

fn replace<T>(place: &mut T, new: T) -> bool {
    *place = new;
    true
}

/// Copies of the program with one statement edited: up to five, from the first that can be edited to the last.
fn tamperings(program: &Residual, edit: &dyn Fn(&mut Action) -> bool) -> Vec<Residual> {
    fn visit(block: &mut Block, each: &mut dyn FnMut(&mut Statement)) {
        for statement in &mut block.statements {
            if let Action::If(_, arms) = &mut statement.action {
                arms.iter_mut().for_each(|arm| visit(arm, each));
            }
            each(statement);
        }
    }
    let edited = |chosen: usize| {
        let (mut copy, mut count) = (program.clone(), 0);
        for function in &mut copy.functions {
            visit(&mut function.body, &mut |statement| {
                let mut action = statement.action.clone();
                if edit(&mut action) {
                    if count == chosen {
                        statement.action = action;
                    }
                    count += 1;
                }
            });
        }
        (copy, count)
    };
    let (_, count) = edited(usize::MAX);
    (0..count).rev().step_by(count / 5 + 1).map(|chosen| edited(chosen).0).collect()
}

/// One of the programs in `examples/predictions`, and a residual program that its grammar generates.
struct Subject {
    grammar: Grammar,
    residual: Residual,
}

impl Subject {
    fn new(file: &str, statics: &[&str]) -> Subject {
        let folder = checkout().join("examples/predictions");
        let analyzed = analyzed(&folder.join(Path::new(file)));
        let statics: Vec<_> = statics.iter().map(|&word| word.to_owned()).collect();
        let subject =
            Subject { grammar: grammar::derive(&analyzed), residual: specialized(&analyzed, &folder, &statics) };
        assert_eq!(parse(&subject.grammar, &subject.residual), Ok(()));
        subject
    }

    /// Checks that `prim` is used, and that no use of it may be changed like this.
    #[track_caller]
    fn rejects(&self, prim: Prim, edit: impl Fn(&mut Op, &mut Vec<Atom>)) {
        let tampered = tamperings(&self.residual, &|action| match action {
            Action::Op(op, operands) if *op == prim.into() => {
                edit(op, operands);
                true
            }
            _ => false,
        });
        assert!(!tampered.is_empty() && tampered.iter().all(|each| parse(&self.grammar, each).is_err()));
    }

    fn gone(&self) -> Vec<&str> {
        let gone = self.grammar.survivors.iter().filter(|survivor| survivor.survival == Survival::Gone);
        gone.map(|survivor| survivor.name.as_str()).collect()
    }
}

fn append_only_puts_constants_in_front() {
    let append = Subject::new("append.fo", &["(a b)", "(c d e)"]);
    append.rejects(Prim::Cons, |_, operands| operands[1] = constant());
    append.rejects(Prim::Cons, |op, _| *op = Prim::IsEq.into());
    assert_eq!(append.grammar.definitions.len(), 1);
}

fn mp_uses_the_store_and_never_the_environment() {
    let mp = Subject::new("mp.fo", &["@reverse.mp"]);
    assert_eq!(mp.gone(), ["place", "block", "length"]);
    mp.rejects(Prim::VectorRef, |_, operands| operands[1] = operands[0].clone());
    mp.rejects(Prim::VectorSet, |_, operands| operands[0] = constant());
    mp.rejects(Prim::IsPair, |op, _| *op = Prim::IsSymbol.into());
}

fn a_matcher_is_an_automaton() {
    let regex = Subject::new("regex.fo", &["(star (seq (or a b) c))"]);
    assert!(["moves", "derivative", "nullable?", "firsts"].iter().all(|name| regex.gone().contains(name)));
    regex.rejects(Prim::IsEq, |_, operands| operands[1] = operands[0].clone());
    // A state looks for the end of the input, and a transition does not.
    regex.rejects(Prim::IsEq, |op, operands| (*op, *operands) = (Prim::IsNull.into(), operands[..1].to_vec()));
}

fn an_association_list_survives_only_with_its_shape_lost() {
    let calculator = Subject::new("calculator.fo", &["(let y (+ x 1) (if-zero y x (+ y y)))"]);
    let survivors = calculator.grammar.survivors.iter().filter(|survivor| survivor.needs_lost_shape);
    assert_eq!(survivors.map(|survivor| survivor.name.as_str()).collect::<Vec<_>>(), ["look-up", "assq"]);
}

//! `cogen grammar`: it generates the real residual programs of every example, and not those that were tampered with.

mod parser;

use std::collections::BTreeSet;
use std::path::Path;

use cogen::grammar::{self, Grammar, Head, Outlook, Survival};
use cogen_runtime::staging::residual::{Action, Atom, Block, Residual, Statement, Var};
use cogen_runtime::values::{Op, Prim, Value};
use libtest_mimic::Trial;

use self::parser::parse;
use crate::examples::{self, Example};
use crate::support::{self, analyzed, checkout, specialized};

/// The functions of the interpreters in the gallery that look a name up, and that no compiled program may be left with.
const LOOKUPS: &[(&str, &[&str])] = &[
    ("core-c", &["look-up", "assq"]),
    ("flowchart", &["find", "assign", "assq", "map", "append"]),
    ("functional", &["look-up", "find-function"]),
    ("icon", &["assq"]),
    ("mp", &["location"]),
    ("self", &["lookup", "find-definition"]),
    ("tiny", &["fetch", "update", "assq"]),
];

/// Changes a statement if it can, and tells whether it did.
type Edit<'a> = &'a dyn Fn(&mut Action) -> bool;

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        append_only_puts_constants_in_front,
        mp_uses_the_store_and_never_the_environment,
        a_matcher_is_an_automaton,
        an_association_list_survives_only_with_its_shape_lost,
        a_value_test_that_fails_is_only_in_the_worst_case,
        no_name_of_the_expander_is_shown,
    ];
    trials.extend(examples::manifests().into_iter().map(|(name, manifest)| {
        support::trial(format!("grammar::{name}"), move || check_example(&Example::load(&manifest)))
    }));
    trials
}

fn check_example(example: &Example) {
    let analyzed = analyzed(&example.folder.join(&example.program));
    let [grammar, mut usual] = [Outlook::Worst, Outlook::Usual].map(|outlook| grammar::derive(&analyzed, outlook));
    let text = grammar::text(&grammar, &analyzed.sources);
    let residuals = example.target.iter().map(|target| specialized(&analyzed, &example.folder, &target.statics));
    let residuals: Vec<_> = residuals.collect();
    let check = |usual: &Grammar| {
        let text = grammar::text(usual, &analyzed.sources);
        check_nonterminals(&text);
        assert!(!usual.is_summary || text.lines().count() <= 120, "{text}");
        // A recursive Prolog predicate passes on ever longer continuations, so paths do not agree on procedures.
        for (target, residual) in example.target.iter().zip(&residuals).filter(|_| !example.folder.ends_with("prolog"))
        {
            assert_eq!(parse(usual, residual), Ok(()), "{}\n{text}", target.name);
        }
    };
    check(&usual);
    usual.summarize();
    if usual.is_summary {
        check(&usual);
    }
    let left = |name: &str| usual.survivors.iter().any(|it| it.name == name && it.survival < Survival::UsuallyGone);
    let lookups = LOOKUPS.iter().filter(|(folder, _)| example.folder.ends_with(folder)).flat_map(|(_, names)| *names);
    for lookup in lookups {
        assert!(usual.survivors.iter().any(|it| it.name == *lookup) && !left(lookup), "`{lookup}` can survive");
    }
    let is_used = |prim: &Prim| grammar.forms.iter().any(|form| form.head == Head::Op(Op::Prim(*prim)));
    let foreign = *Prim::ALL.iter().find(|prim| !is_used(prim)).unwrap();
    for (target, residual) in example.target.iter().zip(residuals) {
        assert_eq!(parse(&grammar, &residual), Ok(()), "{}\n{text}", target.name);
        let edits: [(&str, Edit); 2] = [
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

/// The printed rules define each nonterminal that they use, once.
fn check_nonterminals(text: &str) {
    let defined: Vec<&str> = text.lines().filter_map(|line| Some(line.split_once(" ::= ")?.0)).collect();
    let rules = text.lines().take_while(|line| !line.is_empty()).filter_map(|line| line.split("  ; ").next());
    let words = rules.flat_map(|line| line.split([' ', '(', ')', '[', ']']));
    let used: BTreeSet<&str> =
        words.filter(|word| word.len() > 2 && word.starts_with('<') && word.ends_with('>')).collect();
    assert_eq!((defined.len(), defined.iter().copied().collect()), (used.len(), used), "{text}");
}

fn constant() -> Atom {
    Atom::Const(Value::int(0))
}

fn replace<T>(place: &mut T, new: T) -> bool {
    *place = new;
    true
}

/// Copies of the program with one statement edited: up to five, from the first that can be edited to the last.
fn tamperings(program: &Residual, edit: Edit) -> Vec<Residual> {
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
        let subject = Subject {
            grammar: grammar::derive(&analyzed, Outlook::Usual),
            residual: specialized(&analyzed, &folder, &statics),
        };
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
    let survivors = calculator.grammar.survivors.iter().filter(|survivor| survivor.survival == Survival::UsuallyGone);
    assert_eq!(survivors.map(|survivor| survivor.name.as_str()).collect::<Vec<_>>(), ["look-up", "assq"]);
}

fn a_value_test_that_fails_is_only_in_the_worst_case() {
    let folder = checkout().join("examples/power");
    let analyzed = analyzed(&folder.join("power.fo"));
    let residual = specialized(&analyzed, &folder, &["2.5".to_owned()]);
    let derives = |outlook| parse(&grammar::derive(&analyzed, outlook), &residual).is_ok();
    assert_eq!([Outlook::Usual, Outlook::Worst].map(derives), [false, true]);
}

fn no_name_of_the_expander_is_shown() {
    let folder = tempfile::TempDir::new().unwrap();
    let program = "(define (main weights n)
                     (let-values (((low high) (split n)))
                       (let ((adders (make-vector n (lambda (x) (lambda (y) (+ x y low high))))))
                         (((vector-ref adders 0) n) (apply * weights)))))
                   (define (split n) (if (< n 2) (values n 0) (split (- n 2))))";
    std::fs::write(folder.path().join("program.fo"), program).unwrap();
    let analyzed = analyzed(&folder.path().join("program.fo"));
    let text = grammar::text(&grammar::derive(&analyzed, Outlook::Worst), &analyzed.sources);
    assert!(text.contains("pack-values") && text.contains("(define (main.lambda@3 "), "{text}");
    assert!(["%", "lambda.lambda", "(lambda ", "*  lambda"].iter().all(|name| !text.contains(name)), "{text}");
}

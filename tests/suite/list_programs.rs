//! Seeded random programs over lists, numbers and small structures, and an evaluator that counts what they do.
//!
//! The programs are well typed but for an unguarded `car` now and then, and all their recursion is structural.

use std::collections::HashMap;

use cogen::core::{Expr, ExprKind, FunctionId, Program};
use cogen::eval::{self, Fuel, Observer};
use cogen::expand;
use cogen::source::Sources;
use cogen_runtime::values::{Error, ErrorKind, Io, Op, Value};
use fastrand::Rng;

#[derive(Clone, Copy)]
pub struct Features {
    pub effects: bool,
    pub procedures: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Int,
    Bool,
    List,
    /// A number and a list, in a pair.
    Couple,
    /// The same, in a record.
    Entry,
}

use Type::{Bool, Couple, Entry, Int, List};

/// How many programs a test tries: `usual`, or `$COGEN_SEEDS`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("COGEN_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// The text of a program whose entry takes two lists and a number, and some arguments for it.
pub fn generate(seed: u64, features: Features) -> (String, Vec<Vec<Value>>) {
    let mut generator = Generator { rng: Rng::with_seed(seed), features, functions: Vec::new(), scope: Vec::new() };
    let mut text =
        String::from("(define-record-type entry (make-entry key items) entry? (key key-of) (items items-of))\n");
    if features.effects {
        text += "(define counter 0)\n(define cells (make-vector 2 0))\n";
    }
    for _ in 0..generator.rng.usize(2..6) {
        text += &generator.function();
    }
    generator.scope = [("xs", List), ("ys", List), ("n", Int)].map(|(name, of)| (name.into(), of)).into();
    let result = generator.any_type();
    text += &format!("(define (main xs ys n)\n  (list {} {}))\n", generator.expr(result, 4), generator.expr(List, 4));
    let mut rng = generator.rng;
    let mut arguments = |_| vec![numbers(&mut rng, 7), numbers(&mut rng, 4), Value::int(rng.i64(-1..6))];
    (text, (0..5).map(&mut arguments).collect())
}

pub fn numbers(rng: &mut Rng, longest: usize) -> Value {
    Value::list((0..rng.usize(0..=longest)).map(|_| Value::int(rng.i64(-2..20))))
}

struct Generator {
    rng: Rng,
    features: Features,
    /// The parameters and the result of `f0`, `f1` and so on.
    functions: Vec<(Vec<Type>, Type)>,
    /// The variables, and the selections and recursive calls that are safe here.
    scope: Vec<(String, Type)>,
}

impl Generator {
    fn any_type(&mut self) -> Type {
        self.rng.choice([Int, Int, Bool, List, List, List, List, Couple, Entry]).unwrap()
    }

    fn function(&mut self) -> String {
        let (name, result) = (format!("f{}", self.functions.len()), self.any_type());
        let mut params = vec![if self.rng.u8(..4) == 0 { Int } else { List }];
        params.extend((0..self.rng.usize(..3)).map(|_| self.any_type()).collect::<Vec<_>>());
        self.scope = params.iter().enumerate().map(|(index, &of)| (format!("p{index}"), of)).collect();
        let names: Vec<String> = self.scope.iter().map(|(name, _)| name.clone()).collect();
        let base = self.expr(result, 1);
        let (head, rest) = if params[0] == Int { ("p0", "(- p0 1)") } else { ("(car p0)", "(cdr p0)") };
        self.scope.extend([(head.into(), Int), (rest.into(), params[0])]);
        for _ in 0..3 {
            let others: String = params[1..].iter().map(|&of| format!(" {}", self.expr(of, 1))).collect();
            let recursion = (format!("({name} {rest}{others})"), result);
            // Only some calls are the arguments of others, or programs would run for too long.
            let at = if self.rng.u8(..8) == 0 { self.scope.len() } else { 0 };
            self.scope.insert(at, recursion);
        }
        let step = match self.rng.u8(..4) {
            0 => self.scope.iter().find(|(text, _)| text.starts_with("(f")).unwrap().0.clone(),
            _ => self.expr(result, 2),
        };
        let body = match (params[0], self.rng.u8(..3)) {
            (Int, _) => format!("(if (or (<= p0 0) (> p0 6)) {base} {step})"),
            (_, 0) => format!("(if (pair? p0) {step} {base})"),
            (_, 1) => format!("(match p0 ((_ . _) {step}) (_ {base}))"),
            _ => format!("(if (null? p0) {base} {step})"),
        };
        self.functions.push((params, result));
        format!("(define ({name} {})\n  {body})\n", names.join(" "))
    }

    fn expr(&mut self, of: Type, depth: usize) -> String {
        let known = self.scope.iter().filter(|(_, own)| *own == of).map(|(text, _)| text.clone());
        let known = self.rng.choice(known.collect::<Vec<_>>());
        let Some(depth) = depth.checked_sub(1).filter(|_| self.rng.u8(..8) > 0) else {
            let constants: &[&str] = match of {
                Int => &["0", "1", "3"],
                Bool => &["#t", "#f"],
                List => &["'()", "'(4 5)"],
                Couple => &["'(1 2)"],
                Entry => &["(make-entry 2 '())"],
            };
            return known
                .filter(|_| self.rng.u8(..8) > 0)
                .unwrap_or_else(|| (*self.rng.choice(constants).unwrap()).into());
        };
        let callees: Vec<usize> = (0..self.functions.len()).filter(|&index| self.functions[index].1 == of).collect();
        match (self.rng.u8(..12), self.rng.choice(callees)) {
            (0..=3, Some(callee)) => {
                let params = self.functions[callee].0.clone();
                format!(
                    "(f{callee}{})",
                    params.iter().map(|&it| format!(" {}", self.expr(it, depth))).collect::<String>()
                )
            }
            (4, _) => {
                let bound = self.any_type();
                let value = self.expr(bound, depth);
                let (name, body) = self.under(bound, of, depth);
                format!("(let (({name} {value})) {body})")
            }
            (5, _) => self.fill("(if B ? ?)", of, depth),
            (6, _) if self.features.effects => {
                let effects =
                    ["(display I)", "(set! counter I)", "(vector-set! cells 1 I)", "(when B (error \"no\" C))", "L"];
                let effect = self.rng.choice(effects).unwrap();
                self.fill(&format!("(begin {effect} ?)"), of, depth)
            }
            (7, _) if self.features.procedures => {
                let (name, body) = self.under(Int, if of == List { Int } else { of }, depth);
                let frame = if of == List { "(map @ L)" } else { "((if B @ (lambda (_) ?)) I)" };
                self.fill(frame, of, depth).replacen('@', &format!("(lambda ({name}) {body})"), 1)
            }
            _ => {
                let forms: &[&str] = match of {
                    Int if self.features.effects && self.rng.u8(..4) == 0 => &["counter", "(vector-ref cells 1)"],
                    Int => {
                        &["(+ I I)", "(- I 1)", "(length L)", "(car C)", "(key-of E)", "(if B 1 0)", "(car (cons I L))"]
                    }
                    Bool => &[
                        "(< I I)",
                        "(= I 0)",
                        "(null? L)",
                        "(pair? L)",
                        "(not B)",
                        "(and B B)",
                        "(or B B)",
                        "(eq? I 1)",
                    ],
                    List if self.rng.u8(..30) == 0 => &["(cdr L)"],
                    List => &[
                        "(cons I L)",
                        "(cons I L)",
                        "(append L L)",
                        "(reverse L)",
                        "(cdr C)",
                        "(items-of E)",
                        "(list I I)",
                    ],
                    Couple => &["(cons I L)"],
                    Entry => &["(make-entry I L)"],
                };
                let form = self.rng.choice(forms).unwrap();
                self.fill(form, of, depth)
            }
        }
    }

    /// A new variable, and an expression in its scope.
    fn under(&mut self, bound: Type, of: Type, depth: usize) -> (String, String) {
        let name = format!("v{}", self.scope.len());
        self.scope.extend([(name.clone(), bound), (name.clone(), bound)]);
        let body = self.expr(of, depth);
        self.scope.truncate(self.scope.len() - 2);
        (name, body)
    }

    /// Replaces each capital with an expression of that type, and a `?` that stands alone with one of type `of`.
    fn fill(&mut self, form: &str, of: Type, depth: usize) -> String {
        let mut text = String::new();
        for letter in form.chars() {
            match letter {
                'I' | 'B' | 'L' | 'C' | 'E' => {
                    text += &self.expr([Int, Bool, List, Couple, Entry]["IBLCE".find(letter).unwrap()], depth)
                }
                '?' if text.ends_with(' ') => text += &self.expr(of, depth),
                _ => text.push(letter),
            }
        }
        text
    }
}

#[track_caller]
pub fn load(text: &str, entry: Option<&str>) -> Program {
    let options = expand::Options { entry: entry.map(String::from), ..Default::default() };
    expand::load_text(&mut Sources::new(), "test.fo", text, &options)
        .unwrap_or_else(|errors| panic!("{errors:?}\n{text}"))
}

/// What a run did.
#[derive(Debug, Default)]
pub struct Trace {
    /// The output, then the result as written or the error's message.
    pub text: String,
    pub returned: bool,
    pub calls: usize,
    pub operations: HashMap<Op, usize>,
    /// The most calls that were in progress at once.
    pub deepest: usize,
    depth: usize,
}

impl Trace {
    pub fn count(&self, op: impl Into<Op>) -> usize {
        self.operations.get(&op.into()).copied().unwrap_or(0)
    }
}

struct Tracer(Trace, Fuel);

impl Observer for Tracer {
    fn step(&mut self, expr: &Expr) -> Result<(), Error> {
        if let ExprKind::Op(op, _) = expr.kind {
            *self.0.operations.entry(op).or_default() += 1;
        }
        self.1.step(expr)
    }

    fn call(&mut self, _: FunctionId, _: &[Value], is_tail_call: bool) -> Result<(), Error> {
        self.0.calls += 1;
        self.0.depth += usize::from(!is_tail_call);
        self.0.deepest = self.0.deepest.max(self.0.depth);
        Ok(())
    }

    fn returned(&mut self, _: &Value) {
        self.0.depth -= 1;
    }
}

/// `None` if the run takes more than so many steps.
pub fn trace(program: &Program, arguments: &[Value], input: &str, steps: u64) -> Option<Trace> {
    let (mut io, mut tracer) = (Io::captured(input), Tracer(Trace::default(), Fuel(steps)));
    let result = eval::run_observed(program, arguments.to_vec(), &mut io, &mut tracer);
    let ending = match &result {
        Ok(value) => value.to_string(),
        Err(error) if error.kind() == ErrorKind::Limit => return None,
        Err(error) => error.message().into(),
    };
    Some(Trace { text: format!("{}\n{ending}", io.take_output()), returned: result.is_ok(), ..tracer.0 })
}

//! The two-level program as text. Marks carry all the meaning, and colour only repeats them.

use anstyle::{AnsiColor, Style};
use cogen_runtime::staging::fo::layout::{Form, list, word};
use cogen_runtime::values::{Op, Prim, Type, Value, View};
use indexmap::IndexMap;

use super::causes::{Causes, Node};
use super::{Written, construct_time, findings, variant_names, written_variants};
use crate::core::{LocalId, Origin};
use crate::diagnostic::printable;
use crate::pipeline::Analyzed;
use crate::source::Span;
use crate::two_level::{CallMode, Term, TermKind, Time};

const LEGEND: &str = "Marks: _dynamic, ~partly static, @specialization point. What has none is static.";

/// A longer constant is cut short.
const CONSTANT_WIDTH: usize = 60;

const COMMENT: Style = Style::new().dimmed();

struct Mark {
    /// For the time of layout: as wide as the mark, but unlike it never part of a printable name.
    stand_in: char,
    shown: char,
    colour: AnsiColor,
}

const DYNAMIC: Mark = Mark { stand_in: '\u{1}', shown: '_', colour: AnsiColor::Red };
const PARTIAL: Mark = Mark { stand_in: '\u{2}', shown: '~', colour: AnsiColor::Magenta };
const POINT: Mark = Mark { stand_in: '\u{3}', shown: '@', colour: AnsiColor::Yellow };

/// The text always has colour in it, for the caller's stream to keep or strip.
pub fn render(analyzed: &Analyzed) -> String {
    let causes = Causes::find(&analyzed.program, &analyzed.analysis);
    let names = variant_names(analyzed);
    let mut text = comment(LEGEND);
    for written in written_variants(analyzed) {
        text += "\n";
        text.extend(remarks(analyzed, &causes, written).iter().map(|remark| comment(remark)));
        let mut laid_out = String::new();
        Printer { analyzed, names: &names, written }.definition().write(&mut laid_out, 0);
        paint(&laid_out, &mut text);
        text += "\n";
    }
    text += "\n";
    text.extend(findings(analyzed).iter().map(|finding| comment(finding)));
    text
}

fn comment(text: &str) -> String {
    format!("{COMMENT};; {}{COMMENT:#}\n", printable(text).replace('\n', " "))
}

/// Where each parameter that is not static has that from.
fn remarks(analyzed: &Analyzed, causes: &Causes, Written { id, variant, function }: Written<'_>) -> Vec<String> {
    let mut by_origin = IndexMap::<_, Vec<&str>>::new();
    for (index, param) in function.params().iter().enumerate() {
        if let Some(origin) = causes.origin_of(Node::Local(id, LocalId(index))) {
            by_origin.entry((&origin.text, origin.span)).or_default().push(&param.name);
        }
    }
    let remark = |((text, span), params): ((_, Span), Vec<_>)| {
        let sources = &analyzed.sources;
        let is_near = span.file == function.span.file;
        let place = if is_near { format!("line {}", sources.position(span).line) } else { sources.location(span) };
        format!("Why {}: {text} ({place})", params.join(", "))
    };
    let fallback = variant.fallback.then(|| "Used only when a value test fails.".to_owned());
    fallback.into_iter().chain(by_origin.into_iter().map(remark)).collect()
}

struct Printer<'a> {
    analyzed: &'a Analyzed,
    names: &'a [String],
    written: Written<'a>,
}

impl Printer<'_> {
    fn definition(&self) -> Form {
        let Written { id, variant, function } = self.written;
        let globals = &self.analyzed.analysis.two_level.globals;
        let head = if function.origin == Origin::Initializer {
            let global = globals.iter().find(|global| global.initializer == id);
            marked(&function.name, global.map_or(variant.result, |global| global.time))
        } else {
            let name = marked(&self.names[id.0], Time::Static);
            let params = function.params().iter().zip(variant.params()).map(|(param, &time)| marked(&param.name, time));
            list([name].into_iter().chain(params))
        };
        list([word("define"), head, self.term(&variant.body)])
    }

    fn term(&self, term: &Term) -> Form {
        let (program, time) = (&self.analyzed.program, construct_time(term));
        let late = time != Time::Static;
        let operands = |terms: &[Term]| terms.iter().map(|term| self.lifted(term, late)).collect::<Vec<_>>();
        let call = |head: Form, operands: Vec<Form>| list([head].into_iter().chain(operands));
        let keyword = |name| marked(name, time);
        match &term.kind {
            TermKind::Const(value) => constant(value),
            TermKind::Local(local) => keyword(&self.written.function.locals[local.0].name),
            TermKind::Global(global) => keyword(&program.globals[global.0].name),
            TermKind::SetGlobal(global, value) => {
                call(keyword("set!"), vec![keyword(&program.globals[global.0].name), self.lifted(value, true)])
            }
            TermKind::If { .. } => self.conditional(term),
            TermKind::Let(..) => self.sequence(term),
            TermKind::Op { op: Op::Prim(Prim::Car | Prim::Cdr), .. } => {
                let (path, pair) = selection(term);
                call(marked(&format!("c{path}r"), time), vec![self.term(pair)])
            }
            TermKind::Op { op, operands: terms, .. } => call(marked(&op.to_string(), time), operands(terms)),
            TermKind::Call { callee, args, mode } => {
                let params = self.analyzed.analysis.two_level.variant(callee.variant).params();
                let args = args.iter().zip(params).map(|(arg, &param)| self.lifted(arg, param != Time::Static));
                call(called(&self.names[callee.variant.0], *mode, time), args.collect())
            }
            TermKind::Closure { lambda, captured, .. } => {
                let function = program.function(self.analyzed.analysis.two_level.lambdas[lambda.0].function);
                let name = marked(&function.name, Time::Static);
                call(
                    keyword("closure"),
                    [name].into_iter().chain(captured.iter().map(|held| self.term(held))).collect(),
                )
            }
            TermKind::Apply { operands: terms, spread, mode, .. } => {
                let operands = terms.iter().map(|term| self.term(term)).collect();
                call(called(if *spread { "apply" } else { "call" }, *mode, time), operands)
            }
            TermKind::Generalize(inner) => call(keyword("generalize"), vec![self.term(inner)]),
            TermKind::AssertStatic(inner) => call(keyword("assert-static"), vec![self.term(inner)]),
            TermKind::Tested(parts) => call(keyword("value-test"), operands(&**parts)),
        }
    }

    /// A chain of conditionals of one time becomes a `cond`, as it most likely was.
    fn conditional(&self, term: &Term) -> Form {
        let (time, late) = (construct_time(term), term.time != Time::Static);
        if let Some((keyword, ..)) = connective(term) {
            let (mut operands, mut rest) = (Vec::new(), term);
            while let Some((_, first, others)) =
                connective(rest).filter(|it| it.0 == keyword && construct_time(rest) == time)
            {
                operands.push(self.term(first));
                rest = others;
            }
            return list([marked(keyword, time)].into_iter().chain(operands).chain([self.lifted(rest, late)]));
        }
        let mut clauses = Vec::new();
        let mut rest = term;
        while let TermKind::If { parts, .. } = &rest.kind
            && connective(rest).is_none()
            && construct_time(rest) == time
            && (rest.time != Time::Static) == late
        {
            clauses.push([self.term(&parts[0]), self.lifted(&parts[1], late)]);
            rest = &parts[2];
        }
        let otherwise = self.lifted(rest, late);
        if clauses.len() == 1 {
            let parts = clauses.into_iter().flatten().chain([otherwise]);
            return list([marked("if", time)].into_iter().chain(parts));
        }
        clauses.push([word("else"), otherwise]);
        let clauses = clauses.into_iter().map(list);
        list([marked("cond", time)].into_iter().chain(clauses))
    }

    fn sequence(&self, term: &Term) -> Form {
        let (mut steps, mut body) = (Vec::new(), term);
        while let TermKind::Let(more, inner) = &body.kind {
            steps.extend(more);
            body = inner;
        }
        if steps.iter().all(|(local, _)| local.is_none()) {
            let parts = steps.iter().map(|(_, step)| step).chain([body]).map(|part| self.term(part));
            return list([word("begin")].into_iter().chain(parts));
        }
        let bindings = steps.iter().map(|(local, value)| {
            let name = match local {
                Some(local) => marked(&self.written.function.locals[local.0].name, value.time),
                None => word("_"),
            };
            list([name, self.term(value)])
        });
        list([word("let*"), list(bindings), self.term(body)])
    }

    /// Shows where a static value becomes code. A constant needs no such mark.
    fn lifted(&self, term: &Term, late: bool) -> Form {
        let is_value = construct_time(term) == Time::Static && !matches!(term.kind, TermKind::Const(_));
        if late && term.time == Time::Static && is_value {
            list([word("lift"), self.term(term)])
        } else {
            self.term(term)
        }
    }
}

/// The `and` or `or` that a conditional stands for, with its first operand and the rest.
fn connective(term: &Term) -> Option<(&'static str, &Term, &Term)> {
    let TermKind::If { parts, .. } = &term.kind else { return None };
    let [test, consequent, alternative] = &**parts;
    let is = |arm: &Term, truth| matches!(&arm.kind, TermKind::Const(value) if value.as_bool() == Some(truth));
    let is_predicate =
        matches!(&test.kind, TermKind::Op { op: Op::Prim(prim), .. } if prim.result_type() == Type::Bool);
    if is(alternative, false) {
        Some(("and", test, consequent))
    } else {
        (is_predicate && is(consequent, true)).then_some(("or", test, alternative))
    }
}

/// Nested `car`s and `cdr`s of one time, as the letters of a name such as `cadr`, and what they select from.
fn selection(term: &Term) -> (String, &Term) {
    let (mut path, mut inner) = (String::new(), term);
    while let TermKind::Op { op: Op::Prim(prim @ (Prim::Car | Prim::Cdr)), operands, .. } = &inner.kind
        && inner.time == term.time
        && path.len() < "dddd".len()
    {
        path.push(if *prim == Prim::Car { 'a' } else { 'd' });
        inner = &operands[0];
    }
    (path, inner)
}

fn marked(name: &str, time: Time) -> Form {
    let name = printable(name);
    match time {
        Time::Static => word(name),
        Time::Partial => word(format!("{}{name}", PARTIAL.stand_in)),
        Time::Dynamic => word(format!("{}{name}", DYNAMIC.stand_in)),
    }
}

/// Puts each mark in place of its stand-in, and colours the word after it.
fn paint(laid_out: &str, text: &mut String) {
    let mut style = Style::new();
    for character in laid_out.chars() {
        if let Some(mark) = [DYNAMIC, PARTIAL, POINT].iter().find(|mark| mark.stand_in == character) {
            style = mark.colour.on_default();
            *text += &format!("{style}{}", mark.shown);
            continue;
        }
        if matches!(character, ' ' | '\n' | ')') {
            *text += &format!("{:#}", std::mem::take(&mut style));
        }
        text.push(character);
    }
}

fn called(name: &str, mode: CallMode, time: Time) -> Form {
    match mode {
        CallMode::Unfold => marked(name, time),
        CallMode::Memoize | CallMode::Residualize => word(format!("{}{}", POINT.stand_in, printable(name))),
    }
}

fn constant(value: &Value) -> Form {
    let quote = if matches!(value.view(), View::Symbol(_) | View::Nil | View::Pair(..)) { "'" } else { "" };
    let mut text = printable(&format!("{quote}{value}"));
    if let Some((end, _)) = text.char_indices().nth(CONSTANT_WIDTH) {
        text.replace_range(end.., "...");
    }
    word(text)
}

//! Cases that no grammar foresees: damaged programs, and the examples' interpreters on damaged source programs.

use std::fs;
use std::path::{Path, PathBuf};

use cogen_runtime::values::read_argument;
use cogen_runtime::values::reader::{Syntax, SyntaxKind};
use fastrand::Rng;

use crate::case::{Case, children, parts};

/// What a damaged program may gain.
const TOKENS: &str = "define lambda let let* letrec do cond case else => if when and or begin set! quote quasiquote \
    unquote unquote-splicing match ... _ ? $ not values let-values call-with-values apply map append list cadr car cons \
    vector error eq? equal? define-record-type declare static entry import generalize main p0 x . () #() 0 -1 1.5 #f \
    #t \"\" ( ) ' , ,@ ` #; #| #\\ |";

/// A few random edits anywhere in the program. The result is often ill-typed, and more often refused.
pub fn damage(mut case: Case, rng: &mut Rng) -> Case {
    for _ in 0..rng.usize(1..4) {
        let forms = case.forms();
        let all = parts(forms.get(1..).unwrap_or_default());
        let (Some(target), Some(other)) = (rng.choice(&all), rng.choice(&all)) else { break };
        let text = |datum: &Syntax| &case.0[datum.span.clone()];
        let token = rng.choice(TOKENS.split(' ').collect::<Vec<_>>()).unwrap_or_default();
        let replacement = match rng.u8(..10) {
            0 => String::new(),
            1 => format!("{} {}", text(target), text(other)),
            2 => format!("({token} {})", text(target)),
            3 => format!(" {token} "),
            4 => rng.choice(children(target)).map_or(token, text).into(),
            _ => rng.choice(alike(target, &all)).map_or(token, text).into(),
        };
        case = case.edited(&target.span, &replacement);
    }
    case
}

/// Replaces parts of the arguments of a case that has one run with other parts of a like shape.
pub fn recombine(mut case: Case, rng: &mut Rng) -> Case {
    for _ in 0..rng.usize(1..5) {
        let forms = case.forms();
        let all = parts(&forms[..1]).split_off(2);
        let Some(target) = rng.choice(&all) else { break };
        let replacement = match &target.kind {
            SyntaxKind::Atom(value) if let Some(number) = value.as_int() => (number % 8 + rng.i64(-2..3)).to_string(),
            _ => rng.choice(alike(target, &all)).map_or("0", |other| &case.0[other.span.clone()]).into(),
        };
        case = case.edited(&target.span, &replacement);
    }
    case
}

/// The parts that stand where one like `target` does: at its position in a list with the same head.
fn alike<'a>(target: &Syntax, all: &[&'a Syntax]) -> Vec<&'a Syntax> {
    let head = |list: &Syntax| {
        children(list).first().and_then(|head| match &head.kind {
            SyntaxKind::Atom(value) => value.as_symbol(),
            _ => None,
        })
    };
    let places =
        all.iter().flat_map(|&list| children(list).into_iter().enumerate().map(move |(at, part)| (list, at, part)));
    let places: Vec<_> = places.map(|(list, at, part)| ((head(list), at), part)).collect();
    let Some(&(place, _)) = places.iter().find(|(_, part)| part.span == target.span) else { return Vec::new() };
    // Operands of different operators are much alike too.
    let fits = |(head, at): (Option<_>, usize)| {
        (head, at) == place || at > 0 && place.1 > 0 && head.is_some() && place.0.is_some()
    };
    places.into_iter().filter(|&(other, _)| fits(other)).map(|(_, part)| part).collect()
}

/// A case for the first run of each target in the manifests under a folder.
pub fn examples(folder: &Path) -> Vec<Case> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let cases = paths.iter().flat_map(|path| match path.extension() {
        Some(extension) if extension == "toml" => targets(path).unwrap_or_default(),
        _ => examples(path),
    });
    cases.collect()
}

fn targets(manifest: &Path) -> Option<Vec<Case>> {
    let folder = manifest.parent()?;
    let manifest: toml::Table = fs::read_to_string(manifest).ok()?.parse().ok()?;
    let program = fs::read_to_string(folder.join(manifest.get("program")?.as_str()?)).ok()?;
    let argument = |text: &toml::Value| {
        let text = text.as_str()?;
        let file = text.strip_prefix('@').map(|file| file.split_at(file.find(':').map_or(0, |colon| colon + 1)));
        let text = file.map_or(text.into(), |(form, file)| format!("@{form}{}", folder.join(file).display()));
        Some(read_argument(&text).ok()?.to_string())
    };
    let case = |target: &toml::Value| {
        let dynamic = target.get("runs")?.get(0)?.get("dynamic").and_then(toml::Value::as_array);
        let arguments = target.get("static")?.as_array()?.iter().chain(dynamic.into_iter().flatten());
        Some(Case::new(&[arguments.map(argument).collect::<Option<_>>()?], &program))
    };
    Some(manifest.get("target")?.as_array()?.iter().filter_map(case).collect())
}

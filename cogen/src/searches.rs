//! Recognizes the loops that search a static list for a static key, as `assq` and `memq` do and as authors write them.
//!
//! A variant is such a search if, whenever the first element has a key and it is another one, it surely does nothing but
//! call itself on the rest. The specializer may then skip those elements.

use std::collections::HashMap;

use cogen_runtime::values::{Op, Prim};

use crate::core::LocalId;
use crate::two_level::{CallMode, Term, TermKind, Time, TwoLevel, VariantId};

/// How many accessor functions deep a part is followed, and how large a search may be.
const MAX_CALLS: usize = 4;
const MAX_TERMS: usize = 200;

pub struct Search {
    pub key: LocalId,
    pub list: LocalId,
    /// From the list to its first key: `true` for `car`, `false` for `cdr`.
    pub path: Vec<bool>,
}

/// A parameter, and the way to a part of it.
type Part = (LocalId, Vec<bool>);

struct Body<'a> {
    program: &'a TwoLevel,
    id: VariantId,
    /// The locals that are known to be parts of parameters.
    parts: HashMap<LocalId, Part>,
}

pub fn recognize(program: &TwoLevel, id: VariantId) -> Option<Search> {
    let variant = program.variant(id);
    let params = (0..variant.params().len()).map(LocalId).filter(|param| variant.locals[param.0] == Time::Static);
    let mut body = Body { program, id, parts: params.map(|param| (param, (param, Vec::new()))).collect() };
    let mut terms = Vec::new();
    variant.body.walk(&mut |term| terms.push(term));
    if terms.len() > MAX_TERMS {
        return None;
    }
    let mut candidates = Vec::new();
    for term in terms {
        if let TermKind::Let(steps, _) = &term.kind {
            for (local, step) in steps {
                body.parts.extend(local.zip(body.part(step)));
            }
        }
        for [(key, none), (list, path)] in body.compared(term) {
            candidates.extend((none.is_empty() && path.first() == Some(&true) && key != list).then_some(Search {
                key,
                list,
                path,
            }));
        }
    }
    candidates.into_iter().find(|search| body.goes_on(&variant.body, search))
}

impl Body<'_> {
    fn part(&self, term: &Term) -> Option<Part> {
        part(self.program, term, &|local| self.parts.get(&local).cloned(), MAX_CALLS)
    }

    /// The operands in both orders, if this compares two parts.
    fn compared(&self, term: &Term) -> Vec<[Part; 2]> {
        let Some([a, b]) = equality(term) else { return Vec::new() };
        self.part(a).zip(self.part(b)).map_or(Vec::new(), |(a, b)| vec![[a.clone(), b.clone()], [b, a]])
    }

    /// Whether taking this part cannot fail, given that the key exists.
    fn exists(&self, term: &Term, search: &Search) -> bool {
        let is_there = |(param, path): Part| {
            path.split_last().is_none_or(|(_, outer)| param == search.list && is_on_the_way(outer, search))
        };
        matches!(term.kind, TermKind::Const(_)) || self.part(term).is_some_and(is_there)
    }

    /// Whether a test may be false and whether it may be true, or `None` if it may fail or is not understood.
    fn outcomes(&self, test: &Term, search: &Search) -> Option<[bool; 2]> {
        let only = |truth: bool| Some([!truth, truth]);
        if self.compared(test).contains(&[(search.key, Vec::new()), (search.list, search.path.clone())]) {
            return only(false);
        }
        match &test.kind {
            TermKind::Const(value) => only(value.is_true()),
            TermKind::If { parts, .. } => {
                let taken = self.outcomes(&parts[0], search)?;
                let mut arms = [&parts[2], &parts[1]].into_iter().zip(taken).filter(|(_, is_taken)| *is_taken);
                arms.try_fold([false; 2], |all, (arm, _)| {
                    self.outcomes(arm, search).map(|it| [all[0] | it[0], all[1] | it[1]])
                })
            }
            TermKind::Op { op: Op::Prim(Prim::Not), operands, .. } => {
                self.outcomes(&operands[0], search).map(|[no, yes]| [yes, no])
            }
            TermKind::Op { op: Op::Prim(prim @ (Prim::IsPair | Prim::IsNull)), operands, .. } => {
                let (param, path) = self.part(&operands[0]).filter(|_| self.exists(&operands[0], search))?;
                if param == search.list && is_on_the_way(&path, search) {
                    only(*prim == Prim::IsPair)
                } else {
                    Some([true; 2])
                }
            }
            _ => equality(test)?.iter().all(|operand| self.exists(operand, search)).then_some([true; 2]),
        }
    }

    fn goes_on(&self, term: &Term, search: &Search) -> bool {
        match &term.kind {
            TermKind::If { parts, .. } => self.outcomes(&parts[0], search).is_some_and(|[no, yes]| {
                (!yes || self.goes_on(&parts[1], search)) && (!no || self.goes_on(&parts[2], search))
            }),
            TermKind::Let(steps, body) => {
                steps.iter().all(|(_, step)| self.exists(step, search)) && self.goes_on(body, search)
            }
            TermKind::Call { callee, args, mode: CallMode::Unfold } if callee.variant == self.id => {
                (0..).map(LocalId).zip(args).all(|(param, arg)| match arg.kind {
                    _ if param == search.list => self.part(arg) == Some((param, vec![false])),
                    TermKind::Local(local) => local == param,
                    _ => false,
                })
            }
            _ => false,
        }
    }
}

/// Whether this part of the list holds the key, and so is a pair.
fn is_on_the_way(path: &[bool], search: &Search) -> bool {
    path.len() < search.path.len() && search.path.starts_with(path)
}

fn equality(term: &Term) -> Option<&[Term; 2]> {
    let TermKind::Op { op: Op::Prim(Prim::IsEq | Prim::IsEqv | Prim::IsEqual), operands, .. } = &term.kind else {
        return None;
    };
    operands.as_array()
}

fn part(program: &TwoLevel, term: &Term, local: &dyn Fn(LocalId) -> Option<Part>, calls: usize) -> Option<Part> {
    match &term.kind {
        TermKind::Local(id) => local(*id),
        TermKind::Op { op: Op::Prim(prim @ (Prim::Car | Prim::Cdr)), operands, .. } => {
            let (param, mut path) = part(program, &operands[0], local, calls)?;
            path.push(*prim == Prim::Car);
            Some((param, path))
        }
        TermKind::Call { callee, args, mode: CallMode::Unfold } if calls > 0 && args.len() == 1 => {
            let whole = part(program, &args[0], local, calls)?;
            part(program, &program.variant(callee.variant).body, &|_| Some(whole.clone()), calls - 1)
        }
        _ => None,
    }
}

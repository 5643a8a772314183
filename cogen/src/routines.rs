//! Describes a two-level program to the specializer. The generator and the interpreter both work from this numbering.
//!
//! The routines are the variants, under their own numbers, and after them the shared conditionals.

use std::collections::{BTreeSet, HashMap, HashSet};

use cogen_runtime::staging::specializer::{Global, Lambda, Mode, Param, Plan, Routine, RoutineKind, Target};
use cogen_runtime::values::{Symbol, Value};

use crate::core::{ExprId, ExprKind, LocalId, Program};
use crate::labels;
use crate::searches::{self, Search};
use crate::two_level::{CallMode, Callee, LambdaId, Term, TermKind, Time, TwoLevel, VariantId};

pub struct Routines<'a> {
    pub plan: Plan,
    pub conditionals: Vec<Conditional<'a>>,
    /// For each variant.
    pub searches: Vec<Option<Search>>,
    /// By address, since a term that was copied into two arms has one id.
    by_term: HashMap<*const Term, usize>,
    labels: HashSet<ExprId>,
}

pub struct Conditional<'a> {
    pub routine: usize,
    pub variant: VariantId,
    pub parts: &'a [Term; 3],
    pub locals: Vec<LocalId>,
    /// Whether an arm makes a call that is memoized whatever is known.
    pub looping: bool,
}

impl<'a> Routines<'a> {
    pub fn of(program: &Program, two_level: &'a TwoLevel) -> Self {
        let routine = |id: VariantId, kind, locals: &[LocalId]| {
            let variant = two_level.variant(id);
            let function = program.function(variant.division.function);
            let param = |local: &LocalId| Param {
                name: function.locals[local.0].name.clone(),
                is_static: variant.locals[local.0] == Time::Static,
            };
            Routine { name: function.name.clone(), kind, params: locals.iter().map(param).collect() }
        };
        let mut routines = Vec::new();
        let mut conditionals = Vec::new();
        let mut by_term = HashMap::new();
        for (id, variant) in two_level.variants.iter().enumerate().map(|(index, variant)| (VariantId(index), variant)) {
            let declared = program.function(variant.division.function).declared;
            let kind =
                if declared.terminates || declared.unfold { RoutineKind::Vouched } else { RoutineKind::Function };
            routines.push(routine(id, kind, &(0..variant.params().len()).map(LocalId).collect::<Vec<_>>()));
            variant.body.walk(&mut |term| {
                if let TermKind::If { parts, shared: true } = &term.kind {
                    by_term.insert(std::ptr::from_ref(term), conditionals.len());
                    conditionals.push(Conditional {
                        routine: two_level.variants.len() + conditionals.len(),
                        variant: id,
                        parts,
                        locals: term.free_locals().into_iter().collect(),
                        looping: parts[1..].iter().any(always_memoizes),
                    });
                }
            });
        }
        routines.extend(
            conditionals.iter().map(|shared| routine(shared.variant, RoutineKind::Conditional, &shared.locals)),
        );
        let lambdas = two_level.lambdas.iter().map(|lambda| {
            let function = program.function(lambda.function);
            Lambda {
                statics: lambda.statics.clone(),
                required: function.param_count - function.captured - usize::from(function.rest),
                rest: function.rest,
                escape: lambda.escape.map(|variant| variant.0),
            }
        });
        let globals = program.globals.iter().zip(&two_level.globals).map(|(global, staged)| Global {
            name: global.name.clone(),
            initializer: staged.initializer.0,
            assigned: global.assigned,
        });
        let inputs = program.function(program.entry).params().iter().zip(&program.static_params);
        let plan = Plan {
            routines,
            lambdas: lambdas.collect(),
            globals: globals.collect(),
            entry: two_level.entry.0,
            keywords: keywords(program),
            constants: Vec::new(),
            inputs: inputs.map(|(param, &is_static)| Param { name: param.name.clone(), is_static }).collect(),
        };
        let searches = (0..two_level.variants.len()).map(|id| searches::recognize(two_level, VariantId(id))).collect();
        Self { plan, conditionals, searches, by_term, labels: labels::find(program, two_level) }
    }

    /// Whether the specializer is told that this is a label, when it goes to a place that is not static.
    pub fn is_label(&self, term: &Term) -> bool {
        let is_told_already = matches!(term.kind, TermKind::Local(_)) && term.time != Time::Static;
        self.labels.contains(&term.id) && !is_told_already
    }

    /// The routine of a shared conditional.
    pub fn conditional(&self, term: &Term) -> &Conditional<'a> {
        &self.conditionals[self.by_term[&std::ptr::from_ref(term)]]
    }
}

fn keywords(program: &Program) -> Vec<String> {
    let mut symbols = BTreeSet::new();
    for function in &program.functions {
        function.body.walk(&mut |expr| {
            if let ExprKind::Const(value) = &expr.kind {
                symbols.extend(value.elements().chain([value]).filter_map(Value::as_symbol).map(Symbol::as_str));
            }
        });
    }
    symbols.into_iter().map(String::from).collect()
}

/// Whether this term memoizes a call on a path that has no further shared conditional of its own to stop at.
fn always_memoizes(term: &Term) -> bool {
    let memoizes = match &term.kind {
        TermKind::If { parts, shared: true } => return always_memoizes(&parts[0]),
        TermKind::Call { mode, .. } | TermKind::Apply { mode, .. } => *mode != CallMode::Unfold,
        _ => false,
    };
    (memoizes && term.callees().iter().all(|callee| callee.shrinking.is_empty()))
        || term.children().into_iter().any(always_memoizes)
}

pub fn mode_of(mode: CallMode, callee: &Callee) -> Mode<'_> {
    match mode {
        CallMode::Unfold => Mode::Unfold,
        CallMode::Memoize => Mode::Memoize(&callee.shrinking),
        CallMode::Residualize => Mode::Residualize,
    }
}

pub fn targets_of(mode: CallMode, targets: &[(LambdaId, Callee)]) -> Vec<Target<'_>> {
    targets
        .iter()
        .map(|(lambda, callee)| Target { lambda: lambda.0, routine: callee.variant.0, mode: mode_of(mode, callee) })
        .collect()
}

//! Binding-time analysis: from the core program, and what termination demands, to the two-level program.
//!
//! It is polyvariant: a function is annotated once for each division that some call gives it. Closure analysis runs in
//! the same least fixed point, since which procedures reach an application decides which variants exist. A procedure
//! *escapes* if it passes a place where the specializer may have to turn it into residual code; only then is its body
//! also annotated for dynamic arguments.

mod calls;
mod domain;
mod facts;
mod finish;
mod shrinking;
mod splitting;
mod terms;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use domain::Abstract;
use facts::Facts;

use crate::core::{ExprId, FunctionId, Program};
use crate::two_level::{Decisions, Division, LambdaId, Term, TwoLevel, VariantId};

/// Past this many divisions of one function, further calls share ever more dynamic ones.
const DIVISIONS_PER_FUNCTION: usize = 64;

pub fn annotate(program: &Program, decisions: &Decisions) -> TwoLevel {
    let mut solver = Solver::new(program, decisions);
    let initializers: Vec<VariantId> =
        program.globals.iter().map(|global| solver.variant(global.initializer, None, &[])).collect();
    solver.initializers = initializers;
    let inputs: Vec<Abstract> = program
        .static_params
        .iter()
        .map(|&is_static| if is_static { Abstract::default() } else { Abstract::input() })
        .collect();
    let entry = solver.variant(program.entry, None, &inputs);
    while let Some(variant) = solver.pending.pop_last() {
        solver.revise(variant);
    }
    finish::finish(solver, entry)
}

struct Solver<'a> {
    program: &'a Program,
    decisions: &'a Decisions,
    facts: Facts,
    variants: Vec<VariantState>,
    /// The context is the call site that a procedure like `map` was given its procedure at.
    variant_ids: HashMap<(Division, Option<ExprId>), VariantId>,
    divisions: BTreeMap<FunctionId, BTreeSet<Vec<bool>>>,
    lambdas: Vec<LambdaState>,
    lambda_ids: HashMap<Division, LambdaId>,
    initializers: Vec<VariantId>,
    /// Newest first, which settles callees before their callers.
    pending: BTreeSet<VariantId>,
}

struct VariantState {
    division: Division,
    context: Option<ExprId>,
    locals: Vec<Abstract>,
    result: Abstract,
    emits: bool,
    /// Whether its result goes to residual code that the analysis does not follow.
    result_escapes: bool,
    readers: BTreeSet<VariantId>,
    body: Option<Term>,
}

struct LambdaState {
    function: FunctionId,
    captured: Vec<Abstract>,
    escape: Option<VariantId>,
    readers: BTreeSet<VariantId>,
}

impl<'a> Solver<'a> {
    fn new(program: &'a Program, decisions: &'a Decisions) -> Self {
        Self {
            program,
            decisions,
            facts: Facts::of(program),
            variants: Vec::new(),
            variant_ids: HashMap::new(),
            divisions: BTreeMap::new(),
            lambdas: Vec::new(),
            lambda_ids: HashMap::new(),
            initializers: Vec::new(),
            pending: BTreeSet::new(),
        }
    }

    /// Annotates a variant's body afresh, and queues whatever read a result that has now grown.
    fn revise(&mut self, id: VariantId) {
        let body = terms::annotate_body(self, id);
        let state = &mut self.variants[id.0];
        let grew = state.result.absorb(&body.value) | (body.emits && !state.emits);
        state.emits |= body.emits;
        state.body = Some(body.term);
        if grew {
            self.pending.extend(&state.readers);
        }
        if state.result_escapes {
            self.escape(&body.value);
        }
    }

    /// The variant that a call with these arguments uses.
    fn variant(&mut self, function: FunctionId, context: Option<ExprId>, args: &[Abstract]) -> VariantId {
        let division = self.division(function, args.iter().map(|arg| !arg.late).collect());
        let fresh = VariantId(self.variants.len());
        let id = *self.variant_ids.entry((division.clone(), context)).or_insert(fresh);
        if id == fresh {
            let mut locals = vec![Abstract::default(); self.program.function(function).locals.len()];
            for (local, &is_static) in locals.iter_mut().zip(&division.statics) {
                local.late = !is_static;
            }
            let (result, readers) = Default::default();
            let state = VariantState {
                division,
                context,
                locals,
                result,
                emits: false,
                result_escapes: false,
                readers,
                body: None,
            };
            self.variants.push(state);
            self.pending.insert(id);
        }
        for (param, arg) in self.variants[id.0].locals.iter_mut().zip(args) {
            if param.absorb(arg) {
                self.pending.insert(id);
            }
        }
        id
    }

    fn division(&mut self, function: FunctionId, statics: Vec<bool>) -> Division {
        let mut division = Division { function, statics };
        let known = self.divisions.entry(function).or_default();
        loop {
            let before = division.statics.clone();
            for &param in self.decisions.generalized.get(&division).into_iter().flatten() {
                division.statics[param] = false;
            }
            if known.len() >= DIVISIONS_PER_FUNCTION && !known.contains(&division.statics) {
                for (param, is_static) in division.statics.iter_mut().enumerate() {
                    *is_static &= known.iter().all(|other| other[param]);
                }
            }
            if division.statics == before {
                known.insert(before);
                return division;
            }
        }
    }

    /// The lambda that a closure with these captured values belongs to.
    fn lambda(&mut self, function: FunctionId, captured: &[Abstract]) -> LambdaId {
        let mut prefix = Division { function, statics: captured.iter().map(|value| !value.late).collect() };
        // A captured value that some application makes dynamic is unbounded, so the closure may not hold it as static.
        while let Some(param) = self.generalized_capture(&prefix) {
            prefix.statics[param] = false;
        }
        let fresh = LambdaId(self.lambdas.len());
        let id = *self.lambda_ids.entry(prefix.clone()).or_insert(fresh);
        if id == fresh {
            let captured = prefix.statics.iter().map(|&is_static| Abstract { late: !is_static, ..Abstract::default() });
            self.lambdas.push(LambdaState {
                function,
                captured: captured.collect(),
                escape: None,
                readers: BTreeSet::new(),
            });
        }
        let state = &mut self.lambdas[id.0];
        if state.captured.iter_mut().zip(captured).fold(false, |grew, (held, value)| held.absorb(value) | grew) {
            self.pending.extend(&state.readers);
            if state.escape.is_some() {
                self.escape_lambda(id);
            }
        }
        id
    }

    fn generalized_capture(&self, prefix: &Division) -> Option<usize> {
        self.decisions
            .generalized
            .range(prefix.clone()..)
            .take_while(|(division, _)| {
                division.function == prefix.function && division.statics.starts_with(&prefix.statics)
            })
            .flat_map(|(_, params)| params.iter().copied())
            .find(|&param| prefix.statics.get(param) == Some(&true))
    }

    /// Notes that the procedures in this value may have to exist in the residual program.
    fn escape(&mut self, value: &Abstract) {
        for lambda in value.closures.iter() {
            if self.lambdas[lambda.0].escape.is_none() {
                self.escape_lambda(lambda);
            }
        }
    }

    fn escape_lambda(&mut self, id: LambdaId) {
        let function = self.lambdas[id.0].function;
        let captured = self.lambdas[id.0].captured.clone();
        let mut args = captured.clone();
        args.resize(self.program.function(function).param_count, Abstract::unknown());
        let variant = self.variant(function, None, &args);
        if self.lambdas[id.0].escape.replace(variant).is_none() {
            self.pending.extend(&self.lambdas[id.0].readers);
        }
        self.escape_result(variant);
        self.escape_late_args(variant, &captured);
    }

    fn escape_result(&mut self, variant: VariantId) {
        self.variants[variant.0].result_escapes = true;
        self.escape(&self.variants[variant.0].result.clone());
    }

    /// The arguments of a memoized call that are not part of its key may become parameters of a residual function.
    fn escape_late_args(&mut self, variant: VariantId, args: &[Abstract]) {
        for (param, arg) in args.iter().enumerate() {
            if !self.variants[variant.0].division.statics[param] {
                self.escape(arg);
            }
        }
    }
}

//! What can be left of each function of the subject program.

use std::collections::{BTreeMap, BTreeSet};

use cogen_runtime::values::{Op, Prim};
use indexmap::IndexMap;

use crate::core::{FunctionId, Origin};
use crate::emission::{Action, Definition, Emission, Head, function_name, operation_name};
use crate::pipeline::Analyzed;
use crate::source::Span;

#[derive(Debug)]
pub struct Survivor {
    pub name: String,
    pub span: Span,
    pub survival: Survival,
    /// The operations in its own text that can be in a residual program, other than to raise an error.
    pub operations: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Survival {
    /// There may be residual functions made of it, or of its conditionals.
    Function,
    /// It is always unfolded, and may leave some of its operations.
    Inline,
    /// It leaves nothing if the assumptions hold.
    UsuallyGone,
    /// It leaves nothing, unless it fails.
    Gone,
}

/// The second emission is that of the worst case, and may be the same as the first.
pub fn list(analyzed: &Analyzed, emission: &Emission, worst: &Emission) -> Vec<Survivor> {
    let (program, two_level) = (&analyzed.program, &analyzed.analysis.two_level);
    let used: BTreeSet<_> = two_level.variants.iter().map(|variant| variant.division.function).collect();
    let [residual, ever_residual] = [emission, worst].map(|emission| functions_left(analyzed, emission));
    let [mut left, ever_left] = [emission, worst].map(|emission| operations_left(analyzed, emission));
    let mut functions: Vec<_> = (0..).map(FunctionId).zip(&program.functions).collect();
    functions.sort_by_key(|(_, function)| (function.origin == Origin::Prelude, function.span));
    // Functions of one name, such as a prelude procedure and its loop, count as one.
    let mut survivors = IndexMap::<String, Survivor>::new();
    for (id, function) in functions {
        let operations = left.remove(&id).unwrap_or_default();
        match function.origin {
            Origin::Initializer if !ever_left.contains_key(&id) => continue,
            Origin::Prelude if !used.contains(&id) => continue,
            _ => {}
        }
        let survival = if residual.contains(&id) {
            Survival::Function
        } else if !operations.is_empty() {
            Survival::Inline
        } else if ever_residual.contains(&id) || ever_left.contains_key(&id) {
            Survival::UsuallyGone
        } else {
            Survival::Gone
        };
        // A primitive that is used as a value has a function, but other functions may leave the primitive itself.
        let is_primitive = function.origin == Origin::Prelude && Prim::from_name(&function.name).is_some();
        if is_primitive && survival >= Survival::UsuallyGone {
            continue;
        }
        let name = function_name(analyzed, id);
        let new = Survivor { name: name.clone(), span: function.span, survival, operations: BTreeSet::new() };
        let survivor = survivors.entry(name).or_insert(new);
        survivor.survival = survivor.survival.min(survival);
        survivor.operations.extend(operations);
    }
    survivors.into_values().collect()
}

fn functions_left(analyzed: &Analyzed, emission: &Emission) -> BTreeSet<FunctionId> {
    let two_level = &analyzed.analysis.two_level;
    let variants = emission.definitions.keys().filter_map(|definition| match *definition {
        Definition::Entry => Some(two_level.entry),
        Definition::Memoized(variant) | Definition::Conditional(variant, ..) => Some(variant),
        Definition::Procedure(lambda) => two_level.lambdas[lambda.0].escape,
        Definition::Initializer(_) => None,
    });
    variants.map(|variant| two_level.variant(variant).division.function).collect()
}

fn operations_left(analyzed: &Analyzed, emission: &Emission) -> BTreeMap<FunctionId, BTreeSet<String>> {
    let statements = emission.statements.iter().filter(|statement| !statement.fails).filter_map(|statement| {
        let operation = match statement.action {
            Action::Op(op @ Op::Spread(_)) => format!("({op})"),
            Action::Op(op) => operation_name(op),
            Action::Apply { .. } => "apply".into(),
            Action::Set(_) => "set!".into(),
            Action::If(_) => "if".into(),
            Action::Call(_) | Action::Get(_) | Action::Copy => return None,
        };
        Some((statement.owner, operation))
    });
    let objects = emission.objects.iter().filter(|object| object.built).filter_map(|object| {
        // A procedure that is never called at run time is there for an error message.
        if let Head::Closure(lambda) = object.head {
            analyzed.analysis.two_level.lambdas[lambda.0].escape?;
        }
        Some((object.origin?.0, object.head.constructor().map_or("lambda".into(), operation_name)))
    });
    let mut left = BTreeMap::<_, BTreeSet<_>>::new();
    for (owner, operation) in statements.chain(objects) {
        left.entry(owner).or_default().insert(operation);
    }
    left
}

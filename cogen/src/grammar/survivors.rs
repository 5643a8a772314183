//! What can be left of each function of the subject program.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use crate::core::{FunctionId, Origin};
use crate::emission::{self, Action, Definition, Emission, Shapes};
use crate::pipeline::Analyzed;
use crate::source::Span;

#[derive(Debug)]
pub struct Survivor {
    /// A local function has its parent's name in front, as in `run.loop`.
    pub name: String,
    pub span: Span,
    pub survival: Survival,
    /// The operations in its own text that can be in a residual program, other than to raise an error.
    pub operations: BTreeSet<String>,
    /// Whether those are left only where paths meet that disagree on what is known of a structure.
    pub needs_lost_shape: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Survival {
    /// There may be residual functions made of it, or of its conditionals.
    Function,
    /// It is always unfolded, and may leave some of its operations.
    Inline,
    /// It leaves nothing, unless it fails.
    Gone,
}

pub fn list(analyzed: &Analyzed, emission: &Emission) -> Vec<Survivor> {
    let (program, two_level) = (&analyzed.program, &analyzed.analysis.two_level);
    let residual = emission.definitions.keys().filter_map(|definition| match *definition {
        Definition::Entry => Some(two_level.entry),
        Definition::Memoized(variant) | Definition::Conditional(variant, ..) => Some(variant),
        Definition::Procedure(lambda) => two_level.lambdas[lambda.0].escape,
        Definition::Initializer(_) => None,
    });
    let residual: BTreeSet<_> = residual.map(|variant| two_level.variant(variant).division.function).collect();
    let used: BTreeSet<_> = two_level.variants.iter().map(|variant| variant.division.function).collect();
    let mut left = operations_left(emission);
    let left_anyway = operations_left(&emission::analyze(program, two_level, Shapes::Agree));
    let mut functions: Vec<_> = (0..).map(FunctionId).zip(&program.functions).collect();
    functions.sort_by_key(|(_, function)| (function.origin == Origin::Prelude, function.span));
    // Functions of one name, such as a prelude procedure and its loop, count as one.
    let mut survivors = IndexMap::<String, Survivor>::new();
    for (id, function) in functions {
        let operations = left.remove(&id).unwrap_or_default();
        let name = match function.origin {
            Origin::Local { parent } => format!("{}.{}", program.function(parent).name, function.name),
            Origin::Initializer if operations.is_empty() => continue,
            Origin::Prelude if !used.contains(&id) => continue,
            _ => function.name.clone(),
        };
        let survival = match (residual.contains(&id), operations.is_empty()) {
            (true, _) => Survival::Function,
            (_, false) => Survival::Inline,
            (_, true) => Survival::Gone,
        };
        let survivor = survivors.entry(name.clone()).or_insert(Survivor {
            name,
            span: function.span,
            survival,
            operations: BTreeSet::new(),
            needs_lost_shape: true,
        });
        survivor.survival = survivor.survival.min(survival);
        survivor.operations.extend(operations);
        survivor.needs_lost_shape &= !left_anyway.contains_key(&id);
    }
    survivors.values_mut().for_each(|survivor| survivor.needs_lost_shape &= !survivor.operations.is_empty());
    survivors.into_values().collect()
}

fn operations_left(emission: &Emission) -> BTreeMap<FunctionId, BTreeSet<String>> {
    let statements = emission.statements.iter().filter(|statement| !statement.fails).filter_map(|statement| {
        let operation = match statement.action {
            Action::Op(op) => op.to_string(),
            Action::Apply { .. } => "apply".into(),
            Action::Set(_) => "set!".into(),
            Action::If(_) => "if".into(),
            Action::Call(_) | Action::Get(_) | Action::Copy => return None,
        };
        Some((statement.owner, operation))
    });
    let objects = emission.objects.iter().filter(|object| object.built).filter_map(|object| {
        Some((object.origin?.0, object.head.constructor().map_or("lambda".into(), |op| op.to_string())))
    });
    let mut left = BTreeMap::<_, BTreeSet<_>>::new();
    for (owner, operation) in statements.chain(objects) {
        left.entry(owner).or_default().insert(operation);
    }
    left
}

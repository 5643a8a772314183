//! What can be known of sizes within single functions: their bodies in symbolic form, and summaries of their results.

mod arithmetic;
pub mod execute;
pub mod flow;
pub mod formula;
pub mod linear;
mod operations;
mod path;
pub mod prover;
pub mod scope;
pub mod summary;
pub mod symbolic;

use execute::Body;
use flow::Flow;
use scope::Scope;
use summary::Summary;

use crate::two_level::VariantId;

/// Each list has one item for each variant.
pub struct Sizes<'a> {
    pub scope: Scope<'a>,
    pub bodies: Vec<Body>,
    pub summaries: Vec<Summary>,
    pub result_flows: Vec<Flow>,
}

impl<'a> Sizes<'a> {
    pub fn new(scope: Scope<'a>) -> Self {
        let bodies: Vec<Body> =
            (0..scope.two_level.variants.len()).map(|id| execute::execute(&scope, VariantId(id))).collect();
        let summaries = summary::summarize(&scope, &bodies);
        let result_flows = flow::result_flows(&scope, &bodies);
        Self { scope, bodies, summaries, result_flows }
    }
}

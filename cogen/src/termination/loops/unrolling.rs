//! How many rounds of a counting loop are run during specialization. No proof depends on the numbers chosen here.

use cogen_runtime::values::{Op, Prim};

use super::nesting::Nest;
use super::network::{Component, Edge};
use crate::termination::sizes::scope::Scope;
use crate::termination::sizes::symbolic::{Arithmetic, Symbolic};
use crate::two_level::{Term, TermKind, Time, VariantId};

/// The most rounds that a nest of counting loops is unrolled to in residual code.
pub const UNROLLING_LIMIT: i128 = 1024;
/// The same, for a loop whose rounds multiply: it branches, or also walks over static data.
const MULTIPLYING_LIMIT: i128 = 10;

/// The most rounds of a nest that leaves no code, of one tested loop of that kind, and of one that branches.
const QUIET_NEST_LIMIT: i128 = 1 << 22;
const QUIET_LIMIT: i128 = 1 << 16;
const QUIET_BRANCHING_LIMIT: i128 = 24;

/// The most edges of a loop over static data in which unrolling a counter is worth the code and the search.
const SMALL_LOOP: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unrolling {
    /// How far from its bound a counter may be. There is no limit if the rounds are few however far that is.
    pub limit: Option<i128>,
    /// Whether the loop leaves nothing in the residual program, so that a long one costs only time.
    pub quiet: bool,
    pub worth_testing: bool,
}

impl Unrolling {
    pub fn of(scope: &Scope, component: &Component, nest: Nest) -> Self {
        let quiet = is_quiet(scope, component);
        let inside = |callee: VariantId| component.members.binary_search(&callee).is_ok();
        let branches = component.members.iter().any(|&id| most_calls(&scope.variant(id).body, &inside) > 1);
        // A counter in a loop that also walks over static data, as an interpreter's does, multiplies the whole output.
        let walks = component.inner.iter().any(|edge| {
            let is_part = |param: usize| {
                matches!(*edge.body.values.get(edge.args[param]), Symbolic::Part(..) | Symbolic::Element(..))
            };
            scope.known_params(edge.to).any(|param| param >= scope.function(edge.to).captured && is_part(param))
        });
        let is_interpreter = walks && component.inner.len() > SMALL_LOOP;
        let share = root(UNROLLING_LIMIT, nest.emitting_depth);
        let limit = match (quiet, branches) {
            (_, false) if halves_by_turns(scope, component) => None,
            (true, false) => Some(quiet_share(nest).min(QUIET_LIMIT)),
            (true, true) => Some(QUIET_BRANCHING_LIMIT),
            (false, false) if !walks => Some(share),
            (false, _) => Some(share.min(MULTIPLYING_LIMIT)),
        };
        Self { limit, quiet, worth_testing: quiet || !is_interpreter }
    }
}

pub fn is_quiet(scope: &Scope, component: &Component) -> bool {
    component
        .members
        .iter()
        .map(|&id| scope.variant(id))
        .all(|variant| !variant.emits && variant.result == Time::Static)
}

/// A loop that leaves no code, and needs no value test, is run unless it is sure to take more rounds than this.
pub fn quiet_share(nest: Nest) -> i128 {
    root(QUIET_NEST_LIMIT, nest.depth)
}

/// The most rounds that each of `depth` nested loops may take, for no more than `total` in all.
fn root(total: i128, depth: u32) -> i128 {
    if depth <= 1 {
        return total;
    }
    (2..).take_while(|rounds: &i128| rounds.checked_pow(depth).is_some_and(|all| all <= total)).last().unwrap_or(1)
}

/// The most calls round the loop that one evaluation of the term makes.
fn most_calls(term: &Term, inside: &impl Fn(VariantId) -> bool) -> usize {
    let counts: Vec<usize> = term.children().into_iter().map(|child| most_calls(child, inside)).collect();
    match term.kind {
        TermKind::If { .. } | TermKind::Tested(_) => counts[0] + counts[1].max(counts[2]),
        _ => counts.iter().sum::<usize>() + usize::from(term.callees().iter().any(|callee| inside(callee.variant))),
    }
}

/// Whether the parity of a counter decides between halving it and taking 1 from it, as in a fast power.
fn halves_by_turns(scope: &Scope, component: &Component) -> bool {
    let (&[id], [one, other]) = (&component.members[..], &component.inner[..]) else { return false };
    let step = |edge: &Edge, param: usize| match *edge.body.values.get(edge.args[param]) {
        Symbolic::Arithmetic(operation, old, by) if old == edge.body.params[param] => {
            Some((operation, edge.body.values.as_integer(by)?))
        }
        _ => None,
    };
    let alternates = |halving, falling, param| {
        matches!(step(halving, param), Some((Arithmetic::Quotient | Arithmetic::Divide, 2) | (Arithmetic::Shift, -1)))
            && step(falling, param) == Some((Arithmetic::Subtract, 1))
    };
    scope.known_params(id).any(|param| {
        (alternates(one, other, param) || alternates(other, one, param)) && takes_parity(&scope.variant(id).body, param)
    })
}

fn takes_parity(body: &Term, param: usize) -> bool {
    let mut found = false;
    body.walk(&mut |term| {
        let TermKind::Op { op: Op::Prim(prim), operands, .. } = &term.kind else { return };
        let is = |term: &Term, integer| matches!(&term.kind, TermKind::Const(value) if value.as_int() == Some(integer));
        let is_parity = match (prim, &operands[..]) {
            (Prim::IsEven | Prim::IsOdd, [_]) => true,
            (Prim::Remainder | Prim::Modulo, [_, divisor]) => is(divisor, 2),
            (Prim::BitwiseAnd, [_, mask]) => is(mask, 1),
            _ => false,
        };
        found |= is_parity && matches!(operands[0].kind, TermKind::Local(local) if local.0 == param);
    });
    found
}

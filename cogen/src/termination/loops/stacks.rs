//! Sees through an explicit stack of pending work.
//!
//! A loop that pushes while it descends into a program, and pops to go on, seems to grow without an anchor. But what
//! is popped was pushed, just as what a closure holds was put there when it was made. So the slots that a pop fills
//! are fed from each push instead, with the values that were pushed there. In that graph, which is as true an account
//! of where values come from, the stack grows only during a descent.

use std::collections::BTreeSet;

use super::measures::Measured;
use super::network::Edge;
use crate::termination::sizes::formula::{Field, Place, Root};
use crate::termination::sizes::symbolic::{Constant, Id, Shape, Symbolic};
use crate::two_level::VariantId;

/// The most edges that pairing every pop with every push may give.
const PAIRINGS: usize = 2000;

/// The component's edges with pops rerouted, if this parameter is used as a stack.
pub fn rerouted<'a>(measured: &Measured<'a>, variant: VariantId, param: usize) -> Option<Vec<Edge<'a>>> {
    let (holders, pushes) = discipline(measured, variant, param)?;
    let mut edges = Vec::new();
    for edge in measured.edges {
        let values = &edge.body.values;
        let popped_part = |param: usize| {
            let place = values.place(edge.args[param]).filter(|_| edge.supplied[param])?;
            let holder = place.param_index()?;
            (!place.path.is_empty() && holders.contains(&(edge.from, holder))).then_some((holder, place.path))
        };
        // Slots inside a closure would lose their source, so only plain known parameters are rerouted.
        let is_plain = |param| {
            measured.network.slots[edge.to.0]
                .iter()
                .filter(|slot| slot.root == Root::Param(param))
                .eq([&Place::param(param)])
        };
        let pops: Vec<_> = (0..edge.args.len()).map(|param| popped_part(param).filter(|_| is_plain(param))).collect();
        // Two holders need not hold the same pair, so only the parts of one can be read off a single push.
        let chosen = pops
            .iter()
            .flatten()
            .map(|(holder, _)| *holder)
            .min_by_key(|&holder| (edge.from, holder) != (variant, param));
        let paths: Vec<Option<Vec<Field>>> = pops
            .into_iter()
            .map(|pop| pop.filter(|(holder, _)| Some(*holder) == chosen).map(|(_, path)| path))
            .collect();
        let popped: Vec<bool> = paths.iter().map(Option::is_some).collect();
        let supplied = edge.supplied.iter().zip(&popped).map(|(supplied, popped)| *supplied && !popped).collect();
        edges.push(Edge { supplied, ..edge.clone() });
        if popped.contains(&true) {
            edges.extend(pushes.iter().filter_map(|&(push, stack)| {
                let values = &push.body.values;
                let arg = |path: &Option<Vec<Field>>| match path {
                    Some(path) => values.at(&Place { root: Root::Result, path: path.clone() }, &[], Some(stack)),
                    None => Some(values.unknown()),
                };
                let args = paths.iter().map(arg).collect::<Option<_>>()?;
                Some(Edge { to: edge.to, args, supplied: popped.clone(), ..push.clone() })
            }));
        }
        if edges.len() > measured.edges.len() + PAIRINGS {
            return None;
        }
    }
    (edges.len() > measured.edges.len()).then_some(edges)
}

type Holders = BTreeSet<(VariantId, usize)>;

/// The parameters that hold the stack, and each pair that is pushed onto it with the edge where that happens. `None`
/// unless every value of those parameters is such a pair, the empty list, or a tail of an earlier value.
fn discipline<'a>(
    measured: &Measured<'a>,
    variant: VariantId,
    param: usize,
) -> Option<(Holders, Vec<(&'a Edge<'a>, Id)>)> {
    let (mut holders, mut pushes) = (Holders::new(), Vec::new());
    let mut pending = vec![(variant, param)];
    while let Some((variant, param)) = pending.pop() {
        if !holders.insert((variant, param)) {
            continue;
        }
        for edge in measured.edges.iter().filter(|edge| edge.to == variant && edge.supplied[param]) {
            let mut stack = edge.args[param];
            loop {
                match &*edge.body.values.get(stack) {
                    Symbolic::Built(Shape::Pair, parts) => {
                        pushes.push((edge, stack));
                        stack = parts[1];
                    }
                    Symbolic::Constant(Constant::Nil) => break,
                    _ => {
                        let place = edge
                            .body
                            .values
                            .place(stack)
                            .filter(|place| place.path.iter().all(|field| *field == Field::Cdr))?;
                        pending.push((edge.from, place.param_index()?));
                        break;
                    }
                }
            }
        }
    }
    Some((holders, pushes))
}

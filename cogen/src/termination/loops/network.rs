//! The graph along which known values travel between variants.
//!
//! A call supplies all of its callee's parameters. An application supplies the arguments, while the captured values
//! were supplied where the closure was made, so that is an edge too. The exception is a parameter that is always a
//! closure of the same function, as with `map`: what it holds then travels with it, in slots of its own.

use crate::graph::{components, reachable};
use crate::termination::sizes::Sizes;
use crate::termination::sizes::execute::{Body, Site, Transfer};
use crate::termination::sizes::formula::{Field, Place};
use crate::termination::sizes::scope::members;
use crate::termination::sizes::symbolic::{Id, Shape, Symbolic};
use crate::two_level::{LambdaId, VariantId};

pub struct Network<'a> {
    pub sizes: &'a Sizes<'a>,
    /// For each variant, the places that hold known values.
    pub slots: Vec<Vec<Place>>,
    /// Callers come before their callees.
    pub components: Vec<Component<'a>>,
}

/// Variants that all reach each other.
pub struct Component<'a> {
    pub members: Vec<VariantId>,
    pub inner: Vec<Edge<'a>>,
    pub leaving: Vec<Edge<'a>>,
}

#[derive(Clone)]
pub struct Edge<'a> {
    pub from: VariantId,
    pub to: VariantId,
    pub body: &'a Body,
    pub site: &'a Site,
    /// One for each parameter of `to`.
    pub args: Vec<Id>,
    /// For each of them, whether its value comes along this edge.
    pub supplied: Vec<bool>,
}

impl Edge<'_> {
    pub fn is_call(&self) -> bool {
        !matches!(self.site.transfer, Transfer::Close(_))
    }

    pub fn is_unfolded(&self) -> bool {
        self.site.steps().iter().all(|step| step.unfolded)
    }

    pub fn supplies(&self, place: &Place) -> bool {
        place.param_index().is_none_or(|param| self.supplied[param])
    }

    /// Whether a value of the caller may be made from this parameter of it.
    pub fn uses(&self, value: Id, param: usize) -> bool {
        self.body.values.support(value) & self.body.values.support(self.body.params[param]) != 0
    }

    /// The value that this edge puts into a place of the callee.
    pub fn arg(&self, place: &Place) -> Option<Id> {
        self.body.values.at(place, &self.args, None)
    }
}

/// The functions whose closures a parameter may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holds {
    Nothing,
    Only(LambdaId),
    Anything,
}

impl<'a> Network<'a> {
    pub fn new(sizes: &'a Sizes<'a>) -> Self {
        let holds = closures_held(sizes);
        let edges = edges(sizes, &holds);
        let live = reachable(roots(sizes).collect(), edges.iter().map(|edge| (edge.from, edge.to)));
        let component = components(holds.len(), edges.iter().map(|edge| (edge.from.0, edge.to.0)));
        let empty = |members: Vec<usize>| Component {
            members: members.into_iter().map(VariantId).collect(),
            inner: Vec::new(),
            leaving: Vec::new(),
        };
        let mut components: Vec<Component> = members(&component).into_iter().map(empty).collect();
        for edge in edges.into_iter().filter(|edge| live.contains(&edge.from)) {
            let own = &mut components[component[edge.from.0]];
            if component[edge.from.0] == component[edge.to.0] { &mut own.inner } else { &mut own.leaving }.push(edge);
        }
        components.reverse();
        let slots = holds.iter().enumerate().map(|(id, holds)| slots(sizes, VariantId(id), holds)).collect();
        Self { sizes, slots, components }
    }
}

pub fn roots<'s>(sizes: &'s Sizes) -> impl Iterator<Item = VariantId> + 's {
    let program = sizes.scope.two_level;
    program.globals.iter().map(|global| global.initializer).chain([program.entry])
}

fn sites<'a>(sizes: &'a Sizes) -> impl Iterator<Item = (VariantId, &'a Body, &'a Site)> {
    sizes
        .bodies
        .iter()
        .enumerate()
        .flat_map(|(id, body)| body.sites.iter().map(move |site| (VariantId(id), body, site)))
}

fn held(value: Id, body: &Body, params: &[Holds]) -> Holds {
    match *body.values.get(value) {
        Symbolic::Built(Shape::Closure(lambda), _) => Holds::Only(lambda),
        Symbolic::Param(param) => params[param],
        _ => Holds::Anything,
    }
}

fn closures_held(sizes: &Sizes) -> Vec<Vec<Holds>> {
    let mut holds: Vec<Vec<Holds>> = sizes.bodies.iter().map(|body| vec![Holds::Nothing; body.params.len()]).collect();
    let escapes = sizes.scope.two_level.lambdas.iter().filter_map(|lambda| lambda.escape);
    roots(sizes).chain(escapes).for_each(|id| holds[id.0].fill(Holds::Anything));
    let mut pending: Vec<usize> = (0..holds.len()).rev().collect();
    while let Some(caller) = pending.pop() {
        let body = &sizes.bodies[caller];
        for site in &body.sites {
            let (Transfer::Call(callee) | Transfer::Apply { target: callee, .. }) = site.transfer else { continue };
            for (param, &arg) in site.args.iter().enumerate() {
                let joined = match (holds[callee.0][param], held(arg, body, &holds[caller])) {
                    (known, Holds::Nothing) | (Holds::Nothing, known) => known,
                    (old, new) if old == new => old,
                    _ => Holds::Anything,
                };
                if std::mem::replace(&mut holds[callee.0][param], joined) != joined && pending.last() != Some(&callee.0)
                {
                    pending.push(callee.0);
                }
            }
        }
    }
    holds
}

fn edges<'a>(sizes: &'a Sizes, holds: &[Vec<Holds>]) -> Vec<Edge<'a>> {
    let scope = &sizes.scope;
    let mut edges = Vec::new();
    let mut fed_at_creation: Vec<Vec<VariantId>> =
        scope.two_level.lambdas.iter().map(|lambda| lambda.escape.into_iter().collect()).collect();
    for (from, body, site) in sites(sizes) {
        let (to, first) = match site.transfer {
            Transfer::Close(_) => continue,
            Transfer::Call(callee) => (callee, 0),
            Transfer::Apply { target, lambda, operator } => match held(operator, body, &holds[from.0]) {
                Holds::Only(only) if only == lambda => (target, 0),
                Holds::Only(_) | Holds::Nothing => continue,
                Holds::Anything => {
                    let captured = scope.function(target).captured;
                    if scope.known_params(target).any(|param| param < captured)
                        && !fed_at_creation[lambda.0].contains(&target)
                    {
                        fed_at_creation[lambda.0].push(target);
                    }
                    (target, captured)
                }
            },
        };
        edges.push(Edge {
            from,
            to,
            body,
            site,
            args: site.args.clone(),
            supplied: (0..site.args.len()).map(|param| param >= first).collect(),
        });
    }
    for (from, body, site) in sites(sizes) {
        let Transfer::Close(lambda) = site.transfer else { continue };
        for &to in &fed_at_creation[lambda.0] {
            let mut args = site.args.clone();
            args.resize_with(scope.variant(to).params().len(), || body.values.unknown());
            let supplied = (0..args.len()).map(|param| param < site.args.len()).collect();
            edges.push(Edge { from, to, body, site, args, supplied });
        }
    }
    edges
}

fn slots(sizes: &Sizes, id: VariantId, holds: &[Holds]) -> Vec<Place> {
    let mut slots: Vec<Place> = sizes.scope.known_params(id).map(Place::param).collect();
    for (param, holds) in holds.iter().enumerate() {
        if let &Holds::Only(lambda) = holds {
            let captured = sizes.scope.two_level.lambdas[lambda.0].statics.iter().enumerate();
            let known = captured.filter(|(_, is_static)| **is_static);
            slots.extend(known.map(|(position, _)| Place::param(param).then(Field::Captured(lambda, position))));
        }
    }
    slots
}

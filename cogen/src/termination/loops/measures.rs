//! Chooses the quantities to follow round a component's loops, and relates them along each edge.
//!
//! A measure is a linear formula over a variant's slots: the size or length of one, a sum of several, or the distance
//! from a counter to the bound that a test compares it with. Choosing badly loses precision and never safety, since
//! every arc is proved.

use std::collections::{BTreeMap, BTreeSet};

use super::invariants::{Conditions, knowledge};
use super::network::{Edge, Network};
use super::size_change::{Graph, MEASURES};
use super::unrolling::UNROLLING_LIMIT;
use crate::termination::sizes::formula::{Field, Formula, Norm, Place};
use crate::termination::sizes::linear::Linear;
use crate::termination::sizes::prover::{Knowledge, Sum};
use crate::termination::sizes::summary::pairs;
use crate::termination::sizes::symbolic::{Id, Symbolic, Values};
use crate::two_level::VariantId;

/// The most counters, and the most inner parts, that are followed in one variant.
const DERIVED_MEASURES: usize = 12;
const PART_DEPTH: usize = 3;

/// A counter decreases only while it is above this, so it cannot do so for ever.
pub const COUNTER_FLOOR: i128 = -UNROLLING_LIMIT;

/// A component with its size-change graphs. The lists have one item for each inner edge.
pub struct Measured<'a> {
    pub network: &'a Network<'a>,
    pub edges: &'a [Edge<'a>],
    pub knowledge: Vec<Knowledge<'a>>,
    /// The first of each variant is the total size of its slots that change.
    pub measures: BTreeMap<VariantId, Vec<Formula>>,
    pub graphs: Vec<Graph>,
    changing: BTreeSet<(VariantId, Place)>,
    invariants: Conditions,
    unrolling: Option<i128>,
}

/// With an `unrolling` limit, a counter counts as decreasing only when it is that near its bound, or is halved.
pub fn measure<'a>(
    network: &'a Network,
    edges: &'a [Edge],
    invariants: Conditions,
    unrolling: Option<i128>,
) -> Measured<'a> {
    let holding = |edge: &Edge| invariants.get(&edge.from).map_or(&[][..], Vec::as_slice);
    let knowledge = edges.iter().map(|edge| knowledge(network.sizes, edge, holding(edge))).collect();
    let changing = changing_slots(network, edges);
    let mut measured = Measured {
        network,
        edges,
        knowledge,
        measures: BTreeMap::new(),
        graphs: Vec::new(),
        changing,
        invariants,
        unrolling,
    };
    let rebuilds = edges.iter().any(|edge| measured.supplied(edge).any(|(_, arg)| is_rebuilt(&edge.body.values, arg)));
    let mut derived = measured.derived_measures();
    for id in edges.iter().flat_map(|edge| [edge.from, edge.to]).collect::<BTreeSet<_>>() {
        let measures = measured.measures_of(id, derived.remove(&id).unwrap_or_default(), rebuilds);
        measured.measures.insert(id, measures);
    }
    measured.graphs = (0..edges.len()).map(|index| measured.graph(index)).collect();
    measured
}

/// The slots that do not merely pass one value round.
fn changing_slots(network: &Network, edges: &[Edge]) -> BTreeSet<(VariantId, Place)> {
    let mut changed = Vec::new();
    let mut copies = BTreeMap::<(VariantId, Place), Vec<(VariantId, Place)>>::new();
    for edge in edges {
        for slot in network.slots[edge.to.0].iter().filter(|slot| edge.supplies(slot)) {
            let source = edge.arg(slot).and_then(|arg| edge.body.values.place(arg));
            match source.filter(|source| {
                network.slots[edge.from.0].contains(source) && (edge.from != edge.to || source == slot)
            }) {
                Some(source) => copies.entry((edge.from, source)).or_default().push((edge.to, slot.clone())),
                None => changed.push((edge.to, slot.clone())),
            }
        }
    }
    let mut changing = BTreeSet::new();
    while let Some(slot) = changed.pop() {
        changed.extend(copies.remove(&slot).unwrap_or_default());
        changing.insert(slot);
    }
    changing
}

fn is_rebuilt(values: &Values, arg: Id) -> bool {
    let origin = values.get(values.origin(arg).0);
    matches!(
        *origin,
        Symbolic::Built(..)
            | Symbolic::Result(..)
            | Symbolic::Choice(..)
            | Symbolic::Sequence { .. }
            | Symbolic::Slice(_)
    )
}

impl<'a> Measured<'a> {
    /// The same component, with other edges between its variants.
    pub fn with_edges(&self, edges: &'a [Edge]) -> Self {
        measure(self.network, edges, self.invariants.clone(), self.unrolling)
    }

    /// The steps that proofs about its edges have taken.
    pub fn effort(&self) -> usize {
        self.knowledge.iter().map(Knowledge::effort).sum()
    }

    /// The callee's slots that an edge fills, each with its value.
    pub fn supplied<'s>(&'s self, edge: &'s Edge) -> impl Iterator<Item = (&'s Place, Id)> {
        let slots = self.network.slots[edge.to.0].iter().filter(|slot| edge.supplies(slot));
        slots.filter_map(|slot| Some((slot, edge.arg(slot)?)))
    }

    pub fn changes(&self, id: VariantId, place: &Place) -> bool {
        self.slot_of(id, place).is_some_and(|slot| self.changing.contains(&(id, slot.clone())))
    }

    /// The innermost slot that holds a place.
    pub fn slot_of(&self, id: VariantId, place: &Place) -> Option<&Place> {
        self.network.slots[id.0].iter().rfind(|slot| slot.root == place.root && place.path.starts_with(&slot.path))
    }

    /// Counters, from the comparisons that guard calls, and the parts of arguments that are built on the spot. Each is
    /// then carried backwards round the loops, so that it has a counterpart in every variant on the way.
    fn derived_measures(&self) -> BTreeMap<VariantId, Vec<Formula>> {
        let mut pending = std::collections::VecDeque::new();
        let mut entering = BTreeMap::<VariantId, Vec<usize>>::new();
        for (index, (edge, knowledge)) in self.edges.iter().zip(&self.knowledge).enumerate() {
            entering.entry(edge.to).or_default().push(index);
            let bounds = knowledge.learnt().filter_map(|bound| counter(knowledge, bound));
            pending.extend(bounds.map(|formula| (edge.from, formula)));
            for (slot, arg) in self.supplied(edge) {
                let parts = built_parts(&edge.body.values, arg, slot.clone());
                pending.extend(parts.into_iter().map(|part| (edge.to, part.norm(Norm::Size))));
            }
        }
        let mut derived = BTreeMap::<VariantId, Vec<Formula>>::new();
        while let Some((id, formula)) = pending.pop_front() {
            let known = derived.entry(id).or_default();
            let alike = known.iter().filter(|other| other.has(Norm::Integer) == formula.has(Norm::Integer));
            if !self.is_followable(id, &formula)
                || alike.count() >= DERIVED_MEASURES
                || known.iter().any(|other| other.terms == formula.terms)
            {
                continue;
            }
            for &index in entering.get(&id).into_iter().flatten() {
                let (edge, knowledge) = (&self.edges[index], &self.knowledge[index]);
                let before = knowledge.instance(&formula, &edge.args, None).and_then(|sum| knowledge.formula(&sum));
                pending.extend(before.filter(|_| edge.from != id).map(|formula| (edge.from, formula)));
            }
            known.push(formula);
        }
        derived
    }

    /// The prover takes a part that it is asked about to exist. That is harmless for a size that stands alone, since
    /// zero is no greater than any other, and for a length unless it is that of a `cdr`.
    fn is_followable(&self, id: VariantId, formula: &Formula) -> bool {
        let is_safe = |(place, norm): &(Place, Norm)| match norm {
            Norm::Size => *formula == place.norm(Norm::Size),
            Norm::Length => place.path.last() != Some(&Field::Cdr),
            Norm::Integer => true,
        };
        let is_near = |place: &Place| {
            place.path.len() <= PART_DEPTH && (place.param_index().is_none() || self.slot_of(id, place).is_some())
        };
        formula.variables().all(|variable| is_safe(variable) && is_near(&variable.0))
            && formula.variables().any(|(place, _)| self.changes(id, place))
    }

    pub fn is_numeric(&self, id: VariantId, place: &Place) -> bool {
        place.path.is_empty()
            && place.param_index().is_some_and(|param| self.network.sizes.summaries[id.0].numeric.contains(&param))
    }

    fn measures_of(&self, id: VariantId, derived: Vec<Formula>, rebuilds: bool) -> Vec<Formula> {
        let slots = &self.network.slots[id.0];
        let changing: Vec<&Place> =
            slots.iter().filter(|slot| self.changes(id, slot) && !self.is_numeric(id, slot)).collect();
        let total = |norm| changing.iter().fold(Formula::constant(0), |sum, slot| sum + slot.norm(norm));
        let (counters, parts): (Vec<_>, Vec<_>) = derived.into_iter().partition(|formula| formula.has(Norm::Integer));
        let mut all = vec![total(Norm::Size)];
        all.extend(counters);
        all.extend(slots.iter().map(|slot| slot.norm(Norm::Size)));
        if rebuilds {
            all.extend(changing.iter().map(|slot| slot.norm(Norm::Length)).chain([total(Norm::Length)]));
            all.extend(
                [Norm::Size, Norm::Length]
                    .into_iter()
                    .flat_map(|norm| pairs(&changing).map(move |(one, other)| one.norm(norm) + other.norm(norm))),
            );
            all.extend(parts);
        }
        let mut seen = BTreeSet::new();
        all.into_iter().filter(|formula| seen.insert(formula.clone())).take(MEASURES).collect()
    }

    fn graph(&self, index: usize) -> Graph {
        let (edge, knowledge) = (&self.edges[index], &self.knowledge[index]);
        let values = &edge.body.values;
        let support = |sum: &Sum| sum.variables().fold(0, |support, (value, _)| support | values.support(*value));
        let family = |formula: &Formula| formula.variables().map(|(_, norm)| *norm).max().unwrap_or(Norm::Size);
        let sources = &self.measures[&edge.from];
        let before: Vec<Option<Sum>> =
            sources.iter().map(|source| knowledge.instance(source, &edge.body.params, None)).collect();
        let mut graph = Graph::new(sources.len());
        for (to, target) in self.measures[&edge.to].iter().enumerate() {
            let Some(new) = knowledge.instance(target, &edge.args, None) else { continue };
            // A part that may be missing has the size zero, which need not be less than anything.
            let exists =
                target.variables().all(|(place, norm)| *norm != Norm::Size || is_built_at(values, &edge.args, place));
            for (from, old) in before.iter().enumerate().filter(|(from, _)| family(&sources[*from]) == family(target)) {
                let Some(old) = old.as_ref().filter(|old| support(&new) == 0 || support(old) & support(&new) != 0)
                else {
                    continue;
                };
                let drop = old.clone() - new.clone();
                if knowledge.proves(&drop) {
                    let strict = exists && knowledge.proves(&drop.plus(-1));
                    graph.add(
                        from,
                        to,
                        strict
                            && (family(target) != Norm::Integer || counts_down(knowledge, old, &new, self.unrolling)),
                    );
                }
            }
        }
        graph
    }
}

/// Whether a step from `old` to the smaller `new` is one of finitely many, and of few enough to unroll.
fn counts_down(knowledge: &Knowledge, old: &Sum, new: &Sum, unrolling: Option<i128>) -> bool {
    let soon = |limit| {
        // Unrolling as far as the static data are long makes code of a size that is to be expected.
        let lengths =
            knowledge.measured_sequences().into_iter().map(|sequence| Linear::variable((sequence, Norm::Length)));
        knowledge.proves(&lengths.fold(old.clone().plus(limit) - new.times(2), |room, length| room + length))
    };
    knowledge.proves(&old.clone().plus(-COUNTER_FLOOR)) && unrolling.is_none_or(soon)
}

/// A known inequality as a measure. A call's result in it, such as a list's length, gives way to its upper bound.
pub fn counter(knowledge: &Knowledge, bound: &Sum) -> Option<Formula> {
    let widened = bound.substitute(|&variable| {
        let own = Linear::variable(variable);
        if knowledge.values.place(variable.0).is_some() || bound.coefficient(&variable) < 0 {
            return Some(own);
        }
        knowledge
            .upper_bounds(variable)
            .into_iter()
            .map(|gap| gap + own.clone())
            .find(|upper| knowledge.formula(upper).is_some())
    });
    knowledge.formula(&widened?).filter(|formula| formula.has(Norm::Integer))
}

/// The places of the parts that were put into an argument built on the spot.
fn built_parts(values: &Values, value: Id, place: Place) -> Vec<Place> {
    let Symbolic::Built(shape, parts) = &*values.get(value) else { return Vec::new() };
    let within = |(position, &part): (usize, &Id)| {
        let field = shape.field(position);
        match *values.get(part) {
            _ if matches!(field, Field::Captured(..)) || place.path.len() >= PART_DEPTH => Vec::new(),
            Symbolic::Constant(_) => Vec::new(),
            Symbolic::Built(..) => built_parts(values, part, place.clone().then(field)),
            _ => vec![place.clone().then(field)],
        }
    };
    parts.iter().enumerate().flat_map(within).collect()
}

fn is_built_at(values: &Values, args: &[Id], place: &Place) -> bool {
    (0..place.path.len()).all(|depth| {
        let outer = Place { root: place.root, path: place.path[..depth].to_vec() };
        values.at(&outer, args, None).is_some_and(|whole| matches!(*values.get(whole), Symbolic::Built(..)))
    })
}

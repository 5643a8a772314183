//! Bounded anchoring: which slots of a component take finitely many values, given that its inputs do.
//!
//! Slots that feed each other form a class. Once all that feeds a class from outside is bounded, the class is bounded
//! if nothing in it grows; or if it is rebuilt from the same atoms and its size is bounded; or if every loop along
//! which it grows also decreases a bounded measure, its *anchor*. A measure is bounded if its slots are, or if it never
//! exceeds bounded measures. Each success may supply the anchor for another class, so this is repeated.

use std::collections::{BTreeMap, BTreeSet};

use super::measures::Measured;
use super::size_change::{Link, Loop, Mask, break_bad_loops, first_bad_loop};
use super::stacks::rerouted;
use crate::graph::components;
use crate::termination::sizes::flow::Tracer;
use crate::termination::sizes::formula::{Formula, Norm, Place, Root};
use crate::termination::sizes::scope::members;
use crate::termination::sizes::symbolic::Growth;
use crate::two_level::VariantId;

/// How the slots of a component feed each other: the may-increase layer of its graphs.
pub struct Flows {
    pub slots: Vec<(VariantId, Place)>,
    pub arcs: Vec<Arc>,
    number: BTreeMap<(VariantId, Place), usize>,
}

impl Flows {
    pub fn number(&self, id: VariantId, slot: &Place) -> usize {
        self.number[&(id, slot.clone())]
    }
}

#[derive(Clone, Copy)]
pub struct Arc {
    pub edge: usize,
    pub from: usize,
    pub to: usize,
    pub growth: Growth,
}

/// A loop along which a parameter grows without an anchor.
pub struct Runaway {
    pub variant: VariantId,
    pub param: usize,
    /// The edges of the loop. The first is where it grows.
    pub edges: Vec<usize>,
    /// The parameter of the first edge's callee that takes the grown value.
    pub grown: usize,
    pub coarse: bool,
}

#[derive(Default)]
pub struct Boundedness {
    /// Only the first causes: what these parameters feed may be bounded once they are dynamic.
    pub runaways: Vec<Runaway>,
    /// For each slot, whether it is shown to be bounded.
    pub bounded: Vec<bool>,
}

pub fn flows(measured: &Measured) -> Flows {
    let network = measured.network;
    let places = |id: &VariantId| network.slots[id.0].iter().map(|slot| (*id, slot.clone())).collect::<Vec<_>>();
    let slots: Vec<(VariantId, Place)> = measured.measures.keys().flat_map(places).collect();
    let number: BTreeMap<_, usize> = slots.iter().cloned().zip(0..).collect();
    let mut arcs = Vec::new();
    for (index, (edge, knowledge)) in measured.edges.iter().zip(&measured.knowledge).enumerate() {
        let sizes = network.sizes;
        let mut tracer = Tracer::new(&sizes.scope, edge.from, edge.body, &sizes.result_flows, Some(knowledge));
        for (slot, arg) in measured.supplied(edge) {
            let to = number[&(edge.to, slot.clone())];
            for (source, growth) in tracer.flow(arg) {
                // A source outside the slots is the dynamic part of a closure, on which no static value depends.
                let from = measured.slot_of(edge.from, &source).map(|source| number[&(edge.from, source.clone())]);
                arcs.extend(from.map(|from| Arc { edge: index, from, to, growth }));
            }
        }
    }
    Flows { slots, arcs, number }
}

/// The slots of `vouched` variants are taken to be bounded.
pub fn boundedness(measured: &Measured, vouched: &dyn Fn(VariantId) -> bool) -> Boundedness {
    let own = flows(measured);
    let plain = anchor(measured, &own, own.slots.iter().map(|(id, _)| vouched(*id)).collect());
    let Some(edges) = plain.runaways.iter().find_map(|runaway| rerouted(measured, runaway.variant, runaway.param))
    else {
        return plain;
    };
    let through_stack = measured.with_edges(&edges);
    anchor(measured, &own, anchor(&through_stack, &flows(&through_stack), plain.bounded).bounded)
}

/// Extends the set of slots that are known to be `bounded`.
fn anchor(measured: &Measured, flows: &Flows, mut bounded: Vec<bool>) -> Boundedness {
    let open: Vec<Arc> = flows.arcs.iter().filter(|arc| !bounded[arc.to]).copied().collect();
    let class_of = components(bounded.len(), open.iter().map(|arc| (arc.from, arc.to)));
    let classes = members(&class_of);
    let mut entering = vec![Vec::new(); classes.len()];
    open.iter().for_each(|arc| entering[class_of[arc.to]].push(*arc));
    let mut anchors = BTreeMap::new();
    loop {
        let mut runaways = Vec::new();
        let mut progress = anchors.is_empty();
        for (class, slots) in classes.iter().enumerate().rev() {
            let (inner, outer): (Vec<Arc>, Vec<Arc>) =
                entering[class].iter().partition(|arc| class_of[arc.from] == class);
            if bounded[slots[0]] || outer.iter().any(|arc| !bounded[arc.from]) {
                continue;
            }
            let growth = inner.iter().map(|arc| arc.growth).max().unwrap_or(Growth::Part);
            if growth > Growth::Part {
                if anchors.is_empty() {
                    continue;
                }
                let size_is_bounded = |&slot: &usize| {
                    let (id, place) = &flows.slots[slot];
                    let position = measured.measures[id].iter().position(|measure| *measure == place.norm(Norm::Size));
                    position.is_some_and(|position| anchors[id] >> position & 1 == 1)
                };
                let same_atoms_and_size = growth == Growth::Rebuilt && slots.iter().all(size_is_bounded);
                if let Some(runaway) =
                    if same_atoms_and_size { None } else { runaway(measured, flows, &inner, &anchors) }
                {
                    runaways.push(runaway);
                    continue;
                }
            }
            slots.iter().for_each(|&slot| bounded[slot] = true);
            progress = true;
        }
        if !progress || !bounded.contains(&false) {
            return Boundedness { runaways, bounded };
        }
        anchors = bounded_measures(measured, flows, &bounded);
    }
}

/// The greatest set of measures of which each has bounded slots, or on every edge is made of bounded slots or is no
/// greater than another of the set.
fn bounded_measures(measured: &Measured, flows: &Flows, bounded: &[bool]) -> BTreeMap<VariantId, Mask> {
    let slots_of = |id: VariantId, measure: &Formula| -> Vec<usize> {
        let slots = measure.variables().filter_map(|(place, _)| measured.slot_of(id, place));
        slots.map(|slot| flows.number(id, slot)).collect()
    };
    let mut fed_unbounded = BTreeSet::new();
    fed_unbounded.extend(flows.arcs.iter().filter(|arc| !bounded[arc.from]).map(|arc| (arc.edge, arc.to)));
    // For each edge, the callee's measures that it cannot raise without bound, and those that it supplies in full.
    let mut verdicts = Vec::new();
    for (index, edge) in measured.edges.iter().enumerate() {
        let (mut harmless, mut whole): (Mask, Mask) = (0, 0);
        for (position, measure) in measured.measures[&edge.to].iter().enumerate() {
            let slots = slots_of(edge.to, measure);
            let supplied = slots.iter().filter(|&&slot| edge.supplies(&flows.slots[slot].1)).count();
            let is_whole = supplied == slots.len();
            let fresh = is_whole && slots.iter().all(|&slot| bounded[slot] || !fed_unbounded.contains(&(index, slot)));
            harmless |= Mask::from(supplied == 0 || fresh || slots.iter().all(|&slot| bounded[slot])) << position;
            whole |= Mask::from(is_whole) << position;
        }
        verdicts.push((harmless, whole));
    }
    let mut masks: BTreeMap<VariantId, Mask> = measured.measures.keys().map(|id| (*id, Mask::MAX)).collect();
    loop {
        let mut changed = false;
        for ((edge, graph), (harmless, whole)) in measured.edges.iter().zip(&measured.graphs).zip(&verdicts) {
            let kept = masks[&edge.to] & (harmless | (whole & graph.image(masks[&edge.from])));
            changed |= masks.insert(edge.to, kept) != Some(kept);
        }
        if !changed {
            return masks;
        }
    }
}

/// A runaway on every bad loop of the classes that have one, and not only on the first. That may blame a parameter
/// which the first would have made dynamic anyway, but saves a round for each.
pub fn every_runaway(measured: &Measured, found: &Boundedness) -> Vec<Runaway> {
    let flows = flows(measured);
    let anchors = bounded_measures(measured, &flows, &found.bounded);
    let open = || flows.arcs.iter().filter(|arc| !found.bounded[arc.to]).copied();
    let class = components(flows.slots.len(), open().map(|arc| (arc.from, arc.to)));
    let slot = |runaway: &Runaway| flows.number.get(&(runaway.variant, Place::param(runaway.param))).copied();
    let bad: BTreeSet<usize> = found.runaways.iter().filter_map(slot).map(|slot| class[slot]).collect();
    let arcs: Vec<Arc> =
        open().filter(|arc| class[arc.from] == class[arc.to] && bad.contains(&class[arc.to])).collect();
    let mut entering = BTreeMap::<_, Vec<usize>>::new();
    for (link, arc) in arcs.iter().enumerate() {
        let (id, place) = &flows.slots[arc.to];
        entering.entry((*id, place.root)).or_default().push(link);
    }
    let mut runaways = Vec::new();
    break_bad_loops(&links(measured, &arcs, &anchors), &mut |bad| {
        let runaway = blame(&flows, &arcs, &bad);
        let doomed = entering[&(runaway.variant, Root::Param(runaway.param))].clone();
        runaways.push(runaway);
        doomed
    });
    runaways
}

fn runaway(measured: &Measured, flows: &Flows, arcs: &[Arc], anchors: &BTreeMap<VariantId, Mask>) -> Option<Runaway> {
    first_bad_loop(&links(measured, arcs, anchors)).map(|bad| blame(flows, arcs, &bad))
}

fn links(measured: &Measured, arcs: &[Arc], anchors: &BTreeMap<VariantId, Mask>) -> Vec<Link> {
    let link = |arc: &Arc| {
        let edge = &measured.edges[arc.edge];
        let graph = measured.graphs[arc.edge].restricted(anchors[&edge.from], anchors[&edge.to]);
        Link { from: arc.from, to: arc.to, graph, marked: arc.growth > Growth::Part }
    };
    arcs.iter().map(link).collect()
}

fn blame(flows: &Flows, arcs: &[Arc], bad: &Loop) -> Runaway {
    let mut arcs: Vec<Arc> = bad.links.iter().map(|&link| arcs[link]).collect();
    let growing = arcs.iter().position(|arc| arc.growth > Growth::Part).expect("a bad loop has a marked link");
    arcs.rotate_left(growing);
    // What a closure holds can be used only by entering it, so the loop passes through a parameter proper.
    let mut slots = arcs.iter().map(|arc| &flows.slots[arc.to]);
    let first = &flows.slots[arcs[0].to];
    let (variant, place) = slots.find(|(_, place)| place.path.is_empty()).unwrap_or(first);
    let [param, grown] = [place, &first.1].map(|place| place.param_index().expect("slots lie in parameters"));
    Runaway { variant: *variant, param, edges: arcs.iter().map(|arc| arc.edge).collect(), grown, coarse: bad.coarse }
}

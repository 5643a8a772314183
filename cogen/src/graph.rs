//! The two questions that the analyses ask of a graph given as a list of edges.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// For each of the nodes `0..count`, the number of its strongly connected component.
pub fn components(count: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in 0..count {
        graph.add_node(());
    }
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (NodeIndex::new(from), NodeIndex::new(to))));
    let mut component = vec![0; count];
    for (number, nodes) in kosaraju_scc(&graph).into_iter().enumerate() {
        for node in nodes {
            component[node.index()] = number;
        }
    }
    component
}

/// The roots, and all that the edges lead to from them.
pub fn reachable<T: Copy + Eq + Hash>(mut roots: Vec<T>, edges: impl IntoIterator<Item = (T, T)>) -> HashSet<T> {
    let mut successors = HashMap::<T, Vec<T>>::new();
    for (from, to) in edges {
        successors.entry(from).or_default().push(to);
    }
    let mut seen = HashSet::new();
    while let Some(node) = roots.pop() {
        if seen.insert(node) {
            roots.extend(successors.remove(&node).unwrap_or_default());
        }
    }
    seen
}

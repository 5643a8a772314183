//! Algorithms on graphs whose nodes are numbers, given as the successors of each node. None of them recurses.

mod loops;

pub use loops::Loops;

/// The nodes that `roots` reach, each after its successors unless they are on a cycle with it.
pub fn postorder(successors: &[Vec<usize>], roots: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut seen = vec![false; successors.len()];
    let mut order = Vec::new();
    for root in roots {
        visit(successors, root, &mut seen, &mut order);
    }
    order
}

fn visit(successors: &[Vec<usize>], root: usize, seen: &mut [bool], order: &mut Vec<usize>) {
    if std::mem::replace(&mut seen[root], true) {
        return;
    }
    let mut path = vec![(root, successors[root].iter().rev())];
    while let Some((node, rest)) = path.last_mut() {
        match rest.find(|&&next| !std::mem::replace(&mut seen[next], true)) {
            Some(&next) => path.push((next, successors[next].iter().rev())),
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
}

/// The predecessors of each node, in increasing order.
pub fn reversed(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (node, targets) in successors.iter().enumerate() {
        targets.iter().for_each(|&target| predecessors[target].push(node));
    }
    predecessors
}

/// The strongly connected components, each before those that it leads to (Kosaraju's algorithm).
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let predecessors = reversed(successors);
    let mut seen = vec![false; successors.len()];
    let mut components = Vec::new();
    for node in postorder(successors, 0..successors.len()).into_iter().rev() {
        let mut members = Vec::new();
        visit(&predecessors, node, &mut seen, &mut members);
        members.sort_unstable();
        components.extend((!members.is_empty()).then_some(members));
    }
    components
}

/// The part of a graph that node 0 reaches, renumbered in reverse postorder.
pub struct Rooted {
    /// The original number of each node.
    pub nodes: Vec<usize>,
    pub successors: Vec<Vec<usize>>,
    pub predecessors: Vec<Vec<usize>>,
    /// The immediate dominator of each node. That of the root is the root.
    pub dominator: Vec<usize>,
}

impl Rooted {
    pub fn new(graph: &[Vec<usize>]) -> Rooted {
        let mut nodes = postorder(graph, [0]);
        nodes.reverse();
        let mut rank = vec![0; graph.len()];
        nodes.iter().enumerate().for_each(|(index, &node)| rank[node] = index);
        let successors: Vec<Vec<usize>> =
            nodes.iter().map(|&node| graph[node].iter().map(|&next| rank[next]).collect()).collect();
        let predecessors = reversed(&successors);
        Rooted { dominator: dominators(&predecessors), nodes, successors, predecessors }
    }
}

/// The iterative algorithm of Cooper, Harvey and Kennedy.
fn dominators(predecessors: &[Vec<usize>]) -> Vec<usize> {
    const UNKNOWN: usize = usize::MAX;
    let mut dominator = vec![UNKNOWN; predecessors.len()];
    dominator[0] = 0;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for node in 1..predecessors.len() {
            // Latest first, so that a long chain of predecessors is climbed only once.
            let known = predecessors[node].iter().rev().copied().filter(|&other| dominator[other] != UNKNOWN);
            let common = known.reduce(|mut a, mut b| {
                while a != b {
                    (a, b) = (a.min(b), dominator[a.max(b)]);
                }
                a
            });
            let common = common.unwrap_or(0);
            changed |= std::mem::replace(&mut dominator[node], common) != common;
        }
    }
    dominator
}

/// Disjoint sets of numbers.
#[derive(Default)]
pub struct Partition(Vec<usize>);

impl Partition {
    pub fn new(len: usize) -> Partition {
        Partition((0..len).collect())
    }

    pub fn add(&mut self) -> usize {
        self.0.push(self.0.len());
        self.0.len() - 1
    }

    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    /// Joins two sets under the representative of `kept`.
    pub fn merge(&mut self, absorbed: usize, kept: usize) {
        let (absorbed, kept) = (self.find(absorbed), self.find(kept));
        self.0[absorbed] = kept;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_come_before_their_successors() {
        assert_eq!(components(&[vec![], vec![2], vec![1, 0], vec![1]]), [vec![3], vec![1, 2], vec![0]]);
    }

    #[test]
    fn neither_entry_of_an_irreducible_loop_dominates_the_other() {
        let graph = Rooted::new(&[vec![1, 2], vec![2], vec![1, 3], vec![]]);
        assert_eq!((graph.nodes, graph.dominator), (vec![0, 2, 1, 3], vec![0, 0, 0, 1]));
    }
}

//! Where each block of a reducible procedure goes in Rust's nested loops and labelled blocks, and where its variables
//! are declared. It follows Ramsey's "Beyond Relooper", but what comes after a loop is placed after it, not inside.

use super::super::analysis::flow::Flow;
use super::super::cfg::{Exit, Program};
use crate::staging::residual::Var;
use std::collections::BTreeMap;

/// A way out of a loop that is this short stays in the loop, and needs no label.
const MAX_BRIEF_SIZE: usize = 10;

pub struct Layout {
    /// Whether a block is reached by `break`. Any other is printed where its one forward edge starts.
    pub follows: Vec<bool>,
    /// The joins that come after each block's conditional, in order.
    pub joins: Vec<Vec<usize>>,
    /// The blocks that come after the loop of each header, in order.
    pub exits: Vec<Vec<usize>>,
    /// The variables that are set in the loop of each header and used after it.
    pub escaping: Vec<Vec<Var>>,
}

impl Layout {
    pub fn new(program: &Program, flow: &Flow, live: &[Vec<Var>]) -> Layout {
        let count = flow.blocks.len();
        let (mut joins, mut exits) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let mut follows = vec![false; count];
        // The innermost loop that each block is printed in, not counting one that it heads.
        let mut around: Vec<Option<usize>> = vec![None; count];
        let (sizes, mut is_brief) = (subtree_sizes(program, flow), vec![false; count]);
        let inside = |around: &[Option<usize>], place| if flow.is_header(place) { Some(place) } else { around[place] };
        for place in flow.places().skip(1) {
            let dominator = flow.dominator[place];
            let natural = if flow.is_header(place) { flow.outer_loop[place] } else { flow.loop_of[place] };
            let is_join = flow.predecessors[place].iter().filter(|&&from| from < place).count() > 1;
            let ends_at_once = matches!(program[flow.blocks[place]].exit, Exit::Jump(..) | Exit::Unreachable);
            is_brief[place] = is_brief[dominator] || !is_join && sizes[place] <= MAX_BRIEF_SIZE;
            let stays = is_brief[place] || !is_join && !flow.is_header(place) && ends_at_once;
            let left = flow.loops_from(inside(&around, dominator)).take_while(|&header| Some(header) != natural).last();
            around[place] = if stays { inside(&around, dominator) } else { natural };
            match left.filter(|_| !stays) {
                Some(header) => exits[header].push(place),
                None if is_join => joins[dominator].push(place),
                None => continue,
            }
            follows[place] = true;
        }
        let defined = flow.definitions(program);
        let mut outermost = BTreeMap::new();
        // Outer loops come first.
        for header in flow.places() {
            for &var in exits[header].iter().flat_map(|&exit| &live[exit]) {
                let place = defined[&var];
                let is_own_param = place == header && program[flow.blocks[header]].params.contains(&var);
                if flow.dominates(header, place) && !is_own_param {
                    outermost.entry(var).or_insert(header);
                }
            }
        }
        let mut escaping = vec![Vec::new(); count];
        outermost.into_iter().for_each(|(var, header)| escaping[header].push(var));
        Layout { follows, joins, exits, escaping }
    }
}

/// The size of each block with those that it dominates. A loop never counts as brief.
fn subtree_sizes(program: &Program, flow: &Flow) -> Vec<usize> {
    let size =
        |place: usize| program[flow.blocks[place]].size() + if flow.is_header(place) { MAX_BRIEF_SIZE } else { 0 };
    let mut sizes: Vec<usize> = flow.places().map(size).collect();
    flow.places().skip(1).rev().for_each(|place| sizes[flow.dominator[place]] += sizes[place]);
    sizes
}

//! Where code may grow for the sake of speed. Each kind of growth has a fixed allowance, so rustc's time stays linear.

use super::super::cfg::{Block, BlockId, Program};
use super::calls::Calls;
use super::flow::Flow;
use super::types::Types;
use crate::staging::hash::FastSet;
use crate::staging::kinds::Kinds;
use crate::values::Type;
use std::cmp::Reverse;

/// The largest procedure that is copied into its callers whatever LLVM thinks, and the most callers.
const MAX_LEAF_SIZE: usize = 24;
const MAX_CALLERS: usize = 8;

/// The blocks whose arithmetic on numbers of unknown exactness is left to calls: all but the first `allowance`
/// operations, taking the innermost loops first.
pub fn compact_blocks(program: &Program, types: &Types, flows: &[Flow], allowance: usize) -> FastSet<BlockId> {
    let mut blocks = Vec::new();
    for (index, flow) in flows.iter().enumerate() {
        // Any procedure but the first may itself be called in a loop.
        let depth = |place: usize| flow.loops_from(flow.loop_of[place]).count() + usize::from(index > 0);
        blocks.extend(flow.places().map(|place| (flow.blocks[place], depth(place))));
    }
    blocks.sort_by_key(|&(_, depth)| Reverse(depth));
    let mut spent = 0;
    let is_over = |&block: &BlockId| {
        spent += mixed_operations(&program[block], types);
        spent > allowance
    };
    blocks.into_iter().map(|(block, _)| block).filter(is_over).collect()
}

fn mixed_operations(block: &Block, types: &Types) -> usize {
    let numeric = block
        .instructions
        .iter()
        .filter(|it| it.operator.prim().is_some_and(|prim| prim.operand_type(0) == Type::Number));
    numeric.filter(|it| it.operands.iter().any(|operand| Kinds::NUMBER.is_within(types.kinds(operand)))).count()
}

/// For each procedure, whether it is small, has no calls or loops, and has few callers. LLVM overrates the cost of such a
/// procedure, since it counts the rare paths of allocation.
pub fn small_leaves(program: &Program, calls: &Calls, flows: &[Flow]) -> Vec<bool> {
    let mut callers = vec![0; program.procedures.len()];
    let exits = flows.iter().flat_map(|flow| &flow.blocks).map(|&block| &program[block].exit);
    exits.filter_map(|exit| exit.callee()).for_each(|callee| callers[callee.0] += 1);
    let mut leaves = vec![false; callers.len()];
    for ((procedure, blocks), flow) in calls.procedures.iter().zip(flows) {
        leaves[procedure.0] = callers[procedure.0] <= MAX_CALLERS
            && blocks.iter().map(|&block| program[block].size()).sum::<usize>() <= MAX_LEAF_SIZE
            && blocks.iter().all(|&block| program[block].exit.callee().is_none())
            && flow.loop_of.iter().all(Option::is_none);
    }
    leaves
}

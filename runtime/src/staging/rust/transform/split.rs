//! Cuts procedures into parts that Rust can express and rustc compiles in linear time.
//!
//! A cut makes a block the entry of a new procedure, which takes the live variables and is reached by tail calls. Cuts
//! go where a loop has a second entry, and where a part would be too large. Loops that fit in a part stay whole.

use super::super::analysis::flow::Flow;
use super::super::cfg::{Block, BlockId, Exit, ProcedureId, Program, atoms};
use crate::staging::hash::FastMap;
use crate::staging::residual::{Atom, Var};

/// In units of [`Block::size`]. It also bounds how deeply the printed code nests.
pub const MAX_SIZE: usize = 600;

pub fn split(program: &mut Program) {
    for (procedure, _) in program.reachable() {
        let flow = Flow::new(program, procedure);
        let mut cuts = cuts_for_size(program, &flow);
        let is_large = cuts.contains(&true);
        for place in flow.places() {
            cuts[place] |= flow.predecessors[place].iter().any(|&from| from >= place && !flow.dominates(place, from));
        }
        if cuts.contains(&true) {
            let parts = assign_parts(&flow, cuts);
            separate(program, procedure, &flow, &parts, is_large);
        }
    }
}

/// Goes up the dominator tree, and cuts off the heaviest subtrees of each block that has too much below it.
fn cuts_for_size(program: &Program, flow: &Flow) -> Vec<bool> {
    let mut weights: Vec<usize> = flow.blocks.iter().map(|&block| program[block].size()).collect();
    let mut loop_sizes = vec![0; weights.len()];
    let around = |place| if flow.is_header(place) { flow.outer_loop[place] } else { flow.loop_of[place] };
    for place in flow.places().rev() {
        loop_sizes[place] += weights[place];
        if let Some(header) = around(place) {
            loop_sizes[header] += loop_sizes[place];
        }
    }
    let mut cuts = vec![false; weights.len()];
    let mut children = vec![Vec::new(); weights.len()];
    for place in flow.places().rev() {
        let mut below: Vec<usize> = std::mem::take(&mut children[place]);
        weights[place] += below.iter().map(|&child| weights[child]).sum::<usize>();
        below.retain(|&child| around(child).is_none_or(|header| loop_sizes[header] > MAX_SIZE));
        below.sort_by_key(|&child| weights[child]);
        while weights[place] > MAX_SIZE
            && let Some(heaviest) = below.pop()
        {
            cuts[heaviest] = true;
            weights[place] -= weights[heaviest];
        }
        children[flow.dominator[place]].push(place);
    }
    cuts
}

/// The entry of each block's part. A block that is reached from two parts becomes an entry too.
fn assign_parts(flow: &Flow, mut cuts: Vec<bool>) -> Vec<usize> {
    let mut parts = vec![0; cuts.len()];
    loop {
        for place in flow.places().skip(1) {
            let part = parts[flow.predecessors[place][0]];
            cuts[place] |= flow.predecessors[place].iter().any(|&from| from < place && parts[from] != part);
            parts[place] = if cuts[place] { place } else { part };
        }
        let mut settled = true;
        for place in flow.places() {
            if !cuts[place] && flow.predecessors[place].iter().any(|&from| parts[from] != parts[place]) {
                (cuts[place], settled) = (true, false);
            }
        }
        if settled {
            return parts;
        }
    }
}

fn separate(program: &mut Program, whole: ProcedureId, flow: &Flow, parts: &[usize], is_large: bool) {
    let live = flow.live_in(program, |_| None);
    let mut blocks = flow.blocks.clone();
    // For each entry: its procedure, what callers pass besides the block's arguments, and its own names for those.
    let mut entries: FastMap<BlockId, (ProcedureId, &[Var])> = FastMap::default();
    let mut renamings: FastMap<usize, FastMap<Var, Var>> = FastMap::default();
    for place in flow.places().skip(1).filter(|&place| parts[place] == place) {
        let old = flow.blocks[place];
        let mut entry = std::mem::take(&mut program[old]);
        let params = program.copy_vars(&entry.params);
        let own = program.copy_vars(&live[place]);
        entry.params.extend(&own);
        renamings.insert(place, live[place].iter().copied().zip(own).collect());
        let name = entry.name.clone().unwrap_or_else(|| program[whole].name.clone());
        blocks[place] = program.add_block(entry);
        let part = program.add_procedure(name, blocks[place], program[whole].results);
        program[part].never_inline = is_large;
        entries.insert(old, (part, &live[place]));
        // A branch or a call can only lead to a block, so one stays behind to make the tail call.
        let exit = Exit::call(part, atoms(&[params.as_slice(), &live[place]].concat()), None);
        program[old] = Block { params, exit, ..Block::default() };
    }
    for place in flow.places() {
        let mut edited = vec![blocks[place]];
        match &mut program[blocks[place]].exit {
            Exit::Jump(target, arguments) => {
                if let Some(&(part, live)) = entries.get(target) {
                    let arguments = [std::mem::take(arguments), atoms(live)].concat();
                    program[blocks[place]].exit = Exit::call(part, arguments, None);
                }
            }
            exit => edited.extend(exit.successors().iter().filter(|next| entries.contains_key(next))),
        }
        let Some(renaming) = renamings.get(&parts[place]) else { continue };
        for block in edited {
            for atom in program[block].operands_mut() {
                if let Atom::Var(var) = atom {
                    *var = renaming.get(var).copied().unwrap_or(*var);
                }
            }
        }
    }
}

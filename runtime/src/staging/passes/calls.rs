//! The call graph, and the choice of what to inline.
//!
//! A function that is called once is inlined whatever its size, and a tiny one everywhere. Neither applies to the head
//! of a loop, nor to a procedure that applies one, which may be itself. So no recursion is ever unrolled. A round can reveal
//! new calls for the next one to copy, so all rounds together have one [bound](size_bound).

use super::walk;
use crate::staging::residual::{Action, Block, Function, FunctionId, Residual, Var};

/// A function of at most this many statements, once its own calls are inlined, costs little more than a call to it.
const TINY: usize = 5;
/// The same for a function with a rest parameter. A direct call builds that list, so the tests on it fold away.
const TINY_VARIADIC: usize = 24;

pub struct CallGraph {
    /// The functions that can run, each after its callees except along cycles.
    pub bottom_up: Vec<FunctionId>,
    /// Whether some cycle returns to this function. Every cycle has such a head.
    pub loop_head: Vec<bool>,
    /// Whether a closure is made of this function.
    pub closed: Vec<bool>,
    calls: Vec<usize>,
}

impl CallGraph {
    pub fn new(program: &Residual) -> Self {
        let count = program.functions.len();
        let mut graph = CallGraph {
            bottom_up: Vec::new(),
            loop_head: vec![false; count],
            closed: vec![false; count],
            calls: vec![0; count],
        };
        let (mut seen, mut open) = (vec![false; count], vec![false; count]);
        let mut path: Vec<(FunctionId, Vec<FunctionId>)> = Vec::new();
        let mut roots = roots(program);
        loop {
            let next = match path.last_mut() {
                Some((_, successors)) => successors.pop(),
                None => roots.next(),
            };
            match next {
                Some(id) if seen[id.0] => graph.loop_head[id.0] |= open[id.0],
                Some(id) => {
                    (seen[id.0], open[id.0]) = (true, true);
                    path.push((id, graph.successors(program, id)));
                }
                None => {
                    let Some((id, _)) = path.pop() else { return graph };
                    open[id.0] = false;
                    graph.bottom_up.push(id);
                }
            }
        }
    }

    /// Counts the references in a function, and returns them last first.
    fn successors(&mut self, program: &Residual, id: FunctionId) -> Vec<FunctionId> {
        let mut found = Vec::new();
        walk::statements(&program.functions[id.0].body, &mut |statement| match statement.action {
            Action::Call(callee, _) => {
                self.calls[callee.0] += 1;
                found.push(callee);
            }
            Action::Closure(code, _) => {
                self.closed[code.0] = true;
                found.push(code);
            }
            _ => {}
        });
        found.reverse();
        found
    }

    /// The parameters that come from callers which the program does not show, or `None` if it shows them all.
    pub fn supplied_params<'a>(&self, id: FunctionId, function: &'a Function) -> Option<&'a [Var]> {
        match id {
            FunctionId(0) => Some(&function.params),
            _ => self.closed[id.0].then(|| &function.params[function.captured..]),
        }
    }

    /// For each function, whether its calls should be replaced by its body.
    pub fn inlinable(&self, program: &Residual, size_bound: usize) -> Vec<bool> {
        let (inline, size) = self.choose(program, |function| if function.rest { TINY_VARIADIC } else { TINY });
        // One statement in the place of a call makes nothing larger.
        if size <= size_bound { inline } else { self.choose(program, |_| 1).0 }
    }

    /// What to inline if functions up to this size are tiny, and how many statements the program has then.
    fn choose(&self, program: &Residual, tiny: fn(&Function) -> usize) -> (Vec<bool>, usize) {
        let mut total = 0;
        let mut is_root = vec![false; program.functions.len()];
        roots(program).for_each(|id| is_root[id.0] = true);
        let mut inline = vec![false; program.functions.len()];
        let mut sizes = vec![0_usize; program.functions.len()];
        let mut applies = vec![false; program.functions.len()];
        for &FunctionId(index) in &self.bottom_up {
            let function = &program.functions[index];
            let mut size = 0;
            walk::statements(&function.body, &mut |statement| match statement.action {
                Action::Call(callee, _) if inline[callee.0] => {
                    size += sizes[callee.0];
                    applies[index] |= applies[callee.0];
                }
                ref action => {
                    size += 1;
                    applies[index] |= matches!(action, Action::Apply { .. });
                }
            });
            sizes[index] = size;
            let once = self.calls[index] == 1 && !self.closed[index] && !is_root[index];
            let may_recur = self.loop_head[index] || (self.closed[index] && applies[index]);
            inline[index] = !function.keep && !may_recur && (once || size <= tiny(function));
            total += if inline[index] && !self.closed[index] && !is_root[index] { 0 } else { size };
        }
        (inline, total)
    }
}

/// How many statements inlining may ever take this program to.
pub fn size_bound(program: &Residual) -> usize {
    let mut statements = 0;
    walk::all_statements(program, &mut |_| statements += 1);
    TINY * statements + 4 * TINY_VARIADIC
}

/// The functions that run without being called: the entry, then the initializers.
pub fn roots(program: &Residual) -> impl Iterator<Item = FunctionId> {
    [FunctionId(0)].into_iter().chain(program.globals.iter().map(|global| global.initializer))
}

/// How deep the conditionals of a block nest.
pub fn nesting(block: &Block) -> usize {
    let inner = block.statements.iter().map(|statement| match &statement.action {
        Action::If(_, arms) => 1 + nesting(&arms[0]).max(nesting(&arms[1])),
        _ => 0,
    });
    inner.max().unwrap_or(0)
}

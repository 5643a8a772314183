//! One version of the program as a Rust module: its context, its functions, and a trampoline for each cycle of tail
//! calls between them.

use super::super::analysis::calls::Calls;
use super::super::analysis::flow::Flow;
use super::super::analysis::inlining;
use super::super::analysis::ownership::{Mode, Ownership};
use super::super::analysis::ranges::safe_arithmetic;
use super::super::analysis::types::{RustType, Types};
use super::super::cfg::{Block, BlockId, MAIN, Operator, ProcedureId, Program};
use super::super::transform::split::MAX_SIZE;
use super::super::versions::Version;
use super::names::Names;
use super::operands::tuple;
use super::procedure;
use super::tables::{Tables, is_tabled};
use super::tree::line;
use crate::staging::hash::FastSet;
use crate::staging::residual::{Atom, GlobalId, Var};
use crate::values::{Effect, Op};

/// All that is known of a version, and the names of its items.
pub struct Unit<'a> {
    pub program: &'a Program,
    pub types: &'a Types,
    pub calls: Calls,
    pub ownership: Ownership,
    pub names: Names<'static>,
    pub globals: Vec<String>,
    pub uses_io: bool,
    pub compact_blocks: FastSet<BlockId>,
    pub safe_arithmetic: FastSet<Var>,
    small_leaves: Vec<bool>,
    functions: Vec<String>,
    cycles: Vec<Cycle>,
    needs_context: Vec<bool>,
}

pub struct Cycle {
    /// An enum with a variant for a call of each member.
    pub states: String,
    trampoline: String,
    /// Whether a member borrows a parameter.
    borrows: bool,
    is_large: bool,
}

/// Prints a module whose function `start` takes the inputs, after the host if there is one.
pub fn print(version: &Version, tables: &mut Tables, out: &mut String) {
    let calls = Calls::new(&version.program);
    let flows: Vec<Flow> =
        calls.procedures.iter().map(|(procedure, _)| Flow::new(&version.program, *procedure)).collect();
    let unit = Unit::new(version, calls, &flows);
    let mut functions = String::new();
    for ((procedure, _), flow) in unit.calls.procedures.iter().zip(&flows) {
        functions.push('\n');
        procedure::print(&unit, tables, *procedure, flow, &mut functions);
    }
    line(out, 1, format_args!("pub mod {} {{", version.name));
    line(out, 2, "use super::*;\n");
    unit.print_start(tables, out);
    out.push_str(&functions);
    (0..unit.cycles.len()).for_each(|index| unit.print_trampoline(index, out));
    line(out, 1, "}");
}

fn uses_context(block: &Block) -> bool {
    let mut operators = block.instructions.iter().map(|instruction| instruction.operator);
    let mut operands =
        block.instructions.iter().flat_map(|instruction| &instruction.operands).chain(block.exit.operands());
    operators
        .any(|operator| matches!(operator, Operator::GetGlobal(_) | Operator::SetGlobal(_) | Operator::Op(Op::Host(_))))
        || operands.any(|atom| matches!(atom, Atom::Const(value) if is_tabled(value)))
}

impl<'a> Unit<'a> {
    fn new(version: &'a Version, calls: Calls, flows: &[Flow]) -> Unit<'a> {
        let (program, types) = (&version.program, &version.types);
        let ownership = Ownership::new(program, types, &calls, flows);
        let mut names = Names::reserved();
        let mut functions = vec![String::new(); program.procedures.len()];
        let mut sizes = vec![0; calls.cycles.len()];
        for (procedure, blocks) in &calls.procedures {
            functions[procedure.0] = names.fresh(&program[*procedure].name);
            if let Some(cycle) = calls.cycle_of[procedure.0] {
                sizes[cycle] += blocks.iter().map(|&block| program[block].size()).sum::<usize>();
            }
        }
        let cycle = |(index, members): (usize, &Vec<ProcedureId>)| Cycle {
            states: format!("Next{}", index + 1),
            trampoline: names.fresh("trampoline"),
            borrows: members
                .iter()
                .flat_map(|&member| program.params(member))
                .any(|&param| matches!(ownership.mode(param), Mode::Borrowed(_))),
            is_large: sizes[index] > 2 * MAX_SIZE,
        };
        let cycles = calls.cycles.iter().enumerate().map(cycle).collect();
        let mut fields = Names::reserved();
        let is_io = |operator| matches!(operator, Operator::Op(op @ (Op::Prim(_) | Op::Spread(_))) if op.effect() == Effect::Io);
        Unit {
            globals: program.globals.iter().map(|global| fields.fresh(&global.name)).collect(),
            uses_io: program
                .blocks
                .iter()
                .flat_map(|block| &block.instructions)
                .any(|instruction| is_io(instruction.operator)),
            compact_blocks: inlining::compact_blocks(program, types, flows, version.allowance),
            safe_arithmetic: flows.iter().flat_map(|flow| safe_arithmetic(program, types, flow)).collect(),
            small_leaves: inlining::small_leaves(program, &calls, flows),
            needs_context: calls.reaching(|block| uses_context(&program[block])),
            program,
            types,
            calls,
            ownership,
            names,
            functions,
            cycles,
        }
    }

    pub fn cycle(&self, procedure: ProcedureId) -> Option<&Cycle> {
        self.calls.cycle_of[procedure.0].map(|index| &self.cycles[index])
    }

    pub fn inline_attribute(&self, procedure: ProcedureId) -> Option<&'static str> {
        if self.program[procedure].never_inline || self.cycle(procedure).is_some_and(|cycle| cycle.is_large) {
            Some("#[inline(never)]")
        } else {
            (self.small_leaves[procedure.0] && procedure != MAIN).then_some("#[inline(always)]")
        }
    }

    /// Whether reading the global gives a reference.
    pub fn is_lent(&self, global: GlobalId) -> bool {
        !self.program.globals[global.0].assigned && self.types.of_global(global).is_counted()
    }

    pub fn results(&self, procedure: ProcedureId) -> Vec<RustType> {
        self.types.of_results(self.program, procedure)
    }

    /// `lifetime` is empty, or ends in a space.
    pub fn type_of(&self, var: Var, lifetime: &str) -> String {
        match self.ownership.mode(var) {
            Mode::Borrowed(_) => format!("&{lifetime}{}", self.types.of(var)),
            Mode::Plain | Mode::Owned => self.types.of(var).to_string(),
        }
    }

    /// The generic parameters of the items of a procedure's cycle, and the lifetime of what they borrow.
    fn lifetime(&self, procedure: ProcedureId) -> (&'static str, &'static str) {
        if self.cycle(procedure).is_some_and(|cycle| cycle.borrows) { ("<'a>", "'a ") } else { ("", "") }
    }

    /// Puts `context` before the others if the procedure needs it.
    fn with_context(&self, procedure: ProcedureId, context: &str, others: impl IntoIterator<Item = String>) -> String {
        self.needs_context[procedure.0].then(|| context.into()).into_iter().chain(others).collect::<Vec<_>>().join(", ")
    }

    pub fn signature(&self, procedure: ProcedureId, names: &[String]) -> String {
        let (generics, lifetime) = self.lifetime(procedure);
        let typed = names
            .iter()
            .zip(self.program.params(procedure))
            .map(|(name, &param)| format!("{name}: {}", self.type_of(param, lifetime)));
        let params = self.with_context(procedure, &format!("cx: &{lifetime}Context"), typed);
        let result = self
            .cycle(procedure)
            .map_or_else(|| tuple(self.results(procedure)), |cycle| cycle.states.clone() + generics);
        format!("fn {}{generics}({params}) -> {result}", self.functions[procedure.0])
    }

    /// A call of a member of a cycle, as data.
    pub fn state(&self, procedure: ProcedureId, arguments: &[String]) -> String {
        let states = self.cycle(procedure).map_or("", |cycle| &cycle.states);
        format!("{states}::{}({})", self.functions[procedure.0], arguments.join(", "))
    }

    pub fn call(&self, callee: ProcedureId, arguments: Vec<String>) -> String {
        match self.cycle(callee) {
            Some(cycle) => {
                format!("{}({})", cycle.trampoline, self.with_context(callee, "cx", [self.state(callee, &arguments)]))
            }
            None => format!("{}({})", self.functions[callee.0], self.with_context(callee, "cx", arguments)),
        }
    }

    fn print_start(&self, tables: &Tables, out: &mut String) {
        let has_host = !tables.hosts.is_empty();
        let mut fields = Vec::new();
        if has_host {
            fields.push(("host", "std::cell::RefCell<&'h mut dyn Host>".into(), "std::cell::RefCell::new(host)"));
        }
        if tables.has_constants() {
            fields.push(("constants", "Constants".into(), "CONSTANTS.with(Constants::clone)"));
        }
        for (global, name) in
            (0..).map(GlobalId).zip(&self.globals).filter(|(global, _)| self.types.is_ever_set(*global))
        {
            let cell = if self.is_lent(global) { "Fixed" } else { "Variable" };
            fields.push((name, format!("rt::{cell}<{}>", self.types.of_global(global)), "Default::default()"));
        }
        let names: Vec<String> = (0..self.program.params(MAIN).len()).map(|index| format!("input{index}")).collect();
        let inputs = names
            .iter()
            .zip(self.program.params(MAIN))
            .map(|(name, &param)| format!("{name}: {}", self.types.of(param)));
        let params: Vec<String> = has_host.then(|| "host: &mut dyn Host".into()).into_iter().chain(inputs).collect();
        if self.needs_context[MAIN.0] {
            line(out, 2, format_args!("struct Context{} {{", if has_host { "<'h>" } else { "" }));
            fields.iter().for_each(|(name, held, _)| line(out, 3, format_args!("{name}: {held},")));
            line(out, 2, "}\n");
        }
        line(out, 2, format_args!("pub fn start({}) -> {} {{", params.join(", "), self.results(MAIN)[0]));
        if self.needs_context[MAIN.0] {
            line(out, 3, "let cx = &Context {");
            fields.iter().for_each(|(name, _, initial)| line(out, 4, format_args!("{name}: {initial},")));
            line(out, 3, "};");
        }
        line(out, 3, self.call(MAIN, names) + if self.program[MAIN].results > 1 { ".0" } else { "" });
        line(out, 2, "}");
    }

    fn print_trampoline(&self, index: usize, out: &mut String) {
        let (Cycle { states, trampoline, .. }, members) = (&self.cycles[index], &self.calls.cycles[index]);
        let ((generics, lifetime), results) = (self.lifetime(members[0]), tuple(self.results(members[0])));
        line(out, 0, "");
        line(out, 2, format_args!("enum {states}{generics} {{"));
        line(out, 3, format_args!("Done({results}),"));
        for &member in members {
            let types: Vec<String> =
                self.program.params(member).iter().map(|&param| self.type_of(param, lifetime)).collect();
            line(out, 3, format_args!("{}({}),", self.functions[member.0], types.join(", ")));
        }
        line(out, 2, "}\n");
        let params = self.with_context(
            members[0],
            &format!("cx: &{lifetime}Context"),
            [format!("mut next: {states}{generics}")],
        );
        line(out, 2, format_args!("fn {trampoline}{generics}({params}) -> {results} {{"));
        line(out, 3, "loop {");
        line(out, 4, "next = match next {");
        line(out, 5, format_args!("{states}::Done(results) => return results,"));
        for &member in members {
            let mut locals = self.names.inner();
            let names: Vec<String> = self.program.params(member).iter().map(|_| locals.fresh("a")).collect();
            let (state, function) = (self.state(member, &names), &self.functions[member.0]);
            line(out, 5, format_args!("{state} => {function}({}),", self.with_context(member, "cx", names)));
        }
        line(out, 4, "};");
        line(out, 3, "}");
        line(out, 2, "}");
    }
}

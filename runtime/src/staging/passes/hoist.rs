//! Builds a pair, record or closure once before a loop, if the loop would build it from the same values in each round.
//!
//! The specializer passes the fields of an object apart and builds it where it is needed whole, which may be in a loop
//! that the original had it outside of. Here the calls that enter the loop build it, and pass it as a new parameter.
//! One run moves it out of one loop.

use std::collections::BTreeMap;

use super::calls::CallGraph;
use super::facts::{Key, is_equality};
use super::forms::Constructor;
use super::invariants::Invariants;
use super::walk;
use crate::staging::hash::{FastMap, FastSet};
use crate::staging::residual::{Action, Atom, Block, Function, Residual, Statement, Var};
use crate::values::{Op, Prim};

/// These bound the growth: the parameters that a loop gains, and the calls that get a copy of the code.
const MAX_OBJECTS: usize = 16;
const MAX_ENTRIES: usize = 8;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Field {
    Const(Key),
    /// The position of a parameter of the loop's header.
    Param(usize),
    /// An index into [`Plan::objects`].
    Object(usize),
}

type Object = (Constructor, Vec<Field>);

/// What becomes of one loop.
#[derive(Default)]
struct Plan {
    /// Each comes after its fields, and no two are alike.
    objects: Vec<Object>,
    indices: FastMap<Object, usize>,
    /// The objects that become parameters.
    passed: Vec<usize>,
    /// The places that use them.
    users: Vec<usize>,
}

/// Returns whether anything changed.
pub fn run(program: &mut Residual) -> bool {
    let Some(invariants) = Invariants::new(program, &CallGraph::new(program)) else { return false };
    let mut finder = Finder {
        invariants: &invariants,
        identities: Identities::new(program),
        plans: BTreeMap::new(),
        callers_loop: FastMap::default(),
        built: Vec::new(),
        uses: Vec::new(),
    };
    // For each place, the variables that are replaced: by which loop's parameter, and by which of them.
    let mut replaced = vec![FastMap::default()];
    for place in invariants.loops.places().skip(1) {
        replaced.push(finder.function(&program.functions[invariants.function(place).0], place));
    }
    let mut plans = finder.plans;
    plans.retain(|_, plan| !plan.passed.is_empty());
    let mut carried = vec![Vec::new(); replaced.len()];
    for (&header, plan) in &plans {
        carriers(&invariants, header, plan).into_iter().for_each(|place| carried[place].push(header));
    }
    for place in invariants.loops.places().skip(1).filter(|_| !plans.is_empty()) {
        let function = &mut program.functions[invariants.function(place).0];
        let mut params = FastMap::default();
        for &header in &carried[place] {
            let added: Vec<Var> = plans[&header].passed.iter().map(|_| walk::fresh(function, None)).collect();
            function.params.extend(&added);
            params.insert(header, added);
        }
        let mut body = std::mem::replace(&mut function.body, Block { statements: Vec::new(), exit: None });
        let (invariants, plans, carried, replaced) = (&invariants, &plans, &carried[..], &replaced[place]);
        Mover { function, invariants, plans, carried, replaced, params }.block(&mut body);
        function.body = body;
    }
    !plans.is_empty()
}

/// The places that need a loop's new parameters: those between its header and a user or the next round.
fn carriers(invariants: &Invariants, header: usize, plan: &Plan) -> FastSet<usize> {
    let loops = &invariants.loops;
    let mut waiting = plan.users.clone();
    waiting.extend(loops.predecessors[header].iter().filter(|&&from| loops.dominates(header, from)));
    let mut found = FastSet::from_iter([header]);
    while let Some(place) = waiting.pop() {
        if found.insert(place) {
            waiting.extend(&loops.predecessors[place]);
        }
    }
    found
}

/// What in the program could tell one record or closure from another with the same fields.
#[derive(Default)]
struct Identities {
    are_compared: bool,
    mutable: FastSet<Op>,
}

impl Identities {
    fn new(program: &Residual) -> Identities {
        let mut found = Identities::default();
        walk::all_statements(program, &mut |statement| match &statement.action {
            Action::Op(Op::RecordSet(record, _), _) => _ = found.mutable.insert(Op::MakeRecord(record)),
            Action::Op(Op::Host(_), _) => found.are_compared = true,
            Action::Op(Op::Spread(prim), _) => found.are_compared |= is_equality(Op::Prim(*prim)),
            Action::Op(op, operands) if is_equality(*op) => {
                found.are_compared |= operands.iter().all(|operand| walk::variable(operand).is_some());
            }
            _ => {}
        });
        found
    }

    /// The constructor of an action whose results may all be one object.
    fn shareable(&self, action: &Action) -> Option<Constructor> {
        match *action {
            Action::Op(op, ref fields) if !op.arity().accepts(fields.len()) => None,
            Action::Op(op @ Op::Prim(Prim::Cons), _) => Some(Constructor::Op(op)),
            _ if self.are_compared => None,
            Action::Op(op @ Op::MakeRecord(_), _) if !self.mutable.contains(&op) => Some(Constructor::Op(op)),
            Action::Closure(code, _) => Some(Constructor::Closure(code)),
            _ => None,
        }
    }
}

struct Finder<'a> {
    invariants: &'a Invariants,
    identities: Identities,
    plans: BTreeMap<usize, Plan>,
    /// For each place that has been called, the loop that repeats all those calls.
    callers_loop: FastMap<usize, Option<usize>>,
    /// For each variable of the current function, the loop and the object that it is.
    built: Vec<Option<(usize, usize)>>,
    /// How often each is used, other than as a field of such an object.
    uses: Vec<usize>,
}

impl Finder<'_> {
    /// Callers go first, but for those that close a cycle.
    fn function(&mut self, function: &Function, place: usize) -> FastMap<Var, (usize, usize)> {
        let loops = &self.invariants.loops;
        let is_helper = loops.predecessors[place].iter().all(|&from| 0 < from && from < place);
        let around = self.callers_loop.remove(&place).flatten().filter(|_| is_helper && loops.loop_of[place].is_none());
        (self.built, self.uses) = (vec![None; function.names.len()], walk::uses(function));
        self.block(&function.body, place, around);
        let mut replaced = FastMap::default();
        for (var, built) in self.built.iter().enumerate().filter(|&(var, _)| self.uses[var] > 0) {
            let Some((header, object)) = *built else { continue };
            let plan = self.plans.entry(header).or_default();
            let position = plan.passed.iter().position(|&other| other == object).unwrap_or(plan.passed.len());
            let mut entries = loops.predecessors[header].iter().take_while(|&&from| from < header);
            if position < MAX_OBJECTS && entries.nth(MAX_ENTRIES).is_none() {
                plan.passed.extend((position == plan.passed.len()).then_some(object));
                plan.users.push(place);
                replaced.insert(Var(var), (header, position));
            }
        }
        replaced
    }

    /// The innermost loop whose next round a statement may lead to.
    fn continued_loop(&self, statement: &Statement, place: usize) -> Option<usize> {
        match &statement.action {
            Action::Call(callee, _) => self.invariants.loops.common_loop(place, self.invariants.place(*callee)),
            Action::If(_, arms) => {
                arms.iter().flat_map(|arm| &arm.statements).filter_map(|inner| self.continued_loop(inner, place)).max()
            }
            _ => None,
        }
    }

    /// A statement is repeated by a loop if some path has both it and a call that goes round. `around` is the innermost
    /// loop that repeats the whole block.
    fn block(&mut self, block: &Block, place: usize, around: Option<usize>) {
        let continued: Vec<Option<usize>> = block.statements.iter().map(|it| self.continued_loop(it, place)).collect();
        let (mut innermost, mut second) = (around, around);
        for &header in &continued {
            (innermost, second) = (innermost.max(header), second.max(innermost.min(header)));
        }
        for (statement, own) in block.statements.iter().zip(continued) {
            match &statement.action {
                Action::If(_, arms) => {
                    let by_others = if own == innermost { second } else { innermost };
                    arms.iter().for_each(|arm| self.block(arm, place, by_others.filter(|_| !walk::fails(arm))));
                }
                Action::Call(callee, _) => {
                    let common = self.callers_loop.entry(self.invariants.place(*callee)).or_insert(innermost);
                    *common = common.filter(|_| *common == innermost);
                }
                action => {
                    let built = innermost.and_then(|header| Some((header, self.object(action, place, header)?)));
                    self.built[statement.results[0].0] = built;
                }
            }
        }
    }

    /// Adds what an action builds to the plan of a loop, if that is alike in every round.
    fn object(&mut self, action: &Action, place: usize, header: usize) -> Option<usize> {
        let (constructor, operands) = (self.identities.shareable(action)?, walk::operands(action));
        let field = |operand: &Atom| match operand {
            Atom::Const(value) => Some(Field::Const(Key::of(value))),
            Atom::Var(var) => match self.built[var.0] {
                Some((home, object)) => (home == header).then_some(Field::Object(object)),
                None => self.invariants.fixed_param(header, self.invariants.function(place), *var).map(Field::Param),
            },
        };
        let fields: Vec<Field> = operands.iter().map(field).collect::<Option<_>>()?;
        if self.invariants.loops.predecessors[header][0] == 0 {
            return None;
        }
        operands.iter().filter_map(walk::variable).for_each(|var| self.uses[var.0] -= 1);
        let Plan { objects, indices, .. } = self.plans.entry(header).or_default();
        Some(*indices.entry((constructor, fields)).or_insert_with_key(|object| {
            objects.push(object.clone());
            objects.len() - 1
        }))
    }
}

/// Edits one function. What is no longer used is left for pruning.
struct Mover<'a> {
    function: &'a mut Function,
    invariants: &'a Invariants,
    plans: &'a BTreeMap<usize, Plan>,
    /// For each place, the loops whose new parameters it takes.
    carried: &'a [Vec<usize>],
    replaced: &'a FastMap<Var, (usize, usize)>,
    params: FastMap<usize, Vec<Var>>,
}

impl Mover<'_> {
    fn block(&mut self, block: &mut Block) {
        for mut statement in std::mem::take(&mut block.statements) {
            match &mut statement.action {
                Action::If(_, arms) => arms.iter_mut().for_each(|arm| self.block(arm)),
                Action::Call(callee, arguments) => {
                    for header in &self.carried[self.invariants.place(*callee)] {
                        let own = self.params.get(header).cloned();
                        let added = own.unwrap_or_else(|| self.build(*header, arguments, &mut block.statements));
                        arguments.extend(added.into_iter().map(Atom::Var));
                    }
                }
                action => {
                    if let Some((header, position)) = self.replaced.get(&statement.results[0]) {
                        *action = Action::Copy(Atom::Var(self.params[header][*position]));
                    }
                }
            }
            block.statements.push(statement);
        }
    }

    /// Builds a loop's objects from the arguments of a call that enters it, and gives those that are passed.
    fn build(&mut self, header: usize, arguments: &[Atom], out: &mut Vec<Statement>) -> Vec<Var> {
        let plan = &self.plans[&header];
        let vars: Vec<Var> = plan.objects.iter().map(|_| walk::fresh(self.function, None)).collect();
        for ((constructor, fields), &var) in plan.objects.iter().zip(&vars) {
            let operand = |field: &Field| match field {
                Field::Const(Key(constant)) => constant.clone(),
                Field::Param(position) => arguments[*position].clone(),
                Field::Object(object) => Atom::Var(vars[*object]),
            };
            let operands = fields.iter().map(operand).collect();
            let action = match *constructor {
                Constructor::Op(op) => Action::Op(op, operands),
                Constructor::Closure(code) => Action::Closure(code, operands),
            };
            out.push(Statement { results: vec![var], action });
        }
        plan.passed.iter().map(|&object| vars[object]).collect()
    }
}

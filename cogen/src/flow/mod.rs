//! Which objects can reach which places: an inclusion-based flow analysis of the core program.
//!
//! An abstract object stands for all that one expression allocates, and has a place for each field. A place holds a set
//! of objects; atoms are left out. A small function is analyzed afresh at each call, so that what one caller passes to
//! `map` or `assq` does not come back to another. Only code that the entry or an initializer can reach is analyzed.

pub mod solver;

use std::collections::HashMap;

use cogen_runtime::values::{Op, Prim, View};

use self::solver::{Constraint, Kind, Object, Place, Solver};
use crate::core::{Expr, ExprId, ExprKind, FunctionId, GlobalId, Program};

/// The most expressions that a fresh analysis of a function may take, with those of the calls in it.
const MAX_COPIED_SIZE: usize = 200;

/// The place that holds nothing, for atoms.
const NOTHING: Place = Place(0);

pub struct Flow {
    pub solver: Solver,
    /// The operands of comparisons, and whether each looks inside vectors.
    pub comparisons: Vec<([Place; 2], bool)>,
    /// The objects that are stored into.
    pub stores: Vec<(Place, Kind)>,
    pub activities: Vec<Activity>,
    /// For each global, the activity of its initializer.
    pub initializers: Vec<usize>,
    /// After [`trace`], a place of its own for each analysis of each expression, in the order of the analyses.
    pub values: Vec<(ExprId, Place)>,
}

/// One analysis of a function's body: which others it may start, and the globals that it reads or assigns.
#[derive(Clone, Default)]
pub struct Activity {
    pub callees: Vec<usize>,
    pub globals: Vec<GlobalId>,
}

/// Where an [`Activity`] takes its arguments and leaves its result.
#[derive(Clone)]
struct Instance {
    activity: usize,
    function: FunctionId,
    params: Vec<Place>,
    result: Place,
}

struct Application {
    caller: usize,
    arguments: Vec<Place>,
    /// The elements of a last argument that is spread.
    spread: Option<Place>,
    result: Place,
}

struct Analysis<'a> {
    program: &'a Program,
    flow: Flow,
    copied: Vec<bool>,
    shared: HashMap<FunctionId, Instance>,
    pending: Vec<Instance>,
    applications: Vec<Application>,
    globals: Vec<Place>,
    /// Quoted data and arguments.
    external: Place,
    tracing: bool,
}

/// `None` if the program is too tangled to analyze in reasonable time.
pub fn analyze(program: &Program) -> Option<Flow> {
    solve(program, false)
}

/// As [`analyze`], but the solver's inclusions also show how atoms move.
pub fn trace(program: &Program) -> Option<Flow> {
    solve(program, true)
}

fn solve(program: &Program, tracing: bool) -> Option<Flow> {
    let mut solver = Solver::default();
    let [_nothing, external] = [solver.place(), solver.place()];
    for (kind, fields) in [(Kind::Pair, 2), (Kind::Vector, 1), (Kind::Bytevector, 0)] {
        solver.allocate(external, Object { kind, site: None, fields: vec![external; fields] });
    }
    let mut this = Analysis {
        program,
        globals: program.globals.iter().map(|_| solver.place()).collect(),
        flow: Flow {
            solver,
            comparisons: Vec::new(),
            stores: Vec::new(),
            activities: Vec::new(),
            initializers: Vec::new(),
            values: Vec::new(),
        },
        copied: copied_functions(program),
        shared: HashMap::new(),
        pending: Vec::new(),
        applications: Vec::new(),
        external,
        tracing,
    };
    for (index, global) in program.globals.iter().enumerate() {
        let initializer = this.shared_instance(global.initializer);
        this.flow.solver.include(initializer.result, this.globals[index]);
        this.flow.initializers.push(initializer.activity);
    }
    for param in this.shared_instance(program.entry).params {
        this.flow.solver.include(external, param);
    }
    while !this.flow.solver.is_exhausted() {
        if let Some(instance) = this.pending.pop() {
            this.body(&instance);
        } else if let Some((application, closure)) = this.flow.solver.next_application() {
            this.apply(application, &closure);
        } else {
            break;
        }
    }
    (!this.flow.solver.is_exhausted()).then_some(this.flow)
}

/// Which functions are small, and call no copied function that calls them back.
fn copied_functions(program: &Program) -> Vec<bool> {
    let mut graph = petgraph::graph::DiGraph::<(), (), usize>::default();
    let nodes: Vec<_> = program.functions.iter().map(|_| graph.add_node(())).collect();
    let mut sizes = vec![0; nodes.len()];
    for (caller, function) in program.functions.iter().enumerate() {
        function.body.walk(&mut |expr| {
            sizes[caller] += 1;
            if let ExprKind::Call(callee, _) = expr.kind {
                graph.add_edge(nodes[caller], nodes[callee.0], ());
            }
        });
    }
    let mut copied = vec![false; nodes.len()];
    // Callees come first.
    for component in petgraph::algo::kosaraju_scc(&graph) {
        if let [node] = component[..] {
            let callees = graph.neighbors(node).map(|callee| callee.index());
            sizes[node.index()] += callees.filter(|&callee| copied[callee]).map(|callee| sizes[callee]).sum::<usize>();
            copied[node.index()] = sizes[node.index()] <= MAX_COPIED_SIZE;
        }
    }
    copied
}

impl Analysis<'_> {
    fn new_instance(&mut self, function: FunctionId) -> Instance {
        let params = self.program.function(function).params().iter().map(|_| self.flow.solver.place()).collect();
        let instance =
            Instance { activity: self.flow.activities.len(), function, params, result: self.flow.solver.place() };
        self.flow.activities.push(Activity::default());
        self.pending.push(instance.clone());
        instance
    }

    fn shared_instance(&mut self, function: FunctionId) -> Instance {
        if !self.shared.contains_key(&function) {
            let instance = self.new_instance(function);
            self.shared.insert(function, instance);
        }
        self.shared[&function].clone()
    }

    fn body(&mut self, instance: &Instance) {
        let function = self.program.function(instance.function);
        let mut locals = instance.params.clone();
        locals.resize(function.locals.len(), NOTHING);
        let result = self.expr(&function.body, instance, &mut locals);
        self.flow.solver.include(result, instance.result);
    }

    fn expr(&mut self, expr: &Expr, within: &Instance, locals: &mut [Place]) -> Place {
        let mut place = self.value(expr, within, locals);
        if self.tracing {
            place = self.union(&[place]);
            self.flow.values.push((expr.id, place));
        }
        place
    }

    fn value(&mut self, expr: &Expr, within: &Instance, locals: &mut [Place]) -> Place {
        if let ExprKind::Let(steps, body) = &expr.kind {
            for (local, step) in steps {
                let value = self.expr(step, within, locals);
                if let Some(local) = local {
                    locals[local.0] = value;
                }
            }
            return self.expr(body, within, locals);
        }
        let mut operands: Vec<Place> =
            expr.children().into_iter().map(|child| self.expr(child, within, locals)).collect();
        if let ExprKind::Global(global) | ExprKind::SetGlobal(global, _) = expr.kind {
            self.flow.activities[within.activity].globals.push(global);
        }
        match &expr.kind {
            ExprKind::Const(value) => match value.view() {
                View::Pair(..) | View::Vector(..) | View::Bytevector(..) => self.external,
                _ => NOTHING,
            },
            ExprKind::Local(local) => locals[local.0],
            ExprKind::Global(global) => self.globals[global.0],
            ExprKind::SetGlobal(global, _) => {
                self.flow.solver.include(operands[0], self.globals[global.0]);
                NOTHING
            }
            ExprKind::If(_) => self.union(&operands[1..]),
            ExprKind::Let(..) | ExprKind::Generalize(_) | ExprKind::AssertStatic(_) => operands[0],
            ExprKind::Op(op, _) => self.operation(expr.id, *op, &operands),
            ExprKind::Call(function, _) => {
                let callee = match self.copied[function.0] {
                    true if *function == within.function => within.clone(),
                    true => self.new_instance(*function),
                    false => self.shared_instance(*function),
                };
                self.enter(within.activity, &callee, operands);
                callee.result
            }
            ExprKind::Closure(function, _) => self.allocate(Kind::Closure(*function), Some(expr.id), &operands),
            ExprKind::Apply { spread, .. } => {
                let spread = operands.pop_if(|_| *spread).map(|list| self.elements(list));
                let (operator, result) = (operands.remove(0), self.flow.solver.place());
                self.flow.solver.constrain(operator, Constraint::Apply(self.applications.len()));
                self.applications.push(Application { caller: within.activity, arguments: operands, spread, result });
                result
            }
        }
    }

    fn enter(&mut self, caller: usize, callee: &Instance, arguments: Vec<Place>) {
        self.flow.activities[caller].callees.push(callee.activity);
        for (argument, &param) in arguments.into_iter().zip(&callee.params) {
            self.flow.solver.include(argument, param);
        }
    }

    fn apply(&mut self, application: usize, closure: &Object) {
        let Kind::Closure(id) = closure.kind else { return };
        let Application { caller, ref arguments, spread, result } = self.applications[application];
        let function = self.program.function(id);
        let fixed = function.param_count - usize::from(function.rest);
        let mut arguments = [&closure.fields[..], arguments].concat();
        if arguments.len() < fixed {
            let Some(spread) = spread else { return };
            arguments.resize(fixed, spread);
        }
        if function.rest {
            let surplus: Vec<Place> = arguments.drain(fixed..).chain(spread).collect();
            let elements = self.union(&surplus);
            arguments.push(self.list_of(elements));
        } else if arguments.len() > fixed {
            return;
        }
        let callee = self.shared_instance(id);
        self.enter(caller, &callee, arguments);
        self.flow.solver.include(callee.result, result);
    }

    fn operation(&mut self, site: ExprId, op: Op, operands: &[Place]) -> Place {
        match op {
            Op::Prim(prim) => self.primitive(site, prim, operands),
            Op::Spread(prim) => {
                let elements = self.elements(operands[0]);
                self.primitive(site, prim, &[elements; 3])
            }
            Op::MakeRecord(record) => self.allocate(Kind::Record(record), Some(site), operands),
            Op::IsRecord(_) => NOTHING,
            Op::RecordRef(record, field) => self.load(operands[0], Kind::Record(record), field),
            Op::RecordSet(record, field) => self.store(operands[0], Kind::Record(record), field, operands[1]),
            Op::Host(_) => self.union(&[operands, &[self.external]].concat()),
        }
    }

    fn primitive(&mut self, site: ExprId, prim: Prim, operands: &[Place]) -> Place {
        let element = match prim {
            Prim::Cons => return self.allocate(Kind::Pair, None, operands),
            Prim::Car => return self.load(operands[0], Kind::Pair, 0),
            Prim::Cdr => return self.load(operands[0], Kind::Pair, 1),
            Prim::VectorRef => return self.load(operands[0], Kind::Vector, 0),
            Prim::VectorSet => return self.store(operands[0], Kind::Vector, 0, operands[2]),
            Prim::VectorFill => return self.store(operands[0], Kind::Vector, 0, operands[1]),
            Prim::BytevectorSet => return self.store(operands[0], Kind::Bytevector, 0, NOTHING),
            Prim::MakeBytevector => return self.allocate(Kind::Bytevector, Some(site), &[NOTHING]),
            Prim::VectorToList => {
                let elements = self.load(operands[0], Kind::Vector, 0);
                return self.list_of(elements);
            }
            Prim::IsEq | Prim::IsEqv | Prim::IsEqual => {
                self.flow.comparisons.push(([operands[0], operands[1]], prim == Prim::IsEqual));
                return NOTHING;
            }
            Prim::Vector => self.union(operands),
            Prim::MakeVector => self.union(&operands[1..]),
            Prim::ListToVector => self.elements(operands[0]),
            _ => return NOTHING,
        };
        self.allocate(Kind::Vector, Some(site), &[element])
    }

    fn union(&mut self, places: &[Place]) -> Place {
        let union = self.flow.solver.place();
        for &place in places.iter().filter(|&&place| place != NOTHING) {
            self.flow.solver.include(place, union);
        }
        union
    }

    fn allocate(&mut self, kind: Kind, site: Option<ExprId>, contents: &[Place]) -> Place {
        // A store must not flow back into the place that a field's first value came from.
        let mutable = !matches!(kind, Kind::Pair | Kind::Closure(_));
        let fields = contents.iter().map(|&content| if mutable { self.union(&[content]) } else { content }).collect();
        let place = self.flow.solver.place();
        self.flow.solver.allocate(place, Object { kind, site, fields });
        place
    }

    fn load(&mut self, object: Place, kind: Kind, field: usize) -> Place {
        let into = self.flow.solver.place();
        self.flow.solver.constrain(object, Constraint::Load { kind, field, into });
        into
    }

    fn store(&mut self, object: Place, kind: Kind, field: usize, from: Place) -> Place {
        self.flow.solver.constrain(object, Constraint::Store { kind, field, from });
        self.flow.stores.push((object, kind));
        NOTHING
    }

    fn list_of(&mut self, elements: Place) -> Place {
        let list = self.flow.solver.place();
        self.flow.solver.allocate(list, Object { kind: Kind::Pair, site: None, fields: vec![elements, list] });
        list
    }

    fn elements(&mut self, list: Place) -> Place {
        let tails = self.union(&[list]);
        self.flow.solver.constrain(tails, Constraint::Load { kind: Kind::Pair, field: 1, into: tails });
        self.load(tails, Kind::Pair, 0)
    }
}

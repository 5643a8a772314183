//! The reference evaluator: the meaning of a core program, against which everything else is tested.
//!
//! What remains to be done is kept in a vector and not on Rust's stack, so that tail calls take no room and the depth
//! of recursion does not depend on how this was compiled.

use cogen_runtime::values::limits::STACK_BYTES;
use cogen_runtime::values::{Error, ErrorKind, Io, Value, prims};

use crate::core::{Expr, ExprKind, FunctionId, LocalId, Program};

/// Watches a run. An error from it ends the run.
pub trait Observer {
    /// The expression is about to be evaluated.
    fn step(&mut self, _expr: &Expr) -> Result<(), Error> {
        Ok(())
    }

    /// A function is entered, with a value for each of its parameters. A tail call takes the place of its caller.
    fn call(&mut self, _function: FunctionId, _arguments: &[Value], _is_tail_call: bool) -> Result<(), Error> {
        Ok(())
    }

    /// The latest call that was not a tail call, and has not returned before, returns.
    fn returned(&mut self, _result: &Value) {}
}

impl Observer for () {}

/// Allows a run this many more steps, and then ends it as a limit does.
#[derive(Debug)]
pub struct Fuel(pub u64);

impl Observer for Fuel {
    fn step(&mut self, _: &Expr) -> Result<(), Error> {
        self.0 = self.0.checked_sub(1).ok_or_else(|| Error::new(ErrorKind::Limit, "too many steps".into()))?;
        Ok(())
    }
}

/// Initializes the globals and calls the entry. `arguments` are all of the entry's, static and dynamic.
pub fn run(program: &Program, arguments: Vec<Value>, io: &mut Io) -> Result<Value, Error> {
    run_observed(program, arguments, io, &mut ())
}

pub fn run_observed(
    program: &Program,
    arguments: Vec<Value>,
    io: &mut Io,
    observer: &mut impl Observer,
) -> Result<Value, Error> {
    let entry = program.function(program.entry);
    if arguments.len() != entry.param_count {
        return Err(Error::new(
            ErrorKind::Usage,
            Error::wrong_argument_count(&entry.name, arguments.len()).message().into(),
        ));
    }
    let globals = vec![Value::unspecified(); program.globals.len()];
    let mut machine = Machine { program, io, observer, globals, values: Vec::new(), frame: 0, tasks: Vec::new() };
    for (index, global) in program.globals.iter().enumerate() {
        machine.globals[index] = machine.run(global.initializer, Vec::new())?;
    }
    machine.run(program.entry, arguments)
}

struct Machine<'a, O> {
    program: &'a Program,
    io: &'a mut Io,
    observer: &'a mut O,
    globals: Vec<Value>,
    /// For each call in progress its locals, and then the operands that it has evaluated and not yet used.
    values: Vec<Value>,
    /// Where the locals of the current call start.
    frame: usize,
    /// What remains to be done, last first.
    tasks: Vec<Task<'a>>,
}

enum Task<'a> {
    /// Pushes the expression's value.
    Evaluate(&'a Expr),
    /// Replaces the values of the expression's operands, or of its test, with its own.
    Finish(&'a Expr),
    /// Pops a value into the local.
    Bind(LocalId),
    Discard,
    /// Leaves the current call, for the one with this frame.
    Return(usize),
}

impl<'a, O: Observer> Machine<'a, O> {
    fn run(&mut self, function: FunctionId, arguments: Vec<Value>) -> Result<Value, Error> {
        self.values = arguments;
        self.enter(function)?;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Evaluate(expr) => self.evaluate(expr)?,
                Task::Finish(expr) => self.finish(expr)?,
                Task::Bind(local) => self.values[self.frame + local.0] = self.pop(),
                Task::Discard => drop(self.pop()),
                Task::Return(caller) => {
                    let result = self.pop();
                    self.observer.returned(&result);
                    self.values.truncate(self.frame);
                    self.values.push(result);
                    self.frame = caller;
                }
            }
        }
        Ok(self.pop())
    }

    fn pop(&mut self) -> Value {
        self.values.pop().expect("every expression pushes a value")
    }

    fn evaluate(&mut self, expr: &'a Expr) -> Result<(), Error> {
        self.observer.step(expr)?;
        match &expr.kind {
            ExprKind::Const(value) => self.values.push(value.clone()),
            ExprKind::Local(local) => self.values.push(self.values[self.frame + local.0].clone()),
            ExprKind::Global(global) => self.values.push(self.globals[global.0].clone()),
            ExprKind::Generalize(inner) | ExprKind::AssertStatic(inner) => self.tasks.push(Task::Evaluate(inner)),
            ExprKind::SetGlobal(_, value) => self.tasks.extend([Task::Finish(expr), Task::Evaluate(value)]),
            ExprKind::If(parts) => self.tasks.extend([Task::Finish(expr), Task::Evaluate(&parts[0])]),
            ExprKind::Let(steps, body) => {
                self.tasks.push(Task::Evaluate(body));
                for (local, step) in steps.iter().rev() {
                    self.tasks.extend([local.map_or(Task::Discard, Task::Bind), Task::Evaluate(step)]);
                }
            }
            ExprKind::Op(_, operands)
            | ExprKind::Call(_, operands)
            | ExprKind::Closure(_, operands)
            | ExprKind::Apply { operands, .. } => {
                self.tasks.push(Task::Finish(expr));
                self.tasks.extend(operands.iter().rev().map(Task::Evaluate));
            }
        }
        Ok(())
    }

    fn finish(&mut self, expr: &'a Expr) -> Result<(), Error> {
        match &expr.kind {
            ExprKind::SetGlobal(global, _) => {
                self.globals[global.0] = self.pop();
                self.values.push(Value::unspecified());
            }
            ExprKind::If(parts) => {
                let arm = if self.pop().is_true() { &parts[1] } else { &parts[2] };
                self.tasks.push(Task::Evaluate(arm));
            }
            ExprKind::Op(op, operands) => {
                let first = self.values.len() - operands.len();
                let result = op.perform(&self.values[first..], self.io)?;
                self.values.truncate(first);
                self.values.push(result);
            }
            ExprKind::Closure(function, operands) => {
                let captured = self.values.split_off(self.values.len() - operands.len());
                self.values.push(Value::closure(function.0 as u32, captured));
            }
            ExprKind::Call(function, _) => self.enter(*function)?,
            ExprKind::Apply { operands, spread } => self.apply(operands.len() - 1, *spread)?,
            _ => unreachable!("only an expression with operands is finished"),
        }
        Ok(())
    }

    /// Calls the procedure that lies under the topmost `count` values.
    fn apply(&mut self, count: usize, spread: bool) -> Result<(), Error> {
        let mut arguments = self.values.split_off(self.values.len() - count);
        if let Some(list) = arguments.pop_if(|_| spread) {
            arguments = prims::spread(&arguments, &list)?;
        }
        let operator = self.pop();
        let (code, captured) = operator.as_closure().ok_or_else(|| Error::not_a_procedure(&operator))?;
        let id = FunctionId(code as usize);
        let function = self.program.function(id);
        let fixed = function.param_count - function.captured - usize::from(function.rest);
        if arguments.len() < fixed || arguments.len() > fixed && !function.rest {
            return Err(Error::wrong_argument_count(&function.name, arguments.len()));
        }
        let rest = function.rest.then(|| Value::list(arguments.split_off(fixed)));
        self.values.extend(captured.iter().cloned().chain(arguments).chain(rest));
        self.enter(id)
    }

    /// Calls the function on the topmost values.
    fn enter(&mut self, id: FunctionId) -> Result<(), Error> {
        let function = self.program.function(id);
        let first = self.values.len() - function.param_count;
        let is_tail_call = matches!(self.tasks.last(), Some(Task::Return(_)));
        self.observer.call(id, &self.values[first..], is_tail_call)?;
        if is_tail_call {
            self.values.drain(self.frame..first);
        } else {
            self.tasks.push(Task::Return(std::mem::replace(&mut self.frame, first)));
        }
        if size_of_val(&self.values[..]) + size_of_val(&self.tasks[..]) > STACK_BYTES {
            return Err(Error::too_deep());
        }
        self.values.resize(self.frame + function.locals.len(), Value::unspecified());
        self.tasks.push(Task::Evaluate(&function.body));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expand::{Options, load_text};
    use crate::source::Sources;

    /// The most calls that were in progress at once.
    #[derive(Default)]
    struct Depth {
        current: usize,
        deepest: usize,
    }

    impl Observer for Depth {
        fn call(&mut self, _: FunctionId, _: &[Value], is_tail_call: bool) -> Result<(), Error> {
            self.current += usize::from(!is_tail_call);
            self.deepest = self.deepest.max(self.current);
            Ok(())
        }

        fn returned(&mut self, _: &Value) {
            self.current -= 1;
        }
    }

    fn run_text(text: &str, argument: i64, observer: &mut impl Observer) -> Result<Value, Error> {
        let program = load_text(&mut Sources::new(), "test.fo", text, &Options::default()).unwrap();
        run_observed(&program, vec![Value::int(argument)], &mut Io::captured(""), observer)
    }

    #[test]
    fn a_call_in_any_tail_position_takes_no_room() {
        let text = "(define (main n) (cond ((= n 0) 'done) (else (or #f (and #t (when #t (other main (- n 1))))))))
                    (define (other f n) (case n ((-1) 0) (else (match n (m (let* () (apply f (list m))))))))";
        let mut depth = Depth::default();
        assert_eq!(run_text(text, 1000, &mut depth).unwrap(), Value::symbol("done"));
        assert_eq!((depth.current, depth.deepest), (0, 1));
    }

    #[test]
    fn other_calls_nest_a_million_deep() {
        let text = "(define (main n) (if (= n 0) 0 (+ 1 (main (- n 1)))))";
        assert_eq!(run_text(text, 1_000_000, &mut ()).unwrap(), Value::int(1_000_000));
    }

    #[test]
    fn fuel_ends_a_loop() {
        let error = run_text("(define (main n) (main n))", 0, &mut Fuel(1000)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
}

//! Source programs of any size. Every statement depends on the input and on those before it, so none can be dropped.

const VARIABLES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

fn tiny(statements: impl Iterator<Item = String>) -> String {
    format!("block n i j k {} in\n{}\nend\n", VARIABLES.join(" "), statements.collect::<Vec<_>>().join(";\n"))
}

fn variable(index: usize) -> &'static str {
    VARIABLES[index % VARIABLES.len()]
}

fn assignment(index: usize) -> String {
    format!("{0} := ({1} * {2} + {0} + n) % 10007", variable(index + 1), variable(index), index + 2)
}

fn counted(counter: &str, body: &str) -> String {
    format!("{counter} := 0; while {counter} < n do {counter} := {counter} + 1; {body} end")
}

pub fn straight_line(statements: usize) -> String {
    tiny((0..statements).map(assignment))
}

pub fn conditionals(statements: usize) -> String {
    let choice = |index| {
        format!("if {} < {index} then {} else {} end", variable(index), assignment(index), assignment(index + 1))
    };
    let body: Vec<String> = (0..statements / 3).map(choice).collect();
    tiny([counted("i", &body.join(";\n"))].into_iter())
}

pub fn nested_loops(statements: usize) -> String {
    tiny((0..statements / 10).map(|index| counted("i", &counted("j", &counted("k", &assignment(index))))))
}

/// A function counts as five statements. Each has two callers, so none is inlined.
pub fn functions(statements: usize) -> String {
    let last = statements / 5;
    let function = |index: usize| {
        let (next, after) = (index + 1, last.min(index + 2));
        format!("(fun f{index} (x) (if (< x 1) {index} (+ (f{next} (- x 1)) (f{after} (- x 3)))))\n")
    };
    format!("({}(fun f{last} (x) x))\n", (0..last).map(function).collect::<String>())
}

pub fn table(length: usize) -> String {
    format!("#({})\n", (0..length).map(|index| format!("{} ", index * index % 1_000_003)).collect::<String>())
}

//! Random programs from the typed grammar, with random divisions and arguments.
//!
//! Each program leaves out a random part of the grammar and stresses another (Groce's swarm testing), since features
//! that are always all present crowd each other out.

use cogen_runtime::values::{Prim, Type};
use fastrand::Rng;

use crate::case::Case;
use crate::grammar::{RULES, Types, is_printable, split_type, unify};

const RECORDS: &str = "\
(define-record-type cell (make-cell key value) cell? (key cell-key) (value cell-value set-cell-value!))
(define-record-type node (make-node function items) node? (function node-function) (items node-items))
";

/// Few, so that they shadow each other, and like those that printers make up or must avoid.
const NAMES: [&str; 10] = ["x", "y", "x-1", "x1", "t", "v", "self", "fn", "loop", "box"];

const PARAMETER_TYPES: [&str; 16] =
    ["i", "i", "i", "i", "i", "[i", "[i", "a", "a", "[y", "y", "b", "s", "[*yi", "f", "[a"];

/// Where a small integer becomes a boxed one, and where that overflows.
const EDGES: [&str; 4] = ["4611686018427387904", "-4611686018427387905", "9223372036854775807", "-9223372036854775808"];

const SHAPES: [&str; 12] = ["[_", "[_", "[_", "*__", "*__", "[*y_", "#_", "#_", ">__", ">__", "0_", "2___"];
const ATOMS: [&str; 15] = ["i", "i", "i", "a", "a", "b", "y", "f", "f", "s", "c", "r", "r", "q", "%"];

/// An alternative that holds only in part of the program: a variable, a use of one, or a call.
#[derive(Clone)]
struct Local {
    /// The variable whose shadowing ends it.
    owner: Option<String>,
    result: String,
    template: String,
    types: Types,
}

struct Generator {
    rng: Rng,
    /// For each rule, in this program.
    weights: Vec<u32>,
    /// The types that this program is about.
    shapes: Vec<&'static str>,
    atoms: Vec<&'static str>,
    scope: Vec<Local>,
    names_made: usize,
}

/// With `portable`, a program that means the same to Guile unless an integer overflows.
pub fn generate(mut rng: Rng, portable: bool) -> Case {
    let (left_out, shapes, atoms) = (rng.u8(2..9), subset(&SHAPES, &mut rng), subset(&ATOMS, &mut rng));
    let weights = RULES.iter().map(|rule| match rule.is_portable || !portable {
        true if rule.is_leaf && rule.is_portable => rule.weight,
        true if rng.u8(..10) < left_out => 0,
        true => rule.weight * [1, 1, 2, 6][rng.usize(..4)],
        false => 0,
    });
    let mut this = Generator { weights: weights.collect(), rng, shapes, atoms, scope: Vec::new(), names_made: 0 };
    let size = this.pick(&[8, 16, 24, 32, 48, 80]);
    let mut program = String::from(RECORDS);
    for _ in 0..this.rng.usize(..5) {
        program += &(this.expression("+", size) + "\n");
    }
    let functions = program.lines().filter_map(|line| line.strip_prefix("(define (")?.split(' ').next());
    let kept: Vec<&str> = functions.filter(|_| this.rng.u8(..8) == 0).collect();
    let kept = kept.join(" ");

    let params: Vec<_> =
        (0..this.rng.usize(1..5)).map(|index| (format!("p{index}"), this.pick(&PARAMETER_TYPES))).collect();
    for (name, concrete) in &params {
        this.declare(name, concrete);
    }
    let body = this.pick(&["$D", "(list $D $i)", "$! $D", "$! (write $D) $! $D", "(let ((@1 $U)) ~1U$! (list $D $a))"]);
    let body = this.fill(body, Types::new(), 2 * size);
    let fixed: Vec<_> =
        params.iter().map(|(_, concrete)| (this.rng.u8(..5) < 2).then(|| this.datum(concrete, 3))).collect();
    let names = |all: bool| {
        let chosen = params.iter().zip(&fixed).filter(|(_, fixed)| all || fixed.is_some());
        chosen.map(|((name, _), _)| name.as_str()).collect::<Vec<_>>().join(" ")
    };
    program +=
        &format!("(declare (static {}) (residualize {kept}))\n(define (main {}) {body})\n", names(false), names(true));

    let mut run = || {
        let argument = |((_, concrete), fixed): (&(String, &str), &Option<String>)| {
            // A version of the code for the expected types needs a way out.
            let concrete = if !portable && this.rng.u8(..12) == 0 { this.pick(&PARAMETER_TYPES) } else { concrete };
            match fixed {
                Some(fixed) => fixed.clone(),
                None if concrete == "i" && !portable && this.rng.u8(..12) == 0 => this.pick(&EDGES).into(),
                None => this.datum(concrete, 3),
            }
        };
        params.iter().zip(&fixed).map(argument).collect()
    };
    Case::new(&[run(), run(), run()], &program)
}

fn subset(all: &[&'static str], rng: &mut Rng) -> Vec<&'static str> {
    let count = rng.usize(1..=all.len().min(6));
    rng.choose_multiple(all.iter().copied(), count)
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    /// What is in scope and not shadowed.
    fn visible(&self) -> Vec<&Local> {
        let mut shadowed = Vec::new();
        let innermost_first = self.scope.iter().rev().filter(|local| {
            let Some(owner) = &local.owner else { return true };
            let hidden = shadowed.contains(&owner);
            shadowed.extend((*owner == local.template).then_some(owner));
            !hidden
        });
        innermost_first.collect()
    }

    fn declare(&mut self, name: &str, concrete: &str) {
        let owner = Some(name.to_string());
        self.scope.push(Local {
            owner: owner.clone(),
            result: concrete.into(),
            template: name.into(),
            types: Types::new(),
        });
        for rule in RULES.iter() {
            if let Some(mut types) = rule.subject.and_then(|subject| unify(subject, concrete, Types::new())) {
                let result = self.resolve(rule.result, &mut types);
                self.scope.push(Local {
                    owner: owner.clone(),
                    result,
                    template: rule.templates[0].replace("@0", name),
                    types,
                });
            }
        }
    }

    fn expression(&mut self, concrete: &str, size: usize) -> String {
        let usable = |local: &&Local| local.result == concrete && (size > 1 || !local.template.contains('$'));
        let mut locals: Vec<Local> = self.visible().into_iter().filter(usable).cloned().collect();
        if size > 3 {
            locals.retain(|local| local.template.contains('$'));
        }
        if !locals.is_empty() && self.rng.u8(..10) < if size > 1 { 4 } else { 8 } {
            // The nearer of two, so that what was just bound gets used.
            let local = locals.swap_remove(self.rng.usize(..locals.len()).min(self.rng.usize(..locals.len())));
            return self.fill(&local.template, local.types, size.saturating_sub(1));
        }
        let mut chosen = None;
        let mut total = 0;
        for (rule, &weight) in RULES.iter().zip(&self.weights) {
            let weight = if concrete == "+" { weight + 1 } else { weight };
            if weight > 0
                && rule.subject.is_none()
                && (concrete == "+" || rule.is_leaf == (size <= 1))
                && let Some(types) = unify(rule.result, concrete, Types::new())
            {
                // Rules for any type are many, and would leave little room for computing.
                let weight = if rule.result == "T" { weight } else { 2 * weight };
                total += weight;
                if self.rng.u32(..total) < weight {
                    chosen = Some((rule, types));
                }
            }
        }
        let Some((rule, types)) = chosen else { return self.expression(concrete, 0) };
        let (template, outer) = (self.pick(&rule.templates), self.scope.len());
        let text = self.fill(template, types, size.saturating_sub(1));
        if concrete != "+" {
            self.scope.truncate(outer);
        }
        text
    }

    fn fill(&mut self, template: &str, mut types: Types, size: usize) -> String {
        let template = self.with_names(template);
        let share = size.div_ceil(template.matches('$').count().max(1));
        let (mut text, mut rest, mut marks) = (String::new(), template.as_str(), Vec::new());
        while let Some(at) = rest.find(['$', '~', '{', '}']) {
            text += &rest[..at];
            rest = &rest[at..];
            if let Some(after) = rest.strip_prefix("$$") {
                (text, rest) = (text + "$", after);
            } else if let Some(after) = rest.strip_prefix("$=") {
                (text, rest) = (text + &self.assignment(share), after);
            } else if let Some(after) = rest.strip_prefix("$?") {
                (text, rest) = (text + &self.primitive(share), after);
            } else if let Some(after) = rest.strip_prefix('$') {
                let (pattern, after) = split_type(after);
                let (concrete, size) =
                    (self.resolve(pattern, &mut types), self.rng.usize(share / 2..=share * 3 / 2).min(size));
                (text, rest) = (text + &self.expression(&concrete, size), after);
            } else if let Some(after) = rest.strip_prefix("~=") {
                let (pattern, after) = split_type(after);
                let (alternative, after) = after[1..].split_once(';').expect("an alternative ends in a semicolon");
                let result = self.resolve(pattern, &mut types);
                self.scope.push(Local { owner: None, result, template: alternative.into(), types: types.clone() });
                rest = after;
            } else if let Some((name, after)) = rest.strip_prefix('~').and_then(|after| after.split_once(':')) {
                let (pattern, after) = split_type(after);
                let concrete = self.resolve(pattern, &mut types);
                self.declare(name, &concrete);
                rest = after;
            } else {
                match rest.starts_with('{') {
                    true => marks.push(self.scope.len()),
                    false => self.scope.truncate(marks.pop().expect("braces are balanced")),
                }
                rest = &rest[1..];
            }
        }
        text + rest
    }

    /// Puts names for `@1` and `@A`, and turns `~1` into `~NAME:`.
    fn with_names(&mut self, template: &str) -> String {
        let mut text = template.to_string();
        if !template.contains('@') {
            return text;
        }
        let mut common = NAMES;
        self.rng.shuffle(&mut common);
        for key in ('1'..='3').chain('A'..='Z').filter(|key| template.contains(&format!("@{key}"))) {
            self.names_made += 1;
            let name = match key.to_digit(10) {
                Some(index) => common[index as usize].to_string(),
                None => format!("{}-{}", key.to_ascii_lowercase(), 100 + self.names_made),
            };
            text = text.replace(&format!("@{key}"), &name).replace(&format!("~{key}"), &format!("~{name}:"));
        }
        text
    }

    /// A call of any primitive, mostly on operands of the types that it takes.
    fn primitive(&mut self, size: usize) -> String {
        let prim = self.pick(Prim::ALL);
        let arity = prim.arity();
        let mut template = format!("({prim}", prim = prim.name());
        for index in 0..self.rng.usize(arity.min..=arity.max.unwrap_or(4)) {
            template += match prim.operand_type(index) {
                _ if self.rng.u8(..16) == 0 => " $a",
                Type::Number => self.pick(&[" $i", " $i", " $f", " (if $b $i $f)"]),
                Type::Int => self.pick(&[" $i", " (modulo $i 3)"]),
                Type::Char => " $c",
                Type::Symbol => " $y",
                Type::Str => " $s",
                Type::Pair => " $*aa",
                Type::List => self.pick(&[" $[c", " $[a"]),
                Type::Vector => self.pick(&[" $#i", " $#f", " $#a"]),
                Type::Bytevector => " $%",
                _ => " $a",
            };
        }
        self.fill(&(template + ")"), Types::new(), size)
    }

    fn assignment(&mut self, size: usize) -> String {
        let is_variable = |local: &&Local| local.owner.as_ref() == Some(&local.template) && local.result != "!";
        let variables: Vec<Local> = self.visible().into_iter().filter(is_variable).cloned().collect();
        match self.rng.choice(variables).filter(|variable| size > 1 || !variable.result.contains('!')) {
            Some(variable) => format!("(set! {} {})", variable.template, self.expression(&variable.result, size)),
            None => "(newline)".into(),
        }
    }

    /// The concrete type for a pattern. A variable that is still open mostly takes a type that something in scope has.
    fn resolve(&mut self, pattern: &str, types: &mut Types) -> String {
        let is_open = |symbol: char| symbol.is_ascii_uppercase() && !types.contains_key(&symbol);
        if pattern.contains(is_open) && self.rng.u8(..3) > 0 {
            let plain = self.visible().into_iter().filter(|local| local.result.len() < 6 && local.result != "!");
            let fitting: Vec<Types> = plain.filter_map(|local| unify(pattern, &local.result, types.clone())).collect();
            if let Some(found) = self.rng.choice(fitting) {
                *types = found;
            }
        }
        let part = |symbol: char| match symbol.is_ascii_uppercase() {
            true => types.entry(symbol).or_insert_with(|| self.random_type(2, symbol == 'D')).clone(),
            false => symbol.into(),
        };
        pattern.chars().map(part).collect()
    }

    fn random_type(&mut self, depth: usize, printable: bool) -> String {
        let shape = match depth > 0 && self.rng.u8(..5) < 2 {
            true => self.pick(&self.shapes.clone()),
            false if self.rng.u8(..3) == 0 => "i",
            false => self.pick(&self.atoms.clone()),
        };
        let part = |symbol: char| if symbol == '_' { self.random_type(depth - 1, false) } else { symbol.into() };
        let concrete: String = shape.chars().map(part).collect();
        if printable && !is_printable(&concrete) { self.random_type(depth, true) } else { concrete }
    }

    /// An argument.
    fn datum(&mut self, concrete: &str, depth: usize) -> String {
        match concrete.split_at(1) {
            ("i", _) => self.rng.i32(-2..9).to_string(),
            ("f", _) => format!("{:?}", f64::from(self.rng.i32(1..20)) / 4.0),
            ("b", _) => self.pick(&["#t", "#f"]).into(),
            ("y", _) => self.pick(&["a", "b", "c", "add"]).into(),
            ("s", _) => self.pick(&["\"\"", "\"42\"", "\"aλb\""]).into(),
            ("[", element) => {
                let elements: Vec<_> = (0..self.rng.usize(..5)).map(|_| self.datum(element, depth.min(1))).collect();
                format!("({})", elements.join(" "))
            }
            ("*", parts) => {
                let (car, cdr) = split_type(parts);
                format!("({} . {})", self.datum(car, depth), self.datum(cdr, depth))
            }
            _ if depth == 0 || self.rng.u8(..4) == 0 => {
                let atom = self.pick(&["i", "i", "y", "y", "b", "s", "[i"]);
                self.datum(atom, 0)
            }
            _ => {
                let shape = self.pick(&["(add _ _)", "(add _ _)", "(a _)", "(b _ _)", "(_ . _)"]);
                shape
                    .chars()
                    .map(|symbol| if symbol == '_' { self.datum("a", depth - 1) } else { symbol.into() })
                    .collect()
            }
        }
    }
}

//! Deforestation (Wadler), made to end by Sørensen's grammar analysis.
//!
//! A *site* is a largest expression without effects. Within it, calls and constructors are evaluated only when their
//! value is needed, at transformation time, so a selector can meet the constructor that it undoes.
//!
//! | stage | module | what holds afterwards |
//! |---|---|---|
//! | find the sites | `purity` | they may be evaluated in any order |
//! | normalize | `normalize`, `rules` | what is used twice is marked, and will be evaluated where it is bound |
//! | analyze | `grammar` | so is whatever could make terms grow, which leaves finitely many |
//! | transform | `drive` | each of those terms is a function |
//! | tidy | `forwarders` | no call goes to a function that only passes it on |

mod drive;
mod explain;
mod forwarders;
mod grammar;
mod normalize;
mod purity;
mod rules;

use std::collections::{BTreeSet, HashMap};

use cogen_runtime::staging::{fo, passes};
use cogen_runtime::values::{Value, reader};

pub use self::explain::{Annotation, Outcome, Reason, Site, json, text};
use self::grammar::Grammar;
use self::purity::Purity;
use self::rules::Rules;
use crate::core::{Expr, ExprId, ExprKind, Function, FunctionId, Origin, Program};
use crate::source::Span;
use crate::unspecialized;

#[derive(Debug)]
pub struct Deforested {
    pub program: Program,
    /// Those in which some data passes from a producer to a consumer.
    pub sites: Vec<Site>,
}

/// Wherever `program` returns a value, the result has the same effects and returns the same value.
pub fn deforest(program: &Program) -> Deforested {
    let purity = Purity::new(program);
    let mut rules = Rules::new(program);
    let mut additions = Additions { functions: Vec::new(), observed: BTreeSet::new(), expr_count: program.expr_count };
    let (mut sites, mut replacements) = (Vec::new(), HashMap::new());
    for (index, function) in program.functions.iter().enumerate() {
        if function.origin == Origin::Prelude || !purity.can_run.contains(&index) || !rules::may_unfold(function) {
            continue;
        }
        for expr in purity.largest_pure_parts(function) {
            let (root, locals) = rules.root(FunctionId(index), expr);
            let grammar = Grammar::annotated(&mut rules, &root);
            let outcome = match &grammar {
                Some(grammar) if !grammar.passes_data(&rules) => continue,
                Some(grammar) => drive::transform(&rules, grammar, &root, expr.span, &mut additions),
                None => Err(Outcome::TooLarge),
            };
            let described = outcome.map_or_else(|outcome| outcome, |_| Outcome::Fused);
            sites.push(Site::new(&rules, &root, expr.span, grammar.as_ref(), described));
            if let Ok(fused) = outcome {
                let arguments = locals.into_iter().map(|local| additions.expr(expr.span, ExprKind::Local(local)));
                replacements.insert(expr.id, ExprKind::Call(fused, arguments.collect()));
            }
        }
    }
    let mut program = program.clone();
    program.functions.iter_mut().for_each(|function| replace(&mut function.body, &mut replacements));
    program.functions.extend(additions.functions);
    program.observed.extend(additions.observed);
    program.expr_count = additions.expr_count;
    Deforested { program, sites }
}

/// What deforestation appends to the program.
struct Additions {
    functions: Vec<Function>,
    observed: BTreeSet<ExprId>,
    expr_count: usize,
}

impl Additions {
    fn expr(&mut self, span: Span, kind: ExprKind) -> Expr {
        self.expr_count += 1;
        Expr { id: ExprId(self.expr_count - 1), span, kind }
    }
}

fn replace(expr: &mut Expr, replacements: &mut HashMap<ExprId, ExprKind>) {
    if let Some(kind) = replacements.remove(&expr.id) {
        expr.kind = kind;
        return;
    }
    children_mut(expr).into_iter().for_each(|child| replace(child, replacements));
}

fn children_mut(expr: &mut Expr) -> Vec<&mut Expr> {
    match &mut expr.kind {
        ExprKind::Const(_) | ExprKind::Local(_) | ExprKind::Global(_) => Vec::new(),
        ExprKind::SetGlobal(_, inner) | ExprKind::Generalize(inner) | ExprKind::AssertStatic(inner) => vec![inner],
        ExprKind::If(parts) => parts.iter_mut().collect(),
        ExprKind::Let(steps, body) => steps.iter_mut().map(|(_, step)| step).chain([&mut **body]).collect(),
        ExprKind::Op(_, operands)
        | ExprKind::Call(_, operands)
        | ExprKind::Closure(_, operands)
        | ExprKind::Apply { operands, .. } => operands.iter_mut().collect(),
    }
}

impl Deforested {
    /// The program as `.fo` text, simplified as a residual program is, with the same entry and static parameters.
    pub fn print(&self) -> String {
        let code = fo::print(&passes::simplify(unspecialized::residual(&self.program)));
        let statics = &self.program.static_params;
        if statics.iter().enumerate().all(|(index, &is_static)| is_static == (index == 0)) {
            return code;
        }
        // The printer may have renamed the parameters.
        let forms = reader::read_data(&code).expect("printed code can be read");
        let is_definition = |form: &&Value| form.elements().next() == Some(&Value::symbol("define"));
        let header =
            forms.iter().filter(is_definition).filter_map(|form| form.elements().nth(1)).find(|it| it.is_pair());
        let params = header.into_iter().flat_map(|header| header.elements().skip(1)).zip(statics);
        let names: String = params.filter(|(_, is_static)| **is_static).map(|(name, _)| format!(" {name}")).collect();
        format!("(declare (static{names}))\n\n{code}")
    }
}

//! Unfolding a call that at once waits for another gives a function whose whole body is a call.

use std::collections::HashMap;

use super::{Additions, children_mut};
use crate::core::{Expr, ExprKind, Function, FunctionId};

/// Makes the calls among these functions, which are numbered from `first`, go past those that only pass them on.
pub fn bypass(functions: &mut [Function], first: FunctionId, additions: &mut Additions) {
    let forwarders = functions.iter().enumerate().filter_map(|(index, function)| match &function.body.kind {
        ExprKind::Call(target, arguments) if arguments.iter().all(is_trivial) => {
            Some((FunctionId(first.0 + index), (*target, arguments.clone())))
        }
        _ => None,
    });
    let forwarders: HashMap<FunctionId, (FunctionId, Vec<Expr>)> = forwarders.collect();
    let mut pending: Vec<&mut Expr> = functions.iter_mut().map(|function| &mut function.body).collect();
    while let Some(expr) = pending.pop() {
        // Forwarders may form a cycle, in a program that does not end.
        for _ in 0..forwarders.len() {
            let ExprKind::Call(callee, given) = &expr.kind else { break };
            let Some((target, passed)) = forwarders.get(callee).filter(|_| given.iter().all(is_trivial)) else { break };
            let arguments = passed.iter().map(|argument| {
                let source = if let ExprKind::Local(param) = argument.kind { &given[param.0] } else { argument };
                additions.expr(source.span, source.kind.clone())
            });
            expr.kind = ExprKind::Call(*target, arguments.collect());
        }
        pending.extend(children_mut(expr));
    }
}

fn is_trivial(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Local(_) | ExprKind::Const(_))
}

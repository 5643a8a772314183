//! The size of a residual program, for `--stats`.

use std::collections::BTreeMap;

use crate::staging::residual::{Action, Residual};

#[derive(Debug)]
pub(super) struct Size {
    statements: usize,
    /// How many residual functions each source function became.
    variants: BTreeMap<String, usize>,
}

impl Size {
    pub(super) fn of(residual: &Residual) -> Self {
        let mut size = Size { statements: 0, variants: BTreeMap::new() };
        for function in &residual.functions {
            *size.variants.entry(function.name.clone()).or_default() += 1;
        }
        let mut blocks: Vec<_> = residual.functions.iter().map(|function| &function.body).collect();
        while let Some(block) = blocks.pop() {
            size.statements += block.statements.len();
            for statement in &block.statements {
                if let Action::If(_, arms) = &statement.action {
                    blocks.extend(arms.iter());
                }
            }
        }
        size
    }

    fn functions(&self) -> usize {
        self.variants.values().sum()
    }
}

/// A table of the sizes before and after the passes.
pub(super) fn compare(raw: &Size, simplified: &Size) -> String {
    let row = |name: &str, before: usize, after: usize| format!("  {name:<24}{before:>12}{after:>12}");
    let mut lines = vec![
        format!("{:<26}{:>12}{:>12}", "residual size", "specialized", "simplified"),
        row("functions", raw.functions(), simplified.functions()),
        row("statements", raw.statements, simplified.statements),
        "variants of each function".to_owned(),
    ];
    for (name, &count) in &raw.variants {
        lines.push(row(name, count, simplified.variants.get(name).copied().unwrap_or(0)));
    }
    lines.join("\n")
}

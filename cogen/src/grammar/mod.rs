//! A grammar of all the residual programs that a generating extension can write, before any pass.
//!
//! Residual code binds every operation to a variable, so the grammar describes it by its flow of data: a form in the
//! place of an operand stands for a variable that a statement of that form binds. A block holds the statements that its
//! steps and results lead to through operands, in any order, and may break off with a failure.

mod extract;
mod merge;
mod notation;
mod report;
mod summary;
mod survivors;

use std::collections::BTreeSet;

use cogen_runtime::values::Op;

pub use self::report::{json, text};
pub use self::survivors::{Survival, Survivor};
use crate::emission;
pub use crate::emission::{Assumption, Outlook};
use crate::pipeline::Analyzed;
use crate::source::Span;

#[derive(Debug)]
pub struct Grammar {
    /// The entry, which a program has once, and then the kinds of which it may have any number.
    pub definitions: Vec<Definition>,
    pub forms: Vec<Form>,
    pub failures: Choice,
    /// Every function that the author wrote, and those of the prelude that are used.
    pub survivors: Vec<Survivor>,
    /// What it takes for granted of the static input.
    pub assumptions: BTreeSet<Assumption>,
    /// Whether it was made shorter, and so derives more.
    pub is_summary: bool,
    /// Names for choices, the best first.
    names: Vec<(Choice, String)>,
}

#[derive(Debug)]
pub struct Definition {
    /// That of the function or global that it comes from.
    pub name: String,
    pub kind: Kind,
    pub span: Option<Span>,
    pub body: Block,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Entry {
        params: usize,
    },
    Function,
    Conditional,
    /// The code of a closure.
    Procedure,
    /// A global variable, and the code that initializes it.
    Global,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Alternative {
    Constant,
    Variable,
    /// An index into [`Grammar::forms`].
    Form(usize),
}

pub type Choice = BTreeSet<Alternative>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Form {
    pub head: Head,
    pub operands: Vec<Operand>,
    /// Two for a conditional.
    pub arms: Vec<Block>,
}

/// The numbers are indices into [`Grammar::definitions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Op(Op),
    Call(usize),
    Closure(usize),
    Apply { spread: bool },
    Get(usize),
    Set(usize),
    Copy,
    If,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A constant, as `write` prints it.
    Literal(String),
    One(Choice),
    /// Only as a form's sole operand.
    Many(Choice),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Block {
    /// The statements that no result leads to: effects, and values that are dropped.
    pub steps: Choice,
    pub results: Choice,
    /// Whether it may give more than one value. It may always give none, if the value is known without it.
    pub several: bool,
}

pub fn derive(analyzed: &Analyzed, outlook: Outlook) -> Grammar {
    let analyze = |outlook| emission::analyze(&analyzed.program, &analyzed.analysis.two_level, outlook, [].into());
    let worst = analyze(Outlook::Worst);
    let usual = (outlook == Outlook::Usual).then(|| analyze(outlook));
    let emission = usual.as_ref().unwrap_or(&worst);
    let mut grammar = extract::grammar(analyzed, emission, survivors::list(analyzed, emission, &worst));
    grammar.merge_equal_forms();
    grammar.drop_implied_steps();
    grammar
}

impl Grammar {
    /// Adds to `reached` these alternatives, and all that their operands lead to.
    pub fn reach(&self, roots: impl IntoIterator<Item = Alternative>, reached: &mut Choice) {
        let mut pending: Vec<_> = roots.into_iter().collect();
        while let Some(alternative) = pending.pop() {
            if let (true, Alternative::Form(form)) = (reached.insert(alternative), alternative) {
                pending.extend(self.forms[form].operands.iter().filter_map(Operand::choice).flatten());
            }
        }
    }
}

impl Operand {
    pub fn choice(&self) -> Option<&Choice> {
        match self {
            Self::Literal(_) => None,
            Self::One(choice) | Self::Many(choice) => Some(choice),
        }
    }
}

//! Makes a grammar smaller without changing its language.

use indexmap::IndexSet;

use super::{Alternative, Block, Choice, Form, Grammar, Operand};

impl Grammar {
    /// Merges the forms that generate the same code, by refining a partition as for the states of an automaton.
    pub(super) fn merge_equal_forms(&mut self) {
        let mut class = vec![0; self.forms.len()];
        let mut count = 1;
        let merged = loop {
            let mut distinct = IndexSet::new();
            let refined = self.forms.iter().zip(&class);
            let refined = refined.map(|(form, &old)| distinct.insert_full((old, form.renamed(&class))).0).collect();
            class = refined;
            // Classes are numbered by their first members, so a round that splits none renames none.
            if std::mem::replace(&mut count, distinct.len()) == distinct.len() {
                break distinct;
            }
        };
        self.forms = merged.into_iter().map(|(_, form)| form).collect();
        self.failures = renamed(&self.failures, &class);
        self.definitions.iter_mut().for_each(|definition| definition.body = definition.body.renamed(&class));
        self.names.iter_mut().for_each(|(choice, _)| *choice = renamed(choice, &class));
    }

    /// Keeps only the steps of each block that its results and other steps do not lead to.
    pub(super) fn drop_implied_steps(&mut self) {
        for form in 0..self.forms.len() {
            for arm in 0..self.forms[form].arms.len() {
                self.forms[form].arms[arm].steps = self.needed_steps(&self.forms[form].arms[arm]);
            }
        }
        for definition in 0..self.definitions.len() {
            self.definitions[definition].body.steps = self.needed_steps(&self.definitions[definition].body);
        }
    }

    fn needed_steps(&self, block: &Block) -> Choice {
        let mut reached = Choice::new();
        self.reach(block.results.iter().copied(), &mut reached);
        let mut needed = Choice::new();
        for &step in block.steps.iter().rev() {
            if !reached.contains(&step) {
                let mut own = Choice::new();
                self.reach([step], &mut own);
                needed = &needed - &own;
                needed.insert(step);
                reached.extend(own);
            }
        }
        needed
    }
}

pub(super) fn renamed(choice: &Choice, class: &[usize]) -> Choice {
    let rename = |alternative: &Alternative| match *alternative {
        Alternative::Form(form) => Alternative::Form(class[form]),
        other => other,
    };
    choice.iter().map(rename).collect()
}

impl Form {
    pub(super) fn renamed(&self, class: &[usize]) -> Self {
        let operands = self.operands.iter().map(|operand| match operand {
            Operand::Literal(_) => operand.clone(),
            Operand::One(choice) => Operand::One(renamed(choice, class)),
            Operand::Many(choice) => Operand::Many(renamed(choice, class)),
        });
        let arms = self.arms.iter().map(|arm| arm.renamed(class)).collect();
        Self { head: self.head, operands: operands.collect(), arms }
    }
}

impl Block {
    pub(super) fn renamed(&self, class: &[usize]) -> Self {
        Self { steps: renamed(&self.steps, class), results: renamed(&self.results, class), several: self.several }
    }
}

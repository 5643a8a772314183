//! Makes a long grammar short by making its language larger. Every step replaces a choice with one that includes it.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};

use super::merge::renamed;
use super::{Alternative, Block, Choice, Definition, Form, Grammar, Head, Kind, Operand, notation};

/// A grammar with at most so many alternatives is short enough as it is.
const SHORT: usize = 60;
/// The most nonterminals for values that a summary has.
const NONTERMINALS: usize = 6;

impl Grammar {
    /// Leaves one definition for each function, one form for each operation and a few nonterminals, if it is long.
    pub fn summarize(&mut self) {
        if notation::rules(self).iter().map(|rule| rule.alternatives.len()).sum::<usize>() <= SHORT {
            return;
        }
        self.is_summary = true;
        self.merge_definitions();
        self.merge_forms();
        self.merge_values();
        self.drop_implied_steps();
        let steps: Choice = self.blocks().flat_map(|block| block.steps.clone()).collect();
        self.blocks().filter(|block| !block.steps.is_empty()).for_each(|block| block.steps.clone_from(&steps));
    }

    fn blocks(&mut self) -> impl Iterator<Item = &mut Block> {
        let bodies = self.definitions.iter_mut().map(|definition| &mut definition.body);
        bodies.chain(self.forms.iter_mut().flat_map(|form| &mut form.arms))
    }

    /// The variants and conditionals of one function become one definition.
    fn merge_definitions(&mut self) {
        let mut merged = IndexMap::<(String, Option<usize>), Definition>::new();
        let mut class = Vec::new();
        for (index, definition) in std::mem::take(&mut self.definitions).into_iter().enumerate() {
            let is_unique = matches!(definition.kind, Kind::Entry { .. } | Kind::Global);
            let entry = merged.entry((definition.name.clone(), is_unique.then_some(index)));
            class.push(entry.index());
            entry.and_modify(|kept| kept.body.include(&definition.body)).or_insert(definition);
        }
        self.definitions = merged.into_values().collect();
        for form in &mut self.forms {
            if let Head::Call(index) | Head::Closure(index) | Head::Get(index) | Head::Set(index) = &mut form.head {
                *index = class.get(*index).copied().unwrap_or(usize::MAX);
            }
        }
    }

    /// The forms in use become one for each head and number of operands.
    fn merge_forms(&mut self) {
        let used = self.used_forms();
        let mut merged = IndexMap::<_, Form>::new();
        let mut class = Vec::new();
        for (index, form) in self.forms.iter().enumerate() {
            let alternative = Alternative::Form(index);
            let count = (!matches!(form.operands[..], [Operand::Many(_)])).then_some(form.operands.len());
            let entry =
                merged.entry((form.head, count, self.failures.contains(&alternative), used.contains(&alternative)));
            class.push(entry.index());
            entry.and_modify(|kept| kept.include(form)).or_insert_with(|| form.clone());
        }
        self.forms = merged.values().map(|form| form.renamed(&class)).collect();
        self.failures = renamed(&self.failures, &class);
        self.definitions.iter_mut().for_each(|definition| definition.body = definition.body.renamed(&class));
    }

    fn used_forms(&self) -> Choice {
        let of_block = |block: &Block| &block.steps | &block.results;
        let mut roots: Choice = self.definitions.iter().flat_map(|definition| of_block(&definition.body)).collect();
        roots.extend(&self.failures);
        let mut used = Choice::new();
        while !roots.is_subset(&used) {
            self.reach(roots.iter().copied(), &mut used);
            let forms = self.forms.iter().enumerate().filter(|(index, _)| used.contains(&Alternative::Form(*index)));
            roots.extend(forms.flat_map(|(_, form)| &form.arms).flat_map(of_block));
        }
        used
    }

    /// Unites the choices of operands and results that are most alike, until few are left.
    fn merge_values(&mut self) {
        let used = self.used_forms();
        let mut places: Vec<&mut Choice> = self.definitions.iter_mut().map(|each| &mut each.body.results).collect();
        for (_, form) in self.forms.iter_mut().enumerate().filter(|(at, _)| used.contains(&Alternative::Form(*at))) {
            places.extend(form.arms.iter_mut().map(|arm| &mut arm.results));
            places.extend(form.operands.iter_mut().filter_map(|operand| match operand {
                Operand::Literal(_) => None,
                Operand::One(choice) | Operand::Many(choice) => Some(choice),
            }));
        }
        places.retain(|choice| choice.iter().any(|alternative| matches!(alternative, Alternative::Form(_))));
        let distinct: IndexSet<Choice> = places.iter().map(|choice| (**choice).clone()).collect();
        let unions = cluster(distinct.iter().cloned().collect());
        for place in places {
            place.clone_from(&unions[distinct.get_index_of(&*place).expect("it was collected")]);
        }
        // A name that fitted one part of a union would mislead.
        self.names.clear();
    }
}

/// For each choice, the union of the cluster that it is put in.
fn cluster(choices: Vec<Choice>) -> Vec<Choice> {
    let distance = |one: &Choice, other: &Choice| one.symmetric_difference(other).count();
    let mut home: Vec<usize> = (0..choices.len()).collect();
    let mut unions: BTreeMap<usize, Choice> = choices.into_iter().enumerate().collect();
    let mut distances = BTreeMap::new();
    for (&one, choice) in &unions {
        distances.extend(unions.range(one + 1..).map(|(&other, union)| ((one, other), distance(choice, union))));
    }
    while let Some((&(kept, gone), _)) = distances.iter().min_by_key(|(_, distance)| **distance)
        && unions.len() > NONTERMINALS
    {
        let union = &unions[&kept] | &unions[&gone];
        unions.remove(&gone);
        home.iter_mut().filter(|home| **home == gone).for_each(|home| *home = kept);
        distances.retain(|&(one, other), _| one != gone && other != gone);
        for (&other, choice) in unions.iter().filter(|(other, _)| **other != kept) {
            distances.insert((kept.min(other), kept.max(other)), distance(&union, choice));
        }
        unions.insert(kept, union);
    }
    home.into_iter().map(|home| unions[&home].clone()).collect()
}

impl Block {
    fn include(&mut self, other: &Block) {
        self.steps.extend(&other.steps);
        self.results.extend(&other.results);
        self.several |= other.several;
    }
}

impl Form {
    /// The other has the same head, and as many operands.
    fn include(&mut self, other: &Form) {
        let choice = |operand: &Operand| operand.choice().cloned().unwrap_or([Alternative::Constant].into());
        for (own, other) in self.operands.iter_mut().zip(&other.operands).filter(|(own, other)| own != other) {
            let union = &choice(own) | &choice(other);
            *own = if matches!(own, Operand::Many(_)) { Operand::Many(union) } else { Operand::One(union) };
        }
        self.arms.iter_mut().zip(&other.arms).for_each(|(own, other)| own.include(other));
    }
}

//! The memo table: which residual function serves a call.
//!
//! An entry is found by its routine and static arguments, and has a shape for the others. The termination analysis
//! bounds the static arguments. The shapes are bounded here: a key has only so many entries, and a call that fits none
//! of them widens one.

use super::choice::CaseId;
use super::growth::has_grown;
use super::interner::ValueId;
use super::shape::{Join, fit, steers};
use super::staged::{Head, fields_of};
use super::{Specializer, Staged, Step};
use crate::staging::hash::FastMap;
use crate::staging::residual::{Function, FunctionId};
use crate::values::{Value, View};

/// The entries that every key may have before it draws on the common allowance.
const FREE_COPIES: usize = 4;
/// A key's entries are searched one by one, so it never has more than this.
const COPIES_PER_KEY: usize = 256;
/// From this many generalizations on, a shape gives up its numbers.
pub const WIDEN_AFTER: usize = 2;
pub const MAX_EXTENT: usize = 1 << 12;
/// How deep in an argument a label is sought for the key.
const LABEL_DEPTH: usize = 3;

#[derive(Default)]
pub struct Memo {
    pub entries: Vec<Entry>,
    /// The residual function of each entry, once it has been specialized.
    pub functions: Vec<Option<Function>>,
    by_key: FastMap<Key, Vec<usize>>,
    copies: FastMap<Key, usize>,
    /// Further entries that may be made for keys that have some already. It is in proportion to the static input.
    pub allowance: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// Called directly, so its result may have a shape.
    Call,
    /// The same, and never inlined.
    KeptCall,
    /// The code of a closure. Its shape covers only the captured values.
    Procedure { required: usize, rest: bool },
    /// The entry of the program, or an initializer.
    #[default]
    Root,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    routine: usize,
    purpose: Purpose,
    values: Vec<(usize, Option<ValueId>)>,
}

#[derive(Default)]
pub struct Entry {
    pub routine: usize,
    pub purpose: Purpose,
    /// The arguments, with the function's parameters as holes.
    pub shape: Vec<Staged>,
    pub holes: usize,
    pub generalizations: usize,
    /// `None` as long as no path is known to return. Its first variables are the parameters, the others are results.
    pub result: Option<Staged>,
    /// The cases that `result` lays out, if it is a choice.
    pub cases: Vec<CaseId>,
    pub results: usize,
    pub result_changes: usize,
    /// The entry that first asked for it.
    parent: Option<usize>,
    /// The entries whose code relies on its signature, each with the run that wrote that code.
    pub users: Vec<(usize, usize)>,
    pub runs: usize,
    pub stale: bool,
    pub active: bool,
}

impl Entry {
    pub fn has_opaque_result(&self) -> bool {
        matches!(self.result, Some(Staged::Var(var)) if var.0 >= self.holes)
    }
}

impl Memo {
    pub fn add(&mut self, entry: Entry) -> usize {
        self.entries.push(entry);
        self.functions.push(None);
        self.entries.len() - 1
    }

    pub fn add_root(&mut self, routine: usize, shape: Vec<Staged>, holes: usize) -> usize {
        self.add(Entry { routine, shape, holes, stale: true, ..Entry::default() })
    }

    pub fn add_finished(&mut self, function: Function) -> FunctionId {
        let id = self.add(Entry::default());
        self.functions[id] = Some(function);
        FunctionId(id)
    }
}

/// Roughly how long a static input is as text, up to a bound: the allowance must stay well below the limit on functions.
pub fn extent(input: &Value) -> usize {
    let mut extent = 0;
    let mut pending = vec![input.clone()];
    while let Some(value) = pending.pop().filter(|_| extent < MAX_EXTENT) {
        extent += if let View::Str(text) = value.view() { text.len() } else { 1 };
        pending.extend(fields_of(&value));
    }
    extent
}

/// A new shape for an entry.
struct Widened {
    shape: Vec<Staged>,
    parts: Vec<Staged>,
    conflict: bool,
}

impl Specializer<'_> {
    /// The entry for these arguments, and what they have in its holes.
    pub(super) fn entry_for(
        &mut self,
        routine: usize,
        purpose: Purpose,
        args: &[Staged],
    ) -> Step<(usize, Vec<Staged>)> {
        let base = self.static_key(routine, purpose, args);
        let may_copy =
            self.memo.allowance > 0 || self.memo.copies.get(&base).is_none_or(|&copies| copies < FREE_COPIES);
        let mut key = self.refined_key(base.clone(), args);
        if !may_copy && !self.memo.by_key.contains_key(&key) {
            key = base.clone();
        }
        let candidates = self.memo.by_key.get(&key).cloned().unwrap_or_default();
        self.budget.table_bytes = self.interner.bytes();
        self.budget.charge(1 + candidates.len() as u64)?;
        for &id in &candidates {
            if let Some(parts) = fit(&mut self.interner, &self.memo.entries[id].shape, 0, args) {
                return Ok((id, parts));
            }
        }
        let chosen = self.entry_to_widen(routine, &candidates, args, may_copy && candidates.len() < COPIES_PER_KEY);
        let Widened { shape, parts, .. } = self.widened(routine, chosen, args);
        let id = match chosen {
            Some(id) => {
                self.memo.entries[id].generalizations += 1;
                self.invalidate_users(id);
                id
            }
            None => self.add_entry(base, key)?,
        };
        let entry = &mut self.memo.entries[id];
        (entry.shape, entry.holes) = (shape, parts.len());
        (entry.result, entry.cases, entry.results, entry.result_changes) = (None, Vec::new(), 0, 0);
        self.make_stale(id);
        Ok((id, parts))
    }

    /// The best is one that loses nothing that steers, and the next best one that the arguments have grown out of.
    fn entry_to_widen(
        &mut self,
        routine: usize,
        candidates: &[usize],
        args: &[Staged],
        may_copy: bool,
    ) -> Option<usize> {
        let lossless = candidates.iter().copied().find(|&id| !self.widened(routine, Some(id), args).conflict);
        lossless
            .or_else(|| self.outgrown_ancestor(candidates, args))
            .or(candidates.last().copied().filter(|_| !may_copy))
    }

    fn add_entry(&mut self, base: Key, key: Key) -> Step<usize> {
        self.budget.add_function(key.routine)?;
        let siblings = self.memo.by_key.get(&key).map_or(0, Vec::len);
        let copies = self.memo.copies.entry(base).or_default();
        *copies += 1;
        if *copies > FREE_COPIES {
            // A crowded key costs more, as searching it does.
            self.memo.allowance = self.memo.allowance.saturating_sub(1 + siblings / 4);
        }
        let id = self.memo.add(Entry {
            routine: key.routine,
            purpose: key.purpose,
            parent: self.frame.entry,
            ..Entry::default()
        });
        self.memo.by_key.entry(key).or_default().push(id);
        Ok(id)
    }

    fn static_key(&mut self, routine: usize, purpose: Purpose, args: &[Staged]) -> Key {
        let values =
            self.plan.routines[routine].static_args(args).map(|value| (0, Some(self.interner.id(value)))).collect();
        Key { routine, purpose, values }
    }

    /// Adds the symbols, labels, known structures and procedures that other arguments happen to be, and which of them are lists
    /// of known length. An entry that was made for less would otherwise serve, and lose that.
    fn refined_key(&mut self, mut key: Key, args: &[Staged]) -> Key {
        for (position, (arg, param)) in args.iter().zip(&self.plan.routines[key.routine].params).enumerate() {
            match (arg, arg.head()) {
                _ if param.is_static => {}
                (Staged::Known(value), _) if steers(arg) => key.values.push((position, Some(self.interner.id(value)))),
                (Staged::Node(node), Some(Head::Closure(lambda))) => {
                    key.values.extend([(position, None), (lambda, None)]);
                    let statics =
                        node.fields.iter().zip(&self.plan.lambdas[lambda].statics).filter(|(_, is_static)| **is_static);
                    key.values.extend(
                        statics.map(|(field, _)| (position, field.as_known().map(|value| self.interner.id(value)))),
                    );
                }
                (Staged::Node(_), Some(Head::Pair)) if arg.is_list() => key.values.push((position, None)),
                _ => {}
            }
        }
        let labels = self.places(key.routine, args);
        key.values.extend(labels.into_iter().map(|(position, label)| (position, Some(self.interner.id(label)))));
        key
    }

    /// The labels that tell where in the source program a call is: those that are arguments, or else the outermost
    /// one within an argument. Others, as on a stack, may as well be counters, which a key would unroll.
    fn places<'v>(&self, routine: usize, args: &'v [Staged]) -> Vec<(usize, &'v Value)> {
        let label = |&(position, value): &(usize, &'v Staged)| match value {
            Staged::Label(label) => Some((position, label)),
            _ => None,
        };
        let mut level: Vec<(usize, &Staged)> = args.iter().enumerate().collect();
        let direct: Vec<_> = level.iter().filter_map(label).collect();
        if !direct.is_empty() || self.plan.routines[routine].static_args(args).any(|arg| arg.as_int().is_some()) {
            return direct;
        }
        for _ in 0..LABEL_DEPTH {
            let nodes = level.into_iter().filter_map(|(position, value)| match value {
                Staged::Node(node) => Some(node.fields.iter().map(move |field| (position, field))),
                _ => None,
            });
            level = nodes.flatten().collect();
            if let Some(found) = level.iter().find_map(label) {
                return vec![found];
            }
        }
        Vec::new()
    }

    /// The join of the arguments with an entry's shape, or else their own shape.
    fn widened(&mut self, routine: usize, entry: Option<usize>, args: &[Staged]) -> Widened {
        let entry = entry.map(|id| &self.memo.entries[id]);
        let widen = entry.is_some_and(|entry| entry.generalizations + 1 >= WIDEN_AFTER);
        let mut join = Join::arguments(&mut self.interner, &self.plan.lambdas, widen);
        let pairs = entry.map_or(args, |entry| &entry.shape).iter().zip(args).zip(&self.plan.routines[routine].params);
        let shape =
            pairs.map(|((old, arg), param)| if param.is_static { arg.clone() } else { join.of(old, arg) }).collect();
        Widened { shape, conflict: join.conflict, parts: join.holes.into_iter().map(|[_, part]| part).collect() }
    }

    /// A candidate that led to this call, and whose shape the arguments have grown from.
    fn outgrown_ancestor(&mut self, candidates: &[usize], args: &[Staged]) -> Option<usize> {
        let oldest = *candidates.first()?;
        let entries = &self.memo.entries;
        let ancestors =
            std::iter::successors(self.frame.entry, |&id| entries[id].parent).take_while(|&id| id >= oldest);
        let mut own = ancestors.filter(|id| candidates.binary_search(id).is_ok());
        own.find(|&id| has_grown(&mut self.interner, &entries[id].shape, args))
    }
}

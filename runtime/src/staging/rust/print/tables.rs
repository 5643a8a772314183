//! What all versions of a program share: constants, record types, and the names of closures.

use super::super::cfg::ProcedureId;
use super::super::transform::lower::{function_of, required};
use super::names::Names;
use super::tree::line;
use crate::staging::hash::FastMap;
use crate::staging::residual::Residual;
use crate::values::{HostFunction, RecordType, Value, View, native};
use std::collections::BTreeSet;

/// Bytes of the constants' text on one line.
const LINE_BYTES: usize = 100;

#[derive(Default)]
pub struct Tables {
    names: Names<'static>,
    constants: Vec<(Value, String)>,
    constant_places: FastMap<usize, usize>,
    records: Vec<(&'static RecordType, String)>,
    record_places: FastMap<&'static RecordType, usize>,
    pub closures: BTreeSet<ProcedureId>,
    /// The method of each host function.
    pub hosts: FastMap<&'static str, String>,
}

/// Whether a constant is built before the program starts. Others are written as literals.
pub fn is_tabled(value: &Value) -> bool {
    matches!(value.view(), View::Symbol(_) | View::Str(_) | View::Pair(..) | View::Vector(_) | View::Bytevector(_))
}

impl Tables {
    /// The name of the constant's index.
    pub fn constant(&mut self, value: &Value) -> &str {
        let place = *self.constant_places.entry(value.bits()).or_insert_with(|| {
            let hint = match value.view() {
                View::Symbol(symbol) => format!("symbol {symbol}"),
                _ => format!("datum {}", value.abbreviated(24)),
            };
            self.constants.push((value.clone(), self.names.fresh(&hint).to_ascii_uppercase()));
            self.constants.len() - 1
        });
        &self.constants[place].1
    }

    pub fn record(&mut self, record: &'static RecordType) -> &str {
        let place = *self.record_places.entry(record).or_insert_with(|| {
            self.records.push((record, self.names.fresh(&format!("record {}", record.name)).to_ascii_uppercase()));
            self.records.len() - 1
        });
        &self.records[place].1
    }

    pub fn host(&self, function: &HostFunction) -> Option<&str> {
        self.hosts.get(function.name).map(String::as_str)
    }

    pub fn has_constants(&self) -> bool {
        !self.constants.is_empty()
    }

    pub fn print(&self, residual: &Residual, out: &mut String) {
        for (RecordType { name, fields }, item) in &self.records {
            line(
                out,
                1,
                format_args!("static {item}: RecordType = RecordType {{ name: {name:?}, fields: &{fields:?} }};"),
            );
        }
        if !self.closures.is_empty() {
            line(out, 1, "/// The code, name and required arguments of each closure, and whether it takes more.");
            line(out, 1, "static CLOSURES: &[rt::Arity] = &[");
            for &code in &self.closures {
                let function = function_of(residual, code);
                line(
                    out,
                    2,
                    format_args!("({}, {:?}, {}, {}),", code.0, function.name, required(function), function.rest),
                );
            }
            line(out, 1, "];");
        }
        if self.has_constants() {
            self.print_constants(out);
        }
    }

    fn print_constants(&self, out: &mut String) {
        for (place, (_, name)) in self.constants.iter().enumerate() {
            line(out, 1, format_args!("const {name}: usize = {place};"));
        }
        line(out, 1, format_args!("type Constants = std::rc::Rc<[Value; {}]>;", self.constants.len()));
        line(out, 1, "thread_local!(static CONSTANTS: Constants = rt::decode_constants(ENCODED));");
        line(out, 1, "static ENCODED: &[u8] = b\"\\");
        let values: Vec<Value> = self.constants.iter().map(|(value, _)| value.clone()).collect();
        for chunk in native::encode_constants(&values).chunks(LINE_BYTES) {
            // Rust skips the spaces that start a continued line.
            let text = chunk.escape_ascii().to_string();
            let text = text.strip_prefix(' ').map_or_else(|| text.clone(), |rest| format!("\\x20{rest}"));
            line(out, 2, format_args!("{text}\\"));
        }
        line(out, 1, "\";");
    }
}

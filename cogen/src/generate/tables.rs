//! The data that generated code refers to by name: quoted constants, record types and host functions.

use cogen_runtime::values::{EdgeType, HostFunction, Op, RecordType, Signature, Value, View};
use indexmap::{IndexMap, IndexSet};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::names::Namespace;
use super::number;

#[derive(Default)]
pub struct Tables {
    /// By text and address. Constants must be shared exactly as in `cogen spec`, since sharing shows in the output.
    constants: IndexMap<(String, Option<usize>), Ident>,
    names: Namespace,
    records: IndexSet<&'static RecordType>,
    hosts: IndexSet<&'static HostFunction>,
}

/// The expression for a constant that is not in the table.
pub fn immediate(value: &Value) -> TokenStream {
    match value.view() {
        View::Int(number) => {
            let number = Literal::i64_unsuffixed(number);
            quote! { Value::int(#number) }
        }
        View::Bool(truth) => quote! { Value::boolean(#truth) },
        View::Nil => quote! { Value::nil() },
        View::Eof => quote! { Value::eof() },
        _ => quote! { Value::unspecified() },
    }
}

impl Tables {
    /// The name of a constant's index, unless it is [`immediate`].
    pub fn quoted(&mut self, value: &Value) -> Option<Ident> {
        let is_literal =
            matches!(value.view(), View::Int(_) | View::Bool(_) | View::Nil | View::Eof | View::Unspecified);
        if is_literal && value.is_immediate() {
            return None;
        }
        let name = self.constants.entry((value.to_string(), value.address()));
        let name =
            name.or_insert_with_key(|(text, _)| format_ident!("QUOTE_{}", self.names.fresh(text).to_ascii_uppercase()));
        Some(name.clone())
    }

    pub fn constant_texts(&self) -> impl Iterator<Item = &String> {
        self.constants.keys().map(|(text, _)| text)
    }

    pub fn op(&mut self, op: Op) -> TokenStream {
        let mut record = |kind| format_ident!("RECORD_{}", self.records.insert_full(kind).0);
        match op {
            Op::Prim(prim) | Op::Spread(prim) => {
                let name = format_ident!("{}", format!("{prim:?}"));
                if matches!(op, Op::Prim(_)) {
                    quote! { Op::Prim(Prim::#name) }
                } else {
                    quote! { Op::Spread(Prim::#name) }
                }
            }
            Op::MakeRecord(kind) | Op::IsRecord(kind) => {
                let kind = record(kind);
                if matches!(op, Op::MakeRecord(_)) {
                    quote! { Op::MakeRecord(&#kind) }
                } else {
                    quote! { Op::IsRecord(&#kind) }
                }
            }
            Op::RecordRef(kind, field) | Op::RecordSet(kind, field) => {
                let (kind, field) = (record(kind), number(field));
                if matches!(op, Op::RecordRef(..)) {
                    quote! { Op::RecordRef(&#kind, #field) }
                } else {
                    quote! { Op::RecordSet(&#kind, #field) }
                }
            }
            Op::Host(function) => {
                let function = self.host(function);
                quote! { Op::Host(&#function) }
            }
        }
    }

    fn host(&mut self, function: &'static HostFunction) -> Ident {
        format_ident!("HOST_{}", self.hosts.insert_full(function).0)
    }

    pub fn signature(&mut self, signature: &Signature) -> TokenStream {
        let (params, result) = (signature.params.iter().copied().map(edge_type), edge_type(signature.result));
        let hosts = signature.hosts.iter().map(|function| self.host(function));
        quote! { const { Signature { params: &[#(#params),*], result: #result, hosts: &[#(&#hosts),*] } } }
    }

    pub fn items(&self) -> TokenStream {
        let constants = self.constants.values().enumerate().map(|(index, name)| {
            let index = number(index);
            quote! { const #name: usize = #index; }
        });
        let records = self.records.iter().enumerate().map(|(index, RecordType { name, fields })| {
            let constant = format_ident!("RECORD_{index}");
            quote! { static #constant: RecordType = RecordType { name: #name, fields: &[#(#fields),*] }; }
        });
        let hosts = self.hosts.iter().enumerate().map(|(index, HostFunction { name, params, result })| {
            let (constant, params, result) = (format_ident!("HOST_{index}"), params.iter().copied().map(edge_type), edge_type(*result));
            quote! { static #constant: HostFunction = HostFunction { name: #name, params: &[#(#params),*], result: #result }; }
        });
        quote! { #(#constants)* #(#records)* #(#hosts)* }
    }
}

fn edge_type(edge: EdgeType) -> TokenStream {
    let name = format_ident!("{}", format!("{edge:?}"));
    quote! { EdgeType::#name }
}

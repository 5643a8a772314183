//! Values that cross between a module and its host, in the types that the program declares.

use super::super::analysis::kinds;
use super::super::analysis::types::RustType;
use super::arithmetic::Typed;
use super::operands::{Operands, convert};
use crate::staging::residual::Atom;
use crate::values::{EdgeType, HostFunction, Op};

pub const RUNTIME: &str = "::cogen_runtime";

/// The type of a result.
pub fn owned_type(edge: EdgeType) -> String {
    match edge {
        EdgeType::Value => format!("{RUNTIME}::Value"),
        EdgeType::Str => "::std::string::String".into(),
        EdgeType::Bytes => "::std::vec::Vec<u8>".into(),
        EdgeType::Ints => "::std::vec::Vec<i64>".into(),
        EdgeType::Floats => "::std::vec::Vec<f64>".into(),
        EdgeType::Int | EdgeType::Float | EdgeType::Bool | EdgeType::Unit => inner_type(edge).to_string(),
    }
}

/// The type of an argument.
pub fn borrowed_type(edge: EdgeType) -> String {
    match edge {
        EdgeType::Str => "&str".into(),
        EdgeType::Bytes => "&[u8]".into(),
        EdgeType::Ints => "&[i64]".into(),
        EdgeType::Floats => "&[f64]".into(),
        _ => owned_type(edge),
    }
}

/// The type within the program.
fn inner_type(edge: EdgeType) -> RustType {
    *RustType::of(kinds::of_edge(edge).0)
}

fn is_borrowed(edge: EdgeType) -> bool {
    borrowed_type(edge).starts_with('&')
}

/// An argument of the entry or a result of the host, as the program holds it.
pub fn inward(text: &str, edge: EdgeType) -> Typed {
    (if is_borrowed(edge) { format!("rt::Import::import(&*{text})") } else { text.into() }, inner_type(edge))
}

/// A value of the program as an owned one of the host. `who` is blamed if it is of another type.
pub fn outward(who: &str, (text, own): Typed, edge: EdgeType) -> String {
    match edge {
        EdgeType::Unit => format!("drop({text})"),
        EdgeType::Value => convert(text, own, RustType::Value),
        _ if own == inner_type(edge) && !own.is_counted() => text,
        _ => format!("rt::export::<{}>({who:?}, &{})", owned_type(edge), convert(text, own, RustType::Value)),
    }
}

pub fn host_call(operands: &mut Operands, function: &'static HostFunction, atoms: &[Atom]) -> Typed {
    let Some(method) = operands.tables.host(function).map(String::from) else {
        let message = Op::Host(function).compute(&[]).err().map(|error| error.to_string()).unwrap_or_default();
        return (format!("rt::ok::<Value>(Err(Error::from({message:?})))"), RustType::Value);
    };
    let argument = |(atom, &edge): (&Atom, &EdgeType)| {
        let value = outward(function.name, (operands.plain(atom), operands.type_of(atom)), edge);
        if is_borrowed(edge) { format!("&{value}") } else { value }
    };
    let arguments: Vec<String> = atoms.iter().zip(function.params).map(argument).collect();
    // The host may write too, and the order must be kept.
    let host = if operands.unit.uses_io { "rt::flushed(&cx.host)" } else { "cx.host" };
    inward(&format!("rt::ok({host}.borrow_mut().{method}({}))", arguments.join(", ")), function.result)
}

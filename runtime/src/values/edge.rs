//! The Rust types at the edges of an embedded program: those of its entry, and of the host functions that it calls.

/// How a value crosses between the host and the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EdgeType {
    /// Any value, as it is. What is not declared has this type.
    Value,
    Int,
    Float,
    Bool,
    Str,
    /// A bytevector.
    Bytes,
    /// A vector of integers.
    Ints,
    /// A vector of floats.
    Floats,
    /// Only for a result, which is then ignored or unspecified.
    Unit,
}

/// A function that the host provides. A call is an effect: it happens at run time, once, in its turn.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct HostFunction {
    pub name: &'static str,
    pub params: &'static [EdgeType],
    pub result: EdgeType,
}

/// What a program declares about its edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    /// One for each dynamic parameter of the entry.
    pub params: &'static [EdgeType],
    pub result: EdgeType,
    /// All that are declared, whether or not the residual program calls them.
    pub hosts: &'static [&'static HostFunction],
}

impl EdgeType {
    /// Each type as a declaration spells it.
    pub const NAMES: [(EdgeType, &'static str); 9] = [
        (EdgeType::Value, "value"),
        (EdgeType::Int, "i64"),
        (EdgeType::Float, "f64"),
        (EdgeType::Bool, "bool"),
        (EdgeType::Str, "str"),
        (EdgeType::Bytes, "(slice u8)"),
        (EdgeType::Ints, "(slice i64)"),
        (EdgeType::Floats, "(slice f64)"),
        (EdgeType::Unit, "unit"),
    ];

    pub fn name(self) -> &'static str {
        EdgeType::NAMES[self as usize].1
    }

    /// The type that a declaration spells so, when written as `write` would.
    pub fn named(name: &str) -> Option<EdgeType> {
        EdgeType::NAMES.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }
}

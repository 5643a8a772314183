//! Data, primitives, reader and printer: all that a residual program needs.

#[derive(Clone, Debug)]
pub struct Value;
#[derive(Clone, Copy, Debug)]
pub struct Op;
#[derive(Debug)]
pub struct RecordType;

//! This crate's own source, as gathered by `build.rs`.

/// The values layer as the body of one module, without its tests. A self-contained residual program embeds it.
pub const VALUES: &str = include_str!(concat!(env!("OUT_DIR"), "/values.txt"));

/// The path under `src` and the text of every file but the tests. With [`GENERATED`], all that plain rustc needs.
pub const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// What `OUT_DIR` must hold when there is no Cargo to run `build.rs`. Such a copy has no use for its own source.
pub const GENERATED: &[(&str, &str)] = &[("values.txt", VALUES), ("files.rs", "&[]")];

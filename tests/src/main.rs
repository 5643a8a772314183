//! The `cogen` executable once more: Cargo builds for a package's tests only that package's executables.

include!("../../cogen/src/main.rs");

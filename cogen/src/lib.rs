//! A compiler generator: turns an interpreter written in Scheme into a compiler to Rust.
//!
//! Most people use the `cogen` executable. This library is for build scripts: a [`Builder`] specializes an interpreter
//! to a source program, and gives Rust that the crate includes. That code depends on `cogen-runtime` alone.

#![cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the command line shows reports"))]

#[doc(hidden)]
pub mod bta;
mod builder;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod core;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cost;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod deforest;
#[doc(hidden)]
pub mod diagnostic;
#[cfg(feature = "cli")]
mod emission;
#[doc(hidden)]
pub mod eval;
#[doc(hidden)]
pub mod expand;
mod flow;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod generate;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod grammar;
mod graph;
#[doc(hidden)]
pub mod interpret;
mod labels;
#[doc(hidden)]
pub mod pipeline;
mod report;
mod routines;
mod searches;
#[doc(hidden)]
pub mod source;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod speedup;
#[doc(hidden)]
pub mod termination;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod toolchain;
#[doc(hidden)]
pub mod two_level;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod unspecialized;
#[doc(hidden)]
pub mod well_annotated;

pub use builder::{Builder, Error, Module};

//! Writes the generating extension: one Rust function for each variant, and one for each shared conditional.
//!
//! A static term becomes Rust that computes a `Value`. Any other becomes Rust that gives a `Staged` and calls the
//! specializer. The vocabulary is `cogen_runtime::staging::specializer::generated`.

mod items;
mod names;
mod tables;
mod terms;

use quote::quote;

use crate::core::Program;
use crate::routines::Routines;
use crate::two_level::{TwoLevel, VariantId};

/// Whether this is the text of a generating extension, by how it starts.
pub fn is_generated(text: &[u8]) -> bool {
    text.starts_with(b"//! A compiler written by cogen.")
}

/// The source of a compiler for this program. It needs only the runtime crate.
pub fn generating_extension(program: &Program, two_level: &TwoLevel) -> String {
    let routines = Routines::of(program, two_level);
    let names = names::RoutineNames::of(&routines.plan);
    let mut generator = Generator {
        program,
        two_level,
        routines: &routines,
        names,
        tables: tables::Tables::default(),
        parts: Vec::new(),
    };
    let variants: Vec<_> = (0..two_level.variants.len()).map(|variant| generator.variant(VariantId(variant))).collect();
    let conditionals: Vec<_> =
        routines.conditionals.iter().map(|conditional| generator.conditional(conditional)).collect();
    let main = generator.main();
    let dispatch = generator.dispatch();
    let plan = generator.plan();
    let tables = generator.tables.items();
    let parts = generator.parts();
    let file = quote! {
        #![doc = " A compiler written by cogen. Each function stands for one of the interpreter's, with one division of"]
        #![doc = " its parameters: a `Value` is known while compiling, and a `Staged` may be code for run time."]
        #![allow(unused, unreachable_code, clippy::all)]

        use cogen_runtime::staging::specializer::generated::*;

        #main
        #(#variants)*
        #(#conditionals)*
        #parts
        #dispatch
        #plan
        #tables
    };
    prettyplease::unparse(&syn::parse2(file).expect("the templates of the generator are well-formed Rust"))
}

struct Generator<'a> {
    program: &'a Program,
    two_level: &'a TwoLevel,
    routines: &'a Routines<'a>,
    names: names::RoutineNames,
    tables: tables::Tables,
    /// Functions for terms that lay too deep in their own.
    parts: Vec<proc_macro2::TokenStream>,
}

/// A number without a type suffix.
fn number(value: usize) -> proc_macro2::Literal {
    proc_macro2::Literal::usize_unsuffixed(value)
}

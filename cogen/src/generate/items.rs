//! The items of a generating extension: its functions, its `main`, and its description of itself to the specializer.

use cogen_runtime::staging::specializer::{Param, RoutineKind};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::terms::{Body, Want};
use super::{Generator, number};
use crate::core::LocalId;
use crate::routines::Conditional;
use crate::searches::Search;
use crate::two_level::{Time, VariantId};

impl Generator<'_> {
    pub fn variant(&mut self, id: VariantId) -> TokenStream {
        let variant = self.two_level.variant(id);
        let (name, routine) = (self.names.function(id.0), self.names.number(id.0));
        let doc = self.describe(id.0);
        let result = Want::of(variant.result);
        let locals: Vec<LocalId> = (0..variant.params().len()).map(LocalId).collect();
        let search = self.routines.searches[id.0].as_ref();
        let mut body = Body::new(self, id);
        body.builds_list = body.builds_list_in(&variant.body);
        let code = body.tail(&variant.body, result);
        let statics =
            locals.iter().filter(|local| variant.locals[local.0] == Time::Static).map(|&local| body.local(local));
        let skip = search.map(|Search { key, list, path }| {
            let (key, list) = (body.local(*key), body.local(*list));
            quote! { #list = s.skip_to(#routine, &#key, &#list, &[#(#path),*])?; }
        });
        let mut code = quote! {
            stage::enter(#routine, &[#(&#statics),*], s)?;
            #skip
            #code
        };
        let params = body.declare(&locals);
        if body.loops {
            code = quote! { loop { #code } };
        }
        let front = body.builds_list.then(|| quote! { let mut front = ListBuilder::new(); });
        quote! {
            #[doc = #doc]
            fn #name(#(#params,)* s: &mut Specializer) -> Step<#result> { #front #code }
        }
    }

    pub fn conditional(&mut self, conditional: &Conditional<'_>) -> TokenStream {
        let (name, routine) = (self.names.function(conditional.routine), self.names.number(conditional.routine));
        let doc = format!(" A shared conditional in `{}`.", self.names.function(conditional.variant.0));
        let looping = conditional.looping;
        let mut body = Body::new(self, conditional.variant);
        let params = body.declare(&conditional.locals);
        let test = body.owned(&conditional.parts[0], Want::Staged);
        let arms = body.arms(conditional.parts);
        let args = conditional.locals.iter().map(|&local| body.local(local));
        quote! {
            #[doc = #doc]
            fn #name(#(#params,)* s: &mut Specializer) -> Step<Staged> {
                match s.shared_test(#looping, &mut |s| Ok(#test))? {
                    Some(test) => s.branch(&test, #arms),
                    None => s.share(#routine, &[#(#args.into()),*]),
                }
            }
        }
    }

    pub fn parts(&self) -> Option<TokenStream> {
        let parts = &self.parts;
        (!parts.is_empty()).then(|| {
            quote! {
                #[doc = " Terms that were cut out of deeply nested functions."]
                struct Part;
                impl Part { #(#parts)* }
            }
        })
    }

    /// The function's header as in the source. Escaping keeps any name within its one line of comment.
    fn describe(&self, routine: usize) -> String {
        let routine = &self.routines.plan.routines[routine];
        let words: Vec<&str> = [&routine.name]
            .into_iter()
            .chain(routine.params.iter().map(|param| &param.name))
            .map(String::as_str)
            .collect();
        format!(" `({})`", words.join(" ").escape_default())
    }

    pub fn main(&mut self) -> TokenStream {
        let plan = &self.routines.plan;
        let name = &plan.routines[plan.entry].name;
        let inputs =
            |is_static| plan.inputs.iter().filter(move |input| input.is_static == is_static).map(|input| &input.name);
        let (statics, dynamics) = (inputs(true), inputs(false));
        let signature = self.tables.signature(&self.program.signature);
        quote! {
            #[global_allocator]
            static ALLOCATOR: driver::Pool = driver::Pool;

            fn main() -> std::process::ExitCode {
                driver::main(&Compiler {
                    name: #name,
                    static_params: &[#(#statics),*],
                    dynamic_params: &[#(#dynamics),*],
                    signature: #signature,
                    specialize: |statics, budget| specialize(&plan(), &dispatch, statics, budget),
                })
            }
        }
    }

    pub fn dispatch(&self) -> TokenStream {
        let arms = self.routines.plan.routines.iter().enumerate().map(|(index, routine)| {
            let (name, constant) = (self.names.function(index), self.names.number(index));
            let args = routine.params.iter().enumerate().map(|(position, param)| {
                let position = number(position);
                if param.is_static {
                    quote! { args[#position].known(s)? }
                } else {
                    quote! { args[#position].clone() }
                }
            });
            quote! { #constant => #name(#(#args,)* s).map(Into::into), }
        });
        let numbers = (0..self.routines.plan.routines.len()).map(|index| {
            let (constant, index) = (self.names.number(index), number(index));
            quote! { const #constant: usize = #index; }
        });
        quote! {
            #[doc = " How the specializer calls back, for a memoized call or an application."]
            fn dispatch(s: &mut Specializer, routine: usize, args: &[Staged]) -> Step<Staged> {
                match routine {
                    #(#arms)*
                    _ => unreachable!("the plan has no such routine"),
                }
            }
            #(#numbers)*
        }
    }

    pub fn plan(&self) -> TokenStream {
        let plan = &self.routines.plan;
        let routines = plan.routines.iter().map(|routine| {
            let (name, params) = (&routine.name, params(&routine.params));
            let kind = format_ident!(
                "{}",
                match routine.kind {
                    RoutineKind::Function => "Function",
                    RoutineKind::Vouched => "Vouched",
                    RoutineKind::Conditional => "Conditional",
                }
            );
            quote! { (#name, RoutineKind::#kind, #params) }
        });
        let lambdas = plan.lambdas.iter().map(|lambda| {
            let (statics, required, rest) = (&lambda.statics, number(lambda.required), lambda.rest);
            let escape = lambda
                .escape
                .map(|routine| self.names.number(routine))
                .map_or(quote! { None }, |routine| quote! { Some(#routine) });
            quote! { (&[#(#statics),*], #required, #rest, #escape) }
        });
        let globals = plan.globals.iter().map(|global| {
            let (name, initializer, assigned) = (&global.name, self.names.number(global.initializer), global.assigned);
            quote! { (#name, #initializer, #assigned) }
        });
        let (entry, inputs, constants) =
            (self.names.number(plan.entry), params(&plan.inputs), self.tables.constant_texts());
        let keywords = &plan.keywords;
        quote! {
            fn plan() -> Plan {
                const TABLES: PlanTables = PlanTables {
                    routines: &[#(#routines),*],
                    lambdas: &[#(#lambdas),*],
                    globals: &[#(#globals),*],
                    entry: #entry,
                    inputs: #inputs,
                    keywords: &[#(#keywords),*],
                    constants: &[#(#constants),*],
                };
                TABLES.plan()
            }
        }
    }
}

fn params(params: &[Param]) -> TokenStream {
    let pairs = params.iter().map(|Param { name, is_static }| quote! { (#name, #is_static) });
    quote! { &[#(#pairs),*] }
}

//! Shares the function's generic parameters between the struct and its trait implementation.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{GenericParam, Generics, Lifetime, WherePredicate};

use crate::signature::Parts;
use crate::types::{mentions, name_elided_lifetimes};

/// Parameter lists and `where` predicates, each without its brackets or keyword.
#[derive(Default)]
pub struct Split {
    pub struct_parameters: Vec<TokenStream>,
    pub struct_arguments: Vec<TokenStream>,
    pub struct_bounds: Vec<TokenStream>,
    pub impl_parameters: Vec<TokenStream>,
    pub impl_bounds: Vec<TokenStream>,
    /// The turbofish of the call to the function.
    pub call_arguments: Vec<TokenStream>,
    /// Whether the function runs on `Real`.
    pub is_wrapped: bool,
}

fn asks_for_number(bound: &TokenStream) -> bool {
    bound.clone().into_iter().last().is_some_and(|last| last.to_string() == "Number")
}

/// Splits `generics`, and gives the fields' elided lifetimes a name.
pub fn split(generics: &Generics, parts: &mut Parts) -> Split {
    let elided = fresh_lifetime(generics, parts);
    for field in &mut parts.fields {
        name_elided_lifetimes(&mut field.ty, &elided);
    }
    let in_fields = |word: &str| parts.fields.iter().any(|field| mentions(&field.ty, word));

    // The trait's method supplies the number type, with its own bound.
    let number = parts.number.to_string();
    let mut bounds = single_bounds(generics);
    // `Real` meets every bound that a `Number` does. So it serves unless nothing else is asked, and under any alias.
    let asks_more = bounds.iter().any(|bound| mentions(bound, &number) && !asks_for_number(bound));
    let is_wrapped = parts.names_real || asks_more;
    bounds.retain(|bound| !mentions(bound, &number));

    let mut split = Split { struct_bounds: bounds.clone(), is_wrapped, ..Split::default() };
    let elided = GenericParam::Lifetime(syn::LifetimeParam::new(elided));
    for parameter in std::iter::once(&elided).chain(&generics.params) {
        let (argument, declaration) = match parameter {
            GenericParam::Lifetime(parameter) => {
                (parameter.lifetime.to_token_stream(), parameter.lifetime.to_token_stream())
            }
            GenericParam::Type(parameter) => {
                (parameter.ident.to_token_stream(), parameter.ident.to_token_stream())
            }
            GenericParam::Const(parameter) => {
                (parameter.ident.to_token_stream(), parameter.to_token_stream())
            }
        };
        let word = argument.to_string();
        if word == number && asks_more && !parts.names_real {
            split.call_arguments.push(quote!(::halpern::Real<#argument>));
        } else if !matches!(parameter, GenericParam::Lifetime(_)) {
            split.call_arguments.push(argument.clone());
        } else if !in_fields(&word) {
            // A struct cannot have an unused lifetime, but an implementation can.
            split.struct_bounds.retain(|bound| !mentions(bound, &word));
            if bounds.iter().any(|bound| mentions(bound, &word)) {
                split.impl_parameters.push(declaration);
            }
            continue;
        }
        if word != number {
            split.struct_arguments.push(argument);
            split.struct_parameters.push(declaration.clone());
            split.impl_parameters.push(declaration);
        }
    }

    // What the compiler sees for itself in concrete fields must be asked of generic ones.
    for field in &parts.fields {
        let ty = &field.ty;
        if generics.type_params().any(|parameter| mentions(ty, &parameter.ident.to_string())) {
            bounds.push(quote!(Self: ::core::marker::Sync));
            if !crate::types::is_copy(ty) {
                bounds.push(quote!(#ty: ::core::clone::Clone));
            }
        }
    }
    split.impl_bounds = bounds;
    split
}

/// `'a`, or a longer name if that is taken.
fn fresh_lifetime(generics: &Generics, parts: &Parts) -> Lifetime {
    let mut word = "'a".to_owned();
    while mentions(generics, &word)
        || mentions(&generics.where_clause, &word)
        || parts.fields.iter().any(|field| mentions(&field.ty, &word))
    {
        word.push('a');
    }
    Lifetime::new(&word, Span::call_site())
}

/// Every bound as a predicate of its own, so that each can be kept or dropped alone.
fn single_bounds(generics: &Generics) -> Vec<TokenStream> {
    fn each(subject: impl ToTokens, bounds: impl IntoIterator<Item: ToTokens>) -> Vec<TokenStream> {
        bounds.into_iter().map(|bound| quote!(#subject: #bound)).collect()
    }
    let inline = generics.params.iter().flat_map(|parameter| match parameter {
        GenericParam::Lifetime(parameter) => each(&parameter.lifetime, &parameter.bounds),
        GenericParam::Type(parameter) => each(&parameter.ident, &parameter.bounds),
        GenericParam::Const(_) => Vec::new(),
    });
    let predicates = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let trailing = predicates.flat_map(|predicate| match predicate {
        WherePredicate::Type(syn::PredicateType { lifetimes, bounded_ty, bounds, .. }) => {
            each(quote!(#lifetimes #bounded_ty), bounds)
        }
        WherePredicate::Lifetime(predicate) => each(&predicate.lifetime, &predicate.bounds),
        other => vec![other.to_token_stream()],
    });
    inline.chain(trailing).collect()
}

//! Writes the struct and its trait implementation.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Error, Ident, Item, ItemFn, Meta, Result};

use crate::generics::{self, Split};
use crate::kinds::{Kind, Role};
use crate::signature::{self, Field, Parts, misuse};
use crate::types::{is_copy, is_debug};

/// The item as it was written, followed by its wrapper or by one error.
pub fn attribute(kind: &Kind, options: TokenStream, item: TokenStream) -> TokenStream {
    let addition = match syn::parse2(item.clone()) {
        Ok(Item::Fn(function)) => {
            wrapper(kind, &options, &function).unwrap_or_else(Error::into_compile_error)
        }
        Ok(_) => {
            let message = format!(
                "put this attribute on a function, or implement `{}` by hand\n{}",
                kind.trait_name,
                kind.usage()
            );
            Error::new(Span::call_site(), message).into_compile_error()
        }
        // The compiler reports a syntax error itself, and better.
        Err(_) => TokenStream::new(),
    };
    quote!(#item #addition)
}

fn wrapper(kind: &Kind, options: &TokenStream, function: &ItemFn) -> Result<TokenStream> {
    if !options.is_empty() {
        return Err(misuse(
            kind,
            options,
            "remove these options: data goes in the function's last arguments",
        ));
    }
    let mut parts = signature::parse(kind, &function.sig)?;
    let name = signature::struct_name(&function.sig.ident)?;
    let split = generics::split(&function.sig.generics, &mut parts);
    let definition = definition(kind, function, &name, &parts.fields, &split);
    let implementation = implementation(kind, function, &name, &parts, &split);
    Ok(quote!(#definition #implementation))
}

fn definition(
    kind: &Kind,
    function: &ItemFn,
    name: &Ident,
    fields: &[Field],
    split: &Split,
) -> TokenStream {
    let Split { struct_parameters, struct_bounds, .. } = split;
    let visibility = &function.vis;
    let function_name = function.sig.ident.unraw();
    let doc =
        format!("The function `{function_name}` with its data. Implements `{}`.", kind.trait_name);
    let allowed = allowed_lints(&function.attrs);
    let copy = fields.iter().all(|field| is_copy(&field.ty)).then(|| quote!(::core::marker::Copy,));
    let debug = fields.iter().all(|field| is_debug(&field.ty)).then(|| quote!(::core::fmt::Debug,));
    let body = if fields.is_empty() {
        quote!(;)
    } else {
        let fields = fields.iter().map(|Field { attributes, name, ty }| {
            let doc = format!("The argument `{}` of `{function_name}`.", name.unraw());
            let (allowed, conditions) = (allowed_lints(attributes), conditions(attributes));
            quote!(#[doc = #doc] #allowed #conditions pub #name: #ty)
        });
        quote!({ #(#fields,)* })
    };
    // A name from the macro's own context keeps lints about the struct out of the user's build.
    let name = Ident::new(&name.to_string(), Span::call_site().located_at(name.span()));
    quote! {
        #[doc = #doc]
        #[derive(::core::clone::Clone, #copy #debug)]
        #allowed
        #visibility struct #name<#(#struct_parameters),*> where #(#struct_bounds,)* #body
    }
}

fn implementation(
    kind: &Kind,
    function: &ItemFn,
    name: &Ident,
    parts: &Parts,
    split: &Split,
) -> TokenStream {
    let Split {
        struct_arguments, impl_parameters, impl_bounds, call_arguments, is_wrapped, ..
    } = split;
    let (trait_name, method) =
        (format_ident!("{}", kind.trait_name), format_ident!("{}", kind.method));
    let (function_name, number) = (&function.sig.ident, &parts.number);
    let allowed = allowed_lints(&function.attrs);
    let result = kind.returns_number.then(|| quote!(-> #number));

    // Hygienic names, since the function itself may be called `f`.
    let names: Vec<_> =
        kind.arguments.iter().map(|(name, _)| Ident::new(name, Span::mixed_site())).collect();
    let types = kind.arguments.iter().map(|(_, role)| match role {
        Role::Index => quote!(usize),
        Role::Input => quote!(&[#number]),
        Role::Output => quote!(&mut [#number]),
    });
    let passed = kind.arguments.iter().zip(&names).map(|((_, role), name)| match role {
        Role::Input if *is_wrapped => quote!(::halpern::Real::slice(#name)),
        Role::Output if *is_wrapped => quote!(::halpern::Real::slice_mut(#name)),
        _ => quote!(#name),
    });
    let unwrap = (kind.returns_number && *is_wrapped).then(|| quote!(.0));
    let data = parts.fields.iter().map(|Field { attributes, name, ty }| {
        let conditions = conditions(attributes);
        let value = quote!(self.#name);
        if is_copy(ty) {
            quote!(#conditions #value)
        } else {
            quote_spanned!(ty.span()=> #conditions ::core::clone::Clone::clone(&#value))
        }
    });
    quote! {
        #[automatically_derived]
        #allowed
        impl<#(#impl_parameters),*> ::halpern::#trait_name for #name<#(#struct_arguments),*>
        where #(#impl_bounds,)*
        {
            #[inline]
            fn #method<#number: ::halpern::Number>(&self, #(#names: #types),*) #result {
                #function_name::<#(#call_arguments),*>(#(#passed,)* #(#data,)*) #unwrap
            }
        }
    }
}

/// The lints that the user has silenced, which the copies of their names and types would raise again.
fn allowed_lints(attributes: &[Attribute]) -> TokenStream {
    let lints = attributes.iter().filter_map(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident("allow") || list.path.is_ident("expect") => {
            Some(&list.tokens)
        }
        _ => None,
    });
    quote!(#(#[allow(#lints)])*)
}

/// The `cfg` attributes of an argument, which its field shares.
fn conditions(attributes: &[Attribute]) -> TokenStream {
    let conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    quote!(#(#conditions)*)
}

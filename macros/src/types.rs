//! What can be told about a type from its spelling.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{GenericArgument, Ident, Lifetime, PathArguments, Type};

const PRIMITIVES: [&str; 16] = [
    "f64", "f32", "bool", "char", "usize", "u8", "u16", "u32", "u64", "u128", "isize", "i8", "i16",
    "i32", "i64", "i128",
];

/// Types that are `Debug` whenever their arguments are.
const CONTAINERS: [&str; 8] =
    ["str", "String", "Vec", "Option", "Box", "Arc", "DVector", "DMatrix"];

/// Strips parentheses, and the invisible groups that `macro_rules!` puts round a type.
pub fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(inner) => bare(&inner.elem),
        Type::Paren(inner) => bare(&inner.elem),
        _ => ty,
    }
}

/// The name of a type that is a single identifier.
pub fn name(ty: &Type) -> Option<&Ident> {
    match bare(ty) {
        Type::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// D, if the type is `Real<D>`.
pub fn unwrapped(ty: &Type) -> Option<&Type> {
    let Type::Path(path) = bare(ty) else { return None };
    let last = path.path.segments.last().filter(|last| last.ident == "Real")?;
    let PathArguments::AngleBracketed(list) = &last.arguments else { return None };
    match list.args.first()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}

/// The element type of `&[T]` or `&mut [T]`, and whether the reference is mutable.
pub fn slice(ty: &Type) -> Option<(&Type, bool)> {
    let Type::Reference(reference) = bare(ty) else {
        return None;
    };
    let Type::Slice(slice) = bare(&reference.elem) else {
        return None;
    };
    Some((&slice.elem, reference.mutability.is_some()))
}

/// Whether `syntax` uses `word`, a name or a lifetime with its apostrophe. The tail of a path, as
/// in `module::D`, is not a use.
pub fn mentions(syntax: &impl ToTokens, word: &str) -> bool {
    fn search(tokens: TokenStream, word: &str) -> bool {
        let mut punctuation = String::new();
        tokens.into_iter().any(|token| {
            let before = std::mem::take(&mut punctuation);
            match token {
                TokenTree::Group(group) => search(group.stream(), word),
                TokenTree::Ident(ident) if before.ends_with('\'') => format!("'{ident}") == word,
                TokenTree::Ident(ident) => !before.ends_with("::") && ident == word,
                TokenTree::Punct(punct) => {
                    punctuation = format!("{before}{punct}");
                    false
                }
                TokenTree::Literal(_) => false,
            }
        })
    }
    search(syntax.to_token_stream(), word)
}

/// Whether the type is certainly `Copy`.
pub fn is_copy(ty: &Type) -> bool {
    match bare(ty) {
        Type::Reference(reference) => reference.mutability.is_none(),
        Type::BareFn(_) => true,
        Type::Array(array) => is_copy(&array.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_copy),
        other => name(other).is_some_and(|name| PRIMITIVES.iter().any(|known| name == known)),
    }
}

/// Whether the type is certainly `Debug`.
pub fn is_debug(ty: &Type) -> bool {
    match bare(ty) {
        Type::Reference(reference) => is_debug(&reference.elem),
        Type::Slice(slice) => is_debug(&slice.elem),
        Type::Array(array) => is_debug(&array.elem),
        // The standard library stops at twelve elements.
        Type::Tuple(tuple) => tuple.elems.len() <= 12 && tuple.elems.iter().all(is_debug),
        Type::Path(path) if path.qself.is_none() && path.path.segments.len() == 1 => {
            let segment = &path.path.segments[0];
            let known = PRIMITIVES.iter().chain(&CONTAINERS).any(|known| segment.ident == known);
            known
                && match &segment.arguments {
                    PathArguments::AngleBracketed(list) => list.args.iter().all(
                        |argument| matches!(argument, GenericArgument::Type(ty) if is_debug(ty)),
                    ),
                    arguments => arguments.is_none(),
                }
        }
        other => is_copy(other),
    }
}

/// Writes `lifetime` wherever the type elides one.
pub fn name_elided_lifetimes(ty: &mut Type, lifetime: &Lifetime) {
    struct Namer<'a>(&'a Lifetime);

    impl VisitMut for Namer<'_> {
        fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
            reference.lifetime.get_or_insert_with(|| self.0.clone());
            visit_mut::visit_type_reference_mut(self, reference);
        }

        fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
            if lifetime.ident == "_" {
                *lifetime = self.0.clone();
            }
        }

        // In `fn(&T)` and `Fn(&T)` an elided lifetime means "for every lifetime", and must stay.
        fn visit_type_bare_fn_mut(&mut self, _: &mut syn::TypeBareFn) {}
        fn visit_parenthesized_generic_arguments_mut(
            &mut self,
            _: &mut syn::ParenthesizedGenericArguments,
        ) {
        }
    }

    Namer(lifetime).visit_type_mut(ty);
}

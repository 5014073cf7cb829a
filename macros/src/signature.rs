//! Checks a function against the signature that its attribute asks for.

use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Attribute, Error, FnArg, Ident, Pat, PatType, Result, ReturnType, Signature, Type};

use crate::kinds::{Kind, Role};
use crate::types::{bare, mentions, name, slice, unwrapped};

/// An argument that becomes a field of the struct.
pub struct Field {
    pub attributes: Vec<Attribute>,
    pub name: Ident,
    pub ty: Type,
}

/// The parts of a valid signature.
pub struct Parts {
    /// The generic parameter that stands for the number type.
    pub number: Ident,
    /// Whether the function computes with `Real<number>`.
    pub names_real: bool,
    pub fields: Vec<Field>,
}

/// The type that the function computes with.
#[derive(Clone, Copy)]
struct Scalar<'a> {
    number: &'a Ident,
    names_real: bool,
}

impl Scalar<'_> {
    fn spelling(self) -> String {
        if self.names_real { format!("Real<{}>", self.number) } else { self.number.to_string() }
    }

    fn is(self, ty: &Type) -> bool {
        (if self.names_real { unwrapped(ty) } else { Some(ty) }).and_then(name) == Some(self.number)
    }
}

/// Splits the signature, or reports its first mistake.
pub fn parse(kind: &Kind, signature: &Signature) -> Result<Parts> {
    if let Some(keyword) = &signature.asyncness {
        return Err(misuse(
            kind,
            keyword,
            "remove `async`: the solver calls the function directly",
        ));
    }
    if let Some(keyword) = &signature.unsafety {
        return Err(misuse(
            kind,
            keyword,
            "remove `unsafe`: the solver calls the function from safe code",
        ));
    }
    let arguments = signature
        .inputs
        .iter()
        .map(|argument| match argument {
            FnArg::Typed(argument) => Ok(argument),
            FnArg::Receiver(receiver) => {
                let remedy = format!(
                    "a method cannot take this attribute: write a free function, or implement `{}` for your type",
                    kind.trait_name
                );
                Err(misuse(kind, receiver, &remedy))
            }
        })
        .collect::<Result<Vec<_>>>()?;

    let number = number_parameter(kind, signature, &arguments)?;
    let first = arguments.iter().find_map(|argument| slice(&argument.ty));
    let names_real = first.is_some_and(|(element, _)| unwrapped(element).is_some());
    let scalar = Scalar { number: &number, names_real };
    for (position, &(label, role)) in kind.arguments.iter().enumerate() {
        let expected = role.spelling(&scalar.spelling());
        let Some(argument) = arguments.get(position) else {
            let message = format!("add the argument `{label}: {expected}`\n{}", kind.usage());
            return Err(Error::new(signature.paren_token.span.join(), message));
        };
        if !fits(&argument.ty, role, scalar) {
            let remedy = format!("argument {} must have the type `{expected}`", position + 1);
            return Err(misuse(kind, &argument.ty, &remedy));
        }
    }
    check_result(kind, signature, scalar)?;

    let data = &arguments[kind.arguments.len()..];
    let fields =
        data.iter().map(|argument| field(argument, &number)).collect::<Result<Vec<_>>>()?;
    for parameter in signature.generics.type_params() {
        let word = parameter.ident.to_string();
        if parameter.ident != number && !fields.iter().any(|field| mentions(&field.ty, &word)) {
            let message = format!(
                "no data argument uses `{word}`, so the struct cannot fix it: use it in one, or remove it"
            );
            return Err(Error::new_spanned(&parameter.ident, message));
        }
    }
    Ok(Parts { number, names_real, fields })
}

/// The function's name in CamelCase.
pub fn struct_name(function: &Ident) -> Result<Ident> {
    let snake = function.unraw().to_string();
    let mut camel = String::new();
    for word in snake.split('_') {
        let mut letters = word.chars();
        camel.extend(letters.next().into_iter().flat_map(char::to_uppercase));
        camel.extend(letters);
    }
    if camel == snake || syn::parse_str::<Ident>(&camel).is_err() {
        let message = format!(
            "the struct cannot be called `{camel}`: give the function a snake_case name that starts with a letter"
        );
        return Err(Error::new_spanned(function, message));
    }
    Ok(Ident::new(&camel, function.span()))
}

/// An error at `place`, followed by the right signature.
pub fn misuse(kind: &Kind, place: impl ToTokens, remedy: &str) -> Error {
    Error::new_spanned(place, format!("{remedy}\n{}", kind.usage()))
}

/// The type parameter of the first slice that has one. Failing that any type parameter will do,
/// since the check of the arguments then points at the wrong type.
fn number_parameter(kind: &Kind, signature: &Signature, arguments: &[&PatType]) -> Result<Ident> {
    let parameters = || signature.generics.type_params().map(|parameter| &parameter.ident);
    let leading =
        arguments.iter().take(kind.arguments.len()).filter_map(|argument| slice(&argument.ty));
    let element = leading.clone().next().map(|(element, _)| element);
    leading
        .map(|(element, _)| unwrapped(element).unwrap_or(element))
        .find_map(|element| parameters().find(|&parameter| name(element) == Some(parameter)))
        .or_else(|| parameters().next())
        .cloned()
        .ok_or_else(|| {
            let remedy =
                "derivatives need a generic number type: add `<D: Number>` and compute with `D`";
            match element {
                Some(element) => misuse(kind, element, remedy),
                None => misuse(kind, &signature.ident, remedy),
            }
        })
}

fn fits(ty: &Type, role: Role, scalar: Scalar) -> bool {
    match role {
        Role::Index => name(ty).is_some_and(|name| name == "usize"),
        Role::Input | Role::Output => slice(ty).is_some_and(|(element, mutable)| {
            scalar.is(element) && mutable == (role == Role::Output)
        }),
    }
}

fn check_result(kind: &Kind, signature: &Signature, scalar: Scalar) -> Result<()> {
    let number = scalar.spelling();
    match (&signature.output, kind.returns_number) {
        (ReturnType::Default, true) => {
            Err(misuse(kind, &signature.ident, &format!("return the value: add `-> {number}`")))
        }
        (ReturnType::Type(_, ty), true) if !scalar.is(ty) => {
            Err(misuse(kind, ty, &format!("the return type must be `{number}`")))
        }
        (ReturnType::Type(_, ty), false) if !matches!(bare(ty), Type::Tuple(unit) if unit.elems.is_empty()) => {
            Err(misuse(
                kind,
                ty,
                &format!(
                    "remove the return type, and write the result to the `&mut [{number}]` argument"
                ),
            ))
        }
        _ => Ok(()),
    }
}

fn field(argument: &PatType, number: &Ident) -> Result<Field> {
    let ty = &*argument.ty;
    let Pat::Ident(pattern) = &*argument.pat else {
        return Err(Error::new_spanned(
            &argument.pat,
            "this argument becomes a field: give it a plain name",
        ));
    };
    let mistake = if mentions(ty, &number.to_string()) {
        format!(
            "data cannot contain the number type `{number}`: use `f64`, or `#[parametric]` to differentiate with respect to it"
        )
    } else if matches!(bare(ty), Type::Reference(reference) if reference.mutability.is_some()) {
        "data is shared between threads and cannot be `&mut`: use `&`, with an atomic or a `Mutex` if it must change".to_owned()
    } else if mentions(ty, "impl") {
        "a field cannot be `impl Trait`: add a type parameter such as `<T: Trait>` and use `T`"
            .to_owned()
    } else {
        return Ok(Field {
            attributes: argument.attrs.clone(),
            name: pattern.ident.clone(),
            ty: ty.clone(),
        });
    };
    Err(Error::new_spanned(ty, mistake))
}

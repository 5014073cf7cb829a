//! The attribute macros of `halpern`. Use them through that crate, which re-exports and documents them.
//!
//! Each keeps the function and adds the thin wrapper that you could write yourself: a struct that
//! holds the function's data, and one trait method that calls the function.

mod expand;
mod generics;
mod kinds;
mod signature;
mod types;

use proc_macro::TokenStream;

#[proc_macro_attribute]
pub fn operator(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(&kinds::OPERATOR, options.into(), item.into()).into()
}

#[proc_macro_attribute]
pub fn saddle(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(&kinds::SADDLE, options.into(), item.into()).into()
}

#[proc_macro_attribute]
pub fn objective(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(&kinds::OBJECTIVE, options.into(), item.into()).into()
}

#[proc_macro_attribute]
pub fn game(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(&kinds::GAME, options.into(), item.into()).into()
}

#[proc_macro_attribute]
pub fn costs(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(&kinds::COSTS, options.into(), item.into()).into()
}

#[proc_macro_attribute]
pub fn parametric(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(&kinds::PARAMETRIC, options.into(), item.into()).into()
}

#[proc_macro_attribute]
pub fn constraints(options: TokenStream, item: TokenStream) -> TokenStream {
    expand::attribute(&kinds::CONSTRAINTS, options.into(), item.into()).into()
}

//! From a user's generic function to its values, Jacobians and Taylor terms.
//!
//! F runs on three number types: [`Plain`] for its value, [`Measured`] for its rounding level, and
//! [`Recorded`], which writes down the operations done at one point. All three give the same
//! values. Every derivative comes from that record, so branches need no care and the user's crate
//! compiles F three times whatever the order.

mod affine;
mod assembly;
mod black_box;
mod derivatives;
mod directional;
mod function;
mod numbers;
mod operator;
mod oracle;
mod radius;
mod record;
mod taylor;
mod terms;
#[cfg(test)]
mod tests;

pub use affine::Affine;
pub use black_box::BlackBox;
pub(crate) use black_box::session::Session;
pub use derivatives::{Derivatives, derivatives};
pub(crate) use function::{Function, Scalar};
pub use numbers::Number;
pub(crate) use numbers::{jet::FACTORIAL, measured::Measured, plain::Plain};
pub(crate) use operator::Sealed;
pub use operator::{Operator, Sum};
pub(crate) use oracle::{Expansion, Oracle};
pub(crate) use radius::Radius;
pub(crate) use record::reverse::{is_plain, pull_back};
pub(crate) use record::{diagonal::own_slopes, elimination::direct_slopes, recorder::Recorded};
pub(crate) use terms::Terms;

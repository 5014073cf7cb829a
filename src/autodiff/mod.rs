//! From a user's generic function to its values, Jacobians and Taylor terms.
//!
//! F runs on three number types: [`Plain`] for its value, [`Measured`] for its rounding level, and
//! [`Recorded`], which writes down the operations done at one point. All three give the same
//! values. Every derivative comes from that record, so branches need no care and the user's crate
//! compiles F three times whatever the order.

mod affine;
mod assembly;
mod derivatives;
mod directional;
mod elimination;
mod function;
mod jet;
mod measured;
mod operator;
mod oracle;
mod plain;
mod polynomial;
mod radius;
mod recorder;
mod reverse;
mod series;
mod tape;
mod taylor;
mod tensors;
mod terms;
#[cfg(test)]
mod tests;
mod traced;
mod unary;
mod vanishing;

pub use affine::Affine;
pub use derivatives::{Derivatives, derivatives};
pub(crate) use function::{Function, Scalar};
pub(crate) use jet::FACTORIAL;
pub(crate) use measured::Measured;
pub(crate) use operator::Sealed;
pub use operator::{Number, Operator, Sum};
pub(crate) use oracle::{Expansion, Oracle};
pub(crate) use plain::Plain;
pub(crate) use radius::Radius;
pub(crate) use recorder::Recorded;
pub(crate) use reverse::pull_back;
pub(crate) use terms::Terms;

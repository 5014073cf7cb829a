//! From a user's generic function to its values, Jacobians and Taylor terms.
//!
//! F runs on [`Plain`] for its value, [`Measured`] for its rounding level, and [`Recorded`], which writes down the
//! operations done at one point. All three give the same values. Every stored derivative comes from that record, so
//! branches need no care. Where a record is too dear, F runs on num-dual's `Dual` for products with its Jacobian, and
//! on [`Along`] for Taylor terms. So the user's crate compiles F five times whatever the order. Only a proof
//! compiles it a sixth time, for [`symbolic`].

mod affine;
mod assembly;
mod black_box;
mod derivatives;
mod directional;
mod function;
mod linearisation;
mod numbers;
mod operator;
mod oracle;
mod products;
mod radius;
mod real;
mod record;
pub(crate) mod symbolic;
mod taylor;
mod terms;
#[cfg(test)]
mod tests;

pub use affine::Affine;
pub(crate) use black_box::session::Session;
pub use black_box::{BlackBox, Source};
pub use derivatives::{Derivatives, derivatives};
pub use function::Function;
pub(crate) use function::Scalar;
pub(crate) use linearisation::{Duals, Generic};
pub use linearisation::{Linearisation, MatrixCost, Slopes};
pub use numbers::Number;
pub(crate) use numbers::{along::Along, jet::FACTORIAL, measured::Measured, plain::Plain};
pub use operator::{Operator, Sum};
pub(crate) use operator::{Sealed, Written};
pub(crate) use oracle::{Expansion, Oracle, Origin};
pub(crate) use products::Products;
pub(crate) use radius::Radius;
pub use real::Real;
pub(crate) use record::reverse::{is_plain, pull_back, release_record};
pub use record::ties::note_branch;
pub(crate) use record::{diagonal::own_slopes, elimination::direct_slopes, recorder::Recorded};
pub(crate) use record::{fused::Fused, hessian::Hessian, ties::is_near_branch};
pub(crate) use terms::Terms;

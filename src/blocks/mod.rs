//! The building blocks of the methods, for those who study or extend them.
//!
//! N(x) is the normal cone of the set at x. A set with constraints is used here through its
//! projection, which solves a problem of its own, and not through multipliers.

mod arguments;
mod iterate;
mod residuals;
mod resolvent;
mod tensor_step;

pub use iterate::iterate;
pub use residuals::{gap, tangent_residual};
pub use resolvent::{proximal_residual, resolvent};
pub use tensor_step::{TensorStep, tensor_step};

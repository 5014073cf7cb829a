//! The number types that F runs on, and the elementary functions that they share.

pub(super) mod along;
pub(super) mod jet;
pub(super) mod measured;
mod piecewise;
pub(super) mod plain;
pub(super) mod series;
pub(super) mod traced;
pub(super) mod unary;

use num_dual::DualNum;
use piecewise::Piecewise;

/// The number type of a generic function: `f64`, or a number that carries derivatives.
///
/// It has the arithmetic operators, with an `f64` on the right (`x * 2.0`), comparisons, and the
/// elementary functions of [`DualNum`]. `D::from(2.0)` makes a constant.
///
/// It also has `x.max(y)`, `x.min(y)`, `x.clamp(a, b)` and `x.hypot(y)`, whose arguments are numbers or `f64`s. At a
/// tie the derivatives are those of x. [`Real`](crate::Real) adds constants on the left, and all of nalgebra.
pub trait Number: DualNum<Primitive = f64> + Piecewise + Copy + Send + Sync {}

impl<D: DualNum<Primitive = f64> + Copy + Send + Sync> Number for D {}

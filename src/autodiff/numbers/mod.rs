//! The number types that F runs on, and the elementary functions that they share.

pub(super) mod along;
pub(super) mod jet;
pub(super) mod measured;
pub(super) mod plain;
pub(super) mod series;
pub(super) mod traced;
pub(super) mod unary;

use num_dual::DualNum;

/// The number type of a generic function: `f64`, or a number that carries derivatives.
///
/// It has the arithmetic operators, with an `f64` on the right (`x * 2.0`), comparisons, and the
/// elementary functions of [`DualNum`]. `D::from(2.0)` makes a constant.
pub trait Number: DualNum<Primitive = f64> + Copy + Send + Sync {}

impl<D: DualNum<Primitive = f64> + Copy + Send + Sync> Number for D {}

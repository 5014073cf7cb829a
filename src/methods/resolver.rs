//! What the outer loops ask of an inner method.

use super::Flow;
use super::anchored::{Anchored, Goal};
use super::tensor::Tensor;
use crate::problem::Point;

/// A solver of 0 ∈ G(y) + N(y). Each moves the evaluated y until it meets the goal or rounding.
pub(super) trait Resolver {
    /// The theorem's schedule, for a start within `radius` of the solution.
    fn scheduled(
        &self,
        tensor: &mut Tensor,
        g: Anchored,
        radius: f64,
        y: &mut Point,
        goal: Goal,
    ) -> Flow;

    /// The form that needs no constants. The modulus may be 0.
    fn adaptive(&self, tensor: &mut Tensor, g: Anchored, y: &mut Point, goal: Goal) -> Flow;

    /// M/L.
    fn margin(&self, order: usize) -> f64 {
        Tensor::margin(order)
    }
}

use super::{ConvexSet, Structure};
use crate::autodiff::Sealed;

/// All of ℝⁿ, on which the problem is the equation F(x) = 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Whole {
    dim: usize,
}

impl Whole {
    /// ℝⁿ.
    pub fn new(n: usize) -> Self {
        Self { dim: n }
    }
}

impl ConvexSet for Whole {
    fn dim(&self) -> usize {
        self.dim
    }

    fn project(&self, _: &mut [f64]) {}

    fn structure(&self, _: Sealed) -> Structure<'_> {
        Structure::Uniform(f64::NEG_INFINITY, f64::INFINITY)
    }
}

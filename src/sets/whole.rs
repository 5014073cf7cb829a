use super::{ConvexSet, Structure};
use crate::autodiff::Sealed;

/// All of ℝⁿ, on which the problem is the equation F(x) = 0.
///
/// ```
/// use halpern::prelude::*;
///
/// let f = Affine::new(DMatrix::identity(1, 1), DVector::from_element(1, 2.0))?;
/// let solution = solve(&f, &Whole::new(1), &[0.0], &Settings::default())?;
/// assert!((solution.x[0] + 2.0).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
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

use super::{ConvexSet, Structure};
use crate::autodiff::Sealed;
use crate::error::Error;
use crate::validate::check_ranges;

/// The box lower ≤ x ≤ upper, on which the problem is a mixed complementarity problem:
/// Fᵢ ≥ 0 at a lower bound, Fᵢ ≤ 0 at an upper one, and Fᵢ = 0 between them.
///
/// ```
/// use halpern::prelude::*;
///
/// let mut x = [-3.0, 7.0];
/// Bounds::new(&[0.0, f64::NEG_INFINITY], &[1.0, 5.0])?.project(&mut x);
/// assert_eq!(x, [0.0, 5.0]);
/// # Ok::<(), halpern::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Bounds {
    dim: usize,
    /// `None` is x ≥ 0, which takes no memory.
    limits: Option<(Vec<f64>, Vec<f64>)>,
}

impl Bounds {
    /// x ≥ 0, in n variables.
    pub fn nonnegative(n: usize) -> Self {
        Self { dim: n, limits: None }
    }

    /// Bounds may be infinite, and equal bounds fix a variable.
    ///
    /// # Errors
    /// [`Error::InvalidInput`] if the lengths differ, a bound is NaN or the box is empty.
    pub fn new(lower: &[f64], upper: &[f64]) -> Result<Self, Error> {
        check_ranges(["lower", "upper"], lower, upper)?;
        Ok(Self { dim: lower.len(), limits: Some((lower.to_vec(), upper.to_vec())) })
    }
}

/// Boxes are equal if their bounds are, however they were made.
impl PartialEq for Bounds {
    fn eq(&self, other: &Self) -> bool {
        let range = |set: &Self, i: usize| {
            set.limits.as_ref().map_or((0.0, f64::INFINITY), |(lower, upper)| (lower[i], upper[i]))
        };
        let same_ranges = || (0..self.dim).all(|i| range(self, i) == range(other, i));
        self.dim == other.dim && (self.limits == other.limits || same_ranges())
    }
}

impl ConvexSet for Bounds {
    fn dim(&self) -> usize {
        self.dim
    }

    fn project(&self, x: &mut [f64]) {
        match &self.limits {
            Some((lower, upper)) => clamp(x, lower, upper),
            None => x.iter_mut().for_each(|x| *x = x.clamp(0.0, f64::INFINITY)),
        }
    }

    fn structure(&self, _: Sealed) -> Structure<'_> {
        match &self.limits {
            Some((lower, upper)) => Structure::Bounds(lower, upper),
            None => Structure::Uniform(0.0, f64::INFINITY),
        }
    }
}

#[inline]
pub(super) fn clamp(x: &mut [f64], lower: &[f64], upper: &[f64]) {
    for ((x, &lower), &upper) in x.iter_mut().zip(lower).zip(upper) {
        *x = if *x <= lower {
            lower
        } else if *x >= upper {
            upper
        } else {
            *x
        };
    }
}

//! Closed convex sets, one a file: the projection, its generalised Jacobian, and the normal cone.

mod ball;
mod bounds;
mod cone;
mod custom;
mod geometry;
mod product;
mod shape;
mod simplex;
mod smooth;
#[cfg(test)]
mod tests;
mod whole;

pub use ball::Ball;
pub use bounds::Bounds;
pub use cone::SecondOrderCone;
pub(crate) use geometry::Geometry;
pub use product::Product;
pub(crate) use shape::{Barrier, Constraints, Face, Rows, Structure};
pub use simplex::Simplex;
pub use whole::Whole;

use crate::autodiff::Sealed;

/// A closed convex set. Implement it from a dimension and a projection.
///
/// ```
/// use halpern::prelude::*;
///
/// /// The half-plane x₀ + x₁ ≤ 1.
/// struct HalfPlane;
///
/// impl ConvexSet for HalfPlane {
///     fn dim(&self) -> usize {
///         2
///     }
///
///     fn project(&self, x: &mut [f64]) {
///         let excess = (x[0] + x[1] - 1.0).max(0.0);
///         x.iter_mut().for_each(|x| *x -= excess / 2.0);
///     }
/// }
///
/// let f = Affine::new(DMatrix::identity(2, 2), DVector::from_vec(vec![-2.0, -1.0]))?;
/// let solution = solve(&f, &HalfPlane, &[0.0; 2], &Settings::default())?;
/// assert!((solution.x[0] - 1.0).abs() < 1e-8);
/// # Ok::<(), halpern::Error>(())
/// ```
pub trait ConvexSet: Send + Sync {
    /// The number of variables.
    fn dim(&self) -> usize;

    /// Replaces x, of length [`dim`](Self::dim), by the nearest point of the set in the Euclidean
    /// norm. Certificates rest on this being exact up to rounding.
    fn project(&self, x: &mut [f64]);

    /// What the solver may know beyond the projection.
    #[doc(hidden)]
    fn structure(&self, _: Sealed) -> Structure<'_> {
        Structure::Projection
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<S: ConvexSet + ?Sized> ConvexSet for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }

            fn project(&self, x: &mut [f64]) {
                (**self).project(x);
            }

            fn structure(&self, _: Sealed) -> Structure<'_> {
                (**self).structure(Sealed)
            }
        }
    )*};
}

forward!(&S, Box<S>, std::sync::Arc<S>);

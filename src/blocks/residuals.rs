//! How far a point is from a solution, by one value of F.

use nalgebra::DVector;

use super::arguments::at_point;
use crate::linalg::vector::{norm, or_unit};
use crate::problem::Point;
use crate::{Affine, ConvexSet, Error, Operator, Settings, solve};

/// The length, relative to x, of the step that probes the normal cone of a set by its projection.
const PROBE: f64 = 1e-7;

/// The tangent residual dist(0, F(x) + N(x)).
///
/// It is exact on boxes, simplices, balls, cones and their products. On any other set it is the
/// quotient ‖x − Proj(x − tF(x))‖/t for a small t, which errs by about 10⁻⁷‖F(x)‖.
///
/// ```
/// use halpern::{blocks::tangent_residual, prelude::*};
///
/// // The bound absorbs the first component of F.
/// let f = Affine::new(DMatrix::zeros(2, 2), DVector::from_vec(vec![5.0, -2.0]))?;
/// assert_eq!(tangent_residual(&f, &Bounds::nonnegative(2), &[0.0, 0.0])?, 2.0);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] if x is not a point of the set, and [`Error::NotFinite`] if F(x) is not
/// finite.
pub fn tangent_residual(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
) -> Result<f64, Error> {
    at_point(operator, set, x, &|problem, at| {
        let size = or_unit(norm(&at.x));
        let t = PROBE * size / norm(&at.f).max(f64::MIN_POSITIVE.sqrt());
        let mut probe = Point::new(x.len());
        probe.project(problem.geometry, |i| at.x[i] - t * at.f[i], |_| t.recip());
        problem.geometry.residual(&at.x, &at.f, &probe.normal, &mut probe.v);
        Ok(norm(&probe.v))
    })
}

/// The gap, the greatest ⟨F(x), x − y⟩ over y in the set. It is at most the tangent residual times
/// the diameter, and may be infinite if the set is unbounded.
///
/// ```
/// use halpern::{blocks::gap, prelude::*};
///
/// let costs = Affine::new(DMatrix::zeros(2, 2), DVector::from_vec(vec![1.0, 3.0]))?;
/// assert_eq!(gap(&costs, &Simplex::new(2, 1.0)?, &[0.5, 0.5])?, 1.0);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`tangent_residual`]. Where the gap has no closed form, also those of [`solve`] for the
/// least ⟨F(x), y⟩.
pub fn gap(operator: &impl Operator, set: &dyn ConvexSet, x: &[f64]) -> Result<f64, Error> {
    at_point(operator, set, x, &|problem, at| {
        if let Some(gap) = problem.geometry.gap(&at.x, &at.f) {
            return Ok(gap.max(0.0));
        }
        let constant = Affine::sparse(&[], DVector::from_column_slice(&at.f))?;
        match solve(&constant, set, &at.x, &Settings::default()) {
            Ok(y) => Ok((0..x.len()).map(|i| at.f[i] * (at.x[i] - y.x[i])).sum::<f64>().max(0.0)),
            Err(Error::NoSolution { infeasible: false, .. }) => Ok(f64::INFINITY),
            Err(error) => Err(error),
        }
    })
}

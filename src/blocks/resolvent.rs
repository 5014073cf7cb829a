//! The resolvent, and the residual that it defines.

use nalgebra::DVector;

use super::arguments::without_constraints;
use crate::autodiff::Oracle;
use crate::linalg::vector::distance;
use crate::solve::check_problem;
use crate::validate::check_positive;
use crate::{ConvexSet, Error, Number, Operator, Settings, solve};

/// A point within `accuracy` of the resolvent P_η(x), the y with 0 ∈ F(y) + (y − x)/η + N(y).
///
/// η is `step`, and x may lie outside the set. The accuracy is certified if F is monotone.
///
/// ```
/// use halpern::{blocks::resolvent, prelude::*};
///
/// #[operator]
/// fn cube<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].powi(3);
/// }
///
/// let y = resolvent(&Cube, &Whole::new(1), &[6.0], 0.5, 1e-10)?;
/// assert!((y[0] - 2.0).abs() <= 1e-10);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`solve`] for that inclusion, with the tolerance `accuracy`/η.
pub fn resolvent(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    step: f64,
    accuracy: f64,
) -> Result<DVector<f64>, Error> {
    check_positive("accuracy", accuracy)?;
    resolve(operator, set, x, step, &Settings::default().tolerance(accuracy / step))
}

/// The proximal residual ‖x − P_η(x)‖/η, where η is `step`. The resolvent is found to about the
/// rounding error of x.
///
/// ```
/// use halpern::{blocks::proximal_residual, prelude::*};
///
/// let identity = Affine::new(DMatrix::identity(1, 1), DVector::zeros(1))?;
/// let residual = proximal_residual(&identity, &Whole::new(1), &[8.0], 3.0)?;
/// assert!((residual - 2.0).abs() < 1e-12);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`resolvent`].
pub fn proximal_residual(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    step: f64,
) -> Result<f64, Error> {
    let y = resolve(operator, set, x, step, &Settings::default())?;
    Ok(distance(x, y.as_slice()) / step)
}

fn resolve(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    step: f64,
    settings: &Settings,
) -> Result<DVector<f64>, Error> {
    check_positive("step", step)?;
    check_problem(Oracle(operator), set, "x", x)?;
    let pull = Pull { centre: x, step };
    Ok(without_constraints(set, |set| solve(&operator.plus(pull), set, x, settings))?.x)
}

/// y ↦ (y − centre)/step, with the difference taken first so that a short step keeps its digits.
struct Pull<'a> {
    centre: &'a [f64],
    step: f64,
}

impl Operator for Pull<'_> {
    fn eval<D: Number>(&self, y: &[D], f: &mut [D]) {
        (0..y.len()).for_each(|i| f[i] = (y[i] - self.centre[i]) / self.step);
    }
}

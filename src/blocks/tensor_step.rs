//! One tensor step.

use nalgebra::DVector;

use super::arguments::at_point;
use crate::linalg::Resources;
use crate::problem::Point;
use crate::step::{Ending, Regulariser, Request, Stepper};
use crate::validate::check_positive;
use crate::{ConvexSet, Error, Operator, Settings};

/// The result of [`tensor_step`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TensorStep {
    /// The new point, which lies in the set.
    pub y: DVector<f64>,
    /// The shortest known element of F(y) + N(y).
    pub certificate: DVector<f64>,
    /// A bound on dist(0, F(y) + N(y)); infinite if F is not finite at y.
    pub residual: f64,
}

/// The tensor step of order p from x: with h = y − x, the y for which
/// 0 ∈ Σ DᵏF(x)\[h\]ᵏ/k! + (M/p!)‖h‖ᵖ⁻¹h + N(y), over k from 0 to p − 1.
///
/// M is `regularization`. If F is monotone and M ≥ pL, so is this model, and y is unique. A
/// derivative that is infinite at x is left out, or taken just inside the set.
///
/// ```
/// use halpern::{blocks::tensor_step, prelude::*};
///
/// #[operator]
/// fn growth<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].exp() - 3.0;
/// }
///
/// // −2 + h + h² = 0.
/// let step = tensor_step(&Growth, &Whole::new(1), &[0.0], 2, 2.0)?;
/// assert!((step.y[0] - 1.0).abs() < 1e-14);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidInput`] for an invalid argument, an x outside the set or a model that could not be
/// solved, and [`Error::NotFinite`] if F(x) is not finite.
pub fn tensor_step(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x: &[f64],
    order: usize,
    regularization: f64,
) -> Result<TensorStep, Error> {
    let settings = Settings::default().order(order);
    settings.validate()?;
    check_positive("regularization", regularization)?;
    at_point(operator, set, x, &|problem, from| {
        let (mut stepper, mut to) = (Stepper::default(), Point::new(x.len()));
        let resources = Resources { threads: None, memory: settings.factor_memory, deadline: None };
        stepper.restart(settings.storage, resources);
        if order > 1 {
            stepper.expand(problem, &from.x, order - 1)?;
        }
        let regulariser = Regulariser { mu: 0.0, anchor: &from.x, m: regularization, order };
        if stepper.step(problem, from, Request::exact(regulariser), None, &mut to) != Ending::Solved
        {
            let problem = format!(
                "is {regularization}, for which the model could not be solved; raise it to at least \
                 {order} times the Lipschitz constant, and check that F is monotone"
            );
            return Err(Error::invalid("regularization", problem));
        }
        to.evaluate(problem);
        Ok(TensorStep { y: to.x.into(), certificate: to.v.into(), residual: to.residual })
    })
}

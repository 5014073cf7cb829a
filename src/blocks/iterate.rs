//! A method run for a fixed number of iterations.

use crate::{ConvexSet, Error, Operator, Reason, Settings, Solution, solve};

/// Runs the method of `settings` for T = `iterations`, or until the stopping test passes.
///
/// Unlike [`solve`], this returns `Ok` whatever residual is reached. After a theorem's schedule the
/// point is the one that the theorem speaks of: the last resolvent, or the average for a method with a
/// bound on the gap. Its `residual` is certified as always.
///
/// ```
/// use halpern::{blocks::iterate, prelude::*};
///
/// #[operator]
/// fn wave<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0] - x[0].sin() - 1.0;
/// }
///
/// let settings = Settings::default().method(Method::HalpernNpe).lipschitz(1.0).distance(2.0);
/// let reached = iterate(&Wave, &Whole::new(1), &[0.0], &settings, 16)?;
/// assert!(reached.residual <= reached.schedule.unwrap().bound);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Those of [`solve`], but for the end of the iterations.
pub fn iterate(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x0: &[f64],
    settings: &Settings,
    iterations: usize,
) -> Result<Solution, Error> {
    match solve(operator, set, x0, &settings.clone().iterations(iterations)) {
        Err(Error::Unfinished { reason: Reason::Iterations, best }) => Ok(*best),
        result => result,
    }
}

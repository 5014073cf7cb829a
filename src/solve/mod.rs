//! The entry points.

mod batch;
mod feasibility;
mod multipliers;
mod sides;
mod solver;

use std::ops::ControlFlow;

pub use batch::solve_batch;
pub(crate) use multipliers::Lagrangian;
pub(crate) use sides::Sides;
pub use solver::Solver;
pub(crate) use solver::check_problem;

use crate::{ConvexSet, Error, Operator, Progress, Settings, Solution};

/// Finds x in `set` with ⟨F(x), y − x⟩ ≥ 0 for all y in `set`, starting from `x0`.
///
/// A start outside the set is projected first, and F is evaluated only inside it (for a set with
/// constraints, inside its base set). `Ok` means that the point has passed the stopping test.
///
/// ```
/// use halpern::prelude::*;
///
/// #[operator]
/// fn excess_supply<D: Number>(price: &[D], f: &mut [D]) {
///     f[0] = price[0].sqrt() - price[0].recip() * 8.0;
/// }
///
/// let solution = solve(&ExcessSupply, &Bounds::nonnegative(1), &[1.0], &Settings::default())?;
/// assert!((solution.x[0] - 4.0).abs() < 1e-9);
/// # Ok::<(), halpern::Error>(())
/// ```
///
/// # Errors
/// Every other ending is an [`Error`] that says what to try. One that comes after iterations
/// holds the [best point](Error::best).
pub fn solve(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x0: &[f64],
    settings: &Settings,
) -> Result<Solution, Error> {
    Solver::once(settings, |solver| solver.solve(operator, set, x0))
}

/// [`solve`], with a callback that sees the start and every iteration, and may stop the solve.
///
/// ```
/// use halpern::{Error, Reason, prelude::*, solve_with_callback};
/// use std::ops::ControlFlow;
///
/// #[operator]
/// fn growth<D: Number>(x: &[D], f: &mut [D]) {
///     f[0] = x[0].exp() - 2.0;
/// }
///
/// let result = solve_with_callback(&Growth, &Whole::new(1), &[3.0], &Settings::default(), |now| {
///     if now.iteration.residual < 0.1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
/// });
/// assert!(matches!(result, Err(Error::Unfinished { reason: Reason::Callback, .. })));
/// ```
///
/// # Errors
/// Those of [`solve`], and [`Error::Unfinished`] when the callback breaks.
pub fn solve_with_callback(
    operator: &impl Operator,
    set: &dyn ConvexSet,
    x0: &[f64],
    settings: &Settings,
    mut callback: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution, Error> {
    Solver::once(settings, |solver| solver.run(operator, set, x0, Some(&mut callback), None))
}

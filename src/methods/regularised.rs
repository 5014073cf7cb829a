//! A solver for strongly monotone operators as a method of its own: `Atm` and `RestartedNpe`.
//!
//! Unless F is known to be strongly monotone, it runs on G = F + μ(· − x0) with μ = ε/(2D). A point
//! at which G has residual ε/4 lies within 3D/2 of x0, so F has residual at most ε there.

use std::convert::Infallible;

use super::anchored::Anchored;
use super::resolver::Resolver;
use super::schedule::{self, Rate};
use super::tensor::Tensor;
use super::{Flow, Run};
use crate::problem::Point;
use crate::solution::Schedule;

/// `cost` is (c, e) such that the solver's first phase or stage has at most (cLRᵖ⁻¹/μ)^(1/e) steps.
pub(super) fn solve(
    run: &mut Run,
    y: &mut Point,
    resolver: &dyn Resolver,
    cost: fn(usize) -> (f64, f64),
) -> Flow<Infallible> {
    let (order, known, x0) = (run.settings.order, run.settings.strong_monotonicity, y.x.clone());
    let (limit, (constant, exponent)) =
        (run.settings.iterations.unwrap_or(usize::MAX), cost(order));
    let f = Anchored { weight: 0.0, centre: &x0, modulus: known.unwrap_or(0.0) };
    let rate = Rate { order, constant: 2.0 * constant, exponent };
    let Some(mut plan) = rate.schedule(run, resolver.margin(order)) else {
        let tensor = &mut Tensor::new(run, y);
        tensor.steps_left = limit;
        resolver.adaptive(tensor, f, y, &|_, _| false)?;
        return Err(run.stalled_at_best());
    };

    let g =
        if known.is_some() { f } else { Anchored::new(plan.bound / (2.0 * plan.distance), &x0) };
    if let Some(mu) = known {
        // The first phase no longer depends on ε, and the last goes on until the stopping test.
        let condition = plan.lipschitz * plan.distance.powi(order as i32 - 1) / mu;
        plan.iterations = (constant * condition).powf(exponent.recip()).ceil() as usize;
        let tolerance = run.settings.tolerance.filter(|_| limit == usize::MAX);
        plan.bound = tolerance.unwrap_or(y.residual);
    }
    schedule::begin(run, Schedule { step: Some(g.modulus.recip()), ..plan })?;
    let tensor = &mut Tensor::new(run, y);
    tensor.steps_left = if known.is_some() { limit } else { usize::MAX };
    let goal = |_: &[f64], residual| known.is_none() && residual <= plan.bound / 4.0;
    resolver.scheduled(tensor, g, plan.distance, y, &goal)?;
    Err(schedule::end(run, &plan, y))
}

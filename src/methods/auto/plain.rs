//! What an engineer would try once a step has failed, from the start and with about one factorisation for each Jacobian.

use super::descent::Direction::{Marquardt, Newton};
use super::descent::Units::{Equilibrated, Given};
use super::descent::descend;
use super::steps::{self, Status};
use super::trial::{LARGE, Memory};
use super::{transient, undamped};
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;

/// How far a second start lies from the bounds, for the size of its variables.
const DEPTH: f64 = 10.0;

/// The step from x that has failed is still in `memory`. If all else fails too, the steps go on from x. Says whether
/// Newton's descent has been tried.
pub(super) fn solve(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow<bool> {
    let (newton, is_linear) =
        (distance(&memory.trial.x, &run.origin().x), run.stepper.expansion.is_linear());
    let is_monotone = run.stepper.may_be_monotone(run.problem.geometry);
    let is_upwind = is_monotone && run.stepper.expansion.jacobian.is_upwind();
    let has_constant_row =
        (0..run.dim()).any(|i| run.stepper.expansion.jacobian.row(i).next().is_none());
    let is_singular =
        !is_linear && run.stepper.scale.multipliers.is_empty() && run.stepper.is_singular();
    // If that step was from the start, it is also the first of the undamped ones.
    let first = (x.x == run.origin().x && newton > 0.0).then(|| memory.trial.clone());

    if !(is_monotone || is_singular) && run.match_equations() {
        x.copy_from(run.origin());
        if steps::begin(run, x, memory)? != Status::Failed && is_linear {
            return Ok(false);
        }
        // The slopes of a nonlinear F at one point may mislead, and other strategies rely on the user's signs.
        run.take_rows(false);
        x.copy_from(run.origin());
    }
    let start = &run.origin().clone();
    if is_singular {
        // A shifted Newton step would be mostly a move in the null space. That of least squares has none.
        descend(run, start, (Marquardt, Equilibrated), memory)?;
        // Only the start may be singular, as a network is without flow.
        let mut near = start.x.clone();
        run.problem.geometry.move_inside(&mut near, steps::NEARER);
        let near = Some(run.point_at(|i| near[i])).filter(Point::is_finite);
        undamped::follow(run, near.as_ref().unwrap_or(start), memory)?;
    } else {
        undamped::follow(run, first.as_ref().unwrap_or(start), memory)?;
    }
    // On their bounds, products of variables show no slope.
    let inside = run.problem.geometry.off_bounds(&start.x, DEPTH);
    if has_constant_row && inside != start.x {
        let inside = run.point_at(|i| inside[i]);
        if inside.is_finite() {
            undamped::follow(run, &inside, memory)?;
            descend(run, &inside, (Newton, Equilibrated), memory)?;
        }
    }
    if is_upwind {
        transient::follow(run, start, newton, memory)?;
    }
    run.leave_tail();
    // The trust region of the steps is the safer way, so this is tried first only where steps are dear.
    if run.dim() >= LARGE && !is_linear && run.problem.geometry.blocks.is_empty() {
        descend(run, start, (Newton, Given), memory)?;
        run.leave_tail();
    }
    if !is_monotone {
        descend(run, start, (Newton, Equilibrated), memory)?;
        run.leave_tail();
    }
    steps::resume(run, x, memory).map(|()| !is_monotone)
}

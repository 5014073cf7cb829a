//! What an engineer would try once a step has failed, from the start and with about one factorisation for each Jacobian.

use super::descent::Direction::{Marquardt, Newton};
use super::descent::Units::Equilibrated;
use super::descent::descend;
use super::steps::{self, Status};
use super::trial::Memory;
use super::{transient, undamped};
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;

/// The step from x that has failed is still in `memory`. If all else fails too, the steps go on from x. Says whether
/// Newton's descent has been tried.
pub(super) fn solve(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow<bool> {
    let (newton, is_linear) =
        (distance(&memory.trial.x, &run.origin().x), run.stepper.expansion.is_linear());
    let is_monotone = run.stepper.may_be_monotone(run.problem.geometry);
    let is_upwind = is_monotone && run.stepper.expansion.jacobian.is_upwind();
    let is_singular =
        !is_linear && run.stepper.scale.multipliers.is_empty() && run.stepper.is_singular();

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
        undamped::follow(run, start, memory)?;
    }
    if is_upwind {
        transient::follow(run, start, newton, memory)?;
    }
    run.leave_tail();
    // Where F may be monotone, the trust region of the steps does better.
    if !is_monotone {
        descend(run, start, (Newton, Equilibrated), memory)?;
        run.leave_tail();
    }
    steps::resume(run, x, memory).map(|()| !is_monotone)
}

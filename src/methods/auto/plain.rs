//! What an engineer would try once a step has failed, from the start and with about one factorisation for each Jacobian.

use super::descent::Direction::{Marquardt, Newton};
use super::descent::Units::{Equilibrated, Given};
use super::descent::descend;
use super::steps::{self, Status};
use super::trial::{LARGE, Memory};
use super::{stabilised, transient, undamped};
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;

/// How far a second start lies from the bounds, for the size of its variables.
const DEPTH: f64 = 10.0;

/// The step from x that has failed is still in `memory`. If all else fails too, the steps go on from x. Says whether
/// the descents have been tried.
pub(super) fn solve(run: &mut Run, x: &mut Point, memory: &mut Memory) -> Flow<bool> {
    let (set, origin) = (run.problem.geometry, run.origin().clone());
    let (is_linear, jacobian) =
        (run.stepper.expansion.is_linear(), &run.stepper.expansion.jacobian);
    let is_monotone = run.stepper.may_be_monotone(set);
    let is_upwind = is_monotone && jacobian.is_upwind();
    let has_constant_row = (0..jacobian.dim()).any(|i| jacobian.row(i).next().is_none());
    let has_multipliers = !run.stepper.scale.multipliers.is_empty();
    let is_singular = !is_linear
        && !has_multipliers
        && !run.is_matrix_free()
        && run.stepper.is_singular(run.problem.oracle);
    let (failed, is_from_origin) = (memory.trial.clone(), x.x == origin.x);

    if !(is_monotone || is_singular) && run.match_equations() {
        x.copy_from(run.origin());
        if steps::begin(run, x, memory)? != Status::Failed && is_linear {
            return Ok(false);
        } else if run.has_moved_rows() {
            return solve(run, x, memory);
        }
        // Signs alone may mislead at one point of a nonlinear F, and other strategies rely on the user's.
        run.take_rows(false);
        x.copy_from(&origin);
    }
    if has_multipliers && !is_linear && (!is_monotone || run.is_disproved()) {
        stabilised::follow(run, &origin, memory)?;
    }
    if is_singular {
        // A shifted Newton step would be mostly a move in the null space. That of least squares has none.
        descend(run, &origin, (Marquardt, Equilibrated), memory)?;
    }
    // Only the start may be singular, and unless F is monotone that may not show: a network is without flow, and products show no slope on their bounds.
    let mut general =
        if has_constant_row { set.off_bounds(&origin.x, DEPTH) } else { origin.x.clone() };
    if is_singular || !is_monotone {
        set.move_inside(&mut general, steps::NEARER);
    }
    let general =
        (general != origin.x).then(|| run.point_at(|i| general[i])).filter(Point::is_finite);
    let start = general.as_ref().unwrap_or(&origin);

    // A failed step from the start is the first of the undamped ones.
    let newton = distance(&failed.x, &origin.x);
    let is_first = general.is_none() && is_from_origin && newton > 0.0;
    // The trust region of the steps is the safer way, so a line search goes first only where steps are dear.
    let is_dear =
        (run.dim() >= LARGE || run.is_matrix_free()) && !is_linear && set.blocks.is_empty();
    let searches_first = is_dear && run.is_matrix_free();
    if searches_first {
        // The failed step has cost many products, so it is the first that is halved.
        let half = run.point_at(|i| 0.5 * (x.x[i] + failed.x[i]));
        run.leave_tail();
        descend(
            run,
            if half.residual < x.residual { &half } else { start },
            (Newton, Given),
            memory,
        )?;
    }
    undamped::follow(run, if is_first { &failed } else { start }, memory)?;
    if is_upwind {
        transient::follow(run, &origin, newton, memory)?;
    }
    if is_dear && !searches_first {
        run.leave_tail();
        descend(run, start, (Newton, Given), memory)?;
    }
    if !is_monotone {
        descents(run, start, memory)?;
    }
    run.leave_tail();
    steps::resume(run, x, memory).map(|()| !is_monotone)
}

/// Newton's method with a line search, and then Levenberg-Marquardt as MINPACK has it.
pub(super) fn descents(run: &mut Run, start: &Point, memory: &mut Memory) -> Flow {
    [(Newton, Equilibrated), (Marquardt, Given)].into_iter().try_for_each(|descent| {
        run.leave_tail();
        descend(run, start, descent, memory)
    })
}

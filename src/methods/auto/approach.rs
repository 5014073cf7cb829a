//! First-order steps before the first Jacobian of a large problem.
//!
//! One factorisation there costs as much as dozens of evaluations, and the first few are spent on
//! finding the active set. On a well-conditioned problem Popov's method, which takes one evaluation
//! a step, finds it sooner. On any other it soon shows no progress, and its point is dropped.

use super::LARGE;
use crate::linalg::vector::{assign, axpy, distance, norm};
use crate::methods::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;

/// The residual must halve within each run of this many steps.
const WINDOW: usize = 12;
/// A fall of the residual that is worth keeping, and one from which a single Jacobian finishes.
const USEFUL: f64 = 1e-2;
const ENOUGH: f64 = 1e-3;

pub(super) fn approach(run: &mut Run, x: &mut Point) -> Flow {
    if run.dim() < LARGE || run.stepper.linear().is_warm() {
        return Ok(());
    }
    let (mut y, mut next, mut base) = (x.clone(), x.clone(), x.x.clone());
    // The first step is short, and only measures the Lipschitz constant.
    let mut step = 1e-6 * norm(&x.x).max(1.0) / x.residual;
    let mut mark = x.residual;
    for k in 1.. {
        run.check_time()?;
        next.project(run.problem.geometry, |i| base[i] - step * y.f[i], |_| step.recip());
        run.evaluate(&mut next);
        let limit = 0.55 * distance(&next.x, &y.x) / distance(&next.f, &y.f);
        if !(next.is_finite() && limit.is_normal()) {
            break;
        }
        if step > 2.0 * limit {
            assign(&mut base, y.x.iter().copied());
        } else {
            axpy(-step, &next.f, &mut base);
            run.problem.geometry.project(&mut base);
            std::mem::swap(&mut y, &mut next);
        }
        step = if k == 1 { limit } else { limit.min(1.2 * step) };
        let slow = k % WINDOW == 0 && y.residual > 0.5 * std::mem::replace(&mut mark, y.residual);
        if slow || y.residual <= ENOUGH * x.residual {
            break;
        }
    }
    if y.residual > USEFUL * x.residual {
        return Ok(());
    }
    let length = distance(&y.x, &x.x);
    *x = y;
    run.report(Event::Restart, x, length)
}

//! Semismooth Newton steps of full length, with one factorisation each.
//!
//! On a convex F with an M-matrix they are Howard's policy iteration, and on a network Newton's method as it is taught.
//! There they converge although the residual first rises, and no line search would let them. So they are judged only by
//! whether the backward error reaches a new low every few steps, which no choice of units affects.

use super::rules::Stall;
use super::trial::Memory;
use super::trust::FIRST_MU;
use crate::linalg::vector::{distance, norm_of};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{Effort, Regulariser};

/// So many steps in a row may fail to gain.
const PATIENCE: usize = 5;

pub(super) fn follow(run: &mut Run, start: &Point, memory: &mut Memory) -> Flow {
    let (mut x, mut stall) = (start.clone(), Stall::new(f64::INFINITY));
    run.begin_afresh();
    // Far up an exponential, each step would gain one e-fold.
    let ceiling = run.origin().residual / f64::EPSILON.powi(2);
    while stall.steps < PATIENCE && x.residual < ceiling && !run.is_refused() {
        run.expand(&x, f64::INFINITY)?;
        let sizes = run.jacobian().sizes(&x.x);
        let moving = (0..run.dim()).filter(|&i| x.v[i] != 0.0);
        stall.count(norm_of(moving.map(|i| x.v[i] / (sizes[i] + x.f[i].abs()))));

        let regulariser = Regulariser { mu: FIRST_MU, anchor: &x.x, m: 0.0, order: 2 };
        memory.try_step(run, &x, regulariser, (false, Effort::Single))?;
        let length = distance(&memory.trial.x, &x.x);
        if !memory.trial.is_finite() || length == 0.0 {
            return run.report(Event::Rejected, &memory.trial, length);
        }
        std::mem::swap(&mut x, &mut memory.trial);
        run.report(Event::Step, &x, length)?;
    }
    Ok(())
}

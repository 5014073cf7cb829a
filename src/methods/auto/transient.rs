//! Pseudo-transient continuation (Kelley and Keyes): implicit Euler steps along −F, which grow into Newton's.
//!
//! A discretised evolution, such as an HJB equation, keeps its shape under these steps only if all its variables share
//! one clock. So they are taken in the user's own units.

use super::flow::{MU_FACTOR, STEPS};
use super::steps;
use super::trial::Memory;
use crate::linalg::vector::{distance, norm_of};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{Effort, Regulariser, Request};

/// The error of the linear model that a step aims at, and the most that it may have, as shares of the residual.
const ERROR: [f64; 2] = [0.15, 0.4];

/// `newton` is the length of Newton's step from the start, of which the first goes only a part.
pub(super) fn follow(run: &mut Run, start: &Point, newton: f64, memory: &mut Memory) -> Flow {
    let (mut x, mut y, mut mu) =
        (start.clone(), start.clone(), MU_FACTOR.powi(2) * start.residual / newton);
    run.begin_afresh();
    for _ in 0..if mu.is_normal() { STEPS } else { 0 } {
        run.expand(&x, f64::INFINITY)?;
        let regulariser = Regulariser { mu, anchor: &x.x, m: 0.0, order: 2 };
        run.step(&x, Request { effort: Effort::Patient, ..Request::exact(regulariser) }, &mut y)?;
        let free = (0..run.dim()).filter(|&i| y.v[i] != 0.0);
        let error = norm_of(free.map(|i| y.v[i] + mu * (y.x[i] - x.x[i]))) / x.residual;
        let (is_taken, length) = (y.is_finite() && error <= ERROR[1], distance(&y.x, &x.x));
        run.report(if is_taken { Event::Proximal } else { Event::Rejected }, &y, length)?;
        mu *= (error / ERROR[0]).sqrt().min(MU_FACTOR).max(MU_FACTOR.recip());
        if is_taken {
            std::mem::swap(&mut x, &mut y);
        }
        if x.residual < steps::NEARER * start.residual || run.is_refused() {
            return steps::finish(run, &x, memory);
        }
    }
    Ok(())
}

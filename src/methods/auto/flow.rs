//! Short implicit steps along −F (pseudo-transient continuation; for prices, tâtonnement).
//!
//! Where F fades beyond a root, Newton's step and every merit function lead away from it. The sign of
//! F still points back, and these steps follow it.

use super::steps;
use super::trial::Memory;
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{Effort, Regulariser};

/// The scaled Jacobian has unit rows, so from this μ on the regulariser outweighs it. A step then climbs
/// a tail by about one e-fold.
const LEAST_MU: f64 = 2.0;
/// So many steps, each doubled so often, climb any tail that an `f64` holds.
pub(super) const STEPS: usize = 48;
const DOUBLINGS: usize = 4;
/// The tensor steps are tried at most once in so many steps, and only while the residual falls.
const BETWEEN_TRIES: usize = 12;
/// The most by which μ changes from one step to the next.
pub(super) const MU_FACTOR: f64 = 4.0;

pub(super) fn follow(run: &mut Run, start: &Point, memory: &mut Memory) -> Flow {
    let (mut x, mut mu, mut due) = (start.clone(), LEAST_MU, BETWEEN_TRIES);
    memory.resize(run.dim());
    for k in 1..=STEPS {
        run.expand(&x, f64::INFINITY)?;
        let regulariser = Regulariser { mu, anchor: &x.x, m: 0.0, order: 2 };
        let outcome = memory.try_step(run, &x, regulariser, (false, Effort::Full))?;
        let before = x.residual;
        if outcome.is_proximal() {
            let y = lengthen(run, &x, memory.trial.clone());
            run.report(Event::Proximal, &y, distance(&y.x, &x.x))?;
            (x, mu) = (y, (mu / MU_FACTOR).max(LEAST_MU));
        } else {
            run.report(Event::Rejected, &memory.trial, distance(&memory.trial.x, &x.x))?;
            mu *= MU_FACTOR;
        }
        if k >= due && x.residual < before {
            due = k + BETWEEN_TRIES;
            steps::finish(run, &x, memory)?;
        }
    }
    Ok(())
}

/// Doubles the step from x to y in the variables whose rows grow, until one of those turns round.
fn lengthen(run: &mut Run, x: &Point, mut y: Point) -> Point {
    let mut climbing = Vec::from_iter((0..x.x.len()).map(|i| y.v[i] / x.v[i] > 1.0));
    for _ in 0..DOUBLINGS {
        if !climbing.contains(&true) {
            break;
        }
        let next = run.point_at(|i| y.x[i] + if climbing[i] { y.x[i] - x.x[i] } else { 0.0 });
        let before = climbing.clone();
        (0..x.x.len()).for_each(|i| climbing[i] &= next.v[i] / y.v[i] > 1.0);
        if next.is_finite() && climbing == before {
            y = next;
        }
    }
    y
}

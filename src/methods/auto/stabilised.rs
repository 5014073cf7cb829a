//! Stabilised sequential quadratic programming (Wright): Newton's steps on the conditions of a problem that is not
//! convex, with a proximal term in the primal variables and a much weaker one in the multipliers.
//!
//! Beyond a fold, as when a moving obstacle ends a local solution, Newton's steps cycle, and a merit function has a local
//! minimum. These steps go on along −F within the linearised constraints, and the residual may rise on the way. A step
//! counts only if the damped Jacobian is positive along it, so they lead away from saddle points.

use super::flow::{MU_FACTOR, STEPS};
use super::steps;
use super::trial::Memory;
use crate::linalg::vector::{difference, dot, norm};
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{Accuracy, Effort, Regulariser, Request};

/// For a Jacobian of unit scale. From 1 on, the damping outweighs any curvature, and a failure has another cause.
const FIRST_MU: f64 = 1e-2;

pub(super) fn follow(run: &mut Run, start: &Point, memory: &mut Memory) -> Flow {
    let (mut x, mut y, mut mu, mut has_moved) = (start.clone(), start.clone(), FIRST_MU, true);
    run.begin_afresh();
    for _ in 0..STEPS {
        if has_moved || !run.stepper.is_intact() {
            run.expand(&x, f64::INFINITY)
        } else {
            run.charge()
        }?;
        let regulariser = Regulariser { mu, anchor: &x.x, m: 0.0, order: 2 };
        let request = Request {
            accuracy: Accuracy::Inexact(0.0),
            effort: Effort::Patient,
            scaled: true,
            spares_multipliers: true,
            ..Request::exact(regulariser)
        };
        let is_solved = run.step(&x, request, &mut y)?;
        let h = difference(&y.x, &x.x);
        has_moved = is_solved && y.is_finite() && curvature(run, mu, &h) > 0.0;
        run.report(if has_moved { Event::Proximal } else { Event::Rejected }, &y, norm(&h))?;
        if has_moved {
            std::mem::swap(&mut x, &mut y);
        }
        mu *= if has_moved { MU_FACTOR.recip() } else { MU_FACTOR };
        if x.residual < steps::NEARER * start.residual {
            return steps::finish(run, &x, memory);
        } else if mu > 1.0 || run.is_refused() {
            break;
        }
    }
    Ok(())
}

/// ⟨h, (DF + μW)h⟩ in the primal variables. The multipliers enter skewly, and add nothing.
fn curvature(run: &Run, mu: f64, h: &[f64]) -> f64 {
    let (scale, mut image) = (&run.stepper.scale, h.to_vec());
    run.jacobian().apply(h, &mut image);
    let primal = (0..h.len()).filter(|&i| !scale.is_multiplier(i));
    dot(h, &image) + mu * primal.map(|i| scale.weight[i] * h[i] * h[i]).sum::<f64>()
}

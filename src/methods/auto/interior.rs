//! An interior-point method on F itself, for a large problem whose active set is far from known.
//!
//! A tensor step would take a whole run of that method on each model, only to find the face of a problem
//! that is still the wrong one. This takes one iteration for each Jacobian.

use super::trial::LARGE;
use crate::linalg::vector::distance;
use crate::methods::driver::{Flow, Run};
use crate::problem::Point;
use crate::solution::Event;
use crate::step::{BarrierStep, Stepper};

/// The most iterations, and one in how many fits the scaling anew.
const ITERATIONS: usize = 80;
const RESCALED: usize = 4;

pub(super) fn suits(run: &Run) -> bool {
    run.dim() >= LARGE
        && !run.is_matrix_free()
        && !run.stepper.expansion.is_linear()
        && !run.is_disproved()
        && Stepper::has_barrier_steps(run.problem.geometry)
}

/// Starts near x, where F has just been expanded, and moves x if it finds a face with a lower residual.
pub(super) fn follow(run: &mut Run, x: &mut Point) -> Flow {
    let (mut y, mut next) = (x.clone(), x.clone());
    run.stepper.enter(run.problem, x, &mut y);
    run.evaluate(&mut y);
    for k in 0..if y.is_finite() { ITERATIONS } else { 0 } {
        if k % RESCALED == 0 {
            run.expand(&y, f64::INFINITY)?;
        } else {
            run.charge()?;
            run.differentiate(&y, 1)?;
        }
        let status = run.barrier_step(&y, &mut next);
        if status == BarrierStep::Stuck {
            break;
        }
        run.report(Event::Interior, &next, distance(&next.x, &y.x))?;
        std::mem::swap(&mut y, &mut next);
        if status == BarrierStep::Face && y.residual < x.residual {
            *x = y;
            break;
        } else if status == BarrierStep::Face || run.is_disproved() {
            break;
        }
    }
    run.check_time()
}

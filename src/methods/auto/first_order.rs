//! `Auto` at order 1: restarted Halpern iteration over adaptive extragradient steps.
//!
//! As at higher orders, each step restarts at its own end while the residual falls. When it stops
//! falling, ever longer stretches keep their anchor: step j of one is an extragradient step on
//! F + (M/(j + 1))(· − anchor), which moves about 1/(j + 2) of the way back. Where F rotates, that
//! halves the residual in about as many steps as the condition number, and not its square.
//!
//! Now and then an extrapolated point is tried. It is taken only if it makes progress, so it cannot
//! spoil convergence.

use std::convert::Infallible;

use super::extrapolation::Extrapolation;
use crate::linalg::vector::distance;
use crate::methods::anchored::Anchored;
use crate::methods::npe::Npe;
use crate::methods::tensor::Tensor;
use crate::methods::{Flow, Run, schedule};
use crate::problem::Point;
use crate::solution::Event;

/// Progress is a residual that falls by this factor.
const PROGRESS: f64 = 0.8;
/// Steps without progress before any is anchored.
const PATIENCE: usize = 16;

/// The place of step k since the last progress in its anchored stretch, or 0. The stretches are the
/// last quarters before the powers of two.
fn place(k: usize) -> usize {
    if k < PATIENCE { 0 } else { k.saturating_sub((k + 1).next_power_of_two() / 4 * 3) }
}

pub(super) fn solve(run: &mut Run, y: &mut Point) -> Flow<Infallible> {
    let (tensor, mut npe) = (&mut Tensor::new(run, y), Npe::new(y, 1.0));
    let (mut anchor, mut extrapolation) = (y.x.clone(), Extrapolation::default());
    loop {
        let (enough, mut k, mut due) = (PROGRESS * npe.x.residual, 0, 0);
        loop {
            let (j, m) = (place(k), tensor.regularization());
            if j == 0 {
                anchor.copy_from_slice(&npe.x.x);
            }
            let g = Anchored::new(if j == 0 { 0.0 } else { m / (j + 1) as f64 }, &anchor);
            if npe.advance(tensor, g, y, &|_, _| false)? && j == 0 {
                return Err(schedule::stalled(run));
            }
            // The slower the progress, the farther apart the points that are combined.
            if k == due {
                due += 1 + k / 4;
                extrapolation.record(&npe.x);
                if let Some(z) = extrapolation.forward_step(m.recip()) {
                    y.project(tensor.run.problem.geometry, |i| z[i], |_| m);
                    tensor.evaluate(y)?;
                    if y.residual < enough.min(npe.x.residual) {
                        tensor.run.report(Event::Restart, y, distance(&y.x, &npe.x.x))?;
                        npe.x.copy_from(y);
                    }
                }
            }
            if npe.x.residual < enough {
                break;
            }
            k += 1;
        }
    }
}

//! Restarted NPE, Algorithm 1, at any order.
//!
//! From within R of the solution, the mean ȳ of a stage has μ‖ȳ − y*‖² ≤ R²/(2Στ). So a stage halves
//! the distance once μΣτ ≥ 2, which Hölder's inequality on Σ‖h‖² ≤ R²/(1 − σ²) guarantees after
//! K steps.

use super::Flow;
use super::anchored::{Anchored, Goal};
use super::npe::{DAMPED, Npe, descent};
use super::resolver::Resolver;
use super::tensor::Tensor;
use crate::autodiff::FACTORIAL;
use crate::linalg::vector::distance;
use crate::problem::Point;
use crate::solution::Event;

/// (c, e) such that the stage has at most (cLRᵖ⁻¹/μ)^(1/e) steps.
pub(super) fn cost(order: usize) -> (f64, f64) {
    let p = order as f64;
    let stiffness = Tensor::margin(order) / FACTORIAL[order];
    (2.0 / DAMPED * stiffness / descent(order, DAMPED).powf((p - 1.0) / 2.0), (p + 1.0) / 2.0)
}

pub(super) struct RestartedNpe;

impl Resolver for RestartedNpe {
    fn scheduled(
        &self,
        tensor: &mut Tensor,
        g: Anchored,
        mut radius: f64,
        y: &mut Point,
        goal: Goal,
    ) -> Flow {
        let (constant, exponent) = cost(tensor.order);
        loop {
            let condition = tensor.lipschitz * radius.powi(tensor.order as i32 - 1) / g.modulus;
            let steps = (constant * condition).powf(exponent.recip()).ceil().max(1.0);
            let mut npe = Npe::new(y, DAMPED);
            for _ in 0..steps as usize {
                if npe.advance(tensor, g, y, goal)? {
                    return Ok(());
                }
            }
            tensor.relocate(y, &npe.mean.x)?;
            tensor.run.report(Event::Restart, y, distance(&y.x, &npe.x.x))?;
            radius /= 2.0;
        }
    }

    /// A stage ends when μΣτ ≥ 2. Since the true modulus may be far larger, it also ends after a
    /// number of steps that doubles whenever the residual fails to halve.
    fn adaptive(&self, tensor: &mut Tensor, g: Anchored, y: &mut Point, goal: Goal) -> Flow {
        let mut steps = 2usize;
        loop {
            let (before, mut npe) = (tensor.residual(g, y), Npe::new(y, 1.0));
            for _ in 0..steps {
                if npe.advance(tensor, g, y, goal)? {
                    return Ok(());
                }
                if g.modulus * npe.mean.weight >= 2.0 {
                    break;
                }
            }
            tensor.relocate(y, &npe.mean.x)?;
            let (step, halved) = (distance(&y.x, &npe.x.x), g.modulus * npe.mean.weight >= 2.0);
            let (at_mean, at_last) = (tensor.residual(g, y), tensor.residual(g, &npe.x));
            if at_last < at_mean && !halved {
                *y = npe.x;
            }
            tensor.run.report(Event::Restart, y, step)?;
            if at_mean.min(at_last) > 0.5 * before {
                steps = steps.saturating_mul(2);
            }
        }
    }
}

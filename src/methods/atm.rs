//! The anchored tensor method, Algorithm 3.
//!
//! It follows the solutions y_k* of G_k = G + (μ_k − μ)(· − y₀) while μ_k falls to μ, so slowly that
//! every step starts where tensor steps contract: ‖y_k − y_k*‖ ≤ r_k = ½(μ_k/(C_p L))^(1/(p−1)).

use super::Flow;
use super::anchored::{Anchored, Goal};
use super::resolver::Resolver;
use super::tensor::{HUGE, Tensor};
use crate::autodiff::FACTORIAL;
use crate::linalg::vector::distance;
use crate::problem::Point;

/// A step that leaves at most this fraction of the residual of G_k started in the local region.
const CONTRACTION: f64 = 0.7;
/// The pace, which is the logarithm of the factor by which the anchor falls, changes by a factor in the
/// first range, and is kept in the second when it rises or the anchor does.
const PACE_CHANGE: [f64; 2] = [0.7, 2.0];
const PACE: [f64; 2] = [0.1, 10.0];
/// An anchor whose weight or pull is below this share of the other forces no longer counts.
const SLIGHT: f64 = 0.1;
/// A weight above this share of the last safe one is no different from it.
const SAME: f64 = 0.99;

/// C_p of the local lemma.
pub(super) fn local_constant(order: usize) -> f64 {
    2f64.powi(order as i32) * (5 * order - 2) as f64 / FACTORIAL[order]
}

/// R/r_k grows by (1 − θ_p)/(2(p − 1)) a step, where θ_p = 2^(−(p−1)/2).
fn growth(order: usize) -> f64 {
    let degree = (order - 1) as f64;
    (1.0 - 0.5f64.powf(degree / 2.0)) / (2.0 * degree)
}

/// (c, e) such that the first phase has at most (cLRᵖ⁻¹/μ)^(1/e) steps.
pub(super) fn cost(order: usize) -> (f64, f64) {
    let degree = (order - 1) as f64;
    (local_constant(order) * (2.0 / growth(order)).powf(degree), degree)
}

pub(super) struct Atm;

impl Resolver for Atm {
    fn scheduled(
        &self,
        tensor: &mut Tensor,
        g: Anchored,
        radius: f64,
        y: &mut Point,
        goal: Goal,
    ) -> Flow {
        let (p, y0, mut spare, mut centre) = (tensor.order, y.x.clone(), y.clone(), Vec::new());
        for k in 0usize.. {
            let r_k = radius / (1.0 + k as f64 * growth(p));
            let mu_k = local_constant(p) * tensor.lipschitz * (2.0 * r_k).powi(p as i32 - 1);
            if mu_k <= g.modulus {
                break;
            }
            tensor.advance(g.plus(mu_k - g.modulus, &y0, &mut centre), y, &mut spare)?;
        }
        loop {
            let step = tensor.advance(g, y, &mut spare)?;
            if step.length == 0.0 || tensor.reaches(goal, g, y, step.residual) {
                return Ok(());
            }
        }
    }

    /// The residual of G_k stands in for r_k. While steps contract it, the anchor's weight ν = μ_k − μ
    /// falls ever faster; a step that does not is taken again with a heavier anchor.
    fn adaptive(&self, tensor: &mut Tensor, g: Anchored, y: &mut Point, goal: Goal) -> Flow {
        let (y0, mut trial, mut centre) = (y.x.clone(), y.clone(), Vec::new());
        // ν now and at the last accepted step, and the logarithm of the factor by which it falls.
        let (mut nu, mut safe, mut pace) = (0.0f64, 0.0f64, 1.0f64);
        loop {
            let g_k = g.plus(nu, &y0, &mut centre);
            let before = tensor.residual(g_k, y);
            let step = tensor.attempt(g_k, y, &mut trial)?;
            let residual = tensor.residual(g, &trial);
            let done = tensor.reaches(goal, g, &trial, residual);
            let contracts = step.residual <= CONTRACTION * before
                || tensor.reaches(&|_, _| false, g_k, &trial, step.residual);
            tensor.conclude(done || contracts, y, &trial, &step)?;
            if done || contracts {
                std::mem::swap(y, &mut trial);
            }
            if done {
                return Ok(());
            }
            if contracts {
                pace = (pace
                    * (0.5 * CONTRACTION * before / step.residual)
                        .clamp(PACE_CHANGE[0], PACE_CHANGE[1]))
                .min(PACE[1]);
                // An anchor that pulls much less than the residual left no longer holds the step.
                let least = nu.min(SLIGHT * step.residual / distance(&y.x, &y0));
                (safe, nu) = (nu, (nu * (-pace).exp()).max(least));
                if nu < SLIGHT * g.modulus {
                    nu = 0.0;
                }
            } else if nu < SAME * safe {
                pace = 0.5 * ((safe + g.modulus) / (nu + g.modulus)).ln().min(pace);
                nu = safe * (-pace).exp();
            } else {
                // The weight at which the regulariser equals the anchor on a step of length ‖G‖/ν.
                let p = tensor.order as f64;
                let natural = tensor.lipschitz.powf(p.recip()) * before.powf(1.0 - p.recip());
                nu = (2.0 * nu).max(natural).min(HUGE);
                (safe, pace) = (nu, pace.max(PACE[0]));
            }
        }
    }
}

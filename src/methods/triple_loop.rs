//! The triple-looped anchored tensor method, Algorithm 5.
//!
//! A stage follows the solutions of G + μ_k(· − y_s) until μ_k ≤ μ/7, which brings y four times
//! nearer to the solution of G. The anchor y_s then moves there.

use super::Flow;
use super::anchored::{Anchored, Goal};
use super::atm::{Atm, local_constant};
use super::resolver::Resolver;
use super::tensor::Tensor;
use crate::linalg::vector::distance;
use crate::problem::Point;
use crate::solution::Event;

/// μ/μ_K.
const LAST: f64 = 7.0;
/// Tensor steps for each μ_k.
const REPEATS: usize = 6;

pub(super) struct TripleLoop;

/// h_p and Δ_p.
fn spacing(order: usize) -> (f64, f64) {
    let degree = (order - 1) as f64;
    let h = 0.5 * local_constant(order).powf(-degree.recip());
    (h, h / (8.0 * degree))
}

/// Repeats `stage`, which gets its anchor, until y meets the goal.
fn stages(
    tensor: &mut Tensor,
    g: Anchored,
    y: &mut Point,
    goal: Goal,
    mut stage: impl FnMut(&mut Tensor, &[f64], &mut Point) -> Flow,
) -> Flow {
    loop {
        let y_s = y.x.clone();
        stage(tensor, &y_s, y)?;
        tensor.run.report(Event::Restart, y, distance(&y.x, &y_s))?;
        let residual = tensor.residual(g, y);
        if y.x == y_s || tensor.reaches(goal, g, y, residual) {
            return Ok(());
        }
    }
}

impl Resolver for TripleLoop {
    fn scheduled(
        &self,
        tensor: &mut Tensor,
        g: Anchored,
        mut radius: f64,
        y: &mut Point,
        goal: Goal,
    ) -> Flow {
        let (degree, (h, delta)) = (tensor.order - 1, spacing(tensor.order));
        let (mut spare, mut centre) = (y.clone(), Vec::new());
        stages(tensor, g, y, goal, |tensor, y_s, y| {
            for k in 0usize.. {
                let mu_k = tensor.lipschitz * (radius / (h + k as f64 * delta)).powi(degree as i32);
                if k >= 56 * degree && mu_k <= g.modulus / LAST {
                    break;
                }
                for _ in 0..REPEATS {
                    tensor.advance(g.plus(mu_k, y_s, &mut centre), y, &mut spare)?;
                }
            }
            radius /= 4.0;
            Ok(())
        })
    }

    /// The two inner loops are adaptive ATM on the stage's last operator G_K. Its solution is at most
    /// an eighth as far from that of G as y_s is, and the certificate keeps y within another eighth.
    fn adaptive(&self, tensor: &mut Tensor, g: Anchored, y: &mut Point, goal: Goal) -> Flow {
        let mut centre = Vec::new();
        stages(tensor, g, y, goal, |tensor, y_s, y| {
            let last = g.plus(g.modulus / LAST, y_s, &mut centre);
            Atm.adaptive(tensor, last, y, &|y, residual| {
                9.0 * residual <= last.modulus * distance(y, y_s)
            })
        })
    }

    fn margin(&self, order: usize) -> f64 {
        Tensor::margin(order).max(5.0)
    }
}

//! Newton's method with a line search inside a proximal-point loop.
//!
//! A proximal term of weight σ makes any monotone model well conditioned, so Newton converges on
//! it; σ then falls as fast as that stays true. This is the fallback for the sets that the
//! interior-point method does not know, and for the models on which it fails.

use super::executor::InnerSolver;
use super::newton::{Proximal, advance, newton_point, normal_map};
use super::subproblem::Subproblem;
use crate::linalg::vector::norm_of;

/// Newton steps on one proximal problem before σ is raised.
const STEPS: usize = 12;
/// Iterations without a better point before giving up.
const PATIENCE: usize = 60;
/// The same near the rounding level.
const NEAR_PATIENCE: usize = 3;
/// σ at first and at most, and its factors after a problem that was easy, hard or not solved.
const SIGMA: [f64; 2] = [0.1, 1e4];
const CHANGES: [f64; 3] = [0.1, 0.4, 8.0];
/// The share of the predicted fall that a step must achieve (Armijo), and the most halvings.
const SUFFICIENT: f64 = 1e-4;
const HALVINGS: usize = 12;

pub(super) struct Continuation {
    sigma: f64,
    centre: Vec<f64>,
    steps: usize,
    /// The residual and length at the last progress, and the iterations since.
    mark: (f64, f64),
    idle: usize,
}

impl Continuation {
    pub fn new(sub: &Subproblem) -> Self {
        Self {
            sigma: SIGMA[0],
            centre: sub.at.current.y.clone(),
            steps: 0,
            mark: (f64::INFINITY, 0.0),
            idle: 0,
        }
    }

    /// One damped Newton step; the norm of the normal map if it fell.
    fn descend(&self, sub: &mut Subproblem) -> Option<f64> {
        let proximal = Some(Proximal { sigma: self.sigma, centre: &self.centre });
        let before = normal_map(sub, proximal);
        let mut t = newton_point(sub, proximal)?;
        for _ in 0..HALVINGS {
            advance(sub, t);
            let after = normal_map(sub, proximal);
            if after <= (1.0 - SUFFICIENT * t) * before {
                return Some(after);
            }
            t *= 0.5;
        }
        advance(sub, 0.0);
        None
    }
}

impl InnerSolver for Continuation {
    const NAME: &'static str = "proximal semismooth Newton";

    fn iterate(&mut self, sub: &mut Subproblem) -> bool {
        let merit = self.descend(sub);
        let (current, row, c) = (&sub.at.current, &sub.model.metric.row, &sub.at.c);
        let moved = norm_of((0..c.len()).map(|i| row[i] * c[i] * (current.y[i] - self.centre[i])));
        self.steps += 1;
        if merit.is_some_and(|merit| merit <= 0.5 * self.sigma * moved + sub.at.best.rounding) {
            self.sigma *= CHANGES[usize::from(self.steps > 2)];
            self.centre.copy_from_slice(&current.y);
            self.steps = 0;
            if current.length > 2.0 * self.mark.1 && sub.at.best.residual > 0.5 * self.mark.0 {
                (self.mark.1, self.idle) = (current.length, 0);
            }
        } else if merit.is_none() || self.steps >= STEPS {
            self.sigma *= CHANGES[2];
            self.steps = 0;
        }
        self.idle += 1;
        if sub.at.best.residual < 0.5 * self.mark.0 {
            (self.mark.0, self.idle) = (sub.at.best.residual, 0);
        }
        self.sigma < SIGMA[1]
            && self.idle < if sub.is_nearly_solved() { NEAR_PATIENCE } else { PATIENCE }
    }
}

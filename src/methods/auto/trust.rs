//! The two regularisers of a step, in scaled units.
//!
//! μ is tiny, and only makes a singular model solvable. M is set so that no step is much longer than
//! the trust radius Δ, which is infinite until a step fails.

use super::trial::{FAST, Outcome, SLOW};
use crate::autodiff::FACTORIAL;

/// μ at first, and the least to which fast convergence lowers it.
pub(super) const FIRST_MU: f64 = 1e-10;
const LEAST_MU: f64 = 1e-12;
/// The range of μ after a model that could not be solved.
const STIFF_MU: [f64; 2] = [1e-4, 1e8];
/// The factor by which μ changes when it has held a step back, or failed to.
const MU_FACTOR: f64 = 100.0;
/// The most that Δ grows over one step.
const MOST_GROWTH: f64 = 1e4;

pub(super) struct Trust {
    pub mu: f64,
    pub radius: f64,
    /// Δ over the length of the last step, which carries Δ across a change of the scaling.
    stretch: Option<f64>,
}

impl Trust {
    pub fn new() -> Self {
        Self { mu: FIRST_MU, radius: f64::INFINITY, stretch: None }
    }

    /// M, for a residual of this size: (M/p!)Δᵖ equals it.
    pub fn coefficient(&self, order: usize, residual: f64) -> f64 {
        (0..order).fold(FACTORIAL[order] * residual, |m, _| m / self.radius).min(f64::MAX)
    }

    /// Follows a new scaling, in which the last step has this length.
    pub fn rescale(&mut self, length: f64) {
        if let Some(stretch) = self.stretch.take().filter(|stretch| stretch * length > 0.0) {
            self.radius = stretch * length;
        }
    }

    /// Makes Δ this multiple of the last step.
    pub fn restrict(&mut self, stretch: f64, length: f64) {
        (self.radius, self.stretch) = (stretch * length, Some(stretch));
    }

    /// After a model that could not be solved. False if no μ can help.
    pub fn stiffen(&mut self) -> bool {
        self.mu = (MU_FACTOR * self.mu).max(STIFF_MU[0]);
        self.mu <= STIFF_MU[1]
    }

    /// After an accepted step, relaxes whichever regulariser held it back.
    pub fn relax(&mut self, order: usize, outcome: Outcome) {
        let Outcome { length, residual, error, .. } = outcome;
        if residual <= FAST {
            self.mu = self.mu.min((self.mu * residual).max(LEAST_MU));
        } else if outcome.is_proximal() {
            // Past the precision of the Jacobian only an exact structure lets the run go on.
            let power = if self.mu > f64::EPSILON { 1 } else { 4 };
            self.mu = (self.mu / MU_FACTOR.powi(power)).max(f64::MIN_POSITIVE / f64::EPSILON);
        }
        if self.radius.is_finite() {
            // The model's error grows like ‖h‖ᵖ, and would equal the residual at half this stretch.
            let stretch = (2.0 * error.powf(-1.0 / order as f64)).min(MOST_GROWTH);
            let kept = if residual <= SLOW { self.radius / length } else { 0.0 };
            self.restrict(stretch.max(kept), length);
        }
    }
}

//! Newton's method with a line search inside a proximal-point loop.
//!
//! A proximal term of weight σ makes any monotone model well conditioned, so Newton converges on
//! it; σ then falls as fast as that stays true. This is the fallback for the sets that the
//! interior-point method does not know, and for the models on which it fails.

use argmin::core::Solver;

use super::newton::{Proximal, Segment, normal_map};
use super::run::{Next, Task, conclude, unwrap};
use super::search::Search;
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

pub(super) struct Continuation<'m> {
    segment: &'m mut Segment,
    sigma: f64,
    centre: Vec<f64>,
    map: Vec<f64>,
    steps: usize,
    /// The residual and length at the last progress, and the iterations since.
    mark: (f64, f64),
    idle: usize,
}

impl<'m> Continuation<'m> {
    pub fn new(segment: &'m mut Segment) -> Self {
        let (centre, map) = Default::default();
        Self {
            segment,
            sigma: SIGMA[0],
            centre,
            map,
            steps: 0,
            mark: (f64::INFINITY, 0.0),
            idle: 0,
        }
    }

    /// One damped Newton step; the norm of the normal map if it fell.
    fn descend(&mut self, sub: &mut Subproblem, search: &mut Search) -> Option<f64> {
        let proximal = Some(Proximal { sigma: self.sigma, centre: &self.centre });
        let before = normal_map(sub, &search.current, proximal, &mut self.map);
        let mut t = self.segment.aim(sub, &search.current, proximal, false)?;
        for _ in 0..HALVINGS {
            self.segment.advance(sub, search, t);
            let after = normal_map(sub, &search.current, proximal, &mut self.map);
            if after <= (1.0 - SUFFICIENT * t) * before {
                return Some(after);
            }
            t *= 0.5;
        }
        self.segment.advance(sub, search, 0.0);
        None
    }
}

impl<'s, 'w> Solver<&mut Subproblem<'s>, Search<'w>> for Continuation<'_> {
    fn name(&self) -> &str {
        "proximal semismooth Newton"
    }

    fn init(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        unwrap(task)?.return_to_start(&mut search);
        self.centre.clone_from(&search.current.y);
        Ok((search, None))
    }

    fn next_iter(&mut self, task: &mut Task<'_, 's>, mut search: Search<'w>) -> Next<'w> {
        let sub = unwrap(task)?;
        let merit = self.descend(sub, &mut search);
        let (Search { current, best, .. }, row, c) = (&search, &sub.model.metric.row, &sub.c);
        let moved = norm_of((0..c.len()).map(|i| row[i] * c[i] * (current.y[i] - self.centre[i])));
        self.steps += 1;
        if merit.is_some_and(|merit| merit <= 0.5 * self.sigma * moved + best.rounding) {
            self.sigma *= CHANGES[usize::from(self.steps > 2)];
            self.centre.copy_from_slice(&current.y);
            self.steps = 0;
            if current.length > 2.0 * self.mark.1 && best.residual > 0.5 * self.mark.0 {
                (self.mark.1, self.idle) = (current.length, 0);
            }
        } else if merit.is_none() || self.steps >= STEPS {
            self.sigma *= CHANGES[2];
            self.steps = 0;
        }
        self.idle += 1;
        if best.residual < 0.5 * self.mark.0 {
            (self.mark.0, self.idle) = (best.residual, 0);
        }
        let patience = if search.is_nearly_solved() { NEAR_PATIENCE } else { PATIENCE };
        conclude(sub, search, self.sigma < SIGMA[1] && self.idle < patience)
    }
}
